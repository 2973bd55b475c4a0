//! Command lines, and what each must be read as.

use std::ffi::OsString;
use std::fs;
use std::num::NonZeroUsize;
use std::os::unix::ffi::OsStringExt;

use dunlin::{Charset, Format, Mode, Standard};

use super::environment::Environment;
use super::failure::Failure;
use super::invocation::{Action, InPlace, Invocation, Library};
use super::parse::{Request, parse};
use super::{choose_mode, flags, links};

/// Reads `VARIABLE=value... program word...`, split at each space. `\u{ff}` stands for that one byte.
fn request(line: &str) -> Result<Request, Failure> {
    let mut words = line.split(' ').peekable();
    let variables: Vec<_> = std::iter::from_fn(|| words.next_if(|word| word.contains('='))?.split_once('=')).collect();
    let lookup = |name: &str| variables.iter().find(|pair| pair.0 == name).map(|pair| pair.1.into());
    let name = words.next().unwrap();
    let to_bytes = |word: &str| OsString::from_vec(word.chars().map(|c| u8::try_from(c).unwrap()).collect());
    let mut words = words.map(to_bytes).collect();
    parse(choose_mode(name, &mut words), name, words, &Environment(&lookup))
}

fn invocation(line: &str) -> Invocation {
    match request(line) {
        Ok(Request::Run(invocation)) => *invocation,
        other => panic!("{line}: {other:?}"),
    }
}

fn printed(line: &str) -> String {
    match request(line) {
        Ok(Request::Print(text)) => text,
        other => panic!("{line}: {other:?}"),
    }
}

/// The assignments, the scripts and the operands.
fn outline(line: &str) -> String {
    let Invocation { assignments, scripts, operands, .. } = invocation(line);
    let parts: [Vec<String>; 3] = [
        assignments.iter().map(|set| format!("{}={}", set.name, set.value.escape_ascii())).collect(),
        scripts.iter().map(|script| script.text.escape_ascii().to_string()).collect(),
        operands.iter().map(|word| word.as_encoded_bytes().escape_ascii().to_string()).collect(),
    ];
    parts.map(|part| part.join(" ")).join("|")
}

#[test]
fn definitions_are_consistent() {
    for mode in [Mode::Dunlin, Mode::Awk, Mode::Sed] {
        flags::command(mode).debug_assert();
    }
}

#[test]
fn words_divide_as_getopt_divides_them() {
    for (line, expected) in [
        ("awk P a -v x=1", "|P|a -v x=1"),
        ("awk -- P -- a", "|P|-- a"),
        ("awk -e P -- -- a", "|P|-- a"),
        ("awk -e P -q -v x=1", "|P|-q -v x=1"),
        ("awk -e P -bq y", "|P|-bq y"),
        ("awk -e P --own=1", "|P|--own=1"),
        ("awk -e P -e Q -", "|P Q|-"),
        ("awk -F: -v FS=x -F, P", "FS=: FS=x FS=,|P|"),
        ("awk -F= -F=x -F  -F -- P", "FS== FS==x FS= FS=--|P|"),
        ("awk -Ft P", "FS=t|P|"),
        ("awk -Ft --traditional P", r"FS=\t|P|"),
        ("awk -v x=-1 -vy=a=b -v ns::z= P", "x=-1 y=a=b ns::z=|P|"),
        ("awk --fie : --as=x=1 --so P", "FS=: x=1|P|"),
        ("awk -W assign x=1 -Wassign=y=2 -W sprintf=9 P", "x=1 y=2|P|"),
        ("awk -E /dev/null -- -v x=1", "||-- -v x=1"),
        ("awk -rOsNt --lint -Linvalid --re-interval P", "|P|"),
        ("awk -v x=\u{ff} -F\u{ff} \u{ff} \u{ff}", r"x=\xff FS=\xff|\xff|\xff"),
        ("dunlin -pi.bak -e P a", "|P|a"),
        ("dunlin -i inplace P a", "|P|a"),
        ("dunlin -f /dev/null -H -j 2 -a b", "||-a b"),
        ("sed P a -n b", "|P|a b"),
        ("sed a -ne P --exp=Q", "|P Q|a"),
        ("sed -ie P a", "|P|a"),
        ("sed -e -n -- -s", "|-n|-s"),
        ("POSIXLY_CORRECT=1 sed P a -n", "|P|a -n"),
    ] {
        assert_eq!(outline(line), expected, "{line}");
    }
}

