//! Turns a command line and its environment into a [`Request`].

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use clap::ArgMatches;
use dunlin::{Charset, Mode, Standard};

use super::environment::Environment;
use super::failure::Failure;
use super::invocation::{Action, Assignment, InPlace, Invocation, Library, Script};
use super::{flags, generate, getopt, habits, scripts};

#[derive(Debug)]
pub enum Request {
    Run(Box<Invocation>),
    /// Help, the version, the manual page or completions.
    Print(String),
    InstallLinks {
        folder: PathBuf,
        has_perl: bool,
    },
}

pub fn parse(mode: Mode, name: &str, words: Vec<OsString>, environment: &Environment<'_>) -> Result<Request, Failure> {
    if mode == Mode::Perl {
        return super::perl::parse(name, words, environment);
    }
    let mut command = flags::command(mode);
    let include_path = environment.include_path();
    let permute = mode == Mode::Sed && !environment.posixly_correct();
    let split = getopt::split(&getopt::Rules { mode, command: &command, permute, include_path: &include_path }, words)?;
    let given = Given(command.try_get_matches_from_mut(&split.flags).map_err(|error| usage_failure(&error))?);
    if given.has("help") {
        return Ok(Request::Print(command.render_help().to_string()));
    }
    if let Some(request) = request_without_script(mode, &given) {
        return Ok(request);
    }
    refuse_unwanted(&given)?;
    let mut invocation = Invocation {
        program_name: name.to_owned(),
        include_path,
        operands: split.operands,
        warnings: split.warnings,
        ..settings(mode, &given, environment)?
    };
    add_scripts(&mut invocation, &given)?;
    if mode == Mode::Sed {
        mark_early_scripts(&mut invocation.scripts, &split.flags);
    }
    if mode == Mode::Sed && invocation.in_place.is_some() && invocation.operands.is_empty() {
        return Err(Failure::fatal("no input files to edit").in_sed());
    }
    Ok(Request::Run(Box::new(invocation)))
}

/// The flags that were given. One that the mode lacks counts as not given.
struct Given(ArgMatches);

impl Given {
    fn get<T: Clone + Send + Sync + 'static>(&self, name: &str) -> Option<&T> {
        self.0.try_get_one(name).ok().flatten()
    }

    fn has(&self, name: &str) -> bool {
        self.get(name) == Some(&true) || self.get::<OsString>(name).is_some()
    }

    fn may_hand_over(&self) -> bool {
        !["sandbox", "diff", "check", "explain"].iter().any(|name| self.has(name))
    }

    fn unsupported(&self, message: impl Into<String>) -> Failure {
        Failure { may_hand_over: self.may_hand_over(), ..Failure::fatal(message) }
    }

    /// The meaning of the first of these flags that was given.
    fn choice<T: Copy>(&self, meanings: &[(&str, T)]) -> Option<T> {
        meanings.iter().find(|(name, _)| self.has(name)).map(|&(_, meaning)| meaning)
    }

    /// Every use of these flags, in the order of the command line.
    fn in_order<'a>(&'a self, names: &[&'a str]) -> impl Iterator<Item = (&'a str, &'a OsStr)> {
        let mut uses = Vec::new();
        for &name in names.iter().filter(|name| self.has(name)) {
            let values = self.0.get_raw(name).into_iter().flatten().map(|value| (name, value));
            uses.extend(self.0.indices_of(name).into_iter().flatten().zip(values));
        }
        uses.sort_unstable();
        uses.into_iter().map(|(_, found)| found)
    }
}

/// Keeps clap's first line, which has the cause, and any list of possible values under it.
fn usage_failure(error: &clap::Error) -> Failure {
    let text = error.to_string();
    Failure::usage(text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default().trim_end())
}

fn request_without_script(mode: Mode, given: &Given) -> Option<Request> {
    if given.has("copyright") {
        let licence = env!("CARGO_PKG_LICENSE");
        Some(Request::Print(format!("Copyright (c) 2026 The dunlin developers\nLicence: {licence}\n")))
    } else if given.has("version") {
        Some(Request::Print(flags::version(mode)))
    } else if let Some(what) = given.get::<String>("generate") {
        Some(Request::Print(generate::generate(what)))
    } else {
        given
            .get::<OsString>("install-links")
            .map(|folder| Request::InstallLinks { folder: folder.into(), has_perl: given.has("with-perl") })
    }
}

