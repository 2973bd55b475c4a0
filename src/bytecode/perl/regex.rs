//! Perl's functions on regexes.
//!
//! As in Perl, each operator keeps the groups of its own latest match. A register of each scope holds the number of the
//! operator that matched last there, which the rows call `last`. Every function that searches starts with three
//! arguments: the number of its [`MatchSite`], its pattern unless that is literal, and `last`, for an empty pattern.
//!
//! A `position` is the register of a variable's `pos`, or an alias of the cell that keeps it.

use std::sync::Arc;

use crate::pattern::{Modifiers, Pattern, Piece, Template, Translit};

super::functions! { RegexFunction:
    /// (.., subject, position) Whether it matches.
    Match "" 5 [Scalar, Scalar, Scalar, Scalar, Scalar] -> Scalar [SETS_GROUPS];
    /// The same, from the position on, which it moves.
    MatchNext "" 5 [Scalar, Scalar, Scalar, Scalar, Target] -> Scalar [SETS_GROUPS];
    /// (.., subject, position) The groups of the match, or 1 if it has none.
    MatchGroups "" 5 [Scalar, Scalar, Scalar, Scalar, Scalar] -> Counted [SETS_GROUPS];
    /// (.., subject, position) Every match from the position on, or its groups.
    MatchAll "" 5 [Scalar, Scalar, Scalar, Scalar, Target] -> Counted [SETS_GROUPS];
    /// (site) Takes over the groups that an instruction of awk's has just found.
    Adopt "" 1 [Scalar] -> Scalar [GROUPS];
    /// (.., subject, position, values) Replaces matches by the site's pieces, and counts them.
    Replace "" 5 [Scalar, Scalar, Scalar, Target, Scalar, List] -> Scalar [SETS_GROUPS];
    /// (.., subject, position, end of the previous match, edited text) Finds the next match, and adds the text before it.
    EditNext "" 7 [Scalar, Scalar, Scalar, Scalar, Scalar, Target, Target] -> Scalar [SETS_GROUPS];
    /// (subject, end of the last match, edited text) Adds the rest.
    EditRest "" 3 [Scalar, Scalar, Target] -> Scalar [];
    /// (.., subject, limit)
    Split "" 5 [Scalar, Scalar, Scalar, Scalar, Scalar] -> Counted [];
    /// `qr//`
    Quote "" 3 [Scalar, Scalar, Scalar] -> Scalar [];
    /// (number of the translation, subject)
    Translate "" 2 [Scalar, Target] -> Scalar [];
    CountListed "" 2 [Scalar, Scalar] -> Scalar [];

    /// (subject, position)
    Position "" 2 [Scalar, Scalar] -> Scalar [];
    SetPosition "" 3 [Scalar, Target, Scalar] -> Scalar [];

    /// (last, number)
    Group "" 2 [Scalar, Scalar] -> Scalar [GROUPS];
    /// (last, name)
    NamedGroup "" 2 [Scalar, Scalar] -> Scalar [GROUPS];
    /// `last`, if that match had the modifier `p`.
    IfPreserved "" 1 [Scalar] -> Scalar [GROUPS];
    /// `` $` ``
    Before "" 1 [Scalar] -> Scalar [GROUPS];
    /// `$'`
    After "" 1 [Scalar] -> Scalar [GROUPS];
    /// `$+`
    HighestGroup "" 1 [Scalar] -> Scalar [GROUPS];
    /// `$^N`
    LatestGroup "" 1 [Scalar] -> Scalar [GROUPS];
    /// `@-`
    Starts "" 1 [Scalar] -> Counted [GROUPS];
    /// `@+`
    Ends "" 1 [Scalar] -> Counted [GROUPS];
    /// `@{^CAPTURE}`
    Captures "" 1 [Scalar] -> Counted [GROUPS];
    /// `%+`
    Names "" 1 [Scalar] -> Counted [GROUPS];
    /// `%-`
    AllNames "" 1 [Scalar] -> Counted [GROUPS];
    /// (kept, fresh) Replaces an aggregate, unless `each` is part of the way through it.
    Renew "" 2 [Hash, Aggregate] -> Scalar [STATE];
    /// Stands for an assignment to any of those, which is an error.
    AssignGroup "" 0 [List] -> Scalar [];
}

/// One `m`, `s`, `qr` or `split`.
#[derive(Default)]
pub struct MatchSite {
    pub literal: Option<Arc<Pattern>>,
    pub modifiers: Modifiers,
    /// The program may read its groups.
    pub records: bool,
    /// It is under `use bytes`, where strings of characters are not supported.
    pub is_for_bytes: bool,
    /// `g`
    pub is_global: bool,
    /// `c`
    pub keeps_position: bool,
    /// It is not told of `pos`, so its pattern must not have `\G`.
    pub lacks_position: bool,
    /// `p`
    pub preserves: bool,
    /// The pattern of `split` is no `m//`, so a single space means any white space.
    pub may_split_words: bool,
    pub pieces: Vec<Piece>,
    /// The same as `pieces`.
    pub template: Template,
}

/// One `tr`.
pub struct Translation {
    /// There is none if a byte may become a character above 255.
    pub of_bytes: Option<Translit>,
    pub of_chars: Translit,
    /// As in [`MatchSite`].
    pub is_for_bytes: bool,
}
