//! Perl's functions on regexes.

super::functions! { RegexFunction:
}
