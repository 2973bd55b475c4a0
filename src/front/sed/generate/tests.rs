//! The bytecode of small scripts.

use crate::analysis::testing::{assert_all, compile};

#[test]
fn a_script_pays_only_for_what_it_uses() {
    assert_all(
        &[
            ("sed /a/d", "JumpRecordMatch /a/, false, -> 2; Jump -> 3; WriteLine; NextRecord -> 0"),
            ("sed #n\n/a/p", "JumpRecordMatch /a/, false, -> 2; WriteLine; NextRecord -> 0"),
            ("sed h", "Copy r1, RT; Record r0; WriteLine; NextRecord -> 0"),
            (
                "sed :a;s/x//;ta",
                "Copy r1, 0; SubstituteRecord r3, /x/; JumpTrue r3, false, -> 4; Copy r1, 1; \
                 JumpTrue r1, false, -> 7; Copy r1, 0; Jump -> 1; WriteLine; NextRecord -> 0",
            ),
        ],
        |program| program.first_part(),
    );
}

#[test]
fn the_empty_regex_after_an_address_is_known_before_the_run() {
    assert_eq!(compile("sed /a/s//b/").first_part(), compile("sed /a/s/a/b/").first_part());
}
