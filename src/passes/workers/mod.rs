//! Makes the forms of a program that run when its input is shared out among threads.
//!
//! Where the rules as they stand tie each record to those before it, paths that few records take are left to the main
//! thread, until what remains can be divided.

mod checks;
mod deferrals;
mod narrowing;

use foldhash::HashSet;

use self::checks::Pauses;
use super::optimise;
use crate::analysis::{self, Cause, Change, Claim, Division, Effort, Expectation, Rules};
use crate::bytecode::{Bytecode, Instr, Reg, RegisterKind, Update};
use crate::error::Result;

pub enum Plan {
    Parallel(Box<Division>, Box<Forms>),
    Sequential(Cause),
}

pub struct Forms {
    pub for_workers: Bytecode,
    pub pauses: Option<Pauses>,
    /// A worker can take back a record that it has begun, and so need not leave those before it to the main thread too.
    pub takes_back_records: bool,
    pub for_checking: Option<Checking>,
}

/// The form for the main thread, where that must know which elements the rules change.
pub struct Checking {
    pub program: Bytecode,
    /// Each such array, with the list that gets the keys.
    pub lists: Vec<(Reg, Reg)>,
    /// The registers that outlive a record, and are the same in every form.
    pub variables: Vec<Reg>,
}

struct Planner<'p> {
    /// Makes the front end's code anew.
    generate: &'p dyn Fn() -> Result<Bytecode>,
    whole: Bytecode,
    effort: Effort,
}

/// Gives `None` if the analysis takes more than `effort`.
pub fn plan(generate: &dyn Fn() -> Result<Bytecode>, effort: usize) -> Result<Option<Plan>> {
    let planner = Planner { generate, whole: generate()?, effort: Effort::new(effort) };
    match planner.divide(&planner.whole) {
        None => Ok(None),
        Some(Ok(division)) if division.carried.is_empty() => Ok(Some(parallel(planner.whole, division, None)?)),
        Some(verdict) => planner.narrow(verdict),
    }
}

fn parallel(program: Bytecode, division: Division, for_checking: Option<Checking>) -> Result<Plan> {
    let mut for_workers = optimise(deferrals::defer_updates(program, &division)?, Some(Instr::CheckIn))?;
    let (mut pauses, mut takes_back_records) = (None, false);
    if !division.carried.is_empty() {
        (for_workers, pauses) = checks::add_pauses(for_workers)?;
    } else if !division.claims.is_empty() {
        (for_workers, takes_back_records) = checks::add_marks(for_workers, division.writes_files)?;
    }
    Ok(Plan::Parallel(division.into(), Forms { for_workers, pauses, takes_back_records, for_checking }.into()))
}

fn registers<'d>(program: &'d Bytecode, names: impl Iterator<Item = &'d String>) -> impl Iterator<Item = Reg> {
    names.filter_map(|name| program.globals.get(name).copied())
}

