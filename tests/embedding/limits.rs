//! Scripts that never end, or grow without end, are stopped.

use std::io::{self, Read};

use dunlin::{Canceller, Data, ErrorKind, Mode, Program};

use crate::{compile, peak};

const MEMORY: usize = 200_000;

/// `s` is a quarter of the limit, `list` a tenth, and `tree` is small until what it shares is copied.
const SET_UP: &str = r#"s = repeat("x", 50000); list = [1..1000]; for (i of 1..60) tree = [tree, tree]"#;

/// Each is the body of a function `f`, which `BEGIN` calls.
const GROWING: &[&str] = &[
    "while (1) s = s s",
    r#"while (1) t = t "0123456789abcdef""#,
    "t = s s s s s s s s s s s s s s s s s s s s s s s s s s s s s s s s s s s s s s s s s s s s s s s s s s s s",
    "while (1) a[n++]",
    "while (1) a[s n++]",
    "while (1) a[n++][1][2] = 3",
    "while (1) push(list, n)",
    "while (1) list = [list]",
    "while (1) a[n++] = toupper(s)",
    "while (1) { split(repeat(\"a \", 1000), a[++n]); delete a[n][1] }",
    "while (1) { for (i of 1..1000) a[n][i]; split(\"\", a[n++]) }",
    "while (1) a[n++] = parse_json(\"[[\\\"\" s \"\\\"]]\")",
    "gsub(/x/, s, s)",
    "gsub(/.*/, repeat(\"&\", 9000), s)",
    "t = gensub(/x/, s, \"g\", s)",
    "s =~ s/x/${s}/g",
    "s =~ s/x/s/ge",
    "t = sprintf(\"%999999999d\", 1)",
    "printf \"%*.*f\", 1, 999999999, 1",
    "printf repeat(\"%1$s\", 900), s",
    "name = \"sprintf\"; @name(\"%999999999d\", 1)",
    "CONVFMT = \"%999999999f\"; t = 0.5 \"\"",
    "CONVFMT = \"%50000f\"; t = join(map(list, x -> x / 1001))",
    "t = strftime(repeat(\"%999Y\", 9000))",
    "t = repeat(s, 9999)",
    "t = join(list, s)",
    "OFS = s; print list",
    "OFS = s; NF = 5000; t = $0",
    "NF = 99999999",
    "$0 = repeat(\"a \", 1000); OFS = s; $1 = 1; t = $0",
    "for (i of 1..500) $i = 0.5; CONVFMT = \"%50000f\"; t = $0",
    "CONVFMT = \"%1$*1$f\"; t = 999999999.5 \"\"",
    "a = map(list, x -> x + 0.5); CONVFMT = \"%50000f\"; t = uniq(a)",
    "a = map(list, x -> x + 0.5); CONVFMT = \"%50000f\"; asort(a, b, \"@val_str_asc\")",
    "a = map(list, x -> s); IGNORECASE = 1; asort(a)",
    "while (1) { a[n][s]; a[n][1]; delete a[n++][s] }",
    "while (1) { a[n][s]; split(\"\", a[n++]) }",
    "$99999999 = 1",
    "while (1) { $(++n) = s; if (n > 999) t = $0 }",
    "t = [1..99999999]",
    "t = matches(s, /(?=(.*))/)",
    "t = fields(s, /(?=(.*))/)",
    "t = unpack(\"(@0 a*)9999999\", s)",
    "t = json(tree)",
    "t = sort(tree)",
    "t = uniq(tree)",
    "print tree",
    "host(tree)",
    "while (1) print n++",
    "f()",
    "my t = s 1; f()",
    "my t = substr(s 1, 1, 20); f()",
    "my copy = list; copy[1] = 0; f()",
    "my copy = [list]; copy[1][1] = 0; f()",
    "my a; split(repeat(\"a \", 1000), a); f()",
    "for (k in list) f()",
    "s 1 =~ /(1)/; t = \\1; f()",
];

const GROWING_IN_SED: &[&str] =
    &[":a; H; x; H; x; ba", ":a; s/.*/&&/; ba", ":a; s/./&&&&&&&&/g; ba", ":a; p; ba", ":a; a text\nba"];

fn assert_outgrows(program: &Program, script: &str, input: impl Read) {
    let (result, peak) = peak::measure(|| program.runner().input(input).max_memory(MEMORY).run().map(drop));
    let error = result.expect_err(script);
    assert!(error.message().contains("bytes of memory"), "{script}: {error}");
    assert_eq!(error.kind(), ErrorKind::Limit);
    assert!(peak < 10 * MEMORY, "{script}: held {peak} bytes");
}

#[test]
fn growth_is_stopped_near_the_limit() {
    for body in GROWING {
        let builder =
            Program::builder(Mode::Dunlin).script(format!("function f() {{ {body} }} BEGIN {{ {SET_UP}; f() }}"));
        assert_outgrows(&builder.function("host", |_: Data| ()).compile().unwrap(), body, io::empty());
    }
    for script in GROWING_IN_SED {
        assert_outgrows(&compile(Mode::Sed, script), script, "line\n".as_bytes());
    }
}

#[test]
fn endless_input_is_stopped() {
    for (mode, script, byte) in [(Mode::Awk, "{}", b'x'), (Mode::Sed, ":a; N; ba", b'\n'), (Mode::Sed, "/x/d", b'\n')] {
        assert_outgrows(&compile(mode, script), script, io::repeat(byte));
    }
}

