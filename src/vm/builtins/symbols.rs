//! `SYMTAB` and `FUNCTAB`.
//!
//! The array in `SYMTAB` has a key for each variable. The values stay in their registers, and are copied to it only
//! when all of them are wanted. It is the home of just those variables that are assigned from outside and never
//! mentioned. Given any other array than these two, each function does what the usual instruction would.

use super::table;
use crate::bytecode::{Builtin, Bytecode, CallSite, GETTEXT_FUNCTIONS, Reg, Special};
use crate::error::{Error, Result, quoted};
use crate::io::record::Record;
use crate::options::{CompileOptions, Extension};
use crate::value::{Key, Link, Origin, Value, array_as_scalar};
use crate::vm::Core;

/// Each function with its kind, those of gawk that are left out included.
fn functions<'a>(program: &'a Bytecode, options: &'a CompileOptions) -> impl Iterator<Item = (&'a str, &'static str)> {
    let kind = |builtin: Builtin| if builtin.is_loaded() { "extension" } else { "builtin" };
    let builtins = Builtin::available(options).map(move |builtin| (builtin.name(), kind(builtin)));
    builtins
        .chain(GETTEXT_FUNCTIONS.map(|name| (name, "builtin")))
        .chain(options.extensions.contains(&Extension::Filefuncs).then_some(("fts", "extension")))
        .chain(options.host_functions.iter().map(|(name, _)| (name.as_str(), "extension")))
        .chain(program.functions.iter().map(|function| (function.name.as_str(), "user")))
}

