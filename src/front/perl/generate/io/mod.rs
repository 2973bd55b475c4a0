//! Handles, printing, and the loop of `-n` and `-p`.

mod calls;
mod handles;
mod input_loop;
mod pragmas;
mod print;
mod variables;

pub use self::pragmas::IoPragmas;
use super::{Fact, Generator};

#[derive(Default)]
pub struct State {
    /// The body of the VM's own loop is being compiled.
    is_in_rules: bool,
}

impl Generator<'_> {
    /// Whether `-n` or `-p` is the VM's own loop, and not one around `<>`.
    fn has_rules(&self) -> bool {
        self.options.perl.loops && !self.facts.has(Fact::LoopIsGeneral)
    }

    fn is_in_begin(&self) -> bool {
        self.frame
            .function
            .is_some_and(|function| self.facts.phase_blocks(false).iter().any(|block| block.1 == function))
    }

    /// Notes something that the VM's own loop can bear only before it starts.
    fn only_before_rules(&mut self) {
        if !self.is_in_begin() {
            self.facts.learn(Fact::LoopIsGeneral);
        }
    }
}
