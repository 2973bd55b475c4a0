//! The registers, the stack above them, and links into both.

use std::ops::{Index, IndexMut};

use crate::bytecode::{Bytecode, Reg};
use crate::error::{Error, Result};
use crate::value::{Array, Conversions, Key, Link, Value};

/// A link numbers its slot through the registers first, and then the stack.
pub struct Memory {
    registers: Registers,
    /// Registers saved by calls, and arrays that locals have lent to them.
    pub stack: Vec<Value>,
    /// The empty list that is read in place of a level beyond the end of a list.
    nothing: Array,
}

struct Registers(Box<[Value]>);

impl Registers {
    #[inline(always)]
    fn at(&self, reg: Reg) -> &Value {
        debug_assert!(reg.index() < self.0.len());
        // SAFETY: a VM runs one program, whose assembler made every `Reg` within the count that sized the registers.
        unsafe { &*self.0.as_ptr().byte_add(reg.byte_offset()) }
    }

    #[inline(always)]
    fn at_mut(&mut self, reg: Reg) -> &mut Value {
        debug_assert!(reg.index() < self.0.len());
        // SAFETY: as for `at`.
        unsafe { &mut *self.0.as_mut_ptr().byte_add(reg.byte_offset()) }
    }
}

impl Index<Reg> for Memory {
    type Output = Value;

    #[inline(always)]
    fn index(&self, reg: Reg) -> &Value {
        self.registers.at(reg)
    }
}

impl IndexMut<Reg> for Memory {
    #[inline(always)]
    fn index_mut(&mut self, reg: Reg) -> &mut Value {
        self.registers.at_mut(reg)
    }
}

/// The array in `value`, which becomes one if it is still untyped.
#[inline(always)]
pub fn array_in(value: &mut Value) -> Result<&mut Array> {
    if value.is_untyped() {
        *value = Value::array(Array::default());
    }
    value.as_array_mut().ok_or_else(scalar_as_array)
}

#[cold]
pub fn scalar_as_array() -> Error {
    Error::runtime("cannot use a number or a string as an array")
}

impl Memory {
    pub fn new(program: &Bytecode) -> Self {
        let mut memory = Self {
            registers: Registers(vec![Value::UNSET; program.register_count()].into()),
            stack: Vec::new(),
            nothing: Array::list(Vec::new()),
        };
        for (reg, value) in program.first_values() {
            memory[reg] = value.to_value();
        }
        memory
    }

    pub fn registers(&self) -> &[Value] {
        &self.registers.0
    }

    pub fn registers_mut(&mut self) -> &mut [Value] {
        &mut self.registers.0
    }

    #[inline]
    pub fn slot(&self, slot: u32) -> &Value {
        self.registers.0.get(slot as usize).unwrap_or_else(|| &self.stack[slot as usize - self.registers.0.len()])
    }

    #[inline]
    pub fn slot_mut(&mut self, slot: u32) -> &mut Value {
        match (slot as usize).checked_sub(self.registers.0.len()) {
            Some(height) => &mut self.stack[height],
            None => &mut self.registers.0[slot as usize],
        }
    }

    pub fn is_on_stack(&self, slot: u32) -> bool {
        slot as usize >= self.registers.0.len()
    }

    /// Moves `saved` to the stack. The first of them get the values of `args`, and the rest are left unset.
    #[inline(always)]
    pub fn save(&mut self, saved: &[Reg], args: &[Reg]) {
        self.stack.reserve(saved.len());
        let height = self.stack.len();
        for (index, (&reg, slot)) in saved.iter().zip(self.stack.spare_capacity_mut()).enumerate() {
            let new = args.get(index).map_or(Value::UNSET, |&arg| self.registers.at(arg).clone());
            slot.write(std::mem::replace(self.registers.at_mut(reg), new));
        }
        // SAFETY: that many slots were reserved, and the loop has written each.
        unsafe { self.stack.set_len(height + saved.len()) };
    }

    /// Moves the top of the stack back to `saved`.
    #[inline(always)]
    pub fn restore(&mut self, saved: &[Reg]) {
        let height = self.stack.len().checked_sub(saved.len()).expect("they were saved");
        // SAFETY: the values above `height` are initialised, and each is read once after the stack has let go of them.
        unsafe {
            self.stack.set_len(height);
            let top = self.stack.as_ptr().add(height);
            for (index, &reg) in saved.iter().enumerate() {
                self.registers.at_mut(reg).set(top.add(index).read());
            }
        }
    }

