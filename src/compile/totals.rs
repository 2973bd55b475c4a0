//! Recognises statements that only update a total, and compiles them for a worker thread to log.

use super::expr::{Effects, Want};
use super::scope::Access;
use super::{Callees, Compiler, Variant, walk};
use crate::bytecode::{Builtin, Guard, Instr, Update};
use crate::error::Result;
use crate::syntax::ast::{ArithOp, CompareOp, Expr, ExprKind, Rule, Stmt, StmtKind, UnaryOp};

/// A statement in the form: if all of `only_if`, then update `target` with `values`.
pub struct Accumulation<'a> {
    pub target: &'a Expr,
    pub update: Update,
    /// With none, a step's 1.
    pub values: &'a [Expr],
    pub only_if: &'a [Expr],
    /// Where this holds, the value is simply assigned, as in `NR == 1 || x < least`.
    pub assign_if: Option<&'a Expr>,
}

/// Whether two expressions are written alike. Only the kinds that keys and compared values use are known.
fn is_same(left: &Expr, right: &Expr) -> bool {
    use ExprKind::*;
    let (left, right) = (walk::ungrouped(left), walk::ungrouped(right));
    let is_same_node = match (&left.kind, &right.kind) {
        (Number(_) | Str(_) | Var(_) | FieldFromEnd(_) | Capture(_), _) => left.kind == right.kind,
        (Field(_), Field(_)) | (Index { .. }, Index { .. }) | (Concat(_), Concat(_)) => true,
        (Unary(a, _), Unary(b, _)) => a == b,
        (Arith { rest: a, .. }, Arith { rest: b, .. }) => a.iter().map(|link| link.0).eq(b.iter().map(|link| link.0)),
        (Call { name: a, .. }, Call { name: b, .. }) => a.text == b.text,
        _ => false,
    };
    is_same_node && are_same(walk::children(left), walk::children(right))
}

fn are_same(left: Vec<&Expr>, right: Vec<&Expr>) -> bool {
    left.len() == right.len() && left.into_iter().zip(right).all(|(left, right)| is_same(left, right))
}

/// The operator of `value op total`, if the condition compares the two.
fn comparison(condition: &Expr, value: &Expr, total: &Expr) -> Option<CompareOp> {
    let ExprKind::Compare { op, left, right } = &walk::ungrouped(condition).kind else { return None };
    let mirrored = match op {
        CompareOp::Lt => CompareOp::Gt,
        CompareOp::Le => CompareOp::Ge,
        CompareOp::Ge => CompareOp::Le,
        CompareOp::Gt => CompareOp::Lt,
        CompareOp::Eq | CompareOp::Ne => return None,
    };
    let as_written = (is_same(left, value) && is_same(right, total)).then_some(*op);
    as_written.or((is_same(left, total) && is_same(right, value)).then_some(mirrored))
}

fn guard(condition: &Expr, total: &Expr) -> Option<Guard> {
    match (&walk::ungrouped(condition).kind, &total.kind) {
        (ExprKind::Compare { op: CompareOp::Eq, left, right }, _) => {
            (is_same(left, total) && right.kind == ExprKind::Str(Vec::new())).then_some(Guard::Empty)
        }
        (ExprKind::Unary(UnaryOp::Not, test), ExprKind::Index { base, subscripts }) => {
            let ExprKind::In { subscripts: tested, array } = &walk::ungrouped(test).kind else { return None };
            (is_same(array, base) && are_same(tested.iter().collect(), subscripts.iter().collect()))
                .then_some(Guard::Missing)
        }
        _ => None,
    }
}

impl<'a> Accumulation<'a> {
    fn new(target: &'a Expr, update: Update, values: &'a [Expr]) -> Option<Self> {
        walk::root_variable(target).map(|_| Self { target, update, values, only_if: &[], assign_if: None })
    }

    fn with_one(target: &'a Expr, update: Update, value: &'a Expr) -> Option<Self> {
        Self::new(target, update, std::slice::from_ref(value))
    }

    fn keeping(target: &'a Expr, op: CompareOp, when: bool, value: &'a Expr) -> Option<Self> {
        Self::with_one(target, Update::Keep { op, when, guard: Guard::None }, value)
    }

