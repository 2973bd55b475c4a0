//! `sprintf`, `pack`, the functions on time, and the modules that are built in.

mod base64;
pub(super) mod carp;
mod doubts;
mod dumper;
mod encode;
mod getopt;
mod json;
mod list_util;
mod marks;
mod paths;
mod posix;
mod smart_match;
mod time;

use std::cmp::Ordering;

use super::lists::{each_item, gather, item_count, items, list};
use crate::bytecode::Reg;
use crate::bytecode::perl::{ModuleFunction, Reckoning};
use crate::error::{Error, ErrorKind, Result};
use crate::text::getopt::Config;
use crate::text::time::Zone;
use crate::value::perl::pack::{Template, vec};
use crate::value::perl::sprintf::Formats;
use crate::value::perl::{self, Parsed};
use crate::value::{Referent, Value};
use crate::vm::builtins::clock;
use crate::vm::memo::Memo;
use crate::vm::{Core, Vm, VmResult};

#[derive(Default)]
pub struct State {
    pub formats: Formats,
    /// The arguments of `sprintf`, kept for its memory.
    staged: Vec<Value>,
    templates: Parsed<Template>,
    zone: Memo<Zone>,
    doubts: doubts::Doubts,
    getopt: Option<Config>,
}

/// The list, or in scalar context its first item.
fn all_or_first(wants_list: &Value, items: impl IntoIterator<Item = Value>) -> Value {
    if perl::is_true(wants_list) { list(items) } else { items.into_iter().next().unwrap_or_default() }
}

