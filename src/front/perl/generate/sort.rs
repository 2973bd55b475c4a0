//! `sort`. A block that compares the same keys of `$a` and `$b` runs once for each item, and not for each pair.

use super::foreach::Subject;
use super::frame::Landing;
use super::lopsided::is_lopsided;
use super::names::Meaning;
use super::shapes::{bare, flattened};
use super::statement::only_expression;
use super::variables::{Home, Variable};
use super::{Access, Fact, Generator, Identity, Node, Place, Sink};
use crate::bytecode::perl::{Complaint, CoreFunction, ModuleFunction, Reckoning};
use crate::bytecode::{CompareOp, Instr, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Base, BinaryOp, Block, Expr, ExprKind, LogicalOp, Part, Sigil};

/// The functions whose results depend only on their arguments.
const PURE: &[&str] = &["lc", "uc", "fc", "length", "abs", "int", "hex", "ord", "substr", "index", "scalar", "split"];

struct SortKey<'a> {
    /// In terms of `$a`.
    expr: &'a Expr,
    /// As [`CoreFunction::SortByKeys`] takes it.
    letter: u8,
}

/// Tests whether two expressions without effects differ only in that one has `$a` wherever the other has `$b`.
#[derive(Default)]
struct Mirror {
    /// Whether it is the left one that has `$a`.
    ascends: Option<bool>,
}

impl Mirror {
    fn exprs(&mut self, left: &Expr, right: &Expr) -> bool {
        use ExprKind::*;
        match (&left.kind, &right.kind) {
            (Number(_) | Text(_), _) => left.kind == right.kind,
            (Variable(Sigil::Scalar, Base::Named(one)), Variable(Sigil::Scalar, Base::Named(other))) => {
                match (one.as_str(), other.as_str()) {
                    ("a", "b") | ("b", "a") => *self.ascends.get_or_insert(one == "a") == (one == "a"),
                    _ => one == other && !matches!(one.as_str(), "a" | "b") && one.starts_with(char::is_alphabetic),
                }
            }
            (Variable(sigil, one), Variable(other_sigil, other)) => sigil == other_sigil && self.bases(one, other),
            (LastIndex(one), LastIndex(other)) => self.bases(one, other),
            (Element(one, at), Element(other, to)) | (Entry(one, at), Entry(other, to)) => {
                self.bases(one, other) && self.exprs(at, to)
            }
            (ListSlice(one, at), ListSlice(other, to)) => self.exprs(one, other) && self.exprs(at, to),
            (List(one), List(other)) => self.all(one, other),
            (Logical(op, one), Logical(other_op, other)) => op == other_op && self.all(one, other),
            (Unary(op, one), Unary(other_op, other)) => op == other_op && self.exprs(one, other),
            (Builtin { name, args }, Builtin { name: other_name, args: other }) => {
                name == other_name && PURE.contains(&name.as_str()) && self.all(args, other)
            }
            (Match { target, pattern }, Match { target: other_target, pattern: other }) => {
                matches!(pattern.parts[..], [Part::Text(_)])
                    && (&pattern.parts, &pattern.flags) == (&other.parts, &other.flags)
                    && !pattern.flags.contains('g')
                    && !pattern.matches_once
                    && match (target, other_target) {
                        (Some(one), Some(other)) => self.exprs(one, other),
                        (one, other) => one.is_none() && other.is_none(),
                    }
            }
            _ => false,
        }
    }

    fn all(&mut self, left: &[Expr], right: &[Expr]) -> bool {
        left.len() == right.len() && left.iter().zip(right).all(|(left, right)| self.exprs(left, right))
    }

    fn bases(&mut self, left: &Base, right: &Base) -> bool {
        match (left, right) {
            (Base::Reference(left), Base::Reference(right)) => self.exprs(left, right),
            _ => left == right,
        }
    }
}

/// The sub of `sort name @list` or `sort $code @list`.
fn named_sub(block: &Block) -> Option<&Base> {
    if let ExprKind::Call { callee, args: None, .. } = &only_expression(block)?.kind { Some(callee) } else { None }
}

