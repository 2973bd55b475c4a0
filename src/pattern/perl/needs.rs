//! Which engines give Perl's result for a regex, and the few regexes for which none does.

use super::{Special, Verb};
use crate::error::{Error, Result};
use crate::pattern::Pattern;
use crate::pattern::tree::{Length, Look, Node};
use crate::text::Charset;

/// What a regex asks of an engine.
#[derive(Clone, Copy, Debug)]
pub struct Needs {
    /// Only the tracer can tell whether it matches.
    pub traced_search: bool,
    /// The other engines find where a match starts, but only the tracer where it ends.
    pub traced_end: bool,
    /// Only the tracer leaves in the groups what Perl does.
    pub traced_groups: bool,
    pub has_anchor: bool,
    /// Every match starts at `\G`.
    pub starts_at_anchor: bool,
}

pub fn is_anchor(node: &Node) -> bool {
    matches!(node, Node::Look(Look::Anchor))
}

fn is_group(node: &Node) -> bool {
    matches!(node, Node::Group { .. })
}

impl Needs {
    pub fn of(pattern: &Pattern) -> Self {
        let tree = &pattern.tree;
        let has_empty_round =
            |node: &Node| matches!(node, Node::Repeat { inner, max: 2.., .. } if inner.length().min == 0);
        let traced_end = tree.any(&has_empty_round);
        let traced_groups =
            traced_end || has_stale_group(tree, false, false) || count(tree, &is_group) > pattern.group_count;
        let starts_at_anchor = tree.is_anchored(Look::Anchor);
        let has_other_anchor = count(tree, &is_anchor) > usize::from(starts_at_anchor);
        let traced_search = has_other_anchor
            || tree.any(&|node| node.special().is_some())
            || traced_groups && tree.any(&|node| matches!(node, Node::BackReference { .. }))
            || traced_end && tree.any(&|node| matches!(node, Node::Atomic(_) | Node::Keep));
        Self { traced_search, traced_end, traced_groups, has_anchor: pattern.has_anchor(), starts_at_anchor }
    }
}

fn count(node: &Node, test: &impl Fn(&Node) -> bool) -> usize {
    usize::from(test(node)) + node.children().iter().map(|child| count(child, test)).sum::<usize>()
}

/// Perl does not always undo a capture when it backtracks. That shows in a group that a match can go round, if it is
/// in a loop or in a part that forgets its choices.
fn has_stale_group(node: &Node, is_exposed: bool, is_avoidable: bool) -> bool {
    let (is_exposed, is_avoidable) = match *node {
        Node::Group { .. } if is_avoidable => return true,
        Node::Around { negated: true, .. } => (true, true),
        Node::Around { .. } | Node::Atomic(_) => (true, is_avoidable),
        Node::Alternatives(_) => (is_exposed, is_exposed),
        Node::Repeat { min, max, .. } => (is_exposed || max > 1, is_avoidable || is_exposed && min == 0),
        _ => (is_exposed, is_avoidable),
    };
    node.children().iter().any(|child| has_stale_group(child, is_exposed, is_avoidable))
}

/// Bounds on the length of a match in characters.
pub fn char_length(node: &Node, charset: Charset) -> Length {
    let lengths = node.children().iter().map(|child| char_length(child, charset));
    let exactly = |len| Length { min: len, max: len };
    match node {
        Node::Literal { bytes, .. } => exactly(charset.char_count(bytes)),
        Node::Class(_) => exactly(1),
        Node::Alternatives(_) => lengths.reduce(Length::or).unwrap_or_default(),
        Node::Repeat { inner, min, max, .. } => char_length(inner, charset).times(*min, *max),
        Node::Sequence(_) | Node::Group { .. } | Node::Atomic(_) => lengths.fold(Length::default(), Length::then),
        _ => node.length(),
    }
}

/// For a loop whose rounds all have one length and which has no group but one around its whole body: that body, and
/// the group. Perl sets such a group only as the loop ends, and unsets it if there was no round.
pub fn fixed_loop(body: &Node, charset: Charset) -> Option<(&Node, Option<usize>)> {
    let (body, group) = match body {
        Node::Group { inner, index } => (&**inner, Some(*index)),
        _ => (body, None),
    };
    let length = char_length(body, charset);
    (length.is_fixed() && length.min > 0 && !body.any(&is_group)).then_some((body, group))
}

