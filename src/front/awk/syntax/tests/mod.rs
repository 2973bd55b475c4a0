//! Programs beside the trees or errors that they give.

mod awk;
mod dunlin;
mod errors;
mod files;
mod render;

use super::ast::Program;
use crate::error::Result;
use crate::options::{CompileOptions, Mode};
use crate::source::Sources;

fn parse_with(text: impl Into<Vec<u8>>, options: &CompileOptions) -> Result<Program> {
    let mut sources = Sources::default();
    sources.add("program", text);
    super::parse(&mut sources, &[], options).map_err(|error| error.locate(&sources))
}

fn parse(text: impl Into<Vec<u8>>, mode: Mode) -> Result<Program> {
    parse_with(text, &CompileOptions { mode, ..CompileOptions::default() })
}

/// The tree as an s-expression, or the error's message.
fn outcome(parsed: Result<Program>) -> String {
    parsed.map_or_else(|error| error.message().to_owned(), |program| render::program(&program))
}

fn check_programs(mode: Mode, cases: &[(&str, &str)]) {
    for (text, tree) in cases {
        assert_eq!(outcome(parse(*text, mode)), *tree, "{mode:?}: {text}");
    }
}

/// Checks each text as the whole of an action.
fn check_actions(mode: Mode, cases: &[(&str, &str)]) {
    for (text, tree) in cases {
        check_programs(mode, &[(&format!("{{ {text} }}"), &format!("{{{tree}}}"))]);
    }
}
