//! A cache of one entry, for what is parsed from text that seldom changes.

use crate::error::Result;
use crate::value::Value;

/// What was last made at one place in the program, and the text that it was made from.
#[derive(Clone)]
pub struct Memo<T>(Option<(Value, T)>);

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T> Memo<T> {
    #[inline(always)]
    pub fn get_or_make(&mut self, text: &Value, make: impl FnOnce() -> Result<T>) -> Result<&T> {
        let is_stale = |(known, _): &mut (Value, T)| !known.is_identical(text) && known.bytes() != text.bytes();
        self.0.take_if(is_stale);
        match &mut self.0 {
            Some((_, made)) => Ok(made),
            empty => Ok(&empty.insert((text.to_stored(), make()?)).1),
        }
    }
}
