//! `die`, `warn` and `eval`. An error of the kind [`ErrorKind::Runtime`] is a `die`, and no other can be caught.

use super::lists::{gather, joined};
use super::{Perl, Undo};
use crate::bytecode::perl::{Complaint, Script};
use crate::bytecode::{Reg, Target};
use crate::error::{Error, ErrorKind, Result};
use crate::source::Span;
use crate::value::Value;
use crate::value::perl::{self, text};
use crate::vm::core::calls::Calls;
use crate::vm::{Core, Interrupt, Vm, VmResult};

/// An `eval` that is running, or for `exit` a loop or an `END` block that others must follow.
#[derive(Clone, Copy)]
pub struct Handler {
    to: Target,
    is_for_exit: bool,
    /// The calls that were in progress when it began.
    depth: usize,
    /// How many times the VM's loop had been entered from inside itself.
    nesting: usize,
}

impl Perl {
    pub(super) fn open_eval(&mut self, calls: &Calls, to: Target, is_for_exit: bool) {
        self.undo.push(Undo::Eval(Handler { to, is_for_exit, depth: calls.depth(), nesting: calls.nesting() }));
    }

    /// With its height on the stack of things to undo.
    fn nearest_handler(&self, is_for_exit: bool) -> Option<(usize, Handler)> {
        self.undo.iter().enumerate().rev().find_map(|(height, undo)| match *undo {
            Undo::Eval(handler) if handler.is_for_exit == is_for_exit => Some((height, handler)),
            _ => None,
        })
    }
}

pub fn place_of(core: &Core, span: Option<Span>) -> String {
    let place = |script: &Script| format!(" at {} line {}", script.name, script.line_of(span.unwrap_or_default()));
    core.program.perl.script.as_ref().map(place).unwrap_or_default()
}

impl Vm<'_> {
    /// ` at -e line 1`, for the function that is being applied.
    pub(super) fn perl_place(&self) -> String {
        place_of(&self.core, self.core.program.span_before(self.perl.at))
    }

    /// Adds the place to a message that does not end a line.
    fn completed(&self, message: Value, place: &str) -> Value {
        if message.is_reference() || message.bytes().ends_with(b"\n") {
            return message;
        }
        text::concat(&message, &Value::string(format!("{place}{}.\n", self.perl_input_place()).as_bytes()))
    }

    /// What `die` or `warn` says. With nothing to say, it adds `again` to `$@`, or else says `plain`.
    fn complaint(&mut self, earlier: Reg, parts: &[Reg], again: &str, plain: &str) -> Value {
        let mut message = match &gather(&self.core.memory, parts, Value::clone)[..] {
            [only] if only.is_reference() => only.clone(),
            _ => joined(&self.core.memory, &mut self.perl.joiner, parts),
        };
        if !message.is_reference() && message.bytes().is_empty() {
            let earlier = &self.core.memory[earlier];
            message = match perl::string(earlier) {
                _ if earlier.is_reference() => earlier.clone(),
                text if text.bytes().is_empty() => Value::string(plain.as_bytes()),
                text => text::concat(&text, &Value::string(again.as_bytes())),
            };
        }
        self.completed(message, &self.perl_place())
    }

    pub(super) fn complain(&mut self, complaint: Complaint, args: &[Reg]) -> Result<Value> {
        let text = || String::from_utf8_lossy(self.core.memory[args[0]].bytes());
        match complaint {
            Complaint::Die => {
                let message = self.complaint(args[0], &args[1..], "\t...propagated", "Died");
                Err(self.die_with(message))
            }
            Complaint::Warn => {
                let message = self.complaint(args[0], &args[1..], "\t...caught", "Warning: something's wrong");
                let message = self.completed(perl::string(&message), &self.perl_place());
                self.perl_warn(&message).map(|()| Value::number(1.0))
            }
            Complaint::RequireLoop => {
                self.perl.nearest_handler(true).map(|_| Value::UNSET).ok_or_else(|| Error::runtime(text()))
            }
            Complaint::Refuse => Err(Error::unsupported(text())),
        }
    }

    /// Throws the value as it is.
    pub(super) fn die_with(&mut self, value: Value) -> Error {
        let error = Error::runtime(String::from_utf8_lossy(perl::string(&value).bytes()).trim_end_matches('\n'));
        self.perl.thrown = Some(value);
        error
    }

    /// Gives the instruction to go on at, if something that this entry of the VM's loop has opened catches it.
    #[cold]
    pub(in crate::vm) fn catch(&mut self, interrupt: Interrupt) -> VmResult<Target> {
        match interrupt {
            Interrupt::Failed(error)
                if self.core.program.perl.script.is_some() && error.kind() == ErrorKind::Runtime =>
            {
                self.catch_die(error)
            }
            Interrupt::Exit => match self.perl.nearest_handler(true) {
                Some((height, handler)) if handler.nesting == self.calls.nesting() => self.go_to(height, handler),
                _ => Err(Interrupt::Exit),
            },
            other => Err(other),
        }
    }

    fn catch_die(&mut self, error: Error) -> VmResult<Target> {
        let thrown = self.perl.thrown.take().unwrap_or_else(|| {
            self.completed(Value::string(error.message().as_bytes()), &place_of(&self.core, error.span()))
        });
        match self.perl.nearest_handler(false) {
            Some((height, handler)) if handler.nesting == self.calls.nesting() => {
                let to = self.go_to(height, handler);
                self.perl.thrown = Some(thrown);
                to
            }
            _ if self.calls.nesting() > 0 => {
                self.perl.thrown = Some(thrown);
                Err(error.into())
            }
            // A host is given the error, and a worker leaves it to the main thread to meet it again.
            _ if !self.core.settings.is_process || self.deferred.is_active() => Err(error.into()),
            _ => {
                self.core.status = self.perl_failure_status();
                self.perl_warn(&perl::string(&thrown))?;
                self.catch(Interrupt::Exit)
            }
        }
    }

    fn go_to(&mut self, height: usize, handler: Handler) -> VmResult<Target> {
        self.undo_to(height)?;
        self.calls.unwind_to(&mut self.core, &mut self.regexes, handler.depth);
        Ok(handler.to)
    }
}
