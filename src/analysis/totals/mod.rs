//! Recognises code that only updates a total, and says what a worker runs in its place.
//!
//! Any global may turn out to be a total, so this looks at them all. The plan then decides from all of a variable's uses.

mod compared;
mod perl;
mod rebuilt;
mod seeds;
mod trace;

use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::{Effort, Graph, Liveness};
use crate::bytecode::{ArithOp, Builtin, Instr, Reg, RegisterKind, Role, Update};

/// Code that updates a variable, or an element `depth` keys below it, and reads it for no other purpose.
pub struct Site {
    pub variable: Reg,
    pub update: Update,
    /// Those that come before it in one expression, as in `t = t + a - b`.
    pub earlier: Vec<Update>,
    pub depth: usize,
    /// What a worker runs instead of the instruction at each of these positions.
    pub deferrals: Vec<(usize, Vec<Deferral>)>,
    /// It is an assignment that only the first record makes, as a minimum is started.
    pub is_seed: bool,
    /// For a minimum or maximum, whose first instruction stands for all of it.
    region: Option<Region>,
}

/// A step of a worker's code. The variable's own register is free to hold an operand there.
pub enum Deferral {
    /// The instruction at this position.
    Same(usize),
    Instr(Instr),
    Concat {
        dst: Reg,
        parts: Vec<Reg>,
    },
    /// Keep the operand of the next of the earlier updates, which are logged just before the last.
    Keep(Reg),
    /// Log the update, of the whole variable or of `array[key]`.
    Log {
        element: Option<(Reg, Reg)>,
        src: Reg,
    },
    /// The same for a key and an operand that Perl's rules convert.
    LogConverted {
        element: Option<(Reg, Reg)>,
        operand: Operand,
    },
}

pub enum Operand {
    Value(Reg),
    /// With none, a step's 1.
    Addend {
        src: Option<Reg>,
        is_negated: bool,
    },
}

struct Region {
    /// Every instruction in it.
    code: Vec<usize>,
    /// The start of the code that assigns, and the assignment.
    arm: usize,
    store: usize,
    /// Where the code goes on.
    resume: usize,
}

/// The updates in one procedure.
#[derive(Default)]
pub struct Updates {
    pub sites: Vec<Site>,
    /// Each use of a global that is no part of an update.
    other_uses: HashSet<(usize, Reg)>,
    /// The tests of `NR == 1` that lead only to seeds.
    seed_tests: HashSet<usize>,
    /// The instructions that read an element of any array only so as to make it.
    touches: HashSet<usize>,
}

struct Finder<'g> {
    graph: &'g Graph<'g>,
    liveness: Liveness<'g>,
    effort: &'g Effort,
    /// The registers that the procedure uses as arrays.
    arrays: Rc<HashSet<Reg>>,
}

impl Site {
    fn new(variable: Reg, update: Update, depth: usize, deferrals: Vec<(usize, Vec<Deferral>)>) -> Self {
        Self { variable, update, earlier: Vec::new(), depth, deferrals, is_seed: false, region: None }
    }
}

impl Updates {
    /// Gives `None` if the effort runs out.
    pub fn find(graph: &Graph, effort: &Effort) -> Option<Self> {
        let arrays = graph.code.clone().flat_map(|at| graph.registers(at)).filter(|(_, role)| role.is_array());
        let arrays = Rc::new(arrays.map(|(reg, _)| reg).collect());
        let (finder, mut found) = (Finder { graph, liveness: Liveness::new(graph), effort, arrays }, Self::default());
        let changes = graph.code.clone().flat_map(|at| finder.globals(at));
        let changed: HashSet<_> =
            changes.filter(|(_, role)| role.assigns() || role.changes_array()).map(|(reg, _)| reg).collect();
        let (mut pending, mut reached, mut claimed) = (vec![graph.code.start], HashSet::default(), HashMap::default());
        while let Some(at) = pending.pop() {
            if !reached.insert(at) {
                continue;
            }
            found.touches.extend(matches!(finder.array_update(at), Some((Update::Touch, ..))).then_some(at));
            let mut next: Vec<_> = graph.program.successors(at).collect();
            let mut globals: Vec<_> = finder.globals(at).collect();
            // An update names its total among the first operands, however many there are.
            let leading: Vec<_> =
                globals.iter().take(3).map(|&(reg, _)| reg).filter(|reg| changed.contains(reg)).collect();
            globals.sort_by_key(|&(reg, _)| reg);
            let claimant = claimed.get(&at).copied();
            for uses in globals.chunk_by(|a, b| a.0 == b.0).filter(|uses| Some(uses[0].0) != claimant) {
                let (variable, role) = uses[0];
                let longer = || finder.rebuilt(at, variable).or_else(|| finder.compared(at, variable));
                let direct = if uses.len() == 1 { finder.direct(at, variable, role) } else { None };
                let Some(site) = direct.or_else(|| leading.contains(&variable).then(longer)?) else {
                    found.other_uses.insert((at, variable));
                    continue;
                };
                claimed.extend(site.deferrals.iter().map(|&(at, _)| (at, variable)));
                if let Some(Region { code, resume, .. }) = &site.region {
                    let uses = code.iter().flat_map(|&at| finder.globals(at).map(move |(reg, _)| (at, reg)));
                    found.other_uses.extend(uses.filter(|&(_, other)| other != variable));
                    next = vec![*resume];
                }
                found.sites.push(site);
            }
            effort.spend(1)?;
            pending.extend(next.into_iter().rev());
        }
        for site in found.sites.iter().filter(|site| site.region.is_some()) {
            reached.remove(&site.deferrals[0].0);
        }
        finder.mark_seeds(&mut found, &reached);
        Some(found)
    }

