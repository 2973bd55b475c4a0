//! The plan for a program whose records can be divided among threads.

use std::collections::BTreeMap;

use crate::analysis::usage::Reuse;
use crate::bytecode::ArithOp::{Add, Sub};
use crate::bytecode::{Guard, Update};
use crate::source::Span;
use crate::value::Value;

/// The part that each global of the rules plays when chunks of records run side by side.
#[derive(Default)]
pub struct Division {
    /// Only read. The flag says that nothing could notice an element that reading creates.
    pub shared: BTreeMap<String, bool>,
    pub scratch: BTreeMap<String, Scratch>,
    pub totals: BTreeMap<String, Total>,
    /// The division holds only once `NR == FNR` is false.
    pub leaves_out_first_file: bool,
    /// The rules read `NR` or `FNR`, so a chunk must know how many records came before it.
    pub needs_counts: bool,
    /// They read `NR`, which ties a file to those before it unless it starts again in each.
    pub reads_nr: bool,
    /// What happens in a file depends in some other way on the files before it, or on its place among them.
    pub ties_files: bool,
    pub prints: bool,
    /// The rules have a `for (k in a)`, whose order a function named in `PROCINFO` may decide.
    pub loops_over_keys: bool,
    /// The program calls `typeof`.
    pub shows_types: bool,
    /// What else but output stops separate runs, each on a part of the input, from adding up to one run on all of it.
    pub unmergeable: Option<(String, Span)>,
}

/// A variable that each record assigns before it reads it, so that only the last value matters.
#[derive(Clone, Copy)]
pub struct Scratch {
    pub may_be_array: bool,
    pub(super) reuse: Reuse,
}

/// A variable that the rules only update.
pub struct Total {
    /// Apart from an assignment where `NR == 1`.
    pub updates: Vec<Update>,
    /// The number of subscripts in each of them.
    pub depth: usize,
}

impl Division {
    pub fn describe(&self) -> String {
        let totals: Vec<_> = self.totals.keys().map(|name| format!("`{name}`")).collect();
        let class = match &totals[..] {
            [] => "class 1, parallel: no record depends on another".to_owned(),
            _ => format!("class 2, parallel: the rules only aggregate, into {}", totals.join(", ")),
        };
        class + if self.leaves_out_first_file { ", once NR == FNR is over" } else { "" }
    }
}

impl Scratch {
    /// Whether the rules do the same after `old` as after an empty array, which is what a worker starts from.
    pub fn can_follow(self, old: &Value) -> bool {
        match (self.reuse, old.as_array()) {
            (Reuse::Nothing, _) | (Reuse::Array, Some(_)) => true,
            (Reuse::KindOfArray, Some(array)) => !array.is_list(),
            (_, None) => old.is_unset(),
        }
    }
}

impl Total {
    /// The one update that adds the result of a run to the results of the runs before it, if there is one.
    pub fn merged_by(&self) -> Option<Update> {
        let changes = self.updates.iter().filter(|&&update| update != Update::Touch);
        let mut merges = changes.map(|&update| if update == Update::Arith(Sub) { Update::Arith(Add) } else { update });
        match merges.next() {
            None => Some(Update::Touch),
            Some(Update::Arith(op)) if op != Add => None,
            // An element that was only read would pass for a first value.
            Some(Update::Keep { guard: Guard::Missing, .. }) if self.updates.contains(&Update::Touch) => None,
            Some(first) => merges.all(|other| other == first).then_some(first),
        }
    }
}
