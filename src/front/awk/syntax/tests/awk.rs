//! awk programs, which mean the same to dunlin.

use super::*;
use crate::front::awk::syntax::{is_variable_name, unescape};
use crate::options::Standard;

fn check_in_both_modes(check: fn(Mode, &[(&str, &str)]), cases: &[(&str, &str)]) {
    check(Mode::Awk, cases);
    check(Mode::Dunlin, cases);
}

#[test]
fn operators_bind_as_in_gawk() {
    let cases = [
        ("1 + 2 * 3 - 4 % 5", "(1 + (2 * 3) - (4 % 5))"),
        ("-2^2; 2^-1; 2**3^2", "(- (2 ^ 2)) (2 ^ (- 1)) (2 ^ (3 ^ 2))"),
        ("a -1; a !b; a (b) c", "(a - 1) (cat a (! b)) (cat a (b) c)"),
        ("!x ~ y; a < b ~ c; a ~ b !~ c", "(~ (! x) y) (~ (Lt a b) c) (!~ (~ a b) c)"),
        ("a || b && c && d || e", "(|| a (&& b c d) e)"),
        ("x in a in b; x in a == 0; x ~ y in a[1]", "(in (in x a) b) (Eq (in x a) 0) (in (~ x y) a[1])"),
        ("!(a, b) in c; x (a, b) in c + 1", "(! (in a b c)) (cat x ((in a b c) + 1))"),
        ("1 && x = 2 || 3; 0 < last = $1", "(&& 1 (= x (|| 2 3))) (Lt 0 (= last $1))"),
        ("a ? b = 1 : c ? d : e += 2", "(? a (= b 1) (? c d (+= e 2)))"),
        ("a = b ^= c **= 2", "(= a (^= b (^= c 2)))"),
    ];
    check_in_both_modes(check_actions, &cases);
}

#[test]
fn steps_and_fields_find_their_operands() {
    let cases = [
        ("$i++; $++i; ++$i; $(i)--", "(post 1 $i) $(pre 1 i) (pre 1 $i) (post -1 $(i))"),
        ("$$a++; $$a++++", "$(post 1 $a) (post 1 $(post 1 $a))"),
        ("$-n; $+a^2; $+a++; $a^2; $NF-1", "$(- n) $(+ (a ^ 2)) $(+ (post 1 a)) ($a ^ 2) ($NF - 1)"),
        ("$a[1] = $f(x) $/r/", "(= $a[1] (cat $f(x) $/r/))"),
        ("a ++ b; 1 ++ b; ++a ++b", "(cat (post 1 a) b) (cat 1 (pre 1 b)) (cat (pre 1 a) (pre 1 b))"),
        ("x-->y", "(Gt (post -1 x) y)"),
    ];
    check_in_both_modes(check_actions, &cases);
}

#[test]
fn getline_and_print_redirect() {
    let cases = [
        ("getline; getline x y; getline -1", "(getline) (cat (getline x) y) ((getline) - 1)"),
        ("getline < a b; getline $1 < a + 1 > 0", "(cat (getline (< a)) b) (Gt (getline $1 (< (a + 1))) 0)"),
        ("!getline a[i < 2] < $2", "(! (getline a[(Lt i 2)] (< $2)))"),
        ("c x | getline y > 0", "(Gt (getline y (| (cat c x))) 0)"),
        ("c |& getline < 1; c | getline x * 2 y", "(Lt (getline (|& c)) 1) (cat ((getline x (| c)) * 2) y)"),
        ("print (a)(b) > f x", "(print (cat (a) (b)) (File (cat f x)))"),
        ("print(a, b) >> f; print (a, b) in c", "(print a b (Append f)) (print (in a b c))"),
        ("print (a > b), a >= b | c; print |& c", "(print ((Gt a b)) (Ge a b) (Pipe c)) (print (Coprocess c))"),
        ("printf f, a ? b : c > d; a > b", "(printf f (? a b c) (File d)) (Gt a b)"),
    ];
    check_in_both_modes(check_actions, &cases);
}

