//! Decompresses zstd in Rust alone.
//!
//! The crate cannot wait for more input, so it gets each header and block only once that is whole. It hands on no text
//! that is still in its window until the frame ends.

use std::io::{self, Read};

use ruzstd::decoding::errors::FrameDecoderError;
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};

use super::codecs::{Fault, Step};

const MAGIC_BYTES: usize = 4;
const BLOCK_HEADER_BYTES: usize = 3;
const CHECKSUM_BYTES: usize = 4;

pub struct Decoder {
    largest_window: u64,
    place: Place,
    /// The start of the next header or block.
    piece: Vec<u8>,
}

enum Place {
    BeforeFrame,
    Skipping { left: usize },
    InFrame(Box<Frame>),
}

struct Frame {
    decoder: FrameDecoder,
    has_checksum: bool,
    has_size: bool,
    written: u64,
}

/// The first byte of a header after the magic number.
#[derive(Clone, Copy)]
struct Descriptor(u8);

impl Descriptor {
    fn is_one_segment(self) -> bool {
        self.0 & 0x20 != 0
    }

    fn size_bytes(self) -> usize {
        [self.is_one_segment().into(), 2, 4, 8][usize::from(self.0 >> 6)]
    }

    fn header_bytes(self) -> usize {
        let (window, dictionary) = (usize::from(!self.is_one_segment()), [0, 1, 2, 4][usize::from(self.0 & 3)]);
        MAGIC_BYTES + 1 + window + dictionary + self.size_bytes()
    }
}

impl Frame {
    fn check_end(&self) -> Result<(), Fault> {
        if self.has_size && self.written != self.decoder.content_size() {
            Err(Fault::damaged("its size is not the one in its header"))
        } else if self.has_checksum && self.decoder.get_checksum_from_data() != self.decoder.get_calculated_checksum() {
            Err(Fault::damaged("its checksum is wrong"))
        } else {
            Ok(())
        }
    }
}

impl Decoder {
    pub fn new(largest_window_log: u32) -> io::Result<Self> {
        Ok(Self { largest_window: 1 << largest_window_log, place: Place::BeforeFrame, piece: Vec::new() })
    }

    pub fn step(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        let (mut rest, mut written) = (input, 0);
        let has_ended = self.advance(&mut rest, output, &mut written);
        if matches!(has_ended, Ok(true)) {
            self.place = Place::BeforeFrame;
        }
        Step { read: input.len() - rest.len(), written, has_ended }
    }

    /// Goes on until it has written something, has used up the input, or is at the end of a frame, which it says.
    fn advance(&mut self, input: &mut &[u8], output: &mut [u8], written: &mut usize) -> Result<bool, Fault> {
        loop {
            match &mut self.place {
                Place::BeforeFrame => {}
                Place::Skipping { left } => {
                    let count = input.len().min(*left);
                    (*input, *left) = (&input[count..], *left - count);
                    return Ok(*left == 0);
                }
                Place::InFrame(frame) => {
                    *written = frame.decoder.read(output).map_err(Fault::damaged)?;
                    frame.written += *written as u64;
                    if frame.decoder.is_finished() && frame.decoder.can_collect() == 0 {
                        return frame.check_end().map(|()| true);
                    } else if *written > 0 {
                        return Ok(false);
                    }
                }
            }
            while let missing @ 1.. = self.piece_bytes()? - self.piece.len() {
                let (taken, rest) = input.split_at(missing.min(input.len()));
                if taken.is_empty() {
                    return Ok(false);
                }
                self.piece.extend_from_slice(taken);
                *input = rest;
            }
            self.decode_piece()?;
            self.piece.clear();
        }
    }

    /// The length of the piece, as far as its start tells.
    fn piece_bytes(&self) -> Result<usize, Fault> {
        Ok(match (&self.place, &self.piece[..]) {
            (Place::InFrame(frame), &[low, middle, high, ..]) => {
                let header = u32::from_le_bytes([low, middle, high, 0]) as usize;
                let (is_last, repeats_one_byte) = (header & 1 == 1, header >> 1 & 3 == 1);
                let checksum = if is_last && frame.has_checksum { CHECKSUM_BYTES } else { 0 };
                BLOCK_HEADER_BYTES + if repeats_one_byte { 1 } else { header >> 3 } + checksum
            }
            (Place::InFrame(_), _) => BLOCK_HEADER_BYTES,
            (_, [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..]) => MAGIC_BYTES + size_of::<u32>(),
            (_, &[0x28, 0xB5, 0x2F, 0xFD, descriptor, ..]) => Descriptor(descriptor).header_bytes(),
            (_, start) if start.len() <= MAGIC_BYTES => MAGIC_BYTES + 1,
            _ => return Err(Fault::damaged("what follows a frame is not another")),
        })
    }

    fn decode_piece(&mut self) -> Result<(), Fault> {
        let fault = |error| match error {
            FrameDecoderError::WindowSizeTooBig { .. } => Fault::TooLarge,
            other => Fault::damaged(other),
        };
        match (&mut self.place, &self.piece[..]) {
            (Place::InFrame(frame), block) => {
                frame.decoder.decode_blocks(block, BlockDecodingStrategy::UptoBlocks(1)).map_err(fault)?;
            }
            (_, &[0x50..=0x5F, _, _, _, a, b, c, d]) => {
                self.place = Place::Skipping { left: u32::from_le_bytes([a, b, c, d]) as usize };
            }
            (_, header) => {
                let (mut decoder, descriptor) = (FrameDecoder::new(), Descriptor(header[MAGIC_BYTES]));
                decoder.set_max_window_size(self.largest_window);
                decoder.init(header).map_err(fault)?;
                let (has_checksum, has_size) = (descriptor.0 & 4 != 0, descriptor.size_bytes() > 0);
                self.place = Place::InFrame(Box::new(Frame { decoder, has_checksum, has_size, written: 0 }));
            }
        }
        Ok(())
    }
}
