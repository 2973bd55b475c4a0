//! A small cache of formats or templates, so that each is parsed once.

use crate::error::Result;
use crate::value::Value;

/// Few loops use more, and a search among them is still quick.
const MOST_ENTRIES: usize = 24;

pub struct Parsed<T> {
    entries: Vec<(Value, T)>,
}

impl<T> Default for Parsed<T> {
    fn default() -> Self {
        Self { entries: Vec::new() }
    }
}

impl<T> Parsed<T> {
    /// What `parse` has made of the same bytes, now or before.
    #[inline]
    pub fn get(&mut self, text: &Value, parse: impl FnOnce(&[u8]) -> Result<T>) -> Result<&T> {
        let found =
            self.entries.iter().rposition(|(known, _)| known.is_identical(text) || known.bytes() == text.bytes());
        if found.is_none() {
            if self.entries.len() == MOST_ENTRIES {
                self.entries.clear();
            }
            self.entries.push((text.to_stored(), parse(text.bytes())?));
        }
        Ok(&self.entries[found.unwrap_or(self.entries.len() - 1)].1)
    }
}
