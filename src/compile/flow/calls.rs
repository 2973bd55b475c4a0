//! What a call does with its arguments and with the globals.

use super::summary::Assigned;
use super::{Flow, Reuse, Usage, Variable};
use crate::bytecode::{Builtin, Param, Purity, Special};
use crate::compile::call::assigns_variable;
use crate::compile::callees::Callee;
use crate::compile::walk;
use crate::syntax::ast::{Expr, ExprKind, Name};

/// Whether the call depends on nothing but its arguments and the record.
fn is_pure(builtin: Builtin, args: &[Expr]) -> bool {
    let is_built_in_order = |order: &Expr| matches!(&order.kind, ExprKind::Str(name) if name.starts_with(b"@"));
    builtin.purity() == Purity::Pure || is_sort(builtin) && args.get(2).is_none_or(is_built_in_order)
}

fn is_sort(builtin: Builtin) -> bool {
    matches!(builtin, Builtin::Asort | Builtin::Asorti)
}

impl<'a> Flow<'_, 'a> {
    pub(super) fn call(&mut self, name: &Name, args: &'a [Expr]) {
        match self.analysis.callees.find(&name.text) {
            Callee::Function(index) => self.call_function(index, args),
            Callee::Builtin(builtin) if is_pure(builtin, args) => self.call_builtin(builtin, args),
            _ => {
                self.obstacle(format!("`{}`", name.text), name.span);
                self.exprs(args);
            }
        }
    }

    fn call_builtin(&mut self, builtin: Builtin, args: &'a [Expr]) {
        let mut outputs = Vec::new();
        for (index, arg) in args.iter().enumerate() {
            match builtin.param(index) {
                Param::Output if matches!(arg.kind, ExprKind::Var(_)) => outputs.push(arg),
                // A sort with a destination leaves its source alone.
                Param::Changed if is_sort(builtin) && args.len() > 1 => self.expr(arg),
                Param::Output | Param::Changed | Param::Target => self.change(walk::ungrouped(arg)),
                _ => self.expr(arg),
            }
        }
        // Only these two are sure to leave a plain array, whatever was there.
        let reuse =
            if matches!(builtin, Builtin::Split | Builtin::Patsplit) { Reuse::Array } else { Reuse::KindOfArray };
        for array in outputs {
            self.replace(array, reuse);
        }
        if builtin == Builtin::Match {
            self.write(Special::Rstart.name(), Reuse::Nothing);
            self.write(Special::Rlength.name(), Reuse::Nothing);
        }
    }

    fn call_function(&mut self, index: usize, args: &'a [Expr]) {
        let analysis = self.analysis;
        let (callee, params) = (&analysis.functions[index], &analysis.program.functions[index].params);
        if !analysis.spend(callee.variables.len() + callee.assigned.len()) {
            return;
        }
        let mut refilled = Vec::new();
        for (at, arg) in args.iter().enumerate() {
            if !params.get(at).is_some_and(|param| analysis.arrays.may_be_array(Some(index), &param.text)) {
                self.expr(arg);
                continue;
            }
            let usage = callee.variables.get(&Variable::Param(at)).cloned().unwrap_or_default();
            if assigns_variable(&args[at + 1..], arg) {
                // It is passed by value.
                self.expr(arg);
                continue;
            }
            self.lend(arg, &usage);
            if let ExprKind::Var(name) = &arg.kind
                && callee.assigned.contains(&Variable::Param(at))
                && !usage.is_rebound
            {
                refilled.extend(self.resolve(name));
            }
        }

        for (variable, usage) in callee.variables.iter().filter(|(variable, _)| !matches!(variable, Variable::Param(_)))
        {
            self.note(Some(variable.clone()), usage.clone());
        }
        self.summary.obstacle = self.summary.obstacle.take().or_else(|| callee.obstacle.clone());
        self.summary.prints |= callee.prints;
        self.summary.stops_early |= callee.stops_early;
        self.summary.loops_over_keys |= callee.loops_over_keys;

        match &callee.assigned {
            Assigned::Unreachable => self.assigned = Assigned::Unreachable,
            // The groups of a match in a function end with its call.
            Assigned::Only(variables) => {
                let globals = variables.iter().filter(|variable| matches!(variable, Variable::Global(_))).cloned();
                for variable in globals.chain(refilled) {
                    self.assigned.insert(variable);
                }
            }
        }
    }

    /// An argument that is passed by reference, to a parameter that has this `usage`.
    fn lend(&mut self, arg: &'a Expr, usage: &Usage) {
        let is_written = usage.is_changed();
        match &arg.kind {
            ExprKind::Var(name) => {
                let exposed_at = usage.exposed_at.map(|_| arg.span);
                let lent = Usage { exposed_at, is_read: true, is_written, reuse: usage.reuse, ..Usage::default() };
                self.note(self.resolve(name), lent);
            }
            _ if is_written => self.change(walk::ungrouped(arg)),
            _ => self.expr(arg),
        }
    }
}
