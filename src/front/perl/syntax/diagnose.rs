//! Puts the parser's failures into words: what it expected, and what it found.

use lalrpop_util::ParseError;

use super::actions::Failure;
use super::cursor::Cursor;
use crate::error::Error;
use crate::source::Span;

/// The terminals worth naming, the most telling first.
const EXPECTATIONS: [(&str, &str); 9] = [
    ("if", "a statement"),
    ("leaf", "an expression"),
    (":", "`:`"),
    (")", "an operator or `)`"),
    ("]", "an operator or `]`"),
    ("block {", "`{`"),
    (";", "an operator or `;`"),
    ("}", "an operator or `}`"),
    ("(", "`(`"),
];

pub fn explain(failure: Failure, source: &Cursor) -> Error {
    const LONGEST: usize = 30;
    let (start, end, expected) = match failure {
        ParseError::User { error } => return error,
        ParseError::UnrecognizedToken { token: (start, _, end), expected } => (start, end, expected),
        ParseError::ExtraToken { token: (start, _, end) } => (start, end, Vec::new()),
        ParseError::UnrecognizedEof { location, .. } | ParseError::InvalidToken { location } => {
            (location, location, Vec::new())
        }
    };
    // A parenthesis that the scanner has added has no text, so what made it add one is shown.
    let mut found = Cursor::new(source.text, source.base);
    found.at = start.saturating_sub(source.base).min(source.text.len());
    if start == end {
        found.skip_blanks();
    }
    let text = String::from_utf8_lossy(&found.rest()[..(end - start).max(1).min(found.rest().len())]);
    let shown: String = text.lines().next().unwrap_or_default().chars().take(LONGEST).collect();
    let shown = match &*text {
        "" | "__END__" | "__DATA__" => "the end of the code".to_owned(),
        _ => format!("`{}{}`", shown.replace(char::is_control, "?"), if shown.len() < text.len() { "..." } else { "" }),
    };
    let is_expected = |name: &str| expected.iter().any(|terminal| terminal.trim_matches('"') == name);
    let message = match EXPECTATIONS.iter().find(|(name, _)| is_expected(name)) {
        Some(("if", _)) if is_expected("}") => format!("expected a statement or `}}`, found {shown}"),
        Some((_, words)) => format!("expected {words}, found {shown}"),
        None => format!("did not expect {shown} here"),
    };
    let at = source.base + if found.peek().is_some() { found.at } else { source.text.trim_ascii_end().len() };
    Error::syntax(Span::new(at, at + (end - start)), message)
}
