//! Perl's functions on handles, files and commands.

super::functions! { IoFunction:
    Print "" 0 [List] -> Scalar [OUTPUT];
}
