//! The main thread's side of the totals: takes in the workers' tapes, each in the [way](super::combining) of its total.

use super::combining::{Way, Ways};
use super::replay::Places;
use crate::bytecode::Reg;
use crate::error::Result;
use crate::value::{Key, Portable, ShortKey, Value};
use crate::vm::deferred::{Tape, TapePlace};
use crate::vm::{Core, array_in};

/// The cells of a total that workers add up, in the order in which the input first names them.
#[derive(Default)]
struct Arrivals {
    /// A worker, and how many new cells it has met in one chunk.
    runs: Vec<(usize, usize)>,
    keys: Vec<Portable>,
}

/// [`Self::settle`] must end it.
pub struct Merger<'w> {
    ways: &'w Ways<'w>,
    /// For each worker, those of each total.
    places: Vec<Vec<Places>>,
    arrivals: Vec<Arrivals>,
    /// The number of cells that the workers have met, together.
    pub cell_count: usize,
}

impl<'w> Merger<'w> {
    pub fn new(ways: &'w Ways<'w>, workers: usize) -> Self {
        let places = || ways.totals.iter().map(|total| Places::new(total.reg, total.depth)).collect();
        let arrivals = ways.totals.iter().map(|_| Arrivals::default()).collect();
        Self { ways, places: std::iter::repeat_with(places).take(workers).collect(), arrivals, cell_count: 0 }
    }

    fn replayed(&mut self, worker: usize) -> impl Iterator<Item = (usize, &mut Places)> {
        self.places[worker].iter_mut().enumerate().filter(|(total, _)| self.ways.totals[*total].way != Way::AddedUp)
    }

    pub fn begin_chunk(&mut self, worker: usize, tapes: &[Tape]) {
        self.replayed(worker).for_each(|(total, places)| places.begin_tape(&tapes[total]));
    }

    /// Applies each tape between two places, or with no `from`, from its start.
    pub fn replay(
        &mut self,
        core: &mut Core,
        worker: usize,
        tapes: &[Tape],
        from: &[TapePlace],
        to: &[TapePlace],
    ) -> Result<()> {
        self.replayed(worker).try_for_each(|(total, places)| {
            places.replay(core, &tapes[total], from.get(total).copied().unwrap_or_default(), to[total])
        })
    }

    /// All of the chunk has been taken in.
    pub fn end_chunk(&mut self, worker: usize, tapes: &mut [Tape]) {
        self.replayed(worker).for_each(|(total, places)| places.end_tape(&tapes[total]));
        for ((total, arrivals), tape) in self.ways.totals.iter().zip(&mut self.arrivals).zip(tapes) {
            self.cell_count += tape.new_cells;
            if total.way == Way::AddedUp && tape.new_cells > 0 {
                arrivals.runs.push((worker, tape.new_cells));
                arrivals.keys.append(&mut tape.new_keys);
            }
        }
    }

    /// Puts what the workers have added up in the variables, once they are done.
    pub fn settle(self, core: &mut Core) -> Result<()> {
        for (number, (total, Arrivals { runs, keys })) in self.ways.totals.iter().zip(self.arrivals).enumerate() {
            let mut sums: Vec<_> = (0..self.places.len())
                .map(|worker| std::mem::take(&mut self.ways.sums_of(worker)[number]).into_iter())
                .collect();
            let mut keys = &keys[..];
            for (worker, count) in runs {
                for sum in sums[worker].by_ref().take(count) {
                    add(core, total.reg, keys.split_off(..total.depth).unwrap_or_default(), sum)?;
                }
            }
        }
        Ok(())
    }
}

fn add(core: &mut Core, total: Reg, keys: &[Portable], addend: f64) -> Result<()> {
    let mut value = &mut core.memory[total];
    for (level, key) in (1..).zip(keys.iter().map(Portable::to_value)) {
        let array = array_in(value)?;
        if level == keys.len() && ShortKey::new(&key).is_some_and(|key| array.add_later(key, addend)) {
            return Ok(());
        }
        value = array.get_or_insert(&Key::new(&key, &core.conversions)?);
    }
    value.set(Value::number(value.as_number().unwrap_or(0.0) + addend));
    Ok(())
}
