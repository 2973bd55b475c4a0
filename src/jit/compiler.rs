//! Compiles a region together with the functions that it calls.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::calls::Calls;
use super::kinds::{Form, Kinds};
use super::lower::{Surroundings, lower};
use super::machine::Machine;
use super::profile::Profile;
use super::region::Region;
use super::runtime::{MOST_NUMBER_PARAMS, Runtime, Unit};
use crate::analysis::Graph;
use crate::bytecode::{Bytecode, Instr, Procedure, Reg};
use crate::vm::Core;

pub struct Compiler {
    machine: Machine,
    /// Machine code holds its address.
    cancelled: Option<Arc<AtomicBool>>,
}

/// The function that a procedure is, if it is one.
fn function_of(profile: &Profile, procedure: usize) -> Option<usize> {
    if let Procedure::Function(function) = profile.procedures[procedure].procedure { Some(function) } else { None }
}

pub fn is_fresh(runtime: &Runtime, profile: &Profile, entry: usize) -> bool {
    let is_current = |&(procedure, revision): &(usize, u32)| profile.procedures[procedure].revision == revision;
    let needs_frame = |callee: &usize| runtime.framed.borrow().contains(callee);
    let entries = runtime.entries.borrow();
    entries
        .get(&entry)
        .is_some_and(|unit| unit.revisions.iter().all(is_current) && !unit.callees.iter().any(needs_frame))
}

fn number_params(program: &Bytecode, profile: &Profile, entry: usize) -> Vec<(Reg, Form)> {
    let function = function_of(profile, profile.procedure_at(entry)).map(|function| &program.functions[function]);
    let params = function.filter(|function| function.entry.index() == entry).map_or(&[][..], |it| it.params());
    let numbers = params.iter().filter_map(|&param| Some((param, profile.kinds_at(entry, param).form()?)));
    numbers.take(MOST_NUMBER_PARAMS).collect()
}

/// A unit as its callers must know it, before it has code.
fn declare(program: &Bytecode, profile: &Profile, calls: &Calls, entry: usize) -> Unit {
    let procedure = profile.procedure_at(entry);
    let returned = |at: usize| match program.code()[at] {
        Instr::Return { src } => profile.seen(at).map(|seen| seen.operand(src)),
        _ => None,
    };
    let results: Kinds = profile.procedures[procedure].code.clone().filter_map(returned).collect();
    let mut others = calls.reach(profile, procedure);
    others.remove(&procedure);
    Unit {
        address: Default::default(),
        code: Default::default(),
        most_work: Default::default(),
        params: number_params(program, profile, entry),
        result: results.form(),
        callees: others.iter().filter_map(|&callee| function_of(profile, callee)).collect(),
        uses_frames: calls.framed.contains(&procedure),
        revisions: others.iter().chain([&procedure]).map(|&it| (it, profile.procedures[it].revision)).collect(),
    }
}

/// A region, with the functions that it calls and that have no fresh code.
pub struct Batch {
    calls: Calls,
    /// By their entries.
    pub regions: BTreeMap<usize, Region>,
}

impl Batch {
    pub fn new(program: &Bytecode, profile: &Profile, runtime: &Runtime, root: usize) -> Self {
        let calls = Calls::new(program, profile, profile.procedure_at(root), &runtime.framed.borrow());
        let callees: BTreeSet<_> =
            calls.callees.values().flatten().map(|&it| profile.procedures[it].code.start).collect();
        let stale = callees.into_iter().filter(|&entry| !is_fresh(runtime, profile, entry)).chain([root]);
        let regions =
            stale.map(|entry| (entry, Region::new(program, entry, |at| profile.seen(at).is_some()))).collect();
        Self { calls, regions }
    }
}

impl Compiler {
    pub fn new(core: &Core) -> Option<Self> {
        Some(Self { machine: Machine::new().ok()?, cancelled: core.settings.limits.cancelled.clone() })
    }

    pub fn compile(&mut self, core: &Core, profile: &Profile, runtime: &Runtime, batch: &Batch) -> Option<()> {
        let (program, Batch { calls, regions }) = (core.program, batch);
        let batch: BTreeMap<_, _> =
            regions.keys().map(|&entry| (entry, Rc::new(declare(program, profile, calls, entry)))).collect();
        let mut units = runtime.entries.borrow().clone();
        // A loop's stale code would otherwise be entered again and again, and keep the run from the new.
        let is_replaced = |at: usize| batch.keys().any(|&new| profile.procedure_at(new) == profile.procedure_at(at));
        units.retain(|&at, _| !is_replaced(at) || is_fresh(runtime, profile, at));
        units.extend(batch.iter().map(|(&entry, unit)| (entry, unit.clone())));

        for (&entry, unit) in &batch {
            let procedure = &profile.procedures[profile.procedure_at(entry)];
            let graph = Graph::new(program, procedure.procedure, procedure.code.clone());
            let region = &regions[&entry];
            let surroundings = Surroundings {
                core,
                profile,
                runtime,
                calls,
                units: &units,
                layout: self.machine.layout,
                cancelled: self.cancelled.as_deref(),
            };
            let function = lower(surroundings, self.machine.convention(), &graph, region, entry);
            let code = self.machine.compile(function)?;
            runtime.frame_bits.update(|bits| bits.max(code.frame_bytes.next_power_of_two().ilog2()));
            let calls_any = region.order.iter().any(|&at| matches!(program.code()[at], Instr::Call { .. }));
            unit.most_work.set(if calls_any || !region.loops.is_empty() { usize::MAX } else { region.order.len() });
            unit.address.set(code.memory.as_ptr().expose_provenance());
            unit.code.replace(Some(code));
        }
        runtime.units.borrow_mut().extend(batch.into_values());
        runtime.entries.replace(units);
        Some(())
    }
}
