//! One visit of a procedure, which follows each path from its start to the end of the record or of the call.

use foldhash::HashSet;

use super::Summaries;
use super::summary::{Assigned, Reuse, Summary, Usage, Use, Variable};
use crate::analysis::{Graph, Updates};
use crate::bytecode::{
    Bytecode, Effects, FunctionCall, Instr, Procedure, RedirectKind, Reg, RegisterKind, Role, Special,
};
use crate::io::outputs::StreamId;

/// How far the test of an edit's count may be from the edit.
const NEAR: usize = 16;

pub struct Flow<'f> {
    summaries: &'f Summaries<'f>,
    graph: &'f Graph<'f>,
    updates: &'f Updates,
    /// The parameters that may link to the caller's arrays.
    references: HashSet<Reg>,
    summary: Summary,
}

/// Whether a worker can run it despite its effects. What goes to a file waits in memory for its turn.
fn suits_workers(program: &Bytecode, instr: &Instr) -> bool {
    let name = match *instr {
        Instr::Expect { .. } => return true,
        Instr::WriteLineTo { file, .. } => file,
        Instr::Print { site } | Instr::Printf { site } => match program.prints[site].redirect {
            Some((RedirectKind::File | RedirectKind::Append, name)) => name,
            _ => return false,
        },
        _ => return false,
    };
    program.constant_text(name).and_then(StreamId::standard) != Some(StreamId::STDERR)
}

impl<'f> Flow<'f> {
    /// Adds to what is known of the procedure. Gives `None` if the effort runs out.
    pub fn summarise(
        summaries: &'f Summaries,
        graph: &'f Graph,
        updates: &'f Updates,
        so_far: Summary,
    ) -> Option<Summary> {
        let mut references = HashSet::default();
        if let Procedure::Function(index) = graph.procedure {
            let params = graph.params().iter().zip(&graph.program.functions[index].by_reference);
            references.extend(params.filter(|(_, by_reference)| **by_reference).map(|(&param, _)| param));
        }
        let mut flow = Self { summaries, graph, updates, references, summary: Summary { assigned: None, ..so_far } };
        let join = |assigned: &mut Assigned, other: Assigned| {
            let before = assigned.len();
            assigned.retain(|variable| other.contains(variable));
            assigned.len() < before
        };
        graph.solve(Assigned::new(), |block, assigned| flow.block(block, assigned), join)?;
        for site in &updates.sites {
            let updates = site.earlier.iter().chain([&site.update]).filter(|_| !site.is_seed);
            let updates = updates.map(|&update| (update, site.depth)).collect();
            let usage = Usage { updates, is_seeded: site.is_seed, ..Usage::default() };
            flow.summary.variables.entry(Variable::Register(site.variable)).or_default().add(&usage);
        }
        Some(flow.summary)
    }

    fn block(&mut self, block: usize, mut assigned: Assigned) -> Option<Vec<(usize, Assigned)>> {
        let (graph, code) = (self.graph, self.graph.block(block));
        self.summaries.effort.spend(code.len() + assigned.len())?;
        for at in code.clone() {
            if matches!(graph.instr(at), Instr::NextRecord { .. }) || !self.instr(at, &mut assigned)? {
                return Some(Vec::new());
            }
        }
        let last = code.end - 1;
        if matches!(graph.instr(last), Instr::Return { .. }) {
            self.summary
                .assigned
                .get_or_insert_with(|| assigned.clone())
                .retain(|variable| assigned.contains(variable));
        }
        let written = graph.registers(last).into_iter().filter(|&(_, role)| role == Role::WrittenOnJump);
        let mut on_success: Vec<_> = written.filter_map(|(reg, _)| self.global(reg)).collect();
        on_success.extend(self.tests_a_match(last).then_some(Variable::Groups));
        let edges = graph.program.successors(last).enumerate().map(|(edge, next)| {
            let has_succeeded = (edge > 0) == graph.instr(last).jumps_when();
            (next, assigned.iter().chain(on_success.iter().filter(|_| has_succeeded)).copied().collect())
        });
        Some(edges.collect())
    }

    /// Whether the groups have been set if the instruction's test holds.
    fn tests_a_match(&self, at: usize) -> bool {
        let graph = self.graph;
        let sets_groups = |at| graph.effects(at).contains(Effects::SETS_GROUPS);
        let (Instr::JumpTrue { src, .. } | Instr::JumpIf { src, .. }) = *graph.instr(at) else {
            return graph.instr(at).target().is_some() && sets_groups(at);
        };
        let role_at = |at| graph.registers(at).into_iter().find(|&(reg, role)| reg == src && role.assigns());
        let count = (graph.code.start..at).rev().take(NEAR).find_map(|at| Some((at, role_at(at)?.1)));
        count.is_some_and(|(edit, role)| {
            role.overwrites() && graph.program.is_local(src) && sets_groups(edit) && graph.leads_straight(edit, at)
        })
    }

    fn global(&self, reg: Reg) -> Option<Variable> {
        let outlives_record = matches!(self.graph.program.kind_of(reg), RegisterKind::Global | RegisterKind::State);
        outlives_record.then_some(Variable::Register(reg))
    }

    fn is_named(&self, reg: Reg) -> bool {
        self.graph.program.kind_of(reg) == RegisterKind::Global
    }

    /// `None` for what nothing outside can see.
    fn variable(&self, reg: Reg) -> Option<Variable> {
        self.global(reg).or(self.references.contains(&reg).then_some(Variable::Register(reg)))
    }

