//! A parsed sed script: a flat list of commands, with its blocks and labels resolved to positions in it.

use std::sync::Arc;

use crate::pattern::{Edit, Pattern, Template, Translit};
use crate::source::Span;

#[derive(Default)]
pub struct Script {
    pub commands: Vec<Command>,
    /// It starts with `#n`.
    pub is_quiet: bool,
    /// POSIX decides where GNU conflicts with it, and no `v` has asked for GNU.
    pub is_posixly_correct: bool,
}

/// `None` is the empty regex, which stands for the one that was used last.
pub type Regex = Option<Arc<Pattern>>;

pub enum Address {
    Line(u64),
    /// `first~step`
    Every {
        first: u64,
        step: u64,
    },
    Last,
    Matching(Regex),
}

pub enum RangeEnd {
    At(Address),
    /// `+N`
    After(u64),
    /// `~N`
    AtMultipleOf(u64),
}

pub enum Selector {
    All,
    One(Address),
    /// A start of line 0 means that the range is open before the first line.
    Range(Address, RangeEnd),
}

pub struct Command {
    pub selector: Selector,
    pub is_negated: bool,
    pub action: Action,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Condition {
    Always,
    /// `t`
    Replaced,
    /// `T`
    NotReplaced,
}

pub enum Action {
    /// `{`, with the position after its last command.
    Block {
        end: usize,
    },
    /// `b`, `t` and `T`
    Branch {
        condition: Condition,
        to: usize,
    },
    Substitute(Box<Substitution>),
    Translate(Box<Translit>),
    /// `a`
    Append(Vec<u8>),
    /// `i`
    Insert(Vec<u8>),
    /// `c`
    Change(Vec<u8>),
    /// `d`
    Delete,
    /// `D`
    DeleteFirstLine,
    /// `p`, `P`, `w` and `W`
    Write {
        file: Option<Vec<u8>>,
        first_line_only: bool,
    },
    /// `n`
    Next,
    /// `N`
    AppendNext,
    /// `g` and `G`
    Get {
        appends: bool,
    },
    /// `h` and `H`
    Hold {
        appends: bool,
    },
    /// `x`
    Exchange,
    /// `z`
    Zap,
    /// `=`
    LineNumber,
    /// `F`
    FileName,
    /// `l`
    List(Option<u64>),
    /// `q` and `Q`
    Quit {
        status: u64,
        prints: bool,
    },
    /// `r`
    ReadFile(Vec<u8>),
    /// `0r`, which writes the file before the first line.
    PrependFile(Vec<u8>),
    /// `R`
    ReadLine(Vec<u8>),
    /// `e`, with no command for the pattern space.
    Run(Vec<u8>),
}

pub struct Substitution {
    pub regex: Regex,
    pub template: Template,
    pub edit: Edit,
    /// The flag `e`.
    pub runs: bool,
    /// The flag `p`.
    pub prints: Option<Moment>,
    /// The flag `w`.
    pub file: Option<Vec<u8>>,
}

/// The flags `p` and `e` act in the order in which they are written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Moment {
    BeforeRunning,
    AfterRunning,
}

impl Command {
    fn addresses(&self) -> impl Iterator<Item = &Address> {
        let (first, second) = match &self.selector {
            Selector::All => (None, None),
            Selector::Range(start, RangeEnd::At(end)) => (Some(start), Some(end)),
            Selector::One(address) | Selector::Range(address, _) => (Some(address), None),
        };
        first.into_iter().chain(second)
    }

    pub fn has_empty_regex(&self) -> bool {
        self.addresses().any(|address| matches!(address, Address::Matching(None)))
            || matches!(&self.action, Action::Substitute(substitution) if substitution.regex.is_none())
    }
}
