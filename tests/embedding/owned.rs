//! Runs that own their program and move between threads. `scripts/test-under-valgrind` runs these too.

use std::thread;

use dunlin::{Mode, OwnedFeeder};

use crate::compile;

/// Each keeps long strings, arrays and regexes, whose counts of references are not atomic, and prints the same.
const SCRIPTS: [(Mode, &str); 3] = [
    (Mode::Dunlin, "/^[a-z ]+[0-9]$/ { push(all[label], $0) } END { print length(all[label]), all[label][1] }"),
    (
        Mode::Awk,
        "$0 ~ \"[0-9]$\" { for (i = 0; i < 3000; i++) x += i; all[++n] = $0 label } END { print n, substr(all[1], 1, 25) }",
    ),
    (Mode::Perl, r#"while (<>) { push @$all, [$1, \$all, $label] if /^([a-z ]+\d)$/ } print @$all . " $$all[0][0]\n""#),
];

#[test]
fn runs_outlive_their_program_and_pass_from_thread_to_thread() {
    for (mode, script) in SCRIPTS {
        let program = compile(mode, script);
        let runner = || program.runner().set("label", "a label that is too long to be inline");
        let mut feeders = [runner(), runner(), runner().max_steps(1 << 20)].map(|it| it.start_owned().unwrap());
        drop(program);
        for round in 0..5 {
            let step = |mut feeder: OwnedFeeder| {
                thread::spawn(move || {
                    if round == 1 {
                        feeder.reset().unwrap();
                    }
                    feeder.feed(format!("a record on the heap as {round}")).unwrap();
                    feeder
                })
            };
            feeders = feeders.map(step).map(|thread| thread.join().unwrap());
        }
        for thread in feeders.map(|feeder| thread::spawn(move || feeder.finish().unwrap())) {
            let outcome = thread.join().unwrap();
            assert_eq!(outcome.text(), "4 a record on the heap as 1\n", "{script}");
            assert_eq!(outcome.get::<String>("label").unwrap().len(), 37);
        }
    }
}

#[test]
fn streams_that_may_be_tied_to_a_thread_are_refused() {
    let program = compile(Mode::Awk, "1");
    let runner = || program.runner();
    for runner in [runner().output(Vec::new()), runner().error_output(Vec::new()), runner().as_command("awk")] {
        assert_eq!(runner.start_owned().unwrap_err().help(), Some("give them to `start_owned_with`"));
    }
}

#[test]
fn a_reset_leaves_nothing_of_the_last_run() {
    for (mode, script, expected) in [
        (
            Mode::Awk,
            "BEGIN { print NR, length(a), n++ } { a[$1]; print $1; FS = \",\" } /,/, /z/; END { exit 3 }",
            "0 0 5\na,b\na,b c\n",
        ),
        (Mode::Sed, "x; $q3", "\n"),
        (Mode::Perl, "print $n++, keys %h, qq(\\n); $h{$_} = print $. while <>; $, = '-'; exit 3", "5\n1"),
    ] {
        let mut feeder = compile(mode, script).runner().set("n", 5).start_owned().unwrap();
        for _ in 0..2 {
            feeder.feed("a,b c").unwrap();
            assert_eq!((feeder.end().unwrap(), feeder.take_output()), (3, expected.into()), "{script}");
            feeder.reset().unwrap();
            feeder.feed("left, and not taken").unwrap();
            feeder.reset().unwrap();
        }
    }
}
