//! Reads files as people save them: compressed, with a byte-order mark, or in another encoding. All but a named
//! encoding are told by content. Every layer hands on what it has without waiting for more, so slow pipes stay live.

mod codecs;
mod decompress;
mod saved_form;
mod sniff;
#[cfg(test)]
mod tests;
mod transcode;
#[cfg_attr(feature = "libzstd", path = "zstd/in_c.rs")]
#[cfg_attr(not(feature = "libzstd"), path = "zstd/in_rust.rs")]
mod zstd;

use std::io::{self, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
pub use saved_form::{SavedForm, Shift};

use self::decompress::Decompressed;
use self::sniff::{Sniffed, seen, sniff};
use self::transcode::Transcoder;

/// How much is read at a time of input that needs decoding.
const BLOCK_BYTES: usize = 64 << 10;

/// It starts as UTF-16's does, so it must be told apart, if only to be refused.
const UTF_32_MARK: &[u8] = b"\xff\xfe\0\0";

const MARKS: [(&[u8], &Encoding); 4] =
    [(UTF_32_MARK, UTF_16LE), (b"\xef\xbb\xbf", UTF_8), (b"\xff\xfe", UTF_16LE), (b"\xfe\xff", UTF_16BE)];

/// The text of an input as UTF-8. It is `Send` if its input is.
pub struct Decoded<R>(Text<Sniffed<Decompressed<R>>>);

enum Text<R> {
    Utf8(R),
    Other(Box<Transcoder<R>>),
}

impl<R: Read> Decoded<R> {
    /// Also gives the form that the text was in. A byte-order mark overrules `encoding`.
    pub fn new(input: R, encoding: Option<&'static Encoding>) -> io::Result<(Self, SavedForm)> {
        Self::within(input, encoding, None)
    }

    /// The same, where `most_memory` is a host's limit, which bounds the window of a decompressor.
    pub fn within(
        input: R,
        encoding: Option<&'static Encoding>,
        most_memory: Option<usize>,
    ) -> io::Result<(Self, SavedForm)> {
        let decompressed = Decompressed::new(input, most_memory)?;
        let compressed = decompressed.is_compressed();
        let (mut text, marked) = sniff(decompressed, &MARKS)?;
        let (mark, encoding) = marked.unwrap_or((b"", encoding.unwrap_or(UTF_8)));
        if seen(&text) == UTF_32_MARK {
            return Err(io::Error::new(io::ErrorKind::InvalidData, "it is UTF-32; convert it with `iconv -f UTF-32`"));
        }
        text.get_mut().0.set_position(mark.len() as u64);
        let text =
            if encoding == UTF_8 { Text::Utf8(text) } else { Text::Other(Transcoder::new(text, encoding).into()) };
        Ok((Self(text), SavedForm { compressed, mark, encoding }))
    }
}

impl<R: Read> Read for Decoded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match &mut self.0 {
            Text::Utf8(input) => input.read(buffer),
            Text::Other(input) => input.read(buffer),
        }
    }
}
