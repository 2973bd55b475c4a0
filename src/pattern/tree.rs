//! The parsed form of a regex, which is the same for every dialect, and the facts that can be read from it.

use super::byte_set::ByteSet;
use super::class::Class;
use super::perl::Special;
use crate::text::Charset;

/// The upper bound of a repeat or a length that has none.
pub const UNBOUNDED: usize = usize::MAX;

#[derive(Debug)]
pub enum Node {
    /// Plain text. `ignore_case` concerns its ASCII letters only.
    Literal {
        bytes: Vec<u8>,
        ignore_case: bool,
    },
    Class(Class),
    /// A letter beyond ASCII in either case: its lower case, and the class of all its forms.
    Letter(char, Class),
    Look(Look),
    /// Its items in order. With none it matches the empty text.
    Sequence(Vec<Node>),
    Alternatives(Vec<Node>),
    Repeat {
        inner: Box<Node>,
        min: usize,
        max: usize,
        greed: Greed,
    },
    Group {
        inner: Box<Node>,
        index: usize,
    },
    /// Keeps the first way in which it matches.
    Atomic(Box<Node>),
    Around {
        inner: Box<Node>,
        behind: bool,
        negated: bool,
    },
    BackReference {
        group: usize,
        ignore_case: bool,
    },
    /// `\K`: the match is said to start here.
    Keep,
    /// One of Perl's rarer constructs, and its parts.
    Special(Box<(Special, Vec<Node>)>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Greed {
    Greedy,
    Lazy,
}

/// A condition on a position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Look {
    Start,
    End,
    LineStart,
    /// Perl's `^` under `m`: a final newline starts no line.
    InnerLineStart,
    LineEnd,
    WordEdge,
    NoWordEdge,
    WordStart,
    WordEnd,
    /// Perl's `$`: the end, or a final newline.
    LastLineEnd,
    /// Perl's `\G`.
    Anchor,
    /// Perl's `\b` or `\B`, where text beyond ASCII matters.
    PerlEdge {
        words: Words,
        negated: bool,
    },
}

/// The characters that words are made of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Words {
    Ascii,
    Latin1,
    Unicode,
}

/// Bounds on the length of a match in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Length {
    pub min: usize,
    pub max: usize,
}

impl Length {
    pub fn is_fixed(self) -> bool {
        self.min == self.max
    }

    pub fn then(self, next: Self) -> Self {
        Self { min: self.min.saturating_add(next.min), max: self.max.saturating_add(next.max) }
    }

    pub fn times(self, min: usize, max: usize) -> Self {
        Self { min: self.min.saturating_mul(min), max: self.max.saturating_mul(max) }
    }

    pub fn or(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }
}

/// The bytes that one byte of a literal matches.
pub fn literal_set(byte: u8, ignore_case: bool) -> ByteSet {
    if ignore_case { ByteSet::caseless(byte) } else { ByteSet::of(byte) }
}

impl Node {
    pub fn sequence(items: Vec<Node>) -> Self {
        <[Node; 1]>::try_from(items).map_or_else(Self::Sequence, |[only]| only)
    }

    pub fn alternatives(branches: Vec<Node>) -> Self {
        <[Node; 1]>::try_from(branches).map_or_else(Self::Alternatives, |[only]| only)
    }

    pub fn of_special(special: Special, parts: Vec<Node>) -> Self {
        Self::Special(Box::new((special, parts)))
    }

    pub fn special(&self) -> Option<&Special> {
        if let Self::Special(special) = self { Some(&special.0) } else { None }
    }

    /// A letter beyond ASCII, in either case.
    pub fn letter(c: char) -> Self {
        let lower = c.to_lowercase().next().filter(|lower| !lower.is_ascii()).unwrap_or(c);
        Self::Letter(lower, Class::range(c, c, Charset::Utf8).with_both_cases())
    }

    /// Adds the node to the items of a sequence, joining neighbouring literals.
    pub fn append_to(self, items: &mut Vec<Node>) {
        match (items.last_mut(), self) {
            (Some(Self::Literal { bytes, ignore_case }), Self::Literal { bytes: more, ignore_case: same })
                if *ignore_case == same =>
            {
                bytes.extend(more);
            }
            (_, item) => items.push(item),
        }
    }

