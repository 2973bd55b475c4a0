//! Mathematics, chance and bits.

use super::clock;
use crate::bytecode::{Builtin, Reg};
use crate::error::{Error, Result};
use crate::text::number;
use crate::vm::Vm;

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

impl Vm<'_> {
    #[inline]
    pub(super) fn calculate(&mut self, builtin: Builtin, args: &[Reg]) -> Result<f64> {
        let first = || self.number(args[0]);
        Ok(match builtin {
            Builtin::Int => first()?.trunc(),
            Builtin::Sqrt => first()?.sqrt(),
            Builtin::Exp => first()?.exp(),
            Builtin::Log => first()?.ln(),
            Builtin::Sin => first()?.sin(),
            Builtin::Cos => first()?.cos(),
            Builtin::Atan2 => first()?.atan2(self.number(args[1])?),
            Builtin::Rand => self.builtins.random.next(),
            Builtin::Srand => {
                let seed = if args.is_empty() { clock::now() } else { first()? };
                std::mem::replace(&mut self.builtins.random, Random::seeded(seed as i64)).seed as f64
            }
            Builtin::Hex => hexadecimal(self.string(args[0])?.bytes()),
            _ => match (self.memory[args[0]].numeric(), &self.conversions.spelling) {
                (_, Some(spelling)) if self.memory[args[0]].is_text() => {
                    number::parse_non_decimal(&spelling.with_usual_point(self.memory[args[0]].bytes()))
                }
                (Some(number), _) => number,
                (None, _) => number::parse_non_decimal(self.string(args[0])?.bytes()),
            },
        })
    }

    pub(super) fn combine_bits(&self, builtin: Builtin, args: &[Reg]) -> Result<f64> {
        let bits_of = |&arg: &Reg| match self.number(arg)? {
            negative if negative < 0.0 => {
                Err(Error::runtime(format!("`{}` cannot take the negative number {negative}", builtin.name())))
            }
            number => Ok(number as u64),
        };
        let shift = |count| u32::try_from(count).unwrap_or(u32::MAX);
        let first = bits_of(&args[0])?;
        let combined = args[1..].iter().map(bits_of).try_fold(first, |left, right| {
            right.map(|right| match builtin {
                Builtin::And => left & right,
                Builtin::Or => left | right,
                Builtin::Xor => left ^ right,
                Builtin::Lshift => left.wrapping_shl(shift(right)),
                _ => left.wrapping_shr(shift(right)),
            })
        })?;
        Ok(from_bits(if builtin == Builtin::Compl { !combined } else { combined }))
    }
}
