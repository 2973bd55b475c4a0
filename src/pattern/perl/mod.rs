//! The dialect of Perl 5.36 itself.
//!
//! A regex means one thing for a byte string and another for a character string, so it is parsed for each kind that
//! it meets: with [`Charset::Bytes`], where a byte is a character of Latin-1, and with [`Charset::Utf8`].

mod bracket;
mod classes;
mod escape;
mod fold;
mod group;
mod needs;
mod parse;
mod property;

pub(super) use classes::is_word_edge;
pub(super) use fold::take_folded;
pub(super) use needs::{Needs, fixed_loop};
pub(super) use parse::parse;

use super::tree::Node;
use super::{Dialect, Groups, Options, Pattern};
use crate::error::{Error, Result};
use crate::options::Standard;
use crate::text::Charset;

/// Which characters beyond ASCII are letters, digits and spaces, and have cases.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Rules {
    /// `d`: none in a byte string, unless the regex itself asks for Unicode.
    #[default]
    Native,
    /// `u`
    Unicode,
    /// `a`: none, but they have cases.
    Ascii,
    /// `aa`: as `a`, and no case of theirs is in ASCII.
    StrictAscii,
}

/// The modifiers that decide what a regex means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Modifiers {
    pub ignore_case: bool,
    pub multi_line: bool,
    pub dot_all: bool,
    /// `x`
    pub extended: bool,
    /// `xx`
    pub spaced_brackets: bool,
    /// `n`
    pub named_only: bool,
    pub rules: Rules,
}

impl Modifiers {
    /// Applies those of `letters` that are modifiers, and ignores the others. `None` if two of them conflict.
    pub fn with(mut self, letters: &[u8]) -> Option<Self> {
        let count = |letter| letters.iter().filter(|&&own| own == letter).count();
        self.ignore_case |= count(b'i') > 0;
        self.multi_line |= count(b'm') > 0;
        self.dot_all |= count(b's') > 0;
        self.named_only |= count(b'n') > 0;
        if count(b'x') > 0 {
            (self.extended, self.spaced_brackets) = (true, count(b'x') > 1);
        }
        self.rules = match (count(b'a'), count(b'd'), count(b'u')) {
            (0, 0, 0) => self.rules,
            (1, 0, 0) => Rules::Ascii,
            (2, 0, 0) => Rules::StrictAscii,
            (0, 1, 0) => Rules::Native,
            (0, 0, 1) => Rules::Unicode,
            _ => return None,
        };
        Some(self)
    }

    /// The options for byte strings. `source` is the encoding of the regex's own text.
    pub fn options(self, source: Charset) -> Options {
        let dialect = Dialect::Perl { modifiers: self, source };
        Options { longest: false, ..Options::new(dialect, Standard::Gnu, Charset::Bytes) }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Spelling {
    /// Perl adds the modifier `u`, for a character above 255, or for a property after what that changes the meaning of.
    pub shows_unicode: bool,
    /// It has `(?p)`.
    pub preserves: bool,
    /// It ends in a comment, which needs a newline.
    pub ends_in_comment: bool,
}

/// How a back-reference compares text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fold {
    Exact,
    Ascii,
    Unicode,
    /// By Unicode's cases, but never between ASCII and the rest.
    Apart,
}

/// A construct that only the tracer runs.
#[derive(Debug)]
pub enum Special {
    /// The text of the first of these groups that is set.
    Reference(Vec<usize>, Fold),
    /// Matches as this group does, where 0 is the whole regex.
    Call(usize),
    /// Has two parts, for yes and no, and a third if the test is a look-around.
    Condition(Test),
    Verb(Verb),
    /// Has one part, the whole of a regex with verbs, of which no text is sure to be in a match.
    Opaque,
}

#[derive(Clone, Debug)]
pub enum Test {
    AnySet(Vec<usize>),
    /// Whether the innermost call is of this group, or of any.
    InCall(Option<usize>),
    Never,
    Around,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verb {
    Accept,
    Commit,
    Prune,
    Then,
    Mark(Vec<u8>),
    Skip(Option<Vec<u8>>),
}

impl Pattern {
    /// The same regex of Perl's, for character strings.
    pub fn for_characters(&self) -> Result<Self> {
        Self::new(&self.source, Options { charset: Charset::Utf8, ..self.options })
    }

    /// Each name and the number of its group, in order. A name may come more than once.
    pub fn group_names(&self) -> &[(String, usize)] {
        &self.group_names
    }

    /// Whether the text of the regex is UTF-8.
    pub fn has_wide_source(&self) -> bool {
        matches!(self.options.dialect, Dialect::Perl { source: Charset::Utf8, .. })
    }

    /// What its text says besides what it matches.
    pub fn spelling(&self) -> Result<Spelling> {
        let Dialect::Perl { modifiers, source } = self.options.dialect else { return Ok(Spelling::default()) };
        parse::parse_with_spelling(&self.source, self.options, modifiers, source).map(|(_, spelling)| spelling)
    }

    /// The group that a match closed last.
    pub fn latest_group(&self, groups: &Groups) -> Result<Option<usize>> {
        fn closing_order(node: &Node, order: &mut Vec<usize>) {
            node.children().iter().for_each(|child| closing_order(child, order));
            if let Node::Group { index, .. } = node {
                order.push(*index);
            }
        }
        let mut order = Vec::new();
        closing_order(&self.tree, &mut order);
        let spans = || order.iter().filter_map(|&index| Some((index, groups.get(index)?)));
        let Some((latest, span)) = spans().max_by_key(|(_, span)| span.end) else { return Ok(None) };
        let has_group = |node: &Node| node.any(&|node| matches!(node, Node::Group { .. }));
        let has_tie = spans().any(|(index, own)| index != latest && own.is_empty() && own.end == span.end);
        let hides_order = |node: &Node| match node {
            Node::Around { .. } => order.len() > 1 && has_group(node),
            Node::Repeat { max: 2.., .. } => has_tie && has_group(node),
            _ => false,
        };
        if self.tree.any(&hides_order) { Err(Error::unsupported("`$^N` after this regex")) } else { Ok(Some(latest)) }
    }

    /// Whether the regex has `\G`.
    pub fn has_anchor(&self) -> bool {
        self.tree.any(&needs::is_anchor)
    }
}
