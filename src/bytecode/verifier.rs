//! Says what valid bytecode is. The VM fetches instructions and registers without checks, and the analyses take the
//! shape of procedures for granted, so every program passes through here when it is assembled or rewritten.

use super::operand::{Operand, Role};
use super::site::*;
use super::{Bytecode, Effects, Instr, Procedure, Reg, RegisterKind};
use crate::error::{Error, Result};

type Verdict = std::result::Result<(), &'static str>;

fn require(holds: bool, fault: &'static str) -> Verdict {
    if holds { Ok(()) } else { Err(fault) }
}

impl Bytecode {
    pub(super) fn verified(self) -> Result<Self> {
        let mut verifier = Verifier { program: &self, at: 0, owners: vec![None; self.register_count()] };
        match verifier.program() {
            Ok(()) => Ok(self),
            Err(fault) => {
                let at = verifier.at;
                // A run could pass over this error, as by keeping to one thread, so tests and fuzzing must stop here.
                if cfg!(all(debug_assertions, not(test))) {
                    panic!("invalid bytecode at instruction {at}: {fault}");
                }
                let error = Error::runtime(format!("dunlin made invalid bytecode, at instruction {at}: {fault}"));
                Err(error.with_help("this is a fault of dunlin, and not of the script"))
            }
        }
    }
}

struct Verifier<'p> {
    program: &'p Bytecode,
    /// The instruction that is being checked.
    at: usize,
    /// For each local, the start of the procedure that it belongs to.
    owners: Vec<Option<usize>>,
}

