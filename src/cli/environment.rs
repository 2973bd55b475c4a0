//! The environment variables that act as flags.

use std::env;
use std::ffi::{CStr, CString, OsStr, OsString};
use std::num::NonZeroUsize;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use dunlin::{Charset, MachineCode};

use super::failure::Failure;

/// Where gawk's own libraries are, on systems that have them.
const DEFAULT_AWKPATH: &str = ".:/usr/local/share/awk:/usr/share/awk";

/// How the names start of the character sets, apart from UTF-8, that have characters of several bytes.
const WIDE_CODESETS: [&str; 8] = ["BIG5", "CP949", "EUC", "GB", "JOHAB", "SHIFT_JIS", "SJIS", "WINDOWS-31J"];

/// Looks variables up, so that tests need not change the process's own.
pub struct Environment<'a>(pub &'a dyn Fn(&str) -> Option<OsString>);

impl Environment<'_> {
    pub fn of_process() -> Self {
        Self(&|name| env::var_os(name))
    }

    pub fn non_empty(&self, name: &str) -> Option<OsString> {
        (self.0)(name).filter(|value| !value.is_empty())
    }

    pub fn posixly_correct(&self) -> bool {
        (self.0)("POSIXLY_CORRECT").is_some()
    }

    /// The name of the locale for a category such as `LC_TIME`, unless it is `C`.
    fn locale(&self, category: &str) -> Option<OsString> {
        let name = ["LC_ALL", category, "LANG"].into_iter().find_map(|name| self.non_empty(name))?;
        (name != "C" && name != "POSIX").then_some(name)
    }

    /// Whether numbers or dates may be written otherwise than in `C`.
    pub fn has_locale(&self) -> bool {
        let mut names = ["LC_NUMERIC", "LC_TIME"].into_iter().filter_map(|category| self.locale(category));
        names.any(|name| !name.as_bytes().starts_with(b"C."))
    }

    /// Goes by the locale's name if that says UTF-8, which is quicker than loading it and works where it is not
    /// installed. The error is the name of another character set that has characters of several bytes.
    pub fn charset(&self) -> Result<Charset, String> {
        let Some(locale) = self.locale("LC_CTYPE") else { return Ok(Charset::Bytes) };
        let is_utf8 = |name: &str| ["utf-8", "utf8"].iter().any(|word| name.to_ascii_lowercase().contains(word));
        if is_utf8(&locale.to_string_lossy()) {
            return Ok(Charset::Utf8);
        }
        match codeset_of(&locale) {
            Some(codeset) if is_utf8(&codeset) => Ok(Charset::Utf8),
            Some(codeset) if WIDE_CODESETS.iter().any(|start| codeset.to_ascii_uppercase().starts_with(start)) => {
                Err(codeset)
            }
            _ => Ok(Charset::Bytes),
        }
    }

    pub fn include_path(&self) -> Vec<PathBuf> {
        let folders = self.non_empty("AWKPATH").unwrap_or_else(|| DEFAULT_AWKPATH.into());
        env::split_paths(&folders)
            .map(|folder| if folder.as_os_str().is_empty() { ".".into() } else { folder })
            .collect()
    }

    /// The width at which sed's `l` wraps on a terminal of `COLS` columns.
    pub fn line_wrap(&self) -> Option<usize> {
        let columns: usize = self.non_empty("COLS")?.to_str()?.parse().ok()?;
        (columns > 1).then(|| columns - 1)
    }

    pub fn machine_code(&self) -> Result<MachineCode, Failure> {
        match self.non_empty("DUNLIN_JIT").as_deref().map(OsStr::to_string_lossy).as_deref() {
            Some("0") => Ok(MachineCode::Never),
            None | Some("1") => Ok(MachineCode::WhenHot),
            Some("soon") => Ok(MachineCode::Soon),
            Some("all") => Ok(MachineCode::AtOnce),
            Some(other) => Err(Failure::fatal(format!("DUNLIN_JIT must be 0, 1, `soon` or `all`, not `{other}`"))),
        }
    }

    pub fn count(&self, name: &str) -> Result<Option<NonZeroUsize>, Failure> {
        let parse = |value: OsString| {
            let text = value.to_string_lossy();
            text.parse().map_err(|_| Failure::fatal(format!("{name} must be a whole number above 0, not `{text}`")))
        };
        self.non_empty(name).map(parse).transpose()
    }
}

/// The name of a locale's character set, if the locale is installed.
fn codeset_of(locale: &OsStr) -> Option<String> {
    let name = CString::new(locale.as_bytes()).ok()?;
    // SAFETY: the name ends with NUL, and the text is copied before the locale that owns it is put away and freed.
    unsafe {
        let locale = libc::newlocale(libc::LC_CTYPE_MASK, name.as_ptr(), std::ptr::null_mut());
        if locale.is_null() {
            return None;
        }
        let before = libc::uselocale(locale);
        let codeset = CStr::from_ptr(libc::nl_langinfo(libc::CODESET)).to_string_lossy().into_owned();
        libc::uselocale(before);
        libc::freelocale(locale);
        Some(codeset)
    }
}
