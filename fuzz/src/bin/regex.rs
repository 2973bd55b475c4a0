//! A regex and a text, in each dialect. The ways to search must agree on whether there is a match.

#![no_main]

use dunlin::{Data, Mode};
use dunlin_fuzz::{Sample, limited};

const AWK: &str = r#"BEGIN {
    agree = (text ~ re) == (match(text, re) > 0) && (text ~ re) == (match(text, re, groups) > 0)
    split(text, parts, re); patsplit(text, parts, re); gensub(re, "<\\1&>", "g", text); RS = re
} { n++ }"#;
const PERL: &str = r#"BEGIN { found = length(matches(text, re)) > 0; agree = found == (text ~ re); fields(text, re) }"#;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let sample = Sample::new(bytes);
    let (regex, text) = (sample.piece(0), sample.piece(1));
    if sample.is_on(1) {
        let flags: &[u8] = if sample.is_on(3) { b"gIM" } else { b"g" };
        let builder = sample.builder(Mode::Sed).extended_regex(sample.is_on(2));
        if let Ok(program) = builder.script([b"s\x01", regex, b"\x01<&>\x01", flags].concat()).compile() {
            limited(&program).input(text).run().ok();
        }
        return;
    }
    let (mode, script) = if sample.is_on(2) { (Mode::Dunlin, PERL) } else { (Mode::Awk, AWK) };
    let program = sample.builder(mode).script(script).compile().unwrap();
    let runner = limited(&program).set("IGNORECASE", sample.is_on(3)).input(text);
    if let Ok(outcome) = runner.set("re", Data::Text(regex.into())).set("text", Data::Text(text.into())).run() {
        assert!(outcome.get::<bool>("agree").unwrap());
    }
});
