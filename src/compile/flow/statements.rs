//! The paths through rules and statements.

use std::mem::replace;

use super::summary::Assigned;
use super::{Flow, Reuse, Usage, Variable};
use crate::bytecode::{Special, Update};
use crate::compile::callees::Effects;
use crate::compile::totals::{Accumulation, is_first_record, unbraced};
use crate::compile::walk;
use crate::syntax::ast::{Case, Expr, ExprKind, Name, Pattern, Rule, Stmt, StmtKind};

impl<'a> Flow<'_, 'a> {
    pub(super) fn rule(&mut self, rule: &'a Rule) {
        self.summary.prints |= rule.action.is_none();
        let action = rule.action.as_deref().unwrap_or_default();
        match &rule.pattern {
            Pattern::Always => self.block(action),
            Pattern::Between(..) => self.obstacle("a range of records", rule.span),
            Pattern::When(condition) => match Accumulation::of_condition(condition, action, self.analysis.callees) {
                Some(found) => self.accumulation(&found, false),
                None => self.branches([(condition, action)], &[]),
            },
        }
    }

    pub(super) fn block(&mut self, block: &'a [Stmt]) {
        self.scoped(|this| block.iter().for_each(|stmt| this.stmt(stmt)));
    }

    fn stmt(&mut self, stmt: &'a Stmt) {
        if let Some(found) = Accumulation::of_stmt(stmt, self.analysis.callees) {
            return self.accumulation(&found, false);
        }
        match &stmt.kind {
            StmtKind::Expr(expr) => self.expr(expr),
            StmtKind::Print { args, redirect } | StmtKind::Printf { args, redirect } => {
                if let Some(redirect) = redirect {
                    self.obstacle("output to a file or a command", stmt.span);
                    self.expr(&redirect.target);
                }
                self.summary.prints = true;
                self.exprs(args);
            }
            StmtKind::Block(block) => self.block(block),
            StmtKind::If { branches, otherwise } => {
                let branches = branches.iter().map(|(condition, body)| (condition, &body[..]));
                self.branches(branches, otherwise.as_deref().unwrap_or_default());
            }
            StmtKind::Switch { subject, cases } => self.switch(subject, cases),
            StmtKind::For { init, condition, step, body } => {
                self.scoped(|this| this.for_loop(init.as_deref(), condition.as_ref(), step.as_deref(), body))
            }
            StmtKind::DoWhile { body, condition } => {
                let at_breaks = self.loop_body(body);
                self.assigned = self.test(condition);
                self.assigned.join(at_breaks);
            }
            StmtKind::ForIn { key, array, body } => {
                self.summary.loops_over_keys = true;
                self.expr(array);
                self.maybe(|this| {
                    this.write(&key.text, Reuse::Nothing);
                    this.loop_body(body);
                });
            }
            StmtKind::ForOf { key, value, source, body } => {
                self.item(source);
                self.maybe(|this| {
                    for name in key.iter().chain([value]) {
                        this.declare(name);
                    }
                    this.loop_body(body);
                });
            }
            StmtKind::Delete(target) => self.replace(target, Reuse::KindOfArray),
            StmtKind::Declare(variables) => {
                for (name, value) in variables {
                    self.exprs(value);
                    self.declare(name);
                }
            }
            StmtKind::DeclareList { names, value } => {
                self.expr(value);
                for name in names {
                    self.declare(name);
                }
            }
            StmtKind::AssignList { targets, value } => {
                self.expr(value);
                for target in targets {
                    self.replace(target, Reuse::Nothing);
                }
            }
            StmtKind::Break => self.at_breaks.join(self.assigned.jump()),
            StmtKind::Continue => self.at_continues.join(self.assigned.jump()),
            StmtKind::Return(value) => {
                self.exprs(value);
                self.at_returns.join(self.assigned.jump());
            }
            StmtKind::Next => self.assigned = Assigned::Unreachable,
            StmtKind::Exit(_) | StmtKind::NextFile => {
                self.exprs(walk::parts(stmt).0);
                self.summary.stops_early = true;
                self.assigned = Assigned::Unreachable;
            }
        }
    }

    pub(super) fn declare(&mut self, name: &'a Name) {
        self.locals.declare(&name.text, None);
    }

    fn branches(&mut self, branches: impl IntoIterator<Item = (&'a Expr, &'a [Stmt])>, otherwise: &'a [Stmt]) {
        let (mut at_ends, mut branches) = (Assigned::Unreachable, branches.into_iter().peekable());
        while let Some((condition, body)) = branches.next() {
            let stands_alone = branches.peek().is_none() && otherwise.is_empty();
            if let Some(seeds) = self.seeds(condition, body).filter(|_| stands_alone) {
                self.note_first_record();
                self.maybe(|this| seeds.iter().for_each(|seed| this.accumulation(seed, true)));
                continue;
            }
            let if_false = self.test(condition);
            self.block(body);
            at_ends.join(replace(&mut self.assigned, if_false));
        }
        self.block(otherwise);
        self.assigned.join(at_ends);
    }

    fn switch(&mut self, subject: &'a Expr, cases: &'a [Case]) {
        self.expr(subject);
        self.exprs(cases.iter().filter_map(|case| case.label.as_ref()));
        let (mut before, outer_breaks) = (self.fork(), self.at_breaks.jump());
        for case in cases {
            self.assigned = before;
            before = self.fork();
            self.block(&case.body);
        }
        self.assigned.join(replace(&mut self.at_breaks, outer_breaks));
        if cases.iter().all(|case| case.label.is_some()) {
            self.assigned = before;
        }
    }

    fn for_loop(
        &mut self,
        init: Option<&'a Stmt>,
        condition: Option<&'a Expr>,
        step: Option<&'a Stmt>,
        body: &'a [Stmt],
    ) {
        if let Some(init) = init {
            self.stmt(init);
        }
        let if_false = condition.map_or(Assigned::Unreachable, |condition| self.test(condition));
        let at_breaks = self.loop_body(body);
        if let Some(step) = step {
            self.stmt(step);
        }
        self.assigned = if_false;
        self.assigned.join(at_breaks);
    }

    /// Visits one round, up to where `continue` lands, and gives what is assigned at its `break`s.
    fn loop_body(&mut self, body: &'a [Stmt]) -> Assigned<'a> {
        let (outer_breaks, outer_continues) = (self.at_breaks.jump(), self.at_continues.jump());
        self.block(body);
        self.assigned.join(replace(&mut self.at_continues, outer_continues));
        replace(&mut self.at_breaks, outer_breaks)
    }

    /// The assignments of `NR == 1 { least = most = $1 }`, if the body only assigns whole globals.
    fn seeds(&self, condition: &'a Expr, body: &'a [Stmt]) -> Option<Vec<Accumulation<'a>>> {
        let is_seed = |found: &Accumulation<'a>| {
            found.update == Update::Assign
                && found.targets.iter().all(|target| self.is_whole_global(target))
                && found.values.iter().all(|value| self.analysis.callees.effects(value) == Effects::None)
        };
        let seeds = unbraced(body).iter().map(|stmt| Accumulation::of_stmt(stmt, self.analysis.callees));
        if is_first_record(condition) { seeds.map(|found| found.filter(is_seed)).collect() } else { None }
    }

    fn is_whole_global(&self, target: &'a Expr) -> bool {
        matches!(&target.kind, ExprKind::Var(name) if matches!(self.resolve(name), Some(Variable::Global(_))))
    }

    /// A seed needs `NR`, but does not expose it: separate runs may each start a minimum at their own first record.
    fn note_first_record(&mut self) {
        self.note(self.resolve(Special::Nr.name()), Usage { is_read: true, ..Usage::default() });
    }

    /// The target is noted as updated rather than as read and written, although the statement may name it many times.
    fn accumulation(&mut self, found: &Accumulation<'a>, is_seed: bool) {
        let mut if_left_out = Assigned::Unreachable;
        for condition in found.only_if {
            if_left_out.join(self.test(condition));
        }
        let mut usage = Usage { is_seeded: is_seed, ..Usage::default() };
        let mut updates = if is_seed { Vec::new() } else { vec![found.update] };
        match found.assign_if {
            Some(condition) if is_first_record(condition) && self.is_whole_global(found.targets[0]) => {
                self.note_first_record();
                usage.is_seeded = true;
            }
            Some(condition) => {
                self.expr(condition);
                updates.push(Update::Assign);
            }
            None => {}
        }
        self.exprs(found.values);
        for target in &found.targets {
            let depth = self.subscripts_of(target);
            let usage = Usage { updates: updates.iter().map(|&update| (update, depth)).collect(), ..usage.clone() };
            let root = walk::root_variable(target).unwrap_or_default();
            if depth == 0 && found.update == Update::Assign {
                self.assign(root, usage);
            } else {
                let variable = self.resolve(root);
                let is_rebound = depth == 0 && matches!(variable, Some(Variable::Param(_)));
                self.note(variable, Usage { exposed_at: Some(target.span), is_rebound, ..usage });
            }
        }
        self.assigned.join(if_left_out);
    }

    /// Visits the subscripts of `a[i][j]` from left to right, and gives the number of levels.
    fn subscripts_of(&mut self, target: &'a Expr) -> usize {
        let ExprKind::Index { base, subscripts } = &target.kind else { return 0 };
        let depth = self.subscripts_of(base) + 1;
        self.exprs(subscripts);
        depth
    }
}
