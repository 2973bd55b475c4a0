//! The functions of the extensions that come with gawk.

use std::ffi::{CString, OsStr};
use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use super::{file_status, table};
use crate::bytecode::{Builtin, Reg, Special};
use crate::error::{Error, ErrorKind, Result, quoted};
use crate::options::{Charset, Extension};
use crate::text::locale::with_charset;
use crate::text::time;
use crate::value::Value;
use crate::vm::Vm;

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

fn fnmatch(pattern: &[u8], text: &[u8], flags: i32, charset: Charset) -> i32 {
    let is_ascii = pattern.is_ascii() && text.is_ascii();
    let (pattern, text) = (c_string(pattern), c_string(text));
    // SAFETY: both strings end with NUL, and outlive the call.
    let compare = || unsafe { libc::fnmatch(pattern.as_ptr(), text.as_ptr(), flags) };
    if is_ascii { compare() } else { with_charset(charset, compare) }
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

impl Vm<'_> {
    pub(in crate::vm) fn initialise_extensions(&mut self) -> Result<()> {
        if self.options.extensions.contains(&Extension::Fnmatch) {
            self.assign("FNM", table(MATCH_FLAGS.map(|(name, flag)| (name, Value::number(flag.into())))))?;
            self.assign("FNM_NOMATCH", Value::number(libc::FNM_NOMATCH.into()))?;
        }
        Ok(())
    }

    pub(super) fn call_extension(&mut self, builtin: Builtin, args: &[Reg]) -> Result<Value> {
        let text = |index: usize| self.string(args[index]);
        Ok(match builtin {
            Builtin::ByteOrd => Value::count(text(0)?.bytes().first().copied().unwrap_or(0).into()),
            Builtin::ByteChr => Value::string(&[self.number(args[0])? as i64 as u8]),
            Builtin::Fnmatch => {
                let flags = self.number(args[2])? as i32;
                Value::number(fnmatch(text(0)?.bytes(), text(1)?.bytes(), flags, self.options.charset).into())
            }
            Builtin::Gettimeofday => {
                let micros = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |elapsed| elapsed.as_micros());
                Value::number(micros as f64 / 1e6)
            }
            Builtin::Strptime => match read_date(text(0)?.bytes(), text(1)?.bytes()) {
                Some(date) => Value::number(time::mktime(date.as_bytes(), &self.zone(None)?)),
                None => status(false),
            },
            Builtin::Sleep => status(self.sleep(self.number(args[0])?)?),
            Builtin::InPlaceBegin => status(self.begin_named_edit(text(0)?.bytes(), self.string(args[1])?.bytes())?),
            Builtin::InPlaceEnd => status(self.end_named_edit(text(0)?.bytes())?),
            _ => self.use_path(builtin, &text(0)?, args)?,
        })
    }

    /// The functions whose first argument is the `name` of a file. They report a failure through `ERRNO`.
    fn use_path(&mut self, builtin: Builtin, name: &Value, args: &[Reg]) -> Result<Value> {
        self.settings.require_files(name.bytes())?;
        let result = match builtin {
            Builtin::Readfile => self.read_whole(path_of(name))?,
            Builtin::Chdir if !self.settings.is_process => {
                let refusal = format!("cannot change to {}: the folder is the host's", quoted(name.bytes()));
                return Err(Error::new(ErrorKind::Denied, refusal));
            }
            Builtin::Chdir => self.outputs.change_folder(path_of(name)).map(|()| status(true)),
            _ => {
                let facts = match builtin {
                    Builtin::Stat => file_status::of_file(path_of(name), args.len() == 3),
                    _ => file_status::of_file_system(&c_string(name.bytes())),
                };
                self.memory.array_mut(args[1], &self.conversions)?.clear();
                match facts {
                    Ok(facts) => *self.memory.follow_mut(args[1].index() as u32, &self.conversions)? = table(facts),
                    Err(cause) => return Ok(self.failure(builtin, &cause)),
                }
                Ok(status(true))
            }
        };
        Ok(result.unwrap_or_else(|cause| self.failure(builtin, &cause)))
    }

    fn failure(&mut self, builtin: Builtin, cause: &io::Error) -> Value {
        self.set_errno(cause);
        if builtin == Builtin::Readfile { Value::UNASSIGNED } else { status(false) }
    }

    /// As in gawk, only a regular file can be read, and only as much of it as its size says.
    fn read_whole(&mut self, path: &Path) -> Result<io::Result<Value>> {
        self.set_special(Special::Errno, Value::EMPTY);
        let size = match fs::metadata(path) {
            Ok(file) if file.is_file() => file.len(),
            Ok(_) => return Ok(Err(io::Error::from_raw_os_error(libc::EINVAL))),
            Err(cause) => return Ok(Err(cause)),
        };
        self.reserve(usize::try_from(size).unwrap_or(usize::MAX))?;
        self.outputs.make_room();
        let mut text = Vec::new();
        Ok(File::open(path).and_then(|file| file.take(size).read_to_end(&mut text)).map(|_| Value::string(&text)))
    }

    /// Each millisecond is a step, so that a limit on steps still bounds the time of a run.
    fn sleep(&mut self, seconds: f64) -> Result<bool> {
        if seconds.is_nan() || seconds < 0.0 {
            self.set_special(Special::Errno, Value::string(b"sleep: argument is negative"));
            return Ok(false);
        }
        let (start, whole) = (Instant::now(), Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
        self.meter.budget.take_steps((seconds * 1e3).ceil() as u64)?;
        self.outputs.flush_all()?;
        while let Some(left) = whole.checked_sub(start.elapsed()) {
            std::thread::sleep(if self.program.is_metered { left.min(NAP) } else { left });
            self.meter.budget.take_steps(0)?;
        }
        Ok(true)
    }
}
