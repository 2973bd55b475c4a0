//! Decides whether the records can be divided among threads. When in doubt, they cannot.

use std::collections::{BTreeMap, HashMap};

use super::arrays::ArrayUse;
use super::flow::{GROUPS, Summary};
use super::{Callees, walk};
use crate::bytecode::{Special, Update};
use crate::options::CompileOptions;
use crate::source::Span;
use crate::syntax::ast::{CompareOp, Expr, ExprKind, Pattern, Program, Rule};

pub enum Plan {
    Parallel(Division),
    /// `cause` is the variable or statement that ties each record to those before it.
    Sequential {
        cause: String,
        span: Span,
    },
}

/// The part that each global of the rules plays when chunks of records run side by side.
#[derive(Default)]
pub struct Division {
    /// Only read. The flag says that nothing could notice an element that reading creates.
    pub shared: BTreeMap<String, bool>,
    /// Assigned in each record before it is read, so only the last value matters. The flag says it may be an array.
    pub scratch: BTreeMap<String, bool>,
    /// Only updated, in these ways and under so many subscripts.
    pub totals: BTreeMap<String, Vec<(Update, usize)>>,
    /// The first rule is `NR == FNR`, and the division holds only once that is false.
    pub leaves_out_first_rule: bool,
    /// The rules read `NR` or `FNR`, so a chunk must know how many records came before it.
    pub needs_counts: bool,
    /// The program has `BEGINFILE` or `ENDFILE`.
    pub has_file_rules: bool,
    /// What happens in a file depends on the files before it, or on its place among them.
    pub ties_files: bool,
    pub prints: bool,
    /// The rules have `exit` or `nextfile`.
    pub stops_early: bool,
}

impl Division {
    pub fn describe(&self) -> String {
        let totals: Vec<_> = self.totals.keys().map(|name| format!("`{name}`")).collect();
        let class = match &totals[..] {
            [] => "class 1, parallel: no record depends on another".to_owned(),
            _ => format!("class 2, parallel: the rules only aggregate, into {}", totals.join(", ")),
        };
        class + if self.leaves_out_first_rule { ", once NR == FNR is over" } else { "" }
    }
}

pub fn plan(program: &Program, options: &CompileOptions) -> Plan {
    let callees = Callees::new(program, options);
    let plan = plan_for(&program.rules, program, &callees);
    if matches!(plan, Plan::Sequential { .. })
        && program.rules.first().is_some_and(is_for_first_file)
        && let Plan::Parallel(division) = plan_for(&program.rules[1..], program, &callees)
    {
        return Plan::Parallel(Division { leaves_out_first_rule: true, ties_files: true, ..division });
    }
    plan
}

fn is_for_first_file(rule: &Rule) -> bool {
    let Pattern::When(Expr { kind: ExprKind::Compare { op: CompareOp::Eq, left, right }, .. }) = &rule.pattern else {
        return false;
    };
    let (ExprKind::Var(left), ExprKind::Var(right)) = (&left.kind, &right.kind) else { return false };
    matches!((left.as_str(), right.as_str()), ("NR", "FNR") | ("FNR", "NR"))
}

