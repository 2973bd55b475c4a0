//! Generic walks over the tree, for the analyses.

use crate::front::awk::syntax::ast::{
    Expr, ExprKind, GetlineSource, Pattern, Program, RegexLiteral, RegexPart, Replacement, Stmt, StmtKind, UnaryOp,
};

/// The expressions directly inside `expr`.
pub fn children(expr: &Expr) -> Vec<&Expr> {
    use ExprKind::*;
    match &expr.kind {
        Number(_) | Str(_) | Regex(_) | TypedRegex(_) | Var(_) | FieldFromEnd(_) | Capture(_) => Vec::new(),
        Field(inner) | Grouped(inner) | Unary(_, inner) => vec![inner],
        Step { target: inner, .. } | Lambda { body: inner, .. } | Transliterate { target: inner, .. } => vec![inner],
        FieldList(items) | Concat(items) | And(items) | Or(items) | List(items) => items.iter().collect(),
        Call { args, .. } | IndirectCall { args, .. } => args.iter().collect(),
        Index { base, subscripts } | In { array: base, subscripts } => {
            [&**base].into_iter().chain(subscripts).collect()
        }
        Assign { target: left, value: right, .. }
        | Compare { left, right, .. }
        | Match { subject: left, regex: right, .. }
        | DotDot { from: left, to: right, .. } => vec![left, right],
        Arith { first, rest } => [&**first].into_iter().chain(rest.iter().map(|(_, operand)| operand)).collect(),
        Conditional { condition, then, otherwise } => vec![condition, then, otherwise],
        Getline { source, target } => getline_name(source).into_iter().chain(target.as_deref()).collect(),
        Map(pairs) => pairs.iter().flat_map(|(key, value)| [key, value]).collect(),
        Substitute { target, edit } => match &edit.replacement {
            Replacement::Expr(replacement) => vec![target, replacement],
            Replacement::Text { .. } => vec![target],
        },
    }
}

/// The file or command that a `getline` reads.
pub fn getline_name(source: &GetlineSource) -> Option<&Expr> {
    match source {
        GetlineSource::Main => None,
        GetlineSource::File(name) | GetlineSource::Command(name) | GetlineSource::Coprocess(name) => Some(name),
    }
}

/// The expressions and the statements directly inside `stmt`.
pub fn parts(stmt: &Stmt) -> (Vec<&Expr>, Vec<&Stmt>) {
    use StmtKind::*;
    match &stmt.kind {
        Break | Continue | Next | NextFile => (Vec::new(), Vec::new()),
        Expr(expr) | Delete(expr) | DeclareList { value: expr, .. } => (vec![expr], Vec::new()),
        Exit(value) | Return(value) => (value.iter().collect(), Vec::new()),
        Print { args, redirect } | Printf { args, redirect } => {
            (args.iter().chain(redirect.iter().map(|redirect| &redirect.target)).collect(), Vec::new())
        }
        Declare(variables) => (variables.iter().filter_map(|(_, value)| value.as_ref()).collect(), Vec::new()),
        AssignList { targets, value } => ([value].into_iter().chain(targets).collect(), Vec::new()),
        Block(body) => (Vec::new(), body.iter().collect()),
        If { branches, otherwise } => {
            let bodies = branches.iter().map(|(_, body)| body).chain(otherwise);
            (branches.iter().map(|(condition, _)| condition).collect(), bodies.flatten().collect())
        }
        DoWhile { body, condition: expr } | ForIn { array: expr, body, .. } | ForOf { source: expr, body, .. } => {
            (vec![expr], body.iter().collect())
        }
        For { init, condition, step, body } => {
            (condition.iter().collect(), init.as_deref().into_iter().chain(body).chain(step.as_deref()).collect())
        }
        Switch { subject, cases } => {
            let labels = cases.iter().filter_map(|case| case.label.as_ref());
            ([subject].into_iter().chain(labels).collect(), cases.iter().flat_map(|case| &case.body).collect())
        }
    }
}

/// Visits `expr` and every expression inside it.
pub fn each_in_expr<'a>(expr: &'a Expr, visit: &mut dyn FnMut(&'a Expr)) {
    visit(expr);
    for child in children(expr) {
        each_in_expr(child, visit);
    }
}

/// Visits `stmt` and every statement inside it.
pub fn each_stmt<'a>(stmt: &'a Stmt, visit: &mut dyn FnMut(&'a Stmt)) {
    visit(stmt);
    for inner in parts(stmt).1 {
        each_stmt(inner, visit);
    }
}

