//! The functions on lists, arrays, hashes and references.

use super::Perl;
use super::aggregates::{self, read, with_element, with_entry, with_hash, with_items};
use super::calls::check_signature;
use super::lists::{flatten, gather, item_count, items, items_in, joined, list};
use super::references::from_host;
use super::sort::sort_by_keys;
use crate::bytecode::Reg;
use crate::bytecode::perl::CoreFunction;
use crate::error::{Error, Result};
use crate::limits::MAX_LIST_ITEMS;
use crate::value::perl::bits::{self, Operands};
use crate::value::perl::range::Range;
use crate::value::perl::{self, arith, text};
use crate::value::{Array, Referent, Value};
use crate::vm::Core;

impl Perl {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn core_function(&mut self, core: &mut Core, function: CoreFunction, args: &[Reg]) -> Result<Value> {
        use CoreFunction::*;
        let (memory, cells) = (&mut core.memory, &self.cells);
        let share = |slot: &mut Value| cells.refer_to(slot, Referent::Scalar).into_alias();
        Ok(match function {
            Negate => arith::negate(&memory[args[0]]),
            Complement => bits::not(&memory[args[0]], Operands::Any)?,
            NumberComplement => bits::not(&memory[args[0]], Operands::Numbers)?,
            TextComplement => bits::not(&memory[args[0]], Operands::Strings)?,
            IntegerComplement => bits::not(&memory[args[0]], Operands::AnySigned)?,
            ToInteger => Value::integer(perl::integer(&memory[args[0]])),

            MakeList => flatten(memory, args, Value::clone),
            Tail => {
                let start = perl::index(&memory[args[1]]) as usize;
                let tail = |array: &Array| Some(list(array.as_items()?.iter().skip(start).map(Value::fetch)));
                read(&memory[args[0]], tail).unwrap_or_else(|| list([]))
            }
            RepeatList => repeat_list(core, args[0], &args[1..])?,
            Range | TextRange => range(core, args[0], args[1], function == Range)?,
            RangeStart | RangeEnd => range_end(&memory[args[0]], function == RangeEnd)?,
            Reverse => list(gather(memory, args, Value::clone).into_iter().rev()),
            ReverseText => match *args {
                [only] if !memory[only].is_array() => text::reverse(&perl::string(&memory[only])),
                _ => text::reverse(&joined(memory, &mut self.joiner, args)),
            },
            SortByKeys => sort_by_keys(memory, args)?,
            StartSort => self.start_sort(memory, args),
            FinishSort => self.finish_sort(),

            Pop => with_items(&mut memory[args[0]], |items| items.pop_back()).unwrap_or_default().fetch(),
            Shift => with_items(&mut memory[args[0]], |items| items.pop_front()).unwrap_or_default().fetch(),
            Unshift => {
                let new = gather(memory, &args[1..], Value::to_stored);
                with_items(&mut memory[args[0]], |items| {
                    new.into_iter().rev().for_each(|item| items.push_front(item));
                    Value::count(items.len())
                })
            }
            Splice => {
                let [offset, len] = [1, 2].map(|at| args.get(at).map(|&arg| perl::index(&memory[arg])));
                let new = gather(memory, args.get(3..).unwrap_or_default(), Value::to_stored);
                list(with_items(&mut memory[args[0]], |items| perl::list::splice(items, offset, len, new))?)
            }
            SetLastIndex => {
                let last = perl::index(&memory[args[1]]);
                with_items(&mut memory[args[0]], |items| perl::list::set_last_index(items, last))
                    .map(|()| Value::UNSET)?
            }
            HasElement => {
                let index = perl::index(&memory[args[1]]);
                perl::boolean(
                    read(&memory[args[0]], |array| Some(perl::list::exists(array.as_items()?, index))) == Some(true),
                )
            }
            DeleteElement => {
                let index = perl::index(&memory[args[1]]);
                with_items(&mut memory[args[0]], |items| perl::list::delete(items, index))
            }
            MakeElement => with_element(memory, args[0], args[1], |slot| Ok(slot.fetch()))?,
            MakeEntry => with_entry(memory, args[0], args[1], |slot| slot.fetch()),
            DeleteEntry => {
                let key = perl::key(&memory[args[1]]);
                with_hash(&mut memory[args[0]], |hash| hash.take(&key)).unwrap_or_default().fetch()
            }
            Elements => list(gather(memory, &args[1..], |index| aggregates::element(&memory[args[0]], index))),
            Entries => list(gather(memory, &args[1..], |key| aggregates::entry(&memory[args[0]], key))),
            Keys | Values | Pairs => contents(&memory[args[0]], function != Values, function != Keys),
            EachEntry | EachElement => with_hash(&mut memory[args[0]], |array| {
                let Some((key, value)) = array.next_element() else { return list([]) };
                let index = key.as_integer().filter(|_| function == EachElement);
                list([index.map_or_else(|| perl::key_string(&key), |index| Value::integer(index - 1)), value.fetch()])
            }),
            Rewind => {
                if read(&memory[args[0]], |array| Some(array.is_rewound())) == Some(false) {
                    with_hash(&mut memory[args[0]], Array::rewind);
                }
                Value::UNSET
            }

            Ref => Value::string(perl::type_name(&memory[args[0]]).as_bytes()),
            NewArray => cells.reference(Referent::Array, list(gather(memory, args, Value::to_stored))),
            NewHash => cells.reference(Referent::Hash, aggregates::hash_of(memory, args)),
            NewCode => self.new_code(core, args[0], &args[1..]),
            ShareConstant => {
                let alias = share(&mut memory[args[0]].clone());
                alias.as_cell().into_iter().for_each(|cell| cell.make_read_only());
                alias
            }
            ShareElement => with_element(memory, args[0], args[1], |slot| Ok(share(slot)))?,
            ShareEntry => with_entry(memory, args[0], args[1], share),
            ShareValues => with_hash(&mut memory[args[0]], |array| {
                let keys: Vec<_> = array.iter().map(|(key, _)| key).collect();
                list(keys.iter().map(|key| share(array.get_or_insert(key))))
            }),
            ReferToEach => list(items(memory, args).map(|item| cells.refer_to(&mut item.clone(), Referent::Scalar))),
            FromHost => from_host(&memory[args[0]], cells),

            LocalizeElement | LocalizeEntry => {
                self.localize_member(memory, args[0], args[1], function == LocalizeEntry)?
            }
            CheckSignature => {
                let [function, count, least, most] = [0, 1, 2, 3].map(|at| perl::float(&memory[args[at]]));
                check_signature(core.program, function as usize, count as usize, least as usize, most)
                    .map(|()| Value::UNSET)?
            }
            Caught => self.thrown.take().unwrap_or_default(),
        })
    }
}

