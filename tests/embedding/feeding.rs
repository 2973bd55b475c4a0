//! Feeding records gives what reading them does.

use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use dunlin::{ErrorKind, Mode};

use crate::compile;

const LINES: [&str; 5] = ["a 1", "b 2", "", "c 3", "d 4"];

const SCRIPTS: &[(Mode, &str)] = &[
    (Mode::Awk, "{ print NR, $2 } END { print $0, NF }"),
    (Mode::Awk, "BEGIN { getline; print } { getline after; print $1, after }"),
    (Mode::Awk, "function rest(n) { return (getline) > 0 ? rest(n + 1) : n } /b/ { print rest(0) }"),
    (Mode::Awk, "BEGINFILE { print \"start\" } /c/ { nextfile } 1; ENDFILE { print FNR }"),
    (Mode::Awk, "/b/ { exit 3 } END { getline; print }"),
    (Mode::Awk, "BEGIN { print 1 }"),
    (Mode::Dunlin, "print eof(), $1"),
    (Mode::Dunlin, "for (i of 1..2) { getline; print i, $1 }"),
    (Mode::Sed, "$!N; s/\\n/+/"),
    (Mode::Sed, "N; P; D"),
    (Mode::Sed, "a after\nn; n; s/^/>/"),
    (Mode::Sed, "1!G; h; $!d"),
    (Mode::Sed, "2,$c gone"),
    (Mode::Sed, "/c/q5"),
];

#[test]
fn fed_records_give_the_same_output_and_status() {
    for &(mode, script) in SCRIPTS {
        let program = compile(mode, script);
        let read = program.runner().input((LINES.join("\n") + "\n").as_bytes()).run().unwrap();
        for runner in [program.runner(), program.runner().max_steps(100).max_memory(1 << 20)] {
            let mut feeder = runner.start().unwrap();
            for line in LINES {
                feeder.feed(line).unwrap();
            }
            let fed = feeder.finish().unwrap();
            assert_eq!((fed.text(), fed.status()), (read.text(), read.status()), "{script}");
        }
    }
}

#[test]
fn each_record_gets_the_full_number_of_steps_and_a_failure_lasts() {
    let program = compile(Mode::Awk, "{ for (i = 0; i < $1; i++); }");
    let mut feeder = program.runner().max_steps(20).start().unwrap();
    assert!((0..100).all(|_| feeder.feed("10").unwrap()));
    assert_eq!(["30", "1"].map(|record| feeder.feed(record).unwrap_err().kind()), [ErrorKind::Limit; 2]);
}

#[test]
fn exit_says_that_no_more_is_wanted() {
    let program = compile(Mode::Awk, "/stop/ { exit }");
    let mut feeder = program.runner().start().unwrap();
    assert_eq!(["go", "stop", "go"].map(|record| feeder.feed(record).unwrap()), [true, false, false]);
}

struct Panicking;

impl Write for Panicking {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        panic!("a fault in the host")
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_panic_of_the_host_unwinds_and_ends_the_run() {
    let program = compile(Mode::Awk, "{ print }");
    let start = || program.runner().output(Panicking).start().unwrap();
    assert!(catch_unwind(AssertUnwindSafe(|| start().feed("a"))).is_err());
    let mut feeder = start();
    assert!(catch_unwind(AssertUnwindSafe(|| feeder.feed("a"))).is_err());
    assert_eq!(feeder.feed("b").unwrap_err().kind(), ErrorKind::Host);
}
