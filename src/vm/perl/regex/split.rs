//! `split`

use super::Matching;
use super::{list, number_in};
use crate::bytecode::Reg;
use crate::error::Result;
use crate::pattern::{EmptyRule, Resume};
use crate::value::perl::{self, chars};
use crate::value::{Origin, Value};

/// Whether the pattern is `^` and nothing else, which `split` takes for the start of any line.
fn is_only_start(mut source: &[u8]) -> bool {
    while let Some(inside) = source.strip_prefix(b"(?").and_then(|rest| rest.strip_suffix(b")"))
        && let Some(colon) = inside.iter().position(|&byte| byte != b'^' && !byte.is_ascii_lowercase())
        && inside[colon] == b':'
    {
        source = &inside[colon + 1..];
    }
    source == b"^"
}

impl Matching<'_, '_> {
    #[inline(never)]
    pub(super) fn split_text(&mut self, args: &[Reg]) -> Result<Value> {
        let core = &*self.core;
        let (subject, limit) = (perl::as_string(&core.memory[args[3]]), perl::integer(&core.memory[args[4]]));
        let (site, mut source) = (number_in(&core.memory[args[0]]).unwrap_or(0), perl::string(&core.memory[args[1]]));
        let splits_words = core.program.perl.matches[site].may_split_words && source.bytes() == b" ";
        if splits_words {
            source = Value::string(br"\s+");
        } else if is_only_start(source.bytes()) {
            source = Value::string(b"(?m)^");
        }
        let splits_bytes = source.bytes().is_empty() && !subject.is_chars();
        let found = self.state.prepare_with(core, self.regexes, args[0], source, &subject)?;
        let (text, group_count) = (subject.bytes(), found.group_count());
        let mut cuts_left = if limit > 0 { limit - 1 } else { i64::MAX };
        let (mut fields, mut start) = (Vec::with_capacity(16.min(text.len() / 4 + 2)), 0);

        let mut matcher = found.matcher(&subject).borrow_mut();
        if splits_bytes {
            start = text.len().min(cuts_left.try_into().unwrap_or(usize::MAX));
            core.settings.limits.admit(start * size_of::<Value>())?;
            fields.extend(text[..start].iter().map(|&byte| Value::inline(byte.into(), 1, Origin::Program)));
        } else if group_count == 0 && matcher.is_separator() {
            let subject = &*subject;
            matcher.for_each(
                text,
                EmptyRule::Perl,
                #[inline(always)]
                |span| {
                    let is_leading = splits_words && span.start == 0;
                    if !is_leading {
                        if cuts_left == 0 {
                            return false;
                        }
                        cuts_left -= 1;
                        fields.push(chars::part(subject, start..span.start));
                    }
                    start = span.end;
                    true
                },
            )?;
        } else {
            drop(matcher);
            while cuts_left > 0
                && let Some(span) = found.search(
                    &subject,
                    Resume { from: start, must_advance: true, anchor: start },
                    group_count > 0,
                )?
            {
                fields.push(chars::part(&subject, start..span.start));
                fields.extend((1..=group_count).map(|number| found.group(number)));
                (start, cuts_left) = (span.end, cuts_left - 1);
                core.settings.limits.admit(size_of_val(&fields[..]))?;
            }
        }

        if start < text.len() || limit != 0 && !fields.is_empty() {
            fields.push(chars::part(&subject, start..text.len()));
        }
        while limit == 0 && fields.pop_if(|field| field.is_unset() || field.bytes().is_empty()).is_some() {}
        Ok(list(fields))
    }
}
