//! What only Perl asks of the VM. Its state costs nothing until a program uses it.

mod aggregates;
mod calls;
mod dispatch;
mod errors;
mod functions;
mod handlers;
mod host;
mod io;
mod lists;
mod modules;
mod operators;
mod references;
mod regex;
mod sort;
mod system;
mod text;
mod undo;

pub(super) use self::aggregates::{element, entry};
pub(super) use self::dispatch::{handler_of, perl_instructions};
pub(super) use self::io::configure_records;
use self::undo::Undo;
use super::{Vm, VmResult};
use crate::bytecode::perl::PerlFunction;
use crate::bytecode::{Reg, Target};
use crate::value::perl::random::Random;
use crate::value::perl::{Bookmark, Joiner};
use crate::value::{Cells, Value};

#[derive(Default)]
pub struct Perl {
    /// What is to be done when the scopes that are open end, innermost last.
    undo: Vec<Undo>,
    /// What `die` was called with, until an `eval` takes it.
    thrown: Option<Value>,
    /// The instruction after the latest `Apply`.
    at: Target,
    /// For each function, the one reference to it that captures nothing.
    codes: Vec<Value>,
    joiner: Joiner,
    bookmark: Bookmark,
    random: Random,
    regex: regex::State,
    io: io::State,
    modules: modules::State,
    cells: Cells,
}

impl Vm<'_> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn apply_any(&mut self, function: PerlFunction, args: &[Reg]) -> VmResult<Value> {
        match function {
            PerlFunction::Text(function) => Ok(text::call(&mut self.core, &mut self.perl, function, args)?),
            PerlFunction::Core(function) => Ok(self.perl.core_function(&mut self.core, function, args)?),
            PerlFunction::Complaint(complaint) => Ok(self.complain(complaint, args)?),
            PerlFunction::Regex(function) => {
                let (core, regexes, perl) = (&mut self.core, &mut self.regexes, &mut self.perl);
                let (state, cells, bookmark) = (&mut perl.regex, &perl.cells, &mut perl.bookmark);
                Ok(regex::Matching { core, regexes, state, cells, bookmark }.call(function, args)?)
            }
            PerlFunction::Io(function) => self.io_function(function, args),
            PerlFunction::System(function) => Ok(self.system_function(function, args)?),
            PerlFunction::Module(function) => self.module_function(function, args),
        }
    }
}
