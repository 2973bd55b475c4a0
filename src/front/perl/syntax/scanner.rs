//! The stream of tokens that the grammar reads.
//!
//! Perl spells many terms like operators, so the scanner reads each token by what the [`Context`] expects. Words,
//! variables and quoted constructs have modules of their own.

use std::cell::{RefCell, RefMut};

use super::actions::{Actions, Unit};
use super::context::{Context, Expect, Frame, Owner};
use super::cursor::{Cursor, is_word_byte, is_word_start};
use super::declarations::{Declarations, Features};
use super::functions::is_file_test;
use super::interpolate::Syntax;
use super::token::{ARRAY, Callee, HASH, Leaf, Prefix, SCALAR, Spanned, Token};
use super::tree::{AssignOp, BinaryOp, BitOperands, ExprKind, Text, UnaryOp};
use super::{diagnose, grammar, guess, number};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::{MAX_PERL_NESTING, MAX_QUOTE_NESTING};
use crate::source::{Sources, Span};

/// What all the scanners of one program have in common.
pub struct Shared<'a> {
    pub sources: &'a Sources,
    pub declarations: RefCell<Declarations>,
}

/// How much of its text a scanner reads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    Whole,
    /// All of it, as the body of the loop of `-n`. True once the text has closed that loop.
    Loop(bool),
    /// One variable with its subscripts, in a string or a pattern.
    Variable(Syntax),
}

pub struct Scanner<'a> {
    pub shared: &'a Shared<'a>,
    pub cursor: Cursor<'a>,
    pub context: Context,
    pub extent: Extent,
    /// Where the present token starts.
    pub start: usize,
    /// The number of quoted constructs that the text is in.
    quote_depth: usize,
    /// The levels of nesting inside the present token.
    pub inner_depth: usize,
    /// What ended last can take no subscript in a string, as `${name}`.
    pub is_sealed: bool,
    is_finished: bool,
    pub data: Option<&'a [u8]>,
}

impl Iterator for Scanner<'_> {
    type Item = Result<Spanned>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some((start, token, end)) = self.context.take() {
                return Some(Ok((self.cursor.base + start, token, self.cursor.base + end)));
            }
            if self.is_finished {
                return None;
            }
            if let Err(error) = self.scan() {
                return Some(Err(error.at(self.span())));
            }
        }
    }
}

pub fn too_deep(what: &str, limit: usize) -> Error {
    Error::unsupported(format!("{what} more than {limit} levels deep"))
        .with_kind(ErrorKind::Limit)
        .with_help("move the inner parts into variables or subs")
}

impl<'a> Scanner<'a> {
    pub fn new(shared: &'a Shared<'a>, cursor: Cursor<'a>, extent: Extent) -> Self {
        let context = Context::new(if let Extent::Variable(_) = extent { Expect::Term } else { Expect::Statement });
        let (start, quote_depth, inner_depth, is_sealed, is_finished, data) = Default::default();
        Self { shared, cursor, context, extent, start, quote_depth, inner_depth, is_sealed, is_finished, data }
    }

    /// Runs the grammar over the text.
    pub fn parse(&mut self) -> Result<Unit> {
        let mut actions = Actions::new(&self.shared.declarations);
        let unit = grammar::UnitParser::new().parse(&mut actions, &mut *self);
        self.inner_depth = actions.depth();
        unit.map_err(|failure| diagnose::explain(failure, &self.cursor))
    }

    /// Parses code inside the present token. Also gives the place where it ends.
    pub fn parse_inner(&mut self, cursor: Cursor, extent: Extent) -> Result<(Unit, usize)> {
        if self.quote_depth == MAX_QUOTE_NESTING {
            return Err(too_deep("nesting strings and patterns", MAX_QUOTE_NESTING));
        }
        let mut inner = Scanner::new(self.shared, cursor, extent);
        inner.quote_depth = self.quote_depth + 1;
        self.declarations().enter_block();
        let unit = inner.parse()?;
        self.declarations().leave_block();
        self.inner_depth = self.inner_depth.max(inner.inner_depth);
        Ok((unit, inner.cursor.at))
    }

