//! Builds the new text of a substitution.

use std::cell::OnceCell;
use std::ops::Range;

use super::matcher::{Matcher, group_in};
use super::scan::EmptyRule;
use super::search::Want;
use super::template::{Case, Part, Template};
use crate::budget::Budget;
use crate::error::Result;
use crate::text::{Charset, SHORT_PIECE, push_piece};

/// Which matches a substitution replaces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edit {
    /// The number of the first one, from 1.
    pub first: usize,
    /// Whether all the later ones are replaced too.
    pub global: bool,
    pub empty: EmptyRule,
}

/// Everything that the parts of a template can refer to.
struct Found<'a> {
    plain: &'a [u8],
    text: &'a [u8],
    span: Range<usize>,
    slots: &'a [usize],
    variables: &'a [&'a [u8]],
}

impl Matcher {
    /// Appends the whole of `text` with matches replaced, and gives their number. With none, nothing is appended.
    /// `variables` are the values of [`Template::variables`].
    pub fn replace(
        &mut self,
        text: &[u8],
        template: &Template,
        edit: Edit,
        variables: &[&[u8]],
        out: &mut Vec<u8>,
    ) -> Result<usize> {
        if let Some(budget) = self.engines().claim.as_ref().map(|claim| claim.budget.clone()) {
            return self.replace_on_budget(text, template, edit, variables, out, &budget);
        }
        if !edit.global && edit.first == 1 && template.want() == Want::Span {
            let Some(span) = self.find_at(text, 0)? else { return Ok(0) };
            let after = &text[span.end..];
            out.extend_from_slice(&text[..span.start]);
            template.expand(&Found { plain: &template.plain, text, span, slots: &[], variables }, out);
            out.extend_from_slice(after);
            return Ok(1);
        }
        match &template.parts[..] {
            [] => self.replace_with(text, edit, Want::Span, out, |_, _, _| {}),
            [Part::Text(piece)]
                if piece.len() <= SHORT_PIECE
                    && let Some(chunk) = template.plain.first_chunk::<SHORT_PIECE>() =>
            {
                let len = piece.len();
                self.replace_with(text, edit, Want::Span, out, move |_, _, out| push_piece(chunk, 0..len, out))
            }
            _ => self.replace_with(
                text,
                edit,
                template.want(),
                out,
                #[inline(always)]
                |span, slots, out| {
                    template.expand(&Found { plain: &template.plain, text, span, slots, variables }, out);
                },
            ),
        }
    }

    /// Stops writing before the text is too long, which one replacement alone can make it.
    #[cold]
    fn replace_on_budget(
        &mut self,
        text: &[u8],
        template: &Template,
        edit: Edit,
        variables: &[&[u8]],
        out: &mut Vec<u8>,
        budget: &Budget,
    ) -> Result<usize> {
        let refusal = OnceCell::new();
        let count = self.replace_with(text, edit, template.want(), out, |span, slots, out| {
            let found = Found { plain: &template.plain, text, span, slots, variables };
            let size = || template.parts.iter().map(|part| found.piece(part).1.len()).sum::<usize>();
            if refusal.get().is_none() {
                match budget.check(out.len() + size()) {
                    Ok(()) => template.expand(&found, out),
                    Err(error) => {
                        refusal.get_or_init(|| error);
                    }
                }
            }
        })?;
        refusal.into_inner().map_or(Ok(count), Err)
    }

    #[inline(never)]
    fn replace_with(
        &mut self,
        text: &[u8],
        edit: Edit,
        want: Want,
        out: &mut Vec<u8>,
        write: impl Fn(Range<usize>, &[usize], &mut Vec<u8>),
    ) -> Result<usize> {
        let skipped = edit.first.saturating_sub(1);
        let (mut seen, mut copied) = (0, 0);
        self.walk(
            text,
            edit.empty,
            want,
            #[inline(always)]
            |found, slots| {
                seen += 1;
                if seen <= skipped {
                    return true;
                }
                push_piece(text, copied..found.start, out);
                copied = found.end;
                write(found, slots, out);
                edit.global
            },
        )?;
        if seen > skipped {
            out.extend_from_slice(&text[copied..]);
        }
        Ok(seen.saturating_sub(skipped))
    }
}

impl Found<'_> {
    /// The text that a part stands for, as a source and a piece of it.
    #[inline(always)]
    fn piece<'a>(&'a self, part: &'a Part) -> (&'a [u8], Range<usize>) {
        let whole = |text: &'a [u8]| (text, 0..text.len());
        match part {
            Part::Text(piece) => (self.plain, piece.clone()),
            Part::Variable(index) => whole(self.variables.get(*index).copied().unwrap_or_default()),
            Part::Match => (self.text, self.span.clone()),
            Part::Group(group) => (self.text, group_in(self.slots, *group).unwrap_or_default()),
            Part::BeforeMatch => (self.text, 0..self.span.start),
            Part::AfterMatch => (self.text, self.span.end..self.text.len()),
            Part::CaseFromHere(_) | Part::CaseOfNext(_) => whole(&[]),
        }
    }
}

impl Template {
    fn want(&self) -> Want {
        if self.highest_group() > 0 { Want::Groups } else { Want::Span }
    }

    #[inline(always)]
    fn expand(&self, found: &Found, out: &mut Vec<u8>) {
        if self.changes_case {
            return self.expand_with_case(found, out);
        }
        for part in &self.parts {
            let (source, piece) = found.piece(part);
            push_piece(source, piece, out);
        }
    }

    fn expand_with_case(&self, found: &Found, out: &mut Vec<u8>) {
        let (mut lasting, mut next) = (None, None);
        for part in &self.parts {
            match *part {
                Part::CaseFromHere(case) => lasting = case,
                Part::CaseOfNext(case) => next = Some(case),
                _ => {
                    let (source, piece) = found.piece(part);
                    let mut text = &source[piece];
                    if let Some(case) = next.take_if(|_| !text.is_empty()) {
                        let first;
                        (first, text) = text.split_at(self.charset.char_len(text));
                        push_in_case(Some(case), first, self.charset, out);
                    }
                    push_in_case(lasting, text, self.charset, out);
                }
            }
        }
    }
}

fn push_in_case(case: Option<Case>, text: &[u8], charset: Charset, out: &mut Vec<u8>) {
    match case {
        Some(Case::Upper) => charset.push_upper(text, out),
        Some(Case::Lower) => charset.push_lower(text, out),
        None => out.extend_from_slice(text),
    }
}
