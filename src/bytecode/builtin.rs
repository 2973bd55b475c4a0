//! The table of built-in functions, which the compiler, the analyses and the test of the docs all read.
//!
//! A row ends with its function in `vm::builtins`, and the parts of the VM that this takes besides the core.

use super::{Effects, ResultSize, Role, effects};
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
    size: ResultSize,
}

macro_rules! builtins {
    ($(
        $variant:ident $name:literal $dialect:ident $(($extension:ident))? $required:literal
        [$($param:ident),*] $($more:literal)? -> $result:ident [$($effect:ident),*] $(size $size:ident)?
        => $module:ident::$function:ident $parts:tt $(with $with:expr)?;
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
            size: [$(ResultSize::$size,)? ResultSize::Modest][0],
        }),)*];

        /// Gives `callback` the function of each row.
        macro_rules! builtin_functions {
            ($callback:ident) => { $callback! { $($module::$function $parts $(with $with)?;)* } };
        }
        pub(crate) use builtin_functions;
    };
}

builtins! {
    Length "length" Posix 0 [Any] -> Scalar [] => characters::length_of(builtins);
    Substr "substr" Posix 2 [Scalar, Scalar, Scalar] -> Scalar [] => characters::substr_of(builtins);
    Index "index" Posix 2 [Scalar, Scalar] -> Scalar [] => strings::index();
    Split "split" Posix 2 [Scalar, Output, Regex, Output] -> Scalar [] => matching::split(regexes, record, builtins);
    Sub "sub" Posix 2 [Regex, Scalar, Target] -> Scalar [RECORD, SETS_RECORD]
        => matching::substitute_indirectly(regexes, record);
    Gsub "gsub" Posix 2 [Regex, Scalar, Target] -> Scalar [RECORD, SETS_RECORD]
        => matching::substitute_indirectly(regexes, record);
    Match "match" Posix 2 [Scalar, Regex, Output] -> Scalar [SETS_RSTART] => matching::find_match(regexes);
    Sprintf "sprintf" Posix 1 [Scalar] "..." -> Scalar [] size Formatted => strings::sprintf_of(writers);
    Tolower "tolower" Posix 1 [Scalar] -> Scalar [] => strings::change_case() with Case::Lower;
    Toupper "toupper" Posix 1 [Scalar] -> Scalar [] => strings::change_case() with Case::Upper;
    Int "int" Posix 1 [Scalar] -> Scalar [] => numbers::apply() with f64::trunc;
    Sqrt "sqrt" Posix 1 [Scalar] -> Scalar [] => numbers::apply() with f64::sqrt;
    Exp "exp" Posix 1 [Scalar] -> Scalar [] => numbers::apply() with f64::exp;
    Log "log" Posix 1 [Scalar] -> Scalar [] => numbers::apply() with f64::ln;
    Sin "sin" Posix 1 [Scalar] -> Scalar [] => numbers::apply() with f64::sin;
    Cos "cos" Posix 1 [Scalar] -> Scalar [] => numbers::apply() with f64::cos;
    Atan2 "atan2" Posix 2 [Scalar, Scalar] -> Scalar [] => numbers::atan2();
    Rand "rand" Posix 0 [] -> Scalar [STATE] => numbers::rand(builtins);
    Srand "srand" Posix 0 [Scalar] -> Scalar [STATE, OUTSIDE] => numbers::srand(builtins);
    System "system" Posix 1 [Scalar] -> Scalar [OUTSIDE] => system::system(writers);
    Close "close" Posix 1 [Scalar, Scalar] -> Scalar [OUTSIDE, SETS_SPECIALS] => system::close_named(readers, writers);
    Fflush "fflush" Posix 0 [Scalar] -> Scalar [OUTSIDE, SETS_SPECIALS] => system::fflush(writers);
    Gensub "gensub" Gawk 3 [Regex, Scalar, Scalar, Scalar] -> Scalar [RECORD]
        => matching::gensub(regexes, record, builtins);
    Patsplit "patsplit" Gawk 2 [Scalar, Output, Regex, Output] -> Scalar [] => matching::patsplit(regexes, builtins);
    Asort "asort" Gawk 1 [Changed, Output, Order] -> Scalar [] => Vm::asort();
    Asorti "asorti" Gawk 1 [Changed, Output, Order] -> Scalar [] => Vm::asort();
    Strtonum "strtonum" Gawk 1 [Scalar] -> Scalar [] => numbers::strtonum();
    And "and" Gawk 2 [Scalar] "..." -> Scalar [] => numbers::combine_bits() with |a, b| a & b;
    Or "or" Gawk 2 [Scalar] "..." -> Scalar [] => numbers::combine_bits() with |a, b| a | b;
    Xor "xor" Gawk 2 [Scalar] "..." -> Scalar [] => numbers::combine_bits() with |a, b| a ^ b;
    Compl "compl" Gawk 1 [Scalar] -> Scalar [] => numbers::compl();
    Lshift "lshift" Gawk 2 [Scalar, Scalar] -> Scalar [] => numbers::shift_bits() with u64::wrapping_shl;
    Rshift "rshift" Gawk 2 [Scalar, Scalar] -> Scalar [] => numbers::shift_bits() with u64::wrapping_shr;
    Strftime "strftime" Gawk 0 [Scalar, Scalar, Scalar] -> Scalar [] size Dated => clock::strftime(builtins);
    Mktime "mktime" Gawk 1 [Scalar, Scalar] -> Scalar [] => clock::mktime(builtins);
    Systime "systime" Gawk 0 [] -> Scalar [OUTSIDE] => clock::systime();
    Typeof "typeof" Gawk 1 [Any] -> Scalar [SHOWS_TYPES] => types::type_of();
    Isarray "isarray" Gawk 1 [Any] -> Scalar [] => types::isarray();
    Mkbool "mkbool" Gawk 1 [Scalar] -> Scalar [] => types::mkbool();
    Keys "keys" Dunlin 1 [Array] -> Any [] => lists::keys();
    Values "values" Dunlin 1 [Array] -> Any [] => lists::values();
    Push "push" Dunlin 1 [Changed, Any] "..." -> Scalar [] => lists::push_items();
    Unshift "unshift" Dunlin 1 [Changed, Any] "..." -> Scalar [] => lists::unshift();
    Pop "pop" Dunlin 1 [Changed] -> Any [] => lists::remove_item() with VecDeque::pop_back;
    Shift "shift" Dunlin 1 [Changed] -> Any [] => lists::remove_item() with VecDeque::pop_front;
    Last "last" Dunlin 1 [Array] -> Any [] => lists::last();
    Splice "splice" Dunlin 2 [Changed, Scalar, Scalar, Any] "..." -> Any [] => lists::splice();
    Join "join" Dunlin 1 [Array, Scalar] -> Scalar [] size Joined => lists::join();
    Sort "sort" Dunlin 1 [Array, Lambda] -> Any [] size SortKeys => sorting::sort();
    Map "map" Dunlin 2 [Array, Lambda] -> Any [] => lists::with_lambda();
    Filter "filter" Dunlin 2 [Array, Lambda] -> Any [] => lists::with_lambda();
    Uniq "uniq" Dunlin 1 [Array] -> Any [] size UniqueKeys => lists::uniq();
    Reverse "reverse" Dunlin 1 [Any] -> Any [] => lists::reverse();
    Sum "sum" Dunlin 1 [Any] "..." -> Scalar [] => lists::sum();
    Min "min" Dunlin 1 [Any] "..." -> Any [] => lists::extreme() with Ordering::Less;
    Max "max" Dunlin 1 [Any] "..." -> Any [] => lists::extreme() with Ordering::Greater;
    Fields "fields" Dunlin 1 [Scalar, Regex, Scalar] -> Any [] => matching::fields(regexes, record, builtins);
    Matches "matches" Dunlin 2 [Scalar, Regex] -> Any [] => matching::matches(regexes);
    Unpack "unpack" Dunlin 2 [Scalar, Scalar] -> Any [] => strings::unpack();
    Trim "trim" Dunlin 1 [Scalar] -> Scalar [] => strings::trim();
    Repeat "repeat" Dunlin 2 [Scalar, Scalar] -> Scalar [] => strings::repeat();
    Rindex "rindex" Dunlin 2 [Scalar, Scalar] -> Scalar [] => strings::rindex();
    Chr "chr" Dunlin 1 [Scalar] -> Scalar [] => strings::chr();
    Ord "ord" Dunlin 1 [Scalar] -> Scalar [] => strings::ord();
    Hex "hex" Dunlin 1 [Scalar] -> Scalar [] => numbers::hex();
    Quotemeta "quotemeta" Dunlin 1 [Scalar] -> Scalar [] => strings::quotemeta();
    Json "json" Dunlin 1 [Any] -> Scalar [] size Copied => json::to_json();
    ParseJson "parse_json" Dunlin 1 [Scalar, Any] -> Any [] => json::parse_json();
    ParsePairs "parse_pairs" Dunlin 1 [Scalar, Scalar] -> Any [] => pairs::parse_pairs();
    ParseTime "parse_time" Dunlin 1 [Scalar, Scalar] -> Scalar [] => clock::parse_time(builtins);
    Percentile "percentile" Dunlin 2 [Array, Scalar] -> Scalar [] => lists::percentile();
    Revcomp "revcomp" Dunlin 1 [Scalar] -> Scalar [] => sequences::revcomp();
    Meanqual "meanqual" Dunlin 1 [Scalar] -> Scalar [] => sequences::meanqual();
    Lines "lines" Dunlin 1 [Scalar] -> Any [OUTSIDE] => system::lines(input, writers);
    Slurp "slurp" Dunlin 1 [Scalar] -> Scalar [OUTSIDE] => system::slurp(input, writers);
    Glob "glob" Dunlin 1 [Scalar] -> Any [OUTSIDE] => system::glob();
    Run "run" Dunlin 1 [Any] "..." -> Any [OUTSIDE] => system::run_program(writers);
    Eof "eof" Dunlin 0 [] -> Scalar [PEEKS] => system::eof(input, writers);
    Warn "warn" Dunlin 1 [Scalar] -> Scalar [OUTSIDE] => system::warn_at_record(input, writers);
    Die "die" Dunlin 1 [Scalar] -> Scalar [] => system::die();
    AsInput "as_input" Internal 1 [Scalar] -> Scalar [] => types::as_input();
    AsField "as_field" Internal 1 [Scalar] -> Scalar [] => types::as_field();
    FieldType "field_type" Internal 1 [Scalar] -> Scalar [SHOWS_TYPES] => types::type_of_field();
    Reach "reach" Internal 1 [Scalar] -> Scalar [RECORD, SETS_RECORD] => types::reach(record);
    AsRegex "as_regex" Internal 1 [Scalar] -> Scalar [] => types::as_regex();
    IsTrue "is_true" Internal 1 [Any] -> Scalar [] => types::is_true();

    // The first argument of these is the name or the number of a field.
    NamedField "named_field" Internal 1 [Scalar] -> Scalar [RECORD]
        => named::read(record, input, writers) with false;
    // It has the same name, since analyses may take both for one value: the other only fails at an array.
    NamedFieldAny "named_field" Internal 1 [Scalar] -> Any [RECORD]
        => named::read(record, input, writers) with true;
    NamedFieldNumber "named_field_number" Internal 1 [Scalar] -> Scalar [RECORD]
        => named::read_number(record, input, writers);
    SetNamedField "set_named_field" Internal 2 [Scalar, Any] -> Any [RECORD, SETS_RECORD] size Padded
        => named::assign(record, input);
    DeleteNamedField "delete_named_field" Internal 1 [Scalar] -> Scalar [RECORD, SETS_RECORD]
        => named::delete(record, input);
    // Its argument is `HEADER`, which is the result unless the record has other names.
    FieldNames "field_names" Internal 1 [Any] -> Any [RECORD] => named::names(record);

    // The first argument of these is an array that may be `SYMTAB` or `FUNCTAB`, and the second a key.
    SymbolGet "symbol_get" Internal 2 [Changed, Scalar] -> Scalar [ANY_VARIABLE, RECORD] => symbols::get_symbol(record);
    SymbolGetAny "symbol_get_any" Internal 2 [Changed, Scalar] -> Any [ANY_VARIABLE, RECORD]
        => symbols::get_symbol(record);
    SymbolSet "symbol_set" Internal 3 [Changed, Scalar, Any] -> Scalar [ANY_VARIABLE, RECORD]
        => symbols::set_symbol(record);
    SymbolsRefresh "symbols_refresh" Internal 1 [Changed] -> Scalar [ANY_VARIABLE, RECORD]
        => symbols::refresh_symbols(record);
    SymbolsProtect "symbols_protect" Internal 1 [Changed] -> Scalar [ANY_VARIABLE] => symbols::protect_symbols();

    // As in gawk, the functions of extensions ignore extra arguments.
    Chdir "chdir" Loaded(Filefuncs) 1 [Scalar] "..." -> Scalar [OUTSIDE, SETS_SPECIALS] => extensions::chdir(writers);
    Stat "stat" Loaded(Filefuncs) 2 [Scalar, Output, Scalar] "..." -> Scalar [OUTSIDE, SETS_SPECIALS]
        => extensions::stat();
    Statvfs "statvfs" Loaded(Filefuncs) 2 [Scalar, Output, Scalar] "..." -> Scalar [OUTSIDE, SETS_SPECIALS]
        => extensions::statvfs();
    Fnmatch "fnmatch" Loaded(Fnmatch) 3 [Scalar] "..." -> Scalar [] => extensions::fnmatch();
    InPlaceBegin "inplace::begin" Loaded(Inplace) 2 [Scalar, Scalar] -> Scalar [OUTSIDE]
        => extensions::inplace_begin(input, writers);
    InPlaceEnd "inplace::end" Loaded(Inplace) 2 [Scalar, Scalar] -> Scalar [OUTSIDE]
        => extensions::inplace_end(readers, writers);
    ByteChr "chr" Loaded(Ordchr) 1 [Scalar] "..." -> Scalar [] => extensions::byte_chr();
    ByteOrd "ord" Loaded(Ordchr) 1 [Scalar] "..." -> Scalar [] => extensions::byte_ord();
    Readfile "readfile" Loaded(Readfile) 1 [Scalar] "..." -> Scalar [OUTSIDE, SETS_SPECIALS]
        => extensions::readfile(writers);
    Gettimeofday "gettimeofday" Loaded(Time) 0 [Scalar] "..." -> Scalar [OUTSIDE] => extensions::gettimeofday();
    Sleep "sleep" Loaded(Time) 1 [Scalar] "..." -> Scalar [OUTSIDE, SETS_SPECIALS] => extensions::sleep(writers);
    Strptime "strptime" Loaded(Time) 2 [Scalar] "..." -> Scalar [] => extensions::strptime(builtins);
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

    pub fn result_size(self) -> ResultSize {
        self.row().size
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

    pub fn changes_named_field(self) -> bool {
        matches!(self, Self::SetNamedField | Self::DeleteNamedField)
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

    #[test]
    fn awk_reserves_the_name_of_each_function() {
        for builtin in Builtin::available(&CompileOptions { mode: Mode::Awk, ..CompileOptions::default() }) {
            let script = format!("function {}() {{}}", builtin.name());
            assert!(Program::builder(Mode::Awk).script(script).compile().is_err(), "{builtin:?}");
        }
    }
}
