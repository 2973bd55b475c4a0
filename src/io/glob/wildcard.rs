//! A shell's pattern for one name: `*`, `?` and `[ ]`. A byte that is not valid UTF-8 is a character of its own.

use std::ops::RangeInclusive;

use crate::text::Charset;

/// Such a byte gets a code past those of Unicode.
const FIRST_STRAY_CODE: u32 = 0x8000_0000;

enum Item {
    Char(u32),
    Any,
    Run,
    Set { members: Vec<Member>, is_negated: bool },
}

enum Member {
    Range(RangeInclusive<u32>),
    Class(fn(char) -> bool),
}

pub struct Wildcard {
    items: Vec<Item>,
    /// The characters that stand for themselves.
    plain: Vec<u8>,
}

/// Takes the first character off `text`, and gives its code.
fn take_char(text: &mut &[u8]) -> Option<u32> {
    let first = text.split_off(..Charset::Utf8.char_len(text))?;
    match *first {
        [stray @ 0x80..=0xFF] => Some(FIRST_STRAY_CODE + u32::from(stray)),
        _ => Charset::Utf8.first_code(first),
    }
}

fn take_prefix(text: &mut &[u8], prefix: &[u8]) -> bool {
    text.strip_prefix(prefix).map(|rest| *text = rest).is_some()
}

/// Takes off a backslash that makes the next character plain.
fn take_escape(text: &mut &[u8], escapes: bool) {
    if escapes && text.len() > 1 {
        take_prefix(text, b"\\");
    }
}

/// Takes off a word such as `[:alpha:]`, where `mark` is the colon, and gives what is inside.
fn take_marked<'t>(text: &mut &'t [u8], mark: u8) -> Option<&'t [u8]> {
    let rest = text.strip_prefix(&[b'[', mark])?;
    let (inside, rest) = rest.split_at(memchr::memmem::find(rest, &[mark, b']'])?);
    *text = &rest[2..];
    Some(inside)
}

fn class(name: &[u8]) -> fn(char) -> bool {
    match name {
        b"alnum" => char::is_alphanumeric,
        b"alpha" => char::is_alphabetic,
        b"ascii" => |c| c.is_ascii(),
        b"blank" => |c| c == '\t' || c.is_whitespace() && !c.is_control(),
        b"cntrl" => char::is_control,
        b"digit" => |c| c.is_ascii_digit(),
        b"graph" => |c| !c.is_control() && !c.is_whitespace(),
        b"lower" => char::is_lowercase,
        b"print" => |c| !c.is_control(),
        b"punct" => |c| !c.is_control() && !c.is_whitespace() && !c.is_alphanumeric(),
        b"space" => char::is_whitespace,
        b"upper" => char::is_uppercase,
        b"word" => |c| c == '_' || c.is_alphanumeric(),
        b"xdigit" => |c| c.is_ascii_hexdigit(),
        _ => |_| false,
    }
}

/// Takes off a set, unless its bracket never closes.
fn take_set(text: &mut &[u8], escapes: bool) -> Option<Item> {
    let take_member = |text: &mut &[u8]| match take_marked(text, b'.').or_else(|| take_marked(text, b'=')) {
        Some(mut inside) => take_char(&mut inside),
        None => {
            take_escape(text, escapes);
            take_char(text)
        }
    };
    let (mut rest, mut members) = (text.strip_prefix(b"[")?, Vec::new());
    let is_negated = take_prefix(&mut rest, b"!") || take_prefix(&mut rest, b"^");
    while members.is_empty() || !take_prefix(&mut rest, b"]") {
        if let Some(name) = take_marked(&mut rest, b':') {
            members.push(Member::Class(class(name)));
            continue;
        }
        let first = take_member(&mut rest)?;
        let is_range = !rest.starts_with(b"-]") && take_prefix(&mut rest, b"-");
        members.push(Member::Range(first..=if is_range { take_member(&mut rest)? } else { first }));
    }
    *text = rest;
    Some(Item::Set { members, is_negated })
}

impl Item {
    fn accepts(&self, code: u32) -> bool {
        let has_it = |member: &Member| match member {
            Member::Range(range) => range.contains(&code),
            Member::Class(has) => char::from_u32(code).is_some_and(has),
        };
        match self {
            Self::Char(own) => *own == code,
            Self::Any | Self::Run => true,
            Self::Set { members, is_negated } => members.iter().any(has_it) != *is_negated,
        }
    }
}

impl Wildcard {
    /// Any text is a pattern. With `escapes`, a backslash makes the next character plain.
    pub fn new(mut text: &[u8], escapes: bool) -> Self {
        let (mut items, mut plain) = (Vec::new(), Vec::new());
        while !text.is_empty() {
            if take_prefix(&mut text, b"*") {
                items.push(Item::Run);
            } else if take_prefix(&mut text, b"?") {
                items.push(Item::Any);
            } else if let Some(set) = take_set(&mut text, escapes) {
                items.push(set);
            } else {
                take_escape(&mut text, escapes);
                plain.extend(&text[..Charset::Utf8.char_len(text)]);
                items.extend(take_char(&mut text).map(Item::Char));
            }
        }
        Self { items, plain }
    }

    /// The one name that matches, if there is no wildcard.
    pub fn as_name(&self) -> Option<&[u8]> {
        self.items.iter().all(|item| matches!(item, Item::Char(_))).then_some(&self.plain)
    }

    pub fn starts_with_dot(&self) -> bool {
        matches!(self.items.first(), Some(&Item::Char(code)) if code == u32::from(b'.'))
    }

    pub fn matches(&self, mut name: &[u8]) -> bool {
        // Only the latest `*` ever needs to take more.
        let (mut items, mut latest_run) = (&self.items[..], None);
        loop {
            match items.split_off_first() {
                None if name.is_empty() => return true,
                Some(Item::Run) => latest_run = Some((items, name)),
                Some(item) if take_char(&mut name).is_some_and(|code| item.accepts(code)) => {}
                _ => {
                    let Some((after, rest)) = &mut latest_run else { return false };
                    if take_char(rest).is_none() {
                        return false;
                    }
                    (items, name) = (after, rest);
                }
            }
        }
    }
}
