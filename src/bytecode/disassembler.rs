//! Instructions as text, for `--explain` and for tests.

use super::site::*;
use super::{Bytecode, Instr, Operand, Procedure, Reg};
use crate::pattern::{Needle, Pattern};
use crate::value::Data;

struct Listing<'p> {
    program: &'p Bytecode,
    name: &'p dyn Fn(Reg) -> String,
    /// Regexes are shown with all their options.
    is_exact: bool,
}

fn show_text(text: &[u8]) -> String {
    format!("{:?}", String::from_utf8_lossy(text))
}

impl Listing<'_> {
    fn operands(&self, instr: &Instr) -> String {
        let mut shown = Vec::new();
        instr.each_operand(&mut |operand| shown.push(self.operand(operand)));
        shown.join(", ")
    }

    fn operand(&self, operand: Operand) -> String {
        let program = self.program;
        match operand {
            Operand::Register(reg, _) => (self.name)(reg),
            Operand::List(list, _) | Operand::Watched(list) => self.list(&program.lists[list]),
            Operand::Jump(to) => format!("-> {}", to.index()),
            Operand::When(flag) | Operand::AllowsArray(flag) => flag.to_string(),
            Operand::Plain(plain) => format!("{plain:?}"),
            Operand::Text(text) => format!("{:?}", program.texts[text]),
            Operand::Regex(regex) => self.regex(regex),
            Operand::Edit(edit) => {
                let site = &program.edits[edit];
                self.regex(site.regex) + if site.edit.global { "g" } else { "" }
            }
            Operand::Translation(table) => format!("table {}", table.index()),
            Operand::Print(print) => {
                let PrintSite { args, redirect, .. } = &program.prints[print];
                self.list(args)
                    + &redirect.map(|(kind, name)| format!(" {kind:?} {}", (self.name)(name))).unwrap_or_default()
            }
            Operand::Filter(filter) => {
                let show = |needle: &Needle| match needle {
                    Needle::Regex(pattern) => self.pattern(pattern),
                    Needle::Text(text) => show_text(text),
                };
                let Filter { needles, echo, .. } = &program.filters[filter];
                format!("{}, {echo:?}", needles.iter().map(show).collect::<Vec<_>>().join(" or "))
            }
            Operand::Builtin(call) => {
                let CallSite { builtin, args, regex } = &program.calls[call];
                let regex = regex.filter(|_| self.is_exact).map(|regex| self.regex(regex)).unwrap_or_default();
                format!("{}{}{regex}", builtin.name(), self.list(args))
            }
            Operand::Call(call) => {
                let FunctionCall { function, args, .. } = &program.function_calls[call];
                format!("{}{}", program.functions[*function].name, self.list(args))
            }
            Operand::Application(call) => {
                let call = &program.perl.applications[call];
                call.function.shown_name() + &self.list(&call.args)
            }
            Operand::Walk(walk) => {
                let walk = &program.perl.walks[walk];
                self.list(&[walk.array, walk.index]) + if walk.gives_aliases { " as aliases" } else { "" }
            }
            Operand::Host(call) => {
                format!("{}{}", program.host_calls[call].name, self.list(&program.host_calls[call].args))
            }
        }
    }

    fn list(&self, regs: &[Reg]) -> String {
        format!("({})", regs.iter().map(|&reg| (self.name)(reg)).collect::<Vec<_>>().join(", "))
    }

    fn regex(&self, regex: Id<RegexSite>) -> String {
        match &self.program.regexes[regex].source {
            RegexSource::Literal(pattern) => self.pattern(pattern),
            RegexSource::Computed(text, options) if self.is_exact => format!("{} {options:?}", (self.name)(*text)),
            RegexSource::Computed(text, _) => (self.name)(*text),
            RegexSource::Previous => "//".to_owned(),
        }
    }

    fn pattern(&self, pattern: &Pattern) -> String {
        if self.is_exact {
            return format!("{:?} {:?}", pattern.source(), pattern.options());
        }
        format!("/{}/", String::from_utf8_lossy(pattern.source()))
    }
}

impl Bytecode {
    /// The instructions, one to a line, under the names of their procedures.
    pub fn disassemble(&self) -> String {
        let names = self.register_names();
        let listing = Listing { program: self, name: &|reg| names[reg.index()].clone(), is_exact: false };
        let mut out = String::new();
        for (procedure, code) in self.procedures() {
            let title = match procedure {
                Procedure::Begin => "BEGIN".to_owned(),
                Procedure::BeginFile => "BEGINFILE".to_owned(),
                Procedure::Rules => "each record".to_owned(),
                Procedure::EndFile => "ENDFILE".to_owned(),
                Procedure::End => "END".to_owned(),
                Procedure::Function(index) => format!("function {}", self.functions[index].name),
            };
            let entry = self.entries.records.filter(|_| procedure == Procedure::Rules);
            let title_at = entry.map_or(code.start, |entry| entry.index());
            for at in code {
                if at == title_at {
                    out += &format!("{title}:\n");
                }
                let instr = &self.code[at];
                out += format!("{at:5}  {:<16} {}", instr.name(), listing.operands(instr)).trim_end();
                out.push('\n');
            }
        }
        out
    }

    /// A text that two instructions share only if they differ in nothing but their registers.
    pub fn shape_of(&self, instr: &Instr) -> String {
        let listing = Listing { program: self, name: &|_| "_".to_owned(), is_exact: true };
        format!("{} {}", instr.name(), listing.operands(instr))
    }

    /// The instructions up to the first `Halt`, without their numbers and padding, with `; ` between them.
    #[cfg(test)]
    pub fn first_part(&self) -> String {
        let listing = self.disassemble();
        let lines = listing.lines().filter(|line| line.starts_with(' ')).take_while(|line| !line.contains("Halt"));
        lines.map(|line| line.split_whitespace().skip(1).collect::<Vec<_>>().join(" ")).collect::<Vec<_>>().join("; ")
    }

    /// For each register, the name of its variable, its constant, or a number.
    pub fn register_names(&self) -> Vec<String> {
        let mut names = vec![String::new(); self.register_count()];
        let fixed = [(Self::CALLBACK_RESULT, "result"), (Self::UNSET, "unset")];
        for (reg, name) in self.global_names().into_iter().chain(fixed) {
            name.clone_into(&mut names[reg.index()]);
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
