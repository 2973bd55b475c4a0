use std::io;

use super::Writers;
use super::lines::Queued;
use crate::bytecode::{Instr, Special};
use crate::io::outputs::StreamId;
use crate::io::record::Record;
use crate::vm::Core;
use crate::vm::input::MainInput;
use crate::vm::input::readers::Readers;
use crate::vm::testing::{Fixture, first, text};

fn writers(core: &Core) -> Writers<'static> {
    Writers::new(core, Box::new(io::sink()), Box::new(io::sink()), false)
}

#[test]
fn printf_fills_in_its_format() {
    let fixture = Fixture::new(r#"BEGIN { printf "%s:%03d", "tern", 7 }"#);
    let mut core = fixture.core();
    let mut writers = writers(&core);
    writers.printf(&mut core, &mut Readers::default(), first!(fixture, Instr::Printf { site } => site)).unwrap();
    assert_eq!(writers.streams.get(StreamId::MAIN).buffer(), b"tern:007");
}

#[test]
fn queued_text_follows_the_newline_that_a_line_lacked() {
    let fixture = Fixture::new("");
    let (mut core, mut record) = (fixture.core(), Record::new(0));
    let mut writers = writers(&core);
    core.set_special(Special::Rt, text(""));
    record.set_bytes(b"tern");
    writers.enqueue(Queued::Text(text("gull")));
    writers.write_line(&core, &mut record).unwrap();
    assert_eq!(writers.streams.get(StreamId::MAIN).buffer(), b"tern");
    writers.write_queue(&core, &mut MainInput::new(None)).unwrap();
    assert_eq!(writers.streams.get(StreamId::MAIN).buffer(), b"tern\ngull");
}
