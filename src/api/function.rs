//! Closures as functions that a script can call.

use std::fmt::Display;

use super::FromData;
use super::nesting::shallow;
use crate::value::Data;

/// A closure that [`Builder::function`](crate::Builder::function) accepts.
/// `Args` is the tuple of its parameters' types.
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

/// Only this crate can name it, so it can change.
pub trait Callable<Args> {
    const ARITY: usize;

    fn call(&self, args: Vec<Data>) -> Result<Data, String>;
}

/// What a closure may give: anything that becomes [`Data`], or a `Result` of that.
pub trait Returned {
    fn into_result(self) -> Result<Data, String>;
}

impl<T: Into<Data>> Returned for T {
    fn into_result(self) -> Result<Data, String> {
        shallow(self.into()).map_err(|error| error.message().to_owned())
    }
}

impl<T: Into<Data>, E: Display> Returned for Result<T, E> {
    fn into_result(self) -> Result<Data, String> {
        self.map_err(|cause| cause.to_string())?.into_result()
    }
}

fn argument<T: FromData>(args: &mut [Data], number: usize) -> Result<T, String> {
    let data = args.get_mut(number - 1).map(std::mem::take).unwrap_or_default();
    T::from_data(data).map_err(|error| format!("argument {number}: {}", error.message()))
}

impl<F: Fn() -> R, R: Returned> Callable<()> for F {
    const ARITY: usize = 0;

    fn call(&self, _: Vec<Data>) -> Result<Data, String> {
        self().into_result()
    }
}

macro_rules! function {
    ($($type:ident $number:literal),+) => {
        impl<F: Fn($($type),+) -> R, R: Returned, $($type: FromData),+> Callable<($($type,)+)> for F {
            const ARITY: usize = [$($number),+].len();

            fn call(&self, mut args: Vec<Data>) -> Result<Data, String> {
                self($(argument(&mut args, $number)?),+).into_result()
            }
        }
    };
}

function!(A1 1);
function!(A1 1, A2 2);
function!(A1 1, A2 2, A3 3);
function!(A1 1, A2 2, A3 3, A4 4);
function!(A1 1, A2 2, A3 3, A4 4, A5 5);
function!(A1 1, A2 2, A3 3, A4 4, A5 5, A6 6);
