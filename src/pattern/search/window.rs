//! A stretch of bytes that every match must hold, and the search for it.
//!
//! A window is a set of bytes for each of a few neighbouring positions. That one form covers literals, literals in any
//! case, shapes such as `\d\d:\d\d` and, loosely, short alternatives. A search tests only its rarest positions.

use super::simd::{BLOCK, ByteProbes, Probe, Simd};
use crate::pattern::byte_set::ByteSet;
use crate::pattern::tree::{Look, Node, literal_set};

const MAX_LEN: usize = 16;
const MAX_PROBES: usize = 4;
/// The share of positions below which one more probe costs more than the false alarms that it saves.
const RARE_ENOUGH: f32 = 1e-4;

#[derive(Clone, Debug)]
pub struct Window {
    sets: Vec<ByteSet>,
    probes: Vec<Probe>,
    /// The same probes, if they are all single bytes.
    bytes: Option<ByteProbes>,
    /// The probes test every set, so a candidate needs no second look.
    is_fully_probed: bool,
    frequency: f32,
}

/// What the assertions on both sides of a window say of the bytes there. Text beyond ASCII may pass wrongly.
#[derive(Default)]
pub struct Neighbours(Vec<Probe>);

impl Neighbours {
    /// Leaves out the assertions that say anything more.
    pub fn of(before: &[&Node], sets: &[ByteSet], after: &[&Node]) -> Self {
        let (Some(&first), Some(&last)) = (sets.first(), sets.last()) else { return Self::default() };
        let before = before.iter().filter_map(|assertion| neighbour(assertion, first, -1));
        Self(
            before
                .chain(after.iter().filter_map(|assertion| neighbour(assertion, last, sets.len() as isize)))
                .collect(),
        )
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }
}

/// What `assertion` says of the byte at `offset`, which is just outside a window whose own byte there is in `edge`.
fn neighbour(assertion: &Node, edge: ByteSet, offset: isize) -> Option<Probe> {
    let is_before = offset < 0;
    let (set, is_negated) = match *assertion {
        Node::Around { ref inner, behind, negated } if behind == is_before => {
            let class = inner.as_class()?;
            (if negated { class.bytes } else { class.all_bytes() }, negated)
        }
        Node::Look(look)
            if matches!(look, Look::WordEdge | Look::PerlEdge { negated: false, .. })
                || look == if is_before { Look::WordStart } else { Look::WordEnd } =>
        {
            // Beyond ASCII this may miss a word character outside, but the one inside must be certain.
            (edge & !ByteSet::WORD == ByteSet::EMPTY).then_some((ByteSet::WORD, true))?
        }
        _ => return None,
    };
    Some(Probe::new(set, offset, is_negated))
}

/// The hits in one block of a text, kept from each search of that text to the next.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cursor {
    block_end: usize,
    hits: u64,
}

/// Appends the sets that the start of `node` must match. True if they cover all of it, so that more may follow.
fn extend(sets: &mut Vec<ByteSet>, node: &Node) -> bool {
    match node {
        Node::Literal { bytes, ignore_case } => {
            sets.extend(bytes.iter().take(MAX_LEN).map(|&byte| literal_set(byte, *ignore_case)));
        }
        Node::Class(class) | Node::Letter(_, class) => {
            sets.push(class.first_bytes());
            if class.has_wide() {
                return false;
            }
        }
        Node::Look(_) | Node::Around { .. } | Node::Keep => {}
        Node::BackReference { .. } | Node::Special(_) => return false,
        Node::Repeat { inner, min, max, .. } => return (0..*min).all(|_| extend(sets, inner)) && min == max,
        Node::Alternatives(branches) => return extend_by_any(sets, branches) && sets.len() < MAX_LEN,
        Node::Sequence(_) | Node::Group { .. } | Node::Atomic(_) => {
            return node.children().iter().all(|child| extend(sets, child));
        }
    }
    sets.len() < MAX_LEN
}

fn extend_by_any(sets: &mut Vec<ByteSet>, branches: &[Node]) -> bool {
    let (mut merged, mut own) = (Vec::new(), Vec::new());
    let mut is_whole = extend(&mut merged, &branches[0]);
    for branch in &branches[1..] {
        own.clear();
        is_whole &= extend(&mut own, branch) && own.len() == merged.len();
        merged.truncate(own.len());
        for (merged, &own) in merged.iter_mut().zip(&own) {
            *merged = *merged | own;
        }
    }
    sets.extend(merged);
    is_whole
}

fn probe(sets: &[ByteSet], offset: usize) -> Probe {
    Probe::new(sets[offset], offset as isize, false)
}

