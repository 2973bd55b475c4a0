//! Calls of subs, constants and the functions of the host.
//!
//! Where a context is optional, `None` stands for that of the caller of the sub that is being compiled.

use super::facts::Definition;
use super::shapes::bare;
use super::{Context, Fact, Generator, Items, Outcome};
use crate::bytecode::perl::{Arguments, CoreFunction};
use crate::bytecode::{FunctionCall, HostCall, Instr, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Base, Expr, ExprKind};
use crate::value::Referent;

impl<'a> Generator<'a> {
    pub(super) fn is_defined_sub(&self, name: &str) -> bool {
        self.constant(name).is_some() || self.facts.definition(&self.full_name(name)).is_some()
    }

    /// `\&name`
    pub(super) fn code_reference(&mut self, callee: &'a Base) -> Result<Reg> {
        match callee {
            // `use strict` lets this name a sub.
            Base::Reference(expr) => self.code(expr, false),
            Base::Named(name) => match self.facts.definition(&self.full_name(name)) {
                Some(Definition { number, .. }) => self.code_of(number),
                None => {
                    self.subs.missing.get_or_insert((name.clone(), self.asm.span));
                    Ok(self.asm.unset())
                }
            },
        }
    }

    pub(super) fn code(&mut self, expr: &'a Expr, is_strict: bool) -> Result<Reg> {
        if matches!(bare(expr).kind, ExprKind::Text(_) | ExprKind::Interpolated(_)) {
            return Err(self.unsupported("a symbolic reference"));
        }
        let (src, referent) = (self.scalar(expr)?, Referent::Code);
        Ok(self.compute(|dst| Instr::Follow { dst, src, referent, is_strict, may_be_undefined: false }))
    }

    pub(super) fn call(
        &mut self,
        callee: &'a Base,
        args: Option<&'a [Expr]>,
        has_ampersand: bool,
        cx: Option<Context>,
    ) -> Result<Outcome> {
        let args = args.or((!has_ampersand).then_some(&[]));
        let name = match callee {
            Base::Named(name) => name,
            Base::Reference(expr) => {
                let passed = self.pass(args, None, None)?;
                let code = self.code(expr, self.pragmas.strict_refs)?;
                let result = self.noting_call(code, args.and(Some(&passed.items.regs)), |this| {
                    this.call_code(code, &passed.items, cx)
                });
                self.settle(passed)?;
                return Ok(if cx == Some(Context::List) { Outcome::List(result) } else { Outcome::Scalar(result) });
            }
        };
        if let Some(constant) = self.constant(name) {
            if !has_ampersand && args.is_some_and(|args| !args.is_empty()) {
                return Err(self.error(format!("the constant `{name}` takes no arguments")));
            }
            return self.constant_value(constant, cx.unwrap_or(Context::Scalar));
        }
        let full_name = self.full_name(name);
        let Some(definition) = self.facts.definition(&full_name) else {
            return self.call_unknown(name, &full_name, args.unwrap_or_default()).map(Outcome::Scalar);
        };
        let prototype =
            self.subs.prototypes.get(&full_name).filter(|(_, at)| !has_ampersand && *at < self.asm.span.end);
        let prototype = prototype.map(|&(prototype, _)| prototype);
        let passed = self.pass(args, prototype, Some(definition.number))?;
        let (code, shown) = (self.asm.number(definition.number as f64), args.and(Some(&passed.items.regs[..])));
        let outcome = self.noting_call(code, shown, |this| this.call_defined(&definition, &passed.items, cx));
        self.settle(passed).map(|()| outcome)
    }

    /// Calls the sub that a sort names, for the pair in `$a` and `$b`.
    pub(super) fn call_comparison(&mut self, callee: &'a Base, pair: [Reg; 2]) -> Result<Reg> {
        // `use strict` lets a sort name its sub.
        self.pragmas.strict_refs = false;
        let definition = match callee {
            Base::Named(name) => self.facts.definition(&self.full_name(name)),
            Base::Reference(_) if self.facts.has(Fact::AnyCodeTakesPair) => {
                return Err(self.unsupported("a sort by a reference, where a sub has the prototype `$$`,"));
            }
            Base::Reference(_) => None,
        };
        let outcome = match definition.filter(|definition| self.facts.has(Fact::TakesPair(definition.number))) {
            Some(definition) => {
                self.call_defined(&definition, &Items { regs: pair.into(), is_fixed: true }, Some(Context::Scalar))
            }
            None => self.call(callee, Some(&[]), true, Some(Context::Scalar))?,
        };
        Ok(outcome.reg())
    }

