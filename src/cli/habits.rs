//! Flags that people type out of habit from Perl or gawk, and that mean something else to plain dunlin.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::failure::Failure;

/// Gives dunlin's spelling if `letters`, the rest of a word of flags, starts with one of Perl's that it lacks.
pub fn perl_flag(letters: &[u8]) -> Option<Failure> {
    let digits = letters.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let help = match letters {
        [b'0', b'0', ..] if digits == 2 => "read paragraphs with `-v RS=`",
        [b'0', b'4'..=b'7', _, _, ..] if digits == 4 => "read each file as one record with `--slurp`",
        [b'0', ..] if digits > 1 => "choose what ends a record with `-v RS=...`",
        [b'n' | b'l' | b'a', ..] => {
            "leave out -l, -a and -n: dunlin always reads lines, splits them into $1, $2, ... \
             and ends what it prints\n        \
             `perl -lane 'print $F[0] if /x/'` is `dunlin 'print $1 if /x/'`, and `perl -lpe` is `dunlin -p`\n        \
             (gawk's -n is --non-decimal-data, and its -l is --load)"
        }
        _ => return None,
    };
    let help = format!("{help}\n        to run Perl unchanged, add `--perl` as the first flag");
    Some(Failure::usage(format!("`-{}` is Perl's spelling", String::from_utf8_lossy(letters))).with_help(help))
}

/// Whether this names gawk's library for editing in place, which is built in.
pub fn is_inplace_library(name: &OsStr) -> bool {
    name == "inplace" || name == "inplace.awk"
}

/// Refuses the suffix of `-i`, or the word after it, if gawk would have loaded it as a library.
pub fn refuse_library(word: &OsStr, would_be_program: bool, include_path: &[PathBuf]) -> Result<(), Failure> {
    let with_suffix: OsString = [word, OsStr::new(".awk")].into_iter().collect();
    let is_library = Path::new(word).extension() == Some(OsStr::new("awk"))
        || dunlin::find_script(&with_suffix, include_path).is_some_and(|path| path.ends_with(&with_suffix))
        // Where an operand is expected, a file of that very name is the one to edit.
        || (would_be_program && dunlin::find_script(word, include_path).is_some());
    if !is_library || word.as_bytes().starts_with(b"-") {
        return Ok(());
    }
    let name = word.display();
    Err(Failure::usage(format!("`-i` edits files in place, but `{name}` names an awk library"))
        .with_help(format_args!("load it with `--include {name}`, or write `--in-place` if you do mean to edit")))
}
