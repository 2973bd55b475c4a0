//! How a sub takes its arguments. One that only copies them at its start has a parameter for each, and no `@_`.

use super::shapes::{bare, literal_integer};
use super::variables::{Home, Variable};
use super::{Access, Fact, Generator, Identity, Node, Sink};
use crate::bytecode::perl::{Arguments, Convention, CoreFunction};
use crate::bytecode::{CompareOp, Instr, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::{
    AssignOp, Base, Block, Declarator, Expr, ExprKind, Parameter, Sigil, Stmt, StmtKind,
};

/// How many of the first elements of `@_` can be parameters without having names.
const MOST_POSITIONS: usize = 8;

/// The variables that the first statements only give the arguments to, and how many statements those are.
fn leading_parameters(block: &Block) -> (Vec<&Expr>, usize) {
    let is_arguments =
        |expr: &Expr| matches!(&bare(expr).kind, ExprKind::Variable(Sigil::Array, Base::Named(name)) if name == "_");
    let is_scalar = |expr: &Expr| matches!(expr.kind, ExprKind::Variable(Sigil::Scalar, _));
    let mut parameters = Vec::new();
    // The last statement also gives the sub its value.
    for (index, stmt) in block.iter().enumerate().take(block.len().saturating_sub(1)) {
        if let Stmt {
            kind: StmtKind::Expr(Expr { kind: ExprKind::Assign { target, op: AssignOp::Plain, value }, .. }),
            ..
        } = stmt
            && let ExprKind::Declare(Declarator::My, declared) = &target.kind
        {
            match (&declared.kind, &bare(value).kind) {
                (ExprKind::List(items), _) if is_arguments(value) && items.iter().all(is_scalar) => {
                    parameters.extend(items);
                    return (parameters, index + 1);
                }
                (_, ExprKind::Builtin { name, args })
                    if name == "shift"
                        && is_scalar(bare(declared))
                        && args.len() < 2
                        && args.iter().all(is_arguments) =>
                {
                    parameters.push(bare(declared));
                    continue;
                }
                _ => {}
            }
        }
        return (parameters, index);
    }
    let count = parameters.len();
    (parameters, count)
}

pub fn is_plain(signature: &[Parameter]) -> bool {
    signature.iter().all(|parameter| parameter.sigil == Sigil::Scalar && parameter.default.is_none())
}

pub fn parameters_of(signature: Option<&[Parameter]>, block: &Block) -> (usize, bool) {
    signature.map_or_else(|| (leading_parameters(block).0.len(), false), |signature| (signature.len(), true))
}

impl<'a> Generator<'a> {
    pub(super) fn convention(&self, function: usize, (count, is_exact): (usize, bool)) -> Convention {
        let arguments = match is_exact {
            _ if self.facts.has(Fact::NeedsArguments(function)) => Arguments::List,
            true => Arguments::Exactly(count),
            false if count == 0 => {
                let last = (0..MOST_POSITIONS).rfind(|&index| self.facts.has(Fact::ReadsArgument(function, index)));
                Arguments::First(last.map_or(0, |last| last + 1))
            }
            false => Arguments::First(count),
        };
        let takes_captures = !self.facts.captures(function).is_empty();
        Convention { takes_context: self.facts.has(Fact::NeedsContext(function)), arguments, takes_captures }
    }

    /// The parameter that `$_[index]` is, in a sub that only reads such elements of `@_`.
    pub(super) fn positional_parameter(&mut self, base: &Base, index: &Expr) -> Option<Reg> {
        let (function, parameters) = (self.frame.function?, self.frame.positions.as_ref()?);
        let index = usize::try_from(literal_integer(index)?).ok().filter(|&index| index < MOST_POSITIONS)?;
        // A call through a reference passes copies in any case.
        let may_be_stale = self.frame.has_reached_out && self.subs.maker_of_closure(function).is_none();
        if !matches!(base, Base::Named(name) if name == "_") || may_be_stale || self.frame.has_lent_arguments {
            return None;
        }
        let parameter = parameters.get(index).copied();
        self.facts.learn(Fact::ReadsArgument(function, index));
        self.note_arguments_are_read(function);
        Some(parameter.unwrap_or_else(|| self.temp()))
    }

    pub(super) fn use_arguments(&mut self, access: Access) -> Result<()> {
        if self.frame.has_lent_arguments {
            return Err(self.unsupported("using `@_` after a call with `&` and no parentheses"));
        }
        if let Some(function) = self.frame.function {
            self.facts.learn(Fact::NeedsArguments(function));
            self.note_arguments_are_read(function);
            if self.frame.has_reached_out {
                self.facts.learn(Fact::ReadsArgumentsLate(function));
            }
            if access == Access::Resize || access == Access::Share {
                self.facts.learn(Fact::ShiftsArguments(function));
            }
            if access >= Access::Change {
                self.facts.learn(Fact::WritesArguments(function));
            }
        }
        Ok(())
    }

    pub(super) fn sub_body(
        &mut self,
        number: usize,
        signature: Option<&'a [Parameter]>,
        block: &'a Block,
    ) -> Result<Convention> {
        let convention = self.convention(number, parameters_of(signature, block));
        self.frame.context = convention.takes_context.then(|| self.local());
        let count =
            if let Arguments::First(count) | Arguments::Exactly(count) = convention.arguments { count } else { 1 };
        let parameters: Vec<_> = (0..count).map(|_| self.local()).collect();
        let captures = convention.takes_captures.then(|| self.local());
        if convention.arguments != Arguments::List && parameters_of(signature, block) == (0, false) {
            self.frame.positions = Some(parameters.clone());
        }
        self.frame.parameter_count = self.frame.registers.len();
        let reg = if convention.arguments == Arguments::List { parameters[0] } else { self.asm.unset() };
        let identity = Identity::Lexical(Node::of(block));
        self.frame.arguments = Some(Variable { identity, reg, home: Home::Frame(Some(number)), index: None });
        if let Some(src) = captures {
            let captured: Vec<_> = self.facts.captures(number).into_iter().map(|node| (node, self.local())).collect();
            let dsts = self.asm.list(captured.iter().map(|&(_, reg)| reg).collect::<Vec<_>>());
            self.emit(Instr::Spread { dsts, src });
            self.frame.captured.extend(captured);
        }
        self.scoped(Node::of(block), |this| {
            let mut statements = &block[..];
            match (signature, convention.arguments) {
                (Some(signature), Arguments::List) => this.unpack_signature(number, signature, reg)?,
                (Some(signature), _) => {
                    for (parameter, &reg) in signature.iter().zip(&parameters) {
                        this.take_parameter(reg, Node::of(parameter), &parameter.name.text)?;
                    }
                }
                (None, Arguments::List) => {}
                (None, _) => {
                    let (variables, taken) = leading_parameters(block);
                    statements = &block[taken..];
                    if taken > 0 {
                        this.facts.learn(Fact::ShiftsArguments(number));
                    }
                    for (variable, &reg) in variables.into_iter().zip(&parameters) {
                        if let ExprKind::Variable(_, base @ Base::Named(name)) = &variable.kind {
                            this.take_parameter(reg, Node::of(base), name)?;
                        }
                    }
                }
            }
            this.statements(statements, Sink::Return)
        })?;
        Ok(convention)
    }

    pub(super) fn take_parameter(&mut self, reg: Reg, declaration: Node, name: &'a str) -> Result<()> {
        let variable = self.declare_in(reg, declaration, Sigil::Scalar, name);
        self.names.introduce();
        self.initialise(variable, reg)
    }

    pub(super) fn unpack_signature(&mut self, number: usize, signature: &'a [Parameter], array: Reg) -> Result<()> {
        let scalars = signature.iter().take_while(|parameter| parameter.sigil == Sigil::Scalar).count();
        let least = signature[..scalars].iter().take_while(|parameter| parameter.default.is_none()).count();
        let most = match signature.get(scalars).map(|rest| rest.sigil) {
            None => scalars as f64,
            Some(Sigil::Array) => f64::INFINITY,
            // A negative count says that pairs follow so many.
            Some(_) => -1.0 - scalars as f64,
        };
        let count = self.size(array);
        let [number, least, most] = [number as f64, least as f64, most].map(|number| self.asm.number(number));
        self.apply(CoreFunction::CheckSignature, &[number, count, least, most]);
        for (position, parameter) in signature.iter().enumerate() {
            let (index, dst) = (self.asm.number(position as f64), self.scoped_local());
            if parameter.sigil != Sigil::Scalar {
                let rest = self.apply(CoreFunction::Tail, &[array, index]);
                let variable = self.declare_in(dst, Node::of(parameter), parameter.sigil, &parameter.name.text);
                self.renew(variable);
                self.fill(parameter.sigil, dst, &[rest]);
                self.names.introduce();
                continue;
            }
            self.emit(Instr::Element { dst, array, index });
            if let Some(default) = &parameter.default {
                let given = self.asm.label();
                self.emit(Instr::JumpNumbers { op: CompareOp::Gt, a: count, b: index, when: true, to: given });
                self.deliver(default, Sink::Scalar(dst))?;
                self.asm.bind(given);
            }
            self.take_parameter(dst, Node::of(parameter), &parameter.name.text)?;
        }
        Ok(())
    }
}
