//! Regexes: those that are known before the run, and those that are computed.

use std::sync::Arc;

use super::variables::Variables;
use crate::bytecode::{Builtin, Reg, RegexSource};
use crate::error::{Error, ErrorKind, Result};
use crate::front::awk::syntax::ast::{RegexFlags, RegexLiteral, RegexPart};
use crate::front::awk::syntax::walk;
use crate::front::emitter::Emitter;
use crate::options::{CompileOptions, Mode};
use crate::pattern::{Dialect, Options, Pattern};
use crate::value::Data;

/// Which of the matches that start at the same place is taken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Semantics {
    /// The longest.
    Posix,
    /// The first that the pattern lists.
    Perl,
}

/// How a program's regexes are read, when they have no flags and take the longest match.
pub fn regex_options(options: &CompileOptions) -> Options {
    let dialect = if options.mode == Mode::Dunlin { Dialect::Dunlin } else { Dialect::Awk };
    Options::new(dialect, options.standard, options.charset)
}

pub fn options_for(options: &CompileOptions, flags: RegexFlags, semantics: Semantics) -> Options {
    let RegexFlags { ignore_case, extended, multi_line, dot_all } = flags;
    Options {
        ignore_case,
        extended,
        multi_line,
        dot_all,
        longest: semantics == Semantics::Posix,
        ..regex_options(options)
    }
}

/// The pattern of a regex that mentions no variable.
pub fn fixed_pattern(
    regex: &RegexLiteral,
    semantics: Semantics,
    options: &CompileOptions,
) -> Option<Result<Arc<Pattern>>> {
    let pattern = Pattern::new(walk::fixed_text(regex)?, options_for(options, regex.flags, semantics));
    Some(pattern.map(Arc::new).map_err(as_syntax_error))
}

pub fn as_syntax_error(error: Error) -> Error {
    if error.kind() == ErrorKind::Limit { error } else { error.with_kind(ErrorKind::Syntax) }
}

pub fn literal_source(
    code: &mut Emitter,
    variables: &mut Variables,
    regex: &RegexLiteral,
    semantics: Semantics,
) -> Result<RegexSource> {
    let options = variables.facts.options;
    match fixed_pattern(regex, semantics, options) {
        Some(pattern) => pattern.map(RegexSource::Literal),
        None => Ok(RegexSource::Computed(
            interpolate(code, variables, regex)?,
            options_for(options, regex.flags, semantics),
        )),
    }
}

/// A temporary with the text of a regex that mentions variables.
fn interpolate(code: &mut Emitter, variables: &mut Variables, regex: &RegexLiteral) -> Result<Reg> {
    let (dst, mut parts) = (code.temp(), Vec::new());
    for part in &regex.parts {
        match part {
            RegexPart::Text(text) => parts.push(code.string(text)),
            RegexPart::Variable { name, quoted } => {
                let value = variables.read(code, &name.text)?;
                if *quoted {
                    code.builtin(value, Builtin::Quotemeta, &[value]);
                    parts.push(value);
                } else {
                    parts.extend([code.string(b"(?:"), value, code.string(b")")]);
                }
            }
        }
    }
    code.concat(dst, parts);
    Ok(dst)
}

pub fn typed_regex(code: &mut Emitter, variables: &mut Variables, dst: Reg, regex: &RegexLiteral) -> Result<()> {
    let RegexFlags { ignore_case, extended, multi_line, dot_all } = regex.flags;
    let letters = [(ignore_case, b'i'), (extended, b'x'), (multi_line, b'm'), (dot_all, b's')];
    let letters: Vec<_> = letters.into_iter().filter_map(|(is_set, letter)| is_set.then_some(letter)).collect();
    let flags = if letters.is_empty() { Vec::new() } else { [b"(?", &letters[..], b")"].concat() };
    match literal_source(code, variables, regex, Semantics::Posix)? {
        RegexSource::Computed(text, _) => {
            let flags = code.string(&flags);
            code.concat(text, [flags, text]);
            code.builtin(dst, Builtin::AsRegex, &[text]);
        }
        _ => {
            let src = code.constant(Data::Regex([&flags, walk::fixed_text(regex).unwrap_or_default()].concat()));
            code.copy(dst, src);
        }
    }
    Ok(())
}

/// The pattern whose named groups a template may use. Variables in it are taken to add no groups.
pub fn pattern_for_names(regex: &RegexLiteral, source: &RegexSource) -> Option<Arc<Pattern>> {
    match source {
        RegexSource::Literal(pattern) => Some(pattern.clone()),
        RegexSource::Computed(_, options) => {
            fn text_of(part: &RegexPart) -> &[u8] {
                if let RegexPart::Text(text) = part { text } else { b"x" }
            }
            let text: Vec<_> = regex.parts.iter().flat_map(text_of).copied().collect();
            Pattern::new(&text, *options).ok().map(Arc::new)
        }
        RegexSource::Previous => None,
    }
}
