//! The choices that go into compiling a program.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use super::perl_flags::ONLY_IN_UTF8;
use super::{Function, PerlFlags, Program};
use crate::error::Result;
use crate::front;
use crate::options::{Charset, CompileOptions, Format, Mode, Standard};
use crate::source::Sources;
use crate::vm::HostFunction;

/// Gathers the scripts, options and functions of a [`Program`]. An option that its mode lacks has no effect.
///
/// ```
/// use dunlin::{Mode, Program};
///
/// let program = Program::builder(Mode::Dunlin)
///     .named_script("prices.dl", r#"$"price" = gross($"price")"#)
///     .function("gross", |net: f64| net * 1.25)
///     .header(true)
///     .compile()?;
/// assert_eq!(program.runner().input(&b"item price\ntea 4\n"[..]).run()?.text(), "tea 5\n");
/// # Ok::<(), dunlin::Error>(())
/// ```
#[must_use]
pub struct Builder {
    sources: Sources,
    libraries: Vec<(Vec<u8>, usize)>,
    extensions: Vec<Vec<u8>>,
    options: CompileOptions,
    host_functions: Vec<HostFunction>,
    perl_flags: PerlFlags,
}

impl Builder {
    pub(super) fn new(mode: Mode) -> Self {
        let options = CompileOptions { mode, auto_print: mode == Mode::Sed, ..CompileOptions::default() };
        let (sources, libraries, extensions, host_functions, perl_flags) = Default::default();
        Self { sources, libraries, extensions, options, host_functions, perl_flags }
    }

    /// Adds text to the program.
    pub fn script(self, text: impl AsRef<[u8]>) -> Self {
        self.named_script("script", text)
    }

    /// Adds text to the program, with the name that errors give it.
    pub fn named_script(mut self, name: impl Into<String>, text: impl AsRef<[u8]>) -> Self {
        self.sources.add(name, text.as_ref());
        self
    }

    /// Adds a library from the [`include_path`](Self::include_path), as `@include` would.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// std::fs::write(folder.path().join("twice.awk"), "function twice(n) { return 2 * n }")?;
    /// let builder = dunlin::Program::builder(dunlin::Mode::Awk).include_path([folder.path()]).library("twice");
    /// assert_eq!(builder.script("BEGIN { print twice(4) }").compile()?.runner().run()?.text(), "8\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn library(mut self, name: impl AsRef<[u8]>) -> Self {
        self.libraries.push((name.as_ref().to_vec(), self.sources.files.len()));
        self
    }

    /// Loads one of the extensions that come with gawk, as `@load` would.
    ///
    /// ```
    /// let builder = dunlin::Program::builder(dunlin::Mode::Awk).extension("ordchr");
    /// assert_eq!(builder.script("BEGIN { print chr(65) }").compile()?.runner().run()?.text(), "A\n");
    /// # Ok::<(), dunlin::Error>(())
    /// ```
    pub fn extension(mut self, name: impl AsRef<[u8]>) -> Self {
        self.extensions.push(name.as_ref().to_vec());
        self
    }

    /// Lets `@include` read any file, and look in these folders for one that it names without a `/`.
    pub fn include_path(mut self, folders: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        self.options.include_path = Some(folders.into_iter().map(Into::into).collect());
        self
    }

    /// Lets the script call a closure. It replaces a built-in function of that name, and yields to the script's own.
    ///
    /// The closure takes up to six [`FromData`](crate::FromData) arguments, and gives anything that becomes
    /// [`Data`](crate::Data), or a `Result` of that. An `Err` stops the run with [`ErrorKind::Host`](crate::ErrorKind).
    /// Before those arguments it may take `&mut S`, which is the run's [`state`](crate::Runner::state) of that type.
    ///
    /// ```
    /// use dunlin::{ErrorKind, Mode, Program};
    ///
    /// let program = Program::builder(Mode::Awk)
    ///     .script("{ print port($1) }")
    ///     .function("port", |text: String| text.parse::<u16>())
    ///     .compile()?;
    /// assert_eq!(program.runner().input(&b"080\n"[..]).run()?.text(), "80\n");
    /// assert_eq!(program.runner().input(&b"http\n"[..]).run().unwrap_err().kind(), ErrorKind::Host);
    /// # Ok::<(), dunlin::Error>(())
    /// ```
    pub fn function<Args, F: Function<Args>>(mut self, name: impl Into<String>, function: F) -> Self {
        self.options.host_functions.insert(0, (name.into(), F::ARITY));
        self.host_functions.insert(0, Arc::new(move |states, args| function.call(states, args)));
        self
    }

    /// Sets the flags of [`Mode::Perl`], in the place of any earlier ones. [`PerlFlags`] has an example.
    pub fn perl_flags(mut self, flags: PerlFlags) -> Self {
        self.perl_flags = flags;
        self
    }

    fn settle_perl_flags(&mut self) -> Result<()> {
        let (flags, options) = (&mut self.perl_flags, &mut self.options);
        if self.sources.files.is_empty() {
            self.sources.add("-e", flags.code().unwrap_or_default());
        }
        flags.add_first_line(&self.sources.files[0].text)?;
        options.auto_print |= flags.prints;
        options.expects_in_place |= flags.backup_suffix().is_some();
        options.perl = std::mem::take(&mut flags.options);
        options.perl.loops |= options.auto_print;
        if options.perl.unicode & ONLY_IN_UTF8 != 0 && options.charset != Charset::Utf8 {
            options.perl.unicode = 0;
        }
        Ok(())
    }

    /// Compiles the program.
    pub fn compile(mut self) -> Result<Program> {
        if self.options.mode == Mode::Perl {
            self.settle_perl_flags()?;
        }
        self.options.posixly_correct |= self.options.standard == Standard::Posix;
        for name in &self.extensions {
            front::load_extension(name, &mut self.options)?;
        }
        Program::compile(self.sources, &self.libraries, self.options, self.host_functions)
    }
}

