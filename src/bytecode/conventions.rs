//! The choices in which languages differ at run time. A front end makes them, so the VM never asks for the language.

use crate::value::Data;

/// Gives the variable and the value, if the word is an assignment.
pub type AssignmentParser = fn(&[u8]) -> Option<(&str, Data)>;

#[derive(Clone, Copy, Default)]
pub struct Conventions {
    /// With none, every operand names a file, even an empty one.
    pub parse_assignment: Option<AssignmentParser>,
    /// An assignment among the operands gets a warning if a file has that name.
    pub warns_of_hidden_file: bool,
    /// Unless the run separates the files, `BEGINFILE` is not run. If it does, counts restart in each file.
    pub joins_files: bool,
    /// A file that cannot be opened only sets the status, and a folder is an error. Otherwise a folder is skipped.
    pub survives_unreadable_file: bool,
    /// Standard input has one position, which the main input shares with named reads and with the next process.
    pub shares_stdin: bool,
    /// A scalar and an array may replace each other.
    pub arrays_are_values: bool,
    /// Reading an untyped variable makes it a scalar for good.
    pub reading_fixes_type: bool,
    /// A regex that is made during the run has Perl's syntax, and not awk's.
    pub has_perl_regexes: bool,
    /// `FS` is the delimiter of CSV.
    pub csv_follows_fs: bool,
    /// Malformed CSV is an error.
    pub has_strict_csv: bool,
    /// A file is replaced only if all that was done for it has succeeded, and the run goes on after one that fails.
    pub edits_with_care: bool,
    /// An operand `-` is the name of a file to edit.
    pub edits_dash: bool,
    /// What is no regular file is read without being edited.
    pub edits_only_regular_files: bool,
    /// An output that cannot be closed leaves the status alone.
    pub failed_close_only_warns: bool,
    /// A sum of integers stays exact beyond the range in which doubles hold it.
    pub has_wide_integers: bool,
}
