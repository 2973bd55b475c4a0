//! What the name of a variable stands for.
//!
//! The elements of `SYMTAB` and `FUNCTAB` stand for variables and functions too. Each use of an array that may be one
//! of them goes through a built-in function, which finds out at run time.

use super::facts::Facts;
use super::lvalue::Lvalue;
use super::uses::{Access, Uses};
use crate::bytecode::{Builtin, Instr, Reg, Special};
use crate::error::{Error, Result};
use crate::front::awk::syntax::ast::{Expr, ExprKind};
use crate::front::awk::syntax::walk;
use crate::front::emitter::Emitter;

#[derive(Clone, Copy)]
pub struct Binding {
    pub reg: Reg,
    pub special: Option<Special>,
    /// A parameter that may hold a link to the caller's array.
    pub may_link: bool,
}

pub struct Variables<'a> {
    pub facts: &'a Facts<'a>,
    /// The function whose parameters are in scope.
    pub function: Option<usize>,
    pub uses: Uses,
}

impl<'a> Variables<'a> {
    pub fn new(facts: &'a Facts<'a>) -> Self {
        Self { facts, function: None, uses: Uses::default() }
    }

    pub fn may_be_array(&self, name: &str) -> bool {
        self.facts.arrays.may_be_array(self.function, name)
    }

    pub fn resolve(&mut self, code: &mut Emitter, name: &str, access: Access) -> Result<Binding> {
        let Facts { options, callees, arrays, .. } = self.facts;
        if let Some(local) = code.frame.local(name) {
            return Ok(Binding { reg: local.reg, special: None, may_link: local.may_link });
        }
        if callees.functions.contains_key(name) {
            let error = code.error(format!("`{name}` is a function, and cannot be used as a variable"));
            return Err(error.with_help("a call has no space before its `(`"));
        }
        let special = Special::named(name, options);
        if (options.strict || self.facts.has_array_values()) && special.is_none() && arrays.symbol_table.is_none() {
            self.uses.note(name, access, code.span);
        }
        let reg = if let Some(special) = special { code.special(special) } else { code.global(name) };
        let is_of_record = self.facts.names_vary && (access == Access::Read || options.has_members());
        if special == Some(Special::Header) && is_of_record {
            return Ok(Binding { reg: code.call(Builtin::FieldNames, &[reg]), special: None, may_link: false });
        }
        Ok(Binding { reg, special, may_link: false })
    }

    /// Puts the value of any variable in `dst`, even that of `NF` or of a link.
    pub fn load(&mut self, code: &mut Emitter, dst: Reg, name: &str) -> Result<Reg> {
        let Binding { reg: src, special, .. } = self.resolve(code, name, Access::Read)?;
        code.emit(if special == Some(Special::Nf) { Instr::FieldCount { dst } } else { Instr::Load { dst, src } });
        Ok(dst)
    }

    /// A temporary with the value.
    pub fn read(&mut self, code: &mut Emitter, name: &str) -> Result<Reg> {
        let dst = code.temp();
        self.load(code, dst, name)
    }

    pub fn lvalue(&mut self, code: &mut Emitter, name: &str) -> Result<Lvalue> {
        let variable = self.resolve(code, name, Access::Write)?;
        if !self.facts.has_array_values() {
            self.require_scalar(code, name, variable.reg);
        }
        Ok(if variable.special == Some(Special::Nf) { Lvalue::FieldCount } else { Lvalue::Variable(variable) })
    }

    pub fn require_scalar(&self, code: &mut Emitter, name: &str, src: Reg) {
        if self.may_be_array(name) {
            let name = code.text(name);
            code.emit(Instr::RequireScalar { src, name });
        }
    }

    /// Comes before `array`, which is in `reg`, is read as a whole, or has elements deleted or replaced.
    pub fn guard_symbols(&self, code: &mut Emitter, array: &Expr, reg: Reg, access: Access) {
        if self.may_be_symbol_table(code, array) {
            code.call(if access == Access::Read { Builtin::SymbolsRefresh } else { Builtin::SymbolsProtect }, &[reg]);
        }
    }

    /// `SYMTAB` reaches every special variable, and some are kept up only for a program that mentions them.
    pub fn mention_all_for_symtab(&self, code: &mut Emitter) {
        if self.facts.arrays.symbol_table.is_some() {
            for special in Special::ALL.iter().filter(|special| !special.is_of_library()) {
                if Special::named(special.name(), self.facts.options).is_some() {
                    code.special(*special);
                }
            }
        }
    }

    /// Whether `array` is `SYMTAB` or `FUNCTAB`, or a parameter that may have been given one.
    pub fn may_be_symbol_table(&self, code: &Emitter, array: &Expr) -> bool {
        let (Some(_), ExprKind::Var(name)) = (self.facts.arrays.symbol_table, &walk::ungrouped(array).kind) else {
            return false;
        };
        match code.frame.local(name) {
            Some(local) => local.may_link,
            None => Special::named(name, self.facts.options).is_some_and(Special::is_symbol_table),
        }
    }

    /// gawk refuses this before the run, but with the status of an error in it.
    pub fn refuse_to_delete_symbols(&self, code: &Emitter, target: &Expr) -> Result<()> {
        let root = walk::root_variable(target).filter(|name| code.frame.local(name).is_none());
        match root.and_then(|name| Special::named(name, self.facts.options)).filter(|special| special.is_symbol_table())
        {
            Some(table) => Err(Error::runtime(format!("cannot delete from `{}`", table.name()))),
            None => Ok(()),
        }
    }

    /// The value to assign to `target`, which has a type even if `src` was untyped, where the program could tell.
    pub fn with_type(&self, code: &mut Emitter, src: Reg, target: &Expr) -> Reg {
        if !self.facts.has_array_values() && (self.facts.arrays.shows_types || matches!(target.kind, ExprKind::Var(_)))
        {
            let name = code.text(walk::root_variable(target).unwrap_or_default());
            code.emit(Instr::RequireScalar { src, name });
        }
        if !self.facts.arrays.shows_types || walk::root_variable(target).is_some() {
            return src;
        }
        code.call(Builtin::AsField, &[src])
    }
}
