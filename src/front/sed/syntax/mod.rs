//! Parses sed's addresses and commands. The language is too irregular for a lexer: each command reads its own way.

mod cursor;
mod edits;
pub mod script;
mod selectors;

use std::collections::HashMap;
use std::sync::Arc;

use self::cursor::Cursor;
use crate::error::{Error, ErrorKind, Result};
use crate::front::sed::syntax::script::{Action, Address, Command, Condition, Regex, Script, Selector};
use crate::options::{CompileOptions, ScriptOptions, Standard};
use crate::pattern::{Dialect, Options, Pattern};
use crate::source::{Sources, Span};

const GNU_VERSION: [u32; 2] = [4, 9];
const GNU_COMMANDS: &[u8] = b"eFvzQTRW";

struct Parser<'a> {
    cursor: Cursor<'a>,
    options: &'a CompileOptions,
    /// Those of the script in which the present command starts.
    current: ScriptOptions,
    is_posixly_correct: bool,
    commands: Vec<Command>,
    /// The positions of the `{` that are not yet closed.
    open_blocks: Vec<usize>,
    labels: HashMap<&'a [u8], usize>,
    /// The position and the label of each branch.
    branches: Vec<(usize, &'a [u8])>,
}

#[derive(Clone, Copy, Default)]
struct RegexFlags {
    ignore_case: bool,
    multi_line: bool,
}

pub fn parse(sources: &Sources, options: &CompileOptions) -> Result<Script> {
    // The offsets of spans leave a gap of one byte between files, which these newlines fill.
    let text = sources.files.iter().map(|source| &source.text[..]).collect::<Vec<_>>().join(&b'\n');
    let mut parser = Parser {
        cursor: Cursor::new(&text, sources, options.charset),
        options,
        current: options.of_script(0),
        is_posixly_correct: options.posixly_correct,
        commands: Vec::new(),
        open_blocks: Vec::new(),
        labels: HashMap::new(),
        branches: Vec::new(),
    };
    while parser.skip_separators() {
        let started = sources.files.partition_point(|source| source.base <= parser.cursor.at);
        parser.current = options.of_script(started.saturating_sub(1));
        parser.command()?;
    }
    let is_posixly_correct = parser.is_posixly_correct;
    Ok(Script { commands: parser.finish()?, is_quiet: text.starts_with(b"#n"), is_posixly_correct })
}

/// Compares the numbers that the parts of `version` start with. A word counts as newer than any number.
fn is_newer_than_supported(version: &str) -> bool {
    let number = |part: &str| part.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok();
    version.split_terminator('.').map(|part| number(part).unwrap_or(u32::MAX)).gt(GNU_VERSION)
}

impl<'a> Parser<'a> {
    fn is_gnu(&self) -> bool {
        self.current.standard == Standard::Gnu
    }

    /// Says whether anything follows.
    fn skip_separators(&mut self) -> bool {
        self.cursor.take_while(|byte| byte == b';' || byte == 0x0B || byte.is_ascii_whitespace());
        self.cursor.peek().is_some()
    }

    fn finish(mut self) -> Result<Vec<Command>> {
        if let Some(&open) = self.open_blocks.last() {
            return Err(Error::syntax(self.commands[open].span, "this `{` is never closed"));
        }
        let end = self.commands.len();
        for (position, label) in self.branches {
            let Command { action: Action::Branch { to, .. }, span, .. } = &mut self.commands[position] else {
                continue;
            };
            let missing = || Error::syntax(*span, format!("there is no label `{}`", String::from_utf8_lossy(label)));
            *to = if label.is_empty() { end } else { *self.labels.get(label).ok_or_else(missing)? };
        }
        Ok(self.commands)
    }

    fn command(&mut self) -> Result<()> {
        let start = self.cursor.at;
        let mut selector = self.selector()?;
        self.cursor.peek_past_blanks();
        let is_negated = self.cursor.eat(b'!');
        let letter = self.cursor.peek_past_blanks().filter(|&letter| letter != b'\n');
        let letter = letter.ok_or_else(|| self.cursor.error("a command is missing after the address"))?;
        self.check_addresses(letter, &selector, is_negated, Span::new(start, self.cursor.at))?;
        // In `/re/s//text/` the last regex is certain.
        let last_regex = match &selector {
            Selector::One(Address::Matching(regex)) => regex.clone(),
            _ => None,
        };
        let action = self.action(letter, last_regex).map_err(|error| error.at(Span::new(start, self.cursor.at)))?;
        let Some(mut action) = action else { return Ok(()) };
        if let (Selector::One(Address::Line(0)), Action::ReadFile(name)) = (&selector, &mut action) {
            (selector, action) = (Selector::One(Address::Line(1)), Action::PrependFile(std::mem::take(name)));
        }
        self.commands.push(Command { selector, is_negated, action, span: Span::new(start, self.cursor.at) });
        Ok(())
    }

    fn regex(&self, source: &[u8], RegexFlags { ignore_case, multi_line }: RegexFlags) -> Result<Regex> {
        if source.is_empty() {
            return if ignore_case || multi_line {
                Err(Error::new(ErrorKind::Syntax, "the empty regex takes no flags"))
            } else {
                Ok(None)
            };
        }
        let dialect = if self.current.extended_regex { Dialect::SedExtended } else { Dialect::SedBasic };
        let line_end = if self.options.nul_records { 0 } else { b'\n' };
        let options = Options {
            ignore_case,
            multi_line,
            line_end,
            posixly_correct: self.is_posixly_correct,
            ..Options::new(dialect, self.current.standard, self.options.charset)
        };
        Ok(Some(Arc::new(Pattern::new(source, options)?)))
    }

