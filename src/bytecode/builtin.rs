//! The table of built-in functions, which the compiler, the analyses and the test of the docs all read.

use super::{Effects, Role, effects};
use crate::options::{CompileOptions, Extension, Mode, Standard};

/// What a function does with an argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Param {
    Scalar,
    /// A scalar or an array, which it only reads.
    Any,
    /// An array, which it only reads.
    Array,
    /// An array, whose contents it replaces.
    Output,
    /// An array, which it changes.
    Changed,
    /// A variable, element or field, which it edits.
    Target,
    Regex,
    /// The name of one of gawk's orders, or of a function that compares.
    Order,
    /// `x -> expr`
    Lambda,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Dialect {
    Posix,
    Gawk,
    Dunlin,
    /// It exists only once the extension is loaded.
    Loaded(Extension),
    /// Only the compiler calls it.
    Internal,
}

struct Row {
    name: &'static str,
    dialect: Dialect,
    /// `Scalar` or `Any`.
    result: Param,
    effects: Effects,
    required: usize,
    params: &'static [Param],
    /// The last parameter may be repeated.
    is_variadic: bool,
}

macro_rules! builtins {
    ($(
        $variant:ident $name:literal $dialect:ident $(($extension:ident))? $required:literal
        [$($param:ident),*] $($more:literal)? -> $result:ident [$($effect:ident),*];
    )*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Builtin {
            $($variant,)*
        }

        const ROWS: &[(Builtin, Row)] = &[$((Builtin::$variant, Row {
            name: $name,
            dialect: Dialect::$dialect $((Extension::$extension))?,
            result: Param::$result,
            effects: effects![$($effect),*],
            required: $required,
            params: &[$(Param::$param),*],
            is_variadic: !concat!($($more)?).is_empty(),
        }),)*];
    };
}

