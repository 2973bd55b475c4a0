//! Runs many named checks side by side within one test, and reports every failure.

use std::io::{self, Write};
use std::sync::Mutex;
use std::{env, thread};

use regex_automata::meta::Regex;

pub enum Verdict {
    Passed,
    Skipped(String),
    Failed(String),
}

impl From<Result<(), String>> for Verdict {
    fn from(result: Result<(), String>) -> Self {
        result.map_or_else(Self::Failed, |()| Self::Passed)
    }
}

/// Judges each item that `CASE` selects, and panics if any fails.
pub fn check_all<T: Sync>(items: &[(String, T)], judge: impl Fn(&str, &T) -> Verdict + Sync) {
    let filter = env::var("CASE").unwrap_or_default();
    let regex = Regex::new(&filter).ok();
    let is_selected = |name: &str| name.contains(&filter) || regex.as_ref().is_some_and(|regex| regex.is_match(name));
    let queue = Mutex::new(items.iter().filter(|(name, _)| is_selected(name)));
    let next = || queue.lock().unwrap().next();
    let failures = Mutex::new(Vec::new());
    let work = || {
        while let Some((name, item)) = next() {
            match judge(name, item) {
                Verdict::Passed => {}
                Verdict::Skipped(reason) => report_skipped(name, &reason),
                Verdict::Failed(problem) => failures.lock().unwrap().push(format!("FAIL {name}: {problem}")),
            }
        }
    };
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(2, |cores| cores.get().clamp(2, 8)) {
            scope.spawn(work);
        }
    });
    let mut failures = failures.into_inner().unwrap();
    failures.sort();
    assert!(failures.is_empty(), "{}\n\n{} of {} failed", failures.join("\n\n"), failures.len(), items.len());
}

/// Goes around the test runner, which hides what a passing test prints.
pub fn report_skipped(name: &str, reason: &str) {
    io::stderr().write_all(format!("skipped {name}: {reason}\n").as_bytes()).unwrap();
}

/// Shows where two outputs part, if they do.
pub fn compare(actual: &[u8], expected: &[u8]) -> Result<(), String> {
    const SHOWN: usize = 300;
    if actual == expected {
        return Ok(());
    }
    let same = actual.iter().zip(expected).take_while(|(a, b)| a == b).count();
    let line_start = memchr::memrchr(b'\n', &actual[..same]).map_or(0, |at| at + 1);
    let start = line_start.max(same.saturating_sub(SHOWN / 2));
    let show = |bytes: &[u8]| format!("{:?}", String::from_utf8_lossy(&bytes[start..bytes.len().min(start + SHOWN)]));
    let line = memchr::memchr_iter(b'\n', &actual[..same]).count() + 1;
    Err(format!("output differs in line {line}\n  printed  {}\n  expected {}", show(actual), show(expected)))
}
