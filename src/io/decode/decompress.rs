//! Reads input that may be compressed, as any number of streams of one format.

use std::io::{self, BufRead, BufReader, Read};

use super::BLOCK_BYTES;
use super::codecs::{Codec, Fault, Format, SIGNATURE_BYTES};
use super::sniff::{Sniffed, look_ahead, seen};

pub enum Decompressed<R> {
    Plain(Sniffed<R>),
    Compressed(Box<Streams<Sniffed<R>>>),
}

impl<R: Read> Decompressed<R> {
    pub fn new(input: R, most_memory: Option<usize>) -> io::Result<Self> {
        let input = look_ahead(input, SIGNATURE_BYTES, Format::is_undecided)?;
        let Some(format) = Format::of(seen(&input)) else { return Ok(Self::Plain(input)) };
        let (input, codec) = (BufReader::with_capacity(BLOCK_BYTES, input), Codec::new(format, most_memory)?);
        Ok(Self::Compressed(Box::new(Streams { input, format, codec, place: Place::InStream })))
    }

    pub fn is_compressed(&self) -> bool {
        matches!(self, Self::Compressed(_))
    }
}

impl<R: Read> Read for Decompressed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Plain(input) => input.read(buffer),
            Self::Compressed(streams) => streams.read(buffer),
        }
    }
}

pub struct Streams<R> {
    input: BufReader<R>,
    format: Format,
    codec: Codec,
    place: Place,
}

enum Place {
    InStream,
    /// All that has arrived has been handed on.
    Waiting,
    AfterStream {
        zeros: u64,
    },
    End,
    /// Reported once all the text before it has been read, so that the size of the reads changes nothing.
    Failed(Fault),
}

impl<R: Read> Streams<R> {
    fn decompress(&mut self, buffer: &mut [u8]) -> usize {
        let step = self.codec.step(self.input.buffer(), buffer);
        self.input.consume(step.read);
        self.place = match step.has_ended {
            Err(fault) => Place::Failed(fault),
            Ok(true) => Place::AfterStream { zeros: 0 },
            Ok(false) if step.read + step.written > 0 => Place::InStream,
            Ok(false) if !self.input.buffer().is_empty() => Place::Failed(Fault::damaged("it leads nowhere")),
            Ok(false) => Place::Waiting,
        };
        step.written
    }

    fn pass_padding(&mut self, zeros: u64) -> io::Result<Place> {
        let ahead = self.input.fill_buf()?;
        let (more, is_at_end) = (ahead.iter().take_while(|&&byte| byte == 0).count(), ahead.is_empty());
        self.input.consume(more);
        Ok(if more > 0 {
            Place::AfterStream { zeros: zeros + more as u64 }
        } else if !self.format.allows_padding(zeros) {
            Place::Failed(Fault::damaged("stray zero bytes follow it"))
        } else if is_at_end {
            Place::End
        } else {
            self.codec.restart();
            Place::InStream
        })
    }
}

impl<R: Read> Read for Streams<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !buffer.is_empty() {
            match self.place {
                Place::InStream => match self.decompress(buffer) {
                    0 => {}
                    count => return Ok(count),
                },
                Place::Waiting if self.input.fill_buf()?.is_empty() => self.place = Place::Failed(Fault::CutShort),
                Place::Waiting => self.place = Place::InStream,
                Place::AfterStream { zeros } => self.place = self.pass_padding(zeros)?,
                Place::End => break,
                Place::Failed(ref fault) => return Err(fault.to_error(self.format)),
            }
        }
        Ok(0)
    }
}
