//! The errors of `autodie`, as their text.

use super::Io;
use crate::bytecode::Reg;
use crate::error::{Error, Result};
use crate::io::handle::mode::{self, Direction, Mode};
use crate::value::{Value, perl};

fn shown(value: &Value) -> String {
    String::from_utf8_lossy(perl::string(value).bytes()).into_owned()
}

fn failure_to_open(args: &[Value], cause: &str) -> String {
    let (mode, name) = (shown(&args[0]), shown(args.get(1).unwrap_or(&args[0])));
    let found = if args.len() == 1 {
        Some(Mode::with_name(mode.as_bytes()).0)
    } else {
        Mode::with_layers(mode.as_bytes()).map(|it| it.0)
    };
    let is_plain = |found: &Mode| {
        found.target == mode::Target::File && !found.goes_both_ways && (args.len() == 1 || !mode.contains(':'))
    };
    match found.filter(is_plain).map(|found| found.direction) {
        Some(Direction::Read) => format!("Can't open '{name}' for reading: '{cause}'"),
        Some(Direction::Write) => format!("Can't open '{name}' for writing: '{cause}'"),
        Some(Direction::Append) => format!("Can't open '{name}' for appending: '{cause}'"),
        None => format!("Can't open '{name}' with mode '{mode}': '{cause}'"),
    }
}

impl Io<'_, '_> {
    /// Gives the message, if the call has failed.
    fn complaint(&mut self, name: &str, result: &Value, args: &[Value]) -> Option<String> {
        let has_succeeded = match name {
            "read" | "fileno" | "readlink" => !result.is_unset(),
            "unlink" | "chmod" => perl::integer(result) as usize + usize::from(name == "chmod") == args.len(),
            "flock" => perl::is_true(result) || self.state.errno == libc::EWOULDBLOCK,
            _ => perl::is_true(result),
        };
        if has_succeeded {
            return None;
        }
        let cause = shown(&self.errno());
        let quote = |arg: &Value| if arg.is_reference() { "$fh".to_owned() } else { format!("'{}'", shown(arg)) };
        let mut listed: Vec<_> = args.iter().map(quote).collect();
        if matches!(name, "open" | "close" | "opendir" | "binmode") {
            self.state.errno = 0;
        }
        Some(match (name, args) {
            ("open", [_, _, _, rest @ ..]) => failure_to_open(rest, &cause),
            ("close", [handle]) if handle.is_reference() => {
                format!("Can't close({}) filehandle: '{cause}'", shown(handle))
            }
            ("close", [handle]) => format!("Can't close filehandle '{}': '{cause}'", shown(handle)),
            ("mkdir", [_, mode]) => format!("Can't mkdir({}, 0{:o}): '{cause}'", listed[0], perl::integer(mode)),
            _ => {
                if let ("chmod", [mode, ..]) = (name, args) {
                    listed[0] = format!("0{:o}", perl::integer(mode));
                }
                format!("Can't {name}({}): {cause}", listed.join(", "))
            }
        })
    }

    pub(super) fn insist(&mut self, args: &[Reg]) -> Result<Value> {
        let (name, result) = (shown(&self.value(args[0])), self.value(args[1]));
        let Some(text) = self.complaint(&name, &result, &self.list(&args[2..])) else { return Ok(result) };
        Err(Error::runtime(format!("{text}{}\n", self.place())))
    }
}
