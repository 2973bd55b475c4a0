//! `\p{...}` and `\X`. Only properties that are known to have the members of Unicode 14 are supported.

use super::Rules;
use super::classes::{self, KNOWN};
use crate::pattern::class::Class;
use crate::pattern::tree::{Greed, Node, UNBOUNDED};
use crate::text::Charset;

/// Other names of the POSIX classes, which also go by their own.
const ALIASES: [(&str, &str); 13] = [
    ("alphabetic", "alpha"),
    ("asciihexdigit", "posixxdigit"),
    ("ahex", "posixxdigit"),
    ("hex", "xdigit"),
    ("hexdigit", "xdigit"),
    ("horizspace", "blank"),
    ("lowercase", "lower"),
    ("perlspace", "posixspace"),
    ("perlword", "posixword"),
    ("spaceperl", "space"),
    ("uppercase", "upper"),
    ("whitespace", "space"),
    ("wspace", "space"),
];

/// Scripts by their long and short names, with what their extensions have gained since Unicode 14.
const SCRIPTS: &[(&str, &str, &str)] = &[
    ("arabic", "arab", r"\u204F\u2E41"),
    ("armenian", "armn", r"\u0308"),
    ("bengali", "beng", r"\u02BC"),
    ("bopomofo", "bopo", r"\u02C7-\u02D9"),
    ("cyrillic", "cyrl", r"\u02BC-\u0311"),
    ("devanagari", "deva", r"\u02BC"),
    ("ethiopic", "ethi", r"\u030E"),
    ("georgian", "geor", r"\xB7\u0589\u205A\u2E31"),
    ("greek", "grek", r"\xB7\u0300-\u0313\u0374\u205D"),
    ("gujarati", "gujr", ""),
    ("gurmukhi", "guru", ""),
    ("han", "hani", r"\xB7\u2FF0-\u2FFB"),
    ("hangul", "hang", ""),
    ("hebrew", "hebr", r"\u0307\u0308"),
    ("hiragana", "hira", ""),
    ("kannada", "knda", r"\u1CD3"),
    ("katakana", "kana", r"\u0305\u0323"),
    ("khmer", "khmr", ""),
    ("lao", "laoo", ""),
    ("latin", "latn", r"\xB7\u02BC-\u02D9\u0300-\u035E\u1DF8\u2E17"),
    ("malayalam", "mlym", r"\u1CF2"),
    ("myanmar", "mymr", ""),
    ("sinhala", "sinh", r"\u1CF2"),
    ("tamil", "taml", ""),
    ("telugu", "telu", ""),
    ("thai", "thai", r"\u02BC-\u0331"),
    ("tibetan", "tibt", r"\u3008-\u300B"),
];

/// Properties that a character has or lacks.
const BINARY: [&str; 8] =
    ["dash", "emoji", "emojimodifier", "emojipresentation", "ideographic", "math", "quotationmark", "unifiedideograph"];

const PICTURES: &str = r"\p{Extended_Pictographic}";

/// The most used blocks.
const BLOCKS: [(&str, char, char); 14] = [
    ("arabic", '\u{600}', '\u{6FF}'),
    ("basiclatin", '\0', '\x7F'),
    ("cjksymbolsandpunctuation", '\u{3000}', '\u{303F}'),
    ("cjkunifiedideographs", '\u{4E00}', '\u{9FFF}'),
    ("combiningdiacriticalmarks", '\u{300}', '\u{36F}'),
    ("cyrillic", '\u{400}', '\u{4FF}'),
    ("emoticons", '\u{1F600}', '\u{1F64F}'),
    ("generalpunctuation", '\u{2000}', '\u{206F}'),
    ("greek", '\u{370}', '\u{3FF}'),
    ("hangulsyllables", '\u{AC00}', '\u{D7AF}'),
    ("hebrew", '\u{590}', '\u{5FF}'),
    ("hiragana", '\u{3040}', '\u{309F}'),
    ("katakana", '\u{30A0}', '\u{30FF}'),
    ("latin1supplement", '\u{80}', '\u{FF}'),
];

/// The class of `\p{written}`, if it is supported.
pub fn property(written: &str, ignore_case: bool, charset: Charset) -> Option<Class> {
    let written = if written.trim() == "L_" { "lc" } else { written };
    let name = written.to_ascii_lowercase().replace([' ', '\t', '_', '-'], "");
    if !name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"&=:".contains(&byte)) {
        return None;
    }
    let Some((key, value)) = name.split_once(['=', ':']) else {
        let plain = |name| single(name, ignore_case, charset);
        return plain(&name)
            .or_else(|| plain(name.strip_prefix("is")?))
            .or_else(|| block(name.strip_prefix("in")?, charset));
    };
    match key {
        "gc" | "generalcategory" | "category" => category(value, ignore_case, charset),
        "sc" | "script" => script(value, false, charset),
        "scx" | "scriptextensions" => script(value, true, charset),
        "blk" | "block" => block(value, charset),
        _ => None,
    }
}

