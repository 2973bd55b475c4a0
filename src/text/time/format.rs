//! `strftime` as glibc has it in the C locale. jiff's own differs in flags, widths and unknown conversions.
//!
//! In any other locale, the C library writes the conversions that depend on it.

use std::ffi::CString;

use jiff::SignedDuration;
use jiff::civil::DateTime;
use jiff::tz::Offset;

use super::{CYCLE_YEARS, Clock, Zone, fold};
use crate::text::number::{push_unsigned, take_count};
use crate::text::{Locale, insert_fill};

pub const WEEKDAYS: [&str; 7] = ["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"];
#[rustfmt::skip]
pub const MONTHS: [&str; 12] = [
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
];

/// gawk gives up on a result that is more than this many times as long as the format.
const MAX_GROWTH: usize = 1024;

/// About how much [`strftime`] appends. Only a width of three digits or more makes that much longer than the format.
pub fn most_bytes(format: &[u8]) -> usize {
    let is_wide = format.windows(3).any(|three| three.iter().all(u8::is_ascii_digit));
    format.len() * if is_wide { MAX_GROWTH } else { 1 }
}

/// Appends the time `seconds` after 1970, or nothing if its year does not fit C's `int`.
pub fn strftime(format: &[u8], seconds: f64, zone: &Zone, locale: &Locale, out: &mut Vec<u8>) {
    let Some((instant, cycles)) = fold(seconds as i64).filter(|_| seconds.is_finite()) else { return };
    let info = zone.offsets.to_offset_info(instant);
    let (leaps, is_leap_second) = zone.leaps_until(seconds as i64);
    let moment = Moment {
        seconds: seconds as i64,
        clock: info.offset().to_datetime(instant - SignedDuration::from_secs(leaps)),
        is_leap_second,
        extra_years: cycles * CYCLE_YEARS,
        offset_minutes: i64::from(info.offset().seconds() / 60),
        zone_name: zone.name.unwrap_or(info.abbreviation()),
        is_summer: Some(info.dst().is_dst()),
        locale,
    };
    let start = out.len();
    if i32::try_from(moment.year()).is_err() || moment.write(format, out).is_none() {
        out.truncate(start);
    }
}

/// Appends the time that the clock shows, even if the zone skips it. `summer` is negative if it is not known.
pub fn strftime_of_clock(
    format: &[u8],
    clock: Clock,
    summer: i64,
    zone: &Zone,
    locale: &Locale,
    out: &mut Vec<u8>,
) -> Option<()> {
    let is_leap_second = clock.0[0] == 60;
    let (shown, cycles) = fold(clock.in_utc()? - i64::from(is_leap_second))?;
    let seconds = clock.in_zone(summer, zone)?;
    let info = zone.offsets.to_offset_info(fold(seconds)?.0);
    let moment = Moment {
        seconds,
        clock: Offset::UTC.to_datetime(shown),
        is_leap_second,
        extra_years: cycles * CYCLE_YEARS,
        offset_minutes: i64::from(info.offset().seconds() / 60),
        zone_name: info.abbreviation(),
        is_summer: (summer >= 0).then_some(summer > 0),
        locale,
    };
    moment.write(format, out)
}

struct Moment<'a> {
    seconds: i64,
    clock: DateTime,
    is_leap_second: bool,
    /// What to add to the year of `clock`.
    extra_years: i64,
    offset_minutes: i64,
    zone_name: &'a str,
    /// If this is not known, neither is the offset.
    is_summer: Option<bool>,
    locale: &'a Locale,
}