    pub fn declarations(&self) -> RefMut<'a, Declarations> {
        self.shared.declarations.borrow_mut()
    }

    pub fn has(&self, feature: Features) -> bool {
        self.declarations().scope.features.contains(feature)
    }

    /// That of the present token, as far as it has been read.
    pub fn span(&self) -> Span {
        self.cursor.span_from(self.start)
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::syntax(self.span(), message)
    }

    /// Ends the present token, and starts another where it ends.
    pub fn put(&mut self, token: Token, next: Expect) {
        self.context.put((self.start, token, self.cursor.at), next);
        self.start = self.cursor.at;
    }

    pub fn put_leaf(&mut self, kind: ExprKind) {
        let depth = std::mem::take(&mut self.inner_depth);
        self.put(Token::Leaf(Box::new(Leaf { kind, depth })), Expect::Operator);
    }

    pub fn put_text(&mut self, bytes: &[u8]) {
        self.put_leaf(ExprKind::Text(Text { bytes: bytes.to_vec(), is_wide: false }));
    }

    /// Moves to the start of the next token.
    pub fn skip_blanks(&mut self) {
        self.cursor.skip_blanks();
        self.start = self.cursor.at;
    }

    pub fn is_in_quotes(&self) -> bool {
        self.quote_depth > 0
    }

    /// Whether the present token is part of a string itself, rather than of a subscript or block in it.
    pub fn is_interpolating(&self) -> bool {
        matches!(self.extent, Extent::Variable(_)) && self.context.depth() == 0
    }

    fn scan(&mut self) -> Result<()> {
        self.start = self.cursor.at;
        if self.context.depth() > 4 * MAX_PERL_NESTING {
            return Err(too_deep("a program that nests", MAX_PERL_NESTING));
        }
        if let Extent::Variable(syntax) = self.extent
            && self.is_interpolating()
            && self.context.expect == Expect::Operator
            && (self.is_sealed
                || !guess::variable_goes_on(self.cursor.rest(), syntax, self.has(Features::POSTDEREF_QQ))?)
        {
            self.finish();
            return Ok(());
        }
        self.is_sealed = false;
        self.skip_blanks();
        let is_after_term = self.context.expect == Expect::Operator;
        if !is_after_term || matches!(self.context.innermost(), Some(Frame::Header(_))) {
            while self.cursor.skip_pod() {
                self.skip_blanks();
            }
        }
        let (token, length) = Token::first(self.cursor.rest());
        if !is_after_term && self.term(&token)? {
            return Ok(());
        }
        self.cursor.at += length;
        self.complete(token)
    }

    /// Reads a term whose first character would be an operator elsewhere. Says whether there was one.
    fn term(&mut self, as_operator: &Token) -> Result<bool> {
        let rest = self.cursor.rest();
        if self.context.innermost() == Some(&Frame::Signature) && self.context.is_at_item && self.parameter() {
            return Ok(true);
        }
        let (length, token) = match (rest, as_operator) {
            (_, Token::And | Token::Arrow) => return Ok(false),
            (_, &Token::Step(is_up)) => (2, Token::PrefixStep(is_up)),
            ([b'!', b'~', ..], _) if !self.context.is_at_item => (1, Token::Unary(UnaryOp::Not)),
            ([b'+', ..], _) => (1, Token::UnaryPlus),
            ([b'-', ..], _) => {
                self.minus();
                return Ok(true);
            }
            ([b'.', b'0'..=b'9', ..], _) => return self.number().map(|()| true),
            (_, Token::Dots(true)) if self.context.expect == Expect::Statement => {
                self.cursor.at += 3;
                self.put_leaf(ExprKind::Builtin { name: "...".to_owned(), args: Vec::new() });
                return Ok(true);
            }
            ([b'/', ..], _) => return self.quoted("m").map(|()| true),
            ([b'<', ..], _) => return self.angle().map(|()| true),
            ([first @ (b'%' | b'&' | b'*'), ..], _) => {
                self.cursor.at += 1;
                self.variable(match first {
                    b'%' => HASH,
                    b'&' => Prefix::Code,
                    _ => Prefix::Glob,
                })?;
                return Ok(true);
            }
            _ => return Ok(false),
        };
        self.cursor.at += length;
        self.put(token, Expect::Term);
        Ok(true)
    }

    /// A file test or a negation.
    fn minus(&mut self) {
        self.cursor.at += 1;
        if let [letter, after @ ..] = self.cursor.rest()
            && is_file_test(*letter)
            && !after.first().is_some_and(|&byte| is_word_byte(byte))
            && !after.trim_ascii_start().starts_with(b"=>")
        {
            self.cursor.at += 1;
            self.put(Token::Function(Callee::Builtin(format!("-{}", char::from(*letter)))), Expect::Term);
            // Unlike a function, a file test takes more than the parentheses after it.
            match self.cursor.ahead() {
                [b'/', b'/', ..] => self.context.put_no_arguments(),
                _ => self.context.open_arguments(Frame::Argument),
            }
        } else {
            self.put(Token::Unary(UnaryOp::Negate), Expect::Term);
        }
    }

    fn number(&mut self) -> Result<()> {
        self.cursor.at = self.start;
        let kind = number::read(&mut self.cursor)?;
        self.put_leaf(kind);
        Ok(())
    }

    /// Reads the rest of the token that starts with `first`.
    fn complete(&mut self, first: Token) -> Result<()> {
        match first {
            Token::Word => return self.word(),
            Token::Digits => return self.number(),
            Token::Quote => {
                self.cursor.at = self.start;
                return self.quoted(match self.cursor.rest() {
                    [b'"', ..] => "qq",
                    [b'`', ..] => "qx",
                    _ => "q",
                });
            }
            Token::Sigil(prefix) => return self.variable(prefix),
            Token::Arrow => return self.arrow(),
            Token::Stray => return self.stray(),
            Token::EndOfText => self.finish(),
            Token::OpenBrace => self.open_brace(),
            Token::CloseBrace => return self.close_brace(),
            Token::OpenParen | Token::OpenBracket => {
                self.context.open(if first == Token::OpenParen { Frame::Paren } else { Frame::Bracket });
                self.put(first, Expect::Term);
            }
            Token::CloseParen | Token::CloseBracket => {
                self.context.settle(&first);
                self.context.close();
                self.context.put_closing((self.start, first, self.cursor.at), Expect::Operator);
            }
            Token::Semicolon => {
                self.context.settle(&first);
                if let Some(Frame::Header(Owner::Sub(name, shape))) = self.context.innermost() {
                    self.declarations().declare_sub(name, *shape);
                }
                let is_in_header = self.context.innermost() == Some(&Frame::Paren);
                self.put(first, if is_in_header { Expect::Term } else { Expect::Statement });
            }
            Token::Colon if !self.context.is_in_choice() && self.cursor.at_next_token().word() == "shared" => {
                return Err(Error::unsupported("an attribute"));
            }
            Token::Step(_) => self.put(first, Expect::Operator),
            Token::Unary(UnaryOp::Complement) if self.context.expect == Expect::Operator && self.cursor.eat(b"~") => {
                self.put(Token::SmartMatch, Expect::Term);
            }
            _ => {
                let token = if self.has(Features::BITWISE) { self.with_bitwise_feature(first) } else { first };
                self.put(token, Expect::Term);
            }
        }
        Ok(())
    }

    /// Under this feature, an operator on bits takes texts if a dot follows it, and otherwise numbers.
    fn with_bitwise_feature(&mut self, token: Token) -> Token {
        let (op, is_and) = match token {
            Token::Unary(UnaryOp::Complement) => {
                let has_dot = self.cursor.eat(b".");
                return Token::Unary(if has_dot { UnaryOp::TextComplement } else { UnaryOp::NumericComplement });
            }
            Token::Assign(AssignOp::Binary(BinaryOp::Bits(op, _))) => {
                return Token::Assign(AssignOp::Binary(BinaryOp::Bits(op, BitOperands::Numbers)));
            }
            Token::BitAnd(BinaryOp::Bits(op, _)) => (op, true),
            Token::BitOr(BinaryOp::Bits(op, _)) => (op, false),
            _ => return token,
        };
        if self.cursor.eat(b".=") {
            return Token::Assign(AssignOp::Binary(BinaryOp::Bits(op, BitOperands::Texts)));
        }
        let op = BinaryOp::Bits(op, if self.cursor.eat(b".") { BitOperands::Texts } else { BitOperands::Numbers });
        if is_and { Token::BitAnd(op) } else { Token::BitOr(op) }
    }

    fn stray(&mut self) -> Result<()> {
        const END_OF_TRANSMISSION: u8 = 4;
        const SUBSTITUTE: u8 = 26;
        match self.cursor.text[self.start] {
            END_OF_TRANSMISSION | SUBSTITUTE => self.finish(),
            0x80.. if self.declarations().scope.is_utf8 => return Err(Error::unsupported("a name that is not ASCII")),
            _ => self.put(Token::Stray, Expect::Term),
        }
        Ok(())
    }

    pub fn finish(&mut self) {
        self.context.settle(&Token::EndOfText);
        if let Extent::Loop(true) = self.extent {
            // The brace that would have closed the loop.
            self.put(Token::CloseBrace, Expect::Statement);
        }
        self.put(Token::EndOfText, Expect::Statement);
        self.is_finished = true;
    }

    fn open_brace(&mut self) {
        if let Some(Frame::Header(owner)) = self.context.innermost().cloned() {
            self.context.close();
            return self.open_block(owner);
        }
        let expect = self.context.expect;
        if expect == Expect::Statement && !guess::opens_hash(self.cursor.clone()) {
            return self.open_block(Owner::Statement);
        }
        self.open_subscript_or_hash(expect == Expect::Operator);
    }

    pub fn open_subscript_or_hash(&mut self, is_subscript: bool) {
        self.context.open(Frame::Brace);
        self.put(Token::OpenBrace, Expect::Term);
        if is_subscript && let Some(key) = guess::bare_key(self.cursor.rest()) {
            self.start += key.start;
            self.cursor.at += key.end;
            self.put_text(&self.cursor.text[self.start..self.cursor.at]);
        }
    }

    fn open_block(&mut self, owner: Owner) {
        self.declarations().enter_block();
        if let Owner::Package(name) = &owner {
            self.declarations().scope.package.clone_from(name);
        }
        let holds_hash = matches!(owner, Owner::Cast | Owner::Function) && self.cursor.ahead().starts_with(b"{");
        self.context.open(Frame::Block(owner));
        self.put(Token::OpenBlock, if holds_hash { Expect::Term } else { Expect::Statement });
    }

    fn close_brace(&mut self) -> Result<()> {
        self.context.settle(&Token::CloseBrace);
        if let Some(Frame::Header(_)) = self.context.innermost() {
            // The grammar must act on a `use` that ends the block before its scope is left.
            self.cursor.at = self.start;
            return self.complete(Token::Semicolon);
        }
        let next = match self.context.close() {
            None if self.extent == Extent::Loop(false) => {
                self.extent = Extent::Loop(true);
                self.put(Token::CloseLoop, Expect::Statement);
                let mut ahead = self.cursor.clone();
                ahead.skip_blanks();
                if ahead.word() == "continue" {
                    return Err(Error::unsupported("a `continue` block for the loop of `-n`"));
                }
                // Even `}{}` and `}{ a, b` open a block.
                if self.cursor.ahead().starts_with(b"{") {
                    self.context.open(Frame::Header(Owner::Statement));
                }
                return Ok(());
            }
            Some(Frame::Name) => {
                self.is_sealed = true;
                return Ok(());
            }
            Some(Frame::Block(owner)) => self.leave_block(owner),
            _ => Expect::Operator,
        };
        self.context.put_closing((self.start, Token::CloseBrace, self.cursor.at), next);
        Ok(())
    }

    fn leave_block(&mut self, owner: Owner) -> Expect {
        self.declarations().leave_block();
        match owner {
            Owner::Term | Owner::Cast => Expect::Operator,
            Owner::Function => Expect::Term,
            Owner::Statement | Owner::Package(_) => Expect::Statement,
            Owner::Sub(name, shape) => {
                self.declarations().declare_sub(&name, shape);
                Expect::Statement
            }
        }
    }

    /// What follows `->`.
    fn arrow(&mut self) -> Result<()> {
        self.cursor.skip_blanks();
        let (length, prefix) = match self.cursor.rest() {
            [b'$', b'#', b'*', ..] => (3, Prefix::LastIndex),
            [b'$', b'*', ..] => (2, SCALAR),
            [b'@', b'*', ..] => (2, ARRAY),
            [b'%', b'*', ..] => (2, HASH),
            [b'&', b'*', ..] => (2, Prefix::Code),
            [b'*', b'*', ..] => (2, Prefix::Glob),
            [b'@', b'[' | b'{', ..] => (1, ARRAY),
            [b'%', b'[' | b'{', ..] => (1, HASH),
            [b'$' | b'&' | b'*', ..] => return Err(Error::unsupported("a method call through a variable")),
            [first, ..] if is_word_start(*first) => {
                let name = self.cursor.word().to_owned();
                self.put(Token::Method(name), Expect::Operator);
                if !self.cursor.ahead().starts_with(b"(") {
                    self.context.put_no_arguments();
                }
                return Ok(());
            }
            _ => {
                self.put(Token::Arrow, Expect::Operator);
                return Ok(());
            }
        };
        self.cursor.at += length;
        self.is_sealed = length > 1;
        self.put(Token::PostfixCast(prefix), Expect::Operator);
        Ok(())
    }
}
