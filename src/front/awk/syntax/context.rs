//! What a token means, given those before it.
//!
//! awk spells many different things alike, and an LR(1) grammar cannot tell them apart. This module follows the
//! brackets and the statement in progress, renames such tokens, drops the newlines that end nothing, and marks where
//! the operand of a `$` ends.

use std::collections::VecDeque;
use std::mem;

use super::ast::UnaryOp;
use super::token::Token;
use super::words::Language;
use crate::bytecode::{ArithOp, CompareOp, RedirectKind};
use crate::error::{Error, Result};
use crate::source::Span;

/// A token between its offsets, as the grammar takes it.
pub type Spanned = (usize, Token, usize);

/// What the last token leaves room for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Position {
    Statement,
    Operand,
    /// An operand, which may be on a later line.
    Continuation,
    AfterPipe,
    AfterValue,
    AfterVariable,
    AfterList,
    AfterGetline,
}

impl Position {
    fn follows_operand(self) -> bool {
        matches!(self, Self::AfterValue | Self::AfterVariable | Self::AfterList | Self::AfterGetline)
    }
}

/// The keyword that a pair of parentheses belongs to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Head {
    Condition,
    For,
    Function,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Bracket {
    Block,
    Head(Head),
    Group,
    Subscript,
    List,
    Map,
}

/// An operator whose operand is still being read.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Prefix {
    Field,
    /// The `$` of `$-x^2`, whose operand is all that the sign takes.
    SignedField,
    /// `++`, `--` or the `getline` after a pipe, which take a variable.
    Target,
    Getline,
    GetlineFile,
}

impl Prefix {
    fn continues_with(self, token: &Token) -> bool {
        match token {
            Token::OpenBracket | Token::Step(_) => true,
            Token::Power => matches!(self, Self::SignedField | Self::GetlineFile),
            Token::Additive(_) | Token::Multiplicative(_) => self == Self::GetlineFile,
            _ => false,
        }
    }
}

/// The state of the statement or list in progress within one pair of brackets.
#[derive(Default)]
struct Clause {
    prefixes: Vec<Prefix>,
    /// A keyword is waiting for its parentheses.
    head: Option<Head>,
    /// `>` and `|` redirect.
    printing: bool,
    /// `:` ends the label of a case.
    labelling: bool,
    /// The current operand may be assigned to.
    assignable: bool,
    /// The head of a `for` holds nothing but names and commas so far.
    naming_loop_variables: bool,
}

struct Opened {
    bracket: Bracket,
    at: usize,
    outer: Clause,
}

pub struct Context {
    language: Language,
    position: Position,
    clause: Clause,
    opened: Vec<Opened>,
    ready: VecDeque<Spanned>,
    /// The offset of the statement in progress.
    pub statement_start: usize,
}

impl Context {
    pub fn new(language: Language) -> Self {
        Self {
            language,
            position: Position::Statement,
            clause: Clause::default(),
            opened: Vec::new(),
            ready: VecDeque::new(),
            statement_start: 0,
        }
    }

    pub fn starts_statement(&self) -> bool {
        self.position == Position::Statement
    }

    pub fn is_outermost(&self) -> bool {
        self.opened.is_empty()
    }

    pub fn expects_function_name(&self) -> bool {
        self.clause.head == Some(Head::Function)
    }

    pub fn expects_parameter(&self) -> bool {
        self.bracket() == Some(Bracket::Head(Head::Function))
    }

    pub fn allows_my(&self) -> bool {
        let starts_loop = self.clause.naming_loop_variables && self.position == Position::Operand;
        starts_loop || self.starts_statement() && !self.is_outermost()
    }

    pub fn allows_of(&self) -> bool {
        self.clause.naming_loop_variables && self.position == Position::AfterVariable
    }

    /// Whether `token`, a `/` or a `/=`, opens a regex.
    pub fn opens_regex(&self, token: &Token) -> bool {
        !self.position.follows_operand() || matches!(token, Token::Update(_)) && !self.clause.assignable
    }

    /// The next token for the grammar, if those put so far make one.
    pub fn take(&mut self) -> Option<Spanned> {
        self.ready.pop_front()
    }

