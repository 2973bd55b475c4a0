//! Calls of Carp and of `caller`, and the notes of calls in progress that they read.

use crate::bytecode::perl::ModuleFunction;
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::perl::generate::shapes::{bare, flattened, literal_integer};
use crate::front::perl::generate::{Context, Fact, Generator, Node, Outcome};
use crate::front::perl::syntax::tree::{Expr, ExprKind};

/// How many items of `caller(N)` are given. The later ones are about Perl's own workings.
const ITEMS_OF_CALLER: usize = 5;

impl<'a> Generator<'a> {
    /// Notes that only the first `count` items of a list are looked at.
    pub(in crate::front::perl::generate) fn note_first_items(&mut self, list: &Expr, count: Option<usize>) {
        if matches!(&bare(list).kind, ExprKind::Builtin { name, .. } if name == "caller")
            && count.is_some_and(|count| count <= ITEMS_OF_CALLER)
        {
            self.modules.brief_callers.push(Node::of(bare(list)));
        }
    }

    pub(in crate::front::perl::generate) fn note_slice_of(&mut self, list: &Expr, indexes: &Expr) {
        let needed = |index: &Expr| {
            let last = if let ExprKind::Range { to, .. } = &index.kind { to } else { index };
            usize::try_from(literal_integer(last)?).ok().map(|last| last + 1)
        };
        let counts: Option<Vec<_>> = flattened(std::slice::from_ref(indexes)).into_iter().map(needed).collect();
        self.note_first_items(list, counts.and_then(|counts| counts.into_iter().max()));
    }

    pub(in crate::front::perl::generate) fn caller(
        &mut self,
        node: Node,
        args: &'a [Expr],
        cx: Context,
    ) -> Result<Outcome> {
        if self.frame.function.is_none() && self.frame.landings.is_empty() {
            return self.collect(cx, Self::give_nothing);
        } else if self.frame.function.is_some() && self.frame.arguments.is_none() {
            return Err(self.unsupported("`caller` in `BEGIN` or `END`"));
        } else if cx == Context::List && !args.is_empty() && !self.modules.brief_callers.contains(&node) {
            let error = self.unsupported("taking all that `caller` gives");
            return Err(error.with_help("pick among its first five items, as in `(caller 0)[3]`"));
        }
        self.facts.learn(Fact::NotesCalls);
        self.call_by_row(ModuleFunction::Caller.into(), args, cx)
    }

    fn package_name(&mut self) -> Reg {
        self.asm.string(self.pragmas.package.as_bytes())
    }

    /// The function, and the arguments that come before the message.
    pub(super) fn carp_call(&mut self, name: &str) -> (ModuleFunction, Vec<Reg>) {
        self.facts.learn(Fact::NotesCalls);
        let function = if matches!(name, "croak" | "confess") { ModuleFunction::Croak } else { ModuleFunction::Carp };
        (function, vec![self.package_name(), self.asm.number(matches!(name, "confess" | "cluck").into())])
    }

    /// `code` holds a sub, the number of its function, or for `eval` nothing. The note is among the things to undo.
    pub(in crate::front::perl::generate) fn enter_call(&mut self, code: Reg, args: Option<&[Reg]>) {
        if self.facts.has(Fact::NotesCalls) {
            let first = [self.package_name(), code, self.asm.number(args.is_some().into())];
            self.apply(ModuleFunction::EnterCall, &[&first, args.unwrap_or_default()].concat());
        }
    }

    /// The same, for as long as the call that `compile` emits.
    pub(in crate::front::perl::generate) fn noting_call<T>(
        &mut self,
        code: Reg,
        args: Option<&[Reg]>,
        compile: impl FnOnce(&mut Self) -> T,
    ) -> T {
        if !self.facts.has(Fact::NotesCalls) {
            return compile(self);
        }
        self.facts.learn(Fact::AnythingIsUndone);
        let mark = self.compute(|dst| Instr::Mark { dst });
        self.enter_call(code, args);
        let result = compile(self);
        self.emit(Instr::Unwind { mark });
        result
    }
}