fn is_cut(node: &Node) -> bool {
    matches!(node.special(), Some(Special::Verb(Verb::Commit | Verb::Prune | Verb::Then | Verb::Skip(_))))
}

/// Refuses what gives results that depend on Perl's optimiser.
pub fn refuse_inexact(tree: &Node) -> Result<()> {
    if !tree.any(&|node| matches!(node, Node::Special(_) | Node::Atomic(_) | Node::Keep) || is_anchor(node)) {
        return Ok(());
    }
    let is_verb = |node: &Node, verb: Verb| matches!(node.special(), Some(Special::Verb(own)) if *own == verb);
    let is_call = |node: &Node| matches!(node.special(), Some(Special::Call(_)));
    let has_cut = tree.any(&is_cut);
    let hides_verb = |node: &Node| match node {
        Node::Around { .. } => node.any(&is_cut) || has_cut && node.any(&is_call),
        Node::Atomic(_) => node.any(&|node| is_cut(node) || is_verb(node, Verb::Accept) || has_cut && is_call(node)),
        Node::Repeat { max: 1.., .. } => node.any(&|node| is_cut(node) || is_verb(node, Verb::Accept)),
        _ => false,
    };
    let is_atomic = |node: &Node| matches!(node, Node::Atomic(inner) if !inner.length().is_fixed());
    let cuts_behind = |node: &Node| matches!(node, Node::Around { behind: true, .. }) && node.any(&is_atomic);
    let hides_keep = |node: &Node| {
        matches!(node, Node::Atomic(_) | Node::Repeat { max: 2.., .. }) && node.any(&|node| matches!(node, Node::Keep))
    };
    let calls_at_once = |node: &Node, group: usize| {
        let is_own_call = |node: &Node| matches!(node.special(), Some(Special::Call(own)) if *own == group);
        // The length of a call is unknown, so one that comes after another call passes.
        reach_of(node, Length::default(), &is_own_call).is_some_and(|reach| reach.min == 0 && reach.max < usize::MAX)
    };
    let items = tree.items();
    let skips_to_text = items.iter().enumerate().any(|(index, item)| {
        matches!(item.special(), Some(Special::Verb(Verb::Skip(_))))
            && items[index..].iter().any(|later| later.any(&|node| matches!(node, Node::Literal { .. })))
            && items[..index].iter().all(|earlier| earlier.length().max < usize::MAX)
    });
    let refused = if tree.any(&hides_verb) {
        "a verb inside a repeat, a look-around or an atomic group"
    } else if tree.any(&hides_keep) {
        "`\\K` inside a repeat or an atomic group"
    } else if tree.any(&cuts_behind) {
        "an atomic group inside a look-behind"
    } else if calls_at_once(tree, 0)
        || tree.any(&|node| matches!(node, Node::Group { index, .. } if calls_at_once(node, *index)))
    {
        "a group that calls itself before it takes any text"
    } else if skips_to_text {
        "`(*SKIP)` between texts of a limited length"
    } else if reach_of(tree, Length::default(), &|node| is_verb(node, Verb::Commit)).is_some_and(|reach| reach.min == 0)
    {
        "`(*COMMIT)` before any text"
    } else if reach_of(tree, Length::default(), &is_anchor).is_some_and(|reach| reach.max > 0) {
        "`\\G` after other text"
    } else {
        return Ok(());
    };
    Err(Error::unsupported(refused))
}

/// How much text a match can take before it comes to a node that passes `test`, if there is one.
fn reach_of(node: &Node, mut before: Length, test: &impl Fn(&Node) -> bool) -> Option<Length> {
    if test(node) {
        return Some(before);
    }
    if !node.any(test) {
        return None;
    }
    if let Node::Repeat { max: 2.., .. } = node {
        before = before.or(before.then(node.length()));
    }
    let reaches = node.children().iter().filter_map(|child| {
        let reach = reach_of(child, before, test);
        if matches!(node, Node::Sequence(_)) {
            before = before.then(child.length());
        }
        reach
    });
    reaches.reduce(Length::or)
}
