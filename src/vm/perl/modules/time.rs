//! Perl's functions on time, and those of POSIX and Time::Local.

use std::time::{Duration, Instant};

use super::State;
use super::posix::wrong_count;
use crate::error::{Error, Result};
use crate::text::Locale;
use crate::text::time::{Clock, MONTHS, WEEKDAYS, Zone, parts, strftime_of_clock};
use crate::value::{Value, perl};
use crate::vm::Core;
use crate::vm::builtins::clock;
use crate::vm::perl::lists::list;

/// Perl gives no date for a time beyond these.
const TIMES: std::ops::RangeInclusive<f64> = -67_768_100_567_755_201.0..=67_768_036_191_673_199.0;

/// How long a host may have to wait for a sleeping run that it has cancelled.
const NAP: Duration = Duration::from_millis(50);

impl State {
    pub(super) fn zone(&mut self, core: &Core, name: &Value) -> Result<&Zone> {
        let name = match name {
            _ if name.is_identical(&Value::FALSE) => core.environment_variable("TZ")?,
            _ => (!name.is_unset()).then(|| perl::string(name)),
        };
        clock::named_zone(core, &mut self.zone, name)
    }
}

pub fn sleep(core: &Core, seconds: &Value) -> Result<Value> {
    let (start, seconds) = (Instant::now(), perl::index(seconds).max(0));
    core.allowance.budget.take_steps((seconds as u64).saturating_mul(1000))?;
    while let Some(left) = Duration::from_secs(seconds as u64).checked_sub(start.elapsed()) {
        core.allowance.budget.check(0)?;
        std::thread::sleep(left.min(NAP));
    }
    Ok(Value::integer(seconds))
}

/// `gmtime` and `localtime`.
pub fn broken_down(seconds: &Value, zone: Option<&Zone>, wants_list: bool) -> Value {
    let seconds = perl::float(seconds).floor();
    let parts = TIMES.contains(&seconds).then(|| parts(seconds as i64, zone)).flatten();
    match parts {
        _ if wants_list => list(parts.into_iter().flatten().map(Value::integer)),
        Some([second, minute, hour, day, month, year, weekday, ..]) => {
            let (weekday, month, year) = (&WEEKDAYS[weekday as usize][..3], &MONTHS[month as usize][..3], year + 1900);
            Value::string(format!("{weekday} {month} {day:2} {hour:02}:{minute:02}:{second:02} {year}").as_bytes())
        }
        None => Value::UNSET,
    }
}

pub fn ctime(args: &[Value], zone: &Zone) -> Result<Value> {
    let [seconds] = args else { return Err(wrong_count("ctime")) };
    let date = broken_down(&perl::arith::int(seconds), Some(zone), false);
    Ok(perl::text::concat(&date, &Value::string(b"\n")))
}

/// The clock and the flag of summer time, from what `localtime` gives.
fn clock_of(fields: &[Value]) -> Option<(Clock, i64)> {
    let field = |value: &Value| i64::from(perl::integer(value) as i32);
    (fields.len() <= 9).then_some((Clock(fields.first_chunk()?.each_ref().map(field)), fields.get(8).map_or(-1, field)))
}

pub fn strftime(args: &[Value], zone: &Zone, locale: &Locale) -> Result<Value> {
    let usage = "Usage: POSIX::strftime(fmt, sec, min, hour, mday, mon, year, wday = -1, yday = -1, isdst = -1)";
    let (clock, summer) = args.get(1..).and_then(clock_of).ok_or_else(|| Error::runtime(usage))?;
    let (format, mut out) = (perl::string(&args[0]), Vec::new());
    let written = strftime_of_clock(format.bytes(), clock, summer, zone, locale, &mut out);
    // Perl miscounts the days of a month that is so far out of its range.
    let is_miscounted = !(-10..=13).contains(&clock.0[4]) || clock.0[5] < -1899;
    if written.is_none() || is_miscounted || format.bytes().contains(&0) || out.len() > 100 * format.bytes().len() {
        return Err(Error::unsupported("`strftime` with such a format or date"));
    }
    Ok(if format.is_chars() { Value::chars(&out) } else { Value::string(&out) })
}

pub fn mktime(args: &[Value], zone: &Zone) -> Result<Value> {
    let (clock, summer) = clock_of(args).ok_or_else(|| wrong_count("mktime"))?;
    Ok(clock.in_zone(summer, zone).filter(|&seconds| seconds != -1).map_or(Value::UNSET, Value::integer))
}

/// The year from 1900 that `timegm` takes a number for. Two digits mean the nearest such year.
fn guess_year(year: f64) -> f64 {
    if year >= 1000.0 {
        return year - 1900.0;
    }
    let latest = parts(clock::now() as i64, None).map_or(0, |parts| parts[5]) as f64 + 50.0;
    if (0.0..100.0).contains(&year) { latest - (latest - year).rem_euclid(100.0) } else { year }
}

/// `timegm`, `timelocal`, and the variants whose names end as `variant` does.
pub fn of_clock(args: &[Value], variant: &[u8], zone: Option<&Zone>) -> Result<Value> {
    let given = |at: usize| args.get(at).cloned().unwrap_or_default();
    let [second, minute, hour, day, month, year] = [0, 1, 2, 3, 4, 5].map(|at| perl::float(&given(at)));
    let year = match variant.rsplit(|&byte| byte == b'_').next() {
        Some(b"posix") => year,
        Some(b"modern") => year - 1900.0,
        _ => guess_year(year),
    };
    let fields = [second.floor(), minute, hour, day, month, year];
    let unusual = || Error::unsupported("giving Time::Local such a date");
    if fields.iter().any(|field| field.fract() != 0.0 || field.abs() > 1e8) || year <= -1900.0 {
        return Err(unusual());
    }
    let clock = Clock(fields.map(|field| field as i64));
    let start_of = |month| Clock([0, 0, 0, 1, month, clock.0[5]]).in_utc().ok_or_else(unusual);
    let days = (start_of(clock.0[4] + 1)? - start_of(clock.0[4])?) / 86_400;
    let ranges =
        [("Month", 4, 0, 11), ("Day", 3, 1, days), ("Hour", 2, 0, 23), ("Minute", 1, 0, 59), ("Second", 0, 0, 59)];
    for (name, at, least, most) in ranges.into_iter().take(if variant.ends_with(b"nocheck") { 1 } else { 5 }) {
        if !(least..=most).contains(&clock.0[at]) {
            let fault = format!("{name} '{}' out of range {least}..{most}", perl::shown(&given(at)));
            return Err(if variant.ends_with(b"nocheck") { unusual() } else { Error::runtime(fault) });
        }
    }
    let seconds = zone.map_or_else(|| clock.in_utc(), |zone| clock.in_zone(-1, zone)).ok_or_else(unusual)?;
    Ok(perl::arith::add(&Value::integer(seconds), &Value::number(second - second.floor())))
}
