//! The grammar's actions: they build the nodes, refuse those that make no sense, and bound the depth of the tree.

use std::cell::RefCell;

use lalrpop_util::ParseError;

use super::declarations::Declarations;
use super::scanner::too_deep;
use super::token::{Callee, Leaf, Prefix, SCALAR, Token};
use super::tree::*;
use crate::error::Error;
use crate::limits::MAX_PERL_NESTING;
use crate::source::Span;

pub type Failure = ParseError<usize, Token, Error>;
type Built<T> = Result<T, Failure>;

/// What one text holds.
pub struct Unit {
    pub body: Block,
    /// What follows the brace that closes the loop of `-n`.
    pub after_loop: Option<Block>,
}

/// Expressions between commas, with no parentheses around them.
#[derive(Default)]
pub struct Items {
    pub items: Vec<Expr>,
    pub has_comma: bool,
}

impl From<Expr> for Items {
    fn from(only: Expr) -> Self {
        Self { items: vec![only], has_comma: false }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bracket {
    Square,
    Curly,
    Round,
}

pub struct Actions<'a> {
    declarations: &'a RefCell<Declarations>,
    /// The start and depth of each node that has no parent yet. The parser builds from left to right and from the
    /// leaves up, so the children of a new node are the last entries.
    orphans: Vec<(u32, usize)>,
}

fn invalid<T>(span: Span, message: &str) -> Built<T> {
    Err(Error::syntax(span, message).into())
}

fn refuse<T>(span: Span, what: &str) -> Built<T> {
    Err(Error::unsupported(what).at(span).into())
}

fn between(first: &Expr, last: &Expr) -> Span {
    Span { start: first.span.start, end: last.span.end }
}

fn reference(expr: Expr) -> Base {
    Base::Reference(Box::new(expr))
}

fn is_same_level(one: BinaryOp, other: BinaryOp) -> bool {
    use BinaryOp::*;
    let level = |op| match op {
        Add | Subtract | Concat => Some(0),
        Multiply | Divide | Modulo | Repeat => Some(1),
        ShiftLeft | ShiftRight => Some(2),
        Bits(BitOp::And, _) => Some(3),
        Bits(..) => Some(4),
        Xor => Some(5),
        Power | NumericOrder | TextOrder => None,
    };
    level(one).is_some() && level(one) == level(other)
}

fn is_equality(comparison: Comparison) -> bool {
    matches!(comparison.relation, Relation::Equal | Relation::NotEqual)
}

pub fn prefixed(prefix: Prefix, base: Base) -> ExprKind {
    match prefix {
        Prefix::Sigil(sigil) => ExprKind::Variable(sigil, base),
        Prefix::LastIndex => ExprKind::LastIndex(base),
        Prefix::Glob => ExprKind::Glob(base),
        Prefix::Code => ExprKind::Call { callee: base, args: None, has_ampersand: true },
    }
}

impl<'a> Actions<'a> {
    pub fn new(declarations: &'a RefCell<Declarations>) -> Self {
        Self { declarations, orphans: Vec::new() }
    }

    pub fn depth(&self) -> usize {
        self.orphans.iter().map(|&(_, depth)| depth).max().unwrap_or(0)
    }

    /// Records a node over `span` that is at least `depth` deep. With `is_longer_chain` it takes the place of its first
    /// child. No tree deeper than the limit is ever built, so dropping one is safe too.
    fn nest(&mut self, span: Span, mut depth: usize, is_longer_chain: bool) -> Built<()> {
        while let Some((start, child)) = self.orphans.pop_if(|(start, _)| *start >= span.start) {
            depth = depth.max(child + usize::from(!is_longer_chain || start > span.start));
        }
        if depth > MAX_PERL_NESTING {
            return Err(too_deep("a program that nests", MAX_PERL_NESTING).at(span).into());
        }
        self.orphans.push((span.start, depth));
        Ok(())
    }

    fn node(&mut self, span: Span, kind: ExprKind) -> Built<Expr> {
        self.nest(span, 1, false)?;
        Ok(Expr { kind, span })
    }

