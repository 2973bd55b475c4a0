//! The compressed formats: how each starts, and its library behind one interface that never waits for input.

use std::fmt::Display;
use std::io;

use lzma_rust2::XzStream;

use super::zstd;

/// Enough to tell every format from text.
pub const SIGNATURE_BYTES: usize = 15;

/// Any limit on memory allows the windows that `zstd` itself reads without being asked, and `xz` makes by default.
const LEAST_ZSTD_WINDOW: usize = 128 << 20;
const LEAST_XZ_MEMORY: usize = 16 << 20;

const LARGEST_ZSTD_WINDOW_LOG: u32 = if usize::BITS < 64 { 30 } else { 31 };

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

/// The lowest and the highest value of each first byte.
const SIGNATURES: [(&[u8], &[u8], Format); 6] = [
    (b"\x1f\x8b\x08", b"\x1f\x8b\x08", Format::Gzip),
    (b"\x28\xb5\x2f\xfd", b"\x28\xb5\x2f\xfd", Format::Zstd),
    // A skippable frame, such as `pzstd` starts with.
    (b"\x50\x2a\x4d\x18", b"\x5f\x2a\x4d\x18", Format::Zstd),
    (b"\xfd7zXZ\0", b"\xfd7zXZ\0", Format::Xz),
    (b"BZh11AY&SY", b"BZh91AY&SY", Format::Bzip2),
    // A stream without a block.
    (b"BZh1\x17\x72\x45\x38\x50\x90", b"BZh9\x17\x72\x45\x38\x50\x90", Format::Bzip2),
];

/// The formats whose signatures agree with `start` as far as both go, and the lengths of those.
fn candidates(start: &[u8]) -> impl Iterator<Item = (Format, usize)> {
    let agrees = |low: &[u8], high: &[u8]| {
        start.iter().zip(low.iter().zip(high)).all(|(byte, (low, high))| (low..=high).contains(&byte))
    };
    SIGNATURES.into_iter().filter(move |(low, high, _)| agrees(low, high)).map(|(low, _, format)| (format, low.len()))
}

/// bzip2's signature is all letters, but the last of a real stream's first [`SIGNATURE_BYTES`] is never text.
fn is_text(start: &[u8]) -> bool {
    start.utf8_chunks().next().is_some_and(|chunk| {
        // The last character may be cut.
        chunk.valid().len() + 3 >= start.len() && start.iter().all(|byte| *byte >= b' ' || byte.is_ascii_whitespace())
    })
}

impl Format {
    /// Whether more bytes could change what [`Self::of`] says.
    pub fn is_undecided(start: &[u8]) -> bool {
        candidates(start).any(|(format, length)| start.len() < length || format == Self::Bzip2)
    }

    pub fn of(start: &[u8]) -> Option<Self> {
        let (format, _) = candidates(start).find(|&(_, length)| start.len() >= length)?;
        let is_whole = start.len() == SIGNATURE_BYTES || start.ends_with(b"\n");
        (format != Self::Bzip2 || !is_whole || !is_text(start)).then_some(format)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
        }
    }

    /// Whether the format's own tool accepts so many zero bytes after a stream.
    pub fn allows_padding(self, zeros: u64) -> bool {
        match self {
            Self::Gzip | Self::Bzip2 => true,
            Self::Xz => zeros.is_multiple_of(4),
            Self::Zstd => zeros == 0,
        }
    }
}

/// Why a stream cannot be read to its end.
#[derive(Clone)]
pub enum Fault {
    CutShort,
    Damaged(String),
    TooLarge,
}

impl Fault {
    pub fn damaged(cause: impl Display) -> Self {
        Self::Damaged(cause.to_string())
    }

    pub fn to_error(&self, format: Format) -> io::Error {
        let (kind, what) = match self {
            Self::CutShort => (io::ErrorKind::InvalidData, "is cut short".to_owned()),
            Self::Damaged(cause) => (io::ErrorKind::InvalidData, format!("is damaged ({cause})")),
            Self::TooLarge => (io::ErrorKind::OutOfMemory, "needs more memory than is allowed".to_owned()),
        };
        io::Error::new(kind, format!("the {} data {what}", format.name()))
    }
}

/// What one call of a library did. The bytes that it wrote count even if it then failed.
pub struct Step {
    pub read: usize,
    pub written: usize,
    pub has_ended: Result<bool, Fault>,
}

/// Decompresses one stream.
pub enum Codec {
    Gzip(flate2::Decompress),
    Zstd(Box<zstd::Decoder>),
    Xz(Box<XzStream>),
    Bzip2(bzip2::Decompress),
}

impl Codec {
    pub fn new(format: Format, most_memory: Option<usize>) -> io::Result<Self> {
        let most_memory = most_memory.unwrap_or(usize::MAX);
        Ok(match format {
            Format::Gzip => Self::Gzip(flate2::Decompress::new_gzip(15)),
            Format::Zstd => {
                let window_log = most_memory.max(LEAST_ZSTD_WINDOW).ilog2().min(LARGEST_ZSTD_WINDOW_LOG);
                Self::Zstd(zstd::Decoder::new(window_log)?.into())
            }
            Format::Xz => {
                let kibibytes = u32::try_from(most_memory.max(LEAST_XZ_MEMORY) >> 10).unwrap_or(u32::MAX);
                Self::Xz(XzStream::new_mem_limit(false, kibibytes).into())
            }
            Format::Bzip2 => Self::Bzip2(bzip2::Decompress::new(false)),
        })
    }

    /// Gets ready for another stream, once one has ended.
    pub fn restart(&mut self) {
        match self {
            Self::Gzip(inflater) => *inflater = flate2::Decompress::new_gzip(15),
            Self::Zstd(_) => {}
            Self::Xz(stream) => **stream = XzStream::new_mem_limit(false, stream.mem_limit()),
            Self::Bzip2(stream) => *stream = bzip2::Decompress::new(false),
        }
    }

    /// With room in `output`, it does nothing only if it needs more than `input`.
    pub fn step(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        let before = self.totals();
        let has_ended = match self {
            Self::Zstd(decoder) => return decoder.step(input, output),
            Self::Gzip(inflater) => match inflater.decompress(input, output, flate2::FlushDecompress::None) {
                Ok(status) => Ok(status == flate2::Status::StreamEnd),
                Err(error) => Err(Fault::damaged(error.message().unwrap_or("it cannot be inflated"))),
            },
            Self::Xz(stream) => match stream.process(input, output, lzma_rust2::Action::Run) {
                Ok(result) => Ok(result.status == lzma_rust2::Status::StreamEnd),
                Err(error) if error.kind() == io::ErrorKind::OutOfMemory => Err(Fault::TooLarge),
                Err(error) => Err(Fault::damaged(error)),
            },
            Self::Bzip2(stream) => match stream.decompress(input, output) {
                Ok(bzip2::Status::MemNeeded) => Err(Fault::TooLarge),
                Ok(status) => Ok(status == bzip2::Status::StreamEnd),
                Err(error) => Err(Fault::damaged(error.to_string().trim_start_matches("bzip2: "))),
            },
        };
        let after = self.totals();
        Step { read: (after[0] - before[0]) as usize, written: (after[1] - before[1]) as usize, has_ended }
    }

    /// The bytes read and written so far, where the library counts them.
    fn totals(&self) -> [u64; 2] {
        match self {
            Self::Gzip(inflater) => [inflater.total_in(), inflater.total_out()],
            Self::Zstd(_) => [0, 0],
            Self::Xz(stream) => [stream.total_in(), stream.total_out()],
            Self::Bzip2(stream) => [stream.total_in(), stream.total_out()],
        }
    }
}
