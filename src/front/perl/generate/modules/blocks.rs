//! The functions of List::Util that take a block, as loops in place.

use foldhash::HashSet;

use crate::bytecode::perl::Operator;
use crate::bytecode::{Instr, Reg, Target};
use crate::error::Result;
use crate::front::perl::generate::frame::Landing;
use crate::front::perl::generate::shapes::bare;
use crate::front::perl::generate::{Context, Fact, Generator, Identity, Items, Node, Outcome, Place, Sink};
use crate::front::perl::syntax::tree::{Block, Declarator, Expr, ExprKind, Stmt, StmtKind};

#[derive(Clone, Copy)]
enum Code<'a> {
    Block(&'a Block),
    /// It holds a reference to a sub.
    Register(Reg),
}

fn is_bare_declaration(stmt: &Stmt) -> bool {
    matches!(stmt.kind, StmtKind::Expr(Expr { kind: ExprKind::Declare(Declarator::My, _), .. }))
}

impl<'a> Generator<'a> {
    pub(super) fn list_util_block(&mut self, name: &str, args: &'a [Expr], cx: Context) -> Result<Option<Outcome>> {
        let is_search = matches!(name, "first" | "any" | "all" | "none" | "notall");
        if !is_search && !matches!(name, "reduce" | "reductions" | "pairmap" | "pairgrep" | "pairfirst") {
            return Ok(None);
        }
        let (first, exprs) = args.split_first().ok_or_else(|| self.error(format!("`{name}` needs a block")))?;
        let code = match &bare(first).kind {
            ExprKind::Block(block) if block.iter().any(is_bare_declaration) => {
                return Err(self.unsupported("`my` without a value in a block of List::Util"));
            }
            ExprKind::Block(block) => Code::Block(block),
            _ => self.code(first, true).map(|code| Code::Register(self.settled(code)))?,
        };
        let node = Node::of(first).nth(2);
        if is_search {
            return self.search_items(node, name, code, exprs).map(|result| Some(Outcome::Scalar(result)));
        }
        let items = self.list(exprs)?;
        let list = self.one_list(items);
        let list = self.settled(list);
        if name.starts_with("pair") {
            self.over_pairs(node, name, code, list, cx)
        } else {
            self.reduce(node, name, code, list, cx)
        }
        .map(Some)
    }

    /// A block is a sub of its own, so `return` ends it and no loop outside it can be left.
    fn in_code<T>(&mut self, sink: Sink, returned: Target, compile: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let loops = std::mem::take(&mut self.frame.loops);
        self.frame.landings.push(Landing { sink, to: returned, depth: self.frame.depth() });
        let outer: HashSet<_> = self.names.lexicals.keys().copied().collect();
        let result = compile(self)?;
        // Perl does not renew the variables of such a block between its rounds.
        let is_shared = |node: &Node| !outer.contains(node) && self.facts.has(Fact::IsShared(Identity::Lexical(*node)));
        if self.names.lexicals.keys().any(is_shared) {
            return Err(self.unsupported("referring to a variable that a block of List::Util declares"));
        }
        self.frame.landings.pop();
        self.frame.loops = loops;
        Ok(result)
    }

    /// The sink takes a scalar or appends to a list.
    fn run_code(&mut self, code: Code<'a>, sink: Sink) -> Result<()> {
        match (code, sink) {
            (Code::Block(block), _) => {
                let returned = self.asm.label();
                self.in_code(sink, returned, |this| this.block(block, sink))?;
                self.asm.bind(returned);
            }
            (Code::Register(code), Sink::Append(list)) => {
                let result = self.call_code(code, &Items::default(), Some(Context::List));
                self.append(list, &[result]);
            }
            (Code::Register(code), _) => {
                let result = self.call_code(code, &Items::default(), Some(Context::Scalar));
                self.give(result, sink);
            }
        }
        Ok(())
    }

