//! Perl's functions on formats and time, and those of its modules.

super::functions! { ModuleFunction:
}
