//! The functions on text that are more than a row.

use super::{Access, Context, Fact, Generator, Outcome, Place};
use crate::bytecode::perl::{Operator, PerlFunction, TextFunction};
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::Expr;

impl<'a> Generator<'a> {
    pub(super) fn text_call(&mut self, name: &str, args: &'a [Expr], cx: Context) -> Result<Option<Outcome>> {
        let result = match (name, args) {
            ("chomp", _) => self.chomp(args, cx)?,
            ("chop", _) => self.chop(args)?,
            ("substr", [whole, operands @ ..]) if operands.len() == 3 => {
                let (whole, operands) = self.part_of(whole, operands)?;
                self.change(&whole, TextFunction::SwapSubstr, &operands)?
            }
            ("bytes::length", [text]) => {
                let text = self.scalar(text)?;
                let bytes = self.apply(TextFunction::Bytes, &[text]);
                self.apply(TextFunction::Length, &[bytes])
            }
            _ => return Ok(None),
        };
        Ok(Some(Outcome::Scalar(result)))
    }

    pub(super) fn text_place(&mut self, name: &str, args: &'a [Expr]) -> Result<Option<Place>> {
        let ("substr", [whole, operands @ ..]) = (name, args) else { return Ok(None) };
        if !matches!(operands.len(), 1 | 2) {
            return Err(self.error("`substr` needs two or three arguments to be assigned to"));
        }
        let (get, set) = (TextFunction::Substr.into(), TextFunction::SetSubstr.into());
        Ok(Some(match self.part_of(whole, operands)? {
            (fixed @ Place::ReadOnly(_), _) => fixed,
            (whole, args) => Place::Inside { whole: Box::new(whole), get, set, args },
        }))
    }

    /// The arguments of a `substr` that changes its string.
    fn part_of(&mut self, whole: &'a Expr, operands: &'a [Expr]) -> Result<(Place, Vec<Reg>)> {
        if self.pragmas.bytes {
            return Err(self.unsupported("changing a `substr` under `use bytes`"));
        }
        let whole = self.place(whole)?;
        Ok((whole, operands.iter().map(|operand| self.scalar(operand)).collect::<Result<_>>()?))
    }

    /// Applies a function whose first parameter is its target.
    fn change(&mut self, place: &Place, function: TextFunction, args: &[Reg]) -> Result<Reg> {
        self.modify(place, |this, target| Ok(this.apply(function, &[&[target], args].concat())))
    }

    /// The same, for one that counts its changes. With none, the target keeps its `pos`, and may be read-only.
    fn change_if_counted(&mut self, place: &Place, function: TextFunction, arg: Reg) -> Result<Reg> {
        let is_fixed = matches!(place, Place::ReadOnly(_) | Place::Accessed { .. });
        if !is_fixed && (!self.facts.has(Fact::SetsPositions) || !matches!(place, Place::Register(_) | Place::Cell(_)))
        {
            return self.change(place, function, &[arg]);
        }
        let (target, done) = (self.load(place)?, self.asm.label());
        let target = if is_fixed { self.copy(target) } else { target };
        let count = self.apply(function, &[target, arg]);
        self.emit(Instr::JumpIf { src: count, when: false, to: done });
        self.store(place, target)?;
        self.asm.bind(done);
        Ok(count)
    }

    fn each_place_or_topic(
        &mut self,
        args: &'a [Expr],
        mut visit: impl FnMut(&mut Self, &Place) -> Result<()>,
    ) -> Result<()> {
        if args.is_empty() {
            let topic = self.topic_to_change()?;
            return visit(self, &topic);
        }
        self.each_place(args, visit)
    }

    fn chomp(&mut self, args: &'a [Expr], cx: Context) -> Result<Reg> {
        let zero = self.asm.number(0.0);
        let total = if cx == Context::Void { zero } else { self.copy(zero) };
        self.each_place_or_topic(args, |this, place| {
            let ending = this.package_place("/", Access::Read)?;
            let ending = this.load(&ending)?;
            let src = this.change_if_counted(place, TextFunction::Chomp, ending)?;
            if cx != Context::Void {
                this.emit(Instr::OperateOn { op: Operator::Add, target: total, src });
            }
            Ok(())
        })?;
        Ok(total)
    }

    fn chop(&mut self, args: &'a [Expr]) -> Result<Reg> {
        let nothing = self.asm.string(b"");
        let dst = self.copy(nothing);
        self.each_place_or_topic(args, |this, place| {
            let src = this.change(place, TextFunction::Chop, &[])?;
            this.emit(Instr::Copy { dst, src });
            Ok(())
        })?;
        Ok(dst)
    }

    /// The operand of an operator on strings, as `use bytes` has it if that is on.
    pub(super) fn string_operand(&mut self, value: Reg) -> Reg {
        if self.pragmas.bytes { self.apply(TextFunction::Bytes, &[value]) } else { value }
    }

    /// Applies the function as `use bytes` and the feature `unicode_strings` change it.
    pub(super) fn apply_under_pragmas(&mut self, function: PerlFunction, args: &[Reg]) -> Reg {
        use TextFunction::*;
        let PerlFunction::Text(function) = function else { return self.apply(function, args) };
        let has_case = matches!(function, Lc | Uc | Fc | Lcfirst | Ucfirst | Quotemeta);
        if self.pragmas.bytes && function == Chr {
            self.apply(Byte, args)
        } else if self.pragmas.bytes && (has_case || matches!(function, Length | Substr | Index | Rindex | Ord)) {
            let args: Vec<_> = args.iter().map(|&arg| self.string_operand(arg)).collect();
            self.apply(function, &args)
        } else if self.pragmas.unicode_strings && has_case {
            self.apply(function, &[args[0], self.asm.unset()])
        } else {
            self.apply(function, args)
        }
    }
}
