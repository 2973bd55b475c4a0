//! Checks that the reference pages leave nothing out.

use std::fs;

use regex_automata::meta::Regex;

use crate::common::shell::Shell;
use crate::common::{in_project, list, read_toml, text};

#[test]
fn every_function_is_described() {
    let names = first_groups(r#"(?m)^ +\w+ +"(\w+)" +(?:Posix|Gawk|Dunlin) "#, &read("src/bytecode/builtin.rs"));
    assert_mentioned("docs/functions.md", names.iter().map(|name| format!(r"`{name}\(")));
}

#[test]
fn every_flag_is_described() {
    for mode in ["", "--awk", "--sed"] {
        let help = Shell::dunlin().run(&format!("dunlin {mode} --help"), "").unwrap().stdout;
        let flags = first_groups(r"(?m)(?:^ +|, )(--?[\w-]+)", &String::from_utf8_lossy(&help));
        assert_mentioned("docs/flags.md", flags.iter().map(|flag| format!(r"`{flag}[` \[]")));
    }
}

#[test]
fn every_job_is_in_the_cookbook() {
    let jobs = read_toml("tests/cases/jobs.toml");
    assert_mentioned("docs/cookbook.md", list(&jobs["case"]).iter().map(|job| format!("### {}\n", text(&job["name"]))));
}

fn read(path: &str) -> String {
    fs::read_to_string(in_project(path)).unwrap_or_else(|error| panic!("{path}: {error}"))
}

fn first_groups(regex: &str, text: &str) -> Vec<String> {
    let regex = Regex::new(regex).unwrap();
    let found: Vec<_> = regex.captures_iter(text).map(|found| text[found.get_group(1).unwrap()].to_owned()).collect();
    assert!(!found.is_empty(), "found nothing to look for in the docs");
    found
}

fn assert_mentioned(page: &str, regexes: impl Iterator<Item = String>) {
    let markdown = read(page);
    let missing: Vec<_> = regexes.filter(|regex| !Regex::new(regex).unwrap().is_match(&markdown)).collect();
    assert!(missing.is_empty(), "{page} lacks {missing:?}");
}
