//! The text of Perl programs, as a tree.
//!
//! logos finds the plain tokens (`token`). The `scanner` completes them by what the `context` expects and by the
//! `declarations` so far, and the LALRPOP grammar in `grammar/` builds the [`tree`] through its `actions`.

mod actions;
mod context;
mod cursor;
mod declarations;
mod diagnose;
mod functions;
mod guess;
mod interpolate;
mod literal;
mod modules;
mod number;
mod quotes;
mod scanner;
mod statements;
#[cfg(test)]
mod tests;
mod token;
pub mod tree;
mod variables;
mod words;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, reason = "generated")]
    grammar,
    "/perl.rs"
);

use std::cell::RefCell;

use cursor::Cursor;
use declarations::{Declarations, Features, Functions, PERL_VERSION};
use functions::Shape;
use scanner::{Extent, Scanner, Shared};
use tree::{Block, Expr, LoopHead, Program, Stmt, StmtKind};

use crate::error::{Error, Result};
use crate::options::CompileOptions;
use crate::source::{Source, Sources, Span};

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";

/// Parses the `sources` as the lines of one program, and adds the code that flags stand for to them.
pub fn parse(sources: &mut Sources, options: &CompileOptions) -> Result<Program> {
    // The offsets of spans leave a gap of one byte between files, which these newlines fill.
    let text = sources.files.iter().map(|source| &source.text[..]).collect::<Vec<_>>().join(&b'\n');
    let flags = &options.perl;
    let prelude = (!flags.prelude.is_empty()).then(|| sources.add("-M", flags.prelude.clone()));
    let autosplit = flags.splits.then(|| sources.add("-F", call_of_split(flags.field_pattern.as_deref())));
    let file = |index: usize| &sources.files[index];
    let texts = Texts { sources, text: &text, prelude: prelude.map(file), autosplit: autosplit.map(file), options };
    match texts.read(None)? {
        (_, corrections @ Some(_)) => Ok(texts.read(corrections)?.0),
        (program, None) => Ok(program),
    }
}

/// The pattern of `-F` is code if it has delimiters, and otherwise a string.
fn call_of_split(pattern: Option<&[u8]>) -> Vec<u8> {
    match pattern {
        None => b"split".to_vec(),
        Some(code @ [first @ (b'/' | b'\'' | b'"'), rest @ ..]) if rest.contains(first) => {
            [b"split(", code, b")"].concat()
        }
        Some(text) => [b"split(", &single_quoted(text)[..], b")"].concat(),
    }
}

/// The literal that stands for `text`.
pub fn single_quoted(text: &[u8]) -> Vec<u8> {
    let hidden = |&byte: &u8| b"\\'".contains(&byte).then_some(b'\\').into_iter().chain([byte]);
    [b'\''].into_iter().chain(text.iter().flat_map(hidden)).chain(*b"'").collect()
}

struct Texts<'a> {
    sources: &'a Sources,
    text: &'a [u8],
    prelude: Option<&'a Source>,
    autosplit: Option<&'a Source>,
    options: &'a CompileOptions,
}

impl Texts<'_> {
    /// Also gives what a second reading must know, if one is needed.
    fn read(&self, in_the_end: Option<Functions>) -> Result<(Program, Option<Functions>)> {
        let flags = &self.options.perl;
        let features = if flags.has_all_features { Features::of_version(PERL_VERSION) } else { Features::empty() };
        let mut declarations = Declarations::new(features, in_the_end);
        for (name, _) in &self.options.host_functions {
            declarations.declare_sub(name, Shape::List);
        }
        let shared = Shared { sources: self.sources, declarations: RefCell::new(declarations) };
        let of_flag = |source: Option<&Source>| -> Result<Block> {
            let Some(Source { text, base, .. }) = source else { return Ok(Vec::new()) };
            Ok(Scanner::new(&shared, Cursor::new(text, *base), Extent::Whole).parse()?.body)
        };
        let prelude = of_flag(self.prelude)?;
        let autosplit = only_expression(of_flag(self.autosplit)?)?;
        let mut cursor = Cursor::new(self.text, 0);
        cursor.eat(BYTE_ORDER_MARK);
        let mut scanner = Scanner::new(&shared, cursor, if flags.loops { Extent::Loop(false) } else { Extent::Whole });
        let unit = scanner.parse()?;
        refuse_line_directives(&self.text[..scanner.cursor.at])?;
        // Perl reads `DATA` from the script's file, which `-e` lacks.
        let has_file = self.sources.files.first().is_some_and(|script| script.name != "-e");
        let data = scanner.data.map(|data| if has_file { data.to_vec() } else { Vec::new() });
        let after_loop = unit.after_loop.map(|after| self.after_loop(after)).transpose()?;
        let program = Program { prelude, autosplit, body: unit.body, after_loop, data };
        Ok((program, shared.declarations.into_inner().into_corrections()))
    }

    /// The print of `-p` goes to the last block, as its `continue`.
    fn after_loop(&self, mut statements: Block) -> Result<Block> {
        match &mut statements[..] {
            [Stmt { kind: StmtKind::Loop { label: None, head: LoopHead::Once, body, .. }, .. }] => {
                Ok(std::mem::take(body))
            }
            [.., last] if self.options.auto_print => {
                Err(Error::unsupported("closing the loop of `-p` with anything but `}{`").at(last.span))
            }
            _ => Ok(statements),
        }
    }
}

fn only_expression(mut block: Block) -> Result<Option<Expr>> {
    match block.pop() {
        None => Ok(None),
        Some(Stmt { kind: StmtKind::Expr(only), .. }) if block.is_empty() => Ok(Some(only)),
        Some(other) => Err(Error::unsupported("a statement in `-F`").at(other.span)),
    }
}

/// A comment such as `# line 7 "file"` would change the place that `die` names.
fn refuse_line_directives(text: &[u8]) -> Result<()> {
    let starts = std::iter::once(0).chain(memchr::memmem::find_iter(text, b"\n#").map(|at| at + 1));
    for start in starts {
        let line = text[start..].split(|&byte| byte == b'\n').next().unwrap_or_default();
        let mut words =
            line.strip_prefix(b"#").unwrap_or_default().split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
        if words.next() == Some(b"line")
            && words.next().is_some_and(|number| number.iter().all(u8::is_ascii_digit))
            && (words.next().is_some_and(|name| name.starts_with(b"\"")) || words.next().is_none())
        {
            return Err(Error::unsupported("a `# line` directive").at(Span::new(start, start + line.len())));
        }
    }
    Ok(())
}
