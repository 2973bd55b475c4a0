//! The quick way to answer an `Expect`. A record tends to test one key against several claims, so what is known of a
//! key lies in one row, which is looked up once.

use crate::value::{ShortKey, Table, Value};

/// A copy of some of a worker's [`Knowledge`](super::Knowledge). It may lag behind, since claims only go further.
#[derive(Default)]
pub struct Recall {
    claim_count: usize,
    /// The position of a key is its row.
    keys: Table,
    /// For each key and claim, the bound or any other number, or NaN if nothing is known.
    rows: Vec<f64>,
    /// The value that was last used as a key, and where its row starts.
    latest: Option<(Value, usize)>,
}

impl Recall {
    pub fn new(claim_count: usize) -> Self {
        Self { claim_count, ..Self::default() }
    }

    #[inline(always)]
    pub fn known(&mut self, claim: usize, key: &Value) -> Option<f64> {
        let start = match &self.latest {
            Some((latest, start)) if latest.is_identical(key) => *start,
            _ => {
                let row = Some(self.keys.position_of(ShortKey::new(key)?)).filter(|&row| row < self.keys.len())?;
                self.latest.insert((key.clone(), row * self.claim_count)).1
            }
        };
        self.rows.get(start + claim).copied().filter(|known| !known.is_nan())
    }

    pub fn note(&mut self, claim: usize, key: ShortKey, known: f64) {
        let row = self.keys.position_or_insert(&key.into());
        self.rows.resize(self.keys.len() * self.claim_count, f64::NAN);
        self.rows[row * self.claim_count + claim] = known;
    }
}
