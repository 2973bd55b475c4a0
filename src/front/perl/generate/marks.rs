//! Arithmetic that leaves Perl's marks on its operands and its result: that a text has been used as a number, and that
//! a whole number is a double. Data::Dumper and JSON::PP show them, and `++` on a word heeds them.

use super::shapes::{assigned_target, bare, is_aliasable};
use super::{Access, Fact, Generator, Place};
use crate::bytecode::perl::{ModuleFunction, Reckoning};
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Base, BinaryOp, BitOperands, Expr, ExprKind, Sigil};

/// The operands of an operator, once they have their marks.
pub struct Marked {
    pub values: (Reg, Reg),
    /// The kind of the result.
    held: Reg,
}

pub fn reckoning_of(op: BinaryOp) -> Option<Reckoning> {
    use BinaryOp::*;
    match op {
        Add | Subtract | Multiply => Some(Reckoning::Arithmetic),
        Divide => Some(Reckoning::Quotient),
        Power => Some(Reckoning::Power),
        Modulo | ShiftLeft | ShiftRight | Bits(_, BitOperands::Numbers) => Some(Reckoning::Use),
        Concat | Repeat | Bits(..) | NumericOrder | TextOrder | Xor => None,
    }
}

impl<'a> Generator<'a> {
    /// Whether it is a variable that starts as a word such as `"001"`, and that `++` counts on.
    pub(super) fn is_counted_word(&mut self, expr: &Expr) -> bool {
        matches!(bare(expr).kind, ExprKind::Variable(..))
            && self.is_ever(Fact::IsGivenWord, expr)
            && self.is_ever(Fact::IsIncremented, expr)
    }

    pub(super) fn needs_marks(&mut self, operands: [&Expr; 2]) -> bool {
        self.facts.has(Fact::ShowsKindsOfNumbers) || operands.into_iter().any(|operand| self.is_counted_word(operand))
    }

    pub(super) fn marked_double(&mut self, number: Reg) -> Reg {
        if !self.facts.has(Fact::ShowsKindsOfNumbers) {
            return number;
        }
        self.apply(ModuleFunction::MarkResult, &[self.asm.unset(), number])
    }

    /// A register through which the operand can be marked: its variable, an alias, or else a copy.
    pub(super) fn holder(&mut self, expr: &'a Expr) -> Result<Reg> {
        let expr = bare(expr);
        let owner = self.owner_of(expr);
        owner.into_iter().for_each(|owner| self.facts.learn(Fact::IsMarked(owner)));
        let is_argument = self.frame.arguments.is_some_and(|arguments| Some(arguments.identity) == owner);
        let is_stand_in = is_argument || owner.is_some_and(|owner| self.names.stand_ins.contains(&owner));
        let place = match &expr.kind {
            ExprKind::Variable(Sigil::Scalar, _) => self.place_for(expr, Access::Read)?,
            ExprKind::Entry(Base::Named(name), _) if name == "+" => Place::ReadOnly(self.scalar(expr)?),
            ExprKind::Element(..) | ExprKind::Entry(..) => self.place_for(expr, Access::Reach)?,
            _ => Place::ReadOnly(self.scalar(expr)?),
        };
        let holder = self.holder_of(&place)?;
        // Perl's operand may be a variable that nothing here leads to.
        let is_passed_on = match &expr.kind {
            ExprKind::Number(_) | ExprKind::Text(_) | ExprKind::Variable(..) | ExprKind::LastIndex(_) => false,
            ExprKind::Element(..) | ExprKind::Entry(..) => false,
            _ => is_aliasable(assigned_target(expr)) || super::modules::passes_variables_on(expr),
        };
        if is_stand_in || is_passed_on {
            self.note_numbers(Reckoning::Use, &[holder]);
        }
        Ok(holder)
    }

    pub(super) fn holder_of(&mut self, place: &Place) -> Result<Reg> {
        match *place {
            Place::Register(reg) | Place::Cell(reg) if !self.asm.is_constant(reg) => return Ok(reg),
            Place::Element { .. } | Place::Entry { .. } => return self.share_if_present(place),
            Place::Record => self.facts.learn(Fact::TopicIsVariable),
            _ => {}
        }
        self.load(place).map(|value| self.copy(value))
    }

    /// The next instruction must be the operator's.
    pub(super) fn mark(&mut self, reckoning: Reckoning, holders: [Reg; 2]) -> Marked {
        let how = self.asm.number(f64::from(if self.pragmas.integer { Reckoning::Use } else { reckoning } as u8));
        let held = self.apply(ModuleFunction::MarkOperands, &[how, holders[0], holders[1]]);
        let values = holders.map(|cell| self.compute(|dst| Instr::Fetch { dst, cell }));
        self.modules.are_operands_marked = true;
        Marked { values: values.into(), held }
    }

    pub(super) fn marked_operation(&mut self, op: BinaryOp, reckoning: Reckoning, holders: [Reg; 2]) -> Result<Reg> {
        let Marked { values: (mut a, mut b), held } = self.mark(reckoning, holders);
        if let BinaryOp::Bits(..) = op {
            (a, b) = (self.compared(a), self.compared(b));
        }
        let op = self.operator(op)?;
        let result = self.compute(|dst| Instr::Operate { op, dst, a, b });
        Ok(self.apply(ModuleFunction::MarkResult, &[held, result]))
    }

    /// `target op= value`
    pub(super) fn marked_update(
        &mut self,
        target: &'a Expr,
        (op, reckoning): (BinaryOp, Reckoning),
        value: &'a Expr,
    ) -> Result<Place> {
        let (place, right) = (self.place(target)?, self.holder(value)?);
        let left = self.load(&place).map(|old| self.copy(old))?;
        let reckoning = if matches!(op, BinaryOp::Add | BinaryOp::Subtract) { Reckoning::Addition } else { reckoning };
        let result = self.marked_operation(op, reckoning, [left, right])?;
        self.store(&place, result).map(|()| place)
    }
}