fn plan_for(rules: &[Rule], program: &Program, callees: &Callees) -> Plan {
    let arrays = ArrayUse::infer(program, callees);
    let summary = Summary::of_rules(rules, program, callees, &arrays);
    let mentions = Mentions::count(program);
    if let Some((cause, span)) = summary.obstacle.clone().or_else(|| hidden_obstacle(&summary, &mentions, program)) {
        return Plan::Sequential { cause, span };
    }
    let prints = summary.prints || callees.options.auto_print;
    let (stops_early, has_file_rules) =
        (summary.stops_early, !program.begin_file.is_empty() || !program.end_file.is_empty());
    let ties_files =
        stops_early || has_file_rules || ["NR", "ARGIND"].iter().any(|name| summary.globals.contains_key(*name));
    let mut division = Division { prints, stops_early, has_file_rules, ties_files, ..Division::default() };
    for (name, usage) in summary.globals {
        let is_changed = usage.is_written || !usage.updates.is_empty();
        let sequential = |cause| Plan::Sequential { cause, span: usage.exposed_at.unwrap_or_default() };
        match Special::named(&name, callees.options) {
            _ if name == GROUPS && usage.exposed_at.is_none() => {}
            _ if name == GROUPS => return sequential("a group, which may be from an earlier record".to_owned()),
            Some(Special::Nf) => {}
            Some(Special::Nr | Special::Fnr) if !is_changed => division.needs_counts = true,
            Some(Special::Rt) if !is_changed => {}
            Some(special) if is_changed && !matches!(special, Special::Rstart | Special::Rlength) => {
                return sequential(format!("an assignment to `{name}`"));
            }
            _ if !is_changed => _ = division.shared.insert(name.clone(), mentions.is_only_indexed(&name)),
            _ if usage.exposed_at.is_none() => {
                _ = division.scratch.insert(name.clone(), arrays.may_be_array(None, &name))
            }
            None if !usage.is_read && !usage.is_written && go_together(&usage.updates) => {
                drop(division.totals.insert(name, usage.updates))
            }
            _ => return sequential(format!("`{name}`, which carries over from one record to the next")),
        }
    }
    Plan::Parallel(division)
}

/// Whether none of the updates can change what kind of value another one meets.
fn go_together(updates: &[(Update, usize)]) -> bool {
    let family = |update: Update| match update {
        Update::Touch => None,
        Update::Arith(_) => Some(0),
        Update::Assign | Update::Keep { .. } => Some(1),
        Update::Append => Some(2),
        Update::Push => Some(3),
    };
    let families: Vec<_> = updates.iter().filter_map(|&(update, _)| family(update)).collect();
    families.windows(2).all(|pair| pair[0] == pair[1]) && updates.windows(2).all(|pair| pair[0].1 == pair[1].1)
}

/// Ways in which the rules touch state without naming it.
fn hidden_obstacle(summary: &Summary, mentions: &Mentions, program: &Program) -> Option<(String, Span)> {
    if summary.loops_over_keys && mentions.all.contains_key("PROCINFO") {
        return Some(("a loop whose order `PROCINFO` may decide".to_owned(), Span::default()));
    }
    let mut group = None;
    let later = [&program.begin_file, &program.end_file, &program.end].into_iter().flatten().flatten();
    for stmt in later.chain(program.functions.iter().flat_map(|function| &function.body)) {
        walk::each_in_stmt(stmt, &mut |expr| {
            group = group.or(matches!(expr.kind, ExprKind::Capture(_)).then_some(expr.span))
        });
    }
    group.map(|span| ("a group that is read outside the rules".to_owned(), span))
}

/// How often each name occurs in the whole program, and how often as the array of a subscript.
#[derive(Default)]
struct Mentions<'a> {
    all: HashMap<&'a str, usize>,
    indexed: HashMap<&'a str, usize>,
}

impl<'a> Mentions<'a> {
    fn count(program: &'a Program) -> Self {
        let mut mentions = Self::default();
        let mut nested = Vec::new();
        walk::each_in_program(program, &mut |expr| match &expr.kind {
            ExprKind::Var(name) => *mentions.all.entry(name).or_default() += 1,
            ExprKind::Index { base, .. } | ExprKind::In { array: base, .. }
                if !matches!(base.kind, ExprKind::Var(_)) =>
            {
                nested.extend(walk::root_variable(base));
            }
            ExprKind::Index { .. } => {
                *mentions.indexed.entry(walk::root_variable(expr).unwrap_or_default()).or_default() += 1
            }
            _ => {}
        });
        nested.into_iter().for_each(|name| _ = mentions.indexed.remove(name));
        mentions
    }

    fn is_only_indexed(&self, name: &str) -> bool {
        self.indexed.contains_key(name) && self.all.get(name) == self.indexed.get(name)
    }
}
