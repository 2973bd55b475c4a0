//! The fixed limits that turn runaway input into an error. `docs/limits.md` lists them for users.

pub mod system;

/// Levels of nesting in a program's text. The compiler recurses once for each.
pub const MAX_NESTING: usize = 500;

/// Instructions in a program in Perl, where a `return` may be compiled once for each context.
pub const MAX_INSTRUCTIONS: usize = 1 << 22;

/// The same for Perl, whose compiler needs more of the stack for each level.
pub const MAX_PERL_NESTING: usize = 200;

/// Levels of groups in a regex.
pub const MAX_REGEX_NESTING: usize = 100;

/// The highest count in a regex's braces, as in GNU's tools.
pub const MAX_REGEX_COUNT: usize = 32_767;

/// Characters and operators in a regex when its counted repeats are written out.
pub const MAX_REGEX_SIZE: usize = 4_000_000;

/// Bytes in the automaton of one regex.
pub const MAX_AUTOMATON_BYTES: usize = 500 << 20;

/// Choices that one search with look-around or back-references may try, on a text of any length.
pub const MAX_BACKTRACK_STEPS: usize = 50_000_000;

/// Further choices that such a search may try for each byte of a long text.
pub const MAX_BACKTRACK_STEPS_PER_BYTE: usize = 10_000;

/// Choices that such a search may hold open at once.
pub const MAX_BACKTRACK_DEPTH: usize = 30_000_000;

/// Function calls in progress.
pub const MAX_CALL_DEPTH: usize = 2_000_000;

/// The highest field that a program may create by assignment.
pub const MAX_FIELDS: usize = 100_000_000;

/// Items in a list made in one step, such as `[1..n]`.
pub const MAX_LIST_ITEMS: usize = 100_000_000;

/// Levels of nested arrays that an operation walks, in JSON or through arguments.
pub const MAX_DATA_DEPTH: usize = 512;

/// Bytes in a string made in one step from a count, such as `repeat` or a `printf` width.
pub const MAX_GENERATED_BYTES: usize = 1 << 31;

/// Time spent looking for the shortest diff of one file. After it, the diff is still right but may be longer.
pub const MAX_DIFF_SEARCH: std::time::Duration = std::time::Duration::from_secs(2);

/// Sorts that comparison functions start inside one another. Each takes a level of the machine's stack.
pub const MAX_NESTED_SORTS: usize = 50;

/// Warnings that are kept for one program.
pub const MAX_WARNINGS: usize = 100;

/// Levels of Perl's strings and patterns in the code inside others, and of changes of case in one of them.
pub const MAX_QUOTE_NESTING: usize = 20;
