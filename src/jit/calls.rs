//! Decides which calls need no frame in the VM.

use std::cell::LazyCell;
use std::collections::{BTreeMap, BTreeSet};

use super::kinds::Kinds;
use super::profile::{Profile, Seen};
use super::region::is_interpreted;
use crate::bytecode::{Bytecode, Effects, FunctionCall, Instr, Procedure, Reg, Special, effects};

/// How a call without a frame passes an argument.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Passing {
    Copy,
    /// The same, where an array, a link or an unset value would have to be lent.
    Scalar,
    /// As a link to its register.
    Lent,
    /// As the link that it is.
    Link,
}

/// Whether the instruction's handler may add frames to the VM, or look at them.
pub fn needs_frames(program: &Bytecode, instr: &Instr) -> bool {
    program.effects(instr).intersects(effects![CALLS_ANY, ORDERS, CATCHES, OPENS_LOOP])
        || matches!(instr, Instr::SaveGroups | Instr::Step | Instr::Forecast { .. })
}

/// Procedures go by their index in the [`Profile`].
pub struct Calls {
    /// For each call that needs no frame: its callee, and how it passes each argument.
    frameless: BTreeMap<usize, (usize, Vec<Passing>)>,
    /// The callees of each procedure that has been looked at, with frames too.
    pub callees: BTreeMap<usize, BTreeSet<usize>>,
    /// Those that need a frame, and may add more.
    pub framed: BTreeSet<usize>,
}

fn procedure_of(program: &Bytecode, profile: &Profile, function: usize) -> usize {
    profile.procedure_at(program.functions[function].entry.index())
}

/// Whether the procedure can never be running twice, so that its locals stay where they are.
fn is_never_reentered(program: &Bytecode, profile: &Profile, procedure: usize) -> bool {
    if !matches!(profile.procedures[procedure].procedure, Procedure::Function(_)) {
        return true;
    }
    let may_sort = if program.mentions(Special::Procinfo) { Effects::ORDERS } else { Effects::empty() };
    let (mut reached, mut pending) = (BTreeSet::new(), vec![procedure]);
    while let Some(caller) = pending.pop() {
        for instr in &program.code()[profile.procedures[caller].code.clone()] {
            if program.effects(instr).intersects(Effects::CALLS_ANY | may_sort) {
                return false;
            }
            if let Instr::Call { site, .. } = *instr {
                let callee = procedure_of(program, profile, program.function_calls[site].function);
                pending.extend(reached.insert(callee).then_some(callee));
            }
        }
    }
    !reached.contains(&procedure)
}

fn passing(kinds: Kinds, stays: impl FnOnce() -> bool) -> Option<Passing> {
    let lendable = Kinds::ARRAY | Kinds::UNSET;
    if !kinds.intersects(lendable | Kinds::LINK) {
        Some(Passing::Scalar)
    } else if lendable.contains(kinds) {
        stays().then_some(Passing::Lent)
    } else {
        (Kinds::NEAR_LINK | Kinds::FAR_LINK).contains(kinds).then_some(Passing::Link)
    }
}

/// `None` if the call needs a frame for its own sake.
fn passings(
    program: &Bytecode,
    site: &FunctionCall,
    seen: &Seen,
    locals_stay: impl Fn() -> bool,
) -> Option<Vec<Passing>> {
    let stays = |arg: Reg| program.is_global(arg.index()) || program.is_local(arg) && locals_stay();
    let args = site.args.iter().zip(&program.functions[site.function].by_reference);
    let each = |(&arg, &is_lent)| if is_lent { passing(seen.operand(arg), || stays(arg)) } else { Some(Passing::Copy) };
    args.map(each).collect::<Option<_>>().filter(|_| !seen.is_erratic() && !program.is_metered)
}

impl Calls {
    /// Looks at every call that has been seen to follow from `root`. The functions in `framed` get frames in any case.
    pub fn new(program: &Bytecode, profile: &Profile, root: usize, framed: &BTreeSet<usize>) -> Self {
        let mut calls = Self { frameless: BTreeMap::new(), callees: BTreeMap::new(), framed: BTreeSet::new() };
        let mut framed: BTreeSet<_> = framed.iter().map(|&function| procedure_of(program, profile, function)).collect();
        let mut pending = vec![root];
        while let Some(procedure) = pending.pop() {
            if calls.callees.contains_key(&procedure) {
                continue;
            }
            let mut callees = BTreeSet::new();
            let locals_stay = LazyCell::new(|| is_never_reentered(program, profile, procedure));
            for at in profile.procedures[procedure].code.clone() {
                let instr = &program.code()[at];
                let Some(seen) = profile.seen(at).filter(|_| !is_interpreted(instr)) else { continue };
                let can_be_frameless = if let Instr::Call { site, .. } = *instr {
                    let site = &program.function_calls[site];
                    let callee = procedure_of(program, profile, site.function);
                    if profile.procedures[callee].is_too_large {
                        framed.insert(procedure);
                        continue;
                    }
                    callees.insert(callee);
                    let passings = passings(program, site, seen, || *locals_stay);
                    passings.map(|passings| calls.frameless.insert(at, (callee, passings))).is_some()
                } else {
                    !needs_frames(program, instr)
                };
                framed.extend((!can_be_frameless).then_some(procedure));
            }
            pending.extend(&callees);
            calls.callees.insert(procedure, callees);
        }
        // A frame cannot be added above one that is missing, so the need for one spreads to the callers.
        loop {
            let lost: Vec<_> = calls.frameless.extract_if(.., |_, (callee, _)| framed.contains(callee)).collect();
            if lost.is_empty() {
                return Self { framed, ..calls };
            }
            framed.extend(lost.iter().map(|&(at, _)| profile.procedure_at(at)));
        }
    }

    pub fn frameless(&self, at: usize) -> Option<(usize, &[Passing])> {
        self.frameless.get(&at).map(|(callee, passings)| (*callee, &passings[..]))
    }

    /// The procedures that calls without frames lead to from this one.
    pub fn reach(&self, profile: &Profile, procedure: usize) -> BTreeSet<usize> {
        let (mut reached, mut pending) = (BTreeSet::new(), vec![procedure]);
        while let Some(caller) = pending.pop() {
            let callees = self.frameless.range(profile.procedures[caller].code.clone());
            pending.extend(callees.map(|(_, &(callee, _))| callee).filter(|&callee| reached.insert(callee)));
        }
        reached
    }
}
