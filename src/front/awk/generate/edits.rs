//! The edits of text: `sub`, `gsub`, `s///` and `tr///`.

use super::expr::Want;
use super::regex::{Semantics, as_syntax_error};
use super::{Generator, regex};
use crate::bytecode::{self, Builtin, EditSite, Instr, Reg, RegexSource};
use crate::error::Result;
use crate::front::awk::syntax::ast::{Expr, ExprKind, Replacement, Substitution, Transliteration};
use crate::front::awk::syntax::walk;
use crate::front::emitter::{Clobbers, Emitter};
use crate::pattern::{Edit, EmptyRule, Template, Translit, TranslitFlags};

/// Where an edit finds its text.
#[derive(Clone, Copy)]
enum Subject {
    Record,
    Register(Reg),
}

impl Subject {
    fn substitute(self, code: &mut Emitter, count: Reg, site: EditSite) -> Result<()> {
        let edit = code.program.edits.add(site);
        code.emit(match self {
            Self::Record => Instr::SubstituteRecord { count, edit },
            Self::Register(text) => Instr::Substitute { count, text, edit },
        });
        Ok(())
    }
}

impl<'a> Generator<'a> {
    /// Runs an edit on the target, stores the result if anything changed, and gives the count.
    /// `later` is what the edit itself may change, and a missing target is `$0`.
    fn edit_in_place(
        &mut self,
        dst: Reg,
        target: Option<&'a Expr>,
        later: Clobbers,
        edit: impl FnOnce(&mut Self, Reg, Subject) -> Result<()>,
    ) -> Result<()> {
        let Some(target) =
            target.filter(|target| walk::constant_field(target) != Some(0) || later != Clobbers::Nothing)
        else {
            return edit(self, dst, Subject::Record);
        };
        let lvalue = self.lvalue(target, later)?;
        let count = self.code.scratch(dst);
        if let Some(text) = lvalue.plain_register().filter(|_| later == Clobbers::Nothing) {
            edit(self, count, Subject::Register(text))?;
        } else {
            let (text, unchanged) = (self.code.temp(), self.code.label());
            lvalue.load(&mut self.code, text);
            edit(self, count, Subject::Register(text))?;
            self.code.emit(Instr::JumpTrue { src: count, when: false, to: unchanged });
            lvalue.store(&mut self.code, text);
            self.code.bind(unchanged);
        }
        self.code.copy(dst, count);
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
        let (text, count) = (self.code.temp(), self.code.temp());
        self.value_into(text, value, Want::Scalar)?;
        edit(self, count, Subject::Register(text))?;
        self.code.copy(dst, if gives_text { text } else { count });
        Ok(())
    }

    /// In gawk a field that is past the last comes to exist, even if nothing in it is replaced.
    pub(super) fn call_sub(&mut self, dst: Reg, global: bool, args: &'a [Expr]) -> Result<()> {
        let is_plain_field = |target: &&Expr| {
            matches!(target.kind, ExprKind::Field(_))
                && walk::constant_field(target) != Some(0)
                && !self.is_named_field(target)
                && self.facts.clobbers(target) == Clobbers::Nothing
        };
        let Some(field) = args.get(2).filter(is_plain_field) else { return self.awk_substitution(dst, global, args) };
        let (count, done) = (self.code.scratch(dst), self.code.label());
        self.awk_substitution(count, global, args)?;
        self.code.emit(Instr::JumpTrue { src: count, when: true, to: done });
        let number = self.field_number(field)?;
        self.code.call(Builtin::Reach, &[number]);
        self.code.bind(done);
        self.code.copy(dst, count);
        Ok(())
    }

    fn awk_substitution(&mut self, dst: Reg, global: bool, args: &'a [Expr]) -> Result<()> {
        let later = self.facts.callees.later_clobbers(args);
        let source = self.source_of(&args[0], Semantics::Posix, later[0])?;
        let replacement = match &args[1].kind {
            ExprKind::Str(text) => {
                bytecode::Replacement::Literal(Template::awk_sub(text, self.facts.options.standard), [].into())
            }
            _ => bytecode::Replacement::Computed(self.operand_before(&args[1], Want::Scalar, later[1])?),
        };
        let edit = Edit { first: 1, global, empty: EmptyRule::Posix };
        let site = EditSite { regex: self.code.regex(source, false), replacement, edit };
        let edit = |this: &mut Self, count, subject: Subject| subject.substitute(&mut this.code, count, site);
        match args.get(2).map(walk::ungrouped) {
            Some(constant @ Expr { kind: ExprKind::Str(_) | ExprKind::Number(_), .. }) => {
                self.edit_copy(dst, constant, false, edit)
            }
            target => self.edit_in_place(dst, target, Clobbers::Nothing, edit),
        }
    }

