//! Signs that a program writes or runs another program, whose text has `$name` for its own ends.

use std::collections::HashSet;

use memchr::memmem;

use super::script::{Outline, as_call};
use crate::bytecode::RedirectKind;
use crate::front::awk::syntax::ast::{ExprKind, GetlineSource, Redirect, Replacement, StmtKind};

const PERL_SIGNS: &[&str] =
    &["perl", "my $", "my @", "my %", "use strict", "print $", "foreach ", "sub {", "=~", "<?php"];
const PERL_ENDINGS: &[&str] = &[".pl", ".pm", ".php"];
const SCRIPT_SIGNS: &[&str] =
    &["#!", "$(", "$@", "$<", "$?", "$$", "; do", "; then", "[ $", "[ \"$", "'{", "{ print", "sage: $0"];
const SCRIPT_ENDINGS: &[&str] = &[".sh", ".bash", ".mk", ".awk", ".tcl", "akefile"];
const COMMANDS: &[&str] = &[
    "echo", "export", "printf", "print", "eval", "exec", "cd", "rm", "mv", "cp", "ln", "ls", "cat", "mkdir", "chmod",
    "touch", "grep", "sed", "awk", "ssh", "curl", "git", "tar", "test", "local", "fi", "esac", "puts",
];

#[derive(Default)]
pub struct GeneratedCode<'a> {
    pub runs_commands: bool,
    /// Some text reads like Perl, where even `$_` is at home.
    pub has_perl: bool,
    /// Some text reads like a script for a shell, make, awk or Perl.
    pub has_script: bool,
    /// The names that some text assigns, as in `"n=" n`.
    pub assigned: HashSet<&'a [u8]>,
}

impl<'a> GeneratedCode<'a> {
    pub fn of(script: &Outline<'a>) -> Self {
        let runs_commands = script.stmts().any(|stmt| {
            matches!(&stmt.kind, StmtKind::Print { redirect, .. } | StmtKind::Printf { redirect, .. } if is_pipe(redirect))
        });
        let mut code = Self { runs_commands, ..Self::default() };
        for expr in script.exprs() {
            match &expr.kind {
                ExprKind::Str(text) => code.read(text),
                ExprKind::Substitute { edit, .. } if let Replacement::Text { text, .. } = &edit.replacement => {
                    code.has_perl |= holds_any(text, PERL_SIGNS);
                }
                ExprKind::Getline { source: GetlineSource::Command(_) | GetlineSource::Coprocess(_), .. } => {
                    code.runs_commands = true;
                }
                _ => code.runs_commands |= matches!(as_call(expr), Some(("system" | "run", _))),
            }
        }
        code.has_script |= code.has_perl;
        code
    }

    fn read(&mut self, text: &'a [u8]) {
        let ends_with_any = |endings: &[&str]| endings.iter().any(|ending| text.ends_with(ending.as_bytes()));
        let has_sigil = memchr::memchr2(b'$', b'@', text).is_some();
        self.has_perl |= holds_any(text, PERL_SIGNS) || ends_with_any(PERL_ENDINGS);
        self.has_perl |= has_sigil && ends_with_any(&[");", ");\n", "_;", "_;\n"]);
        self.has_script |= holds_any(text, SCRIPT_SIGNS) || ends_with_any(SCRIPT_ENDINGS);
        self.has_script |= has_sigil && text.contains(&b' ') && ends_with_any(&[";", ";\n"]);
        for line in text.split(|byte| b"\n;".contains(byte)).map(<[u8]>::trim_ascii_start) {
            let length = line.iter().take_while(|byte| byte.is_ascii_alphanumeric() || **byte == b'_').count();
            match line.split_at(length) {
                (name, [b'=', value @ ..]) if !value.starts_with(b"$") => _ = self.assigned.insert(name),
                (word, [b' ', ..]) => self.has_script |= COMMANDS.iter().any(|command| command.as_bytes() == word),
                _ => {}
            }
        }
    }
}

fn holds_any(text: &[u8], signs: &[&str]) -> bool {
    signs.iter().any(|sign| memmem::find(text, sign.as_bytes()).is_some())
}

pub fn is_pipe(redirect: &Option<Redirect>) -> bool {
    matches!(redirect, Some(Redirect { kind: RedirectKind::Pipe | RedirectKind::Coprocess, .. }))
}
