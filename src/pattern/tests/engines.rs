//! Seeded property tests that hold each shortcut to the answers of a more general engine.

use std::ops::Range;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use super::*;
use crate::pattern::search::{Automata, Backtracker, Cursor, Want};

const ATOMS: &[&str] = &["a", "a", "b", "ab", "é", " ", ".", "[ab]", "[^a]", r"\w", r"\W", r"\d", "[bé]"];
const ANCHORS: &[&str] = &["^", "$", r"\b", r"\B", r"\<", r"\>"];
const AROUNDS: &[&str] = &["", "", r"\b", r"\<", r"\>", "(?<=a)", r"(?<!\w)", "(?=[bé])", "(?!a)"];
const REPEATS: &[&str] = &["", "", "", "*", "+", "?", "{2}", "{3}", "{1,3}", "{2,}", "*?", "+?", "??"];
const LETTERS: &[&[u8]] = &[b"a", b"a", b"a", b"b", b"b", b" ", b"A", b"1", b"\n", "é".as_bytes(), "€".as_bytes()];

fn repeated(atom: impl Strategy<Value = String>) -> impl Strategy<Value = String> {
    (atom, select(REPEATS)).prop_map(|(atom, repeat)| atom + repeat)
}

fn repeated_atom() -> impl Strategy<Value = String> {
    repeated(select(ATOMS).prop_map(String::from))
}

fn regular_regex() -> impl Strategy<Value = String> {
    let keywords = "[abé]{1,3}(\\|[abéA]{0,3}){8}".prop_map(|words| format!("({words})"));
    let leaf = prop_oneof![12 => repeated_atom(), 2 => select(ANCHORS).prop_map(String::from), 1 => keywords];
    leaf.prop_recursive(3, 10, 3, |inner| {
        let group = vec(inner.clone(), 1..4).prop_map(|branches| format!("({})", branches.join("|")));
        prop_oneof![2 => vec(inner, 2..5).prop_map(|items| items.concat()), 1 => repeated(group)]
    })
}

/// A short row of atoms, perhaps with an assertion on each side.
fn simple_regex() -> impl Strategy<Value = String> {
    (select(AROUNDS), vec(repeated_atom(), 1..4), select(AROUNDS))
        .prop_map(|(before, atoms, after)| [before, &atoms.concat(), after].concat())
}

/// A few atoms and choices of words, tied to an edge or two.
fn edge_regex() -> impl Strategy<Value = String> {
    let item = prop_oneof![3 => repeated_atom(), 2 => r"\([abé]{0,2}(\|[ab1 ]{1,3}){1,3}\)\??"];
    (select(&[("^", ""), ("", "$"), ("^", "$"), ("", r"\z"), ("", "")][..]), vec(item, 0..3))
        .prop_map(|((start, end), items)| [start, &items.concat(), end].concat())
}

/// Texts of up to a few SIMD blocks, half of them ASCII.
fn text() -> impl Strategy<Value = Vec<u8>> {
    let from = |letters: &'static [&[u8]]| vec((select(letters), select(&[1, 1, 1, 1, 1, 2, 3, 9][..])), 0..60);
    prop_oneof![from(&LETTERS[..9]), from(LETTERS)]
        .prop_map(|runs| runs.into_iter().flat_map(|(letter, count)| letter.repeat(count)).collect())
}

fn options() -> impl Strategy<Value = Options> {
    any::<[bool; 3]>().prop_map(|[longest, ignore_case, is_utf8]| {
        let charset = if is_utf8 { Charset::Utf8 } else { Charset::Bytes };
        Options { longest, ignore_case, charset, ..DUNLIN }
    })
}

