//! The quoted constructs. Each is found by its delimiters first, and parsed inside afterwards.

use super::cursor::{Quoted, closer_of, is_blank, is_word_byte};
use super::interpolate::Syntax;
use super::literal::{ranges, single_quoted, verbatim};
use super::scanner::{Extent, Scanner};
use super::tree::{Base, Expr, ExprKind, Part, Pattern, Sigil, Text, Translation};
use crate::error::{Error, Result};

impl Scanner<'_> {
    /// Reads what follows `operator`, from its first delimiter on.
    pub fn quoted(&mut self, operator: &str) -> Result<()> {
        let is_utf8 = self.declarations().scope.is_utf8;
        let first = self.delimited(matches!(operator, "m" | "qr" | "s"))?;
        let kind = match operator {
            "q" => ExprKind::Text(single_quoted(&first.text, is_utf8)?),
            "qq" => self.string(&first, Syntax::String)?,
            "qx" => {
                let command = self.string_unless_single_quoted(&first, Syntax::String)?;
                self.builtin_of("readpipe", command)
            }
            "qw" => {
                let words = first.text.split(|&byte| is_blank(byte)).filter(|word| !word.is_empty());
                let texts = words.map(|word| Ok(self.inner(ExprKind::Text(single_quoted(word, is_utf8)?))));
                ExprKind::List(texts.collect::<Result<_>>()?)
            }
            "m" => ExprKind::Match { target: None, pattern: self.pattern(&first, "msixpodualngc")? },
            "qr" => ExprKind::Regex(self.pattern(&first, "msixpodualn")?),
            "s" => self.substitution(&first)?,
            _ => {
                let second = self.second_part(&first)?;
                // Any other letter starts the next token.
                let flags = String::from_utf8_lossy(self.cursor.take_while(|byte| b"cdsr".contains(&byte))).into();
                let table = Translation { from: ranges(&first, is_utf8)?, to: ranges(&second, is_utf8)?, flags };
                ExprKind::Translate { target: None, table: Box::new(table) }
            }
        };
        self.put_leaf(kind);
        Ok(())
    }

    fn delimited(&mut self, is_pattern: bool) -> Result<Quoted> {
        if self.cursor.peek().is_some_and(is_blank) {
            self.cursor.skip_blanks();
        }
        if self.cursor.peek().is_none() {
            return Err(self.error("expected a delimiter, found the end of the program"));
        }
        self.cursor.quoted(is_pattern)
    }

    fn second_part(&mut self, first: &Quoted) -> Result<Quoted> {
        if closer_of(first.opener) != first.opener {
            return self.delimited(false);
        }
        self.cursor.at -= 1;
        self.cursor.quoted(false)
    }

    /// A node for a part of the present token.
    fn inner(&self, kind: ExprKind) -> Expr {
        Expr { kind, span: self.span() }
    }

    fn builtin_of(&self, name: &str, argument: ExprKind) -> ExprKind {
        ExprKind::Builtin { name: name.to_owned(), args: vec![self.inner(argument)] }
    }

    fn string(&mut self, quoted: &Quoted, syntax: Syntax) -> Result<ExprKind> {
        let mut parts = self.interpolate(quoted, syntax)?;
        Ok(match &mut parts[..] {
            [] => ExprKind::Text(Text::default()),
            [Part::Text(text)] => ExprKind::Text(std::mem::take(text)),
            _ => ExprKind::Interpolated(parts),
        })
    }

    fn string_unless_single_quoted(&mut self, quoted: &Quoted, syntax: Syntax) -> Result<ExprKind> {
        if quoted.opener == b'\'' {
            return single_quoted(&quoted.text, self.declarations().scope.is_utf8).map(ExprKind::Text);
        }
        self.string(quoted, syntax)
    }

    /// Reads the flags, and parses the pattern that they belong to.
    fn pattern(&mut self, quoted: &Quoted, allowed: &str) -> Result<Box<Pattern>> {
        let flags = String::from_utf8_lossy(self.cursor.take_while(|byte| byte.is_ascii_alphabetic())).into_owned();
        if let Some(flag) = flags.chars().find(|&flag| !allowed.contains(flag)) {
            return Err(self.error(format!("`{flag}` is not a flag of this operator")));
        }
        let charsets: String = flags.matches(['a', 'd', 'l', 'u']).collect();
        if charsets.len() > 1 && charsets != "aa" {
            return Err(self.error("a pattern takes only one of the flags `a`, `aa`, `d`, `l` and `u`"));
        }
        let parts = match quoted.opener {
            _ if quoted.text.is_empty() => Vec::new(),
            b'\'' => vec![Part::Text(verbatim(&quoted.text, self.declarations().scope.is_utf8)?)],
            _ => self.interpolate(quoted, if flags.contains('x') { Syntax::SpacedPattern } else { Syntax::Pattern })?,
        };
        let matches_once = quoted.opener == b'?' && allowed.ends_with('c');
        Ok(Box::new(Pattern { parts, flags, matches_once, span: self.span() }))
    }

    fn substitution(&mut self, first: &Quoted) -> Result<ExprKind> {
        let second = self.second_part(first)?;
        let pattern = self.pattern(first, "msixpodualngcer")?;
        let replacement = match pattern.flags.matches('e').count() {
            0 => self.string_unless_single_quoted(&second, Syntax::Replacement)?,
            1 => ExprKind::Do(self.parse_inner(second.cursor(), Extent::Whole)?.0.body),
            _ => return Err(Error::unsupported("`s///ee`, an `eval` of a string,")),
        };
        Ok(ExprKind::Substitute { target: None, pattern, replacement: Box::new(self.inner(replacement)) })
    }

    /// A term that starts with `<`: a read, a glob or a here-document.
    pub fn angle(&mut self) -> Result<()> {
        let kind = if self.cursor.eat(b"<<>>") {
            ExprKind::Builtin { name: "<<>>".to_owned(), args: Vec::new() }
        } else if self.cursor.eat(b"<<") {
            self.here_document()?
        } else {
            self.read_or_glob()?
        };
        self.put_leaf(kind);
        Ok(())
    }

    fn read_or_glob(&mut self) -> Result<ExprKind> {
        self.cursor.at += 1;
        let (mut ahead, base) = (self.cursor.clone(), self.cursor.base + self.cursor.at);
        let inside = ahead.take_while(|byte| byte != b'>' && byte != b'\n');
        if !ahead.eat(b">") {
            let help = "if the function before it has no argument, put `()` after its name";
            return Err(self.error("this `<` starts a term, and has no `>`").with_help(help));
        }
        self.cursor = ahead;
        let name = inside.strip_prefix(b"$").unwrap_or(inside);
        if inside == b"$" || !name.iter().all(|&byte| is_word_byte(byte) || byte == b':') {
            let pattern = self.string(&Quoted { text: inside.to_vec(), base, opener: b'"' }, Syntax::String)?;
            return Ok(self.builtin_of("glob", pattern));
        }
        let name = String::from_utf8_lossy(name).into_owned();
        let handle = match inside.first() {
            None => ExprKind::Bareword("ARGV".to_owned()),
            Some(b'$') => ExprKind::Variable(Sigil::Scalar, Base::Named(name)),
            Some(_) => ExprKind::Bareword(name),
        };
        Ok(self.builtin_of("readline", handle))
    }

    fn here_document(&mut self) -> Result<ExprKind> {
        let is_indented = self.cursor.eat(b"~");
        let mut ahead = self.cursor.clone();
        ahead.take_while(|byte| b" \t".contains(&byte));
        let (quote, end) = if let Some(quote @ (b'"' | b'\'' | b'`')) = ahead.peek() {
            self.cursor = ahead;
            (quote, self.cursor.quoted(false)?.text)
        } else {
            let quote = if self.cursor.eat(b"\\") { b'\'' } else { b'"' };
            match self.cursor.take_while(is_word_byte) {
                b"" => return Err(self.error("expected the word that ends a here-document after `<<`")),
                end => (quote, end.to_vec()),
            }
        };
        let body = match self.cursor.here_document(&end, is_indented) {
            Some(body) => body.map_err(|message| self.error(message))?,
            None if self.is_in_quotes() => return Err(Error::unsupported("a here-document that leaves its string")),
            None => return Err(self.error(format!("no line {} ends this here-document", crate::error::quoted(&end)))),
        };
        if quote == b'\'' {
            return verbatim(&body.text, self.declarations().scope.is_utf8).map(ExprKind::Text);
        }
        let text = self.string(&body, Syntax::String)?;
        Ok(if quote == b'`' { self.builtin_of("readpipe", text) } else { text })
    }
}
