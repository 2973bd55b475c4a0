//! Statements, apart from loops.

use std::collections::HashSet;

use super::Generator;
use super::exits::Way;
use super::expr::Want;
use super::named::is_line;
use super::uses::Access;
use crate::bytecode::{Bytecode, Id, Instr, PrintSite, Reg, Target};
use crate::error::{Error, Result};
use crate::front::awk::syntax::ast::{Block, Case, Expr, ExprKind, Name, Redirect, Stmt, StmtKind};
use crate::front::awk::syntax::walk;
use crate::front::emitter::Clobbers;
use crate::options::Standard;

impl<'a> Generator<'a> {
    pub(super) fn block(&mut self, block: &'a [Stmt]) -> Result<()> {
        self.scoped(|this| block.iter().try_for_each(|stmt| this.stmt(stmt)))
    }

    pub(super) fn stmt(&mut self, stmt: &'a Stmt) -> Result<()> {
        self.at(stmt.span, |this| match &stmt.kind {
            StmtKind::Declare(variables) => {
                variables.iter().try_for_each(|(name, value)| this.declare(name, value.as_ref()))
            }
            StmtKind::DeclareList { names, value } => this.declare_list(names, value),
            _ => this.scoped(|this| this.execute(stmt)),
        })
    }

    fn execute(&mut self, stmt: &'a Stmt) -> Result<()> {
        match &stmt.kind {
            StmtKind::Expr(expr) => self.discard(expr),
            StmtKind::Print { args, redirect } => self.print(args, redirect.as_ref()),
            StmtKind::Printf { args, redirect } => self.printf(args, redirect.as_ref()),
            StmtKind::Block(block) => self.block(block),
            StmtKind::If { branches, otherwise } => self.branches(branches, otherwise.as_deref()),
            StmtKind::DoWhile { body, condition } => self.do_while(body, condition),
            StmtKind::For { init, condition, step, body } => {
                self.for_loop(init.as_deref(), condition.as_ref(), step.as_deref(), body)
            }
            StmtKind::ForIn { key, array, body } => self.for_in(key, array, body),
            StmtKind::ForOf { key, value, source, body } => self.for_of(key.as_ref(), value, source, body),
            StmtKind::Switch { subject, cases } => self.switch(subject, cases),
            StmtKind::Delete(target) => self.delete(target),
            StmtKind::AssignList { targets, value } => self.assign_list(targets, value),
            StmtKind::Break => self.leave(self.exits.break_loop()),
            StmtKind::Continue => self.leave(self.exits.continue_loop()),
            StmtKind::Next => self.leave(self.exits.next()),
            StmtKind::NextFile => self.leave(self.exits.next_file()),
            StmtKind::Exit(status) => self.exit(status.as_ref()),
            StmtKind::Return(value) => self.return_stmt(value.as_ref()),
            StmtKind::Declare(_) | StmtKind::DeclareList { .. } => unreachable!("declarations outlive their statement"),
        }
    }

    /// Evaluates an expression for its effects.
    fn discard(&mut self, expr: &'a Expr) -> Result<()> {
        let expr = walk::ungrouped(expr);
        if matches!(expr.kind, ExprKind::Assign { .. } | ExprKind::Step { .. }) {
            return self.at(expr.span, |this| this.assignment(None, expr));
        }
        if let (ExprKind::Index { .. }, Some(array)) = (&expr.kind, walk::root_variable(expr)) {
            // `seen[key]` alone is how awk programs add a key.
            self.variables.resolve(&mut self.code, array, Access::Write)?;
        }
        self.operand(expr, self.facts.storable()).map(drop)
    }

    fn print(&mut self, args: &'a [Expr], redirect: Option<&'a Redirect>) -> Result<()> {
        // A bare `print` writes the record without making a value of it.
        let is_record = matches!(args, [only] if walk::constant_field(only) == Some(0));
        let stays_as_is = redirect.is_none_or(|to| self.facts.clobbers(&to.target) == Clobbers::Nothing);
        let args = if is_record && stays_as_is { &[] } else { args };
        let site = self.print_site(args, redirect, self.facts.storable())?;
        self.code.emit(Instr::Print { site });
        Ok(())
    }

    fn printf(&mut self, args: &'a [Expr], redirect: Option<&'a Redirect>) -> Result<()> {
        if !args.is_empty() || self.facts.options.standard == Standard::Gnu {
            let site = self.print_site(args, redirect, Want::Scalar)?;
            self.code.emit(Instr::Printf { site });
        }
        Ok(())
    }

    pub(super) fn print_site(
        &mut self,
        args: &'a [Expr],
        redirect: Option<&'a Redirect>,
        want: Want,
    ) -> Result<Id<PrintSite>> {
        // gawk evaluates the name of the stream first.
        let mut regs = self.operands(redirect.map(|redirect| &redirect.target).into_iter().chain(args), want)?;
        let redirect = redirect.map(|redirect| (redirect.kind, regs.remove(0)));
        let starts_with_line = args.first().is_some_and(|first| is_line(first, args.len() == 1));
        Ok(self.code.program.prints.add(PrintSite { args: regs.into(), redirect, starts_with_line }))
    }

    fn branches(&mut self, branches: &'a [(Expr, Block)], otherwise: Option<&'a [Stmt]>) -> Result<()> {
        let done = self.code.label();
        for (index, (condition, body)) in branches.iter().enumerate() {
            let next = self.code.label();
            self.branch(condition, false, next)?;
            self.block(body)?;
            if index + 1 < branches.len() || otherwise.is_some() {
                self.code.jump(done);
            }
            self.code.bind(next);
        }
        self.block(otherwise.unwrap_or_default())?;
        self.code.bind(done);
        Ok(())
    }

