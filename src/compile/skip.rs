//! Finds out whether the rules do nothing, or only print, on a line that lacks certain text.
//!
//! If so, the VM can search a whole block for that text and pass over the lines between. The rules are run in the
//! abstract on such a line: each regex that they test is taken to fail, and becomes one of the needles.

use std::collections::HashSet;

use super::arrays::ArrayUse;
use super::callees::Callees;
use super::regex::{Semantics, fixed_pattern};
use super::{Compiler, walk};
use crate::bytecode::{Builtin, Echo};
use crate::pattern::Needle;
use crate::syntax::ast::{CompareOp, Expr, ExprKind, Pattern, Program, RegexLiteral, Rule, Stmt, StmtKind, UnaryOp};

pub struct Skippable {
    pub needles: Vec<Needle>,
    pub echo: Echo,
}

enum Flow {
    Continues,
    NextRecord,
}

/// Every method gives `None` where the line might have any other effect.
struct AbstractRun<'a> {
    callees: &'a Callees<'a>,
    arrays: &'a ArrayUse<'a>,
    /// The variables that may get an array by assignment.
    given_arrays: HashSet<&'a str>,
    found: Skippable,
}

impl Skippable {
    pub(super) fn find(rules: &[Rule], compiler: &Compiler) -> Option<Self> {
        let Compiler { callees, arrays, program, .. } = compiler;
        let given_arrays = if compiler.has_array_values() { given_arrays(program) } else { HashSet::new() };
        let found = Self { needles: Vec::new(), echo: Echo::Nothing };
        let mut run = AbstractRun { callees, arrays, given_arrays, found };
        if matches!(run.rules(rules)?, Flow::Continues) && callees.options.auto_print {
            run.print(Echo::AsRead)?;
        }
        Some(run.found)
    }
}

fn given_arrays(program: &Program) -> HashSet<&str> {
    use ExprKind::*;
    let is_scalar = |value: &Expr| {
        matches!(value.kind, Number(_) | Str(_) | Field(_) | Capture(_) | Unary(..) | Arith { .. } | Concat(_))
    };
    let mut targets = Vec::new();
    walk::each_in_program(program, &mut |expr| match &expr.kind {
        Assign { target, op: None, value } if !is_scalar(value) => targets.push(&**target),
        _ => {}
    });
    for stmt in walk::outermost_stmts(program) {
        walk::each_stmt(stmt, &mut |stmt| {
            if let StmtKind::AssignList { targets: listed, .. } = &stmt.kind {
                targets.extend(listed);
            }
        });
    }
    targets.into_iter().filter_map(walk::root_variable).collect()
}

/// Whether this is the record or a field that certainly exists as part of it.
fn is_part_of_line(expr: &Expr) -> bool {
    match &walk::ungrouped(expr).kind {
        ExprKind::Field(number) if matches!(&number.kind, ExprKind::Var(name) if name == "NF") => true,
        ExprKind::FieldFromEnd(_) => true,
        _ => walk::constant_field(expr).is_some(),
    }
}

