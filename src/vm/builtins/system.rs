//! Functions that reach outside the program: streams, files and commands.

use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use super::list;
use crate::bytecode::{Builtin, Reg};
use crate::error::{Error, Result, quoted};
use crate::options::Standard;
use crate::value::Value;
use crate::vm::{Vm, cannot_read};

impl Vm<'_> {
    pub(super) fn control_streams(&mut self, builtin: Builtin, args: &[Reg]) -> Result<i32> {
        let name = args.first().map_or(Ok(Value::EMPTY), |&name| self.string(name))?;
        let name = name.bytes();
        match builtin {
            Builtin::System => {
                let shell = self.shell_for(name)?;
                let status = self.outputs.system(name, &shell)?;
                // gawk's `--posix` gives the status as `wait` encodes it.
                Ok(match status {
                    _ if self.options.standard != Standard::Posix => status,
                    ..256 => status << 8,
                    _ => status & 0xFF,
                })
            }
            Builtin::Close => {
                let end = args.get(1).map(|&end| self.string(end)).transpose()?;
                self.close_stream(name, end.as_ref().map(Value::bytes))
            }
            _ => self.flush_stream(name),
        }
    }

    pub(super) fn read_outside(&mut self, builtin: Builtin, args: &[Reg]) -> Result<Value> {
        if builtin == Builtin::Run {
            return self.run_program(args).map(|output| self.lines_of(&output));
        }
        let name = self.string(args[0])?;
        match builtin {
            Builtin::Glob => self.glob(name.bytes()),
            Builtin::Lines => self.read_file(name.bytes()).map(|text| self.lines_of(&text)),
            _ => self.read_file(name.bytes()).map(|text| Value::input(&text)),
        }
    }

    fn lines_of(&self, text: &[u8]) -> Value {
        let strips_cr = self.settings.accepts_crlf && !self.program.mentions_cr;
        list(text.split_inclusive(|&byte| byte == b'\n').map(|line| {
            Value::input(line.strip_suffix(b"\r\n").filter(|_| strips_cr).or(line.strip_suffix(b"\n")).unwrap_or(line))
        }))
    }

    fn read_file(&mut self, name: &[u8]) -> Result<Vec<u8>> {
        let (mut text, most) = (Vec::new(), self.settings.limits.memory.map_or(u64::MAX, |limit| limit as u64 + 1));
        self.outputs.flush_all()?;
        let read = self.open_source(name)?.and_then(|source| source.bytes.take(most).read_to_end(&mut text));
        self.reserve(read.map_err(|cause| cannot_read(name, &cause))?)?;
        Ok(text)
    }

    fn glob(&mut self, pattern: &[u8]) -> Result<Value> {
        self.settings.require_files(pattern)?;
        let invalid = |cause: &dyn std::fmt::Display| {
            Error::runtime(format!("{} is not a valid pattern: {cause}", quoted(pattern)))
        };
        let text = str::from_utf8(pattern).map_err(|cause| invalid(&cause))?;
        let relative = text.trim_start_matches("./");
        let prefix = &pattern[..text.len() - relative.len()];
        let paths = matching_paths(relative).map_err(|cause| invalid(&cause.msg))?;
        let mut paths: Vec<_> =
            paths.map(|path| Value::input(&[prefix, path.as_os_str().as_bytes()].concat())).collect();
        paths.sort_by(|left, right| left.bytes().cmp(right.bytes()));
        Ok(list(paths))
    }

    /// A list among the arguments gives a word for each item.
    fn run_program(&mut self, args: &[Reg]) -> Result<Vec<u8>> {
        let values = args.iter().map(|&arg| &self.memory[arg]);
        let words = values.flat_map(|value| value.as_array().map_or(vec![value], |array| array.values().collect()));
        let words =
            words.map(|word| Ok(self.conversions.string(word)?.bytes().to_vec())).collect::<Result<Vec<_>>>()?;
        let (program, words) =
            words.split_first().ok_or_else(|| Error::runtime("`run` needs the name of a program"))?;
        let shell = self.shell_for(program)?;
        self.outputs.flush_all()?;
        self.outputs.make_room();
        shell.run(program, words)
    }

    pub(super) fn warn_at_record(&mut self, text: Reg) -> Result<Value> {
        let place = self.input_place().map(|(file, record)| format!("{file}:{record}: ")).unwrap_or_default();
        self.warn(format_args!("{place}{}", String::from_utf8_lossy(self.string(text)?.bytes()).trim_end()))?;
        Ok(Value::count(1))
    }
}

/// As in a shell, only a dot in the pattern matches the dot that starts a name.
fn matching_paths(pattern: &str) -> Result<impl Iterator<Item = PathBuf>, glob::PatternError> {
    let like_shell =
        glob::MatchOptions { require_literal_leading_dot: true, require_literal_separator: true, case_sensitive: true };
    // With that option the crate's walk skips every hidden name, so these are walked without it and checked afterwards.
    let seeks_hidden = pattern.split('/').any(|name| name.starts_with('.') && name.contains(['*', '?', '[']));
    let paths =
        glob::glob_with(pattern, glob::MatchOptions { require_literal_leading_dot: !seeks_hidden, ..like_shell })?;
    let whole = glob::Pattern::new(pattern.trim_end_matches('/'))?;
    Ok(paths.flatten().filter(move |path| {
        let is_folder_alias = matches!(path.as_os_str().as_bytes(), [.., b'/', b'.'] | [.., b'/', b'.', b'.']);
        !seeks_hidden || !is_folder_alias && whole.matches_path_with(path, like_shell)
    }))
}
