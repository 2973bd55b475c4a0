//! One recursive-descent parser for all dialects but Perl's. They share a grammar, and differ in how operators are spelt and in
//! what a misplaced operator means.

mod bracket;
mod dunlin;
mod expand;
mod repeat;

use super::byte_set::ByteSet;
use super::class::Class;
use super::escape::Reader;
use super::tree::{Look, Node};
use super::{Dialect, Options, Pattern, invalid};
use crate::error::{Error, Result};
use crate::limits::MAX_REGEX_NESTING;
use crate::options::Standard;

pub fn parse(source: &[u8], options: Options) -> Result<Pattern> {
    let expanded = expand::expand_escapes(source, options)?;
    let mut parser = Parser {
        reader: Reader { rest: &expanded },
        options,
        group_count: 0,
        group_names: Vec::new(),
        closed_groups: 0,
        highest_reference: 0,
        open_groups: 0,
        stacked_repeats: 0,
    };
    let mut tree = parser.alternatives()?;
    let Parser { group_count, group_names, highest_reference, .. } = parser;
    if highest_reference > group_count {
        return Err(missing_group(highest_reference));
    }
    if options.dialect.is_sed()
        && !options.multi_line
        && options.line_end == b'\n'
        && let Node::Sequence(items) = &mut tree
    {
        loosen_inner_anchors(items, group_count > 0);
    }
    Ok(Pattern { source: source.into(), options, tree, group_count, group_names })
}

struct Parser<'a> {
    reader: Reader<'a>,
    /// The options at this point, which `(?i)` and its kin change.
    options: Options,
    group_count: usize,
    group_names: Vec<(String, usize)>,
    /// A bit for each group from 1 to 9 that sed may refer to here.
    closed_groups: u16,
    highest_reference: usize,
    open_groups: usize,
    /// Repeats of repeats so far. They deepen the tree as groups do.
    stacked_repeats: usize,
}

fn missing_group(group: usize) -> Error {
    invalid(format!("the back-reference `\\{group}` has no group to refer to"))
}

/// Whether the flag `x` ignores this byte.
fn is_layout(byte: u8) -> bool {
    matches!(byte, b'\t'..=b'\r' | b' ')
}

/// Where text must follow, Perl's `^` is the ordinary one, which automata know.
pub fn simplify_line_starts(items: &mut [Node]) {
    if items.iter().any(|item| matches!(item, Node::Look(Look::InnerLineStart))) {
        let last_text = items.iter().rposition(|item| item.length().min > 0).unwrap_or(0);
        for item in items[..last_text].iter_mut().filter(|item| matches!(item, Node::Look(Look::InnerLineStart))) {
            *item = Node::Look(Look::LineStart);
        }
    }
}

/// In GNU sed, an anchor holds beside a newline that the match itself takes, as in `,$\n`. Groups stop that for `$`.
fn loosen_inner_anchors(items: &mut [Node], has_groups: bool) {
    let is_text = |item: &Node| item.length().min > 0;
    let (Some(first), Some(last)) = (items.iter().position(is_text), items.iter().rposition(is_text)) else { return };
    for (index, item) in items.iter_mut().enumerate() {
        match item {
            Node::Look(look @ Look::Start) if index > first => *look = Look::LineStart,
            Node::Look(look @ Look::End) if index < last && !has_groups => *look = Look::LineEnd,
            _ => {}
        }
    }
}

