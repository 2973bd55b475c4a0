//! Calls of the program's functions, the host's and the built-in ones.

use super::Compiler;
use super::expr::Want;
use super::regex::Semantics;
use super::scope::Access;
use crate::bytecode::{Builtin, CallSite, FunctionCall, HostCall, Instr, Param, Procedure, Reg, Special};
use crate::error::{Error, Result};
use crate::front::awk::callees::{Callee, Effects};
use crate::front::awk::lints::hints;
use crate::front::awk::syntax::ast::{Expr, ExprKind, Name};
use crate::front::awk::syntax::walk;
use crate::limits::MAX_WARNINGS;
use crate::options::Standard;

/// Whether `variable` is one that some of `exprs` assigns, so that an earlier argument must keep its old value.
fn assigns_variable(exprs: &[Expr], variable: &Expr) -> bool {
    let assigns = |expr: &Expr| match &expr.kind {
        ExprKind::Assign { target, .. } | ExprKind::Step { target, .. } => target.kind == variable.kind,
        _ => false,
    };
    matches!(variable.kind, ExprKind::Var(_)) && exprs.iter().any(|expr| walk::any_in_expr(expr, &assigns))
}

impl<'a> Compiler<'a> {
    pub(super) fn call(&mut self, dst: Reg, name: &'a Name, args: &'a [Expr]) -> Result<()> {
        match self.callees.find(&name.text) {
            Callee::Function(index) if self.can_inline(index) => self.inline(dst, index, args),
            Callee::Function(index) => self.call_function(dst, index, args),
            Callee::Host(index) => self.call_host(dst, index, args),
            Callee::Builtin(builtin) => self.call_builtin(dst, builtin, args),
            Callee::Unknown => self.at(name.span, |this| this.call_unknown(&name.text, args)),
        }
    }

    fn call_unknown(&mut self, name: &str, args: &'a [Expr]) -> Result<()> {
        let mut error = self.error(format!("there is no function `{name}`"));
        let own = self.callees.functions.keys().copied();
        let of_host = self.options.host_functions.iter().map(|(name, _)| name.as_str());
        let builtins: Vec<_> = Builtin::available(self.options).map(Builtin::name).collect();
        // Each hint compares the name with all others, so only the errors that will be shown get one.
        if self.latent_errors.len() < MAX_WARNINGS
            && let Some(hint) = hints::for_function(name, own.chain(of_host).chain(builtins), self.options)
        {
            error = error.with_help(hint);
        }
        // The lambda or the variable is no mistake of its own, and would only hide this one.
        if self.options.strict || args.iter().any(|arg| matches!(arg.kind, ExprKind::Lambda { .. })) {
            return Err(error);
        }
        self.operands(args, Want::Any)?;
        self.fail_later(error);
        Ok(())
    }

    /// Evaluates arguments, as places where `by_reference` says so.
    fn arguments(&mut self, args: &'a [Expr], by_reference: impl Fn(&Self, usize) -> bool) -> Result<Vec<Reg>> {
        let later = self.later_effects(args);
        let mut regs = Vec::new();
        for (index, (arg, later)) in args.iter().zip(later).enumerate() {
            let is_assigned_later = || later == Effects::All && assigns_variable(&args[index + 1..], arg);
            let is_place = by_reference(self, index) && !is_assigned_later();
            regs.push(if is_place { self.reference(arg, later)? } else { self.operand_before(arg, Want::Any, later)? });
        }
        Ok(regs)
    }

    fn call_function(&mut self, dst: Reg, index: usize, args: &'a [Expr]) -> Result<()> {
        let params = &self.program.functions[index].params;
        let by_reference = |this: &Self, at: usize| {
            params.get(at).is_some_and(|param| this.arrays.may_be_array(Some(index), &param.text))
        };
        self.lend_to_operands(dst);
        let (calls_itself, in_use) = (self.part == Procedure::Function(index), self.scope.in_use());
        let mut regs = self.arguments(args, by_reference)?;
        // A function that takes references gathers its arguments before it saves any register.
        if calls_itself && !(0..params.len()).any(|at| by_reference(self, at)) {
            for reg in &mut regs {
                if self.scope.is_local(*reg) {
                    *reg = self.protect(*reg, Effects::All);
                }
            }
        }
        // As in gawk, extra arguments are evaluated and dropped.
        let kept = regs[..regs.len().min(params.len())].into();
        let live = if calls_itself { in_use } else { usize::MAX };
        let site = self.asm.program.function_calls.add(FunctionCall { function: index, args: kept, live });
        self.emit(Instr::Call { dst, site });
        Ok(())
    }

    pub(super) fn indirect_call(&mut self, dst: Reg, variable: &'a Name, args: &'a [Expr]) -> Result<()> {
        let source = self.variable(&variable.text, Access::Read)?;
        let name = self.temp();
        self.emit(Instr::Load { dst: name, src: source.reg });
        let regs = self.arguments(args, |_, _| true)?;
        let args = self.asm.list(regs);
        self.emit(Instr::CallIndirect { dst, name, args });
        Ok(())
    }