impl Window {
    /// The windows of a sequence, each with the index of the item that it starts at.
    pub fn all_in<'a>(items: &'a [&Node]) -> impl Iterator<Item = (usize, Self)> + 'a {
        let mut next = 0;
        std::iter::from_fn(move || {
            while next < items.len() {
                let (start, mut sets) = (next, Vec::new());
                next += 1 + items[start..].iter().take_while(|item| extend(&mut sets, item)).count();
                if !sets.is_empty() {
                    return Some((start, Self::new(sets)));
                }
            }
            None
        })
    }

    pub fn new(sets: Vec<ByteSet>) -> Self {
        let mut ranked: Vec<_> = sets.iter().map(|set| set.frequency()).enumerate().collect();
        // Neighbouring bytes tend to come together, so among equals the outer ones say more.
        let depth = |offset: usize| offset.min(sets.len() - 1 - offset);
        ranked.sort_unstable_by(|a, b| a.1.total_cmp(&b.1).then(depth(a.0).cmp(&depth(b.0))));
        let (mut probes, mut passing) = (Vec::new(), 1.0);
        for &(offset, frequency) in ranked.iter().take(MAX_PROBES) {
            if passing > RARE_ENOUGH || sets.len() <= MAX_PROBES {
                probes.push(probe(&sets, offset));
                passing *= frequency;
            }
        }
        let frequency = ranked.iter().map(|&(_, frequency)| frequency).product();
        Self { is_fully_probed: probes.len() == sets.len(), bytes: ByteProbes::of(&probes), sets, probes, frequency }
    }

    pub fn with(mut self, neighbours: Neighbours) -> Self {
        for probe in neighbours.0 {
            self.frequency *= probe.frequency();
            self.probes.push(probe);
        }
        self.bytes = ByteProbes::of(&self.probes);
        self
    }

    pub fn sets(&self) -> &[ByteSet] {
        &self.sets
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.sets.len()
    }

    /// A guess at the share of positions in ordinary text where the window is found.
    pub fn frequency(&self) -> f32 {
        self.frequency
    }

    #[inline(always)]
    fn passing(&self, simd: Simd, text: &[u8], at: usize) -> u64 {
        if let Some(bytes) = &self.bytes
            && let Some(passing) = bytes.passing(simd, text, at)
        {
            return passing;
        }
        simd.passing(&self.probes, text, at)
    }

    /// The first position from `at` on that passes the probes. Calls that share a `cursor` must not go backwards.
    #[inline(always)]
    pub fn next_candidate(&self, simd: Simd, text: &[u8], mut at: usize, cursor: &mut Cursor) -> Option<usize> {
        if at < cursor.block_end {
            let ahead = cursor.hits >> (at + BLOCK - cursor.block_end);
            if ahead != 0 {
                return Some(at + ahead.trailing_zeros() as usize);
            }
            at = cursor.block_end;
        }
        while at < text.len() {
            let hits = self.passing(simd, text, at);
            if hits != 0 {
                *cursor = Cursor { block_end: at + BLOCK, hits };
                return Some(at + hits.trailing_zeros() as usize);
            }
            at += BLOCK;
        }
        None
    }

    /// Calls `visit` with each position that passes the probes, until it returns false.
    #[inline(always)]
    pub fn each_candidate(&self, simd: Simd, text: &[u8], mut visit: impl FnMut(usize) -> bool) {
        let mut block = 0;
        while block < text.len() {
            let mut hits = self.passing(simd, text, block);
            while hits != 0 {
                if !visit(block + hits.trailing_zeros() as usize) {
                    return;
                }
                hits &= hits - 1;
            }
            block += BLOCK;
        }
    }

    /// Whether the whole window is at a position that passed the probes.
    #[inline(always)]
    pub fn confirms(&self, text: &[u8], at: usize) -> bool {
        let is_window = |bytes: &[u8]| self.sets.iter().zip(bytes).all(|(set, &byte)| set.contains(byte));
        self.is_fully_probed || text.get(at..at + self.len()).is_some_and(is_window)
    }

    /// The first position from `at` on where the whole window is found.
    #[inline(always)]
    pub fn find(&self, simd: Simd, text: &[u8], mut at: usize, cursor: &mut Cursor) -> Option<usize> {
        loop {
            at = self.next_candidate(simd, text, at, cursor)?;
            if self.confirms(text, at) {
                return Some(at);
            }
            at += 1;
        }
    }

    /// Chooses the probes that rule out most of `sample`, in place of the guess. Gives how often the window is in it.
    pub fn tune(&mut self, simd: Simd, sample: &[u8]) -> u32 {
        let masks_of = |(offset, set)| -> Vec<u64> {
            let starts = (0..sample.len()).step_by(BLOCK);
            starts.map(|at| simd.members(set, sample.get(at + offset..).unwrap_or_default())).collect()
        };
        let both = |a: &[u64], b: &[u64]| -> Vec<u64> { a.iter().zip(b).map(|(a, b)| a & b).collect() };
        let count = |masks: &[u64]| masks.iter().map(|mask| mask.count_ones()).sum::<u32>();

        let mut unused: Vec<_> = self.sets.iter().enumerate().map(masks_of).enumerate().collect();
        let mut passing = vec![u64::MAX; sample.len().div_ceil(BLOCK)];
        let found = count(&unused.iter().fold(passing.clone(), |all, (_, masks)| both(&all, masks)));
        self.probes.clear();
        // One probe alone would trust the sample too far.
        while (self.probes.len() < 2 || self.probes.len() < MAX_PROBES && count(&passing) > found + 1)
            && let Some(best) = (0..unused.len()).min_by_key(|&index| count(&both(&passing, &unused[index].1)))
        {
            let (offset, masks) = unused.swap_remove(best);
            passing = both(&passing, &masks);
            self.probes.push(probe(&self.sets, offset));
        }
        self.bytes = ByteProbes::of(&self.probes);
        self.is_fully_probed = self.probes.len() == self.sets.len();
        found
    }
}
