//! `use constant`. A literal is compiled where the constant is used, and any other value is worked out in `BEGIN`.

use super::Node;
use super::shapes::flattened;
use super::subs::Body;
use super::{Context, Fact, Generator, Outcome};
use crate::bytecode::{CompareOp, Instr, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Base, Expr, ExprKind, Phase};

#[derive(Clone, Copy)]
pub struct Constant<'a> {
    pub node: Node,
    pub reg: Reg,
    pub literal: Option<&'a Expr>,
    pub offset: u32,
}

impl<'a> Generator<'a> {
    pub(super) fn constant(&self, name: &str) -> Option<Constant<'a>> {
        self.subs.constants.get(&self.full_name(name)).copied()
    }

    pub(super) fn is_scalar_constant(&self, name: &str) -> bool {
        self.constant(name).is_some_and(|constant| !self.facts.has(Fact::IsListConstant(constant.node)))
    }

    pub(super) fn is_constant_call(&self, callee: &Base) -> bool {
        matches!(callee, Base::Named(name) if self.constant(name).is_some())
    }

    pub(super) fn bareword(&mut self, word: &str, cx: Context) -> Result<Outcome> {
        if let Some(constant) = self.constant(word).filter(|constant| constant.offset < self.asm.span.start) {
            return self.constant_value(constant, cx);
        }
        if self.pragmas.strict_subs && !word.ends_with("::") {
            return Err(self.error(format!("`{word}` is a bare word, which `use strict` forbids")));
        }
        Ok(Outcome::Scalar(self.asm.string(word.trim_end_matches("::").as_bytes())))
    }

    pub(super) fn constant_value(&mut self, constant: Constant<'a>, cx: Context) -> Result<Outcome> {
        if let Some(literal) = constant.literal {
            return self.value(literal, cx);
        }
        let array = constant.reg;
        if !self.facts.has(Fact::IsListConstant(constant.node)) {
            return Ok(Outcome::Scalar(array));
        }
        if cx == Context::List {
            return Ok(Outcome::List(array));
        }
        let (dst, index, one, done) = (self.size(array), self.asm.number(0.0), self.asm.number(1.0), self.asm.label());
        self.emit(Instr::JumpNumbers { op: CompareOp::Gt, a: dst, b: one, when: true, to: done });
        self.emit(Instr::Element { dst, array, index });
        self.asm.bind(done);
        Ok(Outcome::Scalar(dst))
    }

    pub(super) fn define_constants(&mut self, args: &'a Expr) -> Result<()> {
        match &flattened(std::slice::from_ref(args))[..] {
            [Expr { kind: ExprKind::NewHash(items), .. }] => {
                for pair in flattened(items).chunks(2) {
                    if pair.len() < 2 || !self.is_single(pair[1]) {
                        return Err(self.unsupported("a list among several constants"));
                    }
                    self.define_constant(pair[0], pair[1..].to_vec())?;
                }
                Ok(())
            }
            [name, values @ ..] => self.define_constant(name, values.to_vec()),
            [] => Ok(()),
        }
    }

    pub(super) fn define_constant(&mut self, name: &'a Expr, values: Vec<&'a Expr>) -> Result<()> {
        let [word] = &self.pragma_words(Some(name))?[..] else { return Err(self.error("a constant needs one name")) };
        let (node, full_name) = (Node::of(name), self.full_name(word));
        let literal = match values[..] {
            [value @ Expr { kind: ExprKind::Number(_) | ExprKind::Text(_), .. }] => Some(value),
            _ => None,
        };
        let reg = self.unique_global(&format!("the constant {full_name}"));
        self.subs.constants.insert(full_name, Constant { node, reg, literal, offset: name.span.start });
        if literal.is_none() {
            self.phase_block(node, Phase::Begin, name.span, Body::Constant { node, reg, values });
        }
        Ok(())
    }
}
