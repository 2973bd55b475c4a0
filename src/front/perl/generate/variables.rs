//! What the name of a variable stands for, and the register that holds it.
//!
//! A variable is its register. Once something refers to it, the register holds an alias of a cell instead.

use super::names::Meaning;
use super::{Access, Fact, Generator, Identity, Node, Place};
use crate::bytecode::{Instr, Reg, RegisterKind, Special};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Base, Declarator, Expr, ExprKind, Sigil};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Home {
    Global,
    /// The frame of this function, or of the main program.
    Frame(Option<usize>),
}

#[derive(Clone, Copy)]
pub struct Variable {
    pub identity: Identity,
    pub reg: Reg,
    pub home: Home,
    /// The variable of a loop is the element of the array in `reg` at this index.
    pub index: Option<Reg>,
}

/// What a name stands for.
pub enum Found {
    Variable(Variable),
    /// A variable whose value is not simply in a register.
    Special(Place),
}

pub fn spelled(sigil: Sigil, name: &str) -> String {
    let sigil = match sigil {
        Sigil::Scalar => '$',
        Sigil::Array => '@',
        Sigil::Hash => '%',
    };
    format!("{sigil}{name}")
}

/// Whether the name means the same in every package.
fn is_universal(name: &str) -> bool {
    !name.starts_with(|first: char| first.is_alphabetic() || first == '_')
        || matches!(name, "_" | "ENV" | "INC" | "ARGV" | "ARGVOUT" | "SIG" | "STDIN" | "STDOUT" | "STDERR")
}

impl<'a> Generator<'a> {
    /// The name with its package, unless that is `main`.
    pub(super) fn full_name(&self, name: &str) -> String {
        if name.contains("::") || is_universal(name) || &*self.pragmas.package == "main" {
            name.trim_start_matches("main::").to_owned()
        } else {
            format!("{}::{name}", self.pragmas.package)
        }
    }

    pub(super) fn package_variable(&mut self, sigil: Sigil, full_name: &str) -> Variable {
        let full_name = full_name.trim_start_matches("main::");
        let identity = self.facts.package_variable(sigil, full_name);
        // The command line and the host know a scalar by its bare name, unless awk has a use for that.
        let is_bare = sigil == Sigil::Scalar
            && full_name.starts_with(char::is_alphabetic)
            && Special::ALL.iter().all(|special| special.name() != full_name);
        let reg = if is_bare { self.asm.global(full_name) } else { self.asm.global(&spelled(sigil, full_name)) };
        Variable { identity, reg, home: Home::Global, index: None }
    }

    /// The register of a package's scalar. It holds an alias if the script refers to the variable.
    pub(super) fn global(&mut self, full_name: &str) -> Reg {
        self.package_variable(Sigil::Scalar, full_name).reg
    }

    /// A package's scalar that the script need not have declared.
    pub(super) fn package_place(&mut self, full_name: &str, access: Access) -> Result<Place> {
        let found = self.find_in_package(Sigil::Scalar, full_name.trim_start_matches("main::"), access)?;
        Ok(self.place_of(found))
    }

    pub(super) fn place_of(&mut self, found: Found) -> Place {
        match found {
            Found::Special(place) => place,
            Found::Variable(Variable { reg: array, index: Some(index), .. }) => Place::Element { array, index },
            Found::Variable(variable) => {
                self.note_position(variable);
                let is_shared = self.facts.has(Fact::IsShared(variable.identity));
                if is_shared { Place::Cell(variable.reg) } else { Place::Register(variable.reg) }
            }
        }
    }

    /// The variable that a [`Base::Named`] stands for.
    pub(super) fn find(&mut self, sigil: Sigil, base: &Base, name: &str, access: Access) -> Result<Found> {
        let declared = self.names.lexicals.get(&Node::of(base)).copied().map(Meaning::Lexical);
        match declared.or_else(|| self.names.find(sigil, name).cloned()) {
            Some(Meaning::Lexical(variable)) => self.use_lexical(variable, access).map(Found::Variable),
            Some(Meaning::Package(full_name)) => self.find_in_package(sigil, &full_name, access),
            None => {
                let full_name = self.checked_name(sigil, name)?;
                self.find_in_package(sigil, &full_name, access)
            }
        }
    }

