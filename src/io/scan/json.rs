//! Checks a JSON value against RFC 8259, and notes the places of its members or items. It builds nothing.
//!
//! The tokens are taken one by one, since their order is easy to predict. The lengths of strings and numbers are not,
//! so those are found by masks.

use super::equal::Equal;
use super::{CHUNK, Fault, Marks, Padded, Span, Spans};
use crate::limits::MAX_DATA_DEPTH;

const _: () = assert!(MAX_DATA_DEPTH == 512, "a message names it");

type Scanned = Result<usize, Fault>;

#[inline(always)]
fn fail<T>(at: usize, cause: &'static str) -> Result<T, Fault> {
    std::hint::cold_path();
    Err(Fault { at, cause })
}

/// Each method takes the offset at which something starts, and gives that of its end.
pub struct Walk<'t, E> {
    equal: E,
    text: Padded<'t>,
    /// A line feed is white space, and not the end of the text.
    spans_lines: bool,
    /// For the chunk at `base`, the bytes at which the plain part of a string stops.
    stops: u64,
    base: usize,
    high_bytes: u64,
    marks: Marks,
}

impl<'t, E: Equal> Walk<'t, E> {
    #[inline(always)]
    pub fn scan(equal: E, text: Padded<'t>, spans_lines: bool, out: &mut Spans) -> Scanned {
        let mut walk = Self { equal, text, spans_lines, stops: 0, base: 0, high_bytes: 0, marks: Marks::empty() };
        walk.load(0);
        out.members.clear();
        let end = walk.outermost(&mut out.members)?;
        walk.marks.set(Marks::BEYOND_ASCII, walk.high_bytes != 0);
        out.marks = walk.marks;
        Ok(end)
    }

    #[inline(always)]
    fn load(&mut self, base: usize) {
        let mut tail;
        let chunk = match self.text.text()[base..].first_chunk() {
            Some(chunk) => chunk,
            None => {
                // The zeros stop a string.
                tail = [0; CHUNK];
                tail[..self.text.len - base].copy_from_slice(&self.text.text()[base..]);
                &tail
            }
        };
        self.stops = self.equal.any_of(chunk, *b"\"\\") | self.equal.below(chunk, b' ');
        self.high_bytes |= !self.equal.below(chunk, 0x80);
        self.base = base;
    }

    /// Zero past the end, which starts no token.
    #[inline(always)]
    fn byte(&self, at: usize) -> u8 {
        match self.text.text().get(at) {
            Some(&byte) => byte,
            None => 0,
        }
    }

    /// The first byte of the next token, which `at` moves to.
    #[inline(always)]
    fn token(&mut self, at: &mut usize) -> u8 {
        loop {
            let byte = self.byte(*at);
            if byte > b' ' || !(matches!(byte, b' ' | b'\t' | b'\r') || byte == b'\n' && self.spans_lines) {
                return byte;
            }
            self.marks |= Marks::SPACED;
            *at += 1;
        }
    }

    /// Whether the next token is `wanted`, which is usually the next byte.
    #[inline(always)]
    fn sees(&mut self, wanted: u8, at: &mut usize) -> bool {
        self.byte(*at) == wanted || self.token(at) == wanted
    }

    #[inline(always)]
    fn string(&mut self, quote: usize, if_escaped: Marks) -> Scanned {
        let mut at = quote + 1;
        loop {
            let offset = at - self.base;
            let ahead = if offset < CHUNK { self.stops >> offset } else { 0 };
            if ahead == 0 {
                at = at.max(self.base + CHUNK);
                self.load(at);
                continue;
            }
            at += ahead.trailing_zeros() as usize;
            match self.byte(at) {
                b'"' => return Ok(at + 1),
                b'\\' => at = self.escape(at + 1)?,
                _ if at == self.text.len => return fail(at, "a string never closes"),
                b'\n' | b'\r' => return fail(at, "a string does not close on its line"),
                _ => return fail(at, "a control character stands in a string"),
            }
            self.marks |= if_escaped;
        }
    }

    #[inline(always)]
    fn escape(&self, letter: usize) -> Scanned {
        match self.byte(letter) {
            b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't' => Ok(letter + 1),
            b'u' => match (letter + 1..letter + 5).find(|&at| !self.byte(at).is_ascii_hexdigit()) {
                Some(at) => fail(at, "`\\u` needs four hexadecimal digits"),
                None => Ok(letter + 5),
            },
            _ => fail(letter, "a backslash starts no escape"),
        }
    }

