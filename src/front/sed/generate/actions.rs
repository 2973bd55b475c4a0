//! What each command does once it applies.

use super::{Generator, LINE};
use crate::bytecode::{EditSite, Instr, Reg, Replacement, Special, Target};
use crate::front::sed::syntax::script::{Action, Condition, Moment, Substitution};

const DEFAULT_LINE_WRAP: usize = 70;
const TERMINATOR: Reg = Special::Rt.reg();

/// To sed's commands `-` is a file like any other, where to the VM it is a standard stream.
fn as_path(name: &[u8]) -> &[u8] {
    if name == b"-" { b"./-" } else { name }
}

impl Generator<'_> {
    pub(super) fn action(&mut self, action: &Action, position: usize, is_range_open: Option<Reg>) {
        match action {
            Action::Block { .. } => {}
            Action::Branch { condition, to } => self.branch(*condition, *to, position),
            Action::Substitute(substitution) => self.substitute(substitution, self.positions[position + 1]),
            Action::Translate(table) => {
                let table = self.code.program.translations.add((**table).clone());
                self.code.emit(Instr::TranslateRecord { count: self.temps[0], table });
            }
            Action::Append(text) => self.with_text(|text| Instr::QueueText { text }, text),
            Action::Insert(text) => self.with_text(|text| Instr::WriteText { text }, &self.as_line(text)),
            Action::Change(text) => self.change(text, is_range_open),
            Action::Delete => self.code.jump(self.deleted),
            Action::DeleteFirstLine => {
                self.code.emit(Instr::DeleteFirstLine { to: self.deleted });
                self.branch(Condition::Always, 0, position);
            }
            Action::Write { file, first_line_only } => self.write(file.as_deref(), *first_line_only),
            Action::Next | Action::AppendNext => self.read_on(matches!(action, Action::AppendNext)),
            Action::Get { appends } => self.get(*appends),
            Action::Hold { appends } => self.hold(*appends),
            Action::Exchange => self.exchange(),
            Action::Zap => {
                let empty = self.code.string(b"");
                self.set_pattern_space(empty);
            }
            Action::LineNumber => self.write_line_of(LINE),
            Action::FileName => self.write_line_of(Special::Filename.reg()),
            Action::List(width) => {
                let width = width.map(|width| width as usize).or(self.options.line_wrap);
                self.code.emit(Instr::WriteEscaped { width: width.unwrap_or(DEFAULT_LINE_WRAP) });
            }
            Action::Quit { status, prints } => self.quit(*status, *prints),
            Action::ReadFile(name) => self.with_text(|file| Instr::QueueFile { file }, as_path(name)),
            Action::PrependFile(name) => self.with_text(|file| Instr::WriteFile { file }, as_path(name)),
            Action::ReadLine(name) => self.with_text(|file| Instr::QueueLineOf { file }, as_path(name)),
            Action::Run(command) if command.is_empty() => {
                self.code.emit(Instr::RunRecord);
                // Unlike the flag of `s`, the command gives a last line the newline that it lacked.
                self.code.copy(TERMINATOR, self.line_end);
            }
            Action::Run(command) => self.with_text(|command| Instr::RunCommand { command }, command),
        }
    }

    /// `c` replaces a whole range with one copy of its text.
    fn change(&mut self, text: &[u8], is_range_open: Option<Reg>) {
        if let Some(src) = is_range_open {
            self.code.emit(Instr::JumpTrue { src, when: true, to: self.deleted });
        }
        self.with_text(|text| Instr::WriteText { text }, &self.as_line(text));
        self.code.jump(self.deleted);
    }

    /// Under `-z`, the text of `i` and `c` ends with NUL.
    fn as_line(&self, text: &[u8]) -> Vec<u8> {
        match text.strip_suffix(b"\n") {
            Some(line) if self.options.nul_records => [line, b"\0"].concat(),
            _ => text.to_vec(),
        }
    }

    fn with_text(&mut self, instr: fn(Reg) -> Instr, text: &[u8]) {
        let text = self.code.string(text);
        self.code.emit(instr(text));
    }

    fn concat(&mut self, dst: Reg, parts: &[Reg]) {
        let parts = self.code.list(parts);
        self.code.emit(Instr::Concat { dst, parts });
    }

    fn write_line_of(&mut self, value: Reg) {
        self.concat(self.temps[0], &[value, self.line_end]);
        self.code.emit(Instr::WriteText { text: self.temps[0] });
    }

    fn write(&mut self, file: Option<&[u8]>, first_line_only: bool) {
        let file = file.map(as_path);
        self.code.program.created_files.extend(file.map(<[u8]>::to_vec));
        let instr = match file {
            Some(name) => Instr::WriteLineTo { file: self.code.string(name), first_only: first_line_only },
            None if first_line_only => Instr::WriteFirstLine,
            None => Instr::WriteLine,
        };
        self.code.emit(instr);
    }

    fn branch(&mut self, condition: Condition, to: usize, position: usize) {
        let to = self.positions[to];
        let Some(src) = self.replaced.filter(|_| condition != Condition::Always) else { return self.code.jump(to) };
        let not_replaced = if condition == Condition::Replaced { self.positions[position + 1] } else { to };
        self.code.emit(Instr::JumpTrue { src, when: false, to: not_replaced });
        self.forget_replaced();
        if condition == Condition::Replaced {
            self.code.jump(to);
        }
    }

    fn substitute(&mut self, substitution: &Substitution, next: Target) {
        let Substitution { regex, template, edit, runs, prints, file } = substitution;
        let site = EditSite {
            regex: self.regex(regex),
            replacement: Replacement::Literal(template.clone(), [].into()),
            edit: *edit,
        };
        let (count, edit) = (self.temps[0], self.code.program.edits.add(site));
        self.code.emit(Instr::SubstituteRecord { count, edit });
        if self.replaced.is_some() || *runs || prints.is_some() || file.is_some() {
            self.code.emit(Instr::JumpTrue { src: count, when: false, to: next });
        }
        if let Some(replaced) = self.replaced {
            self.code.copy(replaced, self.one);
        }
        if *prints == Some(Moment::BeforeRunning) {
            self.write(None, false);
        }
        if *runs {
            self.code.emit(Instr::RunRecord);
        }
        if *prints == Some(Moment::AfterRunning) {
            self.write(None, false);
        }
        if file.is_some() {
            self.write(file.as_deref(), false);
        }
    }

    /// `n` and `N`. With no next line the cycle ends, and only POSIX's `N` drops the pattern space.
    fn read_on(&mut self, appends: bool) {
        if !appends {
            // The test for a next line may wait for it.
            self.print_unless_quiet();
        }
        let prints_last = appends && !self.is_posixly_correct;
        let to = if prints_last { self.end_of_script() } else { self.deleted };
        self.code.emit(Instr::JumpLast { when: true, to });
        self.write_queue();
        let to = self.deleted;
        self.code.emit(if appends { Instr::AppendLine { to } } else { Instr::ReadLine { to } });
        self.forget_replaced();
    }

    fn set_pattern_space(&mut self, src: Reg) {
        self.code.emit(Instr::SetField { number: self.zero, src });
    }

    fn hold(&mut self, appends: bool) {
        let (hold, text) = (self.hold, self.temps[0]);
        self.code.copy(self.hold_terminator, TERMINATOR);
        self.code.emit(Instr::Record { dst: if appends { text } else { hold } });
        if appends {
            self.concat(hold, &[hold, self.line_end, text]);
        }
    }

    fn get(&mut self, appends: bool) {
        let (hold, text) = (self.hold, self.temps[0]);
        self.code.copy(TERMINATOR, self.hold_terminator);
        if appends {
            self.code.emit(Instr::Record { dst: text });
            self.concat(text, &[text, self.line_end, hold]);
        }
        self.set_pattern_space(if appends { text } else { hold });
    }

    fn exchange(&mut self) {
        let [text, terminator] = self.temps;
        self.code.copy(text, self.hold);
        self.code.copy(terminator, self.hold_terminator);
        self.hold(false);
        self.code.copy(TERMINATOR, terminator);
        self.set_pattern_space(text);
    }

    fn quit(&mut self, status: u64, prints: bool) {
        if prints {
            self.print_unless_quiet();
            // As in GNU sed, this gives a last line the newline that it lacked.
            self.with_text(|text| Instr::WriteText { text }, b"");
            self.write_queue();
        }
        let src = self.code.number((status % 256) as f64);
        self.code.emit(Instr::SetStatus { src });
        self.code.emit(Instr::Exit);
    }
}
