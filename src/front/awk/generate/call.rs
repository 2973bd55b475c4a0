//! Calls of the program's functions, the host's and the built-in ones.

use std::collections::HashMap;

use super::Generator;
use super::expr::Want;
use super::lvalue::Lvalue;
use super::regex::Semantics;
use super::uses::Access;
use crate::bytecode::{Builtin, CallSite, FunctionCall, HostCall, Instr, Param, Procedure, Reg, Special};
use crate::error::{Error, Result};
use crate::front::awk::callees::Callee;
use crate::front::awk::syntax::ast::{Expr, ExprKind, Name};
use crate::front::awk::syntax::walk;
use crate::front::emitter::Clobbers;
use crate::limits::MAX_WARNINGS;
use crate::options::Standard;

/// For each variable that some of `args` assign, the last that does. An earlier argument must keep its old value.
fn last_assignments(args: &[Expr]) -> HashMap<&str, usize> {
    let mut last = HashMap::new();
    for (index, arg) in args.iter().enumerate() {
        walk::each_in_expr(arg, &mut |expr| {
            if let ExprKind::Assign { target, .. } | ExprKind::Step { target, .. } = &expr.kind
                && let ExprKind::Var(name) = &target.kind
            {
                last.insert(name.as_str(), index);
            }
        });
    }
    last
}

impl<'a> Generator<'a> {
    pub(super) fn call(&mut self, dst: Reg, name: &'a Name, args: &'a [Expr]) -> Result<()> {
        match self.facts.callees.find(&name.text) {
            Callee::Function(index) if self.inliner.accepts(index) => self.inline(dst, index, args),
            Callee::Function(index) => self.call_function(dst, index, args),
            Callee::Host(index) => self.call_host(dst, index, args),
            Callee::Builtin(builtin) => self.call_builtin(dst, builtin, args),
            Callee::Unknown => self.at(name.span, |this| this.call_unknown(&name.text, args)),
        }
    }

    fn inline(&mut self, dst: Reg, index: usize, args: &'a [Expr]) -> Result<()> {
        let (function, args) = (&self.facts.program.functions[index], self.operands(args, Want::Any)?);
        let (caller, hidden) = (self.variables.function.replace(index), self.code.frame.hide_locals());
        self.inliner.enter(&mut self.code, function, &args, dst);
        self.block(&function.body)?;
        self.inliner.leave(&mut self.code, function);
        self.code.frame.show_locals(hidden);
        self.variables.function = caller;
        Ok(())
    }

    fn call_unknown(&mut self, name: &str, args: &'a [Expr]) -> Result<()> {
        let mut error = self.code.error(format!("there is no function `{name}`"));
        // Each hint compares the name with all others, so only the errors that will be shown get one.
        if self.code.latent_errors.len() < MAX_WARNINGS
            && let Some(hint) = self.facts.hint_for_function(name)
        {
            error = error.with_help(hint);
        }
        // The lambda or the variable is no mistake of its own, and would only hide this one.
        if self.facts.options.strict || args.iter().any(|arg| matches!(arg.kind, ExprKind::Lambda { .. })) {
            return Err(error);
        }
        self.operands(args, Want::Any)?;
        self.code.fail_later(error);
        Ok(())
    }

    /// Evaluates arguments, as places where `by_reference` says so.
    fn arguments(&mut self, args: &'a [Expr], by_reference: impl Fn(usize) -> bool) -> Result<Vec<Reg>> {
        let later = self.facts.callees.later_clobbers(args);
        let assigned = if later.contains(&Clobbers::All) { last_assignments(args) } else { HashMap::new() };
        let mut regs = Vec::new();
        for (index, (arg, later)) in args.iter().zip(later).enumerate() {
            let is_assigned_later = matches!(&arg.kind, ExprKind::Var(name) if assigned.get(&**name) > Some(&index));
            regs.push(if by_reference(index) && !is_assigned_later {
                self.array(arg, Access::Write, later)?
            } else {
                self.operand_before(arg, Want::Any, later)?
            });
        }
        Ok(regs)
    }

    fn call_function(&mut self, dst: Reg, index: usize, args: &'a [Expr]) -> Result<()> {
        let by_reference: Vec<_> = self.facts.by_reference(index).collect();
        self.code.frame.lend_to_operands(dst);
        let (calls_itself, in_use) = (self.exits.procedure == Procedure::Function(index), self.code.frame.depth().0);
        let mut regs = self.arguments(args, |at| by_reference.get(at) == Some(&true))?;
        // A function that takes references gathers its arguments before it saves any register.
        if calls_itself && !by_reference.contains(&true) {
            for reg in &mut regs {
                if self.code.frame.is_local(*reg) {
                    *reg = self.code.protect(*reg, Clobbers::All);
                }
            }
        }
        // As in gawk, extra arguments are evaluated and dropped.
        let kept = regs[..regs.len().min(by_reference.len())].into();
        let live = if calls_itself { in_use } else { usize::MAX };
        let site = self.code.program.function_calls.add(FunctionCall { function: index, args: kept, live });
        self.code.emit(Instr::Call { dst, site });
        Ok(())
    }

    pub(super) fn indirect_call(&mut self, dst: Reg, variable: &'a Name, args: &'a [Expr]) -> Result<()> {
        let src = self.variables.resolve(&mut self.code, &variable.text, Access::Read)?.reg;
        let name = self.code.compute(|dst| Instr::Load { dst, src });
        let regs = self.arguments(args, |_| true)?;
        let args = self.code.list(regs);
        self.code.emit(Instr::CallIndirect { dst, name, args });
        Ok(())
    }

