//! Loops with conditions, bare blocks, and the jumps out of them.

use super::frame::Exits;
use super::shapes::bare;
use super::{Fact, Generator, Node, Place, Sink};
use crate::bytecode::{Instr, Target};
use crate::error::Result;
use crate::front::perl::syntax::tree::{AssignOp, Block, Expr, ExprKind, LoopHead, Modifier};

/// A loop's block and its `continue` block.
pub type Blocks<'a> = (&'a Block, Option<&'a Block>);

/// Whether `while` assigns the value to `$_`, and tests only that it is defined.
fn is_iterator(expr: &Expr) -> bool {
    matches!(&bare(expr).kind, ExprKind::Builtin { name, .. }
        if matches!(name.as_str(), "readline" | "<<>>" | "readdir" | "glob" | "each"))
}

/// Whether a loop's condition has a `my`, which makes Perl give the body a scope of its own.
fn declares(condition: &Expr) -> bool {
    match &condition.kind {
        ExprKind::Declare(..) => true,
        ExprKind::Assign { target: inner, .. } | ExprKind::Unary(_, inner) => declares(inner),
        ExprKind::Match { target, .. } => target.as_deref().is_some_and(declares),
        ExprKind::Compare(first, links) => declares(first) || links.iter().any(|(_, link)| declares(link)),
        ExprKind::List(items) | ExprKind::Logical(_, items) | ExprKind::Builtin { args: items, .. } => {
            items.iter().any(declares)
        }
        _ => false,
    }
}

impl<'a> Generator<'a> {
    pub(super) fn in_loop(
        &mut self,
        node: Node,
        exits: Exits<'a>,
        compile: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.frame.repeats += 1;
        self.with_exits(node, exits, compile)?;
        self.frame.repeats -= 1;
        Ok(())
    }

    /// One round of a loop, from which `last` goes to `done`.
    pub(super) fn round(&mut self, label: Option<&'a str>, blocks: Blocks<'a>, done: Target) -> Result<()> {
        let (redo, next, depth) = (self.asm.here(), self.asm.label(), self.frame.depth());
        self.in_loop(
            Node::of(blocks.0),
            Exits { label, next: (next, depth), last: (done, depth), redo: (redo, depth) },
            |this| {
                this.block(blocks.0, Sink::Void)?;
                this.bind_next(next);
                blocks.1.map_or(Ok(()), |block| this.block(block, Sink::Void))
            },
        )
    }

    pub(super) fn loop_statement(
        &mut self,
        node: Node,
        label: Option<&'a str>,
        head: &'a LoopHead,
        blocks: Blocks<'a>,
        sink: Sink,
    ) -> Result<()> {
        let (condition, wanted, step) = match head {
            LoopHead::Once => return self.bare_block(label, blocks, sink),
            LoopHead::Each { declarator, variables, list } => {
                self.foreach(node, (*declarator, variables), list, |this, done| {
                    if blocks.1.is_none() {
                        this.carry_matches_through(Node::of(blocks.0));
                    }
                    this.round(label, blocks, done)
                })?;
                return self.give_nothing(sink);
            }
            LoopHead::While(condition) => (condition.as_ref(), true, None),
            LoopHead::Until(condition) => (Some(condition), false, None),
            LoopHead::Steps { condition, step, .. } => (condition.as_deref(), true, step.as_deref()),
        };
        self.scoped(node, |this| {
            if let LoopHead::Steps { init: Some(init), .. } = head {
                this.effect(init)?;
                this.names.introduce();
            }
            this.repeat_while(condition, wanted, |this, done| {
                this.names.introduce();
                if blocks.1.is_none() && step.is_none() && !condition.is_some_and(declares) {
                    this.carry_matches_through(Node::of(blocks.0));
                }
                this.round(label, blocks, done)?;
                step.map_or(Ok(()), |step| this.effect(step))
            })
        })?;
        self.give_nothing(sink)
    }

