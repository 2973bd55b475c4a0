//! A template and a text, for `unpack`.

#![no_main]

use std::sync::LazyLock;

use dunlin::{Data, Mode, Program};
use dunlin_fuzz::{Sample, Script};

const TEXT: &str = "BEGIN { print unpack(template, text) }";

static SCRIPT: LazyLock<Script> = LazyLock::new(|| Script::new(|| Program::builder(Mode::Dunlin).script(TEXT)));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let sample = Sample::new(bytes);
    let piece = |index| Data::Text(sample.piece(index).into());
    SCRIPT.runner(&sample).set("template", piece(0)).set("text", piece(1)).run().ok();
});
