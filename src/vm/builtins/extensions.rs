//! The functions of the extensions that come with gawk.

use std::ffi::{CString, OsStr};
use std::fs::File;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};
use std::{fs, io};

use super::{BuiltinState, clock, file_status, table};
use crate::bytecode::{CallSite, Special};
use crate::error::{Error, ErrorKind, Result, quoted};
use crate::options::Charset;
use crate::text::locale::with_charset;
use crate::text::time;
use crate::value::Value;
use crate::vm::{Core, MainInput, Readers, Writers};

/// The longest sleep between two looks at the host's limits.
const NAP: Duration = Duration::from_millis(10);

/// The value of `FNM_LEADING_DIR` on Linux, the BSDs and macOS, for which the libc crate has no name.
const LEADING_DIR: i32 = 8;

const MATCH_FLAGS: [(&str, i32); 6] = [
    ("CASEFOLD", libc::FNM_CASEFOLD),
    ("FILE_NAME", libc::FNM_PATHNAME),
    ("LEADING_DIR", LEADING_DIR),
    ("NOESCAPE", libc::FNM_NOESCAPE),
    ("PATHNAME", libc::FNM_PATHNAME),
    ("PERIOD", libc::FNM_PERIOD),
];

/// The text up to its first NUL, as C sees it.
fn c_string(text: &[u8]) -> CString {
    CString::new(text.split(|&byte| byte == 0).next().unwrap_or_default()).unwrap_or_default()
}

fn path_of(name: &Value) -> &Path {
    Path::new(OsStr::from_bytes(name.bytes()))
}

fn status(has_worked: bool) -> Value {
    Value::number(if has_worked { 0.0 } else { -1.0 })
}

fn match_name(pattern: &[u8], text: &[u8], flags: i32, charset: Charset) -> i32 {
    let is_ascii = pattern.is_ascii() && text.is_ascii();
    let (pattern, text) = (c_string(pattern), c_string(text));
    // SAFETY: both strings end with NUL, and outlive the call.
    let compare = || unsafe { libc::fnmatch(pattern.as_ptr(), text.as_ptr(), flags) };
    if is_ascii { compare() } else { with_charset(charset, compare) }
}

