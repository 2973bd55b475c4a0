//! A dunlin script and its input.

#![no_main]

use dunlin::Mode;
use dunlin_fuzz::Sample;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let sample = Sample::new(bytes);
    let builder = sample.builder(Mode::Dunlin).auto_print(sample.is_on(2));
    sample.run_as_script(builder.header(sample.is_on(3)).strict(sample.is_on(4)));
});
