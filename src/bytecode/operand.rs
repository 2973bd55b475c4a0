//! The kinds of operands, and what an instruction does with each register, those of its site included.

use super::perl::{Application, Gives, Walk};
use super::site::*;
use super::{Bytecode, Effects, Instr, Reg, Target};

/// What an instruction does with a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Read as a number or a string. An array is an error.
    Scalar,
    /// The same, as a subscript.
    Key,
    /// Read, whatever it holds.
    Viewed,
    /// The same, and the instruction keeps a copy of it or of a part of it.
    Kept,
    /// The same, through a link if it holds one.
    Loaded,
    /// Only checked for being no array, through a link if it holds one.
    Probed,
    /// Read as a scalar, and given another.
    Updated,
    /// Given a scalar.
    Written,
    /// Given any value.
    WrittenAny,
    /// The same, if the instruction jumps.
    WrittenOnJump,
    /// Given a scalar, or else not read afterwards.
    MaybeWritten,
    /// Given a link.
    Link,
    /// An array of which one element is read, and so made if it is missing.
    Indexed,
    /// An array whose keys are read.
    Searched,
    /// An array of which one element is assigned or deleted.
    Stored,
    /// An array that is changed in any other way.
    Changed,
    /// An array that loses its elements, and stays a list if it is one.
    Emptied,
    /// An array of which nothing remains.
    Refilled,
    /// The array that a link leads into. Whatever uses the link uses this.
    Linked,
    /// An argument that the callee may use as its own array.
    Lent,
}

impl Role {
    /// Whether the register gets a whole new value, and its old one does not matter.
    pub fn overwrites(self) -> bool {
        matches!(self, Self::Written | Self::WrittenAny | Self::WrittenOnJump | Self::MaybeWritten | Self::Link)
    }

    pub fn assigns(self) -> bool {
        self.overwrites() || self == Self::Updated
    }

    /// Whether the register holds an array, nothing yet, or a link to where the array is.
    pub fn is_array(self) -> bool {
        self.changes_array() || matches!(self, Self::Indexed | Self::Searched | Self::Linked)
    }

    pub fn changes_array(self) -> bool {
        matches!(self, Self::Stored | Self::Changed | Self::Emptied | Self::Refilled | Self::Lent)
    }

    pub fn follows_links(self) -> bool {
        self.is_array() || matches!(self, Self::Loaded | Self::Probed)
    }
}

/// An operand of any instruction.
#[derive(Clone, Copy)]
pub enum Operand<'i> {
    Register(Reg, Role),
    List(Id<Box<[Reg]>>, Role),
    /// Registers that are only named to the meter.
    Watched(Id<Box<[Reg]>>),
    Jump(Target),
    /// The outcome of a test at which the instruction jumps.
    When(bool),
    /// Without it, an array that the instruction would read or store is an error.
    AllowsArray(bool),
    /// A number, a flag or an operator.
    Plain(&'i dyn std::fmt::Debug),
    Text(Id<String>),
    Regex(Id<RegexSite>),
    Edit(Id<EditSite>),
    Translation(Id<crate::pattern::Translit>),
    Print(Id<PrintSite>),
    Filter(Id<Filter>),
    Builtin(Id<CallSite>),
    Call(Id<FunctionCall>),
    Host(Id<HostCall>),
    Application(Id<Application>),
    Walk(Id<Walk>),
}

impl Instr {
    pub fn target(&self) -> Option<Target> {
        self.find_operand(|operand| if let Operand::Jump(to) = operand { Some(to) } else { None })
    }

    /// The outcome of its test at which the instruction jumps.
    pub fn jumps_when(&self) -> bool {
        self.find_operand(|operand| if let Operand::When(when) = operand { Some(when) } else { None }).unwrap_or(true)
    }

    fn find_operand<T>(&self, pick: impl Fn(Operand) -> Option<T>) -> Option<T> {
        let mut found = None;
        self.each_operand(&mut |operand| found = found.take().or_else(|| pick(operand)));
        found
    }
}

