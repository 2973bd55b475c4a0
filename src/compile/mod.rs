//! Turns the tree of an awk or dunlin program into bytecode.

mod arrays;
mod assign;
mod branch;
mod call;
mod expr;
mod flow;
mod habits;
mod hints;
mod inline;
mod lists;
mod loops;
mod plan;
mod regex;
mod rules;
mod scope;
mod skip;
mod stmt;
mod totals;
mod walk;

use std::collections::HashMap;

pub use plan::{Division, Plan, plan};
pub use regex::regex_options;

use self::arrays::ArrayUse;
use self::scope::Scope;
use crate::bytecode::{Assembler, Builtin, Bytecode, Function, Instr, Special, Target};
use crate::error::{Error, Result};
use crate::options::{CompileOptions, Mode};
use crate::source::Span;
use crate::syntax::ast::{self, Block, ExprKind, Program};

/// A program is compiled anew for a run that needs more of it, so that an ordinary run pays for nothing extra.
#[derive(Clone, Copy)]
pub enum Variant<'a> {
    Plain,
    /// Counts steps and memory, and notices cancellation.
    Metered,
    /// For a worker thread: logs updates of the totals, and can be called off.
    Worker(&'a Division),
}

impl Variant<'_> {
    /// The instruction for a place that a run may pass without end, where a limit or another thread must be able to stop it.
    pub fn check_in(self) -> Option<Instr> {
        match self {
            Self::Plain => None,
            Self::Metered => Some(Instr::Step),
            Self::Worker(_) => Some(Instr::CheckIn),
        }
    }
}

pub struct Compiled {
    pub bytecode: Bytecode,
    /// Errors that awk reports only if the run reaches them, and then likely slips.
    pub latent_errors: Vec<Error>,
}

/// The part of the program that is being compiled.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Begin,
    BeginFile,
    Rules,
    EndFile,
    End,
    Function(usize),
}

/// What a name before `(` stands for.
#[derive(Clone, Copy)]
enum Callee {
    Function(usize),
    Host(usize),
    Builtin(Builtin),
    Unknown,
}

/// The program's functions by name, which yield to nothing, and then the host's and the built-in ones.
struct Callees<'a> {
    functions: HashMap<&'a str, usize>,
    options: &'a CompileOptions,
}

impl<'a> Callees<'a> {
    fn new(program: &'a Program, options: &'a CompileOptions) -> Self {
        let names = program.functions.iter().map(|function| function.name.text.as_str());
        Self { functions: names.zip(0..).collect(), options }
    }

    fn find(&self, name: &str) -> Callee {
        let host = || self.options.host_functions.iter().position(|(other, _)| other == name).map(Callee::Host);
        let builtin = || Builtin::named(name, self.options).map(Callee::Builtin);
        self.functions
            .get(name)
            .copied()
            .map(Callee::Function)
            .or_else(host)
            .or_else(builtin)
            .unwrap_or(Callee::Unknown)
    }

    fn is(&self, name: &ast::Name, wanted: Builtin) -> bool {
        matches!(self.find(&name.text), Callee::Builtin(builtin) if builtin == wanted)
    }
}

struct Compiler<'a> {
    asm: Assembler,
    program: &'a Program,
    options: &'a CompileOptions,
    variant: Variant<'a>,
    callees: &'a Callees<'a>,
    arrays: ArrayUse<'a>,
    scope: Scope<'a>,
    part: Part,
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

pub fn compile(program: &Program, options: &CompileOptions, variant: Variant) -> Result<Compiled> {
    let callees = Callees::new(program, options);
    let mut asm = Assembler::default();
    asm.program.is_metered = matches!(variant, Variant::Metered);
    let mut reads_groups = false;
    walk::each_in_program(program, &mut |expr| reads_groups |= matches!(expr.kind, ExprKind::Capture(_)));
    let mut compiler = Compiler {
        next_record: asm.label(),
        asm,
        program,
        options,
        variant,
        arrays: ArrayUse::infer(program, &callees),
        callees: &callees,
        scope: Scope::default(),
        part: Part::Begin,
        inlined: Vec::new(),
        exits: Vec::new(),
        open_loops: 0,
        reads_groups,
        uses: scope::Uses::default(),
        latent_errors: Vec::new(),
    };
    compiler.whole_program()?;
    compiler.latent_errors.extend(compiler.perl_habits());
    Ok(Compiled { bytecode: compiler.asm.finish(), latent_errors: compiler.latent_errors })
}