impl Planner<'_> {
    fn divide(&self, program: &Bytecode) -> Option<Result<Division, Cause>> {
        analysis::plan(program, &self.whole, &self.effort)
    }

    /// `first` is the verdict on the whole program.
    fn narrow(&self, first: Result<Division, Cause>) -> Result<Option<Plan>> {
        // Rewriting spoils the places of names.
        let cause_of = |carried: &analysis::Carried| {
            let mut of_whole = first.iter().flat_map(|division| &division.carried);
            of_whole.find(|other| other.reg == carried.reg).unwrap_or(carried).cause()
        };
        let (late, tests) = narrowing::past_first_records((self.generate)()?)?;
        let of_late = match self.divide(&late) {
            Some(Ok(division)) => division,
            Some(Err(cause)) => return Ok(Some(Plan::Sequential(cause))),
            None => return Ok(None),
        };
        // This has all that the main thread may run while there are workers.
        let rules = Rules::new(&late);
        let narrowed = || narrowing::past_filling_files(narrowing::past_first_records((self.generate)()?)?.0, &of_late);
        let (program, leaves_out_files) = narrowed()?;
        let Some(Ok(division)) = self.divide(&program) else { return Ok(None) };

        let mut found = None;
        let carried: HashSet<_> = division.carried.iter().map(|carried| carried.reg).collect();
        let named: HashSet<_> = carried.iter().copied().filter(|&reg| program.state(reg).is_none()).collect();
        if !named.is_empty() {
            let with_totals = named.iter().copied().chain(registers(&program, division.totals.keys())).collect();
            let unguessable = named.iter().copied().filter(|&reg| !analysis::can_be_guessed(&rules, reg)).collect();
            for variables in [&with_totals, &named, &unguessable] {
                let (program, claims) = narrowing::expecting(narrowed()?.0, variables)?;
                let Some(Ok(mut expecting)) = (!claims.is_empty()).then(|| self.divide(&program)).flatten() else {
                    continue;
                };
                expecting.claims = claims;
                if relies_on_claims_alone(&program, &expecting, &division)
                    && can_take_turns(&rules, &program, &expecting)
                    && obstacle(&rules, &program, &expecting).is_none()
                {
                    found = Some((program, expecting));
                    break;
                }
            }
        }
        let (program, mut division) = match (found, obstacle(&rules, &program, &division)) {
            (Some(found), _) => found,
            (None, Some(carried)) => return Ok(Some(Plan::Sequential(cause_of(carried)))),
            (None, None) => (program, division),
        };

        division.leaves_out_first_file = tests.iter().any(|test| test.record.is_none());
        division.leaves_out_records = tests.iter().filter_map(|test| test.record).fold(0.0, f64::max);
        (division.leaves_out_files, division.ties_files) = (leaves_out_files, true);
        let first_file = tests.iter().find(|test| test.record.is_none());
        division.unmergeable = match (first_file, &first) {
            (Some(test), _) => Some(("a rule for the first file".to_owned(), self.whole.span(test.at))),
            (None, Ok(of_whole)) => of_whole.carried.first().map(analysis::Carried::cause),
            (None, Err(cause)) => Some(cause.clone()),
        };
        let names = self.whole.global_names();
        division.claimed = division.claims.iter().map(|claim| names[&claim.variable].to_owned()).collect();
        let for_checking = self.for_checking(&division)?;
        parallel(program, division, for_checking).map(Some)
    }

    fn for_checking(&self, division: &Division) -> Result<Option<Checking>> {
        let is_of_value = |claim: &&Claim| claim.is_of_element && claim.expectation != Expectation::Present;
        let claimed = division.claims.iter().filter(is_of_value).map(|claim| claim.variable);
        // Workers add doubles, so what the main thread makes of a sum must stay one.
        let may_widen = self.whole.conventions.has_wide_integers && division.is_checked();
        let sums = division.totals.iter().filter(|(_, total)| may_widen && total.depth > 0 && total.is_numeric());
        let mut arrays: Vec<_> = claimed.chain(registers(&self.whole, sums.map(|(name, _)| name))).collect();
        arrays.sort_unstable();
        arrays.dedup();
        if arrays.is_empty() {
            return Ok(None);
        }
        let is_variable = |&reg: &Reg| matches!(self.whole.kind_of(reg), RegisterKind::Global | RegisterKind::State);
        let named = self.whole.global_names().into_keys().chain(self.whole.first_values().map(|(reg, _)| reg));
        let variables = named.filter(is_variable).collect();
        let (program, lists) = checks::list_changes((self.generate)()?, &arrays)?;
        Ok(Some(Checking { program: optimise(program, None)?, lists, variables }))
    }
}

/// The variable to blame if the division does not hold. The main thread runs `rules`, and workers run `program`.
fn obstacle<'d>(rules: &Rules, program: &Bytecode, division: &'d Division) -> Option<&'d analysis::Carried> {
    let of_workers = Rules::new(program);
    let unguessable = division.carried.iter().find(|carried| !analysis::can_be_guessed(&of_workers, carried.reg));
    unguessable.or(division.carried.first().filter(|_| !can_take_turns(rules, program, division)))
}

/// Whether the main thread can run records amid those of workers: it must keep to the input, keep each element of a
/// total where the workers' updates will look for it, and see each change to what they claim.
fn can_take_turns(rules: &Rules, program: &Bytecode, division: &Division) -> bool {
    let keeps_elements = |(name, total): (&String, &analysis::Total)| {
        rules.changes(program.globals[name]).all(|(_, change)| match change {
            Change::Count(key) | Change::Store(key) => total.depth == usize::from(key.is_some()),
            Change::Grow(depth) => depth >= total.depth,
            Change::Other => false,
        })
    };
    let shows_changes = |claim: &Claim| {
        let is_shown = |(_, change)| matches!(change, Change::Count(key) | Change::Store(key) if key.is_some() == claim.is_of_element);
        rules.changes(claim.variable).all(is_shown)
    };
    !rules.has(|instr| matches!(instr, Instr::NextFile))
        && division.totals.iter().all(keeps_elements)
        && division.claims.iter().all(shows_changes)
}

/// Whether workers need nothing of what the records that they leave change, and cannot break a claim unseen.
/// `before` is the division of the code that has those records' paths too.
fn relies_on_claims_alone(program: &Bytecode, division: &Division, before: &Division) -> bool {
    let rules = Rules::new(program);
    let names = program.global_names();
    let is_kept = |claim: &Claim| {
        let is_count = || rules.changes(claim.variable).all(|(_, change)| matches!(change, Change::Count(_)));
        let Some(total) = division.totals.get(names[&claim.variable]) else {
            return !rules.has(|instr| program.registers_of(instr).iter().any(|&(reg, _)| reg == claim.variable));
        };
        let only =
            |test: fn(&Update) -> bool| total.updates.iter().all(|update| *update == Update::Touch || test(update));
        let fills = only(|update| matches!(update, Update::Append | Update::Arith(_)));
        total.depth == usize::from(claim.is_of_element)
            && match claim.expectation {
                Expectation::Present => true,
                Expectation::AtLeast(_) => is_count(),
                Expectation::Defined => fills,
                Expectation::Unlike(constant) => fills && program.constant_text(constant) == Some(b""),
                Expectation::True => only(|update| *update == Update::Append),
                Expectation::Unbeaten(_) => false,
            }
    };
    division.claims.iter().all(is_kept) && division.shared.keys().all(|name| before.shared.contains_key(name))
}
