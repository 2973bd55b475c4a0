//! Picks the machine code for each instruction. Whatever has none here is left to its handler.

use super::Lowering;
use super::arithmetic::BitOp;
use super::elements::Subscript;
use super::flow::Ending;
use super::text::Counting;
use crate::bytecode::perl::{Application, CoreFunction, Operator, PerlFunction, TextFunction};
use crate::bytecode::{ArithOp, Builtin, Bytecode, CallSite, CompareOp, Instr, Reg};
use crate::jit::kinds::Kinds;
use crate::jit::profile::Seen;
use crate::value::{Link, Value};

/// Whether the instruction is likely to run without a call. Only speed depends on this.
pub fn is_inline(program: &Bytecode, instr: &Instr, seen: &Seen) -> bool {
    use Instr::*;
    let are = |regs: [Reg; 2], kinds: Kinds| regs.iter().all(|&reg| kinds.contains(seen.operand(reg)));
    let are_numbers = |a, b| are([a, b], Kinds::NUMBER);
    match *instr {
        Add { .. } | Sub { .. } | Mul { .. } | Div { .. } | Mod { .. } | Negate { .. } | Truncate { .. } => true,
        AddProduct { .. } | SubProduct { .. } | AddQuotient { .. } | ToNumber { .. } | Not { .. } => true,
        Copy { .. } | Clear { .. } | Jump { .. } | JumpTrue { .. } | JumpIf { .. } | JumpDefined { .. } => true,
        CountBelow { .. } | CountUpTo { .. } | CheckIn | LinkTo { .. } | Load { .. } | RequireScalar { .. } => true,
        Length { .. } | Substr { .. } | Size { .. } | Follow { .. } | Vivify { .. } | Fetch { .. } => true,
        JumpLess { a, b, .. } | JumpAtMost { a, b, .. } | JumpNumbers { a, b, .. } => are_numbers(a, b),
        JumpEqual { a, b, .. } | JumpTexts { a, b, .. } => are_numbers(a, b) || are([a, b], Kinds::SHORT_TEXT),
        Operate { op, a, b, .. } | OperateOn { op, target: a, src: b } => op != Operator::Concat && are_numbers(a, b),
        Builtin { site, .. } => {
            program.calls[site].builtin == self::Builtin::Sqrt || bit_op(&program.calls[site]).is_some()
        }
        Apply { site, .. } => {
            use TextFunction::*;
            matches!(program.perl.applications[site].function, PerlFunction::Text(Int | Sqrt | Length | Substr | Ord))
        }
        Record { .. } => true,
        Concat { .. } | Interpolate { .. } => seen.result == Kinds::SHORT_STRING,
        _ => seen.in_run > seen.in_table,
    }
}

fn bit_op(call: &CallSite) -> Option<BitOp> {
    (call.args.len() == 2).then_some(())?;
    Some(match call.builtin {
        Builtin::And => BitOp::And,
        Builtin::Or => BitOp::Or,
        Builtin::Xor => BitOp::Xor,
        Builtin::Lshift => BitOp::ShiftLeft,
        Builtin::Rshift => BitOp::ShiftRight,
        _ => return None,
    })
}

/// The operand of which the instruction's machine code only reads the text, if there is one.
pub fn text_operand(program: &Bytecode, instr: &Instr) -> Option<Reg> {
    let reads_text = match program.application(instr).map(|call| call.function) {
        Some(PerlFunction::Text(function)) => matches!(function, TextFunction::Length | TextFunction::Substr),
        _ => matches!(instr, Instr::Length { .. } | Instr::Substr { .. }),
    };
    let registers = program.registers_of(instr).into_iter().filter(|(_, role)| !role.overwrites());
    let read: Vec<_> = registers.map(|(reg, _)| reg).collect();
    read.first().copied().filter(|first| reads_text && !read[1..].contains(first))
}

