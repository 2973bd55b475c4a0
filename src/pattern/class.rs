//! Sets of characters. Unicode's tables are slow to load, so the members beyond ASCII stay a description until some
//! text needs them.

use std::sync::{Arc, OnceLock};

use regex_syntax::hir::{self, ClassBytes, ClassBytesRange, ClassUnicode, ClassUnicodeRange, Hir, HirKind};

use super::byte_set::ByteSet;
use crate::text::Charset;

/// A set of characters. In UTF-8 no class holds an invalid byte, as in gawk and GNU sed.
#[derive(Clone, Debug, Default)]
pub struct Class {
    /// The members that are one byte long.
    pub bytes: ByteSet,
    wide: Wide,
}

/// The members that are longer than a byte.
#[derive(Clone, Debug, Default)]
enum Wide {
    #[default]
    None,
    All,
    Some(Arc<Described>),
}

#[derive(Debug)]
struct Described {
    /// What goes between brackets, in `regex-syntax`'s notation.
    items: String,
    ignore_case: bool,
    members: OnceLock<ClassUnicode>,
}

/// POSIX's classes, with the members beyond ASCII that the GNU C library gives them.
const NAMED: [(&str, ByteSet, &str); 12] = [
    ("alnum", ByteSet::ranges(&[(b'0', b'9'), (b'A', b'Z'), (b'a', b'z')]), LETTERS),
    ("alpha", ByteSet::ranges(&[(b'A', b'Z'), (b'a', b'z')]), LETTERS),
    ("blank", ByteSet::ranges(&[(b'\t', b'\t'), (b' ', b' ')]), r"[\p{Zs}--[\xA0\u2007\u202F]]"),
    ("cntrl", ByteSet::ranges(&[(0, 0x1F), (0x7F, 0x7F)]), r"\p{Cc}\u2028\u2029"),
    ("digit", ByteSet::DIGITS, ""),
    ("graph", ByteSet::ranges(&[(b'!', b'~')]), r"[^\p{Cc}\p{Cn}\p{Z}]\xA0\u2007\u202F"),
    ("lower", ByteSet::LOWER, r"\p{Lowercase}"),
    ("print", ByteSet::ranges(&[(b' ', b'~')]), r"[^\p{Cc}\p{Cn}\u2028\u2029]"),
    ("punct", ByteSet::PUNCTUATION, r"[^\p{Cc}\p{Cn}\p{Z}\p{Alphabetic}\p{Nd}]\xA0\u2007\u202F"),
    ("space", ByteSet::ranges(&[(b'\t', b'\r'), (b' ', b' ')]), r"[\p{Z}--[\xA0\u2007\u202F]]"),
    ("upper", ByteSet::UPPER, r"\p{Uppercase}\p{Lt}"),
    ("xdigit", ByteSet::ranges(&[(b'0', b'9'), (b'A', b'F'), (b'a', b'f')]), ""),
];
const LETTERS: &str = r"\p{Alphabetic}\p{Nd}";

impl Wide {
    fn described(items: String, ignore_case: bool) -> Self {
        if items.is_empty() {
            return Self::None;
        }
        Self::Some(Arc::new(Described { items, ignore_case, members: OnceLock::new() }))
    }
}

impl Described {
    fn members(&self) -> &ClassUnicode {
        self.members.get_or_init(|| {
            let mut members = load(&self.items, self.ignore_case).unwrap_or_else(ClassUnicode::empty);
            members.intersect(&beyond_ascii());
            members
        })
    }
}

fn beyond_ascii() -> ClassUnicode {
    ClassUnicode::new([ClassUnicodeRange::new('\u{80}', char::MAX)])
}

fn load(items: &str, ignore_case: bool) -> Option<ClassUnicode> {
    let mut parser = regex_syntax::ParserBuilder::new().case_insensitive(ignore_case).build();
    match parser.parse(&format!("[{items}]")).ok()?.into_kind() {
        HirKind::Class(hir::Class::Unicode(members)) => Some(members),
        HirKind::Literal(only) => {
            Some(ClassUnicode::new(str::from_utf8(&only.0).ok()?.chars().map(|c| ClassUnicodeRange::new(c, c))))
        }
        _ => None,
    }
}

