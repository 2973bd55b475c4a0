//! What small programs pay for. Their results are tested by the cases.

use super::compile;
use crate::front::perl::syntax::parse;
use crate::options::{CompileOptions, Mode};
use crate::source::Sources;

fn listing(script: &str) -> String {
    let (mut sources, options) = (Sources::default(), CompileOptions { mode: Mode::Perl, ..Default::default() });
    sources.add("-e", script);
    let program = parse(&mut sources, &options).unwrap();
    compile(&program, &sources, &options).unwrap().disassemble()
}

#[test]
fn generality_is_paid_for_only_where_it_is_used() {
    for (instruction, cheap, general) in [
        ("Fetch", "for (1) { my $n = 1; $t = $n }", "for (1) { my $n = 1; $t = $n; $r = \\$n }"),
        ("Fetch", "my $n; $f = sub { $t = $n }", "{ my $n; $f = sub { $t = $n } }"),
        ("as aliases", "$_ *= 2 for @a", "$_ *= 2 for @a, @b"),
        ("Localize", "sub f { 1 } f() for 1 .. 2", "sub f { $_ } f() for 1 .. 2"),
        ("Shift", "sub f { my $n = shift; $n }", "sub f { my $n = shift; $n + @_ }"),
        ("Element", "sub f { $_[1] + 1 } f(1, 2)", "sub f { $_[-1] + 1 } f(1, 2)"),
        ("Share", "sub f { $_[0] + 1 } f($n)", "sub f { $_[0]++ } f($n)"),
        ("JumpIf", "sub f { $n + 1 }", "sub f { @a }"),
        ("NextPair", "@a = sort { $h{$b} <=> $h{$a} or $a cmp $b } @a", "@a = sort { $a - $b } @a"),
        ("Mark", "{ $n = 1 }", "{ local $n = 1 }"),
        ("Release", "{ my $n = $h{k} }", "{ my $n = $h{k}; open $n, 'f' }"),
    ] {
        assert!(!listing(cheap).contains(instruction), "{cheap}");
        assert!(listing(general).contains(instruction), "{general}");
    }
}

#[test]
fn an_update_is_one_instruction() {
    let listing = listing("my %h; $h{k} += $x; $h{k}++; $n += $x; $m = $n * 2");
    let lines: Vec<_> =
        listing.lines().map(|line| line.split_whitespace().skip(1).collect::<Vec<_>>().join(" ")).collect();
    let expected = [
        r#"UpdateEntry Add, my %h, "k", x"#,
        r#"UpdateEntry Increment, my %h, "k", 1"#,
        "OperateOn Add, n, x",
        "Operate Multiply, m, n, 2",
    ];
    assert!(lines.windows(expected.len()).any(|window| window == expected), "{listing}");
}
