//! Finds tests of a variable that, once they have come out one way, are likely to do so for good.
//!
//! A key that is in an array stays there, and a value that has not beaten a maximum will beat no later one. A worker
//! that knows so much takes that way without the variable, and otherwise leaves the record to the main thread. That
//! checks each claim, so nothing here needs to prove one.

use foldhash::HashSet;

use super::rules::made_entry;
use super::settled_tests::{comparison, outcome};
use super::{Change, Graph, Liveness, Rules};
use crate::bytecode::perl::Operator;
use crate::bytecode::{CompareOp, Instr, Reg};

/// How far a test may be from the load of its operand, and from the assignment that it decides on.
const NEAR: usize = 48;

#[derive(Clone, Copy, PartialEq)]
pub enum Expectation {
    /// `k in a`
    Present,
    Defined,
    True,
    /// It is not equal to this constant.
    Unlike(Reg),
    /// It is a count that has got so far.
    AtLeast(f64),
    /// `value op variable` is false.
    Unbeaten(CompareOp),
}

#[derive(Clone, Copy, PartialEq)]
pub struct Claim {
    pub variable: Reg,
    pub is_of_element: bool,
    pub expectation: Expectation,
    /// Keys, truth and numbers are Perl's.
    pub is_perl: bool,
}

/// A test that a claim can stand for.
pub struct Expected {
    pub claim: Claim,
    pub test: usize,
    pub outcome: bool,
    pub load: Load,
    /// What is compared with a bound.
    pub value: Option<Reg>,
}

/// How the tested value gets to the test.
pub struct Load {
    /// The test itself, if it names the variable.
    pub at: usize,
    variable: Reg,
    pub key: Option<Reg>,
    /// The load is also a step of a count: what does only that, and the instruction that this replaces.
    pub step: Option<(usize, Step)>,
}

/// An instruction that lacks only the register of the constant 1.
pub type Step = Box<dyn Fn(Reg) -> Instr>;

struct Finder<'f> {
    rules: &'f Rules<'f>,
    graph: &'f Graph<'f>,
    liveness: Liveness<'f>,
    variables: &'f HashSet<Reg>,
}

/// The tests of any of `variables`.
pub fn expected_tests(rules: &Rules, variables: &HashSet<Reg>) -> Vec<Expected> {
    let of_graph = |graph| {
        let finder = Finder { rules, graph, liveness: Liveness::new(graph), variables };
        graph.code.clone().filter_map(|at| finder.test(at)).collect::<Vec<_>>()
    };
    let mut tests: Vec<_> = rules.graphs.iter().flat_map(of_graph).collect();
    // A lone flag is as likely to be cleared again, and is better guessed.
    let is_lasting = |claim: &Claim| matches!(claim.expectation, Expectation::Unbeaten(_) | Expectation::AtLeast(_));
    let lasting: HashSet<_> =
        tests.iter().map(|test| test.claim).filter(is_lasting).map(|claim| claim.variable).collect();
    tests.retain(|Expected { claim, .. }| claim.is_of_element || lasting.contains(&claim.variable));
    tests
}

fn mirrored(op: CompareOp) -> CompareOp {
    use CompareOp::*;
    match op {
        Lt => Gt,
        Le => Ge,
        Ge => Le,
        Gt => Lt,
        Eq | Ne => op,
    }
}

fn negated(op: CompareOp) -> CompareOp {
    use CompareOp::*;
    match op {
        Lt => Ge,
        Le => Gt,
        Ge => Lt,
        Gt => Le,
        Eq => Ne,
        Ne => Eq,
    }
}

