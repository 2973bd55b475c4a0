//! The instruction set. Each row gives an instruction's operands with their kinds, and its [`Effects`].
//!
//! The disassembler, the verifier, the meter and the analyses know an instruction only by its row. A register's kind is
//! its [`Role`]. After `size` comes a [`ResultSize`].
//! A row that ends with words is one that only one thread can run, and `--explain` calls it so.

use super::operand::{Operand, Role};
use super::perl::{Application, Operator, Walk};
use super::site::*;
use super::{ArithOp, CompareOp, Effects, Reg, ResultSize, Special, Target, effects};
use crate::pattern::Translit;
use crate::value::Referent;

/// For each kind of operand: the type of its field, or with `of` the field as an [`Operand`].
macro_rules! operand {
    (Jump) => { Target };
    (When) => { bool };
    (AllowsArray) => { bool };
    (Text) => { Id<String> };
    (Regex) => { Id<RegexSite> };
    (Edit) => { Id<EditSite> };
    (Translation) => { Id<Translit> };
    (Print) => { Id<PrintSite> };
    (Filter) => { Id<Filter> };
    (Builtin) => { Id<CallSite> };
    (Call) => { Id<FunctionCall> };
    (Host) => { Id<HostCall> };
    (Application) => { Id<Application> };
    (Walk) => { Id<Walk> };
    (Watched) => { Id<Box<[Reg]>> };
    (List $role:ident) => { Id<Box<[Reg]>> };
    (Plain $type:ident) => { $type };
    (Reg $role:ident) => { Reg };
    ($field:ident of Reg $role:ident) => { Operand::Register(*$field, Role::$role) };
    ($field:ident of List $role:ident) => { Operand::List(*$field, Role::$role) };
    ($field:ident of Plain $type:ident) => { Operand::Plain($field) };
    ($field:ident of $kind:ident) => { Operand::$kind(*$field) };
}

macro_rules! jump_field {
    ($field:ident Jump) => {
        Some($field)
    };
    ($field:ident $kind:ident) => {{
        let _ = $field;
        None
    }};
}

macro_rules! result_field {
    ($field:ident dst Reg Written) => {
        Some($field)
    };
    ($field:ident dst Reg WrittenAny) => {
        Some($field)
    };
    ($field:ident $($other:ident)*) => {{
        let _ = $field;
        None
    }};
}

