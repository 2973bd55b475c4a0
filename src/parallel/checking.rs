//! The main thread's check of what workers have guessed and claimed, as it runs records amid theirs.

use super::WorkerSetup;
use super::combining::size_of_sum;
use super::sharing::Watched;
use crate::analysis::Division;
use crate::bytecode::Reg;
use crate::value::{Key, Portable, Value, perl};
use crate::vm::Core;
use crate::vm::deferred::{Assertion, Knowledge};

/// Leaving a record to the main thread costs about as much as running so many.
pub const RECORDS_PER_TURN: usize = 16;
/// Longer text would be copied too often to be worth a guess.
const MOST_CARRIED_BYTES: usize = 16 << 10;

/// `None` if one is too large.
pub fn carried_values(core: &Core, division: &Division) -> Option<Vec<Portable>> {
    let portable = |value: &Value| {
        (!value.is_array() && value.bytes().len() <= MOST_CARRIED_BYTES).then(|| Portable::new(value).ok())?
    };
    division.carried.iter().map(|carried| portable(&core.memory[carried.reg])).collect()
}

pub struct Checker<'c> {
    division: &'c Division,
    /// All that any worker has claimed so far.
    pub knowledge: Vec<Knowledge>,
    /// Each array whose changes the rules list, with that list.
    lists: &'c [(Reg, Reg)],
    watched: Watched,
    /// The sums that must stay doubles below `ceiling`, and whether each is an array.
    sums: Vec<(Reg, bool)>,
    ceiling: f64,
}

impl<'c> Checker<'c> {
    pub fn new(core: &Core, setup: &WorkerSetup<'c>, ceiling: f64) -> Self {
        let division = setup.division;
        let sums = division
            .totals
            .iter()
            .filter(|(_, total)| core.program.conventions.has_wide_integers && total.is_numeric());
        Self {
            division,
            knowledge: division.claims.iter().map(|&claim| Knowledge::of(core, claim)).collect(),
            lists: setup.forms.for_checking.as_ref().map_or(&[], |checking| &checking.lists),
            // In some files the rules change even those that they otherwise only read.
            watched: Watched::new(core, division, division.leaves_out_files),
            sums: sums.map(|(name, total)| (core.program.globals[name], total.depth > 0)).collect(),
            ceiling,
        }
    }

    pub fn carried_values(&self, core: &Core) -> Option<Vec<Portable>> {
        carried_values(core, self.division)
    }

    pub fn is_right(&self, core: &Core, guess: &[Portable]) -> bool {
        let is_same = |values: Vec<Portable>| values.iter().zip(guess).all(|(value, guess)| value.is_same(guess));
        self.carried_values(core).is_some_and(is_same)
    }

    pub fn set_carried(&self, core: &mut Core, values: &[Portable]) {
        self.division.carried.iter().zip(values).for_each(|(carried, value)| core.set(carried.reg, value.to_value()));
    }

    /// Whether all that workers rely on is still so, after records that the main thread has run.
    pub fn still_holds(&mut self, core: &mut Core, assertion: Option<&Assertion>) -> bool {
        let mut holds = assertion.is_none_or(|Assertion { claim, key, value }| {
            let knowledge = &mut self.knowledge[*claim];
            knowledge.key(core, &key.to_value()).is_ok_and(|key| {
                knowledge.add(core, &key, &value.to_value());
                knowledge.holds(core, &key)
            })
        });
        for &(array, list) in self.lists {
            let keys = core.memory[list].as_array().into_iter().flat_map(|keys| keys.values());
            holds &= keys.into_iter().all(|key| self.holds_for_element(core, array, key));
            core.memory[list].as_array_mut().into_iter().for_each(|keys| keys.clear());
        }
        let mut of_variables = self.knowledge.iter().filter(|knowledge| !knowledge.claim.is_of_element);
        let can_follow = |name: &String| {
            core.global(name).is_none_or(|reg| self.division.scratch[name].can_follow(&core.memory[reg]))
        };
        holds
            && of_variables.all(|knowledge| knowledge.holds(core, &Key::position(0)))
            && self.sums.iter().all(|&(sum, is_array)| is_array || self.is_narrow(&core.memory[sum]))
            && self.watched.changed(core).next().is_none()
            && self.division.scratch.keys().all(can_follow)
    }

    fn holds_for_element(&self, core: &Core, array: Reg, key: &Value) -> bool {
        let mut claims = self.knowledge.iter().filter(|knowledge| knowledge.claim.variable == array);
        let sum = || core.memory[array].as_array().and_then(|sums| sums.get(&perl::key(key)));
        claims.all(|knowledge| knowledge.key(core, key).is_ok_and(|key| knowledge.holds(core, &key)))
            && (!self.sums.contains(&(array, true)) || sum().is_none_or(|sum| self.is_narrow(sum)))
    }

    fn is_narrow(&self, sum: &Value) -> bool {
        size_of_sum(sum).is_some_and(|size| size <= self.ceiling)
    }
}
