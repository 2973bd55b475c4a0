//! The globals that are read and assigned, for `--strict` and for warnings.

use std::collections::HashSet;

use crate::bytecode::Special;
use crate::error::{Error, Result};
use crate::front::awk::lints::hints;
use crate::options::CompileOptions;
use crate::source::Span;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
}

#[derive(Default)]
pub struct Uses {
    read: Vec<(String, Span)>,
    assigned: HashSet<String>,
}

impl Uses {
    pub fn note(&mut self, name: &str, access: Access, span: Span) {
        match access {
            Access::Read => self.read.push((name.to_owned(), span)),
            Access::Write => _ = self.assigned.insert(name.to_owned()),
        }
    }

    /// The places that read a variable which nothing assigns. `--strict` refuses the first.
    pub fn unassigned_reads(mut self, options: &CompileOptions) -> Result<Vec<Span>> {
        self.assigned.extend(options.preset_variables.iter().cloned());
        self.read.retain(|(name, _)| !self.assigned.contains(name));
        if let Some((name, span)) = self.read.first().filter(|_| options.strict) {
            let known = self.assigned.iter().map(String::as_str).chain(Special::ALL.iter().map(|other| other.name()));
            let error = Error::syntax(*span, format!("`{name}` is read but never assigned"));
            return Err(error.with_help(hints::for_variable(name, known)));
        }
        Ok(self.read.into_iter().map(|(_, span)| span).collect())
    }
}
