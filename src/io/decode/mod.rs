//! Reads files as people save them: compressed, with a byte-order mark, or in another encoding. All but a named
//! encoding are told by content. Every layer hands on what it has without waiting for more, so slow pipes stay live.

mod line_ends;
mod saved_form;
#[cfg(test)]
mod tests;
mod transcode;

use std::io::{self, BufReader, Cursor, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use flate2::bufread::MultiGzDecoder;
pub use line_ends::BareLines;
pub use saved_form::SavedForm;

use self::transcode::Transcoder;

/// How much is read at a time of input that needs decoding.
const BLOCK_BYTES: usize = 64 << 10;

/// The length of the longest signature.
const SIGNATURE_BYTES: usize = 4;

/// The last is the empty frame that `pzstd` starts with.
const COMPRESSIONS: [(&[u8], Compression); 3] =
    [(b"\x1f\x8b\x08", Compression::Gzip), (b"\x28\xb5\x2f\xfd", Compression::Zstd), (b"P*M\x18", Compression::Zstd)];

/// It starts as UTF-16's does, so it must be told apart, if only to be refused.
const UTF_32_MARK: &[u8] = b"\xff\xfe\0\0";

const MARKS: [(&[u8], &Encoding); 4] =
    [(UTF_32_MARK, UTF_16LE), (b"\xef\xbb\xbf", UTF_8), (b"\xff\xfe", UTF_16LE), (b"\xfe\xff", UTF_16BE)];

#[derive(Clone, Copy)]
enum Compression {
    Gzip,
    Zstd,
}

/// The text of `input` as UTF-8, and the form that it was in. A byte-order mark overrules `encoding`.
pub fn decode<'io>(
    input: Box<dyn Read + 'io>,
    encoding: Option<&'static Encoding>,
) -> io::Result<(Box<dyn Read + 'io>, SavedForm)> {
    let (decoded, form) = Decoded::new(input, encoding)?;
    Ok((Box::new(decoded), form))
}

/// The reader that [`decode`] gives. It is `Send` if its input is.
pub struct Decoded<R>(Text<Sniffed<Decompressed<Sniffed<R>>>>);

enum Text<R> {
    Utf8(R),
    Other(Box<Transcoder<R>>),
}

impl<R: Read> Decoded<R> {
    pub fn new(input: R, encoding: Option<&'static Encoding>) -> io::Result<(Self, SavedForm)> {
        let (input, compression) = sniff(input, &COMPRESSIONS)?;
        let decompressed = Decompressed::new(input, compression.map(|(_, compression)| compression))?;
        let (mut text, marked) = sniff(decompressed, &MARKS)?;
        let (mark, encoding) = marked.unwrap_or((b"", encoding.unwrap_or(UTF_8)));
        if text.get_ref().0.get_ref() == UTF_32_MARK {
            return Err(io::Error::new(io::ErrorKind::InvalidData, "it is UTF-32; convert it with `iconv -f UTF-32`"));
        }
        text.get_mut().0.set_position(mark.len() as u64);
        let text =
            if encoding == UTF_8 { Text::Utf8(text) } else { Text::Other(Transcoder::new(text, encoding).into()) };
        Ok((Self(text), SavedForm { compressed: compression.is_some(), mark, encoding }))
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

/// The bytes that were looked at, and then the rest.
type Sniffed<R> = io::Chain<Cursor<Vec<u8>>, io::Take<R>>;

/// The bytes that a kind of input starts with, and that kind.
type Signature<T> = (&'static [u8], T);

/// Finds the signature that `input` starts with, reading on only while one could still match.
fn sniff<R: Read, T: Copy>(mut input: R, known: &[Signature<T>]) -> io::Result<(Sniffed<R>, Option<Signature<T>>)> {
    let (mut start, mut length, mut ended) = (vec![0; SIGNATURE_BYTES], 0, false);
    while !ended && known.iter().any(|(bytes, _)| bytes.len() > length && bytes.starts_with(&start[..length])) {
        match input.read(&mut start[length..]) {
            Ok(0) => ended = true,
            Ok(count) => length += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    start.truncate(length);
    let found = known.iter().find(|(bytes, _)| start.starts_with(bytes)).copied();
    // A terminal reports its end only once, and would wait if it were asked again.
    Ok((Cursor::new(start).chain(input.take(if ended { 0 } else { u64::MAX })), found))
}

enum Decompressed<R> {
    Plain(R),
    Gzip(Box<MultiGzDecoder<BufReader<R>>>),
    Zstd(zstd::Decoder<'static, BufReader<R>>),
}

impl<R: Read> Decompressed<R> {
    fn new(input: R, compression: Option<Compression>) -> io::Result<Self> {
        let buffered = |input| BufReader::with_capacity(BLOCK_BYTES, input);
        Ok(match compression {
            None => Self::Plain(input),
            Some(Compression::Gzip) => Self::Gzip(MultiGzDecoder::new(buffered(input)).into()),
            Some(Compression::Zstd) => Self::Zstd(zstd::Decoder::with_buffer(buffered(input))?),
        })
    }
}

impl<R: Read> Read for Decompressed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Plain(input) => input.read(buffer),
            Self::Gzip(input) => input.read(buffer).map_err(|error| explain("gzip", error)),
            Self::Zstd(input) => input.read(buffer).map_err(|error| explain("zstd", error)),
        }
    }
}

/// Puts a decompressor's complaint in plain words. An error of the input itself passes unchanged.
fn explain(format: &str, error: io::Error) -> io::Error {
    use io::ErrorKind::{InvalidData, InvalidInput, Other, UnexpectedEof};
    match error.kind() {
        UnexpectedEof => io::Error::new(InvalidData, format!("the {format} data is cut short")),
        InvalidInput | InvalidData | Other if error.raw_os_error().is_none() => {
            io::Error::new(InvalidData, format!("the {format} data is damaged ({error})"))
        }
        _ => error,
    }
}
