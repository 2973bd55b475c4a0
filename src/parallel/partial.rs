//! `--partial` and `--merge`: the totals of separate runs, written out and added up. `docs/scaling.md` gives the format.

use std::collections::BTreeMap;

use super::wire::{push_data, take_data};
use crate::bytecode::Update;
use crate::compile::Plan;
use crate::error::{Error, ErrorKind, Result};
use crate::io::output::Output;
use crate::syntax::ast::ArithOp;
use crate::value::{Data, Value};
use crate::vm::Vm;

const SIGNATURE: &str = "dunlin-totals";
const VERSION: &str = "1";

/// How the results of a program's runs combine.
pub struct Totals {
    /// For each variable, how two values combine, and under how many keys they are.
    variables: BTreeMap<String, (Update, usize)>,
    /// Tells this program from others.
    fingerprint: String,
}

fn refusal(cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Syntax, format!("the results of this program cannot be merged, because of {cause}"))
        .with_help("the rules may only count, sum, push, append, assign and keep minima and maxima for END to read")
}

/// The one update that combines the results of all of `updates`, if there is one.
fn combining(updates: &[(Update, usize)]) -> Option<(Update, usize)> {
    let as_merged = |&(update, depth): &(Update, usize)| match update {
        Update::Arith(ArithOp::Add | ArithOp::Sub) => Some((Update::Arith(ArithOp::Add), depth)),
        Update::Arith(_) => None,
        _ => Some((update, depth)),
    };
    let merged: Vec<_> = updates.iter().map(as_merged).collect::<Option<_>>()?;
    let chosen = *merged.iter().find(|(update, _)| *update != Update::Touch).or(merged.first())?;
    merged.iter().all(|&other| other == chosen || other == (Update::Touch, chosen.1)).then_some(chosen)
}

impl Totals {
    pub fn new<'t>(plan: &Plan, texts: impl Iterator<Item = &'t [u8]>) -> Result<Self> {
        let division = match plan {
            Plan::Sequential { cause, span } => return Err(refusal(cause).at(*span)),
            Plan::Parallel(division) if division.prints => return Err(refusal("output before END")),
            Plan::Parallel(division) if division.stops_early => return Err(refusal("`exit` or `nextfile`")),
            Plan::Parallel(division) if division.leaves_out_first_rule || division.has_file_rules => {
                return Err(refusal("rules for particular files"));
            }
            Plan::Parallel(division) => division,
        };
        let mut variables: BTreeMap<_, _> =
            division.scratch.keys().map(|name| (name.clone(), (Update::Assign, 0))).collect();
        for (name, updates) in &division.totals {
            variables.insert(
                name.clone(),
                combining(updates).ok_or_else(|| refusal(format_args!("the way in which `{name}` is updated")))?,
            );
        }
        let mut checksum = flate2::Crc::new();
        texts.for_each(|text| checksum.update(text.trim_ascii()));
        Ok(Self { variables, fingerprint: format!("{:08x}{:08x}", checksum.sum(), checksum.amount()) })
    }

    /// Runs `BEGIN` and the rules, and writes the totals. What `BEGIN` prints or counts is left to the run that merges.
    pub fn run_partial(&self, vm: &mut Vm, run_rules: impl FnOnce(&mut Vm) -> Result<()>) -> Result<()> {
        let output = vm.swap_main_output(Output::new(Box::new(std::io::sink()), String::new()));
        let begun = vm.run_part();
        vm.swap_main_output(output);
        begun?;
        let counted_once = self.variables.iter().filter(|(_, (update, _))| !matches!(update, Update::Keep { .. }));
        counted_once.for_each(|(name, _)| vm.clear_variable(name));
        run_rules(vm)?;
        self.write(vm)
    }

    fn write(&self, vm: &mut Vm) -> Result<()> {
        let mut lines = 0;
        let mut write_line = |vm: &mut Vm, line: String| {
            lines += 1;
            vm.write_text((line + "\n").as_bytes())
        };
        write_line(vm, format!("{SIGNATURE} {VERSION} {}", self.fingerprint))?;
        let mut line = format!("records {}", vm.record_counts()[0]);
        push_data(&Data::from_value(&vm.last_record()?)?, &mut line);
        write_line(vm, line)?;
        for (name, &(_, depth)) in &self.variables {
            let value = vm.variable(name)?.unwrap_or_default();
            each_total(&value, depth, &format!("total {name}"), &mut |line| write_line(vm, line))?;
        }
        vm.write_text(format!("end {lines}\n").as_bytes())
    }

    /// Runs `BEGIN`, adds up every set of totals in the input, and runs `END`.
    pub fn run_merge(&self, vm: &mut Vm) -> Result<()> {
        vm.run_part()?;
        let mut merging = Merging { totals: self, lines: 0, records: 0.0, last_record: Value::EMPTY };
        vm.each_raw_line(|vm, line| match line {
            Some(line) => merging.take_line(vm, line),
            None if merging.lines > 0 => Err(damaged("are cut short")),
            None => Ok(()),
        })?;
        vm.set_last_record(merging.records, merging.last_record);
        vm.run().map(drop)
    }
}

