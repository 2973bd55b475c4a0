//! Decides whether the records can be divided among threads. When in doubt, they cannot.
//!
//! They can if each global of the rules is one of three things: shared, scratch or a total. See [`Division`].

mod division;
mod tables;
#[cfg(test)]
mod tests;

use std::collections::HashSet;

pub use division::{Division, Total};

use self::division::Scratch;
use super::arrays::ArrayUse;
use super::callees::Callees;
use super::flow::{Analysis, Summary, Usage, Variable};
use super::walk;
use crate::bytecode::{Special, Update};
use crate::options::CompileOptions;
use crate::source::Span;
use crate::syntax::ast::{CompareOp, ExprKind, GetlineSource, Pattern, Program, Rule};

pub enum Plan {
    Parallel(Division),
    /// `cause` is the variable or statement that ties each record to those before it.
    Sequential {
        cause: String,
        span: Span,
    },
}

/// The words for something in the program, and its place.
type Cause = (String, Span);

struct Planner<'a> {
    program: &'a Program,
    options: &'a CompileOptions,
    arrays: &'a ArrayUse<'a>,
    analysis: Analysis<'a>,
    only_indexed: HashSet<&'a str>,
}

/// The effort that is worth a chance of threads: about a tenth of a second, which only a huge program needs.
pub const USUAL_EFFORT: usize = 1 << 20;

/// Gives `None` if that takes more than `effort`.
pub fn plan(program: &Program, options: &CompileOptions, effort: usize) -> Option<Plan> {
    let callees = Callees::new(program, options);
    let arrays = ArrayUse::infer(program, &callees);
    if let Some(span) = arrays.symbol_table {
        return Some(Plan::Sequential { cause: "a table of symbols".to_owned(), span });
    }
    let planner = Planner {
        program,
        options,
        arrays: &arrays,
        analysis: Analysis::new(program, &callees, &arrays, effort),
        only_indexed: tables::only_indexed(program, &callees, &arrays),
    };
    let division = planner.divide(&program.rules).or_else(|cause| match program.rules.split_first() {
        Some((first, others)) if is_for_first_file(first) => planner.divide(others).map(|division| Division {
            leaves_out_first_rule: true,
            ties_files: true,
            unmergeable: Some(("a rule for the first file".to_owned(), first.span)),
            ..division
        }),
        _ => Err(cause),
    });
    let plan = division.map_or_else(|(cause, span)| Plan::Sequential { cause, span }, Plan::Parallel);
    (!planner.analysis.has_given_up()).then_some(plan)
}

fn is_for_first_file(rule: &Rule) -> bool {
    let Pattern::When(condition) = &rule.pattern else { return false };
    let ExprKind::Compare { op: CompareOp::Eq, left, right } = &walk::ungrouped(condition).kind else { return false };
    let (ExprKind::Var(left), ExprKind::Var(right)) = (&left.kind, &right.kind) else { return false };
    matches!((left.as_str(), right.as_str()), ("NR", "FNR") | ("FNR", "NR"))
}

impl<'a> Planner<'a> {
    fn divide(&self, rules: &'a [Rule]) -> Result<Division, Cause> {
        let summary = self.analysis.of_rules(rules);
        if let Some(cause) = summary.obstacle.clone().or_else(|| self.earlier_groups(&summary)) {
            return Err(cause);
        }
        let mut division = Division {
            prints: summary.prints || self.options.auto_print,
            loops_over_keys: summary.loops_over_keys,
            shows_types: self.arrays.shows_types,
            ties_files: summary.stops_early || self.has_file_rules(),
            unmergeable: self.unmergeable(&summary),
            ..Division::default()
        };
        for (variable, usage) in &summary.variables {
            if let Variable::Global(name) = variable {
                self.give_part(name, usage, &mut division)?;
            }
        }
        Ok(division)
    }

    fn has_file_rules(&self) -> bool {
        !self.program.begin_file.is_empty() || !self.program.end_file.is_empty()
    }