/// Visits every expression inside `stmt`.
pub fn each_in_stmt<'a>(stmt: &'a Stmt, visit: &mut dyn FnMut(&'a Expr)) {
    each_stmt(stmt, &mut |stmt| parts(stmt).0.into_iter().for_each(|expr| each_in_expr(expr, visit)));
}

pub fn pattern_exprs(pattern: &Pattern) -> Vec<&Expr> {
    match pattern {
        Pattern::Always => Vec::new(),
        Pattern::When(condition) => vec![condition],
        Pattern::Between(start, end) => vec![start, end],
    }
}

/// The outermost statements that are in no function.
pub fn top_level_stmts(program: &Program) -> impl Iterator<Item = &Stmt> {
    let special = [&program.begin, &program.begin_file, &program.end_file, &program.end].into_iter().flatten();
    special.chain(program.rules.iter().filter_map(|rule| rule.action.as_ref())).flatten()
}

/// The outermost statements, those of functions included.
pub fn outermost_stmts(program: &Program) -> impl Iterator<Item = &Stmt> {
    top_level_stmts(program).chain(program.functions.iter().flat_map(|function| &function.body))
}

pub fn each_in_program<'a>(program: &'a Program, visit: &mut dyn FnMut(&'a Expr)) {
    for stmt in outermost_stmts(program) {
        each_in_stmt(stmt, visit);
    }
    for expr in program.rules.iter().flat_map(|rule| pattern_exprs(&rule.pattern)) {
        each_in_expr(expr, visit);
    }
}

/// Whether `test` holds for `expr` or for an expression inside it.
pub fn any_in_expr(expr: &Expr, test: &impl Fn(&Expr) -> bool) -> bool {
    test(expr) || children(expr).into_iter().any(|child| any_in_expr(child, test))
}

/// The text of a regex that mentions no variable.
pub fn fixed_text(regex: &RegexLiteral) -> Option<&[u8]> {
    match &regex.parts[..] {
        [] => Some(b""),
        [RegexPart::Text(text)] => Some(text),
        _ => None,
    }
}

pub fn ungrouped(mut expr: &Expr) -> &Expr {
    while let ExprKind::Grouped(inner) = &expr.kind {
        expr = inner;
    }
    expr
}

/// The number of a field that is written as a constant.
pub fn constant_field(expr: &Expr) -> Option<u32> {
    let ExprKind::Field(number) = &ungrouped(expr).kind else { return None };
    let ExprKind::Number(number) = ungrouped(number).kind else { return None };
    (0.0..1e9).contains(&number).then_some(number as u32)
}

/// The ends of `from..to`, where that stands as a range.
pub fn as_range(expr: &Expr) -> Option<(&Expr, &Expr)> {
    if let ExprKind::DotDot { from, to, .. } = &expr.kind { Some((from, to)) } else { None }
}

/// The ends of the range, if the subscripts make a slice.
pub fn as_slice(subscripts: &[Expr]) -> Option<(&Expr, &Expr)> {
    if let [subscript] = subscripts { as_range(subscript) } else { None }
}

/// The variable that `a`, `a[i]` or `a[i][j]` is part of.
pub fn root_variable(mut expr: &Expr) -> Option<&str> {
    loop {
        match &expr.kind {
            ExprKind::Var(name) => return Some(name),
            ExprKind::Index { base, subscripts } if as_slice(subscripts).is_none() => expr = base,
            _ => return None,
        }
    }
}

/// The value of a number that is written out, perhaps with a sign.
pub fn constant_number(expr: &Expr) -> Option<f64> {
    match &expr.kind {
        ExprKind::Number(number) => Some(*number),
        ExprKind::Grouped(inner) => constant_number(inner),
        ExprKind::Unary(UnaryOp::Minus, inner) => constant_number(inner).map(|number| -number),
        _ => None,
    }
}

/// Whether `test` holds for an expression inside the statements.
pub fn any_in_block(block: &[Stmt], test: impl Fn(&Expr) -> bool) -> bool {
    let mut found = false;
    block.iter().for_each(|stmt| each_in_stmt(stmt, &mut |expr| found = found || test(expr)));
    found
}

pub fn is_assignable(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Field(_) | ExprKind::FieldFromEnd(_)) || root_variable(expr).is_some()
}

impl Expr {
    pub fn is_variable(&self, wanted: &str) -> bool {
        matches!(&self.kind, ExprKind::Var(name) if name == wanted)
    }
}
