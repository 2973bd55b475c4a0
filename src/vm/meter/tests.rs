use super::Allowance;
use super::forecast::{hidden_growth, result_size};
use crate::budget::Limits;
use crate::bytecode::Instr;
use crate::io::record::Record;
use crate::vm::testing::{Fixture, first, text};

#[test]
fn sizes_follow_from_the_rows() {
    let fixture = Fixture::new("BEGIN { y = x x x; a[x] = 1 }");
    let mut core = fixture.core();
    core.set(fixture.reg("x"), text(&"x".repeat(100)));
    let concat = first!(fixture, instr @ Instr::Concat { .. } => instr);
    assert_eq!((result_size(&core, &Record::new(0), &concat), hidden_growth(&core, &concat)), (300, 0));
    let store = first!(fixture, instr @ Instr::Set { .. } => instr);
    assert_eq!((result_size(&core, &Record::new(0), &store), hidden_growth(&core, &store)), (0, 100));
}

#[test]
fn one_allocation_must_fit_the_limit() {
    let mut allowance = Allowance::new(&Limits { memory: Some(100), ..Limits::default() }, None);
    assert!(allowance.spend(100).is_ok() && allowance.spend(101).is_err());
}
