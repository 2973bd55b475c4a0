//! Programs that are refused, and what their authors are told.

use super::*;
use crate::error::ErrorKind;
use crate::limits::MAX_NESTING;

#[test]
fn errors_name_the_place_and_the_cause() {
    let cases = [
        ("{ print x +* 2 }", 12, "expected an expression, found `*`"),
        ("{ x =\n1 }", 6, "expected an expression, found the end of the line"),
        ("{ f(1 }", 7, "expected `,` or `)`, found `}`"),
        ("{ else }", 3, "expected a statement or `}`, found `else`"),
        ("{};;", 4, "expected a rule, found `;`"),
        ("{ x = (a, b) }", 14, "expected `in`, found `}`"),
        ("{ a \0 }", 5, "expected the end of the statement, found the byte 0x00"),
        ("function f(a,) {}", 14, "expected a name, found `)`"),
        ("for (k, v in a) b", 11, "expected `of`, found `in`"),
        ("{ if (a) { b }", 1, "this `{` is never closed: expected a `}` for it"),
        ("a { b\nEND { c }", 3, "this `{` is never closed: expected a `}` for it"),
        ("x = \"a\n\"", 5, "this string is never closed: expected a `\"` on the same line"),
        ("/a\n/", 1, "this regex is never closed: expected a `/` on the same line"),
        ("BEGIN\n{}", 1, "this rule needs an action: expected a `{` on the same line"),
        ("{ (x) = 1 }", 3, "this cannot be changed: expected a variable, an element or a field"),
        ("{ for (a) b }", 8, "expected `name in array`, or three parts with `;` between them"),
        ("function and(a) {}", 10, "`and` is a built-in function, and cannot be redefined"),
        ("x =~ s/a/b/q", 12, "expected flags among `egimrsx`, each at most once, found `q`"),
        ("s/a/1 + )/e", 9, "expected an expression, found `)`"),
    ];
    for (text, column, message) in cases {
        let error = parse(text, Mode::Dunlin).unwrap_err();
        assert_eq!((error.location().unwrap().column, error.message()), (column, message), "{text}");
    }
}

#[test]
fn both_modes_refuse_what_gawk_refuses() {
    let actions =
        ["a < b < c", "1 + x = 2", "a b = c", "x++ = 1", "print a > b ? c : d", "if (a) {}; else b", "if (a)"];
    let programs = ["function f(a::b) {}", "n::if", "@namespace \"int\"", "BEGIN, END {}", "{ delete f(x) }"];
    for text in actions.map(|action| format!("{{ {action} }}")).into_iter().chain(programs.map(String::from)) {
        assert!(parse(&*text, Mode::Awk).is_err() && parse(&*text, Mode::Dunlin).is_err(), "{text}");
    }
}

#[test]
fn awk_has_none_of_dunlins_syntax() {
    let additions =
        ["print", "{ a++ if b }", "[1]", "x = {}", "f(x)[1]", "a .. b", r"\1", "a =~ b", "f(x -> 1)", "$[1]"];
    for text in additions {
        assert!(parse(text, Mode::Awk).is_err() && parse(text, Mode::Dunlin).is_ok(), "{text}");
    }
}

#[test]
fn perl_gets_the_dunlin_spelling() {
    let cases = [
        ("print @F", "`$1` to `$NF`"),
        ("{ if (a) { b } elsif (c) { d } }", "`else if`"),
        ("{ s .= $1 }", "`s = s text`"),
        ("{ foreach my $x (@a) { b } }", "`for (item of list)`"),
        ("{ my $x = 1 }", "`my x = 1`"),
        ("my x = 1", "inside a block"),
        ("x = {a => 1}", "{\"key\": value}"),
        ("{ print keys(%h) }", "`keys(h)`"),
        ("{ $h{$1}++ }", "`h[key]`"),
        ("sub f { 1 }", "`function name"),
        ("{ while (1) last if x }", "`break`"),
        ("print if m/a/", "`/regex/`"),
        ("y/a/b/", "`tr/from/to/`"),
        ("print if s/a/b/", "`$0 =~ s/from/to/`"),
        ("print if $1 eq 'a'", "`==`"),
        ("print $1 . \"elsif\"", "side by side"),
        ("print $_, 'a'", "double quotes"),
        ("print $_, *", "`$0`"),
    ];
    for (text, advice) in cases {
        let error = parse(text, Mode::Dunlin).unwrap_err();
        assert!(error.help().is_some_and(|help| help.contains(advice)), "{text}: {error}");
    }
    assert_eq!(parse("{ x = a % b +* 2 }", Mode::Dunlin).unwrap_err().help(), None);
}

/// An action with `before` and `after` repeated around an operand.
fn repeated(before: &str, after: &str, times: usize) -> String {
    format!("{{ {}x{} }}", before.repeat(times), after.repeat(times))
}

#[test]
fn nesting_is_limited_however_it_is_built() {
    let around = [("(", ")"), ("{", "}"), ("f(", ")"), ("[", "]"), ("if (a) {", "}"), ("do {", "} while (a)")];
    let before = ["- ", "$", "a=", "2^", "a?b:", "while (a) ", "getline < "].map(|text| (text, ""));
    let after = ["[1]", " in a", "~a", "|getline", "=~s/a/b/r"].map(|text| ("", text));
    for (before, after) in around.into_iter().chain(before).chain(after) {
        assert!(parse(repeated(before, after, MAX_NESTING - 1), Mode::Dunlin).is_ok(), "{before}{after}");
        for times in [MAX_NESTING + 1, 20_000] {
            let error = parse(repeated(before, after, times), Mode::Dunlin).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Limit, "{before}{after}");
        }
    }
    let half = "!".repeat(MAX_NESTING / 2 + 1);
    assert_eq!(parse(format!("{half}x =~ s/a/{half}1/e"), Mode::Dunlin).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn chains_are_not_nesting() {
    for link in ["1+", "1*", "a ", "a&&", "a||", "a;", "if (a) b; else ", "\\\n", "#\n"] {
        assert!(parse(repeated(link, "", 20_000), Mode::Awk).is_ok(), "{link}");
    }
}