#[test]
fn flags_and_variables_reach_their_settings() {
    type Check = fn(&Invocation) -> bool;
    let checks: &[(&str, Check)] = &[
        ("mawk P", |run| run.mode == Mode::Awk && run.program_name == "mawk" && !run.auto_print),
        ("dunlin --sed P", |run| run.mode == Mode::Sed && run.auto_print),
        ("gsed -nrsuzb P", |run| !run.auto_print && run.extended_regex && run.separate_files && run.nul_records),
        ("sed -e P -e Q", |run| run.scripts[1].name == "-e expression #2"),
        ("sed -i --follow-symlinks P a", |run| run.follow_symlinks && run.separate_files),
        ("COLS=40 sed P", |run| run.line_wrap == Some(39)),
        ("COLS=40 sed -l 5 P", |run| run.line_wrap == Some(5)),
        ("POSIXLY_CORRECT= sed P", |run| run.posixly_correct && run.standard == Standard::Gnu),
        ("POSIXLY_CORRECT= awk P", |run| run.standard == Standard::Posix),
        ("awk -c -P P", |run| run.standard == Standard::Posix),
        ("awk P", |run| run.charset == Charset::Bytes),
        ("LC_ALL= LANG=de_DE.utf8 awk P", |run| run.charset == Charset::Utf8),
        ("LC_CTYPE=C LANG=C.UTF-8 awk P", |run| run.charset == Charset::Bytes),
        ("LANG=C.UTF-8 dunlin -b P", |run| run.charset == Charset::Bytes && run.raw_bytes),
        ("awk -W interactive -knS P", |run| run.unbuffered && run.non_decimal_data && run.sandbox),
        ("awk -W other P", |run| run.warnings == ["ignoring `-W other`"]),
        ("awk -E /dev/null", |run| run.operands_are_files),
        ("awk -e P -i lib", |run| run.libraries == [Library { name: "lib".into(), scripts_before: 1 }]),
        ("awk --explain P", |run| run.action == Action::Explain),
        ("sed --check P", |run| run.action == Action::Check),
        ("dunlin --merge P", |run| run.action == Action::Merge),
        ("dunlin -p0H --slurp P", |run| run.auto_print && run.nul_records && run.header && run.slurp),
        ("dunlin --tsv --ocsv P", |run| {
            (run.input_format, run.output_format) == (Some(Format::Tsv), Some(Format::Csv))
        }),
        ("dunlin --encoding latin1 P", |run| run.encoding.as_deref() == Some("latin1")),
        ("DUNLIN_THREADS=3 sed P", |run| run.threads == NonZeroUsize::new(3)),
        ("DUNLIN_THREADS=3 dunlin -j2 P", |run| run.threads == NonZeroUsize::new(2)),
    ];
    for (line, check) in checks {
        assert!(check(&invocation(line)), "{line}: {:?}", invocation(line));
    }
}

#[test]
fn each_way_to_edit_in_place() {
    for (line, suffix, diff) in [
        ("dunlin -i P a", None, false),
        ("dunlin -pi~ P a", Some("~"), false),
        ("dunlin --in-place -e P lib.awk", None, false),
        ("dunlin -i inplace P a", None, false),
        ("dunlin -p --diff P a", None, true),
        ("awk -iinplace --diff P a", None, true),
        ("sed -nie P a", Some("e"), false),
        ("sed -i=x P a", Some("=x"), false),
        ("sed --in-place=old/* P a", Some("old/*"), false),
    ] {
        let expected = InPlace { suffix: suffix.map(OsString::from), diff, is_library: line.contains("inplace") };
        assert_eq!(invocation(line).in_place, Some(expected), "{line}");
    }
}