builtins! {
    Length    "length"     Posix    0 [Any] -> Scalar [];
    Substr    "substr"     Posix    2 [Scalar, Scalar, Scalar] -> Scalar [];
    Index     "index"      Posix    2 [Scalar, Scalar] -> Scalar [];
    Split     "split"      Posix    2 [Scalar, Output, Regex, Output] -> Scalar [];
    Sub       "sub"        Posix    2 [Regex, Scalar, Target] -> Scalar [RECORD, SETS_RECORD];
    Gsub      "gsub"       Posix    2 [Regex, Scalar, Target] -> Scalar [RECORD, SETS_RECORD];
    Match     "match"      Posix    2 [Scalar, Regex, Output] -> Scalar [SETS_RSTART];
    Sprintf   "sprintf"    Posix    1 [Scalar] "..." -> Scalar [];
    Tolower   "tolower"    Posix    1 [Scalar] -> Scalar [];
    Toupper   "toupper"    Posix    1 [Scalar] -> Scalar [];
    Int       "int"        Posix    1 [Scalar] -> Scalar [];
    Sqrt      "sqrt"       Posix    1 [Scalar] -> Scalar [];
    Exp       "exp"        Posix    1 [Scalar] -> Scalar [];
    Log       "log"        Posix    1 [Scalar] -> Scalar [];
    Sin       "sin"        Posix    1 [Scalar] -> Scalar [];
    Cos       "cos"        Posix    1 [Scalar] -> Scalar [];
    Atan2     "atan2"      Posix    2 [Scalar, Scalar] -> Scalar [];
    Rand      "rand"       Posix    0 [] -> Scalar [STATE];
    Srand     "srand"      Posix    0 [Scalar] -> Scalar [STATE, OUTSIDE];
    System    "system"     Posix    1 [Scalar] -> Scalar [OUTSIDE];
    Close     "close"      Posix    1 [Scalar, Scalar] -> Scalar [OUTSIDE, SETS_SPECIALS];
    Fflush    "fflush"     Posix    0 [Scalar] -> Scalar [OUTSIDE, SETS_SPECIALS];
    Gensub    "gensub"     Gawk     3 [Regex, Scalar, Scalar, Scalar] -> Scalar [RECORD];
    Patsplit  "patsplit"   Gawk     2 [Scalar, Output, Regex, Output] -> Scalar [];
    Asort     "asort"      Gawk     1 [Changed, Output, Order] -> Scalar [];
    Asorti    "asorti"     Gawk     1 [Changed, Output, Order] -> Scalar [];
    Strtonum  "strtonum"   Gawk     1 [Scalar] -> Scalar [];
    And       "and"        Gawk     2 [Scalar] "..." -> Scalar [];
    Or        "or"         Gawk     2 [Scalar] "..." -> Scalar [];
    Xor       "xor"        Gawk     2 [Scalar] "..." -> Scalar [];
    Compl     "compl"      Gawk     1 [Scalar] -> Scalar [];
    Lshift    "lshift"     Gawk     2 [Scalar, Scalar] -> Scalar [];
    Rshift    "rshift"     Gawk     2 [Scalar, Scalar] -> Scalar [];
    Strftime  "strftime"   Gawk     0 [Scalar, Scalar, Scalar] -> Scalar [];
    Mktime    "mktime"     Gawk     1 [Scalar, Scalar] -> Scalar [];
    Systime   "systime"    Gawk     0 [] -> Scalar [OUTSIDE];
    Typeof    "typeof"     Gawk     1 [Any] -> Scalar [SHOWS_TYPES];
    Isarray   "isarray"    Gawk     1 [Any] -> Scalar [];
    Mkbool    "mkbool"     Gawk     1 [Scalar] -> Scalar [];
    Keys      "keys"       Dunlin   1 [Array] -> Any [];
    Values    "values"     Dunlin   1 [Array] -> Any [];
    Push      "push"       Dunlin   1 [Changed, Any] "..." -> Scalar [];
    Unshift   "unshift"    Dunlin   1 [Changed, Any] "..." -> Scalar [];
    Pop       "pop"        Dunlin   1 [Changed] -> Any [];
    Shift     "shift"      Dunlin   1 [Changed] -> Any [];
    Last      "last"       Dunlin   1 [Array] -> Any [];
    Splice    "splice"     Dunlin   2 [Changed, Scalar, Scalar, Any] "..." -> Any [];
    Join      "join"       Dunlin   1 [Array, Scalar] -> Scalar [];
    Sort      "sort"       Dunlin   1 [Array, Lambda] -> Any [];
    Map       "map"        Dunlin   2 [Array, Lambda] -> Any [];
    Filter    "filter"     Dunlin   2 [Array, Lambda] -> Any [];
    Uniq      "uniq"       Dunlin   1 [Array] -> Any [];
    Reverse   "reverse"    Dunlin   1 [Any] -> Any [];
    Sum       "sum"        Dunlin   1 [Any] "..." -> Scalar [];
    Min       "min"        Dunlin   1 [Any] "..." -> Any [];
    Max       "max"        Dunlin   1 [Any] "..." -> Any [];
    Fields    "fields"     Dunlin   1 [Scalar, Regex, Scalar] -> Any [];
    Matches   "matches"    Dunlin   2 [Scalar, Regex] -> Any [];
    Unpack    "unpack"     Dunlin   2 [Scalar, Scalar] -> Any [];
    Trim      "trim"       Dunlin   1 [Scalar] -> Scalar [];
    Repeat    "repeat"     Dunlin   2 [Scalar, Scalar] -> Scalar [];
    Rindex    "rindex"     Dunlin   2 [Scalar, Scalar] -> Scalar [];
    Chr       "chr"        Dunlin   1 [Scalar] -> Scalar [];
    Ord       "ord"        Dunlin   1 [Scalar] -> Scalar [];
    Hex       "hex"        Dunlin   1 [Scalar] -> Scalar [];
    Quotemeta "quotemeta"  Dunlin   1 [Scalar] -> Scalar [];
    Json      "json"       Dunlin   1 [Any] -> Scalar [];
    ParseJson "parse_json" Dunlin   1 [Scalar] -> Any [];
    Lines     "lines"      Dunlin   1 [Scalar] -> Any [OUTSIDE];
    Slurp     "slurp"      Dunlin   1 [Scalar] -> Scalar [OUTSIDE];
    Glob      "glob"       Dunlin   1 [Scalar] -> Any [OUTSIDE];
    Run       "run"        Dunlin   1 [Any] "..." -> Any [OUTSIDE];
    Eof       "eof"        Dunlin   0 [] -> Scalar [PEEKS];
    Warn      "warn"       Dunlin   1 [Scalar] -> Scalar [OUTSIDE];
    Die       "die"        Dunlin   1 [Scalar] -> Scalar [];
    AsInput   "as_input"   Internal 1 [Scalar] -> Scalar [];
    AsField   "as_field"   Internal 1 [Scalar] -> Scalar [];
    FieldType "field_type" Internal 1 [Scalar] -> Scalar [SHOWS_TYPES];
    Reach     "reach"      Internal 1 [Scalar] -> Scalar [RECORD, SETS_RECORD];
    AsRegex   "as_regex"   Internal 1 [Scalar] -> Scalar [];
    IsTrue    "is_true"    Internal 1 [Any] -> Scalar [];

    // The first argument of these is an array that may be `SYMTAB` or `FUNCTAB`, and the second a key.
    SymbolGet      "symbol_get"      Internal 2 [Changed, Scalar] -> Scalar [ANY_VARIABLE, RECORD];
    SymbolGetAny   "symbol_get_any"  Internal 2 [Changed, Scalar] -> Any [ANY_VARIABLE, RECORD];
    SymbolSet      "symbol_set"      Internal 3 [Changed, Scalar, Any] -> Scalar [ANY_VARIABLE, RECORD];
    SymbolsRefresh "symbols_refresh" Internal 1 [Changed] -> Scalar [ANY_VARIABLE, RECORD];
    SymbolsProtect "symbols_protect" Internal 1 [Changed] -> Scalar [ANY_VARIABLE];

    // As in gawk, the functions of extensions ignore extra arguments.
    Chdir          "chdir"           Loaded(Filefuncs) 1 [Scalar] "..." -> Scalar [OUTSIDE, SETS_SPECIALS];
    Stat           "stat"            Loaded(Filefuncs) 2 [Scalar, Output, Scalar] "..." -> Scalar [OUTSIDE, SETS_SPECIALS];
    Statvfs        "statvfs"         Loaded(Filefuncs) 2 [Scalar, Output, Scalar] "..." -> Scalar [OUTSIDE, SETS_SPECIALS];
    Fnmatch        "fnmatch"         Loaded(Fnmatch)   3 [Scalar] "..." -> Scalar [];
    InPlaceBegin   "inplace::begin"  Loaded(Inplace)   2 [Scalar, Scalar] -> Scalar [OUTSIDE];
    InPlaceEnd     "inplace::end"    Loaded(Inplace)   2 [Scalar, Scalar] -> Scalar [OUTSIDE];
    ByteChr        "chr"             Loaded(Ordchr)    1 [Scalar] "..." -> Scalar [];
    ByteOrd        "ord"             Loaded(Ordchr)    1 [Scalar] "..." -> Scalar [];
    Readfile       "readfile"        Loaded(Readfile)  1 [Scalar] "..." -> Scalar [OUTSIDE, SETS_SPECIALS];
    Gettimeofday   "gettimeofday"    Loaded(Time)      0 [Scalar] "..." -> Scalar [OUTSIDE];
    Sleep          "sleep"           Loaded(Time)      1 [Scalar] "..." -> Scalar [OUTSIDE, SETS_SPECIALS];
    Strptime       "strptime"        Loaded(Time)      2 [Scalar] "..." -> Scalar [];
}

