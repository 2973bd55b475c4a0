//! The variables of input and output that are not simply registers, and the first values of those that are.

use std::os::unix::ffi::OsStrExt;
use std::time::{SystemTime, UNIX_EPOCH};

use super::{Io, State};
use crate::bytecode::{Reg, Special};
use crate::error::{Result, describe_io};
use crate::io::handle::layers::Layers;
use crate::io::handle::medium::{Medium, os_error};
use crate::value::{Array, Key, Referent, Value};
use crate::vm::Core;
use crate::vm::perl::lists::list;

/// The bit of `-C` that decodes the operands.
const UNICODE_OPERANDS: u32 = 32;

impl State {
    /// `, <> line 3`, or nothing.
    pub(super) fn input_place(&self, core: &Core) -> String {
        let of_loop = core.special(Special::Nr).as_number().unwrap_or(0.0) as i64;
        let last = self.last_read.upgrade().filter(|_| of_loop == 0);
        let lines = last.as_ref().map_or(of_loop, |handle| handle.lines.get());
        let name = last.as_ref().filter(|handle| !handle.reads_operands).map_or("", |handle| &handle.name);
        let name = name.rsplit("::").next().unwrap_or(name);
        let separator = core.program.perl.io.as_ref().map(|setup| core.memory[setup.variables.separator].fetch());
        let unit = if separator.is_some_and(|separator| separator.bytes() == b"\n") { "line" } else { "chunk" };
        if lines == 0 { String::new() } else { format!(", <{name}> {unit} {lines}") }
    }
}

impl Io<'_, '_> {
    pub fn initialise_variables(&mut self) -> Result<()> {
        let (variables, settings) = (self.setup.variables, &self.core.settings);
        self.state.started_at = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_secs() as i64);
        let layers =
            if self.core.options.perl.unicode & UNICODE_OPERANDS == 0 { Layers::default() } else { Layers::UTF8 };
        let operands: Result<Vec<_>> =
            settings.operands.iter().map(|word| layers.string(Value::string(word))).collect();
        if let Some(&environment) = self.core.program.globals.get("%ENV") {
            let mut entries = Array::default();
            for (name, value) in &settings.environment {
                entries.insert(&Key::from_bytes(name.as_bytes()), Value::string(value.as_bytes()));
            }
            self.core.set(environment, Value::array(entries));
        }
        self.core.set(variables.operands, list(operands?));
        self.core.set(variables.backup_suffix, self.first_backup_suffix());
        Ok(())
    }

    /// A file that is still being edited is replaced only if the run has succeeded.
    pub fn end_run(&mut self) -> Result<()> {
        if self.core.status == 0 { self.finish_edit() } else { Ok(()) }
    }

    pub(super) fn line_number(&mut self, handle: Option<Reg>) -> Result<Value> {
        let handle =
            if let Some(handle) = handle { Some(self.handle(handle)?) } else { self.state.last_read.upgrade() };
        if let Some(handle) = handle {
            self.state.line_number = Value::integer(handle.lines.get());
        }
        Ok(self.state.line_number.clone())
    }

    pub(super) fn set_line_number(&mut self, src: Reg) -> Value {
        self.state.line_number = self.value(src);
        if let Some(handle) = self.state.last_read.upgrade().filter(|_| !self.state.line_number.is_unset()) {
            handle.lines.set(self.integer(src));
        }
        Value::UNSET
    }

    pub(in crate::vm::perl) fn last_read(&self) -> Value {
        self.cells.with(Referent::Handle, Value::UNSET, 0, Some(Box::new(self.state.last_read.clone())))
    }

    pub(in crate::vm::perl) fn set_last_read(&mut self, saved: &Value) -> Value {
        self.state.last_read = saved.as_cell().and_then(|cell| cell.attachment().cloned()).unwrap_or_default();
        Value::UNSET
    }

    pub(super) fn set_flushes(&mut self, src: Reg, handle: Option<Reg>) -> Result<Value> {
        let handle = if let Some(handle) = handle { self.handle(handle)? } else { self.selected()? };
        let flushes = self.integer(src) != 0;
        let old = handle.flushes.replace(flushes);
        if let Some(channel) = handle.channel().filter(|_| flushes != old) {
            // A failure is kept for `close`.
            self.flush(&mut channel.borrow_mut())?.ok();
            if let Medium::Output(stream) = channel.borrow().medium
                && handle.is_named("STDOUT")
            {
                self.writers.streams.get(stream).set_interactive(flushes);
            }
        }
        Ok(Value::count(old.into()))
    }

    pub(super) fn errno(&self) -> Value {
        let text = if self.state.errno == 0 { String::new() } else { describe_io(&os_error(self.state.errno)) };
        Value::dual(Value::integer(self.state.errno.into()), Value::string(text.as_bytes()))
    }

    /// `$?`
    pub(super) fn status(&mut self) -> &mut i32 {
        if self.state.is_ending { &mut self.core.status } else { &mut self.state.child_status }
    }

    pub(super) fn failure_status(&mut self) -> i32 {
        [self.state.errno & 255, *self.status() >> 8 & 255].into_iter().find(|&status| status != 0).unwrap_or(255)
    }
}
