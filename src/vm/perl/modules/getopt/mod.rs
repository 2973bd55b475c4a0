//! Getopt::Long and Getopt::Std.

mod letters;
mod long;
mod reader;

pub use self::letters::letters;
pub use self::long::long;
use crate::error::Result;
use crate::text::getopt::Config;
use crate::value::{Key, Value};
use crate::vm::Core;
use crate::vm::perl::aggregates::read;

/// The settings in force, which start as those that `use` has given.
pub fn config<'c>(known: &'c mut Option<Config>, core: &Core, of_use: &Value) -> Result<&'c mut Config> {
    if let Some(config) = known {
        return Ok(config);
    }
    let mut config = Config::new(core.environment_variable("POSIXLY_CORRECT")?.is_some());
    of_use.bytes().split(|&byte| byte == b' ').filter(|word| !word.is_empty()).try_for_each(|word| config.set(word))?;
    Ok(known.insert(config))
}

/// A reference to `$opt_name` or its kin, if the script uses that.
fn variable(variables: &Value, sigil: u8, name: &[u8]) -> Option<Value> {
    let spelled: Vec<_> = [sigil].into_iter().chain(*b"opt_").chain(name.iter().copied()).collect();
    read(variables, |hash| hash.get(&Key::from_bytes(&spelled)).cloned())
}
