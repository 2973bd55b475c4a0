//! Perl's functions on the process, on users and on paths, and what `local` does to handles.

super::functions! { SystemFunction:
    Exec "exec" 0 [List] -> Scalar [OUTSIDE, ANY_VARIABLE];
    ParentId "getppid" 0 [] -> Scalar [OUTSIDE];
    /// `$<`, or `$>` if the scalar is true.
    UserId "" 1 [Scalar] -> Scalar [OUTSIDE];
    Umask "umask" 0 [Scalar] -> Scalar [OUTSIDE];
    Chown "chown" 1 [List] -> Scalar [OUTSIDE];
    /// The name, the flags and the permissions.
    Sysopen "" 3 [Handle, Scalar, Scalar, Scalar] -> Scalar [OUTSIDE];
    Strerror "POSIX::strerror" 1 [Scalar] -> Scalar [];

    /// Dies as `use strict` does if a string stands for a handle.
    RequireHandle "" 1 [Scalar] -> Scalar [];
    /// Makes the name stand for the handle in the second scalar, or for a new one. It gives the old one.
    SwapHandle "" 2 [Scalar, Scalar] -> Scalar [OUTSIDE];
    /// A glob that holds the handle, and reads as the scalar.
    HeldGlob "" 2 [Handle, Scalar] -> Scalar [];
    /// The handle that `$.` is of.
    LastRead "" 0 [] -> Scalar [REFERS, STATE];
    SetLastRead "" 1 [Scalar] -> Scalar [STATE];

    WorkingFolder "Cwd::getcwd" 0 [] -> Scalar [OUTSIDE];
    RealPath "Cwd::abs_path" 0 [Scalar] -> Scalar [OUTSIDE];
    /// The name of one of FindBin's variables, and that of the script.
    FindBin "" 2 [Scalar, Scalar] -> Scalar [OUTSIDE];
    Copy "File::Copy::copy" 2 [Scalar, Scalar] -> Scalar [OUTSIDE];
    Move "File::Copy::move" 2 [Scalar, Scalar] -> Scalar [OUTSIDE];

    Canonpath "File::Spec::Functions::canonpath" 0 [List] -> Scalar [];
    Catdir "File::Spec::Functions::catdir" 0 [List] -> Scalar [];
    Catfile "File::Spec::Functions::catfile" 0 [List] -> Scalar [];
    IsAbsolute "File::Spec::Functions::file_name_is_absolute" 0 [List] -> Scalar [];
    Rel2abs "File::Spec::Functions::rel2abs" 0 [List] -> Scalar [OUTSIDE];
    Splitdir "File::Spec::Functions::splitdir" 0 [List] -> Counted [];
    Splitpath "File::Spec::Functions::splitpath" 0 [List] -> Last [];

    Asctime "POSIX::asctime" 0 [List] -> Scalar [];
    FineTime "Time::HiRes::time" 0 [] -> Scalar [OUTSIDE];
    TimeOfDay "Time::HiRes::gettimeofday" 0 [Wants] -> Either [OUTSIDE];
    Interval "Time::HiRes::tv_interval" 1 [Scalar, Scalar] -> Scalar [OUTSIDE];
    FineSleep "Time::HiRes::sleep" 1 [Scalar] -> Scalar [OUTSIDE];
    MicroSleep "Time::HiRes::usleep" 1 [Scalar] -> Scalar [OUTSIDE];
}
