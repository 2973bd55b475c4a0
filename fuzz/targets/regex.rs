//! A regex and a text, in each dialect. The ways to search must agree on the matches.

#![no_main]

use std::sync::LazyLock;

use dunlin::{Data, Mode, Program};
use dunlin_fuzz::{Sample, Script, limited};

const AWK_TEXT: &str = r#"BEGIN {
    start = match(text, re); size = RLENGTH
    agree = (text ~ re) == (start > 0) && match(text, re, groups) == start && RLENGTH == size
    # Asking for a group that is not there changes only the way to search.
    if (split(re, parts, "(") < 9 && gensub(re, "<&>", "g", text) != gensub(re, "<\\9&>", "g", text)) agree = 0
    split(text, parts, re); patsplit(text, parts, re); RS = re
} { n++ }"#;
const PERL_TEXT: &str = "BEGIN { agree = (length(matches(text, re)) > 0) == (text ~ re); fields(text, re) }";

static AWK: LazyLock<Script> = LazyLock::new(|| Script::new(|| Program::builder(Mode::Awk).script(AWK_TEXT)));
static PERL: LazyLock<Script> = LazyLock::new(|| Script::new(|| Program::builder(Mode::Dunlin).script(PERL_TEXT)));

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
    let script = if sample.is_on(2) { &PERL } else { &AWK };
    let runner = script.runner(&sample).set("IGNORECASE", sample.is_on(3)).input(text);
    if let Ok(outcome) = runner.set("re", Data::Text(regex.into())).set("text", Data::Text(text.into())).run() {
        assert!(outcome.get::<bool>("agree").unwrap());
    }
});
