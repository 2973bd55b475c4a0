//! Matches, `qr` and `split`. The other files have substitutions, translations, `pos` and the variables of a match.

mod edits;
mod position;
mod scopes;
mod variables;

use std::sync::Arc;

use self::position::Use;
pub use self::scopes::MatchScopes;
use self::scopes::Reading;
pub use self::variables::is_match_variable;
use super::shapes::{bare, literal_integer};
use super::{Context, Generator, Node, Outcome, Place};
use crate::bytecode::perl::{MatchSite, RegexFunction};
use crate::bytecode::{Id, Instr, Reg, RegexSite, RegexSource, Target};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Base, Expr, ExprKind, Part, Pattern, Sigil};
use crate::pattern::{self, Modifiers, Rules};
use crate::text::Charset;

/// An operator whose pattern has been evaluated.
struct Search {
    number: usize,
    /// The arguments that every function that searches starts with.
    head: [Reg; 3],
    /// The register that a match must be noted in, if anything may ask for the last one.
    last: Option<Reg>,
}

impl Search {
    fn args(&self, rest: &[Reg]) -> Vec<Reg> {
        [&self.head, rest].concat()
    }
}

/// The text of a pattern that has nothing to interpolate, and its encoding.
fn literal_text(pattern: &Pattern) -> Option<(&[u8], Charset)> {
    match &pattern.parts[..] {
        [Part::Text(text)] if !text.bytes.is_empty() => {
            Some((&text.bytes, if text.is_wide { Charset::Utf8 } else { Charset::Bytes }))
        }
        _ => None,
    }
}

impl<'a> Generator<'a> {
    pub(super) fn regex_call(&mut self, name: &str, args: &'a [Expr], cx: Context) -> Result<Option<Outcome>> {
        Ok(match name {
            "split" => {
                let fields = self.split(args, 0)?;
                Some(self.count_of(fields, cx))
            }
            // It has done nothing since Perl 5.16.
            "study" if cx == Context::Void && args.len() < 2 => Some(Outcome::Scalar(self.subject(args.first())?)),
            "pos" => {
                let args = self.position_arguments(args)?;
                Some(Outcome::Scalar(self.apply(RegexFunction::Position, &args)))
            }
            _ => None,
        })
    }

    pub(super) fn regex_place(&mut self, name: &str, args: &'a [Expr]) -> Result<Option<Place>> {
        if name != "pos" {
            return Ok(None);
        }
        let (get, set) = (RegexFunction::Position.into(), RegexFunction::SetPosition.into());
        Ok(Some(Place::Accessed { get, set, args: self.position_arguments(args)?.to_vec() }))
    }

    pub(super) fn regex_value(&mut self, expr: &'a Expr, cx: Context) -> Result<Outcome> {
        Ok(Outcome::Scalar(match &expr.kind {
            ExprKind::Match { target, pattern } if cx == Context::List => {
                return self.match_list(target.as_deref(), pattern).map(Outcome::List);
            }
            ExprKind::Substitute { target, pattern, replacement } => {
                self.substitute(target.as_deref(), pattern, replacement, cx)?
            }
            ExprKind::Translate { target, table } => self.translate(target.as_deref(), table)?,
            ExprKind::Regex(pattern) => self.quote_regex(pattern)?,
            _ if cx == Context::Void => {
                let done = self.asm.label();
                self.branch_on_match(expr, false, done)?;
                self.asm.bind(done);
                self.asm.unset()
            }
            _ => self.truth(|this, if_false| this.branch_on_match(expr, false, if_false))?,
        }))
    }

    /// `qr`
    pub(super) fn quote_regex(&mut self, pattern: &'a Pattern) -> Result<Reg> {
        let (site, source) = (self.site_of(pattern)?, self.pattern_source(pattern)?);
        let search = self.add_site(site, source, self.asm.unset(), None);
        Ok(self.apply(RegexFunction::Quote, &search.head))
    }

