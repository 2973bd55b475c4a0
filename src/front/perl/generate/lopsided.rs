//! Finds comparisons such as `$a > $b ? 1 : -1`, which give the same answer whichever of two equal items comes first.
//! Where such items end up depends on the order in which a sort asks, so that sort must check that it has met none.

use super::shapes::{bare, literal_integer};
use crate::front::perl::syntax::tree::{Block, Expr, ExprKind, Stmt, StmtKind};

/// What the values of a block are.
#[derive(Default)]
struct Answers {
    has_test: bool,
    has_sign: bool,
    may_be_zero: bool,
}

impl Answers {
    fn of_block(&mut self, block: &Block, gives_value: bool) {
        for (index, Stmt { kind, .. }) in block.iter().enumerate() {
            let gives_value = gives_value && index + 1 == block.len();
            match kind {
                StmtKind::Expr(expr) | StmtKind::Modified { body: expr, .. } => self.of_expr(expr, gives_value),
                StmtKind::If { branches, otherwise, .. } => {
                    let blocks = branches.iter().map(|(_, block)| block).chain(otherwise);
                    blocks.for_each(|block| self.of_block(block, gives_value));
                }
                _ => {}
            }
        }
    }

    fn of_expr(&mut self, expr: &Expr, gives_value: bool) {
        match &bare(expr).kind {
            ExprKind::Return(Some(value)) => self.of_expr(value, true),
            ExprKind::Logical(_, operands) => {
                operands.last().into_iter().for_each(|last| self.of_expr(last, gives_value))
            }
            ExprKind::Conditional { branches, otherwise } => {
                let values = branches.iter().map(|(_, value)| value).chain([&**otherwise]);
                values.for_each(|value| self.of_expr(value, gives_value));
            }
            _ if !gives_value => {}
            ExprKind::Compare(..) => self.has_test = true,
            _ if literal_integer(expr).is_some_and(|sign| sign != 0) => self.has_sign = true,
            _ => self.may_be_zero = true,
        }
    }
}

pub fn is_lopsided(block: &Block) -> bool {
    let mut answers = Answers::default();
    answers.of_block(block, true);
    answers.has_test || answers.has_sign && !answers.may_be_zero
}
