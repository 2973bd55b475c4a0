//! Times and dates.

use std::time::{SystemTime, UNIX_EPOCH};

use crate::bytecode::Reg;
use crate::error::Result;
use crate::text::time::{self, Zone, ZoneFiles};
use crate::value::Value;
use crate::vm::Vm;

pub const DEFAULT_TIME_FORMAT: &str = "%a %b %e %H:%M:%S %Z %Y";

/// Whole seconds since 1970.
pub fn now() -> f64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0.0, |elapsed| elapsed.as_secs() as f64)
}

impl Vm<'_> {
    /// UTC if the flag is true, and otherwise the zone of `TZ`.
    pub(super) fn zone(&mut self, utc_flag: Option<&Reg>) -> Result<Zone> {
        let is_utc = utc_flag.is_some_and(|&flag| self.memory[flag].is_true());
        let name = self.environment_variable("TZ")?;
        // No name holds a NUL, so that stands for a `TZ` that is not set.
        let key = name.clone().unwrap_or(Value::string(b"\0"));
        let mut known = std::mem::take(&mut self.builtins.zone);
        let zone = known.get_or_make(&key, || self.find_zone(name.as_ref().map(Value::bytes)))?;
        let zone = if is_utc { zone.to_utc() } else { zone.clone() };
        self.builtins.zone = known;
        Ok(zone)
    }

    fn find_zone(&self, name: Option<&[u8]>) -> Result<Zone> {
        if !self.settings.allows_files {
            // The system's own zone is a fact about the process.
            return Ok(Zone::new(name.or((!self.settings.is_process).then_some(b"")), ZoneFiles::Database));
        }
        let tzdir = self.environment_variable("TZDIR")?;
        Ok(Zone::new(name, ZoneFiles::Any { tzdir: tzdir.as_ref().map(Value::bytes) }))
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
        time::strftime(format.bytes(), seconds, &zone, &self.settings.locale, &mut self.scratch);
        Ok(Value::string(&self.scratch))
    }

    pub(super) fn mktime(&mut self, args: &[Reg]) -> Result<Value> {
        let zone = self.zone(args.get(1))?;
        Ok(Value::number(time::mktime(self.string(args[0])?.bytes(), &zone)))
    }
}
