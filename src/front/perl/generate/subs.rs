//! The definitions of subs, and of the blocks that become functions too. Each is compiled after the code around it.

use std::collections::{BTreeMap, VecDeque};

use foldhash::HashMap;

use super::facts::Definition;
use super::frame::Frame;
use super::names::Visible;
use super::pragmas::Pragmas;
use super::shapes::{bare, flattened};
use super::variables::{Home, Variable};
use super::{Access, Context, Fact, Generator, Identity, Node, Sink};
use crate::bytecode::perl::{Arguments, Convention, CoreFunction};
use crate::bytecode::{CompareOp, Function, Instr, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::{
    AssignOp, Base, Block, Declarator, Expr, ExprKind, Name, Parameter, Sigil, Stmt, StmtKind, Sub,
};
use crate::source::Span;

pub enum Body<'a> {
    Sub {
        signature: Option<&'a [Parameter]>,
        block: &'a Block,
    },
    /// `BEGIN` or `END`.
    Phase(&'a Block),
    /// What gives a constant its value.
    Constant {
        node: Node,
        reg: Reg,
        values: Vec<&'a Expr>,
    },
}

struct Waiting<'a> {
    number: usize,
    name: String,
    body: Body<'a>,
    visible: Visible,
    pragmas: Pragmas,
    span: Span,
}

#[derive(Clone, Copy)]
pub struct Constant<'a> {
    pub node: Node,
    pub reg: Reg,
    pub literal: Option<&'a Expr>,
    pub offset: u32,
}

#[derive(Clone, Copy)]
struct Closure {
    /// The function that makes it, unless the main program does.
    maker: Option<usize>,
    is_made_once: bool,
}

#[derive(Default)]
pub struct Subs<'a> {
    waiting: VecDeque<Waiting<'a>>,
    /// Each function that has been met, with what it is if it is anonymous.
    met: HashMap<usize, Option<Closure>>,
    compiled: BTreeMap<usize, (Function, Convention)>,
    pub constants: HashMap<String, Constant<'a>>,
    /// By full name, each with the offset of its definition.
    pub prototypes: HashMap<String, (&'a str, u32)>,
    /// How many calls have been compiled.
    pub call_count: usize,
    /// The first sub that is referred to, or called in another package, and that the script does not define.
    pub missing: Option<(String, Span)>,
    /// The others that are called and not defined, which is an error only if the run gets there.
    pub undefined: Vec<(String, Span)>,
    /// Holds how many of the last `END` blocks are not to run.
    pub unmet_ends: Option<Reg>,
    pub falsehood: Option<Reg>,
    pub empty_list: Option<Reg>,
}

impl Subs<'_> {
    pub fn maker_of_closure(&self, function: usize) -> Option<Option<usize>> {
        self.met.get(&function)?.map(|closure| closure.maker)
    }

    /// Whether a run has only one instance of the function, to which its state can belong.
    pub fn is_made_once(&self, function: Option<usize>) -> bool {
        function.and_then(|function| *self.met.get(&function)?).is_none_or(|closure| closure.is_made_once)
    }
}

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

fn is_plain(signature: &[Parameter]) -> bool {
    signature.iter().all(|parameter| parameter.sigil == Sigil::Scalar && parameter.default.is_none())
}

fn parameters_of(signature: Option<&[Parameter]>, block: &Block) -> (usize, bool) {
    signature.map_or_else(|| (leading_parameters(block).0.len(), false), |signature| (signature.len(), true))
}

impl<'a> Generator<'a> {
    fn postpone(&mut self, node: Node, name: String, span: Span, body: Body<'a>, closure: Option<Closure>) -> usize {
        let name = if name.contains("::") { name } else { format!("main::{name}") };
        let number = self.facts.number_of(node);
        if let Body::Sub { signature: Some(signature), .. } = body
            && !is_plain(signature)
        {
            self.facts.learn(Fact::NeedsArguments(number));
        }
        if self.subs.met.insert(number, closure).is_none() {
            let (visible, pragmas) = (self.names.snapshot(), self.pragmas.clone());
            self.subs.waiting.push_back(Waiting { number, name, body, visible, pragmas, span });
        }
        number
    }

