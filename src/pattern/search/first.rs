//! What can come first in a part of a regex. This tells which choices the next byte decides.

use crate::pattern::byte_set::ByteSet;
use crate::pattern::perl::Special;
use crate::pattern::tree::{Look, Node, literal_set};

#[derive(Clone, Copy, Debug)]
pub struct First {
    /// The bytes that it can start with. It may also match at the text's end, where there is no byte.
    pub bytes: ByteSet,
    /// It can match without taking a byte, whichever comes next.
    pub is_optional: bool,
    /// Such an empty match may depend on an assertion.
    pub is_conditional: bool,
}

impl First {
    /// Always matches, and takes nothing.
    pub const EMPTY: Self = Self { bytes: ByteSet::EMPTY, is_optional: true, is_conditional: false };
    pub const ASSERTION: Self = Self { is_conditional: true, ..Self::EMPTY };

    pub fn taking(bytes: ByteSet) -> Self {
        Self { bytes, is_optional: false, is_conditional: false }
    }

    pub fn of(node: &Node) -> Self {
        match node {
            Node::Literal { bytes, ignore_case } => Self::taking(literal_set(bytes[0], *ignore_case)),
            Node::Class(class) | Node::Letter(_, class) => Self::taking(class.first_bytes()),
            Node::Look(Look::End) => Self::taking(ByteSet::EMPTY),
            Node::Look(Look::LastLineEnd) => Self::taking(ByteSet::of(b'\n')),
            Node::Look(_) | Node::Around { .. } => Self::ASSERTION,
            Node::Special(special) if matches!(special.0, Special::Opaque) => Self::of(&special.1[0]),
            Node::BackReference { .. } | Node::Special(_) => Self { bytes: ByteSet::ALL, ..Self::ASSERTION },
            Node::Alternatives(branches) => branches.iter().map(Self::of).fold(Self::taking(ByteSet::EMPTY), Self::or),
            Node::Repeat { inner, min: 0, .. } => Self::of(inner).or(Self::EMPTY),
            _ => {
                let parts = node.children().iter();
                parts
                    .fold(Self::EMPTY, |first, part| if first.is_optional { first.then(Self::of(part)) } else { first })
            }
        }
    }

    pub fn or(self, other: Self) -> Self {
        Self {
            bytes: self.bytes | other.bytes,
            is_optional: self.is_optional || other.is_optional,
            is_conditional: self.is_conditional || other.is_conditional,
        }
    }

    pub fn then(self, next: Self) -> Self {
        if self.is_optional { Self { is_optional: next.is_optional, ..self.or(next) } } else { self }
    }

    /// The bytes before which it is worth trying.
    pub fn guard(self) -> Guard {
        Guard(if self.is_optional { ByteSet::ALL } else { self.bytes })
    }
}

/// A quick test of whether a part of a regex can match at a position.
#[derive(Clone, Copy, Debug)]
pub struct Guard(pub ByteSet);

impl Guard {
    #[inline]
    pub fn admits(&self, text: &[u8], at: usize) -> bool {
        text.get(at).is_none_or(|&byte| self.0.contains(byte))
    }
}