/// # Options
///
/// ```
/// use dunlin::{Charset, ErrorKind, Mode, Program, Standard};
///
/// let awk = || Program::builder(Mode::Awk).script("{ print length($1), $2 + step }");
/// let program = awk().charset(Charset::Bytes).non_decimal_data(true).nul_records(true).compile()?;
/// assert_eq!(program.runner().input("é 0x10".as_bytes()).run()?.text(), "2 16\0");
///
/// assert_eq!(awk().strict(true).compile().unwrap_err().kind(), ErrorKind::Syntax);
/// assert!(awk().standard(Standard::Posix).strict(true).declare("step").compile().is_ok());
/// # Ok::<(), dunlin::Error>(())
/// ```
impl Builder {
    /// Chooses which extensions the script may use. The default is GNU's.
    pub fn standard(mut self, standard: Standard) -> Self {
        self.options.standard = standard;
        self
    }

    /// Chooses what a character is. The default is UTF-8.
    pub fn charset(mut self, charset: Charset) -> Self {
        self.options.charset = charset;
        self
    }

    /// Writes each record after the rules, as `-p` does. It is on for sed, where turning it off is `-n`.
    pub fn auto_print(mut self, prints: bool) -> Self {
        self.options.auto_print = prints;
        self
    }

    /// Takes the first record of each file as the names of its columns, as `-H` does.
    pub fn header(mut self, has_header: bool) -> Self {
        self.options.header = has_header;
        self
    }

    /// Makes the runs read this format. JSON, logfmt and sequences, whose records carry the names that `$"name"` reads,
    /// can be chosen only here.
    ///
    /// ```
    /// use dunlin::{Format, Mode, Program};
    ///
    /// let builder = Program::builder(Mode::Dunlin).script(r#"$"seen.count" > 1"#);
    /// let program = builder.input_format(Format::JsonLines).output_format(Format::Csv).compile()?;
    /// let input = r#"{"bird": "tern", "seen": {"count": 3}}"#.as_bytes();
    /// assert_eq!(program.runner().input(input).run()?.text(), "bird,seen.count\ntern,3\n");
    /// # Ok::<(), dunlin::Error>(())
    /// ```
    pub fn input_format(mut self, format: Format) -> Self {
        self.options.input_format = Some(format);
        self
    }

    /// Makes the runs write this format, unless [`Runner::output_format`](crate::Runner::output_format) names another.
    pub fn output_format(mut self, format: Format) -> Self {
        self.options.output_format = Some(format);
        self
    }

    /// Ends records with NUL, in and out, as `-0` and sed's `-z` do.
    pub fn nul_records(mut self, uses_nul: bool) -> Self {
        self.options.nul_records = uses_nul;
        self
    }