    fn call_host(&mut self, dst: Reg, index: usize, args: &'a [Expr]) -> Result<()> {
        let (name, count) = &self.facts.options.host_functions[index];
        if args.len() != *count {
            let plural = if *count == 1 { "" } else { "s" };
            return Err(self.code.error(format!("`{name}` takes {count} argument{plural}, not {}", args.len())));
        }
        let call = HostCall { function: index, name: name.clone(), args: self.operands(args, Want::Any)?.into() };
        let site = self.code.program.host_calls.add(call);
        self.code.emit(Instr::CallHost { dst, site });
        Ok(())
    }

    fn call_builtin(&mut self, dst: Reg, builtin: Builtin, args: &'a [Expr]) -> Result<()> {
        builtin.check_arity(args.len()).map_err(|message| self.code.error(message))?;
        if self.facts.options.standard != Standard::Gnu && builtin.has_gawk_argument(args.len()) {
            return Err(self.code.error(format!("the last argument of this `{}` is a gawk extension", builtin.name())));
        }
        match (builtin, args) {
            (Builtin::Sub | Builtin::Gsub, _) => self.call_sub(dst, builtin == Builtin::Gsub, args),
            (Builtin::Typeof, [field @ Expr { kind: ExprKind::Field(_), .. }]) if !self.facts.options.has_members() => {
                self.scalar(field).map(|src| self.code.builtin(dst, Builtin::FieldType, &[src]))
            }
            (Builtin::Map | Builtin::Filter | Builtin::Sort, [source, lambda]) => {
                self.call_with_lambda(dst, builtin, source, lambda)
            }
            (Builtin::Index, [_, Expr { kind: ExprKind::Regex(_), .. }]) => {
                Err(self.code.error("`index` takes a string, not a regex"))
            }
            _ => {
                self.code.frame.lend_to_operands(dst);
                self.call_on_operands(dst, builtin, args)
            }
        }
    }

    /// The most used functions have instructions of their own.
    fn call_on_operands(&mut self, dst: Reg, builtin: Builtin, args: &'a [Expr]) -> Result<()> {
        let instr = match (builtin, args) {
            (Builtin::Length, []) => Instr::Length { dst, src: self.code.compute(|dst| Instr::Record { dst }) },
            (Builtin::Length, [arg]) => Instr::Length { dst, src: self.operand(arg, Want::Any)? },
            (Builtin::Int, [arg]) => Instr::Truncate { dst, src: self.operand(arg, Want::Number)? },
            (Builtin::Sprintf, _) => Instr::Sprintf { dst, site: self.print_site(args, None, Want::Scalar)? },
            (Builtin::Substr, _) => {
                let regs = self.operands(args, Want::Scalar)?;
                Instr::Substr { dst, args: self.code.list(regs) }
            }
            _ => return self.call_from_table(dst, builtin, args),
        };
        self.code.emit(instr);
        Ok(())
    }

    fn call_from_table(&mut self, dst: Reg, builtin: Builtin, args: &'a [Expr]) -> Result<()> {
        let later = self.facts.callees.later_clobbers(args);
        let (mut regs, mut regex, mut changed_field) = (Vec::new(), None, None);
        for (index, (arg, later)) in args.iter().zip(later).enumerate() {
            let reg = match builtin.param(index) {
                Param::Changed
                    if builtin.is_dunlin() && self.facts.options.has_members() && self.is_named_field(arg) =>
                {
                    let name = self.field_name(arg).map(|name| self.code.protect(name, later))?;
                    let array = self.code.call(Builtin::NamedFieldAny, &[name]);
                    changed_field.insert((Lvalue::NamedField { name }, array)).1
                }
                Param::Output | Param::Changed => {
                    let array = self.changed_array(builtin, arg, later)?;
                    let changes = builtin.role(index, args.len()).changes_array();
                    let access = if changes { Access::Write } else { Access::Read };
                    self.variables.guard_symbols(&mut self.code, arg, array, access);
                    array
                }
                Param::Regex => {
                    let semantics = if builtin.is_dunlin() { Semantics::Perl } else { Semantics::Posix };
                    let (site, reg) = self.regex_argument(arg, semantics, later)?;
                    regex = Some(site);
                    reg
                }
                Param::Any | Param::Array => self.operand_before(arg, Want::Any, later)?,
                Param::Scalar | Param::Order => self.operand_before(arg, Want::Scalar, later)?,
                Param::Target | Param::Lambda => unreachable!("`{}` needs code of its own", builtin.name()),
            };
            regs.push(reg);
        }
        if builtin == Builtin::Strftime {
            // The default format is in `PROCINFO`, which is filled only for a program that mentions it.
            self.variables.resolve(&mut self.code, Special::Procinfo.name(), Access::Read)?;
        }
        let site = self.code.program.calls.add(CallSite { builtin, args: regs.into(), regex });
        let Some((field, array)) = changed_field else {
            self.code.emit(Instr::Builtin { dst, site });
            return Ok(());
        };
        // `push($"tags", x)` works on a copy of the member, which then takes its place.
        let result = self.code.compute(|dst| Instr::Builtin { dst, site });
        field.store(&mut self.code, array);
        self.code.copy(dst, result);
        Ok(())
    }

    fn changed_array(&mut self, builtin: Builtin, arg: &'a Expr, later: Clobbers) -> Result<Reg> {
        if walk::root_variable(arg).is_some() {
            return self.array(arg, Access::Write, later);
        }
        if !builtin.is_dunlin() {
            self.code.fail_later(Error::syntax(arg.span, format!("`{}` needs an array here", builtin.name())));
        }
        let temp = self.code.temp();
        self.value_into(temp, arg, Want::Any)?;
        Ok(temp)
    }
}
