//! What each analysis finds in small programs.

use super::testing::assert_all;
use super::*;
use crate::bytecode::{Bytecode, Role};

fn joined(words: impl IntoIterator<Item = String>) -> String {
    words.into_iter().collect::<Vec<_>>().join("; ")
}

#[test]
fn blocks_end_at_jumps_and_start_at_their_targets() {
    let blocks = |program: Bytecode| {
        let graph = &Graph::all(&program)[0];
        let show = |code: std::ops::Range<usize>| {
            format!("{code:?} -> {:?}", program.successors(code.end - 1).collect::<Vec<_>>())
        };
        joined((0..graph.block_count()).map(|block| show(graph.block(block))))
    };
    assert_all(
        &[
            ("BEGIN { x = 1; y = 2 }", "0..3 -> []"),
            ("BEGIN { if (x) y = 1; else exit }", "0..1 -> [1, 3]; 1..3 -> [4]; 3..4 -> []; 4..5 -> []"),
            ("BEGIN { while (x) x-- }", "0..1 -> [2]; 1..2 -> [2]; 2..3 -> [3, 1]; 3..4 -> []"),
        ],
        blocks,
    );
}

#[test]
fn a_local_is_live_until_its_last_use() {
    let last_uses = |program: Bytecode| {
        let (graph, names) = (&Graph::all(&program)[0], program.register_names());
        let liveness = Liveness::new(graph);
        let uses = graph.code.clone().flat_map(|at| liveness.locals(at).into_iter().map(move |(reg, _)| (at, reg)));
        let last = uses.filter(|&(at, reg)| liveness.is_last_use(at, reg));
        joined(last.map(|(at, reg)| format!("{} at {}", names[reg.index()], graph.instr(at).name())))
    };
    assert_all(
        &[
            ("BEGIN { my v = $1; print v; x = v }", "r0 at Copy"),
            ("BEGIN { my v = $1; while (x) print v }", ""),
            ("BEGIN { my unused = $1 }", "r0 at Field"),
            ("BEGIN { a[$1][x]++ }", "r1 at AddTo; r0 at AddTo"),
            ("BEGIN { for (v of l) print v }", "r0 at Print"),
        ],
        last_uses,
    );
}

#[test]
fn a_link_is_followed_to_its_array() {
    let changed = |program: Bytecode| {
        let (graph, names) = (&Graph::all(&program)[0], program.register_names());
        let uses =
            graph.code.clone().flat_map(|at| graph.registers(at).into_iter().map(move |(reg, role)| (at, reg, role)));
        joined(
            uses.filter(|(.., role)| Role::changes_array(*role))
                .map(|(at, reg, _)| names[graph.root(at, reg).0.index()].clone()),
        )
    };
    assert_all(
        &[("BEGIN { a[1][x ? 2 : 3][4]++ }", "a"), ("BEGIN { a[1][2] = 3; for (v of l) push(v, 1) }", "a; r0")],
        changed,
    );
}

