//! The one definition of each mode's flags, from which parsing, help, the manual and completions all come.
//!
//! A flag's id is its long name.

use std::ffi::OsString;
use std::num::NonZeroUsize;

use clap::{Arg, ArgAction, ArgGroup, Command, ValueHint, value_parser};
use dunlin::{Format, Mode};

/// The heading of the flags that gawk or GNU sed has too.
pub const STANDARD: &str = "Standard flags";
const ADDED: &str = "Added by dunlin";
const SETUP: &str = "Other modes and setup";

pub const INPUT_FORMATS: [(&str, Format); 6] = [
    ("csv", Format::Csv),
    ("tsv", Format::Tsv),
    ("jsonl", Format::JsonLines),
    ("json", Format::Json),
    ("logfmt", Format::Logfmt),
    ("fastx", Format::Fastx),
];

pub const OUTPUT_FORMATS: [(&str, Format); 4] =
    [("ocsv", Format::Csv), ("otsv", Format::Tsv), ("ojsonl", Format::JsonLines), ("otable", Format::Table)];

/// Flags that came after the first release. They leave each abbreviation to the older flag that it stood for.
pub const LATER: [&str; 8] = ["jsonl", "json", "logfmt", "fastx", "ojsonl", "otable", "comment", "skip-bad"];

/// gawk's flags for things that dunlin leaves out, and what each asks for.
pub const UNWANTED_IN_AWK: [(char, &str, &str); 8] = [
    ('D', "debug", "a debugger"),
    ('I', "trace", "tracing"),
    ('p', "profile", "a profiler"),
    ('o', "pretty-print", "a pretty-printer"),
    ('d', "dump-variables", "a dump of variables"),
    ('M', "bignum", "arbitrary-precision (MPFR) arithmetic"),
    ('g', "gen-pot", "gettext translation"),
    ('T', "persist", "persistent memory"),
];

/// gawk's flags that change nothing here.
const IGNORED_IN_AWK: [(char, &str); 4] =
    [('r', "re-interval"), ('O', "optimize"), ('s', "no-optimize"), ('t', "lint-old")];

/// The letters of gawk's flags that plain dunlin reads as Perl does.
const PERL_LETTERS: [char; 4] = ['i', 'p', 'l', 'n'];

const DUNLIN_EXAMPLES: &str = r#"Examples:
  dunlin 'print $1 if $3 > 9' data.txt                    pick rows and columns
  dunlin '{ n[$1]++ } END { print n }' access.log.gz      count by key, as JSON
  dunlin '/took (\d+) ms/ { print \1 }' app.log           print a regex group
  dunlin --csv -H '{ t += $"price" } END { print t }' sales.csv
  dunlin --jsonl 'print $"req.path" if $"ms" > 500' app.jsonl
  dunlin -pi.bak -e 's/colour/color/g' *.txt              edit files, keeping backups"#;

const AWK_EXAMPLES: &str = "Examples:
  awk -F: '{ print $1 }' /etc/passwd                  print a column
  awk '{ sum += $2 } END { print sum }' data.txt      add one up
  awk -i inplace '!seen[$0]++' list.txt               drop repeated lines from a file";

const SED_EXAMPLES: &str = "Examples:
  sed -n '/^BEGIN/,/^END/p' notes.txt       print a range of lines
  sed --diff 's/colour/color/g' *.txt       preview an edit
  sed -i.bak 's/colour/color/g' *.txt       make it, keeping backups";

const PERL_EXAMPLES: &str = r#"Examples:
  perl -lane 'print $F[1]' data.txt              print a column
  perl -ne 'print unless $seen{$_}++' list.txt   drop repeated lines
  perl --diff -pe 's/colour/color/g' *.txt       preview an edit"#;