/// What a conversion stands for.
enum Part<'a> {
    /// A value, its usual number of digits, and what it is usually padded with.
    Number(i64, usize, u8),
    Text(&'a str),
    Format(&'static str),
    Offset,
}

#[derive(Default)]
struct Directive {
    /// The last of the flags `_`, `-` and `0`.
    padding: Option<u8>,
    upper: bool,
    swap_case: bool,
    width: usize,
    /// It has `E` or `O`, which ask for the locale's eras and digits.
    is_alternative: bool,
    /// The conversion, unless it is missing or cannot follow its `E` or `O`.
    letter: Option<u8>,
}

impl Moment<'_> {
    fn year(&self) -> i64 {
        i64::from(self.clock.year()) + self.extra_years
    }

    /// Gives `None` if the widths ask for too much.
    fn write(&self, mut format: &[u8], out: &mut Vec<u8>) -> Option<()> {
        let mut room = format.len().saturating_mul(MAX_GROWTH);
        while let Some(percent) = memchr::memchr(b'%', format) {
            let (literal, source) = format.split_at(percent);
            out.extend_from_slice(literal);
            format = &source[1..];
            let directive = Directive::take(&mut format);
            room = room.checked_sub(directive.width)?;
            let (start, source) = (out.len(), &source[..source.len() - format.len()]);
            if directive.depends_on_locale()
                && let Some(times) = self.locale.times()
            {
                let zone_name = CString::new(self.zone_name).ok()?;
                times.strftime(source, directive.width, &self.for_c(&zone_name)?, out);
                continue;
            }
            match directive.letter.and_then(|letter| self.part(letter)) {
                Some(part) => self.write_part(part, &directive, out)?,
                None => out.extend_from_slice(source),
            }
            directive.finish(start, out);
        }
        out.extend_from_slice(format);
        Some(())
    }

    /// The moment as the C library takes it, with a pointer to `zone_name`.
    fn for_c(&self, zone_name: &CString) -> Option<libc::tm> {
        let clock = self.clock;
        Some(libc::tm {
            tm_sec: i32::from(clock.second()) + i32::from(self.is_leap_second),
            tm_min: clock.minute().into(),
            tm_hour: clock.hour().into(),
            tm_mday: clock.day().into(),
            tm_mon: (clock.month() - 1).into(),
            tm_year: (self.year() - 1900).try_into().ok()?,
            tm_wday: clock.weekday().to_sunday_zero_offset().into(),
            tm_yday: (clock.day_of_year() - 1).into(),
            tm_isdst: self.is_summer.map_or(-1, i32::from),
            tm_gmtoff: (self.offset_minutes * 60) as _,
            tm_zone: zone_name.as_ptr() as _,
        })
    }

    fn write_part(&self, part: Part<'_>, directive: &Directive, out: &mut Vec<u8>) -> Option<()> {
        match part {
            Part::Number(value, digits, fill) => directive.push_number(value, digits, fill, out),
            Part::Text(text) => out.extend_from_slice(text.as_bytes()),
            Part::Format(format) => self.write(format.as_bytes(), out)?,
            Part::Offset if self.is_summer.is_none() => {}
            Part::Offset => {
                out.push(if self.offset_minutes < 0 { b'-' } else { b'+' });
                // glibc pads the sign and the digits each to the full width.
                directive.finish(out.len() - 1, out);
                let (start, minutes) = (out.len(), self.offset_minutes.abs());
                directive.push_number(minutes / 60 * 100 + minutes % 60, 4, b'0', out);
                directive.finish(start, out);
            }
        }
        Some(())
    }

    fn part(&self, letter: u8) -> Option<Part<'_>> {
        let clock = self.clock;
        let weekday = clock.weekday().to_sunday_zero_offset();
        let (day_name, month_name) = (WEEKDAYS[weekday as usize], MONTHS[clock.month() as usize - 1]);
        let week_from = |days_into_week: i8| (i64::from(clock.day_of_year()) + 6 - i64::from(days_into_week)) / 7;
        let iso_year = || i64::from(clock.iso_week_date().year()) + self.extra_years;
        let two_digits = |value: i64| Part::Number(value, 2, b'0');
        let hour_of_12 = i64::from((clock.hour() + 11) % 12 + 1);
        Some(match letter {
            b'a' => Part::Text(&day_name[..3]),
            b'A' => Part::Text(day_name),
            b'b' | b'h' => Part::Text(&month_name[..3]),
            b'B' => Part::Text(month_name),
            b'c' => Part::Format("%a %b %e %H:%M:%S %Y"),
            b'C' => Part::Number(self.year().div_euclid(100), 1, b'0'),
            b'd' => two_digits(clock.day().into()),
            b'D' | b'x' => Part::Format("%m/%d/%y"),
            b'e' => Part::Number(clock.day().into(), 2, b' '),
            b'F' => Part::Format("%Y-%m-%d"),
            b'g' => two_digits(iso_year().rem_euclid(100)),
            b'G' => Part::Number(iso_year(), 1, b'0'),
            b'H' => two_digits(clock.hour().into()),
            b'I' => two_digits(hour_of_12),
            b'j' => Part::Number(clock.day_of_year().into(), 3, b'0'),
            b'k' => Part::Number(clock.hour().into(), 2, b' '),
            b'l' => Part::Number(hour_of_12, 2, b' '),
            b'm' => two_digits(clock.month().into()),
            b'M' => two_digits(clock.minute().into()),
            b'n' => Part::Text("\n"),
            b'p' | b'P' => Part::Text(if clock.hour() < 12 { "AM" } else { "PM" }),
            b'r' => Part::Format("%I:%M:%S %p"),
            b'R' => Part::Format("%H:%M"),
            b's' => Part::Number(self.seconds, 1, b' '),
            b'S' => two_digits(i64::from(clock.second()) + i64::from(self.is_leap_second)),
            b't' => Part::Text("\t"),
            b'T' | b'X' => Part::Format("%H:%M:%S"),
            b'u' => Part::Number(clock.weekday().to_monday_one_offset().into(), 1, b'0'),
            b'U' => two_digits(week_from(weekday)),
            b'V' => two_digits(clock.iso_week_date().week().into()),
            b'w' => Part::Number(weekday.into(), 1, b'0'),
            b'W' => two_digits(week_from(clock.weekday().to_monday_zero_offset())),
            b'y' => two_digits(self.year().rem_euclid(100)),
            b'Y' => Part::Number(self.year(), 1, b'0'),
            b'z' => Part::Offset,
            b'Z' => Part::Text(self.zone_name),
            b'%' => Part::Text("%"),
            _ => return None,
        })
    }
}

