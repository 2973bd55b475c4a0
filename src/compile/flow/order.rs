//! The order in which to summarise functions.

use crate::compile::callees::{Callee, Callees};
use crate::compile::walk;
use crate::syntax::ast::{Expr, ExprKind, Program};

/// The functions that the rules may reach, or all if `every` is set. Outside recursion, each comes after its callees.
pub fn callees_first(program: &Program, callees: &Callees, every: bool) -> Vec<usize> {
    // Each function, with whether its callees have been dealt with.
    let mut pending: Vec<_> = (0..program.functions.len()).filter(|_| every).map(|index| (index, false)).collect();
    let note_call = |expr: &Expr, pending: &mut Vec<_>| {
        if let ExprKind::Call { name, .. } = &expr.kind
            && let Callee::Function(index) = callees.find(&name.text)
        {
            pending.push((index, false));
        }
    };
    for rule in &program.rules {
        for expr in walk::pattern_exprs(&rule.pattern) {
            walk::each_in_expr(expr, &mut |expr| note_call(expr, &mut pending));
        }
        for stmt in rule.action.iter().flatten() {
            walk::each_in_stmt(stmt, &mut |expr| note_call(expr, &mut pending));
        }
    }

    let (mut order, mut is_met) = (Vec::new(), vec![false; program.functions.len()]);
    while let Some((index, is_ready)) = pending.pop() {
        if is_ready {
            order.push(index);
        } else if !std::mem::replace(&mut is_met[index], true) {
            pending.push((index, true));
            for stmt in &program.functions[index].body {
                walk::each_in_stmt(stmt, &mut |expr| note_call(expr, &mut pending));
            }
        }
    }
    order
}
