//! A locale of the system. Each part is read when it is first needed, and the process's own locale is never changed.

use std::ffi::{CStr, CString, c_char, c_int};
use std::sync::{Arc, OnceLock};

use super::Charset;

/// The default is `C`, which reads nothing.
#[derive(Clone, Default)]
pub struct Locale(Option<Arc<Parts>>);

struct Parts {
    name: CString,
    numerals: OnceLock<Option<Arc<Numerals>>>,
    times: OnceLock<Option<Handle>>,
}

/// How numbers are written.
#[derive(Debug)]
pub struct Numerals {
    pub point: Vec<u8>,
    pub separator: Vec<u8>,
    /// The sizes of the groups of digits from the right. The last repeats, and one that is out of range ends them.
    pub groups: Vec<u8>,
}

/// A locale object of the C library.
pub struct Handle(libc::locale_t);

// SAFETY: a locale object is never changed once it is made, and POSIX lets any thread use it.
unsafe impl Send for Handle {}
// SAFETY: as for `Send`.
unsafe impl Sync for Handle {}

impl Locale {
    /// The empty name stands for the locale that the environment chooses.
    pub fn named(name: Vec<u8>) -> Self {
        let parts = |name| Arc::new(Parts { name, numerals: OnceLock::new(), times: OnceLock::new() });
        Self(CString::new(name).ok().map(parts))
    }

    /// `None` if they are those of `C`.
    pub fn numerals(&self) -> Option<&Arc<Numerals>> {
        let parts = self.0.as_ref()?;
        let read = || {
            let numerals = Handle::new(libc::LC_NUMERIC_MASK, &parts.name)?.while_in_use(Numerals::in_use);
            (numerals.point != b"." || !numerals.separator.is_empty()).then(|| Arc::new(numerals))
        };
        parts.numerals.get_or_init(read).as_ref()
    }

    /// The part for dates and times.
    pub(super) fn times(&self) -> Option<&Handle> {
        let parts = self.0.as_ref()?;
        let read = || {
            let with_case = Handle::new(libc::LC_TIME_MASK | libc::LC_CTYPE_MASK, &parts.name);
            with_case.or_else(|| Handle::new(libc::LC_TIME_MASK, &parts.name))
        };
        parts.times.get_or_init(read).as_ref()
    }
}

impl Numerals {
    /// Those of the thread's locale.
    fn in_use() -> Self {
        // `localeconv` fills one buffer for the whole process.
        static TURN: std::sync::Mutex<()> = std::sync::Mutex::new(());
        let _turn = TURN.lock();
        // SAFETY: the result and its strings are valid until the next call, and are copied before that.
        unsafe {
            let (all, copy) = (&*libc::localeconv(), |text: *mut c_char| CStr::from_ptr(text).to_bytes().to_vec());
            Self { point: copy(all.decimal_point), separator: copy(all.thousands_sep), groups: copy(all.grouping) }
        }
    }

    /// Puts separators among the digits that lie in this range of `text`.
    pub fn group(&self, text: &mut Vec<u8>, digits: std::ops::Range<usize>) {
        let sizes = self.groups.iter().chain(self.groups.last().into_iter().cycle());
        let mut at = digits.end;
        for size in sizes.take_while(|size| (1..127).contains(*size)).map(|&size| usize::from(size)) {
            if at - digits.start <= size {
                break;
            }
            at -= size;
            text.splice(at..at, self.separator.iter().copied());
        }
    }
}

impl Handle {
    fn new(categories: c_int, name: &CStr) -> Option<Self> {
        // SAFETY: the name ends with NUL, and a null base asks for a new object.
        let locale = unsafe { libc::newlocale(categories, name.as_ptr(), std::ptr::null_mut()) };
        (!locale.is_null()).then(|| Self(locale))
    }

    /// Makes this the locale of the thread for the length of `work`.
    fn while_in_use<T>(&self, work: impl FnOnce() -> T) -> T {
        // SAFETY: the object is valid, and outlives its use.
        let before = unsafe { libc::uselocale(self.0) };
        let result = work();
        // SAFETY: this is what was in use a moment ago.
        unsafe { libc::uselocale(before) };
        result
    }

    /// Appends what the C library makes of one `directive` of `strftime`, which asks for this `width`.
    pub(super) fn strftime(&self, directive: &[u8], width: usize, time: &libc::tm, out: &mut Vec<u8>) {
        /// More than any locale's longest date.
        const ROOM: usize = 512;
        let (Ok(directive), start) = (CString::new(directive), out.len()) else { return };
        out.resize(start + width + ROOM, 0);
        // SAFETY: the directive ends with NUL, and the call writes no more than the room that it is told of.
        let write =
            || unsafe { libc::strftime(out[start..].as_mut_ptr().cast(), width + ROOM, directive.as_ptr(), time) };
        let length = self.while_in_use(write);
        out.truncate(start + length);
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        // SAFETY: the object came from `newlocale`, and no thread has it in use.
        unsafe { libc::freelocale(self.0) };
    }
}

/// Does `work` while the C library takes text to be in `charset`, if the system has a locale for that.
pub fn with_charset<T>(charset: Charset, work: impl FnOnce() -> T) -> T {
    let names: &[&CStr] = if charset == Charset::Utf8 { &[c"C.UTF-8", c"UTF-8"] } else { &[c"C"] };
    match names.iter().find_map(|name| Handle::new(libc::LC_CTYPE_MASK, name)) {
        Some(locale) => locale.while_in_use(work),
        None => work(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_size_of_group_repeats_unless_it_ends_them() {
        for (groups, grouped) in [(&[3][..], "-123,456,789"), (&[3, 2], "-12,34,56,789"), (&[3, 127], "-123456,789")] {
            let numerals = Numerals { point: b".".into(), separator: b",".into(), groups: groups.into() };
            let mut text = b"-123456789".to_vec();
            numerals.group(&mut text, 1..10);
            assert_eq!(text, grouped.as_bytes());
        }
    }

    #[test]
    fn a_locale_that_is_not_installed_acts_as_c() {
        let locale = Locale::named(b"no_WHERE".into());
        assert!(locale.numerals().is_none() && locale.times().is_none());
    }
}
