//! What a called name stands for, and so what evaluating an expression may change.

use std::collections::HashMap;

use crate::bytecode::{Builtin, Effects, Param};
use crate::front::awk::syntax::ast::{Expr, ExprKind, Name, Program};
use crate::front::awk::syntax::walk;
use crate::front::emitter::Clobbers;
use crate::options::CompileOptions;

/// What a name before `(` stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Callee {
    Function(usize),
    Host(usize),
    Builtin(Builtin),
    Unknown,
}

/// The program's functions by name, which yield to nothing, and then the host's and the built-in ones.
pub struct Callees<'a> {
    pub functions: HashMap<&'a str, usize>,
    pub options: &'a CompileOptions,
}

impl<'a> Callees<'a> {
    pub fn new(program: &'a Program, options: &'a CompileOptions) -> Self {
        let names = program.functions.iter().map(|function| function.name.text.as_str());
        Self { functions: names.zip(0..).collect(), options }
    }

    pub fn find(&self, name: &str) -> Callee {
        if let Some(&index) = self.functions.get(name) {
            Callee::Function(index)
        } else if let Some(index) = self.options.host_functions.iter().position(|(other, _)| other == name) {
            Callee::Host(index)
        } else {
            Builtin::named(name, self.options).map_or(Callee::Unknown, Callee::Builtin)
        }
    }

    pub fn clobbers(&self, expr: &Expr) -> Clobbers {
        use ExprKind::*;
        let mut most = match &expr.kind {
            Assign { .. } | Step { .. } | Getline { .. } => Clobbers::All,
            Substitute { .. } | Transliterate { .. } | IndirectCall { .. } => Clobbers::All,
            Call { name, args } => self.clobbered_by_call(name, args.len()),
            _ => Clobbers::Nothing,
        };
        for child in walk::children(expr) {
            if most == Clobbers::All {
                break;
            }
            most = most.max(self.clobbers(child));
        }
        most
    }

    /// For each expression, what those after it clobber.
    pub fn later_clobbers<'e>(&self, exprs: impl IntoIterator<Item = &'e Expr>) -> Vec<Clobbers> {
        let exprs: Vec<_> = exprs.into_iter().collect();
        let mut later = vec![Clobbers::Nothing; exprs.len()];
        for index in (1..exprs.len()).rev() {
            later[index - 1] = later[index].max(self.clobbers(exprs[index]));
        }
        later
    }

    fn clobbered_by_call(&self, name: &Name, arg_count: usize) -> Clobbers {
        let Callee::Builtin(builtin) = self.find(&name.text) else { return Clobbers::Globals };
        let writes = |index| matches!(builtin.param(index), Param::Output | Param::Changed);
        if builtin.effects().contains(Effects::SETS_RECORD) || (0..arg_count).any(writes) {
            Clobbers::All
        } else if !(builtin.effects() - Effects::PURE).is_empty() {
            Clobbers::Globals
        } else {
            Clobbers::Nothing
        }
    }
}