impl Vm<'_> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) fn module_function(&mut self, function: ModuleFunction, args: &[Reg]) -> VmResult<Value> {
        use ModuleFunction::*;
        let (core, state, cells) = (&self.core, &mut self.perl.modules, &self.perl.cells);
        let arg = |at: usize| &core.memory[args[at]];
        let optional = |at: usize| args.get(at).map(|&reg| &core.memory[reg]);
        let from = |at: usize| gather(&core.memory, &args[at..], Value::clone);
        let all = || items(&core.memory, args);
        let first = || all().next().cloned().unwrap_or_default();
        let admit = |bytes| core.allowance.budget.check(bytes);
        Ok(match function {
            Sprintf | SprintfList => {
                state.staged.clear();
                each_item(&core.memory, args, |item| state.staged.push(item.clone()));
                let (format, values) = state.staged.split_first().unwrap_or((const { &Value::EMPTY }, &[]));
                self.perl.joiner.clear();
                state.formats.write(format, values, &mut self.perl.joiner, &admit)?;
                state.staged.clear();
                self.perl.joiner.finish()
            }
            Pack => state.templates.get(&perl::string(arg(0)), Template::parse)?.pack(&from(1), &admit)?,
            Unpack => {
                let template = state.templates.get(&perl::string(arg(1)), Template::parse)?;
                all_or_first(arg(0), template.unpack(arg(2), perl::is_true(arg(0)), &admit)?)
            }
            GetVec => vec::get(arg(0), arg(1), arg(2))?,
            SetVec => {
                let [index, bits, number] = [1, 2, 3].map(|at| arg(at).clone());
                let Core { memory, allowance, .. } = &mut self.core;
                vec::set(&mut memory[args[0]], &index, &bits, &number, &|bytes| allowance.budget.check(bytes))?;
                self.core.memory[args[0]].take()
            }

            Time => Value::number(clock::now()),
            Sleep => time::sleep(core, arg(0))?,
            Gmtime => state.doubts.with_year(time::broken_down(arg(1), None, perl::is_true(arg(0)))),
            Localtime => {
                let time = time::broken_down(arg(2), Some(state.zone(core, arg(0))?), perl::is_true(arg(1)));
                state.doubts.with_year(time)
            }
            Strftime => time::strftime(&from(1), state.zone(core, arg(0))?, &core.settings.locale)?,
            Mktime => time::mktime(&from(1), state.zone(core, arg(0))?)?,
            Ctime => time::ctime(&from(1), state.zone(core, arg(0))?)?,
            TimeOfClock => {
                let zone = if arg(1).bytes().starts_with(b"gm") { None } else { Some(state.zone(core, arg(0))?) };
                time::of_clock(&from(2), arg(1).bytes(), zone).map_err(|error| self.croaked(error))?
            }

            Math => posix::math(arg(0), items(&core.memory, &args[1..]), item_count(&core.memory, &args[1..]))?,
            Modf => list(posix::modf(&from(0))?),
            Frexp => list(posix::frexp(&from(0))?),
            Strtol | Strtoul => all_or_first(arg(0), posix::strtol(&from(1), function == Strtol)?),
            Strtod => all_or_first(arg(0), posix::strtod(&from(1))?),

            Sum => list_util::sum(all()).unwrap_or_default(),
            Sum0 => list_util::sum(all()).unwrap_or(Value::number(0.0)),
            Product => list_util::product(all()).unwrap_or(Value::number(1.0)),
            Min | Max => list_util::extreme(all(), function == Max),
            Minstr => list_util::extreme_text(all(), Ordering::Less),
            Maxstr => list_util::extreme_text(all(), Ordering::Greater),
            Shuffle => list(list_util::shuffle(from(0), &mut self.perl.random)),
            Uniq => list_util::unique_texts(all().cloned()),
            Uniqstr => list_util::unique_texts(all().map(|item| list_util::or(item, Value::EMPTY))),
            Uniqnum => list_util::unique_numbers(all().map(|item| list_util::or(item, Value::number(0.0)))),
            Uniqint => list_util::unique_numbers(all().map(perl::arith::int)),
            Head | Tail => list_util::end(from(1), perl::index(arg(0)), function == Head),
            Pairs => list_util::references(list_util::pairs(&from(0)), cells),
            Unpairs => list_util::unpairs(all())?,
            Pairkeys => list(all().step_by(2).cloned()),
            Pairvalues => list(list_util::pairs(&from(0)).map(|[_, value]| value)),
            Zip | ZipShortest => list_util::references(list_util::zip(all(), function == Zip)?, cells),
            Mesh | MeshShortest => list(list_util::zip(all(), function == Mesh)?.into_iter().flatten()),

            LooksLikeNumber => perl::boolean(perl::looks_like_number(arg(0))),
            Reftype => match perl::type_name(arg(0)) {
                "" => Value::UNSET,
                "Regexp" => Value::string(b"REGEXP"),
                _ if !arg(0).is_reference() => Value::string(b"SCALAR"),
                name => Value::string(name.as_bytes()),
            },
            Refaddr => arg(0)
                .identity()
                .filter(|_| arg(0).is_reference())
                .map_or(Value::UNSET, |address| Value::unsigned(address as u64)),
            Blessed => match (perl::type_name(arg(0)), arg(0).referent()) {
                (name, None | Some(Referent::Regex)) if !name.is_empty() => Value::string(name.as_bytes()),
                _ => Value::UNSET,
            },
            Dualvar => Value::dual(perl::numeric(arg(0)), perl::string(arg(1))),

            Basename => paths::basename(&from(0)).map_err(|error| self.croaked(error))?,
            Dirname => paths::dirname(&first()).map_err(|error| self.croaked(error))?,
            Fileparse => {
                let parts = paths::fileparse(&from(1), &mut self.regexes);
                all_or_first(arg(0), parts.map_err(|error| self.croaked(error))?)
            }

            Encode => encode::encode(arg(0), arg(1), perl::is_true(arg(2)))?,
            Decode => encode::decode(arg(0), arg(1), perl::is_true(arg(2)))?,
            Utf8Encode => {
                self.core.set(args[0], perl::chars::widen(&perl::string(arg(0))).into_utf8());
                list([])
            }
            Utf8Decode => encode::decode_in_place(&mut self.core.memory[args[0]]),
            Utf8Upgrade => {
                self.core.set(args[0], perl::chars::widen(&perl::string(arg(0))));
                Value::count(self.core.memory[args[0]].bytes().len())
            }
            Utf8Downgrade => match perl::chars::narrow(arg(0)) {
                None if optional(1).is_some_and(perl::is_true) => Value::FALSE,
                bytes => {
                    self.core.set(args[0], bytes.ok_or_else(wide_character)?);
                    Value::number(1.0)
                }
            },
            EncodeBase64 => base64::encode(bytes_of(arg(0))?.bytes(), optional(1))?,
            DecodeBase64 => base64::decode(bytes_of(arg(0))?.bytes(), false),
            EncodeBase64Url => base64::encode_for_url(bytes_of(&first())?.bytes()),
            DecodeBase64Url => base64::decode(bytes_of(&first())?.bytes(), true),
            EncodeJson => json::encode(arg(0), &state.doubts).map_err(|error| self.croaked(error))?,
            DecodeJson => {
                let decoded = bytes_of(&first()).and_then(|text| json::decode(text.bytes(), cells, &mut state.doubts));
                decoded.map_err(|error| self.croaked(error))?
            }
            NoteNumbers => {
                state.doubts.note(Reckoning::ALL[perl::index(arg(0)) as usize], items(&core.memory, &args[1..]));
                Value::UNSET
            }
            MarkOperands => marks::mark_operands(&mut self.core.memory, args),
            MarkSorted => list(marks::sorted(from(0))),
            KindOfTotal => marks::kind_of_total(all()),
            KindOfSigned => marks::kind_of_signed(arg(0)),
            MarkResult => marks::mark_result(arg(0), arg(1).clone(), &mut state.doubts),
            Dumper => {
                let (wants_list, values) = (perl::is_true(arg(0)), from(1));
                let doubts = std::mem::take(&mut state.doubts);
                let dumped = dumper::dump(&values, wants_list, &doubts, &mut |code, hash| {
                    self.call_code(code, vec![hash.clone()], false)
                });
                self.perl.modules.doubts = doubts;
                dumped?
            }

            Configure => {
                let config = getopt::config(&mut state.getopt, core, arg(0))?;
                from(1).iter().try_for_each(|setting| config.set(perl::string(setting).bytes()))?;
                Value::UNSET
            }
            GetOptions => {
                let config = *getopt::config(&mut state.getopt, core, arg(1))?;
                let (variables, specifications) = (arg(2).clone(), from(3));
                getopt::long(self, args[0], config, &variables, &specifications)?
            }
            Getopts => {
                let (takes_any, variables, values) = (perl::is_true(arg(1)), arg(2).clone(), from(3));
                let unknown = getopt::letters(&mut self.core.memory[args[0]], takes_any, &variables, &values)?;
                unknown.iter().try_for_each(|message| self.perl_warn(message))?;
                perl::boolean(unknown.is_empty())
            }

            EnterCall => {
                let call = carp::Call::new(
                    self.perl.at,
                    arg(0),
                    arg(1),
                    perl::is_true(arg(2)).then(|| items(&core.memory, &args[3..])),
                );
                self.perl.undo.push(super::Undo::Call(Box::new(call)));
                Value::UNSET
            }
            Caller => {
                let (wants_list, level) = (arg(0).clone(), optional(1).cloned());
                all_or_first(&wants_list, carp::caller(self, level.as_ref()))
            }
            SmartMatch => {
                perl::boolean(smart_match::matches(arg(0), arg(1), perl::is_true(arg(2)), &mut self.regexes)?)
            }
            Croak | Carp => {
                let message = carp::message(self, &gather(&self.core.memory, args, Value::clone));
                if function == Croak {
                    return Err(self.die_with(message).into());
                }
                self.perl_warn(&message).map(|()| Value::number(1.0))?
            }
        })
    }

    /// A module that is written in Perl names the place of the call, but not that in the input.
    #[cold]
    fn croaked(&self, error: Error) -> Error {
        if error.kind() != ErrorKind::Runtime {
            return error;
        }
        Error::runtime(format!("{}{}.\n", error.message(), self.perl_place()))
    }
}

fn wide_character() -> Error {
    Error::runtime("Wide character in subroutine entry")
}

fn bytes_of(value: &Value) -> Result<Value> {
    perl::chars::narrow(&perl::string(value)).ok_or_else(wide_character)
}
