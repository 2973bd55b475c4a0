//! Loops. Each has its test at the bottom, so that a round takes one jump.

use super::Generator;
use super::expr::Want;
use super::uses::Access;
use crate::bytecode::{Instr, Reg, Target};
use crate::error::Result;
use crate::front::awk::syntax::ast::{Expr, Name, Stmt, StmtKind};
use crate::front::awk::syntax::walk;
use crate::front::emitter::Clobbers;

/// Whether the body always leaves its loop, as where a script wants any one key.
fn runs_once(body: &[Stmt]) -> bool {
    use StmtKind::*;
    let Some(Break | Return(_) | Next | Exit(_)) = body.last().map(|last| &last.kind) else { return false };
    let mut continues = false;
    for stmt in body {
        walk::each_stmt(stmt, &mut |stmt| continues |= matches!(stmt.kind, Continue));
    }
    !continues
}

impl<'a> Generator<'a> {
    /// The body of a loop. `continue` goes to its end and `break` to `done`.
    fn body(&mut self, body: &'a [Stmt], done: Target) -> Result<()> {
        let again = self.code.label();
        self.exits.enclosing.push((done, Some(again)));
        self.block(body)?;
        self.exits.enclosing.pop();
        self.code.bind(again);
        Ok(())
    }

    pub(super) fn do_while(&mut self, body: &'a [Stmt], condition: &'a Expr) -> Result<()> {
        let (top, done) = (self.code.here(), self.code.label());
        self.body(body, done)?;
        self.branch(condition, true, top)?;
        self.code.bind(done);
        Ok(())
    }

    pub(super) fn for_loop(
        &mut self,
        init: Option<&'a Stmt>,
        condition: Option<&'a Expr>,
        step: Option<&'a Stmt>,
        body: &'a [Stmt],
    ) -> Result<()> {
        if let Some(init) = init {
            self.stmt(init)?;
        }
        let (test, done) = (self.code.label(), self.code.label());
        self.code.jump(test);
        let top = self.code.here();
        self.body(body, done)?;
        if let Some(step) = step {
            self.stmt(step)?;
        }
        self.code.bind(test);
        match condition {
            Some(condition) => self.branch(condition, true, top)?,
            None => self.code.jump(top),
        }
        self.code.bind(done);
        Ok(())
    }

    /// Runs `round` for each value of the loop that was just opened, and leaves that loop open.
    /// `advance` jumps with the next, and `round` is given the label after the last round.
    pub(super) fn rounds(
        &mut self,
        advance: impl FnOnce(Target) -> Instr,
        round: impl FnOnce(&mut Self, Target) -> Result<()>,
    ) -> Result<()> {
        let (test, done) = (self.code.label(), self.code.label());
        self.code.jump(test);
        let top = self.code.here();
        self.exits.open_loops += 1;
        self.scoped(|this| round(this, done))?;
        self.exits.open_loops -= 1;
        self.code.bind(test);
        self.code.emit(advance(top));
        self.code.bind(done);
        Ok(())
    }

    /// The same, and then closes the loop.
    pub(super) fn repeat(&mut self, dst: Reg, round: impl FnOnce(&mut Self, Target) -> Result<()>) -> Result<()> {
        self.rounds(|to| Instr::Advance { dst, to }, round)?;
        self.code.emit(Instr::CloseLoop);
        Ok(())
    }

    pub(super) fn for_in(&mut self, key: &'a Name, array: &'a Expr, body: &'a [Stmt]) -> Result<()> {
        let (source, array) = (array, self.array(array, Access::Read, Clobbers::Nothing)?);
        self.variables.guard_symbols(&mut self.code, source, array, Access::Read);
        let lvalue = self.at(key.span, |this| this.variables.lvalue(&mut this.code, &key.text))?;
        self.code.emit(Instr::OverKeys { array, only_first: runs_once(body) });
        let dst = lvalue.plain_register().unwrap_or_else(|| self.code.temp());
        self.repeat(dst, |this, done| {
            lvalue.store(&mut this.code, dst);
            this.body(body, done)
        })
    }

    pub(super) fn for_of(
        &mut self,
        key: Option<&'a Name>,
        value: &'a Name,
        source: &'a Expr,
        body: &'a [Stmt],
    ) -> Result<()> {
        match walk::as_range(source) {
            Some((from, last)) => self.over_range(from, last, false)?,
            None => {
                let src = self.scoped(|this| this.operand(source, Want::Any))?;
                self.code.emit_at(source.span, Instr::OverItems { src });
            }
        }
        self.with_item(value, |this, _, done| {
            if let Some(key) = key {
                let dst = this.code.temp();
                this.code.emit(Instr::CurrentKey { dst });
                this.code.frame.declare(&key.text, dst, false);
            }
            this.body(body, done)
        })
    }

    /// Runs `round` with the local `name` as each value of the loop that was just opened.
    pub(super) fn with_item(
        &mut self,
        name: &'a Name,
        round: impl FnOnce(&mut Self, Reg, Target) -> Result<()>,
    ) -> Result<()> {
        let item = self.code.temp();
        self.repeat(item, |this, done| {
            this.code.frame.declare(&name.text, item, false);
            round(this, item, done)
        })
    }

    pub(super) fn over_range(&mut self, from: &'a Expr, last: &'a Expr, is_stored: bool) -> Result<()> {
        let (from, last) = self.scoped(|this| this.pair(from, last, Want::Scalar))?;
        self.code.emit(Instr::OverRange { from, last, is_stored });
        Ok(())
    }
}