/// Each letter with the name of its value. Only the help is made from these, as clusters follow Perl's own rules.
const PERL_FLAGS: [(&str, &str, &str); 16] = [
    ("e", "CODE", "Add a line to the program"),
    ("E", "CODE", "Like -e, with say, state, fc and signatures"),
    ("n", "", "Run the program for each record"),
    ("p", "", "Like -n, and print each record afterwards"),
    ("l", "", "Chomp each record and end each print; -lOCTAL chooses the end"),
    ("a", "", "Like -n, and split each record into @F"),
    ("F", "", "Like -a, and split at a pattern, as in -F:"),
    ("0", "", "Records end with NUL; -0OCTAL chooses the end, and -00 reads paragraphs"),
    ("g", "", "Each file is one record (also -0777)"),
    ("i", "", "Edit each file in place; -i.bak keeps a backup"),
    ("s", "", "Set variables from operands such as -name=value"),
    ("w", "", "Accepted; no warnings are given"),
    ("c", "", "Compile only"),
    ("C", "", "Read and write UTF-8, as in -CSD"),
    ("M", "", "Use a built-in module, as in -MList::Util=sum"),
    ("m", "", "Like -M, but import nothing"),
];

const ENVIRONMENT: &str = "Environment:
  LC_ALL, LC_CTYPE, LANG   text is UTF-8 in a UTF-8 locale, and bytes in any other
  AWKPATH                  the folders that awk's -f, --include and @include search
  DUNLIN_THREADS           the most threads to use; results never depend on it
  DUNLIN_JIT               0 keeps hot code from being compiled; results never depend on it
  DUNLIN_HAND_OVER         0 stops a link from passing what is not supported to gawk, GNU sed or Perl";

pub fn command(mode: Mode) -> Command {
    let command = match mode {
        Mode::Awk => awk(),
        Mode::Sed => sed(),
        Mode::Perl => perl(),
        _ => dunlin(),
    };
    command
        .help_template("{about}\n\n{before-help}{usage-heading} {usage}\n\n{all-args}{after-help}")
        .after_help(ENVIRONMENT)
        .no_binary_name(true)
        .args_override_self(true)
        .disable_help_flag(true)
        .disable_version_flag(true)
}

/// Scripts read the start of this, and the last number on its first line, before they use GNU's extensions.
pub fn version(mode: Mode) -> String {
    let own = concat!("dunlin ", env!("CARGO_PKG_VERSION"));
    let start = match mode {
        Mode::Awk => format!("GNU Awk 5.2.1, as provided by dunlin\n{own}"),
        Mode::Sed => format!("sed (GNU sed) 4.9 as provided by dunlin\n{own}, compatible with GNU sed 4.9"),
        Mode::Perl => format!("\nThis is perl 5, version 36, subversion 0 (v5.36.0), as provided by {own}"),
        _ => format!("{own}, compatible with GNU Awk 5.2.1 and GNU sed 4.9"),
    };
    format!("{start}\nLicence: {}\n", env!("CARGO_PKG_LICENSE"))
}

fn dunlin() -> Command {
    let without_perl_letter =
        |flag: Arg| if flag.get_short().is_some_and(|c| PERL_LETTERS.contains(&c)) { flag.short(None) } else { flag };
    Command::new("dunlin")
        .about("A fast awk, sed and Perl for text processing")
        .before_help(DUNLIN_EXAMPLES)
        .override_usage(
            "dunlin [FLAGS] 'PROGRAM' [FILE | NAME=VALUE]...\n       \
             dunlin [FLAGS] -f SCRIPT [FILE | NAME=VALUE]...\n       \
             dunlin --awk ... | dunlin --sed ... | dunlin --perl ...",
        )
        .next_help_heading(ADDED)
        .args(dunlin_flags())
        .args(shared_additions())
        .next_help_heading(STANDARD)
        .args(awk_flags().map(without_perl_letter))
        .group(ArgGroup::new("input-format").args(INPUT_FORMATS.map(|(name, _)| name)))
        .group(ArgGroup::new("output-format").args(OUTPUT_FORMATS.map(|(name, _)| name)))
        .next_help_heading(SETUP)
        .args([
            switch("awk", "Be gawk, with none of dunlin's language (must come first)"),
            switch("sed", "Be GNU sed (must come first)"),
            switch("perl", "Be Perl, for programs that process text (must come first)"),
            valued("install-links", "DIR", "Make links named awk and sed in DIR").value_hint(ValueHint::DirPath),
            switch("with-perl", "With --install-links, also make a link named perl").requires("install-links"),
            valued("generate", "WHAT", "Print the manual page or a shell's completions")
                .value_parser(["man", "bash", "zsh", "fish"]),
        ])
}

