//! Positions counted as in Perl, from 0 or back from the end, in lists and in `substr`.

use std::collections::HashSet;

use super::Slips;
use super::script::{Outline, as_call, changed_by, variable_name};
use super::variables::{filled_by, is_list};
use crate::bytecode::CompareOp;
use crate::front::awk::syntax::ast::{Expr, ExprKind, StmtKind, UnaryOp};
use crate::front::awk::syntax::walk;

const FROM_THE_END: &str = "write `last(list)` for the last item, and `list[length(list) - 1]` for the one before";

pub fn check(script: &Outline, slips: &mut Slips) {
    let mut lists = None;
    for expr in script.exprs() {
        if let Some((base, position)) = position_below_one(expr)
            && lists.get_or_insert_with(|| Lists::of(script)).holds(base, position)
        {
            if position < 0.0 {
                slips.add(expr.span, "a list has no negative positions", FROM_THE_END);
            } else if !script.around(expr.span.end).1.starts_with(b"[") {
                // In a grid, row 0 is read on purpose as a neighbour that is missing.
                slips.add(expr.span, "a list has no item 0", "the first item is `list[1]`");
            }
        } else if let Some(("substr", [_, counts @ ..])) = as_call(expr)
            && counts.iter().filter_map(walk::constant_number).any(|count| count < 0.0)
            && script.is_beyond_awk()
        {
            let help = "write `substr(s, length(s) - 2)` for the last three characters, \
                        and `substr(s, 1, length(s) - 1)` for all but the last";
            slips.add(expr.span, "`substr` does not count from the end", help);
        } else if let ExprKind::Compare { op, left, right } = &expr.kind
            && (seeks_negative_index(left, right, matches!(op, CompareOp::Ge | CompareOp::Lt))
                || seeks_negative_index(right, left, matches!(op, CompareOp::Le | CompareOp::Gt)))
        {
            let help = "write `index(s, t) > 0` if it must be found, and `index(s, t) == 0` if not";
            slips.add(expr.span, "`index` gives 0 for text that is missing, never -1", help);
        } else if let ExprKind::FieldList(items) = &expr.kind
            && items.iter().filter_map(walk::as_range).any(runs_up_to_negative)
        {
            slips.add(expr.span, "this range is empty", "write `$[2..NF]` for the fields up to the last");
        }
    }
}

/// Whether a comparison only asks if `index` is negative. `parts_below` says that it tells `bound` from what is less.
fn seeks_negative_index(call: &Expr, bound: &Expr, parts_below: bool) -> bool {
    let call = walk::ungrouped(call);
    let call = if let ExprKind::Assign { value, op: None, .. } = &call.kind { value } else { call };
    matches!(as_call(call), Some(("index", _)))
        && walk::constant_number(bound).is_some_and(|bound| bound == -1.0 || bound == 0.0 && parts_below)
}

fn runs_up_to_negative((from, to): (&Expr, &Expr)) -> bool {
    walk::constant_number(from).zip(walk::constant_number(to)).is_some_and(|(from, to)| from >= 0.0 && to < 0.0)
}

/// What is indexed or sliced at a constant below 1, and that constant. Any `-n` counts as -1.
fn position_below_one(expr: &Expr) -> Option<(&Expr, f64)> {
    let ExprKind::Index { base, subscripts } = &expr.kind else { return None };
    let [subscript] = &subscripts[..] else { return None };
    let (first, last) = walk::as_range(subscript).unwrap_or((subscript, subscript));
    let position_of = |end: &Expr| {
        walk::constant_number(end).or(matches!(end.kind, ExprKind::Unary(UnaryOp::Minus, _)).then_some(-1.0))
    };
    let position = [first, last].into_iter().filter_map(position_of).find(|&position| position < 1.0)?;
    Some((base, position))
}

fn is_count(key: &Expr) -> bool {
    matches!(key.kind, ExprKind::Step { by: 1, .. }) || matches!(variable_name(key), Some("NR" | "FNR"))
}

/// A variable, and how many subscripts deep in it.
type Nesting<'a> = (&'a str, usize);

fn level(mut expr: &Expr) -> Option<Nesting<'_>> {
    let mut depth = 0;
    while let ExprKind::Index { base, .. } = &expr.kind {
        (expr, depth) = (base, depth + 1);
    }
    Some((variable_name(expr)?, depth))
}

#[derive(Default)]
struct Lists<'a> {
    /// Where the program makes a list with dunlin's own means.
    made: HashSet<Nesting<'a>>,
    /// What `split` fills. awk's programs do read its item 0, to see that there is none.
    split: HashSet<Nesting<'a>>,
    /// What is filled by counting, as in `a[NR]` and `a[n++]`.
    counted: HashSet<Nesting<'a>>,
    /// Where it may store other keys.
    keyed: HashSet<Nesting<'a>>,
    functions: HashSet<&'a str>,
    is_beyond_awk: bool,
}

impl<'a> Lists<'a> {
    fn of(script: &Outline<'a>) -> Self {
        let functions = script.program.functions.iter().map(|function| &*function.name.text).collect();
        let mut lists = Self { functions, is_beyond_awk: script.is_beyond_awk(), ..Self::default() };
        lists.made.extend(script.options.header.then_some(("HEADER", 0)));
        script.exprs().for_each(|expr| lists.note(expr));
        for stmt in script.stmts() {
            let StmtKind::Declare(variables) = &stmt.kind else { continue };
            for (name, value) in variables {
                if value.as_ref().is_some_and(|value| lists.is_list(value)) {
                    lists.made.insert((&name.text, 0));
                }
            }
        }
        lists
    }

    fn note(&mut self, expr: &'a Expr) {
        match (&expr.kind, as_call(expr)) {
            (_, Some((name, args))) if self.functions.contains(name) => {
                self.keyed.extend(args.iter().filter_map(level))
            }
            (_, Some(("split" | "patsplit", _))) => self.split.extend(filled_by(expr).and_then(level)),
            (_, Some(("match", [_, _, groups]))) => self.keyed.extend(level(groups)),
            (ExprKind::Assign { target, value, .. }, _) => {
                if self.is_list(value) { &mut self.made } else { &mut self.keyed }.extend(level(target));
            }
            _ => self.made.extend(filled_by(expr).and_then(level)),
        }
        let mut target = changed_by(expr);
        let mut place = target.and_then(level);
        while let (Some(ExprKind::Index { base, subscripts }), Some((name, depth))) = (target.map(|it| &it.kind), place)
        {
            (target, place) = (Some(&**base), Some((name, depth - 1)));
            match &subscripts[..] {
                [key] if walk::constant_number(key) >= Some(1.0) => {}
                [key] if is_count(key) => self.counted.extend(place),
                _ => self.keyed.extend(place),
            }
        }
    }

    fn is_list(&self, expr: &Expr) -> bool {
        is_list(expr) && !as_call(walk::ungrouped(expr)).is_some_and(|(name, _)| self.functions.contains(name))
    }

    /// Whether `base` is a list, which lacks the item at `position`.
    fn holds(&self, base: &Expr, position: f64) -> bool {
        let is_made = |level: Nesting| {
            let is_split = self.split.contains(&level) && (position < 0.0 || self.is_beyond_awk);
            let may_start_at_zero = self.counted.contains(&level) || level == ("ARGV", 0);
            let lacks_item = if may_start_at_zero { position < 0.0 } else { self.made.contains(&level) || is_split };
            lacks_item && !self.keyed.contains(&level)
        };
        self.is_list(base) || level(base).is_some_and(is_made)
    }
}
