//! Turns Cranelift's functions into code that this processor can run.

use cranelift_codegen::Context;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::Function;
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use memmap2::{Mmap, MmapMut};

use crate::value::layout::Layout;

/// The return address and the frame pointer, which Cranelift does not count.
const LINKAGE_BYTES: usize = 16;

pub struct Machine {
    isa: OwnedTargetIsa,
    context: Context,
    pub layout: Layout,
}

pub struct Code {
    pub memory: Mmap,
    /// How much of the stack one call takes.
    pub frame_bytes: usize,
}

/// The memory is written first, and then becomes executable and no longer writable.
fn executable(code: &[u8]) -> Option<Mmap> {
    let mut memory = MmapMut::map_anon(code.len()).ok()?;
    memory.copy_from_slice(code);
    let memory = memory.make_exec().ok()?;
    #[cfg(target_arch = "aarch64")]
    {
        unsafe extern "C" {
            fn __clear_cache(start: *const u8, end: *const u8);
        }
        // SAFETY: the range is mapped. This processor does not see new instructions until its caches are told of them.
        unsafe { __clear_cache(memory.as_ptr_range().start, memory.as_ptr_range().end) };
    }
    Some(memory)
}

impl Machine {
    /// The error says why there can be no machine code here.
    pub fn new() -> Result<Self, &'static str> {
        const OTHER_PROCESSOR: &str = "this processor is not supported";
        if !cfg!(all(any(target_arch = "x86_64", target_arch = "aarch64"), target_endian = "little")) {
            return Err(OTHER_PROCESSOR);
        }
        executable(&[0]).ok_or("the system refuses executable memory")?;
        let layout = Layout::find().ok_or("this build lays out its arrays in an unknown way")?;
        let mut flags = settings::builder();
        let verifies = if cfg!(debug_assertions) { "true" } else { "false" };
        for (name, value) in [("opt_level", "speed"), ("enable_verifier", verifies), ("unwind_info", "false")] {
            flags.set(name, value).map_err(|_| OTHER_PROCESSOR)?;
        }
        let isa = cranelift_native::builder()?.finish(settings::Flags::new(flags)).map_err(|_| OTHER_PROCESSOR)?;
        Ok(Self { isa, context: Context::new(), layout })
    }

    /// That of C.
    pub fn convention(&self) -> CallConv {
        self.isa.default_call_conv()
    }

    pub fn compile(&mut self, function: Function) -> Option<Code> {
        self.context.clear();
        self.context.func = function;
        let compiled = self.context.compile(&*self.isa, &mut ControlPlane::default());
        debug_assert!(compiled.is_ok(), "{:?}", compiled.err());
        // Only an old processor, which lacks instructions for rounding, needs addresses filled in.
        let compiled = compiled.ok().filter(|compiled| compiled.buffer.relocs().is_empty())?;
        let frame_bytes = compiled.buffer.frame_layout()?.frame_to_fp_offset as usize + LINKAGE_BYTES;
        Some(Code { memory: executable(compiled.code_buffer())?, frame_bytes })
    }
}
