//! Regexes, and the edits that use them: `sub`, `gsub`, `s///` and `tr///`.

use std::sync::Arc;

use super::assign::is_assignable;
use super::expr::{Effects, Want};
use super::scope::Access;
use super::{Compiler, walk};
use crate::bytecode::{self, Builtin, EditSite, Id, Instr, Reg, RegexSite, RegexSource};
use crate::error::{ErrorKind, Result};
use crate::options::{CompileOptions, Mode};
use crate::pattern::{Dialect, Edit, EmptyRule, Options, Pattern, Template, Translit, TranslitFlags};
use crate::syntax::ast::{
    Expr, ExprKind, RegexFlags, RegexLiteral, RegexPart, Replacement, Substitution, Transliteration,
};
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

fn as_syntax_error(error: crate::error::Error) -> crate::error::Error {
    if error.kind() == ErrorKind::Limit { error } else { error.with_kind(ErrorKind::Syntax) }
}

/// The template of an `s///` that is not an expression, and the variables that it names.
pub fn template(
    text: &[u8],
    namespace: Option<&str>,
    pattern: Option<&Pattern>,
    options: &CompileOptions,
) -> Result<(Template, Vec<String>)> {
    let template = Template::perl(text, pattern, options.charset).map_err(as_syntax_error)?;
    let qualify = |name: &String| match namespace {
        Some(namespace) if !name.bytes().all(|byte| byte.is_ascii_uppercase()) => format!("{namespace}::{name}"),
        _ => name.clone(),
    };
    let variables = template.variables().iter().map(qualify).collect();
    Ok((template, variables))
}

/// Where an edit finds its text.
#[derive(Clone, Copy)]
enum Subject {
    Record,
    Register(Reg),
}

impl<'a> Compiler<'a> {
    fn add_regex(&mut self, source: RegexSource, sets_groups: bool) -> Id<RegexSite> {
        self.asm.program.regexes.add(RegexSite { source, sets_groups, is_remembered: false })
    }

