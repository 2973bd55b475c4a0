//! What a word is in an expression: an operator, a function with its arguments, or just a word.

use super::context::{Expect, Frame, Owner};
use super::cursor::is_blank;
use super::declarations::Features;
use super::functions::{Shape, is_quoting, is_reserved};
use super::modules::Module;
use super::scanner::Scanner;
use super::token::{Callee, Token};
use super::tree::{
    AssignOp, Base, BinaryOp, Declarator, Expr, ExprKind, Jump, Modifier, Name, Number, PrintKind, Sigil,
};
use super::variables::identifier;
use super::{guess, number};
use crate::error::{Error, Result};

impl<'a> Scanner<'a> {
    /// Reads on from just after a word.
    pub fn word(&mut self) -> Result<()> {
        let word = str::from_utf8(&self.cursor.text[self.start..self.cursor.at]).unwrap_or_default();
        // In `y:a:b:` and `s::x:` the colons are delimiters.
        if let Some((first, _)) = word.split_once("::")
            && (is_quoting(first) || self.context.expect == Expect::Operator && is_reserved(first))
        {
            self.cursor.at = self.start + first.len();
            return self.keyword(first, false);
        }
        if self.context.expect == Expect::Operator && self.repeat(word) {
            return Ok(());
        }
        let after = if is_quoting(word) { self.cursor.rest().trim_ascii_start() } else { self.cursor.ahead() };
        if after.starts_with(b"=>") && !word.contains("::") {
            self.put_text(word.as_bytes());
            return Ok(());
        }
        if self.context.expect == Expect::Statement && self.statement_word(word)? {
            return Ok(());
        }
        match word.strip_prefix("CORE::") {
            Some(word) => self.keyword(word, true),
            None => self.keyword(word, false),
        }
    }

    /// Reads `x` or `x=`, which may touch a number. Says whether `word` was that.
    fn repeat(&mut self, word: &str) -> bool {
        if !matches!(word.as_bytes(), [b'x'] | [b'x', b'0'..=b'9', ..]) {
            return false;
        }
        self.cursor.at = self.start + 1;
        let token = match self.cursor.eat(b"=") {
            true => Token::Assign(AssignOp::Binary(BinaryOp::Repeat)),
            false => Token::Multiplicative(BinaryOp::Repeat),
        };
        self.put(token, Expect::Term);
        true
    }

    /// `is_core` turns on the word's feature.
    fn keyword(&mut self, word: &str, is_core: bool) -> Result<()> {
        let features = if is_core { Features::all() } else { self.declarations().scope.features };
        let refuse = |what: &str| Err(Error::unsupported(what));
        match word {
            _ if is_quoting(word) => return self.quoted(word),
            _ if let Some(token) = Token::of_infix_word(word) => self.put(token, Expect::Term),
            "my" => return self.declarator(Declarator::My),
            "our" => return self.declarator(Declarator::Our),
            "state" if features.contains(Features::STATE) => return self.declarator(Declarator::State),
            "local" => self.put(Token::Local, Expect::Term),
            "sub" => return self.anonymous_sub(),
            "do" | "eval" if self.cursor.ahead().starts_with(b"{") => {
                self.put(Token::Do(word == "eval"), Expect::Term);
                self.context.open(Frame::Header(Owner::Term));
            }
            "do" => return refuse("`do` of a file"),
            "eval" if matches!(self.cursor.ahead(), [b'\'' | b'"', rest @ ..] if rest.starts_with(b"exec ")) => {
                return self.call(Callee::Builtin(word.into()), Shape::Unary);
            }
            "eval" => return refuse("`eval` of a string"),
            "require" => return self.require(),
            "goto" | "dump" => return refuse(&format!("`{word}`")),
            "when" if features.contains(Features::SWITCH) => self.put(Token::Modifier(Modifier::When), Expect::Term),
            "given" | "default" if features.contains(Features::SWITCH) => self.put(Token::Stray, Expect::Term),
            "break" if features.contains(Features::SWITCH) => {
                return self.call(Callee::Builtin(word.into()), Shape::Nullary);
            }
            "isa" if features.contains(Features::ISA) => return refuse("`isa`"),
            "next" => return self.jump(Jump::Next),
            "last" => return self.jump(Jump::Last),
            "redo" => return self.jump(Jump::Redo),
            "not" => return self.call(Callee::Not, Shape::List),
            "return" => {
                self.put(Token::Function(Callee::Return), Expect::Term);
                self.context.open_arguments(Frame::Arguments);
            }
            "print" => return self.call(Callee::Print(PrintKind::Print), Shape::BlockAndList),
            "printf" => return self.call(Callee::Print(PrintKind::Printf), Shape::BlockAndList),
            "say" if features.contains(Features::SAY) => {
                return self.call(Callee::Print(PrintKind::Say), Shape::BlockAndList);
            }
            "fc" if features.contains(Features::FC) => return self.call(Callee::Builtin(word.into()), Shape::Unary),
            "__SUB__" if features.contains(Features::CURRENT_SUB) => {
                return self.call(Callee::Builtin(word.into()), Shape::Nullary);
            }
            "eof" if self.is_before_empty_parens() => return self.call(Callee::Builtin("eof()".into()), Shape::Unary),
            "__END__" | "__DATA__" => self.data_section(),
            "__FILE__" | "__LINE__" | "__PACKAGE__" => self.place(word),
            "continue" => return self.call(Callee::Builtin(word.into()), Shape::Nullary),
            "else" | "elsif" | "use" | "no" | "package" => self.put(Token::Stray, Expect::Term),
            _ if !is_core && self.declarations().is_overridden(word) => return self.plain_word(word),
            _ if let Some(shape) = Shape::of_builtin(word) => return self.call(Callee::Builtin(word.into()), shape),
            _ if is_core => return refuse(&format!("`CORE::{word}`")),
            _ => return self.plain_word(word),
        }
        Ok(())
    }