    /// Refuses variables that are never assigned, and arithmetic on text that is no number, as `--strict` does.
    pub fn strict(mut self, is_strict: bool) -> Self {
        self.options.strict = is_strict;
        self
    }

    /// Tells [`strict`](Self::strict) that the host assigns this variable.
    pub fn declare(mut self, name: impl Into<String>) -> Self {
        self.options.preset_variables.push(name.into());
        self
    }

    /// Reads input such as `0x1A` and `017` as hexadecimal and octal, as gawk's `--non-decimal-data` does.
    pub fn non_decimal_data(mut self, is_non_decimal: bool) -> Self {
        self.options.non_decimal_data = is_non_decimal;
        self
    }

    /// Reads and writes numbers with the decimal point of the run's [`locale`](crate::Runner::locale), as gawk's
    /// `--use-lc-numeric` does. [`Standard::Posix`] does so too.
    pub fn locale_decimal_point(mut self, follows_locale: bool) -> Self {
        self.options.locale_decimal_point = follows_locale;
        self
    }
}

/// # What the runs will be like
///
/// These change nothing but [`Program::warnings`], which otherwise leaves out the slips that depend on them.
///
/// ```
/// let edit = || dunlin::Program::builder(dunlin::Mode::Dunlin).script("next if /^#/; s/a.*/b/").auto_print(true);
/// assert!(edit().expect_multi_line_records(false).expect_in_place(false).compile()?.warnings().is_empty());
/// # Ok::<(), dunlin::Error>(())
/// ```
impl Builder {
    /// Says whether records will be texts of many lines, such as whole files and paragraphs, or single lines.
    pub fn expect_multi_line_records(mut self, are_multi_line: bool) -> Self {
        self.options.expects_multi_line_records = Some(are_multi_line);
        self
    }

    /// Says whether files will be edited in place.
    pub fn expect_in_place(mut self, is_in_place: bool) -> Self {
        self.options.expects_in_place = is_in_place;
        self
    }
}

/// # Options of sed
///
/// ```
/// let sed = |script| dunlin::Program::builder(dunlin::Mode::Sed).script(script).auto_print(false).sandbox(true);
/// let program = sed("s/(ab)+/&&/; l").extended_regex(true).line_wrap(4).posixly_correct(true).compile()?;
/// assert_eq!(program.runner().input("ab\n".as_bytes()).run()?.text(), "aba\\\nb$\n");
/// assert!(sed("w log").compile().is_err());
/// # Ok::<(), dunlin::Error>(())
/// ```
impl Builder {
    /// Reads sed's regexes as extended ones, as its `-E` does.
    pub fn extended_regex(mut self, is_extended: bool) -> Self {
        self.options.extended_regex = is_extended;
        self
    }

    /// Sets the width at which sed's `l` folds lines, where 0 is never. The default is 70.
    pub fn line_wrap(mut self, width: usize) -> Self {
        self.options.line_wrap = Some(width);
        self
    }

    /// Follows POSIX where GNU sed conflicts with it, but keeps the extensions, as `POSIXLY_CORRECT` does.
    pub fn posixly_correct(mut self, is_correct: bool) -> Self {
        self.options.posixly_correct = is_correct;
        self
    }

    /// Settles [`extended_regex`](Self::extended_regex) and [`standard`](Self::standard) for the scripts added so far,
    /// as in `sed -e A -E -e B`, where only `B` has extended regexes.
    ///
    /// ```
    /// let basic = dunlin::Program::builder(dunlin::Mode::Sed).script("s/a+/1/").settle_scripts();
    /// let program = basic.extended_regex(true).script("s/a+/2/").compile()?;
    /// assert_eq!(program.runner().input("aa a+\n".as_bytes()).run()?.text(), "2 1\n");
    /// # Ok::<(), dunlin::Error>(())
    /// ```
    pub fn settle_scripts(mut self) -> Self {
        let present = self.options.of_script(usize::MAX);
        self.options.earlier_scripts.resize(self.sources.files.len(), present);
        self
    }

    /// Refuses sed's `e`, `r` and `w`, and awk's extensions, already when compiling, as `--sandbox` does.
    pub fn sandbox(mut self, refuses: bool) -> Self {
        self.options.sandbox = refuses;
        self
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder").field("mode", &self.options.mode).finish_non_exhaustive()
    }
}
