//! Loops with conditions, bare blocks, and the jumps out of them.

use super::frame::Exits;
use super::shapes::bare;
use super::switch::Topicalizer;
use super::{Fact, Generator, Node, Place, Sink};
use crate::bytecode::{Instr, Reg, Target};
use crate::error::Result;
use crate::front::perl::syntax::tree::{AssignOp, Block, Expr, ExprKind, LoopHead, Modifier, UnaryOp};

/// A loop's block and its `continue` block.
pub type Blocks<'a> = (&'a Block, Option<&'a Block>);

/// The value of a loop that is the last statement of its block: that of the test that has ended it.
#[derive(Clone, Copy)]
struct Ending {
    value: Reg,
    /// Undefined after `last`, which leaves no value.
    has_value: Reg,
}

/// What a round must know of its loop.
#[derive(Clone, Copy)]
struct Looping<'a> {
    label: Option<&'a str>,
    ending: Option<Ending>,
    /// It is a loop over `$_`, which a `when` goes on with.
    sets_topic: bool,
}

/// Whether the value is always Perl's own true or false.
fn is_truth(condition: &Expr) -> bool {
    match &bare(condition).kind {
        ExprKind::Compare(..) | ExprKind::Match { .. } | ExprKind::Unary(UnaryOp::Not, _) => true,
        ExprKind::Logical(_, operands) => operands.iter().all(is_truth),
        ExprKind::Builtin { name, .. } => matches!(name.as_str(), "defined" | "exists"),
        _ => false,
    }
}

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

    /// One round of a loop, from which `last` goes to `done`. `compile` binds the label that it is given for `next`.
    fn round(
        &mut self,
        node: Node,
        looping: Looping<'a>,
        done: Target,
        compile: impl FnOnce(&mut Self, Target) -> Result<()>,
    ) -> Result<()> {
        let (redo, next, depth) = (self.asm.here(), self.asm.label(), self.frame.depth());
        let has_value = looping.ending.map(|ending| ending.has_value);
        let topicalizers = self.frame.topicalizers.len();
        self.frame.topicalizers.extend(looping.sets_topic.then_some(Topicalizer { to: next, depth, sink: None }));
        let exits = Exits { has_value, ..Exits::new(looping.label, [next, done, redo], depth) };
        self.in_loop(node, exits, |this| compile(this, next))?;
        self.frame.topicalizers.truncate(topicalizers);
        Ok(())
    }

    fn round_of_blocks(&mut self, looping: Looping<'a>, blocks: Blocks<'a>, done: Target) -> Result<()> {
        self.round(Node::of(blocks.0), looping, done, |this, next| {
            this.block(blocks.0, Sink::Void)?;
            this.bind_next(next);
            blocks.1.map_or(Ok(()), |block| this.block(block, Sink::Void))
        })
    }

    /// Compiles a loop that goes on while its test is `wanted`, and hands over its value.
    fn with_ending(
        &mut self,
        wanted: bool,
        sink: Sink,
        compile: impl FnOnce(&mut Self, Option<Ending>) -> Result<()>,
    ) -> Result<()> {
        if sink == Sink::Void {
            return compile(self, None);
        }
        let last_test = if wanted { self.falsehood() } else { self.asm.number(1.0) };
        let [value, has_value] = [(); 2].map(|()| self.copy(last_test));
        compile(self, Some(Ending { value, has_value }))?;
        let (was_left, done) = (self.asm.label(), self.asm.label());
        self.emit(Instr::JumpDefined { src: has_value, when: false, to: was_left });
        self.give(value, sink);
        self.jump(done);
        self.asm.bind(was_left);
        self.give_nothing(sink)?;
        self.asm.bind(done);
        Ok(())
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
                return self.with_ending(true, sink, |this, ending| {
                    let sets_topic = variables.iter().all(|variable| variable.text == "_");
                    this.foreach(node, (*declarator, variables), list, |this, done| {
                        if blocks.1.is_none() {
                            this.carry_matches_through(Node::of(blocks.0));
                        }
                        this.round_of_blocks(Looping { label, ending, sets_topic }, blocks, done)
                    })
                });
            }
            LoopHead::While(condition) => (condition.as_ref(), true, None),
            LoopHead::Until(condition) => (Some(condition), false, None),
            LoopHead::Steps { condition, step, .. } => (condition.as_deref(), true, step.as_deref()),
        };
        self.with_ending(wanted, sink, |this, ending| {
            this.scoped(node, |this| {
                if let LoopHead::Steps { init: Some(init), .. } = head {
                    this.effect(init)?;
                    this.names.introduce();
                }
                this.repeat_while(condition, (wanted, ending), |this, done| {
                    this.names.introduce();
                    if blocks.1.is_none() && step.is_none() && !condition.is_some_and(declares) {
                        this.carry_matches_through(Node::of(blocks.0));
                    }
                    this.round_of_blocks(Looping { label, ending, sets_topic: false }, blocks, done)?;
                    step.map_or(Ok(()), |step| this.effect(step))
                })
            })
        })
    }

    fn bare_block(&mut self, label: Option<&'a str>, (body, continuation): Blocks<'a>, sink: Sink) -> Result<()> {
        let [next, left, done] = [(); 3].map(|()| self.asm.label());
        let (redo, depth) = (self.asm.here(), self.frame.depth());
        let exits = Exits::new(label, [next, left, redo], depth);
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
        (modifier, value): (Modifier, &'a Expr),
        sink: Sink,
    ) -> Result<()> {
        let wanted = modifier != Modifier::Until;
        self.with_ending(wanted, sink, |this, ending| {
            if modifier == Modifier::For {
                return this.foreach(node, (None, &[]), value, |this, done| {
                    this.carry_matches_through(Node::of(body));
                    this.round(Node::of(body), Looping { label: None, ending, sets_topic: true }, done, |this, next| {
                        this.scoped(Node::of(body), |this| this.effect(body))?;
                        this.bind_next(next);
                        Ok(())
                    })
                });
            }
            if !matches!(body.kind, ExprKind::Do(_)) {
                return this.repeat_while(Some(value), (wanted, ending), |this, _| this.effect(body));
            }
            let top = this.asm.here();
            this.frame.repeats += 1;
            this.effect(body)?;
            this.loop_test(value, (wanted, ending), true, top)?;
            this.frame.repeats -= 1;
            Ok(())
        })
    }

    /// `body` is given the label after the loop.
    fn repeat_while(
        &mut self,
        condition: Option<&'a Expr>,
        test_for: (bool, Option<Ending>),
        body: impl FnOnce(&mut Self, Target) -> Result<()>,
    ) -> Result<()> {
        let (test, done) = (self.asm.here(), self.asm.label());
        self.frame.repeats += 1;
        condition.map_or(Ok(()), |condition| self.loop_test(condition, test_for, false, done))?;
        let top = self.asm.here();
        body(self, done)?;
        match condition.filter(|condition| is_brief(condition)) {
            Some(condition) => self.loop_test(condition, test_for, true, top)?,
            None => self.jump(test),
        }
        self.frame.repeats -= 1;
        self.asm.bind(done);
        Ok(())
    }

    /// Jumps if whether the loop goes on is `when`.
    fn loop_test(
        &mut self,
        condition: &'a Expr,
        (wanted, ending): (bool, Option<Ending>),
        when: bool,
        to: Target,
    ) -> Result<()> {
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
            _ if let Some(Ending { value: src, .. }) = ending.filter(|_| !is_truth(condition)) => {
                self.deliver(condition, Sink::Scalar(src))?;
                self.emit(Instr::JumpIf { src, when: when == wanted, to });
                return Ok(());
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
