//! The names that the built-in modules have in Perl. Knowing those that dunlin lacks too lets it refuse them by name.

use super::functions::Shape;

/// Each list is of names, with any prototype in parentheses.
#[derive(Debug)]
pub struct Module {
    pub name: &'static str,
    pub version: f64,
    /// What a plain `use` imports.
    exports: &'static str,
    /// What else may be imported.
    offers: &'static str,
}

const PRAGMAS: &str =
    "strict warnings utf8 feature constant open integer bytes vars autodie English diagnostics lib subs if";

/// The packages that have functions before any `use`.
const RESIDENT_PACKAGES: [&str; 11] =
    ["utf8", "bytes", "builtin", "re", "mro", "version", "warnings", "constant", "Internals", "PerlIO", "UNIVERSAL"];

const FCNTL_EXPORTS: &str = include_str!("fcntl_exports.txt");

static MODULES: &[Module] = &[
    Module { name: "Carp", version: 1.52, exports: "carp confess croak", offers: "cluck longmess shortmess verbose" },
    Module {
        name: "Cwd",
        version: 3.84,
        exports: "cwd fastcwd fastgetcwd getcwd",
        offers: "abs_path fast_abs_path realpath",
    },
    Module { name: "Data::Dumper", version: 2.184, exports: "Dumper", offers: "DumperX" },
    Module {
        name: "Encode",
        version: 3.17,
        exports: "bytes2str($$;$) clone_encoding($) decode($$;$) decode_utf8($;$) encode($$;$) encode_utf8($) \
            encodings find_encoding($;$) find_mime_encoding($;$) str2bytes($$;$)",
        offers: "DIE_ON_ERR() FB_CROAK() FB_DEFAULT() FB_HTMLCREF() FB_PERLQQ() FB_QUIET() FB_WARN() FB_XMLCREF() \
            HTMLCREF() LEAVE_SRC() PERLQQ() RETURN_ON_ERR() STOP_AT_PARTIAL() WARN_ON_ERR() XMLCREF() \
            _utf8_off($) _utf8_on($) define_encoding from_to($$$;$) is_16bit is_8bit is_utf8($;$) perlio_ok \
            resolve_alias($) utf8_downgrade utf8_upgrade",
    },
    Module {
        name: "Fcntl",
        version: 1.15,
        exports: FCNTL_EXPORTS,
        offers: "LOCK_EX() LOCK_NB() LOCK_SH() LOCK_UN() SEEK_CUR() SEEK_END() SEEK_SET()",
    },
    Module {
        name: "File::Basename",
        version: 2.85,
        exports: "basename dirname fileparse fileparse_set_fstype",
        offers: "",
    },
    Module { name: "File::Copy", version: 2.39, exports: "copy move", offers: "cp mv" },
    Module { name: "File::Spec", version: 3.84, exports: "", offers: "" },
    Module {
        name: "File::Spec::Functions",
        version: 3.84,
        exports: "canonpath catdir catfile curdir file_name_is_absolute no_upwards path rootdir updir",
        offers: "abs2rel case_tolerant catpath devnull rel2abs splitdir splitpath tmpdir",
    },
    Module { name: "FileHandle", version: 2.03, exports: FCNTL_EXPORTS, offers: "" },
    Module { name: "FindBin", version: 1.53, exports: "", offers: "$Bin $Dir $RealBin $RealDir $RealScript $Script" },
    Module {
        name: "Getopt::Long",
        version: 2.52,
        exports: "GetOptions",
        offers: "Configure GetOptionsFromArray GetOptionsFromString HelpMessage VersionMessage",
    },
    Module { name: "Getopt::Std", version: 1.13, exports: "getopt(;$$) getopts($;$)", offers: "" },
    Module { name: "IO::File", version: 1.48, exports: FCNTL_EXPORTS, offers: "SEEK_CUR() SEEK_END() SEEK_SET()" },
    Module { name: "IO::Handle", version: 1.48, exports: "", offers: "" },
    Module {
        name: "JSON::PP",
        version: 4.07,
        exports: "decode_json encode_json($) from_json($) to_json($)",
        offers: "",
    },
    Module {
        name: "List::Util",
        version: 1.62,
        exports: "",
        offers: "all(&@) any(&@) first(&@) head($@) max maxstr mesh mesh_longest mesh_shortest min minstr \
            none(&@) notall(&@) pairfirst(&@) pairgrep(&@) pairkeys pairmap(&@) pairs pairvalues product \
            reduce(&@) reductions(&@) sample($@) shuffle sum sum0 tail($@) uniq uniqint uniqnum uniqstr \
            unpairs zip zip_longest zip_shortest",
    },
    Module {
        name: "MIME::Base64",
        version: 3.16,
        exports: "decode_base64($) encode_base64($;$)",
        offers: "decode_base64url decoded_base64_length($) encode_base64url encoded_base64_length($;$)",
    },
    Module {
        name: "POSIX",
        version: 2.03,
        exports: include_str!("posix_exports.txt"),
        offers: "Inf NaN abs acosh alarm asinh atan2 atanh cbrt chdir chmod chown close closedir copysign cos erf \
            erfc exit exp exp2 expm1 fcntl fdim fegetround fesetround fileno fma fmax fmin fork fpclassify \
            getc getgrgid getgrnam getlogin getpayload getpgrp getppid getpwnam getpwuid gmtime hypot ilogb \
            isfinite isgreater isgreaterequal isinf isless islessequal islessgreater isnan isnormal \
            issignaling isunordered j0 j1 jn kill lchown lgamma link localtime log log1p log2 logb lrint \
            lround mkdir nan nearbyint nextafter nexttoward nice open opendir pipe printf rand read readdir \
            remainder remquo rename rewinddir rint rmdir round scalbn setpayload setpayloadsig signbit sin \
            sleep sprintf sqrt srand stat strtold system tgamma time times trunc umask unlink utime wait \
            waitpid write y0 y1 yn",
    },
    Module {
        name: "Scalar::Util",
        version: 1.62,
        exports: "",
        offers: "blessed($) dualvar($$) isdual($) isvstring($) isweak($) looks_like_number($) openhandle($) \
            readonly($) refaddr($) reftype($) set_prototype(&$) tainted($) unweaken($) weaken($)",
    },
    Module {
        name: "Time::HiRes",
        version: 1.977,
        exports: "",
        offers: "gettimeofday() sleep(;@) time() tv_interval usleep($)",
    },
    Module {
        name: "Time::Local",
        version: 1.3,
        exports: "timegm timelocal",
        offers: "timegm_modern timegm_nocheck timegm_posix timelocal_modern timelocal_nocheck timelocal_posix",
    },
];