fn keys_of(expr: &Expr) -> Option<Vec<SortKey<'_>>> {
    match &bare(expr).kind {
        ExprKind::Logical(LogicalOp::Or, operands) => {
            Some(operands.iter().map(keys_of).collect::<Option<Vec<_>>>()?.into_iter().flatten().collect())
        }
        ExprKind::Binary(left, links) => {
            let [(op @ (BinaryOp::NumericOrder | BinaryOp::TextOrder), right)] = &links[..] else { return None };
            let (mut mirror, letter) = (Mirror::default(), if *op == BinaryOp::TextOrder { b't' } else { b'n' });
            let ascends = mirror.exprs(left, right).then_some(mirror.ascends)??;
            Some(vec![if ascends {
                SortKey { expr: left, letter }
            } else {
                SortKey { expr: right, letter: letter.to_ascii_uppercase() }
            }])
        }
        _ => None,
    }
}

impl<'a> Generator<'a> {
    pub(super) fn sort(&mut self, node: Node, args: &'a [Expr], gives_aliases: bool) -> Result<Reg> {
        let (block, exprs) = match args {
            [Expr { kind: ExprKind::Block(block), .. }, rest @ ..] => (Some(block), flattened(rest)),
            _ => (None, flattened(args)),
        };
        let items = if gives_aliases { self.aliases(&exprs)? } else { self.list_with(&exprs, Access::Read)? };
        let list = self.one_list(items);
        let Some(block) = block else {
            let letters = self.asm.string(b"t");
            return Ok(self.apply(CoreFunction::SortByKeys, &[letters, list, list]));
        };
        if named_sub(block).is_none()
            && ["a", "b"].iter().any(|name| matches!(self.names.find(Sigil::Scalar, name), Some(Meaning::Lexical(_))))
        {
            return Err(self.unsupported("a sort with a block where `$a` or `$b` is declared with `my`"));
        }
        let comparison = only_expression(block).map(|expr| match &expr.kind {
            ExprKind::Return(Some(value)) => bare(value),
            _ => bare(expr),
        });
        if comparison.is_some_and(|expr| matches!(expr.kind, ExprKind::Compare(..) | ExprKind::Number(_))) {
            let error = self.unsupported("a sort whose block is never negative");
            return Err(error.with_help("compare with `<=>` or `cmp`"));
        }
        match comparison.and_then(keys_of).filter(|_| !self.pragmas.integer) {
            Some(keys) => self.sort_by_keys(node, list, &keys),
            None => {
                let is_lopsided = match named_sub(block) {
                    Some(Base::Named(name)) => self
                        .facts
                        .definition(&self.full_name(name))
                        .is_some_and(|sub| self.facts.has(Fact::IsLopsided(sub.number))),
                    Some(Base::Reference(_)) => self.facts.has(Fact::AnyCodeIsLopsided),
                    None => is_lopsided(block),
                };
                // The order of a hash is open in any case.
                let is_of_hash = matches!(exprs[..], [Expr { kind: ExprKind::Builtin { name, .. }, .. }] if name == "keys" || name == "values");
                self.sort_by_block(node, list, block, is_lopsided && !is_of_hash)
            }
        }
    }

