//! FASTA and FASTQ. Either may be wrapped, so a FASTQ entry ends where its quality is as long as its sequence.

use std::borrow::Cow;
use std::ops::Range;

use super::{Content, Draft, Framing, Label, Parsed, Syntax};
use crate::error::{Error, Result, quoted};
use crate::io::scan::{Fault, Marks, Padded, Scanner, Span, Spans};
use crate::io::separator::Extent;
use crate::io::sieve::{Ahead, Found, Nesting};
use crate::value::{Origin, Value, array_as_scalar};

const NAMES: [&[u8]; 4] = [b"name", b"comment", b"seq", b"qual"];
const SEQ: usize = 2;
const QUAL: usize = 3;

/// So much text without an entry counts as one bad record, so that memory stays bounded.
const LONGEST_BAD_BYTES: usize = 1 << 20;

pub struct Fastx;

enum Stop {
    NeedsMore,
    Bad(Fault),
}

/// The lines of an entry, from its start.
struct Lines<'t> {
    text: &'t [u8],
    has_ended: bool,
    /// The end of the text of the last line that was taken, and the start of the next.
    end: usize,
    next: usize,
}

impl Lines<'_> {
    fn fail<T>(&self, at: usize, cause: &'static str) -> Result<T, Stop> {
        Err(Stop::Bad(Fault { at, cause }))
    }

    /// The first byte of the next line, or `None` at the end of the input.
    #[inline(always)]
    fn peek(&self) -> Result<Option<u8>, Stop> {
        let first = self.text.get(self.next).copied();
        if first.is_none() && !self.has_ended { Err(Stop::NeedsMore) } else { Ok(first) }
    }

    /// The next line, without any white space at its end.
    #[inline(always)]
    fn take(&mut self) -> Result<Range<usize>, Stop> {
        let (start, rest) = (self.next, &self.text[self.next..]);
        let (line, next) = match memchr::memchr(b'\n', rest) {
            Some(len) => (&rest[..len], start + len + 1),
            None if self.has_ended => (rest, self.text.len()),
            None => return Err(Stop::NeedsMore),
        };
        (self.end, self.next) = (start + line.len() - usize::from(line.ends_with(b"\r")), next);
        Ok(start..start + line.trim_ascii_end().len())
    }
}

/// A sequence or a quality, over any number of lines.
#[derive(Default)]
struct Run {
    place: Range<usize>,
    len: usize,
}

impl Run {
    #[inline(always)]
    fn add(&mut self, line: Range<usize>) {
        if !line.is_empty() {
            self.place = (if self.len == 0 { line.start } else { self.place.start })..line.end;
            self.len += line.len();
        }
    }
}

/// Gives the ends of the text and of the terminator of the entry that `text` starts with.
fn scan_entry(text: &[u8], has_ended: bool, comment: Option<&[u8]>, spans: &mut Spans) -> Result<(usize, usize), Stop> {
    let mut lines = Lines { text, has_ended, end: 0, next: 0 };
    let first = lines.peek()?;
    if !matches!(first, Some(b'>' | b'@')) {
        return lines.fail(0, "an entry starts with `>` or `@`");
    }
    let header = 1..lines.take()?.end;
    if let Some(at) = memchr::memchr(b'\r', &text[header.clone()]) {
        return lines.fail(1 + at, "a carriage return stands in the header");
    }
    let (mut seq, mut qual, mut ends) = (Run::default(), Run::default(), (lines.end, lines.next));
    let (is_fastq, mut has_passed_comment, mut holds_comment) = (first == Some(b'@'), false, false);
    while lines.peek()?.is_some_and(|first| !matches!(first, b'>' | b'@' | b'+')) {
        let (start, line) = (lines.next, lines.take()?);
        if !is_fastq && comment.is_some_and(|prefix| text[start..lines.end].starts_with(prefix)) {
            has_passed_comment = true;
            continue;
        } else if let Some(at) = memchr::memchr3(b'>', b'\r', 0, &text[line.clone()]) {
            return lines.fail(start + at, "a `>` or a control character stands in the sequence");
        } else if !line.is_empty() {
            (ends, holds_comment) = ((lines.end, lines.next), has_passed_comment);
        }
        seq.add(line);
    }
    match (is_fastq, lines.peek()? == Some(b'+')) {
        (true, false) => return lines.fail(ends.0, "the sequence is not followed by a `+` line"),
        (false, true) => return lines.fail(lines.next, "a `+` line stands in an entry that starts with `>`"),
        (false, false) => {}
        (true, true) => {
            lines.take()?;
            let start = lines.next;
            if seq.len == 0 && matches!(lines.peek()?, Some(b'\r' | b'\n')) {
                qual.add(lines.take()?);
            }
            while qual.len < seq.len && lines.peek()?.is_some() {
                qual.add(lines.take()?);
            }
            if qual.len != seq.len {
                return lines.fail(start.min(lines.end), "the quality is not as long as the sequence");
            }
            ends = (lines.end, lines.next);
        }
    }
    let name_end = text[header.clone()].iter().position(|byte| b" \t".contains(byte)).map_or(header.end, |len| 1 + len);
    let comment = header.end - text[name_end..header.end].trim_ascii_start().len()..header.end;
    spans.clear();
    spans.marks.set(Marks::BEYOND_ASCII, !text[header].is_ascii());
    spans.marks.set(Marks::COMMENTED, holds_comment);
    spans.marks.set(Marks::ENCODED, seq.place.len() + qual.place.len() > seq.len + qual.len);
    note_members(spans, 1..name_end, comment, seq.place, qual.place);
    Ok(ends)
}