    /// One or more.
    #[inline(always)]
    fn digits(&self, start: usize) -> Scanned {
        const EACH: u64 = u64::MAX / 0xFF;
        let mut at = start;
        loop {
            let Some(&word) = self.text.text()[at..].first_chunk() else {
                at += self.text.text()[at..].iter().take_while(|byte| byte.is_ascii_digit()).count();
                break;
            };
            let values = u64::from_le_bytes(word) ^ (EACH * 0x30);
            let others = (((values & (EACH * 0x7F)) + EACH * 0x76) | values) & (EACH * 0x80);
            at += others.trailing_zeros() as usize / 8;
            if others != 0 {
                break;
            }
        }
        if at == start { fail(at, "expected a digit") } else { Ok(at) }
    }

    #[inline(always)]
    fn number(&self, mut at: usize) -> Scanned {
        at += usize::from(self.byte(at) == b'-');
        let mut end = self.digits(at)?;
        if self.byte(at) == b'0' && end > at + 1 {
            return fail(at, "a number starts with a zero");
        }
        if self.byte(end) == b'.' {
            end = self.digits(end + 1)?;
        }
        if self.byte(end) | 0x20 == b'e' {
            end = self.digits(end + 1 + usize::from(matches!(self.byte(end + 1), b'+' | b'-')))?;
        }
        Ok(end)
    }

    #[inline(always)]
    fn word(&self, at: usize, word: &[u8]) -> Scanned {
        let rest = &self.text.text()[at..];
        if rest.starts_with(word) {
            return Ok(at + word.len());
        }
        fail(if word.starts_with(rest) { self.text.len } else { at }, "expected a value")
    }

    #[inline(always)]
    fn scalar(&mut self, first: u8, at: usize) -> Scanned {
        if first == b'"' {
            return self.string(at, Marks::ENCODED);
        } else if first.is_ascii_digit() || first == b'-' {
            return self.number(at);
        }
        match first {
            b't' => self.word(at, b"true"),
            b'f' => self.word(at, b"false"),
            _ => self.word(at, b"null"),
        }
    }

    /// Moves `at` past a name and its colon.
    #[inline(always)]
    fn name(&mut self, at: &mut usize) -> Result<std::ops::Range<usize>, Fault> {
        if !self.sees(b'"', at) {
            return fail(*at, "expected a name in double quotes");
        }
        let start = *at + 1;
        *at = self.string(*at, Marks::ENCODED_NAMES)?;
        let name = start..*at - 1;
        if !self.sees(b':', at) {
            return fail(*at, "expected `:`");
        }
        *at += 1;
        Ok(name)
    }

    /// Moves `at` past a comma and says so, or else past the closing bracket.
    #[inline(always)]
    fn goes_on(&mut self, is_object: bool, at: &mut usize) -> Result<bool, Fault> {
        let token = self.token(at);
        if token != b',' && token != if is_object { b'}' } else { b']' } {
            return fail(*at, if is_object { "expected `,` or `}`" } else { "expected `,` or `]`" });
        }
        *at += 1;
        Ok(token == b',')
    }

    /// A list or an object inside the outermost one.
    #[inline(always)]
    fn inner(&mut self, mut at: usize) -> Scanned {
        // A bit for each open level, which says if it is an object. The innermost is the lowest.
        let (mut levels, mut outer_levels, mut depth) = (0u64, [0; MAX_DATA_DEPTH / 64], 0);
        loop {
            let first = self.token(&mut at);
            let mut has_member = first | 0x20 == b'{';
            if has_member {
                if depth + 1 == MAX_DATA_DEPTH {
                    return fail(at, "arrays nest more than 512 deep");
                }
                at += 1;
                has_member = self.token(&mut at) != first + 2;
                at += usize::from(!has_member);
            } else {
                at = self.scalar(first, at)?;
            }
            if has_member {
                if depth % 64 == 0 {
                    outer_levels[depth / 64] = levels;
                }
                (levels, depth) = (levels << 1 | u64::from(first == b'{'), depth + 1);
            } else {
                while depth > 0 && !self.goes_on(levels & 1 == 1, &mut at)? {
                    depth -= 1;
                    levels = if depth % 64 == 0 { outer_levels[depth / 64] } else { levels >> 1 };
                }
                if depth == 0 {
                    return Ok(at);
                }
            }
            if levels & 1 == 1 {
                self.name(&mut at)?;
            }
        }
    }

    #[inline(always)]
    fn outermost(&mut self, out: &mut Vec<Span>) -> Scanned {
        let first = self.byte(0);
        if first | 0x20 != b'{' {
            return self.scalar(first, 0);
        }
        let (is_object, mut at) = (first == b'{', 1);
        // In ASCII, each closing bracket is two after its opening one.
        if self.token(&mut at) == first + 2 {
            return Ok(at + 1);
        }
        loop {
            let name = if is_object { self.name(&mut at)? } else { 0..0 };
            let (first, start) = (self.token(&mut at), at);
            at = if first | 0x20 == b'{' { self.inner(at)? } else { self.scalar(first, at)? };
            out.push(Span { name, value: start..at });
            if !self.goes_on(is_object, &mut at)? {
                return Ok(at);
            }
        }
    }
}
