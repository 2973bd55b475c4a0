//! The operators and functions on strings. Positions count characters.

use std::cmp::Ordering;
use std::ops::Range;

use memchr::memmem;

use super::{Bookmark, chars, float, short_string, string};
use crate::error::{Error, Result};
use crate::limits::MAX_GENERATED_BYTES;
use crate::text::find;
use crate::value::{Origin, Value};

/// The strings of two values in the same form, so that their bytes can be compared or joined.
#[inline]
fn alike(left: &Value, right: &Value) -> (Value, Value) {
    let (left, right) = (string(left), string(right));
    if left.is_chars() == right.is_chars() { (left, right) } else { (chars::widen(&left), chars::widen(&right)) }
}

#[inline(always)]
pub fn compare(left: &Value, right: &Value) -> Ordering {
    match (left.as_inline(), right.as_inline()) {
        (Some((left, left_len)), Some((right, right_len))) => {
            (left.swap_bytes() | left_len as u128).cmp(&(right.swap_bytes() | right_len as u128))
        }
        _ => compare_otherwise(left, right),
    }
}

#[inline(never)]
fn compare_otherwise(left: &Value, right: &Value) -> Ordering {
    if left.is_text() && right.is_text() {
        return left.bytes().cmp(right.bytes());
    }
    let (left, right) = alike(left, right);
    left.bytes().cmp(right.bytes())
}

#[inline(always)]
pub fn equals(left: &Value, right: &Value) -> bool {
    if left.is_inline() && right.is_inline() {
        left.words_as_string() == right.words_as_string()
    } else if left.is_text() && right.is_text() {
        left.bytes() == right.bytes()
    } else {
        equals_otherwise(left, right)
    }
}

#[inline(never)]
fn equals_otherwise(left: &Value, right: &Value) -> bool {
    match (short_string(left), short_string(right)) {
        (Some(left), Some(right)) => left == right,
        _ => compare_otherwise(left, right).is_eq(),
    }
}

#[inline]
pub fn concat(left: &Value, right: &Value) -> Value {
    let mut joined = string(left);
    append(&mut joined, right);
    joined
}

/// `.=`, which takes linear time however often it is repeated.
#[inline(always)]
pub fn append(target: &mut Value, suffix: &Value) {
    if !(target.is_text() && suffix.is_text() && target.try_append(suffix.bytes())) {
        append_otherwise(target, suffix);
    }
}

#[inline(never)]
fn append_otherwise(target: &mut Value, suffix: &Value) {
    if !target.is_text() && !target.is_chars() {
        target.set(string(target));
    }
    let suffix = string(suffix);
    if target.is_chars() || suffix.is_chars() {
        let mut joined = chars::widen(&target.take());
        joined.append(chars::widen(&suffix).bytes());
        return target.set(joined.into_chars());
    }
    match (target.as_inline(), suffix.as_inline()) {
        (Some((head, len)), Some((tail, more))) if len + more < size_of::<Value>() => {
            target.set(Value::inline(head | tail << (8 * len), len + more, Origin::Program));
        }
        _ => target.append(suffix.bytes()),
    }
}

/// The count of `x`, for a string or a list.
pub fn repeat_count(count: &Value) -> usize {
    Some(float(count)).filter(|count| count.is_finite()).map_or(0, |count| count as usize)
}

pub fn repeat(text: &Value, count: &Value) -> Result<Value> {
    let (text, count) = (string(text), repeat_count(count));
    match text.bytes().len().saturating_mul(count) {
        0 => Ok(Value::EMPTY),
        len @ ..=64 if let [byte] = *text.bytes() => Ok(Value::string(&[byte; 64][..len])),
        1..=MAX_GENERATED_BYTES => Ok(in_form_of(&text, &text.bytes().repeat(count))),
        _ => Err(Error::limit(format!("cannot repeat a string to more than {MAX_GENERATED_BYTES} bytes"))),
    }
}

#[inline]
pub(super) fn in_form_of(model: &Value, bytes: &[u8]) -> Value {
    if model.is_chars() { Value::chars(bytes) } else { Value::string(bytes) }
}

#[inline(always)]
pub fn length(value: &Value, bookmark: &mut Bookmark) -> Value {
    match value {
        text if text.is_text() => Value::count(text.bytes().len()),
        undefined if undefined.is_unset() => Value::UNSET,
        other => Value::count(bookmark.count(&string(other))),
    }
}

/// The part of `total` characters that `substr` means, unless it lies wholly outside them.
#[inline(always)]
fn span(total: usize, offset: i64, len: Option<i64>) -> Option<Range<usize>> {
    let total = total as i64;
    let start = if offset < 0 { offset + total } else { offset };
    let end = len.map_or(total, |len| if len < 0 { total + len } else { start.saturating_add(len) });
    let first = start.max(0);
    (start <= total && (start >= 0 || end >= 0)).then(|| first as usize..end.clamp(first, total) as usize)
}

