//! What a word is in each language and namespace: a keyword, a built-in function or a name of the program's own.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use super::token::{Phase, Token, lexeme};
use crate::bytecode::{Builtin, GETTEXT_FUNCTIONS};
use crate::options::{CompileOptions, Mode, Standard};

/// The built-in functions of every awk, and those of gawk. Their names are reserved, but a parameter, or any name in
/// another namespace, may be spelled like one that only gawk has.
static FUNCTIONS: LazyLock<[Vec<&str>; 2]> = LazyLock::new(|| {
    [(Standard::Posix, &[][..]), (Standard::Gnu, &GETTEXT_FUNCTIONS)].map(|(standard, left_out)| {
        let options = CompileOptions { mode: Mode::Awk, standard, ..CompileOptions::default() };
        Builtin::available(&options).map(Builtin::name).chain(left_out.iter().copied()).collect()
    })
});

/// The extensions that a program may use.
#[derive(Clone, Copy)]
pub struct Language {
    pub dunlin: bool,
    pub gawk: bool,
    /// Not even the common extensions, such as `**`.
    pub posix: bool,
}

impl Language {
    const POSIX: Self = Self { dunlin: false, gawk: false, posix: true };
    const GAWK: Self = Self { dunlin: false, gawk: true, posix: false };

    pub fn new(options: &CompileOptions) -> Self {
        Self {
            dunlin: options.mode == Mode::Dunlin,
            gawk: options.standard == Standard::Gnu,
            posix: options.standard == Standard::Posix,
        }
    }

    fn keyword(self, word: &str) -> Option<Token> {
        Some(match word {
            "BEGIN" => Token::Phase(Phase::Begin),
            "END" => Token::Phase(Phase::End),
            "function" => Token::Function,
            "if" => Token::If(false),
            "else" => Token::Else,
            "while" => Token::While,
            "do" => Token::Do,
            "for" => Token::For,
            "in" => Token::In,
            "break" => Token::Break,
            "continue" => Token::Continue,
            "next" => Token::Next,
            "nextfile" => Token::NextFile,
            "exit" => Token::Exit,
            "return" => Token::Return,
            "delete" => Token::Delete,
            "print" => Token::Print,
            "printf" => Token::Printf,
            "getline" => Token::Getline,
            "func" if !self.posix => Token::Function,
            "BEGINFILE" if self.gawk => Token::Phase(Phase::BeginFile),
            "ENDFILE" if self.gawk => Token::Phase(Phase::EndFile),
            "switch" if self.gawk => Token::Switch,
            "case" if self.gawk => Token::Case,
            "default" if self.gawk => Token::Default,
            "unless" if self.dunlin => Token::If(true),
            _ => return None,
        })
    }

    fn reserves(self, word: &str) -> bool {
        self.keyword(word).is_some() || FUNCTIONS[usize::from(self.gawk)].contains(&word)
    }
}

pub enum Word {
    Keyword(Token),
    Builtin(String),
    Name(String),
}

/// The namespace and the parameters in force. Parameters belong to no namespace, so their names stay unqualified.
#[derive(Clone, Default)]
pub struct Naming {
    /// `None` in the `awk` namespace.
    pub namespace: Option<String>,
    params: BTreeSet<String>,
}

impl Naming {
    pub fn enter_namespace(&mut self, name: &str) -> Result<(), String> {
        if !is_variable_name(name) || name.contains("::") {
            return Err(format!("`{name}` cannot name a namespace: expected an identifier that is not reserved"));
        }
        self.namespace = (name != "awk").then(|| name.to_owned());
        Ok(())
    }

    /// A word that stays reserved is left for the grammar to refuse.
    pub fn add_parameter(&mut self, word: &str, language: Language) -> Result<(), String> {
        if word.contains("::") {
            return Err(format!("the parameter `{word}` cannot have a namespace"));
        }
        if !(Language { gawk: false, ..language }).reserves(word) {
            self.params.insert(word.to_owned());
        }
        Ok(())
    }

    pub fn leave_function(&mut self) {
        self.params.clear();
    }

    pub fn classify(&self, word: &str, language: Language) -> Result<Word, String> {
        if let Some((namespace, local)) = word.split_once("::") {
            return classify_qualified(word, namespace, local, language);
        }
        if self.params.contains(word) {
            return Ok(Word::Name(word.to_owned()));
        }
        let visible = Language { gawk: language.gawk && self.namespace.is_none(), ..language };
        Ok(match language.keyword(word) {
            Some(keyword) => Word::Keyword(keyword),
            None if visible.reserves(word) => Word::Builtin(word.to_owned()),
            None => Word::Name(self.qualify(word)),
        })
    }

    /// The name under which the tree knows the variable or function `word`.
    pub fn qualify(&self, word: &str) -> String {
        let stays =
            || word.contains("::") || word.bytes().all(|b| b.is_ascii_uppercase()) || self.params.contains(word);
        match &self.namespace {
            Some(namespace) if !stays() => format!("{namespace}::{word}"),
            _ => word.strip_prefix("awk::").unwrap_or(word).to_owned(),
        }
    }
}

fn classify_qualified(word: &str, namespace: &str, local: &str, language: Language) -> Result<Word, String> {
    if !language.gawk {
        return Err(format!("`{word}` has a namespace, which is a gawk extension"));
    }
    if let Some(part) = [namespace, local].into_iter().find(|part| Language::POSIX.reserves(part)) {
        return Err(format!("`{part}` is reserved, and cannot be part of the name `{word}`"));
    }
    Ok(match namespace {
        "awk" if FUNCTIONS[1].contains(&local) => Word::Builtin(local.to_owned()),
        "awk" => Word::Name(local.to_owned()),
        _ => Word::Name(word.to_owned()),
    })
}

/// Whether `text` is an identifier, perhaps qualified, that is neither a keyword nor one of awk's functions.
pub fn is_variable_name(text: &str) -> bool {
    lexeme(text.as_bytes(), 0) == (Token::Word, 0..text.len())
        && matches!(Naming::default().classify(text, Language::GAWK), Ok(Word::Name(_)))
}
