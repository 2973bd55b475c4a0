//! Turns the tree of a Perl program into bytecode.
//!
//! A program pays for Perl's generality only where it uses it. So each pass assumes the cheap case, notes in [`Facts`]
//! whatever forbids that, and is thrown away if it has relied on something that proved false.

mod aggregates;
mod aliases;
mod arguments;
mod assign;
mod branch;
mod builtins;
mod calls;
mod constants;
mod doubts;
mod eval;
mod expr;
mod facts;
mod foreach;
mod frame;
mod io;
mod jumps;
mod list_assign;
mod lists;
mod local;
mod loops;
mod lopsided;
mod marks;
mod modules;
mod names;
mod operands;
mod operators;
mod parameters;
mod places;
mod pragmas;
mod program;
mod ranges;
mod regex;
mod returns;
mod rows;
mod shapes;
mod sort;
mod statement;
mod strings;
mod subs;
mod switch;
#[cfg(test)]
mod tests;
mod text;
mod variables;

use std::collections::HashMap;

use self::aggregates::Access;
use self::expr::{Context, Outcome, Sink};
use self::facts::{Fact, Facts, Identity, Node};
use self::frame::Frame;
use self::lists::Items;
use self::names::Names;
use self::places::Place;
use self::pragmas::Pragmas;
use self::subs::Subs;
use super::syntax::tree::Program;
use crate::bytecode::perl::{Application, PerlFunction, Script};
use crate::bytecode::{Assembler, Bytecode, Effects, Instr, Reg, Target};
use crate::error::{Error, ErrorKind, Result};
use crate::options::CompileOptions;
use crate::source::{Sources, Span};

struct Generator<'a> {
    asm: Assembler,
    options: &'a CompileOptions,
    facts: Facts,
    pragmas: Pragmas,
    names: Names<'a>,
    frame: Frame<'a>,
    subs: Subs<'a>,
    states: HashMap<Node, Reg>,
    io: io::State,
    modules: modules::State,
}

pub fn compile(program: &Program, sources: &Sources, options: &CompileOptions) -> Result<Bytecode> {
    let mut facts = Facts::default();
    loop {
        let mut generator = Generator::new(options, facts);
        generator.asm.program.perl.script = Some(script_of(sources));
        let result = generator.whole_program(program);
        generator.note_data(program, sources);
        facts = generator.facts;
        if !facts.finish_pass() {
            return result.and_then(|()| generator.asm.finish());
        }
    }
}

fn script_of(sources: &Sources) -> Script {
    let (name, text) = sources.files.first().map_or(("-e", &[][..]), |file| (&file.name, &file.text));
    Script {
        name: name.to_owned(),
        length: text.len() as u32,
        line_ends: memchr::memchr_iter(b'\n', text).map(|at| at as u32).collect(),
    }
}

impl<'a> Generator<'a> {
    fn new(options: &'a CompileOptions, facts: Facts) -> Self {
        Self {
            asm: Assembler::default(),
            options,
            facts,
            pragmas: Pragmas::new(options),
            names: Names::default(),
            frame: Frame::default(),
            subs: Subs::default(),
            states: HashMap::new(),
            io: Default::default(),
            modules: Default::default(),
        }
    }

    fn emit(&mut self, instr: Instr) {
        if self.asm.program.effects(&instr).intersects(Effects::CALLS | Effects::CALLS_ANY) {
            self.pass_last_match();
        }
        self.note_operands(&instr);
        self.asm.emit(instr);
    }

    /// Emits an instruction that writes a new temporary.
    fn compute(&mut self, instr: impl FnOnce(Reg) -> Instr) -> Reg {
        let dst = self.temp();
        self.emit(instr(dst));
        dst
    }

    /// The value as it is now, in a new temporary.
    fn copy(&mut self, src: Reg) -> Reg {
        self.compute(|dst| Instr::Copy { dst, src })
    }

    /// The same, unless nothing can change the register.
    fn settled(&mut self, src: Reg) -> Reg {
        if self.frame.is_temp(src) || self.asm.is_constant(src) { src } else { self.copy(src) }
    }

    /// Copies a value that is not read again, or has the instruction that has just made it write to `dst` instead.
    fn move_into(&mut self, dst: Reg, src: Reg) {
        if dst != src && !(self.frame.is_temp(src) && self.asm.redirect(src, dst)) {
            self.emit(Instr::Copy { dst, src });
        }
    }

    fn jump(&mut self, to: Target) {
        self.emit(Instr::Jump { to });
    }

    fn apply(&mut self, function: impl Into<PerlFunction>, args: &[Reg]) -> Reg {
        let function = function.into();
        let site = self.asm.program.perl.applications.add(Application { function, args: args.into() });
        self.noting_numbers(function, args, |this| this.compute(|dst| Instr::Apply { dst, site }))
    }

    /// A register that starts as 0 and keeps its value, which is the same however often the node is compiled.
    fn state_register(&mut self, node: Node, words: &'static str) -> Reg {
        *self.states.entry(node).or_insert_with(|| self.asm.state(words, false))
    }

    /// Compiles with `span` as the place that `die` names.
    fn at<T>(&mut self, span: Span, compile: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = std::mem::replace(&mut self.asm.span, span);
        let result = compile(self).map_err(|error| error.at(span));
        self.asm.span = outer;
        result
    }

    /// A fault of the script. The expression or statement that is being compiled adds its place.
    fn error(&self, message: impl Into<String>) -> Error {
        Error::new(ErrorKind::Syntax, message)
    }

    fn unsupported(&self, feature: impl std::fmt::Display) -> Error {
        Error::unsupported(feature)
    }
}
