//! What earlier passes have found out about the program. Facts are only ever added, so the passes come to an end.

use std::cell::RefCell;

use foldhash::{HashMap, HashSet};

use crate::front::perl::syntax::tree::Sigil;

/// A part of the tree. Its size tells it from its own first field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node(usize, usize);

impl Node {
    pub fn of<T>(part: &T) -> Self {
        Self(std::ptr::from_ref(part).addr(), size_of::<T>())
    }

    /// A key for one of several things that the part stands for.
    pub fn nth(self, index: usize) -> Self {
        Self(self.0, usize::MAX - index)
    }
}

/// A variable, by its declaration or by the number of its full name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Identity {
    Lexical(Node),
    Package(usize),
}

/// Subs go by their numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fact {
    /// Something refers to the variable, captures it or aliases it, so its register may hold an alias.
    IsShared(Identity),
    /// A named sub uses the variable of an enclosing block, as it was on the first pass through that block.
    HasFirstInstance(Identity),
    /// Its `my` may be passed over, and other code changes it.
    KeepsValue(Identity),
    HasPosition(Identity),
    /// Each instance of this closure gets a new cell for the `state` variable, or for whether that has its value.
    IsStateOf(usize, Node),
    IsMentioned(Identity),
    /// It has been imported from FindBin.
    IsOfFindBin(Identity),
    IsUsedInSubs(Identity),
    IsChangedInSubs(Identity),
    /// These five hold for every variable of a name.
    IsOpened(Identity),
    IsUsedAsNumber(Identity),
    MayBeGivenText(Identity),
    IsGivenWord(Identity),
    IsIncremented(Identity),
    /// It is an operand that arithmetic leaves a mark on.
    IsMarked(Identity),

    /// The other operands may change this one.
    IsChangedMeanwhile(Node),
    /// The right side of this assignment may see whether the element on its left exists.
    SeesOwnTarget(Node),
    /// The scope leaves something to be undone.
    Undoes(Node),
    AnythingIsUndone,
    /// The body of the loop changes the loop's variable.
    ChangesVariable(Node),
    /// It changes what the loop goes over in another way.
    ChangesSource(Node),
    CallsSubs(Node),
    /// It localises the loop's variable, which must therefore be the package's own.
    LocalizesVariable(Node),

    /// A match is made directly in the scope.
    HasMatch(Node),
    HasSeveralMatches(Node),
    /// Something in the scope asks for the last match.
    ReadsMatch(Node),
    /// The same, for more than its pattern.
    ReadsGroups(Node),
    SubsReadMatch,
    SubsReadGroups,
    AnythingReadsGroups,
    /// Some scalar may have a `pos`.
    SetsPositions,
    SetsPositionsInCells,
    /// A pattern that is put together during the run may have a `\G` from the script.
    SpellsAnchor,

    NeedsContext(usize),
    /// The sub uses `@_` for more than its first assignments.
    NeedsArguments(usize),
    /// It uses `@_` after a call, or after it has changed a variable that is not its own.
    ReadsArgumentsLate(usize),
    ReadsArgumentsAfterMatch(usize),
    /// It may change which elements `@_` has.
    ShiftsArguments(usize),
    /// It reads the element of `@_` with this index.
    ReadsArgument(usize, usize),
    /// It may assign to the elements of `@_`.
    WritesArguments(usize),
    AnyCodeWritesArguments,
    /// Its prototype is `$$`, so a sort gives it the pair in `@_`.
    TakesPair(usize),
    AnyCodeTakesPair,
    /// As the comparison of a sort, it may give the same answer whichever item comes first.
    IsLopsided(usize),
    AnyCodeIsLopsided,
    IsListConstant(Node),
    UsesEach,
    SubsLeaveLoops,
    /// The program has a `given` or a `when`.
    HasSwitches,
    /// Carp needs to know of the calls in progress.
    NotesCalls,
    /// A module shows whether a text has been used as a number, or a whole number is a double.
    ShowsKindsOfNumbers,

    /// `$_` holds more than a record can.
    TopicIsVariable,
    /// `@F` is used for more than reading its elements and its size.
    FieldsAreArray,
    TopicChanges,
    ReadsFields,
    /// `-n` or `-p` must be a loop around `<>`, since the VM's own cannot do all that the program asks.
    LoopIsGeneral,
    /// The program may select another handle, or reopen `STDOUT` or give it layers.
    ManagesOutput,
    /// It reads or changes `$?`.
    UsesStatus,
    /// A handle may close when its last reference goes.
    HasLexicalHandles,
    /// The handle with the name of this scalar is `local` somewhere.
    IsLocalHandle(Identity),
}

