//! Literal numbers, and the operators on scalars.

use super::marks::reckoning_of;
use super::shapes::bare;
use super::{Context, Fact, Generator, Place};
use crate::bytecode::perl::{CoreFunction, Operator, TextFunction};
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::{BinaryOp, BitOp, BitOperands, Expr, ExprKind, Number, UnaryOp};
use crate::value::{Data, Value};

pub fn step_operator(is_up: bool) -> Operator {
    if is_up { Operator::Increment } else { Operator::Decrement }
}

/// Whether Perl holds the value as a double, whose zero has a sign.
fn is_double(expr: &Expr) -> bool {
    match &bare(expr).kind {
        ExprKind::Builtin { name, .. } => {
            matches!(name.as_str(), "log" | "sqrt" | "sin" | "POSIX::log10" | "POSIX::log2")
        }
        ExprKind::Binary(first, links) => is_double(first) && links.iter().all(|(op, _)| *op == BinaryOp::Divide),
        _ => false,
    }
}

impl<'a> Generator<'a> {
    pub(super) fn number(&mut self, number: Number) -> Reg {
        match number {
            Number::Float(float) => {
                let constant = self.asm.number(float);
                if float.fract() == 0.0 { self.marked_double(constant) } else { constant }
            }
            Number::Integer(integer) if integer < Value::WIDE as u64 => self.asm.number(integer as f64),
            Number::Integer(integer) => self.asm.constant(Data::Integer(integer.into())),
        }
    }

    pub(super) fn operator(&self, op: BinaryOp) -> Result<Operator> {
        use Operator::*;
        let pick = |plain, of_integers| if self.pragmas.integer { of_integers } else { plain };
        Ok(match op {
            BinaryOp::Add => pick(Add, IntegerAdd),
            BinaryOp::Subtract => pick(Subtract, IntegerSubtract),
            BinaryOp::Multiply => pick(Multiply, IntegerMultiply),
            BinaryOp::Divide => pick(Divide, IntegerDivide),
            BinaryOp::Modulo => pick(Modulo, IntegerModulo),
            BinaryOp::Power => Power,
            BinaryOp::Concat => Concat,
            BinaryOp::Repeat => Repeat,
            BinaryOp::ShiftLeft => pick(ShiftLeft, IntegerShiftLeft),
            BinaryOp::ShiftRight => pick(ShiftRight, IntegerShiftRight),
            BinaryOp::Bits(op, operands) => {
                let [and, or, xor] = match operands {
                    BitOperands::Texts => [TextAnd, TextOr, TextXor],
                    _ if self.pragmas.integer => [IntegerAnd, IntegerOr, IntegerXor],
                    BitOperands::Either => [And, Or, Xor],
                    BitOperands::Numbers => [NumberAnd, NumberOr, NumberXor],
                };
                match op {
                    BitOp::And => and,
                    BitOp::Or => or,
                    BitOp::Xor => xor,
                }
            }
            BinaryOp::NumericOrder => Order,
            BinaryOp::TextOrder => TextOrder,
            BinaryOp::Xor => return Err(self.error("`xor` cannot assign")),
        })
    }

    /// The operand of a numeric comparison, or of a bit operator under the feature `bitwise`.
    pub(super) fn compared(&mut self, value: Reg) -> Reg {
        if self.pragmas.integer { self.apply(CoreFunction::ToInteger, &[value]) } else { value }
    }

