//! Translates a region to Cranelift's instructions, in one pass.
//!
//! Numbers stay in the processor until something needs them in the VM's registers. Each instruction is an *attempt*:
//! its guards come before its effects, so that when one fails, a handler or the interpreter can do all of it instead.

mod arithmetic;
mod branches;
mod calls;
mod elements;
mod emit;
mod exits;
mod flow;
mod handlers;
mod joining;
mod numbers;
mod record;
mod select;
mod state;
mod text;
mod values;

use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::atomic::AtomicBool;

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, Function, StackSlot, UserFuncName, Value};
use cranelift_codegen::isa::CallConv;
use foldhash::HashMap;

use self::emit::{Emitter, signature};
use self::exits::Exits;
use self::flow::Flow;
pub use self::select::is_inline;
use self::select::text_operand;
use self::state::{Held, Slot, State};
use super::calls::Calls;
use super::kinds::Kinds;
use super::profile::{Profile, Seen};
use super::region::Region;
use super::runtime::{MOST_NUMBER_PARAMS, Runtime, Unit};
use crate::analysis::{Graph, Liveness};
use crate::bytecode::{Bytecode, Effects, Instr, Reg, RegisterKind};
use crate::value::layout::Layout;
use crate::vm::Core;

/// All that code is made from, besides its own procedure.
#[derive(Clone, Copy)]
pub struct Surroundings<'c> {
    /// Its registers stay where they are, so code holds their address.
    pub core: &'c Core<'c>,
    pub profile: &'c Profile,
    pub runtime: &'c Runtime,
    pub calls: &'c Calls,
    pub units: &'c HashMap<usize, Rc<Unit>>,
    pub layout: Layout,
    pub cancelled: Option<&'c AtomicBool>,
}

/// What holds throughout the procedure.
struct Facts<'c> {
    graph: &'c Graph<'c>,
    liveness: Liveness<'c>,
    /// The locals that are live before each instruction of the region and each that follows one. If it is missing, all are.
    live: HashMap<usize, BTreeSet<Reg>>,
    locals: BTreeSet<Reg>,
    /// Locals whose value matters for as long as they hold it, even if nothing reads it.
    watched: BTreeSet<Reg>,
    /// Some instruction reaches variables by name, and may link to them.
    has_symbols: bool,
}

/// The instruction that is being translated.
struct Attempt<'c> {
    at: usize,
    seen: &'c Seen,
    before: State,
    /// Where its guards go when they fail, once it has any.
    fallback: Option<Block>,
    /// They are expected to fail now and then, so the fallback calls the handler and stays in machine code.
    stays: bool,
}

struct Lowering<'c, 'f> {
    around: Surroundings<'c>,
    program: &'c Bytecode,
    facts: &'c Facts<'c>,
    region: &'c Region,
    unit: &'c Unit,
    code: Emitter<'f>,
    /// The arguments that are not the script's.
    vm: Value,
    room: Value,
    state: State,
    attempt: Attempt<'c>,
    flow: Flow,
    exits: Exits,
    record_cache: Option<StackSlot>,
}

impl<'c> Facts<'c> {
    fn new(graph: &'c Graph<'c>, region: &Region) -> Self {
        let (program, liveness) = (graph.program, Liveness::new(graph));
        let reached = region.order.iter().flat_map(|&at| program.successors(at).chain([at])).chain([graph.code.start]);
        let blocks: BTreeSet<_> = reached.map(|at| graph.block_of(at)).collect();
        let live = blocks.into_iter().flat_map(|block| liveness.live_in_block(block)).collect();
        let used = graph.code.clone().flat_map(|at| graph.registers(at)).map(|(reg, _)| reg);
        let locals: BTreeSet<_> = used.filter(|&reg| program.is_local(reg)).chain(graph.params().to_vec()).collect();
        let releases = graph.code.clone().filter(|&at| matches!(graph.instr(at), Instr::Release { .. }));
        let released = releases.flat_map(|at| program.arguments_of(graph.instr(at)));
        let watched =
            if program.is_metered { locals.clone() } else { released.chain(graph.params()).copied().collect() };
        let has_symbols = program.code().iter().any(|instr| program.effects(instr).contains(Effects::ANY_VARIABLE));
        Self { graph, liveness, live, locals, watched, has_symbols }
    }

    fn is_live(&self, at: usize, reg: Reg) -> bool {
        !self.graph.program.is_local(reg) || self.live.get(&at).is_none_or(|live| live.contains(&reg))
    }

    /// What is known at `at` from the bytecode alone.
    fn least_state(&self, at: usize) -> State {
        let junk = self.locals.iter().filter(|&&reg| !self.is_live(at, reg) && !self.watched.contains(&reg));
        State {
            held: junk.map(|&reg| (reg, Held { slot: Slot::Junk, ..Held::default() })).collect(),
            record_alias: None,
        }
    }
}

