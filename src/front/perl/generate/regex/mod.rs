//! Matches, substitutions and their variables.

use super::{Context, Generator, Node, Outcome, Place};
use crate::bytecode::{Reg, Target};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Expr, Sigil};

#[derive(Default)]
pub struct State {}

impl<'a> Generator<'a> {
    pub(super) fn regex_call(&mut self, _name: &str, _args: &'a [Expr], _cx: Context) -> Result<Option<Outcome>> {
        Ok(None)
    }

    pub(super) fn regex_place(&mut self, _name: &str, _args: &'a [Expr]) -> Result<Option<Place>> {
        Ok(None)
    }

    pub(super) fn regex_value(&mut self, _expr: &'a Expr, _cx: Context) -> Result<Outcome> {
        Err(self.unsupported("a regex"))
    }

    pub(super) fn branch_on_match(&mut self, _expr: &'a Expr, _when: bool, _to: Target) -> Result<()> {
        Err(self.unsupported("a regex"))
    }

    pub(super) fn regex_variable(&mut self, _name: &str) -> Result<Option<Place>> {
        Ok(None)
    }

    pub(super) fn regex_aggregate(&mut self, _sigil: Sigil, _name: &str) -> Result<Option<Reg>> {
        Ok(None)
    }

    pub(super) fn split_into(&mut self, _args: &'a [Expr], _count: usize) -> Result<Outcome> {
        Err(self.unsupported("`split`"))
    }

    pub(super) fn scope_opened(&mut self, _node: Node) {}

    pub(super) fn scope_closed(&mut self, _node: Node) {}
}