impl Lowering<'_, '_> {
    /// With `None`, any guards that it has added do no harm.
    pub(super) fn translate(&mut self, instr: &Instr) -> Option<Ending> {
        use Instr::*;
        let program = self.program;
        Some(match *instr {
            Jump { .. } => Ending::Jump,
            Return { src } => self.return_value(src),
            _ if self.attempt.seen.is_erratic() => return None,
            Call { dst, site } => self.call(dst, site)?,
            CheckIn => self.check_in(),

            Copy { dst, src } => self.copy(dst, src),
            Load { dst, src } => self.guard_typed_scalar(src).map(|()| self.copy(dst, src))?,
            RequireScalar { src, .. } => self.guard_typed_scalar(src).map(|()| Ending::Next)?,
            Clear { dst } => self.assign_constant(dst, &Value::UNSET),
            LinkTo { dst, array, key } => self
                .assign_constant(dst, &Value::link(Link { slot: array.index() as u32, key: Some(key.index() as u32) })),
            Follow { dst, src, referent, .. } | Vivify { dst, target: src, referent, .. } => {
                self.copy_reference(dst, src, referent)?
            }
            Fetch { dst, cell } => self.fetch(dst, cell)?,
            Release { regs } => self.guard_uncounted(&program.lists[regs])?,

            Add { dst, a, b } | Sub { dst, a, b } | Mul { dst, a, b } => self.arithmetic(instr.operator()?, dst, a, b),
            Div { dst, a, b } | Mod { dst, a, b } | Pow { dst, a, b } => self.arithmetic(instr.operator()?, dst, a, b),
            AddProduct { dst, a, b } => self.accumulate([ArithOp::Add, ArithOp::Mul], dst, a, b),
            SubProduct { dst, a, b } => self.accumulate([ArithOp::Sub, ArithOp::Mul], dst, a, b),
            AddQuotient { dst, a, b } => self.accumulate([ArithOp::Add, ArithOp::Div], dst, a, b),
            Negate { dst, src } => self.negate(dst, src),
            ToNumber { dst, src } | Truncate { dst, src } => {
                let number = self.converted(src);
                let number = if matches!(instr, Truncate { .. }) { self.truncated(number) } else { number };
                self.assign_number(dst, number)
            }
            Not { dst, src } => self.not(dst, src)?,
            Concat { dst, parts } | Interpolate { dst, parts } => self.join(dst, &program.lists[parts])?,
            Operate { op: Operator::Concat, dst, a, b } => self.join(dst, &[a, b])?,
            OperateOn { op: Operator::Concat, target, src } => self.join(target, &[target, src])?,
            Record { dst } => self.record(dst)?,
            Operate { op, dst, a, b } => self.perl_operator(op, dst, a, b)?,
            OperateOn { op, target, src } => self.perl_operator(op, target, target, src)?,
            Builtin { dst, site } => self.builtin(dst, &program.calls[site])?,
            Apply { dst, site } => self.perl_function(dst, &program.perl.applications[site])?,
            Length { dst, src } => self.length(dst, src, Counting::Awk)?,
            Substr { dst, args } => self.substr(dst, &program.lists[args], Counting::Awk)?,

            JumpTrue { src, when, .. } | JumpIf { src, when, .. } => Ending::Test(self.truth(src)?, when),
            JumpDefined { src, when, .. } => self.test_defined(src, when),
            JumpLess { a, b, when, .. } => self.compare_numbers(CompareOp::Lt, a, b, when)?,
            JumpAtMost { a, b, when, .. } => self.compare_numbers(CompareOp::Le, a, b, when)?,
            JumpEqual { a, b, when, .. } if [a, b].iter().all(|&reg| self.kinds(reg).intersects(Kinds::NUMBER)) => {
                self.compare_numbers(CompareOp::Eq, a, b, when)?
            }
            JumpEqual { a, b, when, .. } => self.test_same_text(a, b, Counting::Awk, when)?,
            JumpNumbers { op, a, b, when, .. } => self.compare_numbers(op, a, b, when)?,
            JumpTexts { op: op @ (CompareOp::Eq | CompareOp::Ne), a, b, when, .. } => {
                self.test_same_text(a, b, Counting::Perl, when == (op == CompareOp::Eq))?
            }
            CountBelow { counter, limit, .. } => self.count(CompareOp::Lt, counter, limit)?,
            CountUpTo { counter, limit, .. } => self.count(CompareOp::Le, counter, limit)?,

            _ => self.element(instr)?,
        })
    }

    fn element(&mut self, instr: &Instr) -> Option<Ending> {
        use Instr::*;
        match *instr {
            Get { dst, array, key, .. } => self.get(dst, Subscript::awk(array, key)),
            Set { array, key, src, .. } => self.set(Subscript::awk(array, key), src),
            AddTo { array, key, src } => self.modify(ArithOp::Add, Subscript::awk(array, key), src),
            Modify { op, array, key, src } => self.modify(op, Subscript::awk(array, key), src),
            GetAndCount { dst, array, key } => self.get_and_count(dst, Subscript::awk(array, key)),
            JumpIn { array, key, when, .. } => self.test_key(Subscript::awk(array, key), when),
            Element { dst, array, index } => self.get(dst, Subscript::perl(array, index)),
            SetElement { array, index, src } => self.set(Subscript::perl(array, index), src),
            UpdateElement { op, array, index, src } => self.modify_as_perl(op, Subscript::perl(array, index), src),
            IntoElement { dst, array, index, referent, .. } => {
                self.get_reference(dst, Subscript::perl(array, index), referent)
            }
            Entry { dst, hash, key } => self.get(dst, Subscript::perl_hash(hash, key)),
            SetEntry { hash, key, src } => self.set(Subscript::perl_hash(hash, key), src),
            IntoEntry { dst, hash, key, referent, .. } => {
                self.get_reference(dst, Subscript::perl_hash(hash, key), referent)
            }
            JumpHas { hash, key, when, .. } => self.test_key(Subscript::perl_hash(hash, key), when),
            Size { dst, src } => self.size(dst, src),
            _ => None,
        }
    }

    fn builtin(&mut self, dst: Reg, call: &CallSite) -> Option<Ending> {
        match *call.args {
            [src] if call.builtin == Builtin::Sqrt => self.square_root(dst, src),
            [a, b] => self.bits(bit_op(call)?, dst, a, b),
            _ => None,
        }
    }

    fn perl_function(&mut self, dst: Reg, Application { function, args }: &Application) -> Option<Ending> {
        use PerlFunction::{Core, Text};
        match (*function, &**args) {
            (Text(TextFunction::Int) | Core(CoreFunction::RangeStart | CoreFunction::RangeEnd), &[src]) => {
                self.perl_int(dst, src)
            }
            (Text(TextFunction::Sqrt), &[src]) => self.square_root(dst, src),
            (Text(TextFunction::Length), &[src]) => self.length(dst, src, Counting::Perl),
            (Text(TextFunction::Ord), &[src]) => self.first_byte(dst, src),
            (Text(TextFunction::Substr), args) => self.substr(dst, args, Counting::Perl),
            _ => None,
        }
    }
}
