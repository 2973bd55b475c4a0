//! Mathematics, chance and bits.

use super::{BuiltinState, clock};
use crate::bytecode::{CallSite, Reg};
use crate::error::{Error, Result};
use crate::text::number;
use crate::vm::Core;

/// The SplitMix64 generator. The same seed gives the same numbers on every machine.
pub struct Random {
    seed: i64,
    state: u64,
}

impl Default for Random {
    fn default() -> Self {
        Self::seeded(1)
    }
}

impl Random {
    fn seeded(seed: i64) -> Self {
        Self { seed, state: seed as u64 }
    }

    fn next(&mut self) -> f64 {
        self.state = self.state.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.state ^ self.state >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((mixed ^ mixed >> 31) >> 11) as f64 / (1u64 << 53) as f64
    }
}

/// The bits as a number. Those that a double cannot hold are dropped from the top, as in gawk.
fn from_bits(bits: u64) -> f64 {
    let width = f64::MANTISSA_DIGITS + bits.trailing_zeros();
    (if width < u64::BITS { bits & ((1 << width) - 1) } else { bits }) as f64
}

fn hexadecimal(text: &[u8]) -> f64 {
    let digits = [&b"0x"[..], b"0X", b"x", b"X"].iter().find_map(|prefix| text.strip_prefix(*prefix)).unwrap_or(text);
    let values = digits.iter().filter(|&&byte| byte != b'_').map_while(|&byte| char::from(byte).to_digit(16));
    values.fold(0.0, |total, digit| total * 16.0 + f64::from(digit))
}

#[inline]
pub fn apply(core: &Core, site: &CallSite, function: impl Fn(f64) -> f64) -> Result<f64> {
    core.number(site.args[0]).map(function)
}

pub fn atan2(core: &Core, site: &CallSite) -> Result<f64> {
    Ok(core.number(site.args[0])?.atan2(core.number(site.args[1])?))
}

pub fn rand(_core: &Core, builtins: &mut BuiltinState, _: &CallSite) -> Result<f64> {
    Ok(builtins.random.next())
}

pub fn srand(core: &Core, builtins: &mut BuiltinState, site: &CallSite) -> Result<f64> {
    let seed = site.args.first().map_or_else(|| Ok(clock::now()), |&seed| core.number(seed))?;
    Ok(std::mem::replace(&mut builtins.random, Random::seeded(seed as i64)).seed as f64)
}

pub fn hex(core: &Core, site: &CallSite) -> Result<f64> {
    Ok(hexadecimal(core.string(site.args[0])?.bytes()))
}

pub fn strtonum(core: &Core, site: &CallSite) -> Result<f64> {
    let value = &core.memory[site.args[0]];
    Ok(match (value.numeric(), &core.conversions.spelling) {
        (_, Some(spelling)) if value.is_text() => number::parse_non_decimal(&spelling.with_usual_point(value.bytes())),
        (Some(number), _) => number,
        (None, _) => number::parse_non_decimal(core.string(site.args[0])?.bytes()),
    })
}

fn bits_of(core: &Core, site: &CallSite, arg: Reg) -> Result<u64> {
    match core.number(arg)? {
        negative if negative < 0.0 => {
            Err(Error::runtime(format!("`{}` cannot take the negative number {negative}", site.builtin.name())))
        }
        number => Ok(number as u64),
    }
}

pub fn combine_bits(core: &Core, site: &CallSite, combine: impl Fn(u64, u64) -> u64) -> Result<f64> {
    let first = bits_of(core, site, site.args[0])?;
    site.args[1..].iter().try_fold(first, |left, &arg| Ok(combine(left, bits_of(core, site, arg)?))).map(from_bits)
}

pub fn shift_bits(core: &Core, site: &CallSite, shift: impl Fn(u64, u32) -> u64) -> Result<f64> {
    combine_bits(core, site, |bits, count| shift(bits, u32::try_from(count).unwrap_or(u32::MAX)))
}

pub fn compl(core: &Core, site: &CallSite) -> Result<f64> {
    Ok(from_bits(!bits_of(core, site, site.args[0])?))
}