    fn note(&mut self, variable: Variable, usage: &Usage, assigned: &Assigned) {
        let known = self.summary.variables.entry(variable).or_default();
        let exposed = known.exposed.or(usage.exposed.filter(|_| !assigned.contains(&variable)));
        known.add(usage);
        known.exposed = exposed;
    }

    /// Says whether the instruction can end.
    fn instr(&mut self, at: usize, assigned: &mut Assigned) -> Option<bool> {
        let (program, instr) = (self.graph.program, self.graph.instr(at));
        let (effects, mut registers) = (self.graph.effects(at), self.graph.registers(at));
        self.summary.effects |= effects;
        if self.summary.obstacle.is_none() && effects.intersects(Effects::SEQUENTIAL) && !suits_workers(program, instr)
        {
            self.summary.obstacle = Some((program.words_for(instr), program.span(at)));
        }
        if effects.contains(Effects::GROUPS) {
            let exposed = Some(Use(at, Variable::Groups));
            self.note(Variable::Groups, &Usage { exposed, ..Usage::default() }, assigned);
        }
        let mut newly_assigned = Vec::new();
        let call = if let Instr::Call { site, .. } = *instr { Some(&program.function_calls[site]) } else { None };
        registers.retain(|&(_, role)| role != Role::Linked && (call.is_none() || role != Role::Lent));
        for (reg, role) in registers {
            newly_assigned.extend(self.operand(at, reg, role, assigned));
        }
        if effects.contains(Effects::SETS_RSTART) {
            for variable in [Special::Rstart, Special::Rlength].map(|special| Variable::Register(special.reg())) {
                self.note(variable, &Usage { is_written: true, ..Usage::default() }, assigned);
                newly_assigned.push(variable);
            }
        }
        let returns = call.map_or(Some(true), |call| self.call(at, call, assigned))?;
        assigned.extend(newly_assigned);
        Some(returns)
    }

    /// Gives the variable if it gets a whole new value.
    fn operand(&mut self, at: usize, reg: Reg, role: Role, assigned: &Assigned) -> Option<Variable> {
        let (root, is_link) = if role.follows_links() { self.graph.root(at, reg) } else { (reg, false) };
        let (variable, is_param) = (self.variable(root)?, self.references.contains(&root));
        let (here, is_update) = (Some(Use(at, variable)), self.is_named(root) && self.updates.explains(at, root));
        let reuse = match role {
            Role::Refilled if !is_link => Some(Reuse::Array),
            Role::Emptied if !is_link => Some(Reuse::KindOfArray),
            _ => role.overwrites().then_some(Reuse::Nothing),
        };
        let reads = reuse.is_none() && role != Role::Probed;
        let is_rebound = is_param && role.assigns();
        let usage = Usage {
            first: here,
            exposed: here.filter(|_| reads && !self.updates.is_seed_test(at)),
            is_read: reads && !is_update,
            is_written: (role.assigns() || role.changes_array()) && !is_update && !is_rebound
                || is_param && self.is_touch(at, role),
            is_probed: role == Role::Probed,
            is_rebound,
            reuse: reuse.unwrap_or_default(),
            ..Usage::default()
        };
        self.note(variable, &usage, assigned);
        (reuse.is_some() && !is_rebound && !matches!(role, Role::WrittenOnJump | Role::MaybeWritten))
            .then_some(variable)
    }

    /// Whether an element is read only so as to make it.
    fn is_touch(&self, at: usize, role: Role) -> bool {
        role == Role::Indexed && self.updates.only_touches(at)
    }

    /// Says whether the function can return.
    fn call(&mut self, at: usize, call: &FunctionCall, assigned: &mut Assigned) -> Option<bool> {
        let (callee, function) =
            (self.summaries.of_function(call.function), &self.graph.program.functions[call.function]);
        self.summaries.effort.spend(callee.variables.len() + callee.assigned.as_ref().map_or(0, Assigned::len))?;
        let mut refilled = Vec::new();
        for ((&arg, &param), _) in
            call.args.iter().zip(function.params()).zip(&function.by_reference).filter(|(_, lent)| **lent)
        {
            let ((root, is_link), param) = (self.graph.root(at, arg), Variable::Register(param));
            let Some(variable) = self.variable(root) else { continue };
            let (usage, here) = (callee.variables.get(&param).cloned().unwrap_or_default(), Some(Use(at, variable)));
            let lent = Usage {
                first: here,
                exposed: here.filter(|_| is_link || usage.exposed.is_some()),
                is_read: true,
                is_written: usage.is_changed(),
                is_probed: usage.is_probed,
                reuse: if is_link { Reuse::Nothing } else { usage.reuse },
                ..Usage::default()
            };
            self.note(variable, &lent, assigned);
            let is_assigned = callee.assigned.as_ref().is_some_and(|assigned| assigned.contains(&param));
            refilled.extend((is_assigned && !is_link && !usage.is_rebound).then_some(variable));
        }
        let program = self.graph.program;
        let is_global = |variable: &Variable| matches!(*variable, Variable::Register(reg) if !program.is_local(reg));
        for (&variable, usage) in
            callee.variables.iter().filter(|(variable, _)| is_global(variable) || **variable == Variable::Groups)
        {
            self.note(variable, usage, assigned);
        }
        self.summary.obstacle = self.summary.obstacle.take().or_else(|| callee.obstacle.clone());
        self.summary.effects |= callee.effects;
        // The groups of a match in a function end with its call.
        assigned.extend(callee.assigned.iter().flatten().copied().filter(is_global).chain(refilled));
        Some(callee.assigned.is_some())
    }
}
