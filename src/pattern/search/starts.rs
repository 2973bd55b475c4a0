//! Narrows down where a match can start.
//!
//! Most regexes hold a landmark that is quick to find: an edge of the text, or a rare window such as the `@` of
//! `\w+@\w+`. A match starts no further back from it than the part before it can reach.

use super::prefixes::Prefixes;
use super::simd::Simd;
use super::window::{Cursor, Neighbours, Window};
use crate::pattern::byte_set::ByteSet;
use crate::pattern::class::Class;
use crate::pattern::tree::{Length, Look, Node};

/// The share of positions below which a window is taken without looking for a rarer one further on.
const RARE: f32 = 1e-4;
/// The share above which the stops at a window cost more than a look at every position.
const COMMON: f32 = 1e-3;
/// How many times rarer a later window must be to make up for walking back from it.
const WALK_BACK_COST: f32 = 3.0;

#[derive(Debug)]
pub enum Starts {
    Anywhere,
    /// At the text's start if `head`, or within reach of its end.
    Edges {
        head: bool,
        tail: Option<Reach>,
    },
    /// Within reach of a window.
    Landmark {
        window: Window,
        lead: Reach,
    },
    /// Where a word of a list may start.
    Words(Prefixes),
}

/// What a match can cover before its landmark.
#[derive(Debug)]
pub struct Reach {
    length: Length,
    /// The bytes that it cannot hold.
    barrier: ByteSet,
}

impl Reach {
    fn of(nodes: &[&Node], combine: fn(Length, Length) -> Length) -> Self {
        Self {
            length: nodes.iter().map(|node| node.length()).reduce(combine).unwrap_or_default(),
            barrier: !nodes.iter().fold(ByteSet::EMPTY, |bytes, node| bytes | node.bytes()),
        }
    }

    /// The first and last start from `at` on for a landmark at `landmark`, which is at least the least length away.
    #[inline(always)]
    fn back_from(&self, simd: Simd, text: &[u8], at: usize, landmark: usize) -> (usize, usize) {
        let last = landmark - self.length.min;
        if self.length.is_fixed() {
            return (last, last);
        }
        let first = at.max(landmark.saturating_sub(self.length.max));
        if first == last || self.barrier.contains(text[landmark - 1]) && self.length.min == 0 {
            return (last, last);
        }
        (first + simd.after_last(&self.barrier, &text[first..landmark]), last)
    }
}

impl Starts {
    pub fn new(tree: &Node) -> Self {
        let starts = Self::at_edges(tree).or_else(|| Self::near_window(tree)).unwrap_or(Self::Anywhere);
        match &starts {
            Self::Edges { .. } => starts,
            Self::Landmark { window, .. } if window.frequency() < COMMON => starts,
            _ => Prefixes::of(tree).map_or(starts, Self::Words),
        }
    }

    fn at_edges(tree: &Node) -> Option<Self> {
        let branches = tree.branches();
        let tails: Vec<_> = branches.iter().filter(|branch| !branch.is_anchored(Look::Start)).collect();
        tails.iter().all(|branch| branch.is_anchored(Look::End)).then(|| Self::Edges {
            head: tails.len() < branches.len(),
            tail: (!tails.is_empty()).then(|| {
                let mut reach = Reach::of(&tails, Length::or);
                if tree.any(&|node| matches!(node, Node::Look(Look::LastLineEnd))) {
                    reach.length.max = reach.length.max.saturating_add(1);
                    reach.barrier = reach.barrier & !ByteSet::of(b'\n');
                }
                reach
            }),
        })
    }

    fn near_window(tree: &Node) -> Option<Self> {
        let items = tree.items();
        let mut windows = Window::all_in(&items).map(|(start, window)| (start, with_context(window, &items[start..])));
        let mut best = windows.next()?;
        while best.1.frequency() > RARE
            && let Some(later) = windows.next()
        {
            if later.1.frequency() * WALK_BACK_COST < best.1.frequency() {
                best = later;
            }
        }
        Some(Self::Landmark { window: best.1, lead: Reach::of(&items[..best.0], Length::then) })
    }

    /// The first and last of the next stretch of possible starts from `at` on. The stretch may be empty.
    #[inline(always)]
    pub fn next(&self, simd: Simd, text: &[u8], at: usize, cursor: &mut Cursor) -> Option<(usize, usize)> {
        match self {
            Self::Landmark { window, lead } => {
                let landmark = window.next_candidate(simd, text, at + lead.length.min, cursor)?;
                Some(lead.back_from(simd, text, at, landmark))
            }
            Self::Words(prefixes) => prefixes.find(text, at).map(|start| (start, start)),
            Self::Edges { head: true, .. } if at == 0 => Some((0, 0)),
            Self::Edges { tail, .. } => {
                let tail = tail.as_ref().filter(|tail| at + tail.length.min <= text.len())?;
                Some(tail.back_from(simd, text, at, text.len()))
            }
            Self::Anywhere => (at <= text.len()).then_some((at, text.len())),
        }
    }
}

/// Adds what the assertions that `items` start with say of the byte before their window.
fn with_context(window: Window, items: &[&Node]) -> Window {
    let (assertions, rest) = items.split_at(items.iter().take_while(|item| item.is_assertion()).count());
    let class = match rest.first() {
        Some(Node::Repeat { inner, min: 1.., .. }) => inner.as_class(),
        first => first.and_then(|first| first.as_class()),
    };
    // The window's own set cannot tell that the wide members of `\w` are word characters.
    let edge = class.filter(Class::is_within_word).map_or(window.sets()[0], |class| class.bytes);
    window.with(Neighbours::of(assertions, &[edge], &[]))
}
