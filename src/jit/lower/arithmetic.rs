//! Arithmetic, on integers for as long as that gives what doubles would.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{InstBuilder, Value};

use super::Lowering;
use super::flow::Ending;
use super::state::Number;
use crate::bytecode::perl::Operator;
use crate::bytecode::{ArithOp, Reg};
use crate::jit::helpers;
use crate::jit::kinds::{Form, INTEGER_BITS, Kinds};

/// A number, with what it is likely to be.
#[derive(Clone, Copy)]
pub struct Term {
    pub number: Number,
    pub likely: Kinds,
}

#[derive(Clone, Copy)]
pub enum BitOp {
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
}

/// The operator of Perl's that is one of awk's, as long as the operands and the result are small numbers.
pub fn like_awk(op: Operator) -> Option<ArithOp> {
    Some(match op {
        Operator::Add | Operator::Increment => ArithOp::Add,
        Operator::Subtract | Operator::Decrement => ArithOp::Sub,
        Operator::Multiply => ArithOp::Mul,
        Operator::Divide => ArithOp::Div,
        _ => return None,
    })
}

impl Lowering<'_, '_> {
    pub(super) fn term(&mut self, reg: Reg) -> Term {
        Term { likely: self.kinds(reg), number: self.converted(reg) }
    }

    pub(super) fn constant_term(&mut self, natural: i64) -> Term {
        Term { likely: Kinds::NATURAL, number: Number::integer(self.code.word(natural)) }
    }

    /// Whether to work on integers. Converting costs more than it saves unless some variable is one already.
    fn suits_integers(&self, terms: [Term; 2], result: Kinds) -> bool {
        let is_constant = |term: &Term| self.code.constant_in(term.number.value).is_some();
        let leads = |term: &Term| term.number.form == Form::Integer && !is_constant(term);
        Kinds::INTEGER.contains(terms[0].likely | terms[1].likely | result)
            && (terms.iter().any(leads) || terms.iter().all(is_constant))
    }

    pub(super) fn guard_integer(&mut self, integer: Value, test: IntCC, bound: i64) {
        let holds = self.code.is(integer, test, bound);
        self.guard(holds);
    }

    fn guard_divisor(&mut self, divisor: Value) {
        let zero = self.code.ins().f64const(0.0);
        let is_not_zero = self.code.ins().fcmp(FloatCC::NotEqual, divisor, zero);
        self.guard(is_not_zero);
    }

    fn natural_of(&mut self, number: Number, least: i64) -> Value {
        let integer = self.integer_of(number);
        if self.code.constant_in(integer).is_none_or(|constant| constant < least) {
            self.guard_integer(integer, IntCC::SignedGreaterThanOrEqual, least);
        }
        integer
    }

    fn multiply_integers(&mut self, a: Value, b: Value) -> Number {
        let factor = self.code.constant_in(a).or(self.code.constant_in(b));
        if factor.is_some_and(|factor| (1..1 << (62 - INTEGER_BITS)).contains(&factor)) {
            let product = self.code.ins().imul(a, b);
            return self.within_range(product);
        }
        let (product, overflows) = self.code.ins().smul_overflow(a, b);
        self.guard_integer(overflows, IntCC::Equal, 0);
        if factor.is_none_or(|factor| factor <= 0) {
            // Zero times a negative number is -0.
            let (signs, fallback) = (self.code.ins().bor(a, b), self.fallback());
            let has_negative = self.code.is(signs, IntCC::SignedLessThan, 0);
            self.code.when(has_negative, true, |code| code.unless(product, fallback));
        }
        self.within_range(product)
    }

    /// `None` where doubles serve better.
    fn on_integers(&mut self, op: ArithOp, a: Term, b: Term, result: Kinds) -> Option<Number> {
        if op == ArithOp::Mod && Kinds::NATURAL.contains(a.likely | b.likely) {
            let (a, b) = (self.natural_of(a.number, 0), self.natural_of(b.number, 1));
            return Some(Number::integer(self.code.ins().urem(a, b)));
        }
        let halvings = self.code.constant_in(b.number.value).filter(|&b| b > 0 && b.count_ones() == 1);
        let is_cheap =
            matches!(op, ArithOp::Add | ArithOp::Sub | ArithOp::Mul) || op == ArithOp::Div && halvings.is_some();
        (is_cheap && self.suits_integers([a, b], result)).then_some(())?;
        let (a, b) = (self.integer_of(a.number), self.integer_of(b.number));
        let sum = match op {
            ArithOp::Add => self.code.ins().iadd(a, b),
            ArithOp::Sub => self.code.ins().isub(a, b),
            ArithOp::Mul => return Some(self.multiply_integers(a, b)),
            _ => {
                let rest = self.code.ins().band_imm_s(a, halvings? - 1);
                self.guard_integer(rest, IntCC::Equal, 0);
                return Some(Number::integer(self.code.ins().sshr_imm_u(a, i64::from(halvings?.ilog2()))));
            }
        };
        Some(self.within_range(sum))
    }