/// The same in bytes of a string of characters.
#[inline(never)]
fn span_in_utf8(text: &Value, offset: i64, len: Option<i64>, bookmark: &mut Bookmark) -> Option<Range<usize>> {
    let wanted = span(bookmark.count(text), offset, len)?;
    let (start, utf8) = (bookmark.offset(text, wanted.start), text.bytes());
    Some(start..len.map_or(utf8.len(), |_| start + chars::offset_in_utf8(&utf8[start..], wanted.len())))
}

#[inline(always)]
fn byte_span(text: &Value, offset: i64, len: Option<i64>, bookmark: &mut Bookmark) -> Option<Range<usize>> {
    if text.is_chars() { span_in_utf8(text, offset, len, bookmark) } else { span(text.bytes().len(), offset, len) }
}

#[inline(always)]
pub fn substr(value: &Value, offset: i64, len: Option<i64>, bookmark: &mut Bookmark) -> Value {
    if !value.is_text() {
        return substr_otherwise(&string(value), offset, len, bookmark);
    }
    span(value.bytes().len(), offset, len).map_or(Value::UNSET, |range| value.slice(range, Origin::Program))
}

#[inline(never)]
fn substr_otherwise(text: &Value, offset: i64, len: Option<i64>, bookmark: &mut Bookmark) -> Value {
    byte_span(text, offset, len, bookmark).map_or(Value::UNSET, |range| chars::part(text, range))
}

/// Replaces what [`substr`] would give, and gives that.
pub fn replace_substr(target: &mut Value, offset: i64, len: Option<i64>, new: &Value) -> Result<Value> {
    let (mut text, new) = alike(target, new);
    let range = byte_span(&text, offset, len, &mut Bookmark::default());
    let range = range.ok_or_else(|| Error::runtime("substr outside of string"))?;
    let (old, is_chars) = (in_form_of(&text, &text.bytes()[range.clone()]), text.is_chars() || new.is_chars());
    // With no other copy left, the bytes can change where they are.
    target.set(Value::UNSET);
    text = text.into_utf8();
    text.replace_range(range, new.bytes());
    target.set(if is_chars { text.into_chars() } else { text });
    Ok(old)
}

pub fn index(text: &Value, wanted: &Value, from: i64, bookmark: &mut Bookmark) -> i64 {
    let (text, wanted) = alike(text, wanted);
    let start = bookmark.offset(&text, from.max(0) as usize);
    find(&text.bytes()[start..], wanted.bytes()).map_or(-1, |at| bookmark.position(&text, start + at) as i64)
}

pub fn rindex(text: &Value, wanted: &Value, from: i64, bookmark: &mut Bookmark) -> i64 {
    let (text, wanted) = alike(text, wanted);
    let end = bookmark.offset(&text, from.saturating_add(chars::count(&wanted) as i64).max(0) as usize);
    memmem::rfind(&text.bytes()[..end], wanted.bytes()).map_or(-1, |at| bookmark.position(&text, at) as i64)
}

pub fn reverse(value: &Value) -> Value {
    let mut text = string(value);
    if text.is_chars() {
        return chars::from_codes(chars::codes(&text).collect::<Vec<_>>().into_iter().rev());
    }
    text.edit_bytes(reverse_bytes);
    text
}

/// Goes a word at a time from both ends.
fn reverse_bytes(mut bytes: &mut [u8]) {
    while bytes.len() >= 16 {
        let (front, rest) = bytes.split_first_chunk_mut().expect("there are two words");
        let (middle, back) = rest.split_last_chunk_mut().expect("there are two words");
        (*front, *back) = (u64::from_le_bytes(*back).to_be_bytes(), u64::from_le_bytes(*front).to_be_bytes());
        bytes = middle;
    }
    bytes.reverse();
}

/// Takes `ending` off the target, or every newline if it is empty, and gives the number of characters removed.
#[inline(always)]
pub fn chomp(target: &mut Value, ending: &Value) -> usize {
    if target.is_text() && ending.words_as_string() == Value::inline(b'\n'.into(), 1, Origin::Program).words() {
        let Some(kept) = target.bytes().strip_suffix(b"\n") else { return 0 };
        target.truncate(kept.len());
        return 1;
    }
    chomp_otherwise(target, ending)
}

#[inline(never)]
fn chomp_otherwise(target: &mut Value, ending: &Value) -> usize {
    if target.is_unset() || ending.is_unset() || ending.is_reference() {
        return 0;
    }
    let (text, ending) = (string(target), string(ending));
    let Some(ending) = (if text.is_chars() { Some(chars::widen(&ending)) } else { chars::narrow(&ending) }) else {
        return 0;
    };
    let (bytes, count) = match ending.bytes() {
        [] => [text.bytes().iter().rev().take_while(|&&byte| byte == b'\n').count(); 2].into(),
        bytes if text.bytes().ends_with(bytes) => (bytes.len(), chars::count(&ending)),
        _ => (0, 0),
    };
    if count > 0 {
        target.set(chars::part(&text, 0..text.bytes().len() - bytes));
    }
    count
}

