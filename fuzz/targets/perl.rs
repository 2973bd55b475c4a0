//! A Perl program, which is compiled and not run.

#![no_main]

use dunlin::Mode;
use dunlin_fuzz::Sample;

const FLAGS: [&str; 4] = ["", "-n", "-lap", "-Mutf8 -M5.036"];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let sample = Sample::new(bytes);
    let flags = FLAGS[usize::from(sample.is_on(1)) + 2 * usize::from(sample.is_on(2))].parse().unwrap();
    let script = sample.piece(0);
    if let Err(error) = sample.builder(Mode::Perl).perl_flags(flags).script(script).compile() {
        let has_flags = script.windows(2).any(|start| start == b"#!");
        assert!(has_flags || error.location().is_some(), "{error}");
        error.to_string();
    }
});
