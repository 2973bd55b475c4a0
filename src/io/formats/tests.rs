//! The scanners against independent readers.
