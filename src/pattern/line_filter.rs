//! Skips the lines that no rule can match, by searching a whole block for text that every match must hold.

use std::sync::Arc;

use regex_automata::util::prefilter::Prefilter;
use regex_automata::{MatchKind, Span};

use super::Pattern;
use super::search::{Cursor, Simd, Window};
use super::tree::Node;

/// The share of positions above which a window would stop on nearly every line.
const TOO_COMMON: f32 = 0.05;
/// Each window is a pass over the block, so more than these go to one search for many literals.
const MAX_PASSES: usize = 6;
/// The windows of one regex that are compared on real input.
const MAX_CHOICES: usize = 8;
/// The least and the most input that the comparison uses.
const SAMPLE: (usize, usize) = (4 << 10, 16 << 10);
/// How far all passes go at first. A pass for rare text must not run to the block's end each time another stops early.
const FIRST_STRIDE: usize = 256;

/// Something that a line must hold to be of interest.
#[derive(Clone, Debug)]
pub enum Needle {
    Regex(Arc<Pattern>),
    Text(Vec<u8>),
}

#[derive(Clone, Debug)]
pub struct LineFilter(Search);

#[derive(Clone, Debug)]
enum Search {
    /// For each pass, windows of which any one would do, the best first.
    Windows {
        passes: Vec<Vec<Window>>,
        is_tuned: bool,
        simd: Simd,
    },
    Literals(Prefilter),
}

impl LineFilter {
    /// `None` if some needle holds nothing that is rare enough to search for.
    pub fn new(needles: &[Needle]) -> Option<Self> {
        let texts = needles.iter().filter_map(|needle| match needle {
            Needle::Text(text) => Some(Node::Literal { bytes: text.clone(), ignore_case: false }),
            Needle::Regex(_) => None,
        });
        let texts: Vec<_> = texts.collect();
        let trees = needles.iter().filter_map(|needle| match needle {
            Needle::Regex(pattern) => Some(&pattern.tree),
            Needle::Text(_) => None,
        });
        let branches: Vec<_> = trees.chain(&texts).flat_map(Node::branches).collect();
        if branches.is_empty() {
            return None;
        }
        let simd = Simd::detect();
        if branches.len() > MAX_PASSES || !simd.is_vector() {
            let literals: Vec<_> = branches.into_iter().map(Node::longest_literal).collect::<Option<_>>()?;
            let search = Prefilter::new(MatchKind::LeftmostFirst, &literals).filter(Prefilter::is_fast)?;
            return Some(Self(Search::Literals(search)));
        }
        let passes = branches.into_iter().map(rare_windows).collect::<Option<_>>()?;
        Some(Self(Search::Windows { passes, is_tuned: false, simd }))
    }

    /// An offset in or before the first line in which, or in any part of which, some needle may match.
    pub fn find(&mut self, block: &[u8]) -> Option<usize> {
        match &mut self.0 {
            Search::Literals(search) => search.find(block, Span::from(0..block.len())).map(|found| found.start),
            Search::Windows { passes, is_tuned, simd } => {
                if !*is_tuned && block.len() >= SAMPLE.0 {
                    *is_tuned = true;
                    let sample = &block[..block.len().min(SAMPLE.1)];
                    passes.iter_mut().for_each(|windows| put_rarest_first(*simd, windows, sample));
                }
                simd.specialize(
                    #[inline(always)]
                    |simd| find_any(simd, passes, block),
                )
            }
        }
    }
}

fn rare_windows(branch: &Node) -> Option<Vec<Window>> {
    let items = branch.items();
    let windows = Window::all_in(&items).map(|(_, window)| window);
    let mut windows: Vec<_> = windows.filter(|window| window.frequency() < TOO_COMMON).take(MAX_CHOICES).collect();
    windows.sort_by(|a, b| a.frequency().total_cmp(&b.frequency()));
    (!windows.is_empty()).then_some(windows)
}

fn put_rarest_first(simd: Simd, windows: &mut [Window], sample: &[u8]) {
    let counts = windows.iter_mut().map(|window| window.tune(simd, sample));
    if let Some((_, rarest)) = counts.zip(0..).min() {
        windows.swap(0, rarest);
    }
}

#[inline(always)]
fn find_any(simd: Simd, passes: &[Vec<Window>], block: &[u8]) -> Option<usize> {
    let mut start = 0;
    let mut stride = if passes.len() == 1 { block.len() } else { FIRST_STRIDE };
    while start < block.len() {
        let end = start + stride;
        let mut earliest = end;
        for windows in passes {
            let searched = &block[..block.len().min(earliest + windows[0].len() - 1)];
            earliest = windows[0].find(simd, searched, start, &mut Cursor::default()).unwrap_or(earliest);
        }
        if earliest < end {
            return Some(earliest);
        }
        (start, stride) = (end, 2 * stride);
    }
    None
}
