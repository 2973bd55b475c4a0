//! What the parent chose for `SIGPIPE`. Rust ignores the signal before `main`, so that must be read even earlier.

use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};

static WAS_IGNORED: AtomicBool = AtomicBool::new(false);

// SAFETY: the loader calls each function in this section before `main`, and this one needs nothing of Rust's runtime.
#[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
#[used]
static BEFORE_MAIN: extern "C" fn() = remember;

extern "C" fn remember() {
    // SAFETY: this does what Rust is about to, and involves no memory.
    let inherited = unsafe { libc::signal(libc::SIGPIPE, libc::SIG_IGN) };
    WAS_IGNORED.store(inherited == libc::SIG_IGN, Ordering::Relaxed);
}

pub fn was_ignored() -> bool {
    WAS_IGNORED.load(Ordering::Relaxed)
}

/// Gives a program what this one inherited, instead of the default action.
pub fn pass_on(command: &mut Command) {
    let ignore = || {
        // SAFETY: setting the action of a signal involves no memory.
        unsafe { libc::signal(libc::SIGPIPE, libc::SIG_IGN) };
        Ok(())
    };
    if was_ignored() {
        // SAFETY: `signal` may be called between `fork` and `exec`.
        unsafe { command.pre_exec(ignore) };
    }
}

/// Ends quietly, in the way that shells expect of a program whose reader has left.
pub fn die() {
    // SAFETY: this restores the default action of a signal and raises it, which involves no memory.
    unsafe {
        libc::signal(libc::SIGPIPE, libc::SIG_DFL);
        libc::raise(libc::SIGPIPE);
    }
}
