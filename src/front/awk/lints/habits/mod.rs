//! Warnings for Perl that is valid dunlin with another meaning, such as `$x = 1` or `"sum: $total"`.
//!
//! The program keeps its meaning. A false warning is a fault too, so each kind of slip, which has a file of its own,
//! looks for a second sign that tells it from a program that is meant as written.

mod auto_print;
mod columns;
mod delimiters;
mod escapes;
mod generated_code;
mod groups;
mod indexes;
mod interpolation;
mod records;
mod references;
mod regex_pieces;
mod script;
#[cfg(test)]
mod tests;
mod variables;
mod words;

use std::collections::HashSet;

use self::script::Outline;
use crate::error::{Error, ErrorKind};
use crate::front::awk::syntax::ast::Program;
use crate::options::{CompileOptions, Mode};
use crate::source::{Sources, Span};

const LINTS: [fn(&Outline, &mut Slips); 9] = [
    columns::check,
    words::check,
    delimiters::check,
    auto_print::check,
    records::check,
    escapes::check,
    interpolation::check,
    groups::check,
    indexes::check,
];

/// The warnings so far, one for each piece of advice.
#[derive(Default)]
struct Slips {
    found: Vec<(Span, Error)>,
    advice: HashSet<String>,
}

impl Slips {
    /// `problem` is what dunlin makes of the text, and `help` how to write what was probably meant.
    fn add(&mut self, span: Span, problem: impl AsRef<str>, help: impl AsRef<str>) {
        if self.advice.insert(help.as_ref().to_owned()) {
            let warning = Error::new(ErrorKind::Suspect, format!("warning: {}", problem.as_ref()));
            self.found.push((span, warning.at(span).with_help(help.as_ref())));
        }
    }
}

/// The warnings, in the order of the text. `unassigned_reads` are the places that read a variable which nothing sets.
pub fn perl_habits(
    program: &Program,
    sources: &Sources,
    options: &CompileOptions,
    unassigned_reads: &[Span],
) -> Vec<Error> {
    if options.mode != Mode::Dunlin {
        return Vec::new();
    }
    let (script, mut slips) = (Outline::new(program, sources, options, unassigned_reads), Slips::default());
    for lint in LINTS {
        lint(&script, &mut slips);
    }
    slips.found.sort_by_key(|(span, _)| span.start);
    slips.found.into_iter().map(|(_, warning)| warning).collect()
}
