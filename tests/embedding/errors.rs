//! Failures of the host's streams and functions.

use std::error::Error as _;
use std::io::{self, Read, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use dunlin::{Error, ErrorKind, Mode, Program};

use crate::compile;

/// Each read or write gives what the closure does.
struct Stream<F>(F);

impl<F: FnMut() -> io::Result<usize>> Read for Stream<F> {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0()
    }
}

impl<F: FnMut() -> io::Result<usize>> Write for Stream<F> {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        self.0()
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn io_source(error: &Error) -> &io::Error {
    error.source().and_then(|source| source.downcast_ref()).unwrap_or_else(|| panic!("{error} has no source"))
}

#[test]
fn the_source_is_the_very_error_of_a_stream() {
    let failing = || Stream(|| Err(io::Error::new(io::ErrorKind::ConnectionReset, std::fmt::Error)));
    for (mode, script) in [(Mode::Awk, "1"), (Mode::Dunlin, "1"), (Mode::Sed, ""), (Mode::Perl, "print while <STDIN>")]
    {
        let program = compile(mode, script);
        for runner in [program.runner().input(failing()), program.runner().input(&b"a\n"[..]).output(failing())] {
            let error = runner.run().unwrap_err().clone();
            assert_eq!((error.kind(), io_source(&error).kind()), (ErrorKind::Io, io::ErrorKind::ConnectionReset));
            assert!(io_source(&error).get_ref().unwrap().is::<std::fmt::Error>(), "{script}");
        }
    }
}

#[test]
fn other_failures_have_their_sources_or_none() {
    let missing = compile(Mode::Awk, "1").runner().operands(["no/such/file"]).run().unwrap_err();
    assert_eq!(io_source(&missing).kind(), io::ErrorKind::NotFound);
    let builder = Program::builder(Mode::Awk).script("BEGIN { f() }").function("f", || Err::<(), _>("no birds"));
    assert_eq!(builder.compile().unwrap().runner().run().unwrap_err().source().unwrap().to_string(), "no birds");
    assert!(dunlin::run("print 1 / $1", "0").unwrap_err().source().is_none());
}

#[test]
fn a_failing_reader_is_not_blamed_on_its_compression() {
    for start in [&b"\x1f\x8b\x08\0\0\0"[..], b"\x28\xb5\x2f\xfd\0", b"\xfd7zXZ\0\0", b"\xff\xfea\0"] {
        let input = start.chain(Stream(|| Err(io::Error::new(io::ErrorKind::UnexpectedEof, "the line is down"))));
        let error = compile(Mode::Dunlin, "1").runner().input(input).run().unwrap_err();
        assert!(error.message().ends_with("`: the line is down"), "{error}");
    }
}

#[test]
fn a_stream_may_be_busy_for_a_while_but_not_for_ever() {
    let (program, mut refusals) = (compile(Mode::Perl, "print 1; <STDIN>"), 0..3);
    let busy = || Err(io::ErrorKind::WouldBlock.into());
    program.runner().output(Stream(|| refusals.next().map_or(Ok(1), |_| busy()))).run().unwrap();
    for runner in [program.runner().output(Stream(busy)), program.runner().input(Stream(busy))] {
        assert_eq!(io_source(&runner.run().unwrap_err()).kind(), io::ErrorKind::WouldBlock);
    }
}

fn is_reaped(file_with_id: &Path) -> bool {
    let id = std::fs::read_to_string(file_with_id).unwrap().trim().parse().unwrap();
    // SAFETY: the signal 0 only asks whether there is such a process, which an unreaped one still is.
    unsafe { libc::kill(id, 0) != 0 }
}

#[test]
fn a_panic_of_the_host_leaves_no_command_behind() {
    for (mode, script) in [
        (Mode::Awk, r#"{ print "a" | (note "cat > /dev/null"); fail() }"#),
        (Mode::Awk, r#"{ (note "exec yes") | getline; fail() }"#),
        (Mode::Awk, r#"{ print "a" |& (note "exec yes"); fail() }"#),
        (Mode::Perl, r#"<>; open my $out, "|-", "${note}cat > /dev/null"; open IN, "yes |"; fail()"#),
    ] {
        let builder =
            Program::builder(mode).script(script).function("fail", || -> bool { panic!("a fault in the host") });
        let (program, file) = (builder.compile().unwrap(), tempfile::NamedTempFile::new().unwrap());
        let note = format!("echo $$ > {}; ", file.path().display());
        let runner = || program.runner().allow_commands(true).environment(std::env::vars_os()).set("note", &note);
        assert!(catch_unwind(AssertUnwindSafe(|| runner().input(&b"a"[..]).run())).is_err());
        assert!(is_reaped(file.path()), "{script}");
        assert!(catch_unwind(AssertUnwindSafe(|| runner().start()?.feed("a"))).is_err());
        assert!(is_reaped(file.path()), "{script}");
    }
}
