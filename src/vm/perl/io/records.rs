//! `-n` and `-p` as the VM's own loop, in which `$_` is the record and `@F` its fields.

use super::Io;
use super::operands::Operand;
use crate::bytecode::Special;
use crate::bytecode::perl::FieldSeparator;
use crate::error::{Error, Result};
use crate::io::reader::Reader;
use crate::io::record::Record;
use crate::io::separator::Separator;
use crate::io::source::Source;
use crate::io::split::Splitter;
use crate::value::perl::{self, chars};
use crate::value::{Array, Referent, Value};
use crate::vm::perl::aggregates::{with_hash, with_items};
use crate::vm::{Core, MainInput, Vm, VmResult};

/// What a value of `$/` means, for text that `is_utf8` or for bytes.
pub fn separator_of(value: &Value, is_utf8: bool) -> Result<Separator> {
    if value.is_unset() {
        return Ok(Separator::Nothing);
    } else if value.is_reference() {
        let size = value.as_reference(Referent::Scalar).map(|size| perl::integer(&size.get())).filter(|&size| size > 0);
        let fault = || Error::unsupported("a reference in `$/` to anything but a positive number");
        return size.map(|size| Separator::Size(size as usize)).ok_or_else(fault);
    }
    let text = perl::string(value);
    let text = if is_utf8 { Some(chars::widen(&text)) } else { chars::narrow(&text) };
    Ok(match *text.ok_or_else(|| Error::runtime("Wide character in $/"))?.bytes() {
        [] => Separator::Paragraph { strips_cr: false },
        [byte] => Separator::Byte { byte, strips_cr: false },
        ref bytes => Separator::Text(bytes.into()),
    })
}

/// Cuts and splits records by the flags, and by `RS`, which is a copy of `$/` that workers are given.
pub fn configure_records(core: &mut Core, input: &mut MainInput, record: &mut Record) -> Result<()> {
    input.set_separator(separator_of(core.special(Special::Rs), false)?);
    // The VM's own list of operands is not used.
    core.set_number(Special::Argc.reg(), 0.0);
    input.keeps_terminator = !core.options.perl.chomps;
    record.set_missing_field(Value::UNSET);
    match core.program.perl.io.as_ref().and_then(|setup| setup.fields) {
        Some(FieldSeparator::Spaces { has_latin1 }) => record.set_splitter(Splitter::Spaces { has_latin1 }),
        Some(FieldSeparator::Byte(byte)) => record.set_splitter(Splitter::Trimming(byte)),
        None => Ok(()),
    }
}

pub fn field(record: &mut Record, index: i64) -> Result<Value> {
    let index = if index < 0 { index + record.field_count()? as i64 } else { index };
    usize::try_from(index).map_or(Ok(Value::UNSET), |index| record.field(index))
}

#[inline(never)]
pub fn fill_with_fields(array: &mut Value, record: &mut Record) -> Result<()> {
    let count = record.field_count()?;
    with_hash(array, Array::rewind);
    with_items(array, |items| {
        items.clear();
        items.extend((0..count).map(|index| {
            record.short_field(index).unwrap_or_else(|| record.field(index).unwrap_or_default().to_stored())
        }));
    });
    Ok(())
}

impl Vm<'_> {
    /// Runs the rules on each operand, or goes on with that where it paused.
    pub(in crate::vm) fn read_perl_operands(&mut self) -> VmResult {
        let Some(entry) = self.core.program.entries.records else { return Ok(()) };
        if !self.perl.io.is_amid_operands {
            let io = self.io();
            let separator = io.value(io.setup.variables.separator);
            self.core.set_special(Special::Rs, separator);
            configure_records(&mut self.core, &mut self.input, &mut self.record)?;
        }
        while self.input.is_open() || self.io().start_next_file()? {
            self.enter(Some(entry))?;
            self.input.leave_file();
        }
        self.perl.io.has_read_all = true;
        Ok(())
    }
}

impl Io<'_, '_> {
    fn start_next_file(&mut self) -> Result<bool> {
        while let Some(operand) = self.next_operand(false)? {
            let source = match operand {
                Operand::Stdin => self.input.open_source(self.core, self.writers, b"-")?,
                Operand::Opened(channel) => match channel.medium.as_file().map(std::fs::File::try_clone) {
                    Some(file) => {
                        let source = file.and_then(|file| Source::from_file(file, &self.core.settings.reading));
                        self.state.operand = Some(channel);
                        source
                    }
                    None => continue,
                },
            };
            if let Some(Source { bytes, traits }) = self.noted(source) {
                let name = self.value(self.setup.variables.operand).bytes().to_vec();
                self.core.set_number(Special::Fnr.reg(), 0.0);
                self.input.start_file(self.core, name, Reader::new(bytes), traits);
                return Ok(true);
            }
        }
        Ok(false)
    }
}
