//! Decompresses zstd with its own library, which is faster but needs a C compiler.

use std::io;

use zstd::stream::raw::{self, DParameter, Operation, Status};
use zstd::zstd_safe::{self, zstd_sys::ZSTD_ErrorCode};

use super::codecs::{Fault, Step};

pub struct Decoder(raw::Decoder<'static>);

impl Decoder {
    pub fn new(largest_window_log: u32) -> io::Result<Self> {
        let mut decoder = raw::Decoder::new()?;
        decoder.set_parameter(DParameter::WindowLogMax(largest_window_log))?;
        Ok(Self(decoder))
    }

    /// A call that fails does not say what it wrote, so each call either writes or reads.
    pub fn step(&mut self, input: &[u8], output: &mut [u8]) -> Step {
        let decoder = &mut self.0;
        let is_idle = |status: &Status| status.bytes_read + status.bytes_written == 0 && status.remaining > 0;
        let mut result = decoder.run_on_buffers(&[], output);
        if result.as_ref().is_ok_and(is_idle) {
            result = decoder.run_on_buffers(input, &mut []);
        }
        // A frame's last byte does not count as read until all its text has been written.
        if result.as_ref().is_ok_and(is_idle) && !input.is_empty() {
            result = decoder.run_on_buffers(&[], output);
        }
        let is_about_memory = |error: &io::Error| {
            [ZSTD_ErrorCode::ZSTD_error_frameParameter_windowTooLarge, ZSTD_ErrorCode::ZSTD_error_memory_allocation]
                .into_iter()
                .any(|code| error.to_string() == zstd_safe::get_error_name((code as usize).wrapping_neg()))
        };
        match result {
            Ok(status) => {
                Step { read: status.bytes_read, written: status.bytes_written, has_ended: Ok(status.remaining == 0) }
            }
            Err(error) if is_about_memory(&error) => Step { read: 0, written: 0, has_ended: Err(Fault::TooLarge) },
            Err(error) => Step { read: 0, written: 0, has_ended: Err(Fault::damaged(error)) },
        }
    }
}
