//! A fed run that keeps its program alive and can move between threads.

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use super::form::Form;
use super::{Arguments, Feeder, FromData, Outcome};
use crate::error::Result;
use crate::value::Data;

/// A [`Feeder`] that borrows nothing and is `Send`, so it can live in a struct, a pool or an async task. It comes from
/// [`Runner::start_owned`](crate::Runner::start_owned), and may outlive the [`Program`](crate::Program).
///
/// ```
/// let mut feeder = dunlin::Program::new("{ sum += $1 }")?.runner().start_owned()?;
/// feeder.feed("3")?;
/// let mut feeder = std::thread::spawn(move || feeder.feed("4").map(|_| feeder)).join().unwrap()?;
/// assert_eq!(feeder.get::<u32>("sum")?, 7);
/// # Ok::<(), dunlin::Error>(())
/// ```
pub struct OwnedFeeder {
    /// It borrows from the form, so it is dropped first. It is never lent out, or it could be swapped for another.
    /// Behind a pointer it is cheap to move, and its references are not taken to last as long as a call that consumes it.
    feeder: Box<Feeder<'static>>,
    _form: Arc<Form>,
}

// SAFETY: a feeder is tied to a thread by the host's streams, which `new` requires to be `Send`, and by counts of
// references that are not atomic. Whatever shares those counts is inside this one feeder: the program is `Sync` and so
// holds no value, the library has no global state, and only copies, as `Data` or bytes, cross to and from the host. An
// `Outcome` shares values, but the feeder is dropped before the host gets it. The host's states are `Send`, and machine
// code belongs to the run and holds no address of a thread's own.
unsafe impl Send for OwnedFeeder {}

impl OwnedFeeder {
    /// # Safety
    /// `start` must put the reference nowhere but in the feeder, whose streams must be `Send`, and must keep nothing
    /// that it shares with the feeder.
    pub(super) unsafe fn new(
        form: Arc<Form>,
        start: impl FnOnce(&'static Form) -> Result<Feeder<'static>>,
    ) -> Result<Self> {
        // SAFETY: the form does not move or change while the `Arc` lives, which is longer than the feeder does.
        let feeder = start(unsafe { &*Arc::as_ptr(&form) })?;
        Ok(Self { feeder: Box::new(feeder), _form: form })
    }

    /// See [`Feeder::feed`].
    pub fn feed(&mut self, record: impl AsRef<[u8]>) -> Result<bool> {
        self.feeder.feed(record)
    }

    /// See [`Feeder::feed_value`].
    #[cfg(feature = "serde")]
    pub fn feed_value(&mut self, record: &(impl serde::Serialize + ?Sized)) -> Result<bool> {
        self.feeder.feed_value(record)
    }

    /// See [`Feeder::take_output`].
    pub fn take_output(&mut self) -> Vec<u8> {
        self.feeder.take_output()
    }

    /// See [`Feeder::get`].
    pub fn get<T: FromData>(&mut self, name: &str) -> Result<T> {
        self.feeder.get(name)
    }

    /// See [`Feeder::set`].
    pub fn set(&mut self, name: &str, value: impl Into<Data>) -> Result<()> {
        self.feeder.set(name, value)
    }

    /// See [`Feeder::state`].
    pub fn state<S: Any>(&mut self) -> Option<&mut S> {
        self.feeder.state()
    }

    /// See [`Feeder::call`].
    pub fn call<T: FromData>(&mut self, name: &str, args: impl Arguments) -> Result<T> {
        self.feeder.call(name, args)
    }

    /// See [`Feeder::end`].
    pub fn end(&mut self) -> Result<i32> {
        self.feeder.end()
    }

    /// See [`Feeder::reset`].
    pub fn reset(&mut self) -> Result<()> {
        self.feeder.reset()
    }

    /// See [`Feeder::finish`].
    pub fn finish(self) -> Result<Outcome> {
        self.feeder.finish()
    }
}

impl fmt::Debug for OwnedFeeder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("OwnedFeeder").field(&self.feeder).finish()
    }
}
