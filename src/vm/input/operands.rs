//! The operands in `ARGV`, which are assignments and the names of files.

use std::io;

use super::MainInput;
use super::files::Opened;
use crate::bytecode::Special;
use crate::error::{Result, quoted};
use crate::io::record::Record;
use crate::io::source;
use crate::io::source::{Source, Stdin};
use crate::value::{Array, Key, Value};
use crate::vm::{Core, Phase, Readers, Regexes, Specials, Writers};

/// The first word at or after the index `first`, past any gap that the script has left.
fn word_from(words: &Array, first: usize) -> Option<(usize, &Value)> {
    let mut near = (first..=first + words.len()).filter_map(|index| Some((index, words.get(&Key::position(index))?)));
    if let Some(found) = near.next() {
        return Some(found);
    }
    let numbered = words.iter().filter_map(|(key, word)| Some((usize::try_from(key.as_integer()?).ok()?, word)));
    numbered.filter(|&(index, _)| index >= first).min_by_key(|&(index, _)| index)
}

impl<'a> MainInput<'a> {
    /// Carries out assignments up to the next file, and opens that.
    pub fn open_next_operand(
        &mut self,
        core: &mut Core<'a>,
        regexes: &mut Regexes,
        record: &mut Record,
        readers: &mut Readers<'a>,
        writers: &mut Writers,
    ) -> Result<Option<Opened<'a>>> {
        while let Some((operand, word)) = self.next_word(core)? {
            core.allowance.budget.check(0)?;
            let parse = core.program.conventions.parse_assignment;
            match parse.filter(|_| !core.settings.operands_are_files).and_then(|parse| parse(word.bytes())) {
                Some((name, value)) => {
                    self.warn_if_file(core, writers, word.bytes())?;
                    Specials { core, input: self, record, regexes }.assign(name, value.to_value())?
                }
                None if word.bytes().is_empty() && parse.is_some() => {}
                None => {
                    self.require_operand(core, word.bytes())?;
                    self.has_named_a_file = true;
                    if !writers.refuses_operand(core, word.bytes())? {
                        return self.open(core, readers, writers, word.bytes(), operand).map(Some);
                    }
                }
            }
        }
        if self.has_named_a_file {
            return Ok(None);
        }
        if let Some(data) = &core.settings.data {
            self.stdin = Stdin::given(io::Cursor::new(data.clone()));
        }
        self.open(core, readers, writers, b"-", 0).map(Some)
    }

    fn warn_if_file(&self, core: &Core, writers: &mut Writers, assignment: &[u8]) -> Result<()> {
        let may_look = core.program.conventions.warns_of_hidden_file && core.settings.allows_files;
        if !may_look || !source::path(assignment).metadata().is_ok_and(|file| !file.is_dir()) {
            return Ok(());
        }
        let (shown, as_path) = (quoted(assignment), quoted(&[b"./", assignment].concat()));
        writers.warn(
            core,
            format_args!("warning: {shown} is an assignment; to read the file of that name, write {as_path}"),
        )
    }

    fn next_word(&mut self, core: &Core) -> Result<Option<(usize, Value)>> {
        let (count, first) = (core.number(Special::Argc.reg())?, self.next_operand);
        let Some(words) = core.special(Special::Argv).as_array().filter(|_| self.fed.is_none()) else {
            return Ok(None);
        };
        let Some((index, word)) = word_from(words, first).filter(|&(index, _)| (index as f64) < count.trunc()) else {
            return Ok(None);
        };
        let word = core.conversions.string(word)?;
        self.next_operand = index + 1;
        Ok(Some((index, word)))
    }

    /// Without leave to open files, only the original operands may be read.
    pub fn require_operand(&self, core: &Core, name: &[u8]) -> Result<()> {
        let given = || self.given_operands.get_or_init(|| core.settings.operands.iter().cloned().collect());
        if core.settings.allows_files || Source::is_stdin(name) || given().contains(name) {
            Ok(())
        } else {
            core.settings.require_files(name)
        }
    }

    /// A sandbox refuses a file that `BEGIN` has added to `ARGV`, even if it is never read.
    pub fn check_added_operands(&self, core: &Core) -> Result<()> {
        let words = core.special(Special::Argv).as_array().filter(|_| core.options.sandbox);
        let operands = words.iter().flat_map(|words| words.iter()).filter(|(key, _)| key.as_integer() > Some(0));
        let assigns = |word| core.program.conventions.parse_assignment.and_then(|parse| parse(word)).is_some();
        let mut files = operands.map(|(_, word)| word.bytes()).filter(|word| !word.is_empty() && !assigns(word));
        files.try_for_each(|name| self.require_operand(core, name))
    }

    /// The words of `ARGV` that are still to come, if the rules are about to start on them.
    pub fn remaining_operands(&self, core: &Core) -> Option<Vec<Vec<u8>>> {
        let is_before_input = core.phase == Phase::Records && core.program.entries.records.is_some() && !self.is_open();
        let words = core.special(Special::Argv).as_array().filter(|_| is_before_input)?;
        let positions = self.next_operand..core.number(Special::Argc.reg()).ok()? as usize;
        positions
            .map(|position| {
                words.get(&Key::position(position)).filter(|word| word.is_text()).map(|word| word.bytes().to_vec())
            })
            .collect()
    }

    /// Moves past an operand that a worker has dealt with.
    pub fn pass_operand(&mut self) {
        self.next_operand += 1;
    }
}
