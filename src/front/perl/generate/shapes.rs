//! What can be told of an expression from its form.

use super::Generator;
use crate::bytecode::perl::{Gives, PerlFunction};
use crate::front::perl::syntax::tree::{AssignOp, Base, BinaryOp, Expr, ExprKind, Number, Sigil, UnaryOp};

/// The functions that give one scalar in any context, and have no row to say so.
const SCALAR_FUNCTIONS: &[&str] = &[
    "defined",
    "exists",
    "scalar",
    "undef",
    "shift",
    "pop",
    "push",
    "wantarray",
    "die",
    "warn",
    "exit",
    "sprintf",
    "chomp",
    "chop",
    "substr",
    "length",
    "join",
    "pos",
    "~~",
    "pack",
    "vec",
    "open",
    "opendir",
    "unlink",
    "truncate",
];

/// The expression inside any parentheses.
pub fn bare(mut expr: &Expr) -> &Expr {
    while let ExprKind::List(items) = &expr.kind
        && let [only] = &items[..]
    {
        expr = only;
    }
    expr
}

/// The items of a list, with those of the lists in it.
pub fn flattened(exprs: &[Expr]) -> Vec<&Expr> {
    let items = |expr| match expr {
        &Expr { kind: ExprKind::List(ref inner), .. } => flattened(inner),
        _ => vec![expr],
    };
    exprs.iter().flat_map(items).collect()
}

/// The variable or element that an assignment, a declaration or `local` stands for once it has been carried out.
pub fn assigned_target(expr: &Expr) -> &Expr {
    match &bare(expr).kind {
        ExprKind::Assign { target, .. }
        | ExprKind::Declare(_, target)
        | ExprKind::Local(target)
        | ExprKind::Step { target, is_prefix: true, .. } => assigned_target(target),
        _ => bare(expr),
    }
}

pub fn literal_words(expr: &Expr) -> Option<Vec<String>> {
    let word = |expr: &Expr| match &expr.kind {
        ExprKind::Text(text) => String::from_utf8(text.bytes.clone()).ok(),
        ExprKind::Bareword(word) => Some(word.clone()),
        _ => None,
    };
    flattened(std::slice::from_ref(expr)).into_iter().map(word).collect()
}

/// The value of a small whole number, with its sign.
pub fn literal_integer(expr: &Expr) -> Option<i32> {
    match &bare(expr).kind {
        ExprKind::Number(Number::Integer(integer)) => i32::try_from(*integer).ok(),
        ExprKind::Unary(UnaryOp::Negate, inner) => literal_integer(inner).map(|integer| -integer),
        _ => None,
    }
}

pub fn is_list_target(target: &Expr) -> bool {
    match &target.kind {
        ExprKind::List(_) | ExprKind::Slice(..) | ExprKind::Variable(Sigil::Array | Sigil::Hash, _) => true,
        ExprKind::Declare(_, inner) | ExprKind::Local(inner) => is_list_target(inner),
        ExprKind::Conditional { otherwise, .. } => is_list_target(otherwise),
        _ => false,
    }
}

pub fn repeats_list(first: &Expr, links: &[(BinaryOp, Expr)]) -> bool {
    matches!((&first.kind, links), (ExprKind::List(_), [(BinaryOp::Repeat, _)]))
}

/// Whether the value, as a scalar, is sure to be a number.
pub fn is_number(expr: &Expr) -> bool {
    use BinaryOp::*;
    match &bare(expr).kind {
        ExprKind::Number(_) | ExprKind::LastIndex(_) | ExprKind::Variable(Sigil::Array, _) => true,
        ExprKind::Unary(UnaryOp::Negate, inner) => is_number(inner),
        ExprKind::Binary(_, links) => matches!(
            links.last(),
            Some((Add | Subtract | Multiply | Divide | Modulo | Power | ShiftLeft | ShiftRight, _))
        ),
        ExprKind::Builtin { name, .. } => matches!(name.as_str(), "ord" | "int" | "abs" | "hex" | "oct"),
        _ => false,
    }
}

/// Whether it is sure to be a string.
pub fn is_text(expr: &Expr) -> bool {
    match &bare(expr).kind {
        ExprKind::Text(text) => !text.is_wide,
        ExprKind::Interpolated(_) => true,
        ExprKind::Binary(_, links) => matches!(links.last(), Some((BinaryOp::Concat | BinaryOp::Repeat, _))),
        ExprKind::Conditional { branches, otherwise } => {
            is_text(otherwise) && branches.iter().all(|(_, value)| is_text(value))
        }
        ExprKind::Builtin { name, .. } => {
            matches!(name.as_str(), "lc" | "uc" | "lcfirst" | "ucfirst" | "join" | "sprintf" | "reverse")
        }
        _ => false,
    }
}

/// Whether a list holds anything that lives on after it, so that a change through an alias could be seen.
pub fn is_aliasable(expr: &Expr) -> bool {
    use ExprKind::*;
    match &expr.kind {
        Number(_) | Text(_) | Variable(..) | Element(..) | Entry(..) | Slice(..) | LastIndex(_) => true,
        Declare(..) | Local(_) | Assign { .. } | Step { is_prefix: true, .. } => true,
        List(items) | Logical(_, items) => items.iter().any(is_aliasable),
        ListSlice(list, _) => is_aliasable(list),
        Conditional { branches, otherwise } => {
            is_aliasable(otherwise) || branches.iter().any(|(_, value)| is_aliasable(value))
        }
        Builtin { name, args } => match name.as_str() {
            "values" | "substr" => true,
            "reverse" | "sort" | "List::Util::uniq" | "List::Util::shuffle" => args.iter().any(is_aliasable),
            "grep" => args.iter().skip(1).any(is_aliasable),
            _ => false,
        },
        _ => false,
    }
}

impl Generator<'_> {
    /// Whether the expression gives the same one scalar in list context as in scalar context.
    pub(super) fn is_single(&self, expr: &Expr) -> bool {
        use ExprKind::*;
        match &bare(expr).kind {
            Number(_) | Text(_) | Interpolated(_) | Variable(Sigil::Scalar, _) | LastIndex(_) | Glob(_) => true,
            Element(..) | Entry(..) | NewArray(_) | NewHash(_) | Closure(_) | Unary(..) | Step { .. } => true,
            Compare(..) | Substitute { .. } | Translate { .. } | Regex(_) | Print { .. } | Return(_) | Jump(..) => true,
            Reference(inner) => !matches!(inner.kind, List(_) | Slice(..)),
            Declare(_, target) | Local(target) | Assign { target, op: AssignOp::Plain, .. } => !is_list_target(target),
            Assign { target, .. } => !is_list_target(bare(target)),
            Binary(first, links) => !repeats_list(first, links),
            Logical(_, operands) => operands.last().is_some_and(|last| self.is_single(last)),
            Conditional { branches, otherwise } => {
                self.is_single(otherwise) && branches.iter().all(|(_, value)| self.is_single(value))
            }
            Builtin { name, .. } => {
                SCALAR_FUNCTIONS.contains(&name.as_str())
                    || PerlFunction::named(name).is_some_and(|function| function.row().gives == Gives::Scalar)
            }
            Call { callee: Base::Named(name), .. } | Bareword(name) => self.is_scalar_constant(name),
            _ => false,
        }
    }
}
