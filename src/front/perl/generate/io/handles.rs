//! Handles as operands, globs, and the methods of `IO::Handle`.

use super::super::shapes::bare;
use super::super::{Context, Fact, Generator, Outcome};
use crate::bytecode::perl::{IoFunction, SystemFunction};
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Base, Expr, ExprKind, PrintKind, Sigil};

/// The name of a handle that is written as `FH`, `"FH"`, `*FH` or `\*FH`.
pub fn name_of_handle(expr: &Expr) -> Option<&str> {
    match &bare(expr).kind {
        ExprKind::Bareword(name) | ExprKind::Glob(Base::Named(name)) => Some(name),
        ExprKind::Text(text) => str::from_utf8(&text.bytes).ok(),
        ExprKind::Reference(inner) if matches!(bare(inner).kind, ExprKind::Glob(_)) => name_of_handle(inner),
        _ => None,
    }
}

/// What `die` calls a handle that `open` makes in this place.
fn name_of_new_handle(expr: &Expr) -> String {
    match &bare(expr).kind {
        ExprKind::Declare(_, inner) | ExprKind::Local(inner) => name_of_new_handle(inner),
        ExprKind::Variable(Sigil::Scalar, Base::Named(name)) => format!("${name}"),
        ExprKind::Element(Base::Named(name), _) => format!("${name}[...]"),
        ExprKind::Entry(Base::Named(name), _) => format!("${name}{{...}}"),
        _ => "__ANONIO__".to_owned(),
    }
}

impl<'a> Generator<'a> {
    fn full_handle_name(&self, name: &str) -> String {
        if matches!(name, "DATA" | "stdin" | "stdout" | "stderr") { name.to_owned() } else { self.full_name(name) }
    }

    /// Notes that anything may be done with the handle.
    pub(super) fn expose_handle(&mut self, name: &str) {
        match &*self.full_handle_name(name) {
            "STDOUT" | "stdout" | "ARGVOUT" => self.facts.learn(Fact::ManagesOutput),
            "STDIN" | "stdin" => self.facts.learn(Fact::LoopIsGeneral),
            "ARGV" => {
                self.facts.learn(Fact::LoopIsGeneral);
                self.io_setup().operand_layers = self.pragmas.io.layers.each_ref().map(|list| list.to_string());
            }
            _ => {}
        }
    }

    /// A handle that is only printed to or flushed.
    pub(super) fn handle_to_write(&mut self, expr: &'a Expr) -> Result<Reg> {
        match (name_of_handle(expr), &bare(expr).kind) {
            (Some(name), _) => Ok(self.asm.string(self.full_handle_name(name).as_bytes())),
            (_, ExprKind::Glob(Base::Reference(inner))) => self.handle(inner),
            _ => self.scalar(expr),
        }
    }

    pub(in super::super) fn handle(&mut self, expr: &'a Expr) -> Result<Reg> {
        name_of_handle(expr).inspect(|name| self.expose_handle(name));
        self.handle_to_write(expr)
    }

    /// The same, where an undefined variable is given a new one.
    pub(super) fn handle_to_open(&mut self, expr: &'a Expr) -> Result<Reg> {
        use ExprKind::{Declare, Element, Entry, Local, Variable};
        if !matches!(bare(expr).kind, Declare(..) | Local(_) | Variable(Sigil::Scalar, _) | Element(..) | Entry(..)) {
            return self.handle(expr);
        }
        self.facts.learn(Fact::HasLexicalHandles);
        self.namesakes(expr).into_iter().for_each(|name| self.facts.learn(Fact::IsOpened(name)));
        let (place, name) = (self.place(expr)?, self.asm.string(name_of_new_handle(expr).as_bytes()));
        let (src, is_strict, to) =
            (self.load(&place)?, self.asm.number(f64::from(self.pragmas.strict_refs)), self.asm.label());
        let handle = self.apply(IoFunction::MakeHandle, &[src, name, is_strict]);
        self.emit(Instr::JumpDefined { src, when: true, to });
        self.store(&place, handle)?;
        self.asm.bind(to);
        Ok(handle)
    }

    /// The text of a glob, which stands for its handle wherever one is wanted.
    pub(super) fn glob_text(&mut self, name: &str) -> Reg {
        let name = self.full_handle_name(name);
        self.asm.string(format!("*main::{name}").as_bytes())
    }

    pub(in super::super) fn glob_value(&mut self, base: &'a Base) -> Result<Reg> {
        let Base::Named(name) = base else { return Err(self.unsupported("the glob of a reference")) };
        Ok(self.named_glob(name))
    }

    /// The glob of a handle that is `local` somewhere holds the handle itself, which may outlive its name.
    fn named_glob(&mut self, name: &str) -> Reg {
        self.expose_handle(name);
        let (text, identity) =
            (self.glob_text(name), self.facts.package_variable(Sigil::Scalar, &self.full_name(name)));
        if !self.facts.has(Fact::IsLocalHandle(identity)) {
            return text;
        }
        let handle = self.apply(IoFunction::Glob, &[text]);
        self.apply(SystemFunction::HeldGlob, &[handle, text])
    }

    pub(in super::super) fn glob_reference(&mut self, base: &'a Base) -> Result<Reg> {
        let glob = self.glob_value(base)?;
        Ok(self.apply(IoFunction::Glob, &[glob]))
    }

