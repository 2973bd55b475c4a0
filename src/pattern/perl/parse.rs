//! The grammar of Perl's regexes: alternatives, sequences and quantifiers.

use super::{Fold, Modifiers, Rules, Special, Spelling, fold, needs};
use crate::error::{Error, Result};
use crate::pattern::byte_set::ByteSet;
use crate::pattern::class::Class;
use crate::pattern::escape::Reader;
use crate::pattern::parse::simplify_line_starts;
use crate::pattern::tree::{Greed, Look, Node, UNBOUNDED};
use crate::pattern::{Options, Pattern, invalid};
use crate::text::Charset;

/// The highest count that Perl allows in braces.
const MAX_COUNT: usize = 65_534;

pub fn parse(source: &[u8], options: Options, modifiers: Modifiers, encoding: Charset) -> Result<Pattern> {
    parse_with_spelling(source, options, modifiers, encoding).map(|(pattern, _)| pattern)
}

pub fn parse_with_spelling(
    source: &[u8],
    options: Options,
    modifiers: Modifiers,
    encoding: Charset,
) -> Result<(Pattern, Spelling)> {
    let is_unicode = options.charset == Charset::Utf8 || encoding == Charset::Utf8;
    let mut whole = Whole { is_unicode, groups: None };
    loop {
        let mut parser = Parser {
            source,
            reader: Reader { rest: source },
            encoding,
            charset: options.charset,
            modifiers,
            whole: &whole,
            groups: Groups::default(),
            next_group: 1,
            open_groups: Vec::new(),
            depth: 0,
            asks_for_unicode: false,
            asks_for_groups: false,
            has_native_class: false,
            spelling: Spelling::default(),
        };
        let mut tree = parser.alternatives(false)?;
        if !parser.reader.rest.is_empty() {
            return Err(invalid("a `)` has no `(`"));
        }
        let Parser { groups, asks_for_unicode, asks_for_groups, spelling, .. } = parser;
        if asks_for_unicode && !whole.is_unicode || asks_for_groups && whole.groups.is_none() {
            whole = Whole { is_unicode: is_unicode || asks_for_unicode, groups: Some(groups) };
            continue;
        }
        needs::refuse_inexact(&tree)?;
        if tree.any(&|node| matches!(node.special(), Some(Special::Verb(_)))) {
            tree = Node::of_special(Special::Opaque, vec![tree]);
        }
        return Ok((
            Pattern { source: source.into(), options, tree, group_count: groups.count, group_names: groups.names },
            spelling,
        ));
    }
}

/// What is known of the whole regex. Where that matters to an earlier part, the regex is read twice.
pub struct Whole {
    is_unicode: bool,
    pub groups: Option<Groups>,
}

#[derive(Default)]
pub struct Groups {
    pub count: usize,
    pub names: Vec<(String, usize)>,
}

pub struct Parser<'a> {
    source: &'a [u8],
    pub reader: Reader<'a>,
    /// That of the regex's own text.
    encoding: Charset,
    /// That of the texts to search.
    pub charset: Charset,
    pub modifiers: Modifiers,
    pub whole: &'a Whole,
    pub groups: Groups,
    pub next_group: usize,
    pub open_groups: Vec<usize>,
    pub depth: usize,
    pub asks_for_unicode: bool,
    pub asks_for_groups: bool,
    /// Whether there has been a class whose members depend on the kind of string.
    pub has_native_class: bool,
    pub spelling: Spelling,
}

pub enum Atom {
    /// A plain character, which joins its neighbours before cases are folded.
    Char(char),
    Node(Node),
    /// A change of modifiers, which nothing can repeat.
    Nothing,
}

