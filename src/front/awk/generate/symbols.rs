//! `SYMTAB` and `FUNCTAB`, whose elements stand for the program's variables and functions.
//!
//! Each use of an array that may be one of them goes through a built-in function, which finds out at run time.

use super::Compiler;
use super::scope::Access;
use crate::bytecode::{Builtin, Reg, Special};
use crate::error::{Error, Result};
use crate::front::awk::syntax::ast::{Expr, ExprKind, Program};
use crate::front::awk::syntax::walk;

/// Whether some mention of `PROCINFO` may reach its element `identifiers`, which takes a while to make.
pub fn may_read_identifiers(program: &Program) -> bool {
    let is_named = |expr: &Expr, wanted| matches!(&expr.kind, ExprKind::Var(name) if name == wanted);
    let is_other_key = |key: &Expr| matches!(&key.kind, ExprKind::Str(key) if key != b"identifiers");
    let (mut mentions, mut with_other_keys) = (0, 0);
    walk::each_in_program(program, &mut |expr| match &expr.kind {
        ExprKind::Index { base, subscripts } if is_named(base, "PROCINFO") => {
            with_other_keys += usize::from(subscripts.iter().any(is_other_key));
        }
        _ => mentions += usize::from(is_named(expr, "PROCINFO") || is_named(expr, "SYMTAB")),
    });
    mentions > with_other_keys
}

impl Compiler<'_> {
    /// `SYMTAB` reaches every special variable, and some are kept up only for a program that mentions them.
    pub(super) fn mention_all_for_symtab(&mut self) -> Result<()> {
        if self.arrays.symbol_table.is_some() {
            for special in Special::ALL.iter().filter(|special| !special.is_of_library()) {
                if Special::named(special.name(), self.options).is_some() {
                    self.variable(special.name(), Access::Read)?;
                }
            }
        }
        Ok(())
    }

    /// Whether `array` is one of the tables, or a parameter that may have been given one.
    pub(super) fn may_be_symbol_table(&self, array: &Expr) -> bool {
        let (Some(_), ExprKind::Var(name)) = (self.arrays.symbol_table, &walk::ungrouped(array).kind) else {
            return false;
        };
        match self.scope.local(name) {
            Some(local) => local.may_link,
            None => Special::named(name, self.options).is_some_and(Special::is_symbol_table),
        }
    }

    /// Comes before a use of all the values of `array`, which is in `reg`.
    pub(super) fn refresh_symbols(&mut self, array: &Expr, reg: Reg) {
        if self.may_be_symbol_table(array) {
            self.emit_for_effect(Builtin::SymbolsRefresh, &[reg]);
        }
    }

    /// Comes before elements of `array` are deleted or replaced, which the tables do not allow.
    pub(super) fn protect_symbols(&mut self, array: &Expr, reg: Reg) {
        if self.may_be_symbol_table(array) {
            self.emit_for_effect(Builtin::SymbolsProtect, &[reg]);
        }
    }

    /// gawk refuses this before the run, but with the status of an error in it.
    pub(super) fn refuse_to_delete_symbols(&self, target: &Expr) -> Result<()> {
        let root = walk::root_variable(target).filter(|name| self.scope.local(name).is_none());
        match root.and_then(|name| Special::named(name, self.options)).filter(|special| special.is_symbol_table()) {
            Some(table) => Err(Error::runtime(format!("cannot delete from `{}`", table.name()))),
            None => Ok(()),
        }
    }

    pub(super) fn emit_for_effect(&mut self, builtin: Builtin, args: &[Reg]) {
        let ignored = self.temp();
        self.emit_builtin(ignored, builtin, args);
    }
}
