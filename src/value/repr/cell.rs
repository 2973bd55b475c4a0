//! Counted cells, which give Perl's variables, subs, handles and regexes their identity.
//!
//! The cells of a run are linked in a ring, so that those which keep each other alive can be emptied at its end.

use std::any::Any;
use std::cell::{Cell as Shared, OnceCell, Ref, RefCell, RefMut};
use std::ptr;
use std::rc::Rc;

use super::counted::Counted;
use super::{ALIAS, REFERENCE, TAG_SHIFT, Value, tag};
use crate::value::Array;

/// What a reference refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Referent {
    Scalar,
    Array,
    Hash,
    Code,
    Handle,
    Regex,
}

impl Referent {
    const ALL: [Self; 6] = [Self::Scalar, Self::Array, Self::Hash, Self::Code, Self::Handle, Self::Regex];

    #[inline(always)]
    fn tag(self) -> u64 {
        REFERENCE + tag(self as u8)
    }
}

/// A place in a ring. Both pointers are null until it joins one, and lead to live places from then on.
struct Links {
    previous: Shared<*const Links>,
    next: Shared<*const Links>,
}

impl Links {
    fn new() -> Self {
        Self { previous: Shared::new(ptr::null()), next: Shared::new(ptr::null()) }
    }

    fn leave(&self) {
        let (previous, next) = (self.previous.replace(ptr::null()), self.next.replace(ptr::null()));
        // SAFETY: every place leaves its ring before it is freed, so the neighbours are alive.
        if let Some((before, after)) = unsafe { previous.as_ref().zip(next.as_ref()) } {
            before.next.set(next);
            after.previous.set(previous);
        }
    }
}

impl Drop for Links {
    fn drop(&mut self) {
        self.leave();
    }
}

const NO_POSITION: usize = usize::MAX;

/// A value with an identity. A borrow must end before any script code runs, or the next one panics.
#[repr(C)]
pub struct Cell {
    /// First, so that a place in the ring has the address of its cell.
    links: Links,
    value: RefCell<Value>,
    attachment: Option<Box<dyn Any>>,
    number: u32,
    /// What Perl's `pos` is kept as, or [`NO_POSITION`].
    position: Shared<usize>,
    is_read_only: Shared<bool>,
}

impl Cell {
    /// A copy of the value.
    #[inline(always)]
    pub fn get(&self) -> Value {
        self.value.borrow().clone()
    }

    /// Assigns, whether or not the cell is read-only.
    #[inline(always)]
    pub fn set(&self, value: Value) {
        drop(self.replace(value));
    }

    #[inline(always)]
    pub fn replace(&self, value: Value) -> Value {
        self.position.set(NO_POSITION);
        self.value.replace(value)
    }

    #[inline(always)]
    pub fn borrow(&self) -> Ref<'_, Value> {
        self.value.borrow()
    }

    #[inline(always)]
    pub fn borrow_mut(&self) -> RefMut<'_, Value> {
        self.position.set(NO_POSITION);
        self.value.borrow_mut()
    }

    /// What [`Self::set_position`] gave it, unless the value may have changed since.
    #[inline]
    pub fn position(&self) -> Option<usize> {
        Some(self.position.get()).filter(|&position| position != NO_POSITION)
    }

    #[inline]
    pub fn set_position(&self, position: Option<usize>) {
        self.position.set(position.unwrap_or(NO_POSITION));
    }

    /// The array or hash in the cell, which becomes an empty one if it is anything else.
    #[inline(always)]
    pub fn array(&self) -> Ref<'_, Array> {
        Ref::filter_map(self.borrow(), Value::as_array).unwrap_or_else(|other| {
            drop(other);
            self.make_array()
        })
    }

    #[cold]
    fn make_array(&self) -> Ref<'_, Array> {
        drop(self.array_mut());
        self.array()
    }

    /// The same, to be changed.
    #[inline(always)]
    pub fn array_mut(&self) -> RefMut<'_, Array> {
        RefMut::map(self.borrow_mut(), Value::make_array)
    }

    /// Says true of a cell that is being changed, whose own reference has most likely come from it.
    pub fn holds_reference(&self) -> bool {
        self.value.try_borrow().map_or(true, |value| value.is_reference())
    }

    /// The number given to [`Cells::with`], such as that of a sub's procedure.
    #[inline(always)]
    pub fn number(&self) -> u32 {
        self.number
    }

    /// What was given to [`Cells::with`]. It is dropped with the last reference.
    #[inline]
    pub fn attachment<T: Any>(&self) -> Option<&T> {
        self.attachment.as_ref()?.downcast_ref()
    }

    #[inline(always)]
    pub fn is_read_only(&self) -> bool {
        self.is_read_only.get()
    }

    pub fn make_read_only(&self) {
        self.is_read_only.set(true);
    }
}

