//! Works out what each procedure does with each global, and above all whether it can see it from an earlier record.
//!
//! Each path keeps the set of variables that are certainly assigned. A use of any other variable is *exposed*. A call
//! stands for the summary of its function.

mod flow;
mod summary;

use foldhash::HashMap;
pub use summary::{Reuse, Summary, Usage, Use, Variable};

use self::flow::Flow;
use super::{Effort, Graph, Updates};
use crate::bytecode::{Bytecode, Instr, Procedure};

/// The summaries of some procedures, and of all the functions that they reach.
pub struct Summaries<'g> {
    graphs: &'g [Graph<'g>],
    effort: &'g Effort,
    /// For each function, its place among the graphs.
    functions: HashMap<usize, usize>,
    /// For each graph that was reached.
    found: HashMap<usize, (Updates, Summary)>,
}

impl<'g> Summaries<'g> {
    /// Gives `None` if the effort runs out.
    pub fn find(graphs: &'g [Graph<'g>], is_wanted: impl Fn(Procedure) -> bool, effort: &'g Effort) -> Option<Self> {
        let function = |(place, graph): (usize, &Graph)| match graph.procedure {
            Procedure::Function(index) => Some((index, place)),
            _ => None,
        };
        let functions = graphs.iter().enumerate().filter_map(function).collect();
        let mut summaries = Self { graphs, effort, functions, found: HashMap::default() };
        let order = summaries.callees_first((0..graphs.len()).filter(|&place| is_wanted(graphs[place].procedure)));
        for &place in &order {
            summaries.found.insert(place, (Updates::find(&graphs[place], effort)?, Summary::default()));
        }
        // What is exposed depends on what the callees assign, so that is settled first.
        summaries.settle(&order, |found| Summary { assigned: found.assigned, ..Summary::default() })?;
        summaries.settle(&order, |found| found)?;
        Some(summaries)
    }

    /// Each procedure that was reached, in the order of the code.
    pub fn iter(&self) -> impl Iterator<Item = (Procedure, &Updates, &Summary)> {
        let found = self.graphs.iter().enumerate().filter_map(|(place, graph)| Some((graph, self.found.get(&place)?)));
        found.map(|(graph, (updates, summary))| (graph.procedure, updates, summary))
    }

    fn of_function(&self, index: usize) -> &Summary {
        &self.found[&self.functions[&index]].1
    }

    /// The graphs that the roots reach. Outside recursion, each comes after its callees.
    fn callees_first(&self, roots: impl Iterator<Item = usize>) -> Vec<usize> {
        // Each with whether its callees have been dealt with.
        let mut pending: Vec<_> = roots.map(|place| (place, false)).collect();
        let (mut order, mut is_met) = (Vec::new(), vec![false; self.graphs.len()]);
        while let Some((place, is_ready)) = pending.pop() {
            let graph = &self.graphs[place];
            if is_ready {
                order.push(place);
            } else if !std::mem::replace(&mut is_met[place], true) {
                pending.push((place, true));
                let callees = graph.code.clone().filter_map(|at| callee(graph.program, graph.instr(at)));
                pending.extend(callees.map(|index| (self.functions[&index], false)));
            }
        }
        order
    }

    /// Summarises the procedures, which may call each other, until the part that is kept stops growing.
    fn settle(&mut self, order: &[usize], keep: impl Fn(Summary) -> Summary) -> Option<()> {
        let mut is_settled = false;
        while !is_settled {
            is_settled = true;
            for place in order {
                let (updates, so_far) = &self.found[place];
                let summary = keep(Flow::summarise(self, &self.graphs[*place], updates, so_far.clone())?);
                is_settled &= summary == *so_far;
                self.found.get_mut(place)?.1 = summary;
            }
        }
        Some(())
    }
}

fn callee(program: &Bytecode, instr: &Instr) -> Option<usize> {
    if let Instr::Call { site, .. } = *instr { Some(program.function_calls[site].function) } else { None }
}
