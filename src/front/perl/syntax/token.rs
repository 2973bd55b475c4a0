//! The tokens. logos finds those that their spelling settles where an operator is expected, and the scanner makes the
//! rest from them.

use logos::Logos;

use super::tree::{
    AssignOp, BinaryOp, BitOp, BitOperands, Comparison, Declarator, Expr, ExprKind, LogicalOp, Modifier, Name, Phase,
    PrintKind, Relation, Sigil, UnaryOp,
};

/// A token between its start and its end.
pub type Spanned = (usize, Token, usize);

/// What comes before a name or a reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prefix {
    Sigil(Sigil),
    /// `$#`
    LastIndex,
    /// `&`
    Code,
    /// `*`
    Glob,
}

pub const SCALAR: Prefix = Prefix::Sigil(Sigil::Scalar);
pub const ARRAY: Prefix = Prefix::Sigil(Sigil::Array);
pub const HASH: Prefix = Prefix::Sigil(Sigil::Hash);

/// What takes arguments.
#[derive(Clone, Debug, PartialEq)]
pub enum Callee {
    Builtin(String),
    Print(PrintKind),
    Sub(String),
    Not,
    Return,
}

/// A term that the scanner has parsed by itself.
#[derive(Clone, Debug, PartialEq)]
pub struct Leaf {
    pub kind: ExprKind,
    /// The levels of nesting inside it.
    pub depth: usize,
}

fn numeric(relation: Relation) -> Comparison {
    Comparison { relation, is_textual: false }
}

fn bits(op: BitOp) -> BinaryOp {
    BinaryOp::Bits(op, BitOperands::Either)
}

#[derive(Clone, Debug, Logos, PartialEq)]
#[logos(utf8 = false)]
pub enum Token {
    // These never reach the grammar as they are.
    #[regex(r"[A-Za-z_][A-Za-z0-9_]*(::([A-Za-z_][A-Za-z0-9_]*)?)*|(::[A-Za-z_][A-Za-z0-9_]*)+")]
    Word,
    #[regex(r"[0-9][0-9_]*|0[xX][0-9A-Fa-f_]*|0[bBoO][0-9_]*")]
    Digits,
    #[regex("[\"'`]")]
    Quote,
    #[token("$", |_| SCALAR)]
    #[token("@", |_| ARRAY)]
    Sigil(Prefix),
    Stray,
    EndOfText,

    #[token(";")]
    Semicolon,
    #[token(",")]
    #[token("=>")]
    Comma,
    #[token("(")]
    OpenParen,
    #[token(")")]
    CloseParen,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    /// That of a subscript or of a new hash.
    #[token("{")]
    OpenBrace,
    OpenBlock,
    #[token("}")]
    CloseBrace,
    /// The `}` that closes the loop of `-n` or `-p`.
    CloseLoop,

