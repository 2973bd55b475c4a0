//! Parses sed's addresses and commands. The language is too irregular for a lexer: each command reads its own way.

use std::collections::HashMap;
use std::sync::Arc;

use super::script::{Action, Address, Command, Condition, RangeEnd, Regex, Script, Selector, Substitution};
use super::text::{Cursor, Delimited, unescape};
use crate::error::{Error, ErrorKind, Result};
use crate::options::{CompileOptions, Standard};
use crate::pattern::{Dialect, Edit, EmptyRule, Options, Pattern, Template, Translit};
use crate::source::{Sources, Span};

const GNU_COMMANDS: &[u8] = b"eFvzQTRW";

struct Parser<'a> {
    cursor: Cursor<'a>,
    options: &'a CompileOptions,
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
    let (commands, open_blocks, labels, branches) = Default::default();
    let mut parser =
        Parser { cursor: Cursor::new(&text, options.charset), options, commands, open_blocks, labels, branches };
    while parser.skip_separators() {
        parser.command()?;
    }
    let is_quiet = text == b"#n" || text.starts_with(b"#n\n");
    Ok(Script { commands: parser.finish()?, is_quiet })
}

impl<'a> Parser<'a> {
    fn is_gnu(&self) -> bool {
        self.options.standard == Standard::Gnu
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
        self.check_addresses(letter, &selector, Span::new(start, self.cursor.at))?;
        let Some(mut action) = self.action(letter).map_err(|error| error.at(Span::new(start, self.cursor.at)))? else {
            return Ok(());
        };
        if let (Selector::One(Address::Line(0)), Action::ReadFile(name)) = (&selector, &mut action) {
            (selector, action) = (Selector::One(Address::Line(1)), Action::PrependFile(std::mem::take(name)));
        }
        // In `/re/s//text/` the last regex is certain.
        if let (Selector::One(Address::Matching(regex)), Action::Substitute(substitution), false) =
            (&selector, &mut action, is_negated)
        {
            substitution.regex = substitution.regex.take().or(regex.clone());
        }
        self.commands.push(Command { selector, is_negated, action, span: Span::new(start, self.cursor.at) });
        Ok(())
    }

    fn check_addresses(&self, letter: u8, selector: &Selector, span: Span) -> Result<()> {
        let takes_one = b"qQ".contains(&letter) || !self.is_gnu() && b"ailr=".contains(&letter);
        let problem = match selector {
            Selector::All => return Ok(()),
            _ if b":}#".contains(&letter) => format!("`{}` takes no address", char::from(letter)),
            Selector::Range(..) if takes_one => format!("`{}` takes only one address", char::from(letter)),
            Selector::One(Address::Line(0)) if letter == b'r' && self.is_gnu() => return Ok(()),
            Selector::Range(Address::Line(0), RangeEnd::At(Address::Matching(_))) if self.is_gnu() => return Ok(()),
            Selector::One(Address::Line(0)) | Selector::Range(Address::Line(0), _) => {
                "line 0 can be used only in `0,/regex/` and `0r`".to_owned()
            }
            _ => return Ok(()),
        };
        Err(Error::syntax(span, problem))
    }

    fn selector(&mut self) -> Result<Selector> {
        let Some(start) = self.address()? else { return Ok(Selector::All) };
        self.cursor.peek_past_blanks();
        if !self.cursor.eat(b',') {
            return Ok(Selector::One(start));
        }
        let end = match self.cursor.peek_past_blanks() {
            Some(sign @ (b'+' | b'~')) if self.is_gnu() => {
                self.cursor.take();
                match self.cursor.number().unwrap_or(0) {
                    count @ 1.. if sign == b'~' => RangeEnd::AtMultipleOf(count),
                    count => RangeEnd::After(count),
                }
            }
            _ => RangeEnd::At(self.address()?.ok_or_else(|| self.cursor.error("an address is missing after `,`"))?),
        };
        Ok(Selector::Range(start, end))
    }

    fn address(&mut self) -> Result<Option<Address>> {
        if let Some(first) = self.cursor.number() {
            let has_step = self.cursor.peek_past_blanks() == Some(b'~') && self.is_gnu() && self.cursor.eat(b'~');
            let step = has_step.then(|| self.cursor.number()).flatten().filter(|&step| step > 0);
            return Ok(Some(step.map_or(Address::Line(first), |step| Address::Every { first, step })));
        }
        if self.cursor.eat(b'$') {
            return Ok(Some(Address::Last));
        }
        let start = self.cursor.at;
        if !self.cursor.eat(b'\\') && self.cursor.peek() != Some(b'/') {
            return Ok(None);
        }
        let delimiter = self.cursor.delimiter("the address")?;
        let source = self.cursor.delimited(delimiter, Delimited::Regex, "the address")?;
        let (span, mut flags) = (Span::new(start, self.cursor.at), RegexFlags::default());
        while let Some(flag @ (b'I' | b'M')) = self.cursor.peek_past_blanks().filter(|_| self.is_gnu()) {
            *(if flag == b'I' { &mut flags.ignore_case } else { &mut flags.multi_line }) = true;
            self.cursor.take();
        }
        Ok(Some(Address::Matching(self.regex(&source, flags).map_err(|error| error.at(span))?)))
    }

