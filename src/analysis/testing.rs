//! Compiles small programs for the tests of the analyses and the passes.

use crate::Program;
use crate::bytecode::Bytecode;
use crate::options::Mode;

/// The bytecode as the front end makes it. A script is sed's if it starts with `sed `, and awk's if with `awk `.
pub fn compile(script: &str) -> Bytecode {
    let prefixes = [("sed ", Mode::Sed), ("awk ", Mode::Awk), ("", Mode::Dunlin)];
    let (text, mode) =
        prefixes.into_iter().find_map(|(prefix, mode)| Some((script.strip_prefix(prefix)?, mode))).unwrap();
    Program::builder(mode)
        .script(text)
        .compile()
        .unwrap_or_else(|error| panic!("{script}: {error}"))
        .front_end_code()
        .unwrap()
}

/// Checks each script against its text, and reports all that differ.
pub fn assert_all(table: &[(&str, &str)], show: impl Fn(Bytecode) -> String) {
    let shown = table.iter().map(|&(script, expected)| (script, expected, show(compile(script))));
    let wrong = shown.filter(|(_, expected, actual)| expected != actual);
    let wrong: Vec<_> =
        wrong.map(|(script, expected, actual)| format!("{script}\n  wanted {expected}\n  got    {actual}")).collect();
    assert!(wrong.is_empty(), "\n{}", wrong.join("\n"));
}
