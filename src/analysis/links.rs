//! Finds what each link stands for where it is used, so that `a[i][j]++` is known to change `a`.

use foldhash::HashMap;

use super::Graph;
use crate::bytecode::{Instr, Reg};

/// The operands of a `LinkTo`, and its position.
#[derive(Clone, Copy)]
pub struct Link {
    pub array: Reg,
    pub key: Reg,
    pub at: usize,
}

/// By the position of the use and the register that holds the link.
#[derive(Default)]
pub struct Links(HashMap<(usize, Reg), Link>);

impl Links {
    /// No jump leads in between a link and its use, so the order of the code is enough to pair them.
    pub fn find(graph: &Graph) -> Self {
        let (mut uses, mut held) = (HashMap::default(), HashMap::<Reg, Link>::default());
        for at in graph.code.clone() {
            let registers = if held.is_empty() { Vec::new() } else { graph.registers(at) };
            for &(reg, _) in registers.iter().filter(|(_, role)| role.follows_links()) {
                match held.get(&reg) {
                    Some(&link) if graph.leads_straight(link.at, at) => uses.insert((at, reg), link),
                    _ => held.remove(&reg),
                };
            }
            for (reg, _) in registers.iter().filter(|(_, role)| role.assigns()) {
                held.remove(reg);
            }
            if let Instr::LinkTo { dst, array, key } | Instr::LinkToSymbol { dst, array, key } = *graph.instr(at) {
                held.insert(dst, Link { array, key, at });
            }
        }
        Self(uses)
    }

    /// The link that `reg` holds at `at`, the link that its array is in turn, and so on.
    pub fn chain(&self, at: usize, reg: Reg) -> impl Iterator<Item = Link> {
        std::iter::successors(self.0.get(&(at, reg)).copied(), |link| self.0.get(&(link.at, link.array)).copied())
    }
}
