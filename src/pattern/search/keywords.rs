//! Turns a long alternation of plain words into a tree of their common starts.
//!
//! Without this an automaton follows every word from every position. `regex-automata` does the same for exact words,
//! but not for words in any case.

use std::collections::BTreeMap;

use regex_syntax::hir::Hir;

use crate::pattern::class::Class;
use crate::pattern::tree::{Node, literal_set};
use crate::text::Charset;

const MIN_WORDS: usize = 8;
/// Deeper levels share little, and each costs a level of recursion.
const MAX_DEPTH: usize = 12;

/// One position of a word. Two that differ never match the same text.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Unit {
    /// A byte, or an ASCII letter in either case.
    Byte(u8),
    Letter(char),
}

/// The tree for `branches`, if they are many words that all ignore case.
pub fn caseless_tree(branches: &[Node]) -> Option<Hir> {
    if branches.len() < MIN_WORDS {
        return None;
    }
    let words: Vec<_> = branches.iter().map(units).collect::<Option<_>>()?;
    let mut hirs = BTreeMap::new();
    for &unit in words.iter().flatten() {
        hirs.entry(unit).or_insert_with(|| match unit {
            Unit::Byte(byte) => Class::of_bytes(literal_set(byte, true)).to_hir(),
            Unit::Letter(c) => Class::range(c, c, Charset::Utf8).with_both_cases().to_hir(),
        });
    }
    Some(tree(&words.iter().map(Vec::as_slice).collect::<Vec<_>>(), &hirs, 0))
}

fn units(word: &Node) -> Option<Vec<Unit>> {
    match word {
        Node::Literal { bytes, ignore_case: true } => {
            Some(bytes.iter().map(|byte| Unit::Byte(byte.to_ascii_lowercase())).collect())
        }
        Node::Letter(c, _) => Some(vec![Unit::Letter(*c)]),
        Node::Sequence(items) => Some(items.iter().map(units).collect::<Option<Vec<_>>>()?.concat()),
        _ => None,
    }
}

fn tree(words: &[&[Unit]], hirs: &BTreeMap<Unit, Hir>, depth: usize) -> Hir {
    if words.len() == 1 || depth == MAX_DEPTH {
        let spell = |word: &&[Unit]| Hir::concat(word.iter().map(|unit| hirs[unit].clone()).collect());
        return Hir::alternation(words.iter().map(spell).collect());
    }
    let mut branches = Vec::new();
    // A word that ends here keeps its place in the order of preference.
    for (index, longer) in words.split(|word| word.is_empty()).enumerate() {
        branches.extend((index == 1).then(Hir::empty));
        let mut by_start = BTreeMap::<_, Vec<_>>::new();
        longer.iter().for_each(|word| by_start.entry(word[0]).or_default().push(&word[1..]));
        let subtrees = by_start.iter().map(|(unit, rests)| vec![hirs[unit].clone(), tree(rests, hirs, depth + 1)]);
        branches.extend(subtrees.map(Hir::concat));
    }
    Hir::alternation(branches)
}
