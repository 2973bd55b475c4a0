//! Expressions, in each context.

use super::shapes::{bare, repeats_list};
use super::{Access, Generator, Node};
use crate::bytecode::perl::CoreFunction;
use crate::bytecode::{Instr, Reg};
use crate::error::{Error, Result};
use crate::front::perl::syntax::tree::{Expr, ExprKind, LogicalOp, Sigil};
use crate::limits::MAX_INSTRUCTIONS;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Context {
    Void,
    Scalar,
    List,
}

#[derive(Clone, Copy)]
pub enum Outcome {
    Scalar(Reg),
    /// Only in list context: the register holds a list, or one scalar.
    List(Reg),
}

impl Outcome {
    pub fn reg(self) -> Reg {
        let (Self::Scalar(reg) | Self::List(reg)) = self;
        reg
    }
}

/// Where a value goes that any of several branches may give.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sink {
    Void,
    Scalar(Reg),
    List(Reg),
    /// To the end of this list.
    Append(Reg),
    /// To the caller of the sub, in the caller's context.
    Return,
}

impl<'a> Generator<'a> {
    /// The register may be that of a variable or a constant.
    pub(super) fn scalar(&mut self, expr: &'a Expr) -> Result<Reg> {
        self.value(expr, Context::Scalar).map(Outcome::reg)
    }

    pub(super) fn effect(&mut self, expr: &'a Expr) -> Result<()> {
        self.value(expr, Context::Void).map(drop)
    }

    pub(super) fn value(&mut self, expr: &'a Expr, cx: Context) -> Result<Outcome> {
        if self.asm.program.code().len() > MAX_INSTRUCTIONS {
            return Err(Error::limit(format!("the program needs more than {MAX_INSTRUCTIONS} instructions")));
        }
        self.value_of_kind(expr, cx).map_err(|error| error.at(expr.span))
    }

    fn value_of_kind(&mut self, expr: &'a Expr, cx: Context) -> Result<Outcome> {
        use ExprKind::*;
        match &expr.kind {
            List(items) => self.comma(items, cx),
            Variable(Sigil::Array, base) => self.whole_array(base, Access::Read, cx),
            Variable(Sigil::Hash, base) => self.whole_hash(base, Access::Read, cx),
            Slice(kind, base, keys) => self.slice(*kind, base, keys, Access::Reach, cx),
            ListSlice(list, indexes) => self.list_slice(list, indexes, cx, false),
            Declare(..) | Local(_) => self.declaration(expr, cx),
            Reference(inner) => self.references(inner, cx),
            Step { target, is_up, is_prefix } => self.step(target, *is_up, *is_prefix, cx).map(Outcome::Scalar),
            Binary(first, links) if cx == Context::List && repeats_list(first, links) => {
                self.repeat_list(first, &links[0].1).map(Outcome::List)
            }
            Logical(..) | Conditional { .. } | Do(_) => {
                let cx = if cx == Context::List && self.is_single(expr) { Context::Scalar } else { cx };
                self.collect(cx, |this, sink| this.deliver(expr, sink))
            }
            Range { from, to, .. } if cx == Context::List => {
                let (from, to) = self.operands(from, to)?;
                Ok(Outcome::List(self.apply(CoreFunction::Range, &[from, to])))
            }
            Assign { target, op, value } => self.assignment(target, *op, value, cx),
            Match { .. } | Substitute { .. } | Translate { .. } | Regex(_) => self.regex_value(expr, cx),
            Builtin { name, args } => self.builtin(Node::of(expr), name, args, cx),
            Print { kind, handle, args } => {
                self.check_handle(handle.as_deref())?;
                self.print(*kind, handle.as_deref(), args, cx)
            }
            Call { callee, args, has_ampersand } => self.call(callee, args.as_deref(), *has_ampersand, Some(cx)),
            Bareword(word) => self.bareword(word, cx),
            Method { invocant, name, args } => self.method_call(invocant, &name.text, args, cx),
            Eval(block) => self.collect(cx, |this, sink| this.eval(Node::of(expr), block, sink)),
            _ => self.single_value(expr).map(Outcome::Scalar),
        }
    }

    /// The kinds of expression that are the same in every context.
    fn single_value(&mut self, expr: &'a Expr) -> Result<Reg> {
        use ExprKind::*;
        match &expr.kind {
            Number(number) => Ok(self.number(*number)),
            Text(text) => Ok(self.text(text)),
            Interpolated(parts) => self.interpolate(parts),
            Variable(..) | Element(..) | Entry(..) | LastIndex(_) => self.read(expr),
            Glob(base) => self.glob_value(base),
            NewArray(items) | NewHash(items) => {
                let function = if let NewArray(_) = expr.kind { CoreFunction::NewArray } else { CoreFunction::NewHash };
                let items = self.list(items)?;
                Ok(self.apply(function, &items.regs))
            }
            Closure(sub) => self.closure(sub),
            Unary(op, operand) => self.unary(*op, operand),
            Binary(first, links) => self.binary(first, links),
            Compare(..) => self.truth(|this, if_false| this.branch(expr, false, if_false)),
            Range { .. } => self.flip_flop_value(expr),
            Return(value) => self.return_from(value.as_deref()).map(|()| self.asm.unset()),
            Jump(jump, label) => {
                self.leave_loop(*jump, label.as_ref());
                Ok(self.asm.unset())
            }
            _ => Err(self.error("a block cannot stand here")),
        }
    }