    pub(super) fn branch_on_match(&mut self, expr: &'a Expr, when: bool, to: Target) -> Result<()> {
        let ExprKind::Match { target, pattern } = &expr.kind else { return Err(self.error("this is no match")) };
        let (target, mut site) = (target.as_deref(), self.site_of(pattern)?);
        let (is_global, other) = (site.is_global, self.asm.label());
        let failed = if when { other } else { to };
        let last = self.note_match(Node::of(&**pattern));
        let is_plain = last.is_none() && !pattern.matches_once;
        // With nothing to do after a match, one jump is enough.
        let (test_when, test_to) = if is_plain { (when, to) } else { (false, failed) };
        let on_record = site.literal.clone().filter(|literal| !is_global && !literal.has_anchor());
        let on_record = if self.is_record(target)? && !pattern.matches_once { on_record } else { None };
        if let Some(literal) = on_record {
            let records = self.records_groups();
            let regex = self.awk_regex(literal, records);
            self.emit(Instr::JumpRecordMatch { regex, when: test_when, to: test_to });
            if last.is_some() {
                let search = self.add_site(site, self.asm.unset(), self.asm.unset(), last);
                self.apply(RegexFunction::Adopt, &search.head[..1]);
                self.matched(&search);
            }
        } else {
            let using = if is_global { Use::Moves } else { self.use_by_anchor(&mut site) };
            let [subject, position] = self.with_position(target, using)?;
            let search = self.search(site, pattern, last)?;
            let once = self.skip_if_matched(pattern, failed);
            let function = if is_global { RegexFunction::MatchNext } else { RegexFunction::Match };
            let src = self.apply(function, &search.args(&[subject, position]));
            self.emit(Instr::JumpIf { src, when: test_when, to: test_to });
            self.matched(&search);
            self.set_matched(once);
        }
        if when && !is_plain {
            self.jump(to);
        }
        self.asm.bind(other);
        Ok(())
    }

    fn match_list(&mut self, target: Option<&'a Expr>, pattern: &'a Pattern) -> Result<Reg> {
        let (mut site, last) = (self.site_of(pattern)?, self.note_match(Node::of(pattern)));
        let function = if site.is_global { RegexFunction::MatchAll } else { RegexFunction::MatchGroups };
        let using = match (site.is_global, site.keeps_position) {
            (true, true) => Use::Moves,
            (true, false) => Use::Follows,
            (false, _) => self.use_by_anchor(&mut site),
        };
        let [subject, position] = self.with_position(target, using)?;
        let search = self.search(site, pattern, last)?;
        if last.is_none() && !pattern.matches_once {
            return Ok(self.apply(function, &search.args(&[subject, position])));
        }
        let (list, done) = (self.temp(), self.asm.label());
        if pattern.matches_once {
            let src = self.empty_list();
            self.emit(Instr::Copy { dst: list, src });
        }
        let once = self.skip_if_matched(pattern, done);
        let found = self.apply(function, &search.args(&[subject, position]));
        self.move_into(list, found);
        let src = self.size(list);
        self.emit(Instr::JumpIf { src, when: false, to: done });
        self.matched(&search);
        self.set_matched(once);
        self.asm.bind(done);
        Ok(list)
    }

    /// For `m?once?`, gives the register that says whether it has matched.
    fn skip_if_matched(&mut self, pattern: &Pattern, to: Target) -> Option<Reg> {
        let src = pattern.matches_once.then(|| self.state_register(Node::of(&pattern.matches_once), "`m?...?`"))?;
        self.emit(Instr::JumpIf { src, when: true, to });
        Some(src)
    }

    fn set_matched(&mut self, once: Option<Reg>) {
        if let Some(dst) = once {
            let src = self.asm.number(1.0);
            self.emit(Instr::Copy { dst, src });
        }
    }

    /// Whether the target is `$_`, and that is the record of the VM's loop.
    fn is_record(&mut self, target: Option<&'a Expr>) -> Result<bool> {
        let is_topic = target.is_none_or(
            |target| matches!(&bare(target).kind, ExprKind::Variable(Sigil::Scalar, Base::Named(name)) if name == "_"),
        );
        Ok(is_topic && matches!(self.topic()?, Place::Record))
    }

    /// A regex for awk's instructions, in which the middle can see what a record must hold.
    fn awk_regex(&mut self, literal: Arc<pattern::Pattern>, sets_groups: bool) -> Id<RegexSite> {
        let source = RegexSource::Literal(literal);
        self.asm.program.regexes.add(RegexSite { source, sets_groups, is_remembered: false })
    }

    fn site_with(&self, flags: &str) -> Result<MatchSite> {
        if flags.contains('l') {
            return Err(self.unsupported("the modifier `l`"));
        }
        let rules = if self.pragmas.unicode_strings && !self.pragmas.bytes { Rules::Unicode } else { Rules::Native };
        let modifiers = Modifiers { rules, ..Modifiers::default() }.with(flags.as_bytes());
        Ok(MatchSite {
            modifiers: modifiers.ok_or_else(|| self.error("the modifiers of the regex conflict"))?,
            is_for_bytes: self.pragmas.bytes,
            is_global: flags.contains('g'),
            keeps_position: flags.contains('c'),
            preserves: flags.contains('p'),
            ..MatchSite::default()
        })
    }