impl Finder<'_> {
    fn test(&self, test: usize) -> Option<Expected> {
        use Instr::*;
        let instr = self.graph.instr(test);
        let is_perl = matches!(instr, JumpHas { .. } | JumpIf { .. } | JumpDefined { .. } | JumpNumbers { .. });
        let (load, expectation, outcome, value) = match *instr {
            JumpIn { array, key, .. } | JumpHas { hash: array, key, .. } => {
                (self.element(test, array, key)?, Expectation::Present, true, None)
            }
            JumpDefined { src, .. } => (self.load(test, src)?, Expectation::Defined, true, None),
            JumpTrue { src, .. } | JumpIf { src, .. } => {
                let load = self.load(test, src)?;
                let expectation =
                    if self.is_count(load.variable) { Expectation::AtLeast(1.0) } else { Expectation::True };
                (load, expectation, true, None)
            }
            _ => {
                let (op, a, b) = comparison(instr).filter(|(_, a, b)| a != b)?;
                let sides = [(op, a, b), (mirrored(op), b, a)];
                sides.into_iter().find_map(|(op, value, held)| self.compared(test, op, value, held, is_perl))?
            }
        };
        let claim = Claim { variable: load.variable, is_of_element: load.key.is_some(), expectation, is_perl };
        Some(Expected { claim, test, outcome, load, value })
    }

    /// For the test `value op held`.
    fn compared(
        &self,
        test: usize,
        op: CompareOp,
        value: Reg,
        held: Reg,
        is_perl: bool,
    ) -> Option<(Load, Expectation, bool, Option<Reg>)> {
        let (load, program) = (self.load(test, held)?, self.graph.program);
        if let Some(limit) = program.constant_number(value).filter(|_| self.is_count(load.variable)) {
            let least = if matches!(op, CompareOp::Gt | CompareOp::Le) { limit } else { limit.floor() + 1.0 };
            return (least < 1e9).then_some((load, Expectation::AtLeast(least), outcome(op, false), None));
        }
        load.step.is_none().then_some(())?;
        if matches!(op, CompareOp::Eq | CompareOp::Ne) {
            return (!is_perl && program.constant(value).is_some()).then_some((
                load,
                Expectation::Unlike(value),
                false,
                None,
            ));
        }
        let [if_true, if_false] =
            [true, false].map(|truth| self.steps_to_store(self.graph.branch(test, truth), load.variable));
        let stores_if_true = (if_true != if_false).then_some(if_true < if_false)?;
        let beats = if stores_if_true { op } else { negated(op) };
        Some((load, Expectation::Unbeaten(beats), !stores_if_true, Some(value)))
    }

    fn is_count(&self, variable: Reg) -> bool {
        self.rules.changes(variable).any(|(_, change)| matches!(change, Change::Count(_)))
    }

    fn steps_to_store(&self, start: usize, variable: Reg) -> usize {
        let goes_on = |&at: &usize| !matches!(self.graph.instr(at), Instr::NextRecord { .. });
        let path = std::iter::successors(Some(start), |&at| self.graph.program.successors(at).next());
        let stores = |at| {
            self.graph
                .registers(at)
                .iter()
                .any(|&(reg, role)| reg == variable && (role.assigns() || role.changes_array()))
        };
        path.take(NEAR).take_while(goes_on).position(stores).unwrap_or(NEAR)
    }

    fn element(&self, at: usize, variable: Reg, key: Reg) -> Option<Load> {
        self.variables.contains(&variable).then_some(Load { at, variable, key: Some(key), step: None })
    }

    fn whole(&self, at: usize, variable: Reg) -> Option<Load> {
        self.variables.contains(&variable).then_some(Load { at, variable, key: None, step: None })
    }

    /// Where an operand of the test comes from, if nothing else uses it and nothing between can change its source.
    fn load(&self, test: usize, reg: Reg) -> Option<Load> {
        let graph = self.graph;
        if !graph.program.is_local(reg) {
            return self.whole(test, reg);
        }
        let start = graph.block(graph.block_of(test)).start;
        let mentions = |at: usize, reg| graph.registers(at).iter().any(|&(other, _)| other == reg);
        let mut at = (start..test).rev().take(NEAR).find(|&at| mentions(at, reg))?;
        let after = at + 1;
        let load = match *graph.instr(at) {
            Instr::Get { dst, array, key, .. } | Instr::Entry { dst, hash: array, key } if dst == reg => {
                self.element(at, array, key)?
            }
            Instr::GetAndCount { dst, array, key } if dst == reg => {
                let step = Box::new(move |src| Instr::AddTo { array, key, src });
                Load { step: Some((at, step)), ..self.element(at, array, key)? }
            }
            Instr::CountEntry { dst, hash, key } if dst == reg => {
                let step = Box::new(move |src| Instr::UpdateEntry { op: Operator::Increment, hash, key, src });
                Load { step: Some((at, step)), ..self.element(at, hash, key)? }
            }
            Instr::Apply { dst, .. } if dst == reg => {
                let [hash, key] = made_entry(graph.program, graph.instr(at))?;
                self.element(at, hash, key)?
            }
            // `n++`
            Instr::Add { dst, a, b }
                if a == reg && dst != reg && at > start && graph.program.constant_number(b) == Some(1.0) =>
            {
                at -= 1;
                matches!(*graph.instr(at), Instr::ToNumber { dst: old, src } if (old, src) == (reg, dst))
                    .then_some(())?;
                let step = Box::new(move |b| Instr::Add { dst, a: dst, b });
                Load { step: Some((at + 1, step)), ..self.whole(at, dst)? }
            }
            Instr::Copy { dst, src } if dst == reg => match *graph.instr(at.max(start + 1) - 1) {
                // `++n[k]`
                Instr::Set { array, key, src: stored, .. } if stored == src && graph.program.is_local(src) => {
                    self.element(at, array, key)?
                }
                _ => self.whole(at, src)?,
            },
            _ => return None,
        };
        let is_harmless = |at| graph.effects(at).is_pure() && !mentions(at, load.variable);
        (self.liveness.is_last_use(test, reg) && (after..test).all(is_harmless)).then_some(load)
    }
}