    fn is_before_empty_parens(&self) -> bool {
        let mut ahead = self.cursor.at_next_token();
        ahead.eat(b"(") && ahead.ahead().starts_with(b")")
    }

    fn data_section(&mut self) {
        let mut after = self.cursor.clone();
        after.line();
        self.data = Some(after.rest());
        self.finish();
    }

    fn place(&mut self, word: &str) {
        let location = self.shared.sources.locate(self.span());
        let (file, line) = location.map_or((String::new(), 0), |location| (location.file, location.line));
        let package = self.declarations().scope.package.clone();
        match word {
            "__LINE__" => self.put_leaf(ExprKind::Number(Number::Integer(line as u64))),
            "__FILE__" => self.put_text(file.as_bytes()),
            _ => self.put_text(package.as_bytes()),
        }
    }

    fn declarator(&mut self, declarator: Declarator) -> Result<()> {
        match self.cursor.at_next_token().word() {
            "" if self.cursor.ahead().starts_with(b"\\") => return Err(Error::unsupported("a declared reference")),
            "sub" => return Err(Error::unsupported("a lexical sub")),
            _ => self.put(Token::Declarator(declarator), Expect::Term),
        }
        Ok(())
    }

    fn jump(&mut self, jump: Jump) -> Result<()> {
        let mut ahead = self.cursor.at_next_token();
        let has_parens = ahead.eat(b"(");
        ahead.skip_blanks();
        let start = ahead.at;
        let word = ahead.word();
        let has_label = !word.is_empty() && Token::of_infix_word(word).is_none();
        let label = has_label.then(|| Name { text: word.to_owned(), span: ahead.span_from(start) });
        if has_parens {
            ahead.skip_blanks();
        }
        if has_parens && !ahead.eat(b")")
            || word.is_empty() && !has_parens && b"$\"'".iter().any(|&byte| ahead.eat(&[byte]))
        {
            return Err(Error::unsupported("a computed label"));
        }
        if has_parens || has_label {
            self.cursor = ahead;
        }
        self.put_leaf(ExprKind::Jump(jump, label));
        Ok(())
    }

    /// A word that Perl itself does not know.
    fn plain_word(&mut self, word: &str) -> Result<()> {
        let name = if word.starts_with("::") { format!("main{word}") } else { word.to_owned() };
        let shape = self.declarations().shape(&name);
        let mut ahead = self.cursor.at_next_token();
        if let [b'v', digits @ ..] = word.as_bytes()
            && digits.first().is_some_and(u8::is_ascii_digit)
            && digits.iter().all(u8::is_ascii_digit)
            && (shape.is_none() || self.cursor.rest().starts_with(b"."))
        {
            self.cursor.at = self.start + 1;
            let text = number::version_text(&mut self.cursor)?;
            self.put_leaf(text);
            return Ok(());
        }
        if shape.is_some() || ahead.rest().starts_with(b"(") {
            let callee = self.declarations().callee(&name);
            return self.call(callee, shape.unwrap_or(Shape::List));
        }
        if self.context.expect != Expect::Operator {
            let is_in_header = matches!(self.context.innermost(), Some(Frame::Header(_)));
            let has_object = matches!(ahead.peek(), Some(b'$' | b'{')) && !is_in_header;
            let next = ahead.word();
            // Its module may have been loaded by another.
            if let Callee::Builtin(function) = self.declarations().callee(&name)
                && Module::named(&name).is_none()
            {
                return Err(Error::unsupported(format!("`{function}` without parentheses before its `use`")));
            }
            if has_object || !next.is_empty() && !self.is_keyword(next) && !next.starts_with('x') {
                let error = Error::unsupported(format!("`{word}` as a method before its object"));
                return Err(match word {
                    "say" | "state" | "fc" => error.with_help(format!("add `use feature '{word}';`, or use `-E`")),
                    _ => error.with_help("if it is a sub, put its arguments in parentheses"),
                });
            }
        }
        if word == "say" && matches!(self.cursor.ahead(), [b'"' | b'\'' | b'@' | b'0'..=b'9', ..] | [b'a'..=b'z', ..]) {
            return Err(self.error("`say` is not turned on").with_help("add `use feature 'say';`, or use `-E`"));
        }
        self.put_leaf(ExprKind::Bareword(name.strip_suffix("::").unwrap_or(&name).to_owned()));
        Ok(())
    }