#[inline(always)]
fn note_members(spans: &mut Spans, name: Range<usize>, comment: Range<usize>, seq: Range<usize>, qual: Range<usize>) {
    let span = |value| Span { name: 0..0, value };
    spans.members.extend([span(name), span(comment), span(seq), span(qual)]);
}

/// The index of the member with this name.
#[inline(always)]
fn index_of(name: &[u8]) -> Option<usize> {
    match name {
        b"name" => Some(0),
        b"comment" => Some(1),
        b"seq" => Some(SEQ),
        b"qual" => Some(QUAL),
        _ => None,
    }
}

/// A quality may be all digits, and is no number.
#[inline(always)]
fn as_spelled(record: Parsed, index: usize) -> Value {
    record.slice(record.place(index), if index >= SEQ { Origin::Program } else { Origin::Input })
}

/// The start of the first good entry after a bad one, which `text` starts with.
fn end_of_bad(text: &[u8], has_ended: bool, spans: &mut Spans) -> Option<usize> {
    // A line of quality may start with `>`, which would pass for an entry.
    let starts: &[u8] = if text.starts_with(b"@") { b"@" } else { b"@>" };
    for start in memchr::memchr_iter(b'\n', text).map(|end| end + 1) {
        match text
            .get(start)
            .filter(|first| starts.contains(first))
            .map(|_| scan_entry(&text[start..], has_ended, None, spans))
        {
            _ if start > LONGEST_BAD_BYTES => return Some(start),
            Some(Ok(_)) => return Some(start),
            Some(Err(Stop::NeedsMore)) => return None,
            Some(Err(Stop::Bad(_))) | None => {}
        }
    }
    has_ended.then_some(text.len())
}

impl Framing for Fastx {
    fn find(&self, ahead: Ahead, _: &mut Nesting, spans: &mut Spans) -> Found {
        let (start, text) = (ahead.start, ahead.rest());
        if text.first().is_none_or(u8::is_ascii_whitespace) {
            match ahead.line() {
                Some(line) if ahead.text[start..line.end].trim_ascii().is_empty() => return Found::Blank(line.next),
                Some(_) => {}
                None => return ahead.nothing(),
            }
        }
        match scan_entry(text, ahead.has_ended(), ahead.comment, spans) {
            Ok((end, next)) => Found::Record(Extent { start, end: start + end, next: start + next }),
            Err(Stop::NeedsMore) => Found::NeedsMore,
            Err(Stop::Bad(fault)) => {
                let len = if ahead.skips_bad { end_of_bad(text, ahead.has_ended(), spans) } else { Some(text.len()) };
                len.map_or(Found::NeedsMore, |len| Found::Bad { start, next: start + len, fault })
            }
        }
    }

    fn guess_start(&self, text: &[u8], limit: usize) -> Option<usize> {
        let first = *text.first().filter(|first| b">@".contains(first))?;
        memchr::memmem::rfind(&text[..limit], &[b'\n', first]).map(|end| end + 1)
    }

    fn has_terminators(&self) -> bool {
        true
    }
}

fn push_unwrapped(text: &[u8], out: &mut Vec<u8>) {
    let mut start = 0;
    for end in memchr::memchr_iter(b'\n', text).chain([text.len()]) {
        out.extend_from_slice(text[start..end].trim_ascii_end());
        start = end + 1;
    }
}

/// Appends a member, if the entry has it, and gives its length.
#[inline(always)]
fn push_member(draft: Draft, content: Option<Content>, out: &mut Vec<u8>) -> Result<usize> {
    let start = out.len();
    match content {
        None => {}
        Some(Content::Read(index)) if draft.read.spans.marks.contains(Marks::ENCODED) => {
            push_unwrapped(draft.read.spelled(index), out)
        }
        Some(Content::Read(index)) => out.extend_from_slice(draft.read.spelled(index)),
        Some(Content::New(value)) if value.is_array() => return Err(array_as_scalar()),
        Some(Content::New(value)) => {
            value.push_text(draft.format, out)?;
            if value.holds_any([b'\n']) {
                return Err(Error::runtime("a field of a FASTA or FASTQ entry cannot hold a line end"));
            }
        }
    }
    Ok(out.len() - start)
}

