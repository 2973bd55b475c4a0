//! The words that start statements and declarations.

use super::context::{Expect, Frame, Owner};
use super::declarations::{Features, PERL_VERSION};
use super::functions::{Shape, is_quoting};
use super::modules::Module;
use super::number;
use super::scanner::Scanner;
use super::token::Token;
use super::tree::{ExprKind, Name, Number, Phase};
use super::variables::identifier;
use crate::error::{Error, Result};

fn phase_of(word: &str) -> Option<Phase> {
    match word {
        "BEGIN" => Some(Phase::Begin),
        "INIT" => Some(Phase::Init),
        "END" => Some(Phase::End),
        _ => None,
    }
}

impl Scanner<'_> {
    /// Reads on from just after a word at the start of a statement. Says whether it is special there.
    pub fn statement_word(&mut self, word: &str) -> Result<bool> {
        let mut ahead = self.cursor.at_next_token();
        if !is_quoting(word) && !ahead.rest().starts_with(b"::") && ahead.eat(b":") {
            self.cursor = ahead;
            self.put(Token::Label(word.to_owned()), Expect::Statement);
            return Ok(true);
        }
        let is_before_block = ahead.rest().starts_with(b"{");
        let token = match word {
            "if" | "unless" => Token::If(word == "unless"),
            "elsif" => Token::Elsif,
            "else" => Token::Else,
            "while" | "until" => Token::While(word == "until"),
            "for" | "foreach" => Token::For,
            "given" if self.has(Features::SWITCH) => Token::Given,
            "when" if self.has(Features::SWITCH) => Token::When,
            "default" if self.has(Features::SWITCH) => Token::Default,
            "continue" if is_before_block => Token::Continue,
            _ if is_before_block && let Some(phase) = phase_of(word) => Token::Phase(phase),
            "CHECK" | "UNITCHECK" | "AUTOLOAD" | "DESTROY" if is_before_block => {
                return Err(Error::unsupported(format!("`{word}`")));
            }
            "format" => return Err(Error::unsupported("`format`")),
            "sub" if !ahead.word().is_empty() => return self.named_sub().map(|()| true),
            "package" => return self.package().map(|()| true),
            "use" | "no" => return self.use_statement(word == "no").map(|()| true),
            _ => return Ok(false),
        };
        self.put(token, Expect::Term);
        self.context.open(Frame::Header(Owner::Statement));
        Ok(true)
    }

    /// The name after a keyword, which becomes the present token.
    fn name_after(&mut self, keyword: &str) -> Result<String> {
        self.skip_blanks();
        let name = if keyword == "use" { self.cursor.word().to_owned() } else { identifier(&mut self.cursor) };
        if name.is_empty() { Err(self.error(format!("expected a name after `{keyword}`"))) } else { Ok(name) }
    }

    fn named_sub(&mut self) -> Result<()> {
        let name = self.name_after("sub")?;
        match name.as_str() {
            _ if let Some(phase) = phase_of(&name) => {
                self.put(Token::Phase(phase), Expect::Term);
                self.context.open(Frame::Header(Owner::Statement));
                Ok(())
            }
            "CHECK" | "UNITCHECK" | "AUTOLOAD" => Err(Error::unsupported(format!("`{name}`"))),
            _ => {
                let prototype = self.prototype()?;
                let owner = Owner::Sub(name.clone(), Shape::of_prototype(prototype.as_deref()));
                self.sub_header(Token::NamedSub((name, prototype)), owner)
            }
        }
    }

    pub fn anonymous_sub(&mut self) -> Result<()> {
        let prototype = self.prototype()?;
        self.sub_header(Token::AnonymousSub(prototype), Owner::Term)
    }

    fn prototype(&mut self) -> Result<Option<String>> {
        let mut ahead = self.cursor.at_next_token();
        if ahead.eat(b":") {
            ahead.skip_blanks();
            if ahead.word() != "prototype" || ahead.peek() != Some(b'(') {
                return Err(Error::unsupported("an attribute"));
            }
        } else if ahead.peek() != Some(b'(') || self.has(Features::SIGNATURES) {
            return Ok(None);
        }
        self.cursor = ahead;
        let mut text = self.cursor.quoted(false)?.text;
        text.retain(|byte| !byte.is_ascii_whitespace());
        Ok(Some(String::from_utf8_lossy(&text).into_owned()))
    }

    fn sub_header(&mut self, token: Token, owner: Owner) -> Result<()> {
        self.put(token, Expect::Term);
        self.context.open(Frame::Header(owner));
        self.skip_blanks();
        if self.cursor.eat(b":") {
            return Err(Error::unsupported("an attribute"));
        }
        if self.cursor.eat(b"(") {
            self.context.open(Frame::Signature);
            self.put(Token::OpenParen, Expect::Term);
        }
        Ok(())
    }

    fn package(&mut self) -> Result<()> {
        let name = self.name_after("package")?;
        if number::version(&mut self.cursor.at_next_token()).is_some() {
            return Err(Error::unsupported("the version of a package"));
        }
        if !self.cursor.ahead().starts_with(b"{") {
            self.declarations().scope.package.clone_from(&name);
        }
        self.put(Token::Package(name.clone()), Expect::Term);
        self.context.open(Frame::Header(Owner::Package(name)));
        Ok(())
    }

    /// The number after the 5 in the version of Perl that comes next, if one does.
    fn perl_version(&mut self) -> Result<Option<u32>> {
        let mut ahead = self.cursor.at_next_token();
        let Some(version) = number::version(&mut ahead) else { return Ok(None) };
        self.cursor = ahead;
        let millionths = ((version - 5.0) * 1e6).round() as u32;
        if millionths > PERL_VERSION * 1000 {
            return Err(Error::unsupported(format!("a Perl later than 5.{PERL_VERSION}.0")));
        }
        Ok(Some(millionths / 1000))
    }

    fn use_statement(&mut self, is_no: bool) -> Result<()> {
        if let Some(version) = self.perl_version()? {
            if is_no {
                return Err(Error::unsupported("`no` with a version"));
            }
            self.declarations().scope.features = Features::of_version(version);
            self.put(Token::UseVersion(version), Expect::Operator);
            return Ok(());
        }
        let mut text = self.name_after("use")?;
        if text == "experimental" {
            // It is `feature` without the warnings.
            "feature".clone_into(&mut text);
        }
        self.declarations().load(&text)?;
        let module = Name { text, span: self.span() };
        let mut ahead = self.cursor.at_next_token();
        if let Some(version) = number::version(&mut ahead)
            && !matches!(ahead.ahead(), [b',', ..] | [b'=', b'>', ..])
        {
            // Asking for a later version of Getopt::Long turns on its own `--help` and `--version`.
            let adds_options = module.text == "Getopt::Long" && version >= 2.3203;
            if adds_options || Module::named(&module.text).is_some_and(|module| module.version < version) {
                return Err(Error::unsupported(format!("version {version} of {}", module.text)));
            }
            self.cursor = ahead;
        }
        self.put(Token::Use((is_no, module)), Expect::Term);
        self.context.open(Frame::Header(Owner::Statement));
        self.context.open_arguments(Frame::Arguments);
        Ok(())
    }

    /// What is built in is always there, so that `require` is only a true value.
    pub fn require(&mut self) -> Result<()> {
        if self.perl_version()?.is_none() {
            self.cursor.skip_blanks();
            match self.cursor.word() {
                "" => return Err(Error::unsupported("`require` of a file")),
                module => self.declarations().load(module)?,
            }
        }
        self.put_leaf(ExprKind::Number(Number::Integer(1)));
        Ok(())
    }
}
