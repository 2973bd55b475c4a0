//! A compiled script.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::form::Forms;
use super::{Builder, MachineCode, Runner};
use crate::analysis::USUAL_EFFORT;
use crate::bytecode::Bytecode;
use crate::error::{Error, Result};
use crate::front::{Compiled, Inlining, Tree};
use crate::limits::MAX_WARNINGS;
use crate::options::{CompileOptions, Mode};
use crate::passes::{self, Plan};
use crate::source::Sources;
use crate::vm::HostFunction;

/// A compiled script, which can be run any number of times, and from many threads at once.
///
/// ```
/// let program = dunlin::Program::new("print toupper($1)")?;
/// std::thread::scope(|scope| {
///     for (bird, loud) in [("tern", "TERN\n"), ("gull", "GULL\n")] {
///         let program = &program;
///         scope.spawn(move || assert_eq!(program.runner().input(bird.as_bytes()).run().unwrap().text(), loud));
///     }
/// });
/// # Ok::<(), dunlin::Error>(())
/// ```
pub struct Program {
    pub(super) sources: Arc<Sources>,
    pub(super) options: Arc<CompileOptions>,
    pub(super) host_functions: Arc<[HostFunction]>,
    pub(super) tree: Tree,
    pub(super) plain: Arc<Bytecode>,
    warnings: Vec<Error>,
    pub(super) forms: Forms,
    /// The plan for threads is made when a run first needs it.
    plan: OnceLock<Option<Plan>>,
    thorough_plan: OnceLock<Plan>,
}

impl Program {
    /// Compiles a dunlin script.
    ///
    /// ```
    /// let error = dunlin::Program::new("{ print $1 +* 2 }").unwrap_err();
    /// assert_eq!(error.location().map(|place| place.column), Some(13));
    /// ```
    pub fn new(script: impl AsRef<[u8]>) -> Result<Self> {
        Self::builder(Mode::Dunlin).script(script).compile()
    }

    /// Starts a program in any mode, with options or functions of the host.
    ///
    /// ```
    /// use dunlin::{Mode, Program};
    ///
    /// let program = Program::builder(Mode::Sed).script("s/cold/warm/").compile()?;
    /// assert_eq!(program.runner().input(&b"a cold day\n"[..]).run()?.text(), "a warm day\n");
    /// # Ok::<(), dunlin::Error>(())
    /// ```
    pub fn builder(mode: Mode) -> Builder {
        Builder::new(mode)
    }

    pub(super) fn compile(
        mut sources: Sources,
        libraries: &[(Vec<u8>, usize)],
        mut options: CompileOptions,
        host_functions: Vec<HostFunction>,
    ) -> Result<Self> {
        let tree = Tree::parse(&mut sources, libraries, &mut options).map_err(|error| error.locate(&sources))?;
        let Compiled { bytecode, mut latent_errors, unassigned_reads } =
            tree.generate(&sources, &options, Inlining::Allowed).map_err(|error| error.locate(&sources))?;
        let plain = Arc::new(passes::plain(bytecode)?);
        latent_errors.extend(tree.lint(&sources, &options, &unassigned_reads));
        let warnings = latent_errors.into_iter().take(MAX_WARNINGS).map(|error| error.locate(&sources)).collect();
        let (sources, options, host_functions) = (Arc::new(sources), Arc::new(options), host_functions.into());
        let (forms, plan, thorough_plan) = Default::default();
        Ok(Self { sources, options, host_functions, tree, plain, warnings, forms, plan, thorough_plan })
    }

