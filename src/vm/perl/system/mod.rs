//! The functions on the process, on users and on paths.

mod clock;
mod spec;

use super::lists::{gather, list};
use crate::bytecode::Reg;
use crate::bytecode::perl::SystemFunction;
use crate::error::{Result, describe_io};
use crate::io::handle::medium::os_error;
use crate::value::{Value, perl};
use crate::vm::Vm;

// SAFETY: these are their signatures in C, and they cannot fail.
unsafe extern "C" {
    safe fn getuid() -> libc::uid_t;
    safe fn geteuid() -> libc::uid_t;
}

impl Vm<'_> {
    #[inline(never)]
    pub(super) fn system_function(&mut self, function: SystemFunction, regs: &[Reg]) -> Result<Value> {
        use SystemFunction::*;
        let args = gather(&self.core.memory, regs, Value::fetch);
        let (first, second) = (args.first().cloned().unwrap_or_default(), args.get(1));
        Ok(match function {
            Exec => self.io().exec(&args)?,
            ParentId => Value::count(std::os::unix::process::parent_id() as usize),
            UserId => Value::count(if perl::is_true(&first) { geteuid() } else { getuid() } as usize),
            Umask => self.io().umask(args.first())?,
            Chown => self.io().chown(&args)?,
            Sysopen => self.io().sysopen(regs)?,
            Strerror => Value::string(describe_io(&os_error(perl::integer(&first) as i32)).as_bytes()),

            RequireHandle => self.io().require_handle(first)?,
            SwapHandle => self.io().swap_handle(&first, &args[1])?,
            HeldGlob => Value::dual(first, args[1].clone()),
            LastRead => self.io().last_read(),
            SetLastRead => self.io().set_last_read(&first),

            WorkingFolder => self.io().real_path(&Value::string(b"."))?,
            RealPath => self.io().real_path(&if args.is_empty() { Value::string(b".") } else { first })?,
            FindBin => self.find_bin(first.bytes(), &args[1])?,
            Copy | Move => self.io().copy_or_move(&first, &args[1], function == Move)?,

            Canonpath if first.is_unset() => first,
            Canonpath => spec::canonical(&first),
            Catdir => spec::folder(&args),
            Catfile => spec::file(&args),
            IsAbsolute => perl::boolean(spec::is_absolute(&first)),
            Rel2abs => {
                let here = self.io().real_path(&Value::string(b"."))?;
                let base = second.map_or(here.clone(), |base| spec::absolute(base, &here));
                spec::absolute(&first, &base)
            }
            Splitdir => list(spec::steps(&first)),
            Splitpath => list(spec::split(&first, second.is_some_and(perl::is_true))),

            Asctime => clock::asctime(&args)?,
            TimeOfDay if perl::is_true(&first) => list(clock::now().map(Value::number)),
            FineTime | TimeOfDay => Value::number(clock::between([0.0; 2], clock::now())),
            Interval => {
                let end = second.filter(|end| !end.is_unset()).map_or_else(|| Ok(clock::now()), clock::moment)?;
                Value::number(clock::between(clock::moment(&first)?, end))
            }
            FineSleep => clock::sleep(&mut self.io(), perl::float(&first), 1.0)?,
            MicroSleep => clock::sleep(&mut self.io(), perl::float(&first), clock::MICROSECONDS)?,
        })
    }

    fn find_bin(&mut self, variable: &[u8], script: &Value) -> Result<Value> {
        let follows_links = variable.starts_with(b"Real") && !matches!(script.bytes(), b"-e" | b"-");
        let path = if follows_links { self.io().real_path(script)? } else { script.clone() };
        let [_, folder, name] = spec::split(&path, false);
        if variable.ends_with(b"Script") {
            return Ok(name);
        }
        self.io().real_path(&if folder.bytes().is_empty() { Value::string(b".") } else { folder })
    }
}
