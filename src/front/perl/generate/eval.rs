//! `eval`, `die` and their kin.

use super::frame::Landing;
use super::{Access, Generator, Node, Sink};
use crate::bytecode::perl::{Complaint, CoreFunction};
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Block, Expr, Sigil};

impl<'a> Generator<'a> {
    pub(super) fn eval(&mut self, node: Node, block: &'a Block, sink: Sink) -> Result<()> {
        let [caught, succeeded, done] = [(); 3].map(|()| self.asm.label());
        let (empty, error) = (self.asm.string(b""), self.package_place("@", Access::Change)?);
        let (depth, first_register) = (self.frame.depth(), self.frame.registers.len());
        self.store(&error, empty)?;
        self.frame.landings.push(Landing { sink, to: succeeded, depth });
        self.scoped(node, |this| {
            this.undo_at_scope_exit();
            this.emit(Instr::Try { is_for_exit: false, to: caught });
            this.enter_call(this.asm.unset(), None);
            this.statements(block, sink)
        })?;
        self.frame.landings.pop();
        self.asm.bind(succeeded);
        self.store(&error, empty)?;
        self.jump(done);
        self.asm.bind(caught);
        self.release_from(first_register);
        let value = self.apply(CoreFunction::Caught, &[]);
        self.store_last(&error, value)?;
        self.give_nothing(sink)?;
        self.asm.bind(done);
        Ok(())
    }

    /// `die` or `warn`, which fall back on `$@` when they have nothing to say.
    pub(super) fn complain(&mut self, function: Complaint, args: &'a [Expr]) -> Result<Reg> {
        let mut regs = self.list(args)?.regs;
        let identity = self.facts.package_variable(Sigil::Scalar, "@");
        let mut earlier = self.asm.unset();
        if self.facts.has(super::Fact::IsMentioned(identity)) {
            let place = self.package_place("@", Access::Read)?;
            earlier = self.load(&place)?;
        }
        regs.insert(0, earlier);
        Ok(self.apply(function, &regs))
    }

    /// Emits an error that Perl gives only when the run reaches it.
    pub(super) fn die_now(&mut self, message: &str) {
        let message = self.asm.string(message.as_bytes());
        self.apply(Complaint::Die, &[self.asm.unset(), message]);
    }

    pub(super) fn exit(&mut self, args: &'a [Expr]) -> Result<Reg> {
        let src = match args {
            [] => self.asm.number(0.0),
            [status] => self.scalar(status)?,
            _ => return Err(self.error("`exit` takes one argument")),
        };
        self.emit(Instr::SetStatus { src });
        self.emit(Instr::Exit);
        Ok(self.asm.unset())
    }
}
