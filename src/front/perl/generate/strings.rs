//! Literal and interpolated strings.

use super::{Access, Context, Fact, Generator, Items};
use crate::bytecode::perl::PerlFunction;
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Change, Part, Sigil, Text};
use crate::value::Data;

impl<'a> Generator<'a> {
    pub(super) fn text(&mut self, text: &Text) -> Reg {
        self.note_pattern_text(&text.bytes);
        if text.is_wide { self.asm.constant(Data::Chars(text.bytes.clone())) } else { self.asm.string(&text.bytes) }
    }

    /// The parts as one string.
    pub(super) fn concat(&mut self, parts: Vec<Reg>) -> Reg {
        match parts[..] {
            [] => self.asm.string(b""),
            [only] if self.asm.program.constant_text(only).is_some() => only,
            _ => {
                let parts: Vec<_> = parts.into_iter().map(|part| self.string_operand(part)).collect();
                let parts = self.asm.list(parts);
                self.compute(|dst| Instr::Interpolate { dst, parts })
            }
        }
    }

    pub(super) fn interpolate(&mut self, parts: &'a [Part]) -> Result<Reg> {
        let parts = self.parts(parts)?;
        Ok(self.concat(parts))
    }

    /// A scalar for each part.
    pub(super) fn parts(&mut self, parts: &'a [Part]) -> Result<Vec<Reg>> {
        parts.iter().map(|part| self.part(part)).collect()
    }

    fn part(&mut self, part: &'a Part) -> Result<Reg> {
        match part {
            Part::Text(text) => Ok(self.text(text)),
            Part::Scalar(expr) => self.scalar(expr),
            Part::List(expr) => {
                let items = self.list(std::slice::from_ref(expr))?;
                self.join_with("\"", " ", items)
            }
            Part::Changed(change, parts) => {
                let name = match change {
                    Change::Upper => "uc",
                    Change::Lower => "lc",
                    Change::UpperFirst => "ucfirst",
                    Change::LowerFirst => "lcfirst",
                    Change::Fold => "fc",
                    Change::Quote => "quotemeta",
                };
                let text = self.interpolate(parts)?;
                self.apply_named(name, &[text])
            }
        }
    }

    /// Joins with a special variable, which keeps its `usual` value unless the script mentions it.
    pub(super) fn join_with(&mut self, variable: &str, usual: &str, items: Items) -> Result<Reg> {
        let identity = self.facts.package_variable(Sigil::Scalar, variable);
        let separator = if self.facts.has(Fact::IsMentioned(identity)) {
            let place = self.package_place(variable, Access::Read)?;
            self.load(&place)?
        } else {
            self.asm.string(usual.as_bytes())
        };
        if items.is_fixed {
            return Ok(self.concat(items.regs.iter().flat_map(|&item| [separator, item]).skip(1).collect()));
        }
        self.apply_named("join", &[&[separator], &items.regs[..]].concat())
    }

    fn apply_named(&mut self, name: &str, args: &[Reg]) -> Result<Reg> {
        let function = PerlFunction::named(name).ok_or_else(|| self.unsupported(format_args!("`{name}`")))?;
        Ok(self.apply_row(function, args, Context::Scalar).reg())
    }
}