    fn sort_by_keys(&mut self, node: Node, list: Reg, keys: &[SortKey<'a>]) -> Result<Reg> {
        let letters: Vec<_> = keys.iter().map(|key| key.letter).collect();
        let mut args = vec![self.asm.string(&letters), list];
        let (sorted, a, b, done) = (self.copy(list), self.size(list), self.asm.number(2.0), self.asm.label());
        self.emit(Instr::JumpNumbers { op: CompareOp::Lt, a, b, when: true, to: done });
        let (subject, reg) = (Subject::Package(self.full_name("a")), self.local());
        let home = Home::Frame(self.frame.function);
        let variable = Variable { identity: Identity::Lexical(node), reg, home, index: None };
        self.names.stand_ins.insert(variable.identity);
        self.scoped(node, |this| {
            for key in keys {
                if matches!(bare(key.expr).kind, ExprKind::Variable(Sigil::Scalar, Base::Named(_))) {
                    args.push(list);
                    continue;
                }
                let values = this.new_list();
                args.push(values);
                this.over_array(list, (reg, false), |this, _, _| {
                    let value = this.with_variable(node, &subject, variable, |this| this.scalar(key.expr))?;
                    this.append(values, &[value]);
                    Ok(())
                })?;
            }
            Ok(())
        })?;
        for (_, &values) in letters.iter().zip(&args[2..]).filter(|(letter, _)| letter.eq_ignore_ascii_case(&b'n')) {
            self.note_numbers(Reckoning::Use, &[values]);
        }
        let mut result = self.apply(CoreFunction::SortByKeys, &args);
        if args[2..] == [list] && letters[0].eq_ignore_ascii_case(&b'n') && self.facts.has(Fact::ShowsKindsOfNumbers) {
            result = self.apply(ModuleFunction::MarkSorted, &[result]);
        }
        self.move_into(sorted, result);
        self.asm.bind(done);
        Ok(sorted)
    }

    fn sort_by_block(&mut self, node: Node, list: Reg, block: &'a Block, is_checked: bool) -> Result<Reg> {
        let (order, sorted) = (self.compute(|dst| Instr::Clear { dst }), self.temp());
        self.without_changing(node, &[0, 1], |this, places| {
            let [Place::Register(a) | Place::Cell(a), Place::Register(b) | Place::Cell(b)] = places else {
                return Err(this.unsupported("a sort where `$a` or `$b` is special"));
            };
            let (top, next, depth) = (this.asm.label(), this.asm.label(), this.frame.depth());
            this.undo_at_scope_exit();
            let is_checked = this.asm.number(is_checked.into());
            this.apply(CoreFunction::StartSort, &[is_checked, list]);
            this.jump(next);
            this.asm.bind(top);
            let loops = std::mem::take(&mut this.frame.loops);
            this.frame.landings.push(Landing { sink: Sink::Scalar(order), to: next, depth });
            this.frame.repeats += 1;
            match named_sub(block) {
                Some(callee) => this.call_comparison(callee, [a, b]).map(|src| this.move_into(order, src))?,
                None => this.block(block, Sink::Scalar(order))?,
            }
            this.frame.repeats -= 1;
            this.frame.landings.pop();
            this.frame.loops = loops;
            this.asm.bind(next);
            let pair = this.asm.list([a, b]);
            this.emit(Instr::NextPair { order, pair, to: top });
            let result = this.apply(CoreFunction::FinishSort, &[]);
            this.move_into(sorted, result);
            Ok(())
        })?;
        if is_checked {
            let (to, what) = (self.asm.label(), "a sort whose comparison does not give 0 for items that tie");
            self.emit(Instr::JumpDefined { src: sorted, when: true, to });
            let what = self.asm.string(what.as_bytes());
            self.apply(Complaint::Refuse, &[what]);
            self.asm.bind(to);
        }
        Ok(sorted)
    }

    /// Refuses a block that changes one of `variables`, which in Perl stand for the items themselves.
    pub(super) fn without_changing(
        &mut self,
        node: Node,
        variables: &[usize],
        compile: impl FnOnce(&mut Self, [Place; 2]) -> Result<()>,
    ) -> Result<()> {
        let counts = |this: &mut Self| -> usize {
            let of_one = |&which: &usize| {
                let package = this.facts.package_variable(Sigil::Scalar, &this.full_name(["a", "b"][which]));
                this.names.change_count(package) + this.names.change_count(Identity::Lexical(node.nth(which)))
            };
            variables.iter().map(of_one).sum()
        };
        self.with_sort_variables(node, |this, places| {
            let before = counts(this);
            compile(this, places)?;
            if counts(this) > before { Err(this.unsupported("changing an item through `$a` or `$b`")) } else { Ok(()) }
        })
    }

    /// Compiles in a scope that has its own `$a` and `$b`.
    fn with_sort_variables<T>(
        &mut self,
        node: Node,
        compile: impl FnOnce(&mut Self, [Place; 2]) -> Result<T>,
    ) -> Result<T> {
        self.scoped(node, |this| {
            let [a, b] = ["a", "b"].map(|name| this.full_name(name));
            let [first, second] = [this.sort_variable(node, &a, 0)?, this.sort_variable(node, &b, 1)?];
            this.with_variable(node, &Subject::Package(a.clone()), first, |this| {
                this.with_variable(node, &Subject::Package(b.clone()), second, |this| {
                    let places = [this.package_place(&a, Access::Read)?, this.package_place(&b, Access::Read)?];
                    compile(this, places)
                })
            })
        })
    }

    fn sort_variable(&mut self, node: Node, full_name: &str, which: usize) -> Result<Variable> {
        let package = self.package_variable(Sigil::Scalar, full_name);
        self.names.stand_ins.extend([package.identity, Identity::Lexical(node.nth(which))]);
        if self.is_seen_by_subs(node, package.identity) {
            return self.localize_for_loop(full_name).map(|_| package);
        }
        let (reg, home) = (self.scoped_local(), Home::Frame(self.frame.function));
        Ok(Variable { identity: Identity::Lexical(node.nth(which)), reg, home, index: None })
    }
}
