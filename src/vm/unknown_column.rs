//! The error for a column that the header lacks, with its likely cause.

use super::Vm;
use crate::bytecode::Special;
use crate::error::{Error, quoted};
use crate::value::{Array, Origin, Value};

/// The delimiters that tables are commonly saved with.
const DELIMITERS: [u8; 4] = *b",;\t|";

/// How many lines are searched for the real header, when the first line is not it.
const TITLE_LINES: usize = 20;

impl Vm<'_> {
    #[cold]
    pub(super) fn unknown_column(&self, wanted: &[u8]) -> Error {
        let columns = self.input.columns.as_array().into_iter().flat_map(Array::iter);
        let names: Vec<_> = columns.map(|(name, _)| name.to_text(Origin::Program)).collect();
        let names: Vec<_> = names.iter().map(Value::bytes).collect();
        if names.is_empty() {
            return Error::runtime(format!("there is no column {}, since no header has been read", quoted(wanted)));
        }
        let listed = names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", ");
        let error = Error::runtime(format!("there is no column {}; the columns are {listed}", quoted(wanted)));
        match self.likely_cause(wanted, &names) {
            Some(cause) => error.with_help(cause),
            None => error,
        }
    }

    fn likely_cause(&self, wanted: &[u8], names: &[&[u8]]) -> Option<String> {
        self.other_spelling(wanted, names)
            .or_else(|| self.other_delimiter(wanted, names))
            .or_else(|| self.later_header(wanted))
            .or_else(|| nearest(wanted, names))
    }

    /// A name without the differences that are easy to overlook.
    fn plain_name(&self, name: &[u8]) -> Vec<u8> {
        self.folded(String::from_utf8_lossy(name).trim().trim_matches('"').as_bytes())
    }

    fn has_cell(&self, line: &[u8], delimiter: u8, wanted: &[u8]) -> bool {
        let wanted = self.plain_name(wanted);
        line.contains(&delimiter) && line.split(|&byte| byte == delimiter).any(|cell| self.plain_name(cell) == wanted)
    }

    fn other_spelling(&self, wanted: &[u8], names: &[&[u8]]) -> Option<String> {
        let name = names.iter().find(|name| self.plain_name(name) == self.plain_name(wanted))?;
        let difference = if self.folded(name) == self.folded(wanted) {
            "in letter case"
        } else if name.trim_ascii().starts_with(b"\"") {
            "by its quotes, which `--csv` removes"
        } else {
            "by spaces around it"
        };
        Some(format!("{} differs only {difference}", quoted(name)))
    }

    fn other_delimiter(&self, wanted: &[u8], names: &[&[u8]]) -> Option<String> {
        // Splitting at blanks cuts a name that has spaces, and leaves no tab in any name.
        let rejoined = names.join(&b' ');
        let was_cut = wanted.contains(&b' ') && memchr::memmem::find(&rejoined, wanted).is_some();
        let fits = |&delimiter: &u8| {
            names.iter().copied().chain([&rejoined[..]]).any(|text| self.has_cell(text, delimiter, wanted))
                || was_cut && self.record.source_bytes().contains(&delimiter)
        };
        let flags = match DELIMITERS.into_iter().find(fits) {
            Some(b',') => "--csv".to_owned(),
            Some(b'\t') => "--tsv".to_owned(),
            Some(other) => format!("--csv -F'{}'", char::from(other)),
            None => return was_cut.then(|| "that name was cut at its spaces: give the delimiter with `-F`".to_owned()),
        };
        Some(format!("the file seems to have another delimiter: try `{flags}`"))
    }

    fn later_header(&self, wanted: &[u8]) -> Option<String> {
        let pending = self.input.reader.pending().split(|&byte| byte == b'\n').take(TITLE_LINES);
        let is_header =
            |line| DELIMITERS.into_iter().chain([b' ']).any(|delimiter| self.has_cell(line, delimiter, wanted));
        let ahead = [self.record.source_bytes()].into_iter().chain(pending).position(is_header)?;
        let line = self.special(Special::Fnr).numeric()? as usize + ahead + 1;
        let cause = "a later line has that name, so a title line seems to stand above the header";
        Some(format!("{cause}: drop it with `tail -n +{line}`"))
    }
}

fn nearest(wanted: &[u8], names: &[&[u8]]) -> Option<String> {
    let distance = |name| strsim::damerau_levenshtein(&String::from_utf8_lossy(name), &String::from_utf8_lossy(wanted));
    let (distance, name) = names.iter().filter(|name| name.len() < 200).map(|name| (distance(name), name)).min()?;
    (distance <= 2 && distance < wanted.len()).then(|| format!("did you mean {}?", quoted(name)))
}
