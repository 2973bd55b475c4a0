//! A script reaches nothing that the host has not given it.

use std::fs;

use dunlin::{ErrorKind, InPlace, Mode, Program};

use crate::compile;

/// `PATH` stands for a file that exists.
const USES_FILES: &[(Mode, &str)] = &[
    (Mode::Awk, r#"BEGIN { getline < "PATH" }"#),
    (Mode::Awk, r#"BEGIN { print > "PATH" }"#),
    (Mode::Awk, r#"BEGIN { printf "" >> "PATH" }"#),
    (Mode::Awk, r#"BEGIN { getline < "/dev/fd/0" }"#),
    (Mode::Awk, r#"BEGIN { print > "/dev/fd/987" }"#),
    (Mode::Awk, r#"BEGIN { ARGV[ARGC++] = "PATH" } 1"#),
    (Mode::Awk, r#"BEGIN { ARGV[ARGC++] = "PATH"; getline }"#),
    (Mode::Awk, r#"@include "PATH""#),
    (Mode::Awk, r#"@include "inplace"; 1"#),
    (Mode::Dunlin, r#"BEGIN { lines("PATH") }"#),
    (Mode::Dunlin, r#"BEGIN { slurp("PATH") }"#),
    (Mode::Dunlin, r#"BEGIN { glob("PATH*") }"#),
    (Mode::Dunlin, r#"BEGIN { name = "slurp"; @name("PATH") }"#),
    (Mode::Sed, "r PATH"),
    (Mode::Sed, "0r PATH"),
    (Mode::Sed, "R PATH"),
    (Mode::Sed, "w PATH"),
    (Mode::Sed, "W PATH"),
    (Mode::Sed, "s/x/y/w PATH"),
];

const USES_COMMANDS: &[(Mode, &str)] = &[
    (Mode::Awk, r#"BEGIN { system("rm PATH") }"#),
    (Mode::Awk, r#"BEGIN { "rm PATH" | getline }"#),
    (Mode::Awk, r#"BEGIN { print | "rm PATH" }"#),
    (Mode::Awk, r#"BEGIN { print |& "rm PATH" }"#),
    (Mode::Awk, r#"BEGIN { "rm PATH" |& getline }"#),
    (Mode::Awk, r#"BEGIN { name = "system"; @name("rm PATH") }"#),
    (Mode::Dunlin, r#"BEGIN { run("rm", "PATH") }"#),
    (Mode::Sed, "e rm PATH"),
    (Mode::Sed, "s|.*|rm PATH|; e"),
    (Mode::Sed, "s|.*|rm PATH|e"),
];

#[test]
fn files_and_commands_each_need_their_own_permission() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, "kept").unwrap();
    for (scripts, allows_files) in [(USES_FILES, false), (USES_COMMANDS, true)] {
        for &(mode, script) in scripts {
            let program =
                Program::builder(mode).script(script.replace("PATH", file.path().to_str().unwrap())).compile();
            let result = program.and_then(|program| {
                program
                    .runner()
                    .input("line\n".as_bytes())
                    .allow_files(allows_files)
                    .allow_commands(!allows_files)
                    .run()
            });
            assert_eq!(result.expect_err(script).kind(), ErrorKind::Denied, "{script}");
            assert_eq!(fs::read(&file).unwrap(), b"kept", "{script}");
        }
    }
}

#[test]
fn an_edit_in_place_gives_no_other_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("notes");
    fs::write(&path, "text\n").unwrap();
    let program = compile(Mode::Awk, r#"BEGIN { inplace::suffix = ".conf" } 1"#);
    assert_eq!(
        program.runner().operands([&path]).in_place(InPlace::Replace).run().unwrap_err().kind(),
        ErrorKind::Denied
    );
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn an_edit_in_place_without_operands_edits_nothing() {
    let (program, mut warnings) = (compile(Mode::Sed, "s/a/b/"), Vec::new());
    let runner = program.runner().input("a\n".as_bytes()).error_output(&mut warnings).in_place(InPlace::Replace);
    assert_eq!(runner.run().unwrap().text(), "b\n");
    assert_eq!(warnings, b"dunlin: warning: standard input cannot be edited in place\n");
}

#[test]
fn the_process_is_hidden() {
    let script =
        r#"BEGIN { print length(ENVIRON), "pid" in PROCINFO, "uid" in PROCINFO, ARGC, strftime("%z"), getline }"#;
    assert_eq!(compile(Mode::Awk, script).runner().run().unwrap().text(), "0 0 0 1 +0000 0\n");
}

#[test]
fn a_time_zone_is_not_read_from_a_file_of_the_scripts_choice() {
    // The smallest zone file: a header, no transitions, and one type that is an hour ahead.
    let zone = [&b"TZif"[..], &[0; 32], &[0, 0, 0, 1, 0, 0, 0, 4], &[0, 0, 14, 16, 0, 0], b"ONE\0"].concat();
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, zone).unwrap();
    let absolute = file.path().display().to_string();
    let relative = format!("{}{absolute}", "../".repeat(30));
    let program = compile(Mode::Awk, r#"BEGIN { ENVIRON["TZ"] = name; printf strftime("%z", 0) }"#);
    let offset =
        |name: &str, allows| program.runner().set("name", name).allow_files(allows).run().unwrap().into_output();
    assert_eq!(
        [offset(&absolute, true), offset(&absolute, false), offset(&relative, false), offset("XYZ-2", false)],
        [b"+0100", b"+0000", b"+0000", b"+0200"]
    );
}

#[test]
fn extensions_obey_permissions_and_limits() {
    let program = |call: &str| {
        let script =
            format!(r#"@load "readfile"; @load "filefuncs"; @load "time"; @load "inplace"; BEGIN {{ {call} }}"#);
        Program::new(script).unwrap()
    };
    for call in
        [r#"readfile("Cargo.toml")"#, r#"stat(".", s)"#, r#"statvfs(".", s)"#, r#"inplace::begin("absent", "")"#]
    {
        assert_eq!(program(call).runner().run().unwrap_err().kind(), ErrorKind::Denied, "{call}");
    }
    assert_eq!(program(r#"chdir("/")"#).runner().allow_files(true).run().unwrap_err().kind(), ErrorKind::Denied);
    let reader = program(r#"readfile("Cargo.lock")"#);
    assert_eq!(reader.runner().allow_files(true).max_memory(8000).run().unwrap_err().kind(), ErrorKind::Limit);

    let (sleeper, canceller) = (program("sleep(1000)"), dunlin::Canceller::new());
    assert_eq!(sleeper.runner().max_steps(1000).run().unwrap_err().kind(), ErrorKind::Limit);
    let error = std::thread::scope(|scope| {
        scope.spawn(|| {
            std::thread::sleep(std::time::Duration::from_millis(50));
            canceller.cancel();
        });
        sleeper.runner().cancel_with(&canceller).run().unwrap_err()
    });
    assert_eq!(error.kind(), ErrorKind::Cancelled);
}