    fn call_host(&mut self, dst: Reg, index: usize, args: &'a [Expr]) -> Result<()> {
        let (name, count) = &self.options.host_functions[index];
        if args.len() != *count {
            let plural = if *count == 1 { "" } else { "s" };
            return Err(self.error(format!("`{name}` takes {count} argument{plural}, not {}", args.len())));
        }
        let call = HostCall { function: index, name: name.clone(), args: self.operands(args, Want::Any)?.into() };
        let site = self.asm.program.host_calls.add(call);
        self.emit(Instr::CallHost { dst, site });
        Ok(())
    }

    fn call_builtin(&mut self, dst: Reg, builtin: Builtin, args: &'a [Expr]) -> Result<()> {
        builtin.check_arity(args.len()).map_err(|message| self.error(message))?;
        if self.options.standard != Standard::Gnu && builtin.has_gawk_argument(args.len()) {
            return Err(self.error(format!("the last argument of this `{}` is a gawk extension", builtin.name())));
        }
        match (builtin, args) {
            (Builtin::Sub | Builtin::Gsub, _) => self.call_sub(dst, builtin == Builtin::Gsub, args),
            (Builtin::Typeof, [field @ Expr { kind: ExprKind::Field(_), .. }]) => {
                let src = self.scalar(field)?;
                self.emit_builtin(dst, Builtin::FieldType, &[src]);
                Ok(())
            }
            (Builtin::Map | Builtin::Filter | Builtin::Sort, [source, lambda]) => {
                self.call_with_lambda(dst, builtin, source, lambda)
            }
            (Builtin::Index, [_, Expr { kind: ExprKind::Regex(_), .. }]) => {
                Err(self.error("`index` takes a string, not a regex"))
            }
            _ => {
                self.lend_to_operands(dst);
                self.call_on_operands(dst, builtin, args)
            }
        }
    }

    /// The most used functions have instructions of their own.
    fn call_on_operands(&mut self, dst: Reg, builtin: Builtin, args: &'a [Expr]) -> Result<()> {
        let instr = match (builtin, args) {
            (Builtin::Length, []) => {
                let src = self.temp();
                self.emit(Instr::Record { dst: src });
                Instr::Length { dst, src }
            }
            (Builtin::Length, [arg]) => Instr::Length { dst, src: self.operand(arg, Want::Any)? },
            (Builtin::Int, [arg]) => Instr::Truncate { dst, src: self.operand(arg, Want::Number)? },
            (Builtin::Sprintf, _) => Instr::Sprintf { dst, site: self.print_site(args, None, Want::Scalar)? },
            (Builtin::Substr, _) => {
                let regs = self.operands(args, Want::Scalar)?;
                Instr::Substr { dst, args: self.asm.list(regs) }
            }
            _ => return self.call_from_table(dst, builtin, args),
        };
        self.emit(instr);
        Ok(())
    }

    fn call_from_table(&mut self, dst: Reg, builtin: Builtin, args: &'a [Expr]) -> Result<()> {
        let later = self.later_effects(args);
        let (mut regs, mut regex) = (Vec::new(), None);
        for (index, (arg, later)) in args.iter().zip(later).enumerate() {
            let reg = match builtin.param(index) {
                Param::Output | Param::Changed => {
                    let array = self.changed_array(builtin, arg, later)?;
                    if !builtin.role(index, args.len()).changes_array() {
                        self.refresh_symbols(arg, array);
                    } else {
                        self.protect_symbols(arg, array);
                    }
                    array
                }
                Param::Regex => {
                    let semantics = if builtin.is_dunlin() { Semantics::Perl } else { Semantics::Posix };
                    let (site, reg) = self.regex_argument(arg, semantics, later)?;
                    regex = Some(site);
                    reg
                }
                Param::Any | Param::Array => self.operand_before(arg, Want::Any, later)?,
                Param::Scalar | Param::Order | Param::Target | Param::Lambda => {
                    self.operand_before(arg, Want::Scalar, later)?
                }
            };
            regs.push(reg);
        }
        if builtin == Builtin::Strftime {
            // The default format is in `PROCINFO`, which is filled only for a program that mentions it.
            self.variable(Special::Procinfo.name(), Access::Read)?;
        }
        let site = self.asm.program.calls.add(CallSite { builtin, args: regs.into(), regex });
        self.emit(Instr::Builtin { dst, site });
        Ok(())
    }

    fn changed_array(&mut self, builtin: Builtin, arg: &'a Expr, later: Effects) -> Result<Reg> {
        if walk::root_variable(arg).is_some() {
            return self.reference(arg, later);
        }
        if !builtin.is_dunlin() {
            self.fail_later(Error::syntax(arg.span, format!("`{}` needs an array here", builtin.name())));
        }
        let temp = self.temp();
        self.value_into(temp, arg, Want::Any)?;
        Ok(temp)
    }
}
