//! The tracer's instructions, and their compiler.

use crate::pattern::Pattern;
use crate::pattern::byte_set::ByteSet;
use crate::pattern::class::Class;
use crate::pattern::perl::{Fold, Special, Test, Verb, fixed_loop};
use crate::pattern::search::first::First;
use crate::pattern::search::run::Run;
use crate::pattern::tree::{Greed, Length, Look, Node, UNBOUNDED, literal_set};
use crate::text::Charset;

/// The register of the match's start, which `\K` moves. Each group's start is in the register of its number.
pub const START: usize = 0;

#[derive(Debug)]
pub enum Op {
    Literal(Box<[u8]>, Fold),
    Class(Box<Class>),
    Run(Box<Run>),
    Look(Look),
    /// Fails unless one of these bytes comes next.
    Expect(Box<ByteSet>),
    Reference(Vec<usize>, Fold),
    /// Puts the position in a register.
    Save(usize),
    Close(usize),
    /// Starts an alternative, and names the next one if there is any.
    Branch(Option<usize>),
    Jump(usize),
    /// Goes to the target unless the test holds.
    Unless(Test, usize),
    /// Clears the two registers of a loop: its count of rounds, and where the latest started.
    StartLoop(usize),
    /// Chooses between the two instructions that follow: a `Jump` out of the loop, and its `Round`.
    Loop(Box<Loop>),
    Round {
        register: usize,
        restores_groups: bool,
    },
    /// Sets a group to the latest round of a loop.
    CloseRound {
        register: usize,
        group: usize,
    },
    /// Starts a match within the match. Its two registers hold the height of the stack and the position.
    Enter {
        register: usize,
        otherwise: Option<usize>,
    },
    StepBack(Length),
    /// Ends it, and drops its choices.
    Leave {
        register: usize,
        kind: Nested,
    },
    Call(usize),
    Return,
    Verb(Verb),
    /// Fails if what follows has failed from here before. `round` is the register of the enclosing round's start.
    Remember {
        index: usize,
        round: Option<usize>,
    },
    Fail,
    Accept,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Nested {
    Atomic,
    Ahead,
    Behind,
}

#[derive(Debug)]
pub struct Loop {
    pub register: usize,
    pub min: usize,
    pub max: usize,
    pub greed: Greed,
    pub is_fixed: bool,
}

#[derive(Debug, Default)]
pub struct Program {
    pub ops: Vec<Op>,
    pub register_count: usize,
    /// The number of `Remember` instructions.
    pub memory_count: usize,
    /// For each group that is called, where its copy starts.
    pub entries: Vec<usize>,
}

/// What surrounds the node that is being compiled.
#[derive(Clone, Copy)]
struct Context {
    /// The literal byte that must come next. Perl tries no length of a run without it, and so captures nothing there.
    follow: Option<ByteSet>,
    /// Whether the position alone decides if the rest can match.
    may_remember: bool,
    round: Option<usize>,
}

struct Compiler {
    program: Program,
    charset: Charset,
    /// The groups that `(*ACCEPT)` would close, and the jumps that it has left to be aimed.
    open_groups: Vec<usize>,
    accepts: Vec<usize>,
}

impl Program {
    pub fn new(pattern: &Pattern) -> Self {
        let tree = &pattern.tree;
        let groups = pattern.group_count + 1;
        let program = Self { register_count: groups, entries: vec![0; groups], ..Self::default() };
        let mut compiler =
            Compiler { program, charset: pattern.options.charset, open_groups: Vec::new(), accepts: Vec::new() };
        let may_remember = !tree.any(&|node| matches!(node, Node::Special(_) | Node::BackReference { .. }));
        let context = Context { follow: None, may_remember, round: None };
        compiler.whole(tree, context);
        compiler.push(Op::Accept);
        let mut pc = 0;
        while let Some(op) = compiler.program.ops.get(pc) {
            if let Op::Call(group) = *op
                && compiler.program.entries[group] == 0
            {
                compiler.program.entries[group] = compiler.here();
                compiler.whole(find_group(tree, group).unwrap_or(tree), context);
                compiler.push(Op::Return);
            }
            pc += 1;
        }
        compiler.program
    }
}

fn find_group(node: &Node, group: usize) -> Option<&Node> {
    match node {
        Node::Group { index, .. } if *index == group => Some(node),
        _ => node.children().iter().find_map(|child| find_group(child, group)),
    }
}

/// The literal byte that `node` starts with, or `follow` if the node is one that Perl looks past.
fn leading_byte(node: &Node, follow: Option<ByteSet>) -> Option<ByteSet> {
    match node {
        Node::Literal { bytes, ignore_case } => Some(literal_set(bytes[0], *ignore_case)),
        Node::Keep | Node::Around { behind: true, negated: false, .. } => follow,
        Node::Sequence(items) => items.iter().rfold(follow, |follow, item| leading_byte(item, follow)),
        Node::Group { inner, .. } => leading_byte(inner, follow),
        Node::Repeat { inner, min: 1.., .. } if matches!(**inner, Node::Group { .. }) => None,
        Node::Repeat { inner, min: 1.., .. } | Node::Atomic(inner) | Node::Around { inner, negated: false, .. } => {
            leading_byte(inner, None)
        }
        _ => None,
    }
}

impl Compiler {
    fn here(&self) -> usize {
        self.program.ops.len()
    }