    fn on_doubles(&mut self, op: ArithOp, left: Number, right: Number) -> Number {
        let (a, b, constant) = (self.code.double(left), self.code.double(right), self.code.constant_in(right.value));
        if matches!(op, ArithOp::Div | ArithOp::Mod) && constant.is_none_or(|divisor| divisor == 0) {
            self.guard_divisor(b);
        }
        Number::double(match op {
            ArithOp::Add => self.code.ins().fadd(a, b),
            ArithOp::Sub => self.code.ins().fsub(a, b),
            ArithOp::Mul => self.code.ins().fmul(a, b),
            ArithOp::Div => self.code.ins().fdiv(a, b),
            ArithOp::Pow if constant == Some(2) => self.code.ins().fmul(a, a),
            ArithOp::Pow => self.code.call(helpers::power as _, &[a, b], [F64])[0],
            ArithOp::Mod => self.code.call(helpers::remainder as _, &[a, b], [F64])[0],
        })
    }

    pub(super) fn operate(&mut self, op: ArithOp, a: Term, b: Term, result: Kinds) -> Number {
        self.on_integers(op, a, b, result).unwrap_or_else(|| self.on_doubles(op, a.number, b.number))
    }

    pub(super) fn arithmetic(&mut self, op: ArithOp, dst: Reg, a: Reg, b: Reg) -> Ending {
        let (a, b) = (self.term(a), self.term(b));
        let result = self.operate(op, a, b, self.attempt.seen.result);
        self.assign_number(dst, result)
    }

    /// dst = dst `outer` (a `inner` b)
    pub(super) fn accumulate(&mut self, [outer, inner]: [ArithOp; 2], dst: Reg, a: Reg, b: Reg) -> Ending {
        let (a, b, total, result) = (self.term(a), self.term(b), self.term(dst), self.attempt.seen.result);
        let likely = a.likely | b.likely | total.likely | result;
        let term = Term { number: self.operate(inner, a, b, likely), likely };
        let result = self.operate(outer, total, term, result);
        self.assign_number(dst, result)
    }

    pub(super) fn negate(&mut self, dst: Reg, src: Reg) -> Ending {
        let term = self.term(src);
        let negated = if term.number.form == Form::Integer && Kinds::INTEGER.contains(self.attempt.seen.result) {
            self.guard_integer(term.number.value, IntCC::NotEqual, 0);
            let negated = self.code.ins().ineg(term.number.value);
            self.within_range(negated)
        } else {
            let double = self.code.double(term.number);
            // Cranelift would cancel two negations in a product, which changes the sign of a NaN.
            let bits = self.code.bits_of(double);
            let bits = self.code.ins().bxor_imm_s(bits, i64::MIN);
            Number::double(self.code.double_of(bits))
        };
        self.assign_number(dst, negated)
    }

    pub(super) fn truncated(&mut self, number: Number) -> Number {
        if number.form == Form::Integer {
            return number;
        }
        let whole = Number::double(self.code.ins().trunc(number.value));
        if Kinds::INTEGER.contains(self.attempt.seen.result) { Number::integer(self.integer_of(whole)) } else { whole }
    }

    /// Of a number that is not negative.
    pub(super) fn square_root(&mut self, dst: Reg, src: Reg) -> Option<Ending> {
        self.expect(&[src], Kinds::NUMBER)?;
        let (double, zero) = (self.number_as(src, Form::Double).value, self.code.ins().f64const(0.0));
        let is_in_domain = self.code.ins().fcmp(FloatCC::GreaterThanOrEqual, double, zero);
        self.guard(is_in_domain);
        let root = Number::double(self.code.ins().sqrt(double));
        Some(self.assign_number(dst, root))
    }

    /// On natural numbers, where all languages agree.
    pub(super) fn bits(&mut self, op: BitOp, dst: Reg, a: Reg, b: Reg) -> Option<Ending> {
        self.expect(&[a, b], Kinds::NATURAL)?;
        self.expect_kinds(self.attempt.seen.result, Kinds::NATURAL)?;
        let [a, b] = [a, b].map(|reg| {
            let number = self.number_as(reg, Form::Integer);
            self.natural_of(number, 0)
        });
        if matches!(op, BitOp::ShiftLeft | BitOp::ShiftRight) {
            self.guard_integer(b, IntCC::UnsignedLessThan, INTEGER_BITS.into());
        }
        let result = match op {
            BitOp::And => self.code.ins().band(a, b),
            BitOp::Or => self.code.ins().bor(a, b),
            BitOp::Xor => self.code.ins().bxor(a, b),
            BitOp::ShiftRight => self.code.ins().ushr(a, b),
            BitOp::ShiftLeft => {
                let limit = self.code.word(1 << INTEGER_BITS);
                let limit = self.code.ins().ushr(limit, b);
                let fits = self.code.ins().icmp(IntCC::UnsignedLessThan, a, limit);
                self.guard(fits);
                self.code.ins().ishl(a, b)
            }
        };
        Some(self.assign_number(dst, Number::integer(result)))
    }