/// Gives a line for each value that is `depth` keys below `value`.
fn each_total(value: &Value, depth: usize, start: &str, write: &mut dyn FnMut(String) -> Result<()>) -> Result<()> {
    let with = |data: Data| {
        let mut line = start.to_owned();
        push_data(&data, &mut line);
        line
    };
    let Some(depth) = depth.checked_sub(1) else { return write(with(Data::from_value(value)?)) };
    let mut elements = value.as_array().into_iter().flat_map(|array| array.iter());
    elements.try_for_each(|(key, item)| {
        each_total(item, depth, &with(Data::Text(key.to_text(crate::value::Origin::Program).bytes().to_vec())), write)
    })
}

fn damaged(problem: &str) -> Error {
    Error::new(ErrorKind::Io, format!("the totals {problem}"))
}

struct Merging<'t> {
    totals: &'t Totals,
    /// The lines of the present set that have been read, or 0 between two sets.
    lines: usize,
    records: f64,
    last_record: Value,
}

impl Merging<'_> {
    fn take_line(&mut self, vm: &mut Vm, line: &[u8]) -> Result<()> {
        let line = String::from_utf8_lossy(line);
        let mut words = line.split_ascii_whitespace();
        let malformed = || damaged("are cut short or damaged");
        self.lines += 1;
        match (words.next(), words.next(), self.lines) {
            (None, _, 1) => self.lines = 0,
            (Some(SIGNATURE), Some(VERSION), 1) if words.next() == Some(&self.totals.fingerprint) => {}
            (Some(SIGNATURE), Some(VERSION), 1) => return Err(damaged("come from another program")),
            (Some(SIGNATURE), Some(version), 1) => {
                return Err(damaged(&format!("have format {version}, and this dunlin reads only {VERSION}")));
            }
            (_, _, 1) => return Err(Error::new(ErrorKind::Io, "this is not the output of `--partial`")),
            (Some("records"), Some(count), 2) => {
                let (count, record) = count.parse::<u64>().ok().zip(take_data(&mut words)).ok_or_else(malformed)?;
                if let (1.., Data::Field(text) | Data::Text(text)) = (count, record) {
                    self.last_record = Value::input(&text);
                }
                self.records += count as f64;
            }
            (Some("total"), Some(name), 3..) => {
                let &(update, depth) = self.totals.variables.get(name).ok_or_else(malformed)?;
                let parts: Vec<_> =
                    (0..=depth).map(|_| take_data(&mut words)).collect::<Option<_>>().ok_or_else(malformed)?;
                vm.merge_total(name, &parts[..depth], update, &parts[depth])?;
            }
            (Some("end"), Some(count), 3..) if count.parse() == Ok(self.lines - 1) => self.lines = 0,
            _ => return Err(malformed()),
        }
        words.next().map_or(Ok(()), |_| Err(malformed()))
    }
}
