//! The plan for a program whose records can be divided among threads.

use std::collections::{BTreeMap, BTreeSet};

use super::Cause;
use crate::analysis::Claim;
use crate::analysis::usage::Reuse;
use crate::bytecode::ArithOp::{Add, Sub};
use crate::bytecode::{Guard, Reg, Update};
use crate::source::Span;
use crate::value::Value;

/// The part that each global of the rules plays when chunks of records run side by side.
#[derive(Default)]
pub struct Division {
    /// Only read. The flag says that nothing could notice an element that reading creates.
    pub shared: BTreeMap<String, bool>,
    pub scratch: BTreeMap<String, Scratch>,
    pub totals: BTreeMap<String, Total>,
    /// Those that are none of these. Workers start each chunk from a guess at them, which the main thread checks.
    pub carried: Vec<Carried>,
    /// What workers take for granted in place of tests. Each is named by its number in an `Expect`.
    pub claims: Vec<Claim>,
    /// The names of the variables in them.
    pub claimed: BTreeSet<String>,
    /// The division holds only once `NR == FNR` is false.
    pub leaves_out_first_file: bool,
    /// It holds only once so many records of the file have been read.
    pub leaves_out_records: f64,
    /// It holds only while tests that stay the same throughout a file come out in one way.
    pub leaves_out_files: bool,
    /// The rules read `NR` or `FNR`, so a chunk must know how many records came before it.
    pub needs_counts: bool,
    /// They read `NR`, which ties a file to those before it unless it starts again in each.
    pub reads_nr: bool,
    /// What happens in a file depends in some other way on the files before it, or on its place among them.
    pub ties_files: bool,
    pub prints: bool,
    pub writes_files: bool,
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

/// A variable that a record may read as an earlier one left it.
#[derive(Clone)]
pub struct Carried {
    pub reg: Reg,
    /// In quotes, or the words for a register that the script does not name.
    pub name: String,
    pub span: Span,
}

impl Carried {
    pub fn cause(&self) -> Cause {
        let more = if self.name.starts_with('`') { ", which carries over from one record to the next" } else { "" };
        (format!("{}{more}", self.name), self.span)
    }
}

fn listed<'n>(names: impl Iterator<Item = &'n String>) -> String {
    names.map(|name| format!("`{name}`")).collect::<Vec<_>>().join(", ")
}

impl Division {
    /// Whether the main thread runs records amid those of the workers.
    pub fn is_checked(&self) -> bool {
        !self.carried.is_empty() || !self.claims.is_empty()
    }

    pub fn describe(&self) -> String {
        let mut clauses = Vec::new();
        if !self.totals.is_empty() {
            let only = if self.is_checked() { "" } else { "only " };
            clauses.push(format!("the rules {only}aggregate, into {}", listed(self.totals.keys())));
        }
        if !self.claims.is_empty() {
            clauses.push(format!(
                "a record goes to the main thread if it may change a test of {}",
                listed(self.claimed.iter())
            ));
        }
        if !self.carried.is_empty() {
            let names: BTreeSet<_> = self.carried.iter().map(|carried| carried.name.as_str()).collect();
            clauses.push(format!("each chunk starts from a guess at {}", Vec::from_iter(names).join(", ")));
        }
        let class = match &clauses[..] {
            [] => "class 1, parallel: no record depends on another".to_owned(),
            _ => format!("class 2, parallel: {}", clauses.join("; ")),
        };
        let conditions = [
            (self.leaves_out_first_file, ", once NR == FNR is over"),
            (self.leaves_out_files, ", but not in a file that fills what the rules read"),
        ];
        conditions.iter().filter(|(holds, _)| *holds).fold(class, |words, (_, more)| words + more)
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
    /// Whether it is a minimum or a maximum.
    pub fn is_compared(&self) -> bool {
        self.updates.iter().any(|update| matches!(update, Update::Keep { .. }))
    }

    pub fn is_numeric(&self) -> bool {
        self.updates.iter().all(|update| matches!(update, Update::Arith(_)))
    }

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
