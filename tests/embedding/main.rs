//! Tests of the library as a host uses it. They need no command, so they also run without the `cli` feature.

mod calls;
mod cancelling;
mod depth;
mod errors;
mod feeding;
mod limits;
mod machine_code;
mod owned;
mod peak;
mod perl;
mod permissions;
#[cfg(feature = "serde")]
mod serde_types;
mod values;
mod variables;

use dunlin::{Builder, Canceller, Data, Error, Mode, Outcome, OwnedFeeder, Program};

fn compile(mode: Mode, script: &str) -> Program {
    Program::builder(mode).script(script).compile().unwrap_or_else(|error| panic!("{error}"))
}

const _: () = {
    const fn is_shareable<T: Send + Sync + 'static>() {}
    is_shareable::<(Builder, Canceller, Data, Error, Outcome, Program)>();
    const fn can_move<T: Send + 'static>() {}
    can_move::<OwnedFeeder>();
    const fn is_unwind_safe<T: std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
    is_unwind_safe::<(Error, Outcome)>();
};
