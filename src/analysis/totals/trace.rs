//! Follows instructions with symbols for values, which shows that two keys or two operands are the same.

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::Finder;
use crate::analysis::Graph;
use crate::bytecode::{Effects, Instr, Reg, Role};

/// The most instructions in one update, and the most before it that are looked at.
pub const WINDOW: usize = 2000;

/// Equal terms are equal values.
pub type Term = usize;

#[derive(PartialEq, Eq, Hash)]
enum Origin {
    /// What the register held when the trace began, or with a position what code that was not followed put there.
    Register(Reg, Option<usize>),
    /// An instruction's shape, its operands, the position of the latest match if it reads a group, and how many
    /// elements may have been made if it looks at a whole array.
    Computed(String, Vec<Term>, usize, usize),
}

#[derive(Clone, PartialEq)]
pub enum Symbol {
    /// A value that does not depend on the total.
    Term(Term),
    /// The part of the total that is under these keys, or a link to it.
    Old(Vec<Term>),
}

#[derive(Clone)]
pub struct Trace<'g> {
    graph: &'g Graph<'g>,
    total: Reg,
    terms: Rc<RefCell<HashMap<Origin, Term>>>,
    symbols: HashMap<Reg, Symbol>,
    latest_match: usize,
    arrays: Rc<HashSet<Reg>>,
    /// The terms that are no arrays.
    scalars: HashSet<Term>,
    /// The elements of other arrays that have been read, which makes them.
    elements: HashSet<Term>,
    /// The keys of each element of the total that has been read.
    pub read_keys: Vec<Vec<Term>>,
    /// The instructions that have been followed, each with the term that it computed, if any.
    pub followed: Vec<(usize, Option<Term>)>,
}

impl<'g> Trace<'g> {
    /// A trace that has followed the pure code that leads to `at`.
    pub fn up_to(finder: &Finder<'g>, at: usize, total: Reg) -> Option<Self> {
        let graph = finder.graph;
        let ((terms, symbols, scalars, elements, read_keys, followed), arrays) =
            (Default::default(), finder.arrays.clone());
        let mut trace =
            Self { graph, total, terms, symbols, latest_match: 0, arrays, scalars, elements, read_keys, followed };
        let block = graph.block(graph.block_of(at)).start..at;
        let is_followed =
            |&at: &usize| trace.is_pure(at) && finder.globals(at).all(|(reg, role)| reg != total && !role.assigns());
        let start = block.rev().take(WINDOW).take_while(is_followed).last().unwrap_or(at);
        finder.effort.spend(at - start)?;
        (start..at).try_for_each(|at| trace.step(at))?;
        Some(trace)
    }

    fn intern(&self, origin: Origin) -> Term {
        let mut terms = self.terms.borrow_mut();
        let next = terms.len();
        *terms.entry(origin).or_insert(next)
    }

    pub fn symbol(&self, reg: Reg) -> Symbol {
        match self.symbols.get(&reg) {
            Some(symbol) => symbol.clone(),
            None if reg == self.total => Symbol::Old(Vec::new()),
            None => Symbol::Term(self.intern(Origin::Register(reg, None))),
        }
    }

    pub fn term(&self, reg: Reg) -> Option<Term> {
        if let Symbol::Term(term) = self.symbol(reg) { Some(term) } else { None }
    }

    /// The keys under which the register's value is in the total.
    pub fn keys(&self, reg: Reg) -> Option<Vec<Term>> {
        if let Symbol::Old(keys) = self.symbol(reg) { Some(keys) } else { None }
    }

    /// The same for `array[key]`, where the array is the total itself and no copy of a part of it.
    pub fn element(&self, at: usize, array: Reg, key: Reg) -> Option<Vec<Term>> {
        let mut keys = self.keys(array).filter(|_| self.graph.root(at, array).0 == self.total)?;
        keys.push(self.term(key)?);
        Some(keys)
    }

