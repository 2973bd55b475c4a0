//! Perl runs a command itself unless it needs a shell, which shows when there is no such program.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command};

#[derive(Debug, PartialEq, Eq)]
pub struct Words {
    /// The program and its arguments.
    pub words: Vec<Vec<u8>>,
    /// `2>&1` came after them.
    pub merges_errors: bool,
}

/// Several arguments are the words themselves, and one is a command line.
pub fn words_of(arguments: &[&[u8]]) -> Words {
    let [line] = arguments else {
        return Words { words: arguments.iter().map(|word| word.to_vec()).collect(), merges_errors: false };
    };
    // No words at all fail in the new process.
    let line = Some(line.trim_ascii_start()).filter(|line| !line.is_empty()).unwrap_or(b"exit 255;");
    let before_merge = line.trim_ascii_end().strip_suffix(b" 2>&1");
    let text = before_merge.or(line.strip_suffix(b"\n")).unwrap_or(line);
    let words: Vec<_> = text.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).collect();
    let assigns = text.iter().find(|&&byte| !byte.is_ascii_alphanumeric() && byte != b'_') == Some(&b'=');
    if assigns
        || matches!(words[..], [b"." | b"exec", _, ..])
        || text.iter().any(|byte| b"$&*(){}[]'\";\\|?<>~`\n".contains(byte))
    {
        return Words { words: [b"/bin/sh", &b"-c"[..], line].map(<[u8]>::to_vec).into(), merges_errors: false };
    }
    Words { words: words.into_iter().map(<[u8]>::to_vec).collect(), merges_errors: before_merge.is_some() }
}

/// Sends the command's standard error wherever its output goes.
pub fn merge_errors_of(command: &mut Command) {
    // SAFETY: the call takes two numbers and touches no memory.
    let merge = || if unsafe { libc::dup2(1, 2) } < 0 { Err(io::Error::last_os_error()) } else { Ok(()) };
    // SAFETY: `dup2` may be called between a fork and an exec, and the closure allocates nothing.
    unsafe { command.pre_exec(merge) };
}

/// A script without `#!` is the shell's.
pub fn spawn(command: &mut Command) -> io::Result<Child> {
    command.spawn().or_else(|cause| match cause.raw_os_error() {
        // SAFETY: the closure does nothing. It makes the library use `execvp`, which knows that rule.
        Some(libc::ENOEXEC) => unsafe { command.pre_exec(|| Ok(())) }.spawn(),
        _ => Err(cause),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_needs_a_shell_gets_one() {
        for (line, first, merges_errors) in [
            (" ls  -l\n", "ls", false),
            ("ls 2>&1", "ls", true),
            ("ls *", "/bin/sh", false),
            ("A=1 ls", "/bin/sh", false),
        ] {
            let found = words_of(&[line.as_bytes()]);
            assert_eq!((&found.words[0][..], found.merges_errors), (first.as_bytes(), merges_errors), "{line}");
        }
    }
}
