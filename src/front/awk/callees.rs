//! What a called name stands for, and so what evaluating an expression may change.

use std::collections::HashMap;

use crate::bytecode::{self, Builtin, Param};
use crate::front::awk::syntax::ast::{Expr, ExprKind, Name, Program};
use crate::front::awk::syntax::walk;
use crate::options::CompileOptions;

/// The variables that evaluating an expression may change.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effects {
    None,
    Globals,
    All,
}

/// What a name before `(` stands for.
#[derive(Clone, Copy)]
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

    pub fn is(&self, name: &Name, wanted: Builtin) -> bool {
        matches!(self.find(&name.text), Callee::Builtin(builtin) if builtin == wanted)
    }

    pub fn effects(&self, expr: &Expr) -> Effects {
        use ExprKind::*;
        let mut most = match &expr.kind {
            Assign { .. } | Step { .. } | Getline { .. } => Effects::All,
            Substitute { .. } | Transliterate { .. } | IndirectCall { .. } => Effects::All,
            Call { name, args } => self.effects_of_call(name, args.len()),
            _ => Effects::None,
        };
        for child in walk::children(expr) {
            if most == Effects::All {
                break;
            }
            most = most.max(self.effects(child));
        }
        most
    }

    fn effects_of_call(&self, name: &Name, arg_count: usize) -> Effects {
        let Callee::Builtin(builtin) = self.find(&name.text) else { return Effects::Globals };
        let writes = |index| matches!(builtin.param(index), Param::Output | Param::Changed);
        if builtin.effects().contains(bytecode::Effects::SETS_RECORD) || (0..arg_count).any(writes) {
            Effects::All
        } else if !(builtin.effects() - bytecode::Effects::PURE).is_empty() {
            Effects::Globals
        } else {
            Effects::None
        }
    }
}
