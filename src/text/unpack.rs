//! Fixed-width pieces of text, by the part of Perl's `unpack` templates that suits text: `A a x @ H` and groups.

use super::Charset;
use super::number::{HEX_DIGITS, take_count};
use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::limits::{MAX_LIST_ITEMS, MAX_NESTING};

/// Calls `each` with every piece of `text` that `template` describes. Counts are of characters, but `H` reads bytes.
pub fn unpack(
    mut template: &[u8],
    text: &[u8],
    charset: Charset,
    budget: &Budget,
    each: impl FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let group = parse_group(&mut template, 0)?;
    // ASCII needs no walk to find a character.
    let charset = if text.is_ascii() { Charset::Bytes } else { charset };
    let mut cutter = Cutter { rest: text, charset, budget, each, steps_left: MAX_LIST_ITEMS };
    cutter.spend(group.steps)?;
    cutter.run(&group)
}

#[derive(Default)]
struct Group {
    items: Vec<Item>,
    /// The work of one pass, apart from groups under `*`. Knowing it lets a silly count be refused before it runs.
    steps: usize,
}

struct Item {
    action: Action,
    /// `None` is `*`.
    count: Option<usize>,
}

enum Action {
    Trimmed,
    Exact,
    Skip,
    MoveTo,
    Hex,
    Repeat(Group),
}

fn parse_group(template: &mut &[u8], depth: usize) -> Result<Group> {
    let mut group = Group::default();
    while let Some(action) = parse_action(template, depth)? {
        let count = parse_count(template)?;
        let steps = match (&action, count) {
            (Action::Repeat(inner), Some(count)) => inner.steps.max(1).saturating_mul(count.max(1)),
            _ => 1,
        };
        group.steps = group.steps.saturating_add(steps);
        group.items.push(Item { action, count });
    }
    Ok(group)
}

/// The next action, or `None` at the end of the group.
fn parse_action(template: &mut &[u8], depth: usize) -> Result<Option<Action>> {
    loop {
        let letter = &template[..Charset::Utf8.char_len(template)];
        *template = &template[letter.len()..];
        let action = match letter {
            b"A" => Action::Trimmed,
            b"a" => Action::Exact,
            b"x" => Action::Skip,
            b"@" => Action::MoveTo,
            b"H" => Action::Hex,
            b"(" if depth == MAX_NESTING => return Err(Error::limit("unpack: the template is nested too deeply")),
            b"(" => Action::Repeat(parse_group(template, depth + 1)?),
            b")" if depth > 0 => return Ok(None),
            b"" if depth == 0 => return Ok(None),
            b"" | b")" => return Err(Error::runtime("unpack: the template's parentheses do not match")),
            b"#" => {
                *template = &template[memchr::memchr(b'\n', template).unwrap_or(template.len())..];
                continue;
            }
            [b' ' | b'\t'..=b'\r' | b','] => continue,
            _ => {
                let message = format!("unpack: `{}` means nothing in a template", String::from_utf8_lossy(letter));
                return Err(Error::runtime(message).with_help("use A, a, x, @, H or ( ), each with a count or `*`"));
            }
        };
        return Ok(Some(action));
    }
}

fn parse_count(template: &mut &[u8]) -> Result<Option<usize>> {
    match *template {
        [b'*', rest @ ..] => {
            *template = rest;
            Ok(None)
        }
        [b'[', rest @ ..] => {
            *template = rest;
            let count = take_count(template).filter(|_| template.split_off_first() == Some(&b']'));
            count.map(Some).ok_or_else(|| Error::runtime("unpack: `[` in a template needs a count and a `]`"))
        }
        _ => Ok(take_count(template).or(Some(1))),
    }
}

struct Cutter<'a, F> {
    rest: &'a [u8],
    charset: Charset,
    budget: &'a Budget,
    each: F,
    steps_left: usize,
}

impl<'a, F: FnMut(&[u8]) -> Result<()>> Cutter<'a, F> {
    fn run(&mut self, group: &Group) -> Result<()> {
        // `@` counts from the start of the innermost group.
        let origin = self.rest;
        for Item { action, count } in &group.items {
            self.budget.check(0)?;
            match (action, *count) {
                (Action::Trimmed | Action::Exact, count) => {
                    let piece = self.take(count);
                    let trim = matches!(action, Action::Trimmed);
                    (self.each)(if trim { trim_padding(piece, self.charset) } else { piece })?;
                }
                (Action::Skip, count) => self.skip('x', count)?,
                (Action::MoveTo, count) => {
                    self.rest = origin;
                    self.skip('@', count)?;
                }
                (Action::Hex, count) => self.hex(count.unwrap_or(usize::MAX))?,
                (Action::Repeat(inner), Some(count)) => (0..count).try_for_each(|_| self.run(inner))?,
                (Action::Repeat(inner), None) => self.run_to_end(inner)?,
            }
        }
        Ok(())
    }