impl Verifier<'_> {
    fn program(&mut self) -> Verdict {
        let program = self.program;
        require(program.spans.len() == program.code.len(), "an instruction has no place in the script")?;
        require(program.entries.halt.index() + 1 == program.code.len(), "the lone `Halt` is not the last")?;
        require(matches!(program.code.last(), Some(Instr::Halt)), "the code does not end with `Halt`")?;
        let variables = program.constants.iter().map(|(reg, _)| reg).chain(program.globals.values());
        variables.chain(program.states.iter().map(|(reg, _)| reg)).try_for_each(|&reg| self.exists(reg))?;
        let procedures = program.procedures();
        require(procedures.first().is_none_or(|(_, code)| code.start == 0), "code stands before any procedure")?;
        let rules = procedures.iter().find(|(procedure, _)| *procedure == Procedure::Rules);
        let has_entry = |at: usize| rules.is_some_and(|(_, code)| code.contains(&at));
        require(program.entries.records.is_none_or(|entry| has_entry(entry.index())), "the rules have no entry")?;
        procedures.into_iter().try_for_each(|(procedure, code)| self.procedure(procedure, code))
    }

    fn exists(&self, reg: Reg) -> Verdict {
        require(reg.index() < self.program.register_count(), "there is no such register")
    }

    fn procedure(&mut self, procedure: Procedure, code: std::ops::Range<usize>) -> Verdict {
        let program = self.program;
        require(code.start < code.end && code.end < program.code.len(), "a procedure has no code of its own")?;
        if let Procedure::Function(index) = procedure {
            let function = &program.functions[index];
            require(function.by_reference.len() <= function.frame.len(), "a parameter is outside the frame")?;
            for &reg in &function.frame {
                self.exists(reg)?;
                require(program.kind_of(reg) == RegisterKind::Local, "a frame holds what is no local")?;
                require(self.owners[reg.index()].replace(code.start).is_none(), "a local is in two frames")?;
            }
        }
        let is_function = matches!(procedure, Procedure::Function(_));
        for at in code.clone() {
            self.at = at;
            let instr = &program.code[at];
            let mut verdict = Ok(());
            instr.each_operand(&mut |operand| verdict = verdict.and_then(|()| self.site(instr, operand)));
            verdict?;
            program.each_register(instr, &mut |reg, role| {
                verdict = verdict.and_then(|()| self.register(reg, role, code.start, is_function));
            });
            verdict?;
            require(program.successors(at).all(|next| code.contains(&next)), "control leaves the procedure")?;
            require(is_function || !matches!(instr, Instr::Return { .. }), "`Return` is outside any function")?;
            require(!is_function || !matches!(instr, Instr::Halt), "`Halt` is inside a function")?;
        }
        self.loops(code)
    }

    fn register(&mut self, reg: Reg, role: Role, procedure: usize, is_function: bool) -> Verdict {
        self.exists(reg)?;
        let kind = self.program.kind_of(reg);
        require(kind != RegisterKind::Constant || !role.assigns(), "a constant is assigned")?;
        require(kind == RegisterKind::Local || role != Role::Link, "a link is put where it could outlive its array")?;
        if kind != RegisterKind::Local {
            return Ok(());
        }
        let owner = &mut self.owners[reg.index()];
        require(owner.is_some() || !is_function, "a function uses a local that is not in its frame")?;
        require(*owner.get_or_insert(procedure) == procedure, "a local belongs to two procedures")
    }

    /// Checks that the operand's site exists and suits its instruction, without which its registers cannot be listed.
    fn site(&self, instr: &Instr, operand: Operand) -> Verdict {
        let program = self.program;
        let has_regex = |regex| program.regexes.get(regex).is_some();
        let suits = match operand {
            Operand::List(list, _) => program
                .lists
                .get(list)
                .is_some_and(|list| !matches!(instr, Instr::Substr { .. }) || (2..=3).contains(&list.len())),
            Operand::Watched(list) => {
                program.lists.get(list).is_some_and(|list| list.iter().all(|&reg| self.exists(reg).is_ok()))
            }
            Operand::Text(text) => program.texts.get(text).is_some(),
            Operand::Regex(regex) => has_regex(regex),
            Operand::Edit(edit) => program.edits.get(edit).is_some_and(|edit| has_regex(edit.regex)),
            Operand::Translation(table) => program.translations.get(table).is_some(),
            Operand::Print(print) => program.prints.get(print).is_some(),
            Operand::Filter(filter) => program.filters.get(filter).is_some(),
            Operand::Application(call) => program.perl.applications.get(call).is_some(),
            Operand::Walk(walk) => program.perl.walks.get(walk).is_some(),
            Operand::Host(call) => program.host_calls.get(call).is_some(),
            Operand::Builtin(call) => program.calls.get(call).is_some_and(|CallSite { builtin, args, regex }| {
                builtin.check_arity(args.len()).is_ok() && regex.is_none_or(has_regex)
            }),
            Operand::Call(call) => program.function_calls.get(call).is_some_and(|call| {
                program.functions.get(call.function).is_some_and(|callee| call.args.len() <= callee.by_reference.len())
            }),
            Operand::Register(..)
            | Operand::Jump(_)
            | Operand::When(_)
            | Operand::AllowsArray(_)
            | Operand::Plain(_) => true,
        };
        require(suits, "a site is missing, or does not suit its instruction")
    }

    /// Checks that as many loops are open at an instruction on every path to it, and that those it needs are.
    fn loops(&mut self, code: std::ops::Range<usize>) -> Verdict {
        let instrs = &self.program.code[code.clone()];
        if !instrs.iter().any(|instr| instr.own_effects().intersects(Effects::OPENS_LOOP | Effects::IN_LOOP)) {
            return Ok(());
        }
        let (mut depths, mut pending) = (vec![None; code.len()], vec![(code.start, 0usize)]);
        while let Some((at, depth)) = pending.pop() {
            self.at = at;
            if let Some(known) = depths[at - code.start].replace(depth) {
                require(known == depth, "paths meet with different loops open")?;
                continue;
            }
            let effects = self.program.code[at].own_effects();
            require(depth > 0 || !effects.contains(Effects::IN_LOOP), "no loop is open")?;
            let after = depth + usize::from(effects.contains(Effects::OPENS_LOOP))
                - usize::from(effects.contains(Effects::CLOSES_LOOP));
            pending.extend(self.program.successors(at).map(|next| (next, after)));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bytecode::{Assembler, Builtin, Function, Target};

    /// The fault in a `BEGIN` that `emit` fills.
    fn fault(emit: impl FnOnce(&mut Assembler)) -> String {
        let mut asm = Assembler::default();
        asm.program.entries.begin = Some(asm.here());
        emit(&mut asm);
        asm.finish().err().map(|error| error.message().split(": ").last().unwrap().to_owned()).unwrap_or_default()
    }

    fn fault_of(instr: impl FnOnce(&mut Assembler) -> Instr) -> String {
        fault(|asm| {
            let instr = instr(asm);
            asm.emit(instr);
            asm.emit(Instr::Halt);
        })
    }

    #[test]
    fn operands_must_exist_and_suit_their_roles() {
        assert_eq!(fault_of(|asm| Instr::Clear { dst: asm.local() }), "");
        assert_eq!(fault_of(|_| Instr::Clear { dst: Reg::new(999) }), "there is no such register");
        assert_eq!(fault_of(|asm| Instr::Clear { dst: asm.number(1.0) }), "a constant is assigned");
        let link = |asm: &mut Assembler| Instr::LinkTo { dst: asm.global("g"), array: asm.local(), key: asm.unset() };
        assert!(fault_of(link).starts_with("a link"));
        assert!(fault_of(|asm| Instr::Substr { dst: asm.local(), args: asm.list([]) }).starts_with("a site"));
        let bare = CallSite { builtin: Builtin::Index, args: [].into(), regex: None };
        assert!(
            fault_of(|asm| Instr::Builtin { dst: asm.local(), site: asm.program.calls.add(bare) })
                .starts_with("a site")
        );
        let foreign = Assembler::default().text("of another program");
        assert!(fault_of(|_| Instr::Fail { message: foreign, help: foreign }).starts_with("a site"));
    }

    #[test]
    fn control_must_stay_inside_its_procedure() {
        assert_eq!(fault(|asm| asm.emit(Instr::Echo)), "control leaves the procedure");
        assert_eq!(fault_of(|asm| Instr::Jump { to: asm.label() }), "control leaves the procedure");
        assert_eq!(fault_of(|_| Instr::Jump { to: Target::new(77) }), "control leaves the procedure");
        assert_eq!(fault_of(|asm| Instr::Return { src: asm.unset() }), "`Return` is outside any function");
    }

    #[test]
    fn loops_must_nest() {
        assert_eq!(fault_of(|_| Instr::CloseLoop), "no loop is open");
        let reopened = fault(|asm| {
            let to = asm.here();
            asm.emit(Instr::OverItems { src: asm.unset() });
            asm.emit(Instr::Jump { to });
        });
        assert_eq!(reopened, "paths meet with different loops open");
    }

    #[test]
    fn a_function_uses_only_its_frame() {
        let stray = fault(|asm| {
            asm.emit(Instr::Halt);
            let (entry, src) = (asm.here(), asm.local());
            asm.emit(Instr::Return { src });
            asm.program.add_function(Function::new("f".to_owned(), entry, [].into(), [].into()));
        });
        assert_eq!(stray, "a function uses a local that is not in its frame");
    }
}