    pub(super) fn binary(&mut self, first: &'a Expr, links: &'a [(BinaryOp, Expr)]) -> Result<Reg> {
        if links.iter().all(|(op, _)| *op == BinaryOp::Concat) {
            let operands = std::iter::once(first).chain(links.iter().map(|(_, operand)| operand));
            let parts = operands.map(|operand| self.operand(operand)).collect::<Result<Vec<_>>>()?;
            let parts = parts.into_iter().map(|part| self.finish_operand(part)).collect::<Result<_>>()?;
            return Ok(self.concat(parts));
        }
        let mut result = None;
        for (op, operand) in links {
            if let Some(reckoning) = reckoning_of(*op).filter(|_| self.needs_marks([first, operand])) {
                let holders = [result.map_or_else(|| self.holder(first), Ok)?, self.holder(operand)?];
                result = Some(self.marked_operation(*op, reckoning, holders)?);
                continue;
            }
            let (mut a, mut b) = match result {
                None => self.operands(first, operand)?,
                Some(so_far) => (so_far, self.scalar(operand)?),
            };
            self.check_operands(*op, [first, operand], [a, b]);
            if *op == BinaryOp::Xor {
                result = Some(self.either_but_not_both(a, b)?);
                continue;
            }
            if let BinaryOp::NumericOrder | BinaryOp::Bits(_, BitOperands::Numbers) = op {
                (a, b) = (self.compared(a), self.compared(b));
            }
            let (op, dst) = (self.operator(*op)?, result.unwrap_or_else(|| self.temp()));
            self.emit(Instr::Operate { op, dst, a, b });
            result = Some(dst);
        }
        result.map_or_else(|| self.scalar(first), Ok)
    }

    fn either_but_not_both(&mut self, a: Reg, b: Reg) -> Result<Reg> {
        self.truth(|this, if_false| {
            let (a_is_false, if_true) = (this.asm.label(), this.asm.label());
            this.emit(Instr::JumpIf { src: a, when: false, to: a_is_false });
            this.emit(Instr::JumpIf { src: b, when: true, to: if_false });
            this.jump(if_true);
            this.asm.bind(a_is_false);
            this.emit(Instr::JumpIf { src: b, when: false, to: if_false });
            this.asm.bind(if_true);
            Ok(())
        })
    }

    pub(super) fn unary(&mut self, op: UnaryOp, operand: &'a Expr) -> Result<Reg> {
        if op == UnaryOp::Not {
            return self.truth(|this, if_false| this.branch(operand, true, if_false));
        }
        let value = self.scalar(operand)?;
        let value = if op == UnaryOp::NumericComplement { self.compared(value) } else { value };
        let function = match op {
            UnaryOp::TextComplement => CoreFunction::TextComplement,
            UnaryOp::Complement | UnaryOp::NumericComplement if self.pragmas.integer => CoreFunction::IntegerComplement,
            UnaryOp::Complement => CoreFunction::Complement,
            UnaryOp::NumericComplement => CoreFunction::NumberComplement,
            UnaryOp::Negate | UnaryOp::Not => match self.asm.program.constant_number(value) {
                _ if self.pragmas.integer => return Ok(self.apply(TextFunction::IntegerNegate, &[value])),
                _ if let ExprKind::Number(Number::Float(float)) = operand.kind => {
                    return Ok(self.number(Number::Float(-float)));
                }
                _ if is_double(operand) && !self.facts.has(Fact::ShowsKindsOfNumbers) => {
                    return Ok(self.compute(|dst| Instr::Negate { dst, src: value }));
                }
                Some(number) if number != 0.0 && number.abs() < Value::WIDE as f64 => {
                    return Ok(self.asm.number(-number));
                }
                _ => CoreFunction::Negate,
            },
        };
        Ok(self.apply(function, &[value]))
    }

    pub(super) fn step(&mut self, target: &'a Expr, is_up: bool, is_prefix: bool, cx: Context) -> Result<Reg> {
        let (place, op, one) = (self.place(target)?, step_operator(is_up), self.asm.number(1.0));
        if is_up {
            self.check_counter(target, &place)?;
        }
        if is_prefix || cx == Context::Void {
            self.update(&place, op, one)?;
            return if cx == Context::Void { Ok(one) } else { self.load(&place) };
        }
        if let (Place::Entry { hash, key }, true) = (&place, is_up) {
            return Ok(self.compute(|dst| Instr::CountEntry { dst, hash: *hash, key: *key }));
        }
        let old = self.load(&place)?;
        let old = if self.frame.is_temp(old) { old } else { self.copy(old) };
        self.update(&place, op, one)?;
        if is_up {
            let (zero, done) = (self.asm.number(0.0), self.asm.label());
            self.emit(Instr::JumpDefined { src: old, when: true, to: done });
            self.emit(Instr::Copy { dst: old, src: zero });
            self.asm.bind(done);
        }
        Ok(old)
    }
}
