//! Classes in brackets.

use super::parse::{Atom, Parser};
use super::{Fold, classes, fold};
use crate::error::{Error, Result};
use crate::pattern::class::Class;
use crate::pattern::invalid;
use crate::pattern::tree::Node;

enum Item {
    Char(char),
    Class(Class),
}

impl Parser<'_> {
    /// What follows `[`.
    pub(super) fn bracket(&mut self) -> Result<Atom> {
        self.skip_spacing();
        let is_negated = self.reader.eat(b"^");
        let (mut ranges, mut named) = (Vec::new(), Vec::new());
        loop {
            self.skip_spacing();
            if ranges.len() + named.len() > 0 && self.reader.eat(b"]") {
                break;
            }
            let first = self.item()?;
            let last = if self.eat_dash() { Some(self.item()?) } else { None };
            match (first, last) {
                (Item::Char(first), Some(Item::Char(last))) if first > last => {
                    return Err(invalid(format!(
                        "the range `{}-{}` runs backwards",
                        first.escape_debug(),
                        last.escape_debug()
                    )));
                }
                (Item::Char(first), Some(Item::Char(last))) => ranges.push((first, last)),
                // Beside a class, a dash is itself.
                (first, last) => {
                    let dash = last.is_some().then_some(Item::Char('-'));
                    for item in [Some(first), dash, last].into_iter().flatten() {
                        match item {
                            Item::Char(c) => ranges.push((c, c)),
                            Item::Class(class) => named.push(class),
                        }
                    }
                }
            }
        }
        if let ([(first, last)], [], false) = (&ranges[..], &named[..], is_negated)
            && first == last
        {
            return Ok(Atom::Char(*first));
        }
        named.push(fold::class(&ranges, self.fold(), self.charset));
        let class = Class::union(&named);
        if is_negated {
            return Ok(Atom::Node(Node::Class(class.negated(self.charset))));
        }
        // A letter that is listed by itself also matches the several that it folds to, and those come first.
        let folds = matches!(self.fold(), Fold::Unicode | Fold::Apart);
        let expanding = ranges.iter().filter(|&&(first, last)| folds && first == last && fold::expands(first));
        let mut ways = expanding.map(|&(c, _)| self.char_node(c)).collect::<Result<Vec<_>>>()?;
        ways.sort_by_key(|way| std::cmp::Reverse(way.length().max));
        ways.push(Node::Class(class));
        Ok(Atom::Node(Node::alternatives(ways)))
    }

    fn skip_spacing(&mut self) {
        if self.modifiers.spaced_brackets {
            self.reader.skip_blanks();
        }
    }

    /// Skips a dash that is not the last thing in the brackets.
    fn eat_dash(&mut self) -> bool {
        self.skip_spacing();
        let before = self.reader;
        let has_dash = self.reader.eat(b"-");
        self.skip_spacing();
        let is_inner = has_dash && self.reader.peek() != Some(b']');
        if !is_inner {
            self.reader = before;
        }
        is_inner
    }

    fn item(&mut self) -> Result<Item> {
        let item = match self.next_char()?.ok_or_else(|| invalid("a `[` is never closed"))? {
            '[' if let Some(class) = self.posix_class()? => Item::Class(class),
            '\\' if let Some(class) = self.class_escape()? => Item::Class(class),
            '\\' => Item::Char(self.char_escape()?),
            c => Item::Char(c),
        };
        Ok(item)
    }

    /// A class such as `[:alpha:]`, whose `[` was just read.
    fn posix_class(&mut self) -> Result<Option<Class>> {
        let mut ahead = self.reader;
        let Some(kind @ (b':' | b'.' | b'=')) = ahead.next() else { return Ok(None) };
        let is_negated = ahead.eat(b"^");
        let name = ahead.span(|byte| byte != kind && byte != b']');
        if !ahead.eat(&[kind, b']']) {
            return Ok(None);
        }
        let name = String::from_utf8_lossy(name);
        let meant = if self.modifiers.ignore_case { classes::caseless(&name) } else { &name };
        let class =
            classes::named(meant, self.rules(), self.charset).filter(|_| !matches!(&*name, "cased" | "vertical"));
        let is_word = name.bytes().all(|byte| byte.is_ascii_lowercase());
        match class {
            Some(class) if kind == b':' => {
                self.reader = ahead;
                Ok(Some(if is_negated { class.negated(self.charset) } else { class }))
            }
            _ if is_word && (if kind == b':' { 3..9 } else { 1..9 }).contains(&name.len()) => {
                Err(invalid(format!("`{name}` is not a class that Perl knows")))
            }
            _ => Err(Error::unsupported("text in brackets that looks like a POSIX class")),
        }
    }
}
