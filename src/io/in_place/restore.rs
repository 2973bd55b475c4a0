//! Gives edited text the form of its file. A line that is unchanged gets back the very bytes and line end that it had.

use std::cell::Cell;
use std::fs::File;
use std::hash::BuildHasher;
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::ops::RangeInclusive;

use foldhash::HashSet;
use foldhash::quality::RandomState;

use super::pairing::pair;
use crate::io::decode::{SavedForm, Shift};

const BLOCK_BYTES: usize = 64 << 10;

/// What reading took off a file.
#[derive(Default)]
pub struct Restorer {
    pub form: SavedForm,
    /// The line end for new lines, if carriage returns were taken off.
    pub line_end: Option<LineEnd>,
    /// See [`InPlaceOptions::echoes_line_ends`](super::InPlaceOptions::echoes_line_ends).
    pub echoes_line_ends: bool,
    /// Bytes that the named encoding lacks, though the wider one that reads it has them.
    pub foreign_bytes: Option<RangeInclusive<u8>>,
    /// For each record that was printed whole: where it ends in the edited text, and its line in the original.
    pub trail: Vec<(u64, usize)>,
    pub is_irregular: Cell<Option<bool>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LineEnd {
    Lf,
    Crlf,
}

impl Restorer {
    /// Whether the edited text may differ from the bytes to save.
    pub fn has_work(&self, open_original: impl FnOnce() -> io::Result<File>) -> io::Result<bool> {
        match self.line_end {
            _ if !self.form.is_plain() => Ok(true),
            None => Ok(false),
            Some(LineEnd::Crlf) => Ok(true),
            Some(LineEnd::Lf) => self.is_irregular(&open_original()?),
        }
    }

    pub fn write(&self, original: &File, edited: &File, mut out: impl Write) -> io::Result<()> {
        let history = self.is_irregular(original)?.then(|| History::new(self, original, edited)).transpose()?;
        let foreign_bytes = self.bytes_to_refuse(original)?;
        out.write_all(self.form.mark())?;
        let (mut index, mut shift) = (0, Shift::default());
        let mut put = |start: &Shift, line: &[u8]| {
            out.write_all(shift.escape_to(start, line))?;
            shift = self.form.shift_after(line, *start);
            out.write_all(line)
        };
        each_line(from_start(edited)?, |line| {
            let origin = history.as_ref().and_then(|history| history.origin(index));
            index += 1;
            let (body, end) = split_end(line);
            let ending = origin.and_then(|(old, _)| old.carriage_returns);
            let is_unchanged = origin.is_some_and(|(_, is_unchanged)| is_unchanged);
            if end.ends_with(b"\n") && self.lost_carriage_return(end.len() - 1, ending, is_unchanged) {
                line.insert(body.len(), b'\r');
            }
            let end = split_end(line).1;
            let saved = origin.filter(|_| is_unchanged).and_then(|(old, _)| old.odd_bytes.as_ref());
            if let Some((start, saved)) = saved
                && (end.is_empty() || self.form.shift_after(saved, *start).has_line_feed())
            {
                return put(start, &[saved, end].concat());
            }
            let encoded = self.form.encode(line, &foreign_bytes);
            let fail = |fault| io::Error::other(format!("line {index} of the new text {fault}"));
            put(&Shift::default(), &encoded.map_err(fail)?)
        })?;
        if let Some((start, escape)) = history.as_ref().and_then(|history| history.tail.as_ref()) {
            put(start, escape)?;
        }
        out.flush()
    }

    /// Whether a line that ends with `count` carriage returns needs one more, given the count of its origin.
    fn lost_carriage_return(&self, count: usize, of_origin: Option<usize>, is_unchanged: bool) -> bool {
        match (self.line_end, of_origin) {
            (None, _) => false,
            (_, Some(old)) if is_unchanged && count > 0 => old == count + 1,
            (_, Some(old)) => count == 0 && old > 0,
            (Some(usual), None) => count == 0 && usual == LineEnd::Crlf,
        }
    }

    /// Whether any line would not come back as it was from the usual line end and the encoder alone.
    pub fn is_irregular(&self, original: &File) -> io::Result<bool> {
        if let Some(known) = self.is_irregular.get() {
            return Ok(known);
        }
        let (usual, mut is_irregular) = (self.line_end.map(|end| usize::from(end == LineEnd::Crlf)), false);
        if !self.form.is_plain() || has_carriage_return(from_start(original)?)? {
            self.each_old_line(original, |_, line| {
                let has_odd_end = usual.zip(line.carriage_returns).is_some_and(|(usual, count)| usual != count);
                is_irregular |= has_odd_end || line.odd_bytes.is_some();
            })?;
        }
        self.is_irregular.set(Some(is_irregular));
        Ok(is_irregular)
    }

