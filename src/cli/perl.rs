//! Perl's command line, whose clusters of flags follow no getopt. The library reads the clusters themselves.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

use dunlin::{Charset, Error, Mode, PerlFlags};

use super::environment::Environment;
use super::failure::Failure;
use super::invocation::{Action, Assignment, InPlace, Invocation, Script};
use super::parse::Request;
use super::{flags, scripts};

/// The status of a run that dunlin refuses.
pub const REFUSED: u8 = 1;

/// The status after a mistake in the script.
pub const FAULTY: u8 = 255;

/// The status when there is no such script.
const NOT_FOUND: u8 = 2;

pub fn parse(name: &str, words: Vec<OsString>, environment: &Environment<'_>) -> Result<Request, Failure> {
    let is_own = |word: &OsString| ["--diff", "--check", "--explain", "--sandbox"].iter().any(|flag| word == flag);
    let charset = environment.charset().unwrap_or(Charset::Bytes);
    let mut invocation =
        Invocation { mode: Mode::Perl, program_name: name.to_owned(), charset, ..Invocation::default() };
    invocation.may_hand_over = !words.iter().any(is_own);
    (invocation.threads, invocation.chunk_bytes) =
        (environment.count("DUNLIN_THREADS")?, environment.count("DUNLIN_CHUNK_BYTES")?);
    invocation.machine_code = environment.machine_code()?;
    let may_hand_over = invocation.may_hand_over;
    let failure = |error: Error| Failure {
        message: error.to_string(),
        status: if error.is_unsupported() { REFUSED } else { FAULTY },
        may_hand_over,
    };
    let (mut flags, mut shows_diff) = (PerlFlags::default(), false);
    if let Some(letters) = (environment.0)("PERL_UNICODE") {
        flags.add(&[b"-C", letters.as_bytes()].concat(), || None).map_err(failure)?;
    }
    let mut words = words.into_iter().peekable();
    while let Some(word) = words.next_if(|word| matches!(word.as_bytes(), [b'-', _, ..])) {
        match word.as_bytes() {
            b"--" => break,
            b"--diff" => shows_diff = true,
            b"--check" => invocation.action = Action::Check,
            b"--explain" => invocation.action = Action::Explain,
            b"--sandbox" => invocation.sandbox = true,
            b"--help" | b"-h" => return Ok(Request::Print(flags::command(Mode::Perl).render_help().to_string())),
            b"--version" | b"-v" => return Ok(Request::Print(flags::version(Mode::Perl))),
            cluster => flags.add(cluster, || words.next().map(OsString::into_vec)).map_err(failure)?,
        }
    }
    if let Some(variable) = ["PERL5OPT", "PERLIO"].into_iter().find(|name| environment.non_empty(name).is_some()) {
        let message = format!("the variable {variable} is not supported");
        return Err(Failure { message, status: REFUSED, may_hand_over });
    }
    let script = match flags.code() {
        Some(code) => Script { name: "-e".to_owned(), text: code.to_vec(), ..Script::default() },
        None => read_script(&words.next().unwrap_or_else(|| "-".into()))?,
    };
    invocation.operands = words.collect();
    // The script has been read, so that from here on only the run can hand it over.
    invocation.refusal = match flags.add_first_line(&script.text) {
        Err(error) if error.is_unsupported() => Some(error.to_string()),
        other => {
            other.map_err(|error| Failure { may_hand_over: false, ..failure(error) }).map(|()| shares_input(&script))?
        }
    };
    invocation.scripts.push(script);
    if flags.takes_switches() {
        invocation.assignments = take_switches(&mut invocation.operands);
    }
    if flags.only_compiles() && invocation.action == Action::Run {
        invocation.action = Action::Check;
    }
    if shows_diff && flags.backup_suffix().is_none() {
        flags.add(b"-i", || None).map_err(failure)?;
    }
    invocation.in_place = flags.backup_suffix().map(|suffix| InPlace {
        suffix: (!suffix.is_empty()).then(|| OsStr::from_bytes(suffix).to_owned()),
        diff: shows_diff,
        is_library: false,
    });
    Ok(Request::Run(Box::new(Invocation { perl_flags: Some(flags), ..invocation })))
}

fn read_script(path: &OsStr) -> Result<Script, Failure> {
    scripts::read(Path::new(path)).map_err(|failure| Failure { status: NOT_FOUND, ..failure })
}

/// Perl reads a script from standard input only up to `__END__`, and leaves the rest to the script.
fn shares_input(script: &Script) -> Option<String> {
    let has_any =
        |words: &[&str]| words.iter().any(|word| memchr::memmem::find(&script.text, word.as_bytes()).is_some());
    (script.name == "-" && has_any(&["__END__", "__DATA__"]) && !has_any(&["<DATA>"]))
        .then(|| "input after the `__END__` of a script on standard input is not supported".to_owned())
}

/// Under `-s`, the first operands set variables: `-name=value`, or `-name` for 1.
fn take_switches(operands: &mut Vec<OsString>) -> Vec<Assignment> {
    let count = operands.iter().take_while(|word| matches!(word.as_bytes(), [b'-', _, ..]) && *word != "--").count();
    let assignment = |word: OsString| {
        let mut parts = word.as_bytes()[1..].splitn(2, |&byte| byte == b'=');
        let name = String::from_utf8_lossy(parts.next().unwrap_or_default());
        match parts.next() {
            // Only in a switch with a value do dashes inside the name become underscores.
            Some(value) => {
                let name = name.char_indices().map(|(at, c)| if at > 0 && c == '-' { '_' } else { c }).collect();
                Assignment { name, value: value.to_vec() }
            }
            None => Assignment { name: name.into_owned(), value: b"1".to_vec() },
        }
    };
    let assignments = operands.drain(..count).map(assignment).collect();
    if operands.first().is_some_and(|word| word == "--") {
        operands.remove(0);
    }
    assignments
}
