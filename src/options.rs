//! The choices that are fixed when a program is compiled.

use std::path::PathBuf;

/// How bytes group into characters.
///
/// ```
/// use dunlin::{Charset, Mode, Program};
///
/// let builder = Program::builder(Mode::Awk).script(r#"BEGIN { print length("é") }"#);
/// assert_eq!(builder.charset(Charset::Bytes).compile()?.runner().run()?.text(), "2\n");
/// # Ok::<(), dunlin::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Charset {
    /// Each byte is a character, as in the C locale.
    Bytes,
    /// UTF-8, where each invalid byte counts as one character.
    #[default]
    Utf8,
}

/// The language that a script is written in.
///
/// ```
/// use dunlin::{Mode, Program};
///
/// for (mode, script) in [(Mode::Dunlin, "print if /u/"), (Mode::Awk, "/u/ { print }"), (Mode::Sed, "/u/!d")] {
///     let program = Program::builder(mode).script(script).compile()?;
///     assert_eq!(program.runner().input("tern\ngull\n".as_bytes()).run()?.text(), "gull\n");
/// }
/// # Ok::<(), dunlin::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// awk with Perl's idioms, reading files as people save them.
    #[default]
    Dunlin,
    /// POSIX awk with gawk's extensions.
    Awk,
    /// POSIX sed with GNU's extensions.
    Sed,
    /// Perl 5.36, as far as programs that process text use it. The rest is refused.
    Perl,
}

/// Which extensions to awk or sed a script may use.
///
/// ```
/// use dunlin::{Mode, Program, Standard};
///
/// let sed = |standard| Program::builder(Mode::Sed).script("1~2d").standard(standard).compile();
/// assert!(sed(Standard::Gnu).is_ok() && sed(Standard::Posix).is_err());
/// # Ok::<(), dunlin::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Standard {
    /// All of GNU's.
    #[default]
    Gnu,
    /// Those of the One True Awk, as with gawk's `--traditional`.
    Traditional,
    /// None, as with `--posix`.
    Posix,
}

/// A format of records and their fields.
///
/// ```
/// let program = dunlin::Program::new("print $2")?;
/// let runner = program.runner().input_format(dunlin::Format::Csv);
/// assert_eq!(runner.input(r#"4,"tea, green""#.as_bytes()).run()?.text(), "tea, green\n");
/// # Ok::<(), dunlin::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// RFC 4180.
    Csv,
    /// Cells between tabs, with the escapes `\t`, `\n`, `\r` and `\\`.
    Tsv,
    /// A JSON value on each line.
    JsonLines,
    /// JSON values in any layout, where a list at the top gives its items.
    Json,
    /// Lines of `key=value`.
    Logfmt,
    /// FASTA or FASTQ.
    Fastx,
    /// The cells of [`Tsv`](Self::Tsv) in padded columns. It can only be written.
    Table,
}

impl Format {
    /// Whether each record carries the names of its fields.
    pub(crate) fn has_members(self) -> bool {
        !matches!(self, Self::Csv | Self::Tsv | Self::Table)
    }
}

/// An extension that comes with gawk, and is built in here.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extension {
    Filefuncs,
    Fnmatch,
    Inplace,
    Ordchr,
    Readfile,
    Time,
}

impl Extension {
    /// The extension that `@load` or `-l` names.
    pub fn named(name: &[u8]) -> Option<Self> {
        Some(match name.strip_suffix(b".so").unwrap_or(name) {
            b"filefuncs" => Self::Filefuncs,
            b"fnmatch" => Self::Fnmatch,
            b"inplace" => Self::Inplace,
            b"ordchr" => Self::Ordchr,
            b"readfile" => Self::Readfile,
            b"time" => Self::Time,
            _ => return None,
        })
    }

    /// The variables that it sets before `BEGIN`.
    pub fn variables(self) -> &'static [&'static str] {
        if self == Self::Fnmatch { &["FNM", "FNM_NOMATCH"] } else { &[] }
    }
}

/// The options of sed that apply only to the scripts that come after them.
#[derive(Clone, Copy, Debug)]
pub struct ScriptOptions {
    pub standard: Standard,
    pub extended_regex: bool,
}