fn single_bytes(members: &ClassUnicode, charset: Charset) -> ByteSet {
    let highest = if charset == Charset::Utf8 { '\x7F' } else { '\u{FF}' };
    let ranges = members.iter().take_while(|range| range.start() <= highest);
    ByteSet::ranges(&ranges.map(|range| (range.start() as u8, range.end().min(highest) as u8)).collect::<Vec<_>>())
}

/// The first character of `text`, if it is valid UTF-8 and longer than a byte.
#[inline]
pub fn wide_char(text: &[u8]) -> Option<char> {
    match *text {
        // Most alphabets take two bytes.
        [lead @ 0xC2..=0xDF, next @ 0x80..=0xBF, ..] => {
            char::from_u32(u32::from(lead & 0x1F) << 6 | u32::from(next & 0x3F))
        }
        _ => Charset::Utf8.first_code(text).filter(|_| Charset::Utf8.char_len(text) > 1).and_then(char::from_u32),
    }
}

impl Class {
    pub fn of_bytes(bytes: ByteSet) -> Self {
        Self { bytes, wide: Wide::None }
    }

    /// A class for UTF-8, whose members beyond ASCII are `items` in `regex-syntax`'s notation.
    pub fn described(ascii: ByteSet, items: String) -> Self {
        Self { bytes: ascii, wide: Wide::described(items, false) }
    }

    /// The class of `items` in that notation, if they are valid. Without UTF-8 a byte is a character of Latin-1.
    pub fn loaded(items: String, charset: Charset) -> Option<Self> {
        let bytes = single_bytes(&load(&items, false)?, charset);
        Some(if charset == Charset::Utf8 { Self::described(bytes, items) } else { Self::of_bytes(bytes) })
    }

    /// The class of these characters. Without UTF-8 a byte is a character of Latin-1.
    pub fn of_members(members: &ClassUnicode, charset: Charset) -> Self {
        let wide = members.iter().filter(|range| charset == Charset::Utf8 && !range.end().is_ascii());
        let items = wide.map(|range| format!("{}-{}", range.start().escape_unicode(), range.end().escape_unicode()));
        Self::described(single_bytes(members, charset), items.collect())
    }

    /// A class such as `[:alpha:]`.
    pub fn named(name: &[u8], charset: Charset) -> Option<Self> {
        let &(_, bytes, items) = NAMED.iter().find(|(known, ..)| known.as_bytes() == name)?;
        let wide = if charset == Charset::Utf8 { Wide::described(items.to_owned(), false) } else { Wide::None };
        Some(Self { bytes, wide })
    }

    /// The class of `\d`, `\h`, `\s` or `\w`, or its opposite for a capital letter.
    pub fn shorthand(letter: u8, charset: Charset) -> Option<Self> {
        let class = match letter.to_ascii_lowercase() {
            b'd' => Self::named(b"digit", charset)?,
            b'h' => Self::named(b"blank", charset)?,
            b's' => Self::named(b"space", charset)?,
            b'w' => Self { bytes: ByteSet::WORD, ..Self::named(b"alnum", charset)? },
            _ => return None,
        };
        Some(if letter.is_ascii_uppercase() { class.negated(charset) } else { class })
    }

    /// The class of `\p{name}`.
    pub fn property(name: &str, charset: Charset) -> Option<Self> {
        let items = format!(r"\p{{{name}}}");
        let bytes = single_bytes(&load(&items, false)?, Charset::Utf8);
        let wide = if charset == Charset::Utf8 { Wide::described(items, false) } else { Wide::None };
        Some(Self { bytes, wide })
    }

    /// The characters from `first` to `last`. Without UTF-8 these are bytes.
    pub fn range(first: char, last: char, charset: Charset) -> Self {
        let highest_byte = if charset == Charset::Utf8 { '\x7F' } else { '\u{FF}' };
        let mut class = Self::default();
        if first <= highest_byte {
            class.bytes = ByteSet::ranges(&[(first as u8, last.min(highest_byte) as u8)]);
        }
        if charset == Charset::Utf8 && last > highest_byte {
            class.wide = Wide::described(format!("{}-{}", first.escape_unicode(), last.escape_unicode()), false);
        }
        class
    }

