//! Tests of the library as a host uses it. They need no command, so they also run without the `cli` feature.

mod depth;
mod feeding;
mod limits;
mod peak;
mod perl;
mod permissions;
mod values;

use dunlin::{Builder, Canceller, Data, Error, Mode, Outcome, Program};

fn compile(mode: Mode, script: &str) -> Program {
    Program::builder(mode).script(script).compile().unwrap_or_else(|error| panic!("{error}"))
}

const _: () = {
    const fn is_shareable<T: Send + Sync + 'static>() {}
    is_shareable::<(Builder, Canceller, Data, Error, Outcome, Program)>();
};
