//! Times and dates.

use std::time::{SystemTime, UNIX_EPOCH};

use super::BuiltinState;
use crate::bytecode::{CallSite, Reg};
use crate::error::Result;
use crate::text::time;
use crate::text::time::{Zone, ZoneFiles};
use crate::value::Value;
use crate::vm::Core;
use crate::vm::memo::Memo;

pub const DEFAULT_TIME_FORMAT: &str = "%a %b %e %H:%M:%S %Z %Y";

/// Whole seconds since 1970.
pub fn now() -> f64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0.0, |elapsed| elapsed.as_secs() as f64)
}

/// UTC if the flag is true, and otherwise the zone of `TZ`.
pub fn zone(core: &Core, builtins: &mut BuiltinState, utc_flag: Option<&Reg>) -> Result<Zone> {
    let is_utc = utc_flag.is_some_and(|&flag| core.memory[flag].is_true());
    let name = core.environment_variable("TZ")?;
    let zone = named_zone(core, &mut builtins.zone, name)?;
    Ok(if is_utc { zone.to_utc() } else { zone.clone() })
}

/// The zone for a value of `TZ`.
pub fn named_zone<'z>(core: &Core, known: &'z mut Memo<Zone>, name: Option<Value>) -> Result<&'z Zone> {
    // No name holds a NUL, so that stands for a `TZ` that is not set.
    let key = name.clone().unwrap_or(Value::string(b"\0"));
    known.get_or_make(&key, || find_zone(core, name.as_ref().map(Value::bytes)))
}

fn find_zone(core: &Core, name: Option<&[u8]>) -> Result<Zone> {
    if !core.settings.allows_files {
        // The system's own zone is a fact about the process.
        return Ok(Zone::new(name.or((!core.settings.is_process).then_some(b"")), ZoneFiles::Database));
    }
    let tzdir = core.environment_variable("TZDIR")?;
    Ok(Zone::new(name, ZoneFiles::Any { tzdir: tzdir.as_ref().map(Value::bytes) }))
}

pub fn strftime(core: &mut Core, builtins: &mut BuiltinState, site: &CallSite) -> Result<Value> {
    let format = site.args.first().map(|&format| &core.memory[format]).or(core.procinfo(b"strftime"));
    let format = match format {
        Some(format) => core.conversions.string(format)?,
        None => Value::string(DEFAULT_TIME_FORMAT.as_bytes()),
    };
    let seconds = site.args.get(1).map_or_else(|| Ok(now()), |&seconds| core.number(seconds))?;
    let zone = zone(core, builtins, site.args.get(2))?;
    core.scratch.clear();
    time::strftime(format.bytes(), seconds, &zone, &core.settings.locale, &mut core.scratch);
    Ok(Value::string(&core.scratch))
}

pub fn mktime(core: &Core, builtins: &mut BuiltinState, site: &CallSite) -> Result<Value> {
    let zone = zone(core, builtins, site.args.get(1))?;
    Ok(Value::number(time::mktime(core.string(site.args[0])?.bytes(), &zone)))
}

/// A time with a fraction is given as its digits, since it has more than `OFMT` would show.
pub fn parse_time(core: &Core, builtins: &mut BuiltinState, site: &CallSite) -> Result<Value> {
    let (text, format) = (core.string(site.args[0])?, site.args.get(1).map(|&it| core.string(it)).transpose()?);
    let reading = time::parse(text.bytes(), format.as_ref().map(Value::bytes))?;
    let nanoseconds = reading.nanoseconds(|| zone(core, builtins, None))?;
    let (seconds, fraction) = (nanoseconds / 1_000_000_000, nanoseconds % 1_000_000_000);
    if fraction == 0 {
        return Ok(Value::number(seconds as f64));
    }
    let digits = format!("{}{}.{:09}", if fraction < 0 { "-" } else { "" }, seconds.abs(), fraction.abs());
    Ok(Value::input(digits.trim_end_matches('0').as_bytes()))
}

pub fn systime(_core: &Core, _: &CallSite) -> Result<f64> {
    Ok(now())
}
