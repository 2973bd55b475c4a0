//! `print`, `printf` and `sprintf`, and the streams that they go to.

use super::Vm;
use super::builtins::json;
use super::memo::Memo;
use super::memory::Memory;
use crate::bytecode::RedirectKind;
use crate::bytecode::{Bytecode, Id, PrintSite, Reg, Special};
use crate::error::{Error, Result};
use crate::io::outputs::StreamId;
use crate::io::record::Joiner;
use crate::text::printf::{Arguments, Format};
use crate::text::{Charset, NumberFormat};
use crate::value::{Conversions, Value};

pub struct Printer {
    /// `OFMT`
    pub number_format: NumberFormat,
    formats: Vec<Memo<Format>>,
    /// The name, kind and stream of the last redirection.
    pub last_stream: Option<(Value, RedirectKind, StreamId)>,
}

impl Printer {
    pub fn new(program: &Bytecode) -> Self {
        Self {
            number_format: NumberFormat::default(),
            formats: program.prints.map(|_| Memo::default()),
            last_stream: None,
        }
    }
}

/// The arguments of a format. They cannot fail, so the first error waits here.
struct FormatArguments<'a> {
    memory: &'a Memory,
    conversions: &'a Conversions,
    regs: &'a [Reg],
    error: Option<Error>,
}

impl FormatArguments<'_> {
    #[inline(always)]
    fn or_note<T: Default>(&mut self, result: Result<T>) -> T {
        result.unwrap_or_else(|error| {
            self.error.get_or_insert(error);
            T::default()
        })
    }

    fn write(mut self, format: &Format, charset: Charset, out: &mut Vec<u8>) -> Result<()> {
        let start = out.len();
        let result = format.write(&mut self, charset, out);
        self.error.map_or(result, Err).inspect_err(|_| out.truncate(start))
    }
}

impl Arguments for FormatArguments<'_> {
    fn count(&self) -> usize {
        self.regs.len()
    }

    #[inline]
    fn number(&mut self, index: usize) -> f64 {
        self.or_note(self.conversions.number(&self.memory[self.regs[index]]))
    }

    fn is_number(&mut self, index: usize) -> bool {
        let value = &self.memory[self.regs[index]];
        value.as_integer_key().is_none() && value.numeric().is_some()
    }

    #[inline]
    fn push_text(&mut self, index: usize, out: &mut Vec<u8>) {
        self.or_note(self.conversions.push_text(&self.memory[self.regs[index]], out));
    }
}

/// A list is written as its items, and any other array, or a list inside a list, as JSON.
#[inline(never)]
fn push_array(value: &Value, joiner: &Joiner, format: &NumberFormat, out: &mut Vec<u8>) -> Result<()> {
    let push_item = |item: &Value, out: &mut Vec<u8>| {
        if item.is_array() {
            joiner.push_cell(&json::encode(item)?, format, out)
        } else {
            joiner.push_cell(item, format, out)
        }
    };
    let Some(list) = value.as_array().filter(|array| array.is_list()) else { return push_item(value, out) };
    for (index, item) in list.values().enumerate() {
        if index > 0 {
            joiner.push_separator(format, out)?;
        }
        push_item(item, out)?;
    }
    Ok(())
}

