//! Compiles small functions in the place of their calls, which saves most of what a call costs.

use super::expr::Want;
use super::{Calls, Compiler};
use crate::bytecode::{Instr, Reg, Target};
use crate::error::Result;
use crate::front::awk::callees::{Callee, Effects};
use crate::front::awk::syntax::ast::{Expr, ExprKind, Function, Stmt, StmtKind};
use crate::front::awk::syntax::walk;

/// Statements and expressions in the largest function that is copied.
const MAX_SIZE: usize = 48;
/// Its length in the script, since each copy has its own regexes and tables.
const MAX_BYTES: u32 = 1000;
/// Copies inside copies, which also ends the copying of a function that calls itself.
const MAX_DEPTH: usize = 2;

/// A function whose body is being compiled in the place of a call.
#[derive(Clone, Copy)]
pub struct Inlined {
    pub function: usize,
    /// Where `return` puts its value, and where it goes.
    pub dst: Reg,
    pub done: Target,
}

impl<'a> Compiler<'a> {
    /// Whether the body needs no frame of its own: no links, no loops of the VM, no state and no way out but `return`.
    pub(super) fn can_inline(&self, index: usize) -> bool {
        let Function { params, body, .. } = &self.program.functions[index];
        if self.calls == Calls::Kept
            || self.reads_groups
            || self.inlined.len() == MAX_DEPTH
            || params.len().max(body.len()) > MAX_SIZE
            || body.iter().map(|stmt| stmt.span.end.saturating_sub(stmt.span.start)).sum::<u32>() > MAX_BYTES
        {
            return false;
        }
        let mut room = MAX_SIZE;
        params.iter().all(|param| !self.arrays.may_be_array(Some(index), &param.text))
            && body.iter().all(|stmt| self.fits(stmt, &mut room))
    }

    fn fits(&self, stmt: &Stmt, room: &mut usize) -> bool {
        use StmtKind::*;
        let is_plain = matches!(stmt.kind, Expr(_) | Print { .. } | Printf { .. } | Block(_) | If { .. } | Return(_));
        let (exprs, inner) = walk::parts(stmt);
        is_plain
            && take_one(room)
            && exprs.iter().all(|expr| self.expr_fits(expr, room))
            && inner.iter().all(|stmt| self.fits(stmt, room))
    }

    fn expr_fits(&self, expr: &Expr, room: &mut usize) -> bool {
        let is_plain = match &expr.kind {
            ExprKind::DotDot { .. } | ExprKind::Getline { .. } | ExprKind::IndirectCall { .. } => false,
            ExprKind::Call { name, .. } => !matches!(self.callees.find(&name.text), Callee::Unknown),
            _ => true,
        };
        is_plain && take_one(room) && walk::children(expr).iter().all(|child| self.expr_fits(child, room))
    }

    pub(super) fn inline(&mut self, dst: Reg, index: usize, args: &'a [Expr]) -> Result<()> {
        let Function { params, body, .. } = &self.program.functions[index];
        let mut assigns = false;
        for stmt in body {
            walk::each_in_stmt(stmt, &mut |expr| assigns |= self.callees.effects(expr) == Effects::All);
        }
        let given = self.operands(args, Want::Any)?;
        let mut regs = Vec::new();
        for at in 0..params.len() {
            let src = given.get(at).copied().unwrap_or(self.asm.unset());
            let can_stay =
                self.scope.is_temp(src) || !assigns && (self.scope.is_local(src) || self.asm.is_constant(src));
            regs.push(if can_stay { src } else { self.temp() });
            self.copy(regs[at], src);
        }

        let (done, outer) = (self.asm.label(), self.scope.hide_locals());
        self.inlined.push(Inlined { function: index, dst, done });
        self.scoped(|this| {
            for (param, &reg) in params.iter().zip(&regs) {
                this.scope.declare(&param.text, reg, false);
            }
            this.block(body)
        })?;
        self.inlined.pop();
        self.scope.show_locals(outer);
        if !matches!(body.last(), Some(Stmt { kind: StmtKind::Return(_), .. })) {
            self.emit(Instr::Clear { dst });
        }
        self.asm.bind(done);
        Ok(())
    }

    pub(super) fn return_in_place(
        &mut self,
        Inlined { dst, done, .. }: Inlined,
        value: Option<&'a Expr>,
    ) -> Result<()> {
        match value {
            Some(value) => self.value_into(dst, value, self.storable())?,
            None => self.emit(Instr::Clear { dst }),
        }
        self.emit(Instr::Jump { to: done });
        Ok(())
    }
}

fn take_one(room: &mut usize) -> bool {
    let has_room = *room > 0;
    *room = room.saturating_sub(1);
    has_room
}
