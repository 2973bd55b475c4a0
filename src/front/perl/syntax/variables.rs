//! What follows a sigil: a name, or a reference.

use super::context::{Expect, Frame, Owner};
use super::cursor::{Cursor, is_blank, is_word_byte, is_word_start};
use super::modules::in_punctuation;
use super::scanner::Scanner;
use super::token::{ARRAY, Callee, HASH, Prefix, SCALAR, Token};
use crate::error::{Error, Result};

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// A name of letters, with any packages before it. It is empty if none starts here.
pub fn identifier(cursor: &mut Cursor) -> String {
    if cursor.peek().is_some_and(|first| first.is_ascii_digit()) {
        return text(cursor.take_while(|byte| byte.is_ascii_digit()));
    }
    let mut name = text(cursor.take_while(is_word_byte));
    loop {
        cursor.at += match cursor.rest() {
            [b':', b':', b'$', ..] => return name,
            [b':', b':', ..] => 2,
            [b'\'', next, ..] if is_word_start(*next) => 1,
            _ => return name,
        };
        name = format!("{}::{}", if name.is_empty() { "main" } else { &name }, text(cursor.take_while(is_word_byte)));
    }
}

fn punctuation(cursor: &mut Cursor, is_braced: bool) -> Option<String> {
    let start = cursor.at;
    match cursor.rest() {
        [b'^', b'A'..=b'Z' | b'[' | b']' | b'\\' | b'^' | b'_' | b'?', ..] => {
            cursor.at += 2;
            cursor.take_while(|byte| is_braced && is_word_byte(byte));
        }
        [first, ..] if first.is_ascii_punctuation() => cursor.at += 1,
        _ => return None,
    }
    Some(text(&cursor.text[start..cursor.at]))
}

impl Scanner<'_> {
    /// Reads on from just after `prefix`.
    pub fn variable(&mut self, mut prefix: Prefix) -> Result<()> {
        if let (SCALAR, [b'#', next, ..]) = (prefix, self.cursor.rest())
            && (is_word_start(*next) || b"{$:+-".contains(next))
        {
            self.cursor.at += 1;
            prefix = Prefix::LastIndex;
        }
        if self.is_interpolating() {
            self.cursor.at += self.cursor.rest().iter().take_while(|&&byte| is_blank(byte)).count();
        } else if self.cursor.peek().is_some_and(is_blank) {
            self.cursor.skip_blanks();
        }
        let name = match self.cursor.rest() {
            [b'{', ..] => return self.braced_variable(prefix),
            [b'$', next, ..]
                if is_word_byte(*next) || b"${".contains(next) || self.cursor.rest().starts_with(b"$::") =>
            {
                self.put(Token::Cast(prefix), Expect::Term);
                return Ok(());
            }
            [0x80..=0xFF, ..] => return Err(Error::unsupported("a name that is not ASCII")),
            _ => Some(identifier(&mut self.cursor)).filter(|name| !name.is_empty()),
        };
        let name = name.or_else(|| punctuation(&mut self.cursor, false));
        self.put_variable(prefix, name.ok_or_else(|| self.error("expected the name of a variable"))?)
    }

    /// `${name}`, `${name[index]}`, or a block that gives a reference.
    fn braced_variable(&mut self, prefix: Prefix) -> Result<()> {
        let mut inside = self.cursor.clone();
        inside.at += 1;
        inside.take_while(|byte| b" \t".contains(&byte));
        let name = Some(identifier(&mut inside)).filter(|name| !name.is_empty());
        let is_word = name.as_ref().is_some_and(|name| name != "sub") || inside.rest().starts_with(b"^");
        let name = name.or_else(|| punctuation(&mut inside, true));
        if name.as_deref() != Some("#") {
            inside.skip_blanks();
        }
        match (name, inside.peek()) {
            (Some(name), Some(b'}')) => {
                self.cursor = inside;
                self.cursor.at += 1;
                self.is_sealed = true;
                self.put_variable(prefix, name)
            }
            (Some(name), Some(b'[' | b'{')) if is_word => {
                self.cursor = inside;
                self.context.open(Frame::Name);
                self.put_variable(prefix, name)
            }
            _ => {
                self.put(Token::Cast(prefix), Expect::Term);
                self.context.open(Frame::Header(Owner::Cast));
                Ok(())
            }
        }
    }

    fn put_variable(&mut self, prefix: Prefix, name: String) -> Result<()> {
        if prefix == Prefix::Code {
            let callee = self.declarations().callee(&name);
            if let Callee::Builtin(function) = &callee {
                if !self.cursor.ahead().starts_with(b"(") {
                    return Err(Error::unsupported(format!("`&` before the built-in function `{function}`")));
                }
                self.put(Token::Function(callee), Expect::Term);
                return Ok(());
            }
        } else if name.ends_with("::") && (prefix == HASH || self.cursor.rest().starts_with(b"{")) {
            return Err(Error::unsupported("a package's table of symbols"));
        }
        let short = in_punctuation(&name).filter(|_| prefix != Prefix::Code && self.declarations().speaks_english());
        self.put(Token::Variable((prefix, short.map_or(name, str::to_owned))), Expect::Operator);
        Ok(())
    }

    /// Reads a parameter of a signature, whose name may be empty. Says whether there was one.
    pub fn parameter(&mut self) -> bool {
        let prefix = match self.cursor.peek() {
            Some(b'$') => SCALAR,
            Some(b'@') => ARRAY,
            Some(b'%') => HASH,
            _ => return false,
        };
        self.cursor.at += 1;
        let name = text(self.cursor.take_while(is_word_byte));
        self.put(Token::Variable((prefix, name)), Expect::Operator);
        true
    }
}