impl Directive {
    /// Takes what follows a `%` off the front of `format`.
    fn take(format: &mut &[u8]) -> Self {
        let mut directive = Self::default();
        while let [flag @ (b'_' | b'-' | b'0' | b'^' | b'#'), rest @ ..] = *format {
            match flag {
                b'^' => directive.upper = true,
                b'#' => directive.swap_case = true,
                _ => directive.padding = Some(*flag),
            }
            *format = rest;
        }
        directive.width = take_count(format).unwrap_or(0);
        directive.is_alternative = matches!(format, [b'E' | b'O', ..]);
        directive.letter = match format.split_off_first() {
            Some(b'E') => format.split_off_first().filter(|letter| b"cCnpPrRstTuxXyYzZ%".contains(letter)),
            Some(b'O') => format.split_off_first().filter(|letter| !b"aAcDFxXY".contains(letter)),
            letter => letter,
        }
        .copied();
        directive
    }

    fn depends_on_locale(&self) -> bool {
        // The C library would work `%s` out in the zone of the process.
        self.letter.is_some_and(|letter| b"aAbBchpPrxX".contains(&letter) || self.is_alternative && letter != b's')
    }

    fn push_number(&self, value: i64, digits: usize, usual_fill: u8, out: &mut Vec<u8>) {
        let (fill, width) = match self.padding {
            Some(b'-') => (b' ', 0),
            Some(b'_') => (b' ', digits.max(self.width)),
            flag => (flag.unwrap_or(usual_fill), digits.max(self.width)),
        };
        let start = out.len();
        out.extend((value < 0).then_some(b'-'));
        let zeros_at = out.len();
        push_unsigned(value.unsigned_abs(), 1, out);
        insert_fill(fill, width.saturating_sub(out.len() - start), if fill == b'0' { zeros_at } else { start }, out);
    }

    /// Applies the case and the width to the text from `start` on.
    fn finish(&self, start: usize, out: &mut Vec<u8>) {
        match (self.letter, self.swap_case) {
            (Some(b'P'), _) | (Some(b'p' | b'Z'), true) => out[start..].make_ascii_lowercase(),
            (Some(b'a' | b'A' | b'b' | b'B' | b'h'), true) => out[start..].make_ascii_uppercase(),
            _ if self.upper => out[start..].make_ascii_uppercase(),
            _ => {}
        }
        let fill = if self.padding == Some(b'0') { b'0' } else { b' ' };
        insert_fill(fill, self.width.saturating_sub(out.len() - start), start, out);
    }
}
