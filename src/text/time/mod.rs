//! Dates and times as gawk has them from the C library, but with the zone as an argument and not as global state.

mod format;
mod parse;
mod parts;
mod rule;
#[cfg(test)]
mod tests;
mod tzif;
mod zone;

pub use format::{MONTHS, WEEKDAYS, most_bytes, strftime, strftime_of_clock};
use jiff::civil::DateTime;
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};
pub use parse::parse;
pub use parts::{Clock, parts};
pub use zone::{Zone, ZoneFiles};

use super::number::take_count;

/// The calendar repeats, weekdays and all, after this many years. That takes dates past jiff's year 9999.
const CYCLE_YEARS: i64 = 400;
const CYCLE_SECONDS: i64 = 146_097 * 86_400;

/// The seconds since 1970 of `"YYYY MM DD HH MM SS [DST]"`, or -1. A part out of its range carries into the next.
pub fn mktime(mut spec: &[u8], zone: &Zone) -> f64 {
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

fn to_seconds(numbers: &mut impl Iterator<Item = i64>, zone: &Zone) -> Option<i64> {
    let year = i32::try_from(numbers.next()?).ok()?;
    let mut next = || numbers.next().map(|n| i64::from(n as i32));
    let (month, day, hour, minute, second) = (next()?, next()?, next()?, next()?, next()?);
    let wants_summer = next().filter(|flag| *flag >= 0 && !zone.is_by_utc_flag()).map(|flag| flag > 0);

    // Extra seconds pass in real time, even across a change of the clocks.
    let clock_second = second.clamp(0, 59);
    let local = month_start(i64::from(year) * 12 + month - 1)? + ((day - 1) * 24 + hour) * 3600 + minute * 60;
    let (clock, cycles) = fold(local + clock_second)?;
    let instant = zone.offsets.to_timestamp(Offset::UTC.to_datetime(clock)).ok()?;
    let seconds = match wants_summer {
        None => instant.as_second(),
        Some(summer) => clock.as_second() - i64::from(offset_in_season(&zone.offsets, instant, summer)),
    };
    Some(zone.add_leaps(seconds + cycles * CYCLE_SECONDS) + second - clock_second)
}

/// The offset of the summer or winter time that is nearest to `instant`. Without one, the two are an hour apart.
fn offset_in_season(zone: &TimeZone, instant: Timestamp, summer: bool) -> i32 {
    /// glibc looks a little over seven years each way.
    const REACH_SECONDS: i64 = 229_222_800;
    let actual = zone.to_offset_info(instant);
    if actual.dst().is_dst() == summer {
        return actual.offset().seconds();
    }
    let distance = |at: &Timestamp| (at.as_second() - instant.as_second()).abs();
    let nearest = |times: &mut dyn Iterator<Item = Timestamp>| {
        times.take_while(|at| distance(at) < REACH_SECONDS).find(|&at| zone.to_offset_info(at).dst().is_dst() == summer)
    };
    let second = SignedDuration::from_secs(1);
    let before =
        nearest(&mut zone.preceding(instant + second).map_while(|end| end.timestamp().checked_sub(second).ok()));
    let after = nearest(&mut zone.following(instant).map(|start| start.timestamp()));
    let usual = actual.offset().seconds() + if summer { 3600 } else { -3600 };
    before.into_iter().chain(after).min_by_key(distance).map_or(usual, |at| zone.to_offset(at).seconds())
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