    /// Whether the use of a global at `at` is part of an update.
    pub fn explains(&self, at: usize, variable: Reg) -> bool {
        !self.other_uses.contains(&(at, variable))
    }

    pub fn only_touches(&self, at: usize) -> bool {
        self.touches.contains(&at)
    }

    pub fn is_seed_test(&self, at: usize) -> bool {
        self.seed_tests.contains(&at)
    }
}

impl Finder<'_> {
    /// The globals that an instruction works on, through links too.
    fn globals(&self, at: usize) -> impl Iterator<Item = (Reg, Role)> + use<'_> {
        let operands =
            self.graph.registers(at).into_iter().filter(|(_, role)| !matches!(role, Role::Linked | Role::Probed));
        let roots = operands
            .map(move |(reg, role)| (if role.follows_links() { self.graph.root(at, reg).0 } else { reg }, role));
        roots.filter(|&(reg, _)| self.graph.program.kind_of(reg) == RegisterKind::Global)
    }

    /// An update that is one instruction.
    fn direct(&self, at: usize, variable: Reg, role: Role) -> Option<Site> {
        let graph = self.graph;
        if matches!(role, Role::Written | Role::WrittenAny) {
            let steps = vec![Deferral::Same(at), Deferral::Log { element: None, src: variable }];
            return Some(Site::new(variable, Update::Assign, 0, vec![(at, steps)]));
        }
        if let Some(site) =
            perl::update(at, graph.instr(at), variable).filter(|_| role == Role::Updated || role.is_array())
        {
            return Some(site);
        }
        let (update, array, key, src) = self.array_update(at).filter(|_| role.is_array())?;
        let mut links = graph.links().chain(at, array);
        let element = key.map(|key| (array, key)).or_else(|| links.next().map(|link| (link.array, link.key)));
        let depth = usize::from(element.is_some()) + links.count();
        Some(Site::new(variable, update, depth, vec![(at, vec![Deferral::Log { element, src }])]))
    }

    /// The update that an instruction makes to an array or to its element at a key, and the operand.
    fn array_update(&self, at: usize) -> Option<(Update, Reg, Option<Reg>, Reg)> {
        let (instr, is_unused) = (self.graph.instr(at), |dst| self.liveness.is_last_use(at, dst));
        let call = self.graph.program.builtin_call(instr).filter(|call| call.builtin == Builtin::Push);
        Some(if let Instr::AddTo { array, key, src } = *instr {
            (Update::Arith(ArithOp::Add), array, Some(key), src)
        } else if let Instr::Modify { op, array, key, src } = *instr {
            (Update::Arith(op), array, Some(key), src)
        } else if let Instr::Set { array, key, src, .. } = *instr {
            (Update::Assign, array, Some(key), src)
        } else if let Instr::Get { dst, array, key, .. } = *instr {
            is_unused(dst).then_some((Update::Touch, array, Some(key), key))?
        } else if let (&Instr::Builtin { dst, .. }, &[array, src]) = (instr, &call?.args[..]) {
            is_unused(dst).then_some((Update::Push, array, None, src))?
        } else {
            return None;
        })
    }
}
