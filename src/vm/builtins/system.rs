//! Functions that reach outside the program: streams, files and commands.

use std::io::Read;

use super::list;
use crate::bytecode::{Builtin, Reg};
use crate::error::{Error, Result};
use crate::io::glob;
use crate::options::Standard;
use crate::value::Value;
use crate::vm::{Vm, cannot_read};

/// The flag beside a signal in the status of `wait`.
const CORE_DUMPED: i32 = 0x80;

impl Vm<'_> {
    pub(super) fn control_streams(&mut self, builtin: Builtin, args: &[Reg]) -> Result<f64> {
        let name = args.first().map_or(Ok(Value::EMPTY), |&name| self.string(name))?;
        let name = name.bytes();
        match builtin {
            Builtin::System => {
                let shell = self.shell_for(name)?;
                let status = self.outputs.system(name, &shell)?;
                // gawk's `--posix` gives the status as `wait` encodes it, and `--traditional` a 256th of that.
                let encoded = f64::from(match status {
                    ..256 => status << 8,
                    256..512 => status & 0x7F,
                    _ => status & 0x7F | CORE_DUMPED,
                });
                Ok(match self.options.standard {
                    Standard::Posix if status >= 0 => encoded,
                    Standard::Traditional => encoded / 256.0,
                    _ => status.into(),
                })
            }
            Builtin::Close => {
                let end = args.get(1).map(|&end| self.string(end)).transpose()?;
                self.close_stream(name, end.as_ref().map(Value::bytes)).map(f64::from)
            }
            _ => self.flush_stream(name).map(f64::from),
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
        Ok(list(glob::matching_paths(pattern).iter().map(|path| Value::input(path))))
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
