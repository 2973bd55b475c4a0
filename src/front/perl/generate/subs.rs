//! The definitions of subs, and of the blocks that become functions too. Each is compiled after the code around it.

use std::collections::{BTreeMap, VecDeque};

use foldhash::HashMap;

use super::constants::Constant;
use super::facts::Definition;
use super::frame::Frame;
use super::lopsided::is_lopsided;
use super::names::Visible;
use super::parameters::{is_plain, parameters_of};
use super::pragmas::Pragmas;
use super::{Access, Fact, Generator, Node, Sink};
use crate::bytecode::perl::{Convention, CoreFunction};
use crate::bytecode::{Function, Instr, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Block, Expr, Name, Parameter, Phase, Sub};
use crate::source::Span;

pub enum Body<'a> {
    Sub {
        signature: Option<&'a [Parameter]>,
        block: &'a Block,
    },
    /// `BEGIN`, `INIT` or `END`.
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

impl<'a> Generator<'a> {
    fn postpone(&mut self, node: Node, name: String, span: Span, body: Body<'a>, closure: Option<Closure>) -> usize {
        let name = if name.contains("::") { name } else { format!("main::{name}") };
        let number = self.facts.number_of(node);
        if let Body::Sub { signature: Some(signature), .. } = body
            && !is_plain(signature)
        {
            self.facts.learn(Fact::NeedsArguments(number));
        }
        if matches!(body, Body::Sub { block, .. } if is_lopsided(block)) {
            self.facts.learn(Fact::IsLopsided(number));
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

    pub(super) fn phase_block(&mut self, node: Node, phase: Phase, span: Span, body: Body<'a>) {
        let number = self.postpone(node, format!("{phase:?}").to_uppercase(), span, body, None);
        // What `-M` stands for comes first, though its text is elsewhere.
        let offset = if self.is_in_script(span) { span.start + 1 } else { 0 };
        // `INIT` runs as if it were a `BEGIN` after the end of the script.
        let script_length = self.asm.program.perl.script.as_ref().map_or(0, |script| script.length);
        let offset = if phase == Phase::Init { offset.saturating_add(script_length + 1) } else { offset };
        self.facts.add_phase_block(phase == Phase::End, offset, number);
    }

    fn is_in_script(&self, span: Span) -> bool {
        self.asm.program.perl.script.as_ref().is_some_and(|script| span.start <= script.length)
    }

    pub(super) fn closure(&mut self, sub: &'a Sub) -> Result<Reg> {
        if sub.prototype.as_deref() == Some("$$") {
            self.facts.learn(Fact::AnyCodeTakesPair);
        }
        let (node, body) = (Node::of(sub), Body::Sub { signature: sub.signature.as_deref(), block: &sub.body });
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
        if self.facts.has(Fact::IsLopsided(number)) {
            self.facts.learn(Fact::AnyCodeIsLopsided);
        }
        let mut args = vec![self.asm.number(number as f64)];
        for declaration in self.facts.captures(number) {
            let target = if self.facts.has(Fact::IsStateOf(number, declaration)) {
                // `__SUB__` is the same instance.
                let own = self.frame.captured.get(&declaration).copied();
                own.unwrap_or_else(|| self.compute(|dst| Instr::Clear { dst }))
            } else {
                let Some(&variable) = self.names.lexicals.get(&declaration) else { continue };
                self.use_lexical(variable, Access::Read)?.reg
            };
            args.push(self.compute(|dst| Instr::Share { dst, target }));
        }
        Ok(self.apply(CoreFunction::NewCode, &args))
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
}
