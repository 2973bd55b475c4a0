//! Carp and `caller`. Only a program that uses them keeps a note of each call in progress.

use std::fmt::Write;

use crate::bytecode::Target;
use crate::value::perl::{self, Joiner, chars};
use crate::value::{Referent, Value};
use crate::vm::Vm;
use crate::vm::perl::Undo;
use crate::vm::perl::errors::place_of;

const SHOWN_ARGUMENTS: usize = 8;
const SHOWN_CHARS: usize = 64;

pub struct Call {
    /// The instruction after the note.
    at: Target,
    /// The caller's.
    package: Value,
    /// The number of the function. An `eval` has none.
    function: Option<usize>,
    args: Option<Vec<Value>>,
}

impl Call {
    pub fn new<'v>(at: Target, package: &Value, code: &Value, args: Option<impl Iterator<Item = &'v Value>>) -> Self {
        let function =
            code.as_cell().map(|cell| cell.number() as usize).or(code.as_number().map(|number| number as usize));
        Self {
            at,
            package: package.clone(),
            function,
            args: args.map(|args| args.take(SHOWN_ARGUMENTS + 1).cloned().collect()),
        }
    }
}

/// The latest first.
fn calls_in_progress<'v>(vm: &'v Vm) -> impl Iterator<Item = &'v Call> + Clone {
    vm.perl.undo.iter().rev().filter_map(|undo| if let Undo::Call(call) = undo { Some(&**call) } else { None })
}

/// The package, the file and the line. With a `level`, the name of the sub and whether it has arguments follow.
pub fn caller(vm: &Vm, level: Option<&Value>) -> Vec<Value> {
    let (program, skipped) = (vm.core.program, usize::try_from(level.map_or(0, perl::index)).unwrap_or(usize::MAX));
    let Some((call, script)) = calls_in_progress(vm).nth(skipped).zip(program.perl.script.as_ref()) else {
        return Vec::new();
    };
    let line = script.line_of(program.span_before(call.at).unwrap_or_default());
    let mut items = vec![call.package.clone(), Value::string(script.name.as_bytes()), Value::count(line)];
    if level.is_some() {
        let name = call.function.map_or("(eval)", |function| &program.functions[function].name);
        let has_arguments = if call.function.is_some() { perl::boolean(call.args.is_some()) } else { Value::count(0) };
        items.extend([Value::string(name.as_bytes()), has_arguments]);
    }
    items
}

/// `args` are the package that complains, whether to list every call, and the parts of the message.
pub fn message(vm: &Vm, args: &[Value]) -> Value {
    let [package, is_long, parts @ ..] = args else { return Value::EMPTY };
    if let [only] = parts
        && only.is_reference()
    {
        return only.clone();
    }
    let mut calls = calls_in_progress(vm);
    let place = |call: &Call| place_of(&vm.core, vm.core.program.span_before(call.at));
    let ending = match calls.clone().find(|call| call.package.bytes() != package.bytes()) {
        Some(call) if !perl::is_true(is_long) => format!("{}.\n", place(call)),
        _ => calls.by_ref().fold(format!("{}{}.\n", vm.perl_place(), vm.perl_input_place()), |lines, call| {
            let name = call.function.map_or("eval {...}", |function| &vm.core.program.functions[function].name);
            format!(
                "{lines}\t{name}{} called{}\n",
                call.args.as_deref().map(argument_list).unwrap_or_default(),
                place(call)
            )
        }),
    };
    let mut joiner = Joiner::default();
    parts.iter().for_each(|part| joiner.push(part));
    joiner.push_bytes(ending.as_bytes());
    joiner.finish()
}

fn argument_list(args: &[Value]) -> String {
    let shown = args
        .iter()
        .enumerate()
        .map(|(at, arg)| if at < SHOWN_ARGUMENTS { argument(&arg.fetch()) } else { "...".to_owned() });
    format!("({})", shown.collect::<Vec<_>>().join(", "))
}

fn argument(value: &Value) -> String {
    let text = perl::shown(value);
    let is_decimal =
        text.trim_start_matches('-').starts_with(|first: char| first.is_ascii_digit()) && text.parse::<f64>().is_ok();
    match value.referent() {
        None if value.is_unset() => return "undef".to_owned(),
        Some(Referent::Regex) if let Some((flags, pattern)) = text[3..].split_once(':') => {
            return format!("qr({pattern}{flags}");
        }
        None if !is_decimal => {}
        _ => return text,
    }
    let (text, mut shown) = (perl::string(value), String::from('"'));
    let is_cut = chars::count(&text) > SHOWN_CHARS;
    for code in chars::codes(&text).take(SHOWN_CHARS - if is_cut { "...".len() } else { 0 }) {
        // Writing to a string cannot fail.
        _ = match char::from_u32(code) {
            Some(special @ ('"' | '\\' | '$' | '@')) => write!(shown, "\\{special}"),
            Some(plain @ ' '..='~') => write!(shown, "{plain}"),
            _ => write!(shown, "\\x{{{code:x}}}"),
        };
    }
    shown + if is_cut { "\"..." } else { "\"" }
}
