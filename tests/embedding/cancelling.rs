//! A canceller alone leaves a run its threads and its skipping, and still stops it.

use std::io::{self, Read, Write};
use std::thread;
use std::time::Duration;

use dunlin::{Canceller, ErrorKind, Mode, Program, Runner};

use crate::compile;

fn numbers() -> tempfile::NamedTempFile {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all((1..=20_000).map(|n| format!("{n}\n")).collect::<String>().as_bytes()).unwrap();
    file
}

fn threaded<'a>(program: &'a Program, file: &tempfile::NamedTempFile, canceller: &Canceller) -> Runner<'a> {
    program.runner().operands([file.path()]).threads(3).chunk_bytes(1024.try_into().unwrap()).cancel_with(canceller)
}

#[test]
fn the_results_are_those_of_a_plain_run() {
    let file = numbers();
    for (mode, script) in [
        (
            Mode::Awk,
            "function last(n) { return n % 10 } { sum[last($1)] += $1 } END { for (k in sum) print k, sum[k], NR }",
        ),
        (Mode::Awk, "/777/ { print NR, $0 }"),
        (Mode::Sed, "/777/s/7/x/g"),
        (Mode::Perl, "#!perl -n\n$n += $_ if /77/; END { print $n, $. }"),
    ] {
        let program = compile(mode, script);
        let plain = program.runner().operands([file.path()]).run().unwrap();
        assert!(threaded(&program, &file, &Canceller::new()).run().unwrap().output() == plain.output(), "{script}");
    }
}

#[test]
fn workers_take_part_of_the_file_and_are_stopped() {
    let (file, canceller) = (numbers(), Canceller::new());
    let program = compile(Mode::Awk, "{ while ($1 > 15000); print }");
    assert!(program.explain().contains("parallel"));
    thread::scope(|scope| {
        scope.spawn(|| {
            thread::sleep(Duration::from_millis(300));
            canceller.cancel();
        });
        assert_eq!(threaded(&program, &file, &canceller).run().unwrap_err().kind(), ErrorKind::Cancelled);
    });
}

/// Empty lines without end, which cancel the run once it has read some.
struct Endless(Canceller, usize);

impl Read for Endless {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1 = self.1.checked_sub(1).unwrap_or_else(|| panic!("the run has gone on reading"));
        if self.1 < 5 {
            self.0.cancel();
        }
        io::repeat(b'\n').read(buffer)
    }
}

#[test]
fn a_run_that_skips_every_line_is_stopped() {
    let (program, canceller) = (compile(Mode::Awk, "/tern/"), Canceller::new());
    let runner = program.runner().input(Endless(canceller.clone(), 10)).cancel_with(&canceller);
    assert_eq!(runner.run().unwrap_err().kind(), ErrorKind::Cancelled);
}
