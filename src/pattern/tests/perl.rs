//! Perl's own dialect. Every value is what Perl 5.36 gives.

use super::*;

fn compiled(regex: &str, charset: Charset) -> Result<Matcher> {
    let pattern = Pattern::new(regex.as_bytes(), Modifiers::default().options(Charset::Bytes))?;
    Ok(Matcher::new(Arc::new(if charset == Charset::Utf8 { pattern.for_characters()? } else { pattern })))
}

/// Each match and its groups, where `-` is unset.
fn matches(regex: &str, text: &[u8], charset: Charset) -> String {
    let (mut matcher, mut groups, mut place) =
        (compiled(regex, charset).unwrap(), Groups::default(), Resume::default());
    let mut all = Vec::new();
    while let Some(found) = matcher.resume(text, place, Some(&mut groups)).unwrap() {
        let shown = |index| groups.get(index).map_or("-".into(), |span| String::from_utf8_lossy(&text[span]));
        all.push((0..groups.len()).map(shown).collect::<Vec<_>>().join(","));
        place = Resume::after(&found);
    }
    all.join(";")
}

#[test]
fn constructs() {
    for (regex, text, expected) in [
        (r"\w$", "a\nb\n", "b"),
        (r"(?m)^.?", "a\nb\n", "a;b"),
        (r"\w??", "ab", ";a;;b;"),
        (r"\G\d", "12x3", "1;2"),
        (r"(?:\G(?!^)|=),?\K\d", "1=2,3 4", "2;3"),
        (r"\((?:[^()]++|(?R))*\)", "((a)(b) (c(d))", "(a);(b);(c(d))"),
        (r"(<)?\w(?(1)>)", "<a> <b", "<a>,<;b,-"),
        (r"(?|(a)|(b))\1", "bbab", "bb,b"),
        (r#""[^"]*"(*SKIP)(*F)|\w+"#, r#"a "b c" d"#, "a;d"),
        (r"(a(*ACCEPT)b)c", "ax", "a,a"),
        (r"a+(*COMMIT)b", "aacab", ""),
        (r"(?<=(a|ba))c", "bac", "c,ba"),
        (r"(?<n>.)\g{-1}\k<n>", "abbb", "bbb,b"),
        (r"^(a\1?){3}$", "aaaaaa", "aaaaaa,aaa"),
        (r"^(a(b)?)+$", "aba", "aba,a,-"),
        (r"^(?:(a)b|ac)+", "abac", "abac,a"),
        (r"(a|){0,3}b", "ab", "ab,"),
        (r"(?xx) [a b]{ 1, 2 } (?#c) \R", "a ba\r\n", "ba\r\n"),
    ] {
        assert_eq!(matches(regex, text.as_bytes(), Charset::Bytes), expected, "{regex}");
    }
}

#[test]
fn rules_beyond_ascii() {
    for (regex, expected) in [(r"\w+", 2), (r"(?u)\w+", 1), (r"\w+|\p{Greek}", 1), (r"(?u)\b", 2), (r"(?iu)ASSB", 1)] {
        assert_eq!(matches(regex, b"a\xDFb", Charset::Bytes).split(';').count(), expected, "{regex}");
    }
    for (regex, text, expected) in [
        (r"\w+", "naïve ǅ", "naïve;ǅ"),
        (r"(?a)\w+", "naïve", "na;ve"),
        (r"(?i)stra\xDFe", "STRASSE ﬆraẞe", "STRASSE;ﬆraẞe"),
        (r"(?iaa)k", "\u{212A}K", "K"),
        (r"\X", "e\u{301}🇫🇷x", "e\u{301};🇫🇷;x"),
        (r"\p{Latin}+", "ab\u{301}c", "ab;c"),
    ] {
        assert_eq!(matches(regex, text.as_bytes(), Charset::Utf8), expected, "{regex}");
    }
}

#[test]
fn faults_and_refusals_are_told_apart() {
    for regex in ["a**", "(?<=a+)", r"\2(a)", "[b-a]", "[[:foo:]]", "(?(1)a|b|c)", r"\d{", "(?au)", "a)", r"\k<n>"] {
        assert!(!compiled(regex, Charset::Bytes).unwrap_err().is_unsupported(), "{regex}");
    }
    for regex in ["(?{1})", "(?l)", r"\b{wb}", r"\N{SPACE}", r"\p{nv=1}", r".\G", "(?R)a", "(?>(*PRUNE))"] {
        assert!(compiled(regex, Charset::Bytes).unwrap_err().is_unsupported(), "{regex}");
    }
}

#[test]
fn ambiguous_loops_end_soon() {
    let text = [b"a".repeat(3000), b"!\nb".to_vec()].concat();
    for regex in ["^(a+)+$", "(a|aa)*c$", r"^(?:(?!b)\w+\s?)*$", "^(?:(a)|(a*))*$"] {
        assert_eq!(matches(regex, &text, Charset::Bytes), "", "{regex}");
    }
}
