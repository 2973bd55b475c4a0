//! Perl remembers that a text has been used as a number, and that a whole number was worked out as a double. A program
//! that could show this marks such values.
//!
//! A marked double is a dual of two numbers. A marked text is a dual of itself and of its number, which is a marked
//! double unless Perl has taken the text for an integer.

use super::doubts::Doubts;
use crate::bytecode::Reg;
use crate::bytecode::perl::Reckoning;
use crate::value::Value;
use crate::value::perl::{self, Number};
use crate::vm::Memory;

/// How Perl holds a number.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Held {
    Integer,
    /// It depends on more than is kept track of.
    Either,
    Double,
}

fn is_whole(value: &Value) -> bool {
    matches!(perl::number(value), Number::Int(_))
}

pub fn double(number: Value) -> Value {
    if is_whole(&number) && number.as_number().is_some() { Value::dual(number.clone(), number) } else { number }
}

pub fn is_double(value: &Value) -> bool {
    value.as_dual().is_some_and(|(_, text)| perl::is_number(text))
}

/// Whether it is a text that spells its own number, and has been used as that.
pub fn is_used_text(value: &Value) -> bool {
    value.as_dual().is_some_and(|(number, text)| text.is_text() && perl::string(number).bytes() == text.bytes())
}

pub fn is_used_as_integer(value: &Value) -> bool {
    is_used_text(value) && value.as_dual().is_some_and(|(number, _)| perl::is_number(number) && is_whole(number))
}

fn use_as_double(value: &mut Value) {
    if value.is_text() {
        *value = Value::dual(double(perl::numeric(value)), value.clone());
    }
}

/// Perl first tries to take an operand for an integer.
fn use_as_integer(value: &mut Value) -> Held {
    let text = value.as_dual().map_or(&*value, |(_, text)| text).clone();
    let is_spelled = text.is_text() && perl::looks_like_number(&text);
    let held = match text.bytes().trim_ascii() {
        _ if value.is_unset() || !is_whole(value) || text.is_text() && !is_spelled => Held::Double,
        digits if digits.iter().any(|byte| b".eE".contains(byte)) => Held::Either,
        _ => Held::Integer,
    };
    match held {
        Held::Integer if is_spelled => *value = Value::dual(perl::numeric(&text), text),
        Held::Integer if is_double(value) => *value = text,
        _ => use_as_double(value),
    }
    held
}

fn reckon(reckoning: Reckoning, left: &mut Value, right: &mut Value) -> Held {
    let is_pure_double = |value: &Value| match value.as_dual() {
        Some((number, _)) => {
            is_double(value) || perl::looks_like_number(value) && (is_double(number) || !is_whole(number))
        }
        None => perl::is_number(value) && !is_whole(value),
    };
    if reckoning == Reckoning::Use {
        use_as_integer(left);
        use_as_integer(right);
        return Held::Integer;
    }
    // Two doubles stay as they are.
    if matches!(reckoning, Reckoning::Arithmetic | Reckoning::Addition) && is_pure_double(left) && is_pure_double(right)
    {
        return if is_whole(left) && is_whole(right) { Held::Integer } else { Held::Double };
    }
    let held = match use_as_integer(right) {
        Held::Double => Held::Double,
        held if reckoning == Reckoning::Addition && left.is_unset() => held,
        held => held.max(use_as_integer(left)),
    };
    use_as_double(left);
    let base = perl::float(left).abs();
    match reckoning {
        Reckoning::Quotient => Held::Double,
        Reckoning::Power if base < 2.0 || perl::float(right) <= 0.0 => held.max(Held::Either),
        Reckoning::Power if (base as u64).is_power_of_two() => Held::Double,
        _ => held,
    }
}

pub fn mark_operands(memory: &mut Memory, args: &[Reg]) -> Value {
    let mut operands = [args[1], args[2]].map(|reg| memory[reg].fetch());
    let [left, right] = &mut operands;
    let held = reckon(Reckoning::ALL[perl::index(&memory[args[0]]) as usize], left, right);
    for (&reg, operand) in args[1..].iter().zip(operands) {
        match memory[reg].as_alias() {
            Some(cell) => cell.set(operand),
            None => memory[reg].set(operand),
        }
    }
    Value::count(held as usize)
}

/// Beside a fraction, the mark of an item depends on what it has been compared with.
pub fn sorted(items: Vec<Value>) -> Vec<Value> {
    let mut marked = items.clone();
    if marked.iter_mut().all(|item| use_as_integer(item) == Held::Integer) { marked } else { items }
}

pub fn kind_of_total<'v>(items: impl Iterator<Item = &'v Value>) -> Value {
    let held = |item: &Value| match perl::is_number(item) && is_whole(item) {
        true => Held::Integer,
        // A sort takes a text for a double before it takes it for an integer.
        false if is_used_as_integer(item) => Held::Either,
        false => Held::Double,
    };
    Value::count(items.map(held).max().unwrap_or(Held::Integer) as usize)
}

pub fn kind_of_signed(operand: &Value) -> Value {
    let is_plain = perl::is_number(operand)
        || operand.is_text() && perl::string(&perl::numeric(operand)).bytes() == operand.bytes();
    Value::count(if is_plain || is_used_as_integer(operand) { Held::Integer } else { Held::Either } as usize)
}

/// `held` is what one of the functions above has given. Undef stands for a double.
pub fn mark_result(held: &Value, result: Value, doubts: &mut Doubts) -> Value {
    match perl::index(held) as usize {
        index if held.is_unset() || index == Held::Double as usize => return double(result),
        index if index == Held::Either as usize => doubts.note_double(perl::float(&result)),
        _ => {}
    }
    result
}
