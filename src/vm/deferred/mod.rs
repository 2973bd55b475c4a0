//! The instructions that only a worker runs. `Defer` and `DeferElement` log an update of a total for the main thread to
//! apply, and `Expect` stands for a test of a variable that only the main thread has.

mod journal;
mod knowledge;
mod recall;
mod sharing;
mod tape;

pub use self::journal::{Journal, changed_shape};
pub use self::knowledge::Knowledge;
use self::recall::Recall;
pub use self::tape::{Entry, Tape, TapePlace};
pub use super::input::briefing::{Briefing, Tally};
use super::{Core, Interrupt, VmResult, Writers};
use crate::bytecode::{ArithOp, Reg, Update};
use crate::error::{Error, Result};
use crate::io::outputs::StreamId;
use crate::value::{Key, Origin, Portable, ShortKey, Value, perl};

/// A claim that a worker has made for a key, and that should hold once the main thread has run the record.
pub struct Assertion {
    pub claim: usize,
    pub key: Portable,
    pub value: Portable,
}

/// An `Expect` has stopped a record.
pub struct Doubt(pub Option<Assertion>);

#[derive(Default)]
pub struct Deferred {
    is_active: bool,
    pub journals: Vec<Journal>,
    /// For each register, the number of its journal, or one that none has.
    journal_of: Vec<usize>,
    knowledge: Vec<Knowledge>,
    /// A run that is no worker's makes no table for it.
    recall: Option<Recall>,
    pub doubt: Option<Doubt>,
    /// The length of each tape and of the output at the latest `MarkRecord`.
    tape_marks: Vec<usize>,
    output_mark: Option<usize>,
}

/// What an element of a worker's nested total holds.
struct NestedCell {
    journal: usize,
    cell: usize,
}

impl NestedCell {
    #[inline(always)]
    fn held_by(element: &Value) -> Option<Self> {
        element
            .as_number()
            .map(f64::to_bits)
            .map(|bits| Self { journal: (bits >> 32) as usize, cell: bits as u32 as usize })
    }

    fn to_value(&self) -> Value {
        Value::number(f64::from_bits((self.journal as u64) << 32 | self.cell as u64))
    }
}

#[cold]
fn not_plain() -> Error {
    Error::runtime("a log holds only bytes and doubles")
}

#[inline(never)]
pub(super) fn plain_key(core: &mut Core, dst: Reg, src: Reg) -> Result<()> {
    let key = &core.memory[src];
    let key = if key.is_text() { key.clone() } else { perl::key(key).into_numeric() };
    (key.is_text() || key.as_integer_key().is_some()).then(|| core.set(dst, key)).ok_or_else(not_plain)
}

#[inline(never)]
pub(super) fn plain_number(core: &mut Core, dst: Reg, src: Reg, is_negated: bool) -> Result<()> {
    let number = perl::numeric(&core.memory[src]).as_number().ok_or_else(not_plain)?;
    core.set_number(dst, if is_negated { -number } else { number });
    Ok(())
}

/// The number, if the update adds one.
#[inline(always)]
fn addend(core: &Core, update: Update, src: Reg) -> Option<f64> {
    core.memory[src].as_number().filter(|_| matches!(update, Update::Arith(ArithOp::Add)))
}

impl Deferred {
    /// `totals` has the register of each total, in the order of the tapes.
    pub fn new(core: &Core, totals: Vec<(Reg, Journal)>, knowledge: Vec<Knowledge>) -> Self {
        let mut journal_of = vec![usize::MAX; core.program.register_count()];
        totals.iter().enumerate().for_each(|(number, (reg, _))| journal_of[reg.index()] = number);
        let (tape_marks, journals) = totals.into_iter().map(|(_, journal)| (0, journal)).unzip();
        let recall = Some(Recall::new(knowledge.len()));
        Self { is_active: true, journals, journal_of, knowledge, recall, tape_marks, ..Self::default() }
    }

    pub fn is_active(&self) -> bool {
        self.is_active
    }

    /// `None` for a link.
    #[inline(always)]
    fn journal(&mut self, total: Reg) -> Option<&mut Journal> {
        self.journals.get_mut(*self.journal_of.get(total.index())?)
    }

    #[inline(always)]
    pub(super) fn defer(&mut self, core: &mut Core, update: Update, total: Reg, src: Reg) -> Result<()> {
        if let Some(number) = addend(core, update, src)
            && let Some(journal) = self.journal(total).filter(|journal| journal.has_room() && journal.has_cells())
        {
            journal.tape.add(0, number);
            return Ok(());
        }
        self.defer_any(core, update, total, src)
    }

