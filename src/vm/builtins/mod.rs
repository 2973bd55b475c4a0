//! The built-in functions, by subject.

mod bookmarks;
mod characters;
mod clock;
mod extensions;
mod file_status;
pub mod json;
mod lists;
mod matching;
mod numbers;
mod sorting;
mod strings;
mod symbols;
mod system;
mod types;

pub use clock::DEFAULT_TIME_FORMAT;

use self::bookmarks::Bookmarks;
use super::memo::Memo;
use super::{Flow, Vm};
use crate::bytecode::{Builtin, CallSite, Param, Reg};
use crate::error::{Error, Result};
use crate::io::scan::{Offsets, Padding, Scanner};
use crate::pattern::Template;
use crate::text::time::Zone;
use crate::value::{Array, Key, Origin, Value};

/// What the functions keep from one call to the next.
#[derive(Default)]
pub struct BuiltinState {
    bookmarks: Bookmarks,
    random: numbers::Random,
    zone: Memo<Zone>,
    gensub_template: Memo<Template>,
    scanner: Scanner,
    pieces: Offsets,
    padding: Padding,
}

impl BuiltinState {
    /// Lets go of strings, which may be slices of a block of input.
    pub fn release_text(&mut self) {
        self.bookmarks = Bookmarks::default();
    }
}

fn list(items: impl IntoIterator<Item = Value>) -> Value {
    Value::array(Array::list(items))
}

/// An array with these keys and values.
pub fn table<K: AsRef<[u8]>>(entries: impl IntoIterator<Item = (K, Value)>) -> Value {
    let mut array = Array::default();
    for (key, value) in entries {
        array.insert(&Key::from_bytes(key.as_ref()), value);
    }
    Value::array(array)
}

impl Vm<'_> {
    #[inline(never)]
    pub(super) fn call_builtin(&mut self, dst: Reg, site: &CallSite) -> Flow {
        use Builtin::*;
        let (builtin, args) = (site.builtin, &site.args[..]);
        let result = match builtin {
            Tolower | Toupper => return Ok(self.change_case(dst, args[0], builtin == Toupper)?),
            Index => self.index(args[0], args[1])?,
            Split | Patsplit => self.split(site)?,
            Match => self.find_match(site)?,
            Gensub => return Ok(self.gensub(dst, site)?),
            Push => Value::count(self.push(args[0], &args[1..])?),
            Int | Sqrt | Exp | Log | Sin | Cos | Atan2 | Rand | Srand | Strtonum | Hex => {
                Value::number(self.calculate(builtin, args)?)
            }
            And | Or | Xor | Compl | Lshift | Rshift => Value::number(self.combine_bits(builtin, args)?),
            Asort | Asorti => self.asort(args, builtin == Asorti)?,
            Eof => Value::count(self.is_at_end_of_file()?.into()),
            _ => self.call_rarer_builtin(site)?,
        };
        self.set(dst, result);
        Ok(())
    }

    #[inline(never)]
    fn call_rarer_builtin(&mut self, site: &CallSite) -> Result<Value> {
        use Builtin::*;
        let (builtin, args) = (site.builtin, &site.args[..]);
        match builtin {
            System | Close | Fflush => self.control_streams(builtin, args).map(Value::number),
            Lines | Slurp | Glob | Run => self.read_outside(builtin, args),
            Warn => self.warn_at_record(args[0]),
            Die => Err(Error::runtime(String::from_utf8_lossy(self.string(args[0])?.bytes()).trim_end())),
            Strftime => self.strftime(args),
            Mktime => self.mktime(args),
            Systime => Ok(Value::number(clock::now())),
            Typeof | FieldType => Ok(Value::string(self.type_of(args[0], builtin == FieldType).as_bytes())),
            AsField => Ok(types::as_field(&self.memory[args[0]])),
            Reach => self.record.reach_field(self.number(args[0])? as usize).map(|()| Value::UNSET),
            Isarray => Ok(Value::count(self.memory[args[0]].is_array().into())),
            Mkbool => Ok(Value::bool(self.memory[args[0]].is_true())),
            Keys | Values | Last | Join | Uniq | Reverse => self.read_list(builtin, args),
            Unshift | Pop | Shift | Splice => self.change_list(builtin, args),
            Sum | Min | Max => self.reduce(builtin, args),
            Sort => self.sort(args[0], args.get(1).copied()),
            Fields => self.fields(site),
            Matches => self.matches(site),
            Unpack | Trim | Repeat | Rindex | Chr | Ord | Quotemeta => self.rework_text(builtin, args),
            Json => json::encode(&self.memory[args[0]]),
            ParseJson => json::decode(self.string(args[0])?.bytes()),
            AsInput => Ok(self.string(args[0])?.with_origin(Origin::Input)),
            AsRegex => Ok(Value::regex(self.string(args[0])?.bytes())),
            IsTrue => Ok(Value::count(self.conversions.is_true(&self.memory[args[0]]).into())),
            SymbolGet | SymbolGetAny => self.get_symbol(args[0], args[1], builtin == SymbolGetAny),
            SymbolSet => self.set_symbol(args[0], args[1], args[2]).map(|()| Value::UNSET),
            SymbolsRefresh => self.refresh_symbols(args[0]).map(|()| Value::UNSET),
            SymbolsProtect => self.protect_symbols(args[0]).map(|()| Value::UNSET),
            _ if builtin.is_loaded() => self.call_extension(builtin, args),
            _ => Err(Error::runtime(format!("`{}` cannot be called indirectly", builtin.name()))),
        }
    }

    /// `@name(...)`, whose arguments are all places, and whose function may be one that has its own instruction.
    pub(super) fn call_builtin_indirectly(&mut self, dst: Reg, site: &CallSite) -> Flow {
        // A link gives way to its value for the length of the call, unless the function changes that argument.
        let mut linked = Vec::new();
        for (index, &arg) in site.args.iter().enumerate() {
            let is_changed = matches!(site.builtin.param(index), Param::Output | Param::Changed);
            if !is_changed && self.memory[arg].as_link().is_some() {
                linked.push((arg, self.memory[arg].clone()));
            }
        }
        for &(arg, _) in &linked {
            self.set(arg, self.load(arg));
        }
        match (site.builtin, &site.args[..]) {
            (Builtin::Length, &[src]) => self.length(dst, src)?,
            (Builtin::Substr, args) => self.substr(dst, args)?,
            (Builtin::Sprintf, args) => {
                self.format(None, args, None)?;
                self.memory[dst].set_string(&self.scratch);
            }
            (Builtin::Sub | Builtin::Gsub, [_, _]) => self.substitute_indirectly(dst, site)?,
            (Builtin::Sort, [_, _]) => {
                return Err(Error::runtime("`sort` with a key cannot be called indirectly").into());
            }
            _ => self.call_builtin(dst, site)?,
        }
        for (arg, link) in linked.into_iter().filter(|(arg, _)| *arg != dst) {
            self.set(arg, link);
        }
        Ok(())
    }

    /// An array that a function only reads. One that was never used counts as empty.
    fn array_argument(&self, builtin: Builtin, arg: Reg) -> Result<Value> {
        match &self.memory[arg] {
            value if value.is_array() => Ok(value.clone()),
            value if value.is_unset() => Ok(list([])),
            _ => Err(Error::runtime(format!("`{}` needs an array, not a number or a string", builtin.name()))),
        }
    }
}
