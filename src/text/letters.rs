//! Perl's sequence of words, as in `"aa".."zz"` and `"08".."12"`.

use super::number;

pub struct Letters {
    next: Option<Vec<u8>>,
    last: Vec<u8>,
}

impl Letters {
    /// `None` if the range is one of numbers.
    pub fn new(first: &[u8], last: &[u8]) -> Option<Self> {
        let is_number = |text| number::parse_whole(text).is_some();
        let is_padded = first.len() > 1 && first[0] == b'0';
        let is_numeric = first.is_empty() || is_number(first) && is_number(last) && !is_padded;
        (!is_numeric).then(|| Self::between(first, last))
    }

    /// The words from one that is not empty.
    pub fn between(first: &[u8], last: &[u8]) -> Self {
        Self { next: Some(first.to_vec()), last: last.to_vec() }
    }

    /// The number of words, if `last` is among them, and otherwise a bound on it.
    pub fn most_items(&self) -> usize {
        let Some(first) = self.next.as_ref().filter(|first| can_count(first)) else { return 1 };
        let shape = |word: &[u8]| word.iter().map(|&byte| wheel(byte)).collect::<Vec<_>>();
        let total = |count: f64, byte: &u8| wheel(*byte).map_or(count, |(low, high)| count * f64::from(high - low + 1));
        let rank = |word: &[u8]| {
            word.iter().fold(0.0, |rank, byte| {
                total(rank, byte) + f64::from(byte - wheel(*byte).map_or(*byte, |wheel| wheel.0))
            })
        };
        if shape(first) == shape(&self.last) && *first <= self.last {
            return (rank(&self.last) - rank(first) + 1.0) as usize;
        }
        let longer = std::iter::repeat_n(&first[0], self.last.len().saturating_sub(first.len()));
        (longer.chain(first).fold(1.0, total) * 1.2) as usize
    }
}

/// The lowest and highest character of the kind that `byte` is.
fn wheel(byte: u8) -> Option<(u8, u8)> {
    [(b'a', b'z'), (b'A', b'Z'), (b'0', b'9')].into_iter().find(|&(low, high)| (low..=high).contains(&byte))
}

/// Only letters followed by digits have a successor.
fn can_count(word: &[u8]) -> bool {
    word.iter().skip_while(|byte| byte.is_ascii_alphabetic()).all(u8::is_ascii_digit)
}

/// The word after one that is not empty, as `++` counts.
pub fn successor(word: &[u8]) -> Option<Vec<u8>> {
    if !can_count(word) {
        return None;
    }
    let mut next = word.to_vec();
    for byte in next.iter_mut().rev() {
        let (low, high) = wheel(*byte)?;
        *byte = if *byte == high { low } else { *byte + 1 };
        if *byte != low {
            return Some(next);
        }
    }
    next.insert(0, if next[0] == b'0' { b'1' } else { next[0] });
    Some(next)
}

impl Iterator for Letters {
    type Item = Vec<u8>;

    fn next(&mut self) -> Option<Vec<u8>> {
        let word = self.next.take().filter(|word| word.len() <= self.last.len())?;
        self.next = successor(&word).filter(|_| word != self.last);
        Some(word)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_as_perl_does() {
        for (first, last, expected) in [
            ("x", "ab", "x y z aa ab"),
            ("08", "11", "08 09 10 11"),
            ("a8", "b1", "a8 a9 b0 b1"),
            ("Ay", "Bb", "Ay Az Ba Bb"),
            ("x", "c", "x y z"),
            ("a-", "zz", "a-"),
            ("ab", "c", ""),
        ] {
            let letters = Letters::new(first.as_bytes(), last.as_bytes()).unwrap();
            let bound = letters.most_items();
            let words: Vec<_> = letters.map(|word| String::from_utf8(word).unwrap()).collect();
            assert_eq!(words.join(" "), expected);
            assert!(words.len() <= bound);
        }
        assert!(Letters::new(b"2", b"10").is_none());
    }
}