/// Perl's flags. `-p` also sets [`CompileOptions::auto_print`], and `-i` [`CompileOptions::expects_in_place`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PerlOptions {
    /// `-n` or `-p`: the program is the body of a loop over the records.
    pub loops: bool,
    /// `-a`: that loop splits each record into `@F`.
    pub splits: bool,
    /// `-F` as typed. The parser turns it into a tree.
    pub field_pattern: Option<Vec<u8>>,
    /// `-l`: that loop chomps each record.
    pub chomps: bool,
    /// The first value of `$/`, from `-0` or `-g`.
    pub input_separator: InputSeparator,
    /// The first value of `$\`, from `-l`.
    pub output_separator: Option<Vec<u8>>,
    /// `-E`: the features of Perl 5.36 are on, but not `strict`.
    pub has_all_features: bool,
    /// `-w`
    pub warns: bool,
    /// The number that `-C` stands for: I 1, O 2, E 4, i 8, o 16, A 32.
    pub unicode: u32,
    /// The first value of `$^I`, from `-i`.
    pub backup_suffix: Option<Vec<u8>>,
    /// The `use` statements that `-M` and `-m` stand for. The parser turns them into a tree.
    pub prelude: Vec<u8>,
}

/// A value of Perl's `$/`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum InputSeparator {
    #[default]
    Newline,
    /// The empty text means paragraphs.
    Text(Vec<u8>),
    /// Each file is one record.
    Undefined,
}

#[derive(Clone, Debug, Default)]
pub struct CompileOptions {
    pub mode: Mode,
    pub standard: Standard,
    /// sed follows POSIX where GNU conflicts with it.
    pub posixly_correct: bool,
    pub charset: Charset,
    /// Write each record after the rules: `-p`, or sed without `-n`.
    pub auto_print: bool,
    /// Each file's first record names the columns.
    pub header: bool,
    /// The format that the runs read, if that is known. One whose records carry their names must be.
    pub input_format: Option<Format>,
    /// The format that the runs write, unless they are given another.
    pub output_format: Option<Format>,
    /// Refuse variables that are never assigned, and arithmetic on text.
    pub strict: bool,
    /// Input such as `0x1A` and `017` is hexadecimal and octal.
    pub non_decimal_data: bool,
    /// Numbers are read and written with the decimal point of the run's locale.
    pub locale_decimal_point: bool,
    /// The extensions that are loaded.
    pub extensions: Vec<Extension>,
    /// The options of sed's first scripts, where they were settled before the rest were added.
    pub earlier_scripts: Vec<ScriptOptions>,
    /// Refuse sed's `e`, `r` and `w` when compiling.
    pub sandbox: bool,
    /// Records end with NUL: `-0`, or sed's `-z`.
    pub nul_records: bool,
    /// sed's `-E`.
    pub extended_regex: bool,
    /// sed's `-l`.
    pub line_wrap: Option<usize>,
    /// Where `@include` looks. With `None` it may not read files.
    pub include_path: Option<Vec<PathBuf>>,
    /// Variables that the host sets, which count as assigned under `strict`.
    pub preset_variables: Vec<String>,
    /// Whether the runs' records are texts of many lines or single lines, if that is known. Only warnings depend on it.
    pub expects_multi_line_records: Option<bool>,
    /// The runs will edit files in place. Only warnings depend on it.
    pub expects_in_place: bool,
    /// The name and number of parameters of each function of the host.
    pub host_functions: Vec<(String, usize)>,
    pub perl: PerlOptions,
}

impl CompileOptions {
    /// Whether each record carries the names of its fields, which may then be arrays.
    pub fn has_members(&self) -> bool {
        self.mode == Mode::Dunlin && self.input_format.is_some_and(Format::has_members)
    }

    /// Whether `$"name"` is a field.
    pub fn has_names(&self) -> bool {
        self.header || self.has_members()
    }

    /// The options that sed's script number `index` is read with.
    pub fn of_script(&self, index: usize) -> ScriptOptions {
        let Self { standard, extended_regex, .. } = *self;
        self.earlier_scripts.get(index).copied().unwrap_or(ScriptOptions { standard, extended_regex })
    }

    /// Whether text may spell numbers in other ways than awk's source does, apart from `non_decimal_data`.
    pub fn reads_c_numbers(&self) -> bool {
        matches!(self.mode, Mode::Awk | Mode::Dunlin) && (self.locale_decimal_point || self.standard == Standard::Posix)
    }
}
