//! The paths through expressions, where `&&`, `||` and `?:` may leave parts out.

use std::mem::replace;

use super::summary::Assigned;
use super::{Flow, Reuse, Variable};
use crate::compile::edits::template;
use crate::compile::regex::{Semantics, fixed_pattern};
use crate::compile::walk;
use crate::source::Span;
use crate::syntax::ast::{Expr, ExprKind, RegexLiteral, RegexPart, Replacement, Substitution, UnaryOp};

/// Whether the expression has set the groups if it is true.
fn is_match(condition: &Expr) -> bool {
    match &condition.kind {
        ExprKind::Regex(_) | ExprKind::Match { negated: false, .. } => true,
        ExprKind::Substitute { edit, .. } => !edit.returns_copy,
        _ => false,
    }
}

impl<'a> Flow<'_, 'a> {
    /// Visits a condition and goes on as if it held. Gives what is assigned if it does not.
    pub(super) fn test(&mut self, condition: &'a Expr) -> Assigned<'a> {
        let condition = walk::ungrouped(condition);
        match &condition.kind {
            ExprKind::Unary(UnaryOp::Not, inner) => self.test_false(inner),
            ExprKind::And(operands) => {
                let mut if_false = Assigned::Unreachable;
                for operand in operands {
                    if_false.join(self.test(operand));
                }
                if_false
            }
            ExprKind::Or(operands) => {
                let mut if_true = Assigned::Unreachable;
                for operand in operands {
                    if_true.join(self.test_false(operand));
                }
                replace(&mut self.assigned, if_true)
            }
            _ => {
                self.expr(condition);
                let if_false = self.fork();
                if is_match(condition) {
                    self.assigned.insert(Variable::Groups);
                }
                if_false
            }
        }
    }

    /// The reverse: goes on as if the condition failed, and gives what is assigned if it holds.
    fn test_false(&mut self, condition: &'a Expr) -> Assigned<'a> {
        let if_false = self.test(condition);
        replace(&mut self.assigned, if_false)
    }

    pub(super) fn exprs(&mut self, exprs: impl IntoIterator<Item = &'a Expr>) {
        for expr in exprs {
            self.expr(expr);
        }
    }

    /// An expression where `..` is a range.
    pub(super) fn item(&mut self, item: &'a Expr) {
        match walk::as_range(item) {
            Some((from, last)) => self.exprs([from, last]),
            None => self.expr(item),
        }
    }

    pub(super) fn expr(&mut self, expr: &'a Expr) {
        match &expr.kind {
            ExprKind::Var(name) => self.read(self.resolve(name), expr.span),
            ExprKind::Capture(_) => self.read(Some(Variable::Groups), expr.span),
            ExprKind::Regex(regex) | ExprKind::TypedRegex(regex) => self.regex(regex),
            ExprKind::Assign { target, op, value } => {
                self.expr(value);
                if op.is_some() { self.change(target) } else { self.replace(target, Reuse::Nothing) }
            }
            ExprKind::Step { target, .. } => self.change(target),
            ExprKind::Transliterate { target, edit } => self.edited(target, edit.returns_copy),
            ExprKind::Substitute { target, edit } => self.substitution(target, edit, expr.span),
            ExprKind::And(_) | ExprKind::Or(_) => {
                let if_false = self.test(expr);
                self.assigned.join(if_false);
            }
            ExprKind::Conditional { condition, then, otherwise } => {
                let if_false = self.test(condition);
                self.expr(then);
                let if_true = replace(&mut self.assigned, if_false);
                self.expr(otherwise);
                self.assigned.join(if_true);
            }
            ExprKind::Lambda { param, body } => self.maybe(|this| {
                this.declare(param);
                this.expr(body);
            }),
            ExprKind::Call { name, args } => self.call(name, args),
            ExprKind::IndirectCall { .. } => self.obstacle_in("an indirect call", expr),
            ExprKind::Getline { .. } => self.obstacle_in("`getline`", expr),
            ExprKind::DotDot { .. } => self.obstacle_in("a flip-flop", expr),
            ExprKind::In { subscripts, array } => self.exprs(subscripts.iter().chain([&**array])),
            ExprKind::List(items) | ExprKind::FieldList(items) => items.iter().for_each(|item| self.item(item)),
            ExprKind::Index { base, subscripts } if walk::as_slice(subscripts).is_some() => {
                self.expr(base);
                self.item(&subscripts[0]);
            }
            _ => self.exprs(walk::children(expr)),
        }
    }

    fn obstacle_in(&mut self, what: &str, expr: &'a Expr) {
        self.obstacle(what, expr.span);
        self.maybe(|this| this.exprs(walk::children(expr)));
    }

    fn regex(&mut self, regex: &'a RegexLiteral) {
        for part in &regex.parts {
            if let RegexPart::Variable { name, .. } = part {
                self.read(self.resolve(&name.text), name.span);
            }
        }
    }

    fn edited(&mut self, target: &'a Expr, returns_copy: bool) {
        if returns_copy { self.expr(target) } else { self.change(target) }
    }

    fn substitution(&mut self, target: &'a Expr, edit: &'a Substitution, span: Span) {
        self.regex(&edit.regex);
        match &edit.replacement {
            Replacement::Expr(value) => self.maybe(|this| {
                this.assigned.insert(Variable::Groups);
                this.expr(value);
            }),
            Replacement::Text { text, namespace } => {
                let options = self.analysis.callees.options;
                let pattern = fixed_pattern(&edit.regex, Semantics::Perl, options).and_then(Result::ok);
                if let Ok((_, names)) = template(text, namespace.as_deref(), pattern.as_deref(), options) {
                    for name in names {
                        self.read(self.resolve(name), span);
                    }
                }
            }
        }
        // Last, so that nothing above relies on an assignment among the target's subscripts.
        self.edited(target, edit.returns_copy);
    }
}
