//! Calls of the host's functions, and what the host keeps for them in a run.

use std::any::Any;

use super::Core;
use crate::bytecode::{HostCall, Id, Reg};
use crate::error::{Error, Result};
use crate::value::Data;

/// At most one value of each type.
#[derive(Default)]
pub struct HostStates(Vec<Box<dyn Any + Send>>);

impl HostStates {
    pub fn insert<S: Any + Send>(&mut self, state: S) {
        self.take::<S>();
        self.0.push(Box::new(state));
    }

    pub fn get<S: Any>(&mut self) -> Option<&mut S> {
        self.0.iter_mut().find_map(|state| state.downcast_mut())
    }

    pub fn take<S: Any>(&mut self) -> Option<S> {
        let position = self.0.iter().position(|state| state.is::<S>())?;
        self.0.swap_remove(position).downcast().ok().map(|state| *state)
    }
}

pub fn call_host(core: &mut Core, dst: Reg, site: Id<HostCall>) -> Result<()> {
    let HostCall { function, name, args } = &core.program.host_calls[site];
    let args = args.iter().map(|&arg| Data::from_value(&core.memory[arg])).collect::<Result<_>>()?;
    let result = core.settings.host_functions[*function](&mut core.host_states, args);
    let result = result.map_err(|cause| Error::host(format!("`{name}` failed: {cause}")).caused_by(cause))?;
    core.set(dst, result.to_value());
    Ok(())
}