macro_rules! instructions {
    ($(
        $(#[$doc:meta])*
        $name:ident $({ $($field:ident: $kind:ident $($detail:ident)?),* })? [$($effect:ident),*]
        $(size $size:ident)? $($words:literal)?;
    )*) => {
        #[derive(Clone, Copy)]
        pub enum Instr {
            $($(#[$doc])* $name $({ $($field: operand!($kind $($detail)?)),* })?,)*
        }

        impl Instr {
            pub fn name(&self) -> &'static str {
                match self {
                    $(Self::$name { .. } => stringify!($name),)*
                }
            }

            /// Without those of its site, which [`Bytecode::effects`](super::Bytecode::effects) adds.
            pub fn own_effects(&self) -> Effects {
                match self {
                    $(Self::$name { .. } => effects![$($effect),*],)*
                }
            }

            pub fn result_size(&self) -> ResultSize {
                match self {
                    $(Self::$name { .. } => [$(ResultSize::$size,)? ResultSize::Modest][0],)*
                }
            }

            pub(super) fn words(&self) -> &'static str {
                match self {
                    $(Self::$name { .. } => concat!($($words)?),)*
                }
            }

            pub fn each_operand<'i>(&'i self, visit: &mut dyn FnMut(Operand<'i>)) {
                match self {
                    $(Self::$name $({ $($field),* })? => { $($(visit(operand!($field of $kind $($detail)?));)*)? })*
                }
            }

            /// The register that it writes when it has read all the others, if it has just one such.
            pub(super) fn result_mut(&mut self) -> Option<&mut Reg> {
                match self {
                    $(Self::$name $({ $($field),* })? => None$($(.or(result_field!($field $field $kind $($detail)?)))*)?,)*
                }
            }

            pub(super) fn target_mut(&mut self) -> Option<&mut Target> {
                match self {
                    $(Self::$name $({ $($field),* })? => None$($(.or(jump_field!($field $kind)))*)?,)*
                }
            }
        }
    };
}

instructions! {
    /// dst = src
    Copy { dst: Reg WrittenAny, src: Reg Kept } [];
    /// dst = the value that a parameter holds or links to
    Load { dst: Reg WrittenAny, src: Reg Loaded } [];
    /// dst = nothing
    Clear { dst: Reg Written } [];
    /// Fail if the variable holds an array. In awk, an untyped one becomes a scalar for good.
    RequireScalar { src: Reg Probed, name: Text } [];
    /// Put a special variable's new value into effect.
    Sync { special: Plain Special } [SETS_SPECIALS, SETS_RECORD, FAILS, ALLOCATES];

    /// dst = a + b
    Add { dst: Reg Written, a: Reg Scalar, b: Reg Scalar } [FAILS];
    /// dst = a - b
    Sub { dst: Reg Written, a: Reg Scalar, b: Reg Scalar } [FAILS];
    /// dst = a * b
    Mul { dst: Reg Written, a: Reg Scalar, b: Reg Scalar } [FAILS];
    /// dst = a / b
    Div { dst: Reg Written, a: Reg Scalar, b: Reg Scalar } [FAILS];
    /// dst = a % b
    Mod { dst: Reg Written, a: Reg Scalar, b: Reg Scalar } [FAILS];
    /// dst = a ^ b
    Pow { dst: Reg Written, a: Reg Scalar, b: Reg Scalar } [FAILS];
    /// dst = -src
    Negate { dst: Reg Written, src: Reg Scalar } [FAILS];
    /// dst = +src
    ToNumber { dst: Reg Written, src: Reg Scalar } [FAILS];
    /// dst = int(src)
    Truncate { dst: Reg Written, src: Reg Scalar } [FAILS];
    /// dst = !src
    Not { dst: Reg Written, src: Reg Viewed } [];
    /// dst = the parts, joined
    Concat { dst: Reg Written, parts: List Scalar } [ALLOCATES] size Copied;
    /// dst = length(src)
    Length { dst: Reg Written, src: Reg Viewed } [];
    /// dst = substr(text, start, count)
    Substr { dst: Reg Written, args: List Scalar } [FAILS, ALLOCATES];

    /// Go to `to`.
    Jump { to: Jump } [DIVERTS];
    /// Test whether src is true.
    JumpTrue { src: Reg Viewed, when: When, to: Jump } [];
    /// Test a < b.
    JumpLess { a: Reg Scalar, b: Reg Scalar, when: When, to: Jump } [];
    /// Test a <= b.
    JumpAtMost { a: Reg Scalar, b: Reg Scalar, when: When, to: Jump } [];
    /// Test a == b.
    JumpEqual { a: Reg Scalar, b: Reg Scalar, when: When, to: Jump } [];

    /// dst = $0
    Record { dst: Reg Written } [RECORD, ALLOCATES];
    /// dst = $(index + 1)
    Field { dst: Reg Written, index: Plain u32 } [RECORD, ALLOCATES];
    /// dst = +$(index + 1)
    FieldNumber { dst: Reg Written, index: Plain u32 } [RECORD, FAILS, ALLOCATES];
    /// dst = $number
    FieldAt { dst: Reg Written, number: Reg Scalar } [RECORD, FAILS, ALLOCATES];
    /// dst = NF
    FieldCount { dst: Reg Written } [RECORD, ALLOCATES];
    /// dst = the number of the field that a negative offset counts back to, or of an empty one if there are too few
    FromEnd { dst: Reg Written, offset: Reg Scalar } [RECORD, FAILS, ALLOCATES];
    /// $number = src
    SetField { number: Reg Scalar, src: Reg Kept } [RECORD, SETS_RECORD, FAILS, ALLOCATES] size Padded;
    /// NF = src
    SetFieldCount { src: Reg Scalar } [RECORD, SETS_RECORD, FAILS, ALLOCATES] size Padded;

    /// dst = array[key]
    Get { dst: Reg WrittenAny, array: Reg Indexed, key: Reg Key, allows_array: AllowsArray } [FAILS, ALLOCATES];
    /// array[key] = src
    Set { array: Reg Stored, key: Reg Key, src: Reg Kept, allows_array: AllowsArray } [FAILS, ALLOCATES];
    /// array[key] += src
    AddTo { array: Reg Stored, key: Reg Key, src: Reg Scalar } [FAILS, ALLOCATES];
    /// array[key] op= src
    Modify { op: Plain ArithOp, array: Reg Stored, key: Reg Key, src: Reg Scalar } [FAILS, ALLOCATES];
    /// dst = array[key]++
    GetAndCount { dst: Reg Written, array: Reg Stored, key: Reg Key } [FAILS, ALLOCATES];
    /// dst = a link to array[key]. Both registers must stay unchanged, and no jump may lead in, until it has been used.
    LinkTo { dst: Reg Link, array: Reg Linked, key: Reg Key } [];
    /// The same, where the array may be `SYMTAB`, whose elements are the variables.
    LinkToSymbol { dst: Reg Link, array: Reg Linked, key: Reg Key } [ANY_VARIABLE, RECORD, FAILS] "a table of symbols";
    /// Test key in array.
    JumpIn { array: Reg Searched, key: Reg Scalar, when: When, to: Jump } [FAILS, ALLOCATES];
    /// delete array[key]
    Delete { array: Reg Stored, key: Reg Scalar } [FAILS, ALLOCATES];
    /// delete array
    DeleteAll { array: Reg Emptied } [FAILS, ALLOCATES];
    /// dst = [], or {} unless `is_list`
    NewArray { dst: Reg WrittenAny, is_list: Plain bool } [ALLOCATES];
    /// push(array, src)
    Push { array: Reg Changed, src: Reg Kept } [FAILS, ALLOCATES];

    /// Open a loop over the keys, as `for (k in array)` orders them.
    OverKeys { array: Reg Searched, only_first: Plain bool } [OPENS_LOOP, ORDERS, FAILS, ALLOCATES];
    /// Open a loop over the elements of the value src.
    OverItems { src: Reg Kept } [OPENS_LOOP, FAILS, ALLOCATES];
    /// Open a loop over a range of integers or letters; with `is_stored` its length is limited.
    OverRange { from: Reg Scalar, last: Reg Scalar, is_stored: Plain bool } [OPENS_LOOP, FAILS, ALLOCATES];
    /// Jump with dst = the innermost loop's next value, if there is one.
    Advance { dst: Reg WrittenOnJump, to: Jump } [IN_LOOP, ALLOCATES];
    /// dst = the key of the element that the loop is at
    CurrentKey { dst: Reg Written } [IN_LOOP, ALLOCATES];
    /// Open a loop over the matches of a regex in src, which builds the edited text.
    OverMatches { src: Reg Kept, regex: Regex } [OPENS_LOOP, ALLOCATES];
    /// Jump with the groups of the next match, if there is one.
    NextMatch { to: Jump } [IN_LOOP, SETS_GROUPS, FAILS, ALLOCATES];
    /// Put src in place of the match that the loop is at.
    ReplaceMatch { src: Reg Kept } [IN_LOOP, ALLOCATES];
    /// text = the edited text, if there was a match; count = the number of matches
    EditedText { count: Reg Written, text: Reg Updated } [IN_LOOP, SETS_GROUPS, ALLOCATES];
    /// Close the innermost loop.
    CloseLoop [IN_LOOP, CLOSES_LOOP];

    /// Test src ~ regex.
    JumpMatch { src: Reg Scalar, regex: Regex, when: When, to: Jump } [];
    /// Test $0 ~ regex.
    JumpRecordMatch { regex: Regex, when: When, to: Jump } [RECORD];
    /// dst = a numbered group of the last match
    Group { dst: Reg Written, number: Plain u32 } [GROUPS, ALLOCATES];
    /// dst = a named group of the last match
    NamedGroup { dst: Reg Written, name: Text } [GROUPS, ALLOCATES];
    /// Keep the last match, to put it back when the function returns.
    SaveGroups [ALLOCATES];
    /// Edit `text` in place; count = the number of replacements.
    Substitute { count: Reg Written, text: Reg Updated, edit: Edit } [];
    /// The same, for $0.
    SubstituteRecord { count: Reg Written, edit: Edit } [RECORD, SETS_RECORD];
    /// Translate the characters of `text` in place; count = how many were listed.
    Translate { count: Reg Written, text: Reg Updated, table: Translation } [ALLOCATES];
    /// The same, for $0.
    TranslateRecord { count: Reg Written, table: Translation } [RECORD, SETS_RECORD, ALLOCATES];

    /// print
    Print { site: Print } [RECORD, OUTPUT, FAILS, ALLOCATES] size Printed "output to a file or a command";
    /// printf
    Printf { site: Print } [OUTPUT, FAILS, ALLOCATES] size Formatted "output to a file or a command";
    /// dst = sprintf(...)
    Sprintf { dst: Reg Written, site: Print } [FAILS, ALLOCATES] size Formatted;
    /// Write $0 and the terminator that it was read with.
    Echo [RECORD, OUTPUT, FAILS, ALLOCATES];
    /// status = getline, into $0 if `into_record` and otherwise into `line`; `name` is the file or command.
    Getline { input: Plain Input, status: Reg Written, line: Reg MaybeWritten, name: Reg Scalar, into_record: Plain bool }
        [INPUT, OUTSIDE, SETS_RECORD, SETS_SPECIALS, CALLS_ANY, FAILS, ALLOCATES] "`getline`";
    /// Jump with the next record of the current file, if there is one.
    NextRecord { to: Jump } [INPUT, SETS_RECORD, SETS_SPECIALS, FAILS, ALLOCATES];
    /// Test whether this is the last record of the input.
    JumpLast { when: When, to: Jump } [PEEKS, FAILS, ALLOCATES];

    /// Read the next line into $0, from any file, or else jump.
    ReadLine { to: Jump } [INPUT, SETS_RECORD, SETS_SPECIALS, FAILS, ALLOCATES] "reading the next line";
    /// The same, adding it to $0.
    AppendLine { to: Jump } [INPUT, RECORD, SETS_RECORD, SETS_SPECIALS, FAILS, ALLOCATES] "reading the next line";
    /// Take the first line off $0, or jump if it has only one.
    DeleteFirstLine { to: Jump } [RECORD, SETS_RECORD, ALLOCATES];
    /// Write $0 as a line. If it was read without a line end, it gets one only when more output follows.
    WriteLine [RECORD, OUTPUT, FAILS, ALLOCATES];
    /// The same, for its first line.
    WriteFirstLine [RECORD, OUTPUT, FAILS, ALLOCATES];
    /// Either of those, to the named file.
    WriteLineTo { file: Reg Scalar, first_only: Plain bool } [RECORD, OUTSIDE, FAILS, ALLOCATES] "a file";
    /// Write the text as it is.
    WriteText { text: Reg Scalar } [OUTPUT, FAILS, ALLOCATES];
    /// Write $0 with escapes, folded at `width`.
    WriteEscaped { width: Plain usize } [RECORD, OUTPUT, FAILS, ALLOCATES];
    /// Write the contents of the named file.
    WriteFile { file: Reg Scalar } [OUTPUT, OUTSIDE, FAILS, ALLOCATES] "a file";
    /// Keep the text for `WriteQueue`.
    QueueText { text: Reg Scalar } [OUTPUT, ALLOCATES];
    /// The same, for the contents of the named file.
    QueueFile { file: Reg Scalar } [OUTPUT, OUTSIDE, ALLOCATES] "a file";
    /// The same, for its next line.
    QueueLineOf { file: Reg Scalar } [OUTPUT, OUTSIDE, FAILS, ALLOCATES] "a file";
    /// Write what has been queued.
    WriteQueue [OUTPUT, FAILS, ALLOCATES];
    /// Write the output of the command.
    RunCommand { command: Reg Scalar } [OUTPUT, OUTSIDE, FAILS, ALLOCATES] "a command";
    /// $0 = the output of the command that it holds
    RunRecord [RECORD, SETS_RECORD, OUTSIDE, FAILS, ALLOCATES] "a command";

    /// dst = a built-in function's result
    Builtin { dst: Reg WrittenAny, site: Builtin } [FAILS, ALLOCATES];
    /// dst = the result of a function of the host
    CallHost { dst: Reg WrittenAny, site: Host } [OUTSIDE, FAILS, ALLOCATES] size Copied;
    /// dst = the result of a function of the program
    Call { dst: Reg WrittenAny, site: Call } [CALLS, FAILS];
    /// dst = @name(args), which may be a built-in function too
    CallIndirect { dst: Reg WrittenAny, name: Reg Scalar, args: List Lent }
        [CALLS_ANY, OUTSIDE, RECORD, SETS_RECORD, SETS_SPECIALS, FAILS, ALLOCATES] size OfCallee "an indirect call";
    /// return src
    Return { src: Reg Kept } [DIVERTS, UNWINDS];
    /// Leave all functions and loops, and go on with the next record.
    Next [DIVERTS, UNWINDS, FAILS];
    /// The same, with the next file.
    NextFile [DIVERTS, UNWINDS, STOPS, FAILS];
    /// The status for `exit` = src
    SetStatus { src: Reg Scalar } [STOPS, FAILS];
    /// exit
    Exit [DIVERTS, UNWINDS, STOPS];
    /// Stop with an error that could be foreseen, but counts only if it is reached.
    Fail { message: Text, help: Text } [DIVERTS, FAILS];
    /// The end of a part of the program.
    Halt [DIVERTS];

    // Perl's. Its `array` or `hash` may also be a reference or an alias, and its `parts` may be lists.

    /// dst = the result of one of Perl's functions
    Apply { dst: Reg WrittenAny, site: Application } [FAILS, ALLOCATES];
    /// dst = a op b
    Operate { op: Plain Operator, dst: Reg Written, a: Reg Scalar, b: Reg Scalar } [FAILS, ALLOCATES] size Repeated;
    /// target op= src
    OperateOn { op: Plain Operator, target: Reg Updated, src: Reg Scalar } [FAILS, ALLOCATES] size Repeated;
    /// dst = the scalars, joined
    Interpolate { dst: Reg Written, parts: List Scalar } [ALLOCATES] size Copied;
    /// Test whether src is true.
    JumpIf { src: Reg Scalar, when: When, to: Jump } [];
    /// Test whether src is defined.
    JumpDefined { src: Reg Viewed, when: When, to: Jump } [];
    /// Test a op b, as numbers.
    JumpNumbers { op: Plain CompareOp, a: Reg Scalar, b: Reg Scalar, when: When, to: Jump } [];
    /// Test a op b, as strings.
    JumpTexts { op: Plain CompareOp, a: Reg Scalar, b: Reg Scalar, when: When, to: Jump } [];

    /// dst = array[index]
    Element { dst: Reg Written, array: Reg Searched, index: Reg Scalar } [];
    /// array[index] = src
    SetElement { array: Reg Changed, index: Reg Scalar, src: Reg Kept } [FAILS, ALLOCATES] size Indexed;
    /// array[index] op= src
    UpdateElement { op: Plain Operator, array: Reg Changed, index: Reg Scalar, src: Reg Scalar } [FAILS, ALLOCATES] size Indexed;
    /// dst = hash{key}
    Entry { dst: Reg Written, hash: Reg Searched, key: Reg Key } [];
    /// hash{key} = src
    SetEntry { hash: Reg Stored, key: Reg Key, src: Reg Kept } [FAILS, ALLOCATES];
    /// hash{key} op= src
    UpdateEntry { op: Plain Operator, hash: Reg Stored, key: Reg Key, src: Reg Scalar } [FAILS, ALLOCATES];
    /// dst = hash{key}++
    CountEntry { dst: Reg Written, hash: Reg Stored, key: Reg Key } [FAILS, ALLOCATES];
    /// Test whether hash{key} exists.
    JumpHas { hash: Reg Searched, key: Reg Key, when: When, to: Jump } [];
    /// dst = the number of elements or keys
    Size { dst: Reg Written, src: Reg Searched } [];
    /// dst = the elements, as a list
    ListOf { dst: Reg WrittenAny, array: Reg Kept } [ALLOCATES];
    /// Add the parts to the end of the array.
    Append { array: Reg Changed, parts: List Kept } [ALLOCATES];
    /// array = the parts
    Fill { array: Reg Refilled, parts: List Kept } [ALLOCATES];
    /// hash = the parts, in pairs
    FillHash { hash: Reg Refilled, parts: List Kept } [ALLOCATES];
    /// Each of dsts = the next item of the list src
    Spread { dsts: List Written, src: Reg Kept } [];
    /// Jump with dst = the next element, if there is one.
    NextItem { dst: Reg WrittenOnJump, site: Walk, to: Jump } [ALLOCATES];
    /// Tell the innermost sort the order of the last pair, and jump with the next if there is one.
    NextPair { order: Reg Scalar, pair: List Updated, to: Jump } [STATE] "a sort with a block";

    /// dst = the value that the variable holds or is an alias of
    Fetch { dst: Reg Written, cell: Reg Scalar } [STATE] "a reference";
    /// That value = src
    Store { cell: Reg Updated, src: Reg Kept } [STATE, FAILS] "a reference";
    /// That value op= src
    UpdateCell { op: Plain Operator, cell: Reg Updated, src: Reg Scalar } [STATE, FAILS, ALLOCATES] "a reference";
    /// dst = an alias of the variable, whose value moves to a cell if it is not in one
    Share { dst: Reg Written, target: Reg Lent } [REFERS, ALLOCATES] "a reference";
    /// The same, as a reference.
    Refer { dst: Reg Written, target: Reg Lent, referent: Plain Referent } [REFERS, ALLOCATES] "a reference";
    /// dst = an alias of what src refers to
    AliasOf { dst: Reg Written, src: Reg Scalar } [STATE] "a reference";
    /// dst = src, which must be a reference of that kind
    Follow { dst: Reg Written, src: Reg Scalar, referent: Plain Referent, is_strict: Plain bool, may_be_undefined: Plain bool }
        [STATE, FAILS] "a reference";
    /// The same for a variable, which if it is undefined is given something new to refer to.
    Vivify { dst: Reg Written, target: Reg Updated, referent: Plain Referent, is_strict: Plain bool }
        [REFERS, FAILS, ALLOCATES] "a reference";
    /// The same, for array[index].
    IntoElement { dst: Reg Written, array: Reg Changed, index: Reg Scalar, referent: Plain Referent, is_strict: Plain bool }
        [REFERS, FAILS, ALLOCATES] "a reference";
    /// The same, for hash{key}.
    IntoEntry { dst: Reg Written, hash: Reg Stored, key: Reg Key, referent: Plain Referent, is_strict: Plain bool }
        [REFERS, FAILS, ALLOCATES] "a reference";
    /// Clear those that may keep a handle open.
    Release { regs: List Updated } [STATE] "a handle";
    /// dst = the result of a sub. The arguments are a reference to it or its number, the context, and the parts.
    CallCode { dst: Reg WrittenAny, args: List Kept } [CALLS_ANY, FAILS, ALLOCATES] "a call through a reference";

    /// dst = the height of the stack of things to undo
    Mark { dst: Reg Written } [];
    /// Undo all that is above that height.
    Unwind { mark: Reg Scalar } [UNDOES, FAILS];
    /// Empty the variable, until that is undone.
    Localize { target: Reg Lent } [STATE, ALLOCATES] "`local`";
    /// Call the function when this is undone, with the values that its arguments have now.
    ApplyLater { site: Application } [STATE, ALLOCATES] "`local`";
    /// Until this is undone, `die` or else `exit` goes to `to`.
    Try { is_for_exit: Plain bool, to: Jump } [STATE, CATCHES, ALLOCATES] "`eval`";

    // Perl's regexes.

    // Perl's input and output.

    /// Write the parts to the main output, with `between` between their items unless they are those of one string.
    Put { parts: List Kept, is_joined: Plain bool, between: Reg Scalar, end: Reg Scalar } [OUTPUT, FAILS, ALLOCATES];
    /// The same, for the record.
    PutRecord { end: Reg Scalar } [RECORD, OUTPUT, FAILS, ALLOCATES];
    /// array = the fields of the record
    FillWithFields { array: Reg Refilled } [RECORD, ALLOCATES];

    // No front end makes the rest. They come from the passes.

    /// dst += a * b
    AddProduct { dst: Reg Updated, a: Reg Scalar, b: Reg Scalar } [FAILS];
    /// dst -= a * b
    SubProduct { dst: Reg Updated, a: Reg Scalar, b: Reg Scalar } [FAILS];
    /// dst += a / b
    AddQuotient { dst: Reg Updated, a: Reg Scalar, b: Reg Scalar } [FAILS];
    /// counter++, and jump if counter < limit; the test that follows decides anything but numbers.
    CountBelow { counter: Reg Updated, limit: Reg Viewed, to: Jump } [FAILS];
    /// The same, for counter <= limit.
    CountUpTo { counter: Reg Updated, limit: Reg Viewed, to: Jump } [FAILS];
    /// Pass over lines that the filter does not want, and jump with the next record if there is one.
    NextWanted { filter: Filter, to: Jump } [INPUT, OUTPUT, SETS_RECORD, SETS_SPECIALS, FAILS, ALLOCATES];
    /// Count a step against the run's limits.
    Step [STATE, FAILS];
    /// Check what the next instruction will allocate, and watch the registers that may gain it.
    Forecast { registers: Watched } [STATE, FAILS];
    /// Stop if the worker has been called off.
    CheckIn [STATE];
    /// dst = src as a subscript of Perl's. Stop the worker unless that is bytes, which are all that a log can hold.
    PlainKey { dst: Reg Written, src: Reg Scalar } [FAILS, ALLOCATES];
    /// dst = src or -src as a number of Perl's. Stop the worker unless that is a double.
    PlainNumber { dst: Reg Written, src: Reg Scalar, is_negated: Plain bool } [FAILS];
    /// Log an update of a total for the main thread to apply.
    Defer { update: Plain Update, total: Reg Updated, src: Reg Kept } [STATE, FAILS];
    /// The same, for array[key].
    DeferElement { update: Plain Update, array: Reg Stored, key: Reg Key, src: Reg Kept } [STATE, FAILS];
    /// Stop the worker, which then leaves the record to the main thread, unless it knows that claim to hold.
    Expect { claim: Plain u16, key: Reg Key, value: Reg Scalar } [STATE, FAILS];
    /// Note how much has been logged and printed, so that the rest can be taken back if an `Expect` stops the record.
    MarkRecord [STATE];
}

const _: () = assert!(size_of::<Instr>() == 16);

impl Instr {
    /// dst = a op b
    pub fn arithmetic(op: ArithOp, dst: Reg, a: Reg, b: Reg) -> Self {
        match op {
            ArithOp::Add => Self::Add { dst, a, b },
            ArithOp::Sub => Self::Sub { dst, a, b },
            ArithOp::Mul => Self::Mul { dst, a, b },
            ArithOp::Div => Self::Div { dst, a, b },
            ArithOp::Mod => Self::Mod { dst, a, b },
            ArithOp::Pow => Self::Pow { dst, a, b },
        }
    }

    /// The operator of an instruction that [`Self::arithmetic`] makes.
    pub fn operator(&self) -> Option<ArithOp> {
        let reg = Special::Nr.reg();
        let is_same = |&op: &ArithOp| {
            std::mem::discriminant(&Self::arithmetic(op, reg, reg, reg)) == std::mem::discriminant(self)
        };
        ArithOp::ALL.into_iter().find(is_same)
    }
}
