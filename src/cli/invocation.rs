//! Everything that a command line and its environment say about one run, in any mode.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use dunlin::{Charset, Format, Mode, PerlFlags, Standard};

/// One run. A flag that a mode lacks keeps its default here.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Invocation {
    pub mode: Mode,
    /// The name for `ARGV[0]` and for messages, without its folder.
    pub program_name: String,
    pub action: Action,
    /// The pieces of the program, in order. There is at least one.
    pub scripts: Vec<Script>,
    /// The libraries of `--include`, apart from gawk's `inplace`.
    pub libraries: Vec<Library>,
    /// The extensions of `--load`.
    pub extensions: Vec<OsString>,
    /// The folders of `AWKPATH`, or the default ones.
    pub include_path: Vec<PathBuf>,
    /// `-v` and `-F`, or the switches of Perl's `-s`, in order.
    pub assignments: Vec<Assignment>,
    pub operands: Vec<OsString>,
    /// `-E`: an operand such as `a=b` names a file.
    pub operands_are_files: bool,
    /// What to tell the user before the run.
    pub warnings: Vec<String>,

    /// No flag asks for a sandbox, or for something that the real program lacks.
    pub may_hand_over: bool,
    /// Why the run is refused whatever its program is.
    pub refusal: Option<String>,
    pub perl_flags: Option<PerlFlags>,

    pub charset: Charset,
    /// `--use-lc-numeric`
    pub locale_decimal_point: bool,
    /// The environment names a locale other than `C`.
    pub has_locale: bool,
    /// `-b`: nothing is decoded or decompressed.
    pub raw_bytes: bool,
    pub standard: Standard,
    /// `POSIXLY_CORRECT` is set. For awk that means `--posix`, while sed keeps its extensions
    /// and changes only what conflicts with POSIX, such as `N` on the last line.
    pub posixly_correct: bool,
    pub sandbox: bool,
    pub strict: bool,
    pub non_decimal_data: bool,
    /// sed's `-E`.
    pub extended_regex: bool,
    /// sed's `-l`, or one less than `COLS`.
    pub line_wrap: Option<usize>,

    /// `-p`, or sed without `-n`.
    pub auto_print: bool,
    pub in_place: Option<InPlace>,
    /// sed's `--follow-symlinks`, which also changes the name that `F` prints.
    pub follow_symlinks: bool,
    /// sed's `-s`, which editing in place implies.
    pub separate_files: bool,
    /// sed's `-u`, or awk's `-W interactive`.
    pub unbuffered: bool,
    /// `-0`, or sed's `-z`.
    pub nul_records: bool,
    pub slurp: bool,
    pub header: bool,
    pub input_format: Option<Format>,
    pub output_format: Option<Format>,
    pub comment: Option<OsString>,
    pub skip_bad: bool,
    pub encoding: Option<String>,
    pub progress: bool,

    /// `-j`, or else `DUNLIN_THREADS`.
    pub threads: Option<NonZeroUsize>,
    /// `DUNLIN_CHUNK_BYTES`, with which tests make small inputs run in parallel.
    pub chunk_bytes: Option<NonZeroUsize>,
    /// `DUNLIN_JIT`
    pub machine_code: dunlin::MachineCode,
}

/// What to do with the compiled program.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Action {
    #[default]
    Run,
    Check,
    Explain,
    Partial,
    Merge,
}

/// A script file, or program text from the command line.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Script {
    /// What errors call it. For a file, this is the path at which it was found.
    pub name: String,
    pub text: Vec<u8>,
    /// Where it was read from.
    pub path: Option<PathBuf>,
    /// sed's `-E` comes only after it, and so does not apply to it.
    pub precedes_extended_regex: bool,
    /// The same for `--posix`.
    pub precedes_posix: bool,
}

/// A library to load as `@include` would.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Library {
    pub name: OsString,
    /// How many of the scripts come before it, which decides the order of their rules.
    pub scripts_before: usize,
}

/// A variable to set before `BEGIN`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Assignment {
    pub name: String,
    /// As typed, with its escapes still in it.
    pub value: Vec<u8>,
}

/// The output for each file replaces that file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct InPlace {
    /// It was asked for as gawk's library, under which `/dev/stdout` is the file too.
    pub is_library: bool,
    /// What names the backup. It is never empty.
    pub suffix: Option<OsString>,
    /// Print the changes instead of making them.
    pub diff: bool,
}
