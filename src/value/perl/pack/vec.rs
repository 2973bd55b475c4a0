//! `vec`: a string as an array of unsigned numbers of 1 to 64 bits.

use crate::error::{Error, Result};
use crate::value::Value;
use crate::value::perl::{self, Admit, chars};

/// The string as bytes, and the size of a field.
fn operands(text: &Value, bits: &Value) -> Result<(Value, usize)> {
    let bits = perl::index(bits);
    if !(1..=64).contains(&bits) || bits.count_ones() != 1 {
        return Err(Error::runtime("Illegal number of bits in vec"));
    }
    let wide = || Error::runtime("Use of strings with code points over 0xFF as arguments to vec is forbidden");
    Ok((chars::narrow(&perl::string(text)).ok_or_else(wide)?, bits as usize))
}

pub fn get(text: &Value, index: &Value, bits: &Value) -> Result<Value> {
    let (text, bits) = operands(text, bits)?;
    let bit = usize::try_from(perl::index(index)).unwrap_or(usize::MAX).saturating_mul(bits);
    let rest = text.bytes().get(bit / 8..).unwrap_or_default();
    let word = (0..bits.div_ceil(8)).fold(0, |word, at| word << 8 | u64::from(rest.get(at).copied().unwrap_or(0)));
    Ok(Value::unsigned(word >> (bit % 8) & u64::MAX >> (64 - bits)))
}

/// Changes the string where it is, unless it is shared.
pub fn set(target: &mut Value, index: &Value, bits: &Value, number: &Value, admit: Admit) -> Result<()> {
    let (text, bits) = operands(target, bits)?;
    let index = usize::try_from(perl::index(index));
    let bit = index.map_err(|_| Error::runtime("Negative offset to vec in lvalue context"))?.saturating_mul(bits);
    let (start, size, len, word) = (bit / 8, bits.div_ceil(8), text.bytes().len(), perl::unsigned(number));
    target.set(text);
    if start + size > len {
        perl::check_room(start + size - len, admit)?;
        perl::text::append(target, &Value::string(&vec![0; start + size - len]));
    }
    target.edit_bytes(|bytes| {
        if bits < 8 {
            let mask = ((1 << bits) - 1) << (bit % 8);
            bytes[start] = bytes[start] & !mask | (word as u8) << (bit % 8) & mask;
        } else {
            bytes[start..start + size].copy_from_slice(&word.to_be_bytes()[8 - size..]);
        }
    });
    Ok(())
}
