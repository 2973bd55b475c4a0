//! Reading and changing elements, each with one lookup.
//!
//! Each instruction first tries a short key that is already in an array at hand, which needs no call and cannot fail.

use std::collections::VecDeque;

use super::Core;
use crate::bytecode::{ArithOp, Reg};
use crate::error::{Error, Result};
use crate::value::{Array, Key, ShortKey, Value, array_as_scalar};
use crate::vm::operate;

/// The items of an array that a list function may change.
pub fn list_in(array: &mut Array) -> Result<&mut VecDeque<Value>> {
    array.as_list_mut().ok_or_else(not_a_list)
}

#[cold]
pub fn not_a_list() -> Error {
    Error::runtime("this array is not a list, since its keys are not 1 to n")
        .with_help("`values(a)` and `keys(a)` give lists")
}

/// Gives the value back unless the key has an element that is no array.
#[inline(always)]
fn replace_scalar(array: &mut Array, key: ShortKey, value: Value) -> std::result::Result<(), Value> {
    match array.find_mut(key) {
        Some(element) if !element.is_array() => element.set(value),
        _ => return Err(value),
    }
    Ok(())
}

impl Core<'_> {
    #[inline(always)]
    pub fn key(&self, key: Reg) -> Result<Key> {
        Key::new(&self.memory[key], &self.conversions)
    }

    #[inline(always)]
    pub fn existing_element(&self, array: Reg, key: Reg) -> Option<&Value> {
        self.memory.near(array).as_array()?.find(ShortKey::new(&self.memory[key])?)
    }

    #[inline(never)]
    pub fn get_element(&mut self, dst: Reg, array: Reg, key: Reg, allows_array: bool) -> Result<()> {
        match self.existing_element(array, key) {
            Some(element) if !element.is_array() => self.set(dst, element.clone()),
            _ => return self.get_any_element(dst, array, key, allows_array),
        }
        Ok(())
    }

    #[inline(never)]
    fn get_any_element(&mut self, dst: Reg, array: Reg, key: Reg, allows_array: bool) -> Result<()> {
        let key = self.key(key)?;
        let value = match self.memory.array(array, &self.conversions)?.get(&key) {
            Some(found) => found.clone(),
            None => self.add_missing(array, &key)?,
        };
        if value.is_array() && !allows_array {
            return Err(array_as_scalar());
        }
        self.set(dst, value);
        Ok(())
    }

    /// Reading an element creates it, except in a list or in `null`.
    #[inline(never)]
    fn add_missing(&mut self, array: Reg, key: &Key) -> Result<Value> {
        if !self.memory.array(array, &self.conversions)?.is_list() {
            self.memory.array_mut(array, &self.conversions)?.get_or_insert(key);
        } else if self.memory.leads_to_null(&self.memory[array], &self.conversions) {
            return Ok(Value::NULL);
        }
        Ok(Value::UNSET)
    }

    #[inline(never)]
    pub fn set_element(&mut self, array: Reg, key: Reg, src: Reg, allows_array: bool) -> Result<()> {
        if let Some(key) = ShortKey::new(&self.memory[key]).filter(|_| !self.memory[src].owns_reference()) {
            let value = self.memory[src].clone();
            if let Some(array) = self.memory.near_mut(array).as_sole_array()
                && array.continue_run(key, value).or_else(|value| replace_scalar(array, key, value)).is_ok()
            {
                return Ok(());
            }
        }
        self.set_any_element(array, key, src, allows_array)
    }

    #[inline(never)]
    fn set_any_element(&mut self, array: Reg, key: Reg, src: Reg, allows_array: bool) -> Result<()> {
        let (key, value) = (self.key(key)?, self.memory[src].to_stored());
        let element = self.memory.array_mut(array, &self.conversions)?.get_or_insert(&key);
        if !allows_array && (element.is_array() || value.is_array()) {
            return Err(array_as_scalar());
        }
        element.set(value);
        Ok(())
    }

    /// Replaces an element's number, and gives the old one.
    #[inline(always)]
    fn update_element(&mut self, array: Reg, key: Reg, update: impl FnOnce(f64) -> Result<f64>) -> Result<f64> {
        let key = self.key(key)?;
        let element = self.memory.array_mut(array, &self.conversions)?.get_or_insert(&key);
        let old = self.conversions.number(element)?;
        element.set(Value::number(update(old)?));
        Ok(old)
    }

    #[inline(never)]
    pub fn add_to_element(&mut self, array: Reg, key: Reg, src: Reg) -> Result<()> {
        if let Some(addend) = self.memory[src].as_number()
            && let Some(key) = ShortKey::new(&self.memory[key])
            && let Some(array) = self.memory.near_mut(array).as_sole_array()
        {
            if array.add_later(key, addend) {
                return Ok(());
            } else if let Some(element) = array.find_mut(key).filter(|element| element.as_number().is_some()) {
                element.add_to_number(addend);
                return Ok(());
            }
        }
        self.modify_element(ArithOp::Add, array, key, src)
    }

    #[inline(never)]
    pub fn modify_element(&mut self, op: ArithOp, array: Reg, key: Reg, src: Reg) -> Result<()> {
        let operand = self.number(src)?;
        self.update_element(array, key, |old| operate(op, old, operand))?;
        Ok(())
    }

    #[inline(never)]
    pub fn get_and_count(&mut self, dst: Reg, array: Reg, key: Reg) -> Result<()> {
        let old = self.update_element(array, key, |old| Ok(old + 1.0))?;
        self.set_number(dst, old);
        Ok(())
    }

    #[inline(never)]
    pub fn contains(&mut self, array: Reg, key: Reg) -> Result<bool> {
        match (self.memory.near(array).as_array(), ShortKey::new(&self.memory[key])) {
            (Some(array), Some(key)) => Ok(array.find(key).is_some()),
            _ => self.contains_any(array, key),
        }
    }

    #[inline(never)]
    fn contains_any(&mut self, array: Reg, key: Reg) -> Result<bool> {
        let key = self.key(key)?;
        Ok(self.memory.array(array, &self.conversions)?.get(&key).is_some())
    }

    pub fn delete(&mut self, array: Reg, key: Reg) -> Result<()> {
        let key = self.key(key)?;
        self.memory.array_mut(array, &self.conversions)?.remove(&key);
        Ok(())
    }

    /// Appends to a list, and gives its new length.
    #[inline(never)]
    pub fn push(&mut self, array: Reg, items: &[Reg]) -> Result<usize> {
        if let [item] = *items {
            let item = self.memory[item].to_stored();
            let list = list_in(self.memory.array_mut(array, &self.conversions)?)?;
            list.push_back(item);
            return Ok(list.len());
        }
        let items = self.stored(items);
        let list = list_in(self.memory.array_mut(array, &self.conversions)?)?;
        list.extend(items);
        Ok(list.len())
    }

    pub fn stored(&self, items: &[Reg]) -> Vec<Value> {
        items.iter().map(|&item| self.memory[item].to_stored()).collect()
    }
}
