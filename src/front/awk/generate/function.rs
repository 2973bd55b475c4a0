//! The definitions of the program's functions.

use std::collections::HashSet;

use super::Compiler;
use crate::bytecode::{Function, Instr, Procedure, Special};
use crate::error::{Error, Result};
use crate::front::awk::syntax::ast::{self, Stmt};
use crate::front::awk::syntax::walk;
use crate::options::Standard;

/// Whether the body may set the groups, which its caller must then get back.
fn may_match(body: &[Stmt]) -> bool {
    let mut found = false;
    for stmt in body {
        walk::each_in_stmt(stmt, &mut |expr| found |= walk::may_set_groups(expr));
    }
    found
}

impl<'a> Compiler<'a> {
    pub(super) fn function(&mut self, index: usize, function: &'a ast::Function) -> Result<()> {
        self.check_signature(index, function)?;
        self.enter(Procedure::Function(index));
        let entry = self.asm.here();
        self.asm.span = function.name.span;
        let by_reference: Box<[_]> = function.params.iter().map(|param| self.may_be_array(&param.text)).collect();
        for (param, &may_link) in function.params.iter().zip(&by_reference) {
            let reg = self.temp();
            self.scope.declare(&param.text, reg, may_link);
        }
        if self.reads_groups && may_match(&function.body) {
            self.emit(Instr::SaveGroups);
        }
        self.block(&function.body)?;
        self.emit(Instr::Return { src: self.asm.unset() });
        let (name, frame) = (function.name.text.clone(), self.scope.registers().into());
        self.asm.program.add_function(Function::new(name, entry, frame, by_reference));
        Ok(())
    }

    fn check_signature(&self, index: usize, function: &ast::Function) -> Result<()> {
        let refuse = |name: &ast::Name, problem| Err(Error::syntax(name.span, format!("`{}` {problem}", name.text)));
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
