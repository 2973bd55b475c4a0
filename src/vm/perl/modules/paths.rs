//! File::Basename.

use crate::error::{Error, Result};
use crate::pattern::{Modifiers, Options};
use crate::text::Charset;
use crate::value::Value;
use crate::value::perl::{self, chars, text};
use crate::vm::regex::Regexes;

fn path_of(value: Option<&Value>) -> Result<Value> {
    let path = value.filter(|path| !path.is_unset()).map(perl::string);
    path.ok_or_else(|| Error::runtime("fileparse(): need a valid pathname"))
}

fn without_last_slashes(path: &Value) -> Value {
    let slashes = path.bytes().iter().skip(1).rev().take_while(|&&byte| byte == b'/').count();
    chars::part(path, 0..path.bytes().len() - slashes)
}

/// The name and the folder.
fn split(path: &Value) -> (Value, Value) {
    match memchr::memrchr(b'/', path.bytes()) {
        Some(slash) => (chars::part(path, slash + 1..path.bytes().len()), chars::part(path, 0..slash + 1)),
        None => (path.clone(), Value::string(b"./")),
    }
}

/// Takes the bytes in `range` out of the name, and puts them at the front of the suffix.
fn cut(name: &mut Value, range: std::ops::Range<usize>, suffix: &mut Value) {
    *suffix = text::concat(&chars::part(name, range.clone()), suffix);
    *name = text::concat(&chars::part(name, 0..range.start), &chars::part(name, range.end..name.bytes().len()));
}

pub fn basename(args: &[Value]) -> Result<Value> {
    let ((mut name, folder), mut suffix) = (split(&without_last_slashes(&path_of(args.first())?)), Value::EMPTY);
    for ending in args[1..].iter().map(perl::string) {
        let Some(ending) = (if name.is_chars() { Some(chars::widen(&ending)) } else { chars::narrow(&ending) }) else {
            continue;
        };
        // As `\Z` does, this looks before a last newline too.
        let texts = name.bytes().strip_suffix(b"\n").into_iter().chain([name.bytes()]);
        let start = texts.filter_map(|text| text.strip_suffix(ending.bytes())).map(<[u8]>::len).min();
        if let Some(start) = start {
            cut(&mut name, start..start + ending.bytes().len(), &mut suffix);
        }
    }
    Ok([name, suffix].into_iter().find(|part| !part.bytes().is_empty()).unwrap_or(folder))
}

pub fn dirname(path: &Value) -> Result<Value> {
    let (name, folder) = split(&path_of(Some(path))?);
    let folder = without_last_slashes(&folder);
    Ok(if name.bytes().is_empty() { without_last_slashes(&split(&folder).1) } else { folder })
}

/// The name, the folder and the suffix.
pub fn fileparse(args: &[Value], regexes: &mut Regexes) -> Result<[Value; 3]> {
    let ((mut name, folder), mut suffix) = (split(&path_of(args.first())?), Value::EMPTY);
    let charset_of = |text: &Value| if text.is_chars() { Charset::Utf8 } else { Charset::Bytes };
    for pattern in &args[1..] {
        let pattern = text::concat(&text::concat(&Value::string(b"("), pattern), &Value::string(br")\Z"));
        let options = Modifiers { dot_all: true, ..Modifiers::default() }.options(charset_of(&pattern));
        let matcher = regexes.compile(pattern.bytes(), Options { charset: charset_of(&name), ..options })?;
        let found = matcher.borrow_mut().find_at(name.bytes(), 0)?;
        found.into_iter().for_each(|range| cut(&mut name, range, &mut suffix));
    }
    Ok([name, folder, suffix])
}
