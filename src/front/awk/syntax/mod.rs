//! The text of awk and dunlin programs, as a tree.
//!
//! logos finds the plain tokens (`token`), the `scanner` completes them, the `context` tells apart those that awk
//! spells alike, and the LALRPOP grammar in `grammar/` builds the [`ast`] through the actions of `tree`.

pub mod ast;
mod context;
mod diagnose;
mod include;
pub mod literal;
mod pattern;
mod scanner;
#[cfg(test)]
mod tests;
mod token;
mod tree;
pub mod walk;
mod words;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, reason = "generated")]
    grammar,
    "/awk.rs"
);

use ast::Program;
use include::{Includer, Library};
pub use include::{find_script, load};
pub use literal::unescape;
use scanner::Scanner;
use token::Phase;
use tree::{Item, TreeBuilder};
use words::Language;
pub use words::is_variable_name;

use crate::error::{Error, Result};
use crate::options::CompileOptions;
use crate::source::{Source, Sources};

/// Parses the `sources` as one program, with each library after the given number of them.
/// Included files are added to `sources`.
pub fn parse(sources: &mut Sources, libraries: &[(Vec<u8>, usize)], options: &CompileOptions) -> Result<Program> {
    let fragments = sources.files.len();
    let includer = Includer::new(options.include_path.as_deref(), fragments);
    let mut loader = Loader { sources, includer, language: Language::new(options), program: Program::default() };
    for index in 0..=fragments {
        for (library, _) in libraries.iter().filter(|(_, before)| *before == index) {
            let items = loader.include(library)?;
            loader.add(items)?;
        }
        if index < fragments {
            let items = loader.read(index)?;
            loader.add(items)?;
        }
    }
    Ok(loader.program)
}

/// Tells the one syntax error that gawk does not have, a step of the field's number in `getline $i++`, from the rest.
fn as_unsupported(error: Error, sources: &Sources) -> Error {
    let Some(span) = error.span() else { return error };
    let Some(source) = sources.files.iter().rfind(|source| source.base <= span.start as usize) else { return error };
    let start = (span.start as usize - source.base).min(source.text.len());
    let end = (span.end as usize).saturating_sub(source.base).clamp(start, source.text.len());
    let before = &source.text[..end];
    let Some(at) = memchr::memmem::rfind(before, b"getline") else { return error };
    let target = before[at + "getline".len()..start.max(at + "getline".len())].trim_ascii();
    let is_one_field = target.starts_with(b"$") && !target.iter().any(|byte| b";{}\n<|".contains(byte));
    let is_step = |text: &[u8]| text.ends_with(b"++") || text.ends_with(b"--");
    if !is_one_field || !(is_step(target) || is_step(before)) {
        return error;
    }
    Error::unsupported("a step after the target of `getline`").at(span).with_help("write `getline $(i++)`")
}

/// Gathers the items of several files into one program.
struct Loader<'a> {
    sources: &'a mut Sources,
    includer: Includer<'a>,
    language: Language,
    program: Program,
}

impl Loader<'_> {
    /// As in gawk, each file holds whole rules and starts in the `awk` namespace.
    fn read(&mut self, index: usize) -> Result<Vec<Item>> {
        let Source { text, base, .. } = &self.sources.files[index];
        let mut scanner = Scanner::new(text, *base, self.language);
        let unit =
            scanner.parse(&mut TreeBuilder::new(self.language)).map_err(|error| as_unsupported(error, self.sources))?;
        self.program.loads.append(&mut scanner.loads);
        self.program.mentions_cr |= scanner.mentions_cr;
        if let Some(data) = scanner.data {
            self.program.data = Some(data.to_vec());
        }
        Ok(unit.items)
    }

    fn include(&mut self, name: &[u8]) -> Result<Vec<Item>> {
        match self.includer.include(name, self.sources)? {
            Library::Source(index) => return self.read(index),
            Library::InPlace => self.program.in_place = true,
            Library::AlreadyIncluded => {}
        }
        Ok(Vec::new())
    }

    /// Adds `items` in order, with those of each included file in the place of its `@include`.
    fn add(&mut self, mut items: Vec<Item>) -> Result<()> {
        items.reverse();
        while let Some(item) = items.pop() {
            let program = &mut self.program;
            match item {
                Item::Function(function) => program.functions.push(function),
                Item::Phase(Phase::Begin, action) => program.begin.push(action),
                Item::Phase(Phase::BeginFile, action) => program.begin_file.push(action),
                Item::Phase(Phase::EndFile, action) => program.end_file.push(action),
                Item::Phase(Phase::End, action) => program.end.push(action),
                Item::Rule(rule) => program.rules.push(rule),
                Item::Include(name, span) => {
                    items.extend(self.include(&name).map_err(|error| error.at(span))?.into_iter().rev());
                }
                Item::Namespace => {}
            }
        }
        Ok(())
    }
}