    /// The full name of a variable that has no declaration.
    pub(super) fn checked_name(&mut self, sigil: Sigil, name: &str) -> Result<String> {
        let full_name = self.full_name(name);
        let is_exempt =
            name.contains("::") || is_universal(name) || sigil == Sigil::Scalar && matches!(name, "a" | "b");
        let is_split = self.options.perl.splits && sigil == Sigil::Array && full_name == "F";
        if self.pragmas.strict_vars
            && !is_exempt
            && !is_split
            && !self.names.imported.contains(&self.facts.package_variable(sigil, &full_name))
        {
            let name = spelled(sigil, name);
            let error = self.error(format!("`{name}` is not declared, as `use strict` requires"));
            return Err(error.with_help(format!("declare it with `my {name}`")));
        }
        Ok(full_name)
    }

    /// Whether the name stands for the variable of that name in `main`.
    pub(super) fn is_in_main(&self, sigil: Sigil, name: &str, main_name: &str) -> bool {
        match self.names.find(sigil, name) {
            Some(Meaning::Lexical(_)) => false,
            Some(Meaning::Package(full_name)) => full_name == main_name,
            None => name.ends_with(main_name) && self.full_name(name) == main_name,
        }
    }

    pub(super) fn find_in_package(&mut self, sigil: Sigil, name: &str, access: Access) -> Result<Found> {
        if let (Sigil::Array, "_", Some(arguments)) = (sigil, name, self.frame.arguments) {
            self.use_arguments(access)?;
            return self.use_lexical(arguments, access).map(Found::Variable);
        }
        let identity = self.facts.package_variable(sigil, name);
        if let Some(binding) = self.frame.bindings.iter().rfind(|binding| binding.package == identity) {
            return self.use_lexical(binding.variable, access).map(Found::Variable);
        }
        self.note_use(identity, access);
        if self.frame.arguments.is_some() {
            self.facts.learn(Fact::IsUsedInSubs(identity));
            if access.changes() {
                self.facts.learn(Fact::IsChangedInSubs(identity));
                self.frame.has_reached_out = true;
            }
        }
        if let Some(place) = self.special_variable(sigil, name, access)? {
            return Ok(Found::Special(place));
        }
        self.facts.learn(Fact::IsMentioned(identity));
        Ok(Found::Variable(self.package_variable(sigil, name)))
    }

    fn special_variable(&mut self, sigil: Sigil, name: &str, access: Access) -> Result<Option<Place>> {
        let place = match (sigil, name) {
            (Sigil::Scalar, "_") => return Ok(self.record_as_topic(access)),
            (Sigil::Scalar, "@" | "\"" | ";" | "^W") | (Sigil::Array | Sigil::Hash, "_") => return Ok(None),
            (Sigil::Scalar, "^O") => Some(Place::ReadOnly(self.asm.string(system_name().as_bytes()))),
            (Sigil::Scalar, "]") => Some(Place::ReadOnly(self.asm.string(b"5.036000"))),
            (Sigil::Array, "F") => {
                self.facts.learn(Fact::FieldsAreArray);
                None
            }
            (Sigil::Scalar, _) => match self.regex_variable(name)? {
                None => self
                    .io_variable(name, access)?
                    .map_or_else(|| self.module_variable(name), |place| Ok(Some(place)))?,
                place => place,
            },
            _ => self.regex_aggregate(sigil, name)?.map(Place::Register),
        };
        let is_magic = !name.starts_with(|first: char| first.is_alphabetic() || first == '_')
            || name.ends_with("::")
            || sigil != Sigil::Scalar && matches!(name, "SIG" | "INC");
        if place.is_none() && is_magic {
            return Err(self.unsupported(format_args!("`{}`", spelled(sigil, name))));
        }
        Ok(place)
    }

    fn note_use(&mut self, identity: Identity, access: Access) {
        if access.changes() {
            *self.names.changes.entry(identity).or_default() += 1;
        } else if access != Access::Reach {
            *self.names.surveys.entry(identity).or_default() += 1;
        }
        if access == Access::Share {
            self.facts.learn(Fact::IsShared(identity));
        }
    }

