//! The environment as the script has left it in `ENVIRON`, and the shell that is started with it.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use crate::bytecode::Special;
use crate::error::Result;
use crate::io::process::Shell;
use crate::value::{Key, Origin, Value};
use crate::vm::{Core, array_in};

/// Where gawk's own build puts its extensions.
const DEFAULT_AWKLIBPATH: &str = "/usr/local/lib/gawk";

impl Core<'_> {
    /// What gawk adds to `ENVIRON` for the search paths that are not set. Only the command has them.
    pub fn default_search_paths(&self) -> Vec<(&'static str, Vec<u8>)> {
        let folders = self.options.include_path.iter().flatten().map(|folder| folder.as_os_str().as_bytes());
        let paths = [("AWKPATH", folders.collect::<Vec<_>>().join(&b':')), ("AWKLIBPATH", DEFAULT_AWKLIBPATH.into())];
        let is_set =
            |name: &str| self.settings.environment.iter().any(|(other, value)| other == name && !value.is_empty());
        paths.into_iter().filter(|(name, _)| self.settings.is_process && !is_set(name)).collect()
    }

    /// The value of an environment variable, with any change that the program has made.
    pub fn environment_variable(&self, name: &str) -> Result<Option<Value>> {
        if let Some(environ) = self.special(Special::Environ).as_array() {
            let value = environ.get(&Key::from_bytes(name.as_bytes()));
            return value.map(|value| self.conversions.string(value)).transpose();
        }
        let given = self.settings.environment.iter().find(|(other, _)| other == name);
        Ok(given.map(|(_, value)| Value::string(value.as_bytes())))
    }

    /// The way to start `command`, if commands are allowed.
    pub fn shell_for(&mut self, command: &[u8]) -> Result<Shell> {
        self.settings.require_commands(command)?;
        let mut environment = self.settings.environment.clone();
        if self.program.mentions(Special::Environ) {
            let owned = |text: Value| OsStr::from_bytes(text.bytes()).to_owned();
            let variables =
                array_in(&mut self.memory[Special::Environ.reg()])?.iter().filter(|(_, value)| !value.is_array());
            let pair = |(name, value): (Key, _)| {
                Ok((owned(name.to_text(Origin::Program)), owned(self.conversions.string(value)?)))
            };
            environment = variables.map(pair).collect::<Result<_>>()?;
            // Commands do not see the defaults.
            for (name, folders) in self.default_search_paths() {
                environment.retain(|(other, value)| other != name || value.as_bytes() != folders);
            }
        }
        Ok(Shell { environment: Some(environment), inherit_stdio: self.settings.is_process })
    }
}