    fn comma(&mut self, items: &'a [Expr], cx: Context) -> Result<Outcome> {
        match items {
            [only] => self.value(only, cx),
            _ if cx == Context::List => {
                let items = self.list(items)?;
                Ok(Outcome::List(self.one_list(items)))
            }
            [earlier @ .., last] => {
                earlier.iter().try_for_each(|item| self.effect(item))?;
                self.value(last, cx)
            }
            [] => Ok(Outcome::Scalar(self.asm.unset())),
        }
    }

    /// The value that `compile` gives to its sink.
    pub(super) fn collect(
        &mut self,
        cx: Context,
        compile: impl FnOnce(&mut Self, Sink) -> Result<()>,
    ) -> Result<Outcome> {
        if cx == Context::Void {
            return compile(self, Sink::Void).map(|()| Outcome::Scalar(self.asm.unset()));
        }
        let dst = self.temp();
        let is_list = cx == Context::List;
        compile(self, if is_list { Sink::List(dst) } else { Sink::Scalar(dst) })?;
        Ok(if is_list { Outcome::List(dst) } else { Outcome::Scalar(dst) })
    }

    pub(super) fn deliver(&mut self, expr: &'a Expr, sink: Sink) -> Result<()> {
        let expr = bare(expr);
        match (&expr.kind, sink) {
            (ExprKind::Conditional { branches, otherwise }, _) => {
                self.choose(branches, otherwise, sink != Sink::Return, |this, value| this.deliver(value, sink))
            }
            (ExprKind::Logical(op, operands), _) => self.logical(*op, operands, sink),
            (ExprKind::Do(block), _) => self.block(block, sink),
            (ExprKind::Return(_) | ExprKind::Jump(..), _) | (_, Sink::Void) => self.effect(expr),
            (_, Sink::Scalar(_)) => self.scalar(expr).map(|reg| self.give(reg, sink)),
            (_, Sink::List(_)) => self.value(expr, Context::List).map(|list| self.give(list.reg(), sink)),
            (_, Sink::Append(array)) => {
                let items = self.list(std::slice::from_ref(expr))?;
                self.append(array, &items.regs);
                Ok(())
            }
            (_, Sink::Return) => self.return_value(expr),
        }
    }

    /// Compiles each value of a conditional behind its test. Unless they `go_on`, none comes back.
    pub(super) fn choose(
        &mut self,
        branches: &'a [(Expr, Expr)],
        otherwise: &'a Expr,
        go_on: bool,
        mut compile: impl FnMut(&mut Self, &'a Expr) -> Result<()>,
    ) -> Result<()> {
        let done = self.asm.label();
        for (condition, value) in branches {
            let next = self.asm.label();
            self.branch(condition, false, next)?;
            compile(self, value)?;
            if go_on {
                self.jump(done);
            }
            self.asm.bind(next);
        }
        compile(self, otherwise)?;
        self.asm.bind(done);
        Ok(())
    }

    fn logical(&mut self, op: LogicalOp, operands: &'a [Expr], sink: Sink) -> Result<()> {
        let Some((last, earlier)) = operands.split_last() else { return Ok(()) };
        let done = self.asm.label();
        for operand in earlier {
            if sink == Sink::Void && op != LogicalOp::DefinedOr {
                self.branch(operand, op == LogicalOp::Or, done)?;
            } else if let Sink::Scalar(dst) | Sink::List(dst) = sink {
                self.deliver(operand, Sink::Scalar(dst))?;
                self.jump_if_decisive(op, dst, true, done);
            } else {
                let (value, next) = (self.scalar(operand)?, self.asm.label());
                self.jump_if_decisive(op, value, false, next);
                self.give(value, sink);
                if sink != Sink::Return {
                    self.jump(done);
                }
                self.asm.bind(next);
            }
        }
        self.deliver(last, sink)?;
        self.asm.bind(done);
        Ok(())
    }

    /// Hands over a value that is not read again. It may be a list only if the sink takes one.
    pub(super) fn give(&mut self, src: Reg, sink: Sink) {
        match sink {
            Sink::Void => {}
            Sink::Scalar(dst) | Sink::List(dst) => self.move_into(dst, src),
            Sink::Append(array) => self.append(array, &[src]),
            Sink::Return => self.leave_sub(src),
        }
    }

    /// Hands over the empty list, which as a scalar is undef.
    pub(super) fn give_nothing(&mut self, sink: Sink) -> Result<()> {
        match sink {
            Sink::Void | Sink::Append(_) => {}
            Sink::Scalar(dst) => self.emit(Instr::Clear { dst }),
            Sink::List(dst) => {
                let src = self.empty_list();
                self.emit(Instr::Copy { dst, src });
            }
            Sink::Return => {
                self.by_context(|this, cx| Ok(if cx == Context::List { this.empty_list() } else { this.asm.unset() }))?
            }
        }
        Ok(())
    }
}
