//! Perl's named classes, by the tables of Unicode 14.

use std::sync::LazyLock;

use super::Rules;
use crate::pattern::byte_set::ByteSet;
use crate::pattern::class::Class;
use crate::pattern::tree::Words;
use crate::text::Charset;

/// The characters that Perl 5.36 knows. Later ones are unassigned to it.
pub const KNOWN: &str = r"\p{Age=14.0}";

type Ranges = &'static [(u8, u8)];
const LATIN_LETTERS: Ranges = &[(0xAA, 0xAA), (0xB5, 0xB5), (0xBA, 0xBA), (0xC0, 0xD6), (0xD8, 0xF6), (0xF8, 0xFF)];
const LATIN_PUNCTUATION: Ranges = &[(0xA1, 0xA1), (0xA7, 0xA7), (0xAB, 0xAB), (0xB6, 0xB7), (0xBB, 0xBB), (0xBF, 0xBF)];
const ASCII_LETTERS: Ranges = &[(b'A', b'Z'), (b'a', b'z')];

// Each of these leaves out what has joined it since Unicode 14.
const ALPHA: &str = r"[\p{Alphabetic}--[\u0363-\u036F\u0C04\u0F82\u0F83\u1DD3-\u1DE6\x{11080}\x{11081}]]";
const LOWER: &str = r"[\p{Lowercase}--[\u10FC\uA7F2-\uA7F4\uAB69]]";

/// Each class with its members in ASCII, in the rest of Latin-1, and in all of Unicode.
const NAMED: [(&str, Ranges, Ranges, &[&str]); 16] = [
    ("alnum", &[(b'0', b'9'), (b'A', b'Z'), (b'a', b'z')], LATIN_LETTERS, &[ALPHA, r"\p{Nd}"]),
    ("alpha", ASCII_LETTERS, LATIN_LETTERS, &[ALPHA]),
    ("ascii", &[(0, 0x7F)], &[], &[]),
    ("blank", &[(b'\t', b'\t'), (b' ', b' ')], &[(0xA0, 0xA0)], &[r"\p{Zs}"]),
    ("cased", ASCII_LETTERS, LATIN_LETTERS, &[LOWER, r"\p{Uppercase}\p{Lt}"]),
    ("cntrl", &[(0, 0x1F), (0x7F, 0x7F)], &[(0x80, 0x9F)], &[r"\p{Cc}"]),
    ("digit", &[(b'0', b'9')], &[], &[r"\p{Nd}"]),
    ("graph", &[(b'!', b'~')], &[(0xA1, 0xFF)], &[r"[^\p{Cc}\p{Cn}\p{Z}]"]),
    ("lower", &[(b'a', b'z')], &[(0xAA, 0xAA), (0xB5, 0xB5), (0xBA, 0xBA), (0xDF, 0xF6), (0xF8, 0xFF)], &[LOWER]),
    ("print", &[(b' ', b'~')], &[(0xA0, 0xFF)], &[r"[^\p{Cc}\p{Cn}\u2028\u2029]"]),
    ("punct", &[(b'!', b'/'), (b':', b'@'), (b'[', b'`'), (b'{', b'~')], LATIN_PUNCTUATION, &[r"\p{P}"]),
    ("space", &[(b'\t', b'\r'), (b' ', b' ')], &[(0x85, 0x85), (0xA0, 0xA0)], &[r"\p{White_Space}"]),
    ("upper", &[(b'A', b'Z')], &[(0xC0, 0xD6), (0xD8, 0xDE)], &[r"\p{Uppercase}"]),
    ("vertical", &[(b'\n', b'\r')], &[(0x85, 0x85)], &[r"\x85\u2028\u2029"]),
    (
        "word",
        &[(b'0', b'9'), (b'A', b'Z'), (b'_', b'_'), (b'a', b'z')],
        LATIN_LETTERS,
        &[r"\p{Alphabetic}\p{M}\p{Nd}\p{Pc}\u200C\u200D"],
    ),
    ("xdigit", &[(b'0', b'9'), (b'A', b'F'), (b'a', b'f')], &[], &[r"\p{Hex_Digit}"]),
];

/// A class by its POSIX name, or `cased` or `vertical`. Only Unicode's rules give it members beyond ASCII.
pub fn named(name: &str, rules: Rules, charset: Charset) -> Option<Class> {
    let &(_, ascii, latin, items) = NAMED.iter().find(|(known, ..)| *known == name)?;
    let ascii = ByteSet::ranges(ascii);
    Some(match charset {
        _ if rules != Rules::Unicode || items.is_empty() => Class::of_bytes(ascii),
        Charset::Bytes => Class::of_bytes(ascii | ByteSet::ranges(latin)),
        Charset::Utf8 => Class::described(ascii, format!("[[{}]&&{KNOWN}]", items.concat())),
    })
}

/// The name of the class that stands for `name` when case is ignored.
pub fn caseless(name: &str) -> &str {
    if matches!(name, "lower" | "upper") { "cased" } else { name }
}

/// Whether there is a word character on just one side of `at`.
#[inline(never)]
pub fn is_word_edge(words: Words, text: &[u8], at: usize) -> bool {
    const LATIN: ByteSet = ByteSet::ranges(LATIN_LETTERS);
    static WIDE: LazyLock<Class> = LazyLock::new(|| named("word", Rules::Unicode, Charset::Utf8).unwrap_or_default());
    let is_word = |side: Option<&u8>| {
        side.is_some_and(|&byte| ByteSet::WORD.contains(byte) || words == Words::Latin1 && LATIN.contains(byte))
    };
    match words {
        Words::Unicode => WIDE.precedes(text, at) != WIDE.step(text, at).is_some(),
        Words::Ascii | Words::Latin1 => is_word(text[..at].last()) != is_word(text.get(at)),
    }
}