#[test]
fn refusals_name_their_cause() {
    for (line, status, words) in [
        ("awk", 1, "Usage: awk"),
        ("awk -q P", 1, "`-q`"),
        ("awk -f", 1, "needs a value"),
        ("awk --f x", 1, "--file or --field-separator"),
        ("awk --posix=1 P", 1, "--posix"),
        ("awk -v x P", 1, "NAME=VALUE"),
        ("awk -v 1x=2 P", 2, "`1x`"),
        ("awk -f /absent", 2, "`/absent`: No such file"),
        ("awk -M P", 2, "MPFR"),
        ("awk --lint=fatal P", 2, "not supported"),
        ("awk -pout P", 2, "profiler"),
        ("awk -W dump-variables P", 2, "not supported"),
        ("awk --slurp P", 1, "unknown flag"),
        ("dunlin --slrup P", 1, "`--slurp`?"),
        ("dunlin -lane P", 1, "print $1"),
        ("dunlin -e P -n", 1, "Perl"),
        ("dunlin -0777 -pe P", 1, "--slurp"),
        ("dunlin -p00 P", 1, "RS="),
        ("dunlin -i lib.awk P a", 1, "--include lib.awk"),
        ("dunlin -ilib.awk P a", 1, "--include lib.awk"),
        ("dunlin -p --sed P", 1, "must come first"),
        ("dunlin -j 0 P", 1, "--threads"),
        ("dunlin --csv --tsv P", 1, "--tsv"),
        ("dunlin --generate tcsh", 1, "zsh"),
        ("DUNLIN_THREADS=many awk P", 2, "`many`"),
        ("sed -n", 1, "Usage: sed"),
        ("sed -e P -x", 1, "`-x`"),
        ("sed --debug P", 2, "debugger"),
        ("sed -f /absent", 4, "`/absent`"),
        ("sed -i P", 4, "no input files"),
    ] {
        let failure = request(line).unwrap_err();
        assert!(failure.status == status && failure.message.contains(words), "{line}: {failure:?}");
    }
}

#[test]
fn scripts_and_libraries_are_found_along_awkpath() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("units.awk"), "U").unwrap();
    fs::write(folder.path().join("plain"), "P").unwrap();
    let with_path = |rest: &str| format!("AWKPATH=/absent:{} {rest}", folder.path().display());
    assert_eq!(outline(&with_path("awk -f units -e E -f plain")), "|U E P|");
    assert_eq!(outline(&with_path("dunlin -e E -i plain")), "|E|plain");
    for refused in ["awk -f Cargo.toml", "dunlin -i units E a", "dunlin -iunits E a", "dunlin -i plain E a"] {
        assert!(request(&with_path(refused)).is_err(), "{refused}");
    }
}

#[test]
fn texts_about_the_program() {
    for (line, words) in [
        ("awk --version", "GNU Awk 5.2.1, as provided by dunlin"),
        ("awk -W version", "dunlin"),
        ("awk -Wv", "GNU Awk"),
        ("sed --version -x", "sed (GNU sed) 4.9"),
        ("sed --help", "--follow-symlinks"),
        ("dunlin -h", "Examples:"),
        ("dunlin --generate man", r"\-\-follow\-symlinks"),
        ("dunlin --generate bash", "--slurp"),
        ("dunlin --generate zsh", "--slurp"),
        ("dunlin --generate fish", "-l slurp"),
    ] {
        assert!(printed(line).contains(words), "{line}");
    }
    assert!(printed("dunlin --help").lines().count() <= 74);
}

#[test]
fn links_replace_only_links_to_dunlin() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path().join("bin");
    let (awk, sed) = (folder.join("awk"), folder.join("sed"));
    for _ in 0..2 {
        links::install(&folder, false).unwrap();
        assert_eq!(fs::read_link(&sed).unwrap(), std::env::current_exe().unwrap());
    }
    fs::remove_file(&awk).unwrap();
    fs::remove_file(&sed).unwrap();
    fs::write(&sed, "another sed").unwrap();
    assert!(links::install(&folder, false).is_err());
    assert_eq!(fs::read_to_string(&sed).unwrap(), "another sed");
    assert!(!awk.is_symlink());
}
