//! What an instruction is about to make, where that can be far larger than all that it is made from.

use super::size;
use crate::bytecode::perl::Operator;
use crate::bytecode::{Builtin, Bytecode, Effects, Instr, Reg, ResultSize, Role, Special, effects};
use crate::error::Result;
use crate::io::record::Record;
use crate::limits::MAX_GENERATED_BYTES;
use crate::options::Standard;
use crate::text::printf::Format;
use crate::text::time;
use crate::value::{Allocation, Key, Value, perl};
use crate::vm::Core;

/// The text of a number in the default format, unless it is astronomical.
pub const NUMBER_BYTES: usize = 20;

fn sum(sizes: impl IntoIterator<Item = usize>) -> usize {
    sizes.into_iter().fold(0, usize::saturating_add)
}

fn operand<'c>(core: &'c Core, reg: Reg) -> &'c Value {
    core.memory.follow(&core.memory[reg], &core.conversions).unwrap_or(&core.memory[reg])
}

pub fn text_size(core: &Core, value: &Value) -> usize {
    match value.as_number() {
        Some(number) if number.fract() != 0.0 => core.allowance.fraction_bytes,
        Some(number) => number.abs().log10() as usize + 1,
        None => value.bytes().len(),
    }
}

pub fn separator_size(core: &Core) -> usize {
    text_size(core, core.special(Special::Ofs))
}

fn most_bytes(core: &Core) -> usize {
    core.settings.limits.memory.unwrap_or(usize::MAX)
}

fn full_size(core: &Core, value: &Value) -> usize {
    match value.as_array() {
        Some(_) => size::unshared(value, most_bytes(core), |scalar| text_size(core, scalar)),
        None => text_size(core, value),
    }
}

fn copied_size(core: &Core, args: &[Reg]) -> usize {
    sum(args.iter().map(|&arg| full_size(core, operand(core, arg))))
}

fn printed_size(core: &Core, args: &[Reg]) -> usize {
    let cells = sum(args.iter().map(|&arg| operand(core, arg).as_array().map_or(1, |items| items.len())));
    sum([copied_size(core, args), cells.saturating_mul(separator_size(core))])
}

fn formatted_size(core: &Core, args: &[Reg]) -> usize {
    let Some((&format, args)) = args.split_first() else { return 0 };
    let argument = |index: usize| args.get(index).map(|&arg| operand(core, arg));
    let number = |index| argument(index).and_then(|value| core.conversions.number(value).ok()).unwrap_or(0.0);
    let text_size = |index| argument(index).map_or(0, |value| text_size(core, value));
    let format = core.conversions.string(operand(core, format));
    let format = format.and_then(|format| Format::parse(format.bytes(), core.options.standard));
    format.map_or(0, |format| format.most_bytes(number, text_size))
}

/// Takes note of a new `CONVFMT` or `OFMT`, whose width every fraction then has.
pub fn meter_number_format(core: &mut Core, format: Reg) -> Result<()> {
    let format = Format::parse(core.string(format)?.bytes(), Standard::Gnu);
    // A `*` takes the width from the number itself.
    let most_bytes = format.map_or(0, |format| format.most_bytes(|_| f64::MAX, |_| 0));
    if most_bytes > core.allowance.fraction_bytes {
        core.allowance.budget.admit(most_bytes)?;
        // Assigned fields are yet to be joined, so they must be measured again.
        (core.allowance.fraction_bytes, core.allowance.bytes) = (most_bytes.min(MAX_GENERATED_BYTES), 0);
    }
    core.reserve(0)
}

/// The size of the largest thing that the instruction makes, which must fit the limit before it is made.
pub fn result_size(core: &Core, record: &Record, instr: &Instr) -> usize {
    let size = core.program.builtin_call(instr).map_or(instr.result_size(), |call| call.builtin.result_size());
    if size == ResultSize::Modest { 0 } else { size_by(core, record, size, instr, core.program.arguments_of(instr)) }
}