    pub fn expr(&mut self, start: usize, kind: ExprKind, end: usize) -> Built<Expr> {
        self.node(Span::new(start, end), kind)
    }

    pub fn leaf(&mut self, start: usize, leaf: Leaf, end: usize) -> Built<Expr> {
        let span = Span::new(start, end);
        self.nest(span, leaf.depth + 1, false)?;
        Ok(Expr { kind: leaf.kind, span })
    }

    pub fn stmt(&mut self, start: usize, kind: StmtKind, end: usize) -> Built<Stmt> {
        let span = Span::new(start, end);
        self.nest(span, 1, matches!(kind, StmtKind::Expr(_)))?;
        // A loop counts twice, since it takes the most stack to compile.
        if matches!(&kind, StmtKind::Loop { head, .. } if *head != LoopHead::Once) {
            self.nest(span, 1, false)?;
        }
        Ok(Stmt { kind, span })
    }
}

/// Operators.
impl Actions<'_> {
    /// One expression for `items`, of which there is at least one.
    pub fn joined(&mut self, Items { mut items, has_comma }: Items) -> Built<Expr> {
        match items.pop_if(|_| !has_comma) {
            Some(only) => Ok(only),
            None => self.node(between(&items[0], &items[items.len() - 1]), ExprKind::List(items)),
        }
    }

    fn lengthened(&mut self, mut chain: Expr, end: u32) -> Built<Expr> {
        chain.span.end = end;
        self.nest(chain.span, 1, true)?;
        Ok(chain)
    }

    pub fn binary(&mut self, mut left: Expr, op: BinaryOp, right: Expr) -> Built<Expr> {
        let span = between(&left, &right);
        match &mut left.kind {
            ExprKind::Binary(_, links) if is_same_level(links[0].0, op) => links.push((op, right)),
            _ => return self.node(span, ExprKind::Binary(Box::new(left), vec![(op, right)])),
        }
        self.lengthened(left, span.end)
    }

    pub fn compare(&mut self, mut left: Expr, op: Comparison, right: Expr) -> Built<Expr> {
        let span = between(&left, &right);
        match &mut left.kind {
            ExprKind::Compare(_, links) if is_equality(links[0].0) == is_equality(op) => links.push((op, right)),
            _ => return self.node(span, ExprKind::Compare(Box::new(left), vec![(op, right)])),
        }
        self.lengthened(left, span.end)
    }

    pub fn smart_match(&mut self, left: Expr, right: Expr) -> Built<Expr> {
        self.node(between(&left, &right), ExprKind::Builtin { name: "~~".to_owned(), args: vec![left, right] })
    }

    pub fn logical(&mut self, mut left: Expr, op: LogicalOp, right: Expr) -> Built<Expr> {
        let span = between(&left, &right);
        match &mut left.kind {
            ExprKind::Logical(same, operands) if *same == op => operands.push(right),
            _ => return self.node(span, ExprKind::Logical(op, vec![left, right])),
        }
        self.lengthened(left, span.end)
    }

    /// `and`, `or` or, without an `op`, `xor`.
    pub fn low_logical(&mut self, left: Expr, op: Option<LogicalOp>, right: Items) -> Built<Items> {
        let right = self.joined(right)?;
        match op {
            Some(op) => self.logical(left, op, right),
            None => self.binary(left, BinaryOp::Xor, right),
        }
        .map(Items::from)
    }

    pub fn conditional(&mut self, branches: Vec<(Expr, Expr)>, otherwise: Expr) -> Built<Expr> {
        let span = between(&branches[0].0, &otherwise);
        self.node(span, ExprKind::Conditional { branches, otherwise: Box::new(otherwise) })
    }

    pub fn range(&mut self, from: Expr, has_three_dots: bool, to: Expr) -> Built<Expr> {
        self.node(between(&from, &to), ExprKind::Range { from: Box::new(from), to: Box::new(to), has_three_dots })
    }

    pub fn assign(&mut self, target: Expr, op: AssignOp, value: Expr) -> Built<Expr> {
        let assigned = if let ExprKind::Local(inner) = &target.kind { inner } else { &target };
        if let ExprKind::Glob(_) = assigned.kind {
            return refuse(target.span, "assignment to a glob");
        }
        self.node(between(&target, &value), ExprKind::Assign { target: Box::new(target), op, value: Box::new(value) })
    }

