//! The bytecode that the passes make of small programs.

use super::*;
use crate::analysis::USUAL_EFFORT;
use crate::analysis::testing::{assert_all, compile};

fn assert_plain(table: &[(&str, &str)]) {
    assert_all(table, |program| plain(program).unwrap().first_part());
}

#[test]
fn common_pairs_become_one_instruction() {
    assert_plain(&[
        (
            "BEGIN { for (i = 0; i < n; i++) s += i * i }",
            "Copy i, 0; Jump -> 4; AddProduct s, i, i; CountBelow i, n, -> 2; JumpLess i, n, true, -> 2",
        ),
        ("BEGIN { my p = a * b; s -= p; print p }", "Mul r0, a, b; Sub s, s, r0; Print (r0)"),
    ]);
}

#[test]
fn a_local_lets_go_of_an_array_before_its_owner_changes() {
    assert_plain(&[
        (
            "BEGIN { m = last(c ? a : b); push(a, 1) }",
            "JumpTrue c, false, -> 3; Copy r0, a; Jump -> 4; Copy r0, b; Builtin m, last(r0); Clear r0; Builtin r0, push(a, 1)",
        ),
        (
            "BEGIN { n = length(a[1]) + 1; a[1][2] = n }",
            "Get r0, a, 1, true; Length r0, r0; Add n, r0, 1; LinkTo r0, a, 1; Set r0, 2, n, true",
        ),
        (
            "BEGIN { for (v of a) print v; a[1] = 2 }",
            "OverItems a; Jump -> 3; Print (r0); Advance r0, -> 2; Clear r0; CloseLoop; Set a, 1, 2, true",
        ),
        ("BEGIN { print a[1]; a[1] = 2 }", "Get r0, a, 1, true; Print (r0); Set a, 1, 2, true"),
    ]);
}

#[test]
fn lines_are_skipped_while_the_assumptions_hold() {
    assert_plain(&[
        ("/a/ { n++ }", "JumpRecordMatch /a/, false, -> 2; Add n, n, 1; NextWanted /a/, Nothing, -> 0"),
        ("!/a/ { n++ }", "JumpRecordMatch /a/, true, -> 2; Add n, n, 1; NextRecord -> 0"),
        ("sed s/a/b/", "SubstituteRecord r2, /a/; WriteLine; NextWanted /a/, AsRead, -> 0"),
        (
            "sed 3d",
            "JumpEqual NR, 3, false, -> 2; Jump -> 3; WriteLine; JumpLess NR, 3, true, -> 6; NextWanted , AsRead, -> 0",
        ),
    ]);
}

#[test]
fn a_run_with_limits_counts_rounds_and_forecasts_allocations() {
    assert_all(
        &[(
            "BEGIN { while (n < 3) s = s n++ }",
            "Jump -> 8; Step; Forecast (); Copy r0, s; ToNumber r1, n; Add n, r1, 1; Forecast (s); Concat s, (r0, r1); JumpLess n, 3, true, -> 1",
        )],
        |program| metered(program).unwrap().first_part(),
    );
}

#[test]
fn a_worker_logs_the_updates_of_totals_and_leaves_rare_paths_to_the_main_thread() {
    for (script, wanted) in [
        ("{ t[$1] += $2 }", "FieldNumber r0, 1; Field r1, 0; DeferElement Arith(Add), t, r1, r0; NextRecord -> 0"),
        ("{ s = s \",\" $1 }", "Field r1, 0; Concat r0, (\",\", r1); Defer Append, s, r0; NextRecord -> 0"),
        ("NR == FNR { t[$1]; next } $1 in t", "Field r0, 0; JumpIn t, r0, false, -> 3; Print (); NextRecord -> 0"),
        ("$1 > most { most = $1; line = $0 }", "Field r0, 0; Expect 0, 0, r0; NextRecord -> 0"),
        ("sed $!N", "reading the next line"),
    ] {
        let shown = match plan(&|| Ok(compile(script)), USUAL_EFFORT).unwrap().unwrap() {
            Plan::Parallel(_, forms) => forms.for_workers.first_part(),
            Plan::Sequential((cause, _)) => cause,
        };
        assert_eq!(shown, wanted, "{script}");
    }
}
