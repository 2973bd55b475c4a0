//! Perl's `glob`, which reads its pattern as the C shell reads words.

use std::mem::take;

use super::folder_path;
use super::wildcard::Wildcard;
use crate::error::{Error, ErrorKind, Result};
use crate::io::handle::folder::names_in;
use crate::io::source;

/// The most words that braces may make.
const MAX_ALTERNATIVES: usize = 1 << 24;

/// The paths for each word in turn. A word without wildcards stands for itself, whether or not there is such a file.
pub fn expand_words(text: &[u8], home: Option<&[u8]>) -> Result<Vec<Vec<u8>>> {
    let (mut paths, mut waiting) = (Vec::new(), words(text));
    waiting.reverse();
    while let Some(word) = waiting.pop() {
        if paths.len() + waiting.len() > MAX_ALTERNATIVES {
            return Err(Error::new(ErrorKind::Limit, "the pattern of `glob` has too many alternatives"));
        } else if let Some(alternatives) = alternatives(&word) {
            waiting.extend(alternatives.into_iter().rev());
            continue;
        }
        let word = match (&word[..], home) {
            ([b'~', rest @ ..], Some(home)) if matches!(rest, [] | [b'/', ..]) => [home, rest].concat(),
            ([b'~', ..], _) => return Err(Error::unsupported("looking up a user's home for `glob`")),
            _ => word,
        };
        paths.extend(matches(&word));
    }
    Ok(paths)
}

/// Splits at white space outside quotes, and drops the quotes.
fn words(text: &[u8]) -> Vec<Vec<u8>> {
    let (mut words, mut word, mut rest, mut quote) = (Vec::new(), Vec::new(), text, None);
    while let Some(&byte) = rest.split_off_first() {
        match byte {
            b'\\' => word.extend([byte].iter().chain(rest.split_off_first())),
            _ if quote == Some(byte) => quote = None,
            b'"' | b'\'' if quote.is_none() && rest.contains(&byte) => quote = Some(byte),
            _ if quote.is_none() && byte.is_ascii_whitespace() => words.push(take(&mut word)),
            _ => word.push(byte),
        }
    }
    words.into_iter().chain([word]).filter(|word| !word.is_empty()).collect()
}

/// The words that the first pair of braces makes, if there is one.
fn alternatives(word: &[u8]) -> Option<Vec<Vec<u8>>> {
    let (mut edges, mut depth, mut bytes) = (Vec::new(), 0, word.iter().enumerate());
    while let Some((at, byte)) = bytes.next().filter(|_| word != b"{}") {
        match byte {
            b'\\' => drop(bytes.next()),
            b'{' => {
                edges.extend((depth == 0).then_some(at));
                depth += 1;
            }
            b',' if depth == 1 => edges.push(at),
            b'}' if depth == 1 => {
                edges.push(at);
                let join = |pair: &[usize]| [&word[..edges[0]], &word[pair[0] + 1..pair[1]], &word[at + 1..]].concat();
                return Some(edges.windows(2).map(join).collect());
            }
            b'}' if depth > 1 => depth -= 1,
            _ => {}
        }
    }
    None
}

/// Only `!` negates a class.
fn with_plain_carets(name: &[u8]) -> Vec<u8> {
    let hides = |at: usize| name[at] == b'^' && name[..at].ends_with(b"[");
    (0..name.len()).flat_map(|at| hides(at).then_some(b'\\').into_iter().chain([name[at]])).collect()
}

/// In the order of the alphabet, whatever their case.
fn matches(word: &[u8]) -> Vec<Vec<u8>> {
    let (mut paths, mut is_literal) = (vec![Vec::new()], true);
    for part in word.split_inclusive(|&byte| byte == b'/') {
        let (name, slash) = part.split_at(part.len() - usize::from(part.ends_with(b"/")));
        let wildcard = Wildcard::new(&with_plain_carets(name), true);
        if let Some(name) = wildcard.as_name().or(name.is_empty().then_some(name)) {
            paths.iter_mut().for_each(|path| path.extend(name.iter().chain(slash)));
            continue;
        }
        let is_match =
            |name: &Vec<u8>| (!name.starts_with(b".") || wildcard.starts_with_dot()) && wildcard.matches(name);
        let within = |folder: Vec<u8>| {
            let names = names_in(folder_path(&folder)).unwrap_or_default();
            names.into_iter().filter(is_match).map(move |name| [&folder, &name, slash].concat())
        };
        (paths, is_literal) = (paths.into_iter().flat_map(within).collect(), false);
    }
    paths.retain(|path| is_literal || source::path(path).symlink_metadata().is_ok());
    paths.sort_by_cached_key(|path| (path.to_ascii_lowercase(), path.clone()));
    paths
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_without_wildcards_stand_for_themselves() {
        let paths = expand_words(br#"{b,a{1,2}}x "c d" e\ f ~/g {}"#, Some(b"/h")).unwrap();
        assert_eq!(paths, ["bx", "a1x", "a2x", "c d", "e f", "/h/g", "{}"].map(str::as_bytes));
    }
}
