//! A fast awk, sed and Perl for text processing, to embed in Rust programs.
//!
//! [`run`] runs a script on a string. For more, compile a [`Program`] once and set up each run with a [`Runner`].
//! A script gets no commands, files or environment until the host allows them, and the library never exits the
//! process, prints on its own or changes a signal handler.
//!
//! ```
//! use std::collections::BTreeMap;
//!
//! let program = dunlin::Program::new("$2 >= least { seen[$1] += $2 }")?;
//! let outcome = program.runner().set("least", 2).input(&b"tern 3\ngull 1\ntern 4\n"[..]).max_steps(1000).run()?;
//! assert_eq!(outcome.get::<BTreeMap<String, u32>>("seen")?, BTreeMap::from([("tern".to_owned(), 7)]));
//! # Ok::<(), dunlin::Error>(())
//! ```

#![deny(missing_docs)]

mod analysis;
mod api;
mod budget;
mod bytecode;
mod error;
mod front;
mod io;
#[cfg(feature = "jit")]
mod jit;
mod limits;
#[cfg(target_arch = "aarch64")]
mod neon;
mod options;
mod parallel;
mod passes;
mod pattern;
mod source;
mod text;
mod value;
mod vm;

pub use api::{
    Arguments, Builder, Canceller, Feeder, FromData, Function, HostError, InPlace, MachineCode, Outcome, OwnedFeeder,
    PerlFlags, Program, Runner, run,
};
#[cfg(feature = "serde")]
pub use api::{Serde, to_data};
pub use error::{Error, ErrorKind, Result};
pub use front::find_script;
pub use options::{Charset, Mode, Standard};
pub use source::Location;
pub use value::Data;
pub use vm::Format;

/// Runs the examples of the guide as tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct Guide;