impl<'a> Compiler<'a> {
    fn whole_program(&mut self) -> Result<()> {
        let program = self.program;
        self.asm.program.entries.begin = self.blocks(Part::Begin, &program.begin)?;
        self.asm.program.entries.begin_file = self.blocks(Part::BeginFile, &program.begin_file)?;
        self.asm.program.entries.records = self.rules()?;
        self.asm.program.entries.end_file = self.blocks(Part::EndFile, &program.end_file)?;
        self.asm.program.entries.end = self.blocks(Part::End, &program.end)?;
        for (index, function) in program.functions.iter().enumerate() {
            self.function(index, function)?;
        }
        let bytecode = &mut self.asm.program;
        bytecode.needs_terminator = self.options.auto_print || bytecode.mentions(Special::Rt);
        bytecode.mentions_cr = program.mentions_cr;
        self.check_assigned()
    }

    fn enter(&mut self, part: Part) {
        (self.part, self.scope, self.asm.span) = (part, Scope::default(), Span::default());
    }

    fn blocks(&mut self, part: Part, blocks: &'a [Block]) -> Result<Option<Target>> {
        if blocks.is_empty() {
            return Ok(None);
        }
        self.enter(part);
        let entry = self.asm.here();
        blocks.iter().try_for_each(|block| self.block(block))?;
        self.emit(Instr::Halt);
        Ok(Some(entry))
    }

    fn function(&mut self, index: usize, function: &'a ast::Function) -> Result<()> {
        self.check_signature(index, function)?;
        self.enter(Part::Function(index));
        let entry = self.asm.here();
        self.asm.span = function.name.span;
        let by_reference: Box<[_]> = function.params.iter().map(|param| self.may_be_array(&param.text)).collect();
        for (param, &may_link) in function.params.iter().zip(&by_reference) {
            let reg = self.temp();
            self.scope.declare(&param.text, reg, may_link);
        }
        let mut may_match = false;
        let mut note = |expr: &ast::Expr| {
            may_match |= matches!(expr.kind, ExprKind::Regex(_) | ExprKind::Match { .. } | ExprKind::Substitute { .. })
        };
        function.body.iter().for_each(|stmt| walk::each_in_stmt(stmt, &mut note));
        if self.reads_groups && may_match {
            self.emit(Instr::SaveGroups);
        }
        self.check_in();
        self.block(&function.body)?;
        self.emit(Instr::Return { src: self.asm.unset() });
        let (name, frame) = (function.name.text.clone(), self.scope.registers().into());
        self.asm.program.functions.push(Function {
            name,
            entry,
            frame,
            takes_references: by_reference.contains(&true),
            by_reference,
        });
        Ok(())
    }

    fn check_signature(&self, index: usize, function: &ast::Function) -> Result<()> {
        let refuse = |name: &ast::Name, problem| Err(Error::syntax(name.span, format!("`{}` {problem}", name.text)));
        let name = &function.name;
        if self.callees.functions[name.text.as_str()] != index {
            return refuse(name, "is defined twice");
        }
        if Special::named(&name.text, self.options).is_some() {
            return refuse(name, "is a special variable, and cannot name a function");
        }
        let mut seen = std::collections::HashSet::new();
        for param in &function.params {
            let is_function = self.callees.functions.contains_key(param.text.as_str());
            if !seen.insert(&param.text) {
                return refuse(param, "names two parameters");
            } else if Special::named(&param.text, self.options).is_some() {
                return refuse(param, "is a special variable, and cannot be a parameter");
            } else if param.text == name.text || is_function && self.options.standard == crate::options::Standard::Posix
            {
                return refuse(param, "is a function, and cannot be a parameter");
            }
        }
        Ok(())
    }

    fn emit(&mut self, instr: Instr) {
        self.asm.emit(instr);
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

    fn is_metered(&self) -> bool {
        matches!(self.variant, Variant::Metered)
    }

    fn check_in(&mut self) {
        self.variant.check_in().into_iter().for_each(|instr| self.emit(instr));
    }
}
