//! Decides whether the records can be divided among threads. When in doubt, they cannot.
//!
//! They can if each variable of the rules is one of three things: shared, scratch or a total. See [`Division`].

mod division;
#[cfg(test)]
mod tests;

pub use division::{Carried, Division, Total};
use foldhash::{HashMap, HashSet};

use self::division::Scratch;
use super::usage::{Summaries, Summary, Usage, Use, Variable};
use super::{Effort, Graph};
use crate::bytecode::{Builtin, Bytecode, Effects, Input, Instr, Procedure, Reg, RegisterKind, Role, Special, Update};
use crate::source::Span;

/// The words for something in the program, and its place.
pub type Cause = (String, Span);

/// The effort that is worth a chance of threads: some tenths of a second, which only a huge program needs.
pub const USUAL_EFFORT: usize = 1 << 21;

struct Planner<'p> {
    program: &'p Bytecode,
    /// The effects of all the code.
    effects: Effects,
    /// For each global, every way in which any code uses it.
    roles: HashMap<Reg, Vec<Role>>,
    /// Whether `BEGINFILE` or `ENDFILE` does more than reset the program's hidden state.
    has_file_rules: bool,
}

/// The division, or what ties each record to those before it other than a [`Carried`] variable. `program` may lack
/// paths of `whole` that workers do not take. Gives `None` if the analysis takes more than `effort`.
pub fn plan(program: &Bytecode, whole: &Bytecode, effort: &Effort) -> Option<Result<Division, Cause>> {
    let (graphs, planner) = (Graph::all(program), Planner { program, ..Planner::new(whole) });
    // A worker's groups stay with it, so no code that runs later may read them but after a match of its own.
    let reads_groups = planner.effects.contains(Effects::GROUPS);
    let refers = planner.effects.contains(Effects::REFERS);
    let is_wanted = |part| part == Procedure::Rules || if part == Procedure::Begin { refers } else { reads_groups };
    let (summaries, no_rules) = (Summaries::find(&graphs, is_wanted, effort)?, Summary::default());
    let rules =
        summaries.iter().find(|(procedure, ..)| *procedure == Procedure::Rules).map_or(&no_rules, |found| found.2);
    let earlier_groups = rules.earlier_groups().or_else(|| {
        summaries
            .iter()
            .filter(|(part, ..)| *part != Procedure::Begin)
            .find_map(|(.., summary)| summary.earlier_groups())
    });
    let earlier_groups =
        earlier_groups.map(|read| ("a group, which may be from an earlier record".to_owned(), read.span(program)));
    // Two names may then stand for one variable, whatever the rules do.
    let may_alias = |(part, _, begin): (_, _, &Summary)| {
        part == Procedure::Begin && begin.effects.intersects(Effects::CALLS_ANY | (Effects::REFERS - Effects::STATE))
    };
    let aliases = summaries
        .iter()
        .any(may_alias)
        .then(|| ("a reference that is made before the rules run".to_owned(), Span::default()));
    Some(rules.obstacle.clone().or(earlier_groups).or(aliases).map_or_else(|| planner.divide(rules), Err))
}

impl<'p> Planner<'p> {
    fn new(program: &'p Bytecode) -> Self {
        let mut planner = Self { program, effects: Effects::empty(), roles: HashMap::default(), has_file_rules: false };
        for (procedure, code) in program.procedures() {
            for instr in &program.code()[code] {
                let (effects, mut uses_variables) = (program.effects(instr), false);
                program.each_register(instr, &mut |reg, role| {
                    uses_variables |= !matches!(program.kind_of(reg), RegisterKind::State | RegisterKind::Constant);
                    let roles = planner.roles.entry(reg).or_default();
                    roles.extend((!roles.contains(&role)).then_some(role));
                });
                planner.effects |= effects;
                planner.has_file_rules |= matches!(procedure, Procedure::BeginFile | Procedure::EndFile)
                    && (uses_variables || !(effects - Effects::DIVERTS).is_empty());
            }
        }
        planner
    }

    fn divide(&self, rules: &Summary) -> Result<Division, Cause> {
        // How much of a file that is still open can be read depends on when its buffer was written.
        if let Some(at) = self.file_read().filter(|_| rules.effects.contains(Effects::OUTSIDE)) {
            return Err(("output to a file, which this may read".to_owned(), self.program.span(at)));
        }
        let mut division = Division {
            prints: rules.effects.contains(Effects::OUTPUT),
            writes_files: rules.effects.contains(Effects::OUTSIDE),
            loops_over_keys: rules.effects.contains(Effects::ORDERS),
            shows_types: self.effects.contains(Effects::SHOWS_TYPES),
            ties_files: rules.effects.contains(Effects::STOPS) || self.has_file_rules,
            unmergeable: self.unmergeable(rules),
            ..Division::default()
        };
        let names = self.program.global_names();
        let globals = rules.variables.iter().filter_map(|(variable, usage)| match variable {
            Variable::Register(reg) => Some((*names.get(reg)?, *reg, usage)),
            Variable::Groups => None,
        });
        let mut globals: Vec<_> = globals.collect();
        globals.sort_unstable_by_key(|&(name, ..)| name);
        for (variable, usage) in &rules.variables {
            if let Variable::Register(reg) = *variable
                && let Some(state) = self.program.state(reg)
            {
                let span = usage.first.map(|Use(at, _)| self.program.span(at)).unwrap_or_default();
                division.carried.push(Carried { reg, name: state.words.to_owned(), span });
            }
        }
        globals.into_iter().try_for_each(|(name, reg, usage)| self.classify(name, reg, usage, &mut division))?;
        Ok(division)
    }

