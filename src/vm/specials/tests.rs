use super::Specials;
use crate::io::record::Record;
use crate::vm::input::MainInput;
use crate::vm::regex::Regexes;
use crate::vm::testing::{Fixture, text};

#[test]
fn an_assignment_reaches_the_part_that_it_controls() {
    let fixture = Fixture::new("function f() {}");
    let (core, input, record) = (&mut fixture.core(), &mut MainInput::new(None), &mut Record::new(0));
    let mut specials = Specials { core, input, record, regexes: &mut Regexes::new(&fixture.program, None) };
    specials.initialise_variables().unwrap();
    specials.assign("IGNORECASE", text("1")).unwrap();
    specials.assign("FS", text("x+")).unwrap();
    assert!(specials.assign("f", text("1")).is_err());
    record.set_bytes(b"aXxbxc d");
    assert_eq!((record.field_count().unwrap(), core.ignores_case), (3, true));
}
