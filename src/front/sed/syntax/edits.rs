//! The commands `s` and `y`, which take two texts between delimiters.

use super::cursor::{Delimited, unescape};
use super::{Parser, RegexFlags};
use crate::error::Result;
use crate::front::sed::syntax::script::{Moment, Regex, Substitution};
use crate::pattern::{Edit, EmptyRule, Template, Translit};

/// What follows the last delimiter of `s`.
#[derive(Default)]
struct Flags {
    regex: RegexFlags,
    first: Option<usize>,
    global: bool,
    runs: bool,
    prints: Option<Moment>,
    file: Option<Vec<u8>>,
}

impl Parser<'_> {
    pub(super) fn translation(&mut self) -> Result<Translit> {
        let delimiter = self.cursor.delimiter("`y`")?;
        let mut list = || unescape(&self.cursor.delimited(delimiter, Delimited::Replacement, "`y`")?);
        Translit::sed(&list()?, &list()?, self.options.charset)
    }

    /// `last_regex` is what the empty regex stands for, if that is known before the run.
    pub(super) fn substitution(&mut self, last_regex: Regex) -> Result<Substitution> {
        let delimiter = self.cursor.delimiter("`s`")?;
        let source = self.cursor.delimited(delimiter, Delimited::Regex, "`s`")?;
        let text = self.cursor.delimited(delimiter, Delimited::Replacement, "`s`")?;
        let Flags { regex, first, global, runs, prints, file } = self.flags()?;
        let regex = self.regex(&source, regex)?.or(last_regex);
        let template = Template::sed(&text, regex.as_deref(), self.options.charset)?;
        let edit = Edit { first: first.unwrap_or(1), global, empty: EmptyRule::Posix };
        Ok(Substitution { regex, template, edit, runs, prints, file })
    }

    fn flags(&mut self) -> Result<Flags> {
        let mut flags = Flags::default();
        loop {
            match self.cursor.peek_past_blanks() {
                None | Some(b'\n' | b';' | b'}' | b'#') => return Ok(flags),
                Some(b'\r') if self.cursor.rest().starts_with(b"\r\n") => return Ok(flags),
                Some(b'0'..=b'9') if flags.first.is_some() => {
                    return Err(self.cursor.error("`s` takes only one number"));
                }
                Some(b'0'..=b'9') => flags.first = Some(self.occurrence()?),
                Some(b'w') => {
                    self.cursor.take();
                    flags.file = Some(self.file_name()?);
                }
                Some(letter) => {
                    self.set_flag(letter, &mut flags)?;
                    self.cursor.take();
                }
            }
        }
    }

    fn occurrence(&mut self) -> Result<usize> {
        let zero = self.cursor.error("`s` counts matches from 1");
        let number = self.cursor.number().filter(|&number| number > 0).ok_or(zero)?;
        Ok(number.try_into().unwrap_or(usize::MAX))
    }

    fn set_flag(&self, letter: u8, flags: &mut Flags) -> Result<()> {
        match letter {
            b'g' if !flags.global => flags.global = true,
            b'p' if flags.prints.is_none() => {
                flags.prints = Some(if flags.runs { Moment::AfterRunning } else { Moment::BeforeRunning });
            }
            b'g' | b'p' => {
                return Err(self.cursor.error(format!("`s` has the flag {} twice", self.cursor.shown_char())));
            }
            b'e' if self.is_gnu() => {
                self.refuse_in_sandbox()?;
                flags.runs = true;
            }
            b'i' | b'I' if self.is_gnu() => flags.regex.ignore_case = true,
            b'm' | b'M' if self.is_gnu() => flags.regex.multi_line = true,
            _ => {
                let help =
                    "a delimiter inside the regex or the text needs a backslash, or choose another, as in `s|a/b|c|`";
                let problem = format!("{} is not a flag of `s`", self.cursor.shown_char());
                return Err(self.cursor.error(problem).with_help(help));
            }
        }
        Ok(())
    }
}
