//! A sed script and its input.

#![no_main]

use dunlin::Mode;
use dunlin_fuzz::Sample;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let sample = Sample::new(bytes);
    let builder = sample.builder(Mode::Sed).extended_regex(sample.is_on(2));
    sample.run_as_script(builder.nul_records(sample.is_on(3)).posixly_correct(sample.is_on(4)));
});
