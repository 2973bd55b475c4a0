//! `print`, `printf` and `say`.

use super::super::shapes::flattened;
use super::super::{Context, Fact, Generator, Items, Outcome, Place};
use crate::bytecode::perl::IoFunction;
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Base, Expr, ExprKind, PrintKind, Sigil};

/// What is to be printed.
enum Printed {
    Record,
    Items(Vec<Reg>),
    /// The parts of one string.
    Parts(Vec<Reg>),
}

impl<'a> Generator<'a> {
    pub(in super::super) fn print(
        &mut self,
        kind: PrintKind,
        handle: Option<&'a Expr>,
        args: &'a [Expr],
        _cx: Context,
    ) -> Result<Outcome> {
        let is_plain = handle.is_none() && !self.facts.has(Fact::ManagesOutput);
        let handle = handle.map(|handle| self.handle_to_write(handle)).transpose()?;
        let printed = self.printed(kind, args, is_plain)?;
        let [between, end] = match (kind, self.output_separators()) {
            (PrintKind::Print, separators) => separators,
            (PrintKind::Say, [between, _]) => [between, self.asm.string(b"\n")],
            (PrintKind::Printf, _) => [self.asm.unset(); 2],
        };
        let instr = match printed {
            Printed::Items(ref parts) | Printed::Parts(ref parts) if !is_plain => {
                let (function, between) = match (&printed, handle) {
                    (Printed::Parts(_), Some(_)) => (IoFunction::PrintJoinedTo, self.asm.unset()),
                    (Printed::Parts(_), None) => (IoFunction::PrintJoined, self.asm.unset()),
                    (_, Some(_)) => (IoFunction::PrintTo, between),
                    (_, None) => (IoFunction::Print, between),
                };
                let handle = handle.unwrap_or(self.asm.unset());
                return Ok(Outcome::Scalar(self.apply(function, &[&[handle, between, end], &parts[..]].concat())));
            }
            Printed::Record => Instr::PutRecord { end },
            Printed::Items(parts) => Instr::Put { parts: self.asm.list(parts), is_joined: false, between, end },
            Printed::Parts(parts) => {
                Instr::Put { parts: self.asm.list(parts), is_joined: true, between: self.asm.unset(), end }
            }
        };
        self.emit(instr);
        Ok(Outcome::Scalar(self.asm.number(1.0)))
    }

    fn printed(&mut self, kind: PrintKind, args: &'a [Expr], is_plain: bool) -> Result<Printed> {
        let is_verbatim = kind != PrintKind::Printf && !self.pragmas.bytes;
        let is_plain = is_plain && is_verbatim;
        let is_topic = match flattened(args)[..] {
            [Expr { kind: ExprKind::Interpolated(parts), .. }] if is_verbatim => {
                return self.parts(parts).map(Printed::Parts);
            }
            [Expr { kind: ExprKind::Variable(Sigil::Scalar, Base::Named(name)), .. }] => name == "_",
            _ => args.is_empty(),
        };
        let items = match is_topic.then(|| self.topic()).transpose()? {
            Some(Place::Record) if is_plain => return Ok(Printed::Record),
            Some(topic) => vec![self.load(&topic)?],
            None => self.list(args)?.regs,
        };
        let mut items = if kind == PrintKind::Printf { vec![self.formatted(args, &items)?] } else { items };
        if self.pragmas.bytes {
            items = self
                .map_items(&Items { regs: items, is_fixed: false }, |this, item| Ok(vec![this.string_operand(item)]))?
                .regs;
        }
        Ok(Printed::Items(items))
    }
}
