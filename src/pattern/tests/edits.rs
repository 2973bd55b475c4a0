//! Groups, replacement texts and `tr`.

use super::*;

fn edited(matcher: &mut Matcher, text: &str, template: &Template) -> String {
    let edit = everywhere(matcher.pattern().options());
    String::from_utf8(replaced(matcher, text.as_bytes(), template, edit)).unwrap()
}

#[test]
fn a_failed_match_keeps_the_groups() {
    let mut matcher = matcher(r"(?<key>\w+)(:)?=(?<=.=)", DUNLIN);
    let mut groups = Groups::default();
    assert!(matcher.captures_at(b"a=bc=", 2, &mut groups).unwrap());
    assert!(!matcher.captures_at(b"none", 0, &mut groups).unwrap());
    assert_eq!([0, 1, 2, 3].map(|index| groups.get(index)), [Some(2..5), Some(2..4), None, None]);
    assert_eq!((groups.len(), matcher.pattern().group_index("key")), (3, Some(1)));
}

#[test]
fn groups_follow_each_dialect() {
    let cases =
        [(DUNLIN, "(a*)*(b)?", "[|b]cd"), (EXTENDED, "(a*)*(b)", "[a|b]cd"), (EXTENDED, "(a|ab)(c|bcd)?", "[a|bcd]")];
    for (options, regex, expected) in cases {
        let template = Template::gensub(br"[\1|\2]");
        let first = Edit { global: false, ..everywhere(options) };
        assert_eq!(replaced(&mut matcher(regex, options), b"abcd", &template, first), expected.as_bytes(), "{regex}");
    }
}

#[test]
fn awk_texts_have_their_own_backslash_rules() {
    // The text, and what gawk's `sub`, POSIX's `sub` and `gensub` make of it.
    let cases = [
        (r"&\&", ["x&", "x&", "x&"]),
        (r"\\&", [r"\x", r"\x", r"\x"]),
        (r"\\\&", [r"\&", r"\&", r"\&"]),
        (r"\\q", [r"\\q", r"\q", r"\q"]),
        (r"\\\\q", [r"\\q", r"\\q", r"\\q"]),
        (r"\q\1\2\", [r"\q\1\2\", r"\q\1\2\", r"qx\"]),
    ];
    for (text, expected) in cases {
        let sub = |standard| Template::awk_sub(text.as_bytes(), standard);
        let templates = [sub(Standard::Gnu), sub(Standard::Posix), Template::gensub(text.as_bytes())];
        assert_eq!(templates.map(|template| edited(&mut matcher("(x)", AWK), "x", &template)), expected, "{text}");
    }
}

#[test]
fn sed_and_perl_texts_change_case_and_insert_groups() {
    let cases = [
        (EXTENDED, r"\2\n\1\&\x26\0", "[cD\néb&&éb cD]"),
        (EXTENDED, r"\U\1\E\1\L\u\2", "[ÉBébCd]"),
        (EXTENDED, r"\u\3\1\u\L\2", "[Ébcd]"),
        (DUNLIN, r"$2&${1}0\1\$1$&$", "[cD&éb0éb$1éb cD$]"),
        (DUNLIN, r"\u\L$2\E\t\x{e9}\101$'$`", "[Cd\téA][]"),
        (DUNLIN, "${other}$9", "[$1&]"),
    ];
    for (options, text, expected) in cases {
        let mut matcher = matcher(r"(\w+) (\w+)(x?)", options);
        let parse = if options == DUNLIN { Template::perl } else { Template::sed };
        let template = parse(text.as_bytes(), Some(matcher.pattern()), Charset::Utf8).unwrap();
        assert_eq!(edited(&mut matcher, "[éb cD]", &template), expected, "{text}");
    }
}

#[test]
fn texts_are_checked_against_the_groups() {
    let pattern = Pattern::new(b"(?<year>.)", DUNLIN).unwrap();
    let template = Template::perl(b"${year}${month}", Some(&pattern), Charset::Utf8).unwrap();
    assert_eq!((template.variables(), template.highest_group()), (&["month".to_owned()][..], 1));
    assert!(Template::sed(br"\2", Some(&pattern), Charset::Utf8).unwrap_err().message().contains("no such group"));
}

#[test]
fn an_edit_picks_its_matches() {
    let cases = [(1, false, "-,b,c"), (2, false, "a,-,c"), (2, true, "a,-,-"), (4, true, "a,b,c")];
    for (first, global, expected) in cases {
        for regex in ["[a-c]", "a|b|c", "[a-c]*"] {
            let edit = Edit { first, global, empty: EmptyRule::Posix };
            assert_eq!(
                replaced(&mut matcher(regex, AWK), b"a,b,c", &Template::gensub(b"-"), edit),
                expected.as_bytes()
            );
        }
    }
}

#[test]
fn tr_follows_perl() {
    let cases = [
        ("a-c", "A-C", "", "abé d", "ABé d", 2),
        ("a-ca", "xy", "", "abc", "xyy", 3),
        ("a-c", "x", "d", "abcd", "xd", 3),
        ("a-z", "", "s", "aabb  a", "ab  a", 5),
        ("ab", "x", "ds", "aba", "x", 3),
        ("a-z", "_", "cs", "a é!b", "a_b", 3),
        ("0-9", "", "cd", "1é2x", "12", 2),
        ("éa", "eä", "", "éaè", "eäè", 2),
        (r"\n\-z-", "1-4", "", "\n-z", "123", 3),
    ];
    for (from, to, flags, text, expected, count) in cases {
        let [complement, delete, squeeze] = ['c', 'd', 's'].map(|flag| flags.contains(flag));
        let flags = TranslitFlags { complement, delete, squeeze };
        let translit = Translit::perl(from.as_bytes(), to.as_bytes(), flags, Charset::Utf8).unwrap();
        let mut out = Vec::new();
        assert_eq!((translit.apply(text.as_bytes(), &mut out), &out[..]), (count, expected.as_bytes()), "{from}");
        assert!(!translit.counts_only());
    }
    assert!(Translit::perl(b"a-z", b"", TranslitFlags::default(), Charset::Utf8).unwrap().counts_only());
    assert!(Translit::perl(b"z-a", b"", TranslitFlags::default(), Charset::Utf8).is_err());
}

#[test]
fn y_counts_characters() {
    let mut out = Vec::new();
    Translit::sed("é-a".as_bytes(), b"e+\xFE", Charset::Utf8).unwrap().apply(b"\xC3\xA9-a\xFF", &mut out);
    assert_eq!(out, b"e+\xFE\xFF");
    assert!(Translit::sed("é".as_bytes(), b"e", Charset::Bytes).is_err());
}