    fn call_unknown(&mut self, name: &str, full_name: &str, args: &'a [Expr]) -> Result<Reg> {
        let items = self.list(args)?;
        let Some(function) = self.options.host_functions.iter().position(|(known, _)| known == name) else {
            let package = if full_name.contains("::") { "" } else { "main::" };
            if package.is_empty() {
                self.subs.missing.get_or_insert((full_name.to_owned(), self.asm.span));
            }
            self.subs.undefined.push((full_name.to_owned(), self.asm.span));
            self.die_now(&format!("Undefined subroutine &{package}{full_name} called"));
            return Ok(self.asm.unset());
        };
        let count = self.options.host_functions[function].1;
        if !items.is_fixed || items.regs.len() != count {
            return Err(self.error(format!("`{name}` takes {count} scalars")));
        }
        let site =
            self.asm.program.host_calls.add(HostCall { function, name: name.to_owned(), args: items.regs.into() });
        let result = self.compute(|dst| Instr::CallHost { dst, site });
        Ok(self.apply(CoreFunction::FromHost, &[result]))
    }

    pub(super) fn note_call(&mut self) {
        self.subs.call_count += 1;
        self.frame.has_reached_out = true;
    }

    fn context_register(&mut self, cx: Option<Context>) -> Reg {
        match cx {
            None => self.caller_context(),
            Some(Context::Void) => self.asm.unset(),
            Some(Context::Scalar) => self.falsehood(),
            Some(Context::List) => self.asm.number(1.0),
        }
    }

    /// `code` holds a reference to a sub, or the number of its function.
    pub(super) fn call_code(&mut self, code: Reg, items: &Items, cx: Option<Context>) -> Reg {
        self.note_call();
        let context = self.context_register(cx);
        let args = self.asm.list([&[code, context], &items.regs[..]].concat());
        self.compute(|dst| Instr::CallCode { dst, args })
    }

    fn call_defined(&mut self, definition: &Definition, items: &Items, cx: Option<Context>) -> Outcome {
        let convention = self.convention(definition.number, definition.parameters);
        let cx = if convention.takes_context { cx } else { Some(Context::Void) };
        let args = match convention.arguments {
            Arguments::List => Some(vec![self.one_list(items.clone())]),
            Arguments::First(count) if items.is_fixed => Some(items.regs.iter().copied().take(count).collect()),
            Arguments::Exactly(count) if items.is_fixed && items.regs.len() == count => Some(items.regs.clone()),
            _ => None,
        };
        let result = match args {
            Some(mut args) => {
                if convention.takes_context {
                    args.insert(0, self.context_register(cx));
                }
                self.call_function(definition.number, args)
            }
            None => {
                let code = self.asm.number(definition.number as f64);
                self.call_code(code, items, cx)
            }
        };
        if cx == Some(Context::List) { Outcome::List(result) } else { Outcome::Scalar(result) }
    }

    pub(super) fn call_function(&mut self, function: usize, mut args: Vec<Reg>) -> Reg {
        self.note_call();
        let mut live = usize::MAX;
        if self.frame.function == Some(function) {
            // The parameters are overwritten one by one.
            for (index, arg) in args.iter_mut().enumerate() {
                if self.frame.registers[..index.min(self.frame.parameter_count)].contains(arg) {
                    *arg = self.copy(*arg);
                }
            }
            if self.frame.repeats == 0 {
                live = self.frame.registers.len();
            }
        }
        let site = self.asm.program.function_calls.add(FunctionCall { function, args: args.into(), live });
        self.compute(|dst| Instr::Call { dst, site })
    }
}
