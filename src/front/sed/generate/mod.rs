//! Compiles a sed script. The pattern space is the record, and the hold space and the state of ranges are registers.
//!
//! This file lays out the cycle, `selectors` decides whether a command applies, and `actions` carries it out.

mod actions;
mod selectors;
#[cfg(test)]
mod tests;

use crate::bytecode::{Id, Instr, Reg, RegexSite, RegexSource, Special, Target};
use crate::error::Result;
use crate::front::Compiled;
use crate::front::emitter::Emitter;
use crate::front::sed::syntax::script::{Action, Command, Condition, Regex, Script};
use crate::options::CompileOptions;
use crate::source::Span;

const LINE: Reg = Special::Nr.reg();
const HOLD_SPACE: &str = "the hold space";

struct Generator<'a> {
    code: Emitter<'a>,
    options: &'a CompileOptions,
    prints: bool,
    is_posixly_correct: bool,
    /// Some command leaves text for the end of the cycle.
    has_queue: bool,
    /// Some regex is empty, and so stands for the one that was used last.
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
    /// The hold space and the state of each range, with their values at the start of a file.
    states: Vec<(Reg, Reg)>,
}

pub fn compile(script: &Script, options: &CompileOptions) -> Result<Compiled> {
    let mut code = Emitter::default();
    let hold = code.state(HOLD_SPACE, true);
    let any = |test: fn(&Action) -> bool| script.commands.iter().any(|command| test(&command.action));
    let tests_replaced =
        any(|action| matches!(action, Action::Branch { condition, .. } if *condition != Condition::Always));
    let mut generator = Generator {
        options,
        prints: options.auto_print && !script.is_quiet,
        is_posixly_correct: script.is_posixly_correct,
        has_queue: any(|action| matches!(action, Action::Append(_) | Action::ReadFile(_) | Action::ReadLine(_))),
        remembers_regexes: script.commands.iter().any(Command::has_empty_regex),
        replaced: tests_replaced.then(|| code.local()),
        hold,
        hold_terminator: code.state(HOLD_SPACE, true),
        temps: [code.local(), code.local()],
        zero: code.number(0.0),
        one: code.number(1.0),
        line_end: code.string(if options.nul_records { b"\0" } else { b"\n" }),
        positions: (0..=script.commands.len()).map(|_| code.label()).collect(),
        deleted: code.label(),
        states: vec![(hold, code.string(b""))],
        code,
    };
    generator.cycle(script);
    generator.resets();
    generator.code.program.needs_terminator = true;
    generator.code.finish(Vec::new())
}

impl Generator<'_> {
    fn end_of_script(&self) -> Target {
        self.positions[self.positions.len() - 1]
    }

    fn cycle(&mut self, script: &Script) {
        let top = self.code.here();
        self.forget_replaced();
        for (position, command) in script.commands.iter().enumerate() {
            self.code.bind(self.positions[position]);
            self.code.span = command.span;
            let is_range_open = self.select(command, position);
            self.action(&command.action, position, is_range_open);
        }
        self.code.span = Span::default();
        self.code.bind(self.positions[script.commands.len()]);
        self.print_unless_quiet();
        self.code.bind(self.deleted);
        self.write_queue();
        self.code.end_rules(top);
    }

    /// The start of the input, and of each file where they are separate.
    fn resets(&mut self) {
        self.code.program.entries.begin = Some(self.code.here());
        self.code.copy(self.hold_terminator, self.line_end);
        self.reset();
        self.code.program.entries.begin_file = Some(self.code.here());
        self.reset();
    }

    fn reset(&mut self) {
        for (state, initial) in self.states.clone() {
            self.code.copy(state, initial);
        }
        self.code.emit(Instr::Halt);
    }

    fn forget_replaced(&mut self) {
        if let Some(replaced) = self.replaced {
            self.code.copy(replaced, self.zero);
        }
    }

    fn print_unless_quiet(&mut self) {
        if self.prints {
            self.code.emit(Instr::WriteLine);
        }
    }

    fn write_queue(&mut self) {
        if self.has_queue {
            self.code.emit(Instr::WriteQueue);
        }
    }

    fn regex(&mut self, regex: &Regex) -> Id<RegexSite> {
        let source = regex.clone().map_or(RegexSource::Previous, RegexSource::Literal);
        self.code.program.regexes.add(RegexSite { source, sets_groups: false, is_remembered: self.remembers_regexes })
    }
}