    pub(super) fn define_sub(&mut self, name: &'a Name, sub: &'a Sub) -> Result<()> {
        let (full_name, signature) = (self.full_name(&name.text), sub.signature.as_deref());
        if full_name.ends_with("AUTOLOAD") {
            return Err(self.unsupported("`AUTOLOAD`"));
        }
        let number =
            self.postpone(Node::of(sub), full_name.clone(), name.span, Body::Sub { signature, block: &sub.body }, None);
        if let Some(prototype) = &sub.prototype {
            if prototype == "$$" {
                self.facts.learn(Fact::TakesPair(number));
            }
            self.subs.prototypes.insert(full_name.clone(), (prototype, name.span.start));
        }
        self.facts.define(
            full_name,
            name.span.start,
            Definition { number, parameters: parameters_of(signature, &sub.body) },
        );
        Ok(())
    }

    pub(super) fn phase_block(&mut self, node: Node, is_end: bool, span: Span, body: Body<'a>) {
        let number = self.postpone(node, if is_end { "END" } else { "BEGIN" }.to_owned(), span, body, None);
        // What `-M` stands for comes first, though its text is elsewhere.
        let offset = if self.is_in_script(span) { span.start + 1 } else { 0 };
        self.facts.add_phase_block(is_end, offset, number);
    }

    fn is_in_script(&self, span: Span) -> bool {
        self.asm.program.perl.script.as_ref().is_some_and(|script| span.start <= script.length)
    }

    pub(super) fn closure(&mut self, sub: &'a Sub) -> Result<Reg> {
        if sub.prototype.as_deref() == Some("$$") {
            self.facts.learn(Fact::AnyCodeTakesPair);
        }
        self.make_closure(Node::of(sub), Body::Sub { signature: sub.signature.as_deref(), block: &sub.body })
    }

    pub(super) fn block_as_code(&mut self, block: &'a Block) -> Result<Reg> {
        self.make_closure(Node::of(block), Body::Sub { signature: None, block })
    }

    fn make_closure(&mut self, node: Node, body: Body<'a>) -> Result<Reg> {
        let maker = self.frame.function;
        let closure = Closure { maker, is_made_once: maker.is_none() && self.frame.repeats == 0 };
        let name = self.full_name("__ANON__");
        let number = self.postpone(node, name, self.asm.span, body, Some(closure));
        self.code_of(number)
    }

    /// A reference to a function, with the variables that it captures as they are here.
    pub(super) fn code_of(&mut self, number: usize) -> Result<Reg> {
        if self.facts.has(Fact::WritesArguments(number)) {
            self.facts.learn(Fact::AnyCodeWritesArguments);
        }
        if self.facts.has(Fact::TakesPair(number)) {
            self.facts.learn(Fact::AnyCodeTakesPair);
        }
        let mut args = vec![self.asm.number(number as f64)];
        for declaration in self.facts.captures(number) {
            let Some(&variable) = self.names.lexicals.get(&declaration) else { continue };
            let target = self.use_lexical(variable, Access::Read)?.reg;
            args.push(self.compute(|dst| Instr::Share { dst, target }));
        }
        Ok(self.apply(CoreFunction::NewCode, &args))
    }

    pub(super) fn convention(&self, function: usize, (count, is_exact): (usize, bool)) -> Convention {
        let arguments = match is_exact {
            _ if self.facts.has(Fact::NeedsArguments(function)) => Arguments::List,
            true => Arguments::Exactly(count),
            false => Arguments::First(count),
        };
        let takes_captures = !self.facts.captures(function).is_empty();
        Convention { takes_context: self.facts.has(Fact::NeedsContext(function)), arguments, takes_captures }
    }

