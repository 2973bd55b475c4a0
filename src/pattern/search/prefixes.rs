//! Finds where a word of a list may start, by looking up the next few bytes in a filter.
//!
//! The time does not depend on the number of words, nor on whether case is ignored, since every form of each word's
//! start is in the filter.

use crate::pattern::tree::Node;

/// The bytes of one look-up. Fewer than the least would let too much through.
const LEAST_BYTES: usize = 3;
const MOST_BYTES: usize = size_of::<u64>();
const LEAST_WORDS: usize = 4;
/// The automata have a quicker search for up to so many words, if they are exact and stand alone.
const FEW_WORDS: usize = 32;
/// The members of a class, and the forms of one word, that are worth spelling out.
const MOST_MEMBERS: usize = 4;
const MOST_FORMS: usize = 64;
const BITS_PER_PREFIX: usize = 128;
const MOST_BITS: usize = 1 << 21;
/// This bit is all that tells the cases of an ASCII letter apart.
const CASE_BIT: u8 = 0x20;

#[derive(Debug)]
pub struct Prefixes {
    bits: Box<[u64]>,
    len: usize,
    /// The bits of a word of text that count.
    mask: u64,
}

impl Prefixes {
    /// `None` unless the regex starts with a list of words.
    pub fn of(tree: &Node) -> Option<Self> {
        let items = tree.items();
        let words = items.iter().find(|item| !item.is_assertion())?.branches();
        let is_exact = |word: &Node| matches!(word, Node::Literal { ignore_case: false, .. });
        if words.len() < LEAST_WORDS || words.len() <= FEW_WORDS && items.len() == 1 && words.iter().all(is_exact) {
            return None;
        }
        let mut all = Vec::new();
        for word in words {
            let mut forms = vec![Vec::new()];
            extend(&mut forms, word);
            forms.iter().all(|form| form.len() >= LEAST_BYTES).then(|| all.extend(forms))?;
        }
        let len = all.iter().map(Vec::len).min()?.min(MOST_BYTES);
        let bit_count = (all.len() * BITS_PER_PREFIX).next_power_of_two().min(MOST_BITS);
        let mask = u64::from_le_bytes([!CASE_BIT; MOST_BYTES]) >> (8 * (MOST_BYTES - len));
        let mut prefixes = Self { bits: vec![0; bit_count / 64].into(), len, mask };
        for form in &all {
            let (place, bit) = prefixes.place_of(word_of(form));
            prefixes.bits[place] |= bit;
        }
        Some(prefixes)
    }

    #[inline(always)]
    fn place_of(&self, word: u64) -> (usize, u64) {
        let hash = (word & self.mask).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        ((hash >> 40) as usize & (self.bits.len() - 1), 1 << (hash >> 58))
    }

    #[inline(always)]
    fn admits(&self, word: u64) -> bool {
        let (place, bit) = self.place_of(word);
        self.bits[place] & bit != 0
    }

    /// The first position from `from` on where a word may start.
    #[inline(always)]
    pub fn find(&self, text: &[u8], from: usize) -> Option<usize> {
        let mut windows = text.get(from..)?.array_windows();
        if let Some(skipped) = windows.position(|&window| self.admits(u64::from_le_bytes(window))) {
            return Some(from + skipped);
        }
        let start = from.max(text.len().saturating_sub(MOST_BYTES - 1));
        let rest = word_of(&text[start..]);
        (start..=text.len().checked_sub(self.len)?).find(|at| self.admits(rest >> (8 * (at - start))))
    }
}

#[inline(always)]
fn word_of(bytes: &[u8]) -> u64 {
    bytes.iter().take(MOST_BYTES).rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}

/// Appends to each form what `node` may start with. True if that covers all of it, so that more may follow.
fn extend(forms: &mut Vec<Vec<u8>>, node: &Node) -> bool {
    if forms.iter().all(|form| form.len() >= MOST_BYTES) {
        return false;
    }
    let mut is_whole = true;
    let mut endings = match node {
        Node::Literal { bytes, .. } => {
            forms.iter_mut().for_each(|form| form.extend(bytes.iter().take(MOST_BYTES)));
            return true;
        }
        Node::Look(_) | Node::Around { .. } => return true,
        Node::Sequence(_) | Node::Group { .. } => return node.children().iter().all(|child| extend(forms, child)),
        Node::Class(class) | Node::Letter(_, class) => class.spellings(MOST_MEMBERS).unwrap_or_default(),
        Node::Alternatives(branches) if branches.len() <= MOST_FORMS => {
            let forms_of = |branch| {
                let mut own = vec![Vec::new()];
                is_whole &= extend(&mut own, branch);
                own
            };
            branches.iter().flat_map(forms_of).collect()
        }
        _ => return false,
    };
    endings.iter_mut().flatten().for_each(|byte| *byte |= CASE_BIT);
    endings.sort_unstable();
    endings.dedup();
    if !(1..=MOST_FORMS).contains(&(forms.len() * endings.len())) {
        return false;
    }
    *forms = forms.iter().flat_map(|form| endings.iter().map(move |ending| [&form[..], ending].concat())).collect();
    is_whole
}
