//! Which variables a script reads.

use std::collections::HashSet;

use super::Program;
use crate::bytecode::{Role, Special};
use crate::options::Mode;

/// # Variables
///
/// [`Runner::set`](crate::Runner::set) ignores a name that the script does not use, so these can catch a misspelling.
///
/// ```
/// let program = dunlin::Program::new("$2 > limit[$1] + slack { last = $1 }")?;
/// assert_eq!(program.variables_read(), ["limit", "slack"]);
/// assert_eq!(["limit", "limt", "last", "FS"].map(|name| program.reads(name)), [true, false, false, true]);
/// # Ok::<(), dunlin::Error>(())
/// ```
impl Program {
    /// The script's global variables whose values it may read or add to, in order of their names. Special ones, such
    /// as `NR` and Perl's `$,`, are left out. In Perl only arrays and hashes have their sigils.
    pub fn variables_read(&self) -> Vec<&str> {
        let (code, mut read) = (&self.plain, HashSet::new());
        for instr in code.code() {
            code.each_register(instr, &mut |reg, role| {
                if !role.overwrites() && !matches!(role, Role::Refilled | Role::Probed) {
                    read.insert(reg);
                }
            });
        }
        // What a front end keeps for itself, such as a `my` variable, has several words for a name.
        let globals = code.globals.iter().filter(|(name, reg)| read.contains(reg) && !name.contains(' '));
        let mut names: Vec<_> =
            globals.map(|(name, _)| self.bare(name)).filter(|name| !self.is_special(name)).collect();
        names.sort_unstable();
        names
    }

    /// Whether setting this variable can make a difference to a run: the script reads it, or it is special, or the
    /// script uses `SYMTAB`. Each call looks through the whole program.
    pub fn reads(&self, name: &str) -> bool {
        let name = self.bare(name);
        let is_settable_special = match self.options.mode {
            Mode::Perl => self.is_special(name) && self.globals().any(|known| self.bare(known) == name),
            _ => self.is_special(name) || self.plain.mentions(Special::Symtab),
        };
        is_settable_special || self.variables_read().contains(&name)
    }

    fn bare<'n>(&self, name: &'n str) -> &'n str {
        name.strip_prefix(if self.options.mode == Mode::Perl { "$" } else { "awk::" }).unwrap_or(name)
    }

    fn is_special(&self, name: &str) -> bool {
        if self.options.mode != Mode::Perl {
            return Special::named(name, &self.options).is_some();
        }
        let word = name.trim_start_matches(['@', '%']);
        word == "_" || !word.starts_with(|first: char| first.is_alphabetic() || first == '_')
    }
}
