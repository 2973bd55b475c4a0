//! The functions on text and numbers.

use super::Perl;
use super::lists::{each_item, item_count, items};
use crate::bytecode::Reg;
use crate::bytecode::perl::TextFunction;
use crate::error::{Error, Result};
use crate::value::Value;
use crate::value::perl::bits::{self, Operands};
use crate::value::perl::case::{self, Case};
use crate::value::perl::{self, Joiner, arith, integer_arith, radix, text};
use crate::vm::{Core, Memory};

#[cfg_attr(not(debug_assertions), inline(always))]
pub fn call(core: &mut Core, state: &mut Perl, function: TextFunction, args: &[Reg]) -> Result<Value> {
    use TextFunction::*;
    let (memory, bookmark) = (&mut core.memory, &mut state.bookmark);
    let arg = |at: usize| &memory[args[at]];
    let optional = |at: usize| args.get(at).map(|&reg| &memory[reg]);
    let in_case = |case| case::change(arg(0), case, args.len() > 1);
    let on_float = |function: fn(f64) -> f64| Value::number(function(perl::float(arg(0))));
    Ok(match function {
        Length => text::length(arg(0), bookmark),
        Substr => text::substr(arg(0), perl::index(arg(1)), optional(2).map(perl::index), bookmark),
        SwapSubstr => replace_substr(memory, args)?,
        SetSubstr => replace_substr(memory, args).map(|_| memory[args[0]].take())?,
        Index => Value::integer(text::index(arg(0), arg(1), optional(2).map_or(0, perl::integer), bookmark)),
        Rindex => Value::integer(text::rindex(arg(0), arg(1), optional(2).map_or(i64::MAX, perl::integer), bookmark)),
        Join => join(core, &mut state.joiner, args[0], &args[1..])?,
        Chomp => {
            let ending = arg(1).clone();
            Value::count(text::chomp(&mut memory[args[0]], &ending))
        }
        Chop => text::chop(&mut memory[args[0]]),
        Ord => text::ord(arg(0)),
        Chr | Byte => text::chr(arg(0), function == Byte)?,
        Bytes => arg(0).clone().into_utf8(),

        Lc => in_case(Case::Lower),
        Uc => in_case(Case::Upper),
        Fc => in_case(Case::Fold),
        Lcfirst => in_case(Case::LowerFirst),
        Ucfirst => in_case(Case::UpperFirst),
        Quotemeta => case::quotemeta(arg(0), args.len() > 1),

        CheckAnd => check_bits(bits::and, arg(0), arg(1))?,
        CheckOr => check_bits(bits::or, arg(0), arg(1))?,
        CheckXor => check_bits(bits::xor, arg(0), arg(1))?,
        CheckCounter => check_counter(arg(0))?,

        IntegerNegate => integer_arith::negate(arg(0)),
        Abs => arith::abs(arg(0)),
        Int => arith::int(arg(0)),
        Hex => radix::hex(arg(0))?,
        Oct => radix::oct(arg(0))?,
        Sqrt if perl::float(arg(0)) < 0.0 => return Err(out_of_domain("sqrt", arg(0))),
        Sqrt => on_float(f64::sqrt),
        Log if perl::float(arg(0)) <= 0.0 => return Err(out_of_domain("log", arg(0))),
        Log => on_float(f64::ln),
        Exp => on_float(f64::exp),
        Sin => on_float(f64::sin),
        Cos => on_float(f64::cos),
        Atan2 => Value::number(perl::float(arg(0)).atan2(perl::float(arg(1)))),
        Rand => {
            let limit = optional(0).map(perl::float).filter(|&limit| limit != 0.0);
            Value::number(limit.unwrap_or(1.0) * state.random.fraction())
        }
        Srand => state.random.seed(optional(0)),
    })
}

/// The arguments are the target, the offset, perhaps the length, and the new part.
fn replace_substr(memory: &mut Memory, args: &[Reg]) -> Result<Value> {
    let len = (args.len() > 3).then(|| perl::index(&memory[args[2]]));
    let (offset, new) = (perl::index(&memory[args[1]]), memory[args[args.len() - 1]].clone());
    text::replace_substr(&mut memory[args[0]], offset, len, &new)
}

fn join(core: &mut Core, joiner: &mut Joiner, separator: Reg, parts: &[Reg]) -> Result<Value> {
    let separator = perl::string(&core.memory[separator]);
    if core.program.is_metered {
        let separators = item_count(&core.memory, parts).saturating_mul(separator.bytes().len());
        core.reserve(
            items(&core.memory, parts).map(|item| item.bytes().len()).fold(separators, usize::saturating_add),
        )?;
    }
    joiner.clear();
    let mut is_first = true;
    each_item(&core.memory, parts, |item| {
        if !std::mem::take(&mut is_first) {
            joiner.push(&separator);
        }
        joiner.push(item);
    });
    Ok(joiner.finish())
}

#[inline]
fn check_bits(operator: fn(&Value, &Value, Operands) -> Result<Value>, left: &Value, right: &Value) -> Result<Value> {
    if left.is_text() && right.is_text() && perl::looks_like_number(left) && perl::looks_like_number(right) {
        let [of_texts, of_numbers] =
            [Operands::Strings, Operands::Numbers].map(|operands| operator(left, right, operands));
        if !text::equals(&of_texts?, &of_numbers?) {
            return Err(in_doubt("a bit operator on two strings of digits"));
        }
    }
    Ok(Value::UNSET)
}

#[inline]
fn check_counter(counter: &Value) -> Result<Value> {
    if counter.is_text() {
        let mut next = counter.clone();
        arith::increment(&mut next);
        if !text::equals(&next, &arith::add(counter, &Value::number(1.0))) {
            return Err(in_doubt("`++` on a string with letters or leading zeros"));
        }
    }
    Ok(Value::UNSET)
}

#[cold]
fn in_doubt(operation: &str) -> Error {
    Error::unsupported(format_args!("{operation}, where the variable is also used as a number,"))
        .with_help("add 0 to the string first if it is meant as a number")
}

#[cold]
fn out_of_domain(function: &str, operand: &Value) -> Error {
    let (number, mut shown) = (perl::float(operand), Vec::new());
    if number.is_finite() {
        shown.extend(number.is_sign_negative().then_some(b'-'));
        crate::text::float::push_general(number.abs(), 6, false, &mut shown);
    } else {
        perl::push_float(number, &mut shown);
    }
    Error::runtime(format!("Can't take {function} of {}", String::from_utf8_lossy(&shown)))
}