    /// The variable as this procedure reaches it.
    pub(super) fn use_lexical(&mut self, variable: Variable, access: Access) -> Result<Variable> {
        if access.changes() && self.names.conditional.contains(&variable.identity) {
            self.facts.learn(Fact::KeepsValue(variable.identity));
        }
        self.note_use(variable.identity, access);
        if access.changes() && self.frame.arguments.is_some() && variable.home != Home::Frame(self.frame.function) {
            self.facts.learn(Fact::IsChangedInSubs(variable.identity));
            self.frame.has_reached_out = true;
        }
        let (Home::Frame(home), Identity::Lexical(declaration)) = (variable.home, variable.identity) else {
            return Ok(variable);
        };
        if home == self.frame.function {
            return Ok(variable);
        }
        self.facts.learn(Fact::IsShared(variable.identity));
        let mut inner = self.frame.function;
        while let Some(function) = inner.filter(|_| inner != home) {
            let Some(outer) = self.subs.maker_of_closure(function) else {
                self.facts.learn(Fact::HasFirstInstance(variable.identity));
                break;
            };
            self.facts.capture(function, declaration);
            inner = outer;
        }
        let reg = self.frame.captured.get(&declaration).copied().unwrap_or_else(|| self.first_instance(declaration));
        Ok(Variable { reg, index: None, ..variable })
    }

    fn first_instance(&mut self, declaration: Node) -> Reg {
        if let Some(&reg) = self.names.first_instances.get(&declaration) {
            return reg;
        }
        let reg = self.unique_global("a variable of a sub");
        self.names.first_instances.insert(declaration, reg);
        reg
    }

    pub(super) fn unique_global(&mut self, name: &str) -> Reg {
        if self.asm.program.globals.contains_key(name) {
            return self.asm.global(&format!("{name} #{}", self.asm.program.register_count()));
        }
        self.asm.global(name)
    }

    /// Declares a variable of the current frame, which is in `reg`.
    pub(super) fn declare_in(&mut self, reg: Reg, declaration: Node, sigil: Sigil, name: &'a str) -> Variable {
        let is_global = self.asm.program.kind_of(reg) == RegisterKind::Global;
        let home = if is_global { Home::Global } else { Home::Frame(self.frame.function) };
        let variable = Variable { identity: Identity::Lexical(declaration), reg, home, index: None };
        self.names.lexicals.insert(declaration, variable);
        self.names.declare(sigil, name, Meaning::Lexical(variable));
        variable
    }

    /// Declares the variable that `expr` names. It still has to be renewed.
    pub(super) fn declare(&mut self, declarator: Declarator, expr: &'a Expr) -> Result<Variable> {
        let ExprKind::Variable(sigil, base @ Base::Named(name)) = &expr.kind else {
            return Err(self.error("only a variable can be declared"));
        };
        if declarator == Declarator::Our {
            let full_name = self.full_name(name);
            self.names.declare_now(*sigil, name, Meaning::Package(full_name.clone()));
            return Ok(self.package_variable(*sigil, &full_name));
        }
        if name.contains("::") || !name.starts_with(|first: char| first.is_alphabetic() || first == '_') || name == "_"
        {
            return Err(self.error(format!("`{}` cannot be declared with `my`", spelled(*sigil, name))));
        }
        if declarator == Declarator::State && !self.subs.is_made_once(self.frame.function) {
            let (node, reg) = (Node::of(base), self.state_of_closure(Node::of(base)));
            self.facts.learn(Fact::IsShared(Identity::Lexical(node)));
            return Ok(self.declare_in(reg, node, *sigil, name));
        }
        if let Some(&dst) = self.names.reached.get(&Node::of(base)) {
            let src = self.asm.number(1.0);
            self.emit(Instr::Copy { dst, src });
        }
        let is_of_file = self.frame.function.is_none() && self.frame.depth() == 0 && self.frame.repeats == 0;
        let reg = match self.names.lexicals.get(&Node::of(base)) {
            Some(variable) => variable.reg,
            None if is_of_file || declarator == Declarator::State => {
                self.unique_global(&format!("my {}", spelled(*sigil, name)))
            }
            None => self.scoped_local(),
        };
        Ok(self.declare_in(reg, Node::of(base), *sigil, name))
    }

    /// A register with an alias of the cell that this instance of the closure has for `node`.
    fn state_of_closure(&mut self, node: Node) -> Reg {
        if let Some(function) = self.frame.function {
            self.facts.learn(Fact::IsStateOf(function, node));
            self.facts.capture(function, node);
        }
        self.frame.captured.get(&node).copied().unwrap_or_else(|| self.local())
    }

    fn is_state_of_closure(&self, variable: Variable) -> bool {
        matches!((variable.home, variable.identity), (Home::Frame(Some(function)), Identity::Lexical(node))
            if self.facts.has(Fact::IsStateOf(function, node)))
    }

