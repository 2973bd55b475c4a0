//! What `PROCINFO` tells a script about the process, and the options for streams that the script sets in it.

use std::io;
use std::os::unix::ffi::OsStringExt;

use crate::bytecode::Special;
use crate::error::Result;
use crate::value::{Array, Key, Value};
use crate::vm::builtins::clock::DEFAULT_TIME_FORMAT;
use crate::vm::builtins::symbols;
use crate::vm::{Core, Format};

/// The release of gawk whose behaviour scripts can count on.
const GAWK_VERSION: &str = "5.2.1";

/// That release's interface for extensions, and its bounds on `PREC`.
const GAWK_NUMBERS: [(&str, f64); 4] =
    [("api_major", 3.0), ("api_minor", 2.0), ("prec_min", 1.0), ("prec_max", (i64::MAX - 256) as f64)];

/// A command line as awk holds it.
pub fn words_from_zero(words: impl Iterator<Item = impl AsRef<[u8]>>) -> Array {
    let mut array = Array::default();
    for (position, word) in words.enumerate() {
        array.insert(&Key::position(position), Value::input(word.as_ref()));
    }
    array
}

fn process_facts() -> impl Iterator<Item = (String, Value)> {
    use libc::{getegid, geteuid, getgid, getpgrp, getpid, getppid, getuid};
    // SAFETY: none of these takes an argument or can fail.
    let (processes, owners) = unsafe { ([getpid(), getppid(), getpgrp()], [getuid(), geteuid(), getgid(), getegid()]) };
    let names = ["pid", "ppid", "pgrpid", "uid", "euid", "gid", "egid"].map(str::to_owned);
    let names = names.into_iter().chain((1..).map(|number| format!("group{number}")));
    let numbers = processes.into_iter().map(f64::from).chain(owners.into_iter().chain(groups()).map(f64::from));
    let command_line = words_from_zero(std::env::args_os().map(OsStringExt::into_vec));
    names.zip(numbers.map(Value::number)).chain([("argv".to_owned(), Value::array(command_line))])
}

pub fn groups() -> Vec<libc::gid_t> {
    // SAFETY: with a size of 0 the call only counts.
    let count = unsafe { libc::getgroups(0, std::ptr::null_mut()) }.max(0);
    let mut groups = vec![0; count as usize];
    // SAFETY: the vector has room for `count` of them.
    let found = unsafe { libc::getgroups(count, groups.as_mut_ptr()) };
    groups.truncate(found.max(0) as usize);
    groups
}

impl Core<'_> {
    pub fn initialise_procinfo(&mut self) {
        self.set_special(Special::Procinfo, Value::array(Array::default()));
        for (key, text) in
            [("version", GAWK_VERSION), ("platform", "posix"), ("FS", "FS"), ("strftime", DEFAULT_TIME_FORMAT)]
        {
            self.set_procinfo(key.as_bytes(), Value::string(text.as_bytes()));
        }
        for (key, number) in GAWK_NUMBERS {
            self.set_procinfo(key.as_bytes(), Value::number(number));
        }
        if self.program.may_read_identifiers {
            self.set_procinfo(b"identifiers", symbols::identifiers(self));
        }
        if self.settings.input_format == Some(Format::Csv) {
            self.set_procinfo(b"CSV", Value::count(1));
        }
        if self.settings.is_process {
            for (key, value) in process_facts() {
                self.set_procinfo(key.as_bytes(), value);
            }
        }
    }

    /// An element of `PROCINFO`, which exists only if the program mentions that.
    pub fn procinfo(&self, key: &[u8]) -> Option<&Value> {
        self.special(Special::Procinfo).as_array()?.get(&Key::from_bytes(key))
    }

    pub fn set_procinfo(&mut self, key: &[u8], value: Value) {
        if let Some(procinfo) = self.memory[Special::Procinfo.reg()].as_array_mut() {
            procinfo.insert(&Key::from_bytes(key), value);
        }
    }

    /// The milliseconds that a read of `name` may wait, where 0 is for ever.
    pub fn read_timeout(&self, name: &[u8]) -> Result<u64> {
        let value = self.own_stream_option(name, "READ_TIMEOUT")?;
        value.map_or(Ok(0), |value| Ok(self.conversions.number(value)? as u64))
    }

    /// Whether the script wants to try a read of `name` again after this failure.
    pub fn may_retry(&self, name: &[u8], cause: &io::Error) -> Result<bool> {
        let may_pass = matches!(cause.kind(), io::ErrorKind::TimedOut | io::ErrorKind::WouldBlock);
        Ok(may_pass && self.own_stream_option(name, "RETRY")?.is_some())
    }

    /// Whether `PROCINFO[name, option]` or `PROCINFO[option]` exists, and if so its value.
    pub fn stream_option(&self, name: &[u8], option: &str) -> Result<Option<&Value>> {
        Ok(self.own_stream_option(name, option)?.or_else(|| self.procinfo(option.as_bytes())))
    }

    /// The same for `PROCINFO[name, option]` alone.
    fn own_stream_option(&self, name: &[u8], option: &str) -> Result<Option<&Value>> {
        if !self.special(Special::Procinfo).is_array() {
            return Ok(None);
        }
        Ok(self.procinfo(&[name, self.string(Special::Subsep.reg())?.bytes(), option.as_bytes()].concat()))
    }
}