    pub fn root(&self) -> &'a str {
        walk::root_variable(self.target).unwrap_or_default()
    }

    /// The number of subscripts of the target.
    pub fn depth(&self) -> usize {
        let base = |expr: &&'a Expr| if let ExprKind::Index { base, .. } = &expr.kind { Some(&**base) } else { None };
        std::iter::successors(Some(self.target), base).count() - 1
    }

    pub fn of_stmt(stmt: &'a Stmt, callees: &Callees) -> Option<Self> {
        match &stmt.kind {
            StmtKind::If { branches, otherwise: None } if branches.len() == 1 => {
                Self::of_condition(&branches[0].0, &branches[0].1, callees)
            }
            StmtKind::Expr(expr) => match &expr.kind {
                ExprKind::Index { .. } => Self::new(expr, Update::Touch, &[]),
                ExprKind::Step { target, by, .. } => {
                    Self::new(target, Update::Arith(if *by > 0 { ArithOp::Add } else { ArithOp::Sub }), &[])
                }
                ExprKind::Assign { target, op: Some(op), value } => Self::with_one(target, Update::Arith(*op), value),
                ExprKind::Assign { target, op: None, value } => {
                    let is_pure = callees.effects(value) == Effects::None;
                    let from_old =
                        is_pure.then(|| Self::of_new_value(target, walk::ungrouped(value), callees)).flatten();
                    from_old.or_else(|| Self::with_one(target, Update::Assign, value))
                }
                ExprKind::Call { name, args } if callees.is(name, Builtin::Push) && args.len() == 2 => {
                    (callees.effects(&args[0]).max(callees.effects(&args[1])) == Effects::None)
                        .then(|| Self::new(&args[0], Update::Push, &args[1..]))?
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// `target = value`, where the value is made from the target.
    fn of_new_value(target: &'a Expr, value: &'a Expr, callees: &Callees) -> Option<Self> {
        match &value.kind {
            ExprKind::Arith { first, rest } => match &rest[..] {
                [(op, operand)] if is_same(first, target) => Self::with_one(target, Update::Arith(*op), operand),
                _ => None,
            },
            ExprKind::Concat(parts) if is_same(&parts[0], target) => Self::new(target, Update::Append, &parts[1..]),
            ExprKind::Conditional { condition, then, otherwise } => {
                let (value, when) = if is_same(otherwise, target) { (then, true) } else { (otherwise, false) };
                let op = comparison(condition, value, target).filter(|_| when || is_same(then, target))?;
                Self::keeping(target, op, when, value)
            }
            ExprKind::Call { name, args } => {
                let [first, second] = &args[..] else { return None };
                let (better, worse) = match () {
                    () if callees.is(name, Builtin::Max) => (CompareOp::Gt, CompareOp::Lt),
                    () if callees.is(name, Builtin::Min) => (CompareOp::Lt, CompareOp::Gt),
                    () => return None,
                };
                if is_same(first, target) {
                    return Self::keeping(target, better, true, second);
                }
                is_same(second, target).then(|| Self::keeping(target, worse, false, first))?
            }
            _ => None,
        }
    }

    /// `if (value > target) target = value`, and its variations.
    pub fn of_condition(condition: &'a Expr, mut body: &'a [Stmt], callees: &Callees) -> Option<Self> {
        while let [Stmt { kind: StmtKind::Block(inner), .. }] = body {
            body = inner;
        }
        let [Stmt { kind: StmtKind::Expr(Expr { kind: ExprKind::Assign { target, op: None, value }, .. }), .. }] = body
        else {
            return None;
        };
        if callees.effects(condition) != Effects::None {
            return None;
        }
        let (test, only_if) = match &walk::ungrouped(condition).kind {
            ExprKind::And(operands) => operands.split_last()?,
            _ => (condition, &[][..]),
        };
        let (test, first) = match &walk::ungrouped(test).kind {
            ExprKind::Or(operands) if operands.len() == 2 => (&operands[1], Some(&operands[0])),
            _ => (test, None),
        };
        let guard = first.and_then(|first| guard(first, target));
        let update =
            Update::Keep { op: comparison(test, value, target)?, when: true, guard: guard.unwrap_or(Guard::None) };
        Some(Self { only_if, assign_if: first.filter(|_| guard.is_none()), ..Self::with_one(target, update, value)? })
    }
}

impl<'a> Compiler<'a> {
    /// Compiles the statement as an entry for the log, if this is a worker's code and it updates a total.
    pub(super) fn defer_stmt(&mut self, stmt: &'a Stmt) -> Result<bool> {
        self.defer(|callees| Accumulation::of_stmt(stmt, callees))
    }

    pub(super) fn defer_rule(&mut self, condition: &'a Expr, rule: &'a Rule) -> Result<bool> {
        self.defer(|callees| Accumulation::of_condition(condition, rule.action.as_ref()?, callees))
    }

    fn defer(&mut self, recognise: impl FnOnce(&Callees) -> Option<Accumulation<'a>>) -> Result<bool> {
        let Variant::Worker(division) = self.variant else { return Ok(false) };
        let is_total = |found: &Accumulation| {
            self.scope.local(found.root()).is_none() && division.totals.contains_key(found.root())
        };
        let Some(found) = recognise(self.callees).filter(is_total) else { return Ok(false) };
        let done = self.asm.label();
        found.only_if.iter().try_for_each(|condition| self.branch(condition, false, done))?;
        match found.assign_if {
            Some(condition) => {
                self.either(condition, |this| this.log(&found, Update::Assign), |this| this.log(&found, found.update))?
            }
            None => self.log(&found, found.update)?,
        }
        self.asm.bind(done);
        Ok(true)
    }

    fn log(&mut self, found: &Accumulation<'a>, update: Update) -> Result<()> {
        let want = match update {
            Update::Arith(_) => Want::Number,
            Update::Assign | Update::Push => self.storable(),
            _ => Want::Scalar,
        };
        let src = match self.operands(found.values, want)?[..] {
            [] => self.asm.number(1.0),
            [src] => self.protect(src, self.callees.effects(found.target)),
            ref parts => {
                let joined = self.temp();
                self.concat(joined, parts);
                joined
            }
        };
        let instr = match &found.target.kind {
            ExprKind::Index { base, subscripts } => {
                let (array, key) = self.element(base, subscripts, Access::Write)?;
                Instr::DeferElement { update, array, key, src }
            }
            _ => Instr::Defer { update, total: self.array_operand(found.target, Access::Write)?, src },
        };
        self.emit(instr);
        Ok(())
    }
}
