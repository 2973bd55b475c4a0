//! Runs a command line under bash in a scratch folder, with a fixed environment.

use std::io::{Read, Write};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::CommandExt;
use std::path::{self, Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{env, fs, thread};

use regex_automata::meta::Regex;
use tempfile::TempDir;

const SYSTEM_PATH: [&str; 2] = ["/usr/bin", "/bin"];

// These only keep a broken build from taking the machine with it. No test measures against them.
const HANG_GUARD: Duration = Duration::from_secs(60);
const MEMORY_GUARD_KIB: u64 = 4 << 20;
const OUTPUT_GUARD_BYTES: u64 = 64 << 20;

fn chosen_binary() -> Option<PathBuf> {
    env::var_os("DUNLIN_BIN").map(|binary| path::absolute(binary).unwrap())
}

pub fn binary_is_optimised() -> bool {
    chosen_binary().is_some() || !cfg!(debug_assertions)
}

/// The tools that some cases call, and that a machine may lack.
const OPTIONAL_TOOLS: &str = "perl|/usr/bin/time|script|patch|git|iconv|gzip|zstd|xz|bzip2|strace|[gs]etfacl|[gs]etfattr|setpriv|prlimit|localedef";

/// The signs of a command line that needs a file which a machine may lack, and that file.
const OPTIONAL_FILES: [(&str, &str); 4] = [
    ("unset DUNLIN_HAND_OVER", "/usr/bin/gawk"),
    ("localedef -i", "/usr/share/i18n/locales/de_DE"),
    ("Europe/", "/usr/share/zoneinfo/Europe"),
    ("posix/Europe/", "/usr/share/zoneinfo/posix"),
];

/// Says what the command line needs that this machine or this user lacks.
pub fn missing_tool(command: &str) -> Option<String> {
    static CALL: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(&format!(r"(?m)(?:^|[|;&({{]|\bdo) *({OPTIONAL_TOOLS}) ")).unwrap());
    let mut tools = CALL.captures_iter(command).filter_map(|call| Some(&command[call.get_group(1)?.range()]));
    let tool = tools.find(|tool| !SYSTEM_PATH.iter().any(|folder| Path::new(folder).join(tool).exists()));
    let file = OPTIONAL_FILES.iter().find(|(sign, file)| command.contains(sign) && !Path::new(file).exists());
    // SAFETY: the call takes no argument and cannot fail.
    let lacks_root =
        ["setpriv ", "chown "].iter().any(|tool| command.contains(tool)) && unsafe { libc::geteuid() } != 0;
    let missing = tool.or(file.map(|&(_, file)| file)).or(lacks_root.then_some("root"))?;
    Some(format!("needs {missing}"))
}

pub struct Shell {
    /// The first folder on `PATH`.
    programs: TempDir,
    variables: Vec<(&'static str, &'static str)>,
}

impl Shell {
    /// A shell with only the machine's own programs.
    pub fn system() -> Self {
        let programs = TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        Self { programs, variables: vec![("LANG", "C.UTF-8"), ("TZ", "UTC"), ("DUNLIN_HAND_OVER", "0")] }
    }

    /// A shell where `dunlin`, `awk`, `gawk` and `sed` are the program under test.
    pub fn dunlin() -> Self {
        let shell = Self::system();
        let binary = chosen_binary().unwrap_or_else(|| env!("CARGO_BIN_EXE_dunlin").into());
        assert!(binary.is_file(), "there is no program {}", binary.display());
        for name in ["dunlin", "awk", "gawk", "sed"] {
            symlink(&binary, shell.programs.path().join(name)).unwrap();
        }
        shell
    }

    /// Makes `awk` and `gawk` run plain `dunlin` instead of its awk mode.
    pub fn with_plain_dunlin_as_awk(self) -> Self {
        for name in ["awk", "gawk"] {
            let path = self.programs.path().join(name);
            fs::remove_file(&path).unwrap();
            fs::write(&path, "#!/bin/sh\nexec dunlin \"$@\"\n").unwrap();
            fs::set_permissions(&path, fs::Permissions::from_mode(0o755)).unwrap();
        }
        self
    }

    /// Makes every program that can run in parallel do so, however small its input.
    pub fn with_chunks_of(mut self, bytes: &'static str) -> Self {
        self.variables.extend([("DUNLIN_THREADS", "3"), ("DUNLIN_CHUNK_BYTES", bytes)]);
        self
    }

    /// Runs the command in an empty folder.
    pub fn run(&self, command: &str, stdin: &str) -> Result<Outcome, String> {
        self.run_in(TempDir::new().unwrap().path(), command, stdin)
    }

    /// Fails if the command hangs or the program crashes, whatever the test expects.
    pub fn run_in(&self, folder: &Path, command: &str, stdin: &str) -> Result<Outcome, String> {
        let child = Command::new("bash")
            .args(["-o", "pipefail", "-c", &format!("ulimit -d {MEMORY_GUARD_KIB} 2>/dev/null; {command}")])
            .current_dir(folder)
            .env_clear()
            .env("PATH", format!("{}:{}", self.programs.path().display(), SYSTEM_PATH.join(":")))
            .env("HOME", folder)
            .envs(env::var_os("DUNLIN_JIT").map(|when| ("DUNLIN_JIT", when)))
            .envs(self.variables.iter().copied())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .process_group(0)
            .spawn()
            .expect("the tests need bash");
        let outcome = finish(child, stdin).ok_or_else(|| format!("no answer in {HANG_GUARD:?}"))?;
        if ["panicked at", "overflowed its stack"].iter().any(|sign| outcome.stderr.contains(sign)) {
            return Err(format!("crashed: {:.400}", outcome.stderr));
        }
        Ok(outcome)
    }
}

pub struct Outcome {
    /// `None` if a signal ended the shell.
    pub status: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

/// Feeds the child and collects what it writes. Gives `None` if its process group had to be killed.
fn finish(mut child: Child, stdin: &str) -> Option<Outcome> {
    let group = i32::try_from(child.id()).unwrap();
    let (mut input, output, errors) = (child.stdin.take()?, child.stdout.take()?, child.stderr.take()?);
    let (finished, until_finished) = mpsc::channel::<()>();
    thread::scope(|scope| {
        let guard = scope.spawn(move || {
            let hung = until_finished.recv_timeout(HANG_GUARD) == Err(RecvTimeoutError::Timeout);
            if hung {
                // SAFETY: `kill` touches no memory, and the group is the one made for this child.
                unsafe { libc::kill(-group, libc::SIGKILL) };
            }
            hung
        });
        // A command need not read its input, so a failed write is no fault.
        scope.spawn(move || input.write_all(stdin.as_bytes()).ok());
        let stderr = scope.spawn(|| read_all(errors));
        let stdout = read_all(output);
        let stderr = String::from_utf8_lossy(&stderr.join().unwrap()).into_owned();
        let status = child.wait().unwrap().code();
        drop(finished);
        (!guard.join().unwrap()).then_some(Outcome { status, stdout, stderr })
    })
}

fn read_all(pipe: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    pipe.take(OUTPUT_GUARD_BYTES).read_to_end(&mut bytes).unwrap();
    bytes
}
