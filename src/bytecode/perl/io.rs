//! Perl's functions on handles, files and commands, and what a run must know of a program's input and output.

use crate::bytecode::Reg;

super::functions! { IoFunction:
    /// To the handle, or with undef to the selected one. The scalars go between the items and after them.
    Print "" 3 [Handle, Scalar, Scalar, List] -> Scalar [OUTPUT, OUTSIDE];
    /// The same, where undef is an error.
    PrintTo "" 3 [Handle, Scalar, Scalar, List] -> Scalar [OUTPUT, OUTSIDE];
    /// The same two, where the items are the parts of one string.
    PrintJoined "" 3 [Handle, Scalar, Scalar, List] -> Scalar [OUTPUT, OUTSIDE];
    PrintJoinedTo "" 3 [Handle, Scalar, Scalar, List] -> Scalar [OUTPUT, OUTSIDE];
    Select "select" 0 [Handle] -> Scalar [OUTSIDE];
    Flush "" 1 [Handle] -> Scalar [OUTPUT, OUTSIDE];

    /// The scalars are `$/`, and whether the names in `@ARGV` are taken literally.
    ReadLine "" 3 [Handle, Scalar, Scalar] -> Scalar [OUTSIDE, ANY_VARIABLE];
    ReadLines "" 3 [Handle, Scalar, Scalar] -> Counted [OUTSIDE, ANY_VARIABLE];
    Read "read" 3 [Handle, Target, Scalar, Scalar] -> Scalar [OUTSIDE];
    Sysread "sysread" 3 [Handle, Target, Scalar, Scalar] -> Scalar [OUTSIDE];
    Syswrite "syswrite" 2 [Handle, Scalar, Scalar, Scalar] -> Scalar [OUTPUT, OUTSIDE];
    Getc "getc" 0 [Handle] -> Scalar [OUTSIDE];
    Eof "eof" 0 [Handle] -> Scalar [OUTSIDE];
    EofOfAll "eof()" 0 [] -> Scalar [OUTSIDE, ANY_VARIABLE];
    Seek "seek" 3 [Handle, Scalar, Scalar] -> Scalar [OUTSIDE];
    Tell "tell" 0 [Handle] -> Scalar [OUTSIDE];

    /// `eof`, where the VM's own loop reads the operands.
    IsLastOfFile "" 0 [] -> Scalar [PEEKS];
    /// Whether that loop has come to the end of its input.
    HasReadAll "" 0 [] -> Scalar [STATE];
    /// `$F[index]`
    Field "" 1 [Scalar] -> Scalar [RECORD];

    /// `\*name`
    Glob "" 1 [Handle] -> Scalar [REFERS];
    /// The first scalar, or if that is undefined a new handle that the second names. The third is `strict refs`.
    MakeHandle "" 3 [Scalar, Scalar, Scalar] -> Scalar [REFERS];
    /// The scalars are the default layers for input and for output.
    Open "" 4 [Handle, Scalar, Scalar, Scalar, List] -> Scalar [OUTSIDE, ANY_VARIABLE];
    Close "close" 0 [Handle] -> Scalar [OUTSIDE];
    Binmode "binmode" 1 [Handle, Scalar] -> Scalar [OUTSIDE];
    Fileno "fileno" 1 [Handle] -> Scalar [OUTSIDE];
    IsOpen "" 1 [Handle] -> Scalar [OUTSIDE];
    Flock "flock" 2 [Handle, Scalar] -> Scalar [OUTSIDE];

    System "system" 0 [List] -> Scalar [OUTSIDE, ANY_VARIABLE];
    /// `select` with nothing to wait for but a time.
    Pause "" 1 [Scalar] -> Scalar [OUTSIDE];
    /// The scalars are `$/`, the layers and the command.
    Backticks "" 4 [Wants, Scalar, Scalar, Scalar] -> Either [OUTSIDE, ANY_VARIABLE];

    /// The letter of the test, and the file. A bareword comes as its glob.
    Test "" 2 [Scalar, Scalar] -> Scalar [OUTSIDE];
    Stat "" 2 [Wants, Scalar] -> Either [OUTSIDE];
    Lstat "" 2 [Wants, Scalar] -> Either [OUTSIDE];
    Truncate "" 2 [Scalar, Scalar] -> Scalar [OUTSIDE];
    Unlink "" 0 [List] -> Scalar [OUTSIDE];
    Chmod "chmod" 1 [List] -> Scalar [OUTSIDE];
    Utime "utime" 1 [List] -> Scalar [OUTSIDE];
    Rename "rename" 2 [Scalar, Scalar] -> Scalar [OUTSIDE];
    Link "link" 2 [Scalar, Scalar] -> Scalar [OUTSIDE];
    Symlink "symlink" 2 [Scalar, Scalar] -> Scalar [OUTSIDE];
    Readlink "readlink" 0 [Topic] -> Scalar [OUTSIDE];
    Mkdir "mkdir" 0 [Topic, Scalar] -> Scalar [OUTSIDE];
    Rmdir "rmdir" 0 [Topic] -> Scalar [OUTSIDE];
    Chdir "chdir" 0 [Scalar] -> Scalar [OUTSIDE, ANY_VARIABLE];

    Opendir "" 2 [Handle, Scalar] -> Scalar [OUTSIDE];
    Readdir "readdir" 1 [Wants, Handle] -> Either [OUTSIDE];
    Rewinddir "rewinddir" 1 [Handle] -> Scalar [OUTSIDE];
    Closedir "closedir" 1 [Handle] -> Scalar [OUTSIDE];
    Paths "" 1 [Scalar] -> Counted [OUTSIDE, ANY_VARIABLE];
    /// The second scalar tells this `glob` from the others.
    NextPath "" 2 [Scalar, Scalar] -> Scalar [OUTSIDE, ANY_VARIABLE];

    /// `$.`, or that of a handle.
    LineNumber "" 0 [Handle] -> Scalar [STATE];
    SetLineNumber "" 1 [Scalar] -> Scalar [STATE];
    /// `$|`
    Flushes "" 0 [] -> Scalar [STATE];
    /// The same for a handle, if there is one. It gives the old value.
    SetFlushes "" 1 [Scalar, Handle] -> Scalar [STATE];
    /// `$!`
    Errno "" 0 [] -> Scalar [STATE];
    SetErrno "" 1 [Scalar] -> Scalar [STATE];
    /// `$?`
    Status "" 0 [] -> Scalar [STATE];
    SetStatus "" 1 [Scalar] -> Scalar [STATE];
    /// From here on `$?` is the status of the run.
    EnterEnd "" 0 [] -> Scalar [STATE];
    /// `$^T`
    StartTime "" 0 [] -> Scalar [OUTSIDE];
    /// `$$`
    ProcessId "" 0 [] -> Scalar [OUTSIDE];
    /// Fails as `autodie` does, if the function of that name has given that result for those arguments.
    Insist "" 2 [Scalar, Scalar, List] -> Scalar [STATE];
}

