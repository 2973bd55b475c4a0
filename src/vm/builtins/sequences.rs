//! Bases and their qualities.

use super::Text;
use super::lists::push_reversed;
use crate::bytecode::CallSite;
use crate::error::{Error, Result};
use crate::vm::Core;

/// The complement of each IUPAC code, in either case. `S`, `W`, `N` and all other bytes are their own.
static COMPLEMENTS: [u8; 256] = {
    let (codes, complements) = (b"ACGTURYKMBVDH", b"TGCAAYRMKVBHD");
    let (mut table, mut at) = ([0; 256], 0);
    while at < table.len() {
        table[at] = at as u8;
        at += 1;
    }
    at = 0;
    while at < codes.len() {
        table[codes[at] as usize] = complements[at];
        table[codes[at].to_ascii_lowercase() as usize] = complements[at].to_ascii_lowercase();
        at += 1;
    }
    table
};

/// The byte of a score of 0.
const PHRED_OFFSET: u8 = 33;

pub fn revcomp(core: &mut Core, site: &CallSite) -> Result<Text> {
    let bases = core.string(site.args[0])?;
    core.scratch.clear();
    push_reversed(bases.bytes(), core.options.charset, &mut core.scratch);
    core.scratch.iter_mut().for_each(|base| *base = COMPLEMENTS[usize::from(*base)]);
    Ok(Text::InScratch)
}

/// With no scores, the mean is 0.
pub fn meanqual(core: &Core, site: &CallSite) -> Result<f64> {
    let text = core.string(site.args[0])?;
    let scores = text.bytes();
    // Without an early exit, these look at many bytes at a time.
    if !scores.iter().fold(true, |are_scores, byte| are_scores & byte.is_ascii_graphic()) {
        return Err(Error::runtime("`meanqual` needs Phred+33 scores, which are the characters from `!` to `~`"));
    }
    let total: u64 = scores.iter().map(|&byte| u64::from(byte - PHRED_OFFSET)).sum();
    Ok(total as f64 / scores.len().max(1) as f64)
}
