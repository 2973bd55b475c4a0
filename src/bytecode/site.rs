//! Operands too large for an instruction, which refers to them by number.

use std::marker::PhantomData;
use std::ops::Index;
use std::sync::Arc;

use super::{ArithOp, Builtin, CompareOp, Effects, Param, RedirectKind, Reg, Role, effects};
use crate::pattern::{self, Edit, Needle, Pattern, Template};

/// The number of a `T` in its [`Table`].
pub struct Id<T>(u32, PhantomData<fn() -> T>);

impl<T> Id<T> {
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl<T> Clone for Id<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Id<T> {}

pub struct Table<T>(Vec<T>);

impl<T> Table<T> {
    pub fn add(&mut self, item: T) -> Id<T> {
        self.0.push(item);
        Id(self.0.len() as u32 - 1, PhantomData)
    }

    pub(super) fn get(&self, id: Id<T>) -> Option<&T> {
        self.0.get(id.index())
    }

    /// A value for each item, such as the state that a run keeps for it.
    pub fn map<'t, U>(&'t self, make: impl FnMut(&'t T) -> U) -> Vec<U> {
        self.0.iter().map(make).collect()
    }
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> Index<Id<T>> for Table<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, id: Id<T>) -> &T {
        &self.0[id.index()]
    }
}

pub struct CallSite {
    pub builtin: Builtin,
    pub args: Box<[Reg]>,
    /// The argument that is a regex, if the function takes one and the call is direct.
    pub regex: Option<Id<RegexSite>>,
}

impl CallSite {
    /// `constant` gives the text of a register that never changes.
    pub(super) fn effects<'p>(&self, constant: impl Fn(Reg) -> Option<&'p [u8]>) -> Effects {
        let is_function = |order| !constant(order).is_some_and(|name| name.starts_with(b"@"));
        let mut args = self.args.iter().enumerate();
        let calls = args.any(|(index, &arg)| self.builtin.param(index) == Param::Order && is_function(arg));
        if calls { self.builtin.effects() | Effects::CALLS_ANY } else { self.builtin.effects() }
    }
}

pub struct HostCall {
    /// The function's place among those of the host.
    pub function: usize,
    pub name: String,
    pub args: Box<[Reg]>,
}

pub struct FunctionCall {
    pub function: usize,
    /// None of them is a register of the callee.
    pub args: Box<[Reg]>,
    /// How many of the callee's registers to save if it is already running. Where it calls itself, the compiler knows
    /// which are in use.
    pub live: usize,
}

pub struct PrintSite {
    /// With none, `print` writes the record.
    pub args: Box<[Reg]>,
    pub redirect: Option<(RedirectKind, Reg)>,
    /// The first argument is a line that the script has made, rather than one cell.
    pub starts_with_line: bool,
}

pub struct RegexSite {
    pub source: RegexSource,
    /// A success sets `\0`, `\1` and so on.
    pub sets_groups: bool,
    /// The regex becomes the one that sed's empty regex stands for.
    pub is_remembered: bool,
}

impl RegexSite {
    pub(super) fn each_register(&self, visit: &mut dyn FnMut(Reg, Role)) {
        if let RegexSource::Computed(text, _) = self.source {
            visit(text, Role::Scalar);
        }
    }

    pub(super) fn effects(&self) -> Effects {
        let mut effects = effects![FAILS, ALLOCATES];
        effects.set(Effects::SETS_GROUPS, self.sets_groups);
        effects.set(Effects::STATE, matches!(self.source, RegexSource::Previous));
        effects
    }
}

pub enum RegexSource {
    Literal(Arc<Pattern>),
    /// The text in a register.
    Computed(Reg, pattern::Options),
    /// sed's empty regex: the one that was used last.
    Previous,
}

pub struct EditSite {
    pub regex: Id<RegexSite>,
    pub replacement: Replacement,
    pub edit: Edit,
}

pub enum Replacement {
    /// With the registers of the variables that it names.
    Literal(Template, Box<[Reg]>),
    /// The text in a register, by the rules of `sub`.
    Computed(Reg),
}

impl Replacement {
    pub(super) fn registers(&self) -> &[Reg] {
        match self {
            Self::Literal(_, variables) => variables,
            Self::Computed(text) => std::slice::from_ref(text),
        }
    }
}

/// Says which lines the rules need not run on.
pub struct Filter {
    /// A line is wanted if it holds any of these.
    pub needles: Vec<Needle>,
    pub echo: Echo,
    /// Every line is wanted while one of these is an array, since the rules may then fail on it.
    pub scalars: Vec<Reg>,
}

/// What becomes of the lines that are passed over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Echo {
    Nothing,
    /// They are written with their own terminators.
    AsRead,
    /// They are written as `print` would.
    WithOrs,
}

/// Where `getline` reads from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    Main,
    File,
    Command,
    Coprocess,
}

/// A change to a total that does not read it for any other purpose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Update {
    /// `total[key]` alone, which creates the element.
    Touch,
    Assign,
    Arith(ArithOp),
    /// `total = total value`
    Append,
    Push,
    /// A minimum or maximum: `total = value` if `value op total` comes out as `when`, or if the guard holds.
    Keep {
        op: CompareOp,
        when: bool,
        guard: Guard,
    },
}

/// What makes a minimum or maximum take a value whatever it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Guard {
    None,
    /// `!(key in total) || ...`
    Missing,
    /// `total == "" || ...`
    Empty,
}
