//! A run in machine code keeps to the host's limits, and to its functions' failures, just as the interpreter does.

use std::panic::{self, AssertUnwindSafe};

use dunlin::{Canceller, ErrorKind, MachineCode, Mode, Program, Runner};

use crate::compile;

const SETTINGS: [MachineCode; 3] = [MachineCode::WhenHot, MachineCode::Soon, MachineCode::AtOnce];

/// The output and the error.
fn ending(program: &Program, when: MachineCode, limit: fn(Runner) -> Runner) -> (Vec<u8>, String) {
    let mut output = Vec::new();
    let error = limit(program.runner().machine_code(when)).output(&mut output).run().unwrap_err().to_string();
    (output, error)
}

#[test]
fn limits_stop_it_at_the_same_place() {
    let script = "function f(d, s) { if (++n % 997 == 0) print n; return d ? f(d - 1, s \"x\") + 1 : 0 }
        BEGIN { for (i = 0; ; i++) a[i] = f(i % 700, \"\") }";
    let limits: [fn(Runner) -> Runner; 3] =
        [|run| run.max_steps(123_456), |run| run.max_depth(450), |run| run.max_memory(60_000)];
    let program = compile(Mode::Awk, script);
    for (limit, when) in limits.into_iter().flat_map(|limit| SETTINGS.map(|when| (limit, when))) {
        assert_eq!(ending(&program, when, limit), ending(&program, MachineCode::Never, limit), "{when:?}");
    }
}

#[test]
fn a_loop_that_calls_nothing_is_cancelled() {
    for when in SETTINGS {
        let canceller = Canceller::new();
        let cancel = {
            let canceller = canceller.clone();
            move || canceller.cancel()
        };
        let script = "BEGIN { for (;;) if (++n == 200000) cancel() }";
        let program = Program::builder(Mode::Dunlin).function("cancel", cancel).script(script).compile().unwrap();
        let error = program.runner().machine_code(when).cancel_with(&canceller).run().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Cancelled);
    }
}

#[test]
fn a_panic_of_the_host_unwinds_past_it() {
    let check = |number: f64| if number < 99_000.0 { number } else { panic::resume_unwind(Box::new(7_u8)) };
    let script = "function f(d, i) { while (0); return d ? f(d - 1, i) : check(i) } BEGIN { for (;;) s += f(2, ++i) }";
    let program = Program::builder(Mode::Dunlin).function("check", check).script(script).compile().unwrap();
    for when in SETTINGS {
        let payload = panic::catch_unwind(AssertUnwindSafe(|| program.runner().machine_code(when).run())).unwrap_err();
        assert_eq!(payload.downcast_ref(), Some(&7_u8));
    }
}

#[test]
fn it_pauses_for_each_fed_record() {
    let program = compile(Mode::Dunlin, "{ for (i = 0; i < 50; i++) total += $1 * i } END { print total }");
    for when in SETTINGS {
        let mut feeder = program.runner().machine_code(when).start().unwrap();
        for number in 1..=2000 {
            feeder.feed(number.to_string()).unwrap();
        }
        assert_eq!(feeder.finish().unwrap().text(), "2451225000\n");
    }
}
