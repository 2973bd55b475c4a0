//! The bytecode of small programs.

use super::{Variant, compile};
use crate::options::{CompileOptions, Mode};
use crate::source::Sources;
use crate::syntax;

fn assert_code(table: &[(&str, &str)]) {
    let options = CompileOptions { mode: Mode::Awk, ..CompileOptions::default() };
    for (script, expected) in table {
        let mut sources = Sources::default();
        sources.add("script", *script);
        let program = syntax::parse(&mut sources, &[], &options).unwrap();
        assert_eq!(compile(&program, &options, Variant::Plain).unwrap().bytecode.first_part(), *expected, "{script}");
    }
}

#[test]
fn a_counting_loop_takes_one_jump_for_each_round() {
    assert_code(&[(
        "BEGIN { for (i = 0; i < n; i++) s += i * i }",
        "Copy i, 0; Jump -> 4; AddProduct s, i, i; CountBelow i, n, -> 2; JumpLess i, n, true, -> 2",
    )]);
}

#[test]
fn an_element_is_updated_with_one_lookup() {
    assert_code(&[
        ("BEGIN { a[k] += x }", "AddTo a, k, x"),
        ("BEGIN { a[k]++ }", "AddTo a, k, 1"),
        ("BEGIN { a[k] *= x }", "Modify Mul, a, k, x"),
        ("BEGIN { x = a[k]++ }", "GetAndCount x, a, k"),
    ]);
}

#[test]
fn only_a_function_that_needs_no_frame_is_compiled_in_place() {
    assert_code(&[
        ("function square(n) { return n * n } BEGIN { x = square(3) }", "Mul x, 3, 3"),
        ("function first(a) { return a[1] } BEGIN { x = first(b) }", "Call x, first(b)"),
    ]);
}

#[test]
fn lines_are_skipped_only_if_the_rules_ignore_or_echo_them() {
    assert_code(&[
        ("/a/ { n++ }", "JumpRecordMatch /a/, false, -> 2; Add n, n, 1; NextWanted /a/, Nothing, -> 0"),
        ("!/a/", "JumpRecordMatch /a/, true, -> 2; Print (); NextWanted /a/, WithOrs, -> 0"),
        ("!/a/ { n++ }", "JumpRecordMatch /a/, true, -> 2; Add n, n, 1; NextRecord -> 0"),
    ]);
}
