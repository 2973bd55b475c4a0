//! CSV or TSV, in any encoding or compression. Cells that are written and read again must stay the same.

#![no_main]

use std::sync::LazyLock;

use dunlin::{Builder, Data, Format, Mode, Program};
use dunlin_fuzz::{Sample, Script};

static PLAIN: LazyLock<Script> = LazyLock::new(|| Script::new(copier));
static WITH_HEADER: LazyLock<Script> = LazyLock::new(|| Script::new(|| copier().header(true)));

fn copier() -> Builder {
    Program::builder(Mode::Dunlin).script("NF { push(rows, $[1..NF]); print }")
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (sample, input) = (Sample::new(bytes), bytes.get(1..).unwrap_or_default());
    let format = if sample.is_on(1) { Format::Tsv } else { Format::Csv };
    let runner = |script: &'static Script| script.runner(&sample).input_format(format).output_format(format);
    let Ok(first) = runner(if sample.is_on(2) { &WITH_HEADER } else { &PLAIN }).input(input).run() else { return };
    let second = runner(&PLAIN).raw_input().max_memory(1 << 30).input(first.output()).run().unwrap();
    assert_eq!(first.get::<Data>("rows").unwrap(), second.get::<Data>("rows").unwrap());
});
