//! What each language asks of the VM.

use super::awk::syntax::{is_variable_name, unescape};
use crate::bytecode::Conventions;
use crate::options::Mode;
use crate::value::Data;

/// The variable and the value of an operand or flag such as `a=b`.
pub fn parse_assignment(word: &[u8]) -> Option<(&str, Data)> {
    let equals = word.iter().position(|&byte| byte == b'=')?;
    let name = str::from_utf8(&word[..equals]).ok().filter(|name| is_variable_name(name))?;
    let text = &word[equals + 1..];
    let value = match text.strip_prefix(b"@/").and_then(|rest| rest.strip_suffix(b"/")) {
        Some(regex) => Data::Regex(regex.to_vec()),
        None => Data::Field(unescape(text)),
    };
    Some((name, value))
}

pub fn of(mode: Mode) -> Conventions {
    match mode {
        Mode::Awk => Conventions {
            parse_assignment: Some(parse_assignment),
            reading_fixes_type: true,
            edits_only_regular_files: true,
            failed_close_only_warns: true,
            ..Conventions::default()
        },
        Mode::Dunlin => Conventions {
            parse_assignment: Some(parse_assignment),
            warns_of_hidden_file: true,
            arrays_are_values: true,
            has_perl_regexes: true,
            csv_follows_fs: true,
            has_strict_csv: true,
            edits_with_care: true,
            ..Conventions::default()
        },
        Mode::Perl => Conventions { has_wide_integers: true, ..Conventions::default() },
        Mode::Sed => Conventions {
            joins_files: true,
            survives_unreadable_file: true,
            shares_stdin: true,
            edits_dash: true,
            ..Conventions::default()
        },
    }
}