    fn switch(&mut self, subject: &'a Expr, cases: &'a [Case]) -> Result<()> {
        let (src, done) = (self.scalar(subject)?, self.code.label());
        let bodies: Vec<_> = cases.iter().map(|_| self.code.label()).collect();
        let mut seen = HashSet::new();
        let mut default = None;
        for (case, &to) in cases.iter().zip(&bodies) {
            match &case.label {
                None if default.replace(to).is_some() => return Err(self.code.error("this `switch` has two defaults")),
                None => {}
                Some(regex @ Expr { kind: ExprKind::Regex(_) | ExprKind::TypedRegex(_), .. }) => {
                    let regex = self.regex_to_test(regex)?;
                    self.code.emit(Instr::JumpMatch { src, regex, when: true, to });
                }
                Some(label) => {
                    let constant = self.scalar(label)?;
                    if !seen.insert(constant) {
                        return Err(Error::syntax(label.span, "this `switch` has two cases with one value"));
                    }
                    self.code.emit(Instr::JumpEqual { a: src, b: constant, when: true, to });
                }
            }
        }
        self.code.jump(default.unwrap_or(done));
        self.exits.enclosing.push((done, None));
        for (case, body) in cases.iter().zip(bodies) {
            self.code.bind(body);
            self.block(&case.body)?;
        }
        self.exits.enclosing.pop();
        self.code.bind(done);
        Ok(())
    }

    fn delete(&mut self, target: &'a Expr) -> Result<()> {
        self.variables.refuse_to_delete_symbols(&self.code, target)?;
        let done = self.code.label();
        let instr = match &target.kind {
            ExprKind::Field(_) | ExprKind::FieldFromEnd(_) => return self.delete_field(target),
            _ if walk::root_variable(target).is_none() => {
                return Err(self.code.error("only an array or an element can be deleted"));
            }
            ExprKind::Index { base, subscripts } => {
                let (array, key) = self.element_if_reachable(base, subscripts, done)?;
                self.variables.guard_symbols(&mut self.code, base, array, Access::Write);
                Instr::Delete { array, key }
            }
            _ => {
                let array = self.array(target, Access::Write, Clobbers::Nothing)?;
                self.variables.guard_symbols(&mut self.code, target, array, Access::Write);
                Instr::DeleteAll { array }
            }
        };
        self.code.emit(instr);
        self.code.bind(done);
        Ok(())
    }

    /// The array and the key of an element. Where a level above it is missing, this jumps instead of making it.
    fn element_if_reachable(&mut self, base: &'a Expr, subscripts: &'a [Expr], missing: Target) -> Result<(Reg, Reg)> {
        let has_effects = subscripts.iter().any(|subscript| self.facts.clobbers(subscript) != Clobbers::Nothing);
        match &base.kind {
            ExprKind::Index { base, subscripts: outer }
                if !has_effects && !self.variables.may_be_symbol_table(&self.code, base) =>
            {
                let ((array, key), dst) = (self.element_if_reachable(base, outer, missing)?, self.code.temp());
                self.code.emit(Instr::JumpIn { array, key, when: false, to: missing });
                self.code.emit(Instr::LinkTo { dst, array, key });
                Ok((dst, self.key(subscripts)?))
            }
            _ => self.element(base, subscripts, Access::Write, Clobbers::Nothing),
        }
    }

    fn value_or_nothing(&mut self, dst: Reg, value: Option<&'a Expr>, want: Want) -> Result<()> {
        match value {
            Some(value) => self.value_into(dst, value, want)?,
            None => self.code.emit(Instr::Clear { dst }),
        }
        Ok(())
    }

    fn declare(&mut self, name: &'a Name, value: Option<&'a Expr>) -> Result<()> {
        let dst = self.code.temp();
        self.value_or_nothing(dst, value, Want::Any)?;
        self.code.frame.declare(&name.text, dst, false);
        Ok(())
    }

    fn leave(&mut self, way: Way) -> Result<()> {
        way.map(|instr| self.code.emit(instr)).map_err(|problem| self.code.error(problem))
    }

    fn exit(&mut self, status: Option<&'a Expr>) -> Result<()> {
        if let Some(status) = status {
            let src = self.scalar(status)?;
            self.code.emit(Instr::SetStatus { src });
        }
        self.code.emit(Instr::Exit);
        Ok(())
    }

    fn return_stmt(&mut self, value: Option<&'a Expr>) -> Result<()> {
        match (self.inliner.innermost(), value) {
            (Some((dst, done)), _) => {
                self.value_or_nothing(dst, value, self.facts.storable())?;
                self.code.jump(done);
            }
            _ if self.variables.function.is_none() => return Err(self.code.error("`return` is outside any function")),
            (None, Some(value)) => self.return_value(value)?,
            (None, None) => self.code.emit(Instr::Return { src: Bytecode::UNSET }),
        }
        Ok(())
    }

    /// Each branch of `?:` returns by itself, which spares a copy and a jump.
    fn return_value(&mut self, value: &'a Expr) -> Result<()> {
        if let ExprKind::Conditional { condition, then, otherwise } = &walk::ungrouped(value).kind {
            let other = self.code.label();
            self.branch(condition, false, other)?;
            self.return_value(then)?;
            self.code.bind(other);
            return self.return_value(otherwise);
        }
        let src = self.scoped(|this| this.operand(value, this.facts.storable()))?;
        self.code.emit(Instr::Return { src });
        Ok(())
    }
}