#[test]
fn updates_are_found_whatever_their_spelling() {
    let updates = |program: Bytecode| {
        let (found, names) =
            (Updates::find(&Graph::all(&program)[0], &Effort::new(10_000)).unwrap(), program.register_names());
        joined(found.sites.iter().map(|site| {
            let seed = if site.is_seed { " seed" } else { "" };
            format!("{}{} {:?}{seed}", names[site.variable.index()], "[]".repeat(site.depth), site.update)
        }))
    };
    assert_all(
        &[
            (
                "{ t = $1 + t; u[$1][$2] *= 2; v[$1]; push(w[$1], $2) }",
                "t Arith(Add); u[][] Arith(Mul); v[] Touch; w[] Push",
            ),
            ("{ t[$1] = t[$1] ($2 > 0 ? \"+\" : \"-\") }", "t[] Append"),
            ("{ t[$1] = t[$2] + 1 }", "t[] Assign"),
            ("{ t[k] = t[k] + (k = 1) }", "k Assign; t[] Assign"),
            ("{ t = 1 - t }", ""),
            ("$-1 + 0 > t { t = $-1 + 0 }", "t Keep { op: Gt, when: true, guard: None }"),
            ("{ t[$1] = t[$1] <= $2 ? t[$1] : $2 }", "t[] Keep { op: Ge, when: false, guard: None }"),
            ("!($1 in t) || $2 < t[$1] { t[$1] = $2 }", "t[] Keep { op: Lt, when: true, guard: Missing }"),
            ("$1 < t || t == \"\" { t = $1 }", "t Keep { op: Lt, when: true, guard: Empty }"),
            ("$1 > t[1] { t[$1]; t[1] = $1 }", "t[] Touch; t[] Assign"),
            ("{ my old = t[length(q)]; q[1]; t[length(q)] = old + 1 }", "q[] Touch; t[] Assign"),
            ("length(a) + a[9] > t { t = length(a) + a[9] }", "t Assign"),
            ("length($0) + a[9] > t { t = length($0) + a[9] }", "t Keep { op: Gt, when: true, guard: None }"),
            ("NR == 1 { t = $1; die(\"no\") if $2 }", "t Assign"),
            ("{ my w = $1; if (NR == 1) { w = 0; u = 1 } t += w }", "u Assign; t Arith(Add)"),
            ("$1 > t { t = $2 }", "t Assign"),
            ("$1 > t { seen[$2]; t = $1 }", "seen[] Touch; t Assign"),
            ("NR == 1 { t = u = $1 }", "u Assign seed; t Assign seed"),
            ("NR == 1 || $1 < t { t = $1 }", "t Keep { op: Lt, when: true, guard: None }; t Assign seed"),
            ("$1 < t || NR == 1 { t = $1 }", "t Keep { op: Lt, when: true, guard: None }; t Assign seed"),
            ("NR == 1 { t = $1; seen[$2] }", "t Assign; seen[] Touch"),
            ("o[$1] > t { t = o[$1] }", "t Keep { op: Gt, when: true, guard: None }"),
            ("NR == 1 { if ($2) t = $1 }", "t Assign"),
            ("NR == 1 { t = $1; next } { n++ }", "t Assign; n Arith(Add)"),
        ],
        updates,
    );
}

#[test]
fn each_variable_of_the_rules_gets_its_part() {
    let parts = |program: Bytecode| {
        let division = plan(&program, &program, &Effort::new(USUAL_EFFORT)).unwrap().ok().unwrap();
        let shared = division
            .shared
            .iter()
            .map(|(name, may_grow)| format!("{name} {}", if *may_grow { "shared" } else { "watched" }));
        let scratch = division.scratch.keys().map(|name| format!("{name} scratch"));
        joined(shared.chain(scratch).chain(division.totals.keys().map(|name| format!("{name} total"))))
    };
    assert_all(
        &[
            ("{ x = price[$1]; sum += x }", "price shared; x scratch; sum total"),
            ("{ print price[$1] } END { print length(price) }", "price watched"),
            ("BEGIN { a[-1] } $1 == 3 { for (k in a) x = k }", "a watched; k scratch; x scratch"),
            ("function cut(out) { split($0, out) } { cut(part); print part[1] }", "part scratch"),
            ("sed F", "FILENAME watched"),
        ],
        parts,
    );
}

#[test]
fn lines_can_be_skipped_only_if_the_rules_ignore_or_echo_them() {
    let skipped = |program: Bytecode| match Skippable::find(&Graph::all(&program)[0]) {
        Some(Skippable { filter, assumptions }) => {
            format!("{} needles, {:?}, {} assumptions", filter.needles.len(), filter.echo, assumptions.len())
        }
        None => "none".to_owned(),
    };
    assert_all(
        &[
            ("/a/ || $2 == \"b\" || index($NF, \"c\") { n++ }", "3 needles, Nothing, 0 assumptions"),
            ("NR > 9 && /a/ { n++ }", "1 needles, Nothing, 0 assumptions"),
            ("NR == 1 { h = $0 } !/a/", "1 needles, WithOrs, 1 assumptions"),
            ("/a/, /b/", "1 needles, Nothing, 1 assumptions"),
            ("{ gsub(/a/, x, $3); $-1 =~ s/b/$1 + 1/e } 1", "2 needles, WithOrs, 0 assumptions"),
            ("match($0, /a/) { print RSTART }", "1 needles, Nothing, 0 assumptions"),
            ("RSTART && /b/ { n++ } match($0, /a/)", "none"),
            ("x { print }", "none"),
            ("{ print; print }", "none"),
            ("{ x =~ tr/a/b/ } /a/", "none"),
            ("$1 / $2 > 1 && /a/", "none"),
            ("sed 2,4s/a/b/;$d", "0 needles, AsRead, 2 assumptions"),
            ("sed /a/d;s//b/", "none"),
            ("sed 1~2d", "none"),
        ],
        skipped,
    );
}