fn refuse_unwanted(given: &Given) -> Result<(), Failure> {
    if let Some(name) = ["awk", "sed", "perl"].into_iter().find(|name| given.has(name)) {
        return Err(Failure::usage(format!("`--{name}` must come first on the command line")));
    }
    if let Some((_, name, feature)) = flags::UNWANTED_IN_AWK.into_iter().find(|(_, name, _)| given.has(name)) {
        return Err(given.unsupported(format!("`--{name}` is not supported: dunlin leaves out {feature}")));
    }
    if given.get::<OsString>("lint").is_some_and(|level| level == "fatal") {
        return Err(given.unsupported("`--lint=fatal` is not supported: dunlin leaves out gawk's lint warnings"));
    }
    Ok(())
}

fn charset(mode: Mode, given: &Given, environment: &Environment<'_>) -> Result<Charset, Failure> {
    environment.charset().or_else(|name| match mode {
        Mode::Dunlin => Ok(Charset::Bytes),
        _ => Err(given
            .unsupported(format!("the locale's character set {name} is not supported"))
            .with_help("with LC_ALL=C each byte is a character")),
    })
}

/// GNU sed compiles each `-e` and `-f` as it comes to it, so a flag applies only to those after it.
fn mark_early_scripts(scripts: &mut [Script], flags: &[OsString]) {
    let is_script =
        |flag: &&OsString| [&b"--expression="[..], b"--file="].iter().any(|name| flag.as_bytes().starts_with(name));
    let scripts_before = |wanted| {
        flags.iter().position(|flag| flag == wanted).map_or(0, |at| flags[..at].iter().filter(is_script).count())
    };
    let (basic, gnu) = (scripts_before("--regexp-extended"), scripts_before("--posix"));
    for (index, script) in scripts.iter_mut().enumerate() {
        (script.precedes_extended_regex, script.precedes_posix) = (index < basic, index < gnu);
    }
}

/// All that needs no file to be read.
fn settings(mode: Mode, given: &Given, environment: &Environment<'_>) -> Result<Invocation, Failure> {
    let is_sed = mode == Mode::Sed;
    let posixly_correct = environment.posixly_correct();
    let standard = match given.choice(&[("posix", Standard::Posix), ("traditional", Standard::Traditional)]) {
        _ if posixly_correct && !is_sed => Standard::Posix,
        chosen => chosen.unwrap_or_default(),
    };
    let raw_bytes = given.has("characters-as-bytes") && standard != Standard::Posix;
    let actions = [
        ("explain", Action::Explain),
        ("check", Action::Check),
        ("partial", Action::Partial),
        ("merge", Action::Merge),
    ];
    let in_place = in_place(given);
    Ok(Invocation {
        mode,
        action: given.choice(&actions).unwrap_or_default(),
        assignments: assignments(given, standard)?,
        operands_are_files: given.has("exec"),
        extensions: given.in_order(&["load"]).map(|(_, name)| name.to_owned()).collect(),
        may_hand_over: given.may_hand_over(),
        charset: if raw_bytes { Charset::Bytes } else { charset(mode, given, environment)? },
        locale_decimal_point: given.has("use-lc-numeric"),
        has_locale: environment.has_locale(),
        raw_bytes,
        standard,
        posixly_correct,
        sandbox: given.has("sandbox"),
        strict: given.has("strict"),
        non_decimal_data: given.has("non-decimal-data"),
        extended_regex: given.has("regexp-extended"),
        line_wrap: given.get::<OsString>("line-length").map(|text| leading_number(text)).or(environment.line_wrap()),
        auto_print: if is_sed { !given.has("quiet") } else { given.has("print") },
        follow_symlinks: given.has("follow-symlinks"),
        separate_files: given.has("separate") || (is_sed && in_place.is_some()),
        in_place,
        unbuffered: given.has("unbuffered") || given.has("interactive"),
        nul_records: given.has("null") || given.has("null-data"),
        slurp: given.has("slurp"),
        header: given.has("header"),
        input_format: given.choice(&flags::INPUT_FORMATS),
        output_format: given.choice(&flags::OUTPUT_FORMATS),
        comment: given.get("comment").cloned(),
        skip_bad: given.has("skip-bad"),
        encoding: given.get("encoding").cloned(),
        progress: given.has("progress"),
        threads: match given.get("threads") {
            Some(&threads) => Some(threads),
            None => environment.count("DUNLIN_THREADS")?,
        },
        chunk_bytes: environment.count("DUNLIN_CHUNK_BYTES")?,
        machine_code: environment.machine_code()?,
        ..Invocation::default()
    })
}

