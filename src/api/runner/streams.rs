//! Where a run's text comes from and goes to, and the form that it has.

use std::io::{self, IsTerminal, Read, Write};

use super::Runner;
use super::host_stream::HostStream;
use crate::bytecode::Special;
use crate::error::{Error, Result};
use crate::io::encodings;
use crate::io::output::standard_output;
use crate::io::source::Stdin;
use crate::options::{Format, Mode};

/// # Streams
///
/// ```
/// let program = dunlin::Program::new(r#"{ print $1; warn("odd") if $1 % 2 }"#)?;
/// let (mut output, mut warnings) = (Vec::new(), Vec::new());
/// program.runner().input("2\n3\n".as_bytes()).output(&mut output).error_output(&mut warnings).unbuffered(true).run()?;
/// assert_eq!((&*output, &*warnings), (&b"2\n3\n"[..], &b"dunlin: standard input:2: odd\n"[..]));
///
/// let program = dunlin::Program::new(r#"BEGIN { exit ARGV[0] == "report" }"#)?;
/// assert_eq!(program.runner().as_command("report").run()?.status(), 1);
/// # Ok::<(), dunlin::Error>(())
/// ```
impl<'a> Runner<'a> {
    /// Gives the script its standard input, which it reads unless there are [`operands`](Self::operands).
    pub fn input(mut self, input: impl Read + 'a) -> Self {
        self.streams.stdin = Some(Stdin::given(HostStream(input)));
        self
    }

    /// Sends what the script prints here, instead of keeping it for the [`Outcome`](crate::Outcome).
    ///
    /// A read or write that gives `WouldBlock` is tried again for one second, and then fails the run.
    pub fn output(mut self, output: impl Write + 'a) -> Self {
        (self.streams.stdout, self.streams.is_interactive) = (Box::new(HostStream(output)), false);
        self.has_outputs = true;
        self
    }

    /// Sends warnings, and what the script prints to `/dev/stderr`, here instead of nowhere.
    pub fn error_output(mut self, output: impl Write + 'a) -> Self {
        (self.streams.stderr, self.has_outputs) = (Box::new(HostStream(output)), true);
        self
    }

    /// Runs as a command would: with this process's standard streams, and `name` as `ARGV[0]` and in warnings.
    /// The script can then also read the process's identifiers and command line from `PROCINFO`. Only such
    /// a run changes how signals are handled: it stops ignoring `SIGCHLD`, and outlives Control-C during `system`.
    pub fn as_command(mut self, name: impl Into<String>) -> Self {
        (self.settings.program_name, self.settings.is_process) = (name.into(), true);
        (self.streams.stdin, self.streams.stdout) = (Some(Stdin::Process), standard_output());
        self.streams.is_interactive = io::stdout().is_terminal();
        (self.streams.stderr, self.has_outputs) = (Box::new(io::stderr()), true);
        self
    }

    /// Writes each line out at once, and in sed also reads no more from a pipe than it needs.
    pub fn unbuffered(mut self, is_unbuffered: bool) -> Self {
        self.settings.is_unbuffered = is_unbuffered;
        self
    }
}

