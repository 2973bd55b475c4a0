//! Where `break`, `continue`, `next` and `nextfile` go, and where they are allowed.

use crate::bytecode::{Instr, Procedure, Target};

/// The instruction that leaves, or why there is no such way out.
pub type Way = std::result::Result<Instr, &'static str>;

/// The ways out of one procedure's statements.
pub struct Exits {
    pub procedure: Procedure,
    /// The end of the rules.
    pub next_record: Target,
    /// Where `break` and `continue` go, innermost last. A `switch` has no `continue`.
    pub enclosing: Vec<(Target, Option<Target>)>,
    /// How many loops of the VM are open, which a plain jump would leave so.
    pub open_loops: usize,
}

impl Exits {
    pub fn new(next_record: Target) -> Self {
        Self { procedure: Procedure::Begin, next_record, enclosing: Vec::new(), open_loops: 0 }
    }

    pub fn break_loop(&self) -> Way {
        self.enclosing.last().map(|&(to, _)| Instr::Jump { to }).ok_or("`break` is outside any loop or switch")
    }

    pub fn continue_loop(&self) -> Way {
        let again = self.enclosing.iter().rev().find_map(|&(_, again)| again);
        again.map(|to| Instr::Jump { to }).ok_or("`continue` is outside any loop")
    }

    pub fn next(&self) -> Way {
        match self.procedure {
            Procedure::Rules if self.open_loops == 0 => Ok(Instr::Jump { to: self.next_record }),
            Procedure::Rules | Procedure::Function(_) => Ok(Instr::Next),
            _ => Err("`next` cannot be used in BEGIN, BEGINFILE, ENDFILE or END"),
        }
    }

    pub fn next_file(&self) -> Way {
        let has_no_file = matches!(self.procedure, Procedure::Begin | Procedure::EndFile | Procedure::End);
        if has_no_file { Err("`nextfile` cannot be used in BEGIN, ENDFILE or END") } else { Ok(Instr::NextFile) }
    }
}
