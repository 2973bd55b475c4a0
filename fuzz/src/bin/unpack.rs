//! A template and a text, for `unpack`.

#![no_main]

use dunlin::{Data, Mode};
use dunlin_fuzz::{Sample, limited};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let sample = Sample::new(bytes);
    let program = sample.builder(Mode::Dunlin).script("BEGIN { print unpack(template, text) }").compile().unwrap();
    let piece = |index| Data::Text(sample.piece(index).into());
    limited(&program).set("template", piece(0)).set("text", piece(1)).run().ok();
});
