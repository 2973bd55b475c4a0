//! The front ends, which turn the text of a program into bytecode. Each knows its language, and nothing of threads,
//! limits or skipping.

pub mod awk;
mod conventions;
mod emitter;
mod frame;
mod sed;
#[cfg(test)]
mod tests;

pub use awk::syntax::{find_script, load as load_extension};
pub use conventions::parse_assignment;

use crate::bytecode::Bytecode;
use crate::error::{Error, Result};
use crate::options::{CompileOptions, Mode};
use crate::source::{Sources, Span};

/// Whether small functions are compiled in the place of their calls.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Inlining {
    Allowed,
    /// Each call stays one, so that it can be counted.
    Forbidden,
}

pub struct Compiled {
    pub bytecode: Bytecode,
    /// Errors that awk reports only if the run reaches them.
    pub latent_errors: Vec<Error>,
    /// Where variables that are never assigned are read.
    pub unassigned_reads: Vec<Span>,
}

/// A parsed program of any language.
pub enum Tree {
    Awk(awk::syntax::ast::Program),
    Sed(sed::Script),
}

impl Tree {
    /// Adds the files that the program includes to `sources`, and the extensions that it loads to `options`.
    pub fn parse(sources: &mut Sources, libraries: &[(Vec<u8>, usize)], options: &mut CompileOptions) -> Result<Self> {
        match options.mode {
            Mode::Sed => sed::parse(sources, options).map(Self::Sed),
            Mode::Awk | Mode::Dunlin => awk::parse(sources, libraries, options).map(Self::Awk),
        }
    }

    pub fn generate(&self, options: &CompileOptions, inlining: Inlining) -> Result<Compiled> {
        let mut compiled = match self {
            Self::Awk(program) => awk::compile(program, options, inlining)?,
            Self::Sed(script) => sed::compile(script, options)?,
        };
        compiled.bytecode.conventions = conventions::of(options.mode);
        Ok(compiled)
    }

    /// Warnings for what is valid, but probably not meant.
    pub fn lint(&self, sources: &Sources, options: &CompileOptions, unassigned_reads: &[Span]) -> Vec<Error> {
        match self {
            Self::Awk(program) => awk::perl_habits(program, sources, options, unassigned_reads),
            Self::Sed(_) => Vec::new(),
        }
    }

    /// The text after `__DATA__`.
    pub fn data(&self) -> Option<&[u8]> {
        if let Self::Awk(program) = self { program.data.as_deref() } else { None }
    }

    pub fn includes_in_place(&self) -> bool {
        matches!(self, Self::Awk(program) if program.in_place)
    }
}
