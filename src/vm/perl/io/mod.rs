//! Handles, files and commands.

mod autodie;
mod commands;
mod file_tests;
mod files;
mod folders;
mod handles;
mod open;
mod operands;
pub mod print;
mod read;
mod records;
mod variables;

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::fs::Metadata;
use std::io;
use std::rc::{Rc, Weak};

use foldhash::HashMap;

use self::handles::Handle;
pub use self::records::{configure_records, fill_with_fields};
use super::errors::place_of;
use super::lists::{gather, list};
use crate::bytecode::perl::{IoFunction, IoSetup};
use crate::bytecode::{Reg, Target};
use crate::error::Result;
use crate::io::handle::Channel;
use crate::io::record::Record;
use crate::io::separator::Separator;
use crate::value::{Array, Cells, Value, perl};
use crate::vm::{Core, MainInput, Vm, VmResult, Writers};

#[derive(Default)]
pub struct State {
    /// The handles that have names.
    named: Array,
    /// `None` is `STDOUT`.
    selected: Option<Value>,
    /// What `selected` was, while a file is being edited.
    selected_before_edit: Option<Option<Value>>,
    /// The one that `$.` is of.
    last_read: Weak<Handle>,
    /// What `$.` stays once that has gone.
    line_number: Value,
    /// The operand that the VM's own loop is reading, which may have a command to wait for.
    operand: Option<Box<Channel>>,
    /// Every channel that may hold text back or has a command, oldest first, and whether its handle is lexical.
    writing: Vec<(Weak<RefCell<Channel>>, bool)>,
    /// Why a channel that was dropped has lost text. Each open channel shares this.
    losses: Option<Rc<Cell<Option<i32>>>>,
    /// A value of `$/`, whether it was wanted in UTF-8, and what it means.
    separator: Option<(Value, bool, Separator)>,
    /// The end at which a host's input is handed to `STDIN`.
    relay: Weak<RefCell<VecDeque<u8>>>,
    /// `<>` has begun on the operands, and has not come to their end.
    is_amid_operands: bool,
    has_read_all: bool,
    /// `$!`
    pub errno: i32,
    /// `$?`, until `END`.
    child_status: i32,
    is_ending: bool,
    /// What `_` stands for.
    last_stat: Option<(Value, Option<Metadata>)>,
    /// What each `glob` in scalar context has yet to give.
    paths: HashMap<i64, VecDeque<Value>>,
    started_at: i64,
}

/// The parts of the VM that input and output work on.
pub struct Io<'v, 'a> {
    state: &'v mut State,
    setup: &'a IoSetup,
    core: &'v mut Core<'a>,
    record: &'v mut Record,
    input: &'v mut MainInput<'a>,
    writers: &'v mut Writers<'a>,
    cells: &'v Cells,
    /// The instruction after the latest `Apply`.
    at: Target,
}

