//! What a run may reach, and how much it may use.

use std::ffi::OsString;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use super::Runner;
use crate::text::Locale;

/// Stops runs from another thread. They fail with [`ErrorKind::Cancelled`](crate::ErrorKind) at their next step, which
/// is not while they wait for input or for a command.
///
/// ```
/// let (program, canceller) = (dunlin::Program::new("BEGIN { while (1) n++ }")?, dunlin::Canceller::new());
/// let error = std::thread::scope(|scope| {
///     scope.spawn(|| canceller.cancel());
///     program.runner().cancel_with(&canceller).run().unwrap_err()
/// });
/// assert_eq!(error.kind(), dunlin::ErrorKind::Cancelled);
/// # Ok::<(), dunlin::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Canceller(Arc<AtomicBool>);

impl Canceller {
    /// A canceller that has not been used.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops every run that was given this canceller or a clone of it, now and later.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// # Permissions
///
/// A script that asks for what it was not given fails with [`ErrorKind::Denied`](crate::ErrorKind).
///
/// ```
/// let program = dunlin::Program::new(r#"BEGIN { "echo $BIRD" | getline; print; print "x" > "/dev/null" }"#)?;
/// let runner = || program.runner().environment([("BIRD", "tern")]).allow_commands(true);
/// assert_eq!(runner().run().unwrap_err().kind(), dunlin::ErrorKind::Denied);
/// assert_eq!(runner().allow_files(true).run()?.text(), "tern\n");
/// # Ok::<(), dunlin::Error>(())
/// ```
impl Runner<'_> {
    /// Lets the script run commands, which can do all that this process can, and share its output streams.
    pub fn allow_commands(mut self, allows: bool) -> Self {
        self.settings.allows_commands = allows;
        self
    }

    /// Lets the script read, write and list any file.
    pub fn allow_files(mut self, allows: bool) -> Self {
        self.settings.allows_files = allows;
        self
    }

    /// Adds to `ENVIRON` and to the environment of commands. Pass [`std::env::vars_os`] for that of this process.
    pub fn environment(
        mut self,
        variables: impl IntoIterator<Item = (impl Into<OsString>, impl Into<OsString>)>,
    ) -> Self {
        self.settings.environment.extend(variables.into_iter().map(|(name, value)| (name.into(), value.into())));
        self
    }

    /// Takes `printf`'s groups of digits and `strftime`'s names from a locale of the system, such as `de_DE.UTF-8`,
    /// or with `""` from the one that the environment of this process chooses. It is read when the script first needs
    /// it, and one that is not installed acts as `C`. Without this call no locale is ever read.
    ///
    /// ```
    /// let program = dunlin::Program::new(r#"BEGIN { printf "%'d %s", 1234, strftime("%b", 0, 1) }"#)?;
    /// assert_eq!(program.runner().locale("C").run()?.text(), "1234 Jan");
    /// # Ok::<(), dunlin::Error>(())
    /// ```
    pub fn locale(mut self, name: impl Into<Vec<u8>>) -> Self {
        self.settings.locale = Locale::named(name.into());
        self
    }
}

/// # Limits
///
/// A script that goes past one fails with [`ErrorKind::Limit`](crate::ErrorKind). A run with none pays nothing.
///
/// ```
/// use dunlin::{ErrorKind, Program};
///
/// let program = Program::new("function f(n) { rows[n] = n; f(n + 1) } BEGIN { f(1) }")?;
/// let runner = || program.runner();
/// for limited in [runner().max_steps(1000), runner().max_depth(100), runner().max_memory(1 << 20)] {
///     assert_eq!(limited.run().unwrap_err().kind(), ErrorKind::Limit);
/// }
/// # Ok::<(), dunlin::Error>(())
/// ```
impl Runner<'_> {
    /// Stops the run after so many steps. Each file, record, round of a loop and call is one, and so are a hundred
    /// choices of a regex that has to backtrack. A [`Feeder`](crate::Feeder) gets this many for each call.
    ///
    /// The count is the same in every run, but one step can work on all of a long string. For a script that is not
    /// trusted, also limit the memory, and keep a deadline with [`cancel_with`](Self::cancel_with).
    pub fn max_steps(mut self, steps: u64) -> Self {
        self.settings.limits.steps = Some(steps);
        self
    }

    /// Stops the run if more calls than this are in progress.
    pub fn max_depth(mut self, calls: usize) -> Self {
        self.settings.limits.depth = Some(calls);
        self
    }

    /// Stops the run once its variables, records and kept output hold about so many bytes. Its regexes may hold as much
    /// again, or 16 MB if that is more. The run can overshoot by a small factor before it is stopped.
    pub fn max_memory(mut self, bytes: usize) -> Self {
        self.settings.limits.memory = Some(bytes);
        self
    }

    /// Lets another thread stop the run. Unlike the other limits, this leaves it free to skip lines and to use threads.
    pub fn cancel_with(mut self, canceller: &Canceller) -> Self {
        self.settings.limits.canceller = Some(canceller.0.clone());
        self
    }
}