    /// The characters in any of `classes`.
    pub fn union(classes: &[Self]) -> Self {
        let bytes = classes.iter().fold(ByteSet::EMPTY, |bytes, class| bytes | class.bytes);
        let mut items = String::new();
        for class in classes {
            match &class.wide {
                Wide::None => {}
                Wide::All => return Self { bytes, wide: Wide::All },
                Wide::Some(described) => items.push_str(&described.items),
            }
        }
        Self { bytes, wide: Wide::described(items, false) }
    }

    pub fn negated(self, charset: Charset) -> Self {
        if charset == Charset::Bytes {
            return Self::of_bytes(!self.bytes);
        }
        let wide = match self.wide {
            Wide::None => Wide::All,
            Wide::All => Wide::None,
            Wide::Some(described) => Wide::described(format!("[^{}]", described.items), described.ignore_case),
        };
        Self { bytes: !(self.bytes | ByteSet::NON_ASCII), wide }
    }

    pub fn with_both_cases(self) -> Self {
        let wide = match self.wide {
            Wide::Some(described) => Wide::described(described.items.clone(), true),
            other => other,
        };
        Self { bytes: self.bytes.with_both_cases(), wide }
    }

    /// Whether any member may be longer than a byte.
    #[inline]
    pub fn has_wide(&self) -> bool {
        !matches!(self.wide, Wide::None)
    }

    /// Whether every member is sure to be a word character.
    pub fn is_within_word(&self) -> bool {
        let wide_are_letters = match &self.wide {
            Wide::Some(described) => described.items == LETTERS,
            other => matches!(other, Wide::None),
        };
        wide_are_letters && self.bytes & !ByteSet::WORD == ByteSet::EMPTY
    }

    /// The bytes that a member may start with.
    pub fn first_bytes(&self) -> ByteSet {
        if self.has_wide() { self.bytes | ByteSet::LEADING } else { self.bytes }
    }

    /// The bytes that a member may hold.
    pub fn all_bytes(&self) -> ByteSet {
        if self.has_wide() { self.bytes | ByteSet::NON_ASCII } else { self.bytes }
    }

    /// The end of the character at `at`, if it is a member.
    #[inline(always)]
    pub fn step(&self, text: &[u8], at: usize) -> Option<usize> {
        match *text.get(at)? {
            byte if self.bytes.contains(byte) => Some(at + 1),
            0x80.. if self.has_wide() => self.step_wide(text, at),
            _ => None,
        }
    }

    /// Whether the character that ends at `at` is a member.
    #[inline]
    pub fn precedes(&self, text: &[u8], at: usize) -> bool {
        match text[..at].last() {
            Some(0x80..) if self.has_wide() => (2..=at.min(4)).any(|len| self.step_wide(text, at - len) == Some(at)),
            last => last.is_some_and(|&byte| self.bytes.contains(byte)),
        }
    }

    fn step_wide(&self, text: &[u8], at: usize) -> Option<usize> {
        let c = wide_char(&text[at..])?;
        if let Wide::Some(described) = &self.wide {
            let ranges = described.members().ranges();
            ranges.get(ranges.partition_point(|range| range.end() < c)).filter(|range| range.start() <= c)?;
        }
        Some(at + c.len_utf8())
    }

    /// The bytes of each member, if there are at most so many.
    pub fn spellings(&self, most: usize) -> Option<Vec<Vec<u8>>> {
        let mut all: Vec<_> = self.bytes.members().take(most + 1).map(|byte| vec![byte]).collect();
        match &self.wide {
            Wide::None => {}
            Wide::Some(described) if all.len() <= most => {
                let members = described.members().iter().flat_map(|range| range.start()..=range.end());
                all.extend(members.take(most + 1).map(|c| c.to_string().into_bytes()));
            }
            _ => return None,
        }
        (all.len() <= most).then_some(all)
    }

    pub fn to_hir(&self) -> Hir {
        let mut members = match &self.wide {
            Wide::None => {
                let bytes = ClassBytes::new(self.bytes.members().map(|byte| ClassBytesRange::new(byte, byte)));
                return Hir::class(hir::Class::Bytes(bytes));
            }
            Wide::All => beyond_ascii(),
            Wide::Some(described) => described.members().clone(),
        };
        members.union(&ClassUnicode::new(self.bytes.members().map(char::from).map(|c| ClassUnicodeRange::new(c, c))));
        Hir::class(hir::Class::Unicode(members))
    }
}
