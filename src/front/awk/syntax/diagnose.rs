//! Puts the parser's failures into words: what it expected, and what it found.

use lalrpop_util::ParseError;

use super::tree::ParseFailure;
use crate::error::Error;
use crate::source::Span;

/// The terminals worth naming, each with its words and the terminals that make it too obvious to name. Operators are
/// left out: one may follow any operand, and is seldom what is missing.
const EXPECTATIONS: &[(&str, &str, &[&str])] = &[
    ("phase", "a rule", &[]),
    ("print", "a statement", &["phase"]),
    ("$", "an expression", &["print", "&&", "* / %"]),
    ("number", "a constant", &["name"]),
    ("name", "a name", &["$"]),
    ("callee", "a function call", &["name"]),
    ("getline", "`getline`", &["name"]),
    ("while", "`while`", &["print"]),
    ("case", "`case`", &["print"]),
    ("in", "`in`", &["&&"]),
    ("of", "`of`", &[";"]),
    ("list =", "`=`", &["&&"]),
    ("(", "`(`", &["name"]),
    ("{", "`{`", &["print"]),
    (",", "`,`", &["newline"]),
    (":", "`:`", &[]),
    (";", "`;`", &["newline", "print"]),
    (")", "`)`", &[]),
    ("]", "`]`", &[]),
    ("}", "`}`", &[]),
    ("newline", "the end of the statement", &[]),
];

/// `text` is the source that failed, and `base` its offset.
pub fn explain(failure: ParseFailure, text: &[u8], base: usize) -> Error {
    let (start, end, expected) = match failure {
        ParseError::User { error } => return error,
        ParseError::UnrecognizedToken { token: (start, _, end), expected } => (start, end, expected),
        ParseError::ExtraToken { token: (start, _, end) } => (start, end, Vec::new()),
        ParseError::UnrecognizedEof { location, expected } => (location, location, expected),
        ParseError::InvalidToken { location } => (location, location, Vec::new()),
    };
    let found = describe_found(&text[start - base..end - base]);
    let message = match describe_expected(&expected) {
        Some(expected) => format!("expected {expected}, found {found}"),
        None => format!("did not expect {found} here"),
    };
    Error::syntax(Span::new(start, end), message)
}

fn describe_found(text: &[u8]) -> String {
    const LONGEST: usize = 30;
    match text {
        [] | b"__DATA__" => "the end of the program".to_owned(),
        [b'\n'] => "the end of the line".to_owned(),
        [byte] if !byte.is_ascii_graphic() => format!("the byte {byte:#04x}"),
        _ => {
            let text = String::from_utf8_lossy(text);
            let shown: String = text.chars().take_while(|c| !c.is_control()).take(LONGEST).collect();
            format!("`{shown}{}`", if shown.len() < text.len() { "..." } else { "" })
        }
    }
}

fn describe_expected(terminals: &[String]) -> Option<String> {
    let is_expected = |name: &&str| terminals.iter().any(|terminal| terminal.trim_matches('"') == *name);
    let named =
        EXPECTATIONS.iter().filter(|(name, _, hidden_by)| is_expected(name) && !hidden_by.iter().any(is_expected));
    let words: Vec<&str> = named.map(|&(_, words, _)| words).collect();
    Some(match words.split_last()? {
        (only, []) => (*only).to_owned(),
        (last, others) => format!("{} or {last}", others.join(", ")),
    })
}
