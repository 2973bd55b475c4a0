//! What the analysis finds out about a procedure.

use std::collections::{BTreeMap, BTreeSet};

use crate::bytecode::{Bytecode, Effects, Reg, Update};
use crate::source::Span;

/// Something that can outlive the procedure.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Variable {
    /// A global, or a parameter through which a function can reach its caller's array.
    Register(Reg),
    /// `\0`, `\1` and the rest, which a successful match assigns.
    Groups,
}

/// An instruction's use of a variable.
#[derive(Clone, Copy, PartialEq)]
pub struct Use(pub usize, pub Variable);

impl Use {
    pub fn span(self, program: &Bytecode) -> Span {
        match self {
            Self(at, Variable::Register(reg)) => program.span_of_operand(at, reg),
            Self(at, Variable::Groups) => program.span(at),
        }
    }
}

/// What survives of a variable's old value when it is given a whole new one.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reuse {
    /// `x = value`
    #[default]
    Nothing,
    /// `split(s, x)` fails unless `x` can be an array.
    Array,
    /// So does `delete x`, which also leaves a list a list.
    KindOfArray,
}

/// All that the code does with one variable.
#[derive(Clone, Default, PartialEq)]
pub struct Usage {
    pub first: Option<Use>,
    /// Where the value that the variable had before the code ran may be used, by an update or otherwise.
    pub exposed: Option<Use>,
    /// It is used other than by the updates.
    pub is_read: bool,
    /// It is changed other than by the updates.
    pub is_written: bool,
    /// It is required to be no array.
    pub is_probed: bool,
    /// Each with the number of subscripts of its target.
    pub updates: Vec<(Update, usize)>,
    /// It is assigned where `NR == 1`, as a minimum is started. That is not among `updates`.
    pub is_seeded: bool,
    /// It is a parameter that is assigned as a whole, which cuts its tie to the caller's array.
    pub is_rebound: bool,
    pub reuse: Reuse,
}

impl Usage {
    pub fn is_changed(&self) -> bool {
        self.is_written || self.is_seeded || !self.updates.is_empty()
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.first = self.first.or(other.first);
        self.exposed = self.exposed.or(other.exposed);
        self.is_read |= other.is_read;
        self.is_written |= other.is_written;
        self.is_probed |= other.is_probed;
        self.is_seeded |= other.is_seeded;
        self.is_rebound |= other.is_rebound;
        self.reuse = self.reuse.max(other.reuse);
        for update in &other.updates {
            if !self.updates.contains(update) {
                self.updates.push(*update);
            }
        }
    }
}

/// The variables that have been given a whole new value on every path to some point.
pub type Assigned = BTreeSet<Variable>;

#[derive(Clone, PartialEq)]
pub struct Summary {
    pub variables: BTreeMap<Variable, Usage>,
    /// The first thing that only one thread can do.
    pub obstacle: Option<(String, Span)>,
    /// Those of the functions that it calls too.
    pub effects: Effects,
    /// For a function, what is assigned once it has returned, or `None` if it never does.
    pub(super) assigned: Option<Assigned>,
}

impl Default for Summary {
    fn default() -> Self {
        Self { variables: BTreeMap::new(), obstacle: None, effects: Effects::empty(), assigned: Some(Assigned::new()) }
    }
}

impl Summary {
    /// Where the groups of a match that came before the code may be read.
    pub fn earlier_groups(&self) -> Option<Use> {
        self.variables.get(&Variable::Groups)?.exposed
    }
}
