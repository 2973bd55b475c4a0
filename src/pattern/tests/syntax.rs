//! What each dialect's regexes match. Each case is a regex and a text with its matches marked.

use super::*;

#[track_caller]
fn check(options: Options, cases: &[(&str, &str)]) {
    for (regex, expected) in cases {
        let found = marked(regex.as_bytes(), options, expected.replace(['<', '>'], "").as_bytes());
        assert_eq!(String::from_utf8_lossy(&found), *expected, "/{regex}/ in {:?}", options.dialect);
    }
}

#[test]
fn awk_regexes_mean_the_same_with_perls_additions() {
    let cases = [
        ("a|ab|abc", "<abc>d<ab>"),
        ("(a|ab)(c|bcd)?", "<abcd>"),
        ("x*", "<>a<xx>é<>"),
        ("*a|+b", "<*a> <+b>"),
        ("^*a", "<*a>"),
        ("a**b", "<aab>"),
        ("a()(b|)", "<ab><a>"),
        ("a)", "<a)>"),
        ("{1}a|b{|c{x}", "<{1}a><b{><c{x}>"),
        ("a{,2}b", "a<aab>"),
        ("[]a]", "<]><a>b"),
        (r"[a\]\-c]", r"<]><->b\"),
        ("[[.a.]-c[=e=][:digit:]]", "<b>d<e><7>"),
        ("[[:alpha:]]+", "<aé>²<b>"),
        ("[^[:alpha:]]", "é<€>"),
        ("[à-ü]", "a<é>"),
        ("a.b", "<a\nb><aéb>"),
        ("^a|a$", "<a>\na\n<a>"),
        (r#"\/\"\t\101\x42"#, "</\"\tAB>"),
        (r"a\52", "<aa>*<>"),
        (r"\303\251+", "<éé>"),
        (r"\ya\y|\<b|c\>", "<a> aa éa <b>b c<c>"),
        (r"\Ba", "aé<a>"),
        (r"\`a|\w\'", "<a>a<é>"),
        (r"\S\s\W", "<a €>"),
        (r"\H\e\Z", "<HeZ>"),
    ];
    check(AWK, &cases);
    check(Options { longest: true, ..DUNLIN }, &cases);
}

#[test]
fn awk_has_none_of_perls_additions() {
    check(AWK, &[(r"\d[\s]", "1 <ds>"), (r"a\b\1", "<a\x08\x01>"), ("a+?b", "<b>"), ("(?a)", "<?a>")]);
    check(Options { standard: Standard::Traditional, ..AWK }, &[(r"\w\y", "a<wy>"), (r"a\52", "a<a*>")]);
    check(Options { standard: Standard::Posix, ..AWK }, &[(r"\x41\s", "A <x41s>")]);
}

#[test]
fn sed_operators_depend_on_their_place() {
    let cases = [
        (r"*a\|\(*b\)", "<*a><*b>"),
        (r"^*a\+b\?", "<*aab>"),
        ("a^b$c", "<a^b$c>"),
        (r"\(^a\)\|b$", "<a>ab<b>"),
        ("(a|b+){1}", "<(a|b+){1}>"),
        (r"a\{2\}", "<aa>a"),
        (r"\(a*\)b\1", "a<aba>"),
        (r"\(a\|ab\)\1*", "<abab>"),
        (r"[\n\t]\d065\o102\x43\cA", "<\tABC\x01>"),
        (r"[\]]", r"<\]>"),
        (r"\ba\y", "<ay> bay"),
    ];
    check(BASIC, &cases);
    check(EXTENDED, &[(r"(a|b)\1\+", "ab+<bb+>"), ("a||b", "<a><b>")]);
    check(
        Options { standard: Standard::Posix, posixly_correct: true, ..BASIC },
        &[(r"a\+\|\w\)", "<a+|w)>"), (r"[\t]", "<t>\t")],
    );
    check(Options { multi_line: true, ..BASIC }, &[("^.*$", "<a>\n<b>\n<>"), ("a[^x]b", "a\nb")]);
    check(Options { multi_line: true, line_end: 0, ..BASIC }, &[("^.", "<a>\nb\0<c>")]);
}

#[test]
fn perl_adds_its_own_syntax() {
    let cases = [
        ("a|ab", "<a>b"),
        ("x*", "<>a<xx><>b<>"),
        ("a??", "<><a><>b<>"),
        (r"\d+\h[\w-]+[^\s\d]", "<12 a-é!>"),
        ("'.*?'", "<'é'> <'b'>"),
        ("a++a|(?>b|bc)d", "aaa bcd <bd>"),
        ("(?<=[AG])T(?!C)", "TA<T>GTCG<T>"),
        ("(?<=é|bc)d(?=e+f)", "é<d>eef cdef bc<d>ef"),
        ("(?<!ab)c(?!de)", "<c> abc cde"),
        (r"(?<=\d)(?=(\d{3})+\b)", "1<>234<>567"),
        (r"\b(\w+) \1\b", "<to to> a an"),
        (r"(?<q>['x]).\k<q>\g{-1}", "<'a''>"),
        (r"(?i)(é)\1", "<Éé>"),
        (r"a\Kb", "a<b>b"),
        (r"\Q.*\E+", "a<.**>"),
        (r"\Aa|a\z", "<a>a\na\n"),
        ("a(?i)b|c", "<aB>AB<C>"),
        ("(?i:a)b(?#note)", "<Ab>AB"),
        ("(?x) a + \\  [ ] # note\n \\n", "<aa  \n>"),
        ("(?m)^", "<>a\n<>b\n"),
        ("(?m)^.+$", "<a>\n<b>\n"),
        ("(?ms)a.b", "<a\nb>"),
        (r"\x{e9}\p{Greek}[\P{L}]", "<éλ1>"),
    ];
    check(DUNLIN, &cases);
    check(Options { longest: true, ..DUNLIN }, &[("(?:a|ab)(?!x)", "<a>b"), (r"\d|\d\d", "<12>")]);
}

#[test]
fn case_follows_the_charset() {
    let caseless = Options { ignore_case: true, ..AWK };
    check(caseless, &[("été", "<ÉTé>"), ("[^a-cé]", "BÉ<d>"), ("[[:upper:]]", "<a><é>1")]);
    check(Options { charset: Charset::Bytes, ..caseless }, &[("té", "TÉ<Té>"), (r"\w", "<a>é"), ("^..$", "<é>")]);
}

#[test]
fn only_a_literal_matches_an_invalid_byte() {
    let cases: [(&[u8], &[u8]); 5] = [
        (b".", b"<a>\xFF<\0>"),
        (b"[^a]", b"a\xFF<\0>"),
        (b"[\xFF]", b"a\xFF\0"),
        (b"\xFF", b"a<\xFF>\0"),
        (br"\377+\0", b"a<\xFF\0>"),
    ];
    for (regex, expected) in cases {
        assert_eq!(marked(regex, AWK, b"a\xFF\0"), expected);
    }
}

#[test]
fn quoted_text_matches_only_itself() {
    let text: Vec<u8> = (0..=u8::MAX).chain(*br"\E\1 ${a}").collect();
    let mut regex = Vec::new();
    quote(&text, &mut regex);
    for extended in [false, true] {
        assert_eq!(marked(&regex, Options { extended, ..DUNLIN }, &text), [b"<", &text[..], b">"].concat());
    }
}

#[test]
fn invalid_regexes_are_explained() {
    let cases = [
        (AWK, "(a", "a `(` is never closed"),
        (AWK, "[a", "a `[` is never closed"),
        (AWK, r"a\", "lone backslash"),
        (AWK, "[b-a]", "runs backwards"),
        (AWK, "[a-c-e]", "where another ends"),
        (AWK, "[[:word:]]", "not the name of a character class"),
        (AWK, "[[.ab.]]", "not a single character"),
        (AWK, "a{}", "must hold a count"),
        (AWK, "a{2,1}", "wrong order"),
        (BASIC, "[:alpha:]", "is written `[[:space:]]`"),
        (BASIC, r"a\)", "has no `(`"),
        (BASIC, "a**", "cannot be repeated"),
        (BASIC, r"\(a\)\|\1", "no group"),
        (EXTENDED, "*a", "nothing before it"),
        (EXTENDED, "a{1", "must hold a count"),
        (DUNLIN, r"(a)\2", "no group"),
        (DUNLIN, "(?<=a+)b", "limited length"),
        (DUNLIN, "(?z)", "must be followed by"),
        (DUNLIN, r"\p{Nothing}", "not a Unicode property"),
    ];
    for (options, regex, cause) in cases {
        let message = Pattern::new(regex.as_bytes(), options).unwrap_err().to_string();
        assert!(message.starts_with(&format!("invalid regex /{regex}/: ")) && message.contains(cause), "{message}");
    }
}
