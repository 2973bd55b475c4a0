//! An awk script and its input.

#![no_main]

use dunlin::{Mode, Standard};
use dunlin_fuzz::Sample;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let sample = Sample::new(bytes);
    let standard = if sample.is_on(2) { Standard::Posix } else { Standard::Gnu };
    sample.run_as_script(sample.builder(Mode::Awk).standard(standard).non_decimal_data(sample.is_on(3)));
});
