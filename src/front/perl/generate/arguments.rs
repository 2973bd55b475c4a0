//! The arguments of a call. They are copies, unless the sub could tell them from the variables themselves.

use super::regex::is_match_variable;
use super::shapes::{assigned_target, bare, flattened};
use super::variables::Found;
use super::{Access, Fact, Generator, Items, Outcome, Place};
use crate::bytecode::perl::CoreFunction;
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Base, Expr, ExprKind, Sigil};

/// The arguments of one call.
#[derive(Default)]
pub struct Passed {
    pub items: Items,
    /// The callee may assign to them.
    are_aliases: bool,
    /// It reads `@_` itself, perhaps after it has changed a variable that is among them.
    are_read_late: bool,
    /// Elements that come to exist only if the callee assigns to them, each with the alias that stands in for it.
    missing: Vec<(Place, Reg, Reg)>,
}

/// The letter of a prototype that can take a reference to the argument.
fn sigil_of(arg: &Expr) -> char {
    match arg.kind {
        ExprKind::Variable(Sigil::Array, _) => '@',
        ExprKind::Variable(Sigil::Hash, _) => '%',
        ExprKind::Call { args: None, .. } => '&',
        ExprKind::Glob(_) => '*',
        ExprKind::Number(_) | ExprKind::Text(_) => ' ',
        _ => '$',
    }
}

impl<'a> Generator<'a> {
    /// With no `args`, the sub's own are passed on.
    pub(super) fn pass(
        &mut self,
        args: Option<&'a [Expr]>,
        prototype: Option<&str>,
        callee: Option<usize>,
    ) -> Result<Passed> {
        let are_aliases = self.facts.has(callee.map_or(Fact::AnyCodeWritesArguments, Fact::WritesArguments));
        let are_read_late = callee.is_some_and(|callee| self.facts.has(Fact::ReadsArgumentsLate(callee)));
        if let Some(variable) = flattened(args.unwrap_or_default()).into_iter().find(|arg| is_match_variable(arg))
            && callee.is_some_and(|callee| self.facts.has(Fact::ReadsArgumentsAfterMatch(callee)))
        {
            let what = "passing a variable of a match to a sub that reads `@_` after a match of its own";
            return Err(self.unsupported(what).at(variable.span));
        }
        let mut passed = Passed { are_aliases, are_read_late, ..Passed::default() };
        match (args, prototype) {
            (None, _) => {
                // The callee may shift them, so this sub may not look at them afterwards.
                let was_lent = std::mem::take(&mut self.frame.has_lent_arguments);
                let found =
                    self.find_in_package(Sigil::Array, "_", if are_aliases { Access::Change } else { Access::Read })?;
                let array = self.register_of(found)?;
                self.frame.has_lent_arguments =
                    was_lent || callee.is_none_or(|callee| self.facts.has(Fact::ShiftsArguments(callee)));
                if let Some(function) = self.frame.function.filter(|_| self.frame.has_lent_arguments) {
                    self.facts.learn(Fact::ShiftsArguments(function));
                }
                passed.items.push(Outcome::List(if are_aliases {
                    self.apply(CoreFunction::ShareValues, &[array])
                } else {
                    self.compute(|dst| Instr::ListOf { dst, array })
                }));
            }
            (Some(args), None) => self.pass_list(args, &mut passed)?,
            (Some(args), Some(prototype)) => self.pass_by_prototype(args, prototype, &mut passed)?,
        }
        Ok(passed)
    }

    pub(super) fn pass_list(&mut self, args: &'a [Expr], passed: &mut Passed) -> Result<()> {
        if !passed.are_aliases && !passed.are_read_late {
            return self.list_with(&flattened(args), Access::Make).map(|items| passed.items.extend(items));
        }
        for arg in flattened(args) {
            match arg.kind {
                ExprKind::Variable(Sigil::Scalar, ref base @ Base::Named(ref name))
                    if passed.are_read_late && self.may_change_in_call(base, name)? =>
                {
                    passed.items.regs.push(self.alias(arg)?);
                }
                _ if !passed.are_aliases => passed.items.extend(self.list_with(&[arg], Access::Make)?),
                ExprKind::Element(..) | ExprKind::Entry(..) => {
                    let place = match self.place_for(arg, Access::Share)? {
                        Place::Element { array, index } => Place::Element { array, index: self.settled(index) },
                        Place::Entry { hash, key } => Place::Entry { hash, key: self.settled(key) },
                        place => place,
                    };
                    let target = self.share_if_present(&place)?;
                    let existed = self.copy(target);
                    passed.items.regs.push(self.compute(|dst| Instr::Share { dst, target }));
                    passed.missing.push((place, target, existed));
                }
                _ => passed.items.extend(self.aliases(&[arg])?),
            }
        }
        Ok(())
    }

    pub(super) fn may_change_in_call(&mut self, base: &Base, name: &str) -> Result<bool> {
        let Found::Variable(variable) = self.find(Sigil::Scalar, base, name, Access::Read)? else { return Ok(false) };
        Ok(name != "_" && self.facts.has(Fact::IsChangedInSubs(variable.identity)))
    }

    pub(super) fn settle(&mut self, passed: Passed) -> Result<()> {
        for (place, alias, existed) in passed.missing {
            let (src, done) = (self.load(&Place::Cell(alias))?, self.asm.label());
            self.emit(Instr::JumpDefined { src: existed, when: true, to: done });
            self.emit(Instr::JumpDefined { src, when: false, to: done });
            self.store(&place, src)?;
            self.asm.bind(done);
        }
        Ok(())
    }

    pub(super) fn pass_by_prototype(
        &mut self,
        mut args: &'a [Expr],
        prototype: &str,
        passed: &mut Passed,
    ) -> Result<()> {
        let (mut letters, mut is_optional) = (prototype.chars(), false);
        while let Some(letter) = letters.next() {
            match letter {
                ';' => is_optional = true,
                '@' | '%' => return self.pass_list(args, passed),
                '_' if args.is_empty() => passed.items.regs.push(self.topic_value()?),
                _ if args.is_empty() && is_optional => break,
                _ => {
                    let arg = args.split_off_first().ok_or_else(|| self.error("the call has too few arguments"))?;
                    let sigil = if let ExprKind::Variable(sigil, _) = bare(arg).kind { sigil } else { Sigil::Scalar };
                    let reg = match letter {
                        '\\' => {
                            let allowed: String = match letters.next() {
                                Some('[') => letters.by_ref().take_while(|&letter| letter != ']').collect(),
                                only => only.into_iter().collect(),
                            };
                            if !allowed.contains(sigil_of(assigned_target(arg))) {
                                return Err(self
                                    .error(format!("the prototype asks for `{allowed}` here"))
                                    .at(arg.span));
                            }
                            self.reference(bare(arg))?
                        }
                        '&' if matches!(bare(arg).kind, ExprKind::Number(_) | ExprKind::Text(_)) => {
                            return Err(self.error("the prototype asks for a sub here").at(arg.span));
                        }
                        '+' if sigil != Sigil::Scalar => self.reference(bare(arg))?,
                        '$' | '_' if passed.are_aliases && self.is_single(arg) => self.alias(arg)?,
                        '$' | '_' | '&' | '+' => self.scalar(arg)?,
                        _ => return Err(self.unsupported(format_args!("`{letter}` in a prototype"))),
                    };
                    passed.items.regs.push(reg);
                }
            }
        }
        if args.is_empty() { Ok(()) } else { Err(self.error("the call has too many arguments")) }
    }
}
