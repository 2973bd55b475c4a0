//! Compiles a sed script. The pattern space is the record, and the hold space and the state of ranges are registers.

use super::analysis::Skippable;
use super::script::{Action, Address, Command, Condition, RangeEnd, Regex, Script, Selector, Substitution};
use crate::bytecode::{
    Assembler, Bytecode, EditSite, Id, Instr, Reg, RegexSite, RegexSource, Replacement, SedCommand, Special, Target,
};
use crate::compile::Variant;
use crate::options::CompileOptions;
use crate::source::Span;

const DEFAULT_LINE_WRAP: usize = 70;
const LINE: Reg = Special::Nr.reg();
const TERMINATOR: Reg = Special::Rt.reg();

struct Generator<'a> {
    asm: Assembler,
    options: &'a CompileOptions,
    variant: Variant<'a>,
    prints: bool,
    has_queue: bool,
    remembers_regexes: bool,
    /// Whether an `s` has succeeded since the last line was read, if any `t` or `T` asks.
    replaced: Option<Reg>,
    hold: Reg,
    /// Whether the line had a newline goes to the hold space with it.
    hold_terminator: Reg,
    temps: [Reg; 2],
    zero: Reg,
    one: Reg,
    line_end: Reg,
    /// The label of each command, and then of the end of the script.
    positions: Vec<Target>,
    /// The end of a cycle that does not print.
    deleted: Target,
    /// The state of each range, and its value at the start of a file.
    states: Vec<(Reg, Reg)>,
    open_ranges: Vec<Reg>,
}

pub fn compile(script: &Script, options: &CompileOptions, variant: Variant) -> Bytecode {
    let mut asm = Assembler::default();
    let any = |test: fn(&Action) -> bool| script.commands.iter().any(|command| test(&command.action));
    let tests_replaced =
        any(|action| matches!(action, Action::Branch { condition, .. } if *condition != Condition::Always));
    let mut generator = Generator {
        options,
        variant,
        prints: options.auto_print && !script.is_quiet,
        has_queue: any(|action| matches!(action, Action::Append(_) | Action::ReadFile(_) | Action::ReadLine(_))),
        remembers_regexes: script.commands.iter().any(Command::has_empty_regex),
        replaced: tests_replaced.then(|| asm.register()),
        hold: asm.register(),
        hold_terminator: asm.register(),
        temps: [asm.register(), asm.register()],
        zero: asm.number(0.0),
        one: asm.number(1.0),
        line_end: asm.string(if options.nul_records { b"\0" } else { b"\n" }),
        positions: (0..=script.commands.len()).map(|_| asm.label()).collect(),
        deleted: asm.label(),
        states: Vec::new(),
        open_ranges: Vec::new(),
        asm,
    };
    generator.cycle(script);
    generator.reset();
    generator.asm.program.needs_terminator = true;
    generator.asm.finish()
}

