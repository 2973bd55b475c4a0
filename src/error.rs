//! The one error type of every layer. Low layers give the cause, and higher ones add the places.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::{fmt, io};

use crate::source::{Location, Sources, Span};

/// The result of compiling or running a script.
///
/// ```
/// fn first_column(table: &str) -> dunlin::Result<String> {
///     dunlin::run("print $1", table)
/// }
/// assert_eq!(first_column("tern 3\n").unwrap(), "tern\n");
/// ```
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of failure an [`Error`] is.
///
/// ```
/// use dunlin::ErrorKind::{Denied, Runtime, Syntax};
///
/// let kinds = ["print (", "print 1 / $1", "system($1)"].map(|script| dunlin::run(script, "0\n").unwrap_err().kind());
/// assert_eq!(kinds, [Syntax, Runtime, Denied]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The script cannot be compiled.
    Syntax,
    /// The script did something invalid, such as dividing by zero, or called `die`.
    Runtime,
    /// Reading or writing failed, or the input is damaged.
    Io,
    /// The reader of the main output went away, as `head` does.
    OutputClosed,
    /// The script went past a limit.
    Limit,
    /// The script asked for a command or file that it may not use.
    Denied,
    /// The host cancelled the run.
    Cancelled,
    /// A function or a conversion of the host failed.
    Host,
    /// The script is valid, but probably does not mean what it says. Only a warning has this kind.
    Suspect,
}

/// A failure, with its cause and, where known, its place in the script and in the input.
///
/// Displaying it gives all of that, with the script's line and a caret. Its [`source`](std::error::Error::source) is
/// the [`io::Error`] of a failed read or write, or the error of a function of the host.
///
/// ```
/// let error = dunlin::run("{ print 6 / $1 }", "2\n0\n").unwrap_err();
/// assert_eq!((error.kind(), error.message(), error.help()), (dunlin::ErrorKind::Runtime, "division by zero", None));
/// assert_eq!(error.input(), Some(("standard input", 2)));
/// assert_eq!(error.location().map(|place| (place.line, place.span.clone())), Some((1, 8..14)));
/// ```
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    help: Option<String>,
    span: Option<Span>,
    location: Option<Location>,
    input: Option<(String, u64)>,
    is_unsupported: bool,
    source: Option<Cause>,
}

/// An error of the system or the host, which clones share. Inside an [`io::Error`], it takes a host's own error through
/// the layers that only lend theirs on, so that it ends up whole as the source.
#[derive(Debug)]
pub struct Cause(AssertUnwindSafe<Arc<dyn std::error::Error + Send + Sync>>);

impl Cause {
    pub fn new(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self(AssertUnwindSafe(error.into().into()))
    }

    fn of_io(error: &io::Error) -> Self {
        match (error.get_ref().and_then(|inner| inner.downcast_ref::<Self>()), error.raw_os_error()) {
            (Some(carried), _) => carried.clone(),
            (None, Some(code)) => Self::new(io::Error::from_raw_os_error(code)),
            (None, None) => Self::new(io::Error::new(error.kind(), error.to_string())),
        }
    }
}

impl Clone for Cause {
    fn clone(&self) -> Self {
        Self(AssertUnwindSafe(self.0.clone()))
    }
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Cause {}

impl Error {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let (help, span, location, input, is_unsupported, source) = Default::default();
        Self(Box::new(Details { kind, message: message.into(), help, span, location, input, is_unsupported, source }))
    }

    /// Refuses a `feature` that gawk or GNU sed has.
    pub(crate) fn unsupported(feature: impl fmt::Display) -> Self {
        let mut error = Self::new(ErrorKind::Syntax, format!("{feature} is not supported"));
        error.0.is_unsupported = true;
        error
    }

    pub(crate) fn syntax(span: Span, message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Syntax, message).at(span)
    }

    pub(crate) fn runtime(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Runtime, message)
    }

    pub(crate) fn limit(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Limit, message)
    }

    /// An error of the host's own, of the kind [`ErrorKind::Host`], as for a
    /// [`FromData`](crate::FromData) that refuses.
    ///
    /// ```
    /// assert_eq!(dunlin::Error::host("no such bird").to_string(), "no such bird");
    /// ```
    pub fn host(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Host, message)
    }

    /// A failure to read or write, worded like those of a script. `action` says what failed.
    ///
    /// ```
    /// let cause = std::fs::read("no/such.awk").unwrap_err();
    /// let error = dunlin::Error::io("cannot read the script", &cause);
    /// assert_eq!(error.message(), "cannot read the script: No such file or directory");
    /// ```
    pub fn io(action: impl fmt::Display, cause: &io::Error) -> Self {
        Self::new(ErrorKind::Io, format!("{action}: {}", describe_io(cause))).caused_by(Cause::of_io(cause))
    }

    pub(crate) fn caused_by(mut self, cause: Cause) -> Self {
        self.0.source = Some(cause);
        self
    }

    /// Sets the place in the script, unless a more exact one is already known.
    pub(crate) fn at(mut self, span: Span) -> Self {
        self.0.span.get_or_insert(span);
        self
    }

    pub(crate) fn span(&self) -> Option<Span> {
        self.0.span
    }

    pub(crate) fn with_kind(mut self, kind: ErrorKind) -> Self {
        self.0.kind = kind;
        self
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    pub(crate) fn in_input(mut self, file: String, record: u64) -> Self {
        self.0.input.get_or_insert((file, record));
        self
    }

    /// Turns the span into a file, line and column.
    pub(crate) fn locate(mut self, sources: &Sources) -> Self {
        self.0.location = self.0.span.and_then(|span| sources.locate(span));
        self
    }

    /// The kind of failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Whether the script was refused for a feature that gawk or GNU sed has and dunlin leaves out.
    ///
    /// ```
    /// assert!(dunlin::Program::new(r#"print dcgettext($0)"#).unwrap_err().is_unsupported());
    /// assert!(!dunlin::Program::new("print (").unwrap_err().is_unsupported());
    /// ```
    pub fn is_unsupported(&self) -> bool {
        self.0.is_unsupported
    }

    /// The cause, in one line and without any place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Advice on how to mend the script, if there is any.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The place in the script.
    pub fn location(&self) -> Option<&Location> {
        self.0.location.as_ref()
    }

    /// The input's name and the number of the record in it that was being handled.
    pub fn input(&self) -> Option<(&str, u64)> {
        self.0.input.as_ref().map(|(file, record)| (file.as_str(), *record))
    }
}

/// The system's words for an error, without Rust's "(os error 2)".
pub fn describe_io(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or(&text).to_owned()
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(at) = self.location() {
            write!(f, "{}:{}:{}: ", at.file, at.line, at.column)?;
        }
        f.write_str(self.message())?;
        if let Some(location) = self.location() {
            f.write_str(&location.excerpt)?;
        }
        if let Some((file, record)) = self.input() {
            write!(f, "\n  input: {file}, record {record}")?;
        }
        self.help().map_or(Ok(()), |help| write!(f, "\n  help: {help}"))
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_ref().map(|cause| &**cause.0 as _)
    }
}

/// Bytes of the script or its input, as a message shows them.
pub(crate) fn quoted(text: &[u8]) -> String {
    format!("`{}`", String::from_utf8_lossy(text))
}
