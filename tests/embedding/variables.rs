//! Which variables a script reads.

use dunlin::Mode;

use crate::compile;

#[test]
fn only_what_may_be_read_is_listed() {
    let table: [(_, _, &[_]); 5] = [
        (
            Mode::Awk,
            "{ a = b + NR; c++; d[$1] += 1; split($0, e) } function f(g) { return g h }",
            &["b", "c", "d", "h"],
        ),
        (Mode::Awk, "$0 ~ a { print b > c; for (k in d) f(e) } function f(x) { x[1] }", &["a", "b", "c", "d", "e"]),
        (Mode::Dunlin, r#"for (x of a) print "n", length(b)"#, &["a", "b"]),
        (
            Mode::Perl,
            r#"my $own = $a1; print $b1[0], $c1{x}, $own, $_, $,; sub f { $d1 }"#,
            &["%c1", "@b1", "a1", "d1"],
        ),
        (Mode::Sed, "h; G; s/a/b/", &[]),
    ];
    for (mode, script, expected) in table {
        assert_eq!(compile(mode, script).variables_read(), expected, "{script}");
    }
}

#[test]
fn a_name_is_understood_as_set_would() {
    let awk = compile(Mode::Awk, "{ print limit }");
    assert_eq!(["awk::limit", "OFS", "$limit"].map(|name| awk.reads(name)), [true, true, false]);
    assert!(compile(Mode::Awk, "{ print SYMTAB[$1] }").reads("anything"));
    let perl = compile(Mode::Perl, "print $limit, @rows");
    assert_eq!(
        ["limit", "$limit", "@rows", "rows", "OFS"].map(|name| perl.reads(name)),
        [true, true, true, false, false]
    );
}
