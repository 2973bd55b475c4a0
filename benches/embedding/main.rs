//! Times one rule in dunlin, rhai and Lua, as a host would call each:
//!
//! ```text
//! cargo run --release --manifest-path benches/embedding/.package/Cargo.toml [-- NAME ROUNDS]
//! ```
//!
//! The rule takes a line of a log and a limit, and gives the page of a request that was slower than that. Each script
//! is compiled once and splits the line itself. With arguments only one contender runs, as for a profiler.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Says whether the rule gave the page of the line.
type Contender<'a> = Box<dyn FnMut(&str) -> Result<bool> + 'a>;

const LIMIT: i64 = 800;
const PAGE: &str = "/search";
const LINES: [(&str, bool); 2] = [("10.0.0.7 /search 200 950", true), ("203.0.113.9 /cart 503 12", false)];

const DUNLIN: &str = "$4 > limit { print $2 }";
const RHAI: &str = r#"let fields = line.split(" "); if parse_int(fields[3]) > limit { fields[1] } else { "" }"#;
const LUA: &str = r#"return function(line)
    local page, time = line:match("^%S+ (%S+) %S+ (%S+)")
    if tonumber(time) > limit then return page end
end"#;

const ROUNDS: usize = 20_000;
const REPEATS: usize = 25;

fn is_page(output: &[u8]) -> bool {
    output.strip_suffix(b"\n") == Some(PAGE.as_bytes())
}

fn dunlin_fresh(program: &dunlin::Program) -> Contender<'_> {
    Box::new(|line| Ok(is_page(program.runner().set("limit", LIMIT).input(line.as_bytes()).run()?.output())))
}

fn dunlin_fed(program: &dunlin::Program) -> Result<Contender<'_>> {
    let mut feeder = program.runner().set("limit", LIMIT).start()?;
    Ok(Box::new(move |line| {
        feeder.feed(line)?;
        Ok(is_page(&feeder.take_output()))
    }))
}

fn rhai_fresh() -> Result<Contender<'static>> {
    let engine = rhai::Engine::new();
    let rule = engine.compile(RHAI)?;
    Ok(Box::new(move |line| {
        let mut scope = rhai::Scope::new();
        scope.push("limit", LIMIT).push("line", rhai::ImmutableString::from(line));
        Ok(engine.eval_ast_with_scope::<rhai::ImmutableString>(&mut scope, &rule)? == PAGE)
    }))
}

fn lua_called(lua: &mlua::Lua) -> Result<Contender<'_>> {
    lua.globals().set("limit", LIMIT)?;
    let rule: mlua::Function = lua.load(LUA).eval()?;
    Ok(Box::new(move |line| Ok(rule.call::<Option<String>>(line)?.is_some_and(|page| page == PAGE))))
}

/// Nanoseconds for each line.
fn time(contender: &mut Contender, rounds: usize) -> Result<f64> {
    let start = Instant::now();
    for (line, is_slow) in LINES.into_iter().cycle().take(rounds) {
        assert_eq!(contender(black_box(line))?, is_slow, "{line}");
    }
    Ok(start.elapsed().as_nanos() as f64 / rounds as f64)
}

fn main() -> Result<()> {
    let (program, lua) = (dunlin::Program::new(DUNLIN)?, mlua::Lua::new());
    let mut contenders = vec![
        ("dunlin-fresh", dunlin_fresh(&program)),
        ("rhai-fresh", rhai_fresh()?),
        ("dunlin-fed", dunlin_fed(&program)?),
        ("lua-called", lua_called(&lua)?),
    ];
    let (mut rounds, mut repeats) = (ROUNDS, REPEATS);
    if let [_, only, count] = &std::env::args().collect::<Vec<_>>()[..] {
        contenders.retain(|(name, _)| name == only);
        (rounds, repeats) = (count.parse()?, 1);
    }
    // They take turns, so that a busy moment of the machine is not one contender's alone.
    let mut best = vec![f64::INFINITY; contenders.len()];
    for _ in 0..repeats {
        for ((_, contender), best) in contenders.iter_mut().zip(&mut best) {
            *best = best.min(time(contender, rounds)?);
        }
    }
    for ((name, _), best) in contenders.iter().zip(best) {
        println!("{name:<14}{best:>8.0} ns");
    }
    Ok(())
}