const MATH_H: &str =
    "HUGE_VAL INFINITY NAN acos asin atan ceil cosh fabs floor fmod frexp ldexp log10 modf pow sinh tan tanh";
const TIME_H: &str = "CLK_TCK CLOCKS_PER_SEC NULL asctime clock ctime difftime mktime strftime tzset tzname";

fn bare_name(entry: &str) -> &str {
    entry.split_once('(').map_or(entry, |(name, _)| name)
}

pub fn is_pragma(name: &str) -> bool {
    PRAGMAS.split(' ').any(|pragma| pragma == name)
}

pub fn is_resident(package: &str) -> bool {
    RESIDENT_PACKAGES.contains(&package)
}

impl Module {
    pub fn named(name: &str) -> Option<&'static Self> {
        MODULES.iter().find(|module| module.name == name)
    }

    /// The names that a tag of an import list stands for. Anything else stands for itself.
    pub fn names_in<'n>(&self, tag: &'n str) -> Vec<&'n str> {
        let usual = self.exports.split_ascii_whitespace().map(bare_name);
        let all = usual.clone().chain(self.offers.split_ascii_whitespace().map(bare_name));
        let starting = |starts: &[&str]| -> Vec<_> {
            all.clone().filter(|name| starts.iter().any(|start| name.starts_with(start))).collect()
        };
        match (self.name, tag) {
            ("Encode", ":all") => starting(&[""]),
            ("Encode", ":default") => usual.collect(),
            ("Encode", ":fallbacks") => starting(&["FB_"]),
            ("Fcntl", ":flock") => starting(&["LOCK_"]),
            ("Fcntl", ":seek") => starting(&["SEEK_"]),
            ("File::Spec::Functions", ":ALL") => starting(&[""]),
            ("POSIX", ":errno_h" | "errno_h") => {
                let is_other = |name: &&str| ["ECHO", "EOF", "EXIT_"].iter().any(|start| name.starts_with(start));
                starting(&["E", "errno"]).into_iter().filter(|name| !is_other(name)).collect()
            }
            ("POSIX", ":limits_h" | "limits_h") => {
                let is_float = |name: &str| ["DBL_", "FLT_", "LDBL_"].iter().any(|start| name.starts_with(start));
                let is_limit = |name: &&str| name.ends_with("_MAX") || name.ends_with("_MIN") || *name == "CHAR_BIT";
                usual
                    .filter(is_limit)
                    .filter(|name| {
                        !is_float(name) && !["RAND_MAX", "TMP_MAX", "FILENAME_MAX", "MB_CUR_MAX"].contains(name)
                    })
                    .collect()
            }
            ("POSIX", ":float_h" | "float_h") => starting(&["DBL_", "FLT_", "LDBL_"]),
            ("POSIX", ":math_h" | "math_h") => [starting(&["M_", "FP_"]), MATH_H.split(' ').collect()].concat(),
            ("POSIX", ":time_h" | "time_h") => TIME_H.split(' ').collect(),
            _ => vec![tag],
        }
    }

    pub fn exported(&self, name: &str) -> Option<Shape> {
        self.find(self.exports, name)
    }

    pub fn function(&self, name: &str) -> Option<Shape> {
        self.exported(name).or_else(|| self.find(self.offers, name))
    }

    fn find(&self, list: &str, name: &str) -> Option<Shape> {
        let mut rests = list.split_ascii_whitespace().filter_map(|entry| entry.strip_prefix(name));
        let rest = rests.find(|rest| rest.is_empty() || rest.starts_with('('))?;
        let is_macro = name.starts_with("S_IS") && !name.ends_with("ID") || name.starts_with("WIF");
        let is_constant = self.name == "POSIX" && name != "_exit" && !name.starts_with(char::is_lowercase) && !is_macro;
        let prototype = rest.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        Some(if is_constant { Shape::Nullary } else { Shape::of_prototype(prototype) })
    }
}

