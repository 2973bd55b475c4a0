//! The scope of the last match. A block that has a match of its own, and in which the last one is asked for, gets a
//! register for it. So leaving a block in any way needs no work, and a match that nothing asks for records nothing.

use crate::bytecode::{Instr, Reg, Target};
use crate::error::Result;
use crate::front::perl::generate::{Fact, Generator, Node};

/// What is asked of the last match.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    Pattern,
    Groups,
}

/// Stands for the part of the main program that is in no block.
static OUTERMOST: u8 = 0;

#[derive(Default)]
pub struct MatchScopes {
    open: Vec<Scope>,
    /// The body of a loop that is about to be opened, and has no scope apart from that of the loop.
    shared: Option<Node>,
}

#[derive(Clone, Copy)]
struct Scope {
    node: Node,
    /// Holds the last match, if this scope has its own.
    register: Option<Reg>,
    /// It has always had a match, so none from outside is seen in it.
    is_closed: bool,
    first_match: Option<Node>,
    /// The code so far may have replaced the last match.
    has_matched: bool,
}

impl Scope {
    fn new(node: Node, register: Option<Reg>) -> Self {
        Self { node, register, is_closed: false, first_match: None, has_matched: false }
    }
}

impl<'a> Generator<'a> {
    /// Holds the caller's last match as a sub starts.
    fn callers_match(&mut self) -> Reg {
        self.asm.global("the caller's last match")
    }

    fn needs_register(&self, node: Node) -> bool {
        self.facts.has(Fact::ReadsMatch(node)) && self.facts.has(Fact::HasMatch(node))
    }

    /// Opens the outermost scope of the procedure when that is first needed.
    fn match_scopes(&mut self) -> &mut Vec<Scope> {
        if self.frame.matches.open.is_empty() {
            let node = Node::of(&OUTERMOST).nth(usize::from(self.frame.function.is_some()));
            let register = match self.frame.function {
                Some(_) => self.facts.has(Fact::SubsReadMatch).then(|| self.callers_match()),
                None => self.needs_register(node).then(|| self.local()),
            };
            self.frame.matches.open.push(Scope::new(node, register));
        }
        &mut self.frame.matches.open
    }

    fn innermost_scope(&mut self) -> &mut Scope {
        let scopes = self.match_scopes();
        let innermost = scopes.len() - 1;
        &mut scopes[innermost]
    }

    /// The last match as all but the `skipped` innermost scopes see it.
    fn match_register(&mut self, skipped: usize) -> Reg {
        let unset = self.asm.unset();
        self.match_scopes().iter().rev().skip(skipped).find_map(|scope| scope.register).unwrap_or(unset)
    }

    pub(in crate::front::perl::generate) fn scope_opened(&mut self, node: Node) {
        if self.frame.matches.shared == Some(node) {
            return;
        }
        // A call changes the register of the caller's match, so a sub takes a copy.
        let is_body = self.match_scopes().len() == 1 && self.frame.function.is_some();
        let register = (self.needs_register(node) || is_body && self.facts.has(Fact::ReadsMatch(node))).then(|| {
            let (dst, src) = (self.local(), self.match_register(0));
            self.emit(Instr::Copy { dst, src });
            dst
        });
        self.match_scopes().push(Scope::new(node, register));
    }

    pub(in crate::front::perl::generate) fn scope_closed(&mut self, node: Node) {
        self.frame.matches.open.pop_if(|scope| scope.node == node);
    }

    /// Lets a match in the body of the loop whose scope is open last into the next round, as in Perl's plainest loops.
    pub(in crate::front::perl::generate) fn carry_matches_through(&mut self, body: Node) {
        self.frame.matches.shared = Some(body);
    }

    /// Binds the label of `next` at the end of a loop's body. Going there forgets the loop's matches.
    pub(in crate::front::perl::generate) fn bind_next(&mut self, next: Target) {
        let Some(dst) = self.innermost_scope().register else { return self.asm.bind(next) };
        let (after, src) = (self.asm.label(), self.match_register(1));
        self.jump(after);
        self.asm.bind(next);
        self.emit(Instr::Copy { dst, src });
        self.asm.bind(after);
    }

