//! Loops whose variable is an alias of each item: `for`, `map` and `grep`.
//!
//! The variable is a copy unless the body changes it or refers to it. A package variable such as `$_` gives way to a
//! register of the loop's own, unless a sub that the body calls might look for it.

use super::frame::Binding;
use super::names::Meaning;
use super::shapes::{bare, flattened, is_aliasable};
use super::variables::{Found, Home, Variable};
use super::{Access, Context, Fact, Generator, Identity, Items, Node, Outcome, Place, Sink};
use crate::bytecode::perl::Operator;
use crate::bytecode::{Instr, Reg, Target};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Base, Declarator, Expr, ExprKind, Name, Sigil};

#[derive(Clone)]
pub enum Subject<'a> {
    Lexical(&'a str),
    /// By its full name.
    Package(String),
}

/// What a loop goes over, once it has been evaluated.
pub enum Source {
    Array(Reg),
    /// `texts` may hold a list, whose indexes the loop then counts.
    Range {
        counter: Reg,
        limit: Reg,
        texts: Option<Reg>,
    },
}

/// What the body of a loop is told.
#[derive(Clone, Copy)]
struct Round {
    variable: Variable,
    /// The array and the index that the loop is at.
    at: Option<(Reg, Reg)>,
    done: Target,
}

