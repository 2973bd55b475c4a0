//! Perl's functions that are more than a row: those on arrays and hashes, and those that take no plain values.

use super::aggregates::member;
use super::shapes::{bare, flattened};
use super::{Access, Context, Fact, Generator, Node, Outcome, Place};
use crate::bytecode::perl::{Complaint, CoreFunction, PerlFunction};
use crate::bytecode::{Instr, Reg, Target};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Base, Expr, ExprKind, Sigil};
use crate::value::Referent;

impl<'a> Generator<'a> {
    pub(super) fn builtin(&mut self, node: Node, name: &'a str, args: &'a [Expr], cx: Context) -> Result<Outcome> {
        let scalar = match name {
            "sort" if args.is_empty() => return Err(self.error("`sort` needs a list")),
            "map" => return self.map(node, args, cx),
            "grep" => return self.grep(node, args, false).map(|list| self.count_of(list, cx)),
            "sort" if cx == Context::List => return self.sort(node, args, false).map(Outcome::List),
            "sort" => self.sort(node, args, false).map(|_| self.asm.unset())?,
            "keys" | "values" | "each" => return self.iterate(name, self.only(name, args)?, cx),
            "delete" => return self.delete(self.only(name, args)?, cx),
            "reverse" => return self.reverse(args, cx),
            "caller" => return self.caller(node, args, cx),
            "defined" => self.truth(|this, if_false| this.branch_on_defined(args, false, if_false))?,
            "exists" => self.truth(|this, if_false| this.branch_on_exists(args, false, if_false))?,
            "scalar" => match args {
                [earlier @ .., last] => {
                    earlier.iter().try_for_each(|arg| self.effect(arg))?;
                    self.scalar(last)?
                }
                [] => return Err(self.error("`scalar` needs an argument")),
            },
            "undef" if args.len() > 1 => return Err(self.error("`undef` takes one argument")),
            "undef" => self.undefine(args)?,
            "push" => self.push(args, cx)?,
            "pop" | "shift" => {
                let array = self.array_or_arguments(name, args)?;
                self.apply(if name == "pop" { CoreFunction::Pop } else { CoreFunction::Shift }, &[array])
            }
            "wantarray" if self.frame.landings.is_empty() => self.caller_context(),
            "__SUB__" => match self.frame.function.filter(|_| self.frame.arguments.is_some()) {
                Some(function) => self.code_of(function)?,
                None => self.asm.unset(),
            },
            "~~" if let [left, right] = args => self.smart_match(left, right)?,
            "eval" => return Err(self.unsupported("`eval` of a string")),
            "break" => self.break_out().map(|()| self.asm.unset())?,
            "continue" => self.continue_after_when().map(|()| self.asm.unset())?,
            "die" => self.complain(Complaint::Die, args)?,
            "warn" => self.complain(Complaint::Warn, args)?,
            "exit" => self.exit(args)?,
            "..." => {
                self.die_now("Unimplemented");
                self.asm.unset()
            }
            _ => return self.other_builtin(name, args, cx),
        };
        Ok(Outcome::Scalar(scalar))
    }

    pub(super) fn other_builtin(&mut self, name: &str, args: &'a [Expr], cx: Context) -> Result<Outcome> {
        for hook in [Self::text_call, Self::regex_call, Self::io_call, Self::module_call] {
            if let Some(outcome) = hook(self, name, args, cx)? {
                return Ok(outcome);
            }
        }
        let function = PerlFunction::named(name).ok_or_else(|| self.unsupported(format_args!("`{name}`")))?;
        self.call_by_row(function, args, cx)
    }

