//! The functions on handles, files and commands that are more than a row.

use super::super::shapes::bare;
use super::super::{Access, Context, Fact, Generator, Outcome};
use super::handles::name_of_handle;
use crate::bytecode::perl::{IoFunction, SystemFunction};
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Expr, ExprKind, Part};
use crate::io::handle::layers::Layers;
use crate::io::handle::mode::{Mode, Target};

fn literal_text(expr: &Expr) -> Option<&[u8]> {
    if let ExprKind::Text(text) = &bare(expr).kind { Some(&text.bytes) } else { None }
}

fn is_undef(expr: &Expr) -> bool {
    matches!(&bare(expr).kind, ExprKind::Builtin { name, args } if name == "undef" && args.is_empty())
}

/// The name of an encoding is no layer without `encoding()`, so `binmode` fails and changes nothing.
fn is_bare_encoding(layer: &[u8]) -> bool {
    let name = layer.strip_prefix(b":").unwrap_or(layer);
    matches!(name, b"utf-8" | b"UTF-8" | b"UTF8" | b"latin1" | b"iso-8859-1" | b"ISO-8859-1" | b"iso88591")
}

/// The letter of a file test.
fn letter_of(name: &str) -> Option<u8> {
    if let [b'-', letter] = *name.as_bytes() { Some(letter) } else { None }
}

impl<'a> Generator<'a> {
    pub(in super::super) fn io_call(&mut self, name: &str, args: &'a [Expr], cx: Context) -> Result<Option<Outcome>> {
        let scalar = match (name, args) {
            ("readline" | "<<>>", [] | [_]) => {
                let handle = if let [handle] = args { self.handle(handle)? } else { self.operands_handle() };
                return self.read_line(handle, name == "<<>>", cx).map(Some);
            }
            ("eof", _) if self.asks_the_rules(args) => self.apply(IoFunction::IsLastOfFile, &[]),
            ("open", [handle, mode, names @ ..]) => self.open(handle, mode, names)?,
            // The package's scalar of the same name holds the rest.
            ("open", [handle @ Expr { kind: ExprKind::Bareword(name), .. }]) => {
                let (place, [input, output]) =
                    (self.package_place(&self.full_name(name), Access::Read)?, self.usual_layers());
                self.facts.learn(Fact::LoopIsGeneral);
                let args = [self.handle(handle)?, input, output, self.load(&place)?];
                self.apply_row(IoFunction::Open.into(), &args, cx).reg()
            }
            ("sysopen", [handle, rest @ ..]) if matches!(rest.len(), 2 | 3) && self.pragmas.io.is_plain() => {
                let mut regs = vec![self.handle_to_open(handle)?];
                for arg in rest {
                    regs.push(self.scalar(arg)?);
                }
                self.apply(SystemFunction::Sysopen, &regs)
            }
            ("binmode", [handle, layer])
                if literal_text(layer).is_some_and(is_bare_encoding) && self.pragmas.io.is_plain() =>
            {
                let (_, errno) = (self.handle_to_write(handle)?, self.asm.number(libc::ENOENT.into()));
                self.apply(IoFunction::SetErrno, &[errno])
            }
            ("opendir", [handle, name]) => {
                let args = [self.handle_to_open(handle)?, self.scalar(name)?];
                self.apply_row(IoFunction::Opendir.into(), &args, cx).reg()
            }
            ("truncate", [file, length]) => {
                let args = [self.file(Some(file))?, self.scalar(length)?];
                self.apply_row(IoFunction::Truncate.into(), &args, cx).reg()
            }
            ("select", [sets @ .., time]) if cx != Context::List && sets.len() == 3 && sets.iter().all(is_undef) => {
                let time = self.scalar(time)?;
                self.apply(IoFunction::Pause, &[time])
            }
            ("unlink", _) => {
                let names = if args.is_empty() { vec![self.topic_value()?] } else { self.list(args)?.regs };
                self.apply_row(IoFunction::Unlink.into(), &names, cx).reg()
            }
            ("stat" | "lstat" | "readpipe" | "glob", [] | [_]) => {
                return self.by_context_of(name, args.first(), cx).map(Some);
            }
            (_, [] | [_]) if let Some(letter) = letter_of(name) => self.file_test(letter, args.first())?,
            _ => return self.note_row_call(name, args).map(|()| None),
        };
        Ok(Some(Outcome::Scalar(scalar)))
    }

    /// Notes what a call that its row describes means for the rest of the program.
    fn note_row_call(&mut self, name: &str, args: &[Expr]) -> Result<()> {
        match (name, args) {
            ("eof()", _) => self.expose_handle("ARGV"),
            ("getc" | "tell" | "eof", []) => self.facts.learn(Fact::LoopIsGeneral),
            ("eof" | "seek" | "tell", _) => self.only_before_rules(),
            ("select", [_, _, ..]) => return Err(self.unsupported("`select` with four arguments")),
            ("select", _) | ("close", []) => self.facts.learn(Fact::ManagesOutput),
            ("binmode", [_, layers]) if let Some(list) = literal_text(layers) => drop(Layers::default().with(list)?),
            ("system" | "exec", [Expr { kind: ExprKind::Block(_), .. }, ..]) => {
                return Err(self.unsupported(format_args!("a block after `{name}`")));
            }
            ("chown", _) if !self.pragmas.io.is_plain() => return Err(self.unsupported("`chown` under `autodie`")),
            ("system", _) => self.facts.learn(Fact::UsesStatus),
            _ => {}
        }
        Ok(())
    }

