//! The operands in `ARGV`, which are assignments and the names of files.

use std::io;

use super::Vm;
use super::files::Opened;
use crate::bytecode::Special;
use crate::error::{Result, quoted};
use crate::front::awk::syntax;
use crate::io::source::{self, Source, Stdin};
use crate::options::Mode;
use crate::value::{Array, Data, Key, Value};

/// The variable and the value of an operand or flag such as `a=b`.
pub fn parse_assignment(word: &[u8]) -> Option<(&str, Data)> {
    let equals = word.iter().position(|&byte| byte == b'=')?;
    let name = str::from_utf8(&word[..equals]).ok().filter(|name| syntax::is_variable_name(name))?;
    let text = &word[equals + 1..];
    let value = match text.strip_prefix(b"@/").and_then(|rest| rest.strip_suffix(b"/")) {
        Some(regex) => Data::Regex(regex.to_vec()),
        None => Data::Field(syntax::unescape(text)),
    };
    Some((name, value))
}

/// The first word at or after the index `first`, past any gap that the script has left.
fn word_from(words: &Array, first: usize) -> Option<(usize, &Value)> {
    let mut near = (first..=first + words.len()).filter_map(|index| Some((index, words.get(&Key::position(index))?)));
    if let Some(found) = near.next() {
        return Some(found);
    }
    let numbered = words.iter().filter_map(|(key, word)| Some((usize::try_from(key.as_integer()?).ok()?, word)));
    numbered.filter(|&(index, _)| index >= first).min_by_key(|&(index, _)| index)
}

impl<'a> Vm<'a> {
    /// Carries out assignments up to the next file, and opens that.
    pub(super) fn open_next_operand(&mut self) -> Result<Option<Opened<'a>>> {
        while let Some((operand, word)) = self.next_word()? {
            self.meter.budget.check(0)?;
            match parse_assignment(word.bytes()).filter(|_| !self.settings.operands_are_files && !self.is_sed()) {
                Some((name, value)) => {
                    self.warn_if_file(word.bytes())?;
                    self.assign(name, value.to_value())?
                }
                None if word.bytes().is_empty() && !self.is_sed() => {}
                None => return self.open(word.bytes(), operand).map(Some),
            }
        }
        if self.input.has_named_a_file {
            return Ok(None);
        }
        if let Some(data) = &self.settings.data {
            self.input.stdin = Stdin::given(io::Cursor::new(data.clone()));
        }
        self.open(b"-", 0).map(Some)
    }

    fn warn_if_file(&mut self, assignment: &[u8]) -> Result<()> {
        let may_look = self.options.mode == Mode::Dunlin && self.settings.allows_files;
        if !may_look || !source::path(assignment).metadata().is_ok_and(|file| !file.is_dir()) {
            return Ok(());
        }
        let (shown, as_path) = (quoted(assignment), quoted(&[b"./", assignment].concat()));
        self.warn(format_args!("warning: {shown} is an assignment; to read the file of that name, write {as_path}"))
    }

    fn next_word(&mut self) -> Result<Option<(usize, Value)>> {
        let (count, first) = (self.number(Special::Argc.reg())?, self.input.next_operand);
        let Some(words) = self.special(Special::Argv).as_array().filter(|_| self.input.fed.is_none()) else {
            return Ok(None);
        };
        let Some((index, word)) = word_from(words, first).filter(|&(index, _)| (index as f64) < count.trunc()) else {
            return Ok(None);
        };
        let word = self.conversions.string(word)?;
        self.input.next_operand = index + 1;
        Ok(Some((index, word)))
    }

    /// Without leave to open files, only the original operands may be read.
    pub(super) fn require_operand(&self, name: &[u8]) -> Result<()> {
        let given = || self.input.given_operands.get_or_init(|| self.settings.operands.iter().cloned().collect());
        if self.settings.allows_files || Source::is_stdin(name) || given().contains(name) {
            Ok(())
        } else {
            self.settings.require_files(name)
        }
    }

    /// A sandbox refuses a file that `BEGIN` has added to `ARGV`, even if it is never read.
    pub(super) fn check_added_operands(&self) -> Result<()> {
        let words = self.special(Special::Argv).as_array().filter(|_| self.options.sandbox);
        let operands = words.iter().flat_map(|words| words.iter()).filter(|(key, _)| key.as_integer() > Some(0));
        let mut files =
            operands.map(|(_, word)| word.bytes()).filter(|word| !word.is_empty() && parse_assignment(word).is_none());
        files.try_for_each(|name| self.require_operand(name))
    }
}