    /// Adds an instruction, and gives its place.
    fn push(&mut self, op: Op) -> usize {
        self.program.ops.push(op);
        self.here() - 1
    }

    /// Makes the instruction at `pc` lead to the next one that is added.
    fn aim(&mut self, pc: usize) {
        let here = self.here();
        match &mut self.program.ops[pc] {
            Op::Jump(target) | Op::Unless(_, target) => *target = here,
            Op::Branch(target) | Op::Enter { otherwise: target, .. } => *target = Some(here),
            _ => {}
        }
    }

    fn two_registers(&mut self) -> usize {
        self.program.register_count += 2;
        self.program.register_count - 2
    }

    fn remember(&mut self, context: Context) {
        if context.may_remember {
            self.push(Op::Remember { index: self.program.memory_count, round: context.round });
            self.program.memory_count += 1;
        }
    }

    /// Compiles a node that `(*ACCEPT)` ends.
    fn whole(&mut self, node: &Node, context: Context) {
        let outer = (std::mem::take(&mut self.open_groups), std::mem::take(&mut self.accepts));
        self.node(node, context);
        self.open_groups = outer.0;
        std::mem::replace(&mut self.accepts, outer.1).into_iter().for_each(|jump| self.aim(jump));
    }

    fn node(&mut self, node: &Node, context: Context) {
        let fold = |ignore_case| if ignore_case { Fold::Ascii } else { Fold::Exact };
        let op = match node {
            Node::Literal { bytes, ignore_case } => Op::Literal(bytes[..].into(), fold(*ignore_case)),
            Node::Class(class) | Node::Letter(_, class) => Op::Class(Box::new(class.clone())),
            Node::Look(look) => Op::Look(*look),
            Node::Keep => Op::Save(START),
            Node::BackReference { group, ignore_case } => Op::Reference(vec![*group], fold(*ignore_case)),
            Node::Sequence(items) => {
                let mut follows = vec![context.follow; items.len()];
                for index in (1..items.len()).rev() {
                    follows[index - 1] = leading_byte(&items[index], follows[index]);
                }
                return items
                    .iter()
                    .zip(follows)
                    .for_each(|(item, follow)| self.node(item, Context { follow, ..context }));
            }
            Node::Alternatives(branches) => return self.alternatives(branches, context),
            &Node::Repeat { ref inner, min, max, greed } => return self.repeat(inner, min, max, greed, context),
            Node::Group { inner, index } => {
                self.push(Op::Save(*index));
                self.open_groups.push(*index);
                self.node(inner, context);
                self.open_groups.pop();
                Op::Close(*index)
            }
            Node::Atomic(_) | Node::Around { negated: false, .. } => {
                self.nested(node, context);
                return;
            }
            Node::Around { .. } => {
                let enter = self.nested(node, context);
                self.push(Op::Fail);
                return self.aim(enter);
            }
            Node::Special(special) => return self.special(&special.0, &special.1, context),
        };
        self.push(op);
    }