    fn branch_on_code(&mut self, code: Code<'a>, when: bool, to: Target) -> Result<()> {
        let (src, returned, past) = (self.temp(), self.asm.label(), self.asm.label());
        if let Code::Block(block) = code {
            self.in_code(Sink::Scalar(src), returned, |this| this.branch_on_block(block, when, to))?;
            self.jump(past);
        } else {
            self.run_code(code, Sink::Scalar(src))?;
        }
        self.asm.bind(returned);
        self.emit(Instr::JumpIf { src, when, to });
        self.asm.bind(past);
        Ok(())
    }

    fn search_items(&mut self, node: Node, name: &str, code: Code<'a>, exprs: &'a [Expr]) -> Result<Reg> {
        let (no, yes) = (self.falsehood(), self.asm.number(1.0));
        let (otherwise, if_found) = match name {
            "first" => (self.asm.unset(), None),
            "any" | "notall" => (no, Some(yes)),
            _ => (yes, Some(no)),
        };
        let dst = self.copy(otherwise);
        self.for_each_topic(node, exprs, |this, _, done| {
            let next = this.asm.label();
            this.branch_on_code(code, name.ends_with("all"), next)?;
            let src = if_found.map_or_else(|| this.topic_value(), Ok)?;
            this.emit(Instr::Copy { dst, src });
            this.jump(done);
            this.asm.bind(next);
            Ok(())
        })?;
        Ok(dst)
    }

    fn reduce(&mut self, node: Node, name: &str, code: Code<'a>, array: Reg, cx: Context) -> Result<Outcome> {
        let (zero, item, steps) = (self.asm.number(0.0), self.temp(), (name == "reductions").then(|| self.new_list()));
        let (result, next_value) = (self.compute(|dst| Instr::Clear { dst }), self.temp());
        self.without_changing(node, &[1], |this, [a, b]| {
            let first = this.load(&Place::Element { array, index: zero })?;
            this.store(&a, first)?;
            this.over_array(array, (item, false), |this, index, _| {
                let stepped = this.asm.label();
                this.emit(Instr::JumpIf { src: index, when: false, to: stepped });
                this.store(&b, item)?;
                this.run_code(code, Sink::Scalar(next_value))?;
                this.store(&a, next_value)?;
                this.asm.bind(stepped);
                steps.map_or(Ok(()), |steps| this.load(&a).map(|value| this.append(steps, &[value])))
            })?;
            this.load(&a).map(|src| this.emit(Instr::Copy { dst: result, src }))
        })?;
        Ok(steps.map_or(Outcome::Scalar(result), |steps| self.last_of(steps, cx)))
    }

    fn over_pairs(&mut self, node: Node, name: &str, code: Code<'a>, array: Reg, cx: Context) -> Result<Outcome> {
        let (key, list, done) = (self.temp(), self.new_list(), self.asm.label());
        self.without_changing(node, &[0, 1], |this, [a, b]| {
            this.over_array(array, (key, false), |this, index, next| {
                this.emit(Instr::OperateOn { op: Operator::Increment, target: index, src: this.asm.unset() });
                let value = this.load(&Place::Element { array, index })?;
                this.store(&a, key)?;
                this.store(&b, value)?;
                if name == "pairmap" {
                    return this.run_code(code, Sink::Append(list));
                }
                this.branch_on_code(code, false, next)?;
                // In scalar context it is the pairs that are counted.
                this.append(list, &[key, value][..if cx == Context::List { 2 } else { 1 }]);
                if name == "pairfirst" {
                    this.jump(done);
                }
                Ok(())
            })?;
            this.asm.bind(done);
            Ok(())
        })?;
        if name != "pairfirst" || cx == Context::List {
            return Ok(self.count_of(list, cx));
        }
        let (src, one, missed) = (self.size(list), self.asm.number(1.0), self.asm.label());
        let dst = self.compute(|dst| Instr::Clear { dst });
        self.emit(Instr::JumpIf { src, when: false, to: missed });
        self.emit(Instr::Copy { dst, src: one });
        self.asm.bind(missed);
        Ok(Outcome::Scalar(dst))
    }
}
