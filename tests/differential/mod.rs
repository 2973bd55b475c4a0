//! Compares dunlin with an oracle on generated programs and inputs, and shrinks any difference.
//!
//! Each TOML file here has `[rules]`, which [`grammar`] describes, and properties. A `[[property]]` has a `name`,
//! and templates for the command line to `run`, for its `stdin` and, where the oracle needs another command line,
//! for the `reference`. The two must give the same output and status. The seed is fixed, so every run draws the
//! same samples; `SAMPLES=5000 SEED=2 cargo test differential` searches further.

mod grammar;

use std::cell::Cell;
use std::env;

use grammar::Grammar;
use proptest::test_runner::{Config, RngSeed, TestCaseError, TestError, TestRunner};
use toml::{Table, Value};

use crate::common::checks::{check_all, compare, report_skipped};
use crate::common::shell::{Outcome, Shell};
use crate::common::{list, read_toml, text};

#[test]
fn against_gawk() {
    against_installed("gawk", "gawk --version | grep '^GNU Awk'");
}

#[test]
fn against_gnu_sed() {
    against_installed("sed", "sed --version | grep -F '(GNU sed)'");
}

#[test]
fn against_perl() {
    against_installed("perl", "perl -e 'use 5.014'");
}

#[test]
fn perl_mode_against_perl() {
    against_installed("perl_mode", "perl -e 'exit($] < 5.036 || $] >= 5.037)'");
}

#[test]
fn many_threads_against_one() {
    let pair = Pair { tested: Shell::dunlin(), oracle: Shell::dunlin(), same_stderr: true };
    check_file("threads", &pair);
}

#[test]
fn machine_code_against_the_interpreter() {
    check_file("tiers", &Pair { tested: Shell::dunlin(), oracle: Shell::dunlin(), same_stderr: true });
}

/// `probe` succeeds if the real tool is installed, and not merely a link of its name to dunlin.
fn against_installed(tool: &str, probe: &str) {
    let oracle = Shell::system();
    if oracle.run(probe, "").is_ok_and(|outcome| outcome.status == Some(0)) {
        check_file(tool, &Pair { tested: Shell::dunlin(), oracle, same_stderr: false });
    } else {
        report_skipped(&format!("differential/{tool}"), &format!("needs {tool}"));
    }
}

struct Pair {
    tested: Shell,
    oracle: Shell,
    same_stderr: bool,
}

impl Pair {
    /// Gives the outcome that both sides agree on.
    fn agree(&self, sample: &[String]) -> Result<Outcome, String> {
        let [run, reference, stdin] = sample else { unreachable!("a sample has three parts") };
        let expected = self.oracle.run(reference, stdin).map_err(|problem| format!("the oracle: {problem}"))?;
        let actual = self.tested.run(run, stdin)?;
        if actual.status != expected.status {
            let stderr = actual.stderr + &expected.stderr;
            return Err(format!(
                "status {:?}, expected {:?}\n  stderr   {stderr:.400}",
                actual.status, expected.status
            ));
        }
        compare(&actual.stdout, &expected.stdout)?;
        if self.same_stderr {
            compare(actual.stderr.as_bytes(), expected.stderr.as_bytes())?;
        }
        Ok(expected)
    }
}

fn check_file(file: &str, pair: &Pair) {
    let [shared, own] = ["shared", file].map(|name| read_toml(&format!("tests/differential/{name}.toml")));
    let rules: Table =
        [&shared, &own].into_iter().flat_map(|table| table["rules"].as_table().unwrap().clone()).collect();
    let named = |property: &Value| (format!("differential/{file}/{}", text(&property["name"])), property.clone());
    let properties: Vec<_> = list(&own["property"]).iter().map(named).collect();
    check_all(&properties, |_, property| check_property(property, &rules, pair).into());
}

fn check_property(property: &Value, rules: &Table, pair: &Pair) -> Result<(), String> {
    let run = text(&property["run"]);
    let templates = [run, property.get("reference").map_or(run, text), property.get("stdin").map_or("", text)];
    let mut grammar = Grammar::new(rules);
    let mut runner = TestRunner::new(config());
    let fruitful = Cell::new(0);
    let result = runner.run(&grammar.fill_together(&templates), |sample| {
        let outcome = pair.agree(&sample).map_err(TestCaseError::fail)?;
        fruitful.set(fruitful.get() + u32::from(outcome.status == Some(0) && !outcome.stdout.is_empty()));
        Ok(())
    });
    match result {
        // Two programs that both refuse a sample agree, but show nothing.
        Ok(()) if fruitful.get() < runner.config().cases / 3 => Err("most samples fail or print nothing".to_owned()),
        Ok(()) => Ok(()),
        Err(TestError::Fail(problem, sample)) => {
            let reference = if sample[1] == sample[0] { "the same" } else { &sample[1] };
            Err(format!("{problem}\n  command  {}\n  oracle   {reference}\n  stdin    {:?}", sample[0], sample[2]))
        }
        Err(error) => Err(error.to_string()),
    }
}

fn config() -> Config {
    let setting = |name, default: u32| env::var(name).map_or(default, |value| value.parse().expect(name));
    Config {
        cases: setting("SAMPLES", 40),
        rng_seed: RngSeed::Fixed(setting("SEED", 1).into()),
        max_shrink_iters: 1500,
        max_shrink_time: 30_000,
        failure_persistence: None,
        ..Config::default()
    }
}
