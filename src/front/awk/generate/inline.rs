//! Compiles small functions in the place of their calls, which saves most of what a call costs.

use super::facts::Facts;
use crate::bytecode::{Instr, Reg, Target};
use crate::front::Inlining;
use crate::front::awk::callees::Callee;
use crate::front::awk::syntax::ast::{Expr, ExprKind, Function, Stmt, StmtKind};
use crate::front::awk::syntax::walk;
use crate::front::emitter::{Clobbers, Emitter};

/// Statements and expressions in the largest function that is copied.
const MAX_SIZE: usize = 48;
/// Its length in the script, since each copy has its own regexes and tables.
const MAX_BYTES: u32 = 1000;
/// Copies inside copies, which also ends the copying of a function that calls itself.
const MAX_DEPTH: usize = 2;

pub struct Inliner<'a> {
    facts: &'a Facts<'a>,
    inlining: Inlining,
    /// For each body that is being copied, innermost last: where `return` puts its value, and where it goes.
    returns: Vec<(Reg, Target)>,
}

impl<'a> Inliner<'a> {
    pub fn new(facts: &'a Facts<'a>, inlining: Inlining) -> Self {
        Self { facts, inlining, returns: Vec::new() }
    }

    pub fn innermost(&self) -> Option<(Reg, Target)> {
        self.returns.last().copied()
    }

    /// Whether the body needs no frame of its own: no links, no loops of the VM, no state and no way out but `return`.
    pub fn accepts(&self, index: usize) -> bool {
        let (Function { params, body, .. }, mut room) = (&self.facts.program.functions[index], MAX_SIZE);
        self.inlining == Inlining::Allowed
            && !self.facts.reads_groups
            && self.returns.len() < MAX_DEPTH
            && params.len().max(body.len()) <= MAX_SIZE
            && body.iter().map(|stmt| stmt.span.end.saturating_sub(stmt.span.start)).sum::<u32>() <= MAX_BYTES
            && !self.facts.by_reference(index).any(|is_reference| is_reference)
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
            ExprKind::Call { name, .. } => !matches!(self.facts.callees.find(&name.text), Callee::Unknown),
            _ => true,
        };
        is_plain && take_one(room) && walk::children(expr).iter().all(|child| self.expr_fits(child, room))
    }

    /// Declares the parameters. Each shares the register of its argument, unless either could change the other.
    pub fn enter(&mut self, code: &mut Emitter<'a>, function: &'a Function, args: &[Reg], dst: Reg) {
        let assigns = walk::any_in_block(&function.body, |expr| self.facts.clobbers(expr) == Clobbers::All);
        let mut regs = Vec::new();
        for at in 0..function.params.len() {
            let src = args.get(at).copied().unwrap_or(code.unset());
            let can_stay = code.frame.is_temp(src) || !assigns && (code.frame.is_local(src) || code.is_constant(src));
            regs.push(if can_stay { src } else { code.compute(|dst| Instr::Copy { dst, src }) });
        }
        function.params.iter().zip(regs).for_each(|(param, reg)| code.frame.declare(&param.text, reg, false));
        self.returns.push((dst, code.label()));
    }

    pub fn leave(&mut self, code: &mut Emitter, function: &Function) {
        let (dst, done) = self.returns.pop().expect("a body was entered");
        if !matches!(function.body.last(), Some(Stmt { kind: StmtKind::Return(_), .. })) {
            code.emit(Instr::Clear { dst });
        }
        code.bind(done);
    }
}

fn take_one(room: &mut usize) -> bool {
    let has_room = *room > 0;
    *room = room.saturating_sub(1);
    has_room
}