    pub fn children(&self) -> &[Node] {
        match self {
            Self::Sequence(items) | Self::Alternatives(items) => items,
            Self::Repeat { inner, .. }
            | Self::Group { inner, .. }
            | Self::Atomic(inner)
            | Self::Around { inner, .. } => std::slice::from_ref(inner),
            Self::Special(special) => &special.1,
            _ => &[],
        }
    }

    /// Whether `test` holds for this node or one inside it.
    pub fn any(&self, test: &impl Fn(&Node) -> bool) -> bool {
        test(self) || self.children().iter().any(|child| child.any(test))
    }

    /// The nodes that every match passes through in order, with the groups around them taken off.
    pub fn items(&self) -> Vec<&Node> {
        fn collect<'a>(node: &'a Node, items: &mut Vec<&'a Node>) {
            match node {
                Node::Sequence(_) | Node::Group { .. } => node.children().iter().for_each(|item| collect(item, items)),
                _ => items.push(node),
            }
        }
        let mut items = Vec::new();
        collect(self, &mut items);
        items
    }

    /// Whether the node surely fails on a text that lacks `byte`.
    pub fn needs_byte(&self, byte: u8) -> bool {
        match self {
            Self::Literal { bytes, ignore_case } => {
                bytes.iter().any(|&own| literal_set(own, *ignore_case).only_member() == Some(byte))
            }
            Self::Class(class) => !class.has_wide() && class.bytes.only_member() == Some(byte),
            Self::Alternatives(branches) => branches.iter().all(|branch| branch.needs_byte(byte)),
            Self::Repeat { min: 0, .. } | Self::Around { negated: true, .. } | Self::Special(_) => false,
            _ => self.children().iter().any(|child| child.needs_byte(byte)),
        }
    }

    /// The longest text that every match holds exactly as it is written.
    pub fn longest_literal(&self) -> Option<&[u8]> {
        let literals = self.items().into_iter().filter_map(|item| match item {
            Self::Literal { bytes, ignore_case: false } if !bytes.is_empty() => Some(&bytes[..]),
            _ => None,
        });
        literals.max_by_key(|literal| literal.len())
    }

    /// The alternatives that make up the whole of this node, or else the node alone.
    pub fn branches(&self) -> &[Node] {
        match self {
            Self::Alternatives(branches) => branches,
            Self::Group { inner, .. } => inner.branches(),
            _ => std::slice::from_ref(self),
        }
    }

    /// The node as a class, if it matches one character.
    pub fn as_class(&self) -> Option<Class> {
        match self {
            Self::Class(class) | Self::Letter(_, class) => Some(class.clone()),
            Self::Literal { bytes, ignore_case } if bytes.len() == 1 => {
                Some(Class::of_bytes(literal_set(bytes[0], *ignore_case)))
            }
            Self::Alternatives(branches) => {
                let bytes_of = |branch: &Node| branch.as_class().filter(|class| !class.has_wide()).map(|it| it.bytes);
                branches
                    .iter()
                    .try_fold(ByteSet::EMPTY, |all, branch| Some(all | bytes_of(branch)?))
                    .map(Class::of_bytes)
            }
            _ => None,
        }
    }

    /// Whether the node only tests its position.
    pub fn is_assertion(&self) -> bool {
        matches!(self, Self::Look(_) | Self::Around { .. })
    }

    pub fn is_word_edge(&self) -> bool {
        matches!(self, Self::Look(Look::WordEdge | Look::NoWordEdge | Look::WordStart | Look::WordEnd))
    }

    /// The number of steps when every counted repeat is written out.
    pub fn size(&self) -> usize {
        match self {
            Self::Literal { bytes, .. } => bytes.len(),
            Self::Repeat { inner, min, max, .. } => {
                let copies = if *max == UNBOUNDED { *min } else { *max };
                inner.size().saturating_mul(copies.max(1))
            }
            _ => self.children().iter().map(Self::size).fold(1, usize::saturating_add),
        }
    }

    pub fn length(&self) -> Length {
        let lengths = self.children().iter().map(Self::length);
        match self {
            Self::Literal { bytes, .. } => Length { min: bytes.len(), max: bytes.len() },
            Self::Class(class) | Self::Letter(_, class) => {
                Length { min: 1, max: if class.has_wide() { char::MAX.len_utf8() } else { 1 } }
            }
            Self::Look(_) | Self::Around { .. } | Self::Keep => Length::default(),
            Self::Special(special) if matches!(special.0, Special::Verb(_)) => Length::default(),
            Self::BackReference { .. } | Self::Special(_) => Length { min: 0, max: UNBOUNDED },
            Self::Alternatives(_) => lengths.reduce(Length::or).unwrap_or_default(),
            Self::Repeat { inner, min, max, .. } => inner.length().times(*min, *max),
            Self::Sequence(_) | Self::Group { .. } | Self::Atomic(_) => lengths.fold(Length::default(), Length::then),
        }
    }

    /// The bytes that a match may hold.
    pub fn bytes(&self) -> ByteSet {
        match self {
            Self::Literal { bytes, ignore_case } => {
                bytes.iter().fold(ByteSet::EMPTY, |set, &byte| set | literal_set(byte, *ignore_case))
            }
            Self::Class(class) | Self::Letter(_, class) => class.all_bytes(),
            Self::Around { .. } => ByteSet::EMPTY,
            Self::BackReference { .. } | Self::Special(_) => ByteSet::ALL,
            _ => self.children().iter().fold(ByteSet::EMPTY, |set, child| set | child.bytes()),
        }
    }

    /// Whether every match is tied to the text's start or to `\G`, or for `Look::End` to its end or final newline.
    pub fn is_anchored(&self, edge: Look) -> bool {
        match self {
            Self::Look(look) => *look == edge || (*look, edge) == (Look::LastLineEnd, Look::End),
            Self::Sequence(items) => {
                let outermost = if edge == Look::End { items.last() } else { items.first() };
                outermost.is_some_and(|item| item.is_anchored(edge))
            }
            Self::Alternatives(_) | Self::Group { .. } | Self::Atomic(_) => {
                self.children().iter().all(|child| child.is_anchored(edge))
            }
            _ => false,
        }
    }

    /// Whether a finite automaton can match this.
    pub fn is_regular(&self) -> bool {
        match self {
            Self::Atomic(_) | Self::Around { .. } | Self::BackReference { .. } | Self::Keep | Self::Special(_) => false,
            Self::Look(Look::InnerLineStart | Look::LastLineEnd | Look::Anchor | Look::PerlEdge { .. }) => false,
            _ => self.children().iter().all(Self::is_regular),
        }
    }

    /// Whether this is a loop that can go round without moving, such as `(a*)*`.
    pub fn is_empty_loop(&self) -> bool {
        matches!(self, Self::Repeat { inner, max: UNBOUNDED, .. } if inner.length().min == 0)
    }

    /// Whether Perl's match is sure to be the longest: all end at the same place, or one greedy repeat sets the length.
    pub fn first_is_longest(&self) -> bool {
        let has_one_length = |node: &Node| node.length().is_fixed() || node.as_class().is_some();
        let mut variable = self.items();
        variable.retain(|item| !has_one_length(item));
        match variable[..] {
            [] => true,
            [Self::Repeat { inner, .. }] if has_one_length(inner) => true,
            _ => self.is_anchored(Look::End),
        }
    }

    /// Whether Perl's match can be empty at a place where a longer one exists.
    pub fn may_prefer_empty(&self) -> bool {
        let tries_empty_first = |node: &Node| match node {
            Self::Repeat { greed, .. } => *greed == Greed::Lazy,
            Self::Alternatives(branches) => branches.iter().rev().skip(1).any(|branch| branch.length().min == 0),
            _ => false,
        };
        self.length().min == 0 && self.any(&tries_empty_first) || self.any(&|node| matches!(node, Self::Keep))
    }
}
