//! Perl's functions on text and numbers.

super::functions! { TextFunction:
}
