//! The host calls the script's functions, and the script reaches the host's state.

use std::collections::BTreeMap;

use dunlin::{Data, ErrorKind, Mode, Program};

use crate::compile;

#[test]
fn a_function_sees_the_run_and_does_not_disturb_it() {
    let script =
        "function tally(step, own) { own = n += step; return own \":\" $1 } { x = $1; getline; print x, tally(1) }";
    let program = compile(Mode::Awk, script);
    for runner in [program.runner(), program.runner().max_steps(10)] {
        let mut feeder = runner.start().unwrap();
        feeder.feed("a").unwrap();
        assert!((1..=20).all(|n| feeder.call::<String>("tally", (1,)).unwrap() == format!("{n}:a")));
        feeder.feed("b").unwrap();
        assert_eq!((feeder.end().unwrap(), feeder.take_output()), (0, b"a 21:b\n".to_vec()));
        assert_eq!(feeder.call::<String>("awk::tally", ()).unwrap(), "21:b");
    }
}

#[test]
fn arrays_go_in_and_out() {
    for (mode, script) in [
        (Mode::Dunlin, "function grow(list, map) { push(list, map[\"a\"]); return list }"),
        (Mode::Perl, "sub grow { my ($list, $map) = @_; push @$list, $map->{a}; $list }"),
        (Mode::Perl, "use v5.36; sub grow($list, $map) { return wantarray ? 0 : [@$list, $map->{a}] }"),
        (Mode::Perl, "my $key = 'a'; sub grow { [@{$_[0]}, $_[-1]{$key}] }"),
    ] {
        let program = compile(mode, script);
        let grown = program.runner().start().unwrap().call("grow", ([1, 2], BTreeMap::from([("a", 3)])));
        assert_eq!(grown.map_err(|error| error.to_string()), Ok(vec![1, 2, 3]), "{script}");
    }
}

#[test]
fn a_sub_that_the_script_also_calls_keeps_its_state() {
    let builder = Program::builder(Mode::Perl).perl_flags("-nl".parse().unwrap());
    let script = "BEGIN { my $sum = 0; sub add { $sum += shift } } package Other; sub twice { 2 * $_[0] } print ::add(twice($_))";
    let program = builder.script(script).compile().unwrap();
    let mut feeder = program.runner().start().unwrap();
    feeder.feed("1").unwrap();
    assert_eq!(["add", "Other::twice"].map(|name| feeder.call::<u32>(name, (10,)).unwrap()), [12, 20]);
    feeder.feed("2").unwrap();
    assert_eq!(feeder.take_output(), b"2\n16\n");
}

#[test]
fn a_mistake_of_the_host_leaves_the_run_alone() {
    let program = compile(Mode::Awk, "function half(n) { return n / 2 } 1");
    let mut feeder = program.runner().start().unwrap();
    assert_eq!(feeder.call::<f64>("halve", (1,)).unwrap_err().message(), "the script has no function `halve`");
    assert!(feeder.call::<f64>("half", (1, 2)).is_err() && feeder.call::<u32>("half", (1,)).is_err());
    assert!(feeder.feed("a").unwrap());
}

#[test]
fn a_failure_in_a_function_lasts_until_a_reset() {
    for (mode, script, kind) in [
        (Mode::Awk, "function f(n) { return 1 / n } 1", ErrorKind::Runtime),
        (Mode::Awk, "function f() { exit } 1", ErrorKind::Runtime),
        (Mode::Awk, "function f() { next } 1", ErrorKind::Runtime),
        (Mode::Awk, "function f() { getline } 1", ErrorKind::Runtime),
        (Mode::Awk, "function f() { while (1); } 1", ErrorKind::Limit),
        (Mode::Perl, "sub f { die } eval { print while <> }", ErrorKind::Runtime),
        (Mode::Perl, "sub f { exit } print while <>; END { 1 }", ErrorKind::Runtime),
    ] {
        let program = compile(mode, script);
        let mut feeder = program.runner().max_steps(100).start().unwrap();
        assert_eq!(feeder.call::<Data>("f", ()).unwrap_err().kind(), kind, "{script}");
        assert_eq!(feeder.feed("a").unwrap_err().kind(), kind, "{script}");
        feeder.reset().unwrap();
        assert!(feeder.feed("a").unwrap() && feeder.take_output() == b"a\n", "{script}");
    }
}

#[test]
fn each_run_has_its_own_state_of_each_type() {
    let builder = Program::builder(Mode::Awk).script("{ note(count() $1) }");
    let builder = builder.function("note", |notes: &mut String, text: String| notes.push_str(&text));
    let program = builder.function("count", |count: &mut u32| std::mem::replace(count, *count + 1)).compile().unwrap();
    let start = |first: u32| program.runner().state(0_u32).state(first).state(String::new()).start().unwrap();
    let mut feeders = [start(1), start(7)];
    for record in ["a", "b"] {
        feeders.iter_mut().for_each(|feeder| assert!(feeder.feed(record).unwrap() && feeder.reset().is_ok()));
    }
    assert_eq!(feeders[0].state::<u32>(), Some(&mut 3));
    assert_eq!(feeders.map(|feeder| feeder.finish().unwrap().take_state::<String>().unwrap()), ["1a2b", "7a8b"]);

    let error = program.runner().input(&b"a"[..]).run().unwrap_err();
    assert_eq!(error.message(), "`count` failed: the run was given no state of the type `u32`");
}