    /// A worker's groups stay with it, so no code may read them but after a match of its own.
    fn earlier_groups(&self, rules: &Summary) -> Option<Cause> {
        let program = self.analysis.reads_groups.then_some(self.program)?;
        let mut later = [&program.begin_file, &program.end_file, &program.end].into_iter().flatten();
        // Any function may be called by name from those blocks.
        let span = (rules.earlier_groups())
            .or_else(|| later.find_map(|block| self.analysis.of_block(block).earlier_groups()))
            .or_else(|| self.analysis.functions.iter().find_map(Summary::earlier_groups))?;
        Some(("a group, which may be from an earlier record".to_owned(), span))
    }

    fn give_part(&self, name: &str, usage: &Usage, division: &mut Division) -> Result<(), Cause> {
        let (special, span) = (Special::named(name, self.options), usage.exposed_at.unwrap_or_default());
        if matches!(special, Some(Special::Nr | Special::Argind)) {
            division.ties_files = true;
            division.unmergeable = division.unmergeable.take().or(usage.exposed_at.map(|at| (format!("`{name}`"), at)));
        }
        match special {
            Some(Special::Nf) => {}
            Some(special) if usage.is_changed() && !matches!(special, Special::Rstart | Special::Rlength) => {
                return Err((format!("an assignment to `{name}`"), span));
            }
            Some(Special::Nr | Special::Fnr) => division.needs_counts = true,
            Some(Special::Rt) => {}
            _ if !usage.is_changed() => {
                division.shared.insert(name.to_owned(), special.is_none() && self.only_indexed.contains(name));
            }
            _ if usage.exposed_at.is_none() => {
                let may_be_array = self.arrays.may_be_array(None, name);
                division.scratch.insert(name.to_owned(), Scratch { may_be_array, reuse: usage.reuse });
            }
            None if let Some(total) = as_total(usage) => {
                if total.merged_by().is_none() {
                    division.unmergeable.get_or_insert((format!("the way in which `{name}` is updated"), span));
                }
                division.totals.insert(name.to_owned(), total);
            }
            _ => return Err((format!("`{name}`, which carries over from one record to the next"), span)),
        }
        if usage.is_seeded && !division.totals.contains_key(name) {
            division.unmergeable.get_or_insert((format!("`{name}`, which is assigned where `NR` is 1"), span));
        }
        Ok(())
    }

    /// What threads can deal with but separate runs cannot, apart from variables.
    fn unmergeable(&self, rules: &Summary) -> Option<Cause> {
        let causes = [(rules.stops_early, "`exit` or `nextfile`"), (self.has_file_rules(), "`BEGINFILE` or `ENDFILE`")];
        let mut cause = causes.iter().find(|(holds, _)| *holds).map(|&(_, cause)| (cause.to_owned(), Span::default()));
        walk::each_in_program(self.program, &mut |expr| {
            if matches!(expr.kind, ExprKind::Getline { source: GetlineSource::Main, .. }) {
                cause.get_or_insert(("`getline`".to_owned(), expr.span));
            }
        });
        cause
    }
}

/// The variable as a total, if it is only updated, and no update can change the kind of value that another one meets.
fn as_total(usage: &Usage) -> Option<Total> {
    let family = |update: Update| match update {
        Update::Touch => None,
        Update::Arith(_) => Some("numbers"),
        Update::Assign | Update::Keep { .. } => Some("whole values"),
        Update::Append => Some("strings"),
        Update::Push => Some("lists"),
    };
    let all = || usage.updates.iter().copied().chain(usage.is_seeded.then_some((Update::Assign, 0)));
    let families: HashSet<_> = all().filter_map(|(update, _)| family(update)).collect();
    let depth = all().next()?.1;
    let go_together = families.len() <= 1 && all().all(|(_, other)| other == depth);
    let updates = usage.updates.iter().map(|&(update, _)| update).collect();
    (go_together && !usage.is_read && !usage.is_written).then_some(Total { updates, depth })
}
