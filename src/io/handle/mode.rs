//! What the arguments of Perl's `open` ask for.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Read,
    Write,
    Append,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target {
    File,
    Command,
    /// `>&`, which names another handle.
    Copy,
    /// `-` in the form with two arguments.
    Standard,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mode {
    pub target: Target,
    pub direction: Direction,
    /// `+`, which adds the other direction.
    pub goes_both_ways: bool,
}

impl Mode {
    pub const READ: Self = Self::new(Target::File, Direction::Read);

    pub const fn new(target: Target, direction: Direction) -> Self {
        Self { target, direction, goes_both_ways: false }
    }

    pub fn reads(self) -> bool {
        self.goes_both_ways || self.direction == Direction::Read
    }

    pub fn writes(self) -> bool {
        self.goes_both_ways || self.direction != Direction::Read
    }

    /// The mode with angle brackets that the text starts with, and what follows that.
    fn of_brackets(text: &[u8]) -> Option<(Self, &[u8])> {
        let (direction, rest) = match text.strip_prefix(b"+").unwrap_or(text) {
            [b'>', b'>', rest @ ..] => (Direction::Append, rest),
            [b'>', rest @ ..] => (Direction::Write, rest),
            [b'<', rest @ ..] => (Direction::Read, rest),
            _ => return None,
        };
        let (target, rest) = match rest {
            [b'&', b'=', rest @ ..] | [b'&', rest @ ..] => (Target::Copy, rest),
            _ => (Target::File, rest),
        };
        Some((Self { target, direction, goes_both_ways: text.starts_with(b"+") }, rest.trim_ascii()))
    }

    /// The second of three or more arguments: a mode and its layers.
    pub fn with_layers(text: &[u8]) -> Option<(Self, &[u8])> {
        let (mode, layers) = match text.trim_ascii() {
            [b'-', b'|', rest @ ..] => (Self::new(Target::Command, Direction::Read), rest.trim_ascii()),
            [b'|', b'-', rest @ ..] => (Self::new(Target::Command, Direction::Write), rest.trim_ascii()),
            text => Self::of_brackets(text)?,
        };
        matches!(layers, [] | [b':', ..]).then_some((mode, layers))
    }

    /// The second of two arguments: a mode and a name.
    pub fn with_name(text: &[u8]) -> (Self, &[u8]) {
        let (mode, name) = match text.trim_ascii() {
            text if let Some(found) = Self::of_brackets(text) => found,
            [b'|', rest @ ..] => (Self::new(Target::Command, Direction::Write), rest.trim_ascii()),
            [rest @ .., b'|'] => (Self::new(Target::Command, Direction::Read), rest.trim_ascii()),
            text => (Self::READ, text),
        };
        (
            if mode.target == Target::File && name == b"-" { Self { target: Target::Standard, ..mode } } else { mode },
            name,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_arguments_hold_a_mode_and_a_name() {
        for (text, target, direction, name) in [
            (" >> a b \n", Target::File, Direction::Append, "a b"),
            ("+a", Target::File, Direction::Read, "+a"),
            ("ls |", Target::Command, Direction::Read, "ls"),
            ("<ls|", Target::File, Direction::Read, "ls|"),
            (">&=2", Target::Copy, Direction::Write, "2"),
            (">-", Target::Standard, Direction::Write, "-"),
        ] {
            assert_eq!(Mode::with_name(text.as_bytes()), (Mode::new(target, direction), name.as_bytes()));
        }
        assert_eq!((Mode::with_layers(b"< :raw"), Mode::with_layers(b"<a")), (Some((Mode::READ, &b":raw"[..])), None));
    }
}
