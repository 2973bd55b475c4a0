//! Perl marks a string that has been used as a number, and `++` and the bit operators then take it for one. Values here
//! carry that [mark](super::marks) only where it is likely to matter, so elsewhere, if a variable is used in both ways the run stops rather than guess.

use super::shapes::{bare, is_number};
use super::{Fact, Generator, Identity, Place};
use crate::bytecode::Reg;
use crate::bytecode::perl::{Reckoning, TextFunction};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Base, BinaryOp, BitOp, BitOperands, Expr, ExprKind, Sigil};

impl Generator<'_> {
    /// What stands for all variables of the name that an operand is read from.
    pub(super) fn namesakes(&mut self, operand: &Expr) -> Option<Identity> {
        let (sigil, base) = match &bare(operand).kind {
            ExprKind::Variable(Sigil::Scalar, base) => (Sigil::Scalar, base),
            ExprKind::Element(base, _) => (Sigil::Array, base),
            ExprKind::Entry(base, _) => (Sigil::Hash, base),
            ExprKind::Declare(_, inner) => return self.namesakes(inner),
            _ => return None,
        };
        match base {
            Base::Named(name) => Some(self.facts.package_variable(sigil, name)),
            Base::Reference(inner) => self.namesakes(inner),
        }
    }

    pub(super) fn is_ever(&mut self, fact: fn(Identity) -> Fact, operand: &Expr) -> bool {
        self.namesakes(operand).is_some_and(|name| self.facts.has(fact(name)))
    }

    pub(super) fn note_used_as_numbers(&mut self, operands: [&Expr; 2]) {
        for name in operands.map(|operand| self.namesakes(operand)).into_iter().flatten() {
            self.facts.learn(Fact::IsUsedAsNumber(name));
        }
    }

    pub(super) fn note_assigned(&mut self, target: &Expr, value: &Expr) {
        if let Some(name) = self.namesakes(target).filter(|_| !is_number(value)) {
            self.facts.learn(Fact::MayBeGivenText(name));
            if let ExprKind::Text(text) = &bare(value).kind
                && matches!(text.bytes[..], [b'0', _, ..] | [b'A'..=b'Z' | b'a'..=b'z', ..])
            {
                self.facts.learn(Fact::IsGivenWord(name));
            }
        }
    }

    /// Comes before a binary operator.
    pub(super) fn check_operands(&mut self, op: BinaryOp, operands: [&Expr; 2], [a, b]: [Reg; 2]) {
        match op {
            BinaryOp::Concat | BinaryOp::Repeat | BinaryOp::TextOrder | BinaryOp::Xor => {}
            BinaryOp::Bits(_, BitOperands::Texts) => {}
            BinaryOp::Bits(op, BitOperands::Either) if !operands.into_iter().any(is_number) => {
                if operands.into_iter().any(|operand| self.is_ever(Fact::IsUsedAsNumber, operand)) {
                    let check = match op {
                        BitOp::And => TextFunction::CheckAnd,
                        BitOp::Or => TextFunction::CheckOr,
                        BitOp::Xor => TextFunction::CheckXor,
                    };
                    self.apply(check, &[a, b]);
                }
            }
            _ => self.note_used_as_numbers(operands),
        }
    }

    /// Comes before `++`.
    pub(super) fn check_counter(&mut self, target: &Expr, place: &Place) -> Result<()> {
        self.namesakes(target).into_iter().for_each(|name| self.facts.learn(Fact::IsIncremented(name)));
        if self.facts.has(Fact::ShowsKindsOfNumbers) {
            let counter = self.load(place)?;
            self.note_numbers(Reckoning::Count, &[counter]);
        }
        if matches!(place, Place::Register(_) | Place::Cell(_))
            && !self.is_counted_word(target)
            && self.is_ever(Fact::IsUsedAsNumber, target)
            && self.is_ever(Fact::MayBeGivenText, target)
        {
            let counter = self.load(place)?;
            self.apply(TextFunction::CheckCounter, &[counter]);
        }
        Ok(())
    }
}
