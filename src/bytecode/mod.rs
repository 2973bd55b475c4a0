//! The compiled form of a program in any language.
//!
//! Every global, constant, local and temporary has one fixed register, so an operand is a single offset and there are
//! no instructions to load or store variables. A call saves the registers that it is about to reuse.

mod address;
mod assembler;
mod builtin;
mod conventions;
mod disassembler;
mod effects;
mod instr;
mod operand;
mod operator;
pub mod perl;
mod program;
mod rewriter;
mod site;
mod special;
mod verifier;

pub use address::{Cursor, Reg, Target};
pub use assembler::Assembler;
pub(crate) use builtin::builtin_functions;
pub use builtin::{Builtin, GETTEXT_FUNCTIONS, Param};
pub use conventions::Conventions;
pub(crate) use effects::effects;
pub use effects::{Effects, ResultSize};
pub use instr::Instr;
pub use operand::{Operand, Role};
pub use operator::{ArithOp, CompareOp, RedirectKind};
pub use program::{Bytecode, Function, Procedure, RegisterKind, State};
pub use rewriter::Rewriter;
pub use site::*;
pub use special::Special;
