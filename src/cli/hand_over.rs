//! Passes a run that dunlin does not support to the real program, so that a link is safe to put first on `PATH`.

use std::ffi::{OsStr, OsString};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use super::failure::Failure;
use super::invocation::Script;
use super::peers::Peer;
use super::{replay, sigpipe};

/// With the value 0, this turns handing over off.
const SWITCH: &str = "DUNLIN_HAND_OVER";

/// Lists the scripts that a command line has been handed to, in case one is a wrapper that calls the link again.
const TRAIL: &str = "DUNLIN_HANDED_TO";
const MAX_TRAIL: usize = 8;

/// A command line that came through a link.
pub struct HandOver {
    pub peer: &'static Peer,
    pub called_as: OsString,
    pub words: Vec<OsString>,
}

impl HandOver {
    /// Becomes the real program, which gets the `scripts` that have been read again. Returns if there is none.
    pub fn attempt(&self, scripts: &[Script]) -> Result<(), Failure> {
        if env::var_os(SWITCH).is_some_and(|value| value == "0") {
            return Ok(());
        }
        let Some(mut command) = self.candidates().find_map(|path| self.command(&path)) else { return Ok(()) };
        let failure = |cause| Failure::io(format_args!("cannot hand the run over to {}", self.peer.name), &cause);
        scripts.iter().try_for_each(replay::offer_again).map_err(failure)?;
        sigpipe::pass_on(&mut command);
        Err(failure(command.arg0(&self.called_as).args(&self.words).exec()))
    }

    fn candidates(&self) -> impl Iterator<Item = PathBuf> {
        let folders: Vec<_> = env::var_os("PATH").iter().flat_map(env::split_paths).collect();
        // An empty folder is the current one, and a path without a slash would be searched for again.
        let folders = folders.into_iter().map(|folder| Path::new(".").join(folder));
        folders.flat_map(|folder| self.peer.programs.iter().map(move |name| folder.join(name)))
    }

    /// The way to start the file at `path`, unless it cannot be run or would lead back here.
    fn command(&self, path: &Path) -> Option<Command> {
        let file = fs::metadata(path).ok().filter(|file| file.is_file() && file.permissions().mode() & 0o111 != 0)?;
        let own = env::current_exe().and_then(fs::metadata);
        if own.is_ok_and(|own| (own.dev(), own.ino()) == (file.dev(), file.ino())) {
            return None;
        }
        let (content, mut command) = (fs::read(path).ok()?, Command::new(path));
        if content.starts_with(b"#!") {
            command.env(TRAIL, self.trail_with(&file)?);
        } else if is_dunlin(&content) {
            return None;
        }
        Some(command)
    }

    /// The trail with this `script` added, or `None` if it has had these very words already.
    fn trail_with(&self, script: &fs::Metadata) -> Option<String> {
        let mut hasher = DefaultHasher::new();
        (script.dev(), script.ino(), &self.words).hash(&mut hasher);
        let (step, trail) = (format!("{:x}:", hasher.finish()), env::var(TRAIL).unwrap_or_default());
        // A wrapper that adds words never repeats them, so the length is bounded too.
        let is_new = !trail.contains(&step) && trail.matches(':').count() < MAX_TRAIL;
        is_new.then(|| trail + &step)
    }
}

/// Every release has this name of a variable in it, so copies and other versions are recognised too.
fn is_dunlin(program: &[u8]) -> bool {
    memchr::memmem::find(program, b"DUNLIN_THREADS").is_some()
}

/// Whether a script or library at `path` can be read only once.
pub fn is_spent_by_reading(path: &OsStr) -> bool {
    path == "-" || fs::metadata(path).is_ok_and(|file| !file.is_file() && !file.is_dir())
}
