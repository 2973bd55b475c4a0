//! `return`, and the value of a sub's last statement. Either is compiled once for each context if that matters.

use super::shapes::flattened;
use super::{Context, Sink};
use super::{Fact, Generator};
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Expr, ExprKind};

impl<'a> Generator<'a> {
    /// The register that says which context the sub was called in.
    pub(super) fn caller_context(&mut self) -> Reg {
        if let Some(function) = self.frame.function.filter(|_| self.frame.arguments.is_some()) {
            self.facts.learn(Fact::NeedsContext(function));
        }
        self.frame.context.unwrap_or(self.asm.unset())
    }

    /// Returns what `compile` gives for the caller's context.
    pub(super) fn by_context(&mut self, mut compile: impl FnMut(&mut Self, Context) -> Result<Reg>) -> Result<()> {
        let (src, for_list) = (self.caller_context(), self.asm.label());
        self.emit(Instr::JumpIf { src, when: true, to: for_list });
        let scalar = compile(self, Context::Scalar)?;
        self.leave_sub(scalar);
        self.asm.bind(for_list);
        let list = compile(self, Context::List)?;
        self.leave_sub(list);
        Ok(())
    }

    /// `return`, which leaves the innermost `eval` if there is one.
    pub(super) fn return_from(&mut self, value: Option<&'a Expr>) -> Result<()> {
        let landing = self.frame.landings.last().copied();
        let sink = match landing {
            Some(landing) => landing.sink,
            None if self.frame.arguments.is_some() => Sink::Return,
            None => Sink::Void,
        };
        match value {
            Some(value) => self.deliver(value, sink)?,
            None => self.give_nothing(sink)?,
        }
        match (landing, self.frame.function) {
            (Some(landing), _) => {
                self.leave_scopes(landing.depth);
                self.jump(landing.to);
            }
            _ if sink == Sink::Return => {}
            (None, Some(_)) => self.leave_sub(self.asm.unset()),
            (None, None) => self.die_now("Can't return outside a subroutine"),
        }
        Ok(())
    }

    pub(super) fn return_value(&mut self, expr: &'a Expr) -> Result<()> {
        let src = match &expr.kind {
            _ if self.is_single(expr) => self.scalar(expr)?,
            ExprKind::Call { callee, args, has_ampersand } if !self.is_constant_call(callee) => {
                self.call(callee, args.as_deref(), *has_ampersand, None).map_err(|error| error.at(expr.span))?.reg()
            }
            _ if flattened(std::slice::from_ref(expr)).is_empty() => return self.give_nothing(Sink::Return),
            _ => return self.by_context(|this, cx: Context| this.value(expr, cx).map(|outcome| outcome.reg())),
        };
        self.leave_sub(src);
        Ok(())
    }
}
