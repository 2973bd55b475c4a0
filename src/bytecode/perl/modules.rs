//! Perl's functions on formats and time, and those of its modules.

super::functions! { ModuleFunction:
    /// `printf` may put a list in the place of the format, which is then its first item.
    Sprintf "sprintf" 1 [Scalar, List] -> Scalar [];
}
