//! Each form of each scan against the standard library.

use proptest::prelude::*;

use super::{Offsets, Padded, Scanner};

const PORTABLE: Scanner = Scanner {
    #[cfg(target_arch = "x86_64")]
    avx2: None,
};

fn check(scanner: Scanner, text: &str, padding: &str, wanted: usize) {
    let (padded, mut out) = (format!("{text}{padding}"), Offsets::default());
    let padded = Padded { padded: padded.as_bytes(), len: text.len() };
    scanner.find_all(padded, 0, b',', &mut out);
    assert_eq!(out.as_slice(), text.match_indices(',').map(|(at, _)| at).collect::<Vec<_>>());
    assert_eq!(scanner.count(padded, 0, b','), text.matches(',').count());

    let check_pieces = |is_complete: bool, out: &Offsets, expected: Vec<&str>| {
        let found: Vec<_> = out.ranges().map(|range| &text[range]).collect();
        let is_right =
            if is_complete { found == expected } else { found.len() >= wanted && expected.starts_with(&found) };
        assert!(is_right, "{found:?} for {expected:?}");
    };
    let is_complete = scanner.split_at_blanks(padded, wanted, &mut out);
    check_pieces(is_complete, &out, text.split_whitespace().collect());
    let is_complete = scanner.split_at_bytes(padded, *b",\n", wanted, &mut out);
    check_pieces(is_complete, &out, text.split([',', '\n']).collect());
}

proptest! {
    #[test]
    fn every_scanner_agrees(text in "[ab, \t\n]{0,200}", padding in "[a, ]{0,70}", wanted in 1..90usize) {
        check(Scanner::default(), &text, &padding, wanted);
        check(PORTABLE, &text, &padding, wanted);
    }
}
