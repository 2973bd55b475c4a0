//! The pattern layer.
