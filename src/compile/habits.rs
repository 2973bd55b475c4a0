//! Warnings for Perl that is valid awk with another meaning, such as `$x = 1` or `a eq b`.
//!
//! The program must still run as awk would run it. Nearly all such slips read a variable that is never assigned,
//! which is what tells them from awk that is meant.

use std::collections::HashSet;

use super::{hints, walk};
use crate::error::{Error, ErrorKind};
use crate::options::{CompileOptions, Mode};
use crate::source::{Sources, Span};
use crate::syntax::ast::{ArithOp, Expr, ExprKind, Program};
use crate::text::number;

struct Habits {
    /// Where variables that are never assigned are read.
    unassigned: HashSet<usize>,
    has_header: bool,
}

/// One warning for each kind of slip.
pub fn perl_habits(program: &Program, _: &Sources, options: &CompileOptions, unassigned_reads: &[Span]) -> Vec<Error> {
    let mut warnings: Vec<Error> = Vec::new();
    if options.mode != Mode::Dunlin {
        return warnings;
    }
    let unassigned = unassigned_reads.iter().map(|span| span.start as usize).collect();
    let (habits, mut given) = (Habits { unassigned, has_header: options.header }, HashSet::new());
    walk::each_in_program(program, &mut |expr| {
        if let Some((problem, help)) = habits.slip(expr).filter(|(_, help)| given.insert(help.clone())) {
            let warning = Error::new(ErrorKind::Suspect, format!("warning: {problem}"));
            warnings.push(warning.at(expr.span).with_help(help));
        }
    });
    warnings
}

impl Habits {
    fn unassigned<'e>(&self, expr: &'e Expr) -> Option<&'e str> {
        let ExprKind::Var(name) = &expr.kind else { return None };
        self.unassigned.contains(&(expr.span.start as usize)).then_some(name)
    }

    /// What awk makes of the expression, and how to write what was probably meant.
    fn slip(&self, expr: &Expr) -> Option<(String, String)> {
        match &expr.kind {
            // `$_` is `$0` in awk too.
            ExprKind::Var(_) => {
                let name = self.unassigned(expr).filter(|name| *name != "_")?;
                Some((format!("`{name}` is a variable here, and is never assigned"), hints::for_perl_word(name)?))
            }
            ExprKind::Assign { target, .. } | ExprKind::Step { target, .. } => {
                let ExprKind::Field(number) = &target.kind else { return None };
                let name = self.unassigned(number).filter(|name| *name != "_")?;
                let help = "variables have no sigil: write `x = 1`".to_owned();
                Some((format!("this changes `$0`, since `{name}` is never assigned"), help))
            }
            ExprKind::Field(column) if !self.has_header => {
                let ExprKind::Str(name) = &column.kind else { return None };
                let help = "`-H` takes the names of columns from the first record".to_owned();
                number::parse_whole(name).is_none().then(|| ("this is a field's number, not a name".to_owned(), help))
            }
            ExprKind::Arith { first, rest } if matches!(rest[..], [(ArithOp::Div, _), (ArithOp::Div, _), ..]) => {
                let (name, flags) = match self.unassigned(first)? {
                    "s" => ("s", "g e r i x m s"),
                    "tr" | "y" => ("tr", "c d s r"),
                    _ => return None,
                };
                let help =
                    format!("an edit within an expression is `$0 =~ {name}/from/to/`, and its flags are `{flags}`");
                Some(("this is a division, not an edit".to_owned(), help))
            }
            _ => None,
        }
    }
}
