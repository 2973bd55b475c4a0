//! Lets a run compile its hot parts.

use super::Runner;

/// When a run turns bytecode into machine code. Results never depend on this.
///
/// The interpreter runs instead without the feature `jit`, on a processor other than x86-64 or AArch64, and where the
/// system refuses executable memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum MachineCode {
    /// Only the interpreter runs.
    #[default]
    Never,
    /// For loops and functions that have run for about a millisecond.
    WhenHot,
    /// After a few instructions, and again whenever they meet something new. This is slow, and meant for tests.
    Soon,
    /// For everything, before it first runs. This too is meant for tests.
    AtOnce,
}

impl MachineCode {
    /// For `--explain`.
    pub(in crate::api) fn availability(self) -> String {
        #[cfg(feature = "jit")]
        let checked = crate::jit::check_available();
        #[cfg(not(feature = "jit"))]
        let checked = Err("this build lacks the feature `jit`");
        let checked = if self == Self::Never { Err("it is turned off") } else { checked };
        checked.map_or_else(|cause| format!("not available, because {cause}"), |()| "available for hot code".to_owned())
    }
}

/// # Machine code
///
/// ```
/// let program = dunlin::Program::new("BEGIN { for (i = 0; i < 1e6; i++) sum += i % 8; print sum }")?;
/// assert_eq!(program.runner().machine_code(dunlin::MachineCode::WhenHot).run()?.text(), "3500000\n");
/// # Ok::<(), dunlin::Error>(())
/// ```
impl Runner<'_> {
    /// Allows machine code, which needs executable memory and up to 256 KB more of the thread's stack.
    #[cfg_attr(not(feature = "jit"), allow(unused_mut, unused_variables))]
    pub fn machine_code(mut self, when: MachineCode) -> Self {
        #[cfg(feature = "jit")]
        {
            self.settings.tier = match when {
                MachineCode::Never => None,
                MachineCode::WhenHot => Some(crate::jit::WHEN_HOT),
                MachineCode::Soon => Some(crate::jit::SOON),
                MachineCode::AtOnce => Some(crate::jit::AT_ONCE),
            };
        }
        self
    }
}
