//! Values as JSON, and back.

use crate::bytecode::CallSite;
use crate::error::Result;
use crate::io::formats::json;
pub use crate::io::formats::json::{encode, push_string};
use crate::value::Value;
use crate::vm::Core;

pub fn to_json(core: &Core, site: &CallSite) -> Result<Value> {
    json::encode_text(&core.memory[site.args[0]])
}

pub fn parse_json(core: &Core, site: &CallSite) -> Result<Value> {
    let parsed = json::decode(core.string(site.args[0])?.bytes());
    parsed.or_else(|error| site.args.get(1).map(|&fallback| core.memory[fallback].clone()).ok_or(error))
}
