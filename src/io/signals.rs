//! Signals around commands and commits. Only a run that stands for the whole process may change how one is handled.

use std::mem;
use std::ptr::{null, null_mut};
use std::sync::{Mutex, PoisonError};

use libc::c_int;

/// Holds back this thread's signals until it is dropped. No handler changes, and no signal is lost.
pub struct Postponed(libc::sigset_t);

impl Postponed {
    pub fn all() -> Self {
        // SAFETY: a set is plain data, valid as zeros, and both pointers are to one.
        unsafe {
            let (mut all, mut before) = (mem::zeroed(), mem::zeroed());
            libc::sigfillset(&raw mut all);
            libc::pthread_sigmask(libc::SIG_BLOCK, &raw const all, &raw mut before);
            Self(before)
        }
    }
}

impl Drop for Postponed {
    fn drop(&mut self) {
        // SAFETY: the first pointer is to a valid set, and the second may be null.
        unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &raw const self.0, null_mut()) };
    }
}

/// While `SIGCHLD` is ignored, as a parent may leave it, the system throws the statuses of commands away.
pub fn keep_statuses_of_commands() {
    replace_handler(libc::SIGCHLD, libc::SIG_IGN, libc::SIG_DFL);
}

/// Until this is dropped, Control-C and Control-\ end only the command that is waited for.
pub struct KeyboardShield(());

const KEYBOARD_SIGNALS: [c_int; 2] = [libc::SIGINT, libc::SIGQUIT];
static SHIELDS: Mutex<usize> = Mutex::new(0);

/// Unlike ignoring a signal, a handler is not passed on to a command.
extern "C" fn do_nothing(_: c_int) {}

impl KeyboardShield {
    pub fn raise() -> Self {
        Self::count(1);
        Self(())
    }

    fn count(change: isize) {
        let mut shields = SHIELDS.lock().unwrap_or_else(PoisonError::into_inner);
        *shields = shields.saturating_add_signed(change);
        let shield = do_nothing as extern "C" fn(c_int) as libc::sighandler_t;
        let (old, new) = if *shields > 0 { (libc::SIG_DFL, shield) } else { (shield, libc::SIG_DFL) };
        for signal in KEYBOARD_SIGNALS {
            replace_handler(signal, old, new);
        }
    }
}

impl Drop for KeyboardShield {
    fn drop(&mut self) {
        Self::count(-1);
    }
}

/// Leaves any handler but `old` in place.
fn replace_handler(signal: c_int, old: libc::sighandler_t, new: libc::sighandler_t) {
    // SAFETY: an action is plain data, valid as zeros, and `new` is the default or a function that does nothing.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        if libc::sigaction(signal, null(), &raw mut action) == 0 && action.sa_sigaction == old {
            (action.sa_sigaction, action.sa_flags) = (new, libc::SA_RESTART);
            libc::sigaction(signal, &raw const action, null_mut());
        }
    }
}