    /// Whether all that the instruction does is give one register a value, or check one.
    fn is_pure(&self, at: usize) -> bool {
        let (registers, instr) = (self.graph.registers(at), self.graph.instr(at));
        self.graph.effects(at).is_pure()
            && instr.target().is_none()
            && registers.iter().all(|(_, role)| !role.changes_array() && *role != Role::Updated)
            && registers.iter().filter(|(_, role)| role.assigns()).count() <= 1
    }

    /// The register that a pure instruction writes.
    pub fn output(&self, at: usize) -> Option<Reg> {
        self.graph.registers(at).into_iter().find(|(_, role)| role.assigns()).map(|(reg, _)| reg)
    }

    /// What a pure instruction gives.
    pub fn result(&self, at: usize) -> Option<Symbol> {
        let instr = self.graph.instr(at);
        self.is_pure(at).then_some(())?;
        if let Instr::Copy { src, .. } = *instr {
            return Some(self.symbol(src));
        }
        if let Instr::Get { array, key, .. } | Instr::LinkTo { array, key, .. } | Instr::Entry { hash: array, key, .. } =
            *instr
            && self.keys(array).is_some()
        {
            return self.element(at, array, key).map(Symbol::Old);
        }
        let inputs = self.graph.registers(at).into_iter().filter(|(_, role)| !role.assigns());
        let sees_growth = |(reg, role)| {
            matches!(role, Role::Viewed | Role::Kept | Role::Loaded | Role::Searched) && self.may_grow(reg)
        };
        let growth = if inputs.clone().any(sees_growth) { self.elements.len() } else { 0 };
        let inputs = inputs.map(|(reg, _)| self.term(reg)).collect::<Option<_>>()?;
        // Whether an element may be an array decides only whether reading it fails.
        let shape = if matches!(instr, Instr::Get { .. }) {
            instr.name().to_owned()
        } else {
            self.graph.program.shape_of(instr)
        };
        let latest_match = if self.graph.effects(at).contains(Effects::GROUPS) { self.latest_match } else { 0 };
        Some(Symbol::Term(self.intern(Origin::Computed(shape, inputs, latest_match, growth))))
    }

    /// Whether the register may hold an array to which reading has added.
    fn may_grow(&self, reg: Reg) -> bool {
        match self.symbols.get(&reg) {
            Some(Symbol::Term(term)) => !self.scalars.contains(term),
            _ => {
                self.arrays.contains(&reg)
                    || self.graph.params().iter().any(|param| *param == reg || self.arrays.contains(param))
            }
        }
    }

    /// Follows a pure instruction that writes nothing but a local.
    pub fn step(&mut self, at: usize) -> Option<()> {
        if matches!(self.graph.instr(at), Instr::RequireScalar { .. }) {
            self.followed.push((at, None));
            return Some(());
        }
        let (dst, symbol) = (self.output(at).filter(|&dst| self.graph.program.is_local(dst))?, self.result(at)?);
        let has_role = |wanted| self.graph.registers(at).iter().any(|&(_, role)| role == wanted);
        match &symbol {
            Symbol::Old(keys) => self.read_keys.extend(has_role(Role::Indexed).then(|| keys.clone())),
            Symbol::Term(term) => {
                self.elements.extend(has_role(Role::Indexed).then_some(term));
                self.scalars.extend(has_role(Role::Written).then_some(term));
            }
        }
        self.symbols.insert(dst, symbol);
        let is_copy = matches!(self.graph.instr(at), Instr::Copy { .. });
        self.followed.push((at, self.term(dst).filter(|_| !is_copy)));
        Some(())
    }

    /// From here on, nothing is known of the register.
    pub fn forget(&mut self, at: usize, reg: Reg) {
        self.symbols.insert(reg, Symbol::Term(self.intern(Origin::Register(reg, Some(at)))));
    }

    /// From here on, the groups may be those of the match at `at`.
    pub fn forget_groups(&mut self, at: usize) {
        self.latest_match = at + 1;
    }
}
