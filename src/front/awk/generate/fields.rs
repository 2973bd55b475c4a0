//! Reading fields: by number, by the name of a column, or counted from the end.

use super::Compiler;
use super::expr::Want;
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::awk::syntax::ast::{Expr, ExprKind};
use crate::front::awk::syntax::walk;

impl<'a> Compiler<'a> {
    pub(super) fn load_field(&mut self, dst: Reg, field: &'a Expr, want: Want) -> Result<()> {
        self.lend_to_operands(dst);
        let instr = match walk::constant_field(field) {
            Some(0) => Instr::Record { dst },
            Some(number) if want == Want::Number => Instr::FieldNumber { dst, index: number - 1 },
            Some(number) => Instr::Field { dst, index: number - 1 },
            None => Instr::FieldAt { dst, number: self.field_number(field)? },
        };
        self.emit(instr);
        Ok(())
    }

    /// The number of the field that `$expr` or `$-n` stands for.
    pub(super) fn field_number(&mut self, field: &'a Expr) -> Result<Reg> {
        match &field.kind {
            ExprKind::Field(number) if self.options.header && walk::constant_number(number).is_none() => {
                let (name, dst) = (self.scalar(number)?, self.temp());
                self.emit(Instr::Column { dst, name });
                Ok(dst)
            }
            ExprKind::Field(number) => self.operand(number, Want::Number),
            ExprKind::FieldFromEnd(distance) => {
                let offset = self.asm.number(-(*distance as f64));
                Ok(self.number_from_end(offset))
            }
            _ => unreachable!("callers pass only fields"),
        }
    }

    /// The number of the field that a negative `offset` counts back to, or of an empty one if there are too few.
    pub(super) fn number_from_end(&mut self, offset: Reg) -> Reg {
        let dst = self.temp();
        self.emit(Instr::FromEnd { dst, offset });
        dst
    }

    pub(super) fn listed_field(&mut self, mut number: Reg, counts_from_end: bool) -> Reg {
        let dst = self.temp();
        if counts_from_end {
            number = self.number_from_end(number);
        } else if self.options.header {
            self.emit(Instr::Column { dst, name: number });
            number = dst;
        }
        self.emit(Instr::FieldAt { dst, number });
        dst
    }
}