    pub fn put(&mut self, start: usize, mut token: Token, end: usize) -> Result<()> {
        if token == Token::Newline && self.ignores_newline() {
            return Ok(());
        }
        if matches!(token, Token::EndOfText | Token::Function | Token::Phase(_)) {
            self.require_all_closed()?;
        }
        if self.starts_statement() {
            self.statement_start = start;
        }
        if self.position == Position::AfterGetline && starts_variable(&token) {
            self.ready.push_back((start, Token::Into, start));
        } else if self.position.follows_operand() {
            token = self.after_operand(token, start);
        } else {
            token = self.before_operand(token);
        }
        let token = self.within_statement(token);
        let closes_block = token == Token::CloseBrace && self.bracket() == Some(Bracket::Block);
        if (closes_block || token == Token::EndOfText) && !self.starts_statement() {
            self.ready.push_back((start, Token::Newline, end));
        }
        self.position = self.advance(&token, start);
        if token != Token::EndOfText {
            self.ready.push_back((start, token, end));
        }
        Ok(())
    }

    fn bracket(&self) -> Option<Bracket> {
        self.opened.last().map(|opened| opened.bracket)
    }

    fn ignores_newline(&self) -> bool {
        matches!(self.position, Position::Statement | Position::Continuation)
            || matches!(self.bracket(), Some(Bracket::List | Bracket::Map))
    }

    fn require_all_closed(&self) -> Result<()> {
        let Some(&Opened { bracket, at, .. }) = self.opened.last() else { return Ok(()) };
        let (open, close) = match bracket {
            Bracket::Block | Bracket::Map => ('{', '}'),
            Bracket::Head(_) | Bracket::Group => ('(', ')'),
            Bracket::Subscript | Bracket::List => ('[', ']'),
        };
        Err(Error::syntax(Span::new(at, at + 1), format!("this `{open}` is never closed: expected a `{close}` for it")))
    }

    fn before_operand(&mut self, token: Token) -> Token {
        let token = match token {
            Token::Additive(ArithOp::Add) => Token::Sign(UnaryOp::Plus),
            Token::Additive(_) => Token::Sign(UnaryOp::Minus),
            Token::Step(by) => Token::PrefixStep(by),
            Token::OpenBracket if self.language.dunlin => Token::OpenList,
            Token::OpenBrace if self.language.dunlin && !self.starts_statement() => Token::OpenMap,
            other => other,
        };
        match self.clause.prefixes.last_mut() {
            None => self.clause.assignable = starts_variable(&token),
            Some(prefix @ Prefix::Field) if matches!(token, Token::Sign(_)) => *prefix = Prefix::SignedField,
            Some(_) => {}
        }
        token
    }

    fn after_operand(&mut self, token: Token, at: usize) -> Token {
        let token = match token {
            Token::OpenBracket => return token,
            Token::Step(by) if !self.takes_postfix(at) => Token::PrefixStep(by),
            Token::Assign if self.position == Position::AfterList => Token::AssignList,
            other => other,
        };
        while let Some(prefix) = self.clause.prefixes.pop_if(|prefix| !prefix.continues_with(&token)) {
            match prefix {
                Prefix::Getline if token == Token::Compare(CompareOp::Lt) => return Token::From,
                Prefix::Getline | Prefix::Target => {}
                Prefix::Field | Prefix::SignedField | Prefix::GetlineFile => self.end_operand(at),
            }
        }
        self.clause.assignable &= !self.clause.prefixes.is_empty();
        token
    }

    /// Whether a `++` or `--` belongs to the operand before it. The innermost `$` takes it first: `$i++` is `($i)++`.
    fn takes_postfix(&mut self, at: usize) -> bool {
        let mut is_variable = self.position == Position::AfterVariable;
        while self.clause.prefixes.pop_if(|prefix| matches!(prefix, Prefix::Target | Prefix::Getline)).is_some() {
            is_variable = false;
        }
        let is_field = |prefix: &mut Prefix| *prefix == Prefix::Field || *prefix == Prefix::SignedField && !is_variable;
        if self.clause.prefixes.pop_if(is_field).is_some() {
            self.end_operand(at);
            return true;
        }
        is_variable
    }

    fn end_operand(&mut self, at: usize) {
        self.ready.push_back((at, Token::OperandEnd, at));
    }

