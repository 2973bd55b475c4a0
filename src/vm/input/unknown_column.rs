//! The error for a column that the header lacks, with its likely cause.

use super::MainInput;
use crate::error::{Error, quoted};
use crate::io::record::Record;
use crate::value::{Array, Origin, Value};
use crate::vm::Core;

/// The delimiters that tables are commonly saved with.
const DELIMITERS: [u8; 4] = *b",;\t|";

/// How many lines are searched for the real header, when the first line is not it.
const TITLE_LINES: usize = 20;

fn nearest(wanted: &[u8], names: &[&[u8]]) -> Option<String> {
    let distance = |name| strsim::damerau_levenshtein(&String::from_utf8_lossy(name), &String::from_utf8_lossy(wanted));
    let (distance, name) = names.iter().filter(|name| name.len() < 200).map(|name| (distance(name), name)).min()?;
    (distance <= 2 && distance < wanted.len()).then(|| format!("did you mean {}?", quoted(name)))
}

impl MainInput<'_> {
    #[cold]
    pub fn unknown_column(&self, core: &Core, record: &Record, wanted: &[u8]) -> Error {
        let columns = self.columns.as_array().into_iter().flat_map(Array::iter);
        let names: Vec<_> = columns.map(|(name, _)| name.to_text(Origin::Program)).collect();
        let names: Vec<_> = names.iter().map(Value::bytes).collect();
        if names.is_empty() {
            return Error::runtime(format!("there is no column {}, since no header has been read", quoted(wanted)));
        }
        let listed = names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", ");
        let error = Error::runtime(format!("there is no column {}; the columns are {listed}", quoted(wanted)));
        match self.likely_cause(core, record, wanted, &names) {
            Some(cause) => error.with_help(cause),
            None => error,
        }
    }

    fn likely_cause(&self, core: &Core, record: &Record, wanted: &[u8], names: &[&[u8]]) -> Option<String> {
        other_spelling(core, wanted, names)
            .or_else(|| other_delimiter(core, record, wanted, names))
            .or_else(|| self.later_header(core, record, wanted))
            .or_else(|| nearest(wanted, names))
    }

    fn later_header(&self, core: &Core, record: &Record, wanted: &[u8]) -> Option<String> {
        let pending = self.reader.pending().split(|&byte| byte == b'\n').take(TITLE_LINES);
        let is_header =
            |line| DELIMITERS.into_iter().chain([b' ']).any(|delimiter| has_cell(core, line, delimiter, wanted));
        let ahead = [record.source_bytes()].into_iter().chain(pending).position(is_header)?;
        let line = self.line_of_record(record) + ahead;
        let cause = "a later line has that name, so a title line seems to stand above the header";
        let first_name = self.header.as_array()?.values().next()?.bytes();
        let prefix = match first_name.iter().take_while(|byte| byte.is_ascii_punctuation() && **byte != b'\'').count() {
            0 => "PREFIX".to_owned(),
            len => format!("'{}'", String::from_utf8_lossy(&first_name[..len])),
        };
        Some(format!(
            "{cause}: drop it with `tail -n +{line}`\n        or pass over such lines with `--comment {prefix}`"
        ))
    }
}

/// A name without the differences that are easy to overlook.
fn plain_name(core: &Core, name: &[u8]) -> Vec<u8> {
    core.folded(String::from_utf8_lossy(name).trim().trim_matches('"').as_bytes())
}

fn has_cell(core: &Core, line: &[u8], delimiter: u8, wanted: &[u8]) -> bool {
    let wanted = plain_name(core, wanted);
    line.contains(&delimiter) && line.split(|&byte| byte == delimiter).any(|cell| plain_name(core, cell) == wanted)
}

fn other_spelling(core: &Core, wanted: &[u8], names: &[&[u8]]) -> Option<String> {
    let name = names.iter().find(|name| plain_name(core, name) == plain_name(core, wanted))?;
    let difference = if core.folded(name) == core.folded(wanted) {
        "in letter case"
    } else if name.trim_ascii().starts_with(b"\"") {
        "by its quotes, which `--csv` removes"
    } else {
        "by spaces around it"
    };
    Some(format!("{} differs only {difference}", quoted(name)))
}

fn other_delimiter(core: &Core, record: &Record, wanted: &[u8], names: &[&[u8]]) -> Option<String> {
    // Splitting at blanks cuts a name that has spaces, and leaves no tab in any name.
    let rejoined = names.join(&b' ');
    let was_cut = wanted.contains(&b' ') && memchr::memmem::find(&rejoined, wanted).is_some();
    let fits = |&delimiter: &u8| {
        names.iter().copied().chain([&rejoined[..]]).any(|text| has_cell(core, text, delimiter, wanted))
            || was_cut && record.source_bytes().contains(&delimiter)
    };
    let flags = match DELIMITERS.into_iter().find(fits) {
        Some(b',') => "--csv".to_owned(),
        Some(b'\t') => "--tsv".to_owned(),
        Some(other) => format!("--csv -F'{}'", char::from(other)),
        None => return was_cut.then(|| "that name was cut at its spaces: give the delimiter with `-F`".to_owned()),
    };
    Some(format!("the file seems to have another delimiter: try `{flags}`"))
}
