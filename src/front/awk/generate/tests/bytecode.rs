//! The bytecode of small programs.

use crate::analysis::testing::{assert_all, compile};
use crate::bytecode::{Builtin, Param};
use crate::options::{CompileOptions, Mode};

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

#[test]
fn statements() {
    assert_code(&[
        (
            r#"awk BEGIN { print x, y > f; printf "%d", x; print $0 }"#,
            r#"Print (x, y) File f; Printf ("%d", x); Print ()"#,
        ),
        ("awk BEGIN { exit 3 }", "SetStatus 3; Exit"),
        (
            "awk BEGIN { if (a) x = 1; else if (b) x = 2; else x = 3 }",
            "JumpTrue a, false, -> 3; Copy x, 1; Jump -> 7; JumpTrue b, false, -> 6; Copy x, 2; Jump -> 7; \
             Copy x, 3",
        ),
        (
            "awk BEGIN { do { if (a) continue; if (b) break; n++ } while (c) }",
            "JumpTrue a, false, -> 2; Jump -> 5; JumpTrue b, false, -> 4; Jump -> 6; Add n, n, 1; \
             JumpTrue c, true, -> 0",
        ),
        ("awk BEGIN { for (k in a) n++ }", "OverKeys a, false; Jump -> 3; Add n, n, 1; Advance k, -> 2; CloseLoop"),
        ("awk BEGIN { for (k in a) break }", "OverKeys a, true; Jump -> 3; Jump -> 4; Advance k, -> 2; CloseLoop"),
        (
            "awk BEGIN { switch (x) { case 1: n++; case /a/: break; default: n-- } }",
            "JumpEqual x, 1, true, -> 3; JumpMatch x, /a/, true, -> 4; Jump -> 5; Add n, n, 1; Jump -> 6; \
             Add n, n, -1",
        ),
        (
            "awk BEGIN { delete a[i][j]; delete b }",
            "JumpIn a, i, false, -> 3; LinkTo r0, a, i; Delete r0, j; DeleteAll b",
        ),
        (
            "BEGIN { for (k, v of a) n += k * v }",
            "OverItems a; Jump -> 5; CurrentKey r1; Mul r2, r1, r0; Add n, n, r2; Advance r0, -> 2; CloseLoop",
        ),
        (
            "BEGIN { for (i of 1..3) n += i }",
            "OverRange 1, 3, false; Jump -> 3; Add n, n, r0; Advance r0, -> 2; CloseLoop",
        ),
        ("BEGIN { my x = 1, y; n = x + y }", "Copy r0, 1; Clear r1; Add n, r0, r1"),
        (
            "BEGIN { my [p, q] = a; n = p + q }",
            "Clear r0; JumpIn a, 1, false, -> 3; Get r0, a, 1, true; Clear r1; JumpIn a, 2, false, -> 6; \
             Get r1, a, 2, true; Add n, r0, r1",
        ),
        (
            "BEGIN { [x, y] = a }",
            "Copy r0, a; Clear r1; JumpIn r0, 1, false, -> 4; Get r1, r0, 1, true; Copy x, r1; Clear r1; \
             JumpIn r0, 2, false, -> 8; Get r1, r0, 2, true; Copy y, r1",
        ),
    ]);
}

#[test]
fn operators() {
    assert_code(&[
        ("awk BEGIN { x = -a + b * c - d }", "Negate r0, a; Mul r1, b, c; Add r0, r0, r1; Sub x, r0, d"),
        ("awk BEGIN { x = a b c }", "Concat x, (a, b, c)"),
        ("awk BEGIN { x = a ? b : c }", "JumpTrue a, false, -> 3; Copy x, b; Jump -> 4; Copy x, c"),
        (
            "awk BEGIN { x = a < b && !c }",
            "JumpLess a, b, false, -> 4; JumpTrue c, true, -> 4; Copy x, 1; Jump -> 5; Copy x, 0",
        ),
        ("awk BEGIN { x = !a }", "Not x, a"),
        ("awk BEGIN { if ((i, j) in a) n++ }", "Concat r0, (i, SUBSEP, j); JumpIn a, r0, false, -> 3; Add n, n, 1"),
        (
            "awk BEGIN { if (s ~ r || /a/) n++ }",
            "JumpMatch s, r, true, -> 2; JumpRecordMatch /a/, false, -> 3; Add n, n, 1",
        ),
        ("awk BEGIN { x = y++ }", "ToNumber r0, y; Add y, r0, 1; Copy x, r0"),
        ("awk BEGIN { x = y + y++ }", "Copy r0, y; ToNumber r1, y; Add y, r1, 1; Add x, r0, r1"),
        (
            "BEGIN { x = 1..3 }",
            "JumpTrue r0, true, -> 4; JumpEqual FNR, 1, false, -> 12; Copy r0, 1; Jump -> 5; Add r0, r0, 1; \
             JumpEqual FNR, 3, false, -> 10; Concat x, (r0, \"E0\"); Builtin x, as_input(x); Copy r0, 0; \
             Jump -> 13; Copy x, r0; Jump -> 13; Copy x, \"\"",
        ),
    ]);
}

