//! Slips with records that have names.

use super::Slips;
use super::script::Outline;
use crate::front::awk::syntax::ast::{ExprKind, StmtKind};
use crate::front::awk::syntax::walk;
use crate::options::Format;

pub fn check(script: &Outline, slips: &mut Slips) {
    if !script.options.has_names() {
        return;
    }
    for expr in script.exprs() {
        if let ExprKind::Field(column) = &expr.kind
            && let Some(name) = script.unassigned(column).filter(|name| *name != "_")
        {
            let problem = format!("this is `$0`, since `{name}` is never assigned");
            slips.add(expr.span, problem, format!("the field of that name is `$\"{name}\"`"));
        }
    }
    let writes_cells = matches!(script.options.output_format, Some(Format::Csv | Format::Tsv | Format::Table));
    for stmt in script.stmts().filter(|_| writes_cells && script.options.header) {
        if let StmtKind::Print { args, .. } = &stmt.kind
            && let Some(record) = args.iter().find(|arg| args.len() > 1 && walk::constant_field(arg) == Some(0))
        {
            slips.add(
                record.span,
                "this writes the whole record as one cell",
                "`$[1..NF]` gives a cell for each field",
            );
        }
    }
}