fn size_by(core: &Core, record: &Record, size: ResultSize, instr: &Instr, args: &[Reg]) -> usize {
    let argument = |index: usize| operand(core, args.get(index).copied().unwrap_or(Bytecode::UNSET));
    let items = || argument(0).as_array().into_iter().flat_map(|array| array.values());
    let first_scalar = || {
        let scalar = core.program.registers_of(instr).into_iter().find(|(_, role)| *role == Role::Scalar);
        scalar.map_or(Bytecode::UNSET, |(reg, _)| reg)
    };
    match size {
        ResultSize::Modest => 0,
        ResultSize::Copied => copied_size(core, args),
        ResultSize::Printed => printed_size(core, args),
        ResultSize::Formatted => formatted_size(core, args),
        ResultSize::Dated => time::most_bytes(argument(0).bytes()),
        ResultSize::Joined => {
            let separator = if args.len() > 1 { text_size(core, argument(1)) } else { separator_size(core) };
            sum(items().map(|item| text_size(core, item) + separator))
        }
        ResultSize::SortKeys | ResultSize::UniqueKeys if args.len() < 2 && !items().any(Value::is_array) => 0,
        ResultSize::SortKeys => size::unshared(argument(args.len() - 1), most_bytes(core), |_| 0),
        ResultSize::UniqueKeys => full_size(core, argument(0)),
        ResultSize::Padded => {
            let count = (core.number(first_scalar()).unwrap_or(0.0) as usize).max(record.assigned_fields().len());
            count.max(record.known_field_count().unwrap_or(0)).saturating_mul(separator_size(core))
        }
        ResultSize::Repeated => match *instr {
            Instr::Operate { op: Operator::Repeat, a: text, b: count, .. }
            | Instr::OperateOn { op: Operator::Repeat, target: text, src: count } => {
                text_size(core, &core.memory[text]).saturating_mul(perl::text::repeat_count(&core.memory[count]))
            }
            _ => 0,
        },
        ResultSize::Indexed => (perl::float(&core.memory[first_scalar()]) as usize).saturating_mul(size_of::<Value>()),
        ResultSize::OfCallee => {
            let name = str::from_utf8(core.memory[first_scalar()].bytes()).ok();
            let builtin = name.and_then(|name| Builtin::named(name, core.options));
            builtin.map_or(0, |builtin| size_by(core, record, builtin.result_size(), instr, args))
        }
    }
}

/// What the instruction may allocate where no register of its own will show it.
pub fn hidden_growth(core: &Core, instr: &Instr) -> usize {
    let (effects, mut growth) = (instr.own_effects(), 0usize);
    let (mut changes_array, mut refills_array) = (false, false);
    core.program.each_register(instr, &mut |_, role| {
        changes_array |= role.changes_array();
        refills_array |= role == Role::Refilled;
    });
    core.program.each_register(instr, &mut |reg, role| {
        let value = operand(core, reg);
        growth = growth.saturating_add(match role {
            Role::Key => text_size(core, value),
            Role::Kept | Role::Lent if effects.intersects(effects![CALLS, CALLS_ANY]) => copied_by_passing(core, reg),
            Role::Kept if changes_array => value.bytes_to_store(),
            Role::Kept if effects.intersects(effects![SETS_RECORD, OPENS_LOOP, IN_LOOP]) => text_size(core, value),
            Role::Scalar if refills_array => value.bytes().len(),
            Role::Searched if effects.contains(Effects::OPENS_LOOP) => value.allocation().map_or(0, |keys| keys.bytes),
            _ => 0,
        });
    });
    growth
}

/// An element that is passed is created, which copies the arrays around it if they are shared.
fn copied_by_passing(core: &Core, arg: Reg) -> usize {
    let mut copied = 0;
    if core.memory.follow(&core.memory[arg], &core.conversions).is_none() {
        each_allocation(core, &core.memory[arg], &mut |_, allocation| copied += allocation.bytes);
    }
    copied
}

/// Visits what a value holds, for a link also the arrays on the way, and for a cell what is in it. Gives what it leads to.
pub fn each_allocation<'m>(
    core: &'m Core,
    value: &'m Value,
    visit: &mut impl FnMut(&Value, Allocation),
) -> Option<&'m Value> {
    let found = match value.as_link() {
        None => value,
        Some(link) => {
            let base = each_allocation(core, core.memory.slot(link.slot), visit)?;
            let Some(key) = link.key else { return Some(base) };
            base.as_array()?.get(&Key::new(core.memory.slot(key), &core.conversions).ok()?)?
        }
    };
    if let Some(allocation) = found.allocation() {
        visit(found, allocation);
    }
    if let Some(held) = found.as_cell().map(|cell| cell.borrow())
        && let Some(allocation) = held.allocation()
    {
        visit(&held, allocation);
    }
    Some(found)
}
