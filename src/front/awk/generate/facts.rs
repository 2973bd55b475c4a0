//! What is known of the whole program before any code is generated.

use std::collections::HashSet;

use super::arrays::ArrayUse;
use super::expr::Want;
use super::named::may_change_names;
use crate::bytecode::{Builtin, Special};
use crate::error::{Error, Result};
use crate::front::awk::callees::Callees;
use crate::front::awk::lints::hints;
use crate::front::awk::syntax::ast::{Expr, ExprKind, Function, Name, Program};
use crate::front::awk::syntax::walk;
use crate::front::emitter::Clobbers;
use crate::options::{CompileOptions, Mode, Standard};

pub struct Facts<'a> {
    pub program: &'a Program,
    pub options: &'a CompileOptions,
    pub callees: Callees<'a>,
    pub arrays: ArrayUse<'a>,
    /// Some expression reads `\1` or its kin, so matches must record their groups.
    pub reads_groups: bool,
    /// A record may have other names than the header, so `HEADER` is read from it.
    pub names_vary: bool,
}

impl<'a> Facts<'a> {
    pub fn new(program: &'a Program, options: &'a CompileOptions) -> Self {
        let (callees, mut reads_groups) = (Callees::new(program, options), false);
        walk::each_in_program(program, &mut |expr| reads_groups |= matches!(expr.kind, ExprKind::Capture(_)));
        let names_vary = options.has_members() || options.header && may_change_names(program);
        Self { program, options, arrays: ArrayUse::infer(program, &callees), callees, reads_groups, names_vary }
    }

    /// Whether arrays are values, which can be assigned, returned and printed.
    pub fn has_array_values(&self) -> bool {
        self.options.mode == Mode::Dunlin
    }

    /// What a variable, element or result may hold.
    pub fn storable(&self) -> Want {
        if self.has_array_values() { Want::Any } else { Want::Scalar }
    }

    pub fn clobbers(&self, expr: &Expr) -> Clobbers {
        self.callees.clobbers(expr)
    }

    /// For each parameter of a function, whether it may be an array, and so is passed by reference.
    pub fn by_reference(&self, function: usize) -> impl Iterator<Item = bool> {
        let params = self.program.functions[function].params.iter();
        params.map(move |param| self.arrays.may_be_array(Some(function), &param.text))
    }

    /// The name of some function that `name` may be a slip for.
    pub fn hint_for_function(&self, name: &str) -> Option<String> {
        let of_host = self.options.host_functions.iter().map(|(name, _)| name.as_str());
        let builtins = Builtin::available(self.options).map(|builtin| builtin.name());
        hints::for_function(name, self.callees.functions.keys().copied().chain(of_host).chain(builtins), self.options)
    }

    /// Whether some mention of `PROCINFO` may reach its element `identifiers`, which takes a while to make.
    pub fn may_read_identifiers(&self) -> bool {
        let is_other_key = |key: &Expr| matches!(&key.kind, ExprKind::Str(key) if key != b"identifiers");
        let (mut mentions, mut with_other_keys) = (0, 0);
        walk::each_in_program(self.program, &mut |expr| match &expr.kind {
            ExprKind::Index { base, subscripts } if base.is_variable("PROCINFO") => {
                with_other_keys += usize::from(subscripts.iter().any(is_other_key));
            }
            _ => mentions += usize::from(expr.is_variable("PROCINFO") || expr.is_variable("SYMTAB")),
        });
        mentions > with_other_keys
    }

    pub fn check_signature(&self, index: usize, function: &Function) -> Result<()> {
        let refuse = |name: &Name, problem| Err(Error::syntax(name.span, format!("`{}` {problem}", name.text)));
        let name = &function.name;
        if self.callees.functions[name.text.as_str()] != index {
            return refuse(name, "is defined twice");
        }
        if Special::named(&name.text, self.options).is_some() {
            return refuse(name, "is a special variable, and cannot name a function");
        }
        let mut seen = HashSet::new();
        for param in &function.params {
            let is_function = self.callees.functions.contains_key(param.text.as_str());
            if !seen.insert(&param.text) {
                return refuse(param, "names two parameters");
            } else if Special::named(&param.text, self.options).is_some() {
                return refuse(param, "is a special variable, and cannot be a parameter");
            } else if param.text == name.text || is_function && self.options.standard == Standard::Posix {
                return refuse(param, "is a function, and cannot be a parameter");
            }
        }
        Ok(())
    }
}
