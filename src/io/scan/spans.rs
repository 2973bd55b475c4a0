//! What a scan of a record with names gives: the places of its members, or the place of its fault.

use std::ops::Range;

/// The places in the record of a member's name, without any quotes, and of its value as it is spelled.
#[derive(Clone, Debug, PartialEq)]
pub struct Span {
    pub name: Range<usize>,
    pub value: Range<usize>,
}

bitflags::bitflags! {
    /// What a scan has seen in passing, which spares the usual record a second look.
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub struct Marks: u8 {
        /// Some text is not spelled as it is meant: it has escapes, or is wrapped.
        const ENCODED = 1;
        const ENCODED_NAMES = 1 << 1;
        /// There is white space between tokens.
        const SPACED = 1 << 2;
        /// There may be bytes beyond ASCII, which should be UTF-8.
        const BEYOND_ASCII = 1 << 3;
        /// The record is one value without a name.
        const NAMELESS = 1 << 4;
        /// Some of its lines are comments. It must be scanned again without them.
        const COMMENTED = 1 << 5;
    }
}

#[derive(Debug, Default, PartialEq)]
pub struct Spans {
    pub members: Vec<Span>,
    pub marks: Marks,
}

impl Spans {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.members.clear();
        self.marks = Marks::empty();
    }
}

/// Why a record does not parse.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fault {
    /// The offset in the record. At its end, more text might mend it.
    pub at: usize,
    pub cause: &'static str,
}
