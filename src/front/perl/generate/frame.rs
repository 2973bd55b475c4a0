//! The procedure that is being compiled: its registers, and the scopes and loops that are open in it.

use foldhash::{HashMap, HashSet};

use super::variables::Variable;
use super::{Fact, Generator, Identity, Node, Sink};
use crate::bytecode::{Instr, Reg, Target};
use crate::error::Result;
use crate::source::Span;

pub struct Scope {
    node: Node,
    /// Holds the height that the stack of things to undo had at its start.
    mark: Option<Reg>,
    variables: Vec<Reg>,
}

/// Where `next`, `last` and `redo` go, each with the number of scopes that are open there.
#[derive(Clone, Copy)]
pub struct Exits<'a> {
    pub label: Option<&'a str>,
    pub next: (Target, usize),
    pub last: (Target, usize),
    pub redo: (Target, usize),
    /// What `last` clears, in a loop whose value is used.
    pub has_value: Option<Reg>,
}

/// Where `return` goes in an `eval` or the block of a sort.
#[derive(Clone, Copy)]
pub struct Landing {
    pub sink: Sink,
    pub to: Target,
    pub depth: usize,
}

/// A package variable that a loop has put one of its own in the place of.
#[derive(Clone, Copy)]
pub struct Binding {
    pub package: Identity,
    pub variable: Variable,
    pub owner: Node,
}

#[derive(Default)]
pub struct Frame<'a> {
    /// The number of its function. The main program has none.
    pub function: Option<usize>,
    pub registers: Vec<Reg>,
    pub parameter_count: usize,
    temps: Vec<Reg>,
    temp_set: HashSet<Reg>,
    temps_in_use: usize,
    scopes: Vec<Scope>,
    pub loops: Vec<Exits<'a>>,
    /// How many constructs that run their code repeatedly are open.
    pub repeats: usize,
    pub landings: Vec<Landing>,
    pub topicalizers: Vec<super::switch::Topicalizer>,
    /// Where `continue` goes in each `when` that is open, and the number of scopes there.
    pub whens: Vec<(Target, usize)>,
    pub matches: super::regex::MatchScopes,
    pub bindings: Vec<Binding>,
    pub captured: HashMap<Node, Reg>,
    /// `@_`, in a sub.
    pub arguments: Option<Variable>,
    /// The parameters, if they stand for the first elements of `@_`.
    pub positions: Option<Vec<Reg>>,
    /// Another sub has been handed `@_` itself, and may have changed it.
    pub has_lent_arguments: bool,
    /// The code so far may change a variable of the caller's.
    pub has_reached_out: bool,
    /// A variable that has one register for all calls, which must therefore not overlap.
    pub lasting_variable: Option<Span>,
    /// The caller's context, if the sub needs it.
    pub context: Option<Reg>,
}

impl Frame<'_> {
    pub fn is_temp(&self, reg: Reg) -> bool {
        self.temp_set.contains(&reg)
    }

    pub fn depth(&self) -> usize {
        self.scopes.len()
    }
}

impl<'a> Generator<'a> {
    /// A register of the procedure that nothing else uses.
    pub(super) fn local(&mut self) -> Reg {
        let reg = self.asm.local();
        self.frame.registers.push(reg);
        reg
    }

    /// The same, for a variable of the innermost scope.
    pub(super) fn scoped_local(&mut self) -> Reg {
        let reg = self.local();
        self.frame.scopes.last_mut().into_iter().for_each(|scope| scope.variables.push(reg));
        reg
    }

    /// A register that is free until the end of the statement.
    pub(super) fn temp(&mut self) -> Reg {
        if self.frame.temps_in_use == self.frame.temps.len() {
            let reg = self.local();
            self.frame.temps.push(reg);
            self.frame.temp_set.insert(reg);
        }
        self.frame.temps_in_use += 1;
        self.frame.temps[self.frame.temps_in_use - 1]
    }

    /// Frees the temporaries that `compile` takes.
    pub(super) fn with_temps<T>(&mut self, compile: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let in_use = self.frame.temps_in_use;
        let result = compile(self)?;
        self.release(self.frame.temps[in_use..self.frame.temps_in_use].to_vec());
        self.frame.temps_in_use = in_use;
        Ok(result)
    }

    fn release(&mut self, regs: Vec<Reg>) {
        if !regs.is_empty() && self.facts.has(Fact::HasLexicalHandles) {
            let regs = self.asm.list(regs);
            self.emit(Instr::Release { regs });
        }
    }

    /// Compiles in a scope of names and pragmas alone.
    pub(super) fn with_names<T>(&mut self, compile: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let (visible, pragmas) = (self.names.enter(), self.pragmas.clone());
        let result = compile(self)?;
        self.names.leave(visible);
        self.pragmas = pragmas;
        Ok(result)
    }

    /// Compiles in a scope at whose end `local` is undone and variables are released.
    pub(super) fn scoped<T>(&mut self, node: Node, compile: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let mark = self.facts.has(Fact::Undoes(node)).then(|| self.local());
        if let Some(dst) = mark {
            self.emit(Instr::Mark { dst });
        }
        self.frame.scopes.push(Scope { node, mark, variables: Vec::new() });
        self.scope_opened(node);
        let result = self.with_names(compile)?;
        self.scope_closed(node);
        self.leave_scopes(self.frame.depth() - 1);
        self.frame.scopes.pop();
        Ok(result)
    }

    /// Must come before any instruction that leaves something to be undone.
    pub(super) fn undo_at_scope_exit(&mut self) {
        self.facts.learn(Fact::AnythingIsUndone);
        if let Some(scope) = self.frame.scopes.last() {
            self.facts.learn(Fact::Undoes(scope.node));
        }
    }

    /// Does what is due at the ends of all but the first `depth` scopes.
    pub(super) fn leave_scopes(&mut self, depth: usize) {
        self.unwind_scopes(depth);
        self.release(self.frame.scopes[depth..].iter().flat_map(|scope| scope.variables.clone()).collect());
    }

    fn unwind_scopes(&mut self, depth: usize) {
        if let Some(mark) = self.frame.scopes[depth..].iter().find_map(|scope| scope.mark) {
            self.emit(Instr::Unwind { mark });
        }
    }

    /// Releases the registers from the one numbered `first` on, which code that has been left by `die` was using.
    pub(super) fn release_from(&mut self, first: usize) {
        self.release(self.frame.registers[first..].iter().copied().filter(|&reg| !self.frame.is_temp(reg)).collect());
    }

    pub(super) fn leave_sub(&mut self, mut src: Reg) {
        if self.frame.scopes.iter().any(|scope| scope.mark.is_some()) {
            src = self.settled(src);
        }
        self.unwind_scopes(0);
        let others = self.frame.registers[self.frame.parameter_count..].iter().copied().filter(|&reg| reg != src);
        self.release(others.collect());
        self.emit(Instr::Return { src });
    }
}
