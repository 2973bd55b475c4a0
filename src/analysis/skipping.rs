//! Finds out whether the rules do nothing, or only print, on a line that lacks certain text.
//!
//! If so, the VM can search a whole block for that text and pass over the lines between. The rules are run in the
//! abstract on such a line: each regex that they test on it is taken to fail, and becomes one of the needles. Where a
//! harmless test could go either way, both ways are followed. Every method gives `None` where the line might have any
//! other effect.

use std::collections::BTreeMap;

use super::Graph;
use crate::bytecode::{
    Builtin, Bytecode, CompareOp, Echo, Effects, Filter, Instr, Reg, RegexSource, Role, Special, effects,
};
use crate::pattern::Needle;
use crate::value::{Value, perl};

/// With more locals than this, copying them at each branch could outgrow the program.
const MOST_LOCALS: usize = 64;

pub struct Skippable {
    pub filter: Filter,
    /// Lines can be skipped only while all of these hold.
    pub assumptions: Vec<Assumption>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Assumption {
    Truth {
        state: Reg,
        is_true: bool,
    },
    /// `NR` or `FNR` has reached this constant.
    Past {
        counter: Reg,
        line: Reg,
    },
}

/// What is known of a value, which is no array.
#[derive(Clone, Copy, PartialEq)]
enum Known {
    Nothing,
    Constant(Reg),
    False,
    /// The number of a field, if not of the record.
    FieldNumber,
    PartOfLine,
}

/// What holds at one instruction.
#[derive(Clone)]
struct Path {
    locals: BTreeMap<Reg, Known>,
    echo: Echo,
}

struct AbstractRun<'g> {
    graph: &'g Graph<'g>,
    program: &'g Bytecode,
    /// The line is taken to come after all those whose numbers the rules test.
    is_late: bool,
    /// Nothing has branched or read a variable yet.
    is_at_start: bool,
    found: Skippable,
}

impl Skippable {
    pub fn find(rules: &Graph) -> Option<Self> {
        // It is better to assume nothing of the line's number, where the rules allow that.
        [false, true].into_iter().find_map(|is_late| {
            let filter = Filter { needles: Vec::new(), echo: Echo::Nothing, scalars: Vec::new() };
            let found = Self { filter, assumptions: Vec::new() };
            AbstractRun { graph: rules, program: rules.program, is_late, is_at_start: true, found }.run()
        })
    }
}

/// The test that an instruction makes of two numbers.
fn number_test(instr: &Instr) -> Option<(CompareOp, Reg, Reg)> {
    if let Instr::JumpNumbers { op, a, b, .. } = *instr {
        return Some((op, a, b));
    }
    let (Instr::JumpEqual { a, b, .. } | Instr::JumpLess { a, b, .. } | Instr::JumpAtMost { a, b, .. }) = *instr else {
        return None;
    };
    let is_less = matches!(instr, Instr::JumpLess { .. });
    Some((
        if matches!(instr, Instr::JumpEqual { .. }) {
            CompareOp::Eq
        } else if is_less {
            CompareOp::Lt
        } else {
            CompareOp::Le
        },
        a,
        b,
    ))
}

impl Path {
    fn join(&mut self, other: &Self) -> Option<()> {
        self.locals.retain(|reg, _| other.locals.contains_key(reg));
        for (_, known) in self.locals.iter_mut().filter(|(reg, known)| other.locals[reg] != **known) {
            *known = Known::Nothing;
        }
        (self.echo == other.echo).then_some(())
    }

    /// A line can be echoed only once.
    fn print(&mut self, echo: Echo) -> Option<()> {
        (std::mem::replace(&mut self.echo, echo) == Echo::Nothing).then_some(())
    }
}

