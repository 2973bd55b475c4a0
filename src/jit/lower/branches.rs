//! Comparisons and other tests.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};

use super::Lowering;
use super::flow::Ending;
use super::state::Number;
use crate::bytecode::{ArithOp, CompareOp, Reg};
use crate::jit::kinds::{Form, Kinds};
use crate::value::layout::tags;

impl Lowering<'_, '_> {
    fn holds(&mut self, op: CompareOp, a: Number, b: Number) -> Value {
        let (of_integers, of_doubles) = match op {
            CompareOp::Lt => (IntCC::SignedLessThan, FloatCC::LessThan),
            CompareOp::Le => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
            CompareOp::Eq => (IntCC::Equal, FloatCC::Equal),
            CompareOp::Ne => (IntCC::NotEqual, FloatCC::NotEqual),
            CompareOp::Ge => (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual),
            CompareOp::Gt => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
        };
        if a.form == Form::Integer && b.form == Form::Integer {
            return self.code.ins().icmp(of_integers, a.value, b.value);
        }
        let (a, b) = (self.code.double(a), self.code.double(b));
        self.code.ins().fcmp(of_doubles, a, b)
    }

    pub(super) fn compare_numbers(&mut self, op: CompareOp, a: Reg, b: Reg, when: bool) -> Option<Ending> {
        self.expect(&[a, b], Kinds::NUMBER)?;
        let (a, b) = (self.number(a), self.number(b));
        Some(Ending::Test(self.holds(op, a, b), when))
    }

    /// Of a number or an unset value, where all languages agree.
    pub(super) fn truth(&mut self, src: Reg) -> Option<Value> {
        self.expect(&[src], Kinds::NUMBER | Kinds::UNSET)?;
        let zero = Number::integer(self.code.word(0));
        if !self.kinds(src).contains(Kinds::UNSET) {
            let number = self.number(src);
            return Some(self.holds(CompareOp::Ne, number, zero));
        }
        let place = self.place(src);
        let [is_number, is_unset] = [tags::NUMBER, tags::UNSET].map(|tag| self.code.has_tag(place, IntCC::Equal, tag));
        let is_either = self.code.ins().bor(is_number, is_unset);
        self.guard(is_either);
        let number = Number::double(self.code.load(F64, place));
        let is_not_zero = self.holds(CompareOp::Ne, number, zero);
        Some(self.code.ins().band(is_number, is_not_zero))
    }

    pub(super) fn not(&mut self, dst: Reg, src: Reg) -> Option<Ending> {
        let truth = self.truth(src)?;
        let is_false = self.code.is(truth, IntCC::Equal, 0);
        let number = Number::integer(self.code.ins().uextend(I64, is_false));
        Some(self.assign_number(dst, number))
    }

    pub(super) fn test_defined(&mut self, src: Reg, when: bool) -> Ending {
        if self.state.is_number(src) {
            return Ending::Test(self.code.ins().iconst(I8, 1), when);
        }
        let place = self.place(src);
        Ending::Test(self.code.has_tag(place, IntCC::NotEqual, tags::UNSET), when)
    }

    /// counter++, and a test against the limit if that is a number.
    pub(super) fn count(&mut self, op: CompareOp, counter: Reg, limit: Reg) -> Option<Ending> {
        (counter != limit).then_some(())?;
        self.expect(&[limit], Kinds::NUMBER)?;
        let (limit, old, one) = (self.number(limit), self.term(counter), self.constant_term(1));
        let count = self.operate(ArithOp::Add, old, one, self.attempt.seen.result);
        self.assign_number(counter, count);
        Some(Ending::Test(self.holds(op, count, limit), true))
    }

    /// The interpreter stops the worker.
    pub(super) fn check_in(&mut self) -> Ending {
        if let Some(flag) = self.around.cancelled {
            let flag = self.code.address(flag.as_ptr());
            let is_set = self.code.ins().atomic_load(I8, MemFlagsData::trusted(), flag);
            self.guard_integer(is_set, IntCC::Equal, 0);
        }
        Ending::Next
    }
}
