//! The limits on a result that can be far larger than what it is made from.

use crate::error::{Error, Result};
use crate::limits::MAX_GENERATED_BYTES;

/// Fails if the run may not have so many more bytes.
pub type Admit<'a> = &'a dyn Fn(usize) -> Result<()>;

/// Less than this is not worth asking for.
const SMALL: usize = 1 << 16;

#[inline]
pub fn check_room(bytes: usize, admit: Admit) -> Result<()> {
    match bytes {
        ..SMALL => Ok(()),
        SMALL..=MAX_GENERATED_BYTES => admit(bytes),
        _ => Err(Error::limit(format!("cannot make a result of more than {MAX_GENERATED_BYTES} bytes"))),
    }
}