    fn within_statement(&self, token: Token) -> Token {
        match token {
            Token::Compare(CompareOp::Gt) if self.clause.printing => Token::Redirect(RedirectKind::File),
            Token::Pipe(kind) if self.clause.printing => Token::Redirect(kind),
            Token::If(negated) if self.language.dunlin && !self.starts_statement() => Token::Modifier(negated),
            other => other,
        }
    }

    /// Notes what `token` opens or closes, and returns the position after it.
    fn advance(&mut self, token: &Token, at: usize) -> Position {
        let clause = &mut self.clause;
        clause.naming_loop_variables &= matches!(token, Token::Name(_) | Token::Comma);
        match token {
            Token::If(_) | Token::While | Token::Switch => clause.head = Some(Head::Condition),
            Token::For => clause.head = Some(Head::For),
            Token::Function => clause.head = Some(Head::Function),
            Token::Print | Token::Printf => clause.printing = true,
            Token::Redirect(_) | Token::Modifier(_) | Token::Newline | Token::Semicolon => clause.printing = false,
            Token::Case | Token::Default => clause.labelling = true,
            Token::Colon if mem::take(&mut clause.labelling) => return Position::Statement,
            Token::Dollar => clause.prefixes.push(Prefix::Field),
            Token::PrefixStep(_) => clause.prefixes.push(Prefix::Target),
            Token::Getline if self.position == Position::AfterPipe => clause.prefixes.push(Prefix::Target),
            Token::Getline => clause.prefixes.push(Prefix::Getline),
            Token::From => clause.prefixes.push(Prefix::GetlineFile),
            Token::OpenParen => {
                let bracket = clause.head.take().map_or(Bracket::Group, Bracket::Head);
                self.open(bracket, at);
            }
            Token::OpenBracket => self.open(Bracket::Subscript, at),
            Token::OpenList | Token::OpenFieldList => self.open(Bracket::List, at),
            Token::OpenBrace => self.open(Bracket::Block, at),
            Token::OpenMap => self.open(Bracket::Map, at),
            Token::CloseParen | Token::CloseBracket | Token::CloseBrace => return self.close(),
            _ => {}
        }
        self.position_after(token)
    }

    fn position_after(&self, token: &Token) -> Position {
        match token {
            Token::Semicolon if self.bracket() == Some(Bracket::Head(Head::For)) => Position::Continuation,
            Token::Newline | Token::Semicolon | Token::OpenBrace | Token::Else | Token::Do => Position::Statement,
            Token::Comma | Token::And | Token::Or | Token::Arrow => Position::Continuation,
            Token::Question | Token::Colon if !self.language.posix => Position::Continuation,
            Token::Pipe(_) => Position::AfterPipe,
            Token::Getline => Position::AfterGetline,
            Token::Name(_) | Token::FieldFromEnd(_) => Position::AfterVariable,
            Token::Number(_)
            | Token::Str(_)
            | Token::Regex(_)
            | Token::TypedRegex(_)
            | Token::Capture(_)
            | Token::Length(_)
            | Token::Step(_)
            | Token::BareEdit(_)
            | Token::BoundEdit(_)
            | Token::Phase(_) => Position::AfterValue,
            _ => Position::Operand,
        }
    }

    fn open(&mut self, bracket: Bracket, at: usize) {
        let inner = Clause { naming_loop_variables: bracket == Bracket::Head(Head::For), ..Clause::default() };
        self.opened.push(Opened { bracket, at, outer: mem::replace(&mut self.clause, inner) });
    }

    /// The grammar sees to it that brackets match.
    fn close(&mut self) -> Position {
        let Some(opened) = self.opened.pop() else { return Position::AfterValue };
        self.clause = opened.outer;
        match opened.bracket {
            Bracket::Block | Bracket::Head(_) => Position::Statement,
            Bracket::Group | Bracket::Map => Position::AfterValue,
            Bracket::Subscript => Position::AfterVariable,
            Bracket::List => Position::AfterList,
        }
    }
}

fn starts_variable(token: &Token) -> bool {
    matches!(token, Token::Name(_) | Token::Dollar | Token::FieldFromEnd(_))
}
