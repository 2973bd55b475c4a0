//! Turns the tree of an awk or dunlin program into bytecode.
//!
//! The [`Generator`] is the recursive walk, with a file for each kind of node. All state belongs to its parts, which
//! never call back into the walk.

mod arrays;
mod assign;
mod branch;
mod call;
mod edits;
mod exits;
mod expr;
mod facts;
mod inline;
mod lists;
mod loops;
mod lvalue;
mod named;
mod procedures;
mod regex;
mod stmt;
#[cfg(test)]
mod tests;
mod uses;
mod variables;

pub use regex::{Semantics, fixed_pattern};

use self::exits::Exits;
use self::facts::Facts;
use self::inline::Inliner;
use self::variables::Variables;
use crate::error::Result;
use crate::front::awk::syntax::ast::Program;
use crate::front::emitter::Emitter;
use crate::front::{Compiled, Inlining};
use crate::options::CompileOptions;
use crate::source::Span;

struct Generator<'a> {
    facts: &'a Facts<'a>,
    code: Emitter<'a>,
    variables: Variables<'a>,
    exits: Exits,
    inliner: Inliner<'a>,
}

pub fn compile(program: &Program, options: &CompileOptions, inlining: Inlining) -> Result<Compiled> {
    let (facts, mut code) = (&Facts::new(program, options), Emitter::default());
    let (variables, exits, inliner) = (Variables::new(facts), Exits::new(code.label()), Inliner::new(facts, inlining));
    let mut generator = Generator { facts, code, variables, exits, inliner };
    generator.whole_program()?;
    generator.code.finish(generator.variables.uses.unassigned_reads(options)?)
}

impl Generator<'_> {
    /// Compiles with `span` as the place that errors name.
    fn at<T>(&mut self, span: Span, compile: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = std::mem::replace(&mut self.code.span, span);
        let result = compile(self).map_err(|error| error.at(span));
        self.code.span = outer;
        result
    }

    /// Frees the temporaries and locals that `compile` makes.
    fn scoped<T>(&mut self, compile: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let depth = self.code.frame.depth();
        let result = compile(self);
        self.code.frame.unwind(depth);
        result
    }
}
