//! Data::Dumper.

use std::io::Write;

use foldhash::{HashMap, HashSet};

use super::doubts::Doubts;
use super::marks;
use crate::bytecode::perl::DUMPER_SETTINGS;
use crate::error::{Error, Result};
use crate::limits::{MAX_DATA_DEPTH, MAX_GENERATED_BYTES};
use crate::value::perl::{self, Number, chars, text};
use crate::value::{Cell, Kind, Referent, Value};
use crate::vm::VmResult;
use crate::vm::perl::lists::list;

/// Calls the sub of `Sortkeys` with a reference to a hash.
type KeysOf<'c> = &'c mut dyn FnMut(&Value, &Value) -> VmResult<Value>;

struct Dumper<'c> {
    indent: i64,
    uses_escapes: bool,
    sort_keys: Value,
    quotes_keys: bool,
    most_depth: usize,
    copies_deeply: bool,
    has_last_comma: bool,
    pair: Value,
    keys_of: KeysOf<'c>,
    doubts: &'c Doubts,
    /// How to reach each reference that has been written, which is kept so that its address stays its own.
    seen: HashMap<usize, (Vec<u8>, Value)>,
    /// The addresses of the scalars that have been met, in elements or through references.
    scalars: HashSet<usize>,
    out: Vec<u8>,
}

/// Where a value is.
#[derive(Clone, Copy)]
struct Spot<'p> {
    path: &'p [u8],
    /// The path ends with a subscript, so that the next one needs no arrow.
    is_element: bool,
    depth: usize,
    margin: usize,
}

/// `args` start with the settings.
pub fn dump(args: &[Value], wants_list: bool, doubts: &Doubts, keys_of: KeysOf) -> VmResult<Value> {
    let Some((settings, values)) = args.split_first_chunk::<{ DUMPER_SETTINGS.len() }>() else {
        return Ok(Value::UNSET);
    };
    let [indent, terse, escapes, sort_keys, quotes_keys, most_depth, copies_deeply, last_comma, pair, name] = settings;
    if indent.is_unset() || perl::index(indent) < 0 || pair.is_unset() || name.is_unset() {
        return Err(Error::unsupported("such a setting of Data::Dumper").into());
    }
    let mut dumper = Dumper {
        indent: perl::index(indent),
        uses_escapes: perl::is_true(escapes),
        sort_keys: sort_keys.clone(),
        quotes_keys: perl::is_true(quotes_keys),
        most_depth: usize::try_from(perl::index(most_depth)).ok().filter(|&most| most > 0).unwrap_or(usize::MAX),
        copies_deeply: perl::is_true(copies_deeply),
        has_last_comma: perl::is_true(last_comma),
        pair: perl::string(pair),
        keys_of,
        doubts,
        seen: HashMap::default(),
        scalars: HashSet::default(),
        out: Vec::new(),
    };
    let mut dumps = Vec::new();
    for (index, value) in values.iter().enumerate() {
        let (path, start) = (format!("${}{}", perl::shown(name), index + 1), dumper.out.len());
        if !perl::is_true(terse) {
            dumper.out.extend(path.bytes().chain(*b" = "));
        }
        let margin = if dumper.indent >= 2 { dumper.out.len() - start } else { 0 };
        dumper.value(value, Spot { path: path.as_bytes(), is_element: false, depth: 0, margin })?;
        dumper.out.extend((!perl::is_true(terse)).then_some(b';'));
        dumper.new_line(0);
        dumps.push(start..dumper.out.len());
    }
    Ok(if wants_list {
        list(dumps.into_iter().map(|range| Value::string(&dumper.out[range])))
    } else {
        Value::string(&dumper.out)
    })
}

/// An integer of up to nine digits that is spelled as Perl would.
fn is_short_integer(text: &[u8]) -> bool {
    let digits = text.strip_prefix(b"-").unwrap_or(text);
    text == b"0" || matches!(digits, [b'1'..=b'9', ..]) && digits.len() <= 9 && digits.iter().all(u8::is_ascii_digit)
}