    /// `None` for what takes no place among the commands, such as a label.
    fn action(&mut self, letter: u8, last_regex: Regex) -> Result<Option<Action>> {
        let unknown = self.cursor.error(format!("{} is not a command", self.cursor.shown_char()));
        if !self.is_gnu() && GNU_COMMANDS.contains(&letter) {
            return Err(unknown);
        }
        self.cursor.take();
        let position = self.commands.len();
        Ok(Some(match letter {
            b'#' | b':' | b'v' | b'}' => return self.marker(letter).map(|()| None),
            b'{' => {
                self.open_blocks.push(position);
                Action::Block { end: position }
            }
            b'b' | b't' | b'T' => {
                self.branches.push((position, self.cursor.label()));
                let condition = match letter {
                    b't' => Condition::Replaced,
                    b'T' => Condition::NotReplaced,
                    _ => Condition::Always,
                };
                Action::Branch { condition, to: position }
            }
            b'a' => Action::Append(self.text(letter)?),
            b'i' => Action::Insert(self.text(letter)?),
            b'c' => Action::Change(self.text(letter)?),
            b'r' => Action::ReadFile(self.file_name()?),
            b'R' => Action::ReadLine(self.file_name()?),
            b'w' | b'W' => Action::Write { file: Some(self.file_name()?), first_line_only: letter == b'W' },
            b'e' => {
                self.refuse_in_sandbox()?;
                let is_bare = matches!(self.cursor.peek_past_blanks(), None | Some(b'\n'));
                Action::Run(if is_bare { Vec::new() } else { self.text(letter)? })
            }
            b's' => Action::Substitute(Box::new(self.substitution(last_regex)?)),
            _ => {
                let action = self.short_action(letter)?.ok_or(unknown)?;
                self.end_of_command()?;
                action
            }
        }))
    }

    /// The commands that nothing but a separator may follow.
    fn short_action(&mut self, letter: u8) -> Result<Option<Action>> {
        let mut number = || if self.is_gnu() { self.cursor.number() } else { None };
        Ok(Some(match letter {
            b'q' | b'Q' => Action::Quit { status: number().unwrap_or(0), prints: letter == b'q' },
            b'l' => Action::List(number()),
            b'y' => Action::Translate(Box::new(self.translation()?)),
            b'd' => Action::Delete,
            b'D' => Action::DeleteFirstLine,
            b'p' | b'P' => Action::Write { file: None, first_line_only: letter == b'P' },
            b'n' => Action::Next,
            b'N' => Action::AppendNext,
            b'g' | b'G' => Action::Get { appends: letter == b'G' },
            b'h' | b'H' => Action::Hold { appends: letter == b'H' },
            b'x' => Action::Exchange,
            b'z' => Action::Zap,
            b'=' => Action::LineNumber,
            b'F' => Action::FileName,
            _ => return Ok(None),
        }))
    }

    /// A comment, a label, `v` or `}`, none of which does anything in a cycle.
    fn marker(&mut self, letter: u8) -> Result<()> {
        let (span, position) = (Span::new(self.cursor.at - 1, self.cursor.at), self.commands.len());
        match letter {
            b'#' => {
                self.cursor.rest_of_line();
            }
            b':' => match self.cursor.label() {
                b"" => return Err(Error::syntax(span, "a label is missing after `:`")),
                label => {
                    self.labels.insert(label, position);
                }
            },
            b'v' => {
                let version = String::from_utf8_lossy(self.cursor.label());
                if is_newer_than_supported(&version) {
                    return Err(Error::syntax(span, format!("the script needs GNU sed {version}, which is too new")));
                }
                self.is_posixly_correct = false;
            }
            _ => {
                let open = self.open_blocks.pop().ok_or_else(|| Error::syntax(span, "this `}` closes nothing"))?;
                self.commands[open].action = Action::Block { end: position };
                self.end_of_command()?;
            }
        }
        Ok(())
    }

    fn end_of_command(&mut self) -> Result<()> {
        match self.cursor.peek_past_blanks() {
            None | Some(b'\n' | b';' | b'}' | b'#') => Ok(()),
            Some(_) => {
                let found = self.cursor.shown_char();
                Err(self.cursor.error(format!("expected `;` or a newline after the command, not {found}")))
            }
        }
    }

    /// The text of `a`, `i`, `c` or `e`. Only GNU lets it start on the command's line, or in the next `-e`.
    fn text(&mut self, letter: u8) -> Result<Vec<u8>> {
        self.cursor.peek_past_blanks();
        let has_backslash = self.cursor.eat(b'\\');
        let is_cut_off = self.cursor.is_at_end_of_source();
        let is_allowed = if self.is_gnu() { has_backslash || !is_cut_off } else { has_backslash && !is_cut_off };
        if !is_allowed {
            return Err(self.cursor.error(format!("expected `\\` and a line of text after `{}`", char::from(letter))));
        }
        if self.cursor.peek().is_none() {
            return Ok(Vec::new());
        }
        if has_backslash {
            self.cursor.eat(b'\n');
        }
        self.cursor.text_lines()
    }

    fn refuse_in_sandbox(&self) -> Result<()> {
        if self.options.sandbox {
            Err(Error::new(ErrorKind::Syntax, "`e`, `r` and `w` are not allowed in a sandbox"))
        } else {
            Ok(())
        }
    }

    fn file_name(&mut self) -> Result<Vec<u8>> {
        self.refuse_in_sandbox()?;
        match self.cursor.rest_of_line() {
            b"" => Err(self.cursor.error("the name of a file is missing")),
            // Only awk takes this for a standard stream.
            b"-" => Ok(b"./-".to_vec()),
            name => Ok(name.to_vec()),
        }
    }
}
