use proptest::prelude::*;
use regex_automata::meta::Regex;

use super::parse;
use super::tree::Program;
use crate::error::{ErrorKind, Result};
use crate::options::CompileOptions;
use crate::source::Sources;

fn parsed(text: impl AsRef<[u8]>) -> Result<Program> {
    let (mut sources, mut options) = (Sources::default(), CompileOptions::default());
    options.perl.loops = true;
    sources.add("-e", text.as_ref());
    parse(&mut sources, &options).map_err(|error| error.locate(&sources))
}

/// The tree without its spans.
fn shape(text: &str) -> String {
    let tree = format!("{:?}", parsed(text).unwrap_or_else(|error| panic!("{error}")));
    let spans = Regex::new(r"Span \{[^}]*\}").unwrap();
    spans.split(&tree).map(|between| &tree[between.range()]).collect()
}

fn assert_alike(pairs: &[(&str, &str)]) {
    for (text, explicit) in pairs {
        assert_eq!(shape(text), shape(explicit), "{text}");
    }
}

#[test]
fn functions_take_what_their_precedence_allows() {
    assert_alike(&[
        ("print 1, join 2, 3 or die", "print(1, join(2, 3)) or die()"),
        ("print length $x > 1, 2", "print(length($x) > 1, 2)"),
        ("lc $x . $y eq 1", "lc($x . $y) eq 1"),
        ("$x ? print 1, 2 : warn 3", "$x ? print(1, 2) : warn(3)"),
        ("print $x ? 1 : 2, 3 if shift", "print($x ? 1 : 2, 3) if shift()"),
        ("shift // pop || time - 1", "shift() // pop() || time() - 1"),
        ("print, next", "print(), next"),
        ("print 1,, 2, || exit", "print(1, 2) || exit()"),
        ("not $x || $y and $z", "not($x || $y) and $z"),
        ("scalar reverse 1, 2", "scalar(reverse(1, 2))"),
        ("sub f($) {} sub g() {} f g + 1, 2", "sub f($) {} sub g() {} f(g() + 1), 2"),
        ("use constant { A => 1 }; A / 2", "use constant { A => 1 }; A() / 2"),
    ]);
}

#[test]
fn variables_have_many_spellings() {
    assert_alike(&[
        ("$$r[0]; ${$r}{a}; $r->[0][1]; &$r", "$r->[0]; $r->{'a'}; $r->[0]->[1]; $r->&*"),
        ("@$r; $#$r; @$r[1]; %$r{a}", "$r->@*; $r->$#*; $r->@[1]; $r->%{a}"),
        ("${x}; ${ x[0] }; $ x; $::x; $main'x", "$x; $x[0]; $x; $main::x; $main::x"),
        ("$h{s}; $h{ -y }; y => 1", "$h{'s'}; $h{'-y'}; 'y', 1"),
        ("use English; $NR + @ARG", "use English; $. + @_"),
    ]);
}

#[test]
fn braces_and_handles_are_guessed_as_in_perl() {
    assert_alike(&[
        ("map { a => 1 }, @x", "map +{ a => 1 }, @x"),
        ("map { $_ => 1 } @x", "map {; $_ => 1 } @x"),
        ("map { {%$_} } @x", "map { +{%$_} } @x"),
        ("sub f { { 'a', 1 } }", "sub f { +{ 'a', 1 } }"),
        ("print $out -1; print OUT 1", "print {$out} -1; print {OUT;} 1"),
        ("print $x - 1; print $x x 2", "print +$x - 1; print +$x x 2"),
        ("sort by @x; sort $by @x", "sort { &by } @x; sort { &$by } @x"),
        ("/$x[1] $x[a-z] $x{2} $x{a}/", "/${x[1]} ${x}[a-z] ${x}{2} ${x{a}}/"),
    ]);
}

#[test]
fn quoted_text_is_found_before_it_is_read() {
    assert_alike(&[
        (r#""$h{\"a\"}\x41\101\cA""#, "qq{$h{'a'}AA\x01}"),
        (r"m|a\|b|; s{a} <\>>; y:a:b:", "/a|b/; s/a/>/; tr/a/b/"),
        ("<<A . <<~'B';\n$x\nA\n  $x\n  B\n1", r#""$x\n" . "\$x\n"; 1"#),
        ("1;\n=pod\n\n=cut\n2", "1; 2"),
        (r#""\L\uab\E\Ua\Lb""#, r#""\u\Lab\E\Ua\E\Lb""#),
    ]);
}

#[test]
fn a_call_goes_to_the_last_function_of_its_name() {
    assert!(!shape("use POSIX; floor(1); sub floor {}").contains("POSIX::floor"));
    assert!(shape("sum(1); use List::Util 'sum'").contains("List::Util::sum"));
}

#[test]
fn mistakes_have_a_place_and_a_cause() {
    for (text, column, message) in [
        ("print 1 +;", 10, "expected an expression, found `;`"),
        ("if ($x { 1 }", 13, "expected an operator or `)`, found the end of the code"),
        ("if (1) print", 8, "expected `{`, found `print`"),
        ("$x = 1 $y", 8, "expected an operator or `;`, found `$y`"),
        ("print 'a", 7, "this text has no closing `'`"),
        ("print \"$x[1 +]\"", 14, "expected an expression, found `]`"),
        ("my $1", 4, "this variable is global, and cannot be declared"),
        ("/a/z", 1, "`z` is not a flag of this operator"),
        ("09", 1, "this is not a number in base 8"),
    ] {
        let error = parsed(text).unwrap_err();
        assert_eq!((error.location().unwrap().column, error.message()), (column, message), "{text}");
        assert!(!error.is_unsupported(), "{text}");
    }
}

#[test]
fn what_is_valid_but_left_out_is_refused() {
    for text in [
        "use Harbour::Tides",
        "goto A",
        "new Store(1)",
        "$x->$method",
        "*a = \\1",
        "my sub f {}",
        "sub f : lvalue {}",
        "format =\n.\n",
        "\"\\N{DASH}\"",
        "/(?{ 1 })/",
        "# line 7\n1",
        "use v5.38",
    ] {
        assert!(parsed(text).unwrap_err().is_unsupported(), "{text}");
    }
}

#[test]
fn chains_are_flat_and_nesting_is_bounded() {
    for link in ["1 + ", "1 . ", "1, ", "1 || ", "1 ? 2 : ", "1 < ", "1 or ", "1; "] {
        assert!(parsed(link.repeat(20_000) + "1").is_ok(), "{link}");
    }
    for (open, close) in
        [("(", ")"), ("!", ""), ("$x = ", ""), ("lc ", ""), ("{;", "}"), ("qq{@{[", "]}}"), ("", "->[0]")]
    {
        let error = parsed([&open.repeat(20_000), "$x", &close.repeat(20_000)].concat()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit, "{open}{close}");
    }
}

const PIECES: &str = r#"$ @ % & * # { } [ ] ( ) < > << ~ " ' / \ , ; : :: = => -> . .. ? - + ^ x a s y q qq m e 1 0 v1 é my sub use
    print sort map do if for package constant next $x $# \U \E \x \c \N __END__ =pod"#;

proptest! {
    #[test]
    fn no_text_panics(pieces in prop::collection::vec(
        prop::sample::select(PIECES.split_whitespace().chain([" ", " ", "\n"]).collect::<Vec<_>>()), 0..14,
    )) {
        if let Err(error) = parsed(pieces.concat()) {
            prop_assert!(error.location().is_some());
        }
    }
}
