//! Advice for names that mean nothing: the nearest real one, or dunlin's spelling of Perl's.

use crate::options::{CompileOptions, Mode};

const PERL_FUNCTIONS: &[(&str, &str)] = &[
    ("uc", "write `toupper(s)`"),
    ("lc", "write `tolower(s)`"),
    ("ucfirst", r"write `s =~ s/(.)/\u$1/r`"),
    ("chomp", "records come without their newline already"),
    ("grep", "write `filter(list, x -> condition)`"),
    ("scalar", "write `length(array)`"),
    ("exists", "write `key in array`"),
    ("defined", "write `key in array`, or `x != \"\"`"),
    ("say", "write `print`"),
    ("abs", "write `max(x, -x)`"),
    ("open", "write `lines(path)`, `getline line < path` or `print > path`"),
    ("foreach", "write `for (x of list)`"),
    ("elsif", "write `else if`"),
    ("until", "write `while (!condition)`"),
    ("each", "write `for (key, value of array)`"),
    ("lcfirst", r"write `s =~ s/(.)/\l$1/r`"),
    ("oct", "write `strtonum(s)`"),
    ("ref", "write `isarray(x)` or `typeof(x)`"),
    ("time", "write `systime()`"),
    ("localtime", "write `strftime(format, seconds)`"),
    ("qx", "write `run(program, argument)`"),
    ("qw", "write `[\"a\", \"b\"]` or `fields(\"a b\")`"),
];

const PERL_WORDS: &[(&str, &str)] = &[
    ("_", "the current record is `$0`"),
    ("F", "the fields are `$1`, `$2` and so on, and `$[1..NF]` is a list of them"),
    ("ENV", "write `ENVIRON[\"NAME\"]`, with no `$`"),
    ("eq", "write `==`"),
    ("ne", "write `!=`"),
    ("lt", "write `<`"),
    ("gt", "write `>`"),
    ("le", "write `<=`"),
    ("ge", "write `>=`"),
    ("cmp", "sort by a key: `sort(list, x -> key)`"),
    ("eof", "write `eof()`"),
    ("chop", "write `s/.$//`"),
    ("not", "write `!`"),
    ("last", "write `break`, or `exit` to stop reading"),
    ("STDERR", "write `warn(text)`, or `print text > \"/dev/stderr\"`"),
];

/// Functions of both languages that Perl calls without parentheses, and whose names few would give to a variable.
const SHARED_FUNCTIONS: &[&str] = &["reverse", "quotemeta", "chr", "ord", "die", "warn"];

/// Perl's operators that quote, which awk takes for a call where their delimiters are parentheses.
const PERL_QUOTES: &[(&str, &str)] = &[
    ("s", "write `s/from/to/`"),
    ("tr", "write `tr/from/to/`"),
    ("y", "write `tr/from/to/`"),
    ("m", "a match is `/regex/`, with no `m`"),
    ("qr", "write `@/regex/`"),
    ("q", "strings take double quotes"),
    ("qq", "strings take double quotes"),
];

fn look_up(table: &[(&str, &str)], name: &str) -> Option<String> {
    table.iter().find(|(perl, _)| *perl == name).map(|(_, advice)| (*advice).to_owned())
}

fn nearest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<String> {
    // The time grows with the product of two lengths.
    let known = known.filter(|other| name.len().max(other.len()) <= 100);
    let distances =
        known.map(|other| (strsim::damerau_levenshtein(&name.to_lowercase(), &other.to_lowercase()), other));
    let (_, other) =
        distances.filter(|(distance, _)| *distance < name.len() && *distance <= 1 + name.len() / 4).min()?;
    Some(format!("did you mean `{other}`?"))
}

pub fn for_function<'a>(name: &str, known: impl Iterator<Item = &'a str>, options: &CompileOptions) -> Option<String> {
    let in_perl = look_up(PERL_FUNCTIONS, name).or_else(|| look_up(PERL_QUOTES, name));
    in_perl.filter(|_| options.mode == Mode::Dunlin).or_else(|| nearest(name, known))
}

/// Perl calls functions without parentheses too, and awk takes such a name for a variable.
pub fn for_perl_word(name: &str) -> Option<String> {
    let as_call = || SHARED_FUNCTIONS.contains(&name).then(|| format!("a call needs parentheses: `{name}(x)`"));
    look_up(PERL_WORDS, name).or_else(|| look_up(PERL_FUNCTIONS, name)).or_else(as_call)
}

pub fn for_variable<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> String {
    for_perl_word(name).or_else(|| nearest(name, known)).unwrap_or_else(|| {
        format!(
            "a variable is assigned as `{name} = 1`, with no sigil: `${name}` is the field whose number is `{name}`"
        )
    })
}
