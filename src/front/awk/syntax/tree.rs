//! The grammar's actions: they build the nodes, refuse those that make no sense, and bound the depth of the tree.

use lalrpop_util::ParseError;

use super::ast::*;
use super::pattern::Edit;
use super::token::{Phase, Token};
use super::words::Language;
use crate::bytecode::{ArithOp, CompareOp, RedirectKind};
use crate::error::Error;
use crate::limits::MAX_NESTING;
use crate::source::Span;

pub type ParseFailure = ParseError<usize, Token, Error>;
type Built<T> = Result<T, ParseFailure>;

/// What one text holds: the items of a program, or the value of an `s///e`.
pub struct Unit {
    pub items: Vec<Item>,
    pub value: Option<Expr>,
}

pub enum Item {
    Function(Function),
    Phase(Phase, Block),
    Rule(Rule),
    Include(Vec<u8>, Span),
    /// The scanner has already acted on it.
    Namespace,
}

pub enum LoopHead {
    While(Option<Box<Stmt>>, Option<Expr>, Option<Box<Stmt>>),
    In(Name, Expr),
    Of(Option<Name>, Name, Expr),
}

pub struct TreeBuilder {
    language: Language,
    /// The start and depth of each node that has no parent yet. The parser builds from left to right and from the
    /// leaves up, so the children of a new node are the last entries.
    orphans: Vec<(u32, usize)>,
}

fn refuse<T>(span: Span, message: &str) -> Built<T> {
    Err(Error::syntax(span, message).into())
}

fn between(first: &Expr, last: &Expr) -> Span {
    Span { start: first.span.start, end: last.span.end }
}

fn from(first: &Expr, end: usize) -> Span {
    Span::new(first.span.start as usize, end)
}

impl TreeBuilder {
    pub fn new(language: Language) -> Self {
        Self { language, orphans: Vec::new() }
    }

    pub fn depth(&self) -> usize {
        self.orphans.iter().map(|&(_, depth)| depth).max().unwrap_or(0)
    }

    /// Records a node over `span`. No tree deeper than the limit is ever built, so dropping one is safe too.
    fn nest(&mut self, span: Span) -> Built<()> {
        let mut depth = 1;
        while let Some((_, child)) = self.orphans.pop_if(|(start, _)| *start >= span.start) {
            depth = depth.max(child + 1);
        }
        if depth > MAX_NESTING {
            let error = Error::limit(format!("the program nests more than {MAX_NESTING} levels deep"));
            return Err(error.at(span).with_help("move the inner parts into variables or functions").into());
        }
        self.orphans.push((span.start, depth));
        Ok(())
    }

    fn node(&mut self, span: Span, kind: ExprKind) -> Built<Expr> {
        self.nest(span)?;
        Ok(Expr { kind, span })
    }

    pub fn expr(&mut self, start: usize, kind: ExprKind, end: usize) -> Built<Expr> {
        self.node(Span::new(start, end), kind)
    }

    pub fn stmt(&mut self, start: usize, kind: StmtKind, end: usize) -> Built<Stmt> {
        let span = Span::new(start, end);
        self.nest(span)?;
        Ok(Stmt { kind, span })
    }
}

/// Rules and statements.
impl TreeBuilder {
    pub fn bare_statement(&self, stmt: Stmt) -> Built<Item> {
        if !self.language.dunlin {
            return refuse(stmt.span, "expected a pattern or `{`, found a statement outside any action");
        }
        Ok(always(stmt))
    }

    /// Adds a statement to a block, unless it is empty.
    pub fn append(&mut self, mut block: Block, stmt: Stmt) -> Built<Block> {
        match &stmt.kind {
            StmtKind::Block(inner) if inner.is_empty() => return Ok(block),
            // Braces count only here: around the body of an `if` or a loop they make no node.
            StmtKind::Block(_) => self.nest(stmt.span)?,
            _ => {}
        }
        block.push(stmt);
        Ok(block)
    }

    pub fn condition(&mut self, negated: bool, condition: Expr) -> Built<Expr> {
        if !negated {
            return Ok(condition);
        }
        self.node(condition.span, ExprKind::Unary(UnaryOp::Not, Box::new(condition)))
    }

    pub fn if_else(&mut self, start: usize, branches: Vec<(Expr, Block)>, last: Stmt, end: usize) -> Built<Stmt> {
        self.stmt(start, StmtKind::If { branches, otherwise: Some(body(last)) }, end)
    }

    pub fn if_without_else(
        &mut self,
        start: usize,
        mut branches: Vec<(Expr, Block)>,
        condition: Expr,
        last: Stmt,
        end: usize,
    ) -> Built<Stmt> {
        branches.push((condition, body(last)));
        self.stmt(start, StmtKind::If { branches, otherwise: None }, end)
    }

    pub fn modified(&mut self, stmt: Stmt, negated: bool, condition: Expr) -> Built<Stmt> {
        if let StmtKind::Expr(Expr { kind: ExprKind::Var(name), span }) = &stmt.kind {
            return refuse(*span, &format!("expected a statement before the condition, found the variable `{name}`"));
        }
        let (start, end) = (stmt.span.start as usize, condition.span.end as usize);
        let condition = self.condition(negated, condition)?;
        self.if_without_else(start, Vec::new(), condition, stmt, end)
    }

