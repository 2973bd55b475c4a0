//! `parse_time` and `parse_pairs`, with and without their second argument.

#![no_main]

use std::sync::LazyLock;

use dunlin::{Data, Mode, Program};
use dunlin_fuzz::{Sample, Script};

const CALLS: &str = "BEGIN {
    if (of_time) print has_second ? parse_time(first, second) : parse_time(first)
    else print has_second ? parse_pairs(first, second) : parse_pairs(first)
}";

static SCRIPT: LazyLock<Script> = LazyLock::new(|| Script::new(|| Program::builder(Mode::Dunlin).script(CALLS)));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let sample = Sample::new(bytes);
    let [first, second] = [0, 1].map(|index| Data::Text(sample.piece(index).to_vec()));
    let runner = SCRIPT.runner(&sample).set("first", first).set("second", second);
    runner.set("of_time", sample.is_on(1)).set("has_second", sample.is_on(2)).run().ok();
});
