//! Calls of the functions that a row describes in full.

use super::shapes::bare;
use super::{Access, Context, Generator, Outcome, Place};
use crate::bytecode::Reg;
use crate::bytecode::perl::{Gives, Param, PerlFunction};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Expr, ExprKind, Sigil};

impl<'a> Generator<'a> {
    pub(super) fn call_by_row(&mut self, function: PerlFunction, args: &'a [Expr], cx: Context) -> Result<Outcome> {
        let row = function.row();
        let most = row.params.iter().filter(|&&param| param != Param::Wants).count();
        if args.len() < row.required || args.len() > most && row.params.last() != Some(&Param::List) {
            let fault = if args.len() < row.required { "too few" } else { "too many" };
            return Err(self.error(format!("`{}` has {fault} arguments", row.name)));
        }
        let (mut regs, mut rest, mut changed) = (Vec::new(), args, Vec::new());
        for &param in row.params {
            match param {
                Param::Wants => regs.push(self.asm.number(f64::from(cx == Context::List))),
                Param::List => regs.extend(self.list(rest)?.regs),
                Param::Target => {
                    let place = match rest.split_off_first() {
                        Some(arg) => self.place(arg)?,
                        None => self.topic_to_change()?,
                    };
                    let value = self.load(&place)?;
                    let reg = if let Place::ReadOnly(_) = place { self.copy(value) } else { value };
                    regs.push(reg);
                    changed.push((place, reg));
                }
                Param::Topic if rest.is_empty() => regs.push(self.topic_value()?),
                _ => match rest.split_off_first() {
                    Some(arg) => regs.push(self.argument(row.name, param, arg)?),
                    None => break,
                },
            }
        }
        let outcome = self.apply_row(function, &regs, cx);
        changed.iter().try_for_each(|(place, reg)| self.store(place, *reg))?;
        Ok(outcome)
    }

    fn argument(&mut self, name: &str, param: Param, arg: &'a Expr) -> Result<Reg> {
        match param {
            Param::Array | Param::Hash => {
                let (sigil, reg) = self.aggregate_argument(name, arg, Access::Resize)?;
                if (sigil == Sigil::Array) != (param == Param::Array) {
                    let wanted = if param == Param::Array { "an array" } else { "a hash" };
                    return Err(self.error(format!("`{name}` needs {wanted}")));
                }
                Ok(reg)
            }
            Param::Handle => self.handle(arg),
            _ => self.scalar(arg),
        }
    }

    /// An argument that must be an array or a hash itself.
    pub(super) fn aggregate_argument(&mut self, name: &str, arg: &'a Expr, access: Access) -> Result<(Sigil, Reg)> {
        match &bare(arg).kind {
            ExprKind::Variable(sigil @ (Sigil::Array | Sigil::Hash), base) => {
                Ok((*sigil, self.aggregate(*sigil, base, access)?))
            }
            ExprKind::Declare(_, inner) | ExprKind::Local(inner) => {
                self.effect(arg)?;
                self.aggregate_argument(name, inner, access)
            }
            _ => Err(self.error(format!("`{name}` needs an array or a hash")).at(arg.span)),
        }
    }

    pub(super) fn apply_row(&mut self, function: PerlFunction, args: &[Reg], cx: Context) -> Outcome {
        let mut result = self.apply_under_pragmas(function, args);
        if let PerlFunction::Io(function) = function {
            result = self.checked(function, args, result);
        }
        match function.row().gives {
            Gives::Counted => self.count_of(result, cx),
            Gives::Last => self.last_of(result, cx),
            Gives::Either if cx == Context::List => Outcome::List(result),
            Gives::Either | Gives::Scalar => Outcome::Scalar(result),
        }
    }
}