fn awk() -> Command {
    Command::new("awk")
        .about("dunlin as POSIX awk with gawk's extensions")
        .before_help(AWK_EXAMPLES)
        .override_usage(
            "awk [FLAGS] 'PROGRAM' [FILE | NAME=VALUE]...\n       awk [FLAGS] -f SCRIPT [FILE | NAME=VALUE]...",
        )
        .next_help_heading(STANDARD)
        .args(awk_flags())
        .next_help_heading(ADDED)
        .args(shared_additions())
}

fn sed() -> Command {
    Command::new("sed")
        .about("dunlin as POSIX sed with GNU's extensions")
        .before_help(SED_EXAMPLES)
        // Scripts look for `-i[SUFFIX]` to learn how to edit in place.
        .override_usage("sed [FLAGS] [-i[SUFFIX]] 'SCRIPT' [FILE]...\n       sed [FLAGS] [-i[SUFFIX]] {-e 'SCRIPT' | -f FILE}... [FILE]...")
        .next_help_heading(STANDARD)
        .args(sed_flags())
        .next_help_heading(ADDED)
        .args(shared_additions())
}

fn perl() -> Command {
    let flag = |(letter, value, help): (&'static str, &'static str, &'static str)| {
        let flag = if value.is_empty() { switch(letter, help) } else { valued(letter, value, help) };
        flag.long(None).short(letter.chars().next())
    };
    Command::new("perl")
        .about("dunlin as Perl 5.36, for programs that process text")
        .before_help(PERL_EXAMPLES)
        .override_usage("perl [FLAGS] {-e 'CODE'}... [FILE]...\n       perl [FLAGS] [SCRIPT [ARGUMENT]...]")
        .next_help_heading(STANDARD)
        .args(PERL_FLAGS.map(flag))
        .args([help().short('h'), version_flag().short('v')])
        .next_help_heading(ADDED)
        .args(shared_additions())
        .arg(switch("sandbox", "Allow no commands and no files but the operands"))
}