impl Parser<'_> {
    fn is_basic(&self) -> bool {
        self.options.dialect == Dialect::SedBasic
    }

    fn is_dunlin(&self) -> bool {
        self.options.dialect == Dialect::Dunlin
    }

    fn has_gnu_operators(&self) -> bool {
        self.options.standard == Standard::Gnu
    }

    /// The length of the operator `( ) { } | + ?` if it comes next. Basic regexes write these with a backslash.
    fn operator_len(&self, operator: u8) -> Option<usize> {
        if !self.is_basic() {
            return (self.reader.peek() == Some(operator)).then_some(1);
        }
        let exists = self.has_gnu_operators() || !b"|+?".contains(&operator);
        (exists && self.reader.rest.starts_with(&[b'\\', operator])).then_some(2)
    }

    fn eat_operator(&mut self, operator: u8) -> bool {
        self.operator_len(operator).map(|len| self.reader.rest = &self.reader.rest[len..]).is_some()
    }

    fn at_branch_end(&self) -> bool {
        self.reader.rest.is_empty()
            || self.operator_len(b'|').is_some()
            || self.open_groups > 0 && self.operator_len(b')').is_some()
    }

    fn check_depth(&self) -> Result<()> {
        if self.open_groups.max(self.stacked_repeats) > MAX_REGEX_NESTING {
            return Err(Error::limit(format!("it is nested more than {MAX_REGEX_NESTING} levels deep")));
        }
        Ok(())
    }

    fn alternatives(&mut self) -> Result<Node> {
        let closed_before = self.closed_groups;
        let mut branches = vec![self.sequence()?];
        while self.eat_operator(b'|') {
            let closed_elsewhere = std::mem::replace(&mut self.closed_groups, closed_before);
            branches.push(self.sequence()?);
            self.closed_groups |= closed_elsewhere;
        }
        Ok(Node::alternatives(branches))
    }

    fn sequence(&mut self) -> Result<Node> {
        let mut items = Vec::new();
        loop {
            self.skip_ignored()?;
            if self.at_branch_end() {
                simplify_line_starts(&mut items);
                return Ok(Node::sequence(items));
            }
            if let Some(word) = self.plain_word() {
                word.append_to(&mut items);
            }
            let is_group = self.operator_len(b'(').is_some();
            let atom = self.atom(items.is_empty())?;
            // An anchor cannot be repeated, so an operator after it is read as an atom.
            let item = if matches!(atom, Node::Look(_)) && !is_group { atom } else { self.repeats(atom)? };
            item.append_to(&mut items);
        }
    }

    /// The letters and digits that come next, but for the last, which an operator may follow.
    fn plain_word(&mut self) -> Option<Node> {
        let len = self.reader.rest.iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
        let word = self.reader.rest.split_off(..len.checked_sub(1).filter(|&len| len > 0)?)?;
        Some(self.literal(word.to_vec()))
    }

    fn atom(&mut self, starts_branch: bool) -> Result<Node> {
        if self.eat_operator(b'(') {
            return self.group();
        }
        self.refuse_misplaced_operator()?;
        let before = self.reader;
        Ok(match self.reader.next() {
            Some(b'.') => Node::Class(self.dot()),
            Some(b'[') => Node::Class(self.bracket()?),
            Some(b'^') if starts_branch || !self.is_basic() => Node::Look(self.line_start()),
            Some(b'$') if self.at_branch_end() || !self.is_basic() => {
                Node::Look(if self.options.multi_line { Look::LineEnd } else { Look::End })
            }
            Some(b'\\') => self.escape()?,
            _ => {
                self.reader = before;
                self.character()?
            }
        })
    }

    /// An operator with nothing to work on is plain text in some dialects, and an error in the others.
    fn refuse_misplaced_operator(&self) -> Result<()> {
        let is_posix = self.options.standard == Standard::Posix;
        let refused: &[u8] = match self.options.dialect {
            Dialect::SedBasic => b"{",
            Dialect::Awk | Dialect::Dunlin if !is_posix => b"",
            _ => b"*+?{",
        };
        if let Some(&operator) = refused.iter().find(|&&operator| self.operator_len(operator).is_some()) {
            return Err(invalid(format!("`{}` has nothing before it to repeat", char::from(operator))));
        }
        if self.options.dialect.is_sed() && !self.options.posixly_correct && self.operator_len(b')').is_some() {
            return Err(invalid("a `)` has no `(`"));
        }
        Ok(())
    }

    fn line_start(&self) -> Look {
        match self.options.multi_line {
            false => Look::Start,
            true if self.is_dunlin() => Look::InnerLineStart,
            true => Look::LineStart,
        }
    }

    /// The bytes that `.` does not match, nor in sed a negated bracket.
    fn line_ends(&self) -> Class {
        if self.options.multi_line && !self.options.dot_all {
            return Class::of_bytes(ByteSet::of(b'\n') | ByteSet::of(self.options.line_end));
        }
        Class::default()
    }

    fn dot(&self) -> Class {
        self.line_ends().negated(self.options.charset)
    }

    /// The next character, as plain text.
    fn character(&mut self) -> Result<Node> {
        if let Some(c) = self.reader.wide_char(self.options.charset) {
            return Ok(self.wide_literal(c));
        }
        let byte = self.reader.next().ok_or_else(|| invalid("it ends with a lone backslash"))?;
        Ok(self.literal(vec![byte]))
    }

    fn literal(&self, bytes: Vec<u8>) -> Node {
        Node::Literal { bytes, ignore_case: self.options.ignore_case }
    }

    fn wide_literal(&self, c: char) -> Node {
        if !self.options.ignore_case || c.to_lowercase().eq(c.to_uppercase()) {
            return self.literal(c.to_string().into_bytes());
        }
        Node::letter(c)
    }

    /// What follows `(`.
    fn group(&mut self) -> Result<Node> {
        if self.is_dunlin() && self.reader.eat(b"?") { self.perl_group() } else { self.capturing_group() }
    }

    fn capturing_group(&mut self) -> Result<Node> {
        self.group_count += 1;
        let index = self.group_count;
        let inner = Box::new(self.group_body(self.options)?);
        if index <= 9 {
            self.closed_groups |= 1 << index;
        }
        Ok(Node::Group { inner, index })
    }

    /// Reads up to and including the closing parenthesis, under `options`.
    fn group_body(&mut self, options: Options) -> Result<Node> {
        let outer = std::mem::replace(&mut self.options, options);
        self.open_groups += 1;
        self.check_depth()?;
        let inner = self.alternatives()?;
        self.open_groups -= 1;
        self.options = outer;
        if self.eat_operator(b')') { Ok(inner) } else { Err(invalid("a `(` is never closed")) }
    }

    /// What follows a backslash.
    fn escape(&mut self) -> Result<Node> {
        if self.is_dunlin()
            && let Some(node) = self.perl_escape()?
        {
            return Ok(node);
        }
        let node = match self.reader.peek() {
            Some(digit @ b'1'..=b'9') if self.options.dialect != Dialect::Awk => {
                Some(self.back_reference(usize::from(digit - b'0'))?)
            }
            Some(letter) if self.has_gnu_operators() => self.gnu_operator(letter),
            _ => None,
        };
        let Some(node) = node else { return self.character() };
        self.reader.next();
        Ok(node)
    }

    fn gnu_operator(&self, letter: u8) -> Option<Node> {
        // GNU sed matches each NUL-separated line as a text of its own.
        let by_line = self.options.multi_line && self.options.line_end != b'\n';
        Some(Node::Look(match letter {
            b's' | b'S' | b'w' | b'W' => return Class::shorthand(letter, self.options.charset).map(Node::Class),
            b'b' => Look::WordEdge,
            b'y' if !self.options.dialect.is_sed() => Look::WordEdge,
            b'B' => Look::NoWordEdge,
            b'<' => Look::WordStart,
            b'>' => Look::WordEnd,
            b'`' if by_line => Look::LineStart,
            b'\'' if by_line => Look::LineEnd,
            b'`' => Look::Start,
            b'\'' => Look::End,
            _ => return None,
        }))
    }

    fn back_reference(&mut self, group: usize) -> Result<Node> {
        if group == 0 || self.options.dialect.is_sed() && self.closed_groups & 1 << group == 0 {
            return Err(missing_group(group));
        }
        self.highest_reference = self.highest_reference.max(group);
        Ok(Node::BackReference { group, ignore_case: self.options.ignore_case })
    }
}
