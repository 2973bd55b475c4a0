//! A time as the fields of C's `struct tm`.

use jiff::SignedDuration;
use jiff::tz::Offset;

use super::{CYCLE_YEARS, Zone, fold, month_start, to_seconds};

/// The second, minute, hour, day, month from 0 and year from 1900. One out of its range carries into the next.
#[derive(Clone, Copy)]
pub struct Clock(pub [i64; 6]);

impl Clock {
    /// The seconds since 1970, if this is the time in UTC. Each field must fit 32 bits.
    pub fn in_utc(self) -> Option<i64> {
        let [second, minute, hour, day, month, year] = self.0;
        Some(month_start((year + 1900) * 12 + month)? + ((day - 1) * 24 + hour) * 3600 + minute * 60 + second)
    }

    /// The same in a zone. `summer` is negative if the zone is to decide.
    pub fn in_zone(self, summer: i64, zone: &Zone) -> Option<i64> {
        let [second, minute, hour, day, month, year] = self.0;
        to_seconds(&mut [year + 1900, month + 1, day, hour, minute, second, summer].into_iter(), zone)
    }
}

/// The fields of a [`Clock`], the weekday, the day of the year from 0, and 1 in summer time. No zone means UTC.
pub fn parts(seconds: i64, zone: Option<&Zone>) -> Option<[i64; 9]> {
    let (instant, cycles) = fold(seconds)?;
    let info = zone.map(|zone| zone.offsets.to_offset_info(instant));
    let (leaps, is_leap_second) = zone.map_or((0, false), |zone| zone.leaps_until(seconds));
    let offset = info.as_ref().map_or(Offset::UTC, |info| info.offset());
    let clock = offset.to_datetime(instant - SignedDuration::from_secs(leaps));
    Some([
        i64::from(clock.second()) + i64::from(is_leap_second),
        clock.minute().into(),
        clock.hour().into(),
        clock.day().into(),
        i64::from(clock.month()) - 1,
        i64::from(clock.year()) + cycles * CYCLE_YEARS - 1900,
        clock.weekday().to_sunday_zero_offset().into(),
        i64::from(clock.day_of_year()) - 1,
        info.is_some_and(|info| info.dst().is_dst()).into(),
    ])
}
