//! Statements, apart from loops.

use std::collections::HashSet;

use super::Compiler;
use super::expr::Want;
use super::scope::Access;
use crate::bytecode::{Id, Instr, PrintSite, Procedure, Reg, Target};
use crate::error::{Error, Result};
use crate::front::awk::callees::Effects;
use crate::front::awk::syntax::ast::{Block, Case, Expr, ExprKind, Name, Redirect, Stmt, StmtKind};
use crate::front::awk::syntax::walk;
use crate::options::Standard;

impl<'a> Compiler<'a> {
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
            StmtKind::Break => {
                self.leave(self.exits.last().map(|exit| exit.0), "`break` is outside any loop or switch")
            }
            StmtKind::Continue => {
                self.leave(self.exits.iter().rev().find_map(|exit| exit.1), "`continue` is outside any loop")
            }
            StmtKind::Next => self.next(),
            StmtKind::NextFile => self.next_file(),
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
            self.variable(array, Access::Write)?;
        }
        self.operand(expr, self.storable()).map(drop)
    }

    fn print(&mut self, args: &'a [Expr], redirect: Option<&'a Redirect>) -> Result<()> {
        // A bare `print` writes the record without making a value of it.
        let is_record = matches!(args, [only] if walk::constant_field(only) == Some(0));
        let stays_as_is = redirect.is_none_or(|to| self.callees.effects(&to.target) == Effects::None);
        let args = if is_record && stays_as_is { &[] } else { args };
        let site = self.print_site(args, redirect, self.storable())?;
        self.emit(Instr::Print { site });
        Ok(())
    }

    fn printf(&mut self, args: &'a [Expr], redirect: Option<&'a Redirect>) -> Result<()> {
        if !args.is_empty() || self.options.standard == Standard::Gnu {
            let site = self.print_site(args, redirect, Want::Scalar)?;
            self.emit(Instr::Printf { site });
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
        Ok(self.asm.program.prints.add(PrintSite { args: regs.into(), redirect }))
    }

    fn branches(&mut self, branches: &'a [(Expr, Block)], otherwise: Option<&'a [Stmt]>) -> Result<()> {
        let done = self.asm.label();
        for (index, (condition, body)) in branches.iter().enumerate() {
            let next = self.asm.label();
            self.branch(condition, false, next)?;
            self.block(body)?;
            if index + 1 < branches.len() || otherwise.is_some() {
                self.emit(Instr::Jump { to: done });
            }
            self.asm.bind(next);
        }
        self.block(otherwise.unwrap_or_default())?;
        self.asm.bind(done);
        Ok(())
    }

    fn switch(&mut self, subject: &'a Expr, cases: &'a [Case]) -> Result<()> {
        let (src, done) = (self.scalar(subject)?, self.asm.label());
        let bodies: Vec<_> = cases.iter().map(|_| self.asm.label()).collect();
        let mut seen = HashSet::new();
        let mut default = None;
        for (case, &to) in cases.iter().zip(&bodies) {
            match &case.label {
                None if default.replace(to).is_some() => return Err(self.error("this `switch` has two defaults")),
                None => {}
                Some(regex @ Expr { kind: ExprKind::Regex(_) | ExprKind::TypedRegex(_), .. }) => {
                    let regex = self.regex_to_test(regex)?;
                    self.emit(Instr::JumpMatch { src, regex, when: true, to });
                }
                Some(label) => {
                    let constant = self.scalar(label)?;
                    if !seen.insert(constant) {
                        return Err(Error::syntax(label.span, "this `switch` has two cases with one value"));
                    }
                    self.emit(Instr::JumpEqual { a: src, b: constant, when: true, to });
                }
            }
        }
        self.emit(Instr::Jump { to: default.unwrap_or(done) });
        self.exits.push((done, None));
        for (case, body) in cases.iter().zip(bodies) {
            self.asm.bind(body);
            self.block(&case.body)?;
        }
        self.exits.pop();
        self.asm.bind(done);
        Ok(())
    }

    fn delete(&mut self, target: &'a Expr) -> Result<()> {
        self.refuse_to_delete_symbols(target)?;
        let done = self.asm.label();
        let instr = match &target.kind {
            _ if walk::root_variable(target).is_none() => {
                return Err(self.error("only an array or an element can be deleted"));
            }
            ExprKind::Index { base, subscripts } => {
                let (array, key) = self.element_if_reachable(base, subscripts, done)?;
                self.protect_symbols(base, array);
                Instr::Delete { array, key }
            }
            _ => {
                let array = self.array_operand(target, Access::Write)?;
                self.protect_symbols(target, array);
                Instr::DeleteAll { array }
            }
        };
        self.emit(instr);
        self.asm.bind(done);
        Ok(())
    }

    /// The array and the key of an element. Where a level above it is missing, this jumps instead of making it.
    fn element_if_reachable(&mut self, base: &'a Expr, subscripts: &'a [Expr], missing: Target) -> Result<(Reg, Reg)> {
        let has_effects = subscripts.iter().any(|subscript| self.callees.effects(subscript) != Effects::None);
        match &base.kind {
            ExprKind::Index { base, subscripts: outer } if !has_effects && !self.may_be_symbol_table(base) => {
                let ((array, key), dst) = (self.element_if_reachable(base, outer, missing)?, self.temp());
                self.emit(Instr::JumpIn { array, key, when: false, to: missing });
                self.emit(Instr::LinkTo { dst, array, key });
                Ok((dst, self.key(subscripts)?))
            }
            _ => self.element(base, subscripts, Access::Write),
        }
    }

    fn declare(&mut self, name: &'a Name, value: Option<&'a Expr>) -> Result<()> {
        let dst = self.temp();
        match value {
            Some(value) => self.value_into(dst, value, Want::Any)?,
            None => self.emit(Instr::Clear { dst }),
        }
        self.scope.declare(&name.text, dst, false);
        Ok(())
    }

    fn leave(&mut self, exit: Option<Target>, problem: &str) -> Result<()> {
        let to = exit.ok_or_else(|| self.error(problem))?;
        self.emit(Instr::Jump { to });
        Ok(())
    }

    fn next(&mut self) -> Result<()> {
        match self.part {
            Procedure::Rules if self.open_loops == 0 => self.emit(Instr::Jump { to: self.next_record }),
            Procedure::Rules | Procedure::Function(_) => self.emit(Instr::Next),
            _ => return Err(self.error("`next` cannot be used in BEGIN, BEGINFILE, ENDFILE or END")),
        }
        Ok(())
    }

    fn next_file(&mut self) -> Result<()> {
        if matches!(self.part, Procedure::Begin | Procedure::EndFile | Procedure::End) {
            return Err(self.error("`nextfile` cannot be used in BEGIN, ENDFILE or END"));
        }
        self.emit(Instr::NextFile);
        Ok(())
    }

    fn exit(&mut self, status: Option<&'a Expr>) -> Result<()> {
        if let Some(status) = status {
            let src = self.scalar(status)?;
            self.emit(Instr::SetStatus { src });
        }
        self.emit(Instr::Exit);
        Ok(())
    }

    fn return_stmt(&mut self, value: Option<&'a Expr>) -> Result<()> {
        if let Some(&inlined) = self.inlined.last() {
            return self.return_in_place(inlined, value);
        }
        if !matches!(self.part, Procedure::Function(_)) {
            return Err(self.error("`return` is outside any function"));
        }
        match value {
            Some(value) => self.return_value(value)?,
            None => self.emit(Instr::Return { src: self.asm.unset() }),
        }
        Ok(())
    }

    /// Each branch of `?:` returns by itself, which spares a copy and a jump.
    fn return_value(&mut self, value: &'a Expr) -> Result<()> {
        if let ExprKind::Conditional { condition, then, otherwise } = &walk::ungrouped(value).kind {
            let other = self.asm.label();
            self.branch(condition, false, other)?;
            self.return_value(then)?;
            self.asm.bind(other);
            return self.return_value(otherwise);
        }
        self.scoped(|this| {
            let src = this.operand(value, this.storable())?;
            this.emit(Instr::Return { src });
            Ok(())
        })
    }
}
