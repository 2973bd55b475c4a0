use super::{BuiltinState, numbers, strings};
use crate::bytecode::{CallSite, Instr};
use crate::vm::testing::{Fixture, first};

fn call(fixture: &Fixture) -> &CallSite {
    &fixture.program.calls[first!(fixture, Instr::Builtin { site, .. } => site)]
}

#[test]
fn a_pure_function_needs_only_the_core() {
    let fixture = Fixture::new(r#"BEGIN { x = index("één tern", "tern") }"#);
    assert_eq!(strings::index(&fixture.core(), call(&fixture)).unwrap().as_number(), Some(5.0));
}

#[test]
fn srand_gives_the_seed_before() {
    let (fixture, mut state) = (Fixture::new("BEGIN { srand(7) }"), BuiltinState::default());
    let seeds = [(); 2].map(|()| numbers::srand(&fixture.core(), &mut state, call(&fixture)).unwrap());
    assert_eq!(seeds, [1.0, 7.0]);
}
