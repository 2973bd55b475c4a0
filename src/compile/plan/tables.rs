//! Finds the lookup tables that may grow differently in each thread.
//!
//! Reading a missing element creates it. That cannot be noticed if the whole program only ever names single elements
//! of the table, and never uses one as an array.

use std::collections::{HashMap, HashSet};

use crate::bytecode::Param;
use crate::compile::arrays::ArrayUse;
use crate::compile::callees::{Callee, Callees};
use crate::compile::walk;
use crate::syntax::ast::{Expr, ExprKind, Program, StmtKind};

pub fn only_indexed<'a>(program: &'a Program, callees: &Callees, arrays: &ArrayUse) -> HashSet<&'a str> {
    let wants_array = |name: &str, at: usize| match callees.find(name) {
        Callee::Function(index) => {
            program.functions[index].params.get(at).is_some_and(|param| arrays.may_be_array(Some(index), &param.text))
        }
        Callee::Builtin(builtin) => !matches!(builtin.param(at), Param::Scalar | Param::Regex | Param::Target),
        Callee::Host(_) | Callee::Unknown => true,
    };
    // For each name, how many more mentions it has than subscripts.
    let mut bare: HashMap<&str, isize> = HashMap::new();
    let mut used_as_arrays: Vec<&Expr> = Vec::new();
    walk::each_in_program(program, &mut |expr| match &expr.kind {
        ExprKind::Var(name) => *bare.entry(name).or_default() += 1,
        ExprKind::Index { base, subscripts } => match &base.kind {
            ExprKind::Var(name) if walk::as_slice(subscripts).is_none() => *bare.entry(name).or_default() -= 1,
            _ => used_as_arrays.push(base),
        },
        ExprKind::In { array, .. } => used_as_arrays.push(array),
        ExprKind::Call { name, args } => {
            for (at, arg) in args.iter().enumerate() {
                if wants_array(&name.text, at) {
                    used_as_arrays.push(arg);
                }
            }
        }
        ExprKind::IndirectCall { args, .. } => used_as_arrays.extend(args),
        _ => {}
    });
    for outermost in walk::outermost_stmts(program) {
        walk::each_stmt(outermost, &mut |stmt| {
            if let StmtKind::ForIn { array, .. } = &stmt.kind {
                used_as_arrays.push(array);
            }
        });
    }
    for name in used_as_arrays.into_iter().filter_map(walk::root_variable) {
        bare.remove(name);
    }
    bare.into_iter().filter(|&(_, count)| count == 0).map(|(name, _)| name).collect()
}
