//! What dunlin adds to awk.

use super::*;

#[test]
fn statements_and_bare_rules() {
    let cases = [
        ("print $1 > f if $3 > 9", "{(if (Gt $3 9) {(print $1 (File f))})}"),
        ("next unless /x/; n++ if 1..4; n++", "{(if (! /x/) {Next})} {(if (.. 1 4) {(post 1 n)})} (when (post 1 n))"),
        ("unless (a) b; else c; while (a) { b }; exit", "{(if (! a) {b} {c})} {(for ; a ; {b})} {(exit)}"),
        ("[a, $2, b[1]] = c", "{(=list a $2 b[1] c)}"),
        ("{ my x; my y = 1, z; my [a, b] = c }", "{(my (x)) (my (y 1) (z)) (my-list a b c)}"),
        ("for (k, v of a) for (of of 1..n - 1) x", "{(for-of k v a {(for-of of (.. 1 (n - 1)) {x})})}"),
        ("for (my i = 1;;) x", "{(for (my (i 1)) ; ; {x})}"),
    ];
    check_programs(Mode::Dunlin, &cases);
}

#[test]
fn lists_fields_and_ranges() {
    let cases = [
        ("x = [1, [], {\"k\": a ? b : c,\n},\n]", "(= x [1 [] (map ('k' (? a b c)))])"),
        ("print {}; return [1.5..3][1]", "(print (map)) (return [(.. 1.5 3)][1])"),
        ("f(s)[2..4]; x in [1]", "f(s)[(.. 2 4)] (in x [1])"),
        ("$-1++; $-2^2; $-0; $[1, -1..NF]", "(post 1 (from-end 1)) ((from-end 2) ^ 2) $(- 0) (fields 1 (.. (- 1) NF))"),
        ("a || b ... c ? d : e", "(? (... (|| a b) c) d e)"),
        ("map(a, x -> y = x + 1)", "map(a (-> x (= y (x + 1))))"),
    ];
    check_actions(Mode::Dunlin, &cases);
}

#[test]
fn at_signs_delimit_an_edit_unless_awk_reads_them() {
    let parsed = |script: &str| super::render::program(&parse(script, Mode::Dunlin).unwrap());
    for (with_at_signs, usual) in [
        ("s@f(x)@/b@g", "s|f(x)|/b|g"),
        ("x =~ s@/a\\@@b@", "x =~ s|/a@|b|"),
        ("tr@a@b@", "tr|a|b|"),
        ("s@f(1)@g(2)@g(3)", "s @f(1) @g(2) @g(3)"),
        ("x =~ s@f(1)", "x ~ s @f(1)"),
    ] {
        assert_eq!(parsed(with_at_signs), parsed(usual));
    }
}

#[test]
fn regexes_and_captures() {
    let cases = [
        (r"x =~ /a/ix; /a/g; /a/in b", "(~ x /a/ix) (cat /a/ g) (in /a/ b)"),
        ("/a # one\n b/x", "/a # one\n b/x"),
        (r"print \1, \{m} \0", r"(print \1 (cat \m \0))"),
        (r"/a${b}\Q[${c}.\E\${d}${2}/", r"/a (regex b) \Q[\E (quoted c) \Q.\E\${d}${2}/"),
        (r"/\Q${a}\E/; //", "/(quoted a)/ //"),
    ];
    check_actions(Mode::Dunlin, &cases);
}

#[test]
fn edits() {
    let cases = [
        (r"s/a\/[/]/\/$1\n/gi", r"{(s $0 /a\/[/]/i (/$1\n) g)}"),
        (r"s|a\|b|\||; s#/##; s!a!b!r", "{(s $0 /a|b/ (|))} {(s $0 /// ())} {(s $0 /a/ (b) r)}"),
        ("s/=/:/ { x }", "(when (s $0 /=/ (:)) {x})"),
        ("tr/[a-z/A/cd unless x", "{(if (! x) {(tr $0 ([a-z) (A) cd)})}"),
        (r"$3 =~ s/\D//g", r"{(s $3 /\D/ () g)}"),
        ("2 * $0 =~ tr/a// / n > 1", "(when (Gt (2 * (tr $0 (a) ()) / n) 1))"),
        ("a f(x) =~ s/a/b/r =~ tr/c/d/r", "(when (cat a (tr (s f(x) /a/ (b) r) (c) (d) r)))"),
        (r"s/a/$1 \/ $(1) $& $0/e; s/a//e", r"{(s $0 /a/ (e (cat (\1 / $(1)) \0 $0)))} {(s $0 /a/ (e ''))}"),
        ("@namespace \"n\"; s/${a}/${b}/", "{(s $0 /(regex n::a)/ (${b} n))}"),
    ];
    check_programs(Mode::Dunlin, &cases);
}

#[test]
fn data_follows_its_line() {
    for (text, data) in [("1\n__DATA__\r\n{ a\n", Some("{ a\n")), ("__DATA__", Some("")), ("x __DATA__\n", None)] {
        assert_eq!(parse(text, Mode::Dunlin).unwrap().data.as_deref(), data.map(str::as_bytes), "{text}");
    }
}

#[test]
fn a_carriage_return_is_noticed_however_it_is_spelled() {
    let cases =
        [(r#""\r""#, true), (r"/\015/", true), (r"tr/\r//d", true), (r#""\\r""#, false), ("1 # \\r\r\n", false)];
    for (text, mentions) in cases {
        assert_eq!(parse(text, Mode::Dunlin).unwrap().mentions_cr, mentions, "{text}");
    }
}