/// Takes the last character off the target, and gives it.
pub fn chop(target: &mut Value) -> Value {
    let text = string(target);
    let Some(last) = text.bytes().iter().rposition(|byte| !text.is_chars() || chars::starts_character(*byte)) else {
        return Value::EMPTY;
    };
    target.set(chars::part(&text, 0..last));
    chars::part(&text, last..text.bytes().len())
}

pub fn ord(value: &Value) -> Value {
    Value::number(chars::codes(&string(value)).next().unwrap_or(0).into())
}

/// Under `use bytes`, only the low byte of the code counts.
pub fn chr(code: &Value, is_bytes: bool) -> Result<Value> {
    let number = float(code);
    if !number.is_finite() {
        return Err(Error::runtime(format!(
            "Cannot chr {}",
            String::from_utf8_lossy(string(&Value::number(number)).bytes())
        )));
    }
    match super::unsigned(code) {
        _ if number < 0.0 && !is_bytes => Ok(chars::from_codes([0xFFFD])),
        code if code < 256 || is_bytes => Ok(Value::inline(code.into(), 1, Origin::Program)),
        code if code <= chars::MAX_CODE.into() => Ok(chars::from_codes([code as u32])),
        _ => Err(Error::unsupported("a character above 0x7FFFFFFF")),
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::{check, shown, value};
    use super::*;

    #[test]
    fn the_two_forms_compare_and_join_by_character() {
        let (bytes, wide) = (Value::string(b"\xe9"), value("\"é\""));
        assert!(equals(&bytes, &wide) && !equals(&value("'é'"), &wide) && equals(&value("1.50"), &value("'1.5'")));
        assert!(compare(&bytes, &value("\"€\"")).is_lt() && compare(&value("'a'"), &value("'a\0'")).is_lt());
        assert_eq!(shown(&concat(&concat(&bytes, &wide), &bytes)), "ééé");
        check(concat, &[("undef", "1e15", "1e+15"), ("'12345678'", "'12345678'", "1234567812345678")]);
        check(|a, b| repeat(a, b).unwrap(), &[("\"é\"", "2.7", "éé"), ("'a'", "-1", ""), ("'a'", "inf", "")]);
    }

    #[test]
    fn appending_characters_seldom_moves_the_string() {
        let (mut text, mut places) = (Value::UNSET, Vec::new());
        for piece in ["'a'", "\"é\"", "7"].map(value).iter().cycle().take(30_000) {
            append(&mut text, piece);
            places.push(text.bytes().as_ptr());
        }
        places.dedup();
        assert!(places.len() < 50 && chars::count(&text) == 30_000);
    }

    #[test]
    fn substr_is_undefined_only_wholly_outside() {
        let spans = [(3, 1), (4, 1), (-4, 1), (-5, 1), (-5, 3), (1, -5), (-5, -4), (1, -1), (1, i64::MAX)];
        let expected = [Some(0), None, Some(0), None, Some(1), Some(0), None, Some(1), Some(2)];
        let mark = &mut Bookmark::default();
        for text in ["'abc'", "\"é€z\""].map(value) {
            let lengths = spans.map(|(offset, len)| length(&substr(&text, offset, Some(len), mark), mark).as_number());
            assert_eq!(lengths, expected.map(|len| len.map(f64::from)));
        }
    }

    #[test]
    fn replacing_a_part_leaves_copies_alone() {
        let mut text = value("'a string that lies on the heap'");
        let copy = text.clone();
        for (offset, len, new) in [(0, 1, "'A'"), (2, 6, "'STRING'"), (-4, 4, "\"€\""), (0, 2, "''")] {
            replace_substr(&mut text, offset, Some(len), &value(new)).unwrap();
        }
        assert_eq!([shown(&text), shown(&copy)], ["STRING that lies on the €", "a string that lies on the heap"]);
        assert!(replace_substr(&mut text, 99, None, &copy).is_err() && text.is_chars());
    }

    #[test]
    fn searches_count_characters() {
        let (text, wanted, mark) = (value("\"é€é\""), Value::string(b"\xe9"), &mut Bookmark::default());
        assert_eq!([-9, 1, 3].map(|from| index(&text, &wanted, from, mark)), [0, 2, -1]);
        assert_eq!([-1, 1, 9].map(|from| rindex(&text, &wanted, from, mark)), [-1, 0, 2]);
        assert_eq!((index(&text, &Value::EMPTY, 9, mark), rindex(&text, &Value::EMPTY, -1, mark)), (3, 0));
    }

    #[test]
    fn ends_come_off() {
        for (ending, count, rest) in [("'\n'", 1, "é\n"), ("''", 2, "é"), ("undef", 0, "é\n\n"), ("\"é\n\n\"", 3, "")]
        {
            let mut text = value("\"é\n\n\"");
            assert_eq!((chomp(&mut text, &value(ending)), shown(&text).as_str()), (count, rest));
        }
        let mut text = value("\"a€\"");
        assert_eq!([shown(&chop(&mut text)), shown(&text)], ["€", "a"]);
    }
}