/// GNU sed reads the digits that `-l`'s value starts with, and takes none as 0.
fn leading_number(text: &OsStr) -> usize {
    let text = text.to_string_lossy();
    text.split(|c: char| !c.is_ascii_digit()).next().and_then(|digits| digits.parse().ok()).unwrap_or(0)
}

fn in_place(given: &Given) -> Option<InPlace> {
    let suffix = given.get::<OsString>("in-place");
    let diff = given.has("diff");
    let gawk_library = given.in_order(&["include"]).any(|(_, name)| habits::is_inplace_library(name));
    (suffix.is_some() || diff || gawk_library).then(|| InPlace {
        suffix: suffix.filter(|suffix| !suffix.is_empty()).cloned(),
        diff,
        is_library: gawk_library,
    })
}

fn assignments(given: &Given, standard: Standard) -> Result<Vec<Assignment>, Failure> {
    let separator = |value: &[u8]| Ok(Assignment { name: "FS".to_owned(), value: value.to_vec() });
    let read = |(flag, text): (&str, &OsStr)| match flag {
        "assign" => assignment(text),
        _ if text == "t" && standard == Standard::Traditional => separator(b"\t"),
        _ if text == r"\" => separator(br"\\"),
        _ => separator(text.as_bytes()),
    };
    given.in_order(&["assign", "field-separator"]).map(read).collect()
}

fn assignment(text: &OsStr) -> Result<Assignment, Failure> {
    let bytes = text.as_bytes();
    let Some(equals) = bytes.iter().position(|&byte| byte == b'=') else {
        return Err(Failure::usage(format!("`-v` needs NAME=VALUE, not `{}`", text.display())));
    };
    let name = String::from_utf8_lossy(&bytes[..equals]).into_owned();
    let is_identifier = |part: &str| {
        part.starts_with(|c: char| !c.is_ascii_digit()) && part.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    };
    if !name.splitn(2, "::").all(is_identifier) {
        return Err(Failure::fatal(format!("`{name}` is not a legal variable name")));
    }
    Ok(Assignment { name, value: bytes[equals + 1..].to_vec() })
}

/// Gathers the program from the flags, or else from the first operand.
fn add_scripts(invocation: &mut Invocation, given: &Given) -> Result<(), Failure> {
    let Invocation { mode, scripts, libraries, include_path, operands, .. } = invocation;
    let mut expressions = 0;
    let mut next_expression = || {
        expressions += 1;
        format!("-e expression #{expressions}")
    };
    for (flag, value) in given.in_order(&["file", "exec", "source", "expression", "include"]) {
        match flag {
            "include" if habits::is_inplace_library(value) => {}
            "include" => libraries.push(Library { name: value.to_owned(), scripts_before: scripts.len() }),
            "source" | "expression" => scripts.push(scripts::from_text(next_expression(), value.to_owned())),
            _ if *mode == Mode::Sed => scripts.push(scripts::read(Path::new(value)).map_err(Failure::in_sed)?),
            _ => scripts.push(scripts::read_awk(value, include_path)?),
        }
    }
    if scripts.is_empty() {
        if operands.is_empty() {
            let usage = flags::command(*mode).render_usage();
            return Err(Failure::usage(format!(
                "no program given\n{usage}\n--help gives examples and lists the flags"
            )));
        }
        let name = if *mode == Mode::Sed { next_expression() } else { "command line".to_owned() };
        scripts.push(scripts::from_text(name, operands.remove(0)));
    }
    Ok(())
}