fn make_room(core: &mut Core, count: usize) -> Result<()> {
    if count > MAX_LIST_ITEMS {
        return Err(Error::limit(format!("cannot make a list of {count} items: the limit is {MAX_LIST_ITEMS}")));
    }
    core.reserve(count * size_of::<Value>())
}

fn repeat_list(core: &mut Core, count: Reg, parts: &[Reg]) -> Result<Value> {
    let total = item_count(&core.memory, parts).saturating_mul(text::repeat_count(&core.memory[count]));
    make_room(core, total)?;
    let once = flatten(&core.memory, parts, Value::clone);
    Ok(list(items_in(&once).cycle().take(total).cloned()))
}

fn range(core: &mut Core, from: Reg, to: Reg, may_be_numbers: bool) -> Result<Value> {
    let range = Range::new(&core.memory[from], &core.memory[to])?;
    if !may_be_numbers && matches!(range, Range::Integers(_)) {
        return Ok(Value::UNSET);
    }
    make_room(core, range.most_items())?;
    Ok(list(range))
}

fn range_end(end: &Value, is_last: bool) -> Result<Value> {
    let number = perl::float(end).trunc();
    if number.abs() > i64::MAX as f64 {
        return Err(Error::runtime("Range iterator outside integer range"));
    }
    // No loop that starts below this gets so far.
    let is_endless = is_last && number >= 2.0 * Value::WIDE as f64;
    if number.abs() >= Value::WIDE as f64 && !is_endless {
        return Err(Error::unsupported("a loop over a range of such large numbers"));
    }
    Ok(Value::number(if number.is_nan() { 0.0 } else { number + 0.0 }))
}

fn contents(holder: &Value, has_keys: bool, has_values: bool) -> Value {
    let mut all = Vec::with_capacity(aggregates::size(holder) * (usize::from(has_keys) + usize::from(has_values)));
    read(holder, |array| {
        for (key, value) in array.iter() {
            all.extend(has_keys.then(|| perl::key_string(&key)));
            all.extend(has_values.then(|| value.fetch()));
        }
        Some(())
    });
    list(all)
}
