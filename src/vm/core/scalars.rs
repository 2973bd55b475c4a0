//! Arithmetic, comparison and concatenation beyond their simplest cases.

use std::cmp::Ordering;

use super::Core;
use crate::bytecode::{ArithOp, Id, Reg};
use crate::error::{Error, Result};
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
        _ => Ok(remainder_otherwise(a, b)),
    }
}

/// Generators of random numbers take remainders of products that are whole, but beyond 2^53.
#[inline(never)]
fn remainder_otherwise(a: f64, b: f64) -> f64 {
    let whole =
        |number: f64| Some(number as u64).filter(|&whole| (1..u64::MAX).contains(&whole) && whole as f64 == number);
    whole(a).zip(whole(b)).map_or_else(|| a % b, |(a, b)| (a % b) as f64)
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

/// Whether short text, with these bytes, plainly never compares as a number.
#[inline(always)]
fn is_word(text: &Value, bytes: u128) -> bool {
    text.is_string() || matches!((bytes as u8).to_ascii_lowercase(), b'a'..=b'h' | b'j'..=b'm' | b'o'..=b'z')
}

impl Core<'_> {
    /// Orders text by its bytes, or under `IGNORECASE` by those of its lower case.
    #[inline(always)]
    pub fn order_text(&self, left: &[u8], right: &[u8]) -> Ordering {
        if self.ignores_case { self.folded(left).cmp(&self.folded(right)) } else { left.cmp(right) }
    }

    pub fn folded(&self, text: &[u8]) -> Vec<u8> {
        let mut lower = Vec::new();
        self.options.charset.push_lower(text, &mut lower);
        lower
    }

    #[inline(never)]
    pub fn compare(&self, left: &Value, right: &Value) -> Result<Option<Ordering>> {
        if let (Some((head, len)), Some((other_head, other_len))) = (left.as_inline(), right.as_inline())
            && (is_word(left, head) || is_word(right, other_head))
            && !(self.ignores_case || self.conversions.non_decimal)
        {
            return Ok(Some((head.swap_bytes(), len).cmp(&(other_head.swap_bytes(), other_len))));
        }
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
    pub fn are_equal_values(&self, left: &Value, right: &Value) -> Result<bool> {
        let are_strings = left.is_text() && right.is_text() && (left.is_string() || right.is_string());
        if are_strings && !self.ignores_case {
            return Ok(if left.is_inline() {
                left.as_inline() == right.as_inline()
            } else {
                left.bytes() == right.bytes()
            });
        }
        Ok(self.compare(left, right)? == Some(Ordering::Equal))
    }

    pub fn require_scalar(&mut self, src: Reg, name: Id<String>) -> Result<()> {
        match self.memory.follow(&self.memory[src], &self.conversions) {
            Some(value) if value.is_array() => Err(Error::runtime(format!(
                "cannot use the array `{}` as a number or a string",
                self.program.texts[name]
            ))),

            Some(value) if value.is_untyped() && self.program.conventions.reading_fixes_type => {
                self.memory.follow_mut(src.index() as u32, &self.conversions)?.set(Value::UNASSIGNED);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    #[inline(never)]
    pub fn concat(&mut self, dst: Reg, parts: Id<Box<[Reg]>>) -> Result<()> {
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
        if head.is_none()
            && let Some(&last) = parts.last().filter(|&&last| self.memory[last].bytes().len() > 4096)
            && parts.iter().all(|&part| self.memory[part].is_text())
        {
            // Putting something before a long string copies it once, not by way of the scratch buffer.
            let front: Vec<_> = parts[..parts.len() - 1].iter().map(|&part| self.memory[part].bytes()).collect();
            self.set(dst, self.memory[last].prefixed(&front.concat()));
            return Ok(());
        }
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

    #[inline(always)]
    pub fn arithmetic(
        &mut self,
        dst: Reg,
        a: Reg,
        b: Reg,
        operate: impl FnOnce(f64, f64) -> Result<f64>,
    ) -> Result<()> {
        let (a, b) = self.numbers(a, b)?;
        let result = operate(a, b)?;
        self.set_number(dst, result);
        Ok(())
    }

    #[inline(always)]
    pub fn accumulate(
        &mut self,
        dst: Reg,
        a: Reg,
        b: Reg,
        operate: impl FnOnce(f64, f64, f64) -> Result<f64>,
    ) -> Result<()> {
        let (a, b) = self.numbers(a, b)?;
        let result = operate(self.number(dst)?, a, b)?;
        self.set_number(dst, result);
        Ok(())
    }

    #[inline(always)]
    fn numbers(&self, a: Reg, b: Reg) -> Result<(f64, f64)> {
        if let (Some(a), Some(b)) = (self.memory[a].as_number(), self.memory[b].as_number()) {
            return Ok((a, b));
        }
        std::hint::cold_path();
        Ok((self.number(a)?, self.number(b)?))
    }

    #[inline(always)]
    pub fn holds(
        &self,
        a: Reg,
        b: Reg,
        of_numbers: impl FnOnce(f64, f64) -> bool,
        of_order: impl FnOnce(Ordering) -> bool,
    ) -> Result<bool> {
        match (self.memory[a].as_number(), self.memory[b].as_number()) {
            (Some(a), Some(b)) => Ok(of_numbers(a, b)),
            _ => Ok(self.compare(&self.memory[a], &self.memory[b])?.is_some_and(of_order)),
        }
    }

    #[inline(always)]
    pub fn are_equal(&self, a: Reg, b: Reg) -> Result<bool> {
        match (self.memory[a].as_number(), self.memory[b].as_number()) {
            (Some(a), Some(b)) => Ok(a == b),
            _ => self.are_equal_values(&self.memory[a], &self.memory[b]),
        }
    }

    #[inline(always)]
    pub fn count(&mut self, counter: Reg, limit: Reg, goes_on: impl FnOnce(f64, f64) -> bool) -> Result<bool> {
        let count = self.number(counter)? + 1.0;
        self.set_number(counter, count);
        Ok(self.memory[limit].as_number().is_some_and(|limit| goes_on(count, limit)))
    }
}