    /// Perl has doubles only for what is too large or not whole, and its integers have no -0.
    pub(super) fn operate_as_perl(&mut self, op: ArithOp, a: Term, b: Term, result: Kinds) -> Number {
        if let Some(integer) = self.on_integers(op, a, b, result) {
            return integer;
        }
        let result = self.on_doubles(op, a.number, b.number);
        if op != ArithOp::Div {
            let (size, limit) = (self.code.ins().fabs(result.value), crate::value::Value::WIDE as f64);
            let limit = self.code.ins().f64const(limit);
            let is_small = self.code.ins().fcmp(FloatCC::LessThan, size, limit);
            self.guard(is_small);
            let bits = self.code.bits_of(result.value);
            self.guard_integer(bits, IntCC::NotEqual, i64::MIN);
        }
        result
    }

    /// The operand of an operator of Perl's that [`like_awk`] knows.
    pub(super) fn right_term(&mut self, op: Operator, reg: Reg) -> Option<Term> {
        if matches!(op, Operator::Increment | Operator::Decrement) {
            return Some(self.constant_term(1));
        }
        self.expect(&[reg], Kinds::NUMBER)?;
        Some(Term { likely: self.kinds(reg), number: self.number(reg) })
    }

    pub(super) fn perl_operator(&mut self, op: Operator, dst: Reg, a: Reg, b: Reg) -> Option<Ending> {
        use Operator::*;
        let result = self.attempt.seen.result;
        let number = match op {
            And | NumberAnd | IntegerAnd => return self.bits(BitOp::And, dst, a, b),
            Or | NumberOr | IntegerOr => return self.bits(BitOp::Or, dst, a, b),
            Xor | NumberXor | IntegerXor => return self.bits(BitOp::Xor, dst, a, b),
            ShiftLeft | IntegerShiftLeft => return self.bits(BitOp::ShiftLeft, dst, a, b),
            ShiftRight | IntegerShiftRight => return self.bits(BitOp::ShiftRight, dst, a, b),
            Modulo => {
                self.expect(&[a], Kinds::INTEGER).and(self.expect(&[b], Kinds::NATURAL))?;
                let (is_natural, divisor) = (self.kinds(a) == Kinds::NATURAL, self.number_as(b, Form::Integer));
                let (dividend, divisor) = (self.number_as(a, Form::Integer), self.natural_of(divisor, 1));
                Number::integer(if is_natural {
                    let dividend = self.natural_of(dividend, 0);
                    self.code.ins().urem(dividend, divisor)
                } else {
                    let rest = self.code.ins().srem(dividend.value, divisor);
                    let sign = self.code.ins().sshr_imm_u(rest, 63);
                    let correction = self.code.ins().band(sign, divisor);
                    self.code.ins().iadd(rest, correction)
                })
            }
            Order => {
                self.expect(&[a, b], Kinds::NUMBER)?;
                let [a, b] = [a, b].map(|reg| self.number_as(reg, Form::Double).value);
                let [is_ordered, is_above, is_below] = [FloatCC::Ordered, FloatCC::GreaterThan, FloatCC::LessThan]
                    .map(|test| self.code.ins().fcmp(test, a, b));
                self.guard(is_ordered);
                let sign = self.code.ins().isub(is_above, is_below);
                Number::integer(self.code.ins().sextend(I64, sign))
            }
            _ => {
                let like = like_awk(op)?;
                self.expect(&[a], Kinds::NUMBER).and(self.expect_kinds(result, Kinds::NUMBER))?;
                let b = self.right_term(op, b)?;
                let a = Term { likely: self.kinds(a), number: self.number(a) };
                self.operate_as_perl(like, a, b, result)
            }
        };
        Some(self.assign_number(dst, number))
    }

    /// Perl's `int`, and the end of a range, where the result is a small integer.
    pub(super) fn perl_int(&mut self, dst: Reg, src: Reg) -> Option<Ending> {
        self.expect(&[src], Kinds::NUMBER).and(self.expect_kinds(self.attempt.seen.result, Kinds::INTEGER))?;
        let mut number = self.number(src);
        if number.form == Form::Double {
            let (whole, zero) = (self.code.ins().trunc(number.value), self.code.ins().f64const(0.0));
            let unsigned_zero = Number::double(self.code.ins().fadd(whole, zero));
            number = Number::integer(self.integer_of(unsigned_zero));
        }
        Some(self.assign_number(dst, number))
    }
}
