//! Each form of each scan against the standard library.

use proptest::prelude::*;

use super::{Offsets, Padded, RowStyle, Scanner};
use crate::io::separator::{Progress, Separator, Supply};
use crate::io::split::Splitter;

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
        check(Scanner::PORTABLE, &text, &padding, wanted);
    }

    #[test]
    fn a_row_in_one_pass_is_the_row_in_two(cells in prop::collection::vec("[a-c]{0,9}|\"([a,\n]|\"\"){0,20}\"", 1..16), rest in "[a\",\r\n]{0,4}\n") {
        let (text, style) = (cells.join(",") + "," + &rest, RowStyle { delimiter: b',', has_quotes: true, strips_cr: true });
        let (padded, separator) = (text.as_bytes(), Separator::Csv { delimiter: b',', is_strict: false });
        for scanner in [Scanner::default(), Scanner::PORTABLE] {
            let (mut found, mut expected) = (Offsets::default(), Offsets::default());
            let Some((end, next)) = scanner.split_row(Padded { padded, len: padded.len() }, style, &mut found) else {
                prop_assert!(rest.contains('"'));
                continue;
            };
            let extent = separator.find(padded, &mut 0, &mut Progress::default(), Supply::Ended).unwrap().unwrap();
            Splitter::Csv(b',').split(scanner, Padded { padded, len: end }, usize::MAX, &mut expected).unwrap();
            prop_assert_eq!((end, next, found.as_slice()), (extent.end, extent.next, expected.as_slice()));
        }
    }
}
