//! Reads a format. What is no valid directive is plain text.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::text::number::take_count;

pub struct Format {
    /// Each directive, after the bytes of the format that come before it.
    pub pieces: Vec<(Range<usize>, Directive)>,
    pub tail: usize,
}

/// Where a value comes from.
#[derive(Clone, Copy, Default)]
pub enum Source {
    #[default]
    Next,
    At(usize),
}

#[derive(Clone, Copy, Default)]
pub struct Style {
    pub width: usize,
    pub precision: Option<usize>,
    pub is_left: bool,
    pub has_zeros: bool,
    pub is_alternate: bool,
    pub positive_sign: Option<u8>,
}

#[derive(Default)]
pub struct Directive {
    pub letter: u8,
    pub style: Style,
    pub value: Source,
    pub width: Option<Source>,
    pub precision: Option<Source>,
    pub is_vector: bool,
    pub joint: Option<Source>,
    /// How many of an integer's 64 bits `h` or `hh` drops.
    pub dropped_bits: u32,
}

pub fn overflow() -> Error {
    Error::runtime("Integer overflow in format string for sprintf")
}

impl Format {
    pub fn parse(text: &[u8]) -> Result<Self> {
        let (mut pieces, mut tail, mut at) = (Vec::new(), 0, 0);
        while let Some(percent) = memchr::memchr(b'%', &text[at..]).map(|offset| at + offset) {
            at = percent + 1;
            let mut reader = Reader { rest: &text[at..], has_overflowed: false };
            let directive = reader.directive();
            if reader.has_overflowed {
                return Err(overflow());
            }
            let Some(directive) = directive else { continue };
            if let letter @ (b'n' | b'p') = directive.letter {
                return Err(Error::unsupported(format_args!("`%{}` in a format", char::from(letter))));
            }
            pieces.push((tail..percent, directive));
            at = text.len() - reader.rest.len();
            tail = at;
        }
        Ok(Self { pieces, tail })
    }
}

struct Reader<'t> {
    rest: &'t [u8],
    has_overflowed: bool,
}

impl Reader<'_> {
    fn take(&mut self, wanted: &[u8]) -> bool {
        self.rest.strip_prefix(wanted).map(|rest| self.rest = rest).is_some()
    }

    /// A number that does not start with 0.
    fn count(&mut self) -> Option<usize> {
        let count = self.rest.first().filter(|&&first| first != b'0').and_then(|_| take_count(&mut self.rest))?;
        self.has_overflowed |= count > usize::MAX / 4;
        Some(count)
    }

    /// What follows a `*`.
    fn source(&mut self) -> Option<Source> {
        self.count().map_or(Some(Source::Next), |index| self.take(b"$").then(|| Source::At(index - 1)))
    }

    fn directive(&mut self) -> Option<Directive> {
        let mut directive = Directive::default();
        match self.count() {
            Some(width) if !self.take(b"$") => directive.style.width = width,
            index => {
                directive.value = index.map_or(Source::Next, |index| Source::At(index - 1));
                self.flags(&mut directive.style);
                self.vector_and_width(&mut directive)?;
            }
        }
        if self.take(b".*") {
            directive.precision = Some(self.source()?);
        } else if self.take(b".") {
            while self.take(b"0") {}
            directive.style.precision = Some(self.count().unwrap_or(0));
        }
        let size =
            ["hh", "ll", "h", "l", "q", "L", "V", "j", "t", "z"].into_iter().find(|size| self.take(size.as_bytes()));
        directive.letter = *self.rest.split_off_first()?;
        directive.dropped_bits = match size {
            _ if b"DUO".contains(&directive.letter) => 0,
            Some("hh") => 56,
            Some("h") => 48,
            _ => 0,
        };
        let is_valid = match directive.letter {
            b'd' | b'i' | b'u' | b'o' | b'x' | b'X' | b'b' | b'B' | b'D' | b'U' | b'O' => true,
            _ if directive.is_vector => false,
            b'e' | b'E' | b'f' | b'F' | b'g' | b'G' | b'a' | b'A' => {
                !matches!(size, Some("hh" | "h" | "j" | "t" | "z"))
            }
            letter => b"%csnp".contains(&letter),
        };
        is_valid.then_some(directive)
    }

    fn flags(&mut self, style: &mut Style) {
        while let [flag, rest @ ..] = self.rest {
            match flag {
                b'-' => style.is_left = true,
                b'0' => style.has_zeros = true,
                b'#' => style.is_alternate = true,
                b'+' | b' ' => style.positive_sign = style.positive_sign.max(Some(*flag)),
                _ => return,
            }
            self.rest = rest;
        }
    }

    fn vector_and_width(&mut self, directive: &mut Directive) -> Option<()> {
        loop {
            let star = if self.take(b"*") { Some(self.source()?) } else { None };
            if !directive.is_vector && self.take(b"v") {
                (directive.is_vector, directive.joint) = (true, star);
                continue;
            }
            directive.width = star;
            if star.is_none() {
                while self.take(b"0") {
                    directive.style.has_zeros = true;
                }
                directive.style.width = self.count().unwrap_or(0);
            }
            return Some(());
        }
    }
}
