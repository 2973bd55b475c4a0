//! Dates and times as gawk has them from the C library, but with the zone as an argument and not as global state.
//!
//! [`TimeZone::UTC`] itself stands for the UTC flag of awk's `strftime` and `mktime`. [`zone`] never gives it.

mod format;
#[cfg(test)]
mod tests;

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

pub use format::{most_bytes, strftime};
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};

use super::number::take_count;

/// The calendar repeats, weekdays and all, after this many years. That takes dates past jiff's year 9999.
const CYCLE_YEARS: i64 = 400;
const CYCLE_SECONDS: i64 = 146_097 * 86_400;

/// The zone that a value of `TZ` names, or the system's for none. A name that is unknown means UTC under that name.
pub fn zone(tz: Option<&[u8]>) -> TimeZone {
    let known = if tz.is_none_or(is_safe_to_read) { TimeZone::try_system_with_tz_env(tz).ok() } else { None };
    known_or_guessed(known, &String::from_utf8_lossy(tz.unwrap_or_default()))
}

/// The same for a rule or a name in the database of zones. `TZ` can also name any file, which this never opens.
pub fn zone_without_files(tz: &[u8]) -> TimeZone {
    let text = String::from_utf8_lossy(tz);
    known_or_guessed(TimeZone::posix(&text).or_else(|_| TimeZone::get(text.trim_start_matches(':'))).ok(), &text)
}

fn known_or_guessed(known: Option<TimeZone>, text: &str) -> TimeZone {
    let name: String = text.trim_start_matches(':').chars().take_while(char::is_ascii_alphabetic).collect();
    // Summer time with no rule follows that of the United States.
    let guesses = [format!("{text},M3.2.0,M11.1.0"), format!("{name}0"), "UTC0".to_owned()];
    let guess = || guesses.iter().find_map(|rule| TimeZone::posix(rule).ok());
    known.filter(|zone| *zone != TimeZone::UTC).or_else(guess).unwrap_or(TimeZone::UTC)
}

/// `TZ` may be a path, and a device or a huge file would be read without end.
fn is_safe_to_read(tz: &[u8]) -> bool {
    let path = OsStr::from_bytes(tz.strip_prefix(b":").unwrap_or(tz));
    std::fs::metadata(path).map_or(true, |file| file.is_dir() || (file.is_file() && file.len() < 1 << 20))
}

/// The seconds since 1970 of `"YYYY MM DD HH MM SS [DST]"`, or -1. A part out of its range carries into the next.
pub fn mktime(mut spec: &[u8], zone: &TimeZone) -> f64 {
    let mut numbers = std::iter::from_fn(|| take_integer(&mut spec)).fuse();
    to_seconds(&mut numbers, zone).map_or(-1.0, |seconds| seconds as f64)
}

fn take_integer(text: &mut &[u8]) -> Option<i64> {
    *text = text.trim_ascii_start();
    let negative = text.starts_with(b"-");
    *text = &text[usize::from(negative || text.starts_with(b"+"))..];
    let magnitude = i64::try_from(take_count(text)?).unwrap_or(i64::MAX);
    Some(if negative { -magnitude } else { magnitude })
}

fn to_seconds(numbers: &mut impl Iterator<Item = i64>, zone: &TimeZone) -> Option<i64> {
    let year = i32::try_from(numbers.next()?).ok()?;
    let mut next = || numbers.next().map(|n| i64::from(n as i32));
    let (month, day, hour, minute, second) = (next()?, next()?, next()?, next()?, next()?);
    let wants_summer = next().filter(|flag| *flag >= 0 && *zone != TimeZone::UTC).map(|flag| flag > 0);

    // Extra seconds pass in real time, even across a change of the clocks.
    let clock_second = second.clamp(0, 59);
    let local = month_start(i64::from(year) * 12 + month - 1)? + ((day - 1) * 24 + hour) * 3600 + minute * 60;
    let (clock, cycles) = fold(local + clock_second)?;
    let instant = zone.to_timestamp(Offset::UTC.to_datetime(clock)).ok()?;
    let seconds = match wants_summer {
        None => instant.as_second(),
        Some(summer) => {
            let actual = zone.to_offset_info(instant);
            let hours_ahead = i64::from(summer) - i64::from(actual.dst().is_dst());
            clock.as_second() - i64::from(actual.offset().seconds()) - hours_ahead * 3600
        }
    };
    Some(seconds + cycles * CYCLE_SECONDS + second - clock_second)
}

/// The seconds from 1970 to the start of a month, counted from January of the year 0.
fn month_start(months: i64) -> Option<i64> {
    let (year, month) = (months.div_euclid(12), months.rem_euclid(12) + 1);
    let start = DateTime::new(year.rem_euclid(CYCLE_YEARS) as i16, month as i8, 1, 0, 0, 0, 0).ok()?;
    Some(Offset::UTC.to_timestamp(start).ok()?.as_second() + year.div_euclid(CYCLE_YEARS) * CYCLE_SECONDS)
}

/// Moves an instant that is thousands of years away nearer by whole cycles, and gives their number.
fn fold(seconds: i64) -> Option<(Timestamp, i64)> {
    let cycles = seconds / CYCLE_SECONDS;
    let excess = cycles - cycles.clamp(-10, 10);
    Some((Timestamp::from_second(seconds - excess * CYCLE_SECONDS).ok()?, excess))
}
