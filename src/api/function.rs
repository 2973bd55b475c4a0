//! Closures as functions that a script can call.

use std::any::{Any, type_name};
use std::fmt::Display;
use std::marker::PhantomData;

use super::FromData;
use super::nesting::shallow;
use crate::error::Cause;
use crate::value::Data;
use crate::vm::HostStates;

/// A closure that [`Builder::function`](crate::Builder::function) accepts.
/// `Args` is the tuple of its parameters' types, or if it takes state, a type that has no name.
///
/// ```
/// use dunlin::{Builder, Function, Mode, Program};
///
/// fn with_hook<Args>(builder: Builder, hook: impl Function<Args>) -> Builder {
///     builder.function("hook", hook)
/// }
///
/// let builder = Program::builder(Mode::Dunlin).script("BEGIN { print hook([1, 2], 3) }");
/// let program = with_hook(builder, |items: Vec<f64>, scale: f64| items[1] * scale).compile()?;
/// assert_eq!(program.runner().run()?.text(), "6\n");
/// # Ok::<(), dunlin::Error>(())
/// ```
pub trait Function<Args>: Callable<Args> + Send + Sync + 'static {}

impl<Args, F: Callable<Args> + Send + Sync + 'static> Function<Args> for F {}

/// The error of a host's function that is to stay whole, as the [`source`](std::error::Error::source) of the run's
/// error. Of any other `Err`, the source has only the text. `?` makes one from any error or string.
///
/// ```
/// use std::error::Error;
/// use dunlin::{HostError, Mode, Program};
///
/// let port = |text: String| -> Result<u16, HostError> { Ok(text.parse()?) };
/// let program = Program::builder(Mode::Awk).script(r#"BEGIN { port("http") }"#).function("port", port).compile()?;
/// assert!(program.runner().run().unwrap_err().source().unwrap().is::<std::num::ParseIntError>());
/// # Ok::<(), dunlin::Error>(())
/// ```
#[derive(Debug)]
pub struct HostError(Cause);

impl<E: Into<Box<dyn std::error::Error + Send + Sync>>> From<E> for HostError {
    fn from(error: E) -> Self {
        Self(Cause::new(error))
    }
}

/// Only this crate can name it, so it can change.
pub trait Callable<Args> {
    const ARITY: usize;

    fn call(&self, states: &mut HostStates, args: Vec<Data>) -> Result<Data, Cause>;
}

/// The parameters of a closure that takes `&mut S` before `Args`.
pub struct WithState<S, Args>(PhantomData<(S, Args)>);

/// What a closure may give: anything that becomes [`Data`], or a `Result` of that.
pub trait Returned {
    fn into_result(self) -> Result<Data, Cause>;
}

impl<T: Into<Data>> Returned for T {
    fn into_result(self) -> Result<Data, Cause> {
        shallow(self.into()).map_err(Cause::new)
    }
}

impl<T: Into<Data>, E: Display> Returned for Result<T, E> {
    fn into_result(self) -> Result<Data, Cause> {
        self.map_err(|cause| Cause::new(cause.to_string()))?.into_result()
    }
}

impl<T: Into<Data>> Returned for Result<T, HostError> {
    fn into_result(self) -> Result<Data, Cause> {
        self.map_err(|error| error.0)?.into_result()
    }
}

fn argument<T: FromData>(args: &mut [Data], number: usize) -> Result<T, Cause> {
    let data = args.get_mut(number - 1).map(std::mem::take).unwrap_or_default();
    T::from_data(data).map_err(|error| Cause::new(format!("argument {number}: {}", error.message())))
}

fn state<S: Any>(states: &mut HostStates) -> Result<&mut S, Cause> {
    states.get().ok_or_else(|| Cause::new(format!("the run was given no state of the type `{}`", type_name::<S>())))
}

macro_rules! function {
    ($arity:literal $(, $type:ident $number:literal)*) => {
        #[allow(unused_mut, unused_variables, reason = "there may be no arguments")]
        impl<F: Fn($($type),*) -> R, R: Returned, $($type: FromData),*> Callable<($($type,)*)> for F {
            const ARITY: usize = $arity;

            fn call(&self, _: &mut HostStates, mut args: Vec<Data>) -> Result<Data, Cause> {
                self($(argument(&mut args, $number)?),*).into_result()
            }
        }

        #[allow(unused_mut, unused_variables, reason = "there may be no arguments")]
        impl<F, S: Any, R: Returned, $($type: FromData),*> Callable<WithState<S, ($($type,)*)>> for F
        where
            F: Fn(&mut S, $($type),*) -> R,
        {
            const ARITY: usize = $arity;

            fn call(&self, states: &mut HostStates, mut args: Vec<Data>) -> Result<Data, Cause> {
                self(state(states)?, $(argument(&mut args, $number)?),*).into_result()
            }
        }
    };
}

function!(0);
function!(1, A1 1);
function!(2, A1 1, A2 2);
function!(3, A1 1, A2 2, A3 3);
function!(4, A1 1, A2 2, A3 3, A4 4);
function!(5, A1 1, A2 2, A3 3, A4 4, A5 5);
function!(6, A1 1, A2 2, A3 3, A4 4, A5 5, A6 6);