    fn literal_source(&mut self, regex: &RegexLiteral, semantics: Semantics) -> Result<RegexSource> {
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

    fn read_variable(&mut self, name: &str) -> Result<Reg> {
        let (variable, dst) = (self.variable(name, Access::Read)?, self.temp());
        let is_field_count = variable.special == Some(bytecode::Special::Nf);
        self.emit(if is_field_count { Instr::FieldCount { dst } } else { Instr::Load { dst, src: variable.reg } });
        Ok(dst)
    }

    fn source_of(&mut self, regex: &'a Expr, semantics: Semantics, later: Effects) -> Result<RegexSource> {
        self.at(regex.span, |this| match &walk::ungrouped(regex).kind {
            ExprKind::Regex(literal) | ExprKind::TypedRegex(literal) => this.literal_source(literal, semantics),
            _ => {
                let text = this.scalar(regex)?;
                Ok(RegexSource::Computed(
                    this.protect(text, later),
                    options_for(this.options, RegexFlags::default(), semantics),
                ))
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

    /// Runs an edit on the target, stores the result if anything changed, and gives the count.
    /// `later` is what the edit itself may change, and a missing target is `$0`.
    fn edit_in_place(
        &mut self,
        dst: Reg,
        target: Option<&'a Expr>,
        later: Effects,
        edit: impl FnOnce(&mut Self, Reg, Subject) -> Result<()>,
    ) -> Result<()> {
        let Some(target) = target.filter(|target| walk::constant_field(target) != Some(0) || later != Effects::None)
        else {
            return edit(self, dst, Subject::Record);
        };
        let place = self.place_before(target, later)?;
        let count = if self.scope.is_temp(dst) { dst } else { self.temp() };
        if let Some(text) = place.plain_register().filter(|_| later == Effects::None) {
            edit(self, count, Subject::Register(text))?;
        } else {
            let (text, unchanged) = (self.temp(), self.asm.label());
            self.load(text, place);
            edit(self, count, Subject::Register(text))?;
            self.emit(Instr::JumpTrue { src: count, when: false, to: unchanged });
            self.store(place, text);
            self.asm.bind(unchanged);
        }
        self.copy(dst, count);
        Ok(())
    }

    /// Runs an edit on a copy of any value, and gives the new text or the count.
    fn edit_copy(
        &mut self,
        dst: Reg,
        value: &'a Expr,
        gives_text: bool,
        edit: impl FnOnce(&mut Self, Reg, Subject) -> Result<()>,
    ) -> Result<()> {
        let (text, count) = (self.temp(), self.temp());
        self.value_into(text, value, Want::Scalar)?;
        edit(self, count, Subject::Register(text))?;
        self.copy(dst, if gives_text { text } else { count });
        Ok(())
    }

    fn emit_substitute(&mut self, count: Reg, subject: Subject, site: EditSite) -> Result<()> {
        let edit = self.asm.program.edits.add(site);
        self.emit(match subject {
            Subject::Record => Instr::SubstituteRecord { count, edit },
            Subject::Register(text) => Instr::Substitute { count, text, edit },
        });
        Ok(())
    }

    pub(super) fn awk_substitution(&mut self, dst: Reg, global: bool, args: &'a [Expr]) -> Result<()> {
        let later = self.later_effects(&args.iter().collect::<Vec<_>>());
        let source = self.source_of(&args[0], Semantics::Posix, later[0])?;
        let replacement = match &args[1].kind {
            ExprKind::Str(text) => {
                bytecode::Replacement::Literal(Template::awk_sub(text, self.options.standard), [].into())
            }
            _ => bytecode::Replacement::Computed(self.scalar(&args[1]).map(|text| self.protect(text, later[1]))?),
        };
        let edit = Edit { first: 1, global, empty: EmptyRule::Posix };
        let site = EditSite { regex: self.add_regex(source, false), replacement, edit };
        let edit = |this: &mut Self, count, subject| this.emit_substitute(count, subject, site);
        match args.get(2).map(walk::ungrouped) {
            Some(constant @ Expr { kind: ExprKind::Str(_) | ExprKind::Number(_), .. }) => {
                self.edit_copy(dst, constant, false, edit)
            }
            target => self.edit_in_place(dst, target, Effects::None, edit),
        }
    }

    pub(super) fn substitution(&mut self, dst: Reg, target: &'a Expr, edit: &'a Substitution) -> Result<()> {
        let later = if let Replacement::Expr(value) = &edit.replacement {
            self.callees.effects(value).max(Effects::Globals)
        } else {
            Effects::None
        };
        let run = |this: &mut Self, count, subject| this.perl_edit(count, subject, edit);
        if edit.returns_copy {
            self.edit_copy(dst, target, true, run)
        } else {
            self.edit_in_place(dst, Some(target), later, run)
        }
    }

    fn perl_edit(&mut self, count: Reg, subject: Subject, edit: &'a Substitution) -> Result<()> {
        let source = self.literal_source(&edit.regex, Semantics::Perl)?;
        let (text, namespace) = match (&edit.replacement, subject) {
            (Replacement::Text { text, namespace }, _) => (text, namespace.as_deref()),
            (Replacement::Expr(value), Subject::Register(text)) => {
                return self.evaluate_matches(count, text, source, value, edit.global);
            }
            (Replacement::Expr(_), Subject::Record) => unreachable!("an edit with effects works on a copy"),
        };
        let pattern = self.pattern_for_names(&edit.regex, &source);
        let (template, variables) = template(text, namespace, pattern.as_deref(), self.options)?;
        let names: Vec<_> = template
            .variables()
            .iter()
            .zip(&variables)
            .map(|(bare, global)| if self.scope.local(bare).is_some() { bare } else { global })
            .collect();
        let variables = names.into_iter().map(|name| self.read_variable(name)).collect::<Result<_>>()?;
        let site = EditSite {
            regex: self.add_regex(source, self.reads_groups),
            replacement: bytecode::Replacement::Literal(template, variables),
            edit: Edit { first: 1, global: edit.global, empty: EmptyRule::Perl },
        };
        self.emit_substitute(count, subject, site)
    }

    /// The pattern whose named groups a template may use. Variables in it are taken to add no groups.
    fn pattern_for_names(&self, regex: &RegexLiteral, source: &RegexSource) -> Option<Arc<Pattern>> {
        match source {
            RegexSource::Literal(pattern) => Some(pattern.clone()),
            RegexSource::Computed(_, options) => {
                fn text_of(part: &RegexPart) -> &[u8] {
                    if let RegexPart::Text(text) = part { text } else { b"x" }
                }
                Pattern::new(&regex.parts.iter().flat_map(text_of).copied().collect::<Vec<_>>(), *options)
                    .ok()
                    .map(Arc::new)
            }
            RegexSource::Previous => None,
        }
    }

    /// `s///e`
    fn evaluate_matches(
        &mut self,
        count: Reg,
        text: Reg,
        source: RegexSource,
        value: &'a Expr,
        global: bool,
    ) -> Result<()> {
        let regex = self.add_regex(source, true);
        self.emit(Instr::OverMatches { src: text, regex });
        let found = self.temp();
        self.rounds(found, |this, done| {
            let src = this.scalar(value)?;
            this.emit(Instr::ReplaceMatch { src });
            if !global {
                this.emit(Instr::Jump { to: done });
            }
            Ok(())
        })?;
        self.emit(Instr::EditedText { dst: text, count });
        self.emit(Instr::CloseLoop);
        Ok(())
    }

    pub(super) fn transliteration(&mut self, dst: Reg, target: &'a Expr, edit: &Transliteration) -> Result<()> {
        let flags = TranslitFlags { complement: edit.complement, delete: edit.delete, squeeze: edit.squeeze };
        let table = Translit::perl(&edit.from, &edit.to, flags, self.options.charset).map_err(as_syntax_error)?;
        let leaves_target = edit.returns_copy || table.counts_only();
        let table = self.asm.program.translations.add(table);
        let run = |this: &mut Self, count, subject| {
            this.emit(match subject {
                Subject::Record => Instr::TranslateRecord { count, table },
                Subject::Register(text) => Instr::Translate { count, text, table },
            });
            Ok(())
        };
        match leaves_target {
            true => self.edit_copy(dst, target, edit.returns_copy, run),
            false if is_assignable(target) => self.edit_in_place(dst, Some(target), Effects::None, run),
            false => Err(self
                .error("`tr` changes its target, so that must be a variable, an element or a field")
                .with_help("the flag `r` gives a copy")),
        }
    }
}
