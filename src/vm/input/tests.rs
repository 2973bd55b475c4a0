use std::io;

use super::MainInput;
use super::header::Column;
use crate::bytecode::Special;
use crate::io::record::Record;
use crate::value::{Array, Value};
use crate::vm::Interrupt;
use crate::vm::output::Writers;
use crate::vm::testing::{Fixture, text};

#[test]
fn fed_input_waits_for_each_record() {
    let fixture = Fixture::new("{ print }");
    let (mut core, mut input, mut record) = (fixture.core(), MainInput::new(None), Record::new(0));
    let mut writers = Writers::new(&core, Box::new(io::sink()), Box::new(io::sink()), false);
    [Special::Nr, Special::Fnr].into_iter().for_each(|counter| core.set_number(counter.reg(), 0.0));
    assert!(matches!(input.next_record(&mut core, &mut record, &mut writers), Err(Interrupt::Starved)));
    input.feed(Some(b"tern"));
    assert!(matches!(input.next_record(&mut core, &mut record, &mut writers), Ok(true)));
    assert_eq!((record.bytes().unwrap(), core.record_counts()), (&b"tern"[..], [1.0; 2]));
    input.feed(None);
    assert!(matches!(input.next_record(&mut core, &mut record, &mut writers), Ok(false)));
}

#[test]
fn a_name_stands_for_its_first_column() {
    let fixture = Fixture::new("BEGIN { print name }");
    let (mut core, mut input, name) = (fixture.core(), MainInput::new(None), fixture.reg("name"));
    input.set_header(&mut core, Value::array(Array::list(["id", "bird", "bird"].map(text))));
    core.set(name, text("bird"));
    assert!(matches!(input.column(&core, &mut Record::new(0), name), Ok(Column::Numbered(2))));
}