impl<'a> Generator<'a> {
    pub(super) fn foreach(
        &mut self,
        node: Node,
        (declarator, variables): (Option<Declarator>, &'a [Name]),
        list: &'a Expr,
        body: impl FnOnce(&mut Self, Target) -> Result<()>,
    ) -> Result<()> {
        let name = variables.first().map_or("_", |name| name.text.as_str());
        let subject = match (declarator, self.names.find(Sigil::Scalar, name)) {
            (Some(Declarator::Our), _) => Subject::Package(self.full_name(name)),
            (Some(_), _) | (None, Some(Meaning::Lexical(_))) => Subject::Lexical(name),
            (None, Some(Meaning::Package(full_name))) => Subject::Package(full_name.clone()),
            (None, None) => Subject::Package(self.checked_name(Sigil::Scalar, name)?),
        };
        let (exprs, others) = (flattened(std::slice::from_ref(list)), variables.get(1..).unwrap_or_default());
        self.walk(node, subject, &exprs, (false, others.is_empty()), |this, round| {
            if declarator == Some(Declarator::Our) {
                this.names.declare_now(Sigil::Scalar, name, Meaning::Package(this.full_name(name)));
            }
            let others: Vec<_> = others.iter().map(|name| this.take_next(name, round)).collect();
            this.names.introduce();
            body(this, round.done)?;
            if others.iter().any(|&other| this.names.change_count(other) > 0) {
                return Err(this.unsupported("changing the later variables of a loop that has several"));
            }
            Ok(())
        })
    }

    /// Gives a further variable of the loop the next item.
    fn take_next(&mut self, name: &'a Name, round: Round) -> Identity {
        let dst = self.scoped_local();
        if let Some((array, index)) = round.at {
            self.emit(Instr::OperateOn { op: Operator::Increment, target: index, src: self.asm.unset() });
            self.emit(Instr::Element { dst, array, index });
        }
        self.declare_in(dst, Node::of(name), Sigil::Scalar, &name.text).identity
    }

    /// Compiles `body` with `$_` as each item. It is given the item, and the label after the loop.
    pub(super) fn for_each_topic(
        &mut self,
        node: Node,
        exprs: &'a [Expr],
        body: impl FnOnce(&mut Self, Reg, Target) -> Result<()>,
    ) -> Result<()> {
        self.walk(node, Subject::Package("_".to_owned()), &flattened(exprs), (false, true), |this, round| {
            let item = this.topic_value()?;
            body(this, item, round.done)
        })
    }

    /// With `needs_aliases` the variable is an alias in any case. Unless it `may_count`, there is always an array.
    fn walk(
        &mut self,
        node: Node,
        subject: Subject<'a>,
        exprs: &[&'a Expr],
        (needs_aliases, may_count): (bool, bool),
        body: impl FnOnce(&mut Self, Round) -> Result<()>,
    ) -> Result<()> {
        let package =
            if let Subject::Package(name) = &subject { Some(self.package_variable_named(name)?) } else { None };
        let is_dynamic = package.is_some_and(|package| self.is_seen_by_subs(node, package));
        let identity = package.filter(|_| is_dynamic).unwrap_or(Identity::Lexical(node));
        // A `pos` stays with the item.
        let needs_aliases = needs_aliases || self.facts.has(Fact::HasPosition(identity));
        let is_array = |expr: &&Expr| match &expr.kind {
            ExprKind::Builtin { name, .. } if name == "values" => true,
            ExprKind::Variable(sigil, _) => *sigil == Sigil::Array,
            _ => !is_aliasable(expr) && !super::modules::passes_variables_on(expr),
        };
        let keeps_marks = may_count && exprs.iter().all(is_array);
        if !keeps_marks {
            self.names.stand_ins.insert(identity);
        }
        let is_changed = needs_aliases
            || keeps_marks && self.facts.has(Fact::IsMarked(identity))
            || self.facts.has(Fact::ChangesVariable(node))
            || is_dynamic && self.facts.has(Fact::IsChangedInSubs(identity));
        let is_shared = needs_aliases || !is_dynamic && self.facts.has(Fact::IsShared(identity));
        let is_disturbed = self.facts.has(Fact::ChangesSource(node));
        if is_changed && exprs.iter().any(|expr| super::modules::passes_variables_on(expr)) {
            return Err(self.unsupported("changing the items that a function of List::Util gives"));
        }
        let needs_places = (is_changed || is_shared || is_disturbed) && exprs.iter().any(|expr| is_aliasable(expr));
        let source = self.source(exprs, (needs_places, is_changed || is_shared), may_count)?;
        let is_one_array = matches!(exprs, [Expr { kind: ExprKind::Variable(Sigil::Array, _), .. }]);
        let owners: Vec<_> = exprs.iter().filter_map(|expr| self.owner_of(expr)).collect();
        let is_element = is_one_array && is_changed && !is_shared && !is_dynamic && !is_disturbed && may_count;
        let gives_aliases = needs_places && !is_element;
        if gives_aliases {
            self.facts.learn(Fact::IsShared(identity));
        }
        self.scoped(node, |this| {
            let reg = match (&source, &subject) {
                (_, Subject::Package(name)) if is_dynamic => this.localize_for_loop(name)?,
                (&Source::Range { counter, texts: None, .. }, _) if !is_changed && !is_shared => counter,
                _ => this.scoped_local(),
            };
            let home = if is_dynamic { Home::Global } else { Home::Frame(this.frame.function) };
            let (mut variable, done) = (Variable { identity, reg, home, index: None }, this.asm.label());
            let round = |this: &mut Self, at: Option<(Reg, Reg)>| {
                if let Some((array, index)) = at.filter(|_| is_element) {
                    (variable.reg, variable.index) = (array, Some(index));
                } else {
                    this.note_position(variable);
                    this.assigned(reg);
                }
                let (changes, watch) = (this.names.change_count(identity), this.watch(owners));
                this.with_variable(node, &subject, variable, |this| body(this, Round { variable, at, done }))?;
                if this.names.change_count(identity) > changes {
                    this.facts.learn(Fact::ChangesVariable(node));
                }
                if this.may_have_changed(&watch) {
                    this.facts.learn(Fact::ChangesSource(node));
                }
                Ok(())
            };
            match source {
                Source::Array(array) => {
                    this.over_array(array, (reg, gives_aliases), |this, index, _| round(this, Some((array, index))))?;
                }
                Source::Range { counter, limit, texts } => {
                    this.count(reg, counter, limit, texts, |this| round(this, None))?
                }
            }
            this.asm.bind(done);
            Ok(())
        })
    }

    fn package_variable_named(&mut self, full_name: &str) -> Result<Identity> {
        if !full_name.starts_with(|first: char| first.is_alphabetic() || first == '_') {
            return Err(self.unsupported(format_args!("`${full_name}` as the variable of a loop")));
        }
        Ok(self.facts.package_variable(Sigil::Scalar, full_name))
    }

    /// Whether the loop must put its items in the package variable itself.
    pub(super) fn is_seen_by_subs(&self, node: Node, package: Identity) -> bool {
        self.facts.has(Fact::LocalizesVariable(node))
            || self.facts.has(Fact::IsUsedInSubs(package)) && self.facts.has(Fact::CallsSubs(node))
    }

    pub(super) fn localize_for_loop(&mut self, full_name: &str) -> Result<Reg> {
        if full_name == "_" {
            self.facts.learn(Fact::TopicIsVariable);
        }
        let variable = self.package_variable(Sigil::Scalar, full_name);
        for binding in self.frame.bindings.iter().filter(|binding| binding.package == variable.identity) {
            self.facts.learn(Fact::LocalizesVariable(binding.owner));
        }
        let place = self.place_of(Found::Variable(variable));
        self.localize_place(&place, false).map(|()| variable.reg)
    }

    /// Compiles with the name of `subject` standing for `variable`.
    pub(super) fn with_variable<T>(
        &mut self,
        owner: Node,
        subject: &Subject<'a>,
        variable: Variable,
        compile: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let (bindings, calls) = (self.frame.bindings.len(), self.subs.call_count);
        match subject {
            Subject::Lexical(name) => {
                self.names.lexicals.insert(owner, variable);
                self.names.declare_now(Sigil::Scalar, name, Meaning::Lexical(variable));
            }
            Subject::Package(name) => {
                let package = self.facts.package_variable(Sigil::Scalar, name);
                self.frame.bindings.push(Binding { package, variable, owner });
            }
        }
        let result = compile(self)?;
        self.frame.bindings.truncate(bindings);
        if self.subs.call_count > calls {
            self.facts.learn(Fact::CallsSubs(owner));
        }
        Ok(result)
    }

    fn source(
        &mut self,
        exprs: &[&'a Expr],
        (needs_places, is_changed): (bool, bool),
        may_count: bool,
    ) -> Result<Source> {
        let items = match exprs {
            [Expr { kind: ExprKind::Range { from, to, .. }, .. }] if may_count => return self.range_source(from, to),
            [Expr { kind: ExprKind::Variable(Sigil::Array, base), .. }] => {
                let access = if is_changed { Access::Change } else { Access::Make };
                return self.array(base, access).map(Source::Array);
            }
            _ if needs_places => {
                exprs.iter().filter(|_| is_changed).try_for_each(|expr| self.require_alias(expr))?;
                self.aliases(exprs)?
            }
            _ => {
                let mut items = Items::default();
                for expr in exprs {
                    if let ExprKind::Element(..) | ExprKind::Entry(..) = expr.kind {
                        let place = self.place_for(expr, Access::Make)?;
                        items.regs.push(self.load_made(&place)?);
                    } else {
                        items.extend(self.list_with(&[expr], Access::Make)?);
                    }
                }
                items
            }
        };
        Ok(Source::Array(self.list_in_temp(items)))
    }

    /// Refuses an item that can be assigned to, but not through an alias.
    fn require_alias(&mut self, item: &'a Expr) -> Result<()> {
        let what = match &item.kind {
            ExprKind::Variable(Sigil::Scalar, base @ Base::Named(name))
                if !matches!(name.as_bytes(), [b'1'..=b'9' | b'&', ..]) =>
            {
                match self.find(Sigil::Scalar, base, name, Access::Read)? {
                    Found::Variable(_) | Found::Special(Place::Record | Place::ReadOnly(_)) => return Ok(()),
                    Found::Special(_) => format!("${name}"),
                }
            }
            ExprKind::Builtin { name, .. } if name == "substr" => name.clone(),
            ExprKind::LastIndex(_) => "$#".to_owned(),
            _ => return Ok(()),
        };
        Err(self.unsupported(format_args!("changing `{what}` through the variable of a loop")))
    }

    /// The list, or the block and the list, of `map` or `grep`.
    fn block_and_list(&self, name: &str, args: &'a [Expr]) -> Result<(&'a Expr, Vec<&'a Expr>)> {
        let (first, rest) =
            args.split_first().ok_or_else(|| self.error(format!("`{name}` needs a block and a list")))?;
        Ok((first, flattened(rest)))
    }

    pub(super) fn map(&mut self, node: Node, args: &'a [Expr], cx: Context) -> Result<Outcome> {
        let ((code, exprs), list) = (self.block_and_list("map", args)?, self.new_list());
        self.walk(node, Subject::Package("_".to_owned()), &exprs, (false, true), |this, _| match &code.kind {
            ExprKind::Block(block) => this.block(block, Sink::Append(list)),
            _ => this.scoped(Node::of(code), |this| this.deliver(code, Sink::Append(list))),
        })?;
        Ok(self.count_of(list, cx))
    }

    pub(super) fn grep(&mut self, node: Node, args: &'a [Expr], gives_aliases: bool) -> Result<Reg> {
        let ((code, exprs), list) = (self.block_and_list("grep", args)?, self.new_list());
        self.walk(node, Subject::Package("_".to_owned()), &exprs, (gives_aliases, true), |this, round| {
            let next = this.asm.label();
            match &bare(code).kind {
                ExprKind::Block(block) => this.branch_on_block(block, false, next)?,
                _ => this.branch(code, false, next)?,
            }
            let item = if gives_aliases { this.share(&Place::Cell(round.variable.reg))? } else { this.topic_value()? };
            this.append(list, &[item]);
            this.asm.bind(next);
            Ok(())
        })?;
        Ok(list)
    }
}
