//! `rand` and `srand`, which give the numbers of POSIX's `drand48`.

use std::hash::{BuildHasher, RandomState};

use super::number::spelled_whole_part;
use super::string;
use crate::value::Value;

#[derive(Default)]
pub struct Random {
    /// `None` until it is seeded.
    state: Option<u64>,
}

impl Random {
    /// Starts again from the size of `seed`, or from one that differs each time. Gives what `srand` does.
    pub fn seed(&mut self, seed: Option<&Value>) -> Value {
        let seed = match seed.filter(|seed| !seed.is_unset()).map(string) {
            Some(text) => spelled_whole_part(text.bytes()).map_or(u64::MAX, |whole| whole.unsigned_abs() as u64),
            None => RandomState::new().hash_one(()) >> 32,
        };
        self.state = Some(u64::from(seed as u32) << 16 | 0x330E);
        if seed == 0 { Value::string(b"0 but true") } else { Value::unsigned(seed) }
    }

    /// From 0 up to 1, which it never is.
    pub fn fraction(&mut self) -> f64 {
        if self.state.is_none() {
            self.seed(None);
        }
        let state = self.state.get_or_insert_default();
        *state = state.wrapping_mul(0x5_DEEC_E66D).wrapping_add(0xB) & ((1 << 48) - 1);
        *state as f64 / (1u64 << 48) as f64
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::{shown, value};
    use super::*;

    #[test]
    fn only_the_low_bits_of_a_seed_count() {
        for seed in ["5", "-5.9", "8589934597"] {
            let mut random = Random::default();
            random.seed(Some(&value(seed)));
            assert_eq!(shown(&Value::number(random.fraction())), "0.524839579434232");
        }
    }
}
