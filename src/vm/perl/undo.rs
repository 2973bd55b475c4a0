//! The one stack of what must be undone when a scope ends, whether by its brace, a jump, a return or `die`.

use super::Perl;
use super::aggregates::{with_hash, with_items};
use super::errors::Handler;
use super::sort::Merge;
use crate::bytecode::perl::Application;
use crate::bytecode::{Id, Reg};
use crate::error::Result;
use crate::value::perl::{self, list};
use crate::value::{Key, Value};
use crate::vm::{Core, Memory, Vm, VmResult};

pub enum Undo {
    /// A register gets its old value back.
    Variable(Reg, Value),
    Member(Box<Member>),
    /// A function is called with the values that its arguments had.
    Apply(Id<Application>, Vec<Value>),
    Eval(Handler),
    Sort(Box<Merge>),
    Call(Box<super::modules::carp::Call>),
}

/// An element that `local` has set aside.
pub struct Member {
    /// The array or hash is in this register, unless the value is a reference to it.
    holder: (Reg, Value),
    key: Subscript,
    old: Option<Value>,
}

enum Subscript {
    Index(i64),
    Key(Key),
}

fn put_back(memory: &mut Memory, Member { holder: (reg, mut reference), key, old }: Member) -> Result<()> {
    let holder = if reference.is_unset() { &mut memory[reg] } else { &mut reference };
    match (key, old) {
        (Subscript::Key(key), Some(old)) => with_hash(holder, |hash| hash.insert(&key, old)),
        (Subscript::Key(key), None) => drop(with_hash(holder, |hash| hash.take(&key))),
        (Subscript::Index(index), Some(old)) => {
            with_items(holder, |items| list::get_mut(items, index).map(|slot| slot.set(old)))?;
        }
        (Subscript::Index(index), None) => drop(with_items(holder, |items| list::delete(items, index))),
    }
    Ok(())
}

impl Perl {
    pub(super) fn localize(&mut self, memory: &mut Memory, target: Reg) {
        self.undo.push(Undo::Variable(target, memory[target].take()));
    }

    pub(super) fn apply_later(&mut self, core: &Core, site: Id<Application>) {
        let args = core.program.perl.applications[site].args.iter();
        self.undo.push(Undo::Apply(site, args.map(|&arg| core.memory[arg].clone()).collect()));
    }

    pub(super) fn localize_member(
        &mut self,
        memory: &mut Memory,
        container: Reg,
        key: Reg,
        is_hash: bool,
    ) -> Result<Value> {
        let (subscript, holder) = (memory[key].clone(), &mut memory[container]);
        let (key, old) = if is_hash {
            let key = perl::key(&subscript);
            let old = with_hash(holder, |hash| {
                let existed = hash.get(&key).is_some();
                Some(hash.get_or_insert(&key).take()).filter(|_| existed)
            });
            (Subscript::Key(key), old)
        } else {
            with_items(holder, |items| -> Result<_> {
                let index = perl::index(&subscript);
                let existed = list::exists(items, index);
                let old = Some(list::get_mut(items, index)?.take()).filter(|_| existed);
                Ok((Subscript::Index(if index < 0 { index + items.len() as i64 } else { index }), old))
            })?
        };
        let reference = if holder.as_cell().is_some() { holder.clone() } else { Value::UNSET };
        self.undo.push(Undo::Member(Box::new(Member { holder: (container, reference), key, old })));
        Ok(Value::UNSET)
    }
}

impl Vm<'_> {
    #[inline(never)]
    pub(super) fn undo_to(&mut self, height: usize) -> VmResult {
        while self.perl.undo.len() > height
            && let Some(undo) = self.perl.undo.pop()
        {
            match undo {
                Undo::Variable(reg, old) => self.core.set(reg, old),
                Undo::Member(member) => put_back(&mut self.core.memory, *member)?,
                Undo::Apply(site, values) => self.apply_to_values(site, values)?,
                Undo::Eval(_) | Undo::Sort(_) | Undo::Call(_) => {}
            }
        }
        Ok(())
    }

    /// The registers of the arguments are only borrowed, since they have other uses by now.
    fn apply_to_values(&mut self, site: Id<Application>, mut values: Vec<Value>) -> VmResult {
        let Application { function, args } = &self.core.program.perl.applications[site];
        args.iter().zip(&mut values).for_each(|(&arg, value)| std::mem::swap(&mut self.core.memory[arg], value));
        let result = self.apply(*function, args);
        args.iter().zip(values).rev().for_each(|(&arg, value)| self.core.set(arg, value));
        result.map(drop)
    }
}
