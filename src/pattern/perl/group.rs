//! Everything that starts with `(`, and references to groups.

use super::parse::{Atom, Parser};
use super::{Fold, Modifiers, Special, Test, Verb, needs};
use crate::error::{Error, Result};
use crate::limits::MAX_REGEX_NESTING;
use crate::pattern::class::Class;
use crate::pattern::invalid;
use crate::pattern::tree::Node;
use crate::text::Charset;

/// The longest look-behind that Perl allows, in characters.
const MAX_BEHIND: usize = 255;

/// The spellings of each look-around, and whether it looks behind and is negated.
const AROUNDS: [([&str; 3], bool, bool); 4] = [
    (["?=", "*pla:", "*positive_lookahead:"], false, false),
    (["?!", "*nla:", "*negative_lookahead:"], false, true),
    (["?<=", "*plb:", "*positive_lookbehind:"], true, false),
    (["?<!", "*nlb:", "*negative_lookbehind:"], true, true),
];

fn special(kind: Special) -> Node {
    Node::of_special(kind, Vec::new())
}

impl Parser<'_> {
    /// What follows `(`.
    pub(super) fn group(&mut self) -> Result<Atom> {
        let node = if let Some(around) = self.look_around()? {
            around
        } else if self.reader.eat(b"?>") || self.reader.eat(b"*atomic:") {
            Node::Atomic(Box::new(self.body()?))
        } else if self.reader.eat(b"*") {
            self.verb()?
        } else if self.reader.eat(b"?") {
            return self.extension();
        } else if self.modifiers.named_only {
            self.body()?
        } else {
            self.capture()?
        };
        Ok(Atom::Node(node))
    }

    /// Reads branches up to and including the closing parenthesis.
    fn enclosed(&mut self, resets_groups: bool) -> Result<Vec<Node>> {
        let outer = self.modifiers;
        self.deepen()?;
        let branches = self.branches(resets_groups)?;
        self.depth -= 1;
        self.modifiers = outer;
        self.close(b")")?;
        Ok(branches)
    }

    fn deepen(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > MAX_REGEX_NESTING {
            return Err(Error::limit(format!("it is nested more than {MAX_REGEX_NESTING} levels deep")));
        }
        Ok(())
    }

    fn body(&mut self) -> Result<Node> {
        self.enclosed(false).map(Node::alternatives)
    }

    pub(super) fn close(&mut self, closer: &[u8]) -> Result<()> {
        if self.reader.eat(closer) { Ok(()) } else { Err(invalid(format!("a `{}` is missing", char::from(closer[0])))) }
    }

    fn capture(&mut self) -> Result<Node> {
        let index = self.next_group;
        self.next_group += 1;
        self.groups.count = self.groups.count.max(index);
        self.open_groups.push(index);
        let inner = Box::new(self.body()?);
        self.open_groups.pop();
        Ok(Node::Group { inner, index })
    }

    fn look_around(&mut self) -> Result<Option<Node>> {
        let is_next = |(spellings, ..): &([&str; 3], _, _)| spellings.iter().any(|own| self.reader.eat(own.as_bytes()));
        let Some((_, behind, negated)) = AROUNDS.into_iter().find(is_next) else { return Ok(None) };
        let inner = Box::new(self.body()?);
        if inner.any(&|node| matches!(node, Node::Keep)) {
            return Err(invalid("`\\K` cannot be inside a look-ahead or look-behind"));
        }
        if behind && inner.any(&|node| !matches!(node.special(), None | Some(Special::Reference(..)))) {
            return Err(Error::unsupported("a call, a condition or a verb in a look-behind"));
        }
        if behind && needs::char_length(&inner, self.charset).max > MAX_BEHIND {
            return Err(invalid(format!("a look-behind may be longer than {MAX_BEHIND} characters")));
        }
        Ok(Some(Node::Around { inner, behind, negated }))
    }

    /// What follows `(?`.
    fn extension(&mut self) -> Result<Atom> {
        let quotes: [(&[u8], &[u8]); 3] = [(b"<", b">"), (b"P<", b">"), (b"'", b"'")];
        let node = if let Some((_, closer)) = quotes.into_iter().find(|(opener, _)| self.reader.eat(opener)) {
            let named = (self.name(closer)?, self.next_group);
            if !self.groups.names.contains(&named) {
                self.groups.names.push(named);
            }
            self.capture()?
        } else if self.reader.eat(b"|") {
            Node::alternatives(self.enclosed(true)?)
        } else if self.reader.eat(b"P=") {
            let groups = self.named_groups(b")")?;
            self.reference(groups)
        } else if self.reader.eat(b"&") || self.reader.eat(b"P>") {
            special(Special::Call(self.named_groups(b")")?[0]))
        } else if self.reader.eat(b"R)") || self.reader.eat(b"0)") {
            special(Special::Call(0))
        } else if self.reader.eat(b"(") {
            self.condition()?
        } else {
            match self.reader.rest {
                [b'{', ..] | [b'?', b'{', ..] => return Err(Error::unsupported("code inside a regex")),
                [b'[', ..] => return Err(Error::unsupported("an extended class `(?[ ])`")),
                [b'1'..=b'9', ..] | [b'+' | b'-', b'1'..=b'9', ..] => {
                    let group = self.numbered_group()?;
                    self.close(b")")?;
                    special(Special::Call(group))
                }
                _ => return self.modified(),
            }
        };
        Ok(Atom::Node(node))
    }

    /// Modifiers, for the rest of the enclosing group or for a group of their own.
    fn modified(&mut self) -> Result<Atom> {
        let outer = self.modifiers;
        let resets = self.reader.eat(b"^");
        let on = self.reader.span(|byte| b"imsxnpadulogc".contains(&byte));
        if on.contains(&b'l') {
            return Err(Error::unsupported("the modifier `l`"));
        }
        self.spelling.preserves |= on.contains(&b'p');
        let base = if resets { Modifiers::default() } else { outer };
        let changed = base.with(on).filter(|_| !(resets && on.contains(&b'd')));
        let mut changed = changed.ok_or_else(|| invalid("its modifiers conflict"))?;
        if !resets && self.reader.eat(b"-") {
            for letter in self.reader.span(|byte| b"imsxnpogc".contains(&byte)) {
                match letter {
                    b'i' => changed.ignore_case = false,
                    b'm' => changed.multi_line = false,
                    b's' => changed.dot_all = false,
                    b'n' => changed.named_only = false,
                    b'x' => (changed.extended, changed.spaced_brackets) = (false, false),
                    _ => {}
                }
            }
        }
        self.modifiers = changed;
        match self.reader.next() {
            Some(b')') => Ok(Atom::Nothing),
            Some(b':') => {
                let inner = self.body()?;
                self.modifiers = outer;
                Ok(Atom::Node(inner))
            }
            _ => Err(invalid("`(?` is followed by nothing that Perl knows")),
        }
    }

    /// What follows `(?(`.
    fn condition(&mut self) -> Result<Node> {
        self.deepen()?;
        let around = self.look_around()?;
        self.depth -= 1;
        let test = if around.is_some() { Test::Around } else { self.test()? };
        // Perl lets a change of modifiers outlast a conditional.
        let outer = self.modifiers;
        self.deepen()?;
        let mut parts = self.branches(false)?;
        self.depth -= 1;
        self.close(b")")?;
        if self.modifiers != outer {
            return Err(Error::unsupported("a change of modifiers directly inside a conditional"));
        }
        if parts.len() > if matches!(test, Test::Never) { 1 } else { 2 } {
            return Err(invalid("a conditional has too many branches"));
        }
        parts.resize_with(2, || Node::Sequence(Vec::new()));
        parts.extend(around);
        Ok(Node::of_special(Special::Condition(test), parts))
    }

    fn test(&mut self) -> Result<Test> {
        let test = if self.reader.eat(b"<") {
            Test::AnySet(self.named_groups(b">")?)
        } else if self.reader.eat(b"'") {
            Test::AnySet(self.named_groups(b"'")?)
        } else if self.reader.eat(b"DEFINE") {
            Test::Never
        } else if self.reader.eat(b"R&") {
            Test::InCall(Some(self.named_groups(b"")?[0]))
        } else if self.reader.eat(b"R") {
            Test::InCall(self.reader.number(10, usize::MAX).map(|group| group as usize))
        } else if let Some(b'1'..=b'9') = self.reader.peek() {
            Test::AnySet(self.reader.number(10, usize::MAX).map(|group| group as usize).into_iter().collect())
        } else if self.reader.eat(b"?{") {
            return Err(Error::unsupported("code inside a regex"));
        } else {
            return Err(invalid("a conditional has no test that Perl knows"));
        };
        self.close(b")")?;
        Ok(test)
    }

    /// What follows `(*`.
    fn verb(&mut self) -> Result<Node> {
        let name = self.reader.span(|byte| !b":)".contains(&byte));
        if matches!(name, b"sr" | b"asr" | b"script_run" | b"atomic_script_run") {
            return Err(Error::unsupported("a script run"));
        }
        let label = self.reader.eat(b":").then(|| self.reader.span(|byte| byte != b')').to_vec());
        self.close(b")")?;
        Ok(special(Special::Verb(match (name, label) {
            (b"F" | b"FAIL", _) => return Ok(Node::Class(Class::default())),
            (b"ACCEPT", _) => Verb::Accept,
            (b"COMMIT", _) => Verb::Commit,
            (b"PRUNE", _) => Verb::Prune,
            (b"THEN", _) => Verb::Then,
            (b"SKIP", label) => Verb::Skip(label),
            (b"MARK" | b"", Some(label)) if name.len() + label.len() > 0 => Verb::Mark(label),
            _ => return Err(invalid(format!("`(*{})` is not a verb", String::from_utf8_lossy(name)))),
        })))
    }

    fn name(&mut self, closer: &[u8]) -> Result<String> {
        let name = self.reader.span(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        if self.reader.peek().is_some_and(|byte| !byte.is_ascii()) {
            return Err(Error::unsupported("a group's name beyond ASCII"));
        }
        if name.first().is_none_or(u8::is_ascii_digit) {
            return Err(invalid("a group's name must start with a letter or `_`"));
        }
        if closer == b"}" {
            self.reader.skip_blanks();
        }
        self.close(closer)?;
        Ok(String::from_utf8_lossy(name).into_owned())
    }

    /// Reads a name, and gives the groups that have it, of which there is at least one.
    pub(super) fn named_groups(&mut self, closer: &[u8]) -> Result<Vec<usize>> {
        let name = self.name(closer)?;
        self.asks_for_groups = true;
        let Some(all) = &self.whole.groups else { return Ok(vec![0]) };
        let groups: Vec<_> = all.names.iter().filter(|(own, _)| *own == name).map(|&(_, group)| group).collect();
        if groups.is_empty() { Err(invalid(format!("there is no group `{name}` to refer to"))) } else { Ok(groups) }
    }

    /// Reads the number of a group, which is relative if it has a sign.
    pub(super) fn numbered_group(&mut self) -> Result<usize> {
        let sign = self.reader.span(|byte| b"+-".contains(&byte));
        let has_zero = self.reader.peek() == Some(b'0');
        let group = match (sign, self.reader.number(10, usize::MAX).map(|number| number as usize)) {
            (b"", number) => number,
            (b"+", Some(number)) => Some((self.next_group - 1).saturating_add(number)),
            (b"-", Some(number)) => self.next_group.checked_sub(number),
            _ => None,
        };
        self.asks_for_groups |= group > Some(self.groups.count);
        let count = self.whole.groups.as_ref().map_or(usize::MAX, |all| all.count);
        group
            .filter(|group| !has_zero && (1..=count).contains(group))
            .ok_or_else(|| invalid("it refers to a group that it lacks"))
    }

    pub(super) fn reference(&self, groups: Vec<usize>) -> Node {
        let fold = self.fold();
        let is_plain = fold == Fold::Exact || fold == Fold::Ascii && self.charset == Charset::Bytes;
        match groups[..] {
            [group] if is_plain && group < self.next_group && !self.open_groups.contains(&group) => {
                Node::BackReference { group, ignore_case: fold == Fold::Ascii }
            }
            _ => special(Special::Reference(groups, fold)),
        }
    }
}
