use super::Regexes;
use crate::bytecode::Instr;
use crate::io::record::Record;
use crate::vm::testing::{Fixture, first, text};

#[test]
fn a_known_matcher_gives_way_when_case_is_ignored() {
    let fixture = Fixture::new("x ~ /tern/");
    let (mut core, mut regexes) = (fixture.core(), Regexes::new(&fixture.program, None));
    let (src, regex) = first!(fixture, Instr::JumpMatch { src, regex, .. } => (src, regex));
    core.set(src, text("TERN"));
    assert!(!regexes.is_match(&core, src, regex).unwrap());
    regexes.set_ignores_case(true);
    assert!(regexes.is_match(&core, src, regex).unwrap());
}

#[test]
fn a_substitution_edits_the_record_and_counts() {
    let fixture = Fixture::new(r#"{ gsub(/l/, "[&]") }"#);
    let (mut core, mut record) = (fixture.core(), Record::new(0));
    let (count, edit) = first!(fixture, Instr::SubstituteRecord { count, edit } => (count, edit));
    record.set_bytes(b"gull");
    Regexes::new(&fixture.program, None).substitute(&mut core, &mut record, count, None, edit).unwrap();
    assert_eq!((record.bytes().unwrap(), core.number(count).unwrap()), (&b"gu[l][l]"[..], 2.0));
}
