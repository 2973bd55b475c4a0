//! What the analysis finds out about a piece of code.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use crate::bytecode::Update;
use crate::source::Span;

/// Something that can outlive the code under analysis.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Variable<'a> {
    Global(Cow<'a, str>),
    /// The parameter at this position, through which a function can reach its caller's array.
    Param(usize),
    /// `\0`, `\1` and the rest, which a successful match assigns.
    Groups,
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
    /// Where the value that the variable had before the code ran may be used, by an update or otherwise.
    pub exposed_at: Option<Span>,
    /// It is used other than by the updates.
    pub is_read: bool,
    /// It is changed other than by the updates.
    pub is_written: bool,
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
        self.exposed_at = self.exposed_at.or(other.exposed_at);
        self.is_read |= other.is_read;
        self.is_written |= other.is_written;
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
#[derive(Clone, PartialEq)]
pub(super) enum Assigned<'a> {
    Only(BTreeSet<Variable<'a>>),
    /// No path leads there, as after a `next`.
    Unreachable,
}

impl Default for Assigned<'_> {
    fn default() -> Self {
        Self::Only(BTreeSet::new())
    }
}

impl<'a> Assigned<'a> {
    pub fn len(&self) -> usize {
        if let Self::Only(variables) = self { variables.len() } else { 0 }
    }

    pub fn contains(&self, variable: &Variable<'a>) -> bool {
        match self {
            Self::Only(variables) => variables.contains(variable),
            Self::Unreachable => true,
        }
    }

    pub fn insert(&mut self, variable: Variable<'a>) {
        if let Self::Only(variables) = self {
            variables.insert(variable);
        }
    }

    /// Takes in another path to the same point.
    pub fn join(&mut self, other: Self) {
        match self {
            _ if other == Self::Unreachable => {}
            Self::Only(variables) => variables.retain(|variable| other.contains(variable)),
            Self::Unreachable => *self = other,
        }
    }

    /// Gives what is assigned at a jump, after which nothing is reached.
    pub fn jump(&mut self) -> Self {
        std::mem::replace(self, Self::Unreachable)
    }
}

#[derive(Clone, Default, PartialEq)]
pub struct Summary<'a> {
    pub variables: BTreeMap<Variable<'a>, Usage>,
    /// The first thing that only one thread can do.
    pub obstacle: Option<(String, Span)>,
    pub prints: bool,
    /// It has `exit` or `nextfile`.
    pub stops_early: bool,
    pub loops_over_keys: bool,
    /// For a function, what is assigned once it has returned.
    pub(super) assigned: Assigned<'a>,
}

impl Summary<'_> {
    /// Where the groups of a match that came before the code may be read.
    pub fn earlier_groups(&self) -> Option<Span> {
        self.variables.get(&Variable::Groups)?.exposed_at
    }
}