/// What a call must know of a sub that may be defined after it.
#[derive(Clone, PartialEq)]
pub struct Definition {
    pub number: usize,
    /// The parameters that its first statements or its signature give it, and whether their count is checked.
    pub parameters: (usize, bool),
}

#[derive(Default)]
pub struct Facts {
    known: HashSet<Fact>,
    /// Those that this pass has taken to be false.
    denied: RefCell<HashSet<Fact>>,
    is_stale: bool,
    /// The starts of names that all the variables of a package have been asked for by.
    prefixes: HashSet<String>,
    packaged: HashMap<(Sigil, String), usize>,
    numbers: HashMap<Node, usize>,
    /// By full name, each with its offset in the script.
    definitions: HashMap<String, (u32, Definition)>,
    captures: HashMap<usize, Vec<Node>>,
    /// The offsets and numbers of the blocks that run before the program, and of those that run after it.
    phases: [Vec<(u32, usize)>; 2],
}

impl Facts {
    pub fn has(&self, fact: Fact) -> bool {
        let holds = self.known.contains(&fact);
        if !holds {
            self.denied.borrow_mut().insert(fact);
        }
        holds
    }

    pub fn learn(&mut self, fact: Fact) {
        self.is_stale |= self.known.insert(fact) && self.denied.get_mut().contains(&fact);
    }

    /// Whether another pass is needed.
    pub fn finish_pass(&mut self) -> bool {
        self.denied.get_mut().clear();
        std::mem::take(&mut self.is_stale)
    }

    pub fn package_variable(&mut self, sigil: Sigil, full_name: &str) -> Identity {
        let next = self.packaged.len();
        let number = *self.packaged.entry((sigil, full_name.to_owned())).or_insert(next);
        self.is_stale |= number == next && self.prefixes.iter().any(|prefix| full_name.starts_with(prefix));
        Identity::Package(number)
    }

    /// The variables whose full names start with `prefix`, in the order in which they were met.
    pub fn package_variables_from(&mut self, prefix: &str) -> Vec<(Sigil, String)> {
        self.prefixes.insert(prefix.to_owned());
        let mut found: Vec<_> = self.packaged.keys().filter(|(_, name)| name.starts_with(prefix)).cloned().collect();
        found.sort_by_key(|variable| self.packaged[variable]);
        found
    }

    /// The number of the function that a sub or block becomes.
    pub fn number_of(&mut self, node: Node) -> usize {
        let next = self.numbers.len();
        *self.numbers.entry(node).or_insert(next)
    }

    pub fn function_count(&self) -> usize {
        self.numbers.len()
    }

    /// The last definition in the script is the one that counts.
    pub fn define(&mut self, full_name: String, offset: u32, definition: Definition) {
        if self.definitions.get(&full_name).is_none_or(|(known, _)| *known < offset) {
            self.definitions.insert(full_name, (offset, definition));
            self.is_stale = true;
        }
    }

    pub fn definition(&self, full_name: &str) -> Option<Definition> {
        self.definitions.get(full_name).map(|(_, definition)| definition.clone())
    }

    pub fn capture(&mut self, closure: usize, declaration: Node) {
        let captures = self.captures.entry(closure).or_default();
        if !captures.contains(&declaration) {
            captures.push(declaration);
            self.is_stale = true;
        }
    }

    pub fn captures(&self, closure: usize) -> Vec<Node> {
        self.captures.get(&closure).cloned().unwrap_or_default()
    }

    pub fn add_phase_block(&mut self, is_end: bool, offset: u32, number: usize) {
        let blocks = &mut self.phases[usize::from(is_end)];
        if let Err(at) = blocks.binary_search(&(offset, number)) {
            blocks.insert(at, (offset, number));
            self.is_stale = true;
        }
    }

    /// In the order of the script.
    pub fn phase_blocks(&self, is_end: bool) -> Vec<(u32, usize)> {
        self.phases[usize::from(is_end)].clone()
    }
}
