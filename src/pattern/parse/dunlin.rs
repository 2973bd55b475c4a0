//! What dunlin takes from Perl and adds to awk's syntax: groups that start with `(?`, flags, and more escapes.

use super::{Parser, is_layout};
use crate::error::Result;
use crate::pattern::class::Class;
use crate::pattern::escape::{Reader, coded_bytes};
use crate::pattern::tree::{Look, Node, UNBOUNDED};
use crate::pattern::{Options, invalid};
use crate::text::Charset;

/// Reads flags such as `i-x`, and gives `options` with them applied.
fn read_flags(reader: &mut Reader, mut options: Options) -> Options {
    if reader.eat(b"^") {
        options = Options { ignore_case: false, extended: false, multi_line: false, dot_all: false, ..options };
    }
    let mut is_on = true;
    loop {
        match reader.peek() {
            Some(b'-') if is_on => is_on = false,
            Some(b'i') => options.ignore_case = is_on,
            Some(b'x') => options.extended = is_on,
            Some(b'm') => options.multi_line = is_on,
            Some(b's') => options.dot_all = is_on,
            _ => return options,
        }
        reader.next();
    }
}

impl Parser<'_> {
    /// Skips white space and comments under the flag `x`.
    pub(super) fn skip_layout(&mut self) {
        while self.options.extended {
            match self.reader.peek() {
                Some(b'#') => self.reader.find(|&byte| byte == b'\n'),
                Some(byte) if is_layout(byte) => self.reader.next(),
                _ => break,
            };
        }
    }

    /// Skips what may come before an atom and matches nothing: layout, `(?#comments)` and flags such as `(?i)`.
    pub(super) fn skip_ignored(&mut self) -> Result<()> {
        loop {
            self.skip_layout();
            let mut ahead = self.reader;
            if !(self.is_dunlin() && ahead.eat(b"(?")) {
                return Ok(());
            }
            if ahead.eat(b"#") {
                ahead.until(b")").ok_or_else(|| invalid("a `(?#` is never closed"))?;
            } else {
                let options = read_flags(&mut ahead, self.options);
                if !ahead.eat(b")") {
                    return Ok(());
                }
                self.options = options;
            }
            self.reader = ahead;
        }
    }

    /// What follows `(?`.
    pub(super) fn perl_group(&mut self) -> Result<Node> {
        let arounds: [(&[u8], _, _); 4] =
            [(b"=", false, false), (b"!", false, true), (b"<=", true, false), (b"<!", true, true)];
        if let Some((_, behind, negated)) = arounds.into_iter().find(|(opening, ..)| self.reader.eat(opening)) {
            return self.look_around(behind, negated);
        }
        if self.reader.eat(b">") {
            return Ok(Node::Atomic(Box::new(self.group_body(self.options)?)));
        }
        if let Some(name) = self.reader.name(b"P=", b")") {
            return self.named_reference(name);
        }
        let quotes: [(&[u8], &[u8]); 3] = [(b"<", b">"), (b"P<", b">"), (b"'", b"'")];
        if let Some(name) = quotes.into_iter().find_map(|(open, close)| self.reader.name(open, close)) {
            self.group_names.push((name.to_owned(), self.group_count + 1));
            return self.capturing_group();
        }
        let options = read_flags(&mut self.reader, self.options);
        if !self.reader.eat(b":") {
            return Err(invalid("`(?` must be followed by `:`, `=`, `!`, `<=`, `<!`, `>`, `<name>` or flags"));
        }
        self.group_body(options)
    }

    fn look_around(&mut self, behind: bool, negated: bool) -> Result<Node> {
        let inner = Box::new(self.group_body(self.options)?);
        if inner.any(&|node| matches!(node, Node::Keep)) {
            return Err(invalid("`\\K` cannot be inside a look-ahead or look-behind"));
        }
        if behind && inner.length().max == UNBOUNDED {
            return Err(invalid("a look-behind must have a limited length; `\\K` has no such limit"));
        }
        Ok(Node::Around { inner, behind, negated })
    }

    /// A reference to a group by its name, its number, or its distance back as in `-1`.
    fn named_reference(&mut self, name: &str) -> Result<Node> {
        let group = match name.parse::<isize>() {
            Ok(number @ 0..) => Some(number.unsigned_abs()),
            Ok(back) => (self.group_count + 1).checked_add_signed(back),
            Err(_) => self.group_names.iter().find(|(known, _)| known == name).map(|&(_, group)| group),
        };
        self.back_reference(group.ok_or_else(|| invalid(format!("there is no group `{name}` to refer to")))?)
    }

    /// What follows a backslash, if it is one of Perl's escapes.
    pub(super) fn perl_escape(&mut self) -> Result<Option<Node>> {
        if let Some(class) = self.perl_class()? {
            return Ok(Some(Node::Class(class)));
        }
        if let Some(c) = self.reader.braced_char()? {
            return Ok(Some(self.coded_literal(c)));
        }
        let quotes: [(&[u8], &[u8]); 3] = [(b"k<", b">"), (b"k{", b"}"), (b"g{", b"}")];
        if let Some(name) = quotes.into_iter().find_map(|(open, close)| self.reader.name(open, close)) {
            return self.named_reference(name).map(Some);
        }
        let node = match self.reader.peek() {
            Some(b'A') => Node::Look(Look::Start),
            Some(b'z') => Node::Look(Look::End),
            Some(b'K') => Node::Keep,
            _ => return Ok(None),
        };
        self.reader.next();
        Ok(Some(node))
    }

    fn coded_literal(&self, c: char) -> Node {
        if self.options.charset == Charset::Utf8 && !c.is_ascii() {
            return self.wide_literal(c);
        }
        self.literal(coded_bytes(c, self.options.charset))
    }

    /// What follows a backslash, if it is a class such as `\d` or `\p{Greek}`.
    pub(super) fn perl_class(&mut self) -> Result<Option<Class>> {
        let charset = self.options.charset;
        let is_negated = self.reader.peek() == Some(b'P');
        if let Some(name) = self.reader.name(if is_negated { b"P{" } else { b"p{" }, b"}") {
            let class = Class::property(name, charset);
            let class = class.ok_or_else(|| invalid(format!("`{name}` is not a Unicode property")))?;
            return Ok(Some(if is_negated { class.negated(charset) } else { class }));
        }
        // `\H` is not among the escapes that change meaning, so it stays awk's plain letter.
        let class = self.reader.peek().filter(|&letter| letter != b'H').and_then(|l| Class::shorthand(l, charset));
        if class.is_some() {
            self.reader.next();
        }
        Ok(class)
    }

    /// A class such as `[:alpha:]`, or Perl's `[:^alpha:]`, `[:word:]` and `[:ascii:]`.
    pub(super) fn perl_named_class(&self, name: &[u8]) -> Option<Class> {
        let charset = self.options.charset;
        let class = match name.strip_prefix(b"^").unwrap_or(name) {
            b"word" => Class::shorthand(b'w', charset)?,
            b"ascii" => Class::range('\0', '\x7F', charset),
            posix => Class::named(posix, charset)?,
        };
        Some(if name.starts_with(b"^") { class.negated(charset) } else { class })
    }
}