    pub fn bind(&mut self, subject: Expr, is_negated: bool, operator: Expr) -> Built<Expr> {
        let span = between(&subject, &operator);
        let mut inner = &operator;
        while let ExprKind::List(items) = &inner.kind
            && let [only] = &items[..]
        {
            inner = only;
        }
        let mut kind = match &inner.kind {
            ExprKind::Match { target: None, .. }
            | ExprKind::Substitute { target: None, .. }
            | ExprKind::Translate { target: None, .. } => inner.kind.clone(),
            _ => {
                let span = operator.span;
                let pattern =
                    Pattern { parts: vec![Part::Scalar(operator)], flags: String::new(), matches_once: false, span };
                ExprKind::Match { target: None, pattern: Box::new(pattern) }
            }
        };
        if let ExprKind::Match { target, pattern } | ExprKind::Substitute { target, pattern, .. } = &mut kind {
            if is_negated && pattern.flags.contains('r') {
                return invalid(span, "`!~` makes no sense with the flag `r`");
            }
            *target = Some(Box::new(subject));
        } else if let ExprKind::Translate { target, .. } = &mut kind {
            *target = Some(Box::new(subject));
        }
        let bound = self.node(span, kind)?;
        if is_negated { self.node(span, ExprKind::Unary(UnaryOp::Not, Box::new(bound))) } else { Ok(bound) }
    }

    pub fn unary(&mut self, op: UnaryOp, operand: Expr) -> ExprKind {
        match (op, &operand.kind) {
            (UnaryOp::Negate, ExprKind::Bareword(word)) => {
                ExprKind::Text(Text { bytes: format!("-{word}").into_bytes(), is_wide: false })
            }
            _ => ExprKind::Unary(op, Box::new(operand)),
        }
    }
}

