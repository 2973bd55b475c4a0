//! Works out what the rules do with each global, and above all whether they can see it from an earlier record.
//!
//! The code is visited in the order in which it runs, keeping the set of variables that are certainly assigned. A use
//! of any other variable is *exposed*. The set only grows along a path, so the first round of a loop is its worst
//! case, and one visit is enough. A call stands for the summary of its function.

mod calls;
mod expressions;
mod order;
mod statements;
mod summary;

use std::borrow::Cow;
use std::cell::Cell;

pub use summary::{Reuse, Summary, Usage, Variable};

use self::summary::Assigned;
use super::arrays::ArrayUse;
use super::callees::Callees;
use super::locals::Locals;
use super::walk;
use crate::source::Span;
use crate::syntax::ast::{Expr, ExprKind, Function, Program, Rule, Stmt};

/// A program with the summary of each function that the rules reach, or of every one if it reads groups.
pub struct Analysis<'a> {
    program: &'a Program,
    callees: &'a Callees<'a>,
    arrays: &'a ArrayUse<'a>,
    pub functions: Vec<Summary<'a>>,
    pub reads_groups: bool,
    /// How many more variables may be copied at branches and calls, which is the work that can outgrow the program.
    effort_left: Cell<usize>,
}

impl<'a> Analysis<'a> {
    pub fn new(program: &'a Program, callees: &'a Callees<'a>, arrays: &'a ArrayUse<'a>, effort: usize) -> Self {
        let (functions, reads_groups) =
            (vec![Summary::default(); program.functions.len()], walk::reads_groups(program));
        let mut analysis = Self { program, callees, arrays, functions, reads_groups, effort_left: Cell::new(effort) };
        let order = order::callees_first(program, callees, reads_groups);
        // What is exposed depends on what the callees assign, so that is settled first.
        analysis.settle(&order, |found| Summary { assigned: found.assigned, ..Summary::default() });
        analysis.settle(&order, |found| found);
        analysis
    }

    /// Whether the effort has run out. The summaries are then worthless.
    pub fn has_given_up(&self) -> bool {
        self.effort_left.get() == 0
    }

    /// Says whether there was that much effort left.
    fn spend(&self, effort: usize) -> bool {
        self.effort_left.update(|left| left.saturating_sub(effort));
        !self.has_given_up()
    }

    /// Summarises the functions, which may call each other, until the part that is kept stops growing.
    fn settle(&mut self, order: &[usize], keep: impl Fn(Summary<'a>) -> Summary<'a>) {
        let mut is_settled = false;
        while !is_settled && self.spend(order.len()) {
            is_settled = true;
            for &index in order {
                let summary = keep(self.of_function(&self.program.functions[index], self.functions[index].clone()));
                is_settled &= summary == self.functions[index];
                self.functions[index] = summary;
            }
        }
    }

    fn of_function(&self, function: &'a Function, so_far: Summary<'a>) -> Summary<'a> {
        let mut flow = Flow::new(self, so_far);
        for (at, param) in function.params.iter().enumerate() {
            flow.locals.declare(&param.text, Some(at));
        }
        flow.block(&function.body);
        flow.assigned.join(flow.at_returns);
        Summary { assigned: flow.assigned, ..flow.summary }
    }

    pub fn of_rules(&self, rules: &'a [Rule]) -> Summary<'a> {
        let mut flow = Flow::new(self, Summary::default());
        for rule in rules {
            flow.rule(rule);
        }
        flow.summary
    }

    pub fn of_block(&self, block: &'a [Stmt]) -> Summary<'a> {
        let mut flow = Flow::new(self, Summary::default());
        flow.block(block);
        flow.summary
    }
}

/// One visit of the rules, a block or a function.
struct Flow<'f, 'a> {
    analysis: &'f Analysis<'a>,
    summary: Summary<'a>,
    /// The names in scope that are not globals, each with its position if it is a parameter.
    locals: Locals<'a, Option<usize>>,
    assigned: Assigned<'a>,
    /// What is assigned at each kind of jump, for the place where it lands.
    at_breaks: Assigned<'a>,
    at_continues: Assigned<'a>,
    at_returns: Assigned<'a>,
}

impl<'f, 'a> Flow<'f, 'a> {
    fn new(analysis: &'f Analysis<'a>, summary: Summary<'a>) -> Self {
        Self {
            analysis,
            summary,
            locals: Locals::default(),
            assigned: Assigned::default(),
            at_breaks: Assigned::Unreachable,
            at_continues: Assigned::Unreachable,
            at_returns: Assigned::Unreachable,
        }
    }

    /// `None` for a local that nothing outside can see.
    fn resolve(&self, name: impl Into<Cow<'a, str>>) -> Option<Variable<'a>> {
        let name = name.into();
        match self.locals.get(&name) {
            Some(position) => position.map(Variable::Param),
            None => Some(Variable::Global(name)),
        }
    }

    fn obstacle(&mut self, what: impl Into<String>, span: Span) {
        self.summary.obstacle.get_or_insert((what.into(), span));
    }

    fn note(&mut self, variable: Option<Variable<'a>>, mut usage: Usage) {
        let Some(variable) = variable else { return };
        if self.assigned.contains(&variable) {
            usage.exposed_at = None;
        }
        self.summary.variables.entry(variable).or_default().add(&usage);
    }

    fn read(&mut self, variable: Option<Variable<'a>>, span: Span) {
        self.note(variable, Usage { exposed_at: Some(span), is_read: true, ..Usage::default() });
    }

    /// Notes `usage`, which gives the variable a whole new value.
    fn assign(&mut self, name: &'a str, usage: Usage) {
        match self.resolve(name) {
            param @ Some(Variable::Param(_)) if usage.reuse == Reuse::Nothing => {
                self.note(param, Usage { is_rebound: true, ..Usage::default() });
            }
            variable => {
                self.note(variable.clone(), usage);
                if let Some(variable) = variable {
                    self.assigned.insert(variable);
                }
            }
        }
    }

    fn write(&mut self, name: &'a str, reuse: Reuse) {
        self.assign(name, Usage { is_written: true, reuse, ..Usage::default() });
    }

    /// A target that keeps part of its old value, or may keep all of it.
    fn change(&mut self, target: &'a Expr) {
        self.expr(target);
        let root = walk::root_variable(target).and_then(|name| self.resolve(name));
        // An edit or a step of a whole parameter is an assignment too.
        let is_rebound = matches!((&root, &target.kind), (Some(Variable::Param(_)), ExprKind::Var(_)));
        self.note(root, Usage { is_written: true, is_rebound, ..Usage::default() });
    }

    /// A target that gets a whole new value, which for an element is a change to its array.
    fn replace(&mut self, target: &'a Expr, reuse: Reuse) {
        if let ExprKind::Var(name) = &target.kind { self.write(name, reuse) } else { self.change(target) }
    }

    /// What is assigned here, to go on from on another path.
    fn fork(&self) -> Assigned<'a> {
        if self.analysis.spend(self.assigned.len()) { self.assigned.clone() } else { Assigned::Unreachable }
    }

    /// Visits code whose locals end with it.
    fn scoped(&mut self, visit: impl FnOnce(&mut Self)) {
        let locals = self.locals.count();
        visit(self);
        self.locals.truncate(locals);
    }

    /// The same for code that may not run.
    fn maybe(&mut self, visit: impl FnOnce(&mut Self)) {
        let before = self.fork();
        self.scoped(visit);
        self.assigned = before;
    }
}
