//! Calls of Encode, whose checks must be known before the run.

use super::constants::{CROAKS, LEAVES_SOURCE, encode_check};
use super::literal_text;
use crate::bytecode::perl::{ModuleFunction, TextFunction};
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::perl::generate::Generator;
use crate::front::perl::generate::shapes::{bare, is_aliasable, literal_integer};
use crate::front::perl::syntax::tree::{BinaryOp, BitOp, Expr, ExprKind};
use crate::text::encoding::Encoding;

fn check_bits(expr: &Expr) -> Option<i32> {
    match &bare(expr).kind {
        ExprKind::Builtin { name, args } if args.is_empty() => encode_check(name.strip_prefix("Encode::")?),
        ExprKind::Binary(first, links) => links.iter().try_fold(check_bits(first)?, |bits, (op, operand)| {
            matches!(op, BinaryOp::Bits(BitOp::Or, _)).then_some(bits | check_bits(operand)?)
        }),
        _ => literal_integer(expr).filter(|bits| bits & !(CROAKS | LEAVES_SOURCE) == 0),
    }
}

impl<'a> Generator<'a> {
    pub(super) fn encode_call(&mut self, name: &str, args: &'a [Expr]) -> Result<Reg> {
        let function = if name.starts_with("encode") { ModuleFunction::Encode } else { ModuleFunction::Decode };
        let (encoding, text, check) = match (name, args) {
            ("encode" | "decode", [encoding, text] | [encoding, text, _]) => {
                (self.encoding(encoding)?, text, args.get(2))
            }
            ("encode_utf8", [text]) | ("decode_utf8", [text] | [text, _]) => {
                (self.asm.string(b"utf8"), text, args.get(1))
            }
            ("from_to", [text, from, to]) => return self.recode(text, from, to),
            _ => return Err(self.unsupported(format_args!("this call of `Encode::{name}`"))),
        };
        let check = check.map_or(Some(0), check_bits).ok_or_else(|| self.unsupported("this check of Encode's"))?;
        let croaks = self.asm.number((check & CROAKS).into());
        if check != CROAKS || !is_aliasable(text) || literal_text(text).is_some() {
            let text = self.scalar(text)?;
            return Ok(self.apply(function, &[encoding, text, croaks]));
        }
        // A check uses up the source.
        let (place, done) = (self.place(text)?, self.asm.label());
        let text = self.load(&place)?;
        let (src, empty) = (self.apply(function, &[encoding, text, croaks]), self.asm.string(b""));
        self.emit(Instr::JumpDefined { src, when: false, to: done });
        self.store(&place, empty)?;
        self.asm.bind(done);
        Ok(src)
    }

    fn encoding(&mut self, expr: &'a Expr) -> Result<Reg> {
        if let Some(name) = literal_text(expr).filter(|name| Encoding::named(name).is_none()) {
            return Err(self.unsupported(format_args!("the encoding `{}`", name.escape_ascii())));
        }
        self.scalar(expr).map(|name| self.settled(name))
    }

    fn recode(&mut self, text: &'a Expr, from: &'a Expr, to: &'a Expr) -> Result<Reg> {
        let (place, from, to, lenient) =
            (self.place(text)?, self.encoding(from)?, self.encoding(to)?, self.asm.number(0.0));
        let bytes = self.load(&place)?;
        let characters = self.apply(ModuleFunction::Decode, &[from, bytes, lenient]);
        let bytes = self.apply(ModuleFunction::Encode, &[to, characters, lenient]);
        self.store(&place, bytes)?;
        Ok(self.apply(TextFunction::Length, &[bytes]))
    }
}