/// Terms.
impl Actions<'_> {
    /// What a block gives, as in `@{ }` and `print { }`.
    pub fn block_value(&mut self, start: usize, mut block: Block, end: usize) -> Built<Expr> {
        match block.pop() {
            Some(Stmt { kind: StmtKind::Expr(only), .. }) if block.is_empty() => Ok(only),
            last => self.expr(start, ExprKind::Do(block.into_iter().chain(last).collect()), end),
        }
    }

    /// `term[...]`, `term{...}` or `term(...)`, with or without an arrow.
    pub fn subscript(
        &mut self,
        term: Expr,
        has_arrow: bool,
        inside: (Bracket, Option<Items>),
        end: usize,
    ) -> Built<Expr> {
        let (bracket, items) = inside;
        let span = Span::new(term.span.start as usize, end);
        let is_chained = match &term.kind {
            ExprKind::Element(..) | ExprKind::Entry(..) | ExprKind::ListSlice(..) => true,
            ExprKind::Call { callee: Base::Reference(_), has_ampersand, .. } => !has_ampersand,
            _ => false,
        };
        let (prefix, base) = match term.kind {
            _ if has_arrow || is_chained => (None, reference(term)),
            ExprKind::Variable(sigil, base) if bracket != Bracket::Round => (Some(sigil), base),
            ExprKind::Call { callee, args: None, .. } if bracket == Bracket::Round => {
                let args = Some(items.unwrap_or_default().items);
                return self.node(span, ExprKind::Call { callee, args, has_ampersand: true });
            }
            ExprKind::List(_) if bracket == Bracket::Square => {
                let indexes = self.indexes(items, span)?;
                return self.node(span, ExprKind::ListSlice(Box::new(term), indexes));
            }
            ExprKind::Glob(_) => return refuse(span, "a slot of a glob"),
            _ => return invalid(span, "an operator is missing before the bracket"),
        };
        let kind = match (prefix, bracket) {
            (_, Bracket::Round) => {
                ExprKind::Call { callee: base, args: Some(items.unwrap_or_default().items), has_ampersand: false }
            }
            (None | Some(Sigil::Scalar), _) if items.is_none() => return invalid(span, "the subscript is empty"),
            (None | Some(Sigil::Scalar), Bracket::Square) => ExprKind::Element(base, self.indexes(items, span)?),
            (None | Some(Sigil::Scalar), Bracket::Curly) => ExprKind::Entry(base, self.indexes(items, span)?),
            (Some(sigil), _) => {
                let kind = match (sigil, bracket) {
                    (Sigil::Array, Bracket::Square) => SliceKind::Elements,
                    (Sigil::Array, _) => SliceKind::Entries,
                    (_, Bracket::Square) => SliceKind::IndexedElements,
                    _ => SliceKind::KeyedEntries,
                };
                ExprKind::Slice(kind, base, self.indexes(items, span)?)
            }
        };
        self.node(span, kind)
    }

    fn indexes(&mut self, items: Option<Items>, span: Span) -> Built<Box<Expr>> {
        items.map_or_else(|| invalid(span, "the subscript is empty"), |items| self.joined(items).map(Box::new))
    }

    pub fn postfix(&mut self, term: Expr, end: usize, kind: impl FnOnce(Box<Expr>) -> ExprKind) -> Built<Expr> {
        self.expr(term.span.start as usize, kind(Box::new(term)), end)
    }

    pub fn declare(&mut self, declarator: Declarator, declared: Expr) -> Built<ExprKind> {
        let mut pending = vec![&declared];
        while let Some(Expr { kind, span }) = pending.pop() {
            match kind {
                ExprKind::List(items) => pending.extend(items),
                ExprKind::Builtin { name, args } if name == "undef" && args.is_empty() => {}
                ExprKind::Variable(_, Base::Named(name)) => {
                    let is_word = name.starts_with(|first: char| first.is_ascii_alphabetic() || first == '_');
                    if !is_word && self.declarations.borrow().speaks_english() {
                        return refuse(*span, "declaring a name of `use English`");
                    }
                    if name.contains("::") || declarator != Declarator::Our && (!is_word || name == "_") {
                        return invalid(*span, "this variable is global, and cannot be declared");
                    }
                }
                _ => return invalid(*span, "only variables can be declared"),
            }
        }
        Ok(ExprKind::Declare(declarator, Box::new(declared)))
    }

    /// `lead` is a block, a handle or the sub of a `sort`.
    pub fn call(&mut self, callee: Callee, lead: Option<Expr>, items: Option<Items>, span: Span) -> Built<Expr> {
        let kind = match (callee, items) {
            (Callee::Return, items) => {
                ExprKind::Return(items.map(|items| self.joined(items)).transpose()?.map(Box::new))
            }
            (Callee::Not, Some(items)) => ExprKind::Unary(UnaryOp::Not, Box::new(self.joined(items)?)),
            (Callee::Not, None) => ExprKind::Number(Number::Integer(1)),
            (Callee::Print(kind), items) => {
                let handle = match lead {
                    Some(Expr { kind: ExprKind::Block(block), span }) => {
                        Some(self.block_value(span.start as usize, block, span.end as usize)?)
                    }
                    lead => lead,
                };
                ExprKind::Print { kind, handle: handle.map(Box::new), args: items.unwrap_or_default().items }
            }
            (Callee::Builtin(name), items) => {
                let args = lead.map(as_block).into_iter().chain(items.unwrap_or_default().items).collect();
                ExprKind::Builtin { name, args }
            }
            (Callee::Sub(name), items) => {
                let args = lead.map(as_closure).into_iter().chain(items.unwrap_or_default().items).collect();
                ExprKind::Call { callee: Base::Named(name), args: Some(args), has_ampersand: false }
            }
        };
        self.node(span, kind)
    }

    pub fn sub(&mut self, prototype: Option<String>, signature: Option<Items>, body: Block) -> Built<Box<Sub>> {
        let parameters = |list: Items| list.items.into_iter().map(parameter).collect::<Built<Vec<_>>>();
        let signature = signature.map(parameters).transpose()?;
        for [first, next] in signature.iter().flat_map(|parameters| parameters.array_windows()) {
            if first.sigil != Sigil::Scalar {
                return invalid(next.name.span, "no parameter may follow an array or a hash");
            }
            if first.default.is_some() && next.default.is_none() && next.sigil == Sigil::Scalar {
                return invalid(next.name.span, "this parameter needs a default, as the one before it has one");
            }
        }
        Ok(Box::new(Sub { prototype, signature, body }))
    }
}