    fn site_of(&self, pattern: &Pattern) -> Result<MatchSite> {
        let site = self.site_with(&pattern.flags)?;
        if site.is_for_bytes && matches!(literal_text(pattern), Some((_, Charset::Utf8))) {
            return Err(self.unsupported("a regex beyond ASCII under `use bytes`"));
        }
        let literal =
            literal_text(pattern).map(|(text, source)| pattern::Pattern::new(text, site.modifiers.options(source)));
        Ok(MatchSite { literal: literal.transpose().map_err(|error| error.at(pattern.span))?.map(Arc::new), ..site })
    }

    /// The text of the pattern, or the value that is all of it.
    fn pattern_source(&mut self, pattern: &'a Pattern) -> Result<Reg> {
        let evaluate = |this: &mut Self| match &pattern.parts[..] {
            [Part::Scalar(only)] => this.scalar(only),
            parts => this.interpolate(parts),
        };
        if !pattern.flags.contains('o') || literal_text(pattern).is_some() {
            return evaluate(self);
        }
        let (dst, later) = (self.state_register(Node::of(&pattern.flags), "a regex with `o`"), self.asm.label());
        self.only_once(Node::of(&pattern.parts), later);
        let src = evaluate(self)?;
        self.emit(Instr::Copy { dst, src });
        self.asm.bind(later);
        Ok(dst)
    }

    /// Evaluates the pattern of `m` or `s`.
    fn search(&mut self, site: MatchSite, pattern: &'a Pattern, last: Option<Reg>) -> Result<Search> {
        let unset = self.asm.unset();
        let source = if site.literal.is_some() { unset } else { self.pattern_source(pattern)? };
        let has_text = pattern.parts.iter().any(|part| matches!(part, Part::Text(text) if !text.bytes.is_empty()));
        let earlier =
            if !has_text && self.may_follow_other_match() { self.last_match(Reading::Pattern) } else { unset };
        let records = site.records || self.records_groups();
        Ok(self.add_site(MatchSite { records, ..site }, source, earlier, last))
    }

    fn add_site(&mut self, site: MatchSite, source: Reg, earlier: Reg, last: Option<Reg>) -> Search {
        let number = self.asm.program.perl.matches.len();
        self.asm.program.perl.matches.push(site);
        Search { number, head: [self.asm.number(number as f64), source, earlier], last }
    }

    /// Follows each success of a search.
    fn matched(&mut self, search: &Search) {
        self.note_success();
        if let Some(dst) = search.last {
            self.emit(Instr::Copy { dst, src: search.head[0] });
        }
    }

    /// `split` in an assignment to `count` scalars, which needs no more than one field besides those.
    pub(super) fn split_into(&mut self, args: &'a [Expr], count: usize) -> Result<Outcome> {
        self.split(args, count + 1).map(Outcome::List)
    }

    fn split(&mut self, args: &'a [Expr], usual_limit: usize) -> Result<Reg> {
        if args.len() > 3 {
            return Err(self.error("`split` has too many arguments"));
        }
        let (site, source) = match args.first().map(|arg| (arg, &bare(arg).kind)) {
            Some((_, ExprKind::Match { target: None, pattern })) => {
                (self.site_of(pattern)?, self.pattern_source(pattern)?)
            }
            first => {
                let source = first.map(|(arg, _)| self.scalar(arg)).transpose()?;
                (
                    MatchSite { may_split_words: true, ..self.site_with("")? },
                    source.unwrap_or_else(|| self.asm.string(b" ")),
                )
            }
        };
        if site.literal.as_ref().is_some_and(|literal| literal.has_anchor()) {
            return Err(self.unsupported("`\\G` in `split`"));
        }
        let (site, subject) = (MatchSite { literal: None, lacks_position: true, ..site }, self.subject(args.get(1))?);
        let limit = match args.get(2).filter(|limit| literal_integer(limit) != Some(0)) {
            Some(limit) => self.scalar(limit)?,
            None => self.asm.number(usual_limit as f64),
        };
        let search = self.add_site(site, source, self.asm.unset(), None);
        Ok(self.apply(RegexFunction::Split, &search.args(&[subject, limit])))
    }

    fn subject(&mut self, target: Option<&'a Expr>) -> Result<Reg> {
        match target {
            Some(target) => self.scalar(target),
            None => self.topic_value(),
        }
    }
}