/// The variables that the VM reads and assigns by itself.
#[derive(Clone, Copy)]
pub struct IoVariables {
    /// `@ARGV`
    pub operands: Reg,
    /// `$ARGV`
    pub operand: Reg,
    /// `$/`
    pub separator: Reg,
    /// `$^I`
    pub backup_suffix: Reg,
}

/// How `-a` splits, where that needs no regex.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FieldSeparator {
    Spaces { has_latin1: bool },
    Byte(u8),
}

pub struct IoSetup {
    pub variables: IoVariables,
    /// The records of the VM's own loop lose their terminators.
    pub chomps: bool,
    pub fields: Option<FieldSeparator>,
    /// The layers of `STDIN`, `STDOUT` and `STDERR`.
    pub standard_layers: [String; 3],
    pub data_layers: &'static str,
    /// The script's text up to what `DATA` gives.
    pub before_data: Vec<u8>,
    /// Those with which `<>` reads its files, and writes their edits.
    pub operand_layers: [String; 2],
    /// `print` looks for the selected handle and its layers. Otherwise nothing may change `STDOUT`.
    pub manages_output: bool,
}

impl IoSetup {
    pub fn new(variables: IoVariables, chomps: bool) -> Self {
        let (fields, standard_layers, data_layers, before_data, operand_layers, manages_output) = Default::default();
        Self { variables, chomps, fields, standard_layers, data_layers, before_data, operand_layers, manages_output }
    }
}
