//! Where a run's text comes from and goes to, and the form that it has.

use std::io::{self, IsTerminal, Read, Write};

use super::Runner;
use crate::error::Error;
use crate::io::encodings;
use crate::io::output::standard_output;
use crate::io::source::Stdin;
use crate::vm::Format;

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
        self.streams.stdin = Some(Stdin::given(input));
        self
    }

    /// Sends what the script prints here, instead of keeping it for the [`Outcome`](crate::Outcome). A write that gives
    /// `WouldBlock` is tried again without end, so a writer with a timeout must fail with another kind.
    pub fn output(mut self, output: impl Write + 'a) -> Self {
        (self.streams.stdout, self.streams.is_interactive) = (Box::new(output), false);
        self
    }

    /// Sends warnings, and what the script prints to `/dev/stderr`, here instead of nowhere.
    pub fn error_output(mut self, output: impl Write + 'a) -> Self {
        self.streams.stderr = Box::new(output);
        self
    }

    /// Runs as a command would: with this process's standard streams, and `name` as `ARGV[0]` and in warnings.
    /// The script can then also read the process's identifiers and command line from `PROCINFO`. Only such
    /// a run changes how signals are handled: it stops ignoring `SIGCHLD`, and outlives Control-C during `system`.
    pub fn as_command(mut self, name: impl Into<String>) -> Self {
        (self.settings.program_name, self.settings.is_process) = (name.into(), true);
        (self.streams.stdin, self.streams.stdout) = (Some(Stdin::Process), standard_output());
        self.streams.is_interactive = io::stdout().is_terminal();
        self.error_output(io::stderr())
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
    /// Reads CSV or TSV.
    pub fn input_format(mut self, format: Format) -> Self {
        self.settings.input_format = Some(format);
        self
    }

    /// Prints CSV or TSV.
    pub fn output_format(mut self, format: Format) -> Self {
        self.settings.output_format = Some(format);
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
