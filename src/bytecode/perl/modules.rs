//! Perl's functions on formats and time, and those of its modules.
//!
//! A module's function that has no prototype takes a list, whatever it then makes of it. One that needs the time zone
//! is first given `$ENV{TZ}`, or Perl's false if the script does not use `%ENV`.

use std::ffi::c_int;

super::functions! { ModuleFunction:
    Sprintf "sprintf" 1 [Scalar, List] -> Scalar [];
    /// The same, where the format is the first item of a list.
    SprintfList "" 0 [List] -> Scalar [];
    Pack "pack" 1 [Scalar, List] -> Scalar [];
    Unpack "unpack" 1 [Wants, Scalar, Topic] -> Either [];
    GetVec "vec" 3 [Scalar, Scalar, Scalar] -> Scalar [];
    /// Takes the string out of its register, and gives it back changed.
    SetVec "" 4 [Target, Scalar, Scalar, Scalar] -> Scalar [];

    /// The last scalar says whether the program reads the groups of a match, which this does not set.
    SmartMatch "" 3 [Scalar, Scalar, Scalar] -> Scalar [STATE];

    Time "time" 0 [] -> Scalar [OUTSIDE];
    Sleep "sleep" 1 [Scalar] -> Scalar [OUTSIDE];
    Gmtime "gmtime" 0 [Wants, Scalar] -> Either [];
    Localtime "localtime" 0 [Scalar, Wants, Scalar] -> Either [];
    Strftime "POSIX::strftime" 0 [Scalar, List] -> Scalar [];
    Mktime "POSIX::mktime" 0 [Scalar, List] -> Scalar [];
    Ctime "POSIX::ctime" 0 [Scalar, List] -> Scalar [];
    /// After the zone comes what follows `time` in the name of a function of Time::Local.
    TimeOfClock "" 2 [Scalar, Scalar, List] -> Scalar [];

    /// The scalar is the index in [`MATH`].
    Math "" 1 [Scalar, List] -> Scalar [];
    Modf "POSIX::modf" 0 [List] -> Last [];
    Frexp "POSIX::frexp" 0 [List] -> Last [];
    Strtol "POSIX::strtol" 0 [Wants, List] -> Either [];
    Strtoul "POSIX::strtoul" 0 [Wants, List] -> Either [];
    Strtod "POSIX::strtod" 0 [Wants, List] -> Either [];

    Sum "List::Util::sum" 0 [List] -> Scalar [];
    Sum0 "List::Util::sum0" 0 [List] -> Scalar [];
    Product "List::Util::product" 0 [List] -> Scalar [];
    Min "List::Util::min" 0 [List] -> Scalar [];
    Max "List::Util::max" 0 [List] -> Scalar [];
    Minstr "List::Util::minstr" 0 [List] -> Scalar [];
    Maxstr "List::Util::maxstr" 0 [List] -> Scalar [];
    Shuffle "List::Util::shuffle" 0 [List] -> Last [STATE];
    Uniq "List::Util::uniq" 0 [List] -> Counted [];
    Uniqstr "List::Util::uniqstr" 0 [List] -> Counted [];
    Uniqnum "List::Util::uniqnum" 0 [List] -> Counted [];
    Uniqint "List::Util::uniqint" 0 [List] -> Counted [];
    Head "List::Util::head" 1 [Scalar, List] -> Last [];
    Tail "List::Util::tail" 1 [Scalar, List] -> Last [];
    Pairs "List::Util::pairs" 0 [List] -> Last [REFERS];
    Unpairs "List::Util::unpairs" 0 [List] -> Last [STATE];
    Pairkeys "List::Util::pairkeys" 0 [List] -> Last [];
    Pairvalues "List::Util::pairvalues" 0 [List] -> Last [];
    Zip "List::Util::zip" 0 [List] -> Last [REFERS];
    ZipShortest "List::Util::zip_shortest" 0 [List] -> Last [REFERS];
    Mesh "List::Util::mesh" 0 [List] -> Last [STATE];
    MeshShortest "List::Util::mesh_shortest" 0 [List] -> Last [STATE];

    LooksLikeNumber "Scalar::Util::looks_like_number" 1 [Scalar] -> Scalar [];
    Reftype "Scalar::Util::reftype" 1 [Scalar] -> Scalar [];
    Refaddr "Scalar::Util::refaddr" 1 [Scalar] -> Scalar [];
    Blessed "Scalar::Util::blessed" 1 [Scalar] -> Scalar [];
    Dualvar "Scalar::Util::dualvar" 2 [Scalar, Scalar] -> Scalar [];

    Basename "File::Basename::basename" 0 [List] -> Scalar [];
    Dirname "File::Basename::dirname" 0 [List] -> Scalar [];
    Fileparse "File::Basename::fileparse" 0 [Wants, List] -> Either [];

    /// The encoding, the text, and whether to die of what does not fit.
    Encode "Encode::encode" 3 [Scalar, Scalar, Scalar] -> Scalar [];
    Decode "Encode::decode" 3 [Scalar, Scalar, Scalar] -> Scalar [];
    Utf8Encode "utf8::encode" 1 [Target] -> Last [];
    Utf8Decode "utf8::decode" 1 [Target] -> Scalar [];
    Utf8Upgrade "utf8::upgrade" 1 [Target] -> Scalar [];
    Utf8Downgrade "utf8::downgrade" 1 [Target, Scalar] -> Scalar [];
    EncodeBase64 "MIME::Base64::encode_base64" 1 [Scalar, Scalar] -> Scalar [];
    DecodeBase64 "MIME::Base64::decode_base64" 1 [Scalar] -> Scalar [];
    EncodeBase64Url "MIME::Base64::encode_base64url" 0 [List] -> Scalar [];
    DecodeBase64Url "MIME::Base64::decode_base64url" 0 [List] -> Scalar [];
    EncodeJson "JSON::PP::encode_json" 1 [Scalar] -> Scalar [STATE];
    DecodeJson "JSON::PP::decode_json" 0 [List] -> Scalar [REFERS];
    /// The scalar is the index of a [`Reckoning`] that the items take part in.
    NoteNumbers "" 1 [Scalar, List] -> Scalar [STATE];
    /// Marks two operands, or what they are aliases of, as that reckoning does. It says what kind the result will be.
    MarkOperands "" 3 [Scalar, Target, Target] -> Scalar [STATE, REFERS];
    /// The items as a numeric sort leaves them.
    MarkSorted "" 0 [List] -> Counted [];
    /// The kind of the result, for the items of List::Util's `sum`, and for the operand of `abs` or of a minus sign.
    KindOfTotal "" 0 [List] -> Scalar [];
    KindOfSigned "" 1 [Scalar] -> Scalar [];
    /// The second scalar, as a result of that kind.
    MarkResult "" 2 [Scalar, Scalar] -> Scalar [STATE];
    /// The list starts with the values of [`DUMPER_SETTINGS`].
    Dumper "" 0 [Wants, List] -> Either [STATE, CALLS_ANY];

    /// The scalar holds the settings of `use`, between spaces.
    Configure "" 1 [Scalar, List] -> Scalar [STATE];
    /// The arguments, the settings of `use`, and a hash of references to `$opt_x` and its kin by their spelling.
    GetOptions "" 3 [Array, Scalar, Scalar, List] -> Scalar [REFERS, OUTSIDE, CALLS_ANY];
    /// The arguments, whether any letter is an option, and the same hash.
    Getopts "" 3 [Array, Scalar, Scalar, List] -> Scalar [STATE, OUTSIDE];

    /// Notes a call for Carp: the caller's package, the sub or its number (undef for `eval`), and whether a list follows.
    EnterCall "" 3 [Scalar, Scalar, Scalar, List] -> Scalar [STATE];
    Caller "" 0 [Wants, Scalar] -> Either [STATE];
    /// The package, whether to list every call, and the message.
    Croak "" 2 [Scalar, Scalar, List] -> Scalar [STATE];
    Carp "" 2 [Scalar, Scalar, List] -> Scalar [STATE, OUTSIDE];
}

