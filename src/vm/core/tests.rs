use super::calls::Calls;
use super::loops::Loops;
use crate::bytecode::Instr;
use crate::value::Value;
use crate::vm::regex::Regexes;
use crate::vm::testing::{Fixture, first, text};

#[test]
fn adding_to_an_element_creates_it() {
    let fixture = Fixture::new("BEGIN { a[k] += n }");
    let (mut core, [a, k, n]) = (fixture.core(), ["a", "k", "n"].map(|name| fixture.reg(name)));
    core.set(k, text("tern"));
    core.set_number(n, 2.5);
    assert!(!core.contains(a, k).unwrap());
    core.add_to_element(a, k, n).unwrap();
    core.add_to_element(a, k, n).unwrap();
    assert_eq!(core.existing_element(a, k).and_then(Value::as_number), Some(5.0));
}

#[test]
fn a_range_gives_both_its_ends() {
    let fixture = Fixture::new("BEGIN { i = a + b }");
    let (mut core, mut loops, [i, a, b]) =
        (fixture.core(), Loops::default(), ["i", "a", "b"].map(|name| fixture.reg(name)));
    core.set_number(a, 2.0);
    core.set_number(b, 4.0);
    loops.loop_over_range(&mut core, a, b, false).unwrap();
    let values = std::iter::from_fn(|| loops.advance(&mut core, i).unwrap().then(|| core.number(i).unwrap()));
    assert_eq!(values.collect::<Vec<_>>(), [2.0, 3.0, 4.0]);
}

#[test]
fn a_call_passes_its_argument_and_keeps_to_the_limit_on_depth() {
    let fixture = Fixture::new("function f(x) { return x + 1 } BEGIN { y = f(7) }");
    let (program, (dst, site)) = (&fixture.program, first!(fixture, Instr::Call { dst, site } => (dst, site)));
    let (mut core, mut calls) = (fixture.core(), Calls::new(program, Some(1)));
    calls.call(&mut core, dst, site, program.entries.halt).unwrap();
    assert!(calls.call(&mut core, dst, site, program.entries.halt).is_err());
    calls.leave_function(&mut core, &mut Regexes::new(program, None), program.functions[0].params()[0]);
    assert_eq!((core.number(dst).unwrap(), calls.depth()), (7.0, 0));
}
