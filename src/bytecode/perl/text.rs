//! Perl's functions on text and numbers.

super::functions! { TextFunction:
    Length "length" 0 [Topic] -> Scalar [];
    Substr "substr" 2 [Scalar, Scalar, Scalar] -> Scalar [];
    /// Replaces a part with the last argument, and gives the old part.
    SwapSubstr "" 3 [Target, Scalar, Scalar, Scalar] -> Scalar [];
    /// The same, but it gives the changed whole, which it takes out of its register.
    SetSubstr "" 3 [Target, Scalar, Scalar, Scalar] -> Scalar [];
    Index "index" 2 [Scalar, Scalar, Scalar] -> Scalar [];
    Rindex "rindex" 2 [Scalar, Scalar, Scalar] -> Scalar [];
    Join "join" 1 [Scalar, List] -> Scalar [];
    /// The scalar is `$/`.
    Chomp "" 2 [Target, Scalar] -> Scalar [];
    Chop "" 1 [Target] -> Scalar [];
    Ord "ord" 0 [Topic] -> Scalar [];
    Chr "chr" 0 [Topic] -> Scalar [];
    /// `chr` under `use bytes`.
    Byte "" 1 [Scalar] -> Scalar [];
    /// What `use bytes` takes a string for.
    Bytes "" 1 [Scalar] -> Scalar [];

    // The second argument is there under the feature `unicode_strings`.
    Lc "lc" 0 [Topic] -> Scalar [];
    Uc "uc" 0 [Topic] -> Scalar [];
    Fc "fc" 0 [Topic] -> Scalar [];
    Lcfirst "lcfirst" 0 [Topic] -> Scalar [];
    Ucfirst "ucfirst" 0 [Topic] -> Scalar [];
    Quotemeta "quotemeta" 0 [Topic] -> Scalar [];

    // These stop the run if the result would depend on whether a string has been used as a number.
    CheckAnd "" 2 [Scalar, Scalar] -> Scalar [];
    CheckOr "" 2 [Scalar, Scalar] -> Scalar [];
    CheckXor "" 2 [Scalar, Scalar] -> Scalar [];
    CheckCounter "" 1 [Scalar] -> Scalar [];

    /// `-` under `use integer`.
    IntegerNegate "" 1 [Scalar] -> Scalar [];
    Abs "abs" 0 [Topic] -> Scalar [];
    Int "int" 0 [Topic] -> Scalar [];
    Hex "hex" 0 [Topic] -> Scalar [];
    Oct "oct" 0 [Topic] -> Scalar [];
    Sqrt "sqrt" 0 [Topic] -> Scalar [];
    Log "log" 0 [Topic] -> Scalar [];
    Exp "exp" 0 [Topic] -> Scalar [];
    Sin "sin" 0 [Topic] -> Scalar [];
    Cos "cos" 0 [Topic] -> Scalar [];
    Atan2 "atan2" 2 [Scalar, Scalar] -> Scalar [];
    Rand "rand" 0 [Scalar] -> Scalar [STATE];
    Srand "srand" 0 [Scalar] -> Scalar [STATE];
}
