//! Looks at the first bytes of an input, and leaves them to be read.

use std::io::{self, Cursor, Read};

use super::codecs::SIGNATURE_BYTES;

/// Enough to tell nearly all text. The first line then seldom ends in these, and arrives along with the lines after it.
const FIRST_BYTES: usize = 4;

/// The bytes that were looked at, and then the rest.
pub type Sniffed<R> = io::Chain<Cursor<Start>, io::Take<R>>;

/// The first bytes, which a short run would be slow to put on the heap.
pub struct Start {
    bytes: [u8; SIGNATURE_BYTES],
    length: usize,
}

impl AsRef<[u8]> for Start {
    #[inline]
    fn as_ref(&self) -> &[u8] {
        &self.bytes[..self.length]
    }
}

/// The bytes that a kind of input starts with, and that kind.
pub type Signature<T> = (&'static [u8], T);

/// Finds the signature that `input` starts with, reading on only while one could still match.
pub fn sniff<R: Read, T: Copy>(input: R, known: &[Signature<T>]) -> io::Result<(Sniffed<R>, Option<Signature<T>>)> {
    let longest = known.iter().map(|(bytes, _)| bytes.len()).max().unwrap_or(0);
    let input = look_ahead(input, longest, |start| {
        known.iter().any(|(bytes, _)| bytes.len() > start.len() && bytes.starts_with(start))
    })?;
    let found = known.iter().find(|(bytes, _)| seen(&input).starts_with(bytes)).copied();
    Ok((input, found))
}

/// Reads up to `most` bytes, which is no more than any signature has, but only while those so far are `undecided`.
pub fn look_ahead<R: Read>(mut input: R, most: usize, undecided: impl Fn(&[u8]) -> bool) -> io::Result<Sniffed<R>> {
    let (mut start, mut length, mut ended) = ([0; SIGNATURE_BYTES], 0, false);
    while !ended && length < most && (length == 0 || undecided(&start[..length])) {
        match input.read(&mut start[length..FIRST_BYTES.max(length + 1).min(most)]) {
            Ok(0) => ended = true,
            Ok(count) => length += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    // A terminal reports its end only once, and would wait if it were asked again.
    Ok(Cursor::new(Start { bytes: start, length }).chain(input.take(if ended { 0 } else { u64::MAX })))
}

/// The bytes that were looked at.
pub fn seen<R>(input: &Sniffed<R>) -> &[u8] {
    input.get_ref().0.get_ref().as_ref()
}