    /// `local *name`, which gives the glob.
    pub(in super::super) fn localize_handle(&mut self, name: &str) -> Result<Reg> {
        let full_name = self.full_name(name);
        let identities =
            [Sigil::Scalar, Sigil::Array, Sigil::Hash].map(|sigil| self.facts.package_variable(sigil, &full_name));
        if identities.iter().any(|&variable| self.facts.has(Fact::IsMentioned(variable)))
            || self.is_defined_sub(name)
            || !name.starts_with(char::is_alphabetic)
            || matches!(&*name.to_uppercase(), "STDIN" | "STDOUT" | "STDERR" | "ARGV" | "ARGVOUT" | "DATA")
        {
            return Err(self.unsupported("`local` of a glob that is more than a handle of the script's own"));
        }
        self.facts.learn(Fact::IsLocalHandle(identities[0]));
        self.facts.learn(Fact::HasLexicalHandles);
        let key = self.asm.string(full_name.as_bytes());
        let old = self.apply(SystemFunction::SwapHandle, &[key, self.asm.unset()]);
        self.apply_at_scope_exit(SystemFunction::SwapHandle.into(), &[key, old]);
        Ok(self.named_glob(name))
    }

    /// Under `use strict`, a `print` dies of a string in the place of its handle. What `open` has seen holds none.
    pub(in super::super) fn check_handle(&mut self, handle: Option<&'a Expr>) -> Result<()> {
        if let Some(handle @ Expr { kind: ExprKind::Variable(Sigil::Scalar, Base::Named(_)), .. }) = handle
            && self.pragmas.strict_refs
            && !self.is_ever(Fact::IsOpened, handle)
        {
            let value = self.scalar(handle)?;
            self.apply(SystemFunction::RequireHandle, &[value]);
        }
        Ok(())
    }

    pub(in super::super) fn method_call(
        &mut self,
        invocant: &'a Expr,
        name: &str,
        args: &'a [Expr],
        cx: Context,
    ) -> Result<Outcome> {
        if let ExprKind::Bareword(class) = &bare(invocant).kind
            && class == "File::Spec"
        {
            return self.other_builtin(&format!("File::Spec::Functions::{name}"), args, cx);
        }
        let (function, counts) = match name {
            "print" | "say" | "printf" if !args.is_empty() => {
                let kind = [("say", PrintKind::Say), ("printf", PrintKind::Printf)].into_iter().find(|it| it.0 == name);
                return self.print(kind.map_or(PrintKind::Print, |it| it.1), Some(invocant), args, cx);
            }
            "getline" | "getlines" if args.is_empty() => {
                let handle = self.handle(invocant)?;
                return self.read_line(handle, false, if name == "getline" { Context::Scalar } else { cx });
            }
            "autoflush" if args.len() <= 1 => {
                let handle = self.handle_to_write(invocant)?;
                let flushes = if let Some(arg) = args.first() { self.scalar(arg)? } else { self.asm.number(1.0) };
                return Ok(Outcome::Scalar(self.apply(IoFunction::SetFlushes, &[flushes, handle])));
            }
            "printflush"
                if !args.is_empty() && !matches!(invocant.kind, ExprKind::Call { .. } | ExprKind::Builtin { .. }) =>
            {
                let printed = self.print(PrintKind::Print, Some(invocant), args, cx)?;
                let handle = self.handle_to_write(invocant)?;
                self.apply(IoFunction::Flush, &[handle]);
                return Ok(printed);
            }
            "syswrite" => (IoFunction::Syswrite, 1..=3),
            "flush" => (IoFunction::Flush, 0..=0),
            "close" => (IoFunction::Close, 0..=0),
            "eof" => (IoFunction::Eof, 0..=0),
            "getc" => (IoFunction::Getc, 0..=0),
            "tell" => (IoFunction::Tell, 0..=0),
            "seek" => (IoFunction::Seek, 2..=2),
            "binmode" => (IoFunction::Binmode, 0..=1),
            "fileno" => (IoFunction::Fileno, 0..=0),
            "opened" => (IoFunction::IsOpen, 0..=0),
            "input_line_number" => (IoFunction::LineNumber, 0..=0),
            "read" | "sysread"
                if let [buffer, rest @ ..] = args
                    && matches!(rest.len(), 1..=2) =>
            {
                let (handle, place) = (self.handle(invocant)?, self.place(buffer)?);
                let rest = rest.iter().map(|arg| self.scalar(arg)).collect::<Result<Vec<_>>>()?;
                let function = if name == "read" { IoFunction::Read } else { IoFunction::Sysread };
                let read = |this: &mut Self, target| Ok(this.apply(function, &[&[handle, target], &rest[..]].concat()));
                return self.modify(&place, read).map(Outcome::Scalar);
            }
            _ => return Err(self.unsupported(format_args!("the method `{name}`"))),
        };
        if !counts.contains(&args.len()) {
            return Err(self.unsupported(format_args!("the method `{name}` with these arguments")));
        } else if matches!(name, "eof" | "tell" | "seek") {
            self.only_before_rules();
        }
        let mut regs = vec![if name == "flush" { self.handle_to_write(invocant)? } else { self.handle(invocant)? }];
        for arg in args {
            regs.push(self.scalar(arg)?);
        }
        Ok(Outcome::Scalar(self.apply(function, &regs)))
    }
}
