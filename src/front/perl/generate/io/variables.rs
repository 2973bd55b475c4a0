//! The special variables of input and output, and their first values.

use super::super::variables::Found;
use super::super::{Access, Fact, Generator, Place};
use crate::bytecode::perl::{IoFunction, IoSetup, IoVariables, SystemFunction};
use crate::bytecode::{Instr, Reg, Special};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Program, Sigil};
use crate::options::InputSeparator;
use crate::source::Sources;

fn accessed(get: IoFunction, set: IoFunction) -> Place {
    Place::Accessed { get: get.into(), set: set.into(), args: Vec::new() }
}

impl Generator<'_> {
    pub(super) fn io_setup(&mut self) -> &mut IoSetup {
        self.asm.program.perl.io.as_mut().expect("`start_io` comes before all other code")
    }

    pub(in super::super) fn start_io(&mut self) -> Result<()> {
        let flags = &self.options.perl;
        let operands = self.package_variable(Sigil::Array, "ARGV").reg;
        let [operand, separator, backup_suffix] = ["ARGV", "/", "^I"].map(|name| self.global(name));
        let setup = IoSetup::new(IoVariables { operands, operand, separator, backup_suffix }, flags.chomps);
        self.asm.program.perl.io = Some(setup);
        self.start_layers();
        self.io_setup().manages_output = self.facts.has(Fact::ManagesOutput);

        let input_separator = match &flags.input_separator {
            InputSeparator::Newline => Some(&b"\n"[..]),
            InputSeparator::Text(text) => Some(&text[..]),
            InputSeparator::Undefined => None,
        };
        let name = self.asm.program.perl.script.as_ref().map(|script| script.name.clone().into_bytes());
        let (terminator, script) = (self.asm.special(Special::Ors), self.global("0"));
        for (dst, text) in
            [(separator, input_separator), (terminator, flags.output_separator.as_deref()), (script, name.as_deref())]
        {
            let src = text.map_or(self.asm.unset(), |text| self.asm.string(text));
            self.emit(Instr::Copy { dst, src });
        }
        Ok(())
    }

    /// `DATA` reads the script's own file, from the place where its code ends.
    pub(in super::super) fn note_data(&mut self, program: &Program, sources: &Sources) {
        if let Some((data, script)) = program.data.as_ref().zip(sources.files.first()) {
            self.io_setup().before_data = script.text.strip_suffix(&data[..]).unwrap_or_default().to_vec();
        }
    }

    pub(in super::super) fn io_variable(&mut self, name: &str, access: Access) -> Result<Option<Place>> {
        if access == Access::Share && matches!(name, "," | "\\" | "/") {
            return Err(self.unsupported(format_args!("a reference to `${name}` or an alias of it")));
        }
        Ok(Some(match name {
            "," | "\\" => {
                let identity = self.facts.package_variable(Sigil::Scalar, name);
                self.facts.learn(Fact::IsMentioned(identity));
                Place::Register(if name == "," { self.global(name) } else { self.asm.special(Special::Ors) })
            }
            "/" => {
                if access.changes() {
                    self.only_before_rules();
                }
                Place::Register(self.global(name))
            }
            "0" | "^I" => {
                let variable = self.package_variable(Sigil::Scalar, name);
                self.place_of(Found::Variable(variable))
            }
            "." => {
                if access.changes() || self.is_in_begin() {
                    self.facts.learn(Fact::LoopIsGeneral);
                }
                if self.has_rules() {
                    Place::Register(self.asm.special(Special::Nr))
                } else {
                    accessed(IoFunction::LineNumber, IoFunction::SetLineNumber)
                }
            }
            "|" => accessed(IoFunction::Flushes, IoFunction::SetFlushes),
            "!" | "^E" => accessed(IoFunction::Errno, IoFunction::SetErrno),
            "?" => {
                self.facts.learn(Fact::UsesStatus);
                accessed(IoFunction::Status, IoFunction::SetStatus)
            }
            "^T" => Place::ReadOnly(self.apply(IoFunction::StartTime, &[])),
            "$" => Place::ReadOnly(self.apply(IoFunction::ProcessId, &[])),
            _ if access.changes() => return Ok(None),
            "<" | ">" => {
                let is_effective = self.asm.number(f64::from(name == ">"));
                Place::ReadOnly(self.apply(SystemFunction::UserId, &[is_effective]))
            }
            // Without formats these keep their first values. They mostly turn up by accident, in strings and patterns.
            "%" | "-" | "[" => Place::ReadOnly(self.asm.number(0.0)),
            "=" => Place::ReadOnly(self.asm.number(60.0)),
            ":" => Place::ReadOnly(self.asm.string(b" \n-")),
            "^L" => Place::ReadOnly(self.asm.string(b"\x0c")),
            _ => return Ok(None),
        }))
    }

    /// `$,` and `$\`, or undef for one that cannot have a value.
    pub(super) fn output_separators(&mut self) -> [Reg; 2] {
        let [has_between, has_end] = [",", "\\"].map(|name| {
            let identity = self.facts.package_variable(Sigil::Scalar, name);
            self.facts.has(Fact::IsMentioned(identity))
        });
        let has_end = has_end || self.options.perl.output_separator.is_some();
        [
            if has_between { self.global(",") } else { self.asm.unset() },
            if has_end { self.asm.special(Special::Ors) } else { self.asm.unset() },
        ]
    }
}
