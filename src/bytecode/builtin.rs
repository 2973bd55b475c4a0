//! The table of built-in functions, which the compiler, the analyses and the test of the docs all read.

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
    /// `x -> expr`
    Lambda,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purity {
    /// The result and the effects depend on the arguments and the record alone.
    Pure,
    /// It reads or changes something outside the program, or state of its own.
    Impure,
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
    purity: Purity,
    required: usize,
    params: &'static [Param],
    /// The last parameter may be repeated.
    is_variadic: bool,
}

macro_rules! builtins {
    ($(
        $variant:ident $name:literal $dialect:ident $(($extension:ident))? $purity:ident $required:literal
        [$($param:ident),*] $($more:literal)?;
    )*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Builtin {
            $($variant,)*
        }

        const ROWS: &[(Builtin, Row)] = &[$((Builtin::$variant, Row {
            name: $name,
            dialect: Dialect::$dialect $((Extension::$extension))?,
            purity: Purity::$purity,
            required: $required,
            params: &[$(Param::$param),*],
            is_variadic: !concat!($($more)?).is_empty(),
        }),)*];
    };
}

builtins! {
    Length    "length"     Posix    Pure   0 [Any];
    Substr    "substr"     Posix    Pure   2 [Scalar, Scalar, Scalar];
    Index     "index"      Posix    Pure   2 [Scalar, Scalar];
    Split     "split"      Posix    Pure   2 [Scalar, Output, Regex, Output];
    Sub       "sub"        Posix    Pure   2 [Regex, Scalar, Target];
    Gsub      "gsub"       Posix    Pure   2 [Regex, Scalar, Target];
    Match     "match"      Posix    Pure   2 [Scalar, Regex, Output];
    Sprintf   "sprintf"    Posix    Pure   1 [Scalar] "...";
    Tolower   "tolower"    Posix    Pure   1 [Scalar];
    Toupper   "toupper"    Posix    Pure   1 [Scalar];
    Int       "int"        Posix    Pure   1 [Scalar];
    Sqrt      "sqrt"       Posix    Pure   1 [Scalar];
    Exp       "exp"        Posix    Pure   1 [Scalar];
    Log       "log"        Posix    Pure   1 [Scalar];
    Sin       "sin"        Posix    Pure   1 [Scalar];
    Cos       "cos"        Posix    Pure   1 [Scalar];
    Atan2     "atan2"      Posix    Pure   2 [Scalar, Scalar];
    Rand      "rand"       Posix    Impure 0 [];
    Srand     "srand"      Posix    Impure 0 [Scalar];
    System    "system"     Posix    Impure 1 [Scalar];
    Close     "close"      Posix    Impure 1 [Scalar, Scalar];
    Fflush    "fflush"     Posix    Impure 0 [Scalar];
    Gensub    "gensub"     Gawk     Pure   3 [Regex, Scalar, Scalar, Scalar];
    Patsplit  "patsplit"   Gawk     Pure   2 [Scalar, Output, Regex, Output];
    Asort     "asort"      Gawk     Impure 1 [Changed, Output, Scalar];
    Asorti    "asorti"     Gawk     Impure 1 [Changed, Output, Scalar];
    Strtonum  "strtonum"   Gawk     Pure   1 [Scalar];
    And       "and"        Gawk     Pure   2 [Scalar] "...";
    Or        "or"         Gawk     Pure   2 [Scalar] "...";
    Xor       "xor"        Gawk     Pure   2 [Scalar] "...";
    Compl     "compl"      Gawk     Pure   1 [Scalar];
    Lshift    "lshift"     Gawk     Pure   2 [Scalar, Scalar];
    Rshift    "rshift"     Gawk     Pure   2 [Scalar, Scalar];
    Strftime  "strftime"   Gawk     Pure   0 [Scalar, Scalar, Scalar];
    Mktime    "mktime"     Gawk     Pure   1 [Scalar, Scalar];
    Systime   "systime"    Gawk     Impure 0 [];
    Typeof    "typeof"     Gawk     Pure   1 [Any];
    Isarray   "isarray"    Gawk     Pure   1 [Any];
    Mkbool    "mkbool"     Gawk     Pure   1 [Scalar];
    Keys      "keys"       Dunlin   Pure   1 [Array];
    Values    "values"     Dunlin   Pure   1 [Array];
    Push      "push"       Dunlin   Pure   1 [Changed, Any] "...";
    Unshift   "unshift"    Dunlin   Pure   1 [Changed, Any] "...";
    Pop       "pop"        Dunlin   Pure   1 [Changed];
    Shift     "shift"      Dunlin   Pure   1 [Changed];
    Last      "last"       Dunlin   Pure   1 [Array];
    Splice    "splice"     Dunlin   Pure   2 [Changed, Scalar, Scalar, Any] "...";
    Join      "join"       Dunlin   Pure   1 [Array, Scalar];
    Sort      "sort"       Dunlin   Pure   1 [Array, Lambda];
    Map       "map"        Dunlin   Pure   2 [Array, Lambda];
    Filter    "filter"     Dunlin   Pure   2 [Array, Lambda];
    Uniq      "uniq"       Dunlin   Pure   1 [Array];
    Reverse   "reverse"    Dunlin   Pure   1 [Any];
    Sum       "sum"        Dunlin   Pure   1 [Any] "...";
    Min       "min"        Dunlin   Pure   1 [Any] "...";
    Max       "max"        Dunlin   Pure   1 [Any] "...";
    Fields    "fields"     Dunlin   Pure   1 [Scalar, Regex, Scalar];
    Matches   "matches"    Dunlin   Pure   2 [Scalar, Regex];
    Unpack    "unpack"     Dunlin   Pure   2 [Scalar, Scalar];
    Trim      "trim"       Dunlin   Pure   1 [Scalar];
    Repeat    "repeat"     Dunlin   Pure   2 [Scalar, Scalar];
    Rindex    "rindex"     Dunlin   Pure   2 [Scalar, Scalar];
    Chr       "chr"        Dunlin   Pure   1 [Scalar];
    Ord       "ord"        Dunlin   Pure   1 [Scalar];
    Hex       "hex"        Dunlin   Pure   1 [Scalar];
    Quotemeta "quotemeta"  Dunlin   Pure   1 [Scalar];
    Json      "json"       Dunlin   Pure   1 [Any];
    ParseJson "parse_json" Dunlin   Pure   1 [Scalar];
    Lines     "lines"      Dunlin   Impure 1 [Scalar];
    Slurp     "slurp"      Dunlin   Impure 1 [Scalar];
    Glob      "glob"       Dunlin   Impure 1 [Scalar];
    Run       "run"        Dunlin   Impure 1 [Any] "...";
    Eof       "eof"        Dunlin   Pure   0 [];
    Warn      "warn"       Dunlin   Impure 1 [Scalar];
    Die       "die"        Dunlin   Pure   1 [Scalar];
    AsInput   "as_input"   Internal Pure   1 [Scalar];
    AsField   "as_field"   Internal Pure   1 [Scalar];
    FieldType "field_type" Internal Pure   1 [Scalar];
    Reach     "reach"      Internal Pure   1 [Scalar];
    AsRegex   "as_regex"   Internal Pure   1 [Scalar];
    IsTrue    "is_true"    Internal Pure   1 [Any];

    // The first argument of these is an array that may be `SYMTAB` or `FUNCTAB`, and the second a key.
    SymbolGet      "symbol_get"      Internal Impure 2 [Array, Scalar];
    SymbolGetAny   "symbol_get_any"  Internal Impure 2 [Array, Scalar];
    SymbolSet      "symbol_set"      Internal Impure 3 [Changed, Scalar, Any];
    SymbolLink     "symbol_link"     Internal Impure 2 [Changed, Scalar];
    SymbolsRefresh "symbols_refresh" Internal Impure 1 [Changed];
    SymbolsProtect "symbols_protect" Internal Impure 1 [Array];

    // As in gawk, the functions of extensions ignore extra arguments.
    Chdir        "chdir"          Loaded(Filefuncs) Impure 1 [Scalar] "...";
    Stat         "stat"           Loaded(Filefuncs) Impure 2 [Scalar, Output, Scalar] "...";
    Statvfs      "statvfs"        Loaded(Filefuncs) Impure 2 [Scalar, Output, Scalar] "...";
    Fnmatch      "fnmatch"        Loaded(Fnmatch)   Pure   3 [Scalar] "...";
    InPlaceBegin "inplace::begin" Loaded(Inplace)   Impure 2 [Scalar, Scalar];
    InPlaceEnd   "inplace::end"   Loaded(Inplace)   Impure 2 [Scalar, Scalar];
    ByteChr      "chr"            Loaded(Ordchr)    Pure   1 [Scalar] "...";
    ByteOrd      "ord"            Loaded(Ordchr)    Pure   1 [Scalar] "...";
    Readfile     "readfile"       Loaded(Readfile)  Impure 1 [Scalar] "...";
    Gettimeofday "gettimeofday"   Loaded(Time)      Impure 0 [Scalar] "...";
    Sleep        "sleep"          Loaded(Time)      Impure 1 [Scalar] "...";
    Strptime     "strptime"       Loaded(Time)      Pure   2 [Scalar] "...";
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

    pub fn purity(self) -> Purity {
        self.row().purity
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
