//! The syntax tree. Chains of operators and of `else if` are flat, so that depth means real nesting.

use crate::bytecode::{ArithOp, CompareOp, RedirectKind};
use crate::source::Span;

/// An identifier. Outside the `awk` namespace it is qualified, as in `inplace::suffix`.
#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

pub type Block = Vec<Stmt>;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Program {
    pub functions: Vec<Function>,
    pub begin: Vec<Block>,
    pub begin_file: Vec<Block>,
    pub rules: Vec<Rule>,
    pub end_file: Vec<Block>,
    pub end: Vec<Block>,
    /// The text after a line `__DATA__`.
    pub data: Option<Vec<u8>>,
    /// The program includes gawk's `inplace` library, which is built in.
    pub in_place: bool,
    /// The names after `@load`.
    pub loads: Vec<(Vec<u8>, Span)>,
    /// A string, regex or edit in the program spells a carriage return.
    pub mentions_cr: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Function {
    pub name: Name,
    pub params: Vec<Name>,
    pub body: Block,
}

/// A bare statement is a rule with [`Pattern::Always`].
#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    pub pattern: Pattern,
    /// `None` prints the record.
    pub action: Option<Block>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Pattern {
    Always,
    When(Expr),
    Between(Expr, Expr),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum StmtKind {
    Expr(Expr),
    /// `print (a, b)` has the two arguments `a` and `b`.
    Print {
        args: Vec<Expr>,
        redirect: Option<Redirect>,
    },
    Printf {
        args: Vec<Expr>,
        redirect: Option<Redirect>,
    },
    Block(Block),
    /// An `if` and its `else if` branches. Modifiers and `unless` become this too.
    If {
        branches: Vec<(Expr, Block)>,
        otherwise: Option<Block>,
    },
    DoWhile {
        body: Block,
        condition: Expr,
    },
    /// `for (;;)`, and `while` with neither `init` nor `step`.
    For {
        init: Option<Box<Stmt>>,
        condition: Option<Expr>,
        step: Option<Box<Stmt>>,
        body: Block,
    },
    ForIn {
        key: Name,
        array: Expr,
        body: Block,
    },
    ForOf {
        key: Option<Name>,
        value: Name,
        source: Expr,
        body: Block,
    },
    Switch {
        subject: Expr,
        cases: Vec<Case>,
    },
    /// A variable for the whole array, or an [`ExprKind::Index`] for one element.
    Delete(Expr),
    /// `my x, y = 1`
    Declare(Vec<(Name, Option<Expr>)>),
    /// `my [a, b] = list`
    DeclareList {
        names: Vec<Name>,
        value: Expr,
    },
    /// `[a, b] = list`
    AssignList {
        targets: Vec<Expr>,
        value: Expr,
    },
    Break,
    Continue,
    Next,
    NextFile,
    Exit(Option<Expr>),
    Return(Option<Expr>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Case {
    /// A number (with its sign folded in), string or regex; `None` for `default`.
    pub label: Option<Expr>,
    pub body: Block,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Redirect {
    pub kind: RedirectKind,
    pub target: Expr,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

/// A target of assignment is a `Var`, `Field`, `FieldFromEnd` or `Index`.
#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    Number(f64),
    /// With its escapes decoded.
    Str(Vec<u8>),
    Regex(RegexLiteral),
    /// `@/re/`
    TypedRegex(RegexLiteral),
    Var(String),
    Field(Box<Expr>),
    /// `$-1` holds 1.
    FieldFromEnd(usize),
    /// `$[1, 3..5]`
    FieldList(Vec<Expr>),
    /// `\1` or `\{name}`, and `$1` or `$&` in the text of `s///e`.
    Capture(Group),
    /// `base[a, b]`. A lone [`ExprKind::DotDot`] subscript makes a slice.
    Index {
        base: Box<Expr>,
        subscripts: Vec<Expr>,
    },
    In {
        subscripts: Vec<Expr>,
        array: Box<Expr>,
    },
    /// Parentheses, which stop a target being assigned and `..` being a range.
    Grouped(Box<Expr>),
    /// `=`, or with `op` its `+=` form.
    Assign {
        target: Box<Expr>,
        op: Option<ArithOp>,
        value: Box<Expr>,
    },
    /// `++` and `--`: `by` is 1 or -1.
    Step {
        target: Box<Expr>,
        by: i8,
        prefix: bool,
    },
    Unary(UnaryOp, Box<Expr>),
    /// Applied from left to right. `^` binds to the right, so its chain has one link.
    Arith {
        first: Box<Expr>,
        rest: Vec<(ArithOp, Expr)>,
    },
    Concat(Vec<Expr>),
    Compare {
        op: CompareOp,
        left: Box<Expr>,
        right: Box<Expr>,
    },
    /// `~`, `=~` and `!~`
    Match {
        negated: bool,
        subject: Box<Expr>,
        regex: Box<Expr>,
    },
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Conditional {
        condition: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
    /// A range where a list item, subscript or `of` operand stands, and a flip-flop elsewhere.
    DotDot {
        from: Box<Expr>,
        to: Box<Expr>,
        three_dots: bool,
    },
    /// A call of a function, built-in or not. A bare `length` has no arguments.
    Call {
        name: Name,
        args: Vec<Expr>,
    },
    /// `@variable(args)`
    IndirectCall {
        variable: Name,
        args: Vec<Expr>,
    },
    Getline {
        source: GetlineSource,
        target: Option<Box<Expr>>,
    },
    List(Vec<Expr>),
    Map(Vec<(Expr, Expr)>),
    /// `x -> body`
    Lambda {
        param: Name,
        body: Box<Expr>,
    },
    /// `target =~ s///`. Where the program leaves the target out, it is `$0`.
    Substitute {
        target: Box<Expr>,
        edit: Box<Substitution>,
    },
    Transliterate {
        target: Box<Expr>,
        edit: Box<Transliteration>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Minus,
    Plus,
    Not,
}

#[derive(Clone, Debug, PartialEq)]
pub enum GetlineSource {
    Main,
    File(Box<Expr>),
    Command(Box<Expr>),
    Coprocess(Box<Expr>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Group {
    Numbered(usize),
    Named(String),
}

#[derive(Clone, Debug, PartialEq)]
pub struct RegexLiteral {
    /// One `Text` part, unless the regex mentions variables.
    pub parts: Vec<RegexPart>,
    pub flags: RegexFlags,
}

#[derive(Clone, Debug, PartialEq)]
pub enum RegexPart {
    /// As written, escapes and all. Where a variable interrupts `\Q...\E`, each side is closed on its own.
    Text(Vec<u8>),
    /// `${name}`; `quoted` inside `\Q...\E`.
    Variable { name: Name, quoted: bool },
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RegexFlags {
    pub ignore_case: bool,
    pub extended: bool,
    pub multi_line: bool,
    pub dot_all: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Substitution {
    pub regex: RegexLiteral,
    pub replacement: Replacement,
    pub global: bool,
    /// The `r` flag.
    pub returns_copy: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Replacement {
    /// As written, but for the backslash before a delimiter. `namespace` qualifies its `${name}` variables.
    Text {
        text: Vec<u8>,
        namespace: Option<String>,
    },
    Expr(Expr),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Transliteration {
    /// Both lists are as written, but for the backslash before a delimiter.
    pub from: Vec<u8>,
    pub to: Vec<u8>,
    pub complement: bool,
    pub delete: bool,
    pub squeeze: bool,
    pub returns_copy: bool,
}
