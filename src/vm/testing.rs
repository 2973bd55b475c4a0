//! What the tests of the parts need to build them without a [`Vm`](super::Vm).

use super::{Core, Settings};
use crate::bytecode::{Bytecode, Reg};
use crate::front::{Inlining, Tree};
use crate::options::{CompileOptions, Mode};
use crate::source::Sources;
use crate::value::Value;

pub struct Fixture {
    pub program: Bytecode,
    options: CompileOptions,
}

impl Fixture {
    /// The awk script is never run. It only provides registers and sites.
    pub fn new(script: &str) -> Self {
        let mut options = CompileOptions { mode: Mode::Awk, ..CompileOptions::default() };
        let mut sources = Sources::default();
        sources.add("test", script);
        let tree = Tree::parse(&mut sources, &[], &mut options).unwrap();
        Self { program: tree.generate(&sources, &options, Inlining::Forbidden).unwrap().bytecode, options }
    }

    pub fn core(&self) -> Core<'_> {
        Core::new(&self.program, &self.options, Settings::default(), None)
    }

    pub fn reg(&self, global: &str) -> Reg {
        self.program.globals[global]
    }
}

pub fn text(text: &str) -> Value {
    Value::string(text.as_bytes())
}

/// A field of the first instruction that fits the pattern.
macro_rules! first {
    ($fixture:expr, $pattern:pat => $field:expr) => {
        $fixture
            .program
            .code()
            .iter()
            .find_map(|instr| if let $pattern = *instr { Some($field) } else { None })
            .unwrap()
    };
}
pub(super) use first;