impl Dumper<'_> {
    fn new_line(&mut self, margin: usize) {
        if self.indent > 0 {
            self.out.push(b'\n');
            self.out.resize(self.out.len() + margin, b' ');
        }
    }

    fn value(&mut self, value: &Value, spot: Spot) -> VmResult {
        if spot.depth > MAX_DATA_DEPTH || self.out.len() > MAX_GENERATED_BYTES {
            return Err(Error::limit(format!(
                "cannot dump over {MAX_DATA_DEPTH} levels or {MAX_GENERATED_BYTES} bytes"
            ))
            .into());
        }
        // JSON's two booleans are each one object.
        let identity = if let Kind::Bool(truth) = value.kind() {
            Some(truth.into())
        } else {
            value.identity().filter(|_| value.is_reference())
        };
        let Some(identity) = identity else {
            return Ok(self.scalar(value)?);
        };
        if let Some((path, _)) = self.seen.get(&identity) {
            self.out.extend(path);
            return Ok(());
        }
        self.seen.insert(identity, (spot.path.to_vec(), value.clone()));
        match value.referent().zip(value.as_cell()) {
            None => _ = write!(self.out, "bless( do{{\\(my $o = {identity})}}, 'JSON::PP::Boolean' )"),
            Some(_) if spot.depth >= self.most_depth => _ = write!(self.out, "'{}'", perl::shown(value)),
            Some((Referent::Regex, _)) => self.regex(&perl::string(value))?,
            Some((Referent::Array, cell)) => {
                let elements = cell.array().values().map(|element| (None, element.clone())).collect();
                self.members(elements, *b"[]", spot)?;
            }
            Some((Referent::Hash, cell)) => {
                let entries = self.entries(value, cell)?;
                self.members(entries, *b"{}", spot)?;
            }
            Some((Referent::Scalar, cell)) => {
                self.meet_scalar(cell)?;
                self.out.push(b'\\');
                let path = [b"${", spot.path, b"}"].concat();
                self.value(
                    &cell.get(),
                    Spot { path: &path, is_element: false, depth: spot.depth + 1, margin: spot.margin + 2 },
                )?;
            }
            Some((Referent::Code, _)) => self.out.extend(b"sub { \"DUMMY\" }"),
            Some((Referent::Handle, _)) => return Err(Error::unsupported("dumping a handle").into()),
        }
        if self.copies_deeply {
            self.seen.remove(&identity);
        }
        Ok(())
    }

    fn meet_scalar(&mut self, cell: &Cell) -> Result<()> {
        if !self.scalars.insert(std::ptr::from_ref(cell).addr()) && !self.copies_deeply {
            return Err(Error::unsupported("dumping both an element and a reference to it"));
        }
        Ok(())
    }

    fn entries(&mut self, hash: &Value, cell: &Cell) -> VmResult<Vec<(Option<Value>, Value)>> {
        let mut keys: Vec<_> = cell.array().iter().map(|(key, _)| perl::key_string(&key)).collect();
        if self.sort_keys.is_reference() {
            let chosen = (self.keys_of)(&self.sort_keys, hash)?;
            let chosen = chosen
                .as_reference(Referent::Array)
                .ok_or_else(|| Error::unsupported("a `Sortkeys` that gives no array"))?;
            keys = chosen.array().values().map(|key| perl::string(&key.fetch())).collect();
        } else if perl::is_true(&self.sort_keys) {
            keys.sort_by(text::compare);
        }
        let entry = |key: Value| (Some(key.clone()), cell.array().get(&perl::key(&key)).cloned().unwrap_or_default());
        Ok(keys.into_iter().map(entry).collect())
    }

    fn members(&mut self, members: Vec<(Option<Value>, Value)>, [open, close]: [u8; 2], spot: Spot) -> VmResult {
        self.out.push(open);
        for (index, (key, member)) in members.iter().enumerate() {
            let mut margin = spot.margin + 2;
            if key.is_none() && self.indent >= 3 {
                self.new_line(margin);
                _ = write!(self.out, "#{index}");
            }
            self.new_line(margin);
            let mut path = [spot.path, if spot.is_element { b"" } else { b"->" }, &[open]].concat();
            if let Some(key) = key {
                let start = self.out.len();
                self.key(key);
                path.extend(&self.out[start..]);
                margin += if self.indent >= 2 { self.out.len() - start + " => ".len() } else { 0 };
                self.out.extend(self.pair.bytes());
            } else {
                _ = write!(path, "{index}");
            }
            path.push(close);
            member.as_alias().map_or(Ok(()), |cell| self.meet_scalar(cell))?;
            self.value(&member.fetch(), Spot { path: &path, is_element: true, depth: spot.depth + 1, margin })?;
            self.out.extend((index + 1 < members.len() || self.has_last_comma && self.indent > 0).then_some(b','));
        }
        if !members.is_empty() {
            self.new_line(spot.margin);
        }
        self.out.push(close);
        Ok(())
    }

    fn key(&mut self, key: &Value) {
        let is_word = |text: &[u8]| {
            matches!(text, [first, ..] if !first.is_ascii_digit())
                && text.iter().all(|&byte| byte == b'_' || byte.is_ascii_alphanumeric())
        };
        if !self.quotes_keys && (is_word(key.bytes()) || is_short_integer(key.bytes())) {
            self.out.extend(key.bytes());
        } else {
            self.quoted(key);
        }
    }

    fn scalar(&mut self, value: &Value) -> Result<()> {
        let text = perl::string(value);
        let is_integer = marks::is_used_as_integer(value)
            || value.as_wide().is_some()
            || perl::is_number(value) && matches!(perl::number(value), Number::Int(_));
        if value.is_unset() {
            self.out.extend(b"undef");
        } else if is_integer && text.bytes().len() > 10 {
            _ = write!(self.out, "'{}'", perl::shown(&text));
        } else if self.uses_escapes && is_short_integer(text.bytes()) {
            self.out.extend(text.bytes());
        } else if is_integer {
            if perl::is_number(value) {
                self.doubts.check_integer(perl::integer(value))?;
            }
            self.out.extend(text.bytes());
        } else {
            if matches!(perl::number(value), Number::Int(_)) && text.bytes().len() <= 10 {
                self.doubts.check_text(value, true)?;
            }
            self.quoted(&text);
        }
        Ok(())
    }

    fn quoted(&mut self, text: &Value) {
        let is_double = self.uses_escapes || text.is_chars();
        let (quote, mut codes) = (if is_double { b'"' } else { b'\'' }, chars::codes(text).peekable());
        self.out.push(quote);
        while let Some(code) = codes.next() {
            match code as u8 {
                _ if code >= 0x80 && text.is_chars() => _ = write!(self.out, "\\x{{{code:x}}}"),
                byte if byte == b'\\' || byte == quote || is_double && b"$@".contains(&byte) => {
                    self.out.extend([b'\\', byte])
                }
                byte if !self.uses_escapes || matches!(byte, b' '..=b'~') => self.out.push(byte),
                byte if let Some(at) = memchr::memchr(byte, b"\x07\x08\t\n\x0c\r\x1b") => {
                    self.out.extend([b'\\', b"abtnfre"[at]])
                }
                _ if codes.peek().is_some_and(|next| (0x30..=0x39).contains(next)) => {
                    _ = write!(self.out, "\\{code:03o}")
                }
                _ => _ = write!(self.out, "\\{code:o}"),
            }
        }
        self.out.push(quote);
    }

    /// The text is `(?^flags:pattern)`.
    fn regex(&mut self, text: &Value) -> Result<()> {
        let inside = text
            .bytes()
            .strip_prefix(b"(?^")
            .and_then(|rest| rest.strip_suffix(b")"))
            .filter(|inside| inside.is_ascii());
        let parts = inside.and_then(|inside| Some(inside.split_at(memchr::memchr(b':', inside)?)));
        let (flags, pattern) = parts.ok_or_else(|| Error::unsupported("dumping such a regex"))?;
        self.out.extend(b"qr/");
        let mut is_escaped = false;
        for &byte in &pattern[1..] {
            self.out.extend((byte == b'/' && !is_escaped).then_some(b'\\').into_iter().chain([byte]));
            is_escaped = byte == b'\\' && !is_escaped;
        }
        self.out.extend([b"/", flags].concat());
        Ok(())
    }
}
