//! What can be known of a script before it runs: which lines it leaves alone, and whether threads can share its input.

use super::script::{Action, Address, Command, Condition, Script, Selector};
use crate::bytecode::Echo;
use crate::compile::{Division, Plan};
use crate::pattern::Needle;

/// The script does nothing but print, at most once, on a line that has none of the needles, can be in no range, is not
/// the last, and comes after all the numbered ones.
pub struct Skippable {
    pub needles: Vec<Needle>,
    pub echo: Echo,
    pub last_numbered_line: u64,
}

impl Skippable {
    /// Runs the script in the abstract on such a line.
    pub fn find(script: &Script, prints: bool) -> Option<Self> {
        let mut found = Self { needles: Vec::new(), echo: Echo::Nothing, last_numbered_line: 0 };
        if script.commands.iter().any(Command::has_empty_regex) {
            return None;
        }
        let mut position = 0;
        while let Some(command) = script.commands.get(position) {
            let applies = found.selects(&command.selector)? != command.is_negated;
            position = match command.action {
                Action::Block { end } if !applies => end,
                _ if !applies => position + 1,
                Action::Block { .. } | Action::Branch { condition: Condition::Replaced, .. } => position + 1,
                Action::Branch { to, .. } if to > position => to,
                Action::Delete => return Some(found),
                Action::Write { file: None, .. } => {
                    found.print()?;
                    position + 1
                }
                Action::Substitute(ref substitution) => {
                    found.needles.push(Needle::Regex(substitution.regex.clone()?));
                    position + 1
                }
                _ => return None,
            };
        }
        if prints {
            found.print()?;
        }
        Some(found)
    }

    /// A line can be echoed only once.
    fn print(&mut self) -> Option<()> {
        (std::mem::replace(&mut self.echo, Echo::AsRead) == Echo::Nothing).then_some(())
    }

    fn selects(&mut self, selector: &Selector) -> Option<bool> {
        let (Selector::One(address) | Selector::Range(address, _)) = selector else { return Some(true) };
        match address {
            Address::Line(number) => self.last_numbered_line = self.last_numbered_line.max(*number),
            Address::Last => {}
            Address::Matching(regex) => self.needles.push(Needle::Regex(regex.clone()?)),
            Address::Every { .. } => return None,
        }
        Some(false)
    }
}

fn obstacle(command: &Command) -> Option<&'static str> {
    match &command.action {
        _ if matches!(command.selector, Selector::Range(..)) => Some("a range of lines"),
        _ if command.has_empty_regex() => Some("an empty regex"),
        Action::Next | Action::AppendNext => Some("reading the next line"),
        Action::Get { .. } | Action::Hold { .. } | Action::Exchange => Some("the hold space"),
        Action::Write { file: Some(_), .. } | Action::ReadFile(_) | Action::PrependFile(_) | Action::ReadLine(_) => {
            Some("a file")
        }
        Action::Run(_) => Some("a command"),
        Action::Substitute(substitution) if substitution.runs || substitution.file.is_some() => {
            Some("a file or a command")
        }
        _ => None,
    }
}

pub fn plan(script: &Script) -> Plan {
    let commands = &script.commands;
    if let Some((cause, command)) = commands.iter().find_map(|command| Some((obstacle(command)?, command))) {
        return Plan::Sequential { cause: cause.to_owned(), span: command.span };
    }
    let is_numbered = |address: &Address| matches!(address, Address::Line(_) | Address::Every { .. });
    let needs_counts = commands
        .iter()
        .any(|command| matches!(command.action, Action::LineNumber) || command.addresses().any(is_numbered));
    let stops_early = commands.iter().any(|command| matches!(command.action, Action::Quit { .. }));
    Plan::Parallel(Division { needs_counts, ties_files: stops_early, prints: true, ..Division::default() })
}
