//! Turns a stream in another encoding into UTF-8. Malformed input is an error, never a replacement character.

use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;

use encoding_rs::{Decoder, DecoderResult, Encoding};

use super::BLOCK_BYTES;

pub struct Transcoder<R> {
    input: BufReader<R>,
    decoder: Decoder,
    decoded: Box<[u8]>,
    /// The part of `decoded` that has not been handed on.
    unread: Range<usize>,
    state: State,
}

#[derive(Clone, Copy)]
enum State {
    Reading,
    Ended,
    /// Reported once the good text before the fault has been read.
    Failed(&'static str),
}

impl<R: Read> Transcoder<R> {
    pub fn new(input: R, encoding: &'static Encoding) -> Self {
        Self {
            input: BufReader::with_capacity(BLOCK_BYTES, input),
            decoder: encoding.new_decoder_without_bom_handling(),
            decoded: vec![0; BLOCK_BYTES].into(),
            unread: 0..0,
            state: State::Reading,
        }
    }

    fn decode_block(&mut self) -> io::Result<()> {
        let block = self.input.fill_buf()?;
        let last = block.is_empty();
        let (result, read, written) = self.decoder.decode_to_utf8_without_replacement(block, &mut self.decoded, last);
        self.input.consume(read);
        self.unread = 0..written;
        self.state = match result {
            DecoderResult::Malformed(..) if last => State::Failed("ends in the middle of a character"),
            DecoderResult::Malformed(..) => State::Failed("holds bytes that are not a character"),
            DecoderResult::InputEmpty if last => State::Ended,
            _ => State::Reading,
        };
        Ok(())
    }
}

impl<R: Read> Read for Transcoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.unread.is_empty() {
            match self.state {
                State::Reading => self.decode_block()?,
                State::Ended => break,
                State::Failed(fault) => {
                    let message = format!("the {} text {fault}", self.decoder.encoding().name());
                    return Err(io::Error::new(io::ErrorKind::InvalidData, message));
                }
            }
        }
        let count = (&self.decoded[self.unread.clone()]).read(buffer)?;
        self.unread.start += count;
        Ok(count)
    }
}
