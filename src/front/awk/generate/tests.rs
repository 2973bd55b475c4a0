//! The bytecode of small programs.

use crate::analysis::testing::assert_all;

fn assert_code(table: &[(&str, &str)]) {
    assert_all(table, |program| program.first_part());
}

#[test]
fn a_loop_takes_one_jump_for_each_round() {
    assert_code(&[(
        "awk BEGIN { for (i = 0; i < n; i++) s += i }",
        "Copy i, 0; Jump -> 4; Add s, s, i; Add i, i, 1; JumpLess i, n, true, -> 2",
    )]);
}

#[test]
fn an_element_is_updated_with_one_lookup() {
    assert_code(&[
        ("awk BEGIN { a[k] += x }", "AddTo a, k, x"),
        ("awk BEGIN { a[k]++ }", "AddTo a, k, 1"),
        ("awk BEGIN { a[k] *= x }", "Modify Mul, a, k, x"),
        ("awk BEGIN { x = a[k]++ }", "GetAndCount x, a, k"),
    ]);
}

#[test]
fn only_a_function_that_needs_no_frame_is_compiled_in_place() {
    assert_code(&[
        ("awk function square(n) { return n * n } BEGIN { x = square(3) }", "Mul x, 3, 3"),
        ("awk function first(a) { return a[1] } BEGIN { x = first(b) }", "Call x, first(b)"),
    ]);
}
