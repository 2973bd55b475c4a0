//! The one regex layer, for the syntax of awk, sed, dunlin and Perl.
//!
//! `parse` and `perl` turn each dialect into one `tree`, which a [`Pattern`] holds. A [`Matcher`] searches with it, using
//! the engines in `search`. [`Template`], [`Translit`] and [`LineFilter`] are the jobs that are built on matching.

mod byte_set;
mod class;
mod escape;
mod line_filter;
mod matcher;
mod parse;
mod perl;
mod perl_matcher;
mod replace;
mod scan;
mod search;
mod shifts;
mod template;
#[cfg(test)]
mod tests;
mod translit;
mod tree;

pub use escape::{Reader as EscapeReader, quote};
pub use line_filter::{LineFilter, Needle};
pub use matcher::{Groups, Matcher};
pub use perl::{Modifiers, Rules, Spelling};
pub use perl_matcher::Resume;
pub use replace::Edit;
pub use scan::{EmptyRule, Scan};
pub use template::{Piece, Template};
pub use translit::{Translit, TranslitFlags};
use tree::{Greed, Node};

use crate::error::{Error, ErrorKind, Result};
use crate::limits::MAX_REGEX_SIZE;
use crate::options::Standard;
use crate::text::Charset;

/// The syntax that a regex is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Dialect {
    /// gawk's extended regexes.
    Awk,
    /// awk's syntax with Perl's additions.
    Dunlin,
    /// Perl 5.36. `source` is the encoding of the regex's own text, and the modifiers stand for the flags of [`Options`].
    Perl { modifiers: Modifiers, source: Charset },
    /// GNU sed's basic regexes.
    SedBasic,
    /// GNU sed's with `-E`.
    SedExtended,
}

impl Dialect {
    fn is_sed(self) -> bool {
        matches!(self, Self::SedBasic | Self::SedExtended)
    }
}

/// Everything besides its text that decides what a regex means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Options {
    pub dialect: Dialect,
    pub standard: Standard,
    /// sed follows POSIX where GNU conflicts with it, as under `POSIXLY_CORRECT`.
    pub posixly_correct: bool,
    pub charset: Charset,
    pub ignore_case: bool,
    /// Perl's `x`: white space and comments are ignored.
    pub extended: bool,
    /// `^` and `$` match at each line, and `.` stops at a newline.
    pub multi_line: bool,
    /// Perl's `s`: `.` matches a newline even with `multi_line`.
    pub dot_all: bool,
    /// Take POSIX's leftmost-longest match rather than Perl's first.
    pub longest: bool,
    /// The byte that ends a line for `multi_line`.
    pub line_end: u8,
}

impl Options {
    /// The longest match, and no flags.
    pub const fn new(dialect: Dialect, standard: Standard, charset: Charset) -> Self {
        Self {
            dialect,
            standard,
            posixly_correct: matches!(standard, Standard::Posix),
            charset,
            ignore_case: false,
            extended: false,
            multi_line: false,
            dot_all: false,
            longest: true,
            line_end: b'\n',
        }
    }
}

/// A valid regex. It holds no automaton, so it is cheap to make and can be shared between threads.
#[derive(Debug)]
pub struct Pattern {
    source: Box<[u8]>,
    options: Options,
    tree: Node,
    group_count: usize,
    group_names: Vec<(String, usize)>,
}

impl Pattern {
    /// Parses `source`, and refuses it if it is invalid or too big.
    pub fn new(source: &[u8], options: Options) -> Result<Self> {
        let parsed = match options.dialect {
            Dialect::Perl { modifiers, source: encoding } => perl::parse(source, options, modifiers, encoding),
            _ => parse::parse(source, options),
        };
        let pattern = parsed.map_err(|cause| {
            if cause.is_unsupported() {
                return cause;
            }
            let kind = cause.kind();
            Error::new(kind, format!("invalid regex {}: {}", shown(source), cause.message()))
        })?;
        if pattern.tree.size() > MAX_REGEX_SIZE {
            return Err(pattern.past_limit("is too big"));
        }
        Ok(pattern)
    }

    pub fn source(&self) -> &[u8] {
        &self.source
    }

    pub fn options(&self) -> Options {
        self.options
    }

    /// The number of groups, without the whole match.
    pub fn group_count(&self) -> usize {
        self.group_count
    }

    /// The number of the group `(?<name>...)`.
    pub fn group_index(&self, name: &str) -> Option<usize> {
        self.group_names.iter().find(|(known, _)| known == name).map(|&(_, index)| index)
    }

    pub fn has_word_edge(&self) -> bool {
        self.tree.any(&Node::is_word_edge)
    }

    /// Whether a match can be empty.
    pub fn may_be_empty(&self) -> bool {
        self.tree.length().min == 0
    }

    fn has_keep(&self) -> bool {
        self.tree.any(&|node| matches!(node, Node::Keep))
    }

    /// Whether only a text with a newline in it can match.
    pub fn needs_newline(&self) -> bool {
        self.tree.needs_byte(b'\n')
    }

    /// The offset after the character at `at`, which is past the end if there is none.
    #[inline]
    pub fn after_char(&self, text: &[u8], at: usize) -> usize {
        at + self.options.charset.char_len(&text[at..]).max(1)
    }

    /// The length of the start of `text` in which no match can begin that depends on text still to come.
    pub fn settled_len(&self, text: &[u8]) -> usize {
        if self.tree.any(&|node| matches!(node, Node::Around { .. } | Node::Keep)) {
            return 0;
        }
        // An anchor sees the character after the match, which may be cut short.
        let end = text.len().saturating_sub(char::MAX.len_utf8());
        let (earliest, bytes) = (end.saturating_sub(self.tree.length().max), self.tree.bytes());
        end - text[earliest..end].iter().rev().take_while(|&&byte| bytes.contains(byte)).count()
    }

    /// Whether a search must go on after Perl's match, to find the longest. Perl's own constructs rule that out.
    fn needs_longest(&self) -> bool {
        let needs_first = |node: &Node| {
            matches!(node, Node::Repeat { greed: Greed::Lazy, .. } | Node::Around { .. } | Node::BackReference { .. })
        };
        self.options.longest
            && !(self.options.dialect == Dialect::Dunlin && self.tree.any(&needs_first))
            && !self.tree.first_is_longest()
    }

    fn past_limit(&self, problem: &str) -> Error {
        Error::limit(format!("the regex {} {problem}", shown(&self.source)))
    }
}

/// A regex between slashes, cut short if it would flood a message.
fn shown(source: &[u8]) -> String {
    const SHOWN_CHARS: usize = 80;
    let (start, rest) = source.split_at(Charset::Utf8.char_offset(source, SHOWN_CHARS));
    let start = String::from_utf8_lossy(start).replace('\n', "\\n");
    format!("/{start}{}/", if rest.is_empty() { "" } else { "..." })
}

fn invalid(cause: impl Into<String>) -> Error {
    Error::new(ErrorKind::Syntax, cause)
}
