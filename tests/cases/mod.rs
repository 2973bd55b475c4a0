//! Runs the cases in this folder's TOML files. Only those of handing over need gawk.
//!
//! Each `[[case]]` runs in an empty folder under `bash -o pipefail`, with `LANG=C.UTF-8`, `TZ=UTC` and
//! `DUNLIN_HAND_OVER=0`. One that needs root, or a tool that the machine lacks, is skipped with a word.
//!
//! | Key | Meaning |
//! | --- | --- |
//! | `name` | unique in its file |
//! | `why` | the rule that the case checks |
//! | `run` | a command line, in which `dunlin`, `awk`, `gawk` and `sed` are the program under test |
//! | `files` | an optional table of path and text, written before the run |
//! | `stdin` | optional text |
//! | `stdout` | the exact output |
//! | `status` | the exit status, 0 unless given; `"fail"` is any from 1 to 100 |
//! | `stderr` | an optional list of words that standard error must contain |
//! | `heavy` | true if it needs an optimised binary, for its speed or its size |
//! | `refused` | for the reader: Perl runs the program, and dunlin refuses it |
//! | `reference` | for the reader: a Perl, gawk or sed command line that gives the same output |

use std::fs;

use tempfile::TempDir;
use toml::Value;

use crate::common::checks::{Verdict, check_all, compare, report_skipped};
use crate::common::shell::{Outcome, Shell, binary_is_optimised, missing_tool};
use crate::common::{files_in, list, read_toml, text};

/// Files whose inputs are too large for an unoptimised binary.
const HEAVY: [&str; 2] = ["limits", "parallel"];

const NEEDS_OPTIMISED: &str = "needs `cargo test --release` or DUNLIN_BIN";

/// The cases that show where plain dunlin departs from awk on purpose.
const DIFFERENT_IN_PLAIN_DUNLIN: [&str; 5] = [
    "awk/byte-order-mark-is-data",
    "awk/carriage-return-is-data",
    "awk/stacked-quantifiers-are-greedy",
    "gawk/backslash-b-is-backspace",
    "gawk/include-option-searches-awkpath",
];

/// Gives each of these files a test of its own, and any other file a place in `other_files`.
macro_rules! case_files {
    ($($file:ident),*) => {
        $(#[test]
        fn $file() {
            run_files(&[stringify!($file)], &Shell::dunlin());
        })*

        #[test]
        fn other_files() {
            run_files(&files_except(&[$(stringify!($file)),*]), &Shell::dunlin());
        }
    };
}

case_files!(awk, gawk, sed, language, jobs, flags, safety, outside, dropin, slips, limits, parallel, perl);

#[test]
fn light_files_in_tiny_chunks() {
    run_files(&files_except(&HEAVY), &Shell::dunlin().with_chunks_of("7"));
}

/// Their inputs have millions of lines, so these chunks too give thousands of boundaries.
#[test]
fn heavy_files_in_small_chunks() {
    run_files(&HEAVY, &Shell::dunlin().with_chunks_of("4099"));
}

#[test]
fn awk_programs_keep_their_meaning_in_plain_dunlin() {
    let shell = Shell::dunlin().with_plain_dunlin_as_awk();
    check_all(&load(&["awk", "gawk"]), |name, case| match judge(case, &shell) {
        verdict if !DIFFERENT_IN_PLAIN_DUNLIN.contains(&name) => verdict,
        Verdict::Passed => Verdict::Failed("is listed as different, but gives awk's result".to_owned()),
        _ => Verdict::Passed,
    });
}

fn files_except(left_out: &[&str]) -> Vec<String> {
    let paths = files_in("tests/cases", "toml");
    let names = paths.iter().filter_map(|path| path.file_stem()?.to_str());
    names.filter(|name| !left_out.contains(name)).map(str::to_owned).collect()
}

fn run_files(files: &[impl AsRef<str>], shell: &Shell) {
    check_all(&load(files), |_, case| judge(case, shell));
}

fn load(files: &[impl AsRef<str>]) -> Vec<(String, Value)> {
    let mut cases = Vec::new();
    for file in files.iter().map(AsRef::as_ref) {
        if HEAVY.contains(&file) && !binary_is_optimised() {
            report_skipped(file, NEEDS_OPTIMISED);
            continue;
        }
        let table = read_toml(&format!("tests/cases/{file}.toml"));
        cases.extend(list(&table["case"]).iter().map(|case| (format!("{file}/{}", text(&case["name"])), case.clone())));
    }
    cases
}

fn judge(case: &Value, shell: &Shell) -> Verdict {
    let command = text(&case["run"]);
    if let Some(reason) = missing_tool(command) {
        return Verdict::Skipped(reason);
    }
    if case.get("heavy").is_some() && !binary_is_optimised() {
        return Verdict::Skipped(NEEDS_OPTIMISED.to_owned());
    }
    let folder = TempDir::new().unwrap();
    for (name, content) in case.get("files").and_then(Value::as_table).into_iter().flatten() {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text(content)).unwrap();
    }
    let outcome = shell.run_in(folder.path(), command, case.get("stdin").map_or("", text));
    let result = outcome.and_then(|outcome| check_outcome(case, &outcome));
    result.map_err(|problem| format!("{problem}\n  command  {}", command.trim_end())).into()
}

fn check_outcome(case: &Value, outcome: &Outcome) -> Result<(), String> {
    let Outcome { status, stdout, stderr } = outcome;
    let allowed = match case.get("status") {
        None => 0..=0,
        Some(&Value::Integer(exact)) => exact..=exact,
        Some(other) if text(other) == "fail" => 1..=100,
        Some(other) => panic!("{other} is not a status"),
    };
    if !status.is_some_and(|status| allowed.contains(&status.into())) {
        return Err(format!("status {status:?}, expected {allowed:?}\n  stderr   {:.400}", stderr.trim_end()));
    }
    compare(stdout, text(&case["stdout"]).as_bytes())?;
    if case.get("stderr").is_none() && stderr.lines().any(is_warning_about_script) {
        return Err(format!("a correct program got a warning: {stderr:.400}"));
    }
    let mut words = case.get("stderr").map_or(&[][..], list).iter().map(text);
    words
        .find(|word| !stderr.contains(word))
        .map_or(Ok(()), |word| Err(format!("stderr lacks {word:?}: {stderr:.400}")))
}

/// Only a warning about the script's text has a column before it.
fn is_warning_about_script(line: &str) -> bool {
    line.split_once(": warning: ").is_some_and(|(place, _)| place.ends_with(|last: char| last.is_ascii_digit()))
}
