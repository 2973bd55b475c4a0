//! What `PROCINFO` tells a script about the process.

use std::os::unix::ffi::OsStringExt;

use crate::value::{Array, Key, Value};

/// A command line as awk holds it.
pub fn words_from_zero(words: impl Iterator<Item = impl AsRef<[u8]>>) -> Array {
    let mut array = Array::default();
    words.enumerate().for_each(|(position, word)| array.insert(&Key::position(position), Value::input(word.as_ref())));
    array
}

pub fn process_facts() -> impl Iterator<Item = (String, Value)> {
    use libc::{getegid, geteuid, getgid, getpgrp, getpid, getppid, getuid};
    // SAFETY: none of these takes an argument or can fail.
    let (processes, owners) = unsafe { ([getpid(), getppid(), getpgrp()], [getuid(), geteuid(), getgid(), getegid()]) };
    let names = ["pid", "ppid", "pgrpid", "uid", "euid", "gid", "egid"].map(str::to_owned);
    let names = names.into_iter().chain((1..).map(|number| format!("group{number}")));
    let numbers = processes.into_iter().map(f64::from).chain(owners.into_iter().chain(groups()).map(f64::from));
    let command_line = words_from_zero(std::env::args_os().map(OsStringExt::into_vec));
    names.zip(numbers.map(Value::number)).chain([("argv".to_owned(), Value::array(command_line))])
}

fn groups() -> Vec<libc::gid_t> {
    // SAFETY: with a size of 0 the call only counts.
    let count = unsafe { libc::getgroups(0, std::ptr::null_mut()) }.max(0);
    let mut groups = vec![0; count as usize];
    // SAFETY: the vector has room for `count` of them.
    let found = unsafe { libc::getgroups(count, groups.as_mut_ptr()) };
    groups.truncate(found.max(0) as usize);
    groups
}
