//! A format and two arguments, for `printf` and the other users of formats.

#![no_main]

use dunlin::{Data, Mode};
use dunlin_fuzz::{Sample, limited};

const SCRIPT: &str = "BEGIN {
    strftime(format, a, 1); OFMT = CONVFMT = format; print a + 0.5, (b + 0.5) a
    printf format, a, b, a + 0, -b, 2 ^ 63, log(-1), 0.1, a
}";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let sample = Sample::new(bytes);
    let program = sample.builder(Mode::Awk).script(SCRIPT).compile().unwrap();
    let piece = |index| Data::Field(sample.piece(index).into());
    limited(&program).set("format", piece(0)).set("a", piece(1)).set("b", piece(2)).run().ok();
});
