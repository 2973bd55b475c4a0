//! The disassembler behind `--explain`.

use std::fmt::{self, Write};

use super::site::*;
use super::{Bytecode, Instr, Reg, Special, Target};
use crate::pattern::{Needle, Pattern, Translit};
use crate::syntax::ast::ArithOp;
use crate::value::Data;

pub struct Listing<'a> {
    program: &'a Bytecode,
    register_names: Vec<String>,
}

/// What the disassembler and the assembler need of each type of operand.
pub trait Operand {
    fn show(&self, listing: &Listing) -> String;

    fn as_target_mut(&mut self) -> Option<&mut Target> {
        None
    }
}

impl Operand for Target {
    fn show(&self, _: &Listing) -> String {
        format!("-> {}", self.index())
    }

    fn as_target_mut(&mut self) -> Option<&mut Target> {
        Some(self)
    }
}

macro_rules! operands {
    ($($type:ty: |$operand:pat_param, $listing:pat_param| $text:expr;)*) => {
        $(impl Operand for $type {
            fn show(&self, $listing: &Listing) -> String {
                let $operand = *self;
                $text
            }
        })*
    };
}

operands! {
    Reg: |reg, listing| listing.register_names[reg.index()].clone();
    u32: |number, _| number.to_string();
    bool: |flag, _| flag.to_string();
    Special: |special, _| special.name().to_owned();
    ArithOp: |op, _| format!("{op:?}");
    Echo: |echo, _| format!("{echo:?}");
    Input: |input, _| format!("{input:?}");
    Update: |update, _| format!("{update:?}");
    Id<String>: |id, listing| format!("{:?}", listing.program.texts[id]);
    Id<Box<[Reg]>>: |id, listing| listing.show_all(&listing.program.lists[id]);
    Id<Translit>: |id, _| format!("table {}", id.index());
    Id<SedCommand>: |id, listing| listing.show_sed(&listing.program.sed_commands[id]);
    Id<CallSite>: |id, listing| {
        let site = &listing.program.calls[id];
        format!("{}{}", site.builtin.name(), listing.show_all(&site.args))
    };
    Id<FunctionCall>: |id, listing| {
        let site = &listing.program.function_calls[id];
        format!("{}{}", listing.program.functions[site.function].name, listing.show_all(&site.args))
    };
    Id<PrintSite>: |id, listing| {
        let site = &listing.program.prints[id];
        let redirect = site.redirect.map(|(kind, name)| format!(" {kind:?} {}", name.show(listing)));
        listing.show_all(&site.args) + &redirect.unwrap_or_default()
    };
    Id<RegexSite>: |id, listing| match &listing.program.regexes[id].source {
        RegexSource::Literal(pattern) => show_pattern(pattern),
        RegexSource::Computed(reg, _) => reg.show(listing),
        RegexSource::Previous => "//".to_owned(),
    };
    Id<EditSite>: |id, listing| {
        let site = &listing.program.edits[id];
        site.regex.show(listing) + if site.edit.global { "g" } else { "" }
    };
    Id<Vec<Needle>>: |id, listing| {
        let show = |needle: &Needle| match needle {
            Needle::Regex(pattern) => show_pattern(pattern),
            Needle::Text(text) => show_text(text),
        };
        listing.program.filters[id].iter().map(show).collect::<Vec<_>>().join(" or ")
    };
}

fn show_pattern(pattern: &Pattern) -> String {
    format!("/{}/", String::from_utf8_lossy(pattern.source()))
}

fn show_text(text: &[u8]) -> String {
    format!("{:?}", String::from_utf8_lossy(text))
}

impl Listing<'_> {
    fn show_all(&self, regs: &[Reg]) -> String {
        format!("({})", regs.iter().map(|reg| reg.show(self)).collect::<Vec<_>>().join(", "))
    }

    fn show_sed(&self, command: &SedCommand) -> String {
        let (name, operand) = match *command {
            SedCommand::ReadLine => ("read line", None),
            SedCommand::AppendLine => ("append line", None),
            SedCommand::DeleteFirstLine => ("delete first line", None),
            SedCommand::Write { file, first_line_only: true } => ("write first line", file),
            SedCommand::Write { file, .. } => ("write", file),
            SedCommand::WriteText(text) => ("write text", Some(text)),
            SedCommand::List(_) => ("list", None),
            SedCommand::QueueText(text) => ("queue text", Some(text)),
            SedCommand::QueueFile(name) => ("queue file", Some(name)),
            SedCommand::WriteFile(name) => ("write file", Some(name)),
            SedCommand::QueueLineOf(name) => ("queue line of", Some(name)),
            SedCommand::WriteQueue => ("write queue", None),
            SedCommand::RunCommand(command) => ("run", Some(command)),
            SedCommand::RunPatternSpace => ("run pattern space", None),
        };
        operand.map_or(name.to_owned(), |reg| format!("{name} {}", reg.show(self)))
    }

    fn write_instr(&self, out: &mut String, index: usize, instr: &Instr) -> fmt::Result {
        let (name, operands) = instr.parts();
        let operands: Vec<_> = operands.iter().map(|operand| operand.show(self)).collect();
        writeln!(out, "{}", format!("{index:5}  {name:<16} {}", operands.join(", ")).trim_end())
    }
}

impl Bytecode {
    /// The instructions, one to a line, under the names of the program's parts.
    pub fn disassemble(&self) -> String {
        let listing = Listing { program: self, register_names: self.register_names() };
        let entries = &self.entries;
        let parts = [
            ("BEGIN", entries.begin),
            ("BEGINFILE", entries.begin_file),
            ("each record", entries.records),
            ("ENDFILE", entries.end_file),
            ("END", entries.end),
        ];
        let mut titles = vec![None; self.code.len()];
        for (title, entry) in parts {
            if let Some(entry) = entry {
                titles[entry.index()] = Some(title.to_owned());
            }
        }
        for function in &self.functions {
            titles[function.entry.index()] = Some(format!("function {}", function.name));
        }
        let mut out = String::new();
        for (index, instr) in self.code[..entries.halt.index()].iter().enumerate() {
            if let Some(title) = &titles[index] {
                out += &format!("{title}:\n");
            }
            listing.write_instr(&mut out, index, instr).expect("a string takes any text");
        }
        out
    }

    /// The instructions up to the first `Halt`, without their numbers and padding, with `; ` between them.
    #[cfg(test)]
    pub fn first_part(&self) -> String {
        let listing = self.disassemble();
        let lines = listing.lines().filter(|line| line.starts_with(' ')).take_while(|line| !line.contains("Halt"));
        lines.map(|line| line.split_whitespace().skip(1).collect::<Vec<_>>().join(" ")).collect::<Vec<_>>().join("; ")
    }

    fn register_names(&self) -> Vec<String> {
        let mut names = vec![String::new(); self.register_count];
        names[Self::CALLBACK_RESULT.index()] = "result".to_owned();
        names[Self::CALLBACK_RESULT.index() + 1] = "unset".to_owned();
        for special in Special::ALL {
            names[special.reg().index()] = special.name().to_owned();
        }
        for (name, reg) in &self.globals {
            names[reg.index()].clone_from(name);
        }
        for (reg, constant) in &self.constants {
            names[reg.index()] = match constant {
                Data::Number(number) => number.to_string(),
                Data::Text(text) => show_text(text),
                Data::Regex(source) => format!("/{}/", String::from_utf8_lossy(source)),
                other => format!("{other:?}"),
            };
        }
        for (number, name) in names.iter_mut().filter(|name| name.is_empty()).enumerate() {
            *name = format!("r{number}");
        }
        names
    }
}