    /// Starts to set up a run. Unless it is given more, the script has no input, files, commands or environment.
    ///
    /// ```
    /// let program = dunlin::Program::new(r#"BEGIN { system("date") }"#)?;
    /// assert_eq!(program.runner().run().unwrap_err().kind(), dunlin::ErrorKind::Denied);
    /// # Ok::<(), dunlin::Error>(())
    /// ```
    pub fn runner(&self) -> Runner<'_> {
        Runner::new(self)
    }

    /// Mistakes that, as in gawk, stop a run only if it reaches them, such as a call of a function that does not exist.
    ///
    /// ```
    /// let program = dunlin::Program::new("END { print lenght($0) }")?;
    /// assert_eq!(program.warnings()[0].help(), Some("did you mean `length`?"));
    /// # Ok::<(), dunlin::Error>(())
    /// ```
    pub fn warnings(&self) -> &[Error] {
        &self.warnings
    }

    /// The bytecode, and whether the program can use several threads or why not. The wording may change.
    ///
    /// ```
    /// let program = dunlin::Program::new("{ print $1 - previous; previous = $1 }")?;
    /// assert!(program.explain().contains("`previous`"));
    /// # Ok::<(), dunlin::Error>(())
    /// ```
    pub fn explain(&self) -> String {
        self.explain_with(MachineCode::WhenHot)
    }

    /// The same, for runs that have this setting.
    pub fn explain_with(&self, machine_code: MachineCode) -> String {
        let verdict = match self.plan() {
            _ if self.plain.entries.records.is_none() => "the program reads no records".to_owned(),
            None => "class 3, sequential, because the program is too large to analyse quickly".to_owned(),
            Some(Plan::Parallel(division, _)) => division.describe(),
            Some(Plan::Sequential((cause, span))) => {
                let place = self.sources.locate(*span).filter(|_| *span != Default::default());
                let place = place.map(|at| format!(" ({}:{}:{})", at.file, at.line, at.column)).unwrap_or_default();
                format!("class 3, sequential, because of {cause}{place}")
            }
        };
        format!("{}machine code: {}\nthreads: {verdict}\n", self.plain.disassemble(), machine_code.availability())
    }

    /// Whether editing in place would empty the files by mistake.
    pub(super) fn edits_silently(&self, takes_standard_output: bool) -> bool {
        let is_mistyped = self.warnings.iter().any(|warning| warning.message().ends_with("not an edit"));
        // `tr[a][b]` is a pattern, so its code has a `print` that nobody meant.
        let says_print = || self.sources.files.iter().any(|file| memchr::memmem::find(&file.text, b"print").is_some());
        is_mistyped && !self.options.auto_print && !says_print()
            || crate::analysis::edits_silently(&self.plain, takes_standard_output, is_mistyped)
    }

    /// The bytecode before any pass. It is made anew, which spares most runs a copy.
    pub(crate) fn front_end_code(&self) -> Result<Bytecode> {
        Ok(self.tree.generate(&self.sources, &self.options, Inlining::Allowed)?.bytecode)
    }

    fn plan_with(&self, effort: usize) -> Result<Option<Plan>> {
        passes::plan(&|| self.front_end_code(), effort)
    }

    /// `None` if finding it would take longer than threads are likely to save.
    pub(super) fn plan(&self) -> Option<&Plan> {
        self.plan.get_or_init(|| self.plan_with(USUAL_EFFORT).ok()?).as_ref()
    }

    /// The plan at any cost, for totals, which cannot do without it.
    pub(super) fn thorough_plan(&self) -> Result<&Plan> {
        if let Some(plan) = self.plan().or(self.thorough_plan.get()) {
            return Ok(plan);
        }
        let plan = self.plan_with(usize::MAX)?.expect("no analysis takes that much effort");
        Ok(self.thorough_plan.get_or_init(|| plan))
    }

    pub(super) fn globals(&self) -> impl Iterator<Item = &str> {
        self.plain.globals.keys().map(String::as_str)
    }

    /// The text after `__DATA__`.
    pub(super) fn data(&self) -> Option<&[u8]> {
        self.tree.data()
    }

    pub(super) fn includes_in_place(&self) -> bool {
        self.tree.includes_in_place()
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scripts: Vec<_> = self.sources.files.iter().map(|source| &source.name).collect();
        f.debug_struct("Program").field("mode", &self.options.mode).field("scripts", &scripts).finish_non_exhaustive()
    }
}
