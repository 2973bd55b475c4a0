//! The stream of tokens that the grammar reads.
//!
//! The scanner reads what logos cannot delimit alone (strings, regexes and edits), settles what each word is, and
//! passes every token through the [`Context`].

use std::ops::Range;

use super::ast::{Expr, ExprKind, Group, RegexFlags, RegexLiteral, RegexPart, Replacement, Substitution};
use super::context::{Context, Spanned};
use super::literal::{self, line_break};
use super::pattern::{Content, Delimited, Edit, EditOpening, EditText, Flags, REGEX_FLAGS};
use super::token::{Token, lexeme};
use super::tree::{TreeBuilder, Unit};
use super::words::{Language, Naming, Word};
use super::{diagnose, grammar};
use crate::bytecode::{ArithOp, RedirectKind};
use crate::error::{Error, Result};
use crate::front::awk::lints::perl_slips;
use crate::source::Span;

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

pub struct Scanner<'a> {
    text: &'a [u8],
    /// The offset that spans give to the start of `text`.
    base: usize,
    /// The token being read. Reading more of it moves its end.
    current: Range<usize>,
    finished: bool,
    language: Language,
    /// The text is that of an `s///e`, where `$1` is a group.
    in_replacement: bool,
    scope: Naming,
    context: Context,
    pub mentions_cr: bool,
    /// The names after `@load`.
    pub loads: Vec<(Vec<u8>, Span)>,
    /// The text after a line `__DATA__`.
    pub data: Option<&'a [u8]>,
}