#[test]
fn constants_and_slashes() {
    let cases = [
        ("011; 018; 011.5; 0x1F; 1e; .5e1; 1.2.3", "9 18 11.5 31 (cat 1 e) 5 (cat 1.2 0.3)"),
        (r#""\t\/\q\x414\1011\"""#, r#"'\t/qA4A1\"'"#),
        ("\"a\\\nb\" /c\\\r\nd/ 1; /c\\\nd/", "(cat ('ab' / c) (d / 1)) /cd/"),
        (r"/[/]/; /[]/[:alpha:]/]\//; @/a/", r"/[/]/ /[]/[:alpha:]/]\// @/a/"),
        ("a /= 2; $1 /= 2; a ~ /=/; 1 /=/", "(/= a 2) (/= $1 2) (~ a /=/) (cat 1 /=/)"),
        ("x++ / 2; if (a) /b/; length / 2", "((post 1 x) / 2) (if a {/b/}) (length() / 2)"),
        ("substr (a, 1); f (a); @f(a)", "substr(a 1) (cat f (a)) @f(a)"),
        ("s/=2; t/=3; u/=4; x = s/n/g", "(/= s 2) (/= t 3) (/= u 4) (= x (s / n / g))"),
        ("s/=2\nt/=3\nu/x", "(/= s 2) (/= t 3) (u / x)"),
        ("my = of; my[1]; my c | getline", "(= my of) my[1] (getline (| (cat my c)))"),
    ];
    check_in_both_modes(check_actions, &cases);
}

#[test]
fn statements() {
    let cases = [
        ("if (a) if (b) c; else d", "(if a {(if b {c} {d})})"),
        ("if (a) b\n\nelse if (c) { d }\nelse\ne", "(if a {b} c {d} {e})"),
        ("if (a) ; else while (b) if (c) d; else e", "(if a {} {(for ; b ; {(if c {d} {e})})})"),
        (";; { a } {} do\nb; while (c) d", "{a} (do {b} c) d"),
        ("for (;;) break; for (print;\na;\nb++)\nnext", "(for ; ; {Break}) (for (print) ; a ; (post 1 b) {Next})"),
        ("for (k in a[1]) delete(a); for (k in a;;) exit", "(for-in k a[1] {(delete a)}) (for (in k a) ; ; {(exit)})"),
        ("switch (x)\n{ case -1:\ncase /a/: b ? c : d\ndefault: {} }", "(switch x (-1 {}) (/a/ {(? b c d)}) ({}))"),
        ("f(a,\nb &&\nc ?\nd :\ne) # note\r\nreturn \\\n1", "f(a (? (&& b c) d e)) (return 1)"),
    ];
    check_in_both_modes(check_actions, &cases);
}

#[test]
fn rules_and_namespaces() {
    let cases = [
        ("\n# nothing\n", ""),
        ("\u{feff}END{};BEGIN{}\r\n;a\r\n{b}", "(BEGIN {}) (when a) {b} (END {})"),
        ("/a/,\n/b/ {} ENDFILE{} BEGINFILE{} 1", "(BEGINFILE {}) (between /a/ /b/ {}) (when 1) (ENDFILE {})"),
        ("func f (and,\ncase)\n{ and case } and(1)", "(function f and case {(cat and case)}) (when and(1))"),
        ("@namespace \"n\"; a NR A1 awk::b m::c", "(when (cat n::a NR n::A1 b m::c))"),
        ("@namespace \"n\"\nfunction or(x) { x n::x } x", "(function n::or x {(cat x n::x)}) (when n::x)"),
        ("@namespace \"n\"; awk::or(1) int(1); @namespace \"awk\"; a", "(when (cat or(1) int(1))) (when a)"),
    ];
    check_in_both_modes(check_programs, &cases);
}

#[test]
fn dunlins_exceptions_stay_awk() {
    let cases = [
        ("unless = 1..4; /a/i", "(= unless (cat 1 0.4)) (cat /a/ i)"),
        ("s/a/b/g; my [1]; $-1; /${a}/", "(s / a / b / g) my[1] $(- 1) /${a}/"),
    ];
    check_actions(Mode::Awk, &cases);
}

#[test]
fn standards_turn_extensions_off() {
    let cases = [
        (Standard::Traditional, "{ switch = and 011 0x1; 2**3 }", "{(= switch (cat and 11 0 x1)) (2 ^ 3)}"),
        (Standard::Traditional, "a[1][2]", "arrays of arrays are a gawk extension"),
        (Standard::Traditional, "a::b", "`a::b` has a namespace, which is a gawk extension"),
        (Standard::Posix, r#"func "\x41""#, "(when (cat func 'x41'))"),
        (Standard::Posix, "(2**3)", "expected `,` or `)`, found `**`"),
        (Standard::Posix, "a ?\nb : c", "expected an expression, found the end of the line"),
    ];
    for (standard, text, expected) in cases {
        let options = CompileOptions { mode: Mode::Awk, standard, ..CompileOptions::default() };
        assert_eq!(outcome(parse_with(text, &options)), expected, "{text}");
    }
}

#[test]
fn any_byte_may_stand_in_a_string_or_comment() {
    assert_eq!(outcome(parse(b"\"\xff\0\" # \xfe\0", Mode::Awk)), r"(when '\xff\x00')");
}

#[test]
fn values_and_names_from_the_command_line() {
    assert_eq!(unescape(b"a\\tb\\\n\\8\\x\\777\\"), b"a\tb8x\xff");
    for name in ["x", "_1", "n::x", "n::gensub", "unless", "keys"] {
        assert!(is_variable_name(name), "{name}");
    }
    for name in ["", "1x", " x", "x ", "a-b", "a::", "a::b::c", "if", "n::if", "length", "gensub", "é"] {
        assert!(!is_variable_name(name), "{name}");
    }
}