/// The functions of gawk that dunlin leaves out.
pub const GETTEXT_FUNCTIONS: [&str; 3] = ["bindtextdomain", "dcgettext", "dcngettext"];

impl Builtin {
    fn row(self) -> &'static Row {
        &ROWS[self as usize].1
    }

    /// The functions that a program may call.
    pub fn available(options: &CompileOptions) -> impl Iterator<Item = Self> {
        let (has_gawk, has_dunlin) = (options.standard == Standard::Gnu, options.mode == Mode::Dunlin);
        ROWS.iter().map(|(builtin, _)| *builtin).filter(move |builtin| match builtin.row().dialect {
            Dialect::Posix => true,
            Dialect::Gawk => has_gawk,
            Dialect::Dunlin => has_dunlin,
            Dialect::Loaded(extension) => options.extensions.contains(&extension),
            Dialect::Internal => false,
        })
    }

    /// Built-in functions are the same in every namespace. Those of extensions are not, and come before dunlin's own.
    pub fn named(name: &str, options: &CompileOptions) -> Option<Self> {
        let find = |name, is_loaded| {
            Self::available(options).find(|builtin| builtin.name() == name && builtin.is_loaded() == is_loaded)
        };
        let loaded = if options.extensions.is_empty() { None } else { find(name, true) };
        loaded.or_else(|| find(name.rsplit("::").next()?, false))
    }

    pub fn name(self) -> &'static str {
        self.row().name
    }

    /// Besides that any call may fail and allocate.
    pub fn effects(self) -> Effects {
        self.row().effects
    }

    pub fn may_give_array(self) -> bool {
        self.row().result == Param::Any
    }

    /// What a call with `count` arguments does with the register of one.
    pub fn role(self, index: usize, count: usize) -> Role {
        let has = |param| (0..count.min(self.row().params.len())).any(|index| self.param(index) == param);
        match self.param(index) {
            Param::Scalar | Param::Regex | Param::Order => Role::Scalar,
            Param::Target => Role::Updated,
            Param::Output => Role::Refilled,
            // A sort with a destination leaves its source alone.
            Param::Changed if has(Param::Output) => Role::Searched,
            Param::Changed => Role::Changed,
            Param::Any | Param::Array | Param::Lambda if self.may_give_array() || has(Param::Changed) => Role::Kept,
            Param::Any | Param::Array | Param::Lambda => Role::Viewed,
        }
    }

    /// Whether the function is one of dunlin's own, whose regexes take Perl's match.
    pub fn is_dunlin(self) -> bool {
        self.row().dialect == Dialect::Dunlin
    }

    /// Whether the function belongs to an extension.
    pub fn is_loaded(self) -> bool {
        matches!(self.row().dialect, Dialect::Loaded(_))
    }

    pub fn param(self, index: usize) -> Param {
        let params = self.row().params;
        params.get(index).or(params.last()).copied().unwrap_or(Param::Scalar)
    }

    /// Whether a call with so many arguments has one that gawk added to a function of POSIX.
    pub fn has_gawk_argument(self, count: usize) -> bool {
        matches!(self, Self::Split | Self::Match | Self::Close) && count == self.row().params.len()
    }

    /// Says how many arguments the function takes, unless `count` is right.
    pub fn check_arity(self, count: usize) -> Result<(), String> {
        let Row { name, required, params, is_variadic, .. } = *self.row();
        if count >= required && (is_variadic || count <= params.len()) {
            return Ok(());
        }
        let (range, most) = match params.len() {
            _ if is_variadic => (format!("at least {required}"), required),
            most if most == required => (required.to_string(), most),
            most => (format!("{required} to {most}"), most),
        };
        Err(format!("`{name}` takes {range} argument{}, not {count}", if most == 1 { "" } else { "s" }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Program;

    /// The lexer lies below this table, and has its own list of the names that it reserves.
    #[test]
    fn awk_reserves_the_name_of_each_function() {
        for builtin in Builtin::available(&CompileOptions { mode: Mode::Awk, ..CompileOptions::default() }) {
            let script = format!("function {}() {{}}", builtin.name());
            assert!(Program::builder(Mode::Awk).script(script).compile().is_err(), "{builtin:?}");
        }
    }
}