    /// Compiles the body of the loop of `-n` or `-p`, which is given the label for `next`.
    pub(in crate::front::perl::generate) fn with_matches_of_input(
        &mut self,
        body: Node,
        next: Target,
        compile: impl FnOnce(&mut Self, Target) -> Result<()>,
    ) -> Result<()> {
        let node = body.nth(0);
        if self.options.auto_print {
            return compile(self, next);
        }
        let register = self.needs_register(node).then(|| self.asm.global("the last match"));
        self.match_scopes().push(Scope::new(node, register));
        self.carry_matches_through(body);
        let own_next = if register.is_some() { self.asm.label() } else { next };
        compile(self, own_next)?;
        if register.is_some() {
            self.bind_next(own_next);
        }
        self.scope_closed(node);
        Ok(())
    }

    /// Compiles the replacement of the substitution whose number is in `site`.
    pub(super) fn with_own_match<T>(
        &mut self,
        node: Node,
        site: Reg,
        compile: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let register = if self.needs_register(node) { self.copy(site) } else { site };
        self.match_scopes().push(Scope { is_closed: true, ..Scope::new(node, Some(register)) });
        let result = compile(self)?;
        self.scope_closed(node);
        Ok(result)
    }

    /// Notes an operator that matches, and gives the register for its successes if anything asks for them.
    pub(super) fn note_match(&mut self, operator: Node) -> Option<Reg> {
        let scope = self.innermost_scope();
        let (is_first, scope) = (*scope.first_match.get_or_insert(operator) == operator, *scope);
        self.facts.learn(if is_first { Fact::HasMatch(scope.node) } else { Fact::HasSeveralMatches(scope.node) });
        scope.register.filter(|_| self.needs_register(scope.node))
    }

    pub(super) fn note_success(&mut self) {
        self.innermost_scope().has_matched = true;
    }

    /// Comes with each use of `@_`, in which Perl's `$1` would now stand for the sub's own match.
    pub(in crate::front::perl::generate) fn note_arguments_are_read(&mut self, function: usize) {
        if self.frame.matches.open.iter().any(|scope| scope.has_matched || scope.is_closed) {
            self.facts.learn(Fact::ReadsArgumentsAfterMatch(function));
        }
    }

    /// Whether the groups of a match that is made here may be read.
    pub(super) fn records_groups(&mut self) -> bool {
        let node = self.innermost_scope().node;
        self.facts.has(Fact::ReadsGroups(node))
    }

    /// Whether the last match may be that of another operator than the one that was just noted.
    pub(super) fn may_follow_other_match(&mut self) -> bool {
        let scopes = self.match_scopes().clone();
        let Some((own, outer)) = scopes.split_last() else { return false };
        self.frame.function.is_some()
            || self.facts.has(Fact::HasSeveralMatches(own.node))
            || outer.iter().any(|scope| scope.is_closed || self.facts.has(Fact::HasMatch(scope.node)))
    }

    /// The register that holds the last match.
    pub(super) fn last_match(&mut self, reading: Reading) -> Reg {
        let scopes = self.match_scopes().clone();
        let closed = scopes.iter().rposition(|scope| scope.is_closed);
        let mut facts: Vec<_> = scopes[closed.unwrap_or(0)..]
            .iter()
            .map(|scope| [Fact::ReadsMatch(scope.node), Fact::ReadsGroups(scope.node)])
            .collect();
        if closed.is_none() && self.frame.function.is_some() {
            facts.push([Fact::SubsReadMatch, Fact::SubsReadGroups]);
        }
        if reading == Reading::Groups {
            self.facts.learn(Fact::AnythingReadsGroups);
        }
        for [of_match, of_groups] in facts {
            self.facts.learn(of_match);
            if reading == Reading::Groups {
                self.facts.learn(of_groups);
            }
        }
        self.match_register(0)
    }

    /// Comes before each instruction that may call a sub.
    pub(in crate::front::perl::generate) fn pass_last_match(&mut self) {
        if self.facts.has(Fact::SubsReadMatch) {
            let reading = if self.facts.has(Fact::SubsReadGroups) { Reading::Groups } else { Reading::Pattern };
            let (dst, src) = (self.callers_match(), self.last_match(reading));
            self.asm.emit(Instr::Copy { dst, src });
        }
    }
}
