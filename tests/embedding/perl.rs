//! Perl mode has the host's variables, functions, permissions and limits, as the other modes do.

use std::collections::BTreeMap;

use dunlin::{Canceller, ErrorKind, InPlace, Mode, Program};

use crate::compile;

fn with_flags(flags: &str, script: &str) -> Program {
    Program::builder(Mode::Perl).perl_flags(flags.parse().unwrap()).script(script).compile().unwrap()
}

#[test]
fn flags_come_from_the_host_or_the_first_line() {
    let run = |program: Program| program.runner().input("a:b\nc:d\n".as_bytes()).run().unwrap().text().into_owned();
    assert_eq!(run(with_flags("-F: -l", "print $F[1]")), "b\nd\n");
    assert_eq!(run(compile(Mode::Perl, "#!/usr/bin/perl -p\ntr/:/-/")), "a-b\nc-d\n");
    assert_eq!(run(Program::builder(Mode::Perl).script("$_ = uc").auto_print(true).compile().unwrap()), "A:B\nC:D\n");
    assert!("-d".parse::<dunlin::PerlFlags>().unwrap_err().is_unsupported());
}

#[test]
fn variables_go_in_and_out() {
    let program =
        compile(Mode::Perl, "our $total = $base + @birds; $seen{$_}++ for @birds; @sizes = map length, @birds");
    let outcome = program.runner().set("base", 10).set("@birds", vec!["tern", "auk", "tern"]).run().unwrap();
    assert_eq!(outcome.get::<u32>("total").unwrap(), 13);
    assert_eq!(outcome.get::<Vec<u32>>("@sizes").unwrap(), [4, 3, 4]);
    let seen: BTreeMap<String, u32> = outcome.get("%seen").unwrap();
    assert_eq!(seen, BTreeMap::from([("auk".to_owned(), 1), ("tern".to_owned(), 2)]));

    let program = compile(Mode::Perl, "push @{ $rows->[0] }, $FS; $copy = [@{ $rows->[0] }]");
    let outcome = program.runner().set("rows", vec![vec![1]]).set("FS", 2).run().unwrap();
    assert_eq!(outcome.get::<Vec<u32>>("copy").unwrap(), [1, 2]);
}

#[test]
fn functions_of_the_host_are_subs() {
    let builder = Program::builder(Mode::Perl).function("port", |text: String| text.parse::<u16>());
    let program = builder.script("print port <STDIN> =~ s/\\n//r").compile().unwrap();
    assert_eq!(program.runner().input("080\n".as_bytes()).run().unwrap().text(), "80");
    assert_eq!(program.runner().input("http\n".as_bytes()).run().unwrap_err().kind(), ErrorKind::Host);
}

#[test]
fn exit_is_a_status_and_die_is_an_error() {
    assert_eq!(compile(Mode::Perl, "exit 3").runner().run().unwrap().status(), 3);
    let error = compile(Mode::Perl, "die qq(no birds\\n)").runner().run().unwrap_err();
    assert_eq!((error.kind(), error.message()), (ErrorKind::Runtime, "no birds"));
}

#[test]
fn files_and_commands_need_permission_even_inside_eval() {
    let folder = tempfile::tempdir().unwrap();
    let (kept, made) = (folder.path().join("kept"), folder.path().join("made"));
    std::fs::write(&kept, "secret\n").unwrap();
    for script in [
        "open F, '>', $made",
        "open F, $kept",
        "@ARGV = $kept; <>",
        "unlink $kept",
        "rename $kept, $made",
        "mkdir $made",
        "truncate $kept, 0",
        "chmod 0, $kept",
        "-e $kept",
        "stat $kept",
        "@x = glob qq($kept*)",
        "opendir D, qq($kept/..)",
        "system 'touch', $made",
        "`touch $made`",
        "open F, qq(touch $made|)",
    ] {
        let program = compile(Mode::Perl, &format!("eval {{ {script} }}"));
        let runner = program.runner().set("kept", kept.to_str().unwrap()).set("made", made.to_str().unwrap());
        assert_eq!(runner.run().map(drop).map_err(|error| error.kind()), Err(ErrorKind::Denied), "{script}");
        assert!(!made.exists() && std::fs::read(&kept).unwrap() == b"secret\n", "{script}");
    }
    assert_eq!(compile(Mode::Perl, "print scalar keys %ENV").runner().run().unwrap().text(), "0");
    let program = compile(Mode::Perl, "open F, $kept; print <F>");
    assert_eq!(
        program.runner().set("kept", kept.to_str().unwrap()).allow_files(true).run().unwrap().text(),
        "secret\n"
    );
}

