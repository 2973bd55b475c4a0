//! Where `-p` is not Perl's: a rule without an action prints too, and `next` drops the record.

use super::Slips;
use super::script::{Outline, as_call, changed_by, changes_record};
use crate::front::awk::syntax::ast::{Expr, ExprKind, Pattern, Stmt, StmtKind};
use crate::front::awk::syntax::walk;
use crate::source::Span;

pub fn check(script: &Outline, slips: &mut Slips) {
    if !script.options.auto_print {
        return;
    }
    for rule in script.program.rules.iter().filter(|rule| rule.action.is_none()) {
        if matches!(&rule.pattern, Pattern::When(condition) if is_meant_as_statement(condition)) {
            let problem = "this is a pattern, so it prints the record, and `-p` prints it again";
            slips.add(rule.span, problem, "put it in braces to make it a statement: `{ $0 = ... }`");
        }
    }
    if script.options.expects_in_place {
        next_before_edit(script, slips);
    }
}

/// An assignment or an edit, perhaps behind a condition, as in `/a/ && $2 = 0`.
fn is_meant_as_statement(expr: &Expr) -> bool {
    let expr = walk::ungrouped(expr);
    match &expr.kind {
        ExprKind::And(operands) | ExprKind::Or(operands) => operands.last().is_some_and(is_meant_as_statement),
        ExprKind::Conditional { then, otherwise, .. } => {
            is_meant_as_statement(then) || is_meant_as_statement(otherwise)
        }
        ExprKind::Getline { .. } => false,
        _ => changed_by(expr).is_some() || matches!(as_call(expr), Some(("sub" | "gsub" | "push" | "unshift", _))),
    }
}

fn next_before_edit(script: &Outline, slips: &mut Slips) {
    let edits = script.rules().iter().flat_map(|rule| &rule.exprs).filter(|expr| changes_record(expr));
    let Some(last_edit) = edits.map(|edit| edit.span.start).max() else { return };
    let mut actions = script.program.rules.iter().filter_map(|rule| rule.action.as_ref());
    if let Some(next) = actions.find_map(|action| silent_next(action.iter())).filter(|next| next.start < last_edit) {
        let help = "to keep such lines, write `s/from/to/ unless condition`; to delete them, put `next` after the edit";
        slips.add(next, "`next` deletes the line from the file, where Perl would keep it", help);
    }
}

/// The first `next` that has no `print` before it in its own block or in one around it.
fn silent_next<'a>(block: impl Iterator<Item = &'a Stmt>) -> Option<Span> {
    let prints = |stmt: &Stmt| {
        matches!(stmt.kind, StmtKind::Print { redirect: None, .. } | StmtKind::Printf { redirect: None, .. })
    };
    block.take_while(|stmt| !prints(stmt)).find_map(|stmt| match &stmt.kind {
        StmtKind::Next => Some(stmt.span),
        StmtKind::If { branches, otherwise } => {
            branches.iter().map(|(_, body)| body).chain(otherwise).find_map(|body| silent_next(body.iter()))
        }
        _ => silent_next(walk::parts(stmt).1.into_iter()),
    })
}
