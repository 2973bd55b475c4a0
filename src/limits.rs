//! The fixed limits that turn runaway input into an error. `docs/limits.md` lists them for users.

/// Levels of nesting in a program's text. The compiler recurses once for each.
pub const MAX_NESTING: usize = 500;

/// Function calls in progress.
pub const MAX_CALL_DEPTH: usize = 2_000_000;

/// The highest field that a program may create by assignment.
pub const MAX_FIELDS: usize = 100_000_000;

/// Items in a list made in one step, such as `[1..n]`.
pub const MAX_LIST_ITEMS: usize = 100_000_000;

/// Levels of nested arrays that an operation walks, in JSON or through arguments.
pub const MAX_DATA_DEPTH: usize = 1_000;

/// Bytes in a string made in one step from a count, such as `repeat` or a `printf` width.
pub const MAX_GENERATED_BYTES: usize = 1 << 31;

/// Time spent looking for the shortest diff of one file. After it, the diff is still right but may be longer.
pub const MAX_DIFF_SEARCH: std::time::Duration = std::time::Duration::from_secs(2);