#[test]
fn a_script_that_frees_what_it_makes_is_left_alone() {
    let script = r#"BEGIN { for (i of 1..300) { split(repeat("ab ", 500), a); s = join(a) i; gsub(/a/, "&&", s) }
        printf "%*d %d %.1s\n", 5, length(s), 1e12, repeat("x", 60000) }"#;
    assert_eq!(
        compile(Mode::Dunlin, script).runner().max_memory(MEMORY).run().unwrap().text(),
        " 2002 1000000000000 x\n"
    );
}

#[test]
fn a_variable_that_is_too_large_to_copy_spoils_no_other() {
    let outcome = compile(Mode::Dunlin, &format!("BEGIN {{ {SET_UP} }}")).runner().max_memory(MEMORY).run().unwrap();
    assert_eq!(outcome.get::<Data>("tree").unwrap_err().kind(), ErrorKind::Limit);
    assert_eq!(outcome.get::<Vec<u32>>("list").unwrap().len(), 1000);
}

#[test]
fn regexes_have_a_bound_on_memory_too() {
    let run = |script| compile(Mode::Dunlin, script).runner().max_memory(MEMORY).run();
    assert!(run(r#"BEGIN { "a" ~ /((a|bc){1000}){500}/ }"#).unwrap_err().message().contains("regexes need more"));
    assert!(run(r#"BEGIN { for (i of 1..20) "a" ~ "x{30000}" i }"#).is_ok());
}

const ENDLESS: &[(Mode, &str)] = &[
    (Mode::Awk, "BEGIN { while (1); }"),
    (Mode::Awk, "BEGIN { do continue; while (1) }"),
    (Mode::Awk, "BEGIN { for (;;); }"),
    (Mode::Awk, "function f(n) { if (n) { f(n - 1); f(n - 1) } } BEGIN { f(99) }"),
    (Mode::Awk, "function f() { for (;;); } BEGIN { a[1]; a[2]; asort(a, b, \"f\") }"),
    (Mode::Awk, "BEGINFILE { ARGV[ARGC++] = \"-\" } BEGIN { ARGV[ARGC++] = \"-\" }"),
    (Mode::Dunlin, "BEGIN { for (i of 1..1e18); }"),
    (Mode::Dunlin, r#"BEGIN { for (i of "a".."zzzzzzzzzzzzzz"); }"#),
    (Mode::Dunlin, r#"BEGIN { s = repeat("a", 60); s ~ /^(a+)+\1(?=b)/ }"#),
    (Mode::Sed, ":a; ba"),
    (Mode::Sed, ":a; s/^//; ta"),
    (Mode::Sed, r"s/.*/&&/; s/^/\n/; s/\n.*/\n/; D"),
];

#[test]
fn steps_run_out() {
    for &(mode, script) in ENDLESS {
        let error = compile(mode, script).runner().input("line\n".as_bytes()).max_steps(1000).run().expect_err(script);
        assert_eq!(
            (error.kind(), error.message()),
            (ErrorKind::Limit, "the script took more than 1000 steps"),
            "{script}"
        );
    }
}

/// Each is one instruction that would take hours.
const SLOW: &[(Mode, &str)] = &[
    (Mode::Dunlin, r#"BEGIN { unpack("(x9999 @0)9999999", repeat("é", 9999)) }"#),
    (Mode::Dunlin, r#"BEGIN { s = repeat("1", 4e6); a = map([1..20000], x -> s); sum(a, a, a, a) }"#),
];

#[test]
fn another_thread_can_cancel() {
    for &(mode, script) in ENDLESS.iter().chain(SLOW) {
        let (program, canceller) = (compile(mode, script), Canceller::new());
        let result = std::thread::scope(|scope| {
            let run = scope.spawn(|| program.runner().input("line\n".as_bytes()).cancel_with(&canceller).run());
            std::thread::sleep(std::time::Duration::from_millis(50));
            canceller.cancel();
            run.join().unwrap()
        });
        assert_eq!(result.expect_err(script).kind(), ErrorKind::Cancelled, "{script}");
    }
}

#[test]
fn depth_counts_calls_in_progress() {
    let program = compile(Mode::Awk, "function f(n) { return n > 1 ? f(n - 1) : n } BEGIN { f(calls); f(calls) }");
    assert!(program.runner().set("calls", 10).max_depth(10).run().is_ok());
    assert_eq!(program.runner().set("calls", 11).max_depth(10).run().unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn variables_are_copied_only_on_request() {
    let program = compile(Mode::Dunlin, &format!("BEGIN {{ {SET_UP} }}"));
    let (outcome, peak) = peak::measure(|| program.runner().run().unwrap());
    assert!(peak < MEMORY, "held {peak} bytes");
    let on_another_thread = std::thread::spawn(move || outcome.get::<Vec<u32>>("list").unwrap());
    assert_eq!(on_another_thread.join().unwrap().len(), 1000);
}

#[test]
fn long_formats_and_replacements_are_not_kept_at_each_call() {
    let calls = r#"n += length(sprintf(s)); t = "a"; sub(/b/, s, t);"#.repeat(100);
    let program = compile(Mode::Dunlin, &format!(r#"BEGIN {{ s = repeat("x", 50000); {calls} }}"#));
    let (result, peak) = peak::measure(|| program.runner().max_memory(MEMORY).run().map(drop));
    assert!(result.is_ok() && peak < 10 * MEMORY, "{result:?}, and held {peak} bytes");
}
