//! CSV or TSV, in any encoding or compression. Cells that are written and read again must stay the same.

#![no_main]

use dunlin::{Data, Format, Mode};
use dunlin_fuzz::{Sample, limited};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (sample, input) = (Sample::new(bytes), bytes.get(1..).unwrap_or_default());
    let format = if sample.is_on(1) { Format::Tsv } else { Format::Csv };
    let builder = sample.builder(Mode::Dunlin).script("NF { push(rows, $[1..NF]); print }");
    let program = builder.header(sample.is_on(2)).compile().unwrap();
    let runner = || limited(&program).input_format(format).output_format(format);
    let Ok(first) = runner().input(input).run() else { return };
    if !sample.is_on(2) {
        let second = runner().raw_input().max_memory(1 << 30).input(first.output()).run().unwrap();
        assert_eq!(first.get::<Data>("rows").unwrap(), second.get::<Data>("rows").unwrap());
    }
});
