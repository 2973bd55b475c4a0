//! Rewrites a command line so that clap reads it as gawk and GNU sed do.
//!
//! clap has its own view of `-F=`, `-ie`, `-v -x`, abbreviations and the end of the flags, and existing scripts
//! rely on getopt's. So each flag is first spelt out as `--name` or `--name=value`, which has only one reading.

use std::collections::VecDeque;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use clap::{Arg, Command};
use dunlin::Mode;

use super::failure::Failure;
use super::{flags, habits};

/// How a mode reads its words.
pub struct Rules<'a> {
    pub mode: Mode,
    pub command: &'a Command,
    /// Flags may follow operands.
    pub permute: bool,
    pub include_path: &'a [PathBuf],
}

#[derive(Default)]
pub struct Split {
    pub flags: Vec<OsString>,
    pub operands: Vec<OsString>,
    pub warnings: Vec<String>,
}

pub fn split(rules: &Rules<'_>, words: Vec<OsString>) -> Result<Split, Failure> {
    Splitter { rules, rest: words.into(), split: Split::default(), has_script: false, flags_ended: false }.run()
}

enum Refusal {
    /// The word is no flag of this mode, though it may be one of the script's.
    Unknown(Failure),
    Invalid(Failure),
}

struct Splitter<'a> {
    rules: &'a Rules<'a>,
    rest: VecDeque<OsString>,
    split: Split,
    has_script: bool,
    flags_ended: bool,
}

impl Splitter<'_> {
    fn run(mut self) -> Result<Split, Failure> {
        while !self.flags_ended
            && let Some(word) = self.rest.pop_front()
        {
            let flags_before = self.split.flags.len();
            match self.word(&word) {
                Ok(()) => {}
                // An awk script may read flags of its own from ARGV.
                Err(Refusal::Unknown(_)) if self.has_script && self.rules.mode != Mode::Sed => {
                    self.split.flags.truncate(flags_before);
                    self.operand(&word);
                }
                Err(Refusal::Unknown(failure) | Refusal::Invalid(failure)) => return Err(failure),
            }
        }
        self.split.operands.extend(self.rest);
        Ok(self.split)
    }

    fn word(&mut self, word: &OsStr) -> Result<(), Refusal> {
        match word.as_bytes() {
            b"--" => self.flags_ended = true,
            [b'-', b'-', name @ ..] => self.long(name)?,
            [b'-', letters @ ..] if !letters.is_empty() => self.cluster(letters)?,
            _ => self.operand(word),
        }
        Ok(())
    }

    fn operand(&mut self, word: &OsStr) {
        self.split.operands.push(word.to_owned());
        self.flags_ended = !self.rules.permute;
    }

    /// Reads `name` or `name=value`.
    fn long(&mut self, text: &[u8]) -> Result<(), Refusal> {
        let mut parts = text.splitn(2, |&byte| byte == b'=');
        let name = String::from_utf8_lossy(parts.next().unwrap_or_default());
        let flag = find_long(self.rules.command, &name).map_err(Refusal::Unknown)?;
        self.push(flag, parts.next())
    }

    /// Reads letters up to the first that takes a value, which is the rest of the word.
    fn cluster(&mut self, letters: &[u8]) -> Result<(), Refusal> {
        let is_dunlin = self.rules.mode == Mode::Dunlin;
        for (at, &letter) in letters.iter().enumerate() {
            let attached = Some(&letters[at + 1..]).filter(|rest| !rest.is_empty());
            if is_dunlin && let Some(failure) = habits::perl_flag(&letters[at..]) {
                // gawk has no -a or -0 either, so after -f they are the script's own.
                return Err(if b"nl".contains(&letter) {
                    Refusal::Invalid(failure)
                } else {
                    Refusal::Unknown(failure)
                });
            }
            if letter == b'W' && self.rules.mode != Mode::Sed {
                return self.long_after_w(attached);
            }
            let flag = find_short(self.rules.command, letter).map_err(Refusal::Unknown)?;
            if is_dunlin && letter == b'i' {
                return self.in_place_or_include(flag, attached);
            }
            if flag.get_action().takes_values() {
                return self.push(flag, attached);
            }
            self.push(flag, None)?;
        }
        Ok(())
    }

    /// `-W name` is `--name`, except that an unknown one, which may be another awk's, is ignored.
    fn long_after_w(&mut self, attached: Option<&[u8]>) -> Result<(), Refusal> {
        let text = self.required_value("-W", attached)?;
        match self.long(text.as_bytes()) {
            Err(Refusal::Unknown(_)) => self.split.warnings.push(format!("ignoring `-W {}`", text.display())),
            other => other?,
        }
        Ok(())
    }

    /// dunlin's `-i` is Perl's, so a command line written for gawk's must never overwrite its input.
    fn in_place_or_include(&mut self, flag: &Arg, suffix: Option<&[u8]>) -> Result<(), Refusal> {
        let Some(word) = suffix.map(OsStr::from_bytes).or(self.rest.front().map(OsString::as_os_str)) else {
            return self.push(flag, None);
        };
        if habits::is_inplace_library(word) {
            return self.push(find_long(self.rules.command, "include").map_err(Refusal::Invalid)?, suffix);
        }
        let would_be_program = suffix.is_none() && !self.has_script;
        habits::refuse_library(word, would_be_program, self.rules.include_path).map_err(Refusal::Invalid)?;
        self.push(flag, suffix)
    }

    fn push(&mut self, flag: &Arg, attached: Option<&[u8]>) -> Result<(), Refusal> {
        let name = flag.get_id().as_str();
        let mut spelt = OsString::from(format!("--{name}"));
        let needs_value = flag.get_action().takes_values() && !flag.is_require_equals_set();
        if needs_value || attached.is_some() {
            let shown = flag.get_short().map_or_else(|| format!("--{name}"), |letter| format!("-{letter}"));
            spelt.extend(["=".into(), self.required_value(&shown, attached)?]);
        }
        self.split.flags.push(spelt);
        self.has_script |= matches!(name, "file" | "source");
        self.flags_ended |= matches!(name, "exec" | "help" | "version");
        Ok(())
    }

    fn required_value(&mut self, flag: &str, attached: Option<&[u8]>) -> Result<OsString, Refusal> {
        let value = attached.map(|bytes| OsStr::from_bytes(bytes).to_owned()).or_else(|| self.rest.pop_front());
        value.ok_or_else(|| Refusal::Invalid(Failure::usage(format!("`{flag}` needs a value"))))
    }
}