/// Frees a chain of cells in a loop. An array at its end does the same for what it holds.
impl Drop for Cell {
    fn drop(&mut self) {
        self.links.leave();
        let mut next = self.value.get_mut().take();
        while let Some(inner) = next.take_from_sole_cell() {
            next = inner;
        }
    }
}

/// Makes the cells of a run. Dropping it empties those that are left, which frees their cycles.
#[derive(Default)]
pub struct Cells {
    /// The one place in the ring that is no cell.
    start: OnceCell<Rc<Links>>,
}

impl Cells {
    /// A reference to a new cell that holds `value`.
    #[inline]
    pub fn reference(&self, referent: Referent, value: Value) -> Value {
        self.with(referent, value, 0, None)
    }

    /// The same, with a number and something of the VM's own, such as a stream or a compiled regex.
    pub fn with(&self, referent: Referent, value: Value, number: u32, attachment: Option<Box<dyn Any>>) -> Value {
        let start: &Links = self.start.get_or_init(|| {
            let start = Rc::new(Links::new());
            start.previous.set(&*start);
            start.next.set(&*start);
            start
        });
        let (value, is_read_only) = (RefCell::new(value), Shared::new(false));
        let cell = Value::counted(
            Cell { links: Links::new(), value, attachment, number, position: Shared::new(NO_POSITION), is_read_only },
            referent.tag(),
        );
        // SAFETY: the cell has just been made, and stays where it is. The last place in the ring is alive.
        unsafe {
            let place = (&raw const (*cell.address::<Counted<Cell>>()).body).cast::<Links>();
            (*place).previous.set(start.previous.get());
            (*place).next.set(start);
            (*start.previous.replace(place)).next.set(place);
        }
        cell
    }

    /// Moves the value of a variable or element into a cell and leaves an alias in its place, unless it is one
    /// already. Gives a reference to the cell.
    #[inline]
    pub fn refer_to(&self, slot: &mut Value, referent: Referent) -> Value {
        if !slot.is_alias() {
            let value = slot.take().into_present();
            *slot = self.reference(referent, value).into_alias();
        }
        slot.clone().into_reference(referent)
    }

    /// Empties every cell, those that are still referred to included.
    pub fn clear(&mut self) {
        let Some(start) = self.start.take() else { return };
        while !ptr::eq(start.next.get(), &*start) {
            // SAFETY: every place but the start is the first field of a live cell, and its pointer covers all of that.
            // The borrow ends before the value is dropped, which may free the cell.
            let value = unsafe {
                let cell = &*start.next.get().cast::<Cell>();
                cell.links.leave();
                cell.value.try_borrow_mut().map(|mut value| value.take())
            };
            drop(value);
        }
    }
}

impl Drop for Cells {
    fn drop(&mut self) {
        self.clear();
    }
}

impl Value {
    /// The cell of a reference or an alias.
    #[inline(always)]
    pub fn as_cell(&self) -> Option<&Cell> {
        // SAFETY: the tags from `ALIAS` up stand for a `Cell`.
        (self.meta() >= ALIAS).then(|| unsafe { self.body() })
    }

    /// The cell, if this is a reference of that kind.
    #[inline(always)]
    pub fn as_reference(&self, referent: Referent) -> Option<&Cell> {
        self.as_cell().filter(|_| self.meta() == referent.tag())
    }

