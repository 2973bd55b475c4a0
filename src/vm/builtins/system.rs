//! Functions that reach outside the program: streams, files and commands.

use std::io::Read;

use super::list;
use super::lists::flattened;
use crate::bytecode::CallSite;
use crate::error::{Error, Result};
use crate::io::glob;
use crate::options::Standard;
use crate::value::Value;
use crate::vm::{Core, MainInput, Readers, VmResult, Writers, cannot_read};

/// The flag beside a signal in the status of `wait`.
const CORE_DUMPED: i32 = 0x80;

fn lines_of(core: &Core, text: &[u8]) -> Value {
    let strips_cr = core.settings.accepts_crlf && !core.program.mentions_cr;
    list(text.split_inclusive(|&byte| byte == b'\n').map(|line| {
        Value::input(line.strip_suffix(b"\r\n").filter(|_| strips_cr).or(line.strip_suffix(b"\n")).unwrap_or(line))
    }))
}

fn read_file(core: &mut Core, input: &mut MainInput, writers: &mut Writers, name: &[u8]) -> Result<Vec<u8>> {
    let (mut text, most) = (Vec::new(), core.settings.limits.memory.map_or(u64::MAX, |limit| limit as u64 + 1));
    writers.streams.flush_all()?;
    let read =
        input.open_source(core, writers, name)?.and_then(|source| source.bytes.take(most).read_to_end(&mut text));
    core.reserve(read.map_err(|cause| cannot_read(name, &cause))?)?;
    Ok(text)
}

pub fn system(core: &mut Core, writers: &mut Writers, site: &CallSite) -> Result<f64> {
    let command = core.string(site.args[0])?;
    let shell = core.shell_for(command.bytes())?;
    let status = writers.streams.system(command.bytes(), &shell)?;
    writers.judge_command(core, command.bytes(), status, false, Some(site))?;
    // gawk's `--posix` gives the status as `wait` encodes it, and `--traditional` a 256th of that.
    let encoded = f64::from(match status {
        ..256 => status << 8,
        256..512 => status & 0x7F,
        _ => status & 0x7F | CORE_DUMPED,
    });
    Ok(match core.options.standard {
        Standard::Posix if status >= 0 => encoded,
        Standard::Traditional => encoded / 256.0,
        _ => status.into(),
    })
}

pub fn close_named(core: &mut Core, readers: &mut Readers, writers: &mut Writers, site: &CallSite) -> Result<f64> {
    let (name, end) = (core.string(site.args[0])?, site.args.get(1).map(|&end| core.string(end)).transpose()?);
    writers.close_stream(core, readers, name.bytes(), end.as_ref().map(Value::bytes), site).map(f64::from)
}

pub fn fflush(core: &mut Core, writers: &mut Writers, site: &CallSite) -> Result<f64> {
    let name = site.args.first().map_or(Ok(Value::EMPTY), |&name| core.string(name))?;
    writers.flush_stream(core, name.bytes()).map(f64::from)
}

pub fn eof(core: &mut Core, input: &mut MainInput, writers: &mut Writers, _: &CallSite) -> VmResult<usize> {
    input.is_at_end_of_file(core, writers).map(usize::from)
}

pub fn lines(core: &mut Core, input: &mut MainInput, writers: &mut Writers, site: &CallSite) -> Result<Value> {
    read_file(core, input, writers, core.string(site.args[0])?.bytes()).map(|text| lines_of(core, &text))
}

pub fn slurp(core: &mut Core, input: &mut MainInput, writers: &mut Writers, site: &CallSite) -> Result<Value> {
    read_file(core, input, writers, core.string(site.args[0])?.bytes()).map(|text| Value::input(&text))
}

pub fn glob(core: &Core, site: &CallSite) -> Result<Value> {
    let pattern = core.string(site.args[0])?;
    core.settings.require_files(pattern.bytes())?;
    Ok(list(glob::matching_paths(pattern.bytes()).iter().map(|path| Value::input(path))))
}

/// A list among the arguments gives a word for each item.
pub fn run_program(core: &mut Core, writers: &mut Writers, site: &CallSite) -> Result<Value> {
    let words = flattened(&core.memory, site).map(|word| Ok(core.conversions.string(word)?.bytes().to_vec()));
    let words = words.collect::<Result<Vec<_>>>()?;
    let (program, words) = words.split_first().ok_or_else(|| Error::runtime("`run` needs the name of a program"))?;
    let shell = core.shell_for(program)?;
    writers.streams.flush_all()?;
    writers.streams.make_room();
    shell.run(program, words).map(|output| lines_of(core, &output))
}

pub fn warn_at_record(core: &Core, input: &MainInput, writers: &mut Writers, site: &CallSite) -> Result<usize> {
    let place = input.input_place(core).map(|(file, record)| format!("{file}:{record}: ")).unwrap_or_default();
    let text = core.string(site.args[0])?;
    writers.warn(core, format_args!("{place}{}", String::from_utf8_lossy(text.bytes()).trim_end())).map(|()| 1)
}

pub fn die(core: &Core, site: &CallSite) -> Result<Value> {
    Err(Error::runtime(String::from_utf8_lossy(core.string(site.args[0])?.bytes()).trim_end()))
}