pub fn lower(around: Surroundings, convention: CallConv, graph: &Graph, region: &Region, entry: usize) -> Function {
    let params = [I64; 2 + MOST_NUMBER_PARAMS];
    let mut function =
        Function::with_name_signature(UserFuncName::default(), signature(convention, &params, &[I64; 2]));
    let (facts, mut code) = (Facts::new(graph, region), Emitter::new(&mut function));
    let start = code.new_block();
    let [vm, room, numbers @ ..] = params.map(|kind| code.add_param(start, kind));
    code.switch_to(start);
    let mut lowering = Lowering {
        around,
        program: graph.program,
        facts: &facts,
        region,
        unit: &around.units[&entry],
        vm,
        room,
        state: facts.least_state(entry),
        attempt: Attempt {
            at: entry,
            seen: around.profile.unknown(),
            before: State::default(),
            fallback: None,
            stays: false,
        },
        flow: Flow::default(),
        record_cache: None,
        exits: Exits::new(&mut code),
        code,
    };
    lowering.receive_numbers(&numbers);
    lowering.open_record_cache();
    lowering.open_loops();
    lowering.go_to(entry);
    for &at in &region.order {
        if lowering.arrive_at(at) {
            lowering.instruction(at);
        }
    }
    lowering.finish_exits();
    function
}

impl<'c> Lowering<'c, '_> {
    fn begin_attempt(&mut self, at: usize) -> Attempt<'c> {
        let seen = self.around.profile.seen(at).unwrap_or(self.around.profile.unknown());
        let attempt = Attempt { at, seen, before: self.state.clone(), fallback: None, stays: false };
        std::mem::replace(&mut self.attempt, attempt)
    }

    fn instruction(&mut self, at: usize) {
        let instr = self.facts.graph.instr(at);
        if let Some(alias) = self.state.record_alias.filter(|&alias| text_operand(self.program, instr) != Some(alias))
            && self.facts.liveness.locals(at).iter().any(|&(reg, _)| reg == alias)
        {
            self.own_record();
        }
        self.begin_attempt(at);
        let ending = self.translate(instr).unwrap_or_else(|| self.call_handler());
        let after = self.state.clone();
        self.end(ending);
        let Some(fallback) = self.attempt.fallback.take() else { return };
        self.code.switch_to(fallback);
        self.state = std::mem::take(&mut self.attempt.before);
        if self.attempt.stays {
            let ending = self.call_handler();
            self.check_result(&after);
            self.end(ending);
        } else {
            self.resume_at(at, true);
        }
    }

    /// Fills another block, and then goes on as before.
    fn aside(&mut self, block: Block, fill: impl FnOnce(&mut Self)) {
        let (current, state) = (self.code.block(), self.state.clone());
        self.code.switch_to(block);
        fill(self);
        self.code.switch_to(current);
        self.state = state;
    }

    /// Adds guards that are no part of an instruction. If one fails, the interpreter goes on at `at`.
    fn check<T>(&mut self, at: usize, guards: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.begin_attempt(at);
        let result = guards(self);
        let Attempt { before, fallback, .. } = std::mem::replace(&mut self.attempt, outer);
        if let Some(fallback) = fallback {
            self.aside(fallback, |this| {
                this.state = before;
                this.resume_at(at, false);
            });
        }
        result
    }

    fn fallback(&mut self) -> Block {
        *self.attempt.fallback.get_or_insert_with(|| self.code.new_cold_block())
    }

    fn guard(&mut self, condition: Value) {
        let fallback = self.fallback();
        self.code.unless(condition, fallback);
    }

    fn constant(&self, reg: Reg) -> Option<&'c crate::value::Value> {
        (self.program.kind_of(reg) == RegisterKind::Constant).then(|| &self.around.core.memory[reg])
    }

    /// What the operand is likely to hold.
    fn kinds(&self, reg: Reg) -> Kinds {
        let seen = self.attempt.seen.operand(reg);
        match self.constant(reg) {
            Some(constant) => Kinds::of(constant, &self.around.core.memory),
            None if !self.state.is_number(reg) => seen,
            None if seen.intersects(Kinds::NUMBER) => seen & Kinds::NUMBER,
            None => Kinds::NUMBER,
        }
    }

    /// `None` if code for just the wanted kinds would be of no use.
    fn expect_kinds(&mut self, likely: Kinds, wanted: Kinds) -> Option<()> {
        self.attempt.stays |= !wanted.contains(likely);
        likely.intersects(wanted).then_some(())
    }

    fn expect(&mut self, operands: &[Reg], wanted: Kinds) -> Option<()> {
        operands.iter().try_for_each(|&reg| self.expect_kinds(self.kinds(reg), wanted))
    }
}
