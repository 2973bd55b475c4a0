//! `--merge`: reads the sets of totals that `--partial` wrote, adds them up in order, and runs `END`.

use flate2::Crc;

use super::partial::{SIGNATURE, Totals, VERSION, input_names};
use super::replay::merge_total;
use super::wire::take_all;
use crate::bytecode::{Guard, Special, Update};
use crate::error::{Error, ErrorKind, Result};
use crate::value::{Data, Value};
use crate::vm::Vm;

impl Totals<'_> {
    /// Runs `BEGIN`, adds up every set of totals in the input, and runs `END`.
    pub fn run_merge(&self, vm: &mut Vm) -> Result<()> {
        vm.run_phase()?;
        if vm.is_at_rules() {
            let mut merging =
                Merging { totals: self, place: Place::Between, checksum: Crc::new(), seen: Seen::new(vm) };
            vm.each_raw_line(|vm, line| match line {
                Some(line) => merging.take_line(vm, line),
                None => merging.end_file(vm),
            })?;
            merging.seen.show(vm)?;
        }
        vm.run()?;
        Ok(())
    }
}

fn refusal(problem: &str) -> Error {
    Error::new(ErrorKind::Io, format!("the totals {problem}"))
}

fn malformed() -> Error {
    refusal("are cut short or damaged")
}

/// What `END` is to see of the input.
struct Seen {
    /// `NR` and `FNR`
    counts: [f64; 2],
    /// `FILENAME` and `HEADER`
    names: [Value; 2],
    record: Option<Value>,
}

impl Seen {
    fn new(vm: &Vm) -> Self {
        Self { counts: vm.core.record_counts(), names: input_names(vm), record: None }
    }

    /// Takes in an `input` line, and gives the part that its set plays.
    fn add(&mut self, words: &[Data]) -> Option<Share> {
        let [Data::Number(count), Data::Number(in_file), file, header, record] = words else { return None };
        let (Data::Text(record) | Data::Field(record)) = record else { return None };
        let ([nr, fnr], file) = (self.counts, file.to_value());
        let continues_file = count == in_file && file.bytes() == self.names[0].bytes();
        self.counts = [nr + count, if continues_file { fnr + count } else { *in_file }];
        self.names[0] = file;
        if *header != Data::List(Vec::new()) {
            self.names[1] = header.to_value();
        }
        if *count == 0.0 {
            return Some(Share::Empty);
        }
        Some(if self.record.replace(Value::input(record)).is_none() { Share::First } else { Share::Later })
    }

    fn show(self, vm: &mut Vm) -> Result<()> {
        let [nr, fnr] = self.counts;
        let [file, header] = self.names;
        vm.core.set_special(Special::Filename, file);
        vm.input.set_header(&mut vm.core, header);
        vm.set_last_record(nr, self.record.unwrap_or(Value::EMPTY));
        vm.set_variable(Special::Fnr.name(), Value::number(fnr))
    }
}

/// Which records of the whole input a set is for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Share {
    Empty,
    First,
    Later,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Between,
    AfterHeading,
    Inside(Share),
}

struct Merging<'t> {
    totals: &'t Totals<'t>,
    place: Place,
    /// Of the present set's lines so far.
    checksum: Crc,
    seen: Seen,
}

impl Merging<'_> {
    fn take_line(&mut self, vm: &mut Vm, bytes: &[u8]) -> Result<()> {
        let line = String::from_utf8_lossy(bytes);
        let (kind, rest) = line.split_once(' ').unwrap_or((&line, ""));
        self.place = match (self.place, kind) {
            (Place::Between, _) if line.is_empty() => return Ok(()),
            (Place::Between, _) => {
                self.checksum.reset();
                self.check_heading(&line)?;
                Place::AfterHeading
            }
            (Place::AfterHeading, "input") => {
                Place::Inside(take_all(rest).and_then(|words| self.seen.add(&words)).ok_or_else(malformed)?)
            }
            (Place::Inside(_), "end") if rest == format!("{:08x}", self.checksum.sum()) => Place::Between,
            (Place::Inside(share), _) => {
                self.take_variable(vm, share, kind, rest)?;
                self.place
            }
            (Place::AfterHeading, _) => return Err(malformed()),
        };
        self.checksum.update(bytes);
        self.checksum.update(b"\n");
        Ok(())
    }

    fn end_file(&self, vm: &mut Vm) -> Result<()> {
        let lacks_newline = vm.input.open_input().0.text().bytes().last().is_some_and(|&last| last != b'\n');
        if self.place != Place::Between || lacks_newline { Err(refusal("are cut short")) } else { Ok(()) }
    }

    fn check_heading(&self, line: &str) -> Result<()> {
        let wanted = &self.totals.heading;
        Err(match line.split(' ').collect::<Vec<_>>()[..] {
            _ if line == wanted => return Ok(()),
            _ if wanted.starts_with(line) => refusal("are cut short"),
            [SIGNATURE, VERSION, _] if line.len() == wanted.len() => refusal("come from another program"),
            [SIGNATURE, version, ..] if version != VERSION && version.parse::<u32>().is_ok() => {
                refusal(&format!("have format {version}, and this dunlin reads only format {VERSION}"))
            }
            _ if line.contains(SIGNATURE) => malformed(),
            _ => Error::new(ErrorKind::Io, "this is not the output of `--partial`"),
        })
    }

    fn take_variable(&self, vm: &mut Vm, share: Share, kind: &str, rest: &str) -> Result<()> {
        let division = self.totals.division;
        let (name, words) = rest.split_once(' ').ok_or_else(malformed)?;
        let is_own = |name| Special::ALL.iter().all(|special| special.name() != name);
        match (kind, &take_all(words).ok_or_else(malformed)?[..]) {
            // An earlier release may have given a variable another part than this one does, as in code that cannot run.
            ("total", [.., value]) if !division.totals.contains_key(name) && is_own(name) => match value {
                Data::Unset => Ok(()),
                _ if share == Share::Empty || !division.scratch.contains_key(name) => Ok(()),
                _ => vm.set_variable(name, value.to_value()),
            },
            ("total", [keys @ .., value]) => {
                let total =
                    division.totals.get(name).filter(|total| total.depth == keys.len()).ok_or_else(malformed)?;
                let update = match total.merged_by().ok_or_else(malformed)? {
                    // It holds only what `BEGIN` put there.
                    _ if share == Share::Empty => return Ok(()),
                    _ if *value == Data::Unset && total.updates.contains(&Update::Touch) => Update::Touch,
                    // That run began as a single one would have.
                    Update::Keep { .. } if share == Share::First => Update::Assign,
                    Update::Keep { guard: Guard::Empty, .. } if *value == Data::Text(Vec::new()) => Update::Touch,
                    update => update,
                };
                merge_total(&mut vm.core, name, keys, update, value)
            }
            ("last", [value]) if division.scratch.contains_key(name) => vm.set_variable(name, value.to_value()),
            ("key", keys) if division.shared.contains_key(name) || is_own(name) => {
                merge_total(&mut vm.core, name, keys, Update::Touch, &Data::Unset)
            }
            _ => Err(malformed()),
        }
    }
}
