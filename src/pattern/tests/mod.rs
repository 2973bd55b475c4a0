//! Tests of the layer as a whole.

mod edits;
mod engines;
mod limits;
mod perl;
mod syntax;

use std::sync::Arc;

use super::*;

const AWK: Options = Options::new(Dialect::Awk, Standard::Gnu, Charset::Utf8);
const BASIC: Options = Options { dialect: Dialect::SedBasic, ..AWK };
const EXTENDED: Options = Options { dialect: Dialect::SedExtended, ..AWK };
const DUNLIN: Options = Options { dialect: Dialect::Dunlin, longest: false, ..AWK };

fn matcher(regex: impl AsRef<[u8]>, options: Options) -> Matcher {
    Matcher::new(Arc::new(Pattern::new(regex.as_ref(), options).unwrap()))
}

/// The edit of every match, by the dialect's rule for empty ones.
fn everywhere(options: Options) -> Edit {
    Edit { first: 1, global: true, empty: if options.longest { EmptyRule::Posix } else { EmptyRule::Perl } }
}

fn replaced(matcher: &mut Matcher, text: &[u8], template: &Template, edit: Edit) -> Vec<u8> {
    let mut out = Vec::new();
    let count = matcher.replace(text, template, edit, &[b"$1&"], &mut out).unwrap();
    assert!(count > 0 || out.is_empty());
    if count == 0 { text.to_vec() } else { out }
}

/// The text with `<` and `>` around each match.
fn marked(regex: &[u8], options: Options, text: &[u8]) -> Vec<u8> {
    replaced(&mut matcher(regex, options), text, &Template::gensub(b"<&>"), everywhere(options))
}