    /// Pushes a value, and gives its slot.
    pub fn push(&mut self, value: Value) -> u32 {
        self.stack.push(value);
        (self.registers.0.len() + self.stack.len() - 1) as u32
    }

    /// The register, or the slot that it links to without a key, as a parameter that is an array does.
    #[inline(always)]
    pub fn near(&self, reg: Reg) -> &Value {
        if let Some(Link { slot, key: None }) = self[reg].as_link() { self.slot(slot) } else { &self[reg] }
    }

    #[inline(always)]
    pub fn near_mut(&mut self, reg: Reg) -> &mut Value {
        if let Some(Link { slot, key: None }) = self[reg].as_link() { self.slot_mut(slot) } else { &mut self[reg] }
    }

    /// The value that `value` is or links to, if that exists.
    #[inline]
    pub fn follow<'m>(&'m self, value: &'m Value, conversions: &Conversions) -> Option<&'m Value> {
        match value.as_link() {
            None => Some(value),
            Some(link) => self.follow_link(link, conversions),
        }
    }

    fn follow_link(&self, Link { slot, key }: Link, conversions: &Conversions) -> Option<&Value> {
        let base = self.follow(self.slot(slot), conversions)?;
        key.map_or(Some(base), |key| base.as_array()?.get(&Key::new(self.slot(key), conversions).ok()?))
    }

    /// The same for a slot, making the elements on the way.
    pub fn follow_mut(&mut self, slot: u32, conversions: &Conversions) -> Result<&mut Value> {
        match self.slot(slot).as_link() {
            None => Ok(self.slot_mut(slot)),
            Some(Link { slot, key: None }) => self.follow_mut(slot, conversions),
            Some(Link { slot, key: Some(key) }) => {
                let key = Key::new(self.slot(key), conversions)?;
                Ok(array_in(self.follow_mut(slot, conversions)?)?.get_or_insert(&key))
            }
        }
    }

    /// The array that a register holds or links to, to be changed.
    #[inline(always)]
    pub fn array_mut(&mut self, reg: Reg, conversions: &Conversions) -> Result<&mut Array> {
        if self[reg].is_array() {
            self[reg].as_array_mut().ok_or_else(scalar_as_array)
        } else {
            self.make_array(reg, conversions)
        }
    }

    #[inline(never)]
    fn make_array(&mut self, reg: Reg, conversions: &Conversions) -> Result<&mut Array> {
        array_in(self.follow_mut(reg.index() as u32, conversions)?)
    }

    /// The same, to be read, which never copies an array that is shared.
    #[inline(always)]
    pub fn array(&mut self, reg: Reg, conversions: &Conversions) -> Result<&Array> {
        if !self.follow(&self[reg], conversions).is_some_and(Value::is_array) {
            if self.leads_beyond_a_list(&self[reg], conversions) || self.leads_to_null(&self[reg], conversions) {
                return Ok(&self.nothing);
            }
            self.make_array(reg, conversions)?;
        }
        self.follow(&self[reg], conversions).and_then(Value::as_array).ok_or_else(scalar_as_array)
    }

    /// Whether the first element that is missing on the way of a link is missing from a list.
    #[inline(never)]
    fn leads_beyond_a_list(&self, value: &Value, conversions: &Conversions) -> bool {
        let Some(link) = value.as_link().filter(|_| self.follow(value, conversions).is_none()) else { return false };
        match self.follow(self.slot(link.slot), conversions) {
            Some(base) => base.as_array().is_some_and(Array::is_list),
            None => self.leads_beyond_a_list(self.slot(link.slot), conversions),
        }
    }

    /// Whether the value is `null`, or a link that meets `null` on its way.
    #[inline(never)]
    pub fn leads_to_null(&self, value: &Value, conversions: &Conversions) -> bool {
        match self.follow(value, conversions) {
            Some(found) => found.is_identical(&Value::NULL),
            None => value.as_link().is_some_and(|link| self.leads_to_null(self.slot(link.slot), conversions)),
        }
    }

    /// The slot at the root of a chain of links, and the keys that lead down from it.
    pub fn path(&self, mut slot: u32) -> (u32, Vec<&Value>) {
        let mut keys = Vec::new();
        while let Some(link) = self.slot(slot).as_link() {
            keys.extend(link.key.map(|key| self.slot(key)));
            slot = link.slot;
        }
        keys.reverse();
        (slot, keys)
    }
}
