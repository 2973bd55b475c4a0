//! The built-in functions, by subject. Each is named by its row in the table of [`Builtin`].
//!
//! A function takes the [`Core`], the other parts that its row lists, the call, and what the row gives after `with`.

mod bookmarks;
pub mod characters;
pub mod clock;
pub mod extensions;
mod file_status;
pub mod json;
mod lists;
pub mod matching;
mod named;
mod numbers;
mod pairs;
mod sequences;
mod sorting;
mod strings;
pub mod symbols;
mod system;
#[cfg(test)]
mod tests;
mod types;

use self::bookmarks::Bookmarks;
use self::strings::Case;
use super::memo::Memo;
use super::{Core, Vm, VmResult};
use crate::bytecode::{Builtin, CallSite, Param, Reg};
use crate::error::Error;
use crate::io::scan::{Offsets, Padding, Scanner};
use crate::pattern::Template;
use crate::text::time::Zone;
use crate::value::{Array, Key, Value};

use std::cmp::Ordering;
use std::collections::VecDeque;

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

/// Text that may be left in the scratch buffer, so that the old memory of its register can take it.
pub enum Text {
    Value(Value),
    InScratch,
}

/// What a function may return.
trait Returned {
    fn store(self, core: &mut Core, dst: Reg);
}

macro_rules! returned {
    ($($type:ty => $to_value:expr),*) => {$(
        impl Returned for $type {
            #[inline(always)]
            fn store(self, core: &mut Core, dst: Reg) {
                core.set(dst, $to_value(self));
            }
        }
    )*};
}
returned!(Value => Value::from, f64 => Value::number, usize => Value::count, () => |()| Value::UNSET);

impl Returned for Text {
    #[inline(always)]
    fn store(self, core: &mut Core, dst: Reg) {
        match self {
            Self::Value(text) => core.set(dst, text),
            Self::InScratch => core.memory[dst].set_string(&core.scratch),
        }
    }
}

macro_rules! handlers {
    (@call $vm:ident $site:ident Vm::$function:ident()) => { $vm.$function($site) };
    (@call $vm:ident $site:ident $module:ident::$function:ident($($part:ident),*) $($with:expr)?) => {
        $module::$function(&mut $vm.core, $(&mut $vm.$part,)* $site $(, $with)?)
    };
    ($($module:ident::$function:ident $parts:tt $(with $with:expr)?;)*) => {
        /// In the order of the rows.
        #[allow(clippy::unnecessary_mut_passed)]
        const HANDLERS: &[fn(&mut Vm, Reg, &CallSite) -> VmResult] = &[$(|vm, dst, site| {
            handlers!(@call vm site $module::$function $parts $($with)?)?.store(&mut vm.core, dst);
            Ok(())
        }),*];
    };
}
crate::bytecode::builtin_functions!(handlers);

/// The front end turns a direct call of this kind into instructions.
pub fn only_direct(site: &CallSite) -> Error {
    Error::runtime(format!("`{}` cannot be called indirectly", site.builtin.name()))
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
    /// `@name(...)`, whose arguments are all places, and whose function may be one that has its own instruction.
    pub(super) fn call_builtin_indirectly(&mut self, dst: Reg, site: &CallSite) -> VmResult {
        // A link gives way to its value for the length of the call, unless the function changes that argument.
        let mut linked = Vec::new();
        for (index, &arg) in site.args.iter().enumerate() {
            let is_changed = matches!(site.builtin.param(index), Param::Output | Param::Changed);
            if !is_changed && self.core.memory[arg].as_link().is_some() {
                linked.push((arg, self.core.memory[arg].clone()));
            }
        }
        for &(arg, _) in &linked {
            let value = self.core.load(arg);
            self.core.set(arg, value);
        }
        if site.builtin == Builtin::Sort && site.args.len() == 2 {
            return Err(Error::runtime("`sort` with a key cannot be called indirectly").into());
        }
        self.call_builtin(dst, site)?;
        for (arg, link) in linked.into_iter().filter(|(arg, _)| *arg != dst) {
            self.core.set(arg, link);
        }
        Ok(())
    }

    #[inline(never)]
    pub(super) fn call_builtin(&mut self, dst: Reg, site: &CallSite) -> VmResult {
        HANDLERS[site.builtin as usize](self, dst, site)
    }
}
