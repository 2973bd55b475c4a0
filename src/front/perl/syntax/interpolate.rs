//! The variables and changes of case inside strings and patterns.

use super::cursor::{Cursor, Quoted, is_word_byte};
use super::literal::Characters;
use super::scanner::{Extent, Scanner, too_deep};
use super::tree::{Base, Change, Expr, ExprKind, Part, Sigil, SliceKind, StmtKind};
use crate::error::{Error, Result};
use crate::limits::MAX_QUOTE_NESTING;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Syntax {
    String,
    /// That of `s///`, where `\1` is `$1`.
    Replacement,
    Pattern,
    /// One with `/x`, where `#` starts a comment.
    SpacedPattern,
}

impl Syntax {
    pub fn is_pattern(self) -> bool {
        matches!(self, Self::Pattern | Self::SpacedPattern)
    }
}

/// The parts so far.
#[derive(Default)]
struct Parts {
    text: Characters,
    parts: Vec<Part>,
    /// Each change that has not ended, with the parts before it.
    open: Vec<(Change, Vec<Part>)>,
}

fn is_lasting_case(change: Change) -> bool {
    matches!(change, Change::Upper | Change::Lower | Change::Fold)
}

impl Parts {
    fn end_text(&mut self) -> Result<()> {
        if !self.text.is_empty() {
            self.parts.push(Part::Text(self.text.take()?));
        }
        Ok(())
    }

    fn push(&mut self, part: Part) -> Result<()> {
        self.end_text()?;
        self.parts.push(part);
        Ok(())
    }

    fn start_change(&mut self, change: Change) -> Result<()> {
        self.end_text()?;
        while is_lasting_case(change) && self.open.iter().any(|&(open, _)| is_lasting_case(open)) {
            self.end_change()?;
        }
        if self.open.len() == MAX_QUOTE_NESTING {
            return Err(too_deep("nesting changes of case", MAX_QUOTE_NESTING));
        }
        self.open.push((change, std::mem::take(&mut self.parts)));
        Ok(())
    }

    fn end_change(&mut self) -> Result<Option<Change>> {
        let Some((change, before)) = self.open.pop() else { return Ok(None) };
        self.end_text()?;
        let changed = std::mem::replace(&mut self.parts, before);
        if !changed.is_empty() {
            self.parts.push(Part::Changed(change, changed));
        }
        Ok(Some(change))
    }

    /// Acts on a change of case, and says whether `source` was at one.
    fn change(&mut self, source: &mut Cursor) -> Result<bool> {
        let (length, changes): (_, &[Change]) = match source.rest() {
            [b'\\', b'E', ..] => {
                while let Some(Change::UpperFirst | Change::LowerFirst) = self.end_change()? {}
                (2, &[])
            }
            [b'\\', b'L' | b'U' | b'F' | b'Q' | b'l' | b'u', b'\\', b'E', ..] => (4, &[]),
            [b'\\', b'L', b'\\', b'u', ..] => (4, &[Change::UpperFirst, Change::Lower]),
            [b'\\', b'U', b'\\', b'l', ..] => (4, &[Change::LowerFirst, Change::Upper]),
            [b'\\', b'L', ..] => (2, &[Change::Lower]),
            [b'\\', b'U', ..] => (2, &[Change::Upper]),
            [b'\\', b'F', ..] => (2, &[Change::Fold]),
            [b'\\', b'Q', ..] => (2, &[Change::Quote]),
            [b'\\', b'l', ..] => (2, &[Change::LowerFirst]),
            [b'\\', b'u', ..] => (2, &[Change::UpperFirst]),
            _ => return Ok(false),
        };
        source.at += length;
        changes.iter().try_for_each(|&change| self.start_change(change))?;
        Ok(true)
    }

    fn finish(mut self) -> Result<Vec<Part>> {
        while self.end_change()?.is_some() {}
        self.end_text()?;
        Ok(self.parts)
    }
}

fn starts_variable(rest: &[u8], syntax: Syntax) -> bool {
    match rest {
        [b'$'] | [b'$', b'(' | b')' | b'|' | b' ' | b'\t' | b'\r' | b'\n', ..] if syntax.is_pattern() => false,
        [b'$', ..] => true,
        [b'@', b'+' | b'-', ..] => !syntax.is_pattern(),
        [b'@', next, ..] => is_word_byte(*next) || b":'{$".contains(next),
        _ => false,
    }
}

/// The length of the comment that `rest` starts with, in a pattern and outside any class. It may be 0.
fn comment_length(rest: &[u8], syntax: Syntax) -> Result<usize> {
    let up_to = |end| memchr::memchr(end, rest).unwrap_or(rest.len());
    Ok(match rest {
        [b'(', b'?', b'#', ..] => up_to(b')'),
        [b'#', ..] if syntax == Syntax::SpacedPattern => up_to(b'\n'),
        [b'(', b'?', b'{', ..] | [b'(', b'?', b'?', b'{', ..] => return Err(Error::unsupported("code inside a regex")),
        _ => 0,
    })
}

impl Scanner<'_> {
    pub fn interpolate(&mut self, quoted: &Quoted, syntax: Syntax) -> Result<Vec<Part>> {
        let is_utf8 = self.declarations().scope.is_utf8;
        let (mut source, mut parts) = (quoted.cursor(), Parts::default());
        let (mut is_in_class, mut plain_until) = (false, 0);
        while let rest @ [first, ..] = source.rest() {
            let start = source.at;
            if start < plain_until {
                parts.text.copy(&mut source, is_utf8)?;
            } else if starts_variable(rest, syntax) {
                parts.push(self.embedded_variable(&mut source, syntax)?)?;
                is_in_class = false;
            } else if parts.change(&mut source)? {
            } else if syntax.is_pattern() {
                let comment = if is_in_class { 0 } else { comment_length(rest, syntax)? };
                plain_until = start + if *first == b'\\' { 2 } else { comment.max(1) };
                is_in_class = *first == b'[' || is_in_class && *first != b']';
            } else if let (Syntax::Replacement, [b'\\', group @ b'1'..=b'9', after @ ..]) = (syntax, rest)
                && !after.first().is_some_and(u8::is_ascii_digit)
            {
                source.at += 2;
                let kind = ExprKind::Variable(Sigil::Scalar, Base::Named(char::from(*group).into()));
                parts.push(Part::Scalar(Expr { kind, span: source.span_from(start) }))?;
            } else if source.eat(b"\\") {
                parts.text.escape(&mut source, is_utf8).map_err(|error| error.at(source.span_from(start)))?;
            } else {
                parts.text.copy(&mut source, is_utf8)?;
            }
        }
        parts.finish()
    }

    fn embedded_variable(&mut self, source: &mut Cursor, syntax: Syntax) -> Result<Part> {
        let start = source.at;
        if source.rest().trim_ascii_end() == b"$" {
            source.at += 1;
            let error = Error::syntax(source.span_from(start), "a name is missing after this `$`");
            return Err(error.with_help("write `\\$` for the sign itself"));
        }
        let (mut unit, end) = self.parse_inner(source.clone(), Extent::Variable(syntax))?;
        source.at = end;
        let Some(StmtKind::Expr(value)) = unit.body.pop().map(|statement| statement.kind) else {
            return Err(Error::syntax(source.span_from(start), "expected a variable"));
        };
        let is_list = matches!(
            value.kind,
            ExprKind::Variable(Sigil::Array, _) | ExprKind::Slice(SliceKind::Elements | SliceKind::Entries, ..)
        );
        Ok(if is_list { Part::List(value) } else { Part::Scalar(value) })
    }
}