/// The variables of Data::Dumper that are obeyed, each with its first value.
pub const DUMPER_SETTINGS: [(&str, &str); 10] = [
    ("Indent", "2"),
    ("Terse", "0"),
    ("Useqq", "0"),
    ("Sortkeys", "0"),
    ("Quotekeys", "1"),
    ("Maxdepth", "0"),
    ("Deepcopy", "0"),
    ("Trailingcomma", "0"),
    ("Pair", " => "),
    ("Varname", "VAR"),
];

/// What is done with some numbers, as far as Data::Dumper or JSON::PP could show it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reckoning {
    /// They are taken for integers.
    Use,
    UseAsDoubles,
    /// The number may have been worked out as a double.
    Double,
    /// `+`, `-`, `*` or a comparison.
    Arithmetic,
    /// `+=` or `-=`, for which undef is an integer.
    Addition,
    Quotient,
    Power,
    /// `++`, which gives a number for a text that has been used as one.
    Count,
}

impl Reckoning {
    pub const ALL: [Self; 8] = [
        Self::Use,
        Self::UseAsDoubles,
        Self::Double,
        Self::Arithmetic,
        Self::Addition,
        Self::Quotient,
        Self::Power,
        Self::Count,
    ];
}

/// What a function of POSIX does with its one or two numbers.
#[derive(Clone, Copy)]
pub enum Math {
    Unary(fn(f64) -> f64),
    Binary(fn(f64, f64) -> f64),
    /// As Perl's `abs`.
    Magnitude,
    /// As `**`.
    Power,
    /// To the nearest integer, which stays exact however large it is.
    Round,
}