    /// A file that has a foreign byte already is evidently in the wider encoding, so that byte stays allowed.
    fn bytes_to_refuse(&self, original: &File) -> io::Result<Vec<u8>> {
        let Some(foreign) = self.foreign_bytes.clone().filter(|_| self.form.mark().is_empty()) else {
            return Ok(Vec::new());
        };
        let mut is_used = [false; 256];
        from_start(original)?.bytes().try_for_each(|byte| byte.map(|byte| is_used[usize::from(byte)] = true))?;
        Ok(foreign.filter(|&byte| !is_used[usize::from(byte)]).collect())
    }

    /// Visits each line of the original with its decoded text, without its end.
    fn each_old_line(&self, original: &File, mut visit: impl FnMut(&[u8], OldLine)) -> io::Result<()> {
        let mut take = |text: &[u8], odd_bytes| {
            let (body, end) = split_end(text);
            visit(body, OldLine { carriage_returns: end.strip_suffix(b"\n").map(<[u8]>::len), odd_bytes });
            Ok(())
        };
        if self.form.is_reversible() {
            return each_line(self.form.decode(from_start(original)?)?, |line| take(line, None));
        }
        let mut shift = Shift::default();
        each_line(from_start(original)?, |saved| {
            let (start, text) = (shift, self.form.decode_line(saved, shift));
            shift = self.form.shift_after(saved, start);
            let is_odd = self.form.encode(text.as_bytes(), &[]).map_or(true, |again| *again != **saved);
            take(text.as_bytes(), (is_odd || start != Shift::default()).then(|| (start, split_end(saved).0.into())))
        })
    }
}

struct OldLine {
    /// Those before its line feed, if it has one.
    carriage_returns: Option<usize>,
    /// Its first alphabet and its bytes without its end, if encoding its text would not give them.
    odd_bytes: Option<(Shift, Box<[u8]>)>,
}

/// Where each edited line came from.
struct History {
    lines: Vec<OldLine>,
    /// The place in `lines`, and whether the text is the same.
    origins: Vec<Option<(usize, bool)>>,
    /// An escape after the last line.
    tail: Option<(Shift, Box<[u8]>)>,
}

impl History {
    fn new(restorer: &Restorer, original: &File, edited: &File) -> io::Result<Self> {
        let (hasher, mut lines, mut old, mut new) = (RandomState::default(), Vec::new(), Vec::new(), Vec::new());
        // The lowest bit tells equal lines apart by their ends, where the edited text has those.
        let key =
            |text: &[u8], is_crlf: bool| hasher.hash_one(text) << 1 | u64::from(is_crlf && restorer.echoes_line_ends);
        let (mut tail, mut known_origins, mut offset) = (None, Vec::new(), 0);
        restorer.each_old_line(original, |text, line| {
            if text.is_empty() && line.carriage_returns.is_none() {
                tail = line.odd_bytes;
            } else {
                old.push(key(text, line.carriage_returns > Some(0)));
                lines.push(line);
            }
        })?;
        let known: HashSet<u64> = old.iter().copied().filter(|_| restorer.echoes_line_ends).collect();
        each_line(from_start(edited)?, |line| {
            let (text, end) = split_end(line);
            let exact = key(text, end.len() > 1);
            new.push(if known.contains(&exact) { exact } else { key(text, end.len() <= 1) });
            offset += line.len() as u64;
            let step = restorer.trail.binary_search_by_key(&offset, |&(end, _)| end).ok();
            let is_same = |&place: &usize| old.get(place).is_some_and(|old| old >> 1 == exact >> 1);
            known_origins.push(step.map(|step| restorer.trail[step].1).filter(is_same));
            Ok(())
        })?;
        let origins = pair(&old, &new, &known_origins).into_iter().zip(&new);
        let origins = origins.map(|(place, line)| place.map(|place| (place, old[place] >> 1 == line >> 1))).collect();
        Ok(Self { lines, origins, tail })
    }

    fn origin(&self, index: usize) -> Option<(&OldLine, bool)> {
        let (place, is_unchanged) = (*self.origins.get(index)?)?;
        Some((&self.lines[place], is_unchanged))
    }
}

/// Splits off the line feed and the carriage returns before it.
fn split_end(line: &[u8]) -> (&[u8], &[u8]) {
    let Some(body) = line.strip_suffix(b"\n") else { return (line, b"") };
    line.split_at(body.iter().rposition(|&byte| byte != b'\r').map_or(0, |last| last + 1))
}

fn from_start(mut file: &File) -> io::Result<BufReader<&File>> {
    file.rewind().map(|()| BufReader::with_capacity(BLOCK_BYTES, file))
}

fn each_line(mut text: impl BufRead, mut visit: impl FnMut(&mut Vec<u8>) -> io::Result<()>) -> io::Result<()> {
    let mut line = Vec::new();
    while text.read_until(b'\n', &mut line)? > 0 {
        visit(&mut line)?;
        line.clear();
    }
    Ok(())
}

fn has_carriage_return(mut text: impl BufRead) -> io::Result<bool> {
    loop {
        let block = text.fill_buf()?;
        let size = block.len();
        if size == 0 || memchr::memchr(b'\r', block).is_some() {
            return Ok(size > 0);
        }
        text.consume(size);
    }
}