/// The sub of a `sort` becomes a block that calls it.
fn as_block(lead: Expr) -> Expr {
    let span = lead.span;
    let callee = match lead.kind {
        ExprKind::Block(_) => return lead,
        ExprKind::Bareword(name) => Base::Named(name),
        _ => reference(lead),
    };
    let call = Expr { kind: prefixed(Prefix::Code, callee), span };
    Expr { kind: ExprKind::Block(vec![Stmt { kind: StmtKind::Expr(call), span }]), span }
}

fn as_closure(lead: Expr) -> Expr {
    let ExprKind::Block(body) = lead.kind else { return lead };
    Expr { kind: ExprKind::Closure(Box::new(Sub { prototype: None, signature: None, body })), span: lead.span }
}

fn parameter(item: Expr) -> Built<Parameter> {
    let (variable, default) = match item.kind {
        ExprKind::Assign { target, op: AssignOp::Plain, value } => (*target, Some(*value)),
        _ => (item, None),
    };
    let ExprKind::Variable(sigil, Base::Named(text)) = variable.kind else {
        return invalid(variable.span, "expected a parameter");
    };
    Ok(Parameter { sigil, name: Name { text, span: variable.span }, default })
}

/// Statements.
impl Actions<'_> {
    pub fn import(&mut self, (is_no, module): (bool, Name), args: Option<Items>) -> Built<StmtKind> {
        let items = args.as_ref().map_or(&[][..], |args| &args.items);
        self.declarations.borrow_mut().import(is_no, &module.text, items).map_err(|error| error.at(module.span))?;
        Ok(StmtKind::Use { is_no, module, args: args.map(|args| self.joined(args)).transpose()? })
    }

    pub fn each(&mut self, declarator: Option<Declarator>, variables: Vec<Expr>, list: Expr) -> Built<LoopHead> {
        let name = |variable: Expr| match variable.kind {
            ExprKind::Variable(sigil, Base::Named(text)) if Prefix::Sigil(sigil) == SCALAR => {
                Ok(Name { text, span: variable.span })
            }
            _ => invalid(variable.span, "the variable of a loop must be a scalar"),
        };
        Ok(LoopHead::Each { declarator, variables: variables.into_iter().map(name).collect::<Built<_>>()?, list })
    }

    /// The expression in parentheses from `start` to `end`, or else an empty list.
    pub fn or_empty(&mut self, start: usize, inside: Option<Expr>, end: usize) -> Expr {
        inside.unwrap_or(Expr { kind: ExprKind::List(Vec::new()), span: Span::new(start, end) })
    }
}

/// The one scalar that `given` makes of its expression.
pub fn topic(expr: Expr) -> Expr {
    let span = expr.span;
    let kind = match expr.kind {
        ExprKind::Variable(Sigil::Scalar, _) | ExprKind::Element(..) | ExprKind::Entry(..) => return expr,
        ExprKind::Variable(..) => ExprKind::Reference(Box::new(expr)),
        ExprKind::Slice(..) => ExprKind::NewArray(vec![expr]),
        _ => ExprKind::Builtin { name: "scalar".to_owned(), args: vec![expr] },
    };
    Expr { kind, span }
}

/// Only a loop keeps its label. A statement with the modifier `for` becomes one, to have a place for it.
pub fn labelled(name: Name, Stmt { kind, span }: Stmt) -> Stmt {
    let kind = match kind {
        StmtKind::Loop { label: None, head, body, continuation } => {
            StmtKind::Loop { label: Some(name), head, body, continuation }
        }
        StmtKind::Modified { body, modifier: Modifier::For, value: list } => StmtKind::Loop {
            label: Some(name),
            head: LoopHead::Each { declarator: None, variables: Vec::new(), list },
            body: vec![Stmt { span: body.span, kind: StmtKind::Expr(body) }],
            continuation: None,
        },
        other => other,
    };
    Stmt { kind, span }
}