fn find_short(command: &Command, letter: u8) -> Result<&Arg, Failure> {
    let wanted = char::from(letter);
    let has_letter = |flag: &&Arg| {
        flag.get_short() == Some(wanted) || flag.get_all_short_aliases().is_some_and(|all| all.contains(&wanted))
    };
    let found = command.get_arguments().find(has_letter);
    found.ok_or_else(|| unknown(command, &format!("-{}", letter.escape_ascii())))
}

/// Finds a flag by its name, or by any start of it that no other flag shares.
fn find_long<'a>(command: &'a Command, name: &str) -> Result<&'a Arg, Failure> {
    let starts_with_name = |flag: &&Arg| long_names(flag).any(|long| long.starts_with(name));
    let mut candidates: Vec<&Arg> = command.get_arguments().filter(starts_with_name).collect();
    if let Some(exact) = candidates.iter().find(|flag| long_names(flag).any(|long| long == name)) {
        return Ok(exact);
    }
    // An added flag must not spoil an abbreviation that works in gawk or GNU sed, such as `--exp`.
    let is_standard = |flag: &&Arg| flag.get_help_heading() == Some(flags::STANDARD);
    if candidates.iter().any(is_standard) {
        candidates.retain(is_standard);
    }
    let is_older = |flag: &&Arg| !flags::LATER.contains(&flag.get_id().as_str());
    if candidates.iter().any(is_older) {
        candidates.retain(is_older);
    }
    match candidates[..] {
        [only] => Ok(only),
        [] => Err(unknown(command, &format!("--{name}"))),
        _ => {
            let names: Vec<_> = candidates.iter().map(|flag| format!("--{}", flag.get_id())).collect();
            Err(Failure::usage(format!("`--{name}` is ambiguous: it could be {}", names.join(" or "))))
        }
    }
}

fn long_names(flag: &Arg) -> impl Iterator<Item = &str> {
    flag.get_long().into_iter().chain(flag.get_all_aliases().unwrap_or_default())
}

fn unknown(command: &Command, word: &str) -> Failure {
    let visible = command.get_arguments().filter(|flag| !flag.is_hide_set()).map(|flag| format!("--{}", flag.get_id()));
    let nearest = visible.map(|name| (strsim::damerau_levenshtein(word, &name), name)).min();
    Failure::usage(format!("unknown flag `{word}`")).with_help(match nearest {
        Some((distance, name)) if distance <= 2 => format!("did you mean `{name}`?"),
        _ if command.get_name() == "sed" => format!("--help lists the flags\n{}", command.clone().render_usage()),
        _ => "--help lists the flags".to_owned(),
    })
}