    /// Whether a new instance of the variable is made by simply overwriting its register.
    pub(super) fn is_overwritten(&self, variable: Variable) -> bool {
        variable.home != Home::Global
            && !self.is_state_of_closure(variable)
            && !self.facts.has(Fact::HasFirstInstance(variable.identity))
    }

    /// Makes a new, empty instance of a variable. One that exists only once keeps what `BEGIN` gave it.
    pub(super) fn renew(&mut self, variable: Variable) {
        let (Home::Frame(_), Identity::Lexical(declaration)) = (variable.home, variable.identity) else { return };
        if self.is_state_of_closure(variable) {
            return;
        }
        self.note_position(variable);
        self.emit(Instr::Clear { dst: variable.reg });
        self.assigned(variable.reg);
        if !self.is_overwritten(variable) {
            let (target, later) = (self.first_instance(declaration), self.asm.label());
            self.only_once(declaration, later);
            self.emit(Instr::Share { dst: variable.reg, target });
            self.asm.bind(later);
        }
    }

    /// Makes a new instance of a scalar, with a value that is not read again.
    pub(super) fn initialise(&mut self, variable: Variable, src: Reg) -> Result<()> {
        self.note_position(variable);
        if self.is_overwritten(variable) {
            self.move_into(variable.reg, src);
            self.assigned(variable.reg);
            return Ok(());
        }
        let src = if src == variable.reg { self.copy(src) } else { src };
        self.renew(variable);
        let place = self.place_of(Found::Variable(variable));
        self.store_last(&place, src)
    }

    /// Jumps to `later` on every pass but the first.
    pub(super) fn only_once(&mut self, node: Node, later: crate::bytecode::Target) {
        let (is_done, one) = (self.state_register(node, "what is done only once"), self.asm.number(1.0));
        self.emit(Instr::JumpTrue { src: is_done, when: true, to: later });
        self.emit(Instr::Copy { dst: is_done, src: one });
    }

    /// The same for the first value of a `state` variable, which each instance of a closure gives it anew.
    pub(super) fn once_for_state(&mut self, node: Node, later: crate::bytecode::Target) {
        if self.subs.is_made_once(self.frame.function) {
            return self.only_once(node, later);
        }
        let (cell, one) = (self.state_of_closure(node), self.asm.number(1.0));
        let src = self.compute(|dst| Instr::Fetch { dst, cell });
        self.emit(Instr::JumpIf { src, when: true, to: later });
        self.emit(Instr::Store { cell, src: one });
    }

    /// The register for `pos` of a scalar variable, or of `$_`, which every assignment to the variable clears.
    pub(super) fn position_of(&mut self, expr: Option<&'a Expr>) -> Result<Option<Reg>> {
        let found = match expr.map(|expr| &super::shapes::assigned_target(expr).kind) {
            None => self.find_in_package(Sigil::Scalar, "_", Access::Read)?,
            Some(ExprKind::Variable(Sigil::Scalar, base @ Base::Named(name))) => {
                self.find(Sigil::Scalar, base, name, Access::Read)?
            }
            Some(_) => return Ok(None),
        };
        let variable = match found {
            Found::Variable(variable) => variable,
            Found::Special(Place::Record) => self.package_variable(Sigil::Scalar, "_"),
            Found::Special(_) => return Ok(None),
        };
        self.facts.learn(Fact::HasPosition(variable.identity));
        if variable.index.is_some() {
            self.facts.learn(Fact::IsShared(variable.identity));
        }
        Ok(self.note_position(variable))
    }

    pub(super) fn note_position(&mut self, variable: Variable) -> Option<Reg> {
        if !self.facts.has(Fact::HasPosition(variable.identity)) {
            return None;
        }
        if let Some(&position) = self.names.positions.get(&variable.reg) {
            return Some(position);
        }
        let position = if variable.home != Home::Global && !self.facts.has(Fact::IsShared(variable.identity)) {
            self.local()
        } else {
            let known = self.names.shared_positions.get(&variable.identity).copied();
            known.unwrap_or_else(|| self.unique_global("`pos`"))
        };
        self.names.shared_positions.insert(variable.identity, position);
        self.names.positions.insert(variable.reg, position);
        Some(position)
    }

    /// Follows each assignment to the register of a scalar variable.
    pub(super) fn assigned(&mut self, reg: Reg) {
        if let Some(&dst) = self.names.positions.get(&reg) {
            self.emit(Instr::Clear { dst });
        }
    }
}

fn system_name() -> &'static str {
    if cfg!(target_os = "macos") { "darwin" } else { std::env::consts::OS }
}