    pub(super) fn use_arguments(&mut self, access: Access) -> Result<()> {
        if self.frame.has_lent_arguments {
            return Err(self.unsupported("using `@_` after a call with `&` and no parentheses"));
        }
        if let Some(function) = self.frame.function {
            self.facts.learn(Fact::NeedsArguments(function));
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

    pub(super) fn compile_subs(&mut self) -> Result<()> {
        while let Some(Waiting { number, name, body, visible, pragmas, span }) = self.subs.waiting.pop_front() {
            (self.frame, self.pragmas) = (Frame::default(), pragmas);
            self.frame.function = Some(number);
            self.names.leave(visible);
            let (entry, calls) = (self.asm.here(), self.subs.call_count);
            let convention = self.at(span, |this| this.function_body(number, body))?;
            if let Some(span) = self.frame.lasting_variable
                && (self.subs.call_count > calls || !self.subs.is_made_once(Some(number)))
            {
                return Err(self
                    .unsupported("changing a variable whose `my` depends on a condition, in such a sub,")
                    .at(span));
            }
            let (frame, by_reference) = (self.frame.registers.clone(), vec![false; self.frame.parameter_count]);
            self.subs
                .compiled
                .insert(number, (Function::new(name, entry, frame.into(), by_reference.into()), convention));
        }
        if let Some((name, span)) = self.subs.missing.take() {
            return Err(self.unsupported(format_args!("`{name}`, which the script does not define,")).at(span));
        }
        if let Some((name, span)) = self.subs.undefined.iter().find(|(name, _)| self.subs.constants.contains_key(name))
        {
            return Err(self.unsupported(format_args!("using the constant `{name}` before `use constant`")).at(*span));
        }
        for number in 0..self.facts.function_count() {
            // An earlier pass may have made a function of what this one has compiled in place.
            let (function, convention) = self.subs.compiled.remove(&number).unwrap_or_else(|| {
                let entry = self.asm.here();
                self.emit(Instr::Return { src: self.asm.unset() });
                (Function::new(String::new(), entry, [].into(), [].into()), Convention::default())
            });
            self.asm.program.add_function(function);
            self.asm.program.perl.conventions.push(convention);
        }
        Ok(())
    }

    fn function_body(&mut self, number: usize, body: Body<'a>) -> Result<Convention> {
        let mut convention = Convention::default();
        match body {
            Body::Sub { signature, block } => convention = self.sub_body(number, signature, block)?,
            Body::Phase(block) => self.block(block, Sink::Void)?,
            Body::Constant { node, reg, values } => {
                let items = self.list_with(&values, Access::Read)?;
                let value = match items.regs[..] {
                    [only] if items.is_fixed => only,
                    _ => {
                        self.facts.learn(Fact::IsListConstant(node));
                        self.one_list(items)
                    }
                };
                self.move_into(reg, value);
            }
        }
        self.emit(Instr::Return { src: self.asm.unset() });
        Ok(convention)
    }

    fn sub_body(&mut self, number: usize, signature: Option<&'a [Parameter]>, block: &'a Block) -> Result<Convention> {
        let convention = self.convention(number, parameters_of(signature, block));
        self.frame.context = convention.takes_context.then(|| self.local());
        let count =
            if let Arguments::First(count) | Arguments::Exactly(count) = convention.arguments { count } else { 1 };
        let parameters: Vec<_> = (0..count).map(|_| self.local()).collect();
        let captures = convention.takes_captures.then(|| self.local());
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

    fn take_parameter(&mut self, reg: Reg, declaration: Node, name: &'a str) -> Result<()> {
        let variable = self.declare_in(reg, declaration, Sigil::Scalar, name);
        self.names.introduce();
        self.initialise(variable, reg)
    }

    fn unpack_signature(&mut self, number: usize, signature: &'a [Parameter], array: Reg) -> Result<()> {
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

    /// `return`, which leaves the innermost `eval` if there is one.
    pub(super) fn return_from(&mut self, value: Option<&'a Expr>) -> Result<()> {
        let landing = self.frame.landings.last().copied();
        let sink = match landing {
            Some(landing) => landing.sink,
            None if self.frame.arguments.is_some() => Sink::Return,
            None => Sink::Void,
        };
        match value {
            Some(value) => self.deliver(value, sink)?,
            None => self.give_nothing(sink)?,
        }
        match (landing, self.frame.function) {
            (Some(landing), _) => {
                self.leave_scopes(landing.depth);
                self.jump(landing.to);
            }
            _ if sink == Sink::Return => {}
            (None, Some(_)) => self.leave_sub(self.asm.unset()),
            (None, None) => self.die_now("Can't return outside a subroutine"),
        }
        Ok(())
    }

    pub(super) fn return_value(&mut self, expr: &'a Expr) -> Result<()> {
        let src = match &expr.kind {
            _ if self.is_single(expr) => self.scalar(expr)?,
            ExprKind::Call { callee, args, has_ampersand } if !self.is_constant_call(callee) => {
                self.call(callee, args.as_deref(), *has_ampersand, None).map_err(|error| error.at(expr.span))?.reg()
            }
            _ if flattened(std::slice::from_ref(expr)).is_empty() => return self.give_nothing(Sink::Return),
            _ => return self.by_context(|this, cx: Context| this.value(expr, cx).map(|outcome| outcome.reg())),
        };
        self.leave_sub(src);
        Ok(())
    }
}
