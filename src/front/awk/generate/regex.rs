//! Regexes: those that are known before the run, and those that are computed.

use std::sync::Arc;

use super::Compiler;
use super::expr::Want;
use super::scope::Access;
use crate::bytecode::{Builtin, Id, Instr, Reg, RegexSite, RegexSource, Special};
use crate::error::{Error, ErrorKind, Result};
use crate::front::awk::callees::Effects;
use crate::front::awk::syntax::ast::{Expr, ExprKind, RegexFlags, RegexLiteral, RegexPart};
use crate::front::awk::syntax::walk;
use crate::options::{CompileOptions, Mode};
use crate::pattern::{Dialect, Options, Pattern};
use crate::value::Data;

/// Which of the matches that start at the same place is taken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Semantics {
    /// The longest.
    Posix,
    /// The first that the pattern lists.
    Perl,
}

/// How a program's regexes are read, when they have no flags and take the longest match.
pub fn regex_options(options: &CompileOptions) -> Options {
    let dialect = if options.mode == Mode::Dunlin { Dialect::Perl } else { Dialect::Awk };
    Options::new(dialect, options.standard, options.charset)
}

fn options_for(options: &CompileOptions, flags: RegexFlags, semantics: Semantics) -> Options {
    let RegexFlags { ignore_case, extended, multi_line, dot_all } = flags;
    Options {
        ignore_case,
        extended,
        multi_line,
        dot_all,
        longest: semantics == Semantics::Posix,
        ..regex_options(options)
    }
}

/// The pattern of a regex that mentions no variable.
pub fn fixed_pattern(
    regex: &RegexLiteral,
    semantics: Semantics,
    options: &CompileOptions,
) -> Option<Result<Arc<Pattern>>> {
    let pattern = Pattern::new(walk::fixed_text(regex)?, options_for(options, regex.flags, semantics));
    Some(pattern.map(Arc::new).map_err(as_syntax_error))
}

pub fn as_syntax_error(error: Error) -> Error {
    if error.kind() == ErrorKind::Limit { error } else { error.with_kind(ErrorKind::Syntax) }
}

impl<'a> Compiler<'a> {
    pub(super) fn add_regex(&mut self, source: RegexSource, sets_groups: bool) -> Id<RegexSite> {
        self.asm.program.regexes.add(RegexSite { source, sets_groups, is_remembered: false })
    }

    pub(super) fn literal_source(&mut self, regex: &RegexLiteral, semantics: Semantics) -> Result<RegexSource> {
        match fixed_pattern(regex, semantics, self.options) {
            Some(pattern) => pattern.map(RegexSource::Literal),
            None => {
                Ok(RegexSource::Computed(self.interpolate(regex)?, options_for(self.options, regex.flags, semantics)))
            }
        }
    }

    /// A temporary with the text of a regex that mentions variables.
    fn interpolate(&mut self, regex: &RegexLiteral) -> Result<Reg> {
        let (dst, mut parts) = (self.temp(), Vec::new());
        for part in &regex.parts {
            match part {
                RegexPart::Text(text) => parts.push(self.asm.string(text)),
                RegexPart::Variable { name, quoted } => {
                    let value = self.read_variable(&name.text)?;
                    if *quoted {
                        self.emit_builtin(value, Builtin::Quotemeta, &[value]);
                        parts.push(value);
                    } else {
                        parts.extend([self.asm.string(b"(?:"), value, self.asm.string(b")")]);
                    }
                }
            }
        }
        self.concat(dst, parts);
        Ok(dst)
    }

    pub(super) fn read_variable(&mut self, name: &str) -> Result<Reg> {
        let (variable, dst) = (self.variable(name, Access::Read)?, self.temp());
        let is_field_count = variable.special == Some(Special::Nf);
        self.emit(if is_field_count { Instr::FieldCount { dst } } else { Instr::Load { dst, src: variable.reg } });
        Ok(dst)
    }

    pub(super) fn source_of(&mut self, regex: &'a Expr, semantics: Semantics, later: Effects) -> Result<RegexSource> {
        self.at(regex.span, |this| match &walk::ungrouped(regex).kind {
            ExprKind::Regex(literal) | ExprKind::TypedRegex(literal) => this.literal_source(literal, semantics),
            _ => {
                let text = this.operand_before(regex, Want::Scalar, later)?;
                Ok(RegexSource::Computed(text, options_for(this.options, RegexFlags::default(), semantics)))
            }
        })
    }

    /// The right side of `~`, or a regex alone.
    pub(super) fn regex_to_test(&mut self, regex: &'a Expr) -> Result<Id<RegexSite>> {
        let source = self.source_of(regex, Semantics::Perl, Effects::None)?;
        Ok(self.add_regex(source, self.reads_groups))
    }

    /// The site of a function's regex, and a register by which the function can tell a regex from a string.
    pub(super) fn regex_argument(
        &mut self,
        regex: &'a Expr,
        semantics: Semantics,
        later: Effects,
    ) -> Result<(Id<RegexSite>, Reg)> {
        let source = self.source_of(regex, semantics, later)?;
        let reg = match source {
            RegexSource::Computed(text, _) if !matches!(walk::ungrouped(regex).kind, ExprKind::Regex(_)) => text,
            _ => self.asm.constant(Data::Regex(Vec::new())),
        };
        Ok((self.add_regex(source, false), reg))
    }

    pub(super) fn typed_regex(&mut self, dst: Reg, regex: &RegexLiteral) -> Result<()> {
        let RegexFlags { ignore_case, extended, multi_line, dot_all } = regex.flags;
        let letters = [(ignore_case, b'i'), (extended, b'x'), (multi_line, b'm'), (dot_all, b's')];
        let letters: Vec<_> = letters.into_iter().filter_map(|(is_set, letter)| is_set.then_some(letter)).collect();
        let flags = if letters.is_empty() { Vec::new() } else { [b"(?", &letters[..], b")"].concat() };
        match self.literal_source(regex, Semantics::Posix)? {
            RegexSource::Computed(text, _) => {
                let flags = self.asm.string(&flags);
                self.concat(text, [flags, text]);
                self.emit_builtin(dst, Builtin::AsRegex, &[text]);
            }
            _ => {
                let src =
                    self.asm.constant(Data::Regex([&flags, walk::fixed_text(regex).unwrap_or_default()].concat()));
                self.copy(dst, src);
            }
        }
        Ok(())
    }
}
