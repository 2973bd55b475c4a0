//! What Perl adds to bytecode besides its instructions: operators, the tables of its functions, and facts for the VM.

mod core;
mod io;
mod modules;
mod regex;
mod system;
mod text;

pub use self::core::{Complaint, CoreFunction};
pub use self::io::{FieldSeparator, IoFunction, IoSetup, IoVariables};
pub use self::modules::{DUMPER_SETTINGS, MATH, Math, ModuleFunction, Reckoning};
pub use self::regex::{MatchSite, RegexFunction, Translation};
pub use self::system::SystemFunction;
pub use self::text::TextFunction;
use super::{Effects, Reg, Role, Table};
use crate::source::Span;

/// What a function does with an argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Param {
    Scalar,
    /// A scalar, which is `$_` if it is left out.
    Topic,
    /// The same, which the function changes in its register.
    Target,
    /// All the rest, in any number of registers that each hold a scalar or a list.
    List,
    /// An array, which it changes.
    Array,
    /// A hash, which it changes.
    Hash,
    /// An array or a hash, which it only reads. No script calls such a function by its row.
    Aggregate,
    Handle,
    /// No argument of the script's: it is true in list context.
    Wants,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gives {
    Scalar,
    /// A list, for which scalar context takes the count.
    Counted,
    /// A list, for which scalar context takes the last item.
    Last,
    /// What [`Param::Wants`] asks for.
    Either,
}

pub struct Row {
    /// Empty if only the generator calls the function.
    pub name: &'static str,
    pub required: usize,
    pub params: &'static [Param],
    pub gives: Gives,
    pub effects: Effects,
}

/// Makes the enum of one subject's functions from their rows.
macro_rules! functions {
    ($subject:ident: $(
        $(#[$doc:meta])*
        $variant:ident $name:literal $required:literal [$($param:ident),*] -> $gives:ident [$($effect:ident),*];
    )*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $subject {
            $($(#[$doc])* $variant,)*
        }

        impl $subject {
            pub(super) const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn row(self) -> $crate::bytecode::perl::Row {
                match self {
                    $(Self::$variant => $crate::bytecode::perl::Row {
                        name: $name,
                        required: $required,
                        params: &[$($crate::bytecode::perl::Param::$param),*],
                        gives: $crate::bytecode::perl::Gives::$gives,
                        effects: $crate::bytecode::effects![$($effect),*],
                    },)*
                }
            }
        }
    };
}
use functions;

macro_rules! subjects {
    ($($variant:ident $subject:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum PerlFunction {
            $($variant($subject),)*
        }

        $(impl From<$subject> for PerlFunction {
            fn from(function: $subject) -> Self {
                Self::$variant(function)
            }
        })*

        impl PerlFunction {
            pub fn named(name: &str) -> Option<Self> {
                let mut all = std::iter::empty()$(.chain($subject::ALL.iter().copied().map(Self::$variant)))*;
                all.find(|function| function.row().name == name)
            }

            pub fn row(self) -> Row {
                match self {
                    $(Self::$variant(function) => function.row(),)*
                }
            }

            /// The name in scripts, if it has one.
            pub fn shown_name(self) -> String {
                match self {
                    $(Self::$variant(function) if function.row().name.is_empty() => format!("{function:?}"),)*
                    _ => self.row().name.to_owned(),
                }
            }
        }
    };
}

subjects! {
    Core CoreFunction,
    Complaint Complaint,
    Text TextFunction,
    Regex RegexFunction,
    Io IoFunction,
    Module ModuleFunction,
    System SystemFunction,
}

/// A call of one of the functions.
pub struct Application {
    pub function: PerlFunction,
    pub args: Box<[Reg]>,
}

impl Application {
    pub(super) fn each_register(&self, visit: &mut dyn FnMut(Reg, Role)) {
        let params = self.function.row().params;
        for (index, &arg) in self.args.iter().enumerate() {
            let role = match params.get(index).unwrap_or(&Param::List) {
                Param::Scalar | Param::Topic | Param::Handle | Param::Wants => Role::Scalar,
                Param::Target => Role::Updated,
                Param::List => Role::Kept,
                Param::Array | Param::Hash => Role::Changed,
                Param::Aggregate => Role::Searched,
            };
            visit(arg, role);
        }
    }
}

/// A loop over an array as it is in each round.
pub struct Walk {
    pub array: Reg,
    /// That of the current element, which starts as -1.
    pub index: Reg,
    pub gives_aliases: bool,
}

impl Walk {
    pub(super) fn each_register(&self, visit: &mut dyn FnMut(Reg, Role)) {
        visit(self.array, if self.gives_aliases { Role::Changed } else { Role::Searched });
        visit(self.index, Role::Updated);
    }
}

/// An operator on two scalars. The last two ignore the second.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
    Power,
    Concat,
    Repeat,
    ShiftLeft,
    ShiftRight,
    /// On texts if neither is a number.
    And,
    Or,
    Xor,
    NumberAnd,
    NumberOr,
    NumberXor,
    TextAnd,
    TextOr,
    TextXor,
    /// `<=>`
    Order,
    /// `cmp`
    TextOrder,
    /// Under `use integer`.
    IntegerAdd,
    IntegerSubtract,
    IntegerMultiply,
    IntegerDivide,
    IntegerModulo,
    IntegerShiftLeft,
    IntegerShiftRight,
    IntegerAnd,
    IntegerOr,
    IntegerXor,
    Increment,
    Decrement,
}

/// How a sub takes what it is called with. Its parameters are those that it has of these, in this order.
#[derive(Clone, Copy, Default)]
pub struct Convention {
    /// True for a list, false for a scalar, and unset for nothing.
    pub takes_context: bool,
    pub arguments: Arguments,
    /// The list of the variables that a closure has captured.
    pub takes_captures: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Arguments {
    /// `@_`
    #[default]
    List,
    /// One parameter for each of the first so many.
    First(usize),
    /// The same, and any other number of them is an error.
    Exactly(usize),
}

/// What a run needs to know of a program in Perl.
#[derive(Default)]
pub struct PerlProgram {
    pub applications: Table<Application>,
    pub walks: Table<Walk>,
    pub matches: Vec<MatchSite>,
    pub translations: Vec<Translation>,
    /// One for each function.
    pub conventions: Vec<Convention>,
    /// A program in another language has none.
    pub script: Option<Script>,
    pub io: Option<IoSetup>,
}

/// Enough of the script to say where `die` was called.
pub struct Script {
    pub name: String,
    pub length: u32,
    /// The offset of each newline.
    pub line_ends: Vec<u32>,
}

impl Script {
    pub fn line_of(&self, span: Span) -> usize {
        self.line_ends.partition_point(|&end| end < span.start) + 1
    }
}
