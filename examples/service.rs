//! A gateway whose tenants write their own billing rules: `cargo run --example service --features serde`.
//!
//! Each tenant's run lives in a struct between requests, and goes to whichever thread has work for it.

use std::collections::BTreeMap;
use std::error::Error;
use std::thread;

use dunlin::{Format, Mode, OwnedFeeder, Program, Serde, to_data};
use serde::{Deserialize, Serialize};

const RULE: &str = r#"
    { owed[$"user"] += $"bytes" / 1000 * plan["price"] }
    $"bytes" > plan["most_bytes"] { alert($"user" " fetched " $"path") }
    function invoice(user,  lines) { lines["user"] = user; lines["cents"] = int(owed[user]); return lines }
"#;

#[derive(Serialize)]
struct Plan {
    price: f64,
    most_bytes: u64,
}

#[derive(Serialize)]
struct Request {
    user: &'static str,
    path: &'static str,
    bytes: u64,
}

#[derive(Deserialize)]
struct Invoice {
    user: String,
    cents: u64,
}

#[derive(Default)]
struct Alerts(Vec<String>);

struct Tenant {
    name: &'static str,
    rule: OwnedFeeder,
}

impl Tenant {
    fn new(name: &'static str, plan: &Plan, script: &str) -> Result<Self, Box<dyn Error>> {
        let program = Program::builder(Mode::Dunlin)
            .named_script(name, script)
            .input_format(Format::JsonLines)
            .function("alert", |alerts: &mut Alerts, text: String| alerts.0.push(text))
            .compile()?;
        if !program.reads("plan") {
            return Err(format!("the rule of {name} ignores `plan`, and reads {:?}", program.variables_read()).into());
        }
        let runner = program.runner().set("plan", to_data(plan)?).state(Alerts::default());
        Ok(Self { name, rule: runner.max_steps(10_000).max_memory(1 << 20).start_owned()? })
    }

    fn close_month(&mut self) -> dunlin::Result<()> {
        for user in self.rule.get::<BTreeMap<String, f64>>("owed")?.into_keys() {
            let Serde(Invoice { user, cents }) = self.rule.call("invoice", (user,))?;
            println!("[{}] {user} owes {cents} cents", self.name);
        }
        for alert in self.rule.state().map(std::mem::take::<Alerts>).unwrap_or_default().0 {
            println!("[{}] alert: {alert}", self.name);
        }
        self.rule.reset()
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let (small, large) = (Plan { price: 2.0, most_bytes: 5000 }, Plan { price: 1.0, most_bytes: 1 << 20 });
    let mut tenants = [Tenant::new("tern", &small, RULE)?, Tenant::new("gull", &large, RULE)?];
    if let Err(error) = Tenant::new("knot", &small, r#"{ owed[$"user"] += paln["price"] }"#) {
        println!("refused: {error}");
    }
    let months = [
        [Request { user: "ann", path: "/map", bytes: 9000 }, Request { user: "bob", path: "/", bytes: 1500 }],
        [Request { user: "ann", path: "/", bytes: 1500 }, Request { user: "ann", path: "/news", bytes: 2500 }],
    ];
    for requests in &months {
        for request in requests {
            thread::scope(|scope| {
                let work = tenants.each_mut().map(|tenant| scope.spawn(|| tenant.rule.feed_value(request)));
                work.into_iter().try_for_each(|done| done.join().expect("no rule panics").map(drop))
            })?;
        }
        tenants.iter_mut().try_for_each(Tenant::close_month)?;
    }
    Ok(())
}
