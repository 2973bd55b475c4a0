//! The operators that repeat an atom: `*`, `+`, `?` and counts in braces.

use super::Parser;
use crate::error::{Error, Result};
use crate::limits::MAX_REGEX_COUNT;
use crate::pattern::invalid;
use crate::pattern::tree::{Greed, Node, UNBOUNDED};

impl Parser<'_> {
    /// Applies the operators that follow `node`.
    pub(super) fn repeats(&mut self, mut node: Node) -> Result<Node> {
        let mut is_repeated = false;
        loop {
            self.skip_layout();
            if is_repeated && self.is_basic() && (self.reader.peek() == Some(b'*') || self.operator_len(b'{').is_some())
            {
                return Err(invalid("a repeat cannot be repeated without a group around it"));
            }
            let Some((min, max)) = self.bounds()? else { return Ok(node) };
            self.stacked_repeats += usize::from(is_repeated);
            self.check_depth()?;
            is_repeated = true;

            let greed = if self.is_dunlin() && self.reader.eat(b"?") { Greed::Lazy } else { Greed::Greedy };
            node = Node::Repeat { inner: Box::new(node), min, max, greed };
            if self.is_dunlin() && greed == Greed::Greedy && self.reader.eat(b"+") {
                node = Node::Atomic(Box::new(node));
            }
        }
    }

    fn bounds(&mut self) -> Result<Option<(usize, usize)>> {
        let before = self.reader;
        let bounds = if self.reader.eat(b"*") {
            Some((0, UNBOUNDED))
        } else if self.eat_operator(b'+') {
            Some((1, UNBOUNDED))
        } else if self.eat_operator(b'?') {
            Some((0, 1))
        } else if self.eat_operator(b'{') {
            self.counts()?
        } else {
            None
        };
        if bounds.is_none() {
            self.reader = before;
        }
        Ok(bounds)
    }

    /// What follows `{`, or `None` where awk takes the brace as plain text.
    fn counts(&mut self) -> Result<Option<(usize, usize)>> {
        let malformed = || invalid("braces must hold a count, such as `{2}`, `{2,}` or `{2,5}`");
        let min = self.count();
        let max = if self.reader.eat(b",") { self.count().or(Some(UNBOUNDED)) } else { min };
        let is_closed = self.eat_operator(b'}');
        let Some(max) = max.filter(|_| is_closed) else {
            let awk_refuses = is_closed || self.reader.peek() == Some(b',');
            let is_text = self.is_dunlin() || !self.options.dialect.is_sed() && !awk_refuses;
            return if is_text { Ok(None) } else { Err(malformed()) };
        };
        let min = min.unwrap_or(0);
        if min > max {
            return Err(invalid(format!("the counts in `{{{min},{max}}}` are in the wrong order")));
        }
        if min > MAX_REGEX_COUNT || max > MAX_REGEX_COUNT && max != UNBOUNDED {
            return Err(Error::limit(format!("a count in braces is above {MAX_REGEX_COUNT}")));
        }
        Ok(Some((min, max)))
    }

    fn count(&mut self) -> Option<usize> {
        self.reader.number(10, usize::MAX).map(|count| (count as usize).min(MAX_REGEX_COUNT + 1))
    }
}