impl AbstractRun<'_> {
    fn rules(&mut self, rules: &[Rule]) -> Option<Flow> {
        for (index, rule) in rules.iter().enumerate() {
            let applies = match &rule.pattern {
                Pattern::Always => true,
                Pattern::When(condition) => self.truth(condition, index == 0)?,
                // The VM skips nothing while a range is open.
                Pattern::Between(start, _) => self.truth(start, false).filter(|opens| !opens)?,
            };
            match &rule.action {
                _ if !applies => {}
                None => self.print(Echo::WithOrs)?,
                Some(action) if matches!(self.block(action)?, Flow::NextRecord) => return Some(Flow::NextRecord),
                Some(_) => {}
            }
        }
        Some(Flow::Continues)
    }

    /// A line can be echoed only once.
    fn print(&mut self, echo: Echo) -> Option<()> {
        (std::mem::replace(&mut self.found.echo, echo) == Echo::Nothing).then_some(())
    }

    fn block(&mut self, block: &[Stmt]) -> Option<Flow> {
        for stmt in block {
            if let Flow::NextRecord = self.stmt(stmt)? {
                return Some(Flow::NextRecord);
            }
        }
        Some(Flow::Continues)
    }

    fn stmt(&mut self, stmt: &Stmt) -> Option<Flow> {
        match &stmt.kind {
            StmtKind::Next => return Some(Flow::NextRecord),
            StmtKind::Block(block) => return self.block(block),
            StmtKind::If { branches, otherwise } => {
                for (condition, body) in branches {
                    if self.truth(condition, false)? {
                        return self.block(body);
                    }
                }
                return self.block(otherwise.as_deref().unwrap_or_default());
            }
            StmtKind::Print { args, redirect: None }
                if args.len() < 2 && args.iter().all(|arg| walk::constant_field(arg) == Some(0)) =>
            {
                self.print(Echo::WithOrs)?;
            }
            StmtKind::Expr(expr) => {
                self.truth(expr, false)?;
            }
            _ => return None,
        }
        Some(Flow::Continues)
    }

    /// `runs_first` says that nothing is evaluated before it, so nothing can see what it set on a skipped line.
    fn truth(&mut self, condition: &Expr, runs_first: bool) -> Option<bool> {
        match &walk::ungrouped(condition).kind {
            ExprKind::Number(number) => Some(*number != 0.0),
            ExprKind::Unary(UnaryOp::Not, inner) => self.truth(inner, runs_first).map(|truth| !truth),
            ExprKind::And(operands) => self.short_circuit(operands, false),
            ExprKind::Or(operands) => self.short_circuit(operands, true),
            ExprKind::Regex(regex) => self.fails(regex),
            ExprKind::Match { negated, subject, regex } if is_part_of_line(subject) => {
                self.regex_fails(regex).map(|_| *negated)
            }
            ExprKind::Compare { op: op @ (CompareOp::Eq | CompareOp::Ne), left, right } => {
                let (field, text) = if is_part_of_line(left) { (left, right) } else { (right, left) };
                self.is_absent(field, text).map(|_| *op == CompareOp::Ne)
            }
            ExprKind::Substitute { target, edit } if is_part_of_line(target) && !edit.returns_copy => {
                self.fails(&edit.regex)
            }
            ExprKind::Call { name, args } => match &args[..] {
                [field, text] if self.callees.is(name, Builtin::Index) => self.is_absent(field, text),
                [field, regex] if self.callees.is(name, Builtin::Match) && runs_first && is_part_of_line(field) => {
                    self.regex_fails(regex)
                }
                [regex, text, target @ ..]
                    if self.callees.is(name, Builtin::Sub) || self.callees.is(name, Builtin::Gsub) =>
                {
                    let is_plain = self.is_harmless(text) && target.iter().all(is_part_of_line);
                    if is_plain { self.regex_fails(regex) } else { None }
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// `decisive` is the truth of an operand that settles the whole.
    fn short_circuit(&mut self, operands: &[Expr], decisive: bool) -> Option<bool> {
        let mut is_known = true;
        for operand in operands {
            let needles = self.found.needles.len();
            match self.truth(operand, false) {
                Some(truth) if truth == decisive => return Some(decisive),
                Some(_) => {}
                None if self.is_harmless(operand) => {
                    self.found.needles.truncate(needles);
                    is_known = false;
                }
                None => return None,
            }
        }
        is_known.then_some(!decisive)
    }

    /// Whether evaluating this can neither fail nor leave a trace.
    fn is_harmless(&self, expr: &Expr) -> bool {
        let is_harmless = match &expr.kind {
            // To compare or join an array is an error.
            ExprKind::Var(name) => !self.arrays.may_be_array(None, name) && !self.given_arrays.contains(name.as_str()),
            ExprKind::Number(_) | ExprKind::Str(_) | ExprKind::Compare { .. } => true,
            ExprKind::Grouped(_)
            | ExprKind::Concat(_)
            | ExprKind::And(_)
            | ExprKind::Or(_)
            | ExprKind::Unary(UnaryOp::Not, _) => true,
            _ => return is_part_of_line(expr),
        };
        is_harmless && walk::children(expr).into_iter().all(|child| self.is_harmless(child))
    }

    fn is_absent(&mut self, field: &Expr, text: &Expr) -> Option<bool> {
        let ExprKind::Str(text) = &text.kind else { return None };
        if !is_part_of_line(field) || text.is_empty() {
            return None;
        }
        self.found.needles.push(Needle::Text(text.clone()));
        Some(false)
    }

    fn regex_fails(&mut self, regex: &Expr) -> Option<bool> {
        if let ExprKind::Regex(regex) = &regex.kind { self.fails(regex) } else { None }
    }

    fn fails(&mut self, regex: &RegexLiteral) -> Option<bool> {
        self.found.needles.push(Needle::Regex(fixed_pattern(regex, Semantics::Perl, self.callees.options)?.ok()?));
        Some(false)
    }
}
