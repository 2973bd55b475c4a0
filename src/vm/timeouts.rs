//! gawk's `READ_TIMEOUT` and `RETRY`, by which a script limits the wait for input.

use std::io;

use super::Vm;
use crate::error::Result;

impl Vm<'_> {
    /// The milliseconds that a read of `name` may wait, where 0 is for ever.
    pub(super) fn read_timeout(&self, name: &[u8]) -> Result<u64> {
        let value = self.own_stream_option(name, "READ_TIMEOUT")?;
        value.map_or(Ok(0), |value| Ok(self.conversions.number(value)? as u64))
    }

    /// Whether the script wants to try a read of `name` again after this failure.
    pub(super) fn may_retry(&self, name: &[u8], cause: &io::Error) -> Result<bool> {
        let may_pass = matches!(cause.kind(), io::ErrorKind::TimedOut | io::ErrorKind::WouldBlock);
        Ok(may_pass && self.own_stream_option(name, "RETRY")?.is_some())
    }
}
