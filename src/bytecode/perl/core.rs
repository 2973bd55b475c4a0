//! Perl's functions on lists, arrays, hashes and references, and its complaints.

super::functions! { CoreFunction:
    Negate "" 1 [Scalar] -> Scalar [];
    Complement "" 1 [Scalar] -> Scalar [];
    NumberComplement "" 1 [Scalar] -> Scalar [];
    TextComplement "" 1 [Scalar] -> Scalar [];
    IntegerComplement "" 1 [Scalar] -> Scalar [];
    /// The signed integer that `use integer` takes a value for.
    ToInteger "" 1 [Scalar] -> Scalar [];

    MakeList "" 0 [List] -> Counted [];
    /// The items of a list from an index on.
    Tail "" 2 [Aggregate, Scalar] -> Counted [];
    RepeatList "" 1 [Scalar, List] -> Counted [];
    Range "" 2 [Scalar, Scalar] -> Counted [];
    /// The same if the ends are not numbers, and otherwise undef.
    TextRange "" 2 [Scalar, Scalar] -> Counted [];
    /// The integer at each end of a range of numbers, for a loop to count with.
    RangeStart "" 1 [Scalar] -> Scalar [];
    RangeEnd "" 1 [Scalar] -> Scalar [];
    Reverse "" 0 [List] -> Counted [];
    ReverseText "" 0 [List] -> Scalar [];
    /// Sorts the first list by the others. The scalar has a letter for each: `n` or `t`, in capitals to descend.
    SortByKeys "" 2 [Scalar, List] -> Counted [];
    /// Starts the sort that `NextPair` goes on with. If the scalar is true, it checks the comparison afterwards.
    StartSort "" 2 [Scalar, List] -> Scalar [STATE];
    /// It gives undef if that check has failed.
    FinishSort "" 0 [] -> Counted [STATE];

    Pop "" 1 [Array] -> Scalar [];
    Shift "" 1 [Array] -> Scalar [];
    Unshift "unshift" 1 [Array, List] -> Scalar [];
    Splice "splice" 1 [Array, Scalar, Scalar, List] -> Last [];
    SetLastIndex "" 2 [Array, Scalar] -> Scalar [];
    HasElement "" 2 [Aggregate, Scalar] -> Scalar [];
    DeleteElement "" 2 [Array, Scalar] -> Scalar [];
    /// The element, which is added if it is missing.
    MakeElement "" 2 [Array, Scalar] -> Scalar [];
    MakeEntry "" 2 [Hash, Scalar] -> Scalar [];
    DeleteEntry "" 2 [Hash, Scalar] -> Scalar [];
    /// A slice.
    Elements "" 1 [Aggregate, List] -> Last [];
    Entries "" 1 [Aggregate, List] -> Last [];
    Keys "" 1 [Aggregate] -> Counted [];
    Values "" 1 [Aggregate] -> Counted [];
    Pairs "" 1 [Aggregate] -> Counted [];
    /// The next key and value, or nothing.
    EachEntry "" 1 [Hash] -> Counted [STATE];
    EachElement "" 1 [Array] -> Counted [STATE];
    /// Makes `each` start again.
    Rewind "" 1 [Hash] -> Scalar [STATE];

    Ref "ref" 0 [Topic] -> Scalar [];
    NewArray "" 0 [List] -> Scalar [REFERS];
    NewHash "" 0 [List] -> Scalar [REFERS];
    /// A reference to the function with that number, which captures the aliases.
    NewCode "" 1 [Scalar, List] -> Scalar [REFERS];
    /// An alias of a copy that cannot be changed.
    ShareConstant "" 1 [Scalar] -> Scalar [REFERS];
    ShareElement "" 2 [Array, Scalar] -> Scalar [REFERS];
    ShareEntry "" 2 [Hash, Scalar] -> Scalar [REFERS];
    /// An alias of each value of an array or hash.
    ShareValues "" 1 [Array] -> Counted [REFERS];
    /// A reference to each item, or to what it is an alias of.
    ReferToEach "" 0 [List] -> Last [REFERS];
    /// What a function of the host gave, with references for its lists and maps.
    FromHost "" 1 [List] -> Scalar [REFERS];

    LocalizeElement "" 2 [Array, Scalar] -> Scalar [STATE];
    LocalizeEntry "" 2 [Hash, Scalar] -> Scalar [STATE];
    /// Fails unless the function with that number has a count of arguments from the least to the most.
    CheckSignature "" 4 [Scalar, Scalar, Scalar, Scalar] -> Scalar [];
    /// What the `eval` that has just failed was left with.
    Caught "" 0 [] -> Scalar [STATE];
}

super::functions! { Complaint:
    /// The scalar is `$@`.
    Die "" 1 [Scalar, List] -> Scalar [];
    /// Dies with the text unless a loop is waiting for jumps out of subs.
    RequireLoop "" 1 [Scalar] -> Scalar [STATE];
    /// Stops the run, which has come to what the text names.
    Refuse "" 1 [Scalar] -> Scalar [];
    Warn "" 1 [Scalar, List] -> Scalar [OUTSIDE];
}