fn all_matches(matcher: &mut Matcher, text: &[u8]) -> Vec<Range<usize>> {
    let mut matches = Vec::new();
    let visit = |found| {
        matches.push(found);
        true
    };
    matcher.for_each(text, EmptyRule::Posix, visit).unwrap();
    matches
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_backtracker_agrees_with_the_automata(regex in regular_regex(), options in options(), text in text()) {
        let pattern = Pattern::new(regex.as_bytes(), options).unwrap();
        let (mut backtracker, mut automata) = (Backtracker::new(&pattern), Automata::new(&pattern, None).unwrap());
        let slot_count = 2 * (pattern.group_count() + 1);
        for from in (0..4).map(|step| options.charset.char_offset(&text, step * 7)) {
            backtracker.refuel(100_000);
            let found = backtracker.search(&text, from, Want::Groups, &mut Cursor::default());
            if backtracker.fuel() >= 0 && !pattern.tree.any(&Node::is_empty_loop) {
                prop_assert_eq!(&found, &automata.search(&pattern, &text, from, Want::Span).unwrap());
                prop_assert_eq!(&found, &automata.search(&pattern, &text, from, Want::Groups).unwrap());
                prop_assert!(found.is_none() || backtracker.slots()[..slot_count] == *automata.slots());
            }
        }
    }

    #[test]
    fn scanning_agrees_with_trying_every_start(regex in simple_regex(), options in options(), text in text()) {
        // A branch that can be empty leaves nothing to scan for, and this one never matches.
        let expected = all_matches(&mut matcher(format!(r"{regex}|\b\B"), options), &text);
        let mut matcher = matcher(&regex, options);
        prop_assert_eq!(&all_matches(&mut matcher, &text), &expected);
        prop_assert_eq!(matcher.is_match(&text).unwrap(), !expected.is_empty());

        let (mut scan, mut groups) = (Scan::new(EmptyRule::Posix), Groups::default());
        let steps = std::iter::from_fn(|| scan.next(&mut matcher, &text, &mut groups).unwrap().then(|| groups.get(0))?);
        prop_assert_eq!(steps.collect::<Vec<_>>(), expected);
    }

    #[test]
    fn a_glance_at_the_edges_agrees_with_the_backtracker(
        regex in edge_regex(),
        options in options(),
        is_perl: bool,
        texts in vec("[aab1 Aé\n]{0,7}", 30),
    ) {
        let options = if is_perl { Modifiers::default().options(options.charset) } else { options };
        let mut matcher = matcher(&regex, options);
        let mut backtracker = Backtracker::new(matcher.pattern());
        for text in &texts {
            for from in (0..=text.len()).filter(|&from| text.is_char_boundary(from)) {
                backtracker.refuel(100_000);
                let expected = backtracker.search(text.as_bytes(), from, Want::Span, &mut Cursor::default());
                prop_assert_eq!(matcher.find_at(text.as_bytes(), from).unwrap(), expected, "{:?} {}", text, from);
            }
        }
    }

    #[test]
    fn the_filter_of_a_word_list_skips_no_match(
        words in vec("[abAé€]{3,9}", 4..40),
        edge in select(&["", r"\b"][..]),
        options in options(),
        text in text(),
    ) {
        let text = [&text[..], words[0].to_uppercase().as_bytes(), b" ", words[1].as_bytes()].concat();
        let regex = format!("{edge}({}){edge}", words.join("|"));
        let expected = all_matches(&mut matcher(format!(r"{regex}|\b\B"), options), &text);
        prop_assert_eq!(all_matches(&mut matcher(&regex, options), &text), expected);
    }

    #[test]
    fn the_line_filter_skips_no_match(regexes in vec(simple_regex(), 1..9), options in options(), text in text()) {
        let mut matchers: Vec<_> = regexes.iter().map(|regex| matcher(format!("{regex}A1"), options)).collect();
        let needles: Vec<_> = matchers.iter().map(|matcher| Needle::Regex(Arc::clone(matcher.pattern()))).collect();
        let block = [&b"no such letters\n".repeat(text.len() * 4)[..], &text, b"\nabA1\n"].concat();
        let skipped = LineFilter::new(&needles).map_or(0, |mut filter| filter.find(&block).unwrap_or(block.len()));
        let whole_lines = block[..skipped].iter().rposition(|&byte| byte == b'\n').unwrap_or(0);
        for part in block[..whole_lines].split(|byte| b"\n ".contains(byte)).rev().take(100) {
            prop_assert!(matchers.iter_mut().all(|matcher| !matcher.is_match(part).unwrap()));
        }
    }
}

#[test]
fn the_line_filter_stops_at_the_first_line_of_interest() {
    let regex = |source| Needle::Regex(Arc::clone(matcher(source, DUNLIN).pattern()));
    let block = "GET /a 200 5\n".repeat(1000) + "POST /cart 503 7\n";
    for needles in [vec![regex(r"^\w+ .* 50\d ")], vec![regex("absent"), Needle::Text(b"cart".to_vec())]] {
        let mut filter = LineFilter::new(&needles).unwrap();
        assert!(filter.find(block.as_bytes()).unwrap() >= 13_000);
        assert_eq!(filter.find(&block.as_bytes()[..13_000]), None);
    }
    assert!(LineFilter::new(&[regex("POST"), regex("x*")]).is_none());
    assert!(LineFilter::new(&[Needle::Text(Vec::new())]).is_none());
}