pub fn fnmatch_variables() -> [(&'static str, Value); 2] {
    let flags = table(MATCH_FLAGS.map(|(name, flag)| (name, Value::number(flag.into()))));
    [("FNM", flags), ("FNM_NOMATCH", Value::number(libc::FNM_NOMATCH.into()))]
}

/// The parts of a date as `mktime` takes them, if `text` starts with what `format` describes.
fn read_date(text: &[u8], format: &[u8]) -> Option<String> {
    let (text, format) = (c_string(text), c_string(format));
    // SAFETY: all zeros is a valid `tm`.
    let mut parts: libc::tm = unsafe { std::mem::zeroed() };
    // SAFETY: both strings end with NUL, and the call writes only to `parts`.
    let rest = unsafe { libc::strptime(text.as_ptr(), format.as_ptr(), &mut parts) };
    let libc::tm { tm_year, tm_mon, tm_mday, tm_hour, tm_min, tm_sec, .. } = parts;
    let (year, month) = (i64::from(tm_year) + 1900, tm_mon + 1);
    (!rest.is_null() && !format.is_empty()).then(|| format!("{year} {month} {tm_mday} {tm_hour} {tm_min} {tm_sec}"))
}

/// As in gawk, only a regular file can be read, and only as much of it as its size says.
fn read_whole(core: &mut Core, writers: &mut Writers, path: &Path) -> Result<io::Result<Value>> {
    core.set_special(Special::Errno, Value::EMPTY);
    let size = match fs::metadata(path) {
        Ok(file) if file.is_file() => file.len(),
        Ok(_) => return Ok(Err(io::Error::from_raw_os_error(libc::EINVAL))),
        Err(cause) => return Ok(Err(cause)),
    };
    core.reserve(usize::try_from(size).unwrap_or(usize::MAX))?;
    writers.streams.make_room();
    let mut text = Vec::new();
    Ok(File::open(path).and_then(|file| file.take(size).read_to_end(&mut text)).map(|_| Value::string(&text)))
}

/// Each millisecond is a step, so that a limit on steps still bounds the time of a run.
pub fn sleep(core: &mut Core, writers: &mut Writers, site: &CallSite) -> Result<Value> {
    let seconds = core.number(site.args[0])?;
    if seconds.is_nan() || seconds < 0.0 {
        core.set_special(Special::Errno, Value::string(b"sleep: argument is negative"));
        return Ok(status(false));
    }
    let (start, whole) = (Instant::now(), Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
    core.allowance.budget.take_steps((seconds * 1e3).ceil() as u64)?;
    writers.streams.flush_all()?;
    while let Some(left) = whole.checked_sub(start.elapsed()) {
        std::thread::sleep(if core.program.is_metered { left.min(NAP) } else { left });
        core.allowance.budget.take_steps(0)?;
    }
    Ok(status(true))
}

pub fn byte_ord(core: &Core, site: &CallSite) -> Result<usize> {
    Ok(core.string(site.args[0])?.bytes().first().copied().unwrap_or(0).into())
}

pub fn byte_chr(core: &Core, site: &CallSite) -> Result<Value> {
    Ok(Value::string(&[core.number(site.args[0])? as i64 as u8]))
}

pub fn fnmatch(core: &Core, site: &CallSite) -> Result<f64> {
    let flags = core.number(site.args[2])? as i32;
    Ok(match_name(core.string(site.args[0])?.bytes(), core.string(site.args[1])?.bytes(), flags, core.options.charset)
        .into())
}

pub fn gettimeofday(_core: &Core, _: &CallSite) -> Result<f64> {
    Ok(SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |elapsed| elapsed.as_micros()) as f64 / 1e6)
}

pub fn strptime(core: &Core, builtins: &mut BuiltinState, site: &CallSite) -> Result<f64> {
    let Some(date) = read_date(core.string(site.args[0])?.bytes(), core.string(site.args[1])?.bytes()) else {
        return Ok(-1.0);
    };
    Ok(time::mktime(date.as_bytes(), &clock::zone(core, builtins, None)?))
}

pub fn inplace_begin(core: &Core, input: &mut MainInput, writers: &mut Writers, site: &CallSite) -> Result<Value> {
    writers
        .begin_named_edit(core, input, core.string(site.args[0])?.bytes(), core.string(site.args[1])?.bytes())
        .map(status)
}

pub fn inplace_end(core: &Core, readers: &mut Readers, writers: &mut Writers, site: &CallSite) -> Result<Value> {
    writers.end_named_edit(core, readers, core.string(site.args[0])?.bytes()).map(status)
}

/// The first argument, if files may be used. The functions that take one report a failure through `ERRNO`.
fn file_name(core: &Core, site: &CallSite) -> Result<Value> {
    let name = core.string(site.args[0])?;
    core.settings.require_files(name.bytes()).map(|()| name)
}

pub fn readfile(core: &mut Core, writers: &mut Writers, site: &CallSite) -> Result<Value> {
    let name = file_name(core, site)?;
    Ok(read_whole(core, writers, path_of(&name))?
        .inspect_err(|cause| core.set_errno(cause))
        .unwrap_or(Value::UNASSIGNED))
}

pub fn chdir(core: &mut Core, writers: &mut Writers, site: &CallSite) -> Result<Value> {
    let name = file_name(core, site)?;
    if !core.settings.is_process {
        let refusal = format!("cannot change to {}: the folder is the host's", quoted(name.bytes()));
        return Err(Error::new(ErrorKind::Denied, refusal));
    }
    Ok(status(writers.streams.change_folder(path_of(&name)).inspect_err(|cause| core.set_errno(cause)).is_ok()))
}

pub fn stat(core: &mut Core, site: &CallSite) -> Result<Value> {
    store_facts(core, site, file_status::of_file(path_of(&file_name(core, site)?), site.args.len() == 3))
}

pub fn statvfs(core: &mut Core, site: &CallSite) -> Result<Value> {
    store_facts(core, site, file_status::of_file_system(&c_string(file_name(core, site)?.bytes())))
}

fn store_facts(core: &mut Core, site: &CallSite, facts: io::Result<Vec<(&str, Value)>>) -> Result<Value> {
    core.memory.array_mut(site.args[1], &core.conversions)?.clear();
    let Ok(facts) = facts.inspect_err(|cause| core.set_errno(cause)) else { return Ok(status(false)) };
    *core.memory.follow_mut(site.args[1].index() as u32, &core.conversions)? = table(facts);
    Ok(status(true))
}
