//! Times and dates.

use std::time::{SystemTime, UNIX_EPOCH};

use jiff::tz::TimeZone;

use crate::bytecode::Reg;
use crate::error::Result;
use crate::text::time;
use crate::value::Value;
use crate::vm::Vm;

pub const DEFAULT_TIME_FORMAT: &str = "%a %b %e %H:%M:%S %Z %Y";

/// Whole seconds since 1970.
pub fn now() -> f64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0.0, |elapsed| elapsed.as_secs() as f64)
}

impl Vm<'_> {
    /// UTC if the flag is true, and otherwise the zone of `TZ`.
    fn zone(&mut self, utc_flag: Option<&Reg>) -> Result<TimeZone> {
        if utc_flag.is_some_and(|&flag| self.memory[flag].is_true()) {
            return Ok(TimeZone::UTC);
        }
        let name = self.environment_variable("TZ")?;
        // No name holds a NUL, so that stands for a `TZ` that is not set.
        let key = name.clone().unwrap_or(Value::string(b"\0"));
        let make = || match name.as_ref().map(Value::bytes) {
            name if self.settings.allows_files || (name.is_none() && self.settings.is_process) => time::zone(name),
            name => time::zone_without_files(name.unwrap_or_default()),
        };
        self.builtins.zone.get_or_make(&key, || Ok(make())).cloned()
    }

    pub(super) fn strftime(&mut self, args: &[Reg]) -> Result<Value> {
        let format = args.first().map(|&format| &self.memory[format]).or(self.procinfo(b"strftime"));
        let format = match format {
            Some(format) => self.conversions.string(format)?,
            None => Value::string(DEFAULT_TIME_FORMAT.as_bytes()),
        };
        let seconds = args.get(1).map_or_else(|| Ok(now()), |&seconds| self.number(seconds))?;
        let zone = self.zone(args.get(2))?;
        self.scratch.clear();
        time::strftime(format.bytes(), seconds, &zone, &mut self.scratch);
        Ok(Value::string(&self.scratch))
    }

    pub(super) fn mktime(&mut self, args: &[Reg]) -> Result<Value> {
        let zone = self.zone(args.get(1))?;
        Ok(Value::number(time::mktime(self.string(args[0])?.bytes(), &zone)))
    }
}
