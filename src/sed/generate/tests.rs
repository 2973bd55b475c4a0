//! The bytecode of small scripts.

use super::compile;
use crate::compile::Variant;
use crate::options::{CompileOptions, Mode};
use crate::sed::parse;
use crate::source::Sources;

fn cycle_of(text: &str) -> String {
    let options = CompileOptions { mode: Mode::Sed, auto_print: true, ..CompileOptions::default() };
    let mut sources = Sources::default();
    sources.add("script", text);
    compile(&parse(&sources, &options).unwrap(), &options, Variant::Plain).first_part()
}

#[test]
fn a_script_pays_only_for_what_it_uses() {
    for (script, expected) in [
        ("s/a/b/", "SubstituteRecord r2, /a/; Echo; NextWanted /a/, AsRead, -> 0"),
        ("/a/d", "JumpRecordMatch /a/, false, -> 2; Jump -> 3; Echo; NextWanted /a/, AsRead, -> 0"),
        ("#n\n/a/p", "JumpRecordMatch /a/, false, -> 2; Sed write, -> 2; NextWanted /a/, Nothing, -> 0"),
        ("#n\n/a/!p", "JumpRecordMatch /a/, true, -> 2; Sed write, -> 2; NextWanted /a/, AsRead, -> 0"),
        ("h", "Copy r1, RT; Record r0; Echo; NextRecord -> 0"),
    ] {
        assert_eq!(cycle_of(script), expected, "{script}");
    }
}

#[test]
fn the_empty_regex_after_an_address_is_known_before_the_run() {
    assert_eq!(cycle_of("/a/s//b/"), cycle_of("/a/s/a/b/"));
}

#[test]
fn a_loop_tests_a_flag_that_each_cycle_clears() {
    assert_eq!(
        cycle_of(":a;s/x//;ta"),
        "Copy r0, 0; SubstituteRecord r3, /x/; JumpTrue r3, false, -> 4; Copy r0, 1; \
         JumpTrue r0, false, -> 7; Copy r0, 0; Jump -> 1; Echo; NextWanted /x/, AsRead, -> 0"
    );
}