    fn regex(&self, source: &[u8], RegexFlags { ignore_case, multi_line }: RegexFlags) -> Result<Regex> {
        if source.is_empty() {
            return if ignore_case || multi_line {
                Err(Error::new(ErrorKind::Syntax, "the empty regex takes no flags"))
            } else {
                Ok(None)
            };
        }
        let dialect = if self.options.extended_regex { Dialect::SedExtended } else { Dialect::SedBasic };
        let line_end = if self.options.nul_records { 0 } else { b'\n' };
        let options = Options {
            ignore_case,
            multi_line,
            line_end,
            ..Options::new(dialect, self.options.standard, self.options.charset)
        };
        Ok(Some(Arc::new(Pattern::new(source, options)?)))
    }

    /// `None` for what takes no place among the commands, such as a label.
    fn action(&mut self, letter: u8) -> Result<Option<Action>> {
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
            b's' => Action::Substitute(Box::new(self.substitution()?)),
            _ => {
                let action = self.short_action(letter)?.ok_or(unknown)?;
                self.end_of_command()?;
                action
            }
        }))
    }

    /// The commands that nothing but a separator may follow.
    fn short_action(&mut self, letter: u8) -> Result<Option<Action>> {
        let mut number = || self.is_gnu().then(|| self.cursor.number()).flatten();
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

    fn marker(&mut self, letter: u8) -> Result<()> {
        let (span, position) = (Span::new(self.cursor.at - 1, self.cursor.at), self.commands.len());
        match letter {
            b'#' => drop(self.cursor.rest_of_line()),
            b':' => match self.cursor.label() {
                b"" => return Err(Error::syntax(span, "a label is missing after `:`")),
                label => drop(self.labels.insert(label, position)),
            },
            b'v' => {
                let version = String::from_utf8_lossy(self.cursor.label());
                if version.split('.').map(|part| part.parse().unwrap_or(u32::MAX)).gt([4, 9]) && !version.is_empty() {
                    return Err(Error::syntax(
                        span,
                        format!("the script needs GNU sed {version}, and this is compatible with 4.9"),
                    ));
                }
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
            Some(_) => Err(self
                .cursor
                .error(format!("expected `;` or a newline after the command, not {}", self.cursor.shown_char()))),
        }
    }

    fn text(&mut self, letter: u8) -> Result<Vec<u8>> {
        let missing =
            |cursor: &Cursor| cursor.error(format!("expected `\\` and a line of text after `{}`", char::from(letter)));
        let is_on_one_line = self.cursor.peek_past_blanks().is_some_and(|_| self.is_gnu());
        if self.cursor.eat(b'\\') {
            self.cursor.eat(b'\n');
            if self.cursor.peek().is_none() {
                return if self.is_gnu() { Ok(Vec::new()) } else { Err(missing(&self.cursor)) };
            }
        } else if !is_on_one_line {
            return Err(missing(&self.cursor));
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

    fn translation(&mut self) -> Result<Translit> {
        let delimiter = self.cursor.delimiter("`y`")?;
        let mut list = || unescape(&self.cursor.delimited(delimiter, Delimited::Replacement, "`y`")?, true);
        Translit::sed(&list()?, &list()?, self.options.charset)
    }

    fn substitution(&mut self) -> Result<Substitution> {
        let delimiter = self.cursor.delimiter("`s`")?;
        let source = self.cursor.delimited(delimiter, Delimited::Regex, "`s`")?;
        let text = self.cursor.delimited(delimiter, Delimited::Replacement, "`s`")?;
        let (mut flags, mut first, mut global, mut file) = (RegexFlags::default(), None, false, None);
        let (mut prints_before_running, mut runs, mut prints) = (false, false, false);
        loop {
            let flag = self.cursor.peek_past_blanks().unwrap_or(b'\n');
            let repeated = self.cursor.error(format!("`s` has the flag {} twice", self.cursor.shown_char()));
            match flag {
                b'\n' | b';' | b'}' | b'#' => break,
                b'0'..=b'9' if first.is_some() => return Err(self.cursor.error("`s` takes only one number")),
                b'0'..=b'9' => {
                    first = Some(
                        self.cursor
                            .number()
                            .filter(|&number| number > 0)
                            .ok_or_else(|| self.cursor.error("`s` counts matches from 1"))?,
                    );
                    continue;
                }
                b'w' => {
                    self.cursor.take();
                    file = Some(self.file_name()?);
                    break;
                }
                b'g' if global => return Err(repeated),
                b'p' if prints => return Err(repeated),
                b'g' => global = true,
                b'p' => prints = true,
                b'e' if self.is_gnu() => {
                    self.refuse_in_sandbox()?;
                    (runs, prints_before_running) = (true, prints_before_running || std::mem::take(&mut prints));
                }
                b'i' | b'I' if self.is_gnu() => flags.ignore_case = true,
                b'm' | b'M' if self.is_gnu() => flags.multi_line = true,
                b'\r' if self.cursor.eat(b'\r') && self.cursor.peek() == Some(b'\n') => break,
                _ => {
                    let error = self.cursor.error(format!("{} is not a flag of `s`", self.cursor.shown_char()));
                    return Err(error.with_help("a delimiter inside the regex or the text needs a backslash, or choose another, as in `s|a/b|c|`"));
                }
            }
            self.cursor.take();
        }
        let regex = self.regex(&source, flags)?;
        let template = Template::sed(&text, regex.as_deref(), self.options.charset)?;
        let edit = Edit {
            first: first.map_or(1, |first| first.try_into().unwrap_or(usize::MAX)),
            global,
            empty: EmptyRule::Posix,
        };
        Ok(Substitution { regex, template, edit, prints_before_running, runs, prints, file })
    }
}