    pub fn repeat(&mut self, start: usize, head: LoopHead, repeated: Stmt, end: usize) -> Built<Stmt> {
        let body = body(repeated);
        let kind = match head {
            LoopHead::While(init, condition, step) => StmtKind::For { init, condition, step, body },
            LoopHead::In(key, array) => StmtKind::ForIn { key, array, body },
            LoopHead::Of(key, value, source) => StmtKind::ForOf { key, value, source, body },
        };
        self.stmt(start, kind, end)
    }

    pub fn delete(&self, target: Expr) -> Built<StmtKind> {
        match target.kind {
            ExprKind::Grouped(inner) if matches!(inner.kind, ExprKind::Var(_)) => Ok(StmtKind::Delete(*inner)),
            ExprKind::Field(_) | ExprKind::FieldFromEnd(_) if self.language.dunlin => Ok(StmtKind::Delete(target)),
            _ if is_stored(&target) => Ok(StmtKind::Delete(target)),
            _ => refuse(target.span, "expected an array or one of its elements after `delete`"),
        }
    }

    pub fn assign_list(&self, targets: Vec<Expr>, value: Expr) -> Built<StmtKind> {
        targets.iter().try_for_each(require_target)?;
        Ok(StmtKind::AssignList { targets, value })
    }
}

/// Expressions.
impl TreeBuilder {
    pub fn target(&self, target: Expr) -> Built<Box<Expr>> {
        require_target(&target)?;
        Ok(Box::new(target))
    }

    pub fn assign(&mut self, target: Expr, op: Option<ArithOp>, value: Expr) -> Built<Expr> {
        let span = between(&target, &value);
        self.node(span, ExprKind::Assign { target: self.target(target)?, op, value: Box::new(value) })
    }

    pub fn step(&mut self, start: usize, target: Expr, by: i8, prefix: bool, end: usize) -> Built<Expr> {
        self.expr(start, ExprKind::Step { target: self.target(target)?, by, prefix }, end)
    }

    pub fn conditional(&mut self, condition: Expr, then: Expr, otherwise: Expr) -> Built<Expr> {
        let span = between(&condition, &otherwise);
        let [condition, then, otherwise] = [condition, then, otherwise].map(Box::new);
        self.node(span, ExprKind::Conditional { condition, then, otherwise })
    }

    pub fn dot_dot(&mut self, from: Expr, three_dots: bool, to: Expr) -> Built<Expr> {
        self.node(between(&from, &to), ExprKind::DotDot { from: Box::new(from), to: Box::new(to), three_dots })
    }

    pub fn chain(&mut self, kind: fn(Vec<Expr>) -> ExprKind, mut operands: Vec<Expr>, last: Expr) -> Built<Expr> {
        let Some(first) = operands.first() else { return Ok(last) };
        let span = between(first, &last);
        operands.push(last);
        self.node(span, kind(operands))
    }

    pub fn concat(&mut self, first: Expr, mut rest: Vec<Expr>) -> Built<Expr> {
        let Some(last) = rest.pop() else { return Ok(first) };
        rest.insert(0, first);
        self.chain(ExprKind::Concat, rest, last)
    }

    pub fn arith(&mut self, first: Expr, rest: Vec<(ArithOp, Expr)>) -> Built<Expr> {
        let Some((_, last)) = rest.last() else { return Ok(first) };
        self.node(between(&first, last), ExprKind::Arith { first: Box::new(first), rest })
    }

    pub fn membership(&mut self, start: usize, subscripts: Vec<Expr>, array: Expr) -> Built<Expr> {
        if !self.language.dunlin && !is_stored(&array) {
            return refuse(array.span, "expected the name of an array after `in`");
        }
        let end = array.span.end as usize;
        self.expr(start, ExprKind::In { subscripts, array: Box::new(array) }, end)
    }

    pub fn compare(&mut self, left: Expr, op: CompareOp, right: Expr) -> Built<Expr> {
        self.node(between(&left, &right), ExprKind::Compare { op, left: Box::new(left), right: Box::new(right) })
    }

    pub fn matches(&mut self, subject: Expr, negated: bool, regex: Expr) -> Built<Expr> {
        let span = between(&subject, &regex);
        self.node(span, ExprKind::Match { negated, subject: Box::new(subject), regex: Box::new(regex) })
    }

    pub fn unary(&mut self, start: usize, op: UnaryOp, operand: Expr) -> Built<Expr> {
        self.node(Span::new(start, operand.span.end as usize), ExprKind::Unary(op, Box::new(operand)))
    }

    pub fn field(&mut self, start: usize, index: Expr) -> Built<Expr> {
        let span = Span::new(start, index.span.end as usize);
        match index.kind {
            // A string has no elements, so `$"tags"[1]` can only mean one of the field's.
            ExprKind::Index { base, subscripts } if is_in_string(&base) => {
                let base = Box::new(self.field(start, *base)?);
                self.node(span, ExprKind::Index { base, subscripts })
            }
            _ => self.node(span, ExprKind::Field(Box::new(index))),
        }
    }

