//! Totals for `--merge`: made up after a true first line, or written by `--partial` and then equal to a plain run.

#![no_main]

use std::sync::LazyLock;

use dunlin::Program;
use dunlin_fuzz::{Sample, limited};

const SCRIPT: &str = r#"
    { n++; by[$1][$2]++; push(seen[$1], [$2, { "k": $3 }]); text = text $1; most = max(most, NF); final = $2 }
    END { print NR, n, by, seen, text, most, final }"#;

static PROGRAM: LazyLock<Program> = LazyLock::new(|| Program::new(SCRIPT).unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let sample = Sample::new(bytes);
    let (text, runner) = (sample.piece(0), || limited(&PROGRAM).raw_input());
    if sample.is_on(0) {
        let Ok(plain) = runner().input(text).run() else { return };
        let totals = PROGRAM.runner().raw_input().input(text).partial().run().unwrap();
        assert_eq!(PROGRAM.runner().input(totals.output()).merge().run().unwrap().output(), plain.output());
    } else {
        let totals = runner().partial().run().unwrap();
        let first_line = totals.output().split_inclusive(|&byte| byte == b'\n').next().unwrap();
        runner().input(&[first_line, text].concat()[..]).merge().run().ok();
    }
});
