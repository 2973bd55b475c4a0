//! The registers of one procedure's locals and temporaries, which are handed out as a stack.

use std::collections::HashMap;

use crate::bytecode::{Assembler, Reg};

#[derive(Clone, Copy)]
pub struct Local {
    pub reg: Reg,
    /// A parameter that may hold a link to the caller's array.
    pub may_link: bool,
}

/// How many registers are in use, and how many locals are declared.
#[derive(Clone, Copy)]
pub struct Depth(pub usize, usize);

#[derive(Default)]
pub struct Frame<'a> {
    registers: Vec<Reg>,
    in_use: usize,
    /// In order of declaration.
    locals: Vec<(&'a str, Local)>,
    /// The positions in `locals` of each name, innermost last.
    positions: HashMap<&'a str, Vec<usize>>,
    /// How many names each register has. An inlined function's parameter may share its argument's.
    name_counts: HashMap<Reg, usize>,
    /// The locals before this one belong to callers of the function that is being inlined.
    first_visible: usize,
}

impl<'a> Frame<'a> {
    /// All that were ever in use.
    pub fn registers(&self) -> &[Reg] {
        &self.registers
    }

    pub fn push(&mut self, asm: &mut Assembler) -> Reg {
        if self.in_use == self.registers.len() {
            self.registers.push(asm.local());
        }
        self.in_use += 1;
        self.registers[self.in_use - 1]
    }

    pub fn depth(&self) -> Depth {
        Depth(self.in_use, self.locals.len())
    }

    /// Frees the temporaries and locals that were made since the frame had this depth.
    pub fn unwind(&mut self, Depth(in_use, locals): Depth) {
        self.in_use = in_use;
        for (name, local) in self.locals.drain(locals..) {
            self.positions.get_mut(name).and_then(Vec::pop);
            self.name_counts.entry(local.reg).and_modify(|names| *names -= 1);
        }
    }

    /// Lets the operands of the one instruction that writes `dst` use it, which keeps the frames of functions small.
    pub fn lend_to_operands(&mut self, dst: Reg) {
        if self.registers[..self.in_use].last() == Some(&dst) && !self.is_local(dst) {
            self.in_use -= 1;
        }
    }

    pub fn declare(&mut self, name: &'a str, reg: Reg, may_link: bool) {
        self.positions.entry(name).or_default().push(self.locals.len());
        self.locals.push((name, Local { reg, may_link }));
        *self.name_counts.entry(reg).or_default() += 1;
    }

    pub fn local(&self, name: &str) -> Option<Local> {
        let position = *self.positions.get(name)?.last()?;
        (position >= self.first_visible).then(|| self.locals[position].1)
    }

    /// Hides the present locals, until what this returns is given to [`Self::show_locals`].
    pub fn hide_locals(&mut self) -> usize {
        std::mem::replace(&mut self.first_visible, self.locals.len())
    }

    pub fn show_locals(&mut self, first_visible: usize) {
        self.first_visible = first_visible;
    }

    pub fn is_local(&self, reg: Reg) -> bool {
        self.name_counts.get(&reg).is_some_and(|&names| names > 0)
    }

    pub fn is_temp(&self, reg: Reg) -> bool {
        // The assembler numbers registers in ascending order.
        self.registers[..self.in_use].binary_search_by_key(&reg.index(), |other| other.index()).is_ok()
            && !self.is_local(reg)
    }
}
