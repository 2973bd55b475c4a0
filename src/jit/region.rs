//! The instructions that are compiled together: those of one procedure that have run, and follow from an entry.

use foldhash::{HashMap, HashSet};

use crate::bytecode::{Bytecode, Effects, Instr};

/// Compiling takes more than linear time, so the rest of a longer region is left to the interpreter.
const MOST_INSTRUCTIONS: usize = 4000;

pub struct Region {
    /// Each instruction comes after those that lead to it, apart from the ends of loops.
    pub order: Vec<usize>,
    rank: HashMap<usize, usize>,
    /// The instructions of each loop, by its first.
    pub loops: HashMap<usize, Vec<usize>>,
}

/// Whether the instruction is always the interpreter's, since it ends the run or leaves calls of any depth.
pub fn is_interpreted(instr: &Instr) -> bool {
    instr.own_effects().contains(Effects::DIVERTS) && !matches!(instr, Instr::Jump { .. } | Instr::Return { .. })
}

impl Region {
    pub fn new(program: &Bytecode, entry: usize, has_run: impl Fn(usize) -> bool) -> Self {
        let is_wanted = |&at: &usize| has_run(at) && !is_interpreted(&program.code()[at]);
        let (mut order, mut reached) = (Vec::new(), HashSet::default());
        let mut path = vec![(entry, vec![entry])];
        while let Some((at, pending)) = path.last_mut() {
            match pending.pop().filter(|_| reached.len() < MOST_INSTRUCTIONS) {
                Some(next) if is_wanted(&next) && reached.insert(next) => {
                    path.push((next, program.successors(next).collect()));
                }
                Some(_) => {}
                None => {
                    order.push(*at);
                    path.pop();
                }
            }
        }
        // The last is not an instruction, but the way in.
        order.pop();
        order.reverse();
        let rank = order.iter().enumerate().map(|(rank, &at)| (at, rank)).collect();
        let mut region = Self { order, rank, loops: HashMap::default() };
        region.find_loops(program);
        region
    }

    pub fn contains(&self, at: usize) -> bool {
        self.rank.contains_key(&at)
    }

    fn find_loops(&mut self, program: &Bytecode) {
        let mut sources = HashMap::<usize, Vec<usize>>::default();
        for &at in &self.order {
            program.successors(at).for_each(|next| sources.entry(next).or_default().push(at));
        }
        for (rank, &start) in self.order.iter().enumerate() {
            let later_sources = |at| sources.get(&at).into_iter().flatten().filter(|from| self.rank[*from] >= rank);
            let mut pending: Vec<usize> = later_sources(start).copied().collect();
            if pending.is_empty() {
                continue;
            }
            let mut body = HashSet::from_iter([start]);
            while let Some(at) = pending.pop() {
                if body.insert(at) {
                    pending.extend(later_sources(at));
                }
            }
            self.loops.insert(start, body.into_iter().collect());
        }
    }
}