    fn only(&self, name: &str, args: &'a [Expr]) -> Result<&'a Expr> {
        if let [only] = args { Ok(bare(only)) } else { Err(self.error(format!("`{name}` takes one argument"))) }
    }

    fn array_argument(&mut self, name: &str, arg: &'a Expr) -> Result<Reg> {
        match self.aggregate_argument(name, arg, Access::Resize)? {
            (Sigil::Array, array) => Ok(array),
            _ => Err(self.error(format!("`{name}` needs an array"))),
        }
    }

    fn array_or_arguments(&mut self, name: &str, args: &'a [Expr]) -> Result<Reg> {
        if !args.is_empty() {
            return self.array_argument(name, self.only(name, args)?);
        }
        let name = if self.frame.arguments.is_some() { "_" } else { "ARGV" };
        let found = self.find_in_package(Sigil::Array, name, Access::Resize)?;
        self.register_of(found)
    }

    fn push(&mut self, args: &'a [Expr], cx: Context) -> Result<Reg> {
        let (first, rest) = args.split_first().ok_or_else(|| self.error("`push` needs an array"))?;
        let (array, items) = (self.array_argument("push", first)?, self.list(rest)?);
        self.append(array, &items.regs);
        Ok(if cx == Context::Void { self.asm.unset() } else { self.size(array) })
    }

    fn reverse(&mut self, args: &'a [Expr], cx: Context) -> Result<Outcome> {
        let regs =
            if args.is_empty() && cx != Context::List { vec![self.topic_value()?] } else { self.list(args)?.regs };
        let function = if cx == Context::List { CoreFunction::Reverse } else { CoreFunction::ReverseText };
        Ok(self.apply_row(function.into(), &regs, cx))
    }

    /// `keys`, `values` or `each`.
    fn iterate(&mut self, name: &str, arg: &'a Expr, cx: Context) -> Result<Outcome> {
        let (sigil, aggregate) = self.aggregate_argument(name, arg, Access::Make)?;
        if name == "each" {
            let aggregate = self.lasting_match_variable(arg, aggregate);
            self.facts.learn(Fact::UsesEach);
            let function = if sigil == Sigil::Hash { CoreFunction::EachEntry } else { CoreFunction::EachElement };
            let (array, index) = (self.apply(function, &[aggregate]), self.asm.number(0.0));
            let key = |this: &mut Self| Outcome::Scalar(this.compute(|dst| Instr::Element { dst, array, index }));
            return Ok(if cx == Context::List { Outcome::List(array) } else { key(self) });
        }
        self.rewind(aggregate);
        if cx != Context::List {
            return Ok(Outcome::Scalar(self.size(aggregate)));
        }
        Ok(Outcome::List(match (name, sigil) {
            ("keys", Sigil::Hash) => self.apply(CoreFunction::Keys, &[aggregate]),
            ("keys", _) => {
                let (zero, size) = (self.asm.number(0.0), self.size(aggregate));
                let last = self.last_index(size);
                self.apply(CoreFunction::Range, &[zero, last])
            }
            _ => self.apply(CoreFunction::Values, &[aggregate]),
        }))
    }

    fn delete(&mut self, arg: &'a Expr, cx: Context) -> Result<Outcome> {
        let remove = |this: &mut Self, place| match place {
            Place::Entry { hash, key } => this.apply(CoreFunction::DeleteEntry, &[hash, key]),
            Place::Element { array, index } => this.apply(CoreFunction::DeleteElement, &[array, index]),
            _ => this.asm.unset(),
        };
        match &arg.kind {
            ExprKind::Element(..) | ExprKind::Entry(..) => {
                self.place_for(arg, Access::Resize).map(|place| Outcome::Scalar(remove(self, place)))
            }
            ExprKind::Slice(kind, base, keys) => {
                let (keys, container) = (self.subscripts(keys)?, self.aggregate(kind.sigil(), base, Access::Resize)?);
                let removed = self.map_items(&keys, |this, key| {
                    let value = remove(this, member(kind.sigil(), container, key));
                    Ok(if kind.gives_keys() { vec![key, value] } else { vec![value] })
                })?;
                Ok(self.outcome_of(removed, cx))
            }
            ExprKind::Local(_) => Err(self.unsupported("`delete local`")),
            _ => Err(self.error("`delete` needs an element or a slice")),
        }
    }

    fn undefine(&mut self, args: &'a [Expr]) -> Result<Reg> {
        for arg in flattened(args) {
            match &arg.kind {
                ExprKind::Variable(sigil @ (Sigil::Array | Sigil::Hash), base) => {
                    let aggregate = self.aggregate(*sigil, base, Access::Resize)?;
                    self.fill(*sigil, aggregate, &[]);
                }
                ExprKind::Call { .. } | ExprKind::Glob(_) => return Err(self.unsupported("`undef` of a sub or a glob")),
                _ => {
                    let place = self.place(arg)?;
                    if let Place::Record = place {
                        self.facts.learn(Fact::TopicIsVariable);
                    }
                    self.store(&place, self.asm.unset())?;
                }
            }
        }
        Ok(self.asm.unset())
    }

    pub(super) fn branch_on_defined(&mut self, args: &'a [Expr], when: bool, to: Target) -> Result<()> {
        let src = match args.first().map(|_| self.only("defined", args)).transpose()? {
            None => self.topic_value()?,
            Some(Expr { kind: ExprKind::Variable(Sigil::Array | Sigil::Hash, _), .. }) => {
                return Err(self.error("`defined` cannot test an array or a hash").with_help("leave out `defined`"));
            }
            Some(Expr { kind: ExprKind::Call { callee, args: None, has_ampersand: true }, .. }) => match callee {
                Base::Named(name) if self.is_defined_sub(name) => self.asm.number(1.0),
                Base::Named(_) => self.asm.unset(),
                Base::Reference(expr) => {
                    let (src, referent) = (self.scalar(expr)?, Referent::Code);
                    self.compute(|dst| Instr::Follow { dst, src, referent, is_strict: false, may_be_undefined: true })
                }
            },
            Some(arg) => self.scalar(arg)?,
        };
        self.emit(Instr::JumpDefined { src, when, to });
        Ok(())
    }

    pub(super) fn branch_on_exists(&mut self, args: &'a [Expr], when: bool, to: Target) -> Result<()> {
        let arg = self.only("exists", args)?;
        match arg.kind {
            ExprKind::Element(..) | ExprKind::Entry(..) => {
                let place = self.place_for(arg, Access::Make)?;
                self.jump_if_present(&place, when, to);
                Ok(())
            }
            ExprKind::Call { args: None, .. } => self.branch_on_defined(args, when, to),
            _ => Err(self.error("`exists` needs an element")),
        }
    }

    pub(super) fn jump_if_present(&mut self, place: &Place, when: bool, to: Target) {
        match *place {
            Place::Entry { hash, key } => self.emit(Instr::JumpHas { hash, key, when, to }),
            Place::Element { array, index } => {
                let src = self.apply(CoreFunction::HasElement, &[array, index]);
                self.emit(Instr::JumpIf { src, when, to });
            }
            _ => {}
        }
    }
}