    pub(super) fn operands_handle(&mut self) -> Reg {
        self.expose_handle("ARGV");
        self.asm.string(b"ARGV")
    }

    /// Whether this `eof` is about the file that the VM's own loop is reading.
    fn asks_the_rules(&self, args: &[Expr]) -> bool {
        self.has_rules() && !self.is_in_begin() && args.iter().all(|arg| name_of_handle(arg) == Some("ARGV"))
    }

    pub(super) fn read_line(&mut self, handle: Reg, is_literal: bool, cx: Context) -> Result<Outcome> {
        self.only_before_rules();
        let function = if cx == Context::List { IoFunction::ReadLines } else { IoFunction::ReadLine };
        let args = [handle, self.global("/"), self.asm.number(f64::from(is_literal))];
        Ok(self.apply_row(function.into(), &args, cx))
    }

    fn usual_layers(&mut self) -> [Reg; 2] {
        self.pragmas.io.layers.clone().map(|list| self.asm.string(list.as_bytes()))
    }

    fn open(&mut self, handle: &'a Expr, mode: &'a Expr, names: &'a [Expr]) -> Result<Reg> {
        self.check_mode(mode, names.is_empty())?;
        let (handle, [input, output]) = (self.handle_to_open(handle)?, self.usual_layers());
        let mut args = vec![handle, input, output, self.scalar(mode)?];
        match names.iter().map(|name| &bare(name).kind).collect::<Vec<_>>()[..] {
            [] => {}
            [ExprKind::Bareword(_)] => args.push(self.handle(&names[0])?),
            [ExprKind::Builtin { name, .. }] if name == "undef" => {
                return Err(self.unsupported("a file without a name"));
            }
            _ => args.extend(self.list(names)?.regs),
        }
        Ok(self.apply_row(IoFunction::Open.into(), &args, Context::Scalar).reg())
    }

    /// Refuses what it can before the run, and notes what may share a standard handle's file.
    fn check_mode(&mut self, mode: &Expr, has_name: bool) -> Result<()> {
        let found = match &bare(mode).kind {
            ExprKind::Text(text) if has_name => {
                let (mode, name) = Mode::with_name(&text.bytes);
                if mode.target == Target::Command && name == b"-" {
                    return Err(self.unsupported("a pipe to a copy of the script"));
                }
                Some(mode)
            }
            ExprKind::Text(text) => {
                let found = Mode::with_layers(&text.bytes);
                found.map(|(mode, layers)| Layers::default().with(layers).map(|_| mode)).transpose()?
            }
            ExprKind::Interpolated(parts) => match &parts[..] {
                [Part::Text(text), ..] if matches!(text.bytes[..], [b'<' | b'>', ..]) => {
                    Some(Mode::with_name(&text.bytes).0)
                }
                _ => None,
            },
            _ => None,
        };
        if found.is_none_or(|mode| mode.target != Target::File) {
            self.facts.learn(Fact::LoopIsGeneral);
        }
        Ok(())
    }

    /// The name of a file, or a handle, or by default `$_`.
    fn file(&mut self, arg: Option<&'a Expr>) -> Result<Reg> {
        match arg.map(bare) {
            Some(Expr { kind: ExprKind::Bareword(name), .. }) => Ok(self.glob_text(name)),
            Some(arg) => self.scalar(arg),
            None => self.topic_value(),
        }
    }

    fn by_context_of(&mut self, name: &str, arg: Option<&'a Expr>, cx: Context) -> Result<Outcome> {
        let (wants, operand) = (self.asm.number(f64::from(cx == Context::List)), self.file(arg)?);
        let (function, args) = match name {
            "stat" => (IoFunction::Stat, vec![wants, operand]),
            "lstat" => (IoFunction::Lstat, vec![wants, operand]),
            "readpipe" => {
                self.facts.learn(Fact::UsesStatus);
                (IoFunction::Backticks, vec![wants, self.global("/"), self.usual_layers()[0], operand])
            }
            _ if cx == Context::List => (IoFunction::Paths, vec![operand]),
            _ => (IoFunction::NextPath, vec![operand, self.asm.number(self.asm.span.start.into())]),
        };
        Ok(self.apply_row(function.into(), &args, cx))
    }

    fn file_test(&mut self, letter: u8, arg: Option<&'a Expr>) -> Result<Reg> {
        let test = self.asm.number(letter.into());
        let file = match arg.map(|arg| &bare(arg).kind) {
            None if letter == b't' => self.glob_text("STDIN"),
            // `-f -r $file` is `-r $file && -f _`.
            Some(ExprKind::Builtin { name, args }) if let Some(inner) = letter_of(name) => {
                let (src, end) = (self.file_test(inner, args.first())?, self.asm.label());
                self.emit(Instr::JumpIf { src, when: false, to: end });
                let last = self.glob_text("_");
                let result = self.apply(IoFunction::Test, &[test, last]);
                self.emit(Instr::Copy { dst: src, src: result });
                self.asm.bind(end);
                return Ok(src);
            }
            _ => self.file(arg)?,
        };
        Ok(self.apply(IoFunction::Test, &[test, file]))
    }
}
