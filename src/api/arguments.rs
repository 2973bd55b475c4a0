//! The arguments with which a host calls a function of the script.

use crate::value::Data;

/// What [`Feeder::call`](crate::Feeder::call) takes: a tuple of up to six things that become [`Data`], or a
/// `Vec<Data>` of any length.
///
/// ```
/// let program = dunlin::Program::new("function size(list, more) { return length(list) + more }")?;
/// let mut feeder = program.runner().start()?;
/// assert_eq!(feeder.call::<u32>("size", (["tern", "gull"],))?, 2);
/// assert_eq!(feeder.call::<u32>("size", vec!["tern".into(), 3.into()])?, 7);
/// # Ok::<(), dunlin::Error>(())
/// ```
pub trait Arguments: IntoList {}

impl<T: IntoList> Arguments for T {}

/// Only this crate can name it, so it can change.
pub trait IntoList {
    fn into_list(self) -> Vec<Data>;
}

impl IntoList for Vec<Data> {
    fn into_list(self) -> Self {
        self
    }
}

macro_rules! tuple {
    ($($type:ident $index:tt),*) => {
        impl<$($type: Into<Data>),*> IntoList for ($($type,)*) {
            fn into_list(self) -> Vec<Data> {
                vec![$(self.$index.into()),*]
            }
        }
    };
}

tuple!();
tuple!(A 0);
tuple!(A 0, B 1);
tuple!(A 0, B 1, C 2);
tuple!(A 0, B 1, C 2, D 3);
tuple!(A 0, B 1, C 2, D 3, E 4);
tuple!(A 0, B 1, C 2, D 3, E 4, F 5);
