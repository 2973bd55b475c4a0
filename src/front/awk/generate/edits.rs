//! The edits of text: `sub`, `gsub`, `s///` and `tr///`.

use std::sync::Arc;

use super::Compiler;
use super::assign::is_assignable;
use super::expr::Want;
use super::regex::{Semantics, as_syntax_error};
use crate::bytecode::{self, Builtin, EditSite, Instr, Reg, RegexSource};
use crate::error::Result;
use crate::front::awk::callees::Effects;
use crate::front::awk::syntax::ast::{
    Expr, ExprKind, RegexLiteral, RegexPart, Replacement, Substitution, Transliteration,
};
use crate::front::awk::syntax::walk;
use crate::options::CompileOptions;
use crate::pattern::{Edit, EmptyRule, Pattern, Template, Translit, TranslitFlags};

/// The template of an `s///` that is not an expression, and the variables that it names.
fn template(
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

    /// In gawk a field that is past the last comes to exist, even if nothing in it is replaced.
    pub(super) fn call_sub(&mut self, dst: Reg, global: bool, args: &'a [Expr]) -> Result<()> {
        let is_plain_field = |target: &&Expr| {
            matches!(target.kind, ExprKind::Field(_))
                && walk::constant_field(target) != Some(0)
                && self.callees.effects(target) == Effects::None
        };
        let Some(field) = args.get(2).filter(is_plain_field) else { return self.awk_substitution(dst, global, args) };
        let (count, done) = (if self.scope.is_temp(dst) { dst } else { self.temp() }, self.asm.label());
        self.awk_substitution(count, global, args)?;
        self.emit(Instr::JumpTrue { src: count, when: true, to: done });
        let (number, unused) = (self.field_number(field)?, self.temp());
        self.emit_builtin(unused, Builtin::Reach, &[number]);
        self.asm.bind(done);
        self.copy(dst, count);
        Ok(())
    }

    fn awk_substitution(&mut self, dst: Reg, global: bool, args: &'a [Expr]) -> Result<()> {
        let later = self.later_effects(args);
        let source = self.source_of(&args[0], Semantics::Posix, later[0])?;
        let replacement = match &args[1].kind {
            ExprKind::Str(text) => {
                bytecode::Replacement::Literal(Template::awk_sub(text, self.options.standard), [].into())
            }
            _ => bytecode::Replacement::Computed(self.operand_before(&args[1], Want::Scalar, later[1])?),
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
                let text: Vec<_> = regex.parts.iter().flat_map(text_of).copied().collect();
                Pattern::new(&text, *options).ok().map(Arc::new)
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
        self.rounds(
            |to| Instr::NextMatch { to },
            |this, done| {
                let src = this.scalar(value)?;
                this.emit(Instr::ReplaceMatch { src });
                if !global {
                    this.emit(Instr::Jump { to: done });
                }
                Ok(())
            },
        )?;
        self.emit(Instr::EditedText { count, text });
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
        if leaves_target {
            self.edit_copy(dst, target, edit.returns_copy, run)
        } else if is_assignable(target) {
            self.edit_in_place(dst, Some(target), Effects::None, run)
        } else {
            let error = self.error("`tr` changes its target, so that must be a variable, an element or a field");
            Err(error.with_help("the flag `r` gives a copy"))
        }
    }
}
