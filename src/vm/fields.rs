//! Reading and assigning `$0`, the fields and `NF`.

use super::Vm;
use crate::bytecode::Reg;
use crate::error::{Error, Result};
use crate::value::{Origin, Value, array_as_scalar, as_integer};

#[cold]
fn negative_field(number: f64) -> Error {
    Error::runtime(format!("there is no field {number}"))
}

impl Vm<'_> {
    #[inline(never)]
    pub(super) fn load_record(&mut self, dst: Reg) -> Result<()> {
        let text = self.record.text()?;
        self.set(dst, text);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn load_field(&mut self, dst: Reg, index: usize) -> Result<()> {
        let Some(field) = self.record.short_field(index) else { return self.load_any_field(dst, index) };
        self.set(dst, field);
        Ok(())
    }

    #[inline(never)]
    fn load_any_field(&mut self, dst: Reg, index: usize) -> Result<()> {
        let field = self.record.field(index)?;
        self.set(dst, field);
        Ok(())
    }

    #[inline(never)]
    pub(super) fn load_field_number(&mut self, dst: Reg, index: usize) -> Result<()> {
        let field = self.record.field(index)?;
        let number = self.conversions.parse_inline(&field)?;
        self.set_number(dst, number);
        Ok(())
    }

    #[inline(always)]
    fn field_number(&self, number: Reg) -> Result<usize> {
        let number = self.number(number)?;
        if number > -1.0 { Ok(number as i64 as usize) } else { Err(negative_field(number)) }
    }

    #[inline(always)]
    pub(super) fn load_field_at(&mut self, dst: Reg, number: Reg) -> Result<()> {
        match self.memory[number].as_number().and_then(as_integer) {
            Some(number @ 1..) => self.load_field(dst, number as usize - 1),
            _ => self.load_field_at_any(dst, number),
        }
    }

    #[inline(never)]
    fn load_field_at_any(&mut self, dst: Reg, number: Reg) -> Result<()> {
        match self.field_number(number)?.checked_sub(1) {
            Some(index) => self.load_any_field(dst, index),
            None => self.load_record(dst),
        }
    }

    #[inline(always)]
    pub(super) fn load_field_count(&mut self, dst: Reg) -> Result<()> {
        let count = self.record.known_field_count().map_or_else(|| self.count_fields(), Ok)?;
        self.set(dst, Value::count(count));
        Ok(())
    }

    pub(super) fn load_number_from_end(&mut self, dst: Reg, offset: Reg) -> Result<()> {
        let past_end = self.count_fields()? as f64 + 1.0;
        let number = past_end + self.number(offset)?;
        self.set_number(dst, if number < 1.0 { past_end } else { number });
        Ok(())
    }

    #[inline(never)]
    fn count_fields(&mut self) -> Result<usize> {
        self.record.field_count()
    }

    #[inline(never)]
    pub(super) fn set_field(&mut self, number: Reg, src: Reg) -> Result<()> {
        let (number, value) = (self.field_number(number)?, self.memory[src].clone());
        if value.is_array() {
            return Err(array_as_scalar());
        }
        if number > 0 {
            self.reserve(number.saturating_mul(size_of::<Value>()))?;
            return self.record.set_field(number - 1, value);
        }
        self.record.set_text(if value.is_text() { value } else { self.string(src)?.with_origin(Origin::Input) });
        Ok(())
    }

    pub(super) fn set_field_count(&mut self, count: f64) -> Result<()> {
        if count <= -1.0 {
            return Err(Error::runtime(format!("NF cannot be {count}")));
        }
        self.reserve((count as usize).saturating_mul(size_of::<Value>()))?;
        self.record.set_field_count(count as usize)
    }
}
