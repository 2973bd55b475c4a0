//! A monitoring service whose users write their own alert rules. It trusts none of them: `cargo run --example embed`.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use dunlin::{Canceller, Mode, Outcome, Program};

const RULES: [(&str, &str); 4] = [
    ("slow-pages", r#"$4 > patience { print "slow:", $2, $4 " ms"; alerts[$2]++ }"#),
    ("outside-errors", r#"$3 >= 500 && !is_private($1) { print "failed for", $1; alerts[$2]++ }"#),
    ("nosy", r#"{ system("cat /etc/passwd") }"#),
    ("runaway", r#"{ while (1) alerts[$2] = alerts[$2] alerts[$2] "!" }"#),
];

const REQUESTS: [&str; 4] =
    ["10.0.0.7 /search 200 950", "203.0.113.9 /cart 503 12", "10.0.0.8 /cart 500 20", "203.0.113.4 /search 200 1400"];

const DEADLINE: Duration = Duration::from_secs(10);

fn compile(name: &str, script: &str) -> dunlin::Result<Program> {
    Program::builder(Mode::Dunlin)
        .named_script(name, script)
        .function("is_private", |address: String| address.parse::<Ipv4Addr>().map(|address| address.is_private()))
        .compile()
}

/// Shows a rule each request as it arrives, and passes on its alerts at once.
fn watch(name: &str, rule: &Program, canceller: &Canceller) -> dunlin::Result<Outcome> {
    let runner = rule.runner().set("patience", 800).max_steps(10_000).max_memory(1 << 20).cancel_with(canceller);
    let mut feeder = runner.start()?;
    for request in REQUESTS {
        feeder.feed(request)?;
        for alert in String::from_utf8_lossy(&feeder.take_output()).lines() {
            println!("[{name}] {alert}");
        }
    }
    feeder.finish()
}

fn with_deadline<T>(work: impl FnOnce(&Canceller) -> T) -> T {
    let (canceller, (finished, wait)) = (&Canceller::new(), mpsc::channel::<()>());
    thread::scope(move |scope| {
        scope.spawn(move || {
            wait.recv_timeout(DEADLINE).ok();
            canceller.cancel();
        });
        let result = work(canceller);
        drop(finished);
        result
    })
}

fn main() -> dunlin::Result<()> {
    for (name, script) in RULES {
        let rule = compile(name, script)?;
        match with_deadline(|canceller| watch(name, &rule, canceller)) {
            Ok(outcome) => println!("[{name}] totals: {:?}", outcome.get::<BTreeMap<String, u32>>("alerts")?),
            Err(error) => println!("[{name}] switched off ({:?}): {error}", error.kind()),
        }
    }
    Ok(())
}
