//! The addresses and ranges that come before a command.

use super::cursor::Delimited;
use super::{Parser, RegexFlags};
use crate::error::{Error, Result};
use crate::front::sed::syntax::script::{Address, RangeEnd, Selector};
use crate::source::Span;

impl Parser<'_> {
    /// Refuses a selector that the command `letter` cannot have.
    pub(super) fn check_addresses(&self, letter: u8, selector: &Selector, is_negated: bool, span: Span) -> Result<()> {
        let takes_one = b"qQ".contains(&letter) || !self.is_gnu() && b"ailr=".contains(&letter);
        let problem = match selector {
            Selector::All => return Ok(()),
            _ if b":}#".contains(&letter) => format!("`{}` takes no address", char::from(letter)),
            Selector::Range(..) if takes_one => format!("`{}` takes only one address", char::from(letter)),
            Selector::One(Address::Line(0)) if letter == b'r' && !is_negated && self.is_gnu() => return Ok(()),
            Selector::Range(Address::Line(0), RangeEnd::At(Address::Matching(_))) if self.is_gnu() => return Ok(()),
            Selector::One(Address::Line(0)) | Selector::Range(Address::Line(0), _) => {
                "line 0 can be used only in `0,/regex/` and `0r`".to_owned()
            }
            _ => return Ok(()),
        };
        Err(Error::syntax(span, problem))
    }

    pub(super) fn selector(&mut self) -> Result<Selector> {
        let Some(start) = self.address()? else { return Ok(Selector::All) };
        self.cursor.peek_past_blanks();
        if !self.cursor.eat(b',') {
            return Ok(Selector::One(start));
        }
        let end = match self.cursor.peek_past_blanks() {
            Some(sign @ (b'+' | b'~')) if self.is_gnu() => {
                self.cursor.take();
                match self.cursor.number().unwrap_or(0) {
                    count @ 1.. if sign == b'~' => RangeEnd::AtMultipleOf(count),
                    count => RangeEnd::After(count),
                }
            }
            _ => RangeEnd::At(self.address()?.ok_or_else(|| self.cursor.error("an address is missing after `,`"))?),
        };
        Ok(Selector::Range(start, end))
    }

    fn address(&mut self) -> Result<Option<Address>> {
        if let Some(first) = self.cursor.number() {
            let has_step = self.cursor.peek_past_blanks() == Some(b'~') && self.is_gnu() && self.cursor.eat(b'~');
            let step = if has_step { self.cursor.number() } else { None };
            return Ok(Some(match step {
                Some(step @ 1..) => Address::Every { first, step },
                _ => Address::Line(first),
            }));
        }
        if self.cursor.eat(b'$') {
            return Ok(Some(Address::Last));
        }
        let start = self.cursor.at;
        if !self.cursor.eat(b'\\') && self.cursor.peek() != Some(b'/') {
            return Ok(None);
        }
        let delimiter = self.cursor.delimiter("the address")?;
        let source = self.cursor.delimited(delimiter, Delimited::Regex, "the address")?;
        let (span, mut flags) = (Span::new(start, self.cursor.at), RegexFlags::default());
        while let Some(flag @ (b'I' | b'M')) = self.cursor.peek_past_blanks().filter(|_| self.is_gnu()) {
            flags.ignore_case |= flag == b'I';
            flags.multi_line |= flag == b'M';
            self.cursor.take();
        }
        Ok(Some(Address::Matching(self.regex(&source, flags).map_err(|error| error.at(span))?)))
    }
}
