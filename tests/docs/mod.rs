//! Runs each `console` block of the README and of docs/, which must print exactly what the block shows.
//!
//! A line that starts with `$ ` is a command, and lines that start with `> ` straight after it continue it. All
//! others are what standard output and standard error show. A block is one shell, in a folder of its own that
//! holds a copy of `examples`.

mod coverage;

use std::fs;
use std::iter;
use std::path::Path;

use tempfile::TempDir;

use crate::common::checks::{Verdict, check_all, compare};
use crate::common::shell::{Shell, missing_tool};
use crate::common::{files_in, in_project};

#[test]
fn console_blocks_print_what_they_show() {
    let mut blocks = Vec::new();
    for page in iter::once(in_project("README.md")).chain(files_in("docs", "md")) {
        let name = page.strip_prefix(in_project("")).unwrap().display();
        let markdown = fs::read_to_string(&page).unwrap_or_else(|error| panic!("{name}: {error}"));
        blocks.extend(console_blocks(&markdown).into_iter().map(|(line, block)| (format!("{name}:{line}"), block)));
    }
    assert!(!blocks.is_empty(), "the docs have no console block");
    let shell = Shell::dunlin();
    check_all(&blocks, |_, block| judge(block, &shell));
}

#[test]
fn a_block_passes_only_if_it_is_true() {
    let shell = Shell::dunlin();
    for (markdown, is_true) in [
        ("```sh\nfalse\n```\n```console\n$ x='a\n>\n> b'\n$ echo \"$x\"\na\n\nb\n```\n", true),
        ("- item\n  ```console\n  $ echo no >&2; false\n  no\n  $ echo $?\n  1\n  ```\n", true),
        ("```console\n$ echo a\nb\n```\n", false),
        ("```console\n$ echo a\n$ true\na\n```\n", false),
    ] {
        let [(_, block)] = &console_blocks(markdown)[..] else { panic!("expected one block in {markdown:?}") };
        assert_eq!(matches!(judge(block, &shell), Verdict::Passed), is_true, "{markdown:?}");
    }
}

/// The line number and text of each block, without the indentation that a list gives it.
fn console_blocks(markdown: &str) -> Vec<(usize, String)> {
    let mut lines = (1..).zip(markdown.lines());
    let mut blocks = Vec::new();
    while let Some((number, fence)) = lines.find(|(_, line)| line.trim() == "```console") {
        let indent = &fence[..fence.len() - fence.trim_start().len()];
        let body = lines.by_ref().map(|(_, line)| line).take_while(|line| line.trim() != "```");
        blocks.push((number, body.flat_map(|line| [line.strip_prefix(indent).unwrap_or(line), "\n"]).collect()));
    }
    blocks
}

/// A script that shows each command as the block does and then runs it, so that it prints the whole block.
fn replay_script(block: &str) -> String {
    let mut script = "exec 2>&1; show() { local status=$?; printf '%s\\n' \"$@\"; return $status; }\n".to_owned();
    let mut lines = block.lines().peekable();
    while let Some(first) = lines.find(|line| line.starts_with("$ ")) {
        let continuations = iter::from_fn(|| lines.next_if(|line| *line == ">" || line.starts_with("> ")));
        let shown: Vec<_> = iter::once(first).chain(continuations).collect();
        let typed: Vec<_> = shown.iter().map(|line| line.get(2..).unwrap_or_default()).collect();
        script += &format!("show '{}'\n{}\n", shown.join("\n").replace('\'', r"'\''"), typed.join("\n"));
    }
    script
}

fn judge(block: &str, shell: &Shell) -> Verdict {
    let script = replay_script(block);
    if let Some(reason) = missing_tool(&script) {
        return Verdict::Skipped(reason);
    }
    let folder = TempDir::new().unwrap();
    copy_folder(&in_project("examples"), &folder.path().join("examples"));
    shell.run_in(folder.path(), &script, "").and_then(|outcome| compare(&outcome.stdout, block.as_bytes())).into()
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir(to).unwrap();
    for entry in fs::read_dir(from).into_iter().flatten().map(Result::unwrap) {
        let target = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &target);
        } else {
            fs::copy(entry.path(), target).unwrap();
        }
    }
}