#[test]
fn the_host_chooses_the_files_to_edit() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("notes");
    std::fs::write(&path, "cold\n").unwrap();
    with_flags("-p", "s/cold/warm/").runner().operands([&path]).in_place(InPlace::Replace).run().unwrap();
    assert_eq!(std::fs::read(&path).unwrap(), b"warm\n");
}

#[test]
fn no_eval_catches_a_limit() {
    for script in [
        "1 while 1",
        "{ redo }",
        "sub f { f() } f()",
        "$x .= 'x' x 1000 while 1",
        "$x = 'x' x 1e9",
        "@x = (1) x 1e8",
        "@x = 1 .. 1e8",
        "$x[1e8] = 1",
        "$#x = 1e8",
        "$x = sprintf '%999999999s', 1",
        "$x = pack 'x999999999'",
        "vec($x, 1e9, 8) = 1",
        "$r = [$r, 'x' x 1000] while 1",
        "$h{k} = 'x'; $h{k} .= $h{k} for 1 .. 26",
        "$x[0] = 'x'; $x[0] x= 1e8",
        "$r = \\$x; $x = 'x'; $$r .= $$r for 1 .. 26",
        "$r = [1]; push @$r, @$r for 1 .. 22",
        "$x = 'x' x 1e5; $h{$_} = $x, $h{$_} .= 1 for 1 .. 100",
        "@x = 1 .. 1e4; push @y, [@x] for 1 .. 100",
        "$x = join 'x' x 1e5, 1 .. 1e4",
        "@x = sort { 1 while 1 } 1, 2",
        "sleep 1000",
    ] {
        let program = compile(Mode::Perl, &format!("eval {{ {script} }}"));
        let result = program.runner().max_steps(100_000).max_memory(1 << 20).max_depth(100).run();
        assert_eq!(result.map(drop).map_err(|error| error.kind()), Err(ErrorKind::Limit), "{script}");
    }
    let canceller = Canceller::new();
    canceller.cancel();
    let program = compile(Mode::Perl, "eval { 1 while 1 } while 1");
    assert_eq!(program.runner().cancel_with(&canceller).run().unwrap_err().kind(), ErrorKind::Cancelled);
}

#[test]
fn records_can_be_fed_to_either_kind_of_loop() {
    for program in [with_flags("-n", r#"print "$.:$_""#), compile(Mode::Perl, r#"print "$.:$_" while <STDIN>"#)] {
        let mut feeder = program.runner().start().unwrap();
        feeder.feed("a").unwrap();
        assert_eq!(feeder.take_output(), b"1:a\n");
        feeder.feed("b").unwrap();
        assert_eq!(feeder.finish().unwrap().text(), "2:b\n");
    }
}

#[test]
fn every_way_to_standard_input_reads_the_hosts() {
    let script = r#"print getc; open F, "-"; print scalar <F>; open G, "/dev/stdin"; read G, $_, 2; print; print <>"#;
    let outcome = compile(Mode::Perl, script).runner().input("ab\ncd\ne".as_bytes()).run().unwrap();
    assert_eq!(outcome.text(), "ab\ncd\ne");
}

#[test]
fn the_buffers_of_handles_count_as_memory() {
    let program = compile(Mode::Perl, r#"for (1 .. 2000) { open $h[$_], "<", \"a"; getc $h[$_] }"#);
    assert_eq!(program.runner().max_memory(4 << 20).run().unwrap_err().kind(), ErrorKind::Limit);
}