    #[inline(always)]
    pub fn is_reference(&self) -> bool {
        self.meta() >= REFERENCE
    }

    #[inline]
    pub fn referent(&self) -> Option<Referent> {
        Referent::ALL.get((self.meta().checked_sub(REFERENCE)? >> TAG_SHIFT) as usize).copied()
    }

    /// Whether this stands in a variable or element for the value in its cell.
    #[inline(always)]
    pub fn is_alias(&self) -> bool {
        self.meta() == ALIAS
    }

    #[inline(always)]
    pub fn as_alias(&self) -> Option<&Cell> {
        self.as_cell().filter(|_| self.is_alias())
    }

    /// An alias of the same cell. Any other value stays as it is.
    #[inline(always)]
    pub fn into_alias(self) -> Self {
        self.with_cell_tag(ALIAS)
    }

    /// A reference to the same cell. Any other value stays as it is.
    #[inline(always)]
    pub fn into_reference(self, referent: Referent) -> Self {
        self.with_cell_tag(referent.tag())
    }

    #[inline(always)]
    fn with_cell_tag(mut self, tag: u64) -> Self {
        if self.as_cell().is_some() {
            self.meta = tag.to_le();
        }
        self
    }

    /// A copy of what a variable or element holds, through an alias if it is one.
    #[inline(always)]
    pub fn fetch(&self) -> Self {
        self.as_alias().map_or_else(|| self.clone().into_present(), Cell::get)
    }

    /// Assigns to a variable or element, through an alias if it is one.
    #[inline(always)]
    pub fn store(&mut self, value: Self) {
        match self.as_alias() {
            Some(cell) => cell.set(value),
            None => self.set(value),
        }
    }

    pub(in crate::value) fn take_from_sole_cell(&mut self) -> Option<Self> {
        self.as_cell().filter(|_| self.is_sole()).map(|cell| cell.replace(Self::UNSET))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A handle that holds a count of `witness` for as long as it lives.
    fn watched(cells: &Cells, witness: &Rc<()>) -> Value {
        cells.with(Referent::Handle, Value::UNSET, 7, Some(Box::new(witness.clone())))
    }

    #[test]
    fn an_alias_and_its_references_share_one_value() {
        let (cells, mut variable) = (Cells::default(), Value::number(1.0));
        let [first, second] = [(); 2].map(|()| cells.refer_to(&mut variable, Referent::Scalar));
        variable.store(Value::number(2.0));
        assert!(first.is_identical(&second) && first.as_reference(Referent::Array).is_none());
        assert_eq!(first.as_reference(Referent::Scalar).unwrap().get().as_number(), Some(2.0));
        assert_eq!((first.referent(), variable.referent()), (Some(Referent::Scalar), None));
    }

    #[test]
    fn a_long_chain_is_freed_in_a_loop() {
        let (cells, witness) = (Cells::default(), Rc::new(()));
        for period in [1, 3, usize::MAX] {
            drop((1..200_000).fold(watched(&cells, &witness), |next, step| match step % period {
                0 => cells.reference(Referent::Array, Value::array(Array::list([next.clone(), next]))),
                _ => cells.reference(Referent::Scalar, next),
            }));
            assert_eq!(Rc::strong_count(&witness), 1);
        }
    }

    #[test]
    fn cycles_are_freed_with_the_run_and_survivors_are_emptied() {
        let (cells, witness) = (Cells::default(), Rc::new(()));
        let survivor = cells.reference(Referent::Scalar, Value::EMPTY);
        let cycle = cells.reference(Referent::Array, Value::UNSET);
        *cycle.as_cell().unwrap().array_mut() = Array::list([cycle.clone(), watched(&cells, &witness)]);
        drop(cycle);
        assert_eq!(Rc::strong_count(&witness), 2);
        drop(cells);
        assert_eq!(Rc::strong_count(&witness), 1);
        assert!(survivor.as_cell().unwrap().get().is_unset());
    }
}
