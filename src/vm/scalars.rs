//! Arithmetic, comparison and concatenation beyond their simplest cases.

use std::cmp::Ordering;

use super::Vm;
use crate::bytecode::ArithOp;
use crate::bytecode::{Id, Reg};
use crate::error::{Error, Result};
use crate::options::Mode;
use crate::value::{Origin, Value, as_integer};

#[cold]
fn division_by_zero() -> Error {
    Error::runtime("division by zero")
}

#[inline(always)]
pub fn divide(a: f64, b: f64) -> Result<f64> {
    if b == 0.0 { Err(division_by_zero()) } else { Ok(a / b) }
}

#[inline(always)]
pub fn remainder(a: f64, b: f64) -> Result<f64> {
    match (as_integer(a), as_integer(b)) {
        // C's `fmod` takes many times as long.
        (Some(a @ 1..), Some(b @ 1..)) => Ok((a as u64 % b as u64) as i64 as f64),
        _ if b == 0.0 => Err(division_by_zero()),
        _ => Ok(a % b),
    }
}

/// An integer power is made by squaring, which rounds as gawk's does.
pub fn power(mut base: f64, exponent: f64) -> f64 {
    let Some(integer) = as_integer(exponent) else { return base.powf(exponent) };
    let (mut left, mut result) = (integer.unsigned_abs(), 1.0);
    while left > 0 {
        if left % 2 == 1 {
            result *= base;
        }
        (base, left) = (base * base, left / 2);
    }
    if integer < 0 { 1.0 / result } else { result }
}

#[inline(always)]
pub fn truncate(number: f64) -> f64 {
    if (1.0..9e15).contains(&number) { number as i64 as f64 } else { number.trunc() }
}

pub fn operate(op: ArithOp, a: f64, b: f64) -> Result<f64> {
    match op {
        ArithOp::Add => Ok(a + b),
        ArithOp::Sub => Ok(a - b),
        ArithOp::Mul => Ok(a * b),
        ArithOp::Div => divide(a, b),
        ArithOp::Mod => remainder(a, b),
        ArithOp::Pow => Ok(power(a, b)),
    }
}

impl Vm<'_> {
    /// Orders text by its bytes, or under `IGNORECASE` by those of its lower case.
    #[inline(always)]
    pub(super) fn order_text(&self, left: &[u8], right: &[u8]) -> Ordering {
        if self.regexes.ignores_case() { self.folded(left).cmp(&self.folded(right)) } else { left.cmp(right) }
    }

    pub(super) fn folded(&self, text: &[u8]) -> Vec<u8> {
        let mut lower = Vec::new();
        self.options.charset.push_lower(text, &mut lower);
        lower
    }

    #[inline(never)]
    pub(super) fn compare(&self, left: &Value, right: &Value) -> Result<Option<Ordering>> {
        match right.quick_numeric().and_then(|right| Some((left.quick_numeric()?, right))) {
            Some((left, right)) if !self.conversions.non_decimal => Ok(left.partial_cmp(&right)),
            _ => self.compare_any(left, right),
        }
    }

    #[inline(never)]
    fn compare_any(&self, left: &Value, right: &Value) -> Result<Option<Ordering>> {
        self.conversions.compare(left, right, |left, right| self.order_text(left, right))
    }

    #[inline(never)]
    pub(super) fn are_equal_values(&self, left: &Value, right: &Value) -> Result<bool> {
        let are_strings = left.is_text() && right.is_text() && (left.is_string() || right.is_string());
        if are_strings && !self.regexes.ignores_case() {
            return Ok(if left.is_inline() {
                left.as_inline() == right.as_inline()
            } else {
                left.bytes() == right.bytes()
            });
        }
        Ok(self.compare(left, right)? == Some(Ordering::Equal))
    }

    pub(super) fn require_scalar(&mut self, src: Reg, name: Id<String>) -> Result<()> {
        match self.memory.follow(&self.memory[src], &self.conversions) {
            Some(value) if value.is_array() => Err(Error::runtime(format!(
                "cannot use the array `{}` as a number or a string",
                self.program.texts[name]
            ))),
            // In dunlin's own language a scalar may become an array.
            Some(value) if value.is_untyped() && self.options.mode == Mode::Awk => {
                self.memory.follow_mut(src.index() as u32, &self.conversions)?.set(Value::UNASSIGNED);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    #[inline(never)]
    pub(super) fn concat(&mut self, dst: Reg, parts: Id<Box<[Reg]>>) -> Result<()> {
        let parts = &self.program.lists[parts];
        if let Some(short) = self.concat_inline(parts) {
            self.set(dst, short);
            return Ok(());
        }
        // A string that is being built up grows rather than being copied. Any long one that ends its allocation may be.
        let is_growing = |head: &&Reg| {
            let text = &self.memory[**head];
            **head == dst && text.is_string() || text.is_at_tail() && text.bytes().len() > 64
        };
        let head = parts.first().filter(is_growing).copied();
        self.scratch.clear();
        for &part in &parts[usize::from(head.is_some())..] {
            self.conversions.push_text(&self.memory[part], &mut self.scratch)?;
        }
        match head {
            Some(head) if head == dst && self.memory[dst].is_string() => self.memory[dst].append(&self.scratch),
            Some(head) => self.set(dst, self.memory[head].appended(&self.scratch)),
            None => self.memory[dst].set_string(&self.scratch),
        }
        Ok(())
    }

    /// Joins short parts in registers, if the whole is short too.
    #[inline(always)]
    fn concat_inline(&self, parts: &[Reg]) -> Option<Value> {
        let (mut joined, mut total) = (0, 0);
        for &part in parts {
            let part = &self.memory[part];
            let spelled = || Value::spelled(part.as_number().and_then(as_integer)?, Origin::Program).as_inline();
            let (bytes, len) = part.as_inline().or_else(spelled)?;
            joined |= bytes << (8 * total);
            total = Some(total + len).filter(|&total| total < 16)?;
        }
        Some(Value::inline(joined, total, Origin::Program))
    }
}