impl Generator<'_> {
    fn emit(&mut self, instr: Instr) {
        self.asm.emit(instr);
    }

    fn copy(&mut self, dst: Reg, src: Reg) {
        self.emit(Instr::Copy { dst, src });
    }

    fn jump(&mut self, to: Target) {
        self.emit(Instr::Jump { to });
    }

    fn end_of_script(&self) -> Target {
        self.positions[self.positions.len() - 1]
    }

    fn sed(&mut self, command: SedCommand) {
        let (command, to) = (self.asm.program.sed_commands.add(command), self.deleted);
        self.emit(Instr::Sed { command, to });
    }

    fn cycle(&mut self, script: &Script) {
        let top = self.asm.here();
        let is_metered = matches!(self.variant, Variant::Metered);
        if is_metered {
            self.emit(Instr::Step);
        }
        self.forget_replaced();
        for (position, command) in script.commands.iter().enumerate() {
            self.asm.bind(self.positions[position]);
            self.asm.span = command.span;
            self.command(command, position);
        }
        self.asm.span = Span::default();
        self.asm.bind(self.end_of_script());
        self.print_unless_quiet();
        self.asm.bind(self.deleted);
        self.write_queue();

        self.asm.program.entries.records = Some(self.asm.here());
        let skip = Skippable::find(script, self.prints).filter(|_| !is_metered);
        let mut guards: Vec<_> = self.open_ranges.iter().map(|&is_open| (self.zero, is_open)).collect();
        guards.extend(
            skip.iter()
                .filter(|skip| skip.last_numbered_line > 0)
                .map(|skip| (LINE, self.asm.number(skip.last_numbered_line as f64))),
        );
        self.asm.next_record(top, skip.map(|skip| (skip.needles, skip.echo)), &guards);
    }

    /// The start of the input, and of each file where they are separate.
    fn reset(&mut self) {
        let (entry, empty) = (self.asm.here(), self.asm.string(b""));
        (self.asm.program.entries.begin, self.asm.program.entries.begin_file) = (Some(entry), Some(entry));
        self.copy(self.hold, empty);
        self.copy(self.hold_terminator, self.line_end);
        std::mem::take(&mut self.states).into_iter().for_each(|(state, initial)| self.copy(state, initial));
        self.emit(Instr::Halt);
    }

    fn forget_replaced(&mut self) {
        if let Some(replaced) = self.replaced {
            self.copy(replaced, self.zero);
        }
    }

    fn print_unless_quiet(&mut self) {
        if self.prints {
            self.emit(Instr::Echo);
        }
    }

    fn write_queue(&mut self) {
        if self.has_queue {
            self.sed(SedCommand::WriteQueue);
        }
    }

    fn regex(&mut self, regex: &Regex) -> Id<RegexSite> {
        let source = regex.clone().map_or(RegexSource::Previous, RegexSource::Literal);
        self.asm.program.regexes.add(RegexSite { source, sets_groups: false, is_remembered: self.remembers_regexes })
    }

    fn command(&mut self, command: &Command, position: usize) {
        let passed_over = self.positions[if let Action::Block { end } = command.action { end } else { position + 1 }];
        let mut is_open = None;
        match &command.selector {
            Selector::All if command.is_negated => self.jump(passed_over),
            Selector::All => {}
            Selector::One(address) => self.test(address, command.is_negated, passed_over),
            Selector::Range(start, end) => {
                let run = self.asm.label();
                let (inside, outside) = if command.is_negated { (passed_over, run) } else { (run, passed_over) };
                is_open = Some(self.range(start, end, inside, outside));
                self.asm.bind(run);
            }
        }
        self.action(&command.action, position, is_open);
    }

    /// Jumps if whether the line has the address is `when`.
    fn test(&mut self, address: &Address, when: bool, to: Target) {
        let instr = match *address {
            Address::Line(number) => Instr::JumpEqual { a: LINE, b: self.asm.number(number as f64), when, to },
            Address::Last => Instr::JumpLast { when, to },
            Address::Matching(ref regex) => Instr::JumpRecordMatch { regex: self.regex(regex), when, to },
            Address::Every { first, step } => {
                let [first, step, remainder] = [first, step, first % step].map(|number| self.asm.number(number as f64));
                let (dst, after) = (self.temps[0], self.asm.label());
                self.emit(Instr::JumpLess { a: LINE, b: first, when: true, to: if when { after } else { to } });
                self.emit(Instr::Mod { dst, a: LINE, b: step });
                self.emit(Instr::JumpEqual { a: dst, b: remainder, when, to });
                return self.asm.bind(after);
            }
        };
        self.emit(instr);
    }

    fn state(&mut self, initial: Reg) -> Reg {
        let state = self.asm.register();
        self.states.push((state, initial));
        state
    }

    /// Jumps to `inside` or `outside`, and returns the register that says whether the range goes on after this line.
    fn range(&mut self, start: &Address, end: &RangeEnd, inside: Target, outside: Target) -> Reg {
        let is_open = self.state(if matches!(start, Address::Line(0)) { self.one } else { self.zero });
        self.open_ranges.push(is_open);
        let [test_end, close] = [(); 2].map(|()| self.asm.label());
        self.emit(Instr::JumpTrue { src: is_open, when: true, to: test_end });
        match *start {
            Address::Line(0) => self.jump(outside),
            // If `n`, `N` or a branch has passed over the line, the range starts at the next one, but only once.
            Address::Line(number) => {
                let (has_started, number) = (self.state(self.zero), self.asm.number(number as f64));
                self.emit(Instr::JumpTrue { src: has_started, when: true, to: outside });
                self.emit(Instr::JumpLess { a: LINE, b: number, when: true, to: outside });
                self.copy(has_started, self.one);
            }
            _ => self.test(start, false, outside),
        }
        self.copy(is_open, self.one);

        let last_line = self.last_line_of(end);
        match (last_line, start, end) {
            (Some(b), Address::Line(first), _) => {
                let first = self.asm.number(*first as f64);
                self.emit(Instr::JumpEqual { a: LINE, b: first, when: false, to: test_end });
                self.emit(Instr::JumpLess { a: LINE, b, when: false, to: close });
            }
            (Some(b), ..) => self.emit(Instr::JumpLess { a: LINE, b, when: false, to: close }),
            (_, _, RangeEnd::At(Address::Matching(_))) => self.jump(inside),
            _ => {}
        }

        self.asm.bind(test_end);
        if let Some(b) = last_line {
            self.emit(Instr::JumpLess { a: LINE, b, when: true, to: inside });
            if matches!(end, RangeEnd::At(_)) {
                self.emit(Instr::JumpEqual { a: LINE, b, when: true, to: close });
                self.copy(is_open, self.zero);
                self.jump(outside);
            }
        } else if let RangeEnd::At(address) = end {
            self.test(address, false, inside);
        }
        self.asm.bind(close);
        self.copy(is_open, self.zero);
        self.jump(inside);
        is_open
    }

    /// The register with the number of a range's last line, if it ends by number. The range has just opened.
    fn last_line_of(&mut self, end: &RangeEnd) -> Option<Reg> {
        let (RangeEnd::After(count) | RangeEnd::AtMultipleOf(count) | RangeEnd::At(Address::Line(count))) = *end else {
            return None;
        };
        let (count, dst, excess) = (self.asm.number(count as f64), self.asm.register(), self.temps[0]);
        if matches!(end, RangeEnd::At(_)) {
            return Some(count);
        }
        self.emit(Instr::Add { dst, a: LINE, b: count });
        if matches!(end, RangeEnd::AtMultipleOf(_)) {
            self.emit(Instr::Mod { dst: excess, a: LINE, b: count });
            self.emit(Instr::Sub { dst, a: dst, b: excess });
        }
        Some(dst)
    }

    fn action(&mut self, action: &Action, position: usize, is_open: Option<Reg>) {
        match action {
            Action::Block { .. } => {}
            Action::Branch { condition, to } => self.branch(*condition, *to, position),
            Action::Substitute(substitution) => self.substitute(substitution, self.positions[position + 1]),
            Action::Translate(table) => {
                let table = self.asm.program.translations.add((**table).clone());
                self.emit(Instr::TranslateRecord { count: self.temps[0], table });
            }
            Action::Append(text) => self.with_text(SedCommand::QueueText, text),
            Action::Insert(text) => self.with_text(SedCommand::WriteText, &self.as_line(text)),
            Action::Change(text) => {
                is_open.into_iter().for_each(|src| self.emit(Instr::JumpTrue { src, when: true, to: self.deleted }));
                self.with_text(SedCommand::WriteText, &self.as_line(text));
                self.jump(self.deleted);
            }
            Action::Delete => self.jump(self.deleted),
            Action::DeleteFirstLine => {
                self.sed(SedCommand::DeleteFirstLine);
                self.branch(Condition::Always, 0, position);
            }
            Action::Write { file, first_line_only } => self.write(file.as_deref(), *first_line_only),
            Action::Next | Action::AppendNext => self.read_on(matches!(action, Action::AppendNext)),
            Action::Get { .. } | Action::Hold { .. } | Action::Exchange | Action::Zap => self.move_text(action),
            Action::LineNumber => self.write_line_of(LINE),
            Action::FileName => self.write_line_of(Special::Filename.reg()),
            Action::List(width) => {
                let width = width.map(|width| width as usize).or(self.options.line_wrap);
                self.sed(SedCommand::List(width.unwrap_or(DEFAULT_LINE_WRAP)));
            }
            Action::Quit { status, prints } => self.quit(*status, *prints),
            Action::ReadFile(name) => self.with_text(SedCommand::QueueFile, name),
            Action::PrependFile(name) => self.with_text(SedCommand::WriteFile, name),
            Action::ReadLine(name) => self.with_text(SedCommand::QueueLineOf, name),
            Action::Run(command) if command.is_empty() => self.sed(SedCommand::RunPatternSpace),
            Action::Run(command) => self.with_text(SedCommand::RunCommand, command),
        }
    }

    /// Under `-z`, the text of `i` and `c` ends with NUL.
    fn as_line(&self, text: &[u8]) -> Vec<u8> {
        text.strip_suffix(b"\n")
            .filter(|_| self.options.nul_records)
            .map_or(text.to_vec(), |line| [line, b"\0"].concat())
    }

    fn with_text(&mut self, command: fn(Reg) -> SedCommand, text: &[u8]) {
        let text = self.asm.string(text);
        self.sed(command(text));
    }

    fn concat(&mut self, dst: Reg, parts: &[Reg]) {
        let parts = self.asm.list(parts);
        self.emit(Instr::Concat { dst, parts });
        if matches!(self.variant, Variant::Metered) {
            self.emit(Instr::Charge { src: dst });
        }
    }

    fn write_line_of(&mut self, value: Reg) {
        self.concat(self.temps[0], &[value, self.line_end]);
        self.sed(SedCommand::WriteText(self.temps[0]));
    }

    fn write(&mut self, file: Option<&[u8]>, first_line_only: bool) {
        self.asm.program.created_files.extend(file.map(<[u8]>::to_vec));
        let file = file.map(|name| self.asm.string(name));
        self.sed(SedCommand::Write { file, first_line_only });
    }

    fn branch(&mut self, condition: Condition, to: usize, position: usize) {
        if to <= position && !matches!(self.variant, Variant::Plain) {
            self.emit(Instr::Step);
        }
        let to = self.positions[to];
        let Some(src) = self.replaced.filter(|_| condition != Condition::Always) else { return self.jump(to) };
        let not_replaced = if condition == Condition::Replaced { self.positions[position + 1] } else { to };
        self.emit(Instr::JumpTrue { src, when: false, to: not_replaced });
        self.forget_replaced();
        if condition == Condition::Replaced {
            self.jump(to);
        }
    }

    fn substitute(&mut self, substitution: &Substitution, next: Target) {
        let Substitution { regex, template, edit, prints_before_running, runs, prints, file } = substitution;
        let site = EditSite {
            regex: self.regex(regex),
            replacement: Replacement::Literal(template.clone(), [].into()),
            edit: *edit,
        };
        let (count, edit) = (self.temps[0], self.asm.program.edits.add(site));
        self.emit(Instr::SubstituteRecord { count, edit });
        if self.replaced.is_some() || *runs || *prints || file.is_some() {
            self.emit(Instr::JumpTrue { src: count, when: false, to: next });
        }
        self.replaced.into_iter().for_each(|replaced| self.copy(replaced, self.one));
        if *prints_before_running {
            self.write(None, false);
        }
        if *runs {
            self.sed(SedCommand::RunPatternSpace);
        }
        if *prints {
            self.write(None, false);
        }
        if file.is_some() {
            self.write(file.as_deref(), false);
        }
    }

    /// `n` and `N`. With no next line the cycle ends, and only POSIX's `N` drops the pattern space.
    fn read_on(&mut self, appends: bool) {
        let drops = appends && self.options.posixly_correct;
        self.emit(Instr::JumpLast { when: true, to: if drops { self.deleted } else { self.end_of_script() } });
        if !appends {
            self.print_unless_quiet();
        }
        self.write_queue();
        self.sed(if appends { SedCommand::AppendLine } else { SedCommand::ReadLine });
        self.forget_replaced();
    }

    fn move_text(&mut self, action: &Action) {
        let (hold, [text, terminator]) = (self.hold, self.temps);
        match action {
            Action::Hold { .. } => self.copy(self.hold_terminator, TERMINATOR),
            Action::Get { .. } => self.copy(TERMINATOR, self.hold_terminator),
            _ => {}
        }
        let new_text = match action {
            Action::Hold { appends: false } => return self.emit(Instr::Record { dst: hold }),
            Action::Hold { appends: true } => {
                self.emit(Instr::Record { dst: text });
                return self.concat(hold, &[hold, self.line_end, text]);
            }
            Action::Get { appends: false } => hold,
            Action::Get { appends: true } => {
                self.emit(Instr::Record { dst: text });
                self.concat(text, &[text, self.line_end, hold]);
                text
            }
            Action::Exchange => {
                self.copy(text, hold);
                self.copy(terminator, self.hold_terminator);
                self.move_text(&Action::Hold { appends: false });
                self.copy(TERMINATOR, terminator);
                text
            }
            _ => self.asm.string(b""),
        };
        self.emit(Instr::SetField { number: self.zero, src: new_text });
    }

    fn quit(&mut self, status: u64, prints: bool) {
        if prints {
            self.print_unless_quiet();
            // As in GNU sed, this gives a last line the newline that it lacked.
            self.with_text(SedCommand::WriteText, b"");
            self.write_queue();
        }
        let src = self.asm.number((status % 256) as f64);
        self.emit(Instr::SetStatus { src });
        self.emit(Instr::Exit);
    }
}
