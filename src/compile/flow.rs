//! Works out what the rules do with each global, and above all whether they can see it from an earlier record.

use std::collections::{BTreeMap, BTreeSet};

use super::arrays::ArrayUse;
use super::regex::{Semantics, fixed_pattern, template};
use super::totals::Accumulation;
use super::{Callee, Callees, walk};
use crate::bytecode::{Builtin, Param, Purity, Update};
use crate::source::Span;
use crate::syntax::ast::{
    Expr, ExprKind, Name, Pattern, Program, RegexLiteral, RegexPart, Replacement, Rule, Stmt, StmtKind, Substitution,
    UnaryOp,
};

/// Stands for `\0`, `\1` and the rest, which a successful match assigns.
pub const GROUPS: &str = "\\1";

#[derive(Clone, Default, PartialEq)]
pub struct Usage {
    /// Where the value that the variable had before this record may be used, by an update or otherwise.
    pub exposed_at: Option<Span>,
    /// It is used other than by the updates.
    pub is_read: bool,
    /// It is changed other than by the updates.
    pub is_written: bool,
    /// Each with the number of subscripts of its target.
    pub updates: Vec<(Update, usize)>,
}

#[derive(Clone, Default, PartialEq)]
pub struct Summary {
    pub globals: BTreeMap<String, Usage>,
    /// The first thing that only one thread can do.
    pub obstacle: Option<(String, Span)>,
    pub prints: bool,
    /// It has `exit` or `nextfile`.
    pub stops_early: bool,
    pub loops_over_keys: bool,
}

impl Summary {
    pub fn of_rules(rules: &[Rule], program: &Program, callees: &Callees, arrays: &ArrayUse) -> Self {
        let mut functions = vec![Self::default(); program.functions.len()];
        let mut is_settled = false;
        while !std::mem::replace(&mut is_settled, true) {
            for (index, function) in program.functions.iter().enumerate() {
                let mut flow = Flow::new(program, callees, arrays, &functions);
                (flow.summary, flow.locals) =
                    (functions[index].clone(), function.params.iter().map(|param| param.text.as_str()).collect());
                flow.block(&function.body);
                let summary = flow.summary;
                is_settled &= summary == functions[index];
                functions[index] = summary;
            }
        }
        let mut flow = Flow::new(program, callees, arrays, &functions);
        rules.iter().for_each(|rule| flow.rule(rule));
        flow.summary
    }
}

struct Flow<'a> {
    program: &'a Program,
    callees: &'a Callees<'a>,
    arrays: &'a ArrayUse<'a>,
    functions: &'a [Summary],
    summary: Summary,
    locals: Vec<&'a str>,
    /// The globals that have certainly been given a whole new value by this point.
    assigned: BTreeSet<&'a str>,
}

impl<'a> Flow<'a> {
    fn new(program: &'a Program, callees: &'a Callees, arrays: &'a ArrayUse, functions: &'a [Summary]) -> Self {
        Self {
            program,
            callees,
            arrays,
            functions,
            summary: Summary::default(),
            locals: Vec::new(),
            assigned: BTreeSet::new(),
        }
    }

    fn obstacle(&mut self, what: impl Into<String>, span: Span) {
        self.summary.obstacle.get_or_insert((what.into(), span));
    }

    fn note(&mut self, name: &str, usage: &Usage) {
        let exposed_at = usage.exposed_at.filter(|_| !self.assigned.contains(name));
        let known = self.summary.globals.entry(name.to_owned()).or_default();
        known.exposed_at = known.exposed_at.or(exposed_at);
        known.is_read |= usage.is_read;
        known.is_written |= usage.is_written;
        for update in &usage.updates {
            if !known.updates.contains(update) {
                known.updates.push(*update);
            }
        }
    }

    fn note_unless_local(&mut self, name: &str, usage: Usage) {
        if !self.locals.contains(&name) {
            self.note(name, &usage);
        }
    }

    fn read(&mut self, name: &str, span: Span) {
        self.note_unless_local(name, Usage { exposed_at: Some(span), is_read: true, ..Usage::default() });
    }

    fn assign(&mut self, name: &'a str) {
        self.note_unless_local(name, Usage { is_written: true, ..Usage::default() });
        if !self.locals.contains(&name) {
            self.assigned.insert(name);
        }
    }

