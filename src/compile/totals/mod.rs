//! Recognises statements that only update a total. The analysis and a worker's code both go by this one reading.

mod defer;

use super::callees::{Callee, Callees, Effects};
use super::walk;
use crate::bytecode::{Builtin, Guard, Special, Update};
use crate::syntax::ast::{ArithOp, CompareOp, Expr, ExprKind, Stmt, StmtKind, UnaryOp};

/// A statement in the form: if all of `only_if`, then update `targets` with `values`.
pub struct Accumulation<'a> {
    /// Variables or their elements. Only `a = b = value` has more than one, and they are in the order of assignment.
    pub targets: Vec<&'a Expr>,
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

/// The kind of a condition that asks whether the total has a value yet.
fn guard(condition: &Expr, total: &Expr) -> Option<Guard> {
    match (&walk::ungrouped(condition).kind, &total.kind) {
        (ExprKind::Compare { op: CompareOp::Eq, left, right }, _) => {
            let is_empty_test = |tested, text: &Expr| is_same(tested, total) && text.kind == ExprKind::Str(Vec::new());
            (is_empty_test(left, right) || is_empty_test(right, left)).then_some(Guard::Empty)
        }
        (ExprKind::Unary(UnaryOp::Not, test), ExprKind::Index { base, subscripts }) => {
            let ExprKind::In { subscripts: tested, array } = &walk::ungrouped(test).kind else { return None };
            (is_same(array, base) && are_same(tested.iter().collect(), subscripts.iter().collect()))
                .then_some(Guard::Missing)
        }
        _ => None,
    }
}

/// Whether the value may be evaluated before the target's subscripts, as a worker does.
fn may_go_first(value: &Expr, target: &Expr, callees: &Callees) -> bool {
    let reads_groups = walk::any_in_expr(target, &|expr| matches!(expr.kind, ExprKind::Capture(_)));
    callees.effects(value) == Effects::None && !(reads_groups && walk::any_in_expr(value, &walk::may_set_groups))
}

/// Whether the condition is `NR == 1`.
pub fn is_first_record(condition: &Expr) -> bool {
    let ExprKind::Compare { op: CompareOp::Eq, left, right } = &walk::ungrouped(condition).kind else { return false };
    matches!((&left.kind, &right.kind), (ExprKind::Var(name), ExprKind::Number(1.0)) if name == Special::Nr.name())
}

/// The statements inside any braces that hold the whole body.
pub fn unbraced(mut body: &[Stmt]) -> &[Stmt] {
    while let [Stmt { kind: StmtKind::Block(inner), .. }] = body {
        body = inner;
    }
    body
}

impl<'a> Accumulation<'a> {
    fn new(target: &'a Expr, update: Update, values: &'a [Expr]) -> Option<Self> {
        walk::root_variable(target).map(|_| Self {
            targets: vec![target],
            update,
            values,
            only_if: &[],
            assign_if: None,
        })
    }

    fn with_one(target: &'a Expr, update: Update, value: &'a Expr) -> Option<Self> {
        Self::new(target, update, std::slice::from_ref(value))
    }

    fn keeping(target: &'a Expr, op: CompareOp, when: bool, value: &'a Expr) -> Option<Self> {
        Self::with_one(target, Update::Keep { op, when, guard: Guard::None }, value)
    }

    /// `target = value`, where the value may be another such assignment.
    fn assigning(target: &'a Expr, value: &'a Expr) -> Option<Self> {
        let inner = match &value.kind {
            ExprKind::Assign { target, op: None, value } => Self::assigning(target, value),
            _ => None,
        };
        let outer = Self::with_one(target, Update::Assign, value)?;
        Some(match inner {
            Some(inner) => Self { targets: [inner.targets, outer.targets].concat(), ..inner },
            None => outer,
        })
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
                    if may_go_first(value, target, callees)
                        && let Some(from_old) = Self::of_new_value(target, walk::ungrouped(value), callees)
                    {
                        return Some(from_old);
                    }
                    Self::assigning(target, value)
                }
                ExprKind::Call { name, args } if callees.is(name, Builtin::Push) && args.len() == 2 => {
                    let is_pure =
                        callees.effects(&args[0]) == Effects::None && may_go_first(&args[1], &args[0], callees);
                    if is_pure { Self::new(&args[0], Update::Push, &args[1..]) } else { None }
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
                [(ArithOp::Add, last)] if is_same(last, target) => {
                    Self::with_one(target, Update::Arith(ArithOp::Add), first)
                }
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
                let (better, worse) = match callees.find(&name.text) {
                    Callee::Builtin(Builtin::Max) => (CompareOp::Gt, CompareOp::Lt),
                    Callee::Builtin(Builtin::Min) => (CompareOp::Lt, CompareOp::Gt),
                    _ => return None,
                };
                if is_same(first, target) {
                    Self::keeping(target, better, true, second)
                } else if is_same(second, target) {
                    Self::keeping(target, worse, false, first)
                } else {
                    None
                }
            }
            _ => None,
        }
    }

    /// `if (value > target) target = value`, and its variations.
    pub fn of_condition(condition: &'a Expr, body: &'a [Stmt], callees: &Callees) -> Option<Self> {
        let [Stmt { kind: StmtKind::Expr(assignment), .. }] = unbraced(body) else { return None };
        let ExprKind::Assign { target, op: None, value } = &assignment.kind else { return None };
        if callees.effects(condition) != Effects::None {
            return None;
        }
        let (test, only_if) = match &walk::ungrouped(condition).kind {
            ExprKind::And(operands) => operands.split_last()?,
            _ => (condition, &[][..]),
        };
        let compared = |test| comparison(test, value, target);
        let (op, alternative) = match &walk::ungrouped(test).kind {
            ExprKind::Or(operands) => match &operands[..] {
                [first, second] if let Some(op) = compared(second) => (op, Some(first)),
                // The comparison creates the element, so a test for that counts only before it.
                [first, second] if is_first_record(second) || guard(second, target) == Some(Guard::Empty) => {
                    (compared(first)?, Some(second))
                }
                _ => return None,
            },
            _ => (compared(test)?, None),
        };
        let guard = alternative.and_then(|alternative| guard(alternative, target));
        let update = Update::Keep { op, when: true, guard: guard.unwrap_or(Guard::None) };
        let assign_if = alternative.filter(|_| guard.is_none());
        Some(Self { only_if, assign_if, ..Self::with_one(target, update, value)? })
    }
}
