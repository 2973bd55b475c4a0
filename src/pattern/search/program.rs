//! The backtracker's instructions, and their compiler.
//!
//! The compiler knows what can follow each part. A repeated class that cannot overlap with what follows never gives
//! anything back, so a regex such as `(\w+)=(\d+)` runs straight through and leaves nothing to return to.

use super::first::{First, Guard};
use super::keywords;
use super::run::Run;
use crate::pattern::Pattern;
use crate::pattern::byte_set::ByteSet;
use crate::pattern::class::Class;
use crate::pattern::tree::{Greed, Length, Look, Node, UNBOUNDED};

/// Up to this many characters are tested faster one by one than as a run.
const MAX_UNROLLED: usize = 2;

#[derive(Debug)]
#[repr(u8)]
pub enum Op {
    Byte(u8),
    Literal(Box<[u8]>),
    /// A literal whose ASCII letters match in either case.
    Caseless(Box<[u8]>),
    Class(Box<Class>),
    Run(Box<Run>),
    Look(Look),
    /// Looks ahead or behind at one character.
    Peek {
        class: Box<Class>,
        behind: bool,
        negated: bool,
    },
    /// Stores the position in a group's slot.
    Save(usize),
    /// Stores the position at which a loop's body starts.
    Mark(usize),
    /// Jumps to `exit` if the position is still the one in `slot`.
    LeaveIfStill {
        slot: usize,
        exit: usize,
    },
    /// Tries the first way, and then the second.
    Choose(Box<[Way; 2]>),
    /// Goes to the one alternative that can start with the next byte.
    Switch(Box<Switch>),
    Jump(usize),
    /// Runs the instructions up to their `Accept` as a match of their own.
    Nested(Box<Nested>),
    BackReference {
        group: usize,
        ignore_case: bool,
    },
    Accept,
}

#[derive(Debug)]
pub struct Way {
    pub guard: Guard,
    pub target: usize,
}

#[derive(Debug)]
pub struct Switch {
    /// For each byte an index into `targets`, which is out of range if no alternative starts with it.
    pub cases: [u8; 256],
    pub targets: Vec<usize>,
}

#[derive(Debug)]
pub struct Nested {
    pub kind: NestedKind,
    pub negated: bool,
    /// The instruction after its `Accept`.
    pub next: usize,
}

#[derive(Clone, Copy, Debug)]
pub enum NestedKind {
    Atomic,
    Ahead,
    Behind(Length),
}

#[derive(Debug)]
pub struct Program {
    pub ops: Vec<Op>,
    /// Two for the match and for each group, then one for each `Mark`.
    pub slot_count: usize,
    /// Whether the node being compiled is part of a tree of keywords.
    in_keywords: bool,
}

impl Program {
    pub fn new(pattern: &Pattern) -> Self {
        let mut program = Self { ops: Vec::new(), slot_count: 2 * (pattern.group_count + 1), in_keywords: false };
        program.node(&pattern.tree, First::EMPTY);
        program.ops.push(Op::Accept);
        program
    }

    /// The unbounded run that every match starts with.
    pub fn leading_run(&self) -> Option<&Run> {
        match self.ops.iter().find(|op| !matches!(op, Op::Save(_)))? {
            Op::Run(run) if run.max == UNBOUNDED => Some(run),
            _ => None,
        }
    }

    /// Leaves room for an instruction whose target is not known yet.
    fn reserve(&mut self) -> usize {
        self.ops.push(Op::Accept);
        self.ops.len() - 1
    }

    fn node(&mut self, node: &Node, follow: First) {
        match node {
            Node::Literal { bytes, ignore_case } => self.ops.push(match bytes[..] {
                _ if *ignore_case && bytes.iter().any(u8::is_ascii_alphabetic) => Op::Caseless(bytes[..].into()),
                [byte] => Op::Byte(byte),
                _ => Op::Literal(bytes[..].into()),
            }),
            Node::Class(class) | Node::Letter(_, class) => self.ops.push(Op::Class(Box::new(class.clone()))),
            Node::Look(look) => self.ops.push(Op::Look(*look)),
            Node::Sequence(items) => {
                let follows = suffixes(items, follow, First::then);
                for (item, follow) in items.iter().zip(follows) {
                    self.node(item, follow);
                }
            }
            Node::Alternatives(branches)
                if !self.in_keywords
                    && let Some(tree) =
                        keywords::factored(branches, false).or_else(|| keywords::factored(branches, true)) =>
            {
                self.in_keywords = true;
                self.node(&tree, follow);
                self.in_keywords = false;
            }
            Node::Alternatives(branches) => self.alternatives(branches, follow),
            &Node::Repeat { ref inner, min, max, greed } => match inner.as_class() {
                Some(class) if min < max || max > MAX_UNROLLED => {
                    self.ops.push(Op::Run(Box::new(Run::new(class, min, max, greed, follow))))
                }
                _ => self.repeat(inner, min, max, greed, follow),
            },
            Node::Group { inner, index } => {
                self.ops.push(Op::Save(2 * index));
                self.node(inner, follow);
                self.ops.push(Op::Save(2 * index + 1));
            }
            Node::Atomic(inner) => self.nested(inner, NestedKind::Atomic, false),
            &Node::Around { ref inner, behind, negated } => match inner.as_class() {
                Some(class) => self.ops.push(Op::Peek { class: Box::new(class), behind, negated }),
                None if behind => self.nested(inner, NestedKind::Behind(inner.length()), negated),
                None => self.nested(inner, NestedKind::Ahead, negated),
            },
            &Node::BackReference { group, ignore_case } => self.ops.push(Op::BackReference { group, ignore_case }),
            Node::Keep => self.ops.push(Op::Save(0)),
            // Only the tracer is run on a regex that has one.
            Node::Special(_) => self.ops.push(Op::Class(Box::default())),
        }
    }