impl Vm<'_> {
    #[inline(always)]
    fn stream(&mut self, site: &PrintSite) -> Result<StreamId> {
        site.redirect.map_or(Ok(StreamId::MAIN), |(kind, name)| self.redirected_stream(kind, name))
    }

    #[inline(never)]
    pub(super) fn redirected_stream(&mut self, kind: RedirectKind, name: Reg) -> Result<StreamId> {
        if let Some((last, last_kind, stream)) = &self.printer.last_stream
            && *last_kind == kind
            && last.is_identical(&self.memory[name])
        {
            return Ok(*stream);
        }
        let name = self.string(name)?;
        let Some(stream) = self.outputs.find_as(kind.into(), name.bytes()) else {
            return self.open_stream(kind, name.bytes());
        };
        self.printer.last_stream = Some((name, kind, stream));
        Ok(stream)
    }

    #[inline(never)]
    pub(super) fn print(&mut self, site: Id<PrintSite>) -> Result<()> {
        let site = &self.program.prints[site];
        let stream = self.stream(site)?;
        let (out, terminator) = (self.outputs.get(stream), &self.memory[Special::Ors.reg()]);
        let start = out.buffer().len();
        let is_done = match (self.record.joiner(), &site.args[..]) {
            (Joiner::Text(_), []) => self.record.push_text(out.buffer()).is_ok(),
            (Joiner::Text(separator), [first, rest @ ..]) => {
                let (out, format) = (out.buffer(), &self.printer.number_format);
                let push = |arg: &Reg, out: &mut Vec<u8>| self.memory[*arg].push_text(format, out).is_ok();
                push(first, out) && rest.iter().all(|arg| separator.push_inline(out) && push(arg, out))
            }
            _ => false,
        };
        if is_done && terminator.push_inline(out.buffer()) {
            return if out.is_full() { self.outputs.flush(stream) } else { Ok(()) };
        }
        out.buffer().truncate(start);
        self.print_anything(site, stream)
    }

    /// Cells that need quoting, arrays, long separators and errors.
    #[inline(never)]
    fn print_anything(&mut self, site: &PrintSite, stream: StreamId) -> Result<()> {
        let (out, format) = (self.outputs.get(stream).buffer(), &self.printer.number_format);
        let start = out.len();
        let mut write = || {
            match &site.args[..] {
                [] if self.settings.output_format.is_some() => self.record.push_fields(out)?,
                [] => self.record.push_text(out)?,
                args => {
                    for (index, &arg) in args.iter().enumerate() {
                        let (value, joiner) = (&self.memory[arg], self.record.joiner());
                        if index > 0 {
                            joiner.push_separator(format, out)?;
                        }
                        if value.is_array() {
                            push_array(value, joiner, format, out)?
                        } else {
                            joiner.push_cell(value, format, out)?
                        }
                    }
                    if out.len() == start && self.memory[args[0]].as_array().is_none_or(|list| !list.is_empty()) {
                        self.record.joiner().push_lone_empty_cell(out);
                    }
                }
            }
            self.conversions.push_text(&self.memory[Special::Ors.reg()], out)
        };
        write().inspect_err(|_| out.truncate(start))?;
        self.outputs.commit(stream)
    }

    /// Writes the record and the terminator that it was read with.
    #[inline(never)]
    pub(super) fn echo(&mut self) -> Result<()> {
        let out = self.outputs.get(StreamId::MAIN).buffer();
        if self.settings.output_format.is_some() {
            self.record.push_fields(out)?
        } else {
            self.record.push_text(out)?
        }
        self.conversions.push_text(&self.memory[Special::Rt.reg()], out)?;
        self.outputs.commit(StreamId::MAIN)
    }

    /// Writes to the main output, after any line end that sed still owes it.
    pub fn write_text(&mut self, text: &[u8]) -> Result<()> {
        let line_end = self.line_end();
        let output = self.outputs.get(StreamId::MAIN);
        output.end_line(line_end);
        output.write_large(text)?;
        self.outputs.commit(StreamId::MAIN)
    }

    /// Formats to a stream, or with none to the scratch buffer. `site` is where the parsed format is kept.
    #[inline(always)]
    pub(super) fn format(&mut self, site: Option<Id<PrintSite>>, args: &[Reg], stream: Option<StreamId>) -> Result<()> {
        let Some((&format, regs)) = args.split_first() else { return Err(Error::runtime("`printf` needs a format")) };
        let (text, mut unkept) = (self.string(format)?, Memo::default());
        let memo =
            site.filter(|_| self.may_keep(&text)).map_or(&mut unkept, |site| &mut self.printer.formats[site.index()]);
        let format = memo.get_or_make(&text, || self.settings.parse_format(text.bytes(), self.options))?;
        self.scratch.clear();
        let out = stream.map_or(&mut self.scratch, |stream| self.outputs.get(stream).buffer());
        let arguments = FormatArguments { memory: &self.memory, conversions: &self.conversions, regs, error: None };
        arguments.write(format, self.options.charset, out)
    }

    #[inline(never)]
    pub(super) fn printf(&mut self, id: Id<PrintSite>) -> Result<()> {
        let site = &self.program.prints[id];
        let stream = self.stream(site)?;
        self.format(Some(id), &site.args, Some(stream))?;
        self.outputs.commit(stream)
    }

    pub(super) fn sprintf(&mut self, dst: Reg, id: Id<PrintSite>) -> Result<()> {
        self.format(Some(id), &self.program.prints[id].args, None)?;
        self.memory[dst].set_string(&self.scratch);
        Ok(())
    }
}
