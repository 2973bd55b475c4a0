//! Turns the tree of an awk or dunlin program into bytecode.

mod arithmetic;
mod arrays;
mod assign;
mod branch;
mod call;
mod edits;
mod expr;
mod fields;
mod function;
mod inline;
mod lists;
mod locals;
mod loops;
mod regex;
mod rules;
mod scope;
mod stmt;
mod symbols;
#[cfg(test)]
mod tests;

pub use regex::{Semantics, fixed_pattern, regex_options};

use self::arrays::ArrayUse;
use self::scope::Scope;
use super::callees::Callees;
use super::syntax::walk;
use crate::bytecode::{Assembler, Instr, Procedure, Special, Target};
use crate::error::{Error, Result};
use crate::front::awk::syntax::ast::{Block, Program};
use crate::front::{Calls, Compiled};
use crate::options::{CompileOptions, Mode};
use crate::source::Span;

struct Compiler<'a> {
    asm: Assembler,
    program: &'a Program,
    options: &'a CompileOptions,
    calls: Calls,
    callees: &'a Callees<'a>,
    arrays: ArrayUse<'a>,
    scope: Scope<'a>,
    part: Procedure,
    /// The functions whose bodies are being compiled in the place of their calls, innermost last.
    inlined: Vec<inline::Inlined>,
    /// Where `break` and `continue` go, innermost last. A `switch` has no `continue`.
    exits: Vec<(Target, Option<Target>)>,
    /// How many loops of the VM are open at this point of the part.
    open_loops: usize,
    next_record: Target,
    /// Some expression reads `\1` or its kin, so matches must record their groups.
    reads_groups: bool,
    uses: scope::Uses,
    latent_errors: Vec<Error>,
}

pub fn compile(program: &Program, options: &CompileOptions, calls: Calls) -> Result<Compiled> {
    let callees = Callees::new(program, options);
    let mut asm = Assembler::default();
    let mut compiler = Compiler {
        next_record: asm.label(),
        asm,
        program,
        options,
        calls,
        arrays: ArrayUse::infer(program, &callees),
        callees: &callees,
        scope: Scope::default(),
        part: Procedure::Begin,
        inlined: Vec::new(),
        exits: Vec::new(),
        open_loops: 0,
        reads_groups: walk::reads_groups(program),
        uses: scope::Uses::default(),
        latent_errors: Vec::new(),
    };
    compiler.whole_program()?;
    let unassigned_reads = compiler.unassigned_reads().map(|(_, span)| *span).collect();
    Ok(Compiled { bytecode: compiler.asm.finish()?, latent_errors: compiler.latent_errors, unassigned_reads })
}

impl<'a> Compiler<'a> {
    fn whole_program(&mut self) -> Result<()> {
        let program = self.program;
        self.mention_all_for_symtab()?;
        self.asm.program.entries.begin = self.blocks(Procedure::Begin, &program.begin)?;
        self.asm.program.entries.begin_file = self.blocks(Procedure::BeginFile, &program.begin_file)?;
        self.rules()?;
        self.asm.program.entries.end_file = self.blocks(Procedure::EndFile, &program.end_file)?;
        self.asm.program.entries.end = self.blocks(Procedure::End, &program.end)?;
        for (index, function) in program.functions.iter().enumerate() {
            self.function(index, function)?;
        }
        let bytecode = &mut self.asm.program;
        bytecode.needs_terminator = self.options.auto_print || bytecode.mentions(Special::Rt);
        bytecode.may_read_identifiers = bytecode.mentions(Special::Procinfo) && symbols::may_read_identifiers(program);
        bytecode.mentions_cr = program.mentions_cr;
        self.check_assigned()
    }

    fn enter(&mut self, part: Procedure) {
        (self.part, self.scope, self.asm.span) = (part, Scope::default(), Span::default());
    }

    fn blocks(&mut self, part: Procedure, blocks: &'a [Block]) -> Result<Option<Target>> {
        if blocks.is_empty() {
            return Ok(None);
        }
        self.enter(part);
        let entry = self.asm.here();
        for block in blocks {
            self.block(block)?;
        }
        self.emit(Instr::Halt);
        Ok(Some(entry))
    }

    fn emit(&mut self, instr: Instr) {
        self.asm.emit(instr);
    }

    /// Emits an instruction whose errors name `span`.
    fn emit_at(&mut self, span: Span, instr: Instr) {
        let outer = std::mem::replace(&mut self.asm.span, span);
        self.emit(instr);
        self.asm.span = outer;
    }

    /// Compiles with `span` as the place that errors name.
    fn at<T>(&mut self, span: Span, compile: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = std::mem::replace(&mut self.asm.span, span);
        let result = compile(self).map_err(|error| error.at(span));
        self.asm.span = outer;
        result
    }

    fn error(&self, message: impl Into<String>) -> Error {
        Error::syntax(self.asm.span, message)
    }

    /// Emits an error that counts only if the run reaches it.
    fn fail_later(&mut self, error: Error) {
        let (message, help) = (self.asm.text(error.message()), self.asm.text(error.help().unwrap_or_default()));
        self.emit(Instr::Fail { message, help });
        self.latent_errors.push(error);
    }

    /// Whether arrays are values, which can be assigned, returned and printed.
    fn has_array_values(&self) -> bool {
        self.options.mode == Mode::Dunlin
    }
}