    fn switch(&mut self, cases: [u8; 256], branches: &[Node], follow: First) {
        let start = self.reserve();
        let (mut targets, mut jumps) = (Vec::new(), Vec::new());
        for branch in branches {
            targets.push(self.ops.len());
            self.node(branch, follow);
            jumps.push(self.reserve());
        }
        self.ops[start] = Op::Switch(Box::new(Switch { cases, targets }));
        self.jump_here(&jumps);
    }

    fn jump_here(&mut self, jumps: &[usize]) {
        for &jump in jumps {
            self.ops[jump] = Op::Jump(self.ops.len());
        }
    }

    fn alternatives(&mut self, branches: &[Node], follow: First) {
        if let Some(cases) = switch_cases(branches) {
            return self.switch(cases, branches, follow);
        }
        let later_branches = suffixes(branches, First::taking(ByteSet::EMPTY), First::or);
        let last = branches.len() - 1;
        let mut jumps = Vec::new();
        for (branch, later) in branches[..last].iter().zip(later_branches) {
            let choice = self.reserve();
            self.node(branch, follow);
            jumps.push(self.reserve());
            let this = Way { guard: First::of(branch).then(follow).guard(), target: choice + 1 };
            let other = Way { guard: later.then(follow).guard(), target: self.ops.len() };
            self.ops[choice] = Op::Choose(Box::new([this, other]));
        }
        self.node(&branches[last], follow);
        self.jump_here(&jumps);
    }

    /// Writes out a copy of the body for each count. The last copy of an unbounded repeat is a loop.
    fn repeat(&mut self, body: &Node, min: usize, max: usize, greed: Greed, follow: First) {
        let first = First::of(body);
        let after_body = if max > 1 { first.or(First::EMPTY).then(follow) } else { follow };
        let copies = if max == UNBOUNDED { min.max(1) } else { max };
        // Each choice between the body and the exit, with the start of that body.
        let mut choices = Vec::new();
        for copy in 1..=copies {
            if copy > min {
                choices.push((self.reserve(), self.ops.len()));
            }
            let start = self.ops.len();
            if copy == copies && max == UNBOUNDED {
                self.loop_body(body, after_body);
                choices.push((self.reserve(), start));
            } else {
                self.node(body, after_body);
            }
        }
        for (choice, start) in choices {
            let again = Way { guard: first.then(after_body).guard(), target: start };
            let exit = Way { guard: follow.guard(), target: self.ops.len() };
            self.ops[choice] = Op::Choose(Box::new(if greed == Greed::Lazy { [exit, again] } else { [again, exit] }));
        }
    }

    /// A body that matched nothing skips the choice that comes after it, or it would go round for ever.
    fn loop_body(&mut self, body: &Node, follow: First) {
        if body.length().min > 0 {
            return self.node(body, follow);
        }
        let slot = self.slot_count;
        self.slot_count += 1;
        self.ops.push(Op::Mark(slot));
        self.node(body, follow);
        self.ops.push(Op::LeaveIfStill { slot, exit: self.ops.len() + 2 });
    }

    fn nested(&mut self, inner: &Node, kind: NestedKind, negated: bool) {
        let start = self.reserve();
        // A look-behind is accepted only where it ends at the right place.
        self.node(inner, if matches!(kind, NestedKind::Behind(_)) { First::ASSERTION } else { First::EMPTY });
        self.ops.push(Op::Accept);
        self.ops[start] = Op::Nested(Box::new(Nested { kind, negated, next: self.ops.len() }));
    }
}

/// The table of a [`Switch`], if the first byte tells several branches apart.
fn switch_cases(branches: &[Node]) -> Option<[u8; 256]> {
    const NO_CASE: u8 = u8::MAX;
    if !(3..usize::from(NO_CASE)).contains(&branches.len()) || branches.iter().any(|branch| branch.length().min == 0) {
        return None;
    }
    let mut cases = [NO_CASE; 256];
    for (branch, case) in branches.iter().zip(0..) {
        for byte in First::of(branch).bytes.members() {
            (std::mem::replace(&mut cases[usize::from(byte)], case) == NO_CASE).then_some(())?;
        }
    }
    Some(cases)
}

/// For each node, the nodes after it and `last`, joined by `combine`.
fn suffixes(nodes: &[Node], last: First, combine: fn(First, First) -> First) -> Vec<First> {
    let mut suffixes = vec![last; nodes.len()];
    for index in (1..nodes.len()).rev() {
        suffixes[index - 1] = combine(First::of(&nodes[index]), suffixes[index]);
    }
    suffixes
}
