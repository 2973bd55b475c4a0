//! `s///` and `tr///`.

use super::variables::group_number;
use super::{Search, Use};
use crate::bytecode::perl::{MatchSite, Operator, RegexFunction, Translation};
use crate::bytecode::{EditSite, Instr, Reg, Replacement};
use crate::error::Result;
use crate::front::perl::generate::shapes::bare;
use crate::front::perl::generate::{Context, Fact, Generator, Node, Place};
use crate::front::perl::syntax::tree::{self, Base, Expr, ExprKind, Part, Pattern, Sigil, Text};
use crate::pattern::{Edit, EmptyRule, Piece, Template, Translit, TranslitFlags};
use crate::text::Charset;

/// A replacement that is the same for every match but for its groups: its pieces, and what gives their values.
#[derive(Default)]
struct Simple<'a> {
    pieces: Vec<Piece>,
    values: Vec<Fixed<'a>>,
}

enum Fixed<'a> {
    Text(&'a Text),
    Variable(&'a Expr),
}

impl<'a> Simple<'a> {
    fn of(replacement: &'a Expr) -> Option<Self> {
        let mut simple = Self::default();
        match &replacement.kind {
            ExprKind::Text(text) => simple.push_text(text),
            ExprKind::Interpolated(parts) => {
                for part in parts {
                    match part {
                        Part::Text(text) => simple.push_text(text),
                        Part::Scalar(expr) => simple.push_variable(expr)?,
                        Part::List(_) | Part::Changed(..) => return None,
                    }
                }
            }
            _ => return None,
        }
        Some(simple)
    }

    fn push_text(&mut self, text: &'a Text) {
        if text.is_wide {
            self.push_value(Fixed::Text(text))
        } else {
            self.pieces.push(Piece::Text(text.bytes.clone()))
        }
    }

    fn push_variable(&mut self, expr: &'a Expr) -> Option<()> {
        let ExprKind::Variable(Sigil::Scalar, Base::Named(name)) = &expr.kind else { return None };
        match group_number(name) {
            Some(number) => self.pieces.push(Piece::Group(number)),
            None if name.starts_with(|first: char| first.is_alphabetic() || first == '_') => {
                self.push_value(Fixed::Variable(expr));
            }
            None => return None,
        }
        Some(())
    }

    fn push_value(&mut self, value: Fixed<'a>) {
        self.pieces.push(Piece::Value(self.values.len()));
        self.values.push(value);
    }
}

impl<'a> Generator<'a> {
    pub(super) fn substitute(
        &mut self,
        target: Option<&'a Expr>,
        pattern: &'a Pattern,
        replacement: &'a Expr,
        cx: Context,
    ) -> Result<Reg> {
        let (mut site, last) = (self.site_of(pattern)?, self.note_match(Node::of(pattern)));
        let (simple, copies) = (Simple::of(replacement), pattern.flags.contains('r'));
        match &simple {
            Some(simple) => (site.template, site.pieces) = (Template::of_pieces(&simple.pieces), simple.pieces.clone()),
            None => site.records = self.facts.has(Fact::ReadsGroups(Node::of(replacement))),
        }
        if simple.as_ref().is_some_and(|simple| simple.values.is_empty())
            && site.literal.as_ref().is_some_and(|literal| !literal.has_anchor())
            && !copies
            && last.is_none()
            && !self.facts.has(Fact::SetsPositions)
            && self.is_record(target)?
        {
            return self.substitute_in_record(site, cx);
        }

        let using = self.use_by_anchor(&mut site);
        let (place, subject, position) = if copies {
            let [subject, position] = self.with_position(target, using)?;
            (None, self.string_copy(subject), position)
        } else {
            let place = self.edited_place(target)?;
            let position =
                if using == Use::Ignores { self.asm.unset() } else { self.position_at(&place, target, using)? };
            let subject = self.load_to_edit(&place)?;
            (Some(place), subject, position)
        };
        let (search, done) = (self.search(site, pattern, last)?, self.asm.label());
        let (count, edited) = match simple {
            Some(simple) => {
                let mut args = search.args(&[subject, position]);
                for value in simple.values {
                    args.push(match value {
                        Fixed::Text(text) => self.text(text),
                        Fixed::Variable(expr) => self.scalar(expr)?,
                    });
                }
                let count = self.apply(RegexFunction::Replace, &args);
                self.emit(Instr::JumpIf { src: count, when: false, to: done });
                (count, subject)
            }
            None => {
                let (subject, position) = (self.copy(subject), self.settled(position));
                let (count, end, edited) = self.replace_each(&search, [subject, position], replacement)?;
                self.emit(Instr::JumpIf { src: count, when: false, to: done });
                self.apply(RegexFunction::EditRest, &[subject, end, edited]);
                (count, edited)
            }
        };
        self.matched(&search);
        self.store(place.as_ref().unwrap_or(&Place::Register(subject)), edited)?;
        self.asm.bind(done);
        Ok(if copies { subject } else { count })
    }

    fn string_copy(&mut self, value: Reg) -> Reg {
        let parts = self.asm.list([value]);
        self.compute(|dst| Instr::Interpolate { dst, parts })
    }

    fn edited_place(&mut self, target: Option<&'a Expr>) -> Result<Place> {
        match target.map(bare) {
            None => self.topic_to_change(),
            Some(call @ Expr { kind: ExprKind::Call { .. }, .. }) => {
                Err(self.unsupported("editing the result of a sub").at(call.span))
            }
            Some(target) => self.place(target),
        }
    }

    fn load_to_edit(&mut self, place: &Place) -> Result<Reg> {
        let value = self.load_made(place)?;
        Ok(if let Place::ReadOnly(_) = place { self.copy(value) } else { value })
    }

    fn substitute_in_record(&mut self, site: MatchSite, cx: Context) -> Result<Reg> {
        self.topic_to_change()?;
        let Some(literal) = site.literal else { return Ok(self.asm.unset()) };
        // The rules differ only in empty matches, and awk's has the shorter path.
        let empty = if literal.may_be_empty() { EmptyRule::Perl } else { EmptyRule::Posix };
        let (regex, replacement) =
            (self.awk_regex(literal, false), Replacement::Literal(site.template, Box::default()));
        let edit = Edit { first: 1, global: site.is_global, empty };
        let edit = self.asm.program.edits.add(EditSite { regex, replacement, edit });
        let count = self.compute(|count| Instr::SubstituteRecord { count, edit });
        if cx != Context::Void {
            let (done, src) = (self.asm.label(), self.falsehood());
            self.emit(Instr::JumpIf { src: count, when: true, to: done });
            self.emit(Instr::Copy { dst: count, src });
            self.asm.bind(done);
        }
        Ok(count)
    }

    /// Evaluates the replacement for each match. Gives their count, the end of the last, and the text up to there.
    fn replace_each(&mut self, search: &Search, subject: [Reg; 2], replacement: &'a Expr) -> Result<(Reg, Reg, Reg)> {
        let [no, empty, unset] = [self.falsehood(), self.asm.string(b""), self.asm.unset()];
        let [count, edited, end] = [no, empty, unset].map(|start| self.copy(start));
        let head = search.head.map(|reg| self.settled(reg));
        let (top, done) = (self.asm.here(), self.asm.label());
        let src = self.apply(RegexFunction::EditNext, &[&head[..], &subject, &[end, edited]].concat());
        self.emit(Instr::JumpIf { src, when: false, to: done });
        self.frame.repeats += 1;
        let src = self.with_own_match(Node::of(replacement), head[0], |this| this.scalar(replacement))?;
        self.frame.repeats -= 1;
        self.emit(Instr::OperateOn { op: Operator::Concat, target: edited, src });
        self.emit(Instr::OperateOn { op: Operator::Increment, target: count, src: unset });
        if self.asm.program.perl.matches[search.number].is_global {
            self.jump(top);
        }
        self.asm.bind(done);
        Ok((count, end, edited))
    }

    pub(super) fn translate(&mut self, target: Option<&'a Expr>, table: &tree::Translation) -> Result<Reg> {
        let has = |flag| table.flags.contains(flag);
        let flags = TranslitFlags { complement: has('c'), delete: has('d'), squeeze: has('s') };
        let highest = table.to.iter().map(|&(_, last)| last).max().unwrap_or(0);
        if highest > char::MAX.into() || table.to.iter().any(|&(first, last)| first < 0xE000 && last >= 0xD800) {
            return Err(self.unsupported("`tr` to surrogates or codes beyond Unicode"));
        }
        let of = |charset| Translit::of_ranges(&table.from, &table.to, flags, charset);
        let (of_bytes, of_chars) = ((highest <= 0xFF).then(|| of(Charset::Bytes)), of(Charset::Utf8));
        let counts_only = of_chars.counts_only();
        if let Some(of_bytes) = of_bytes.as_ref().filter(|_| !counts_only && !has('r'))
            && !self.facts.has(Fact::SetsPositions)
            && self.is_record(target)?
        {
            self.topic_to_change()?;
            let table = self.asm.program.translations.add(of_bytes.clone());
            return Ok(self.compute(|count| Instr::TranslateRecord { count, table }));
        }

        let number = self.asm.number(self.asm.program.perl.translations.len() as f64);
        self.asm.program.perl.translations.push(Translation { of_bytes, of_chars, is_for_bytes: self.pragmas.bytes });
        if has('r') {
            let subject = self.subject(target)?;
            let copy = self.string_copy(subject);
            self.apply(RegexFunction::Translate, &[number, copy]);
            return Ok(copy);
        }
        if counts_only {
            let subject = self.subject(target)?;
            return Ok(self.apply(RegexFunction::CountListed, &[number, subject]));
        }
        let place = self.edited_place(target)?;
        let subject = self.load_to_edit(&place)?;
        let count = self.apply(RegexFunction::Translate, &[number, subject]);
        self.store(&place, subject)?;
        Ok(count)
    }
}
