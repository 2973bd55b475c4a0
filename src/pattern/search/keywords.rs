//! Turns a long alternation of plain words into a tree of their common starts, so that an engine need not try every
//! word at every position.

use std::collections::BTreeMap;

use crate::pattern::tree::Node;

const MIN_WORDS: usize = 8;
/// Forks on one path through the tree. Deeper ones share little, and each costs a level of recursion.
const MAX_DEPTH: usize = 12;

/// One position of a word. Two that differ never match the same text.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Unit {
    Byte(u8),
    Letter(char),
}

/// The tree for `branches`, if they are many words that all have this setting of `ignore_case`. No part of the
/// result may be factored again, or its depth would have no limit.
pub fn factored(branches: &[Node], ignore_case: bool) -> Option<Node> {
    if branches.len() < MIN_WORDS {
        return None;
    }
    let words: Vec<_> = branches.iter().map(|branch| units(branch, ignore_case)).collect::<Option<_>>()?;
    Some(tree(&words.iter().map(Vec::as_slice).collect::<Vec<_>>(), ignore_case, 0))
}

fn units(word: &Node, is_caseless: bool) -> Option<Vec<Unit>> {
    match word {
        Node::Literal { bytes, ignore_case } if *ignore_case == is_caseless => {
            let unit = |byte: &u8| Unit::Byte(if is_caseless { byte.to_ascii_lowercase() } else { *byte });
            Some(bytes.iter().map(unit).collect())
        }
        Node::Letter(c, _) if is_caseless => Some(vec![Unit::Letter(*c)]),
        Node::Sequence(items) => {
            Some(items.iter().map(|item| units(item, is_caseless)).collect::<Option<Vec<_>>>()?.concat())
        }
        _ => None,
    }
}

fn spell(word: &[Unit], ignore_case: bool) -> Node {
    let mut items = Vec::new();
    for &unit in word {
        let item = match unit {
            Unit::Byte(byte) => Node::Literal { bytes: vec![byte], ignore_case },
            Unit::Letter(c) => Node::letter(c),
        };
        item.append_to(&mut items);
    }
    Node::sequence(items)
}

fn tree(words: &[&[Unit]], ignore_case: bool, depth: usize) -> Node {
    if words.len() == 1 || depth == MAX_DEPTH {
        return Node::alternatives(words.iter().map(|word| spell(word, ignore_case)).collect());
    }
    let mut branches = Vec::new();
    // A word that ends here keeps its place in the order of preference.
    for (index, longer) in words.split(|word| word.is_empty()).enumerate() {
        branches.extend((index == 1).then(|| Node::Sequence(Vec::new())));
        let mut by_start = BTreeMap::<_, Vec<_>>::new();
        for word in longer {
            by_start.entry(word[0]).or_default().push(*word);
        }
        branches.extend(by_start.into_values().map(|words| {
            let is_shared = |&at: &usize| words.iter().all(|word| word.get(at) == Some(&words[0][at]));
            let shared = (0..words[0].len()).take_while(is_shared).count();
            let rests: Vec<_> = words.iter().map(|word| &word[shared..]).collect();
            Node::Sequence(vec![spell(&words[0][..shared], ignore_case), tree(&rests, ignore_case, depth + 1)])
        }));
    }
    Node::alternatives(branches)
}
