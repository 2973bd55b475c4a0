//! The sed layer.
