//! The functions on text that are more than a row.

use super::{Context, Generator, Outcome, Place};
use crate::error::Result;
use crate::front::perl::syntax::tree::Expr;

impl<'a> Generator<'a> {
    pub(super) fn text_call(&mut self, _name: &str, _args: &'a [Expr], _cx: Context) -> Result<Option<Outcome>> {
        Ok(None)
    }

    pub(super) fn text_place(&mut self, _name: &str, _args: &'a [Expr]) -> Result<Option<Place>> {
        Ok(None)
    }
}
