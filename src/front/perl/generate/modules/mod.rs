//! The modules that are built in.

use super::{Context, Generator, Outcome, Place};
use crate::error::Result;
use crate::front::perl::syntax::tree::Expr;

#[derive(Default)]
pub struct State {}

impl<'a> Generator<'a> {
    pub(super) fn module_call(&mut self, _name: &str, _args: &'a [Expr], _cx: Context) -> Result<Option<Outcome>> {
        Ok(None)
    }

    pub(super) fn module_place(&mut self, _name: &str, _args: &'a [Expr]) -> Result<Option<Place>> {
        Ok(None)
    }

    pub(super) fn use_module(&mut self, _module: &str, _is_no: bool, _args: Option<&'a Expr>) -> Result<bool> {
        Ok(false)
    }

    pub(super) fn module_variable(&mut self, _full_name: &str) -> Result<Option<Place>> {
        Ok(None)
    }
}
