//! The manual page and the shells' completions, made from the definition of the flags.

use std::io;

use clap::{Arg, ValueHint};
use clap_complete::Shell;
use clap_mangen::Man;
use dunlin::Mode;

use super::flags;

/// `what` is `man` or the name of a shell.
pub fn generate(what: &str) -> String {
    let mut text = Vec::new();
    match what.parse() {
        Ok(shell) => write_completions(shell, &mut text),
        Err(_) => write_manual(&mut text).expect("writing to memory cannot fail"),
    }
    String::from_utf8_lossy(&text).into_owned()
}

fn write_completions(shell: Shell, text: &mut Vec<u8>) {
    let operands = Arg::new("operands").num_args(0..).value_hint(ValueHint::FilePath);
    clap_complete::generate(shell, &mut flags::command(Mode::Dunlin).arg(operands), "dunlin", text);
}

/// One page for all modes: `--awk` has a subset of dunlin's flags, and `--sed` and `--perl` get a section each.
fn write_manual(text: &mut Vec<u8>) -> io::Result<()> {
    let command = flags::command(Mode::Dunlin);
    let page = Man::new(command.clone()).source(concat!("dunlin ", env!("CARGO_PKG_VERSION")));
    page.render_title(text)?;
    page.render_name_section(text)?;
    write_verbatim(text, &command.clone().render_usage().to_string());
    write_verbatim(text, &command.get_before_help().unwrap_or_default().to_string());
    page.render_options_section(text)?;
    for (mode, heading) in [(Mode::Sed, "Flags as sed"), (Mode::Perl, "Flags as perl")] {
        Man::new(flags::command(mode).mut_args(|flag| flag.help_heading(heading))).render_options_section(text)?;
    }
    write_verbatim(text, &command.get_after_help().unwrap_or_default().to_string());
    Ok(())
}

/// Writes a part of the help, which starts with a heading and a colon, as a section that keeps its layout.
fn write_verbatim(text: &mut Vec<u8>, part: &str) {
    let (heading, body) = part.split_once(':').unwrap_or_default();
    let escape = |line: &str| line.trim().replace('\\', r"\e").replace('-', r"\-").replace('\'', r"\(aq");
    let lines: Vec<_> = body.trim().lines().map(escape).collect();
    text.extend(format!(".SH {}\n.nf\n{}\n.fi\n", heading.to_uppercase(), lines.join("\n")).bytes());
}
