//! The declarations that are visible. They form a tree, so a sub can be compiled later with those that it saw.

use foldhash::{HashMap, HashSet};

use super::variables::Variable;
use super::{Identity, Node};
use crate::bytecode::Reg;
use crate::front::perl::syntax::tree::Sigil;

#[derive(Clone)]
pub enum Meaning {
    Lexical(Variable),
    /// `our`, with the full name.
    Package(String),
}

struct Declaration<'a> {
    sigil: Sigil,
    name: &'a str,
    meaning: Meaning,
    outer: Option<usize>,
}

/// What can be seen at one point of the program.
#[derive(Clone, Default)]
pub struct Visible {
    innermost: Option<usize>,
    /// Declarations of the current statement, which are not seen until it ends.
    waiting: Vec<usize>,
}

#[derive(Default)]
pub struct Names<'a> {
    declarations: Vec<Declaration<'a>>,
    visible: Visible,
    /// The names of all the declarations, so that a package variable needs no search.
    declared_names: HashSet<&'a str>,
    /// By their declarations.
    pub lexicals: HashMap<Node, Variable>,
    /// The package variables of `use vars`.
    pub imported: HashSet<Identity>,
    pub first_instances: HashMap<Node, Reg>,
    /// The register for `pos` beside that of a variable.
    pub positions: HashMap<Reg, Reg>,
    pub shared_positions: HashMap<Identity, Reg>,
    /// How many places that change each variable have been compiled.
    pub changes: HashMap<Identity, usize>,
    /// The same, for those that look at all of it or at which elements it has.
    pub surveys: HashMap<Identity, usize>,
    /// Variables whose declarations may be passed over, in which case Perl lets them keep their old values.
    pub conditional: HashSet<Identity>,
    /// For those that do, a register that says whether the declaration has been reached.
    pub reached: HashMap<Node, Reg>,
    /// The variables of loops and sorts that may be copies, where Perl has aliases.
    pub stand_ins: HashSet<Identity>,
}

impl<'a> Names<'a> {
    /// Gives what [`Self::leave`] goes back to.
    pub fn enter(&mut self) -> Visible {
        Visible { innermost: self.visible.innermost, waiting: std::mem::take(&mut self.visible.waiting) }
    }

    pub fn leave(&mut self, outer: Visible) {
        self.visible = outer;
    }

    /// What a sub that is defined here sees.
    pub fn snapshot(&self) -> Visible {
        Visible { innermost: self.visible.innermost, waiting: Vec::new() }
    }

    pub fn declare(&mut self, sigil: Sigil, name: &'a str, meaning: Meaning) {
        self.visible.waiting.push(self.declarations.len());
        self.declarations.push(Declaration { sigil, name, meaning, outer: None });
        self.declared_names.insert(name);
    }

    /// The same, and it is seen at once.
    pub fn declare_now(&mut self, sigil: Sigil, name: &'a str, meaning: Meaning) {
        let waiting = std::mem::take(&mut self.visible.waiting);
        self.declare(sigil, name, meaning);
        self.introduce();
        self.visible.waiting = waiting;
    }

    pub fn introduce(&mut self) {
        for index in std::mem::take(&mut self.visible.waiting) {
            self.declarations[index].outer = self.visible.innermost.replace(index);
        }
    }

    pub fn find(&self, sigil: Sigil, name: &str) -> Option<&Meaning> {
        let innermost = self.visible.innermost.filter(|_| self.declared_names.contains(name));
        std::iter::successors(innermost, |&index| self.declarations[index].outer)
            .map(|index| &self.declarations[index])
            .find(|declaration| declaration.sigil == sigil && declaration.name == name)
            .map(|declaration| &declaration.meaning)
    }

    pub fn change_count(&self, identity: Identity) -> usize {
        self.changes.get(&identity).copied().unwrap_or(0)
    }
}
