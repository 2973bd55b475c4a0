//! Regexes and texts that are large, deep, or slow for a plain backtracker.

use super::*;
use crate::limits::MAX_REGEX_NESTING;

fn count(regex: &str, options: Options, text: &str) -> Result<usize> {
    matcher(regex, options).replace(text.as_bytes(), &Template::default(), everywhere(options), &[], &mut Vec::new())
}

#[test]
fn huge_and_deep_regexes_are_refused() {
    for regex in [
        "(((a{1000}){1000}){1000})".to_owned(),
        "a{99999}".to_owned(),
        "(".repeat(9999),
        format!("a{}", "*".repeat(9999)),
    ] {
        assert_eq!(Pattern::new(regex.as_bytes(), AWK).unwrap_err().kind(), ErrorKind::Limit);
    }
}

#[test]
fn the_deepest_regexes_fit_the_stack() {
    let nested = "(x|a".repeat(MAX_REGEX_NESTING) + &"*)*".repeat(MAX_REGEX_NESTING);
    let forking = (1..1000).map(|len| "a".repeat(len) + "|").collect::<String>() + "b";
    assert_eq!([nested, forking].map(|regex| count(&regex, AWK, "aaa").unwrap()), [1, 1]);
}

#[test]
fn regular_patterns_never_give_up() {
    let text = "a".repeat(50_000);
    for (regex, matches) in [("^(a|aa)*b$", 0), ("(a*)*c", 0), ("(a+)+[^a]|a$", 1), ("a*a*a*a*(b|cd)", 0)] {
        assert_eq!([AWK, DUNLIN].map(|options| count(regex, options, &text).unwrap()), [matches; 2], "{regex}");
    }
}

#[test]
fn backtracking_is_limited_only_when_it_runs_away() {
    assert_eq!(count(r"^(?:\w|\s)*(?=!)", DUNLIN, &("some words ".repeat(50_000) + "!")).unwrap(), 1);

    let mut runaway = search::Backtracker::new(&Pattern::new(br"^(a+)+\1(?=b)", DUNLIN).unwrap());
    runaway.refuel(100_000);
    assert_eq!(runaway.search(&[b'a'; 60], 0, search::Want::Any, &mut search::Cursor::default()), None);
    assert!(runaway.fuel() < 0);
}

#[test]
fn many_keys_keep_their_order_of_preference() {
    let keys = (0..3000).map(|number| format!("é{number}")).collect::<Vec<_>>().join("|");
    for ignore_case in [false, true] {
        assert_eq!(marked(keys.as_bytes(), Options { ignore_case, ..AWK }, "é29999".as_bytes()), "<é2999>9".as_bytes());
        assert_eq!(
            marked(keys.as_bytes(), Options { ignore_case, ..DUNLIN }, "é2999".as_bytes()),
            "<é2>999".as_bytes()
        );
    }
}

#[test]
fn a_long_literal_that_almost_matches_everywhere_is_found() {
    let (literal, run) = ("a".repeat(100_000) + "b", "a".repeat(1_000_000));
    for (regex, text, expected) in [
        (literal.clone(), run.clone(), run.clone()),
        (literal.clone() + "c*", run.clone(), run.clone()),
        (literal.clone(), format!("{run}{literal}c"), format!("{run}<{literal}>c")),
    ] {
        assert!(marked(regex.as_bytes(), AWK, text.as_bytes()) == expected.as_bytes());
    }
}
