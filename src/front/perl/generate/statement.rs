//! Statements and blocks. The last statement of a block gives it its value.

use super::shapes::{bare, literal_integer};
use super::subs::Body;
use super::{Generator, Node, Sink};
use crate::bytecode::{Instr, Target};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Base, Block, Declarator, Expr, ExprKind, Modifier, Sigil, Stmt, StmtKind};

pub fn only_expression(block: &Block) -> Option<&Expr> {
    if let [Stmt { kind: StmtKind::Expr(expr), .. }] = &block[..] { Some(expr) } else { None }
}

fn is_definition(stmt: &Stmt) -> bool {
    use StmtKind::*;
    matches!(stmt.kind, Sub { .. } | Phase(..) | Use { .. } | UseVersion(_) | Package { body: None, .. })
}

fn is_never_true(condition: &Expr) -> bool {
    match &bare(condition).kind {
        ExprKind::Variable(Sigil::Scalar, Base::Named(name)) => name == "running_under_some_shell",
        _ => literal_integer(condition) == Some(0),
    }
}

impl<'a> Generator<'a> {
    pub(super) fn block(&mut self, block: &'a Block, sink: Sink) -> Result<()> {
        self.scoped(Node::of(block), |this| this.statements(block, sink))
    }

    pub(super) fn statements(&mut self, statements: &'a [Stmt], sink: Sink) -> Result<()> {
        let last = statements.iter().rposition(|stmt| !is_definition(stmt));
        for (index, stmt) in statements.iter().enumerate() {
            let sink = if Some(index) == last { sink } else { Sink::Void };
            self.at(stmt.span, |this| this.with_temps(|this| this.statement(stmt, sink)))?;
            self.names.introduce();
        }
        if last.is_none() { self.give_nothing(sink) } else { Ok(()) }
    }

    fn statement(&mut self, stmt: &'a Stmt, sink: Sink) -> Result<()> {
        match &stmt.kind {
            StmtKind::Expr(expr) => {
                let optional = if let ExprKind::Logical(_, operands) = &expr.kind { &operands[1..] } else { &[] };
                self.with_optional(optional, |this| this.deliver(expr, sink))
            }
            StmtKind::Modified {
                body: Expr { kind: ExprKind::Declare(Declarator::My, _), .. },
                modifier: Modifier::If,
                value,
            } if literal_integer(value) == Some(0) => {
                Err(self.error("`my` cannot stand under a false condition").with_help("use `state`"))
            }
            // Old scripts start with a line that only a shell carries out.
            StmtKind::Modified {
                body: Expr { kind: ExprKind::Builtin { name, .. }, .. },
                modifier: Modifier::If,
                value,
            } if name == "eval" && is_never_true(value) => self.deliver(value, sink),
            StmtKind::Modified { body, modifier: modifier @ (Modifier::If | Modifier::Unless), value } => self
                .with_optional(std::slice::from_ref(body), |this| {
                    let done = this.asm.label();
                    this.guard(value, *modifier == Modifier::If, sink, done)?;
                    this.deliver(body, sink)?;
                    this.asm.bind(done);
                    Ok(())
                }),
            StmtKind::Modified { body, modifier: Modifier::When, value } => {
                self.when(Some(value), sink, |this, sink| this.deliver(body, sink))
            }
            StmtKind::Modified { body, modifier, value } => {
                self.modified_loop(Node::of(stmt), body, (*modifier, value), sink)
            }
            StmtKind::Given { topic, body } => self.given(Node::of(stmt), topic, body, sink),
            StmtKind::When { condition, body } => {
                self.with_names(|this| this.when(condition.as_ref(), sink, |this, sink| this.block(body, sink)))
            }
            StmtKind::If { is_unless, branches, otherwise } => {
                self.with_names(|this| this.if_statement(*is_unless, branches, otherwise.as_ref(), sink))
            }
            StmtKind::Loop { label, head, body, continuation } => {
                let label = label.as_ref().map(|label| label.text.as_str());
                self.loop_statement(Node::of(stmt), label, head, (body, continuation.as_ref()), sink)
            }
            StmtKind::Sub { name, sub } => sub.as_deref().map_or(Ok(()), |sub| self.define_sub(name, sub)),
            StmtKind::Phase(phase, block) => {
                self.phase_block(Node::of(stmt), *phase, stmt.span, Body::Phase(block));
                Ok(())
            }
            StmtKind::Package { name, body: None } => {
                self.pragmas.package = name.text.as_str().into();
                Ok(())
            }
            StmtKind::Package { name, body: Some(body) } => self.with_names(|this| {
                this.pragmas.package = name.text.as_str().into();
                this.block(body, sink)
            }),
            StmtKind::Use { is_no, module, args } => self.use_statement(&module.text, *is_no, args.as_ref()),
            StmtKind::UseVersion(minor) => self.use_version(*minor),
        }
    }

    /// Compiles a statement in which the `optional` expressions, and so their declarations, may be passed over.
    fn with_optional(&mut self, optional: &'a [Expr], compile: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let mut declared = Vec::new();
        optional.iter().try_for_each(|expr| self.declare_early(expr, &mut declared))?;
        compile(self)?;
        if self.frame.repeats > 0 || self.frame.function.is_some() {
            self.names.conditional.extend(declared);
        }
        Ok(())
    }

    /// Goes on if the truth of the condition is `wanted`. Otherwise the condition is the value, and it jumps.
    fn guard(&mut self, condition: &'a Expr, wanted: bool, sink: Sink, done: Target) -> Result<()> {
        if sink == Sink::Void {
            return self.branch(condition, !wanted, done);
        }
        let (src, holds) = (self.scalar(bare(condition))?, self.asm.label());
        self.emit(Instr::JumpIf { src, when: wanted, to: holds });
        self.give(src, sink);
        if sink != Sink::Return {
            self.jump(done);
        }
        self.asm.bind(holds);
        Ok(())
    }

    fn if_statement(
        &mut self,
        is_unless: bool,
        branches: &'a [(Expr, Block)],
        otherwise: Option<&'a Block>,
        sink: Sink,
    ) -> Result<()> {
        let done = self.asm.label();
        for (index, (condition, block)) in branches.iter().enumerate() {
            let (wanted, next) = (index > 0 || !is_unless, self.asm.label());
            let is_last = index + 1 == branches.len() && otherwise.is_none();
            self.at(if index == 0 { self.asm.span } else { condition.span }, |this| {
                if is_last { this.guard(condition, wanted, sink, done) } else { this.branch(condition, !wanted, next) }
            })?;
            self.names.introduce();
            // Perl drops a block that has been turned off before it looks for bare words.
            let strict_subs = self.pragmas.strict_subs;
            self.pragmas.strict_subs &= !wanted || literal_integer(condition) != Some(0);
            self.block(block, sink)?;
            self.pragmas.strict_subs = strict_subs;
            if !is_last && sink != Sink::Return {
                self.jump(done);
            }
            self.asm.bind(next);
        }
        otherwise.map_or(Ok(()), |block| self.block(block, sink))?;
        self.asm.bind(done);
        Ok(())
    }
}
