//! Which lines of an edited file get CRLF back. A file may have both kinds of line end, as a spreadsheet's CSV does
//! when a cell holds several lines.

use std::collections::HashSet;
use std::hash::BuildHasher;
use std::io::{self, BufRead};

use foldhash::fast::RandomState;

/// The lines that keep a bare line feed, because they had one.
#[derive(Default)]
pub struct BareLines {
    /// Their numbers, if the edit has kept the number of lines.
    numbers: Option<HashSet<u64>>,
    /// The hashes of their text, by which they are known otherwise.
    texts: HashSet<u64>,
    hasher: RandomState,
}

impl BareLines {
    pub fn find(original: impl BufRead, edited: impl BufRead) -> io::Result<Self> {
        let (mut bare, mut numbers) = (Self::default(), HashSet::new());
        let count = each_line(original, |number, line| {
            if is_bare(line) {
                numbers.insert(number);
                bare.texts.insert(bare.hasher.hash_one(&line[..]));
            }
            Ok(())
        })?;
        if numbers.is_empty() || each_line(edited, |_, _| Ok(()))? == count {
            bare.numbers = Some(numbers);
        }
        Ok(bare)
    }

    /// Puts a carriage return before the line feed of this line, unless it has one, or had none.
    pub(super) fn restore(&self, number: u64, line: &mut Vec<u8>) {
        let was_bare = match &self.numbers {
            Some(numbers) => numbers.contains(&number),
            None => self.texts.contains(&self.hasher.hash_one(&line[..])),
        };
        if is_bare(line) && !was_bare {
            line.insert(line.len() - 1, b'\r');
        }
    }
}

fn is_bare(line: &[u8]) -> bool {
    line.ends_with(b"\n") && !line.ends_with(b"\r\n")
}

/// Visits each line with its number and its end, and gives their count.
pub(super) fn each_line(
    mut text: impl BufRead,
    mut visit: impl FnMut(u64, &mut Vec<u8>) -> io::Result<()>,
) -> io::Result<u64> {
    let (mut line, mut number) = (Vec::new(), 0);
    while text.read_until(b'\n', &mut line)? > 0 {
        number += 1;
        visit(number, &mut line)?;
        line.clear();
    }
    Ok(number)
}
