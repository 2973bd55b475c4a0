//! The syntax tree. Chains of operators and of `elsif` are flat, so that depth means real nesting.
//!
//! Names have no sigil and are as written, except that `$::x` and `$main'x` are `main::x`, `$^W` and `${^MATCH}` are
//! `^W` and `^MATCH`, and a name of `use English` is its punctuation. Finding what a name means is left to the generator.

use crate::source::Span;

pub type Block = Vec<Stmt>;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Program {
    /// What `-M` and `-m` stand for. It comes before `body`, and outside the loop of `-n` and `-p`.
    pub prelude: Block,
    /// Under `-a`, the call of `split` that gives `@F`: with the pattern of `-F`, or else without arguments.
    pub autosplit: Option<Expr>,
    /// Under `-n` and `-p`, the body of their loop.
    pub body: Block,
    /// Under `-n` and `-p`, what follows the `}{` that closes their loop. It is a bare block that runs after the loop.
    /// Under `-p` the print then comes once, after this block, and not in the loop.
    pub after_loop: Option<Block>,
    /// The text after `__DATA__` or `__END__`.
    pub data: Option<Vec<u8>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum StmtKind {
    Expr(Expr),
    /// `body if value`. It opens no scope, and is no loop for `next` unless the modifier is `for`.
    /// A body that is an [`ExprKind::Do`] runs once before a `while` or `until` is tested.
    Modified {
        body: Expr,
        modifier: Modifier,
        value: Expr,
    },
    /// `if` or `unless`, which negates only the first condition, and the `elsif` branches.
    If {
        is_unless: bool,
        branches: Vec<(Expr, Block)>,
        otherwise: Option<Block>,
    },
    /// A loop or a bare block, with its label. The label of any other statement is dropped.
    Loop {
        label: Option<Name>,
        head: LoopHead,
        body: Block,
        continuation: Option<Block>,
    },
    /// The topic is one scalar: an array or a hash has become a reference.
    Given {
        topic: Expr,
        body: Block,
    },
    /// `default` has no condition.
    When {
        condition: Option<Expr>,
        body: Block,
    },
    /// `sub name { }`. A declaration without a body has an empty `Option`.
    Sub {
        name: Name,
        sub: Option<Box<Sub>>,
    },
    Phase(Phase, Block),
    /// `package name;` lasts to the end of the enclosing block. `package name { }` has a body.
    Package {
        name: Name,
        body: Option<Block>,
    },
    /// `use module args` or `no module args`, for a pragma or module that is built in. The parser has already acted on
    /// the imports of functions. `require module` is only the number 1.
    Use {
        is_no: bool,
        module: Name,
        args: Option<Expr>,
    },
    /// `use 5.010` and `use v5.36`, as the number after the 5.
    UseVersion(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Begin,
    Init,
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Modifier {
    If,
    Unless,
    While,
    Until,
    For,
    When,
}

/// Conditions are as written: the parser adds no `defined` and no `$_ =` to `while (<>)`.
#[derive(Clone, Debug, PartialEq)]
pub enum LoopHead {
    /// A bare block.
    Once,
    /// `while ()` has no condition.
    While(Option<Expr>),
    Until(Expr),
    Steps {
        init: Option<Box<Expr>>,
        condition: Option<Box<Expr>>,
        step: Option<Box<Expr>>,
    },
    /// No variable means `$_`, and several are those of `for my ($key, $value)`.
    Each {
        declarator: Option<Declarator>,
        variables: Vec<Name>,
        list: Expr,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Sub {
    /// Without white space. The parser has used it to find the arguments, and has changed none of them.
    pub prototype: Option<String>,
    pub signature: Option<Vec<Parameter>>,
    pub body: Block,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Parameter {
    pub sigil: Sigil,
    /// The text is empty for a bare sigil.
    pub name: Name,
    pub default: Option<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sigil {
    Scalar,
    Array,
    Hash,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Declarator {
    My,
    Our,
    State,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

/// What follows a sigil: a name, or what gives a reference.
///
/// `$$r[0]`, `${$r}[0]` and `$r->[0]` are one tree, and so are `@$r` and `$r->@*`. In `$a[0][1]` the base of the outer
/// element is a reference, which is the inner element. Braces that hold more than one expression are an [`ExprKind::Do`].
#[derive(Clone, Debug, PartialEq)]
pub enum Base {
    Named(String),
    Reference(Box<Expr>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    Number(Number),
    /// A string with nothing to interpolate, a word before `=>` or alone in a hash's subscript, or `-word`.
    /// `__FILE__` and `__PACKAGE__` are this too, and `__LINE__` is a number.
    Text(Text),
    Interpolated(Vec<Part>),
    /// A word that names no function declared so far and has no arguments: a handle, a class, or else a string, which
    /// `use strict` forbids.
    Bareword(String),
    /// `a, b`, or anything in parentheses: `($x)` is a list of one, and `qw(a b)` a list of texts.
    List(Vec<Expr>),

    /// `$x`, `@x` and `%x`.
    Variable(Sigil, Base),
    /// `$#x`
    LastIndex(Base),
    /// `*x`
    Glob(Base),
    /// `$x[index]`
    Element(Base, Box<Expr>),
    /// `$x{key}`. The key of `$x{a, b}` is a list of several.
    Entry(Base, Box<Expr>),
    Slice(SliceKind, Base, Box<Expr>),
    /// `(list)[indexes]`
    ListSlice(Box<Expr>, Box<Expr>),
    /// `my $x` has a named variable as its operand, and `my ($x, undef)` a list of those and of calls of `undef`.
    Declare(Declarator, Box<Expr>),
    Local(Box<Expr>),

    /// `[a, b]`
    NewArray(Vec<Expr>),
    /// `{a => b}`
    NewHash(Vec<Expr>),
    /// `sub { }`, or the block given to a sub with the `&` prototype.
    Closure(Box<Sub>),
    /// `\x`
    Reference(Box<Expr>),

    Unary(UnaryOp, Box<Expr>),
    /// `++` and `--`.
    Step {
        target: Box<Expr>,
        is_up: bool,
        is_prefix: bool,
    },
    /// Operators of one precedence, applied from left to right. `**` has one link, with the rest nested in it.
    /// `x` repeats a list when its left operand is an [`ExprKind::List`].
    Binary(Box<Expr>, Vec<(BinaryOp, Expr)>),
    /// Several links mean `a < b && b < c`, with `b` evaluated once.
    Compare(Box<Expr>, Vec<(Comparison, Expr)>),
    /// Two or more operands. `and` and `or` are `&&` and `||`.
    Logical(LogicalOp, Vec<Expr>),
    /// `a ? b : c ? d : otherwise`
    Conditional {
        branches: Vec<(Expr, Expr)>,
        otherwise: Box<Expr>,
    },
    /// `..`, or `...` with three dots: a range or a flip-flop, by context.
    Range {
        from: Box<Expr>,
        to: Box<Expr>,
        has_three_dots: bool,
    },
    Assign {
        target: Box<Expr>,
        op: AssignOp,
        value: Box<Expr>,
    },

    /// `m//`. The right side of `=~` that is no operator becomes a pattern of one [`Part::Scalar`], and `!~` is a
    /// [`UnaryOp::Not`] around `=~`. No target means `$_`.
    Match {
        target: Option<Box<Expr>>,
        pattern: Box<Pattern>,
    },
    /// `s///`. The replacement is a text, an interpolated string or, under `/e`, an [`ExprKind::Do`].
    Substitute {
        target: Option<Box<Expr>>,
        pattern: Box<Pattern>,
        replacement: Box<Expr>,
    },
    /// `tr///` and `y///`.
    Translate {
        target: Option<Box<Expr>>,
        table: Box<Translation>,
    },
    /// `qr//`
    Regex(Box<Pattern>),

    /// A function of Perl, such as `push` or `-e`, or of a built-in module by its full name, such as `List::Util::sum`,
    /// whether or not the generator has it. Neither the number nor the kinds of the arguments have been checked, and
    /// no `$_` has been added. The outer parentheses make no list.
    ///
    /// - `<$fh>` and `<FH>` are `readline` of a variable or bareword, `<>` is that of `ARGV`, and `<<>>` is the function
    ///   `<<>>`. `<*.c>` is `glob`, and backticks are `readpipe`, of a string.
    /// - `eof()`, `...`, `~~`, `break` and the `continue` of a `when` are the functions of those names.
    /// - The block of `map`, `grep`, `sort`, `first` and their kin is the first argument, as an [`ExprKind::Block`].
    ///   `sort name @x` and `sort $by @x` have a block that holds only `&name` or `&$by`.
    Builtin {
        name: String,
        args: Vec<Expr>,
    },
    /// `print`, `printf` and `say`. The handle is a bareword, a scalar variable, or the expression in its braces.
    Print {
        kind: PrintKind,
        handle: Option<Box<Expr>>,
        args: Vec<Expr>,
    },
    /// A call of the program's own sub or constant, of the host's function, or through a reference. `&f` and `&$f`
    /// without parentheses have no `args`: they pass `@_` on, or after `\` and `defined` name the sub. With `&`,
    /// a prototype does not count.
    Call {
        callee: Base,
        args: Option<Vec<Expr>>,
        has_ampersand: bool,
    },
    /// `invocant->name(args)`. A class or a handle is a bareword.
    Method {
        invocant: Box<Expr>,
        name: Name,
        args: Vec<Expr>,
    },
    /// Only as the first argument of an [`ExprKind::Builtin`].
    Block(Block),
    Do(Block),
    Eval(Block),
    Return(Option<Box<Expr>>),
    Jump(Jump, Option<Name>),
}

/// A literal without a sign. One with a point or an exponent, or too large for 64 bits, is a float.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Integer(u64),
    Float(f64),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Text {
    pub bytes: Vec<u8>,
    /// The bytes are the UTF-8 of a character string that is not all ASCII.
    pub is_wide: bool,
}

/// A piece of a string or pattern.
#[derive(Clone, Debug, PartialEq)]
pub enum Part {
    /// In a string the escapes are decoded. In a pattern they are left for the regex parser.
    Text(Text),
    Scalar(Expr),
    /// An array or slice, to be joined with `$"`. `@{[ ]}` is an array whose base is a reference.
    List(Expr),
    /// What `\U` or one of its kin applies to.
    Changed(Change, Vec<Part>),
}

/// The functions `uc`, `lc`, `ucfirst`, `lcfirst`, `fc` and `quotemeta`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    Upper,
    Lower,
    UpperFirst,
    LowerFirst,
    Fold,
    Quote,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Pattern {
    /// Empty for the empty pattern.
    pub parts: Vec<Part>,
    /// The letters as written, each one that the operator allows.
    pub flags: String,
    /// `m?once?`
    pub matches_once: bool,
    pub span: Span,
}

/// Each list has its escapes decoded, and holds inclusive ranges of code points; one character is a range of one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Translation {
    pub from: Vec<(u32, u32)>,
    pub to: Vec<(u32, u32)>,
    /// Letters among `cdsr`.
    pub flags: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SliceKind {
    /// `@x[...]`
    Elements,
    /// `@x{...}`
    Entries,
    /// `%x[...]`
    IndexedElements,
    /// `%x{...}`
    KeyedEntries,
}

/// Unary `+` makes no node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    /// `!` and `not`.
    Not,
    Negate,
    Complement,
    /// `~` under the feature `bitwise`.
    NumericComplement,
    /// `~.`
    TextComplement,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Power,
    Concat,
    Repeat,
    ShiftLeft,
    ShiftRight,
    Bits(BitOp, BitOperands),
    /// `<=>`
    NumericOrder,
    /// `cmp`
    TextOrder,
    /// `xor`
    Xor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BitOp {
    And,
    Or,
    Xor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BitOperands {
    /// Texts if neither is a number.
    Either,
    /// `&` under the feature `bitwise`, which `-E` and `use v5.28` turn on.
    Numbers,
    /// `&.`
    Texts,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Comparison {
    pub relation: Relation,
    /// `lt` rather than `<`.
    pub is_textual: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LogicalOp {
    And,
    Or,
    DefinedOr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AssignOp {
    Plain,
    Binary(BinaryOp),
    Logical(LogicalOp),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PrintKind {
    Print,
    Printf,
    Say,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Jump {
    Next,
    Last,
    Redo,
}
