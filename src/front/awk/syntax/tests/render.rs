//! Writes a tree as compact s-expressions, for tests to compare.

use crate::bytecode::ArithOp;
use crate::front::awk::syntax::ast::*;

/// `(head part part...)`, without the empty parts.
macro_rules! form {
    ($($part:expr),*) => {
        format!("({})", spaced([$($part.to_string()),*]))
    };
}

fn spaced(parts: impl IntoIterator<Item = String>) -> String {
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" ")
}

fn each<'a, T: 'a>(items: impl IntoIterator<Item = &'a T>, render: impl Fn(&T) -> String) -> String {
    spaced(items.into_iter().map(render))
}

fn name(name: &Name) -> String {
    name.text.clone()
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

fn flags<const N: usize>(letters: &str, set: [bool; N]) -> String {
    letters.chars().zip(set).filter_map(|(letter, set)| set.then_some(letter)).collect()
}

pub fn program(program: &Program) -> String {
    let phase = |label: &str, blocks: &[Block]| each(blocks, |body| form!(label, block(body)));
    spaced([
        each(&program.functions, |it| form!("function", it.name.text, each(&it.params, name), block(&it.body))),
        phase("BEGIN", &program.begin),
        phase("BEGINFILE", &program.begin_file),
        each(&program.rules, rule),
        phase("ENDFILE", &program.end_file),
        phase("END", &program.end),
    ])
}

fn rule(rule: &Rule) -> String {
    let action = each(&rule.action, |body| block(body));
    match &rule.pattern {
        Pattern::Always => action,
        Pattern::When(condition) => form!("when", expr(condition), action),
        Pattern::Between(from, to) => form!("between", expr(from), expr(to), action),
    }
}

fn block(body: &[Stmt]) -> String {
    format!("{{{}}}", each(body, stmt))
}

fn stmt(statement: &Stmt) -> String {
    let redirection = |to: &Redirect| form!(format!("{:?}", to.kind), expr(&to.target));
    match &statement.kind {
        StmtKind::Expr(value) => expr(value),
        StmtKind::Print { args, redirect } => form!("print", each(args, expr), each(redirect, redirection)),
        StmtKind::Printf { args, redirect } => form!("printf", each(args, expr), each(redirect, redirection)),
        StmtKind::Block(body) => block(body),
        StmtKind::If { branches, otherwise } => {
            let branches = each(branches, |(condition, body)| spaced([expr(condition), block(body)]));
            form!("if", branches, each(otherwise, |body| block(body)))
        }
        StmtKind::DoWhile { body, condition } => form!("do", block(body), expr(condition)),
        StmtKind::For { init, condition, step, body } => {
            form!(
                "for",
                each(init.as_deref(), stmt),
                ";",
                each(condition, expr),
                ";",
                each(step.as_deref(), stmt),
                block(body)
            )
        }
        StmtKind::ForIn { key, array, body } => form!("for-in", key.text, expr(array), block(body)),
        StmtKind::ForOf { key, value, source, body } => {
            form!("for-of", each(key, name), value.text, expr(source), block(body))
        }
        StmtKind::Switch { subject, cases } => {
            form!("switch", expr(subject), each(cases, |case| form!(each(&case.label, expr), block(&case.body))))
        }
        StmtKind::Delete(target) => form!("delete", expr(target)),
        StmtKind::Declare(names) => form!("my", each(names, |(name, value)| form!(name.text, each(value, expr)))),
        StmtKind::DeclareList { names, value } => form!("my-list", each(names, name), expr(value)),
        StmtKind::AssignList { targets, value } => form!("=list", each(targets, expr), expr(value)),
        StmtKind::Exit(status) => form!("exit", each(status, expr)),
        StmtKind::Return(value) => form!("return", each(value, expr)),
        jump => format!("{jump:?}"),
    }
}

fn regex(literal: &RegexLiteral) -> String {
    let RegexFlags { ignore_case, extended, multi_line, dot_all } = literal.flags;
    let parts = each(&literal.parts, |part| match part {
        RegexPart::Text(bytes) => text(bytes),
        RegexPart::Variable { name, quoted } => form!(if *quoted { "quoted" } else { "regex" }, name.text),
    });
    format!("/{parts}/{}", flags("ixms", [ignore_case, extended, multi_line, dot_all]))
}

fn arith(op: &ArithOp) -> String {
    ["+", "-", "*", "/", "%", "^"][*op as usize].to_owned()
}

fn expr(expression: &Expr) -> String {
    match &expression.kind {
        ExprKind::Number(number) => number.to_string(),
        ExprKind::Str(bytes) => format!("'{}'", bytes.escape_ascii()),
        ExprKind::Regex(literal) => regex(literal),
        ExprKind::TypedRegex(literal) => format!("@{}", regex(literal)),
        ExprKind::Var(name) => name.clone(),
        ExprKind::Field(index) => format!("${}", expr(index)),
        ExprKind::FieldFromEnd(count) => form!("from-end", count),
        ExprKind::FieldList(indexes) => form!("fields", each(indexes, expr)),
        ExprKind::Capture(Group::Numbered(number)) => format!("\\{number}"),
        ExprKind::Capture(Group::Named(name)) => format!("\\{name}"),
        ExprKind::Index { base, subscripts } => format!("{}[{}]", expr(base), each(subscripts, expr)),
        ExprKind::In { subscripts, array } => form!("in", each(subscripts, expr), expr(array)),
        ExprKind::Grouped(inner) => form!(expr(inner)),
        ExprKind::Assign { target, op, value } => form!(each(op, arith) + "=", expr(target), expr(value)),
        ExprKind::Step { target, by, prefix } => form!(if *prefix { "pre" } else { "post" }, by, expr(target)),
        ExprKind::Unary(op, operand) => form!(["-", "+", "!"][*op as usize], expr(operand)),
        ExprKind::Arith { first, rest } => form!(expr(first), each(rest, |(op, next)| spaced([arith(op), expr(next)]))),
        ExprKind::Concat(parts) => form!("cat", each(parts, expr)),
        ExprKind::Compare { op, left, right } => form!(format!("{op:?}"), expr(left), expr(right)),
        ExprKind::Match { negated, subject, regex } => form!(flags("!~", [*negated, true]), expr(subject), expr(regex)),
        ExprKind::And(operands) => form!("&&", each(operands, expr)),
        ExprKind::Or(operands) => form!("||", each(operands, expr)),
        ExprKind::Conditional { condition, then, otherwise } => {
            form!("?", expr(condition), expr(then), expr(otherwise))
        }
        ExprKind::DotDot { from, to, three_dots } => {
            form!(if *three_dots { "..." } else { ".." }, expr(from), expr(to))
        }
        ExprKind::Call { name, args } => format!("{}({})", name.text, each(args, expr)),
        ExprKind::IndirectCall { variable, args } => format!("@{}({})", variable.text, each(args, expr)),
        ExprKind::Getline { source, target } => {
            let source = match source {
                GetlineSource::Main => String::new(),
                GetlineSource::File(path) => form!("<", expr(path)),
                GetlineSource::Command(command) => form!("|", expr(command)),
                GetlineSource::Coprocess(command) => form!("|&", expr(command)),
            };
            form!("getline", each(target.as_deref(), expr), source)
        }
        ExprKind::List(items) => format!("[{}]", each(items, expr)),
        ExprKind::Map(entries) => form!("map", each(entries, |(key, value)| form!(expr(key), expr(value)))),
        ExprKind::Lambda { param, body } => form!("->", param.text, expr(body)),
        ExprKind::Substitute { target, edit } => {
            let replacement = match &edit.replacement {
                Replacement::Text { text: bytes, namespace } => form!(text(bytes), each(namespace, String::clone)),
                Replacement::Expr(value) => form!("e", expr(value)),
            };
            form!("s", expr(target), regex(&edit.regex), replacement, flags("gr", [edit.global, edit.returns_copy]))
        }
        ExprKind::Transliterate { target, edit } => {
            let set = flags("cdsr", [edit.complement, edit.delete, edit.squeeze, edit.returns_copy]);
            form!("tr", expr(target), form!(text(&edit.from)), form!(text(&edit.to)), set)
        }
    }
}
