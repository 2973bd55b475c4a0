//! Reads a time in the forms that leave no doubt, or by a format.

use jiff::civil::{Date, DateTime, Time};
use jiff::fmt::strtime::BrokenDownTime;
use jiff::fmt::{rfc2822, temporal};
use jiff::tz::{Offset, TimeZone};

use super::Zone;
use crate::error::{Error, Result, quoted};

const WEB_LOG_FORMATS: [&str; 2] = ["%d/%b/%Y:%H:%M:%S%.f %z", "%d/%b/%Y:%H:%M:%S%.f"];
/// ISO 8601's dates by week and by day of the year.
const OTHER_ISO_DATES: [&str; 2] = ["%G-W%V-%u", "%Y-%j"];

/// What a clock shows, and its zone unless that is the local one.
pub struct Reading(DateTime, Option<TimeZone>);

impl Reading {
    /// Since 1970.
    pub fn nanoseconds(self, local: impl FnOnce() -> Result<Zone>) -> Result<i128> {
        let zone = self.1.map_or_else(|| local().map(|zone| zone.offsets), Ok)?;
        let instant = zone.to_timestamp(self.0).map_err(|_| Error::runtime("the time is too far from today"))?;
        Ok(instant.as_nanosecond())
    }
}

fn iso_8601(text: &[u8]) -> Option<Reading> {
    let pieces = temporal::Pieces::parse(text).ok()?;
    let zone = match pieces.to_numeric_offset() {
        Some(offset) => Some(TimeZone::fixed(offset)),
        // A zone's name alone would need the database.
        None => pieces.time_zone_annotation().is_none().then_some(None)?,
    };
    Some(Reading(pieces.date().to_datetime(pieces.time().unwrap_or(Time::MIN)), zone))
}

/// The same as programs and people also write it: with a space before the offset, or with `UTC` for it.
fn loose_iso_8601(text: &[u8]) -> Option<Reading> {
    let (clock, offset) = text.split_at(text.iter().rposition(|&byte| byte == b' ')?);
    let offset = match &offset[1..] {
        b"UTC" | b"GMT" | b"Z" => b"Z",
        signed @ [b'+' | b'-', ..] => signed,
        _ => return None,
    };
    iso_8601(&[clock, offset].concat())
}

fn other_iso_8601(text: &[u8]) -> Option<Reading> {
    let (date, rest) = text.split_at(text.iter().position(|byte| b"T ".contains(byte)).unwrap_or(text.len()));
    // With fewer digits, a day of the year would be a month.
    let format = OTHER_ISO_DATES[[10, 8].iter().position(|&len| len == date.len())?];
    date.iter().take(4).all(u8::is_ascii_digit).then_some(())?;
    iso_8601(&[Date::strptime(format, date).ok()?.to_string().as_bytes(), rest].concat())
}

fn rfc_2822(text: &[u8]) -> Option<Reading> {
    static PARSER: rfc2822::DateTimeParser = rfc2822::DateTimeParser::new().relaxed_weekday(true);
    // The RFC takes a zone that it does not know for UTC, which would be a guess.
    let last_word = text.rsplit(|&byte| byte == b' ').next()?.to_ascii_uppercase();
    let is_known =
        matches!(&last_word[..], b"Z" | b"UT" | b"UTC" | b"GMT" | [b'E' | b'C' | b'M' | b'P', b'S' | b'D', b'T']);
    (is_known || !last_word.iter().all(u8::is_ascii_alphabetic)).then_some(())?;
    match PARSER.parse_zoned_datetime(text) {
        Ok(time) => Some(Reading(time.datetime(), Some(TimeZone::fixed(time.offset())))),
        Err(_) => Some(Reading(PARSER.parse_zoned_datetime([text, b" +0000"].concat()).ok()?.datetime(), None)),
    }
}

fn web_log(text: &[u8]) -> Option<Reading> {
    let text = text.strip_prefix(b"[").unwrap_or(text);
    let text = text.strip_suffix(b"]").unwrap_or(text);
    WEB_LOG_FORMATS.iter().find_map(|format| by_plain_format(text, format.as_bytes()).ok())
}

