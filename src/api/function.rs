//! Closures as functions that a script can call.

use std::fmt::Display;

use super::FromData;
use crate::value::Data;

/// A closure that [`Builder::function`](crate::Builder::function) accepts. `Args` is the tuple of its parameters' types.
pub trait Function<Args>: Send + Sync + 'static {
    #[doc(hidden)]
    const ARITY: usize;

    #[doc(hidden)]
    fn call(&self, args: Vec<Data>) -> Result<Data, String>;
}

/// What such a closure may give: anything that becomes [`Data`], or a `Result` of that.
pub trait Returned {
    #[doc(hidden)]
    fn into_result(self) -> Result<Data, String>;
}

impl<T: Into<Data>> Returned for T {
    fn into_result(self) -> Result<Data, String> {
        Ok(self.into())
    }
}

impl<T: Into<Data>, E: Display> Returned for Result<T, E> {
    fn into_result(self) -> Result<Data, String> {
        self.map(Into::into).map_err(|cause| cause.to_string())
    }
}

fn argument<T: FromData>(args: &mut [Data], number: usize) -> Result<T, String> {
    let data = args.get_mut(number - 1).map(std::mem::take).unwrap_or_default();
    T::from_data(data).map_err(|error| format!("argument {number}: {}", error.message()))
}

impl<F: Fn() -> R + Send + Sync + 'static, R: Returned> Function<()> for F {
    const ARITY: usize = 0;

    fn call(&self, _: Vec<Data>) -> Result<Data, String> {
        self().into_result()
    }
}

macro_rules! function {
    ($($type:ident $number:literal),+) => {
        impl<F: Fn($($type),+) -> R + Send + Sync + 'static, R: Returned, $($type: FromData),+> Function<($($type,)+)> for F {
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