    fn is_keyword(&self, word: &str) -> bool {
        let feature = match word {
            "say" => Features::SAY,
            "state" => Features::STATE,
            "when" | "break" => Features::SWITCH,
            "fc" => Features::FC,
            "__SUB__" => Features::CURRENT_SUB,
            _ => return is_reserved(word) || word.starts_with("CORE::"),
        };
        self.has(feature)
    }

    /// Puts a function, and opens its arguments.
    pub fn call(&mut self, callee: Callee, shape: Shape) -> Result<()> {
        self.put(Token::Function(callee.clone()), Expect::Term);
        let ahead = self.cursor.ahead();
        let has_parens = ahead.starts_with(b"(");
        match shape {
            _ if has_parens => {
                self.skip_blanks();
                self.cursor.at += 1;
                self.context.open(Frame::Paren);
                self.put(Token::OpenParen, Expect::Term);
            }
            Shape::Nullary => self.context.put_no_arguments(),
            Shape::MostlyNullary if ahead.starts_with(b"//") || ahead.starts_with(b"~~") => {
                self.context.put_no_arguments()
            }
            Shape::Unary | Shape::MostlyNullary => self.context.open_arguments(Frame::Argument),
            Shape::List | Shape::BlockAndList => self.context.open_arguments(Frame::Arguments),
        }
        if shape == Shape::BlockAndList { self.lead(&callee, has_parens) } else { Ok(()) }
    }

    /// Reads the block, handle or sub that comes before a list without a comma, if there is one.
    fn lead(&mut self, callee: &Callee, has_parens: bool) -> Result<()> {
        let name = if let Callee::Builtin(name) = callee { name.as_str() } else { "" };
        let (is_print, is_sort) = (matches!(callee, Callee::Print(_)), name == "sort");
        let mut ahead = self.cursor.at_next_token();
        let start = ahead.at;
        if ahead.eat(b"{") {
            if !matches!(name, "map" | "grep") || !guess::opens_hash(ahead) {
                self.context.open(Frame::Header(Owner::Function));
            }
            return Ok(());
        }
        let kind = match ahead.rest() {
            _ if !is_print && !is_sort && !matches!(name, "system" | "exec") => return Ok(()),
            [b'$', ..] => {
                let is_cast = ahead.take_while(|byte| byte == b'$').len() > 1;
                let is_braced = ahead.eat(b"{");
                let variable = identifier(&mut ahead);
                if variable.is_empty() || is_braced && !ahead.eat(b"}") || !guess::is_handle(&ahead) {
                    return Ok(());
                }
                if is_cast {
                    let error = Error::unsupported("a dereference before a list, with no comma between them,");
                    return Err(error.at(ahead.span_from(start)).with_help("put it in braces"));
                }
                ExprKind::Variable(Sigil::Scalar, Base::Named(variable))
            }
            _ if !is_print && !is_sort => {
                return Ok(());
            }
            _ => {
                let word = ahead.word();
                let after = ahead.ahead();
                let is_call = match is_sort {
                    true => has_parens && ahead.peek() == Some(b'(') || matches!(after, [] | [b';' | b')' | b'}', ..]),
                    false => ahead.peek() == Some(b'(') || self.declarations().shape(word).is_some(),
                };
                let is_operand = match after {
                    [b'-' | b'=', b'>', ..] | [b'=' | b'!', b'=' | b'~', ..] | [b'?', ..] => true,
                    [b'.', next, ..] => !next.is_ascii_digit(),
                    [b'x', next, ..] => is_blank(*next),
                    _ => false,
                };
                let is_version = matches!(word.as_bytes(), [b'v', b'0'..=b'9', ..]);
                if word.is_empty() || self.is_keyword(word) || is_call || is_operand || is_version {
                    return Ok(());
                }
                if after.starts_with(b",") {
                    return Err(Error::syntax(ahead.span_from(start), format!("no comma may follow `{word}` here")));
                }
                let next = ahead.at_next_token().word();
                let is_class = !next.is_empty() && !self.is_keyword(next) && self.declarations().shape(next).is_none();
                if is_print && is_class && word.starts_with(char::is_lowercase) && !word.starts_with("std") {
                    return Err(Error::unsupported(format!("`{word}` as a method before its class")));
                }
                if is_sort && let Callee::Builtin(function) = self.declarations().callee(word) {
                    return Err(Error::unsupported(format!("`{function}` as the comparison of a `sort`")));
                }
                ExprKind::Bareword(word.to_owned())
            }
        };
        (self.start, self.cursor) = (start, ahead);
        self.put(Token::Lead(Box::new(Expr { kind, span: self.span() })), Expect::Term);
        // In `print FH || die`, the list is empty.
        self.context.is_at_item = true;
        Ok(())
    }
}
