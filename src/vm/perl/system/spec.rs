//! File::Spec, which works on the spelling of a path and never looks at a file.

use crate::value::Value;
use crate::value::perl::{self, Joiner, chars, text};

fn joined<'v>(parts: impl IntoIterator<Item = &'v Value>) -> Value {
    let mut joiner = Joiner::default();
    for (index, part) in parts.into_iter().enumerate() {
        joiner.push_bytes(if index == 0 { b"" } else { b"/" });
        joiner.push(part);
    }
    joiner.finish()
}

pub fn is_absolute(path: &Value) -> bool {
    perl::string(path).bytes().starts_with(b"/")
}

/// What lies between the slashes.
pub fn steps(path: &Value) -> Vec<Value> {
    let (path, mut start) = (perl::string(path), 0);
    let ends = memchr::memchr_iter(b'/', path.bytes()).chain(Some(path.bytes().len()).filter(|&len| len > 0));
    ends.map(|end| chars::part(&path, std::mem::replace(&mut start, end + 1)..end)).collect()
}

/// Without what is sure to make no difference. A `..` after a name stays, since the name may be a link.
pub fn canonical(path: &Value) -> Value {
    let (steps, is_absolute) = (steps(path), is_absolute(path));
    let named = steps.iter().filter(|step| !matches!(step.bytes(), b"" | b"."));
    match joined(named.skip_while(|step| is_absolute && step.bytes() == b"..")) {
        rest if is_absolute => joined([&Value::EMPTY, &rest]),
        rest if rest.bytes().is_empty() && !steps.is_empty() => Value::string(b"."),
        rest => rest,
    }
}

pub fn folder(parts: &[Value]) -> Value {
    canonical(&joined(parts.iter().chain([&Value::EMPTY])))
}

pub fn file(parts: &[Value]) -> Value {
    match parts {
        [] => Value::UNSET,
        [name] => canonical(name),
        [folders @ .., name] => match folder(folders) {
            root if root.bytes() == b"/" => text::concat(&root, &canonical(name)),
            folder => joined([&folder, &canonical(name)]),
        },
    }
}

pub fn absolute(path: &Value, base: &Value) -> Value {
    if is_absolute(path) { canonical(path) } else { canonical(&joined([base, path])) }
}

/// The volume, the folders and the name.
pub fn split(path: &Value, is_folder: bool) -> [Value; 3] {
    let path = perl::string(path);
    let (text, len) = (path.bytes(), path.bytes().len());
    let is_folder = is_folder || text.ends_with(b"/.") || text.ends_with(b"/..");
    let middle = if is_folder { len } else { memchr::memrchr(b'/', text).map_or(0, |slash| slash + 1) };
    [Value::EMPTY, chars::part(&path, 0..middle), chars::part(&path, middle..len)]
}