/// The names of the global variables, in an order that is the same in every run.
fn variables<'a>(program: &'a Bytecode, options: &CompileOptions) -> Vec<&'a str> {
    let specials = Special::ALL.iter().filter(|special| !special.is_of_library()).map(|special| special.name());
    let specials = specials.filter(|name| Special::named(name, options).is_some());
    let mut names: Vec<_> = program.globals.keys().map(String::as_str).collect();
    names.extend(specials.map(|name| -> &'a str { name }));
    names.sort_unstable();
    names.dedup();
    names
}

pub fn initialise_symbol_tables(core: &mut Core) {
    let is_listed = |name: &&str| !Special::named(name, core.options).is_some_and(Special::is_symbol_table);
    let names = variables(core.program, core.options).into_iter().filter(is_listed);
    let symtab = table(names.map(|name| (name, Value::UNSET)));
    let functab = table(functions(core.program, core.options).map(|(name, _)| (name, Value::string(name.as_bytes()))));
    core.set_special(Special::Symtab, symtab);
    core.set_special(Special::Functab, functab);
}

/// The kind of each name as it is before the run, for `PROCINFO`.
pub fn identifiers(core: &Core) -> Value {
    let preset = core.settings.variables.iter().map(|(name, _)| (name.trim_start_matches("awk::"), "scalar"));
    let variables = variables(core.program, core.options).into_iter().map(|name| {
        let kind =
            Special::named(name, core.options).map(|special| if special.is_array() { "array" } else { "scalar" });
        (name, kind.unwrap_or("untyped"))
    });
    let names = variables.chain(preset).chain(functions(core.program, core.options));
    table(names.map(|(name, kind)| (name, Value::string(kind.as_bytes()))))
}

/// The table that `array` holds or links to, if it is one.
fn symbol_table(core: &Core, array: Reg) -> Option<Special> {
    let (root, keys) = core.memory.path(array.index() as u32);
    let is_it = |special: &Special| keys.is_empty() && special.reg().index() == root as usize;
    [Special::Symtab, Special::Functab].into_iter().find(is_it)
}

/// The register of the variable that `array[key]` stands for, or `None` if that is an element like any other.
fn symbol(core: &mut Core, record: &mut Record, array: Reg, key: Reg) -> Result<Option<Reg>> {
    let Some(table) = symbol_table(core, array) else { return Ok(None) };
    let name = core.string(key)?;
    if !core.contains(array, key)? {
        let (name, table) = (quoted(name.bytes()), table.name());
        return Err(Error::runtime(format!("there is no {name} in `{table}`"))
            .with_help(format!("test for it with `name in {table}`")));
    }
    let name = str::from_utf8(name.bytes()).ok().filter(|_| table == Special::Symtab);
    name.and_then(|name| core.global(name)).map(|reg| bring_up_to_date(core, record, reg)).transpose()
}

/// `NF` is not kept in its register.
fn bring_up_to_date(core: &mut Core, record: &mut Record, reg: Reg) -> Result<Reg> {
    if reg == Special::Nf.reg() {
        let count = record.field_count()?;
        core.set(reg, Value::count(count));
    }
    Ok(reg)
}

pub fn get_symbol(core: &mut Core, record: &mut Record, site: &CallSite) -> Result<Value> {
    let (array, key, allows_array) = (site.args[0], site.args[1], site.builtin.may_give_array());
    let Some(reg) = symbol(core, record, array, key)? else {
        core.get_element(Bytecode::CALLBACK_RESULT, array, key, allows_array)?;
        return Ok(core.memory[Bytecode::CALLBACK_RESULT].take());
    };
    match &core.memory[reg] {
        value if value.is_array() && !allows_array => Err(array_as_scalar()),
        value if value.is_untyped() => Ok(Value::UNASSIGNED),
        value => Ok(value.clone()),
    }
}

pub fn set_symbol(core: &mut Core, record: &mut Record, site: &CallSite) -> Result<()> {
    let (array, key, src) = (site.args[0], site.args[1], site.args[2]);
    if symbol_table(core, array) == Some(Special::Functab) {
        return Err(Error::runtime("cannot assign to an element of `FUNCTAB`"));
    }
    let has_array_values = core.program.conventions.arrays_are_values;
    let Some(reg) = symbol(core, record, array, key)? else {
        return core.set_element(array, key, src, has_array_values);
    };
    if !has_array_values && (core.memory[reg].is_array() || core.memory[src].is_array()) {
        return Err(array_as_scalar());
    }
    // As in gawk, this neither changes how records are split and printed nor moves a counter.
    if ![Special::Nr, Special::Fnr].map(Special::reg).contains(&reg) {
        core.set(reg, core.memory[src].to_stored());
    }
    Ok(())
}

pub fn link_to_symbol(core: &mut Core, record: &mut Record, array: Reg, key: Reg) -> Result<Value> {
    let slot = |reg: Reg| reg.index() as u32;
    Ok(Value::link(match symbol(core, record, array, key)? {
        Some(variable) => Link { slot: slot(variable), key: None },
        None => Link { slot: slot(array), key: Some(slot(key)) },
    }))
}

/// Copies the value of each variable to its element.
pub fn refresh_symbols(core: &mut Core, record: &mut Record, site: &CallSite) -> Result<()> {
    let array = site.args[0];
    if symbol_table(core, array) != Some(Special::Symtab) {
        return Ok(());
    }
    let keys: Vec<Key> = core.memory.array(array, &core.conversions)?.iter().map(|(key, _)| key).collect();
    for key in keys {
        let name = key.to_text(Origin::Program);
        let Some(reg) = str::from_utf8(name.bytes()).ok().and_then(|name| core.global(name)) else { continue };
        bring_up_to_date(core, record, reg)?;
        let value = core.memory[reg].to_stored();
        core.memory.array_mut(array, &core.conversions)?.insert(&key, value);
    }
    Ok(())
}

pub fn protect_symbols(core: &Core, site: &CallSite) -> Result<()> {
    let refuse =
        |table: Special| Error::runtime(format!("cannot delete or replace the elements of `{}`", table.name()));
    symbol_table(core, site.args[0]).map(refuse).map_or(Ok(()), Err)
}
