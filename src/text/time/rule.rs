//! A rule in `TZ`, such as `CET-1CEST,M3.5.0,M10.5.0/3`. jiff reads only correct ones, and glibc makes the best of any.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::tzif::{self, Clock};

/// Those of the United States.
const USUAL_DATES: [&str; 2] = ["M3.2.0", "M11.1.0"];
/// The start of 2038, before which the changes of a zone are listed one by one.
const END_OF_LIST: i64 = 2_145_916_800;

pub struct Rule<'a> {
    winter: Clock<'a>,
    summer: Option<Clock<'a>>,
    dates: &'a str,
}

fn take_while<'a>(text: &mut &'a str, test: impl Fn(char) -> bool) -> &'a str {
    let taken;
    (taken, *text) = text.split_at(text.find(|c| !test(c)).unwrap_or(text.len()));
    taken
}

fn take_name<'a>(text: &mut &'a str) -> Option<&'a str> {
    let name = match text.strip_prefix('<') {
        Some(mut rest) => {
            let name = take_while(&mut rest, |c| c.is_ascii_alphanumeric() || c == '+' || c == '-');
            *text = rest.strip_prefix('>')?;
            name
        }
        None => take_while(text, |c| c.is_ascii_alphabetic()),
    };
    (name.len() >= 3).then_some(name)
}

/// Seconds east of Greenwich. A part that is too large counts as the largest.
fn take_offset(text: &mut &str) -> Option<i32> {
    let sign = if text.starts_with('-') { 1 } else { -1 };
    *text = text.strip_prefix(['+', '-']).unwrap_or(text);
    let mut parts = take_while(text, |c| c.is_ascii_digit() || c == ':').split(':');
    let mut next = |most| parts.next()?.parse::<i32>().ok().map(|part| part.min(most));
    Some(sign * (next(24)? * 3600 + next(59).unwrap_or(0) * 60 + next(59).unwrap_or(0)))
}

fn spell(clock: Clock) -> String {
    let (sign, seconds) = (if clock.offset > 0 { "-" } else { "" }, clock.offset.abs());
    format!("<{}>{sign}{}:{:02}:{:02}", clock.name, seconds / 3600, seconds / 60 % 60, seconds % 60)
}

impl<'a> Rule<'a> {
    pub fn parse(mut text: &'a str) -> Option<Self> {
        let name = take_name(&mut text)?;
        let offset = take_offset(&mut text);
        let winter = Clock { name, offset: offset.unwrap_or(0) };
        if offset.is_none() || text.is_empty() {
            return Some(Self { winter, summer: None, dates: "" });
        }
        let name = take_name(&mut text)?;
        let summer = Clock { name, offset: take_offset(&mut text).unwrap_or(winter.offset + 3600) };
        Some(Self { winter, summer: Some(summer), dates: text.strip_prefix(',').unwrap_or(text) })
    }

    /// Summer time without dates takes those of the zone `model`.
    pub fn to_zone(&self, model: impl FnOnce() -> Option<TimeZone>) -> Option<TimeZone> {
        let Some(summer) = self.summer else { return TimeZone::posix(&spell(self.winter)).ok() };
        let with_dates = |[start, end]: [&str; 2]| format!("{}{},{start},{end}", spell(self.winter), spell(summer));
        let mut dates = self.dates.split([',', ' ']).filter(|date| !date.is_empty());
        let given = with_dates(USUAL_DATES.map(|usual| dates.next().unwrap_or(usual)));
        let borrowed = || tzif::zone([self.winter, summer], &self.changes_like(&model()?), &given);
        let yearly = |rule: &str| {
            // glibc applies no rule before 1970.
            let is_summer = TimeZone::posix(rule).ok()?.to_offset_info(Timestamp::UNIX_EPOCH).dst().is_dst();
            tzif::zone([self.winter, summer], &[(Timestamp::MIN.as_second() / 2, is_summer), (0, is_summer)], rule)
        };
        let borrowed = self.dates.is_empty().then(borrowed).flatten();
        borrowed.or_else(|| yearly(&given)).or_else(|| yearly(&with_dates(USUAL_DATES)))
    }

    /// glibc moves the start of summer by the distance between the two zones, and leaves its end at the same instant.
    fn changes_like(&self, model: &TimeZone) -> Vec<(i64, bool)> {
        let model_winter = Timestamp::from_second(END_OF_LIST).map_or(0, |end| model.to_offset(end).seconds());
        let shift = i64::from(self.winter.offset - model_winter);
        let changes =
            model.following(Timestamp::MIN).map(|change| (change.timestamp().as_second(), change.dst().is_dst()));
        let moved = changes.map(|(at, is_summer)| (if is_summer { at + shift } else { at }, is_summer));
        moved.take_while(|&(at, _)| at < END_OF_LIST).chain([(END_OF_LIST, false)]).collect()
    }
}
