//! Makes two things of one list of handlers: a loop for the interpreter, and a function for each single instruction.

/// `$parts` is a pattern for the [`Vm`](super::Vm). The last arm is for the instructions that the list lacks.
macro_rules! handlers {
    (
        $dispatch:ident, $handler_of:ident: |$vm:ident, $cursor:ident, $parts:pat_param| {
            $($instr:pat => $body:expr,)*
        } else $other:pat => $otherwise:expr
    ) => {
        #[inline(always)]
        fn $dispatch<'a>($vm: &mut Vm<'a>, $cursor: &mut Cursor<'a>) -> VmResult {
            loop {
                let $parts = &mut *$vm;
                match *$cursor.fetch() {
                    $($instr => $body,)*
                    $other => $otherwise,
                }
            }
        }

        #[allow(unused_variables, unreachable_code, reason = "each handler uses only some of the parts")]
        pub(in crate::vm) fn $handler_of(instr: &Instr) -> Option<$crate::vm::tier::Handler> {
            match *instr {
                $($instr => {
                    extern "C" fn handler(vm: &mut Vm, at: Target) -> u32 {
                        vm.run_one(at, #[inline(always)] |$vm, $cursor| {
                            let $parts = &mut *$vm;
                            let $instr = *$cursor.fetch() else { unreachable!() };
                            $body;
                            Ok(())
                        })
                    }
                    Some(handler)
                })*
                _ => None,
            }
        }
    };
}
pub(super) use handlers;
