//! The tokens. logos finds those that their spelling settles; the scanner and the context make the rest from them.

use std::ops::Range;

use logos::Logos;

use super::ast::{Group, RegexLiteral, UnaryOp};
use super::pattern::Edit;
use crate::bytecode::{ArithOp, CompareOp, RedirectKind};

/// When a special rule runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Begin,
    BeginFile,
    EndFile,
    End,
}

#[derive(Clone, Debug, Logos, PartialEq)]
#[logos(utf8 = false)]
pub enum Token {
    // These never reach the grammar as they are.
    #[regex(r"[ \t\r]+|\\\r?\n")]
    #[regex(br"#[^\n]*", allow_greedy = true)]
    Blank,
    #[regex(r"[A-Za-z_][A-Za-z0-9_]*(::[A-Za-z_][A-Za-z0-9_]*)?")]
    Word,
    #[regex(r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?|0[xX][0-9A-Fa-f]+")]
    Digits,
    #[regex(r"\\([0-9]+|\{[A-Za-z_][A-Za-z0-9_]*\})")]
    BackslashGroup,
    #[token("\"")]
    Quote,
    #[token("=~")]
    Bind,
    /// Text that means nothing in the chosen language.
    #[regex(br"[\x80-\xff]+")]
    Stray,
    EndOfText,

    #[token("\n")]
    Newline,
    #[token(";")]
    Semicolon,
    #[token(",")]
    Comma,
    #[token("(")]
    OpenParen,
    #[token(")")]
    CloseParen,
    #[token("[")]
    OpenBracket,
    OpenList,
    OpenFieldList,
    #[token("]")]
    CloseBracket,
    #[token("{")]
    OpenBrace,
    OpenMap,
    #[token("}")]
    CloseBrace,

    #[token("=")]
    Assign,
    AssignList,
    #[token("+=", |_| ArithOp::Add)]
    #[token("-=", |_| ArithOp::Sub)]
    #[token("*=", |_| ArithOp::Mul)]
    #[token("/=", |_| ArithOp::Div)]
    #[token("%=", |_| ArithOp::Mod)]
    #[regex(r"\^=|\*\*=", |_| ArithOp::Pow)]
    Update(ArithOp),
    #[token("?")]
    Question,
    #[token(":")]
    Colon,
    #[token("->")]
    Arrow,
    /// True for three dots.
    #[token("..", |_| false)]
    #[token("...", |_| true)]
    DotDot(bool),
    #[token("||")]
    Or,
    #[token("&&")]
    And,
    /// True when negated.
    #[token("~", |_| false)]
    #[token("!~", |_| true)]
    Match(bool),
    #[token("<", |_| CompareOp::Lt)]
    #[token("<=", |_| CompareOp::Le)]
    #[token("==", |_| CompareOp::Eq)]
    #[token("!=", |_| CompareOp::Ne)]
    #[token(">=", |_| CompareOp::Ge)]
    #[token(">", |_| CompareOp::Gt)]
    Compare(CompareOp),
    #[token("|", |_| RedirectKind::Pipe)]
    #[token("|&", |_| RedirectKind::Coprocess)]
    Pipe(RedirectKind),
    #[token(">>", |_| RedirectKind::Append)]
    Redirect(RedirectKind),
    #[token("+", |_| ArithOp::Add)]
    #[token("-", |_| ArithOp::Sub)]
    Additive(ArithOp),
    #[token("*", |_| ArithOp::Mul)]
    #[token("/", |_| ArithOp::Div)]
    #[token("%", |_| ArithOp::Mod)]
    Multiplicative(ArithOp),
    #[token("!", |_| UnaryOp::Not)]
    Sign(UnaryOp),
    #[regex(r"\^|\*\*")]
    Power,
    #[token("++", |_| 1)]
    #[token("--", |_| -1)]
    Step(i8),
    PrefixStep(i8),
    #[token("$")]
    Dollar,
    #[token("@")]
    At,

    Name(String),
    /// The name of a function, before the `(` of a call.
    Callee(String),
    /// `length` without parentheses.
    Length(String),
    Number(f64),
    Str(Vec<u8>),
    Regex(RegexLiteral),
    TypedRegex(RegexLiteral),
    Capture(Group),
    FieldFromEnd(usize),
    /// An edit that starts a statement.
    BareEdit(Edit),
    /// An edit together with the `=~` before it.
    BoundEdit(Edit),

    Include(Vec<u8>),
    Namespace,
    Phase(Phase),
    Function,
    /// True for `unless`.
    If(bool),
    /// An `if` or, when true, an `unless` that follows its statement.
    Modifier(bool),
    Else,
    While,
    Do,
    For,
    In,
    Of,
    Switch,
    Case,
    Default,
    Break,
    Continue,
    Next,
    NextFile,
    Exit,
    Return,
    Delete,
    My,
    Print,
    Printf,
    Getline,

    /// Comes before the variable of a `getline`.
    Into,
    /// The `<` of a `getline`.
    From,
    /// Closes the operand of a `$`, or the file of a `getline`.
    OperandEnd,
    /// Opens the text of an `s///e`, which is one expression and not a program.
    Replacement,
}

impl Token {
    pub fn ends_statement(&self) -> bool {
        matches!(self, Self::Newline | Self::Semicolon | Self::CloseBrace | Self::EndOfText)
    }
}

/// The first token at or after `from`, by its spelling alone.
pub fn lexeme(text: &[u8], from: usize) -> (Token, Range<usize>) {
    let found = Token::lexer(&text[from..]).spanned().find(|(token, _)| *token != Ok(Token::Blank));
    match found {
        // A backslash that ends the text continues the line with nothing.
        Some((token, range)) if text[from + range.start..] != *b"\\" => {
            (token.unwrap_or(Token::Stray), from + range.start..from + range.end)
        }
        _ => (Token::EndOfText, text.len()..text.len()),
    }
}
