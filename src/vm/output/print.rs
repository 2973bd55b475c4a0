//! `print`, `printf` and `sprintf`, and the streams that they go to.

use super::Writers;
use crate::bytecode::{Id, PrintSite, RedirectKind, Reg, Special};
use crate::error::{Error, Result};
use crate::io::outputs::StreamId;
use crate::io::record::{Joiner, Record};
use crate::options;
use crate::text::printf::{Arguments, Format};
use crate::text::{Charset, NumberFormat};
use crate::value::{Conversions, Value};
use crate::vm::builtins::json;
use crate::vm::memo::Memo;
use crate::vm::{Core, Memory, Readers};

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

impl Writers<'_> {
    #[inline(always)]
    fn stream(&mut self, core: &mut Core, readers: &mut Readers, site: &PrintSite) -> Result<StreamId> {
        site.redirect.map_or(Ok(StreamId::MAIN), |(kind, name)| self.redirected_stream(core, readers, kind, name))
    }

    #[inline(never)]
    pub fn redirected_stream(
        &mut self,
        core: &mut Core,
        readers: &mut Readers,
        kind: RedirectKind,
        name: Reg,
    ) -> Result<StreamId> {
        if let Some((last, last_kind, stream)) = &self.last_stream
            && *last_kind == kind
            && last.is_identical(&core.memory[name])
        {
            return Ok(*stream);
        }
        let name = core.string(name)?;
        if core.edits_with_care() {
            self.check_redirection(kind, name.bytes())?;
        }
        let Some(stream) = self.streams.find_as(kind.into(), name.bytes()) else {
            return self.open_stream(core, readers, kind, name.bytes());
        };
        self.last_stream = Some((name, kind, stream));
        Ok(stream)
    }

    #[inline(never)]
    pub fn print(
        &mut self,
        core: &mut Core,
        record: &mut Record,
        readers: &mut Readers,
        site: Id<PrintSite>,
    ) -> Result<()> {
        let site = &core.program.prints[site];
        let stream = self.stream(core, readers, site)?;
        let (out, terminator) = (self.streams.get(stream), &core.memory[Special::Ors.reg()]);
        let start = out.buffer().len();
        let is_done = match (record.joiner(), &site.args[..]) {
            (Joiner::Text(_), []) if !self.shapes_records => record.push_text(out.buffer()).is_ok(),
            (Joiner::Text(separator), [first, rest @ ..]) => {
                let (out, format) = (out.buffer(), &core.print_format);
                let push = |arg: &Reg, out: &mut Vec<u8>| core.memory[*arg].push_text(format, out).is_ok();
                push(first, out) && rest.iter().all(|arg| separator.push_inline(out) && push(arg, out))
            }
            _ => false,
        };
        if is_done && terminator.push_inline(out.buffer()) {
            return if out.is_full() { self.flush_printed(core, stream, Some(site)) } else { Ok(()) };
        }
        out.buffer().truncate(start);
        self.print_anything(core, record, site, stream)
    }

    /// Cells that need quoting, arrays, long separators and errors.
    #[inline(never)]
    fn print_anything(&mut self, core: &Core, record: &mut Record, site: &PrintSite, stream: StreamId) -> Result<()> {
        if core.settings.output_format == Some(options::Format::Table)
            && !matches!(stream, StreamId::STDERR | StreamId::STDOUT)
        {
            self.streams.get(stream).pad_columns();
        }
        if site.args.is_empty() {
            self.push_record(core, record, stream, core.special(Special::Ors))?;
            return self.commit_printed(core, stream, Some(site));
        }
        let (out, format, joiner) = (self.streams.get(stream).buffer(), &core.print_format, record.joiner());
        let (start, starts_with_line) = (out.len(), site.starts_with_line && core.settings.writes_table_back);
        let mut write = || {
            for (index, &arg) in site.args.iter().enumerate() {
                if index > 0 {
                    joiner.push_separator(format, out)?;
                }
                match &core.memory[arg] {
                    list if list.is_array() => push_array(list, joiner, format, out)?,
                    line if index == 0 && starts_with_line => line.push_text(format, out)?,
                    cell => joiner.push_cell(cell, format, out)?,
                }
            }
            let has_a_cell = || core.memory[site.args[0]].as_array().map_or(!starts_with_line, |list| !list.is_empty());
            if out.len() == start && has_a_cell() {
                joiner.push_lone_empty_cell(out);
            }
            core.conversions.push_text(&core.memory[Special::Ors.reg()], out)
        };
        write().inspect_err(|_| out.truncate(start))?;
        self.commit_printed(core, stream, Some(site))
    }

    #[inline(always)]
    fn commit_printed(&mut self, core: &Core, stream: StreamId, site: Option<&PrintSite>) -> Result<()> {
        if self.streams.get(stream).is_full() { self.flush_printed(core, stream, site) } else { Ok(()) }
    }

    /// Writes the record and the terminator that it was read with.
    #[inline(never)]
    pub fn echo(&mut self, core: &Core, record: &mut Record) -> Result<()> {
        if self.shapes_records | self.restores_crlf {
            self.echo_shaped(core, record)?;
        } else {
            let out = self.streams.get(StreamId::MAIN).buffer();
            record.push_text(out)?;
            core.conversions.push_text(&core.memory[Special::Rt.reg()], out)?;
        }
        self.commit_printed(core, StreamId::MAIN, None)
    }

    /// Writes to the main output, after any line end that sed still owes it.
    pub fn write_text(&mut self, core: &Core, text: &[u8]) -> Result<()> {
        let line_end = core.line_end();
        let output = self.streams.get(StreamId::MAIN);
        output.end_line(line_end);
        output.write_large(text)?;
        self.streams.commit(StreamId::MAIN)
    }

    /// Formats to a stream, or with none to the scratch buffer. `site` is where the parsed format is kept.
    #[inline(always)]
    pub fn format(
        &mut self,
        core: &mut Core,
        site: Option<Id<PrintSite>>,
        args: &[Reg],
        stream: Option<StreamId>,
    ) -> Result<()> {
        let Some((&format, regs)) = args.split_first() else { return Err(Error::runtime("`printf` needs a format")) };
        let (text, mut unkept) = (core.string(format)?, Memo::default());
        let memo = site.filter(|_| core.may_keep(&text)).map_or(&mut unkept, |site| &mut self.formats[site.index()]);
        let format = memo.get_or_make(&text, || core.settings.parse_format(text.bytes(), core.options))?;
        core.scratch.clear();
        let out = stream.map_or(&mut core.scratch, |stream| self.streams.get(stream).buffer());
        let arguments = FormatArguments { memory: &core.memory, conversions: &core.conversions, regs, error: None };
        arguments.write(format, core.options.charset, out)
    }

    #[inline(never)]
    pub fn printf(&mut self, core: &mut Core, readers: &mut Readers, id: Id<PrintSite>) -> Result<()> {
        let site = &core.program.prints[id];
        let stream = self.stream(core, readers, site)?;
        self.format(core, Some(id), &site.args, Some(stream))?;
        self.commit_printed(core, stream, Some(site))
    }

    pub fn sprintf(&mut self, core: &mut Core, dst: Reg, id: Id<PrintSite>) -> Result<()> {
        self.format(core, Some(id), &core.program.prints[id].args, None)?;
        core.memory[dst].set_string(&core.scratch);
        Ok(())
    }
}
