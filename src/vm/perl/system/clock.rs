//! Time::HiRes, and POSIX's `asctime`.

use std::time::{Instant, SystemTime, UNIX_EPOCH};

use crate::error::{Error, Result};
use crate::value::{Referent, Value, perl};
use crate::vm::perl::aggregates::element;
use crate::vm::perl::io::Io;
use crate::vm::perl::references::follow;

pub const MICROSECONDS: f64 = 1e6;

/// Seconds and microseconds.
type Moment = [f64; 2];

pub fn now() -> Moment {
    let time = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
    [time.as_secs() as f64, time.subsec_micros().into()]
}

pub fn moment(reference: &Value) -> Result<Moment> {
    let array = follow(reference, Referent::Array, true, false)?;
    Ok([0, 1].map(|index| perl::float(&element(&array, &Value::count(index)))))
}

/// In seconds.
pub fn between(start: Moment, end: Moment) -> f64 {
    end[0] - start[0] + (end[1] - start[1]) / MICROSECONDS
}

/// Gives the time that it has taken, in the same units.
pub fn sleep(io: &mut Io, time: f64, units_in_a_second: f64) -> Result<Value> {
    if time < 0.0 {
        return Err(Error::unsupported("sleeping for a negative time"));
    }
    let start = Instant::now();
    io.pause(time / units_in_a_second)?;
    Ok(Value::number(start.elapsed().as_micros() as f64 / (MICROSECONDS / units_in_a_second)))
}

/// The parts are taken as they are, even the day of the week.
pub fn asctime(args: &[Value]) -> Result<Value> {
    let part = |at: usize| args.get(at).map_or(0, perl::integer);
    let name = |names: &'static str, at| names.split(' ').nth(usize::try_from(part(at)).ok()?);
    let weekday = name("Sun Mon Tue Wed Thu Fri Sat", 6);
    let month = name("Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec", 4);
    let is_usual = (6..=9).contains(&args.len())
        && (0..4).all(|at| (0..100).contains(&part(at)))
        && (-900..8100).contains(&part(5));
    let Some((weekday, month)) = weekday.zip(month).filter(|_| is_usual) else {
        return Err(Error::unsupported("`asctime` of such a date"));
    };
    let [second, minute, hour, day, _, year] = std::array::from_fn(part);
    let text = format!("{weekday} {month}{day:3} {hour:02}:{minute:02}:{second:02} {}\n", year + 1900);
    Ok(Value::string(text.as_bytes()))
}
