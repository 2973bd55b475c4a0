//! Stable sorts.
//!
//! Those by keys compare nothing but integers: each key is cut into digits of 64 bits, and items whose digits tie are
//! sorted again by their next ones.

use std::borrow::Cow;

use super::{Number, chars, float, number, string};
use crate::error::{Error, Result};
use crate::value::Value;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Order {
    pub is_numeric: bool,
    pub is_descending: bool,
}

/// The bytes of a string in one digit. The last byte of the digit says how many were left.
const DIGIT_BYTES: usize = 7;

/// One key for each item.
struct Column<'k> {
    keys: Cow<'k, [Value]>,
    order: Order,
}

impl<'k> Column<'k> {
    fn new(keys: &'k [Value], order: Order) -> Self {
        if order.is_numeric || keys.iter().all(Value::is_text) {
            return Self { keys: keys.into(), order };
        }
        let mut texts: Vec<_> = keys.iter().map(string).collect();
        if texts.iter().any(Value::is_chars) {
            texts.iter_mut().for_each(|text| *text = chars::widen(text));
        }
        Self { keys: texts.into(), order }
    }

    #[inline]
    fn digit(&self, item: usize, place: usize) -> u64 {
        let key = &self.keys[item];
        let digit = if self.order.is_numeric { digit_of_number(key, place) } else { digit_of_text(key.bytes(), place) };
        if self.order.is_descending { !digit } else { digit }
    }

    /// Whether keys that tie up to this digit may still differ.
    fn goes_on(&self, item: usize, place: usize) -> bool {
        let key = &self.keys[item];
        if self.order.is_numeric {
            place == 0 && float(key).abs() >= super::number::EXACT_LIMIT
        } else {
            key.bytes().len() > DIGIT_BYTES * (place + 1)
        }
    }
}

/// First the nearest double, and then how far an integer is from that.
#[inline]
fn digit_of_number(key: &Value, place: usize) -> u64 {
    const SIGN: u64 = 1 << 63;
    let nearest = float(key) + 0.0;
    match place {
        0 if nearest.is_sign_negative() => !nearest.to_bits(),
        0 => nearest.to_bits() | SIGN,
        _ if let Number::Int(exact) = number(key) => (exact - nearest as i128) as u64 ^ SIGN,
        _ => SIGN,
    }
}

#[inline]
fn digit_of_text(text: &[u8], place: usize) -> u64 {
    let rest = &text[DIGIT_BYTES * place..];
    match rest.first_chunk() {
        Some(&bytes) => u64::from_be_bytes(bytes) | 0xFF,
        None => rest
            .iter()
            .zip((1..8).rev())
            .fold(rest.len() as u64, |digit, (&byte, at)| digit | u64::from(byte) << (8 * at)),
    }
}

/// Each item's place in the input, in sorted order, beside a digit that no longer matters.
fn ranking(count: usize, columns: &[Column]) -> Result<Vec<(u64, usize)>> {
    let mut ranked: Vec<_> = (0..count).map(|item| (0, item)).collect();
    let mut ties = vec![(0..count, 0, 0)];
    while let Some((range, depth, place)) = ties.pop() {
        let Some(column) = columns.get(depth) else { continue };
        let (mut start, tied) = (range.start, &mut ranked[range]);
        tied.iter_mut().for_each(|(digit, item)| *digit = column.digit(*item, place));
        tied.sort_unstable_by_key(|&(digit, item)| u128::from(digit) << 64 | item as u128);
        // NaN sorts beyond one of the infinities. Where Perl puts it depends on the order of its comparisons.
        let is_nan = |&(_, item): &(u64, usize)| column.order.is_numeric && float(&column.keys[item]).is_nan();
        if let [first, .., last] = &*tied
            && (is_nan(first) || is_nan(last))
        {
            return Err(Error::unsupported("a numeric sort of NaN, or of a word that starts with `nan`,"));
        }
        for run in tied.chunk_by(|left, right| left.0 == right.0) {
            let range = start..start + run.len();
            start = range.end;
            if run.len() > 1 && column.goes_on(run[0].1, place) {
                ties.push((range, depth, place + 1));
            } else if run.len() > 1 && depth + 1 < columns.len() {
                ties.push((range, depth + 1, 0));
            }
        }
    }
    Ok(ranked)
}

pub fn sort(items: Vec<Value>, order: Order) -> Result<Vec<Value>> {
    let ranked = ranking(items.len(), &[Column::new(&items, order)])?;
    Ok(arranged(items, &ranked))
}

/// Sorts by the first list of keys, then by the next, and so on. Each list has one key for each item.
pub fn sort_by_keys(items: Vec<Value>, keys: &[(Vec<Value>, Order)]) -> Result<Vec<Value>> {
    let columns: Vec<_> = keys.iter().map(|(keys, order)| Column::new(keys, *order)).collect();
    ranking(items.len(), &columns).map(|ranked| arranged(items, &ranked))
}

fn arranged(mut items: Vec<Value>, ranked: &[(u64, usize)]) -> Vec<Value> {
    ranked.iter().map(|&(_, item)| items[item].take()).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::testing::value;
    use super::super::{arith, text};
    use super::*;

    const NUMBERS: &str = "-?[0-2](\\.[05])?|'[0-2]x'|-?900719925474099[2-5]|1844674407370955161[45]|-?inf|undef";
    const TEXTS: &str = "'(aaaaaa){0,2}[a\0é]{0,3}'|\"[aé€]{0,4}\"|[0-9]{1,2}";

    proptest! {
        #[test]
        fn digits_sort_as_comparisons_do(
            rows in prop::collection::vec((NUMBERS, TEXTS), 0..60),
            is_descending: bool,
            is_numeric: bool,
        ) {
            let (numbers, texts): (Vec<_>, Vec<_>) = rows.iter().map(|(number, text)| (value(number), value(text))).unzip();
            let by = |is_numeric, left: usize, right: usize| match is_numeric {
                true => arith::compare(&numbers[left], &numbers[right]).unwrap(),
                false => text::compare(&texts[left], &texts[right]),
            };
            let mut expected: Vec<_> = (0..rows.len()).collect();
            expected.sort_by(|&a, &b| if is_descending { by(is_numeric, b, a) } else { by(is_numeric, a, b) }.then(by(!is_numeric, a, b)));
            let column = |is_numeric, is_descending| {
                (if is_numeric { &numbers } else { &texts }.clone(), Order { is_numeric, is_descending })
            };
            let keys = [column(is_numeric, is_descending), column(!is_numeric, false)];
            let sorted = sort_by_keys((0..rows.len()).map(Value::count).collect(), &keys).unwrap();
            prop_assert_eq!(sorted.iter().map(|item| float(item) as usize).collect::<Vec<_>>(), expected);
        }
    }
}
