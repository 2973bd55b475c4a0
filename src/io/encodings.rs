//! The names that people know encodings by: those of the WHATWG standard, and those of iconv and Python.

use std::ops::RangeInclusive;

use encoding_rs::Encoding;

/// Names in lower case and without punctuation, after the standard's label for them.
const ALIASES: [(&str, &[&str]); 21] = [
    ("ascii", &["usascii", "us", "646", "iso646us", "ansix341968", "cp367", "ibm367"]),
    ("utf-8", &["u8", "utf8sig", "cp65001"]),
    ("utf-16le", &["utf16", "utf16le", "u16", "ucs2", "ucs2le"]),
    ("utf-16be", &["utf16be", "ucs2be"]),
    ("shift_jis", &["cp932", "932", "shiftjis", "mskanji", "windows31j", "sjiswin", "windows932"]),
    ("euc-jp", &["eucjp", "ujis", "cp51932"]),
    ("iso-2022-jp", &["iso2022jp"]),
    ("gbk", &["cp936", "936", "ms936", "windows936", "euccn"]),
    ("euc-kr", &["cp949", "949", "ms949", "windows949", "uhc", "euckr", "ksx1001"]),
    ("big5", &["cp950", "950", "ms950", "windows950", "big5hkscs", "hkscs", "big5tw", "bigfive"]),
    ("windows-874", &["cp874", "windows874"]),
    ("tis-620", &["tis620", "thai"]),
    ("koi8-r", &["koi8r"]),
    ("koi8-u", &["koi8u"]),
    ("macintosh", &["macroman"]),
    ("x-mac-cyrillic", &["maccyrillic"]),
    ("latin1", &["latin", "8859", "iso8859"]),
    ("iso-8859-13", &["latin7", "l7"]),
    ("iso-8859-14", &["latin8", "l8"]),
    ("iso-8859-15", &["latin9", "latin0"]),
    ("iso-8859-16", &["latin10", "l10", "iso885916"]),
];

pub struct Named {
    pub encoding: &'static Encoding,
    /// The standard reads ASCII and some parts of ISO 8859 as wider encodings. These are the bytes that only those have.
    pub foreign_bytes: Option<RangeInclusive<u8>>,
}

pub fn find(name: &str) -> Option<Named> {
    let bare: String = name.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect();
    let alias = ALIASES.iter().find(|(_, aliases)| aliases.contains(&&*bare)).map(|(label, _)| *label);
    let code_page = bare.strip_prefix("windows").or(bare.strip_prefix("ms")).unwrap_or(&bare);
    let labels = [alias.unwrap_or(name), &bare, &format!("cp{code_page}")];
    let encoding = labels.iter().find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()))?;
    let label = alias.unwrap_or(&bare);
    let is_widened = encoding.name().strip_prefix("windows-").is_some_and(|number| !label.contains(number));
    let foreign_bytes = is_widened.then_some(if label == "ascii" { 0x80..=0xFF } else { 0x80..=0x9F });
    Some(Named { encoding, foreign_bytes })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn usual_names_are_known() {
        for (name, expected, last_foreign) in [
            ("US-ASCII", "windows-1252", Some(0xFF)),
            ("latin_1", "windows-1252", Some(0x9F)),
            ("ISO_8859-9", "windows-1254", Some(0x9F)),
            ("windows_1252", "windows-1252", None),
            ("iso8859_15", "ISO-8859-15", None),
            ("euc_jp", "EUC-JP", None),
            ("UTF_16_BE", "UTF-16BE", None),
        ] {
            let Named { encoding, foreign_bytes } = find(name).unwrap();
            assert_eq!((encoding.name(), foreign_bytes.map(|bytes| *bytes.end())), (expected, last_foreign), "{name}");
        }
        assert!(ALIASES.iter().all(|(_, aliases)| aliases.iter().all(|alias| find(alias).is_some())));
        assert!(find("cp437").is_none() && find("").is_none());
    }
}