    fn alternatives(&mut self, branches: &[Node], context: Context) {
        let mut jumps = Vec::new();
        for (index, branch) in branches.iter().enumerate() {
            let start = self.push(Op::Branch(None));
            self.node(branch, context);
            if index + 1 < branches.len() {
                jumps.push(self.push(Op::Jump(0)));
                self.aim(start);
            }
        }
        jumps.into_iter().for_each(|jump| self.aim(jump));
        self.remember(context);
    }

    fn repeat(&mut self, body: &Node, min: usize, max: usize, greed: Greed, context: Context) {
        if let Some(class) = body.as_class() {
            let follow = context.follow.map_or(First::ASSERTION, First::taking);
            self.push(Op::Run(Box::new(Run::new(class, min, max, greed, follow))));
            if let Some(bytes) = context.follow {
                self.push(Op::Expect(Box::new(bytes)));
            }
            return self.remember(context);
        }
        let fixed = fixed_loop(body, self.charset);
        let (body, group) = fixed.unwrap_or((body, None));
        let (min, max) = if body.length().max == 0 { (min.min(1), max.min(1)) } else { (min, max) };
        let register = self.two_registers();
        let may_remember = context.may_remember && (max <= 1 || min <= 1 && max == UNBOUNDED);
        let inside = Context { follow: None, may_remember, round: Some(register + 1) };
        self.push(Op::StartLoop(register));
        let test = self.push(Op::Loop(Box::new(Loop { register, min, max, greed, is_fixed: fixed.is_some() })));
        let exit = self.push(Op::Jump(0));
        self.push(Op::Round { register, restores_groups: fixed.is_none() });
        self.node(body, inside);
        self.remember(inside);
        self.push(Op::Jump(test));
        self.aim(exit);
        if let Some(group) = group {
            self.push(Op::CloseRound { register, group });
        }
        self.remember(context);
    }

    /// Compiles an atomic group or the body of a look-around, and gives the place of its `Enter`.
    fn nested(&mut self, node: &Node, context: Context) -> usize {
        let (register, inner) = (self.two_registers(), &node.children()[0]);
        let enter = self.push(Op::Enter { register, otherwise: None });
        let kind = match node {
            Node::Around { behind: true, .. } => Nested::Behind,
            Node::Around { .. } => Nested::Ahead,
            _ => Nested::Atomic,
        };
        if kind == Nested::Behind {
            self.push(Op::StepBack(inner.length()));
        }
        self.whole(
            inner,
            Context { follow: None, may_remember: context.may_remember && kind != Nested::Behind, round: None },
        );
        self.push(Op::Leave { register, kind });
        enter
    }

    fn special(&mut self, special: &Special, parts: &[Node], context: Context) {
        let op = match special {
            Special::Reference(groups, fold) => Op::Reference(groups.clone(), *fold),
            Special::Call(group) => Op::Call(*group),
            Special::Opaque => return self.node(&parts[0], context),
            Special::Verb(Verb::Accept) => {
                self.program.ops.extend(self.open_groups.iter().rev().map(|&group| Op::Close(group)));
                self.accepts.push(self.here());
                Op::Jump(0)
            }
            Special::Verb(verb) => Op::Verb(verb.clone()),
            Special::Condition(test) => {
                let (choice, is_negated) = match parts.get(2) {
                    Some(around) => {
                        (self.nested(around, context), matches!(around, Node::Around { negated: true, .. }))
                    }
                    None => (self.push(Op::Unless(test.clone(), 0)), false),
                };
                self.node(&parts[usize::from(is_negated)], context);
                let jump = self.push(Op::Jump(0));
                self.aim(choice);
                self.node(&parts[usize::from(!is_negated)], context);
                return self.aim(jump);
            }
        };
        self.push(op);
    }
}