fn single(name: &str, ignore_case: bool, charset: Charset) -> Option<Class> {
    let name = ALIASES.iter().find(|(alias, _)| *alias == name).map_or(name, |(_, name)| name);
    let posix = |name: &str, rules| {
        let name = if ignore_case { classes::caseless(name) } else { name };
        classes::named(name, rules, charset)
    };
    let is_posix = |name: &&str| !matches!(*name, "ascii" | "cased" | "vertical");
    match name {
        "any" | "all" => Some(Class::default().negated(charset)),
        "assigned" => Some(category("cn", false, charset)?.negated(charset)),
        "vertspace" => posix("vertical", Rules::Unicode),
        "vertical" => None,
        // Alone, this is the category, which lacks ASCII's symbols.
        "punct" => category("p", false, charset),
        _ if let Some(name) = name.strip_prefix("posix").filter(is_posix) => posix(name, Rules::Ascii),
        _ if let Some(name) = name.strip_prefix("xposix").filter(is_posix) => posix(name, Rules::Unicode),
        "extendedpictographic" | "extpict" => Class::loaded(PICTURES.to_owned(), charset),
        _ if BINARY.contains(&name) => known(&format!(r"\p{{{name}}}"), charset),
        _ => posix(name, Rules::Unicode)
            .or_else(|| script(name, true, charset))
            .or_else(|| category(name, ignore_case, charset)),
    }
}

/// Those of `items` that Perl knows.
fn known(items: &str, charset: Charset) -> Option<Class> {
    Class::loaded(format!("[[{items}]&&{KNOWN}]"), charset)
}

fn category(name: &str, ignore_case: bool, charset: Charset) -> Option<Class> {
    let items = format!(r"\p{{gc={name}}}");
    match name {
        "l&" => category("lc", false, charset),
        "lu" | "ll" | "uppercaseletter" | "lowercaseletter" if ignore_case => category("lc", false, charset),
        "lt" | "titlecaseletter" if ignore_case => classes::named("cased", Rules::Unicode, charset),
        "c" | "other" | "cn" | "unassigned" => Class::loaded(format!("{items}[^{KNOWN}]"), charset),
        "mn" | "nonspacingmark" => known(&format!(r"{items}\x{{1171E}}"), charset),
        "mc" | "spacingmark" => known(&format!(r"{items}--\x{{1171E}}"), charset),
        // The crate takes these as categories, and skips an `is`.
        "any" | "ascii" | "assigned" => None,
        _ if name.starts_with("is") => None,
        _ => known(&items, charset),
    }
}

fn script(name: &str, with_extensions: bool, charset: Charset) -> Option<Class> {
    let &(name, _, gained) = SCRIPTS.iter().find(|&&(long, short, _)| name == long || name == short)?;
    let items = match gained {
        _ if !with_extensions => format!(r"\p{{sc={name}}}"),
        "" => format!(r"\p{{scx={name}}}"),
        _ => format!(r"\p{{scx={name}}}--[{gained}]"),
    };
    known(&items, charset)
}

fn block(name: &str, charset: Charset) -> Option<Class> {
    BLOCKS.iter().find(|(known, ..)| *known == name).map(|&(_, first, last)| Class::range(first, last, charset))
}

/// `\X`, by the rules of Unicode's annex 29.
pub fn grapheme(charset: Charset) -> Node {
    let line_end = Node::Literal { bytes: b"\r\n".to_vec(), ignore_case: false };
    let any = Node::Class(Class::default().negated(charset));
    if charset == Charset::Bytes {
        return Node::Atomic(Box::new(Node::Alternatives(vec![line_end, any])));
    }
    let class = |items: &str| Node::Class(Class::loaded(items.to_owned(), charset).unwrap_or_default());
    let kind = |kind: &str| class(&format!(r"[\p{{gcb={kind}}}&&{KNOWN}]"));
    let repeat = |min, inner| Node::Repeat { inner: Box::new(inner), min, max: UNBOUNDED, greed: Greed::Greedy };
    let picture = || class(PICTURES);
    let vowels = Node::Alternatives(vec![
        repeat(1, kind("V")),
        Node::Sequence(vec![kind("LV"), repeat(0, kind("V"))]),
        kind("LVT"),
    ]);
    let joined = Node::Sequence(vec![repeat(0, kind("Extend")), kind("ZWJ"), picture()]);
    let core = Node::Alternatives(vec![
        Node::Sequence(vec![repeat(0, kind("L")), vowels, repeat(0, kind("T"))]),
        repeat(1, kind("L")),
        repeat(1, kind("T")),
        Node::Sequence(vec![kind("RI"), kind("RI")]),
        Node::Sequence(vec![picture(), repeat(0, joined)]),
        class(r"[^\r\n[\p{gcb=Control}--[\x{13439}-\x{1343F}]]]"),
    ]);
    let marks = class(&format!(r"[[\p{{gcb=Extend}}\p{{gcb=ZWJ}}\p{{gcb=SpacingMark}}]&&{KNOWN}]"));
    let cluster = Node::Sequence(vec![repeat(0, kind("Prepend")), core, repeat(0, marks)]);
    Node::Atomic(Box::new(Node::Alternatives(vec![line_end, cluster, any])))
}
