//! The code that runs for each record, and the ways in which it changes each variable.

use foldhash::HashMap;

use super::Graph;
use crate::bytecode::perl::{CoreFunction, Operator, PerlFunction};
use crate::bytecode::{Builtin, Bytecode, Instr, Procedure, Reg, Role};

/// What an instruction does to a variable.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Change {
    /// Adds a constant above 0 to it, or to its element under this key.
    Count(Option<Reg>),
    /// Gives it, or that element, any other value.
    Store(Option<Reg>),
    /// Assigns or pushes to what is so many keys below it, other than as above.
    Grow(usize),
    Other,
}

/// The rules and the functions that they reach.
pub struct Rules<'p> {
    pub graphs: Vec<Graph<'p>>,
    /// For each variable, the position of each instruction that changes it.
    changes: HashMap<Reg, Vec<(usize, Change)>>,
}

impl<'p> Rules<'p> {
    pub fn new(program: &'p Bytecode) -> Self {
        let mut unreached: HashMap<_, _> = Graph::all(program)
            .into_iter()
            .filter_map(|graph| match graph.procedure {
                Procedure::Rules => Some((None, graph)),
                Procedure::Function(index) => Some((Some(index), graph)),
                _ => None,
            })
            .collect();
        let (mut rules, mut pending) = (Self { graphs: Vec::new(), changes: HashMap::default() }, vec![None]);
        while let Some(procedure) = pending.pop() {
            let Some(graph) = unreached.remove(&procedure) else { continue };
            for at in graph.code.clone() {
                if let Instr::Call { site, .. } = *graph.instr(at) {
                    pending.push(Some(program.function_calls[site].function));
                }
                for (reg, role) in
                    graph.registers(at).into_iter().filter(|(_, role)| role.assigns() || role.changes_array())
                {
                    let root = if role.follows_links() { graph.root(at, reg).0 } else { reg };
                    rules.changes.entry(root).or_default().push((at, change(&graph, at, reg, role)));
                }
            }
            rules.graphs.push(graph);
        }
        rules
    }

    pub fn changes(&self, variable: Reg) -> impl Iterator<Item = (usize, Change)> {
        self.changes.get(&variable).into_iter().flatten().copied()
    }

    pub fn graph_at(&self, at: usize) -> Option<&Graph<'p>> {
        self.graphs.iter().find(|graph| graph.code.contains(&at))
    }

    pub fn has(&self, test: impl Fn(&Instr) -> bool) -> bool {
        self.graphs.iter().any(|graph| graph.code.clone().any(|at| test(graph.instr(at))))
    }
}

/// The hash and the key, if the instruction gives an entry of Perl's and makes it where it is missing, as `//=` does.
pub(super) fn made_entry(program: &Bytecode, instr: &Instr) -> Option<[Reg; 2]> {
    let call =
        program.application(instr).filter(|call| call.function == PerlFunction::Core(CoreFunction::MakeEntry))?;
    call.args[..].try_into().ok()
}

fn change(graph: &Graph, at: usize, reg: Reg, role: Role) -> Change {
    let (instr, links) = (graph.instr(at), if role.follows_links() { graph.links().chain(at, reg).count() } else { 0 });
    let is_step = |src| graph.program.constant_number(src).is_some_and(|step| step > 0.0);
    let is_perl_step = |op, src| op == Operator::Increment || op == Operator::Add && is_step(src);
    // `++a[k]` gets, adds and sets.
    let is_stepped = |key, src| match graph.program.code()[at.saturating_sub(2)..at] {
        [Instr::Get { dst, array, key: read, .. }, Instr::Add { dst: sum, a, b }] => {
            (array, read) == (reg, key)
                && [a, sum] == [dst, src]
                && key != dst
                && key != sum
                && is_step(b)
                && graph.leads_straight(at - 2, at)
        }
        _ => false,
    };
    // `n++` as a value converts and adds.
    let is_old = |a| {
        let converts = |before: &Instr| matches!(*before, Instr::ToNumber { dst, src } if (dst, src) == (a, reg));
        a == reg || at > graph.code.start && converts(graph.instr(at - 1)) && graph.leads_straight(at - 1, at)
    };
    let (key, counts) = match *instr {
        Instr::AddTo { key, src, .. } => (Some(key), is_step(src)),
        Instr::UpdateEntry { op, key, src, .. } => (Some(key), is_perl_step(op, src)),
        Instr::GetAndCount { key, .. } | Instr::CountEntry { key, .. } if role.is_array() => (Some(key), true),
        Instr::Set { key, src, .. } => (Some(key), is_stepped(key, src)),
        Instr::Modify { key, .. } | Instr::SetEntry { key, .. } => (Some(key), false),
        Instr::Add { a, b, .. } => (None, is_old(a) && is_step(b)),
        Instr::OperateOn { op, src, .. } => (None, is_perl_step(op, src)),
        _ if role.assigns() => (None, false),
        _ if let Some([_, key]) = made_entry(graph.program, instr) => (Some(key), false),
        _ if graph.program.builtin_call(instr).is_some_and(|call| call.builtin == Builtin::Push) => {
            return Change::Grow(links);
        }
        _ => return Change::Other,
    };
    match (links > 0, counts) {
        (true, _) => Change::Grow(links + 1),
        (false, true) => Change::Count(key),
        (false, false) => Change::Store(key),
    }
}
