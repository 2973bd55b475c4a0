//! A choice among a few short words at an edge of the text, such as `\.(png|css|js)$` or `^(GET|POST) `.
//!
//! Each word is a bit. For each distance from the edge, a table says which words allow a byte there, so no branch
//! depends on which word it is.

use std::ops::Range;

use crate::pattern::Pattern;
use crate::pattern::byte_set::ByteSet;
use crate::pattern::tree::{Greed, Look, Node, literal_set};

type Words = u16;
const MAX_LEN: usize = 12;

#[derive(Debug)]
pub struct EdgeWords {
    /// By distance from the edge and by byte. A word allows anything beyond its own length.
    allowed: Vec<[Words; 256]>,
    /// By the length of the text, the words that fit it.
    fitting: [Words; MAX_LEN + 2],
    /// The length of each word, the preferred first.
    lengths: Vec<usize>,
    has_start: bool,
    skips_newline: bool,
}

impl EdgeWords {
    pub fn of(pattern: &Pattern) -> Option<Self> {
        let (items, edges) = Edges::around(&pattern.tree);
        (edges.has_start || edges.has_end).then_some(())?;
        let mut words = vec![Vec::new()];
        items.iter().try_for_each(|item| extend(&mut words, item))?;
        let may_take_newline = words.iter().flatten().any(|set| set.contains(b'\n'));
        (!(edges.skips_newline && may_take_newline)).then_some(())?;
        // At the end, the longest word starts first.
        if edges.has_end || pattern.options.longest {
            words.sort_by_key(|word| usize::MAX - word.len());
        }
        let mut allowed = vec![[0; 256]; words.iter().map(Vec::len).max()?];
        let mut fitting = [0; MAX_LEN + 2];
        for (index, word) in words.iter_mut().enumerate() {
            if !edges.has_start {
                word.reverse();
            }
            for (distance, table) in allowed.iter_mut().enumerate() {
                match word.get(distance) {
                    Some(set) => set.members().for_each(|byte| table[usize::from(byte)] |= 1 << index),
                    None => table.iter_mut().for_each(|bits| *bits |= 1 << index),
                }
            }
            let most = if edges.has_start && edges.has_end { word.len() } else { MAX_LEN + 1 };
            fitting[word.len()..=most].iter_mut().for_each(|bits| *bits |= 1 << index);
        }
        let lengths = words.iter().map(Vec::len).collect();
        Some(Self { allowed, fitting, lengths, has_start: edges.has_start, skips_newline: edges.skips_newline })
    }

    /// The first match that starts at `from` or later.
    #[inline]
    pub fn find(&self, text: &[u8], from: usize) -> Option<Range<usize>> {
        // Past a final newline only an empty word is left to match, at the very end.
        let text = text.strip_suffix(b"\n").filter(|line| self.skips_newline && from <= line.len()).unwrap_or(text);
        let rest = &text[from..];
        let mut words = self.fitting[rest.len().min(MAX_LEN + 1)];
        for (distance, table) in self.allowed.iter().enumerate().take(rest.len()) {
            words &= table[usize::from(rest[if self.has_start { distance } else { rest.len() - 1 - distance }])];
        }
        let len = *self.lengths.get(words.trailing_zeros() as usize)?;
        if self.has_start { (from == 0).then_some(0..len) } else { Some(text.len() - len..text.len()) }
    }
}

/// The anchors at the two ends of a regex.
pub struct Edges {
    pub has_start: bool,
    pub has_end: bool,
    /// The end may also be before a final newline.
    pub skips_newline: bool,
}

impl Edges {
    /// Also gives the items between them.
    pub fn around(tree: &Node) -> (Vec<&Node>, Self) {
        let mut items = tree.items();
        let has_start = matches!(items.first(), Some(Node::Look(Look::Start)));
        items.drain(..usize::from(has_start));
        let end = items.pop_if(|item| matches!(item, Node::Look(Look::End | Look::LastLineEnd)));
        let skips_newline = matches!(end, Some(Node::Look(Look::LastLineEnd)));
        (items, Self { has_start, has_end: end.is_some(), skips_newline })
    }
}

/// Follows each word by each form of `node`, in order of preference, unless those are too many or too long.
fn extend(words: &mut Vec<Vec<ByteSet>>, node: &Node) -> Option<()> {
    let forms_of = |node: &Node| {
        let mut forms = vec![Vec::new()];
        extend(&mut forms, node).map(|()| forms)
    };
    let forms = match node {
        Node::Literal { bytes, ignore_case } if bytes.len() <= MAX_LEN => {
            vec![bytes.iter().map(|&byte| literal_set(byte, *ignore_case)).collect()]
        }
        Node::Class(class) if !class.has_wide() => vec![vec![class.bytes]],
        Node::Sequence(_) | Node::Group { .. } => {
            return node.children().iter().try_for_each(|item| extend(words, item));
        }
        Node::Alternatives(branches) if branches.len() <= Words::BITS as usize => {
            branches.iter().map(forms_of).collect::<Option<Vec<_>>>()?.concat()
        }
        Node::Repeat { inner, min: 0, max: 1, greed: Greed::Greedy } => [forms_of(inner)?, vec![Vec::new()]].concat(),
        _ => return None,
    };
    (words.len() * forms.len() <= Words::BITS as usize).then_some(())?;
    *words = words.iter().flat_map(|word| forms.iter().map(move |form| [&word[..], form].concat())).collect();
    words.iter().all(|word| word.len() <= MAX_LEN).then_some(())
}
