//! A program's text, which may come from several files, and places in it.

use std::ops::Range;

/// The characters of a long line that an error shows before its place, and again from there on.
const CONTEXT: usize = 100;

/// A range of bytes in [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        let narrow = |offset| u32::try_from(offset).unwrap_or(u32::MAX);
        Self { start: narrow(start), end: narrow(end) }
    }
}

/// One file or command-line fragment of a program.
#[derive(Clone, Debug)]
pub struct Source {
    pub name: String,
    pub text: Vec<u8>,
    /// The offset that spans give to the first byte of `text`.
    pub base: usize,
}

/// All the text of a program, numbered by one run of offsets so that a span needs no file.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    pub files: Vec<Source>,
}

impl Sources {
    /// Adds a file and returns its index.
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<Vec<u8>>) -> usize {
        // The gap gives the end of each file an offset of its own.
        let base = self.files.last().map_or(0, |last| last.base + last.text.len() + 1);
        self.files.push(Source { name: name.into(), text: text.into(), base });
        self.files.len() - 1
    }

    pub fn locate(&self, span: Span) -> Option<Location> {
        let file = self.files.iter().rfind(|file| file.base <= span.start as usize)?;
        let text = &file.text;
        let start = (span.start as usize - file.base).min(text.len());
        let end = (span.end as usize).saturating_sub(file.base).clamp(start, text.len());
        let line_start = memchr::memrchr(b'\n', &text[..start]).map_or(0, |at| at + 1);
        let line_end = memchr::memchr(b'\n', &text[start..]).map_or(text.len(), |at| start + at);
        let count_chars = |bytes| String::from_utf8_lossy(bytes).chars().count();
        let before = count_chars(&text[line_start..start]);
        let line = String::from_utf8_lossy(&text[line_start..line_end]);
        let shown: String =
            line.trim_end_matches('\r').chars().skip(before.saturating_sub(CONTEXT)).take(2 * CONTEXT).collect();
        let indent: String = shown.chars().take(before.min(CONTEXT)).map(|c| if c == '\t' { c } else { ' ' }).collect();
        let carets = "^".repeat(count_chars(&text[start..end.min(line_end)]).clamp(1, CONTEXT));
        Some(Location {
            file: file.name.clone(),
            line: memchr::memchr_iter(b'\n', &text[..start]).count() + 1,
            column: before + 1,
            span: start..end,
            excerpt: format!("\n  | {shown}\n  | {indent}{carets}"),
        })
    }
}

/// A place in a script.
///
/// ```
/// let script = "BEGIN {\n  print 1 / n }";
/// let error = dunlin::run(script, "").unwrap_err();
/// let place = error.location().unwrap();
/// assert_eq!((place.line, place.column, &script[place.span.clone()]), (2, 9, "1 / n"));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The name of the script's file.
    pub file: String,
    /// The line, from 1.
    pub line: usize,
    /// The character in the line, from 1.
    pub column: usize,
    /// The bytes of the file that are at fault.
    pub span: Range<usize>,
    /// The line with carets under the place.
    pub(crate) excerpt: String,
}
