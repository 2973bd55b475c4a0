//! The fields of records with names, which built-in functions reach by name or by number.

use super::Generator;
use super::expr::Want;
use crate::bytecode::{Builtin, Reg};
use crate::error::Result;
use crate::front::awk::syntax::ast::{Expr, ExprKind, Program, Stmt, StmtKind};
use crate::front::awk::syntax::walk;
use crate::options::CompileOptions;

/// The function that reads such a field.
pub fn reader_for(want: Want, options: &CompileOptions) -> Builtin {
    match want {
        Want::Number => Builtin::NamedFieldNumber,
        Want::Any if options.has_members() => Builtin::NamedFieldAny,
        Want::Any | Want::Scalar => Builtin::NamedField,
    }
}

fn may_be_name(field: &Expr) -> bool {
    matches!(&field.kind, ExprKind::Field(name) if walk::constant_number(name).is_none())
}

/// Whether the program may add a field by its name, or delete one.
pub fn may_change_names(program: &Program) -> bool {
    let mut changes = false;
    walk::each_in_program(program, &mut |expr| {
        changes |= matches!(&expr.kind, ExprKind::Assign { target, .. } if may_be_name(target));
    });
    let mut note = |stmt: &Stmt| {
        changes |= match &stmt.kind {
            StmtKind::Delete(target) => walk::root_variable(target).is_none(),
            StmtKind::AssignList { targets, .. } => targets.iter().any(may_be_name),
            _ => false,
        }
    };
    let in_functions = program.functions.iter().flat_map(|function| &function.body);
    walk::top_level_stmts(program).chain(in_functions).for_each(|stmt| walk::each_stmt(stmt, &mut note));
    changes
}

/// Whether an argument of `print` is a whole line rather than a cell: one made from `$0`, or a lone one that is no field.
pub fn is_line(first: &Expr, is_alone: bool) -> bool {
    let mut has_record = false;
    walk::each_in_expr(first, &mut |expr| has_record |= walk::constant_field(expr) == Some(0));
    has_record || is_alone && !matches!(walk::ungrouped(first).kind, ExprKind::Field(_) | ExprKind::FieldFromEnd(_))
}

impl<'a> Generator<'a> {
    /// Whether this is a field that the instructions for fields cannot reach.
    pub(super) fn is_named_field(&self, field: &Expr) -> bool {
        let options = self.facts.options;
        let is_field = matches!(field.kind, ExprKind::Field(_) | ExprKind::FieldFromEnd(_));
        options.header && may_be_name(field)
            || options.has_members() && is_field && walk::constant_field(field) != Some(0)
    }

    /// The name or the number of a field.
    pub(super) fn field_name(&mut self, field: &'a Expr) -> Result<Reg> {
        match &field.kind {
            ExprKind::Field(name) => self.scalar(name),
            _ => self.field_number(field),
        }
    }

    pub(super) fn delete_field(&mut self, field: &'a Expr) -> Result<()> {
        if !self.facts.options.has_names() {
            let error = self.code.error("only a field of a record with names can be deleted");
            return Err(error.with_help("`-H` takes the names from the first record"));
        }
        let name = self.field_name(field)?;
        self.code.call(Builtin::DeleteNamedField, &[name]);
        Ok(())
    }
}
