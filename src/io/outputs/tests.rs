use std::fs;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use super::*;
use crate::io::decode::SavedForm;
use crate::io::in_place::{InPlaceOptions, LineEnd};

/// Gives what `script` leaves on standard output and standard error. It has a folder of its own to work in.
fn run(script: impl FnOnce(&mut Outputs<'_>, &Path)) -> (String, String) {
    let (mut stdout, mut stderr) = (Vec::new(), Vec::new());
    let folder = tempfile::tempdir().unwrap();
    let mut outputs = Outputs::new(Box::new(&mut stdout), Box::new(&mut stderr));
    script(&mut outputs, folder.path());
    outputs.close_all().unwrap();
    drop(outputs);
    (String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap())
}

fn print(outputs: &mut Outputs<'_>, id: StreamId, text: &str) -> Result<()> {
    outputs.get(id).write_large(text.as_bytes())?;
    outputs.commit(id)
}

fn print_to(outputs: &mut Outputs<'_>, name: impl AsRef<Path>, mode: OpenMode, text: &str) -> Result<()> {
    let id = outputs.open(name.as_ref().as_os_str().as_bytes(), mode, &Shell::default())?;
    print(outputs, id, text)
}

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(path).unwrap()
}

fn close(outputs: &mut Outputs, name: &[u8]) -> Option<i32> {
    outputs.newest(name).map(|stream| outputs.close(name, stream).unwrap())
}

#[test]
fn special_names_share_the_standard_streams() {
    let written = run(|outputs, _| {
        print(outputs, StreamId::MAIN, "1").unwrap();
        for (name, text) in [("-", "2"), ("/dev/stderr", "a"), ("/dev/stdout", "3"), ("/dev/fd/2", "b")] {
            print_to(outputs, name, OpenMode::Truncate, text).unwrap();
        }
        assert_eq!([b"-", b"-"].map(|name| close(outputs, name)), [Some(0), None]);
        print(outputs, StreamId::STDOUT, "4").unwrap();
    });
    assert_eq!(written, ("1234".to_owned(), "ab".to_owned()));
}

#[test]
fn an_inherited_descriptor_keeps_its_place() {
    run(|outputs, folder| {
        let mut file = File::create(folder.join("log")).unwrap();
        file.write_all(b"old ").unwrap();
        print_to(outputs, format!("/dev/fd/{}", file.as_raw_fd()), OpenMode::Truncate, "new").unwrap();
        outputs.flush_all().unwrap();
        assert_eq!(read(folder.join("log")), "old new");
    });
}

#[test]
fn names_that_cannot_be_opened_are_explained() {
    let cases = [("", "is empty"), ("/inet/tcp/0/x/0", "networking is not supported"), ("/", "cannot open `/`")];
    run(|outputs, _| {
        for (name, expected) in cases {
            assert!(print_to(outputs, name, OpenMode::Append, "").unwrap_err().message().contains(expected), "{name}");
        }
    });
}

#[test]
fn many_files_share_descriptors_and_memory() {
    run(|outputs, folder| {
        let paths: Vec<_> = (0..300).map(|n| folder.join(n.to_string())).collect();
        let line = "x".repeat(9_000);
        fs::write(&paths[0], "old").unwrap();
        for _ in 0..5 {
            for path in &paths {
                print_to(outputs, path, OpenMode::Truncate, &line).unwrap();
            }
            while outputs.redirected.release_descriptor() {}
            let held: usize = (0..300).map(|slot| outputs.get(StreamId(slot)).buffer().capacity()).sum();
            assert!(held <= 8 << 20, "{held}");
        }
        outputs.close_all().unwrap();
        assert!(paths.iter().all(|path| read(path) == line.repeat(5)));
    });
}

#[test]
fn commands_end_newest_first_and_give_their_status() {
    run(|outputs, folder| {
        let log = folder.join("log");
        for (options, text) in [("", "b\na\n"), ("-r", "c\nd\n")] {
            print_to(outputs, format!("sort {options} >> '{}'", log.display()), OpenMode::Pipe, text).unwrap();
        }
        print_to(outputs, "exit 3", OpenMode::Pipe, "never read").unwrap();
        assert_eq!(close(outputs, b"exit 3"), Some(3));
        outputs.close_all().unwrap();
        assert_eq!(read(log), "d\nc\na\nb\n");
    });
}

#[test]
fn writing_on_to_a_command_that_has_left_fails() {
    run(|outputs, _| {
        let failure = (0..1 << 20).find_map(|_| print_to(outputs, "true", OpenMode::Pipe, "some text").err());
        assert_eq!(failure.unwrap().message(), "cannot write to the command `true`: Broken pipe");
    });
}

#[test]
fn a_coprocess_answers_when_its_input_ends() {
    run(|outputs, _| {
        let (id, reader) = outputs.open_coprocess(b"sort", &Shell::default(), false).unwrap();
        print(outputs, id, "b\na\n").unwrap();
        outputs.close_write_end(id).unwrap();
        assert_eq!(io::read_to_string(reader).unwrap(), "a\nb\n");
        assert!(print(outputs, id, "c").unwrap_err().message().contains("has been closed"));
        assert_eq!(close(outputs, b"sort"), Some(0));
    });
}

#[test]
fn an_edit_takes_the_main_output_and_that_of_commands() {
    let (stdout, _) = run(|outputs, folder| {
        let path = folder.join("notes");
        let begin = || InPlaceEdit::begin(&path, &InPlaceOptions::default(), SavedForm::default(), None).unwrap();
        fs::write(&path, "old\r\n").unwrap();
        print(outputs, StreamId::MAIN, "before ").unwrap();
        outputs.begin_edit(begin()).unwrap();
        outputs.restore_line_ends(LineEnd::Crlf);
        print(outputs, StreamId::MAIN, "a\n").unwrap();
        print(outputs, StreamId::STDOUT, "during ").unwrap();
        outputs.system(b"echo b", &Shell::default()).unwrap();
        print_to(outputs, "sort", OpenMode::Pipe, "d\nc\n").unwrap();
        for (name, pipe) in outputs.all_of(StreamKind::Pipe) {
            assert!(outputs.is_of_edit(pipe.opened_at));
            assert_eq!(outputs.close(&name, pipe).unwrap(), 0);
        }
        outputs.complete_edit().unwrap();
        outputs.take_completed_edit().unwrap().finish().unwrap();
        print(outputs, StreamId::MAIN, "after").unwrap();

        outputs.begin_edit(begin()).unwrap();
        print(outputs, StreamId::MAIN, "never finished").unwrap();
        outputs.close_all().unwrap();
        assert_eq!(read(&path), "a\r\nb\r\nc\r\nd\r\n");
    });
    assert_eq!(stdout, "before during after");
}
