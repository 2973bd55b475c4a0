//! Perl's sums, counts and last values.

use super::{Deferral, Operand, Site};
use crate::bytecode::perl::Operator;
use crate::bytecode::{ArithOp, Instr, Reg, Update};

pub fn update(at: usize, instr: &Instr, variable: Reg) -> Option<Site> {
    let (element, update, operand) = if let Instr::SetEntry { hash, key, src } = *instr {
        (Some((hash, key)), Update::Assign, Operand::Value(src))
    } else if let Instr::UpdateEntry { op, hash, key, src } = *instr {
        (Some((hash, key)), Update::Arith(ArithOp::Add), addend(op, src)?)
    } else if let Instr::OperateOn { op, src, .. } = *instr {
        (None, Update::Arith(ArithOp::Add), addend(op, src)?)
    } else {
        return None;
    };
    let steps = vec![Deferral::LogConverted { element, operand }];
    Some(Site::new(variable, update, usize::from(element.is_some()), vec![(at, steps)]))
}

/// The arithmetic of `a + b` or `a - b`.
pub fn operator(instr: &Instr) -> Option<ArithOp> {
    match instr {
        Instr::Operate { op: Operator::Add, .. } => Some(ArithOp::Add),
        Instr::Operate { op: Operator::Subtract, .. } => Some(ArithOp::Sub),
        _ => None,
    }
}

fn addend(op: Operator, src: Reg) -> Option<Operand> {
    let is_step = matches!(op, Operator::Increment | Operator::Decrement);
    let is_negated = matches!(op, Operator::Subtract | Operator::Decrement);
    (is_step || is_negated || op == Operator::Add)
        .then_some(Operand::Addend { src: Some(src).filter(|_| !is_step), is_negated })
}
