//! Generates the parsers from the grammars, and chooses how the command is linked.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

/// Starts each function on a cache line. Otherwise an unrelated change can move the VM's loop and cost it a fifth of
/// its speed. The compiler has a flag for this, but a package cannot set it for `cargo install`.
const ALIGNING_SCRIPT: &str = "SECTIONS { .text.aligned : SUBALIGN(64) { *(.text.*dunlin*) } } INSERT AFTER .text;\n";

fn main() -> Result<(), Box<dyn Error>> {
    lalrpop::Configuration::new().set_in_dir("grammar").emit_rerun_directives(true).process()?;
    println!("cargo::rerun-if-env-changed=DUNLIN_PLAIN_LINK");
    let is_linux = env::var("TARGET")?.ends_with("-linux-gnu");
    if is_linux && env::var_os("CARGO_FEATURE_CLI").is_some() && env::var_os("DUNLIN_PLAIN_LINK").is_none() {
        tune_linking(&PathBuf::from(env::var("OUT_DIR")?))?;
    }
    Ok(())
}

/// Passes each argument with which this toolchain still makes a program that runs.
fn tune_linking(folder: &Path) -> Result<(), Box<dyn Error>> {
    let script = folder.join("align.ld");
    fs::write(&script, ALIGNING_SCRIPT)?;
    let wanted = [
        // At a fixed address, no table of pointers is rewritten at start-up, however many the dependencies bring.
        "-no-pie".to_owned(),
        // With its own copy of the unwinder, the command loads one shared library fewer.
        "-Wl,--push-state,--whole-archive,-l:libgcc_eh.a,--pop-state".to_owned(),
        format!("-T{}", script.display()),
    ];
    let mut accepted = Vec::new();
    for argument in wanted {
        accepted.push(argument);
        if !links_and_runs(folder, &accepted)? {
            accepted.pop();
        }
    }
    for argument in accepted {
        println!("cargo::rustc-link-arg-bins={argument}");
    }
    Ok(())
}

fn links_and_runs(folder: &Path, arguments: &[String]) -> Result<bool, Box<dyn Error>> {
    let (source, program) = (folder.join("dunlin_probe.rs"), folder.join("dunlin_probe"));
    fs::write(&source, "fn main() { println!(); }")?;
    let mut compiler = Command::new(env::var("RUSTC")?);
    compiler.arg(&source).arg("-o").arg(&program).args(["--target", &env::var("TARGET")?]);
    compiler.args(env::var("CARGO_ENCODED_RUSTFLAGS")?.split('\x1f').filter(|flag| !flag.is_empty()));
    compiler.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    compiler.args(arguments.iter().map(|argument| format!("-Clink-arg={argument}")));
    let succeeds = |command: &mut Command| {
        command.stdout(Stdio::null()).stderr(Stdio::null()).status().is_ok_and(|status| status.success())
    };
    Ok(succeeds(&mut compiler) && succeeds(&mut Command::new(program)))
}