    pub fn index(&mut self, base: Expr, subscripts: Vec<Expr>, end: usize) -> Built<Expr> {
        let span = from(&base, end);
        match base.kind {
            ExprKind::Var(_) => {}
            ExprKind::Index { .. } if self.language.gawk => {}
            ExprKind::Index { .. } => return refuse(span, "arrays of arrays are a gawk extension"),
            _ if self.language.dunlin => {}
            _ => return refuse(base.span, "expected the name of an array before `[`"),
        }
        self.node(span, ExprKind::Index { base: Box::new(base), subscripts })
    }

    pub fn getline_from_command(
        &mut self,
        command: Expr,
        pipe: RedirectKind,
        target: Option<Box<Expr>>,
        end: usize,
    ) -> Built<Expr> {
        let source = if pipe == RedirectKind::Coprocess { GetlineSource::Coprocess } else { GetlineSource::Command };
        self.node(from(&command, end), ExprKind::Getline { source: source(Box::new(command)), target })
    }

    pub fn edit(&mut self, target: Expr, edit: Edit, end: usize) -> Built<Expr> {
        let span = from(&target, end);
        let checked = |target, returns_copy| if returns_copy { Ok(Box::new(target)) } else { self.target(target) };
        let kind = match edit {
            Edit::Substitute(edit, depth) => {
                let target = checked(target, edit.returns_copy)?;
                self.orphans.push((span.start, depth));
                ExprKind::Substitute { target, edit }
            }
            Edit::Transliterate(edit) => ExprKind::Transliterate { target: checked(target, edit.returns_copy)?, edit },
        };
        self.node(span, kind)
    }

    pub fn edit_record(&mut self, start: usize, edit: Edit, end: usize) -> Built<Expr> {
        let zero = self.expr(start, ExprKind::Number(0.0), end)?;
        let record = self.field(start, zero)?;
        self.edit(record, edit, end)
    }
}

/// Whether `expr` is a variable, or an element of one at any depth.
fn without_subscripts(mut expr: &Expr) -> &ExprKind {
    while let ExprKind::Index { base, .. } = &expr.kind {
        expr = base;
    }
    &expr.kind
}

fn is_stored(expr: &Expr) -> bool {
    matches!(without_subscripts(expr), ExprKind::Var(_))
}

fn is_in_string(expr: &Expr) -> bool {
    matches!(without_subscripts(expr), ExprKind::Str(_))
}

fn require_target(expr: &Expr) -> Built<()> {
    if is_stored(expr) || matches!(expr.kind, ExprKind::Field(_) | ExprKind::FieldFromEnd(_)) {
        return Ok(());
    }
    refuse(expr.span, "this cannot be changed: expected a variable, an element or a field")
}

fn always(stmt: Stmt) -> Item {
    Item::Rule(Rule { pattern: Pattern::Always, span: stmt.span, action: Some(vec![stmt]) })
}

/// A pattern without an action prints the record, but an edit is a statement.
pub fn lone_pattern(start: usize, pattern: Pattern, end: usize) -> Item {
    match pattern {
        Pattern::When(edit @ Expr { kind: ExprKind::Substitute { .. } | ExprKind::Transliterate { .. }, .. }) => {
            always(evaluate(edit))
        }
        _ => Item::Rule(Rule { pattern, action: None, span: Span::new(start, end) }),
    }
}

pub fn missing_action(start: usize, end: usize) -> ParseFailure {
    Error::syntax(Span::new(start, end), "this rule needs an action: expected a `{` on the same line").into()
}

pub fn evaluate(expr: Expr) -> Stmt {
    Stmt { span: expr.span, kind: StmtKind::Expr(expr) }
}

pub fn block(start: usize, statements: Block, end: usize) -> Stmt {
    Stmt { kind: StmtKind::Block(statements), span: Span::new(start, end) }
}

/// The body of an `if` or a loop, without its braces.
pub fn body(stmt: Stmt) -> Block {
    match stmt.kind {
        StmtKind::Block(statements) => statements,
        _ => vec![stmt],
    }
}

/// `for (k in a)` reads like the start of `for (k in a; ...)`, so the grammar takes it as a statement.
pub fn for_in(head: Stmt) -> Built<LoopHead> {
    if let StmtKind::Expr(Expr { kind: ExprKind::In { subscripts, array }, .. }) = head.kind
        && let Ok([Expr { kind: ExprKind::Var(text), span }]) = <[Expr; 1]>::try_from(subscripts)
    {
        return Ok(LoopHead::In(Name { text, span }, *array));
    }
    refuse(head.span, "expected `name in array`, or three parts with `;` between them")
}

pub fn signed(sign: UnaryOp, number: f64) -> f64 {
    match sign {
        UnaryOp::Minus => -number,
        UnaryOp::Plus => number,
        UnaryOp::Not => f64::from(number == 0.0),
    }
}
