//! The operators on scalars, by their names in bytecode.

use std::cmp::Ordering;

use super::references::read_only;
use crate::bytecode::perl::Operator;
use crate::bytecode::{CompareOp, Reg};
use crate::error::Result;
use crate::value::perl::bits::{self, Operands};
use crate::value::perl::{self, Joiner, arith, integer_arith, text};
use crate::value::{Origin, Value};
use crate::vm::Memory;

/// Longer text is added to in place if it can be, so that `$all = $all . $more` takes linear time.
const MOST_COPIED: usize = 256;

#[inline(always)]
pub fn holds(op: CompareOp, order: Option<Ordering>) -> bool {
    let wanted: u8 = match op {
        CompareOp::Lt => 0b0001,
        CompareOp::Le => 0b0011,
        CompareOp::Eq => 0b0010,
        CompareOp::Ne => 0b1101,
        CompareOp::Ge => 0b0110,
        CompareOp::Gt => 0b0100,
    };
    wanted >> order.map_or(3, |order| order as i8 + 1) & 1 == 1
}

#[inline(always)]
pub fn operate(op: Operator, a: &Value, b: &Value) -> Result<Value> {
    match op {
        Operator::Add => Ok(arith::add(a, b)),
        Operator::Subtract => Ok(arith::subtract(a, b)),
        Operator::Multiply => Ok(arith::multiply(a, b)),
        _ => operate_otherwise(op, a, b),
    }
}

#[inline(never)]
fn operate_otherwise(op: Operator, a: &Value, b: &Value) -> Result<Value> {
    use Operator::*;
    let sign = |order: Ordering| Value::number((order as i8).into());
    let operands = match op {
        NumberAnd | NumberOr | NumberXor => Operands::Numbers,
        TextAnd | TextOr | TextXor => Operands::Strings,
        IntegerAnd | IntegerOr | IntegerXor => Operands::AnySigned,
        _ => Operands::Any,
    };
    Ok(match op {
        Add | Increment => arith::add(a, b),
        Subtract | Decrement => arith::subtract(a, b),
        Multiply => arith::multiply(a, b),
        Divide => arith::divide(a, b)?,
        Modulo => arith::modulo(a, b)?,
        Power => arith::power(a, b),
        Concat => text::concat(a, b),
        Repeat => text::repeat(a, b)?,
        ShiftLeft | IntegerShiftLeft => bits::shift_left(a, b, op == IntegerShiftLeft),
        ShiftRight | IntegerShiftRight => bits::shift_right(a, b, op == IntegerShiftRight),
        And | NumberAnd | TextAnd | IntegerAnd => bits::and(a, b, operands)?,
        Or | NumberOr | TextOr | IntegerOr => bits::or(a, b, operands)?,
        Xor | NumberXor | TextXor | IntegerXor => bits::xor(a, b, operands)?,
        Order => arith::compare(a, b).map_or(Value::UNSET, sign),
        TextOrder => sign(text::compare(a, b)),
        IntegerAdd => integer_arith::add(a, b),
        IntegerSubtract => integer_arith::subtract(a, b),
        IntegerMultiply => integer_arith::multiply(a, b),
        IntegerDivide => integer_arith::divide(a, b)?,
        IntegerModulo => integer_arith::modulo(a, b)?,
    })
}

/// target op= operand, where the target is no alias.
#[inline(always)]
pub fn update(op: Operator, target: &mut Value, operand: &Value) -> Result<()> {
    match op {
        Operator::Add => target.set(arith::add(target, operand)),
        Operator::Increment => arith::increment(target),
        _ => return update_otherwise(op, target, operand),
    }
    Ok(())
}

#[inline(never)]
fn update_otherwise(op: Operator, target: &mut Value, operand: &Value) -> Result<()> {
    match op {
        Operator::Decrement => arith::decrement(target),
        Operator::Concat => text::append(target, operand),
        _ => target.set(operate(op, target, operand)?),
    }
    Ok(())
}

/// The same, for a variable or element.
#[inline(always)]
pub fn update_slot(op: Operator, slot: &mut Value, operand: &Value) -> Result<()> {
    if slot.is_alias() { update_cell(op, slot, operand) } else { update(op, slot, operand) }
}

#[inline(never)]
fn update_cell(op: Operator, alias: &Value, operand: &Value) -> Result<()> {
    let cell = alias.as_alias().filter(|cell| !cell.is_read_only()).ok_or_else(read_only)?;
    // The operand may refer to the cell, which must not be borrowed while its text is made.
    let mut value = cell.replace(Value::UNSET);
    let result = update(op, &mut value, operand);
    cell.set(value);
    result
}

/// Joins in registers, since a processor stalls when it loads what it has just stored in pieces.
#[inline(always)]
fn interpolate_short(memory: &Memory, parts: &[Reg]) -> Option<Value> {
    let (mut joined, mut total) = (0, 0);
    for &part in parts {
        let (bytes, len) = perl::short_string(&memory[part])?;
        (joined, total) = (joined | bytes << (8 * total), total + len);
        (total < size_of::<Value>()).then_some(())?;
    }
    Some(Value::inline(joined, total, Origin::Program))
}

#[inline(never)]
pub fn interpolate(memory: &Memory, joiner: &mut Joiner, parts: &[Reg]) -> Value {
    if let Some(short) = interpolate_short(memory, parts) {
        return short;
    }
    let long = parts.first().map(|&first| &memory[first]).filter(|first| first.bytes().len() > MOST_COPIED);
    joiner.clear();
    parts[usize::from(long.is_some())..].iter().for_each(|&part| joiner.push(&memory[part]));
    let rest = joiner.finish();
    match long {
        Some(first) => text::concat(first, &rest),
        None => rest,
    }
}
