//! The environment variables that act as flags.

use std::env;
use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use dunlin::Charset;

use super::failure::Failure;

/// Where gawk's own libraries are, on systems that have them.
const DEFAULT_AWKPATH: &str = ".:/usr/local/share/awk:/usr/share/awk";

/// Looks variables up, so that tests need not change the process's own.
pub struct Environment<'a>(pub &'a dyn Fn(&str) -> Option<OsString>);

impl Environment<'_> {
    pub fn of_process() -> Self {
        Self(&|name| env::var_os(name))
    }

    fn non_empty(&self, name: &str) -> Option<OsString> {
        (self.0)(name).filter(|value| !value.is_empty())
    }

    pub fn posixly_correct(&self) -> bool {
        (self.0)("POSIXLY_CORRECT").is_some()
    }

    /// Goes by the locale's name, which is quicker than loading it and works where it is not installed.
    pub fn charset(&self) -> Charset {
        let locale = ["LC_ALL", "LC_CTYPE", "LANG"].into_iter().find_map(|name| self.non_empty(name));
        let locale = locale.unwrap_or_default().to_string_lossy().to_ascii_lowercase();
        if locale.contains("utf-8") || locale.contains("utf8") { Charset::Utf8 } else { Charset::Bytes }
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

    pub fn count(&self, name: &str) -> Result<Option<NonZeroUsize>, Failure> {
        let parse = |value: OsString| {
            let text = value.to_string_lossy();
            text.parse().map_err(|_| Failure::fatal(format!("{name} must be a whole number above 0, not `{text}`")))
        };
        self.non_empty(name).map(parse).transpose()
    }
}