    fn bare_block(&mut self, label: Option<&'a str>, (body, continuation): Blocks<'a>, sink: Sink) -> Result<()> {
        let [next, left, done] = [(); 3].map(|()| self.asm.label());
        let (redo, depth) = (self.asm.here(), self.frame.depth());
        let exits = Exits { label, next: (next, depth), last: (left, depth), redo: (redo, depth) };
        self.with_exits(Node::of(body), exits, |this| {
            this.block(body, if continuation.is_none() { sink } else { Sink::Void })
        })?;
        if continuation.is_none() && sink != Sink::Void {
            self.jump(done);
        }
        self.asm.bind(next);
        if let Some(block) = continuation {
            self.with_exits(Node::of(block), exits, |this| this.block(block, Sink::Void))?;
        }
        self.asm.bind(left);
        self.give_nothing(sink)?;
        self.asm.bind(done);
        Ok(())
    }

    pub(super) fn modified_loop(
        &mut self,
        node: Node,
        body: &'a Expr,
        modifier: Modifier,
        value: &'a Expr,
    ) -> Result<()> {
        let wanted = modifier == Modifier::While;
        if modifier == Modifier::For {
            return self.foreach(node, (None, &[]), value, |this, done| {
                let (redo, next, depth) = (this.asm.here(), this.asm.label(), this.frame.depth());
                let exits = Exits { label: None, next: (next, depth), last: (done, depth), redo: (redo, depth) };
                this.carry_matches_through(Node::of(body));
                this.in_loop(Node::of(body), exits, |this| this.scoped(Node::of(body), |this| this.effect(body)))?;
                this.bind_next(next);
                Ok(())
            });
        }
        if !matches!(body.kind, ExprKind::Do(_)) {
            return self.repeat_while(Some(value), wanted, |this, _| this.effect(body));
        }
        let top = self.asm.here();
        self.frame.repeats += 1;
        self.effect(body)?;
        self.loop_test(value, wanted, true, top)?;
        self.frame.repeats -= 1;
        Ok(())
    }

    /// `body` is given the label after the loop.
    fn repeat_while(
        &mut self,
        condition: Option<&'a Expr>,
        wanted: bool,
        body: impl FnOnce(&mut Self, Target) -> Result<()>,
    ) -> Result<()> {
        let (test, done) = (self.asm.here(), self.asm.label());
        self.frame.repeats += 1;
        condition.map_or(Ok(()), |condition| self.loop_test(condition, wanted, false, done))?;
        let top = self.asm.here();
        body(self, done)?;
        match condition.filter(|condition| is_brief(condition)) {
            Some(condition) => self.loop_test(condition, wanted, true, top)?,
            None => self.jump(test),
        }
        self.frame.repeats -= 1;
        self.asm.bind(done);
        Ok(())
    }

    /// Jumps if whether the loop goes on is `when`.
    fn loop_test(&mut self, condition: &'a Expr, wanted: bool, when: bool, to: Target) -> Result<()> {
        let src = match &bare(condition).kind {
            _ if wanted && is_iterator(condition) => {
                let (src, topic) = (self.scalar(condition)?, self.topic_to_change()?);
                if let Place::Record = topic {
                    self.facts.learn(Fact::TopicIsVariable);
                }
                self.store_last(&topic, src)?;
                self.load(&topic)?
            }
            ExprKind::Assign { op: AssignOp::Plain, value, .. }
                if wanted && is_iterator(value) && self.is_single(condition) =>
            {
                self.scalar(condition)?
            }
            _ => return self.branch(condition, when == wanted, to),
        };
        self.emit(Instr::JumpDefined { src, when, to });
        Ok(())
    }
}

/// Whether a test is small enough to be repeated at the bottom of its loop, which saves a jump in each round.
fn is_brief(condition: &Expr) -> bool {
    let is_atom = |expr: &Expr| {
        use crate::front::perl::syntax::tree::Base::Named;
        matches!(bare(expr).kind, ExprKind::Number(_) | ExprKind::Variable(_, Named(_)) | ExprKind::LastIndex(Named(_)))
    };
    matches!(&bare(condition).kind, ExprKind::Compare(first, links) if is_atom(first) && links.iter().all(|(_, link)| is_atom(link)))
}