fn dunlin_flags() -> impl Iterator<Item = Arg> {
    [
        switch("print", "Print each record after the rules; `next` drops it").short('p'),
        in_place(),
        switch("null", "Records end with NUL, in and out").short('0'),
        switch("slurp", "Each file is one record"),
        switch("tsv", r"Read tab-separated cells with the escapes \t \n \r \\"),
        switch("jsonl", r#"Read a JSON value from each line, with members as $"name""#).conflicts_with("header"),
        switch("json", "Read JSON values in any layout, or the items of a list").conflicts_with("header"),
        switch("logfmt", "Read lines of key=value pairs").conflicts_with("header"),
        switch("fastx", "Read FASTA or FASTQ entries: name, comment, seq and qual").conflicts_with("header"),
        switch("ocsv", "Write CSV, quoting as needed"),
        switch("otsv", "Write tab-separated cells"),
        switch("ojsonl", "Write each whole record as a JSON object"),
        switch("otable", "Write cells in padded columns"),
        valued("comment", "PREFIX", "Lines that start with PREFIX are no records"),
        switch("skip-bad", "Skip records that do not parse, and count them in a warning"),
        switch("header", r#"Each file's first record names the columns, for $"name""#).short('H'),
        valued("encoding", "NAME", "Decode input from this encoding").value_parser(value_parser!(String)),
        switch("strict", "Refuse variables that are never assigned, and arithmetic on text"),
        valued("threads", "N", "Use at most N threads").short('j').value_parser(value_parser!(NonZeroUsize)),
        switch("partial", "Write the program's totals instead of running END").conflicts_with_all(["in-place", "diff"]),
        switch("merge", "Read totals from --partial and run END").conflicts_with_all(["partial", "in-place", "diff"]),
        switch("progress", "Show bytes read, rate and time left on a terminal"),
    ]
    .into_iter()
}

fn shared_additions() -> [Arg; 3] {
    [
        switch("diff", "Print the diff that editing in place would make, and change nothing"),
        switch("check", "Compile only"),
        switch("explain", "Print the bytecode, and whether it runs in parallel"),
    ]
}

fn awk_flags() -> impl Iterator<Item = Arg> {
    let working = [
        script_file(),
        repeated("source", "TEXT", "Add TEXT to the program").short('e'),
        repeated("exec", "FILE", "Like -f, but ends the flags and takes no NAME=VALUE operands").short('E'),
        repeated("include", "LIBRARY", "Load an awk library; `inplace` edits files in place").short('i'),
        repeated("load", "EXTENSION", "Load filefuncs, fnmatch, inplace, ordchr, readfile or time").short('l'),
        repeated("field-separator", "FS", "Split fields at FS, a character or a regex").short('F'),
        repeated("assign", "NAME=VALUE", "Set a variable before BEGIN").short('v'),
        switch("csv", "Read comma-separated values (RFC 4180)").short('k'),
        switch("characters-as-bytes", "Treat all input as plain bytes").short('b'),
        switch("non-decimal-data", "Read 0x1A and 017 in the input as hexadecimal and octal").short('n'),
        switch("use-lc-numeric", "Read and write numbers with the locale's decimal point").short('N'),
        switch("sandbox", "Allow no commands, no redirections and no files but the operands").short('S'),
        switch("traditional", "Turn gawk's extensions off").short('c'),
        switch("posix", "Turn all extensions to POSIX off").short('P'),
        switch("interactive", "Write each line at once (also -W interactive)"),
        help().short('h').alias("usage"),
        version_flag().short('V'),
        switch("copyright", "").short('C').hide(true),
        with_optional_value("lint", "LEVEL", "").short('L').hide(true),
    ];
    let ignored = IGNORED_IN_AWK.map(|(letter, name)| switch(name, "").short(letter).hide(true));
    let unwanted = UNWANTED_IN_AWK.map(|(letter, name, _)| {
        let flag = if matches!(letter, 'M' | 'g' | 'I') { switch(name, "") } else { with_optional_value(name, "", "") };
        flag.short(letter).hide(true)
    });
    working.into_iter().chain(ignored).chain(unwanted)
}

fn sed_flags() -> impl Iterator<Item = Arg> {
    [
        repeated("expression", "SCRIPT", "Add SCRIPT to the commands").short('e'),
        script_file(),
        switch("quiet", "Print only what the script asks for").short('n').alias("silent"),
        switch("regexp-extended", "Use extended regular expressions (also -r)").short('E').short_alias('r'),
        in_place(),
        switch("follow-symlinks", "Edit the file that a link points to, and keep the link"),
        switch("separate", "Number the lines of each file on their own").short('s'),
        switch("null-data", "Lines end with NUL").short('z').alias("zero-terminated"),
        switch("unbuffered", "Read no more than is needed, and write each line at once").short('u'),
        valued("line-length", "N", "Wrap the output of the l command at N columns").short('l'),
        switch("posix", "Turn GNU's extensions off"),
        switch("sandbox", "Refuse the e, r and w commands"),
        help(),
        version_flag(),
        switch("binary", "").short('b').hide(true),
        switch("debug", "").hide(true),
    ]
    .into_iter()
}

fn script_file() -> Arg {
    repeated("file", "FILE", "Read the program from FILE").short('f').value_hint(ValueHint::FilePath)
}

fn in_place() -> Arg {
    with_optional_value("in-place", "SUFFIX", "Edit each file in place; -i.bak keeps a backup").short('i')
}

fn help() -> Arg {
    switch("help", "Print this help")
}

fn version_flag() -> Arg {
    switch("version", "Print the version")
}

fn switch(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).help(help).action(ArgAction::SetTrue)
}

fn valued(name: &'static str, value: &'static str, help: &'static str) -> Arg {
    switch(name, help).action(ArgAction::Set).value_name(value).value_parser(value_parser!(OsString))
}

fn repeated(name: &'static str, value: &'static str, help: &'static str) -> Arg {
    valued(name, value, help).action(ArgAction::Append)
}

/// The value must touch the flag, so the next word is never taken for it.
fn with_optional_value(name: &'static str, value: &'static str, help: &'static str) -> Arg {
    valued(name, value, help).num_args(0..=1).require_equals(true).default_missing_value("")
}
