//! A format and two arguments, for `printf` and the other users of formats.

#![no_main]

use std::sync::LazyLock;

use dunlin::{Data, Mode, Program};
use dunlin_fuzz::{Sample, Script};

const TEXT: &str = "BEGIN {
    strftime(format, a, 1); OFMT = CONVFMT = format; print a + 0.5, (b + 0.5) a
    printf format, a, b, a + 0, -b, 2 ^ 63, log(-1), 0.1, a
}";

static SCRIPT: LazyLock<Script> = LazyLock::new(|| Script::new(|| Program::builder(Mode::Awk).script(TEXT)));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let sample = Sample::new(bytes);
    let piece = |index| Data::Field(sample.piece(index).into());
    SCRIPT.runner(&sample).set("format", piece(0)).set("a", piece(1)).set("b", piece(2)).run().ok();
});