impl<'a> Vm<'a> {
    /// Only for a program in Perl.
    #[inline(always)]
    pub(in crate::vm) fn io(&mut self) -> Io<'_, 'a> {
        let Self { core, record, input, writers, perl, .. } = self;
        let setup = core.program.perl.io.as_ref().expect("the generator of Perl sets up its input and output");
        Io { state: &mut perl.io, setup, core, record, input, writers, cells: &perl.cells, at: perl.at }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn io_function(&mut self, function: IoFunction, args: &[Reg]) -> VmResult<Value> {
        self.io().apply(function, args)
    }

    /// What `die` says of the handle that was last read.
    pub(super) fn perl_input_place(&self) -> String {
        self.perl.io.input_place(&self.core)
    }

    pub(super) fn perl_warn(&mut self, text: &Value) -> Result<()> {
        self.io().warn(text)
    }

    /// The status after a `die` that nothing has caught.
    pub(super) fn perl_failure_status(&mut self) -> i32 {
        self.io().failure_status()
    }
}

impl Io<'_, '_> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn apply(&mut self, function: IoFunction, args: &[Reg]) -> VmResult<Value> {
        use IoFunction::*;
        Ok(match function {
            Print | PrintJoined => self.print(None, args, function == PrintJoined)?,
            PrintTo | PrintJoinedTo => self.print(Some(args[0]), args, function == PrintJoinedTo)?,
            Select => self.select(args.first().copied())?,
            Flush => self.handle(args[0]).and_then(|handle| self.flush_handle(&handle))?,

            ReadLine if let Some(line) = self.line_at_hand(args) => line,
            ReadLine => self.read_line(args, true)?.unwrap_or_default(),
            ReadLines => self.read_lines(args)?,
            Read => self.read(args, Self::characters)?,
            Sysread => self.read(args, Self::unbuffered_bytes)?,
            Syswrite => self.syswrite(args)?,
            Getc => self.getc(args.first().copied())?,
            Eof => perl::boolean(self.eof(args.first().copied())?),
            EofOfAll => perl::boolean(self.eof_of_all()?),
            Seek => self.seek(args[0], self.integer(args[1]), self.integer(args[2]))?,
            Tell => self.tell(args.first().copied())?,

            IsLastOfFile => perl::boolean(self.input.is_at_end_of_file(self.core, self.writers)?),
            HasReadAll => perl::boolean(self.state.has_read_all),
            Field => records::field(self.record, perl::index(&self.core.memory[args[0]]))?,

            Glob => self.reference_to_handle(&self.value(args[0]))?,
            MakeHandle => self.make_handle(self.value(args[0]), args[1], self.is_true(args[2]))?,
            Open => self.open(args)?,
            Close => self.close(args.first().copied())?,
            Binmode => self.binmode(args[0], args.get(1).copied())?,
            Fileno => self.fileno(args[0])?,
            IsOpen => perl::boolean(self.handle(args[0])?.channel().is_some()),
            Flock => self.flock(args[0], self.integer(args[1]))?,

            System => self.system(&self.list(args))?,
            Pause => self.pause(perl::float(&self.value(args[0]))).map(|()| Value::count(0))?,
            Backticks => self.backticks(self.is_true(args[0]), args[1], args[2], args[3])?,

            Test => self.test(self.integer(args[0]) as u8, &self.value(args[1]))?,
            Stat | Lstat => self.stat(self.is_true(args[0]), &self.value(args[1]), function == Stat)?,
            Truncate => self.truncate(&self.value(args[0]), self.integer(args[1]))?,
            Unlink => self.change_each(&self.list(args), |path| std::fs::remove_file(path))?,
            Chmod => self.chmod(&self.list(args))?,
            Utime => self.utime(&self.list(args))?,
            Rename => self.change_pair(args, |old, new| std::fs::rename(old, new))?,
            Link => self.change_pair(args, |old, new| std::fs::hard_link(old, new))?,
            Symlink => self.change_pair(args, |old, new| std::os::unix::fs::symlink(old, new))?,
            Readlink => self.readlink(args[0])?,
            Mkdir => self.mkdir(args[0], args.get(1).map_or(0o777, |&mode| self.integer(mode)))?,
            Rmdir => self.change_each(&[self.value(args[0])], |path| std::fs::remove_dir(path))?,
            Chdir => self.chdir(args.first().copied())?,

            Opendir => self.opendir(args[0], args[1])?,
            Readdir => self.readdir(self.is_true(args[0]), args[1])?,
            Rewinddir => self.rewinddir(args[0])?,
            Closedir => self.closedir(args[0])?,
            Paths => list(self.paths(args[0])?),
            NextPath => self.next_path(args[0], self.integer(args[1]))?,

            LineNumber => self.line_number(args.first().copied())?,
            SetLineNumber => self.set_line_number(args[0]),
            Flushes => Value::count(self.selected()?.flushes.get().into()),
            SetFlushes => self.set_flushes(args[0], args.get(1).copied())?,
            Errno => self.errno(),
            SetErrno => {
                self.state.errno = self.integer(args[0]) as i32;
                Value::UNSET
            }
            Status => Value::integer((*self.status()).into()),
            SetStatus => {
                *self.status() = self.integer(args[0]) as i32;
                Value::UNSET
            }
            EnterEnd => {
                self.state.is_ending = true;
                Value::UNSET
            }
            StartTime => Value::integer(self.state.started_at),
            ProcessId => Value::count(std::process::id() as usize),
            Insist => self.insist(args)?,
        })
    }

    /// ` at -e line 1`
    fn place(&self) -> String {
        place_of(self.core, self.core.program.span_before(self.at))
    }

    fn value(&self, src: Reg) -> Value {
        self.core.memory[src].fetch()
    }

    fn integer(&self, src: Reg) -> i64 {
        perl::integer(&self.core.memory[src])
    }

    fn is_true(&self, src: Reg) -> bool {
        perl::is_true(&self.core.memory[src])
    }

    fn list(&self, parts: &[Reg]) -> Vec<Value> {
        gather(&self.core.memory, parts, Value::clone)
    }

    /// Puts a failure in `$!`.
    fn noted<T>(&mut self, result: io::Result<T>) -> Option<T> {
        result.map_err(|cause| self.state.errno = cause.raw_os_error().unwrap_or(libc::ENOENT)).ok()
    }

    /// 1, or undef with `$!` set.
    fn one_or_undefined<T>(&mut self, result: io::Result<T>) -> Value {
        self.noted(result).map_or(Value::UNSET, |_| Value::count(1))
    }

    /// Sets `$!` for a handle that is not open in the way that is needed.
    fn not_open<T>(&mut self, result: T) -> T {
        self.state.errno = libc::EBADF;
        result
    }
}