impl Bytecode {
    /// Visits each register that the instruction uses.
    pub fn each_register(&self, instr: &Instr, visit: &mut dyn FnMut(Reg, Role)) {
        let refuses_arrays =
            || instr.find_operand(|operand| matches!(operand, Operand::AllowsArray(false)).then_some(()));
        instr.each_operand(&mut |operand| match operand {
            Operand::Register(reg, Role::WrittenAny) if refuses_arrays().is_some() => visit(reg, Role::Written),
            Operand::Register(reg, Role::WrittenAny) if self.gives_scalar(instr) => visit(reg, Role::Written),
            Operand::Register(reg, role) => visit(reg, role),
            Operand::List(list, role) => self.lists[list].iter().for_each(|&reg| visit(reg, role)),
            Operand::Regex(regex) => self.regexes[regex].each_register(visit),
            Operand::Edit(edit) => {
                self.regexes[self.edits[edit].regex].each_register(visit);
                self.edits[edit].replacement.registers().iter().for_each(|&reg| visit(reg, Role::Scalar));
            }
            Operand::Print(print) => {
                let PrintSite { args, redirect, .. } = &self.prints[print];
                redirect.iter().for_each(|&(_, name)| visit(name, Role::Scalar));
                args.iter().for_each(|&arg| visit(arg, Role::Viewed));
            }
            Operand::Filter(filter) => self.filters[filter].scalars.iter().for_each(|&reg| visit(reg, Role::Viewed)),
            Operand::Builtin(call) => {
                let CallSite { builtin, args, regex } = &self.calls[call];
                args.iter().enumerate().for_each(|(index, &arg)| visit(arg, builtin.role(index, args.len())));
                regex.iter().for_each(|&regex| self.regexes[regex].each_register(visit));
            }
            Operand::Call(call) => {
                let FunctionCall { function, args, .. } = &self.function_calls[call];
                for (&arg, &by_reference) in args.iter().zip(&self.functions[*function].by_reference) {
                    visit(arg, if by_reference { Role::Lent } else { Role::Kept });
                }
            }
            Operand::Host(call) => self.host_calls[call].args.iter().for_each(|&arg| visit(arg, Role::Viewed)),
            Operand::Application(site) => self.perl.applications[site].each_register(visit),
            Operand::Walk(site) => self.perl.walks[site].each_register(visit),
            Operand::Watched(_)
            | Operand::Jump(_)
            | Operand::When(_)
            | Operand::AllowsArray(_)
            | Operand::Plain(_)
            | Operand::Text(_)
            | Operand::Translation(_) => {}
        });
    }

    /// The same, as a list.
    pub fn registers_of(&self, instr: &Instr) -> Vec<(Reg, Role)> {
        let mut registers = Vec::new();
        self.each_register(instr, &mut |reg, role| registers.push((reg, role)));
        registers
    }

    /// The list of arguments that the instruction or its site has.
    pub fn arguments_of(&self, instr: &Instr) -> &[Reg] {
        let arguments = instr.find_operand(|operand| match operand {
            Operand::List(list, _) => Some(&self.lists[list]),
            Operand::Print(print) => Some(&self.prints[print].args),
            Operand::Builtin(call) => Some(&self.calls[call].args),
            Operand::Call(call) => Some(&self.function_calls[call].args),
            Operand::Host(call) => Some(&self.host_calls[call].args),
            Operand::Application(call) => Some(&self.perl.applications[call].args),
            _ => None,
        });
        arguments.map_or(&[], |arguments| arguments)
    }

    /// The call of a built-in function that the instruction makes.
    pub fn builtin_call(&self, instr: &Instr) -> Option<&CallSite> {
        instr
            .find_operand(|operand| if let Operand::Builtin(call) = operand { Some(call) } else { None })
            .map(|call| &self.calls[call])
    }

    /// The call of one of Perl's functions that the instruction makes.
    pub fn application(&self, instr: &Instr) -> Option<&Application> {
        instr
            .find_operand(|operand| if let Operand::Application(site) = operand { Some(site) } else { None })
            .map(|site| &self.perl.applications[site])
    }

    fn gives_scalar(&self, instr: &Instr) -> bool {
        self.application(instr).is_some_and(|call| call.function.row().gives == Gives::Scalar)
            || self.builtin_call(instr).is_some_and(|call| !call.builtin.may_give_array())
    }

    /// The regex that the instruction searches for.
    pub fn regex_of(&self, instr: &Instr) -> Option<&RegexSite> {
        let regex = instr.find_operand(|operand| match operand {
            Operand::Regex(regex) => Some(regex),
            Operand::Edit(edit) => Some(self.edits[edit].regex),
            Operand::Builtin(call) => self.calls[call].regex,
            _ => None,
        });
        regex.map(|regex| &self.regexes[regex])
    }

    /// The effects of the instruction's row, and those of its site.
    pub fn effects(&self, instr: &Instr) -> Effects {
        let mut effects = instr.own_effects();
        if let Some(regex) = self.regex_of(instr) {
            effects |= regex.effects();
        }
        if let Some(call) = self.builtin_call(instr) {
            effects |= call.effects(|order| self.constant_text(order));
        }
        if let Some(call) = self.application(instr) {
            effects |= call.function.row().effects;
        }
        if matches!(*instr, Instr::NextItem { site, .. } if self.perl.walks[site].gives_aliases) {
            effects |= Effects::REFERS;
        }
        let print = instr.find_operand(|operand| if let Operand::Print(print) = operand { Some(print) } else { None });
        if print.is_some_and(|print| self.prints[print].redirect.is_some()) {
            effects |= Effects::OUTSIDE;
        }
        effects
    }
}
