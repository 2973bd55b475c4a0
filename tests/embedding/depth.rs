//! Whatever nests fits the stack of an ordinary thread up to its limit, even in a debug build, and is refused past it.

use dunlin::{Data, ErrorKind, Mode, Program};

use crate::compile;

const DATA_DEPTH: usize = 512;

fn on_small_stack(name: &str, work: impl FnOnce() + Send) {
    let thread = std::thread::Builder::new().name(name.to_owned()).stack_size(2 << 20);
    std::thread::scope(|scope| thread.spawn_scoped(scope, work).unwrap().join().unwrap());
}

/// The text before, each opening, the middle, each closing and the text after.
const NESTED_SCRIPTS: &[(Mode, [&str; 5])] = &[
    (Mode::Awk, ["{ x = ", "(", "1", ")", " }"]),
    (Mode::Awk, ["{ x = ", "!", "1", "", " }"]),
    (Mode::Awk, ["{ x = ", "$", "1", "", " }"]),
    (Mode::Awk, ["{ x = ", "a[", "1", "]", " }"]),
    (Mode::Awk, ["{ x = ", "substr(1, ", "1", ")", " }"]),
    (Mode::Awk, ["function f(a) { a[1] } function g(x) {} { ", "g(", "1", ")", " }"]),
    (Mode::Awk, ["{ ", "x += ", "1", "", " }"]),
    (Mode::Awk, ["{ x = ", "1 ^ ", "1", "", " }"]),
    (Mode::Awk, ["{ x = ", "y ? ", "1", " : 2", " }"]),
    (Mode::Awk, ["{ a", "[1]", " = 1", "", " }"]),
    (Mode::Awk, ["{ ", "if (1) ", "x++", "", " }"]),
    (Mode::Awk, ["{ ", "for (k in a) ", "x++", "", " }"]),
    (Mode::Awk, ["{ ", "switch (1) { case 1: ", "x++", " }", " }"]),
    (Mode::Perl, ["$x = ", "(", "1", ")", ""]),
    (Mode::Perl, ["$x = ", "!", "$y", "", ""]),
    (Mode::Perl, ["$x = ", "[", "1", "]", ""]),
    (Mode::Perl, ["$x = ", "lc ", "$y", "", ""]),
    (Mode::Perl, ["$x = ", "sub { ", "$y", " }", ""]),
    (Mode::Perl, ["@x = ", "map { ", "$_", " } 1", ""]),
    (Mode::Perl, ["$x", "", "", "->{a}", " = 1"]),
    (Mode::Perl, ["", "if ($x) { ", "1", " }", ""]),
    (Mode::Perl, ["", "for (1) { ", "1", " }", ""]),
    (Mode::Perl, ["", "eval { ", "1", " }", ""]),
    (Mode::Dunlin, ["{ x = ", "[", "1", "]", " }"]),
    (Mode::Dunlin, ["{ x = ", "map([1], x -> ", "1", ")", " }"]),
    (Mode::Dunlin, ["{ print /", "(?=a|", "b", ")", "/ }"]),
    (Mode::Awk, ["{ print match($0, /", "(a|", "b", ")*", "/, groups) }"]),
    (Mode::Dunlin, ["{ unpack(\"", "(", "a", ")", "\", 1) }"]),
];

#[test]
fn scripts_nest_up_to_their_limit() {
    for &(mode, [before, open, middle, close, after]) in NESTED_SCRIPTS {
        let run = |depth: usize| {
            let script = [before, &open.repeat(depth), middle, &close.repeat(depth), after].concat();
            let program = Program::builder(mode).script(script).compile()?;
            program.explain();
            program.runner().max_memory(1 << 30).input("1\n".as_bytes()).run()
        };
        on_small_stack(open, || {
            // The search runs the deepest script that is accepted.
            let refused = 1 + Vec::from_iter(1..1024).partition_point(|&depth| run(depth).is_ok());
            assert!(refused > 60, "{open}: {}", run(refused).unwrap_err());
            assert_eq!(run(20_000).unwrap_err().kind(), ErrorKind::Limit, "{open}");
        });
    }
}

fn nested(depth: usize) -> Data {
    (0..depth).fold(Data::from(1), |inner, level| match level % 2 {
        0 => Data::from([inner]),
        _ => Data::from_iter([("k", inner)]),
    })
}

#[test]
fn data_nests_up_to_its_limit() {
    let script =
        "BEGIN { back = same(parse_json(json(deep))); sort([deep[\"k\"], deep[\"k\"]]); uniq(deep); print deep }";
    let program = Program::builder(Mode::Dunlin).script(script).function("same", |data: Data| data).compile().unwrap();
    on_small_stack("data", || {
        let outcome = program.runner().set("deep", nested(DATA_DEPTH)).max_memory(1 << 30).run().unwrap();
        assert!(outcome.get::<Data>("back").unwrap() == nested(DATA_DEPTH));
    });
}

#[test]
fn deeper_data_is_refused_in_both_directions() {
    on_small_stack("deeper data", || {
        let builder = Program::builder(Mode::Dunlin).script("BEGIN { for (i of 1..5000) a = [a]; if (asks) deep() }");
        let program = builder.function("deep", || nested(100_000)).compile().unwrap();
        assert_eq!(program.runner().set("a", nested(100_000)).run().unwrap_err().kind(), ErrorKind::Limit);
        assert_eq!(program.runner().start().unwrap().set("a", nested(100_000)).unwrap_err().kind(), ErrorKind::Limit);
        assert_eq!(program.runner().set("asks", true).run().unwrap_err().kind(), ErrorKind::Host);
        assert_eq!(program.runner().run().unwrap().get::<Data>("a").unwrap_err().kind(), ErrorKind::Limit);
    });
}

#[test]
fn recursion_through_sorts_and_arguments_is_refused() {
    for script in [
        r#"function f(k, v, l, w, a) { a[1]; a[2]; asort(a, a, "f") } BEGIN { f() }"#,
        r#"function f(k, v, l, w, a) { a[1]; a[2]; for (k in a); } BEGIN { PROCINFO["sorted_in"] = "f"; f() }"#,
        "function f(a) { a[1][1]; f(a[2]) } BEGIN { f(a) }",
    ] {
        let run = || compile(Mode::Awk, script).runner().max_memory(1 << 30).run();
        on_small_stack(script, || assert_eq!(run().unwrap_err().kind(), ErrorKind::Limit, "{script}"));
    }
}