    #[inline(never)]
    fn defer_any(&mut self, core: &Core, update: Update, total: Reg, src: Reg) -> Result<()> {
        let journal = self.journal(total).ok_or_else(changed_shape)?;
        let cell = if journal.has_cells() { 0 } else { journal.add_cell(std::iter::empty())? };
        journal.note(core, cell, update, src)
    }

    #[inline(never)]
    pub(super) fn defer_element(
        &mut self,
        core: &mut Core,
        update: Update,
        array: Reg,
        key: Reg,
        src: Reg,
    ) -> Result<()> {
        if let Some(number) = addend(core, update, src)
            && let Some(key) = ShortKey::new(&core.memory[key])
            && let Some(journal) = self.journal(array).filter(|journal| journal.has_room())
        {
            journal.add_to_element(key, number);
            return Ok(());
        }
        self.defer_any_element(core, update, array, key, src)
    }

    #[inline(never)]
    fn defer_any_element(&mut self, core: &mut Core, update: Update, array: Reg, key: Reg, src: Reg) -> Result<()> {
        let key = core.key(key)?;
        if let Some(journal) = self.journal(array) {
            let cell = journal.cell_of(key)?;
            return journal.note(core, cell, update, src);
        }
        let known = core.memory.array(array, &core.conversions)?.get(&key).and_then(NestedCell::held_by);
        let NestedCell { journal, cell } = known.map_or_else(|| self.add_nested_cell(core, array, &key), Ok)?;
        self.journals.get_mut(journal).ok_or_else(changed_shape)?.note(core, cell, update, src)
    }

    #[inline(never)]
    fn add_nested_cell(&mut self, core: &mut Core, link: Reg, key: &Key) -> Result<NestedCell> {
        let ((root, keys), last) = (core.memory.path(link.index() as u32), key.to_text(Origin::Program));
        let journal = self.journal_of.get(root as usize).copied().unwrap_or(usize::MAX);
        let keys = keys.into_iter().chain([&last]).map(Portable::new);
        let cell =
            NestedCell { journal, cell: self.journals.get_mut(journal).ok_or_else(changed_shape)?.add_cell(keys)? };
        let element = core.memory.array_mut(link, &core.conversions)?.get_or_insert(key);
        element.is_unset().then(|| element.set(cell.to_value())).ok_or_else(changed_shape)?;
        Ok(cell)
    }

    #[inline(never)]
    pub(super) fn expect(&mut self, core: &mut Core, claim: u16, key: Reg, value: Reg) -> VmResult {
        let (claim, key, value) = (usize::from(claim), &core.memory[key], &core.memory[value]);
        if let Some(known) = self.recall.as_mut().and_then(|recall| recall.known(claim, key))
            && self.knowledge.get(claim).is_some_and(|knowledge| knowledge.plainly_allows(core, known, value))
        {
            return Ok(());
        }
        self.expect_any(core, claim, key, value)
    }

    #[inline(never)]
    fn expect_any(&mut self, core: &Core, claim: usize, key: &Value, value: &Value) -> VmResult {
        let knowledge = self.knowledge.get_mut(claim).ok_or(Interrupt::Exit)?;
        let (short, key) = (ShortKey::new(key), knowledge.key(core, key)?);
        if knowledge.allows(core, &key, value) {
            if let (Some(recall), Some(short), Some(known)) = (&mut self.recall, short, knowledge.known(&key)) {
                recall.note(claim, short, known);
            }
            return Ok(());
        }
        let mut assertion = None;
        if knowledge.will_hold(&key) {
            knowledge.add(core, &key, value);
            assertion =
                Some(Assertion { claim, key: Portable::new(&key.into_numeric())?, value: Portable::new(value)? });
        }
        self.doubt = Some(Doubt(assertion));
        Err(Interrupt::Exit)
    }

    #[inline(never)]
    pub(super) fn mark_record(&mut self, writers: &mut Writers) {
        self.tape_marks.iter_mut().zip(&self.journals).for_each(|(mark, journal)| *mark = journal.len());
        self.output_mark = Some(writers.streams.get(StreamId::MAIN).buffer().len());
    }

    /// Takes back what has been logged and printed since the latest `MarkRecord`, if the program has any.
    pub(super) fn take_back_record(&mut self, writers: &mut Writers) {
        let Some(len) = self.output_mark.take() else { return };
        writers.streams.get(StreamId::MAIN).buffer().truncate(len);
        self.journals.iter_mut().zip(&self.tape_marks).for_each(|(journal, &len)| journal.tape().truncate(len));
    }
}
