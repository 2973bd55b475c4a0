//! The smart match `~~`, and `given` and `when`.

use super::shapes::bare;
use super::{Context, Fact, Generator, Node, Sink};
use crate::bytecode::perl::{CoreFunction, ModuleFunction};
use crate::bytecode::{Instr, Reg, Target};
use crate::error::Result;
use crate::front::perl::syntax::tree::{BinaryOp, Block, Expr, ExprKind, LogicalOp, Sigil, UnaryOp};

/// A `given`, or a loop over `$_`: where a `when` goes once its block has run.
#[derive(Clone, Copy)]
pub struct Topicalizer {
    pub to: Target,
    pub depth: usize,
    /// What takes the value of a `given`. A loop has none.
    pub sink: Option<Sink>,
}

impl<'a> Generator<'a> {
    pub(super) fn given(&mut self, node: Node, topic: &'a Expr, body: &'a Block, sink: Sink) -> Result<()> {
        self.facts.learn(Fact::HasSwitches);
        self.for_each_topic(node, std::slice::from_ref(topic), |this, _, to| {
            this.frame.topicalizers.push(Topicalizer { to, depth: this.frame.depth(), sink: Some(sink) });
            this.block(body, sink)?;
            this.frame.topicalizers.pop();
            Ok(())
        })
    }

    /// `sink` takes the value of the statement, if the run goes on after it.
    pub(super) fn when(
        &mut self,
        condition: Option<&'a Expr>,
        sink: Sink,
        body: impl FnOnce(&mut Self, Sink) -> Result<()>,
    ) -> Result<()> {
        self.facts.learn(Fact::HasSwitches);
        let (past, outer) = (self.asm.label(), self.frame.topicalizers.last().copied());
        match condition {
            Some(condition) if self.is_plain_test(condition) => self.branch(condition, false, past)?,
            Some(condition) => {
                let (right, left) = (self.smart_operand(condition)?, self.topic_value()?);
                let src = self.match_smartly(left, right);
                self.emit(Instr::JumpIf { src, when: false, to: past });
            }
            None => {}
        }
        self.names.introduce();
        self.frame.whens.push((past, self.frame.depth()));
        body(self, outer.and_then(|outer| outer.sink).unwrap_or(Sink::Void))?;
        self.frame.whens.pop();
        let word = if condition.is_some() { "when" } else { "default" };
        self.leave_switch(word, "topicalizer", outer.map(|outer| (outer.to, outer.depth)))?;
        self.asm.bind(past);
        self.give_nothing(sink)
    }

    pub(super) fn break_out(&mut self) -> Result<()> {
        let outer = self.frame.topicalizers.last().copied();
        match outer.map(|outer| outer.sink) {
            Some(None) => self.die_now(r#"Can't "break" in a loop topicalizer"#),
            Some(Some(sink)) => self.give_nothing(sink)?,
            None => {}
        }
        self.leave_switch("break", "given block", outer.map(|outer| (outer.to, outer.depth)))
    }

    pub(super) fn continue_after_when(&mut self) -> Result<()> {
        self.leave_switch("continue", "when block", self.frame.whens.last().copied())
    }

    fn leave_switch(&mut self, word: &str, needed: &str, exit: Option<(Target, usize)>) -> Result<()> {
        match exit {
            Some((to, depth)) => {
                self.leave_scopes(depth);
                self.jump(to);
            }
            None if self.frame.function.is_some() && self.facts.has(Fact::HasSwitches) => {
                return Err(self.unsupported(format_args!("a `{word}` that leaves its sub")));
            }
            None => self.die_now(&format!("Can't \"{word}\" outside a {needed}")),
        }
        Ok(())
    }

    /// Whether `when` takes the truth of its condition, and does not match `$_` against it.
    fn is_plain_test(&self, condition: &Expr) -> bool {
        match &bare(condition).kind {
            ExprKind::Compare(..) | ExprKind::Match { .. } | ExprKind::Range { .. } => true,
            ExprKind::Unary(UnaryOp::Not, _) | ExprKind::Method { .. } => true,
            ExprKind::Call { callee, .. } => !self.is_constant_call(callee),
            ExprKind::Binary(_, links) => links[0].0 == BinaryOp::Xor,
            ExprKind::Logical(LogicalOp::And, operands) => operands.iter().all(|operand| self.is_plain_test(operand)),
            ExprKind::Logical(_, operands) => self.is_plain_test(&operands[0]),
            ExprKind::Builtin { name, args } => match name.as_str() {
                "scalar" => args.last().is_some_and(|last| self.is_plain_test(last)),
                "-s" | "-M" | "-A" | "-C" => false,
                "defined" | "exists" | "eof" | "eof()" | "~~" => true,
                // What a module gives is a sub, unless it is a constant.
                _ => name.starts_with('-') || name.contains("::") && !args.is_empty(),
            },
            _ => false,
        }
    }

    pub(super) fn smart_match(&mut self, left: &'a Expr, right: &'a Expr) -> Result<Reg> {
        let left = self.smart_operand(left).map(|left| self.settled(left))?;
        let right = self.smart_operand(right)?;
        Ok(self.match_smartly(left, right))
    }

    fn match_smartly(&mut self, left: Reg, right: Reg) -> Reg {
        let needs_groups = self.asm.number(self.facts.has(Fact::AnythingReadsGroups).into());
        self.apply(ModuleFunction::SmartMatch, &[left, right, needs_groups])
    }

    fn smart_operand(&mut self, expr: &'a Expr) -> Result<Reg> {
        match &bare(expr).kind {
            ExprKind::Variable(Sigil::Array | Sigil::Hash, _) => self.reference(bare(expr)),
            ExprKind::Slice(..) => {
                let items = self.value(expr, Context::List)?.reg();
                Ok(self.apply(CoreFunction::NewArray, &[items]))
            }
            ExprKind::Match { target: None, pattern } | ExprKind::Regex(pattern) => {
                if self.facts.has(Fact::AnythingReadsGroups) {
                    return Err(
                        self.unsupported("a smart match with a regex, in a program that reads `$1` or its kin,")
                    );
                }
                self.quote_regex(pattern)
            }
            _ => self.scalar(expr),
        }
    }
}