/// The short name of a variable of `use English`.
pub fn in_punctuation(name: &str) -> Option<&'static str> {
    Some(match name {
        "ARG" => "_",
        "MATCH" => "&",
        "PREMATCH" => "`",
        "POSTMATCH" => "'",
        "LAST_PAREN_MATCH" | "LAST_MATCH_END" => "+",
        "LAST_MATCH_START" => "-",
        "LAST_SUBMATCH_RESULT" => "^N",
        "INPUT_LINE_NUMBER" | "NR" => ".",
        "INPUT_RECORD_SEPARATOR" | "RS" => "/",
        "OUTPUT_AUTOFLUSH" => "|",
        "OUTPUT_FIELD_SEPARATOR" | "OFS" => ",",
        "OUTPUT_RECORD_SEPARATOR" | "ORS" => "\\",
        "LIST_SEPARATOR" => "\"",
        "SUBSCRIPT_SEPARATOR" | "SUBSEP" => ";",
        "FORMAT_PAGE_NUMBER" => "%",
        "FORMAT_LINES_PER_PAGE" => "=",
        "FORMAT_LINES_LEFT" => "-",
        "FORMAT_NAME" => "~",
        "FORMAT_TOP_NAME" => "^",
        "FORMAT_LINE_BREAK_CHARACTERS" => ":",
        "FORMAT_FORMFEED" => "^L",
        "CHILD_ERROR" => "?",
        "OS_ERROR" | "ERRNO" => "!",
        "EXTENDED_OS_ERROR" => "^E",
        "EVAL_ERROR" => "@",
        "PROCESS_ID" | "PID" => "$",
        "REAL_USER_ID" | "UID" => "<",
        "EFFECTIVE_USER_ID" | "EUID" => ">",
        "REAL_GROUP_ID" | "GID" => "(",
        "EFFECTIVE_GROUP_ID" | "EGID" => ")",
        "PROGRAM_NAME" => "0",
        "PERL_VERSION" => "^V",
        "OLD_PERL_VERSION" => "]",
        "ACCUMULATOR" => "^A",
        "COMPILING" => "^C",
        "DEBUGGING" => "^D",
        "SYSTEM_FD_MAX" => "^F",
        "INPLACE_EDIT" => "^I",
        "PERLDB" => "^P",
        "LAST_REGEXP_CODE_RESULT" => "^R",
        "EXCEPTIONS_BEING_CAUGHT" => "^S",
        "BASETIME" => "^T",
        "WARNING" => "^W",
        "EXECUTABLE_NAME" => "^X",
        "OSNAME" => "^O",
        _ => return None,
    })
}