    /// An instruction that reads a file by its name after `BEGIN`.
    fn file_read(&self) -> Option<usize> {
        let reads = |&at: &usize| {
            let instr = &self.program.code()[at];
            let builtin = self.program.builtin_call(instr).map(|call| call.builtin);
            matches!(instr, Instr::Getline { input: Input::File, .. })
                || matches!(builtin, Some(Builtin::Lines | Builtin::Slurp | Builtin::Readfile | Builtin::Stat))
        };
        let later = self.program.procedures().into_iter().filter(|(procedure, _)| *procedure != Procedure::Begin);
        later.flat_map(|(_, code)| code).find(reads)
    }

    fn has_role(&self, reg: Reg, test: impl Fn(&Role) -> bool) -> bool {
        self.roles.get(&reg).into_iter().flatten().any(test)
    }

    /// Reading a missing element creates it. That cannot be noticed if all code only ever names single elements.
    fn is_only_indexed(&self, reg: Reg) -> bool {
        !self.effects.contains(Effects::ANY_VARIABLE)
            && !self.has_role(reg, |role| !matches!(role, Role::Indexed | Role::Stored))
    }

    fn classify(&self, name: &str, reg: Reg, usage: &Usage, division: &mut Division) -> Result<(), Cause> {
        let special = Special::ALL.get(reg.index()).copied();
        let span = || usage.exposed.or(usage.first).map(|place| place.span(self.program)).unwrap_or_default();
        if matches!(special, Some(Special::Nr | Special::Argind)) {
            division.reads_nr |= special == Some(Special::Nr);
            division.ties_files |= special == Some(Special::Argind);
            if usage.exposed.is_some() {
                division.unmergeable.get_or_insert_with(|| (format!("`{name}`"), span()));
            }
        }
        let may_grow = special.is_none() && self.is_only_indexed(reg);
        let only_touches =
            !usage.is_written && !usage.is_seeded && usage.updates.iter().all(|(update, _)| *update == Update::Touch);
        match special {
            // Each record assigns it anew. Without one, sed would owe a file its newline.
            Some(Special::Rt) if !division.writes_files => {}
            Some(special) if usage.is_changed() && !matches!(special, Special::Rstart | Special::Rlength) => {
                return Err((format!("an assignment to `{name}`"), span()));
            }
            Some(Special::Nr | Special::Fnr) => division.needs_counts = true,
            Some(Special::Nf | Special::Rt) => {}
            _ if !usage.is_changed() || only_touches && usage.is_read && may_grow => {
                division.shared.insert(name.to_owned(), may_grow);
            }
            _ if usage.exposed.is_none() => {
                let may_be_array = self.has_role(reg, |role| role.is_array());
                division.scratch.insert(name.to_owned(), Scratch { may_be_array, reuse: usage.reuse });
            }
            None if let Some(total) = as_total(usage) => {
                if total.merged_by().is_none() {
                    division
                        .unmergeable
                        .get_or_insert_with(|| (format!("the way in which `{name}` is updated"), span()));
                }
                division.totals.insert(name.to_owned(), total);
            }
            _ => division.carried.push(Carried { reg, name: format!("`{name}`"), span: span() }),
        }
        if usage.is_seeded && !division.totals.contains_key(name) {
            division
                .unmergeable
                .get_or_insert_with(|| (format!("`{name}`, which is assigned where `NR` is 1"), span()));
        }
        Ok(())
    }

    /// What threads can deal with but separate runs cannot, apart from variables.
    fn unmergeable(&self, rules: &Summary) -> Option<Cause> {
        let causes = [
            (rules.effects.contains(Effects::STOPS), "`exit` or `nextfile`"),
            (rules.effects.contains(Effects::OUTSIDE), "output to a file"),
            (self.has_file_rules, "`BEGINFILE` or `ENDFILE`"),
            (self.program.conventions.has_wide_integers, "its language, whose integers the totals cannot hold"),
        ];
        let cause = causes.iter().find(|(holds, _)| *holds).map(|&(_, cause)| (cause.to_owned(), Span::default()));
        let getline =
            || self.program.code().iter().position(|instr| matches!(instr, Instr::Getline { input: Input::Main, .. }));
        cause.or_else(|| Some(("`getline`".to_owned(), self.program.span(getline()?))))
    }
}

/// The variable as a total, if it is only updated, and no update can change the kind of value that another one meets.
fn as_total(usage: &Usage) -> Option<Total> {
    let family = |update: Update| match update {
        Update::Touch => None,
        Update::Arith(_) => Some("numbers"),
        Update::Assign | Update::Keep { .. } => Some("whole values"),
        Update::Append => Some("strings"),
        Update::Push => Some("lists"),
    };
    let all = || usage.updates.iter().copied().chain(usage.is_seeded.then_some((Update::Assign, 0)));
    let families: HashSet<_> = all().filter_map(|(update, _)| family(update)).collect();
    let depth = all().next()?.1;
    let go_together = families.len() <= 1 && all().all(|(_, other)| other == depth);
    let is_probed_array = usage.is_probed && (depth > 0 || families.contains("lists"));
    let updates = usage.updates.iter().map(|&(update, _)| update).collect();
    (go_together && !usage.is_read && !usage.is_written && !is_probed_array).then_some(Total { updates, depth })
}