impl Parser<'_> {
    pub fn rules(&self) -> Rules {
        match self.modifiers.rules {
            Rules::Native if self.whole.is_unicode => Rules::Unicode,
            rules => rules,
        }
    }

    pub fn ask_for_unicode(&mut self) {
        self.asks_for_unicode = true;
        self.spelling.shows_unicode |= self.has_native_class;
    }

    pub fn fold(&self) -> Fold {
        match self.rules() {
            _ if !self.modifiers.ignore_case => Fold::Exact,
            Rules::Native => Fold::Ascii,
            Rules::Unicode | Rules::Ascii => Fold::Unicode,
            Rules::StrictAscii => Fold::Apart,
        }
    }

    pub fn next_char(&mut self) -> Result<Option<char>> {
        match self.reader.peek() {
            Some(0x80..) if self.encoding == Charset::Utf8 => {
                self.reader.wide_char(Charset::Utf8).map(Some).ok_or_else(beyond_unicode)
            }
            _ => Ok(self.reader.next().map(char::from)),
        }
    }

    pub fn alternatives(&mut self, resets_groups: bool) -> Result<Node> {
        self.branches(resets_groups).map(Node::alternatives)
    }

    pub fn branches(&mut self, resets_groups: bool) -> Result<Vec<Node>> {
        let first_group = self.next_group;
        let mut branches = vec![self.sequence()?];
        while self.reader.eat(b"|") {
            let highest = self.next_group;
            if resets_groups {
                self.next_group = first_group;
            }
            branches.push(self.sequence()?);
            self.next_group = self.next_group.max(highest);
        }
        Ok(branches)
    }

    fn sequence(&mut self) -> Result<Node> {
        let (mut items, mut text, mut fold) = (Vec::new(), Vec::new(), self.fold());
        loop {
            self.skip_ignored()?;
            let is_end = matches!(self.reader.peek(), None | Some(b'|' | b')'));
            let atom = if is_end { Atom::Nothing } else { self.quantified()? };
            if is_end || fold != self.fold() || matches!(atom, Atom::Node(_)) {
                fold::push_text(&std::mem::take(&mut text), fold, self.charset, &mut items)?;
                fold = self.fold();
            }
            match atom {
                Atom::Char(c) => text.push(c),
                Atom::Node(Node::Sequence(nodes)) => nodes.into_iter().for_each(|node| node.append_to(&mut items)),
                Atom::Node(node) => node.append_to(&mut items),
                Atom::Nothing if is_end => break,
                Atom::Nothing => {}
            }
        }
        simplify_line_starts(&mut items);
        Ok(Node::sequence(items))
    }

    pub fn char_node(&self, c: char) -> Result<Node> {
        let mut items = Vec::new();
        fold::push_text(&[c], self.fold(), self.charset, &mut items)?;
        Ok(Node::sequence(items))
    }

    /// Skips comments, and white space under `x`.
    pub fn skip_ignored(&mut self) -> Result<()> {
        loop {
            let before = self.reader;
            if self.reader.eat(b"(?#") {
                self.reader.until(b")").ok_or_else(|| invalid("a `(?#` is never closed"))?;
                continue;
            }
            if !self.modifiers.extended {
                return Ok(());
            }
            match self.next_char()? {
                Some('#') => self.spelling.ends_in_comment = !self.reader.any(|byte| byte == b'\n'),
                Some('\t'..='\r' | ' ' | '\u{85}' | '\u{200E}' | '\u{200F}' | '\u{2028}' | '\u{2029}') => {}
                _ => {
                    self.reader = before;
                    return Ok(());
                }
            }
        }
    }

    fn quantified(&mut self) -> Result<Atom> {
        let is_keep = self.reader.rest.starts_with(b"\\K");
        let atom = self.atom()?;
        self.spelling.shows_unicode |= matches!(atom, Atom::Char('\u{100}'..));
        self.skip_ignored()?;
        if matches!(atom, Atom::Nothing) {
            return Ok(atom);
        }
        let Some((min, max)) = self.bounds()? else { return Ok(atom) };
        let inner = match atom {
            Atom::Char(c) => self.char_node(c)?,
            Atom::Node(node) => node,
            Atom::Nothing => Node::Sequence(Vec::new()),
        };
        if is_keep && max > MAX_COUNT / 3 {
            return Err(invalid("`\\K` cannot be repeated without end"));
        }
        self.skip_ignored()?;
        if min > max {
            // Its groups can still be called.
            let never = Node::Repeat { inner: Box::new(inner), min: 0, max: 0, greed: Greed::Greedy };
            return Ok(Atom::Node(Node::Sequence(vec![Node::Class(Class::default()), never])));
        }
        let greed = if self.reader.eat(b"?") { Greed::Lazy } else { Greed::Greedy };
        let is_possessive = greed == Greed::Greedy && self.reader.eat(b"+");
        self.skip_ignored()?;
        if self.bounds()?.is_some() {
            return Err(invalid("a repeat cannot be repeated without a group around it"));
        }
        let node = Node::Repeat { inner: Box::new(inner), min, max, greed };
        Ok(Atom::Node(if is_possessive { Node::Atomic(Box::new(node)) } else { node }))
    }

    fn bounds(&mut self) -> Result<Option<(usize, usize)>> {
        let plain = [(b"*", (0, UNBOUNDED)), (b"+", (1, UNBOUNDED)), (b"?", (0, 1))];
        if let Some((_, bounds)) = plain.into_iter().find(|(operator, _)| self.reader.eat(*operator)) {
            return Ok(Some(bounds));
        }
        let Some([min, max]) = counts(&mut self.reader) else { return Ok(None) };
        let count = |digits: &[u8], absent| match (Reader { rest: digits }).number(10, usize::MAX) {
            None => Ok(absent),
            Some(_) if digits.len() > 1 && digits[0] == b'0' => Err(invalid("a count in braces starts with 0")),
            Some(count) if count as usize > MAX_COUNT => {
                Err(invalid(format!("a count in braces is above {MAX_COUNT}")))
            }
            Some(count) => Ok(count as usize),
        };
        Ok(Some((count(min, 0)?, count(max, UNBOUNDED)?)))
    }

    fn atom(&mut self) -> Result<Atom> {
        let before = &self.source[..self.source.len() - self.reader.rest.len()];
        let Modifiers { multi_line, dot_all, .. } = self.modifiers;
        Ok(Atom::Node(match self.next_char()?.unwrap_or_default() {
            '(' => return self.group(),
            '[' => return self.bracket(),
            '\\' => return self.escape(),
            '.' if dot_all => Node::Class(Class::default().negated(self.charset)),
            '.' => self.not_newline(),
            '^' => Node::Look(if multi_line { Look::InnerLineStart } else { Look::Start }),
            '$' => Node::Look(if multi_line { Look::LineEnd } else { Look::LastLineEnd }),
            c @ ('*' | '+' | '?') => return Err(invalid(format!("`{c}` has nothing before it to repeat"))),
            '{' if matches!(before, [.., b'\\', letter] if letter.is_ascii_alphabetic()) => {
                if before.iter().rev().skip(1).take_while(|&&byte| byte == b'\\').count() % 2 == 0 {
                    return Err(Error::unsupported("a plain `{` after `\\\\` and a letter"));
                }
                return Err(invalid("a plain `{` after an escape needs a backslash"));
            }
            c => return Ok(Atom::Char(c)),
        }))
    }

    pub fn not_newline(&self) -> Node {
        Node::Class(Class::of_bytes(ByteSet::of(b'\n')).negated(self.charset))
    }
}

/// The digits of the least and the greatest count, if braces with counts come next.
pub fn counts<'a>(reader: &mut Reader<'a>) -> Option<[&'a [u8]; 2]> {
    let mut ahead = Reader { rest: reader.rest.strip_prefix(b"{")? };
    let digits = |ahead: &mut Reader<'a>| {
        ahead.skip_blanks();
        let digits = ahead.span(|byte| byte.is_ascii_digit());
        ahead.skip_blanks();
        digits
    };
    let min = digits(&mut ahead);
    let max = if ahead.eat(b",") { digits(&mut ahead) } else { min };
    (ahead.eat(b"}") && min.len() + max.len() > 0).then(|| {
        *reader = ahead;
        [min, max]
    })
}

pub fn beyond_unicode() -> Error {
    Error::unsupported("a surrogate or a code beyond Unicode in a regex")
}