#[test]
fn fields_and_input() {
    assert_code(&[
        (
            "awk BEGIN { getline; getline x < f }",
            "Getline Main, r0, r0, unset, true; Getline File, r1, r2, f, false; JumpEqual r1, 1, false, -> 4; \
             Copy x, r2; Copy r0, r1",
        ),
        (
            "awk BEGIN { x = $1 + $i; y = $0 NF }",
            "FieldNumber r0, 0; FieldAt r1, i; Add x, r0, r1; Record r0; FieldCount r1; Concat y, (r0, r1)",
        ),
        (
            r#"awk BEGIN { $2 = x; NF = 1; FS = ":" }"#,
            "SetField 2, x; RequireScalar 1, \"NF\"; SetFieldCount 1; RequireScalar \":\", \"FS\"; \
             Copy FS, \":\"; Sync Fs",
        ),
        ("BEGIN { x = $-1 }", "FromEnd r0, -1; FieldAt x, r0"),
        (
            "BEGIN { x = $[1, 2] }",
            "NewArray r0, true; FieldAt r1, 1; Push r0, r1; FieldAt r1, 2; Push r0, r1; Copy x, r0",
        ),
    ]);
}

#[test]
fn calls() {
    assert_code(&[
        ("awk BEGIN { x = @f(y) }", "Load r0, f; CallIndirect x, r0, (y)"),
        ("awk BEGIN { x = missing(y) }", r#"Fail "there is no function `missing`", """#),
        (r#"awk BEGIN { x = SYMTAB["y"] }"#, r#"Builtin x, symbol_get(SYMTAB, "y")"#),
        (
            r#"awk BEGIN { x = length() int(y) substr(s, 2) sprintf("%d", y) }"#,
            "Record r0; Length r0, r0; Truncate r1, y; Substr r2, (s, 2); Sprintf r3, (\"%d\", y); \
             Concat x, (r0, r1, r2, r3)",
        ),
        ("awk BEGIN { n = split(s, a, /,/) }", "Builtin n, split(s, a, //)"),
        (
            "BEGIN { x = filter(a, v -> v > 1) }",
            "NewArray r0, true; OverItems a; Jump -> 5; JumpLess 1, r1, false, -> 5; Push r0, r1; \
             Advance r1, -> 3; CloseLoop; Copy x, r0",
        ),
        (
            "BEGIN { x = sort(a, v -> -v) }",
            "NewArray r0, true; OverItems a; Jump -> 5; Negate r2, r1; Push r0, r2; Advance r1, -> 3; CloseLoop; \
             Builtin x, sort(a, r0)",
        ),
    ]);
}

#[test]
fn edits_and_regexes() {
    assert_code(&[
        (r#"awk BEGIN { sub(/a/, "b"); gsub(/a/, r, s) }"#, "SubstituteRecord r0, /a/; Substitute r0, s, /a/g"),
        (
            r#"awk BEGIN { sub(/a/, "b", $2) }"#,
            "FieldAt r1, 2; Substitute r0, r1, /a/; JumpTrue r0, false, -> 4; SetField 2, r1; \
             JumpTrue r0, true, -> 6; Builtin r2, reach(2)",
        ),
        ("BEGIN { s =~ s/a/b/; tr/a/b/ }", "Substitute r0, s, /a/; TranslateRecord r0, table 0"),
        (
            "BEGIN { x = s =~ s/a/n++/er }",
            "Copy r0, s; OverMatches r0, /a/; Jump -> 7; ToNumber r2, n; Add n, r2, 1; ReplaceMatch r2; \
             Jump -> 8; NextMatch -> 3; EditedText r1, r0; CloseLoop; Copy x, r0",
        ),
        (r"BEGIN { x = \1 if /(a)/ }", "JumpRecordMatch /(a)/, false, -> 2; Group x, 1"),
        ("awk BEGIN { x = @/a/ }", "Copy x, /a/"),
    ]);
}

#[test]
fn lists() {
    assert_code(&[
        ("BEGIN { x = [1, y] }", "NewArray r0, true; Push r0, 1; Push r0, y; Copy x, r0"),
        (r#"BEGIN { x = {"k": y} }"#, r#"NewArray r0, false; Set r0, "k", y, true; Copy x, r0"#),
        (
            "BEGIN { x = a[1..2] }",
            "NewArray r0, true; OverRange 1, 2, true; Jump -> 7; Clear r2; JumpIn a, r1, false, -> 6; \
             Get r2, a, r1, true; Push r0, r2; Advance r1, -> 3; CloseLoop; Copy x, r0",
        ),
    ]);
}

#[test]
fn an_array_that_a_later_argument_assigns_is_passed_as_it_was() {
    assert_code(&[(
        "function f(a, b) { a[1] } BEGIN { f(x, x = 1); f(x, y = 1) }",
        "Copy r0, x; Copy x, 1; Copy r1, 1; Call r0, f(r0, r1); Copy r0, 1; Copy y, r0; Call r0, f(x, r0)",
    )]);
}

/// A function that edits its argument or takes a lambda needs more than its row.
#[test]
fn every_function_can_be_called_with_each_number_of_arguments() {
    for builtin in Builtin::available(&CompileOptions { mode: Mode::Dunlin, ..CompileOptions::default() }) {
        for count in (0..5).filter(|&count| builtin.check_arity(count).is_ok()) {
            let arg = |index| if builtin.param(index) == Param::Lambda { "v -> v".into() } else { format!("x{index}") };
            let args: Vec<_> = (0..count).map(arg).collect();
            let script = format!("BEGIN {{ x = {}({}) }}", builtin.name(), args.join(", "));
            assert!(!compile(&script).first_part().is_empty(), "{script}");
        }
    }
}
