//! Names, and the registers of locals and temporaries, which are handed out as a stack.

use std::collections::{HashMap, HashSet};

use super::Compiler;
use super::locals::Locals;
use crate::bytecode::{Procedure, Reg, Special};
use crate::error::{Error, Result};
use crate::front::awk::lints::hints;
use crate::source::Span;

#[derive(Clone, Copy)]
pub struct Variable {
    pub reg: Reg,
    pub special: Option<Special>,
    /// A parameter that may hold a link to the caller's array.
    pub may_link: bool,
}

/// The locals and temporaries of one function or part of the program.
#[derive(Default)]
pub struct Scope<'a> {
    registers: Vec<Reg>,
    in_use: usize,
    /// Each with the number of declarations before it.
    locals: Locals<'a, (usize, Variable)>,
    /// How many names each register has. An inlined function's parameter may share its argument's.
    local_registers: HashMap<Reg, usize>,
    /// The locals before this one belong to callers of the function that is being inlined.
    first_visible: usize,
}

impl<'a> Scope<'a> {
    pub fn registers(&self) -> &[Reg] {
        &self.registers
    }

    pub fn in_use(&self) -> usize {
        self.in_use
    }

    pub fn declare(&mut self, name: &'a str, reg: Reg, may_link: bool) {
        self.locals.declare(name, (self.locals.count(), Variable { reg, special: None, may_link }));
        *self.local_registers.entry(reg).or_default() += 1;
    }

    /// Forgets all but the first `count` locals.
    fn keep_locals(&mut self, count: usize) {
        for (_, variable) in self.locals.truncate(count) {
            self.local_registers.entry(variable.reg).and_modify(|names| *names -= 1);
        }
    }

    pub fn local(&self, name: &str) -> Option<Variable> {
        self.locals.get(name).filter(|(place, _)| *place >= self.first_visible).map(|(_, variable)| *variable)
    }

    /// Hides the present locals, until what this returns is given to [`Self::show_locals`].
    pub fn hide_locals(&mut self) -> usize {
        std::mem::replace(&mut self.first_visible, self.locals.count())
    }

    pub fn show_locals(&mut self, first_visible: usize) {
        self.first_visible = first_visible;
    }

    pub fn is_local(&self, reg: Reg) -> bool {
        self.local_registers.get(&reg).is_some_and(|&names| names > 0)
    }

    pub fn is_temp(&self, reg: Reg) -> bool {
        // The assembler numbers registers in ascending order.
        self.registers[..self.in_use].binary_search_by_key(&reg.index(), |other| other.index()).is_ok()
            && !self.is_local(reg)
    }
}

/// The globals that are read and assigned, for `--strict` and for warnings.
#[derive(Default)]
pub struct Uses {
    read: Vec<(String, Span)>,
    assigned: HashSet<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
}

impl Compiler<'_> {
    /// A register that is free until the innermost [`Self::scoped`] ends.
    pub(super) fn temp(&mut self) -> Reg {
        if self.scope.in_use == self.scope.registers.len() {
            self.scope.registers.push(self.asm.local());
        }
        self.scope.in_use += 1;
        self.scope.registers[self.scope.in_use - 1]
    }

    /// Frees the temporaries and locals that `compile` makes.
    pub(super) fn scoped<T>(&mut self, compile: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let (in_use, locals) = (self.scope.in_use, self.scope.locals.count());
        let result = compile(self);
        self.scope.in_use = in_use;
        self.scope.keep_locals(locals);
        result
    }

    /// Lets the operands of the one instruction that writes `dst` use it, which keeps the frames of functions small.
    pub(super) fn lend_to_operands(&mut self, dst: Reg) {
        if self.scope.registers[..self.scope.in_use].last() == Some(&dst) && !self.scope.is_local(dst) {
            self.scope.in_use -= 1;
        }
    }

    pub(super) fn may_be_array(&self, name: &str) -> bool {
        let own = if let Procedure::Function(index) = self.part { Some(index) } else { None };
        self.arrays.may_be_array(self.inlined.last().map(|inlined| inlined.function).or(own), name)
    }

    pub(super) fn variable(&mut self, name: &str, access: Access) -> Result<Variable> {
        if let Some(local) = self.scope.local(name) {
            return Ok(local);
        }
        if self.callees.functions.contains_key(name) {
            return Err(self
                .error(format!("`{name}` is a function, and cannot be used as a variable"))
                .with_help("a call has no space before its `(`"));
        }
        let special = Special::named(name, self.options);
        if (self.options.strict || self.has_array_values()) && special.is_none() {
            if access == Access::Read {
                self.uses.read.push((name.to_owned(), self.asm.span));
            } else {
                self.uses.assigned.insert(name.to_owned());
            }
        }
        let reg = if let Some(special) = special { self.asm.special(special) } else { self.asm.global(name) };
        Ok(Variable { reg, special, may_link: false })
    }

    /// The places that read a variable which nothing assigns.
    pub(super) fn unassigned_reads(&self) -> impl Iterator<Item = &(String, Span)> {
        let is_assigned = |name| {
            self.uses.assigned.contains(name)
                || self.options.preset_variables.contains(name)
                || self.arrays.symbol_table.is_some()
        };
        self.uses.read.iter().filter(move |(name, _)| !is_assigned(name))
    }

    /// Under `--strict`, refuses a variable that is read but never assigned.
    pub(super) fn check_assigned(&self) -> Result<()> {
        let assigned = || self.uses.assigned.iter().chain(&self.options.preset_variables).map(String::as_str);
        let Some((name, span)) = self.unassigned_reads().next().filter(|_| self.options.strict) else { return Ok(()) };
        let error = Error::syntax(*span, format!("`{name}` is read but never assigned"));
        let known = assigned().chain(Special::ALL.iter().map(|special| special.name()));
        Err(error.with_help(hints::for_variable(name, known)))
    }
}