/// The parts that the format lacks are those of the start of 1970.
fn by_plain_format(text: &[u8], format: &[u8]) -> Result<Reading, jiff::Error> {
    let mut parts = BrokenDownTime::parse(format, text)?;
    if let Some(instant) = parts.timestamp() {
        let fraction = parts.subsec_nanosecond().unwrap_or(0) * if text.starts_with(b"-") { -1 } else { 1 };
        let instant = instant.checked_add(jiff::SignedDuration::from_nanos(fraction.into()))?;
        return Ok(Reading(Offset::UTC.to_datetime(instant), Some(TimeZone::UTC)));
    }
    parts.set_year(parts.year().or(parts.iso_week_year().is_none().then_some(1970)))?;
    let weeks = [parts.iso_week(), parts.sunday_based_week(), parts.monday_based_week()];
    if parts.day_of_year().is_none() && weeks == [None; 3] {
        parts.set_month(parts.month().or(Some(1)))?;
        parts.set_day(parts.day().or(Some(1)))?;
        parts.set_weekday(None);
    }
    Ok(Reading(parts.to_datetime()?, parts.offset().map(TimeZone::fixed)))
}

/// `format` with each directive that `spell` knows replaced.
fn respelled(mut format: &[u8], spell: impl Fn(u8) -> Option<&'static str>) -> Vec<u8> {
    let mut plain = Vec::new();
    while let Some(at) = memchr::memchr(b'%', format).filter(|at| at + 1 < format.len()) {
        plain.extend_from_slice(&format[..at]);
        plain.extend_from_slice(spell(format[at + 1]).map_or(&format[at..at + 2], str::as_bytes));
        format = &format[at + 2..];
    }
    [&plain, format].concat()
}

/// C's `strptime` takes more spellings for some directives than jiff does, so each of those is tried.
fn by_format(text: &[u8], format: &[u8]) -> Result<Reading, jiff::Error> {
    const OFFSETS: [&str; 4] = ["%z", "%:z", "%:::z", "Z"];
    let first_fault = match by_plain_format(text, format) {
        Ok(reading) => return Ok(reading),
        Err(fault) => fault,
    };
    let [has_offset, has_name] = [b'z', b'Z'].map(|letter| format.windows(2).any(|pair| pair == [b'%', letter]));
    for choice in 0..OFFSETS.len() * 4 {
        let (offset, month, day) = (choice / 4, ["%b", "%B"][choice & 1], ["%a", "%A"][choice >> 1 & 1]);
        let plain = respelled(format, |letter| match letter {
            b'z' => Some(OFFSETS[offset]),
            b'Z' => Some(["UTC", "GMT", "UT", "Z"][offset]),
            b'b' | b'B' | b'h' => Some(month),
            b'a' | b'A' => Some(day),
            b'c' => Some("%a %b %e %H:%M:%S %Y"),
            b'r' => Some("%I:%M:%S %p"),
            b'x' => Some("%m/%d/%y"),
            b'X' => Some("%H:%M:%S"),
            _ => None,
        });
        if let Ok(Reading(clock, zone)) = by_plain_format(text, &plain) {
            return Ok(Reading(clock, zone.or((has_offset || has_name).then_some(TimeZone::UTC))));
        }
    }
    Err(first_fault)
}

pub fn parse(text: &[u8], format: Option<&[u8]>) -> Result<Reading> {
    let text = text.trim_ascii();
    let Some(format) = format else {
        let forms = [iso_8601, web_log, rfc_2822, loose_iso_8601, other_iso_8601];
        return forms.iter().find_map(|form| form(text)).ok_or_else(|| {
            Error::runtime(format!("{} is no time in ISO 8601, RFC 2822 or the form of a web log", quoted(text)))
                .with_help(r#"give its format, as in `parse_time($1, "%d/%m/%Y")`"#)
        });
    };
    by_format(text, format.trim_ascii()).map_err(|fault| {
        Error::runtime(format!("{} is no time in the format {}: {fault}", quoted(text), quoted(format)))
    })
}