impl AbstractRun<'_> {
    fn run(mut self) -> Option<Skippable> {
        let start = Path { locals: BTreeMap::new(), echo: Echo::Nothing };
        // Jumps go only forwards, so the first of these has heard from all the paths that lead to it.
        let mut paths = BTreeMap::from([(self.graph.code.start, start)]);
        loop {
            let (at, mut path) = paths.pop_first()?;
            if matches!(self.graph.instr(at), Instr::NextRecord { .. }) {
                self.found.filter.echo = path.echo;
                return paths.is_empty().then_some(self.found);
            }
            let outcome = self.step(at, &mut path)?;
            self.is_at_start &= self.graph.instr(at).target().is_none();
            for next in self
                .program
                .successors(at)
                .filter(|&next| outcome.is_none_or(|truth| next == self.graph.branch(at, truth)))
            {
                (next > at && path.locals.len() <= MOST_LOCALS).then_some(())?;
                paths.entry(next).or_insert_with(|| path.clone()).join(&path)?;
            }
        }
    }

    /// Gives the outcome of the instruction's test, if it has one and that is known.
    fn step(&mut self, at: usize, path: &mut Path) -> Option<Option<bool>> {
        let instr = self.graph.instr(at);
        if let Some(truth) = self.test(instr, path) {
            return Some(Some(truth));
        }
        if let Some(echo) = self.echo(instr) {
            return path.print(echo).map(|()| None);
        }
        let registers = self.graph.registers(at);
        let result = match self.needle(instr, path) {
            Some(needle) => {
                self.found.filter.needles.push(needle);
                Known::False
            }
            None => self.result(instr, path)?,
        };
        for &(reg, role) in registers.iter().filter(|(_, role)| !role.overwrites()) {
            // In awk, that check gives a variable its type.
            (!role.is_array() && (role != Role::Probed || self.program.is_local(reg))).then_some(())?;
            self.read(reg, path)?;
        }
        // An edit that finds nothing leaves its text as it is.
        for &(reg, _) in registers.iter().filter(|(_, role)| role.overwrites()) {
            self.program.is_local(reg).then(|| path.locals.insert(reg, result))?;
        }
        Some((result == Known::False && instr.target().is_some()).then_some(false))
    }

    fn known(&self, reg: Reg, path: &Path) -> Known {
        let constant = self.program.constant(reg).map(|_| Known::Constant(reg));
        constant.or(path.locals.get(&reg).copied()).unwrap_or(Known::Nothing)
    }

    fn read(&mut self, reg: Reg, path: &Path) -> Option<()> {
        if self.program.is_local(reg) {
            return path.locals.contains_key(&reg).then_some(());
        }
        if self.program.constant(reg).is_none() {
            self.is_at_start = false;
            self.found.filter.scalars.push(reg);
        }
        Some(())
    }

    /// The outcome of a test that needs no needle.
    fn test(&mut self, instr: &Instr, path: &Path) -> Option<bool> {
        if matches!(instr, Instr::JumpLast { .. } | Instr::NextMatch { .. }) {
            // The last line of a block is never skipped.
            return Some(false);
        }
        if let Instr::JumpTrue { src, .. } = *instr {
            return self.truth(src, path, Value::is_true);
        } else if let Instr::JumpIf { src, .. } = *instr {
            return self.truth(src, path, perl::is_true);
        }
        let (op, a, b) = number_test(instr)?;
        let is_counter = |reg| [Special::Nr, Special::Fnr].map(Special::reg).contains(&reg);
        let (counter, line) = if is_counter(a) { (a, b) } else { (b, a) };
        (self.is_late && is_counter(counter) && self.program.constant_number(line)?.fract() == 0.0).then_some(())?;
        self.found.assumptions.push(Assumption::Past { counter, line });
        Some(match op {
            CompareOp::Eq | CompareOp::Ne => op == CompareOp::Ne,
            CompareOp::Lt | CompareOp::Le => counter == b,
            CompareOp::Gt | CompareOp::Ge => counter == a,
        })
    }

    fn truth(&mut self, src: Reg, path: &Path, is_true: fn(&Value) -> bool) -> Option<bool> {
        if let Some(state) = self.program.state(src) {
            self.found.assumptions.push(Assumption::Truth { state: src, is_true: state.is_usually_true });
            return Some(state.is_usually_true);
        }
        match self.known(src, path) {
            Known::False => Some(false),
            Known::Constant(reg) => Some(is_true(&self.program.constant(reg)?.to_value())),
            Known::Nothing | Known::FieldNumber | Known::PartOfLine => None,
        }
    }

    fn echo(&self, instr: &Instr) -> Option<Echo> {
        if let Instr::Print { site } = *instr {
            let site = &self.program.prints[site];
            return (site.args.is_empty() && site.redirect.is_none()).then_some(Echo::WithOrs);
        }
        if let Instr::PutRecord { end } = *instr {
            // Without `-l` the record holds its terminator.
            let (usual, echo) = if self.program.perl.io.as_ref()?.chomps {
                (Special::Ors.reg(), Echo::WithOrs)
            } else {
                (Bytecode::UNSET, Echo::AsRead)
            };
            return (end == usual).then_some(echo);
        }
        matches!(instr, Instr::Echo | Instr::WriteLine | Instr::WriteFirstLine).then_some(Echo::AsRead)
    }

    /// The text without which the instruction finds nothing and changes nothing.
    fn needle(&self, instr: &Instr, path: &Path) -> Option<Needle> {
        let is_line = |&reg: &Reg| self.known(reg, path) == Known::PartOfLine;
        let text = |part, text| {
            let text = self.program.constant_text(text).filter(|text| is_line(&part) && !text.is_empty())?;
            Some(Needle::Text(text.to_vec()))
        };
        let call = self.program.builtin_call(instr);
        if let Instr::JumpEqual { a, b, .. } | Instr::JumpTexts { op: CompareOp::Eq, a, b, .. } = *instr {
            return text(a, b).or_else(|| text(b, a));
        } else if let Some(call) = call.filter(|call| call.builtin == Builtin::Index) {
            return text(call.args[0], call.args[1]);
        }
        let site = self.program.regex_of(instr).filter(|site| !site.is_remembered)?;
        let RegexSource::Literal(pattern) = &site.source else { return None };
        let searches_line = if let Instr::JumpMatch { src: part, .. }
        | Instr::Substitute { text: part, .. }
        | Instr::OverMatches { src: part, .. } = instr
        {
            is_line(part)
        } else if let Some(call) = call {
            // The next line that is not skipped sets `RSTART` again before anything can read it.
            call.builtin == Builtin::Match && self.is_at_start && is_line(&call.args[0])
        } else {
            matches!(instr, Instr::JumpRecordMatch { .. } | Instr::SubstituteRecord { .. })
        };
        searches_line.then(|| Needle::Regex(pattern.clone()))
    }

    /// What an instruction gives, if it can neither fail nor leave a trace.
    fn result(&self, instr: &Instr, path: &Path) -> Option<Known> {
        let is_number = |reg| match self.known(reg, path) {
            Known::Constant(reg) => self.program.constant_number(reg).is_some_and(|number| number >= 0.0),
            known => known == Known::FieldNumber,
        };
        // It adds empty fields to a line that no edit has changed, which prints as it was.
        let only_reaches = self
            .program
            .builtin_call(instr)
            .is_some_and(|call| call.builtin == Builtin::Reach && is_number(call.args[0]));
        let is_idle = only_reaches || matches!(instr, Instr::WriteQueue | Instr::CloseLoop);
        if matches!(instr, Instr::Record { .. } | Instr::Field { .. }) {
            Some(Known::PartOfLine)
        } else if let Instr::FieldAt { number, .. } = *instr {
            is_number(number).then_some(Known::PartOfLine)
        } else if let Instr::FromEnd { offset, .. } = *instr {
            self.program.constant_number(offset).map(|_| Known::FieldNumber)
        } else if matches!(instr, Instr::FieldCount { .. }) {
            Some(Known::FieldNumber)
        } else if let Instr::Copy { src, .. } | Instr::Load { src, .. } = *instr {
            Some(self.known(src, path))
        } else if let Some(call) = self.program.builtin_call(instr).filter(|call| call.builtin == Builtin::IsTrue) {
            Some(Some(self.known(call.args[0], path)).filter(|&known| known == Known::False).unwrap_or(Known::Nothing))
        } else if matches!(instr, Instr::EditedText { .. }) {
            Some(Known::False)
        } else {
            const HARMLESS: Effects = effects![RECORD, ALLOCATES, DIVERTS];
            let roles = self.program.registers_of(instr);
            let gives_scalar = !roles.iter().any(|(_, role)| matches!(role, Role::WrittenAny | Role::Updated));
            let goes_on = instr.target().is_some() || !instr.own_effects().contains(Effects::DIVERTS);
            (is_idle || HARMLESS.contains(self.program.effects(instr)) && goes_on && gives_scalar)
                .then_some(Known::Nothing)
        }
    }
}