    /// `or` and, when true, `xor`.
    LowOr(bool),
    LowAnd,
    #[token("=", |_| AssignOp::Plain)]
    #[token("+=", |_| AssignOp::Binary(BinaryOp::Add))]
    #[token("-=", |_| AssignOp::Binary(BinaryOp::Subtract))]
    #[token("*=", |_| AssignOp::Binary(BinaryOp::Multiply))]
    #[token("/=", |_| AssignOp::Binary(BinaryOp::Divide))]
    #[token("%=", |_| AssignOp::Binary(BinaryOp::Modulo))]
    #[token("**=", |_| AssignOp::Binary(BinaryOp::Power))]
    #[token(".=", |_| AssignOp::Binary(BinaryOp::Concat))]
    #[token("<<=", |_| AssignOp::Binary(BinaryOp::ShiftLeft))]
    #[token(">>=", |_| AssignOp::Binary(BinaryOp::ShiftRight))]
    #[token("&=", |_| AssignOp::Binary(bits(BitOp::And)))]
    #[token("|=", |_| AssignOp::Binary(bits(BitOp::Or)))]
    #[token("^=", |_| AssignOp::Binary(bits(BitOp::Xor)))]
    #[token("&&=", |_| AssignOp::Logical(LogicalOp::And))]
    #[token("||=", |_| AssignOp::Logical(LogicalOp::Or))]
    #[token("//=", |_| AssignOp::Logical(LogicalOp::DefinedOr))]
    Assign(AssignOp),
    #[token("?")]
    Question,
    #[token(":")]
    Colon,
    /// True for three dots.
    #[token("..", |_| false)]
    #[token("...", |_| true)]
    Dots(bool),
    #[token("||", |_| LogicalOp::Or)]
    #[token("//", |_| LogicalOp::DefinedOr)]
    Or(LogicalOp),
    #[token("&&")]
    And,
    #[token("|", |_| bits(BitOp::Or))]
    #[token("^", |_| bits(BitOp::Xor))]
    BitOr(BinaryOp),
    #[token("&", |_| bits(BitOp::And))]
    BitAnd(BinaryOp),
    #[token("<=>", |_| BinaryOp::NumericOrder)]
    Order(BinaryOp),
    SmartMatch,
    #[token("==", |_| numeric(Relation::Equal))]
    #[token("!=", |_| numeric(Relation::NotEqual))]
    Equality(Comparison),
    #[token("<", |_| numeric(Relation::Less))]
    #[token("<=", |_| numeric(Relation::LessOrEqual))]
    #[token(">", |_| numeric(Relation::Greater))]
    #[token(">=", |_| numeric(Relation::GreaterOrEqual))]
    Relational(Comparison),
    #[token("<<", |_| BinaryOp::ShiftLeft)]
    #[token(">>", |_| BinaryOp::ShiftRight)]
    Shift(BinaryOp),
    #[token("+", |_| BinaryOp::Add)]
    #[token("-", |_| BinaryOp::Subtract)]
    #[token(".", |_| BinaryOp::Concat)]
    Additive(BinaryOp),
    #[token("*", |_| BinaryOp::Multiply)]
    #[token("/", |_| BinaryOp::Divide)]
    #[token("%", |_| BinaryOp::Modulo)]
    Multiplicative(BinaryOp),
    /// True when negated.
    #[token("=~", |_| false)]
    #[token("!~", |_| true)]
    Bind(bool),
    #[token("!", |_| UnaryOp::Not)]
    #[token("~", |_| UnaryOp::Complement)]
    Unary(UnaryOp),
    UnaryPlus,
    #[token("\\")]
    Backslash,
    #[token("**")]
    Power,
    /// True for `++`.
    #[token("++", |_| true)]
    #[token("--", |_| false)]
    Step(bool),
    PrefixStep(bool),
    #[token("->")]
    Arrow,

    Leaf(Box<Leaf>),
    Variable((Prefix, String)),
    /// A prefix before a block or a scalar variable.
    Cast(Prefix),
    /// `->@*` and its kin, or the `->@` of a slice.
    PostfixCast(Prefix),
    /// `->name`. Like a function, it always has parentheses after it, which the scanner adds if the text lacks them.
    Method(String),
    Function(Callee),
    /// The handle of a `print` or the sub of a `sort`.
    Lead(Box<Expr>),
    Declarator(Declarator),
    Local,
    /// `do` and, when true, `eval`.
    Do(bool),
    /// It holds the prototype.
    AnonymousSub(Option<String>),
    NamedSub((String, Option<String>)),

    Label(String),
    Modifier(Modifier),
    /// True for `unless`.
    If(bool),
    Elsif,
    Else,
    /// True for `until`.
    While(bool),
    For,
    Given,
    When,
    Default,
    Continue,
    Phase(Phase),
    Package(String),
    /// `use module` or, with `true`, `no module`. Its arguments follow as a function's do.
    Use((bool, Name)),
    UseVersion(u32),
}

impl Token {
    /// The token at the start of `text`, by its spelling alone, and its length.
    pub fn first(text: &[u8]) -> (Self, usize) {
        let mut lexer = Self::lexer(text);
        match lexer.next() {
            Some(Ok(token)) => (token, lexer.span().end),
            Some(Err(())) => (Self::Stray, 1),
            None => (Self::EndOfText, 0),
        }
    }

    /// The operator or modifier that `word` spells after a term.
    pub fn of_infix_word(word: &str) -> Option<Self> {
        let textual = |relation| Comparison { relation, is_textual: true };
        Some(match word {
            "or" | "xor" => Self::LowOr(word == "xor"),
            "and" => Self::LowAnd,
            "cmp" => Self::Order(BinaryOp::TextOrder),
            "eq" => Self::Equality(textual(Relation::Equal)),
            "ne" => Self::Equality(textual(Relation::NotEqual)),
            "lt" => Self::Relational(textual(Relation::Less)),
            "le" => Self::Relational(textual(Relation::LessOrEqual)),
            "gt" => Self::Relational(textual(Relation::Greater)),
            "ge" => Self::Relational(textual(Relation::GreaterOrEqual)),
            "if" => Self::Modifier(Modifier::If),
            "unless" => Self::Modifier(Modifier::Unless),
            "while" => Self::Modifier(Modifier::While),
            "until" => Self::Modifier(Modifier::Until),
            "for" | "foreach" => Self::Modifier(Modifier::For),
            _ => return None,
        })
    }
}