    pub(super) fn substitution(&mut self, dst: Reg, target: &'a Expr, edit: &'a Substitution) -> Result<()> {
        let later = if let Replacement::Expr(value) = &edit.replacement {
            self.facts.clobbers(value).max(Clobbers::Globals)
        } else {
            Clobbers::Nothing
        };
        let run = |this: &mut Self, count, subject| this.perl_edit(count, subject, edit);
        if edit.returns_copy {
            self.edit_copy(dst, target, true, run)
        } else {
            self.edit_in_place(dst, Some(target), later, run)
        }
    }

    fn perl_edit(&mut self, count: Reg, subject: Subject, edit: &'a Substitution) -> Result<()> {
        let source = regex::literal_source(&mut self.code, &mut self.variables, &edit.regex, Semantics::Perl)?;
        let (text, namespace) = match (&edit.replacement, subject) {
            (Replacement::Text { text, namespace }, _) => (text, namespace.as_deref()),
            (Replacement::Expr(value), Subject::Register(text)) => {
                return self.evaluate_matches(count, text, source, value, edit.global);
            }
            (Replacement::Expr(_), Subject::Record) => unreachable!("an edit with effects works on a copy"),
        };
        let pattern = regex::pattern_for_names(&edit.regex, &source);
        let template = Template::perl(text, pattern.as_deref(), self.facts.options.charset).map_err(as_syntax_error)?;
        let read = |name: &String| {
            let is_bare = name.bytes().all(|byte| byte.is_ascii_uppercase()) || self.code.frame.local(name).is_some();
            let qualified = namespace.filter(|_| !is_bare).map(|namespace| format!("{namespace}::{name}"));
            self.variables.read(&mut self.code, qualified.as_ref().unwrap_or(name))
        };
        let variables = template.variables().iter().map(read).collect::<Result<_>>()?;
        let site = EditSite {
            regex: self.code.regex(source, self.facts.reads_groups),
            replacement: bytecode::Replacement::Literal(template, variables),
            edit: Edit { first: 1, global: edit.global, empty: EmptyRule::Perl },
        };
        subject.substitute(&mut self.code, count, site)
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
        let regex = self.code.regex(source, true);
        self.code.emit(Instr::OverMatches { src: text, regex });
        self.rounds(
            |to| Instr::NextMatch { to },
            |this, done| {
                let src = this.scalar(value)?;
                this.code.emit(Instr::ReplaceMatch { src });
                if !global {
                    this.code.jump(done);
                }
                Ok(())
            },
        )?;
        self.code.emit(Instr::EditedText { count, text });
        self.code.emit(Instr::CloseLoop);
        Ok(())
    }

    pub(super) fn transliteration(&mut self, dst: Reg, target: &'a Expr, edit: &Transliteration) -> Result<()> {
        let flags = TranslitFlags { complement: edit.complement, delete: edit.delete, squeeze: edit.squeeze };
        let table = Translit::perl(&edit.from, &edit.to, flags, self.facts.options.charset).map_err(as_syntax_error)?;
        let leaves_target = edit.returns_copy || table.counts_only();
        let table = self.code.program.translations.add(table);
        let run = |this: &mut Self, count, subject| {
            this.code.emit(match subject {
                Subject::Record => Instr::TranslateRecord { count, table },
                Subject::Register(text) => Instr::Translate { count, text, table },
            });
            Ok(())
        };
        if leaves_target {
            self.edit_copy(dst, target, edit.returns_copy, run)
        } else if walk::is_assignable(target) {
            self.edit_in_place(dst, Some(target), Clobbers::Nothing, run)
        } else {
            let error = self.code.error("`tr` changes its target, so that must be a variable, an element or a field");
            Err(error.with_help("the flag `r` gives a copy"))
        }
    }
}
