//! Loops over ranges, which count instead of making a list.

use super::Generator;
use super::foreach::Source;
use super::shapes::is_number;
use crate::bytecode::perl::CoreFunction;
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::Expr;
use crate::value::Value;

impl<'a> Generator<'a> {
    pub(super) fn range_source(&mut self, from: &'a Expr, to: &'a Expr) -> Result<Source> {
        let (ends, counter, limit) = (self.operands(from, to)?, self.local(), self.temp());
        let texts =
            (!is_number(from) && !is_number(to)).then(|| self.apply(CoreFunction::TextRange, &[ends.0, ends.1]));
        let (of_texts, done) = (self.asm.label(), self.asm.label());
        if let Some(src) = texts {
            self.emit(Instr::JumpDefined { src, when: true, to: of_texts });
        }
        for (dst, end) in [(counter, ends.0), (limit, ends.1)] {
            let number = self.asm.program.constant_number(end);
            let is_whole = number.is_some_and(|number| number.fract() == 0.0 && number.abs() < Value::WIDE as f64);
            let function = if dst == counter { CoreFunction::RangeStart } else { CoreFunction::RangeEnd };
            let src = if is_whole { end } else { self.apply(function, &[end]) };
            self.move_into(dst, src);
        }
        if let Some(texts) = texts {
            self.jump(done);
            self.asm.bind(of_texts);
            let (zero, size) = (self.asm.number(0.0), self.size(texts));
            let last = self.last_index(size);
            self.move_into(limit, last);
            self.move_into(counter, zero);
            self.asm.bind(done);
        }
        Ok(Source::Range { counter, limit, texts })
    }

    /// Both ends are doubles, on which awk's instructions mean the same as Perl's.
    pub(super) fn count(
        &mut self,
        dst: Reg,
        counter: Reg,
        limit: Reg,
        texts: Option<Reg>,
        body: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let (one, done) = (self.asm.number(1.0), self.asm.label());
        self.emit(Instr::JumpAtMost { a: counter, b: limit, when: false, to: done });
        let top = self.asm.here();
        self.move_into(dst, counter);
        if let Some(array) = texts {
            let is_number = self.asm.label();
            self.emit(Instr::JumpDefined { src: array, when: false, to: is_number });
            self.emit(Instr::Element { dst, array, index: counter });
            self.asm.bind(is_number);
        }
        self.frame.repeats += 1;
        body(self)?;
        self.frame.repeats -= 1;
        self.emit(Instr::Add { dst: counter, a: counter, b: one });
        self.emit(Instr::JumpAtMost { a: counter, b: limit, when: true, to: top });
        self.asm.bind(done);
        Ok(())
    }
}