    fn run_to_end(&mut self, group: &Group) -> Result<()> {
        while let before @ 1.. = self.rest.len() {
            self.spend(group.steps)?;
            self.run(group)?;
            if self.rest.len() == before {
                return Err(Error::runtime("unpack: a group under `*` reads nothing, so it would never end"));
            }
        }
        Ok(())
    }

    fn spend(&mut self, steps: usize) -> Result<()> {
        let too_many = || Error::limit(format!("unpack: the template asks for more than {MAX_LIST_ITEMS} pieces"));
        self.steps_left = self.steps_left.checked_sub(steps).ok_or_else(too_many)?;
        Ok(())
    }

    fn take(&mut self, chars: Option<usize>) -> &'a [u8] {
        let (piece, rest) = self.rest.split_at(self.charset.char_offset(self.rest, chars.unwrap_or(usize::MAX)));
        self.rest = rest;
        piece
    }

    fn skip(&mut self, letter: char, chars: Option<usize>) -> Result<()> {
        let skipped = self.take(chars);
        match chars {
            Some(chars) if self.charset.char_count(skipped) < chars => {
                Err(Error::runtime(format!("unpack: `{letter}{chars}` goes past the end of the text")))
            }
            _ => Ok(()),
        }
    }

    fn hex(&mut self, digits: usize) -> Result<()> {
        let (bytes, rest) = self.rest.split_at(digits.div_ceil(2).min(self.rest.len()));
        self.rest = rest;
        let halves = bytes.iter().flat_map(|byte| [byte >> 4, byte & 0xf]).take(digits);
        (self.each)(&halves.map(|half| HEX_DIGITS[usize::from(half)]).collect::<Vec<u8>>())
    }
}

/// Takes white space and NUL off the end.
fn trim_padding(piece: &[u8], charset: Charset) -> &[u8] {
    let padding = match charset {
        Charset::Bytes => piece.iter().rev().take_while(|byte| matches!(byte, 0 | b' ' | b'\t'..=b'\r')).count(),
        Charset::Utf8 => {
            let end = piece.utf8_chunks().last().filter(|end| end.invalid().is_empty()).map_or("", |end| end.valid());
            end.len() - end.trim_end_matches(|c: char| c == '\0' || c.is_whitespace()).len()
        }
    };
    &piece[..piece.len() - padding]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pieces(template: &str, text: &str) -> Result<String> {
        let mut all = String::new();
        let mut show = |piece: &[u8]| all += &format!("[{}]", String::from_utf8_lossy(piece));
        unpack(template.as_bytes(), text.as_bytes(), Charset::Utf8, &Budget::new(Default::default()), |piece| {
            show(piece);
            Ok(())
        })?;
        Ok(all)
    }

    #[test]
    fn templates_cut_as_in_perl() {
        let cases = [
            ("A3 a3 A2", "a \0b  ", "[a][b  ][]"),
            ("A2 x A*", "é€-ü\u{2003}", "[é€][ü]"),
            ("(A2 A2)*", "abcdef", "[ab][cd][ef][]"),
            ("(A2)3 (A)0", "ab", "[ab][][]"),
            ("(A1 @0 A2)2", "abcdef", "[a][ab][c][cd]"),
            ("@2 A @* A", "abcdef", "[c][]"),
            ("H3 A H*", "abcde", "[616][c][6465]"),
            ("A[2],A # rest\na", "abcd", "[ab][c][d]"),
        ];
        for (template, text, expected) in cases {
            assert_eq!(pieces(template, text).unwrap(), expected, "{template}");
        }
    }

    #[test]
    fn bad_templates_are_refused() {
        let cases = [
            ("x9", "past the end"),
            ("@4", "past the end"),
            ("N", "`N` means nothing"),
            ("(A", "do not match"),
            ("A)", "do not match"),
            ("A[", "needs a count"),
            ("(a0)*", "never end"),
            ("((()9999)9999)9999", "more than"),
            (&"(".repeat(100_000), "too deeply"),
        ];
        for (template, expected) in cases {
            assert!(pieces(template, "abc").unwrap_err().message().contains(expected), "{template}");
        }
    }
}