    /// A target that keeps part of its old value, or may keep all of it.
    fn change(&mut self, target: &'a Expr) {
        self.expr(target);
        if let Some(name) = walk::root_variable(target) {
            self.note_unless_local(name, Usage { is_written: true, ..Usage::default() });
        }
    }

    fn replace(&mut self, target: &'a Expr) {
        if let ExprKind::Var(name) = &target.kind { self.assign(name) } else { self.change(target) }
    }

    /// Visits code that may not run, and gives what is assigned if it does.
    fn maybe(&mut self, visit: impl FnOnce(&mut Self)) -> BTreeSet<&'a str> {
        let (before, locals) = (self.assigned.clone(), self.locals.len());
        visit(self);
        self.locals.truncate(locals);
        std::mem::replace(&mut self.assigned, before)
    }

    fn rule(&mut self, rule: &'a Rule) {
        let action = |this: &mut Self| match &rule.action {
            Some(action) => this.block(action),
            None => this.summary.prints = true,
        };
        match &rule.pattern {
            Pattern::Always => action(self),
            Pattern::Between(..) => self.obstacle("a range of records", rule.span),
            Pattern::When(condition) => {
                match rule
                    .action
                    .as_ref()
                    .and_then(|action| Accumulation::of_condition(condition, action, self.callees))
                {
                    Some(found) => self.accumulation(&found),
                    None => drop(self.when(condition, action)),
                }
            }
        }
    }

    /// Visits a condition, and code that runs only if it holds.
    fn when(&mut self, condition: &'a Expr, visit: impl FnOnce(&mut Self)) -> BTreeSet<&'a str> {
        let if_true = self.assuming(condition);
        self.maybe(|this| {
            this.assigned = if_true;
            visit(this);
        })
    }

    /// Visits a condition, and gives what is assigned if it holds.
    fn assuming(&mut self, condition: &'a Expr) -> BTreeSet<&'a str> {
        let condition = walk::ungrouped(condition);
        if let ExprKind::And(operands) = &condition.kind {
            let if_first = self.assuming(&operands[0]);
            return self.maybe(|this| {
                this.assigned = if_first;
                operands[1..].iter().for_each(|operand| this.assigned = this.assuming(operand));
            });
        }
        self.expr(condition);
        let is_match = match &condition.kind {
            ExprKind::Regex(_) | ExprKind::Match { negated: false, .. } => true,
            ExprKind::Substitute { edit, .. } => !edit.returns_copy,
            _ => false,
        };
        self.assigned.iter().copied().chain(is_match.then_some(GROUPS)).collect()
    }

    fn block(&mut self, block: &'a [Stmt]) {
        let locals = self.locals.len();
        block.iter().for_each(|stmt| self.stmt(stmt));
        self.locals.truncate(locals);
    }

    fn accumulation(&mut self, found: &Accumulation<'a>) {
        let is_conditional = !found.only_if.is_empty() || found.assign_if.is_some();
        let visit = |this: &mut Self| {
            found.only_if.iter().chain(found.assign_if).chain(found.values).for_each(|expr| this.expr(expr));
            let mut target = found.target;
            while let ExprKind::Index { base, subscripts } = &target.kind {
                subscripts.iter().for_each(|subscript| this.expr(subscript));
                target = base;
            }
        };
        if is_conditional {
            drop(self.maybe(visit))
        } else {
            visit(self)
        }
        let replaces = found.update == Update::Assign && matches!(found.target.kind, ExprKind::Var(_));
        let exposed_at = (!replaces).then_some(found.target.span);
        self.note_unless_local(
            found.root(),
            Usage { exposed_at, updates: vec![(found.update, found.depth())], ..Usage::default() },
        );
        if replaces && !self.locals.contains(&found.root()) {
            self.assigned.insert(found.root());
        }
    }

    fn stmt(&mut self, stmt: &'a Stmt) {
        if let Some(found) = Accumulation::of_stmt(stmt, self.callees) {
            return self.accumulation(&found);
        }
        match &stmt.kind {
            StmtKind::Print { redirect: Some(_), .. } | StmtKind::Printf { redirect: Some(_), .. } => {
                return self.obstacle("output to a file or a command", stmt.span);
            }
            StmtKind::Print { .. } | StmtKind::Printf { .. } => self.summary.prints = true,
            StmtKind::Exit(_) | StmtKind::NextFile => self.summary.stops_early = true,
            StmtKind::Block(block) => return self.block(block),
            StmtKind::If { branches, otherwise } => return self.branches(branches, otherwise.as_deref()),
            StmtKind::DoWhile { .. } | StmtKind::For { .. } | StmtKind::ForIn { .. } | StmtKind::ForOf { .. } => {
                return self.loop_stmt(stmt);
            }
            StmtKind::Switch { subject, cases } => {
                self.expr(subject);
                return cases.iter().for_each(|case| drop(self.maybe(|this| this.block(&case.body))));
            }
            StmtKind::Delete(target) => return self.replace(target),
            StmtKind::Declare(variables) => {
                for (name, value) in variables {
                    value.iter().for_each(|value| self.expr(value));
                    self.locals.push(&name.text);
                }
                return;
            }
            StmtKind::DeclareList { names, value } => {
                self.expr(value);
                return self.locals.extend(names.iter().map(|name| name.text.as_str()));
            }
            StmtKind::AssignList { targets, value } => {
                self.expr(value);
                return targets.iter().for_each(|target| self.replace(target));
            }
            StmtKind::Expr(_) | StmtKind::Break | StmtKind::Continue | StmtKind::Next | StmtKind::Return(_) => {}
        }
        walk::parts(stmt).0.into_iter().for_each(|expr| self.expr(expr));
    }

    fn branches(&mut self, branches: &'a [(Expr, Vec<Stmt>)], otherwise: Option<&'a [Stmt]>) {
        if let ([(Expr { kind: ExprKind::Unary(UnaryOp::Not, condition), .. }, body)], None) = (branches, otherwise)
            && matches!(body[..], [Stmt { kind: StmtKind::Next | StmtKind::Continue, .. }])
        {
            // `next unless /re/`: what follows runs only after a match.
            self.assigned = self.assuming(condition);
            return;
        }
        let outcomes: Vec<_> =
            branches.iter().map(|(condition, body)| self.when(condition, |this| this.block(body))).collect();
        self.block(otherwise.unwrap_or_default());
        self.assigned.retain(|name| outcomes.iter().all(|outcome| outcome.contains(name)));
    }

    fn loop_stmt(&mut self, stmt: &'a Stmt) {
        let maybe_run = |this: &mut Self, body: &'a [Stmt]| drop(this.maybe(|this| this.block(body)));
        match &stmt.kind {
            StmtKind::For { init, condition, step, body } => {
                init.iter().for_each(|init| self.stmt(init));
                let round = |this: &mut Self| {
                    maybe_run(this, body);
                    step.iter().for_each(|step| this.stmt(step));
                };
                drop(if let Some(condition) = condition { self.when(condition, round) } else { self.maybe(round) });
            }
            StmtKind::DoWhile { body, condition } => {
                maybe_run(self, body);
                self.maybe(|this| this.expr(condition));
            }
            StmtKind::ForIn { key, array, body } => {
                self.summary.loops_over_keys = true;
                self.expr(array);
                self.maybe(|this| {
                    this.assign(&key.text);
                    this.block(body);
                });
            }
            StmtKind::ForOf { key, value, source, body } => {
                self.item(source);
                self.maybe(|this| {
                    this.locals.extend(key.iter().chain([value]).map(|name| name.text.as_str()));
                    this.block(body);
                });
            }
            _ => unreachable!("callers pass only loops"),
        }
    }

    /// An expression where `..` is a range.
    fn item(&mut self, item: &'a Expr) {
        match walk::as_range(item) {
            Some((from, last)) => [from, last].into_iter().for_each(|end| self.expr(end)),
            None => self.expr(item),
        }
    }

    fn expr(&mut self, expr: &'a Expr) {
        match &expr.kind {
            ExprKind::Var(name) => self.read(name, expr.span),
            ExprKind::Capture(_) => self.read(GROUPS, expr.span),
            ExprKind::Regex(regex) | ExprKind::TypedRegex(regex) => self.regex(regex),
            ExprKind::Assign { target, op, value } => {
                self.expr(value);
                if op.is_some() { self.change(target) } else { self.replace(target) }
            }
            ExprKind::Step { target, .. } | ExprKind::Transliterate { target, .. } => self.change(target),
            ExprKind::Substitute { target, edit } => self.substitution(target, edit, expr.span),
            ExprKind::And(_) => drop(self.assuming(expr)),
            ExprKind::Or(operands) => {
                self.expr(&operands[0]);
                self.maybe(|this| operands[1..].iter().for_each(|operand| this.expr(operand)));
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                let if_true = self.when(condition, |this| this.expr(then));
                self.expr(otherwise);
                self.assigned.retain(|name| if_true.contains(name));
            }
            ExprKind::Lambda { param, body } => drop(self.maybe(|this| {
                this.locals.push(&param.text);
                this.expr(body);
            })),
            ExprKind::Call { name, args } => self.call(name, args),
            ExprKind::IndirectCall { .. } => self.obstacle("an indirect call", expr.span),
            ExprKind::Getline { .. } => self.obstacle("`getline`", expr.span),
            ExprKind::DotDot { .. } => self.obstacle("a flip-flop", expr.span),
            ExprKind::In { subscripts, array } => subscripts.iter().chain([&**array]).for_each(|part| self.expr(part)),
            ExprKind::List(_) | ExprKind::FieldList(_) => {
                walk::children(expr).into_iter().for_each(|item| self.item(item))
            }
            ExprKind::Index { base, subscripts } if walk::as_slice(subscripts).is_some() => {
                self.expr(base);
                self.item(&subscripts[0]);
            }
            _ => walk::children(expr).into_iter().for_each(|child| self.expr(child)),
        }
    }

    fn regex(&mut self, regex: &RegexLiteral) {
        for part in &regex.parts {
            if let RegexPart::Variable { name, .. } = part {
                self.read(&name.text, name.span);
            }
        }
    }

    fn substitution(&mut self, target: &'a Expr, edit: &'a Substitution, span: Span) {
        if edit.returns_copy {
            self.expr(target)
        } else {
            self.change(target)
        }
        self.regex(&edit.regex);
        match &edit.replacement {
            Replacement::Expr(value) => drop(self.maybe(|this| {
                this.assigned.insert(GROUPS);
                this.expr(value);
            })),
            Replacement::Text { text, namespace } => {
                let pattern = fixed_pattern(&edit.regex, Semantics::Perl, self.callees.options).and_then(Result::ok);
                let named = template(text, namespace.as_deref(), pattern.as_deref(), self.callees.options);
                named.into_iter().flat_map(|(_, names)| names).for_each(|name| self.read(&name, span));
            }
        }
    }

    fn call(&mut self, name: &Name, args: &'a [Expr]) {
        match self.callees.find(&name.text) {
            Callee::Function(index) => self.call_function(index, args),
            Callee::Builtin(builtin) if builtin.purity() == Purity::Pure => self.call_builtin(builtin, args),
            _ => self.obstacle(format!("`{}`", name.text), name.span),
        }
    }

    fn call_builtin(&mut self, builtin: Builtin, args: &'a [Expr]) {
        let mut outputs = Vec::new();
        for (index, arg) in args.iter().enumerate() {
            match builtin.param(index) {
                Param::Output => outputs.push(arg),
                Param::Changed | Param::Target => self.change(walk::ungrouped(arg)),
                _ => self.expr(arg),
            }
        }
        outputs.into_iter().for_each(|array| self.replace(array));
        if builtin == Builtin::Match {
            self.assign("RSTART");
            self.assign("RLENGTH");
        }
    }

    fn call_function(&mut self, index: usize, args: &'a [Expr]) {
        let params = &self.program.functions[index].params;
        for (at, arg) in args.iter().enumerate() {
            let by_reference = params.get(at).is_some_and(|param| self.arrays.may_be_array(Some(index), &param.text));
            if by_reference { self.change(arg) } else { self.expr(arg) }
        }
        let callee = &self.functions[index];
        callee.globals.iter().for_each(|(name, usage)| self.note(name, usage));
        self.summary.obstacle = self.summary.obstacle.take().or_else(|| callee.obstacle.clone());
        self.summary.prints |= callee.prints;
        self.summary.stops_early |= callee.stops_early;
        self.summary.loops_over_keys |= callee.loops_over_keys;
    }
}
