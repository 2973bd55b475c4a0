//! What an instruction or a built-in function does besides working on its operands.

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Effects: u32 {
        /// Reads `$0`, a field or `NF`.
        const RECORD = 1;
        const SETS_RECORD = 1 << 1;
        /// Reads the groups of the last match.
        const GROUPS = 1 << 2;
        /// Sets them if it finds a match, which it shows by its jump or by a count.
        const SETS_GROUPS = 1 << 3;
        /// Assigns `RSTART` and `RLENGTH`.
        const SETS_RSTART = 1 << 4;
        /// Assigns other special variables, or changes what they control.
        const SETS_SPECIALS = 1 << 5;
        /// Reads or assigns a variable whose name is known only during the run.
        const ANY_VARIABLE = 1 << 6;
        /// Takes records from the main input.
        const INPUT = 1 << 7;
        /// Asks whether the main input has more.
        const PEEKS = 1 << 8;
        /// Writes to the main output, at once or before the next record.
        const OUTPUT = 1 << 9;
        /// Reaches files, commands, the clock or the host.
        const OUTSIDE = 1 << 10;
        /// Uses state that is in no register and outlives the record.
        const STATE = 1 << 11;
        /// May fail even if no operand that must be a scalar is an array.
        const FAILS = 1 << 12;
        /// May make text or arrays.
        const ALLOCATES = 1 << 13;
        /// Calls the function that its site names.
        const CALLS = 1 << 14;
        /// May call any function.
        const CALLS_ANY = 1 << 15;
        /// Follows `PROCINFO["sorted_in"]`, which may name a function.
        const ORDERS = 1 << 16;
        /// Tells an untyped value from an unassigned one.
        const SHOWS_TYPES = 1 << 17;
        const OPENS_LOOP = 1 << 18;
        /// Works on the innermost open loop.
        const IN_LOOP = 1 << 19;
        const CLOSES_LOOP = 1 << 20;
        /// The next instruction does not follow it.
        const DIVERTS = 1 << 21;
        /// Leaves calls that are in progress.
        const UNWINDS = 1 << 22;
        /// Leaves the rest of a file unread.
        const STOPS = 1 << 23;
        /// Makes a cell, through which a variable may change where no operand shows it. It includes `STATE`.
        const REFERS = 1 << 24 | Self::STATE.bits();
        /// Any later instruction that fails may go where this one jumps.
        const CATCHES = 1 << 25;
        /// Puts back what earlier instructions have set aside. Their rows say what that may be.
        const UNDOES = 1 << 26;
    }
}

impl Effects {
    /// With no more than these, doing it again gives the same, and leaving it out changes nothing but an error.
    pub const PURE: Self = effects![RECORD, GROUPS, PEEKS, FAILS, ALLOCATES, SHOWS_TYPES];

    /// What only the thread that has seen all the earlier records can do.
    pub const SEQUENTIAL: Self = effects![INPUT, OUTSIDE, STATE, CALLS_ANY, ANY_VARIABLE];

    pub fn is_pure(self) -> bool {
        Self::PURE.contains(self)
    }
}

/// How the meter foresees a result that can be far larger than all that it is made from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ResultSize {
    /// It cannot be, or the handler itself asks the meter.
    Modest,
    /// A copy of the arguments that shares nothing.
    Copied,
    /// The same, with `OFS` between the cells.
    Printed,
    /// By a format of `printf`.
    Formatted,
    /// By a format of `strftime`.
    Dated,
    /// The items of a list, with a separator.
    Joined,
    /// A copy of the nested lists that are compared.
    SortKeys,
    /// The same, with their text.
    UniqueKeys,
    /// A record of as many fields as the first scalar says.
    Padded,
    /// A text times a count, if its operator is `x`.
    Repeated,
    /// An array as long as the first scalar says.
    Indexed,
    /// As for the built-in function that the first scalar names.
    OfCallee,
}

/// The union of the named effects, as a constant.
macro_rules! effects {
    ($($name:ident),*) => {
        $crate::bytecode::Effects::empty()$(.union($crate::bytecode::Effects::$name))*
    };
}
pub(crate) use effects;