impl Iterator for Scanner<'_> {
    type Item = Result<Spanned>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            match self.context.take() {
                Some(token) => return Some(Ok(token)),
                None if self.finished => return None,
                None if let Err(error) = self.scan() => return Some(Err(error)),
                None => {}
            }
        }
    }
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a [u8], base: usize, language: Language) -> Self {
        let start = if text.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
        Self {
            text,
            base,
            current: start..start,
            finished: false,
            language,
            in_replacement: false,
            scope: Naming::default(),
            context: Context::new(language),
            mentions_cr: false,
            loads: Vec::new(),
            data: None,
        }
    }

    /// Runs the grammar over the text.
    pub fn parse(&mut self, tree: &mut TreeBuilder) -> Result<Unit> {
        grammar::UnitParser::new().parse(tree, &mut *self).map_err(|failure| {
            let error = diagnose::explain(failure, self.text, self.base);
            if !self.language.dunlin || error.help().is_some() {
                return error;
            }
            let statement_start = self.context.statement_start.saturating_sub(self.base);
            match perl_slips::advice(self.text, statement_start..self.current.end) {
                Some(advice) => error.with_help(advice),
                None => error,
            }
        })
    }

    fn scan(&mut self) -> Result<()> {
        let (token, range) = self.peek();
        self.current = range;
        let token = self.complete(token)?;
        self.finished = token == Token::EndOfText;
        if let Token::Str(_) | Token::Regex(_) | Token::TypedRegex(_) | Token::BareEdit(_) | Token::BoundEdit(_) = token
        {
            self.mentions_cr |= literal::unescape(&self.text[self.current.clone()]).contains(&b'\r');
        }
        let closes_brace = token == Token::CloseBrace;
        self.context.put(self.base + self.current.start, token, self.base + self.current.end)?;
        if closes_brace && self.context.is_outermost() {
            self.scope.leave_function();
        }
        Ok(())
    }

    fn peek(&self) -> (Token, Range<usize>) {
        lexeme(self.text, self.current.end)
    }

    fn rest(&self) -> &'a [u8] {
        &self.text[self.current.end..]
    }

    /// The text of a word, number or operator, which is ASCII.
    fn spelling(&self, range: Range<usize>) -> &'a str {
        str::from_utf8(&self.text[range]).unwrap_or_default()
    }

    fn error(&self, message: impl Into<String>) -> Error {
        Error::syntax(Span::new(self.base + self.current.start, self.base + self.current.end), message)
    }

    /// Reads the rest of the token that starts with `first`.
    fn complete(&mut self, first: Token) -> Result<Token> {
        let Language { dunlin, gawk, posix } = self.language;
        let spelling = self.spelling(self.current.clone());
        Ok(match first {
            Token::Word => self.word(spelling)?,
            Token::Digits => self.number(spelling),
            Token::Quote => Token::Str(self.string()?),
            Token::Multiplicative(ArithOp::Div) | Token::Update(ArithOp::Div) if self.context.opens_regex(&first) => {
                Token::Regex(self.regex(self.current.start + 1)?)
            }
            Token::At if self.rest().starts_with(b"/") => Token::TypedRegex(self.regex(self.current.end + 1)?),
            Token::At if gawk => self.directive()?,
            Token::Dollar if dunlin => self.dollar(),
            Token::Bind if dunlin => self.bound_edit()?,
            Token::BackslashGroup if dunlin => Token::Capture(group(&spelling[1..])),
            Token::Arrow | Token::DotDot(_) if !dunlin => Token::Stray,
            Token::At | Token::Pipe(RedirectKind::Coprocess) if !gawk => Token::Stray,
            _ if posix && spelling.starts_with("**") => Token::Stray,
            _ => first,
        })
    }

    fn word(&mut self, word: &str) -> Result<Token> {
        if self.context.expects_parameter() {
            self.scope.add_parameter(word, self.language).map_err(|message| self.error(message))?;
        } else if self.language.dunlin
            && let Some(token) = self.dunlin_word(word)?
        {
            return Ok(token);
        }
        let defining = self.context.expects_function_name();
        match self.scope.classify(word, self.language).map_err(|message| self.error(message))? {
            Word::Keyword(keyword) => Ok(keyword),
            Word::Name(name) if !defining && self.rest().starts_with(b"(") => Ok(Token::Callee(name)),
            Word::Name(name) => Ok(Token::Name(name)),
            Word::Builtin(_) if defining || self.context.expects_parameter() => {
                Err(self.error(format!("`{word}` is a built-in function, and cannot be redefined")))
            }
            Word::Builtin(name) if self.peek().0 == Token::OpenParen => Ok(Token::Callee(name)),
            Word::Builtin(name) if name == "length" => Ok(Token::Length(name)),
            Word::Builtin(_) => Err(self.error(format!("`{word}` is a built-in function: expected `(` after it"))),
        }
    }

    /// The token for a word that is special to dunlin, if it stands where it is special.
    fn dunlin_word(&mut self, word: &str) -> Result<Option<Token>> {
        Ok(match word {
            "s" | "tr" if self.context.starts_statement() => self.bare_edit()?,
            "my" if self.context.allows_my() && self.declaration_follows() => Some(Token::My),
            "of" if self.context.allows_of() => Some(Token::Of),
            "__DATA__" if self.take_data() => Some(Token::EndOfText),
            _ => None,
        })
    }

    fn keyword_at(&self, word: Range<usize>) -> Option<Token> {
        match self.scope.classify(self.spelling(word), self.language) {
            Ok(Word::Keyword(keyword)) => Some(keyword),
            _ => None,
        }
    }

    /// Whether a simple statement that reaches `at` ends there, or goes on with one of `others`.
    fn statement_ends(&self, at: usize, others: &[Token]) -> bool {
        match lexeme(self.text, at) {
            (Token::Word, word) => matches!(self.keyword_at(word), Some(Token::If(_))),
            (token, _) => token.ends_statement() || others.contains(&token),
        }
    }

    fn declaration_follows(&self) -> bool {
        match self.peek() {
            (Token::OpenBracket, bracket) => bracket.start > self.current.end,
            (Token::Word, name) => {
                self.statement_ends(name.end, &[Token::Assign, Token::Comma]) && self.keyword_at(name).is_none()
            }
            _ => false,
        }
    }

    /// If the current word is alone on its line, sets aside all that follows as data.
    fn take_data(&mut self) -> bool {
        let rest = self.rest();
        if matches!(self.text[..self.current.start], [] | [.., b'\n']) {
            self.data = line_break(rest).or(rest.is_empty().then_some(0)).map(|length| &rest[length..]);
        }
        self.data.is_some()
    }

    fn number(&mut self, mut digits: &str) -> Token {
        if !self.language.gawk && digits.contains(['x', 'X']) {
            digits = "0";
        } else if self.language.dunlin && self.rest().starts_with(b".") {
            // The point of `1..4` belongs to the range.
            digits = digits.trim_end_matches('.');
        }
        self.current.end = self.current.start + digits.len();
        Token::Number(literal::number(digits, self.language.gawk))
    }

    fn string(&mut self) -> Result<Vec<u8>> {
        let rest = self.rest();
        let Some(length) = literal::closing_quote(rest) else {
            return Err(self.error("this string is never closed: expected a `\"` on the same line"));
        };
        if self.language.posix && rest[..length].contains(&b'\n') {
            return Err(self.error("POSIX does not let a string continue on the next line"));
        }
        self.current.end += length + 1;
        Ok(literal::decode_escapes(&rest[..length], !self.language.posix))
    }

    fn regex(&mut self, start: usize) -> Result<RegexLiteral> {
        let dunlin = self.language.dunlin;
        let content = if dunlin { Content::PerlRegex } else { Content::AwkRegex };
        let with_flags = |part: Delimited| {
            let flags = Some(Flags::at(self.text, part.end)).filter(|flags| dunlin && flags.are_among(REGEX_FLAGS));
            (part, flags.unwrap_or_default())
        };
        let (part, flags) = Delimited::read(self.text, start, b'/', content)
            .map(with_flags)
            .filter(|(part, flags)| flags.has(b'x') || !part.spans_lines())
            .ok_or_else(|| self.error("this regex is never closed: expected a `/` on the same line"))?;
        self.current.end = part.end + flags.0.len();
        Ok(if dunlin {
            part.interpolated(flags, &self.scope, self.base)
        } else {
            RegexLiteral { parts: vec![RegexPart::Text(part.text)], flags: RegexFlags::default() }
        })
    }

    /// Reads `@include "file"` or `@namespace "name"`. Any other `@` starts an indirect call.
    fn directive(&mut self) -> Result<Token> {
        let (_, word) = self.peek();
        let (Token::Quote, quote) = lexeme(self.text, word.end) else { return Ok(Token::At) };
        let name @ ("include" | "namespace" | "load") = self.spelling(word) else { return Ok(Token::At) };
        self.current.end = quote.end;
        let argument = self.string()?;
        match name {
            "include" => Ok(Token::Include(argument)),
            "namespace" => {
                let namespace = String::from_utf8_lossy(&argument);
                self.scope.enter_namespace(&namespace).map_err(|message| self.error(message))?;
                Ok(Token::Namespace)
            }
            _ => {
                self.loads.push((argument, Span::new(self.base + self.current.start, self.base + self.current.end)));
                // To the grammar, both are directives that leave nothing in the tree.
                Ok(Token::Namespace)
            }
        }
    }

    /// Reads `$[`, `$-1`, and the `$1` and `$&` of a replacement.
    fn dollar(&mut self) -> Token {
        let (next, range) = self.peek();
        let is_group = self.in_replacement && range.start == self.current.end;
        let positive = |range| self.spelling(range).parse().ok().filter(|&number: &usize| number > 0);
        let (token, end) = match next {
            _ if is_group && self.rest().starts_with(b"&") => (Token::Capture(Group::Numbered(0)), range.start + 1),
            Token::Digits if is_group && let Some(number) = positive(range.clone()) => {
                (Token::Capture(Group::Numbered(number)), range.end)
            }
            Token::OpenBracket => (Token::OpenFieldList, range.end),
            Token::Additive(ArithOp::Sub) => {
                let start = lexeme(self.text, range.end).1.start;
                let end = start + self.text[start..].iter().take_while(|byte| byte.is_ascii_digit()).count();
                let is_whole = !matches!(self.text[end..], [b'.', b'0'..=b'9', ..] | [b'e' | b'E', b'0'..=b'9', ..]);
                let Some(count) = positive(start..end).filter(|_| is_whole) else { return Token::Dollar };
                (Token::FieldFromEnd(count), end)
            }
            _ => return Token::Dollar,
        };
        self.current.end = end;
        token
    }

    fn bare_edit(&mut self) -> Result<Option<Token>> {
        let written = EditOpening::at(self.text, self.current.start).and_then(|opening| opening.read(self.text));
        written
            .filter(|edit| !edit.reads_as_awk() && self.statement_ends(edit.end(), &[Token::OpenBrace]))
            .map(|edit| self.edit(edit).map(Token::BareEdit))
            .transpose()
    }

    /// Reads the edit after a `=~`. Without one, `=~` is `~`.
    fn bound_edit(&mut self) -> Result<Token> {
        let Some(opening) = EditOpening::at(self.text, self.peek().1.start) else { return Ok(Token::Match(false)) };
        let edit = opening.read(self.text);
        let is_whole =
            |edit: &EditText| !edit.reads_as_awk() && !matches!(self.text[edit.end()..], [b'(' | b'/' | b'"', ..]);
        if opening.may_be_awk(self.text) && !edit.as_ref().is_some_and(is_whole) {
            return Ok(Token::Match(false));
        }
        let Some(edit) = edit else {
            let delimiter = char::from(opening.delimiter);
            return Err(self.error(format!("this edit is never closed: expected three `{delimiter}` in all")));
        };
        if !edit.has_valid_flags() {
            self.current = edit.to.end..edit.end();
            let (allowed, found) = (opening.allowed_flags(), self.spelling(self.current.clone()));
            return Err(self.error(format!("expected flags among `{allowed}`, each at most once, found `{found}`")));
        }
        self.edit(edit).map(Token::BoundEdit)
    }

    fn edit(&mut self, edit: EditText) -> Result<Edit> {
        self.current.end = edit.end();
        if !edit.opening.substitutes {
            return Ok(edit.into_transliteration());
        }
        let EditText { from, to, flags, .. } = edit;
        let mut tree = TreeBuilder::new(self.language);
        let replacement = if flags.has(b'e') {
            Replacement::Expr(self.replacement_expression(&to, &mut tree)?)
        } else {
            Replacement::Text { text: to.text, namespace: self.scope.namespace.clone() }
        };
        let regex = from.interpolated(flags, &self.scope, self.base);
        let substitution = Substitution { regex, replacement, global: flags.has(b'g'), returns_copy: flags.has(b'r') };
        Ok(Edit::Substitute(Box::new(substitution), tree.depth()))
    }

    /// Edits nest only as deep as there are delimiters to tell them apart, which bounds this recursion.
    fn replacement_expression(&self, part: &Delimited, tree: &mut TreeBuilder) -> Result<Expr> {
        let base = self.base + part.start;
        let mut scanner = Scanner::new(&part.text, base, self.language);
        scanner.in_replacement = true;
        scanner.scope = self.scope.clone();
        scanner.context.put(base, Token::Replacement, base)?;
        let nothing = || Expr { kind: ExprKind::Str(Vec::new()), span: Span::new(base, base) };
        Ok(scanner.parse(tree)?.value.unwrap_or_else(nothing))
    }
}

/// The group that `1` or `{name}` stands for after a backslash.
fn group(text: &str) -> Group {
    match text.strip_prefix('{') {
        Some(name) => Group::Named(name.trim_end_matches('}').to_owned()),
        None => Group::Numbered(text.parse().unwrap_or(usize::MAX)),
    }
}
