//! A program as the lints see it: its nodes in flat lists, its text and its options.

use std::cell::OnceCell;
use std::collections::HashSet;

use crate::front::awk::syntax::ast::{Block, Expr, ExprKind, Name, Program, RegexLiteral, Stmt, StmtKind};
use crate::front::awk::syntax::walk;
use crate::options::CompileOptions;
use crate::source::{Sources, Span};

pub struct Outline<'a> {
    pub program: &'a Program,
    pub options: &'a CompileOptions,
    /// The rules come first, in order.
    pub items: Vec<Section<'a>>,
    sources: &'a Sources,
    /// The offsets at which a variable that is never assigned is read.
    unassigned: HashSet<u32>,
    is_beyond_awk: OnceCell<bool>,
}

/// A rule, a function, or a block such as `BEGIN`'s.
pub struct Section<'a> {
    pub params: &'a [Name],
    pub pattern: Vec<&'a Expr>,
    /// At any depth.
    pub stmts: Vec<&'a Stmt>,
    /// At any depth, each before those inside it.
    pub exprs: Vec<&'a Expr>,
}

impl<'a> Section<'a> {
    fn new(params: &'a [Name], pattern: Vec<&'a Expr>, body: Option<&'a Block>) -> Self {
        let (mut stmts, mut exprs) = (Vec::new(), Vec::new());
        for stmt in body.into_iter().flatten() {
            walk::each_stmt(stmt, &mut |stmt| stmts.push(stmt));
        }
        for root in pattern.iter().copied().chain(stmts.iter().flat_map(|stmt| walk::parts(stmt).0)) {
            walk::each_in_expr(root, &mut |expr| exprs.push(expr));
        }
        Self { params, pattern, stmts, exprs }
    }
}

impl<'a> Outline<'a> {
    pub fn new(program: &'a Program, sources: &'a Sources, options: &'a CompileOptions, unassigned: &[Span]) -> Self {
        let rules = program
            .rules
            .iter()
            .map(|rule| Section::new(&[], walk::pattern_exprs(&rule.pattern), rule.action.as_ref()));
        let blocks = [&program.begin, &program.begin_file, &program.end_file, &program.end].into_iter().flatten();
        let items = rules
            .chain(blocks.map(|block| Section::new(&[], Vec::new(), Some(block))))
            .chain(program.functions.iter().map(|it| Section::new(&it.params, Vec::new(), Some(&it.body))))
            .collect();
        let unassigned = unassigned.iter().map(|span| span.start).collect();
        Self { program, options, items, sources, unassigned, is_beyond_awk: OnceCell::new() }
    }

    pub fn rules(&self) -> &[Section<'a>] {
        &self.items[..self.program.rules.len()]
    }

    pub fn exprs(&self) -> impl Iterator<Item = &'a Expr> {
        self.items.iter().flat_map(|item| item.exprs.iter().copied())
    }

    pub fn stmts(&self) -> impl Iterator<Item = &'a Stmt> {
        self.items.iter().flat_map(|item| item.stmts.iter().copied())
    }

    /// The text of a file before an offset, and from there on.
    pub fn around(&self, offset: u32) -> (&'a [u8], &'a [u8]) {
        let files = &self.sources.files;
        let file = files[..files.partition_point(|file| file.base <= offset as usize)].last();
        file.and_then(|file| file.text.split_at_checked(offset as usize - file.base)).unwrap_or_default()
    }

    pub fn text(&self, span: Span) -> &'a [u8] {
        self.around(span.start).1.get(..span.end.saturating_sub(span.start) as usize).unwrap_or_default()
    }

    /// The name of a variable that nothing assigns.
    pub fn unassigned<'e>(&self, expr: &'e Expr) -> Option<&'e str> {
        variable_name(expr).filter(|_| self.unassigned.contains(&expr.span.start))
    }

    pub fn is_preset(&self, name: &str) -> bool {
        self.options.preset_variables.iter().any(|preset| preset == name)
    }

    /// Whether a statement has its condition after it.
    pub fn has_modifier(stmt: &Stmt) -> bool {
        matches!(&stmt.kind, StmtKind::If { branches, .. }
            if branches.first().is_some_and(|(condition, _)| condition.span.end == stmt.span.end))
    }

    /// Whether the program was plainly not written for awk, so that its author need not have awk's meanings in mind.
    pub fn is_beyond_awk(&self) -> bool {
        use ExprKind::{Capture, Substitute, Transliterate};
        *self.is_beyond_awk.get_or_init(|| {
            let mut rules = self.program.rules.iter();
            self.options.auto_print
                || rules.any(|rule| matches!(rule.action.as_deref(), Some([only]) if only.span == rule.span))
                || self.stmts().any(Self::has_modifier)
                || self.exprs().any(|expr| matches!(expr.kind, Substitute { .. } | Transliterate { .. } | Capture(_)))
        })
    }
}

pub fn variable_name(expr: &Expr) -> Option<&str> {
    if let ExprKind::Var(name) = &expr.kind { Some(name) } else { None }
}

pub fn is_field(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Field(_) | ExprKind::FieldFromEnd(_))
}

/// The name and the arguments of a call.
pub fn as_call(expr: &Expr) -> Option<(&str, &[Expr])> {
    if let ExprKind::Call { name, args } = &expr.kind { Some((&name.text, args)) } else { None }
}

/// A regex literal, or the regex of an edit.
pub fn as_regex(expr: &Expr) -> Option<&RegexLiteral> {
    match &expr.kind {
        ExprKind::Regex(regex) | ExprKind::TypedRegex(regex) => Some(regex),
        ExprKind::Substitute { edit, .. } => Some(&edit.regex),
        _ => None,
    }
}

/// The operand that a match or a call reads as a regex.
pub fn regex_operand(expr: &Expr) -> Option<&Expr> {
    if let ExprKind::Match { regex, .. } = &expr.kind {
        return Some(regex);
    }
    match as_call(expr)? {
        ("sub" | "gsub" | "gensub", args) => args.first(),
        ("match" | "matches" | "fields", args) => args.get(1),
        ("split" | "patsplit", args) => args.get(2),
        _ => None,
    }
}

/// What an assignment, a step or an edit changes, where that is written out.
pub fn changed_by(expr: &Expr) -> Option<&Expr> {
    match &expr.kind {
        ExprKind::Assign { target, .. } | ExprKind::Step { target, .. } => Some(target),
        ExprKind::Substitute { target, edit } if !edit.returns_copy => Some(target),
        ExprKind::Transliterate { target, edit } if !edit.returns_copy => Some(target),
        ExprKind::Getline { target, .. } => target.as_deref(),
        _ => as_call(expr).filter(|(name, _)| matches!(*name, "sub" | "gsub"))?.1.get(2),
    }
}

/// Whether this expression itself changes the record or one of its fields.
pub fn changes_record(expr: &Expr) -> bool {
    matches!(as_call(expr), Some(("sub" | "gsub", [_, _])))
        || changed_by(expr).is_some_and(|target| is_field(target) || variable_name(target) == Some("NF"))
}
