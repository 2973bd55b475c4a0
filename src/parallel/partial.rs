//! `--partial`: runs the rules on one part of the input, and writes their totals as a set of lines.
//!
//! `docs/scaling.md` gives the format, which must stay readable: `tests/cases/merging.toml` holds a sample of it.

use flate2::Crc;

use super::marks::Marks;
use super::wire::push_data;
use crate::analysis::Division;
use crate::bytecode::{Special, Update};
use crate::error::{Error, ErrorKind, Result};
use crate::io::output::Output;
use crate::passes::Plan;
use crate::source::Span;
use crate::value::{Data, Origin, Value};
use crate::vm::Vm;

pub(super) const SIGNATURE: &str = "dunlin-totals";
pub(super) const VERSION: &str = "1";

/// A program whose runs can be merged.
pub struct Totals<'p> {
    pub(super) division: &'p Division,
    /// The first line of each set, which tells this program from others.
    pub(super) heading: String,
}

fn refusal(cause: &str, span: Span) -> Error {
    let problem = format!("the results of this program cannot be merged, because of {cause}");
    let help = "the rules may only count, sum, push, append, assign and keep minima and maxima for END to read";
    let error = Error::new(ErrorKind::Syntax, problem).with_help(help);
    if span == Span::default() { error } else { error.at(span) }
}

impl<'p> Totals<'p> {
    /// `texts` are the program's sources.
    pub fn new<'t>(plan: &'p Plan, texts: impl Iterator<Item = &'t [u8]>) -> Result<Self> {
        let division = match plan {
            Plan::Parallel(division, _) if division.prints && !division.writes_files && !division.is_checked() => {
                return Err(refusal("output before END", Span::default()));
            }
            Plan::Parallel(division, _) => division,
            Plan::Sequential((cause, span)) => return Err(refusal(cause, *span)),
        };
        if let Some((cause, span)) = &division.unmergeable {
            return Err(refusal(cause, *span));
        }
        debug_assert!(!division.writes_files && !division.is_checked());
        let mut checksum = Crc::new();
        for text in texts {
            checksum.update(text.trim_ascii());
        }
        Ok(Self { division, heading: format!("{SIGNATURE} {VERSION} {:08x}{:08x}", checksum.sum(), checksum.amount()) })
    }

    /// The shared tables in which `END` could notice an element that was created by reading it.
    fn growing_tables(&self) -> impl Iterator<Item = &String> {
        self.division.shared.iter().filter(|(_, is_unnoticed)| !**is_unnoticed).map(|(name, _)| name)
    }

    /// Runs `BEGIN` and the rules, and writes the totals. What `BEGIN` prints or counts is left to the run that merges.
    pub fn run_partial<'a>(&self, vm: &mut Vm<'a>, run_rules: impl FnOnce(&mut Vm<'a>) -> Result<()>) -> Result<()> {
        let output = std::mem::replace(vm.main_output(), Output::new(Box::new(std::io::sink()), String::new()));
        let begun = vm.run_phase();
        *vm.main_output() = output;
        begun?;
        // A minimum or maximum comes to no harm from meeting its first value once in each run.
        let totals = &self.division.totals;
        let counted_once = totals.iter().filter(|(_, total)| !matches!(total.merged_by(), Some(Update::Keep { .. })));
        for (name, _) in counted_once {
            vm.core.clear_variable(name);
        }
        let (marks, [first_record, _]) = (Marks::new(&vm.core, self.division), vm.core.record_counts());
        marks.set(&mut vm.core);
        run_rules(vm)?;

        let mut set = SetWriter { vm, checksum: Crc::new() };
        set.line(self.heading.clone())?;
        set.input(first_record)?;
        for (name, total) in totals {
            let value = set.vm.variable(name)?.unwrap_or_default();
            set.totals(format!("total {name}"), &value, total.depth)?;
        }
        for (name, value) in marks.assigned(&set.vm.core) {
            set.totals(format!("last {name}"), &value, 0)?;
        }
        for name in self.growing_tables() {
            let table = set.vm.variable(name)?.unwrap_or_default();
            set.unset_elements(&format!("key {name}"), &Data::from_value(&table)?)?;
        }
        set.line(format!("end {:08x}", set.checksum.sum()))
    }
}

struct SetWriter<'w, 'v> {
    vm: &'w mut Vm<'v>,
    /// Of the lines so far.
    checksum: Crc,
}

/// `FILENAME` and `HEADER`
pub(super) fn input_names(vm: &Vm) -> [Value; 2] {
    [Special::Filename, Special::Header].map(|name| vm.core.special(name).clone())
}

fn with_words(mut line: String, data: &Data) -> String {
    push_data(data, &mut line);
    line
}

impl SetWriter<'_, '_> {
    fn line(&mut self, mut line: String) -> Result<()> {
        line.push('\n');
        self.checksum.update(line.as_bytes());
        self.vm.write(line.as_bytes())
    }

    /// What `END` can see of the input.
    fn input(&mut self, first_record: f64) -> Result<()> {
        let ([nr, fnr], [file, header]) = (self.vm.core.record_counts(), input_names(self.vm));
        let values = [Value::number(nr - first_record), Value::number(fnr), file, header, self.vm.last_record()?];
        let mut line = "input".to_owned();
        for value in &values {
            push_data(&Data::from_value(value)?, &mut line);
        }
        self.line(line)
    }

    /// Writes a line for each value that is `depth` keys below `value`.
    fn totals(&mut self, start: String, value: &Value, depth: usize) -> Result<()> {
        let Some(below) = depth.checked_sub(1) else { return self.line(with_words(start, &Data::from_value(value)?)) };
        let Some(array) = value.as_array() else { return Ok(()) };
        for (key, item) in array.iter() {
            let key = Data::Text(key.to_text(Origin::Program).bytes().to_vec());
            self.totals(with_words(start.clone(), &key), item, below)?;
        }
        Ok(())
    }

    /// Writes the keys of each element that reading may have created.
    fn unset_elements(&mut self, start: &str, table: &Data) -> Result<()> {
        let Data::Map(pairs) = table else { return Ok(()) };
        for (key, item) in pairs {
            let line = || with_words(start.to_owned(), &Data::Text(key.clone()));
            match item {
                Data::Map(inner) if !inner.is_empty() => self.unset_elements(&line(), item)?,
                Data::Map(_) | Data::Unset => self.line(line())?,
                _ => {}
            }
        }
        Ok(())
    }
}
