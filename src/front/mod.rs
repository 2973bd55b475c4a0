//! The front ends, which turn the text of a program into bytecode. Each knows its language, and nothing of threads,
//! limits or skipping.

pub mod awk;
mod conventions;
mod emitter;
mod frame;
pub mod perl;
mod sed;
#[cfg(test)]
mod tests;

pub use awk::syntax::{find_script, load as load_extension};
pub use conventions::parse_assignment;

use crate::bytecode::Bytecode;
use crate::error::{Error, ErrorKind, Result};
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

/// Adds a hint to a syntax error in text that parses as Perl.
fn suggest_perl(error: Error, sources: &Sources) -> Error {
    const HINT: &str = "if this is Perl, add `--perl` as the first flag";
    let mut options = CompileOptions::default();
    (options.perl.loops, options.perl.has_all_features) = (true, true);
    let is_mistake = error.kind() == ErrorKind::Syntax && !error.is_unsupported();
    if !is_mistake || perl::syntax::parse(&mut sources.clone(), &options).is_err() {
        return error;
    }
    let help = error.help().map_or_else(|| HINT.to_owned(), |help| format!("{help}\n        {HINT}"));
    error.with_help(help)
}

/// A parsed program of any language.
pub enum Tree {
    Awk(awk::syntax::ast::Program),
    Sed(sed::Script),
    Perl(Box<perl::syntax::tree::Program>),
}

impl Tree {
    /// Adds the files that the program includes to `sources`, and the extensions that it loads to `options`.
    pub fn parse(sources: &mut Sources, libraries: &[(Vec<u8>, usize)], options: &mut CompileOptions) -> Result<Self> {
        match options.mode {
            Mode::Sed => sed::parse(sources, options).map(Self::Sed),
            Mode::Perl => Ok(Self::Perl(Box::new(perl::syntax::parse(sources, options)?))),
            Mode::Awk => awk::parse(sources, libraries, options).map(Self::Awk),
            Mode::Dunlin => {
                awk::parse(sources, libraries, options).map(Self::Awk).map_err(|error| suggest_perl(error, sources))
            }
        }
    }

    pub fn generate(&self, sources: &Sources, options: &CompileOptions, inlining: Inlining) -> Result<Compiled> {
        let mut compiled = match self {
            Self::Awk(program) => awk::compile(program, options, inlining)?,
            Self::Perl(program) => {
                let bytecode = perl::compile(program, sources, options)?;
                Compiled { bytecode, latent_errors: Vec::new(), unassigned_reads: Vec::new() }
            }
            Self::Sed(script) => sed::compile(script, options)?,
        };
        compiled.bytecode.conventions = conventions::of(options.mode);
        Ok(compiled)
    }

    /// Warnings for what is valid, but probably not meant.
    pub fn lint(&self, sources: &Sources, options: &CompileOptions, unassigned_reads: &[Span]) -> Vec<Error> {
        match self {
            Self::Awk(program) => awk::perl_habits(program, sources, options, unassigned_reads),
            Self::Sed(_) | Self::Perl(_) => Vec::new(),
        }
    }

    /// The text after `__DATA__`.
    pub fn data(&self) -> Option<&[u8]> {
        match self {
            Self::Awk(program) => program.data.as_deref(),
            Self::Perl(program) => program.data.as_deref(),
            Self::Sed(_) => None,
        }
    }

    pub fn includes_in_place(&self) -> bool {
        matches!(self, Self::Awk(program) if program.in_place)
    }
}
