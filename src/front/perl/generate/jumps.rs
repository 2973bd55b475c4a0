//! `next`, `last` and `redo`.
//!
//! One in a sub that has no such loop leaves the sub for a loop of a caller. It does so as `exit` would, and in a
//! program that has one, every loop catches that and looks whether it is meant.

use super::frame::Exits;
use super::{Fact, Generator, Node};
use crate::bytecode::perl::Complaint;
use crate::bytecode::{CompareOp, Instr, Reg, Target};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Jump, Name};

/// The jump as a script spells it.
fn spelled(jump: Jump, label: Option<&str>) -> String {
    let word = match jump {
        Jump::Next => "next",
        Jump::Last => "last",
        Jump::Redo => "redo",
    };
    label.map_or_else(|| word.to_owned(), |label| format!("{word} {label}"))
}

impl<'a> Exits<'a> {
    pub fn new(label: Option<&'a str>, targets: [Target; 3], depth: usize) -> Self {
        let [next, last, redo] = targets.map(|to| (to, depth));
        Self { label, next, last, redo, has_value: None }
    }

    fn of(&self, jump: Jump) -> (Target, usize) {
        match jump {
            Jump::Next => self.next,
            Jump::Last => self.last,
            Jump::Redo => self.redo,
        }
    }
}

impl<'a> Generator<'a> {
    /// Compiles the body of a loop or of a bare block.
    pub(super) fn with_exits(
        &mut self,
        node: Node,
        exits: Exits<'a>,
        compile: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        self.frame.loops.push(exits);
        if self.facts.has(Fact::SubsLeaveLoops) {
            let (caught, done) = (self.asm.label(), self.asm.label());
            self.scoped(node.nth(0), |this| {
                this.undo_at_scope_exit();
                this.emit(Instr::Try { is_for_exit: true, to: caught });
                compile(this)
            })?;
            self.jump(done);
            self.asm.bind(caught);
            self.take_jump_of_sub(exits);
            self.asm.bind(done);
        } else {
            compile(self)?;
        }
        self.frame.loops.pop();
        Ok(())
    }

    /// The jump that is leaving a sub, and the error if no loop takes it.
    fn pending_jump(&mut self) -> [Reg; 2] {
        ["a jump out of a sub", "the error of that jump"].map(|name| self.asm.global(name))
    }

    fn take_jump_of_sub(&mut self, exits: Exits) {
        let ([pending, error], is_jump) = (self.pending_jump(), self.asm.label());
        self.emit(Instr::JumpDefined { src: pending, when: true, to: is_jump });
        self.emit(Instr::Exit);
        self.asm.bind(is_jump);
        let a = self.copy(pending);
        self.emit(Instr::Clear { dst: pending });
        for jump in [Jump::Next, Jump::Last, Jump::Redo] {
            for label in [None].into_iter().chain(exits.label.map(Some)) {
                let b = self.asm.string(spelled(jump, label).as_bytes());
                self.emit(Instr::JumpTexts { op: CompareOp::Eq, a, b, when: true, to: exits.of(jump).0 });
            }
        }
        self.leave_for_caller(a, error);
    }

    fn leave_for_caller(&mut self, src: Reg, error: Reg) {
        self.apply(Complaint::RequireLoop, &[error]);
        let [dst, _] = self.pending_jump();
        self.emit(Instr::Copy { dst, src });
        self.emit(Instr::Exit);
    }

    pub(super) fn leave_loop(&mut self, jump: Jump, label: Option<&Name>) {
        let label = label.map(|label| label.text.as_str());
        if let Some(exits) = self.frame.loops.iter().rfind(|exits| label.is_none() || exits.label == label) {
            let (to, depth) = exits.of(jump);
            if let Some(dst) = exits.has_value.filter(|_| jump == Jump::Last) {
                self.emit(Instr::Clear { dst });
            }
            self.leave_scopes(depth);
            return self.jump(to);
        }
        let words = spelled(jump, label);
        let message = match label {
            Some(_) => format!("Label not found for \"{words}\""),
            None => format!("Can't \"{words}\" outside a loop block"),
        };
        if self.frame.arguments.is_none() {
            return self.die_now(&message);
        }
        self.facts.learn(Fact::SubsLeaveLoops);
        let ([_, dst], [words, src]) =
            (self.pending_jump(), [words, message].map(|text| self.asm.string(text.as_bytes())));
        self.emit(Instr::Copy { dst, src });
        self.leave_for_caller(words, dst);
    }
}