/// # Formats
///
/// ```
/// use dunlin::{Format, Program};
///
/// let program = Program::new("print $2, $1")?;
/// let runner = program.runner().encoding("latin1").input_format(Format::Csv).output_format(Format::Tsv);
/// assert_eq!(runner.input(&b"\"a,b\",caf\xe9\r\n"[..]).run()?.text(), "café\ta,b\n");
///
/// let program = Program::new("print length()")?;
/// assert_eq!(program.runner().raw_input().slurp(true).input("\u{feff}a\nb\n".as_bytes()).run()?.text(), "5\n");
/// # Ok::<(), dunlin::Error>(())
/// ```
impl Runner<'_> {
    /// Reads CSV or TSV. The other formats are chosen with [`Builder::input_format`](crate::Builder::input_format).
    pub fn input_format(mut self, format: Format) -> Self {
        self.settings.input_format = Some(format);
        self
    }

    /// Writes whole records in this format, and in a table also the cells of each `print`.
    pub fn output_format(mut self, format: Format) -> Self {
        self.settings.output_format = Some(format);
        self
    }

    /// Takes the lines that start with `prefix` for no records, as `--comment` does.
    ///
    /// ```
    /// let program = dunlin::Program::new("print NR, $1")?;
    /// assert_eq!(program.runner().comment("#").input("# birds\ntern\n".as_bytes()).run()?.text(), "1 tern\n");
    /// # Ok::<(), dunlin::Error>(())
    /// ```
    pub fn comment(mut self, prefix: impl AsRef<[u8]>) -> Self {
        if prefix.as_ref().is_empty() {
            return self.refuse(Error::runtime("the start of a comment cannot be empty"));
        }
        self.settings.comment = Some(prefix.as_ref().to_vec());
        self
    }

    /// Passes over the records that do not parse, and warns of them at the end, as `--skip-bad` does.
    ///
    /// ```
    /// let builder = dunlin::Program::builder(dunlin::Mode::Dunlin).input_format(dunlin::Format::JsonLines);
    /// let program = builder.script(r#"print $"n""#).compile()?;
    /// assert_eq!(program.runner().skip_bad(true).input("{\"n\":\n{\"n\":2}".as_bytes()).run()?.text(), "2\n");
    /// # Ok::<(), dunlin::Error>(())
    /// ```
    pub fn skip_bad(mut self, skips: bool) -> Self {
        self.settings.skips_bad = skips;
        self
    }

    /// Decodes input from an encoding such as `latin1` or `shift_jis`, unless it has a byte-order mark.
    pub fn encoding(mut self, name: &str) -> Self {
        if let Some(named) = encodings::find(name) {
            let reading = &mut self.settings.reading;
            (reading.decodes, reading.encoding, reading.foreign_bytes) =
                (true, Some(named.encoding), named.foreign_bytes);
            return self;
        }
        let error = Error::runtime(format!("there is no encoding `{name}`"));
        self.refuse(error.with_help("examples are latin1, windows-1250, utf-16le, shift_jis and gbk"))
    }

    /// Leaves byte-order marks, UTF-16, compression and CRLF in the input alone, as awk and sed always do.
    pub fn raw_input(mut self) -> Self {
        (self.settings.reading.decodes, self.settings.accepts_crlf) = (false, false);
        self
    }

    /// Makes each file one record.
    pub fn slurp(mut self, slurps: bool) -> Self {
        self.settings.slurps = slurps;
        self
    }
}

impl Runner<'_> {
    /// Refuses formats that do not go with the program or the other settings, and decides what follows from them.
    pub(super) fn settle_formats(&mut self) -> Result<()> {
        let (options, settings) = (&self.program.options, &mut self.settings);
        let has_members = settings.input_format.is_some_and(Format::has_members);
        if settings.input_format == Some(Format::Table) {
            return Err(Error::runtime("a padded table can be written, but not read"));
        } else if has_members != options.has_members() {
            let error = Error::runtime("the program was compiled for another kind of record");
            return Err(error.with_help("give the format to `Builder::input_format`, in `Mode::Dunlin`"));
        } else if has_members && options.header {
            return Err(Error::runtime("these records carry their own names, so they have no header"));
        } else if settings.input_format == Some(Format::Json) && settings.in_place.is_some() {
            let error = Error::runtime("`-i` and `--diff` cannot keep the layout of what `--json` reads");
            return Err(error.with_help("write to another file, or use `--jsonl` if each line is one value"));
        }
        let is_table = !has_members && (options.header || settings.input_format.is_some());
        let names_ofs = || {
            self.program.globals().any(|name| name == Special::Ofs.name())
                || settings.variables.iter().any(|(name, _)| name == Special::Ofs.name())
                || settings.operands.iter().any(|operand| operand.starts_with(b"OFS="))
        };
        settings.writes_table_back = is_table
            && options.mode == Mode::Dunlin
            && settings.in_place.is_some()
            && settings.output_format.is_none()
            && !names_ofs();
        Ok(())
    }
}