impl Syntax for Fastx {
    fn title(&self) -> &'static str {
        "FASTA or FASTQ"
    }

    fn scan(&self, _: Scanner, text: Padded, spans: &mut Spans) -> Result<(), Fault> {
        match scan_entry(text.text(), true, None, spans) {
            Ok((_, next)) if text.text()[next..].trim_ascii().is_empty() => Ok(()),
            Ok((_, next)) => Err(Fault { at: next, cause: "more text follows the entry" }),
            Err(Stop::Bad(fault)) => Err(fault),
            Err(Stop::NeedsMore) => unreachable!("the text has ended"),
        }
    }

    fn value(&self, record: Parsed, index: usize) -> Result<Value> {
        if index >= SEQ && record.spans.marks.contains(Marks::ENCODED) {
            let mut joined = Vec::with_capacity(record.place(index).len());
            push_unwrapped(record.spelled(index), &mut joined);
            return Ok(Value::string(&joined));
        }
        Ok(as_spelled(record, index))
    }

    fn quick_value(&self, record: Parsed, name: &Value) -> Value {
        match index_of(name.bytes()) {
            Some(index) if !record.spans.marks.contains(Marks::ENCODED) && index < record.spans.members.len() => {
                as_spelled(record, index)
            }
            _ => Value::MISSING,
        }
    }

    /// Takes FASTQ of four lines with no white space at their ends.
    fn scan_ahead(&self, scanner: Scanner, text: &[u8], spans: &mut Spans) -> Option<usize> {
        let mut ends = [0; 4];
        (text.starts_with(b"@") && scanner.find_line_ends(Padded { padded: text, len: text.len() }, &mut ends))
            .then_some(())?;
        let [header_end, seq_end, plus_end, qual_end] = ends;
        let (seq, qual) = (header_end + 1..seq_end, plus_end + 1..qual_end);
        let is_plain = (text[seq.start] > b'@') & (text[seq_end + 1] == b'+') & (seq.len() == qual.len());
        (is_plain && text[header_end - 1].min(text[seq_end - 1]).min(text[qual_end - 1]) > b' ').then_some(())?;
        let mut name_end = 1;
        while text[name_end] > b' ' {
            name_end += 1;
        }
        let comment = header_end.min(name_end + 1)..header_end;
        if !comment.is_empty()
            && (text[name_end] != b' ' || text[comment.start] <= b' ' || text[comment.clone()].contains(&b'\r'))
        {
            return None;
        }
        spans.clear();
        spans.marks.set(Marks::BEYOND_ASCII, !text[..header_end].is_ascii());
        note_members(spans, 1..name_end, comment, seq, qual);
        Some(qual_end)
    }

    /// An entry is FASTQ if it has a quality, or was FASTQ and has no bases to have one for.
    fn write(&self, draft: Draft, out: &mut Vec<u8>) -> Result<()> {
        let mut contents = [None; NAMES.len()];
        for (label, content) in draft.members() {
            let index = match label {
                Label::Read(index) => *index,
                Label::New(name) => index_of(name.bytes()).ok_or_else(|| {
                    let error = Error::runtime(format!("a FASTA or FASTQ entry has no field {}", quoted(name.bytes())));
                    error.with_help("its fields are `name`, `comment`, `seq` and `qual`; `--otsv` can write others")
                })?,
            };
            contents[index] = Some(content);
        }
        let (start, read) = (out.len(), draft.read);
        out.push(b'>');
        push_member(draft, contents[0], out)?;
        let has_tab = read.spans.members.first().is_some_and(|name| read.text().get(name.value.end) == Some(&b'\t'));
        out.push(if has_tab { b'\t' } else { b' ' });
        if push_member(draft, contents[1], out)? == 0 {
            out.pop();
        }
        out.push(b'\n');
        let (bases, end_of_fasta) = (push_member(draft, contents[SEQ], out)?, out.len());
        out.extend_from_slice(b"\n+\n");
        let was_fastq = contents[QUAL].is_some() && !read.spans.members.is_empty() && read.text().starts_with(b"@");
        match push_member(draft, contents[QUAL], out)? {
            0 if bases > 0 || !was_fastq => out.truncate(end_of_fasta),
            scores if scores == bases => out[start] = b'@',
            scores => {
                let error = Error::runtime(format!("cannot write a FASTQ entry of {bases} bases and {scores} scores"));
                return Err(error.with_help(r#"change `$"qual"` along with `$"seq"`, or delete it to write FASTA"#));
            }
        }
        Ok(())
    }

    fn name<'r>(&self, _: Parsed<'r>, index: usize) -> Cow<'r, [u8]> {
        NAMES[index].into()
    }

    fn position(&self, record: Parsed, name: &[u8]) -> Option<usize> {
        index_of(name).filter(|_| !record.spans.members.is_empty())
    }

    fn framing(&self) -> Option<&dyn Framing> {
        Some(self)
    }

    fn has_fixed_names(&self) -> bool {
        true
    }
}
