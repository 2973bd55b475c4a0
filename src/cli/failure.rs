//! Why the command stops before it has a script to run.

use std::{fmt, io};

/// A message for standard error, and the exit status that gawk or GNU sed gives in its place.
#[derive(Debug, PartialEq, Eq)]
pub struct Failure {
    pub message: String,
    pub status: u8,
    /// The real program can do what was asked for, and may be given the run.
    pub may_hand_over: bool,
}

impl Failure {
    /// The command line is malformed.
    pub fn usage(message: impl Into<String>) -> Self {
        Self { message: message.into(), status: 1, may_hand_over: false }
    }

    /// The command line is well formed, but what it asks for cannot be done.
    pub fn fatal(message: impl Into<String>) -> Self {
        Self { message: message.into(), status: 2, may_hand_over: false }
    }

    /// `action` says what failed, such as "cannot read `job.awk`".
    pub fn io(action: impl fmt::Display, cause: &io::Error) -> Self {
        Self::fatal(dunlin::Error::io(action, cause).message())
    }

    /// Gives the status that GNU sed keeps for trouble with files.
    pub fn in_sed(self) -> Self {
        Self { status: 4, ..self }
    }

    pub fn with_help(self, help: impl fmt::Display) -> Self {
        Self { message: format!("{}\n  help: {help}", self.message), ..self }
    }
}