// SAFETY: these are their signatures in C, and they take any numbers.
unsafe extern "C" {
    safe fn ldexp(fraction: f64, exponent: c_int) -> f64;
    safe fn acosh(x: f64) -> f64;
    safe fn asinh(x: f64) -> f64;
    safe fn atanh(x: f64) -> f64;
    safe fn cbrt(x: f64) -> f64;
    safe fn erf(x: f64) -> f64;
    safe fn erfc(x: f64) -> f64;
    safe fn lgamma(x: f64) -> f64;
    safe fn tgamma(x: f64) -> f64;
    safe fn remainder(x: f64, y: f64) -> f64;
}

pub const MATH: &[(&str, Math)] = &[
    ("floor", Math::Unary(f64::floor)),
    ("ceil", Math::Unary(f64::ceil)),
    ("round", Math::Unary(f64::round)),
    ("trunc", Math::Unary(f64::trunc)),
    ("rint", Math::Unary(f64::round_ties_even)),
    ("nearbyint", Math::Unary(f64::round_ties_even)),
    ("tan", Math::Unary(f64::tan)),
    ("asin", Math::Unary(f64::asin)),
    ("acos", Math::Unary(f64::acos)),
    ("atan", Math::Unary(f64::atan)),
    ("sinh", Math::Unary(f64::sinh)),
    ("cosh", Math::Unary(f64::cosh)),
    ("tanh", Math::Unary(f64::tanh)),
    ("log10", Math::Unary(f64::log10)),
    ("log2", Math::Unary(f64::log2)),
    ("log1p", Math::Unary(f64::ln_1p)),
    ("expm1", Math::Unary(f64::exp_m1)),
    ("acosh", Math::Unary(|x| acosh(x))),
    ("asinh", Math::Unary(|x| asinh(x))),
    ("atanh", Math::Unary(|x| atanh(x))),
    ("cbrt", Math::Unary(|x| cbrt(x))),
    ("erf", Math::Unary(|x| erf(x))),
    ("erfc", Math::Unary(|x| erfc(x))),
    ("lgamma", Math::Unary(|x| lgamma(x))),
    ("tgamma", Math::Unary(|x| tgamma(x))),
    ("isnan", Math::Unary(|x| x.is_nan().into())),
    ("isinf", Math::Unary(|x| if x.is_infinite() { x.signum() } else { 0.0 })),
    ("isfinite", Math::Unary(|x| x.is_finite().into())),
    ("signbit", Math::Unary(|x| x.is_sign_negative().into())),
    ("fmod", Math::Binary(|x, y| x % y)),
    ("remainder", Math::Binary(|x, y| remainder(x, y))),
    ("fmin", Math::Binary(f64::min)),
    ("fmax", Math::Binary(f64::max)),
    ("hypot", Math::Binary(f64::hypot)),
    ("copysign", Math::Binary(f64::copysign)),
    ("difftime", Math::Binary(|x, y| x.trunc() - y.trunc())),
    ("ldexp", Math::Binary(|x, y| ldexp(x, y as c_int))),
    ("fabs", Math::Magnitude),
    ("abs", Math::Magnitude),
    ("pow", Math::Power),
    ("lround", Math::Round),
];
