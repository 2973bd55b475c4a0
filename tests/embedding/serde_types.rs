//! The host's own types, in and out.

use std::collections::BTreeMap;

use dunlin::{Format, Mode, Program, Serde, to_data};
use serde::{Deserialize, Serialize};

use crate::compile;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Shape {
    Dot,
    Circle(f64),
    Line(i8, char),
    Frame { inner: Option<Box<Shape>> },
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Drawing {
    id: u64,
    wide: i128,
    is_done: bool,
    shapes: Vec<Shape>,
    layers: BTreeMap<u32, (String, Option<u8>)>,
    nothing: (),
    empty: Vec<u8>,
}

fn drawing() -> Drawing {
    let frame = Shape::Frame { inner: Some(Shape::Frame { inner: None }.into()) };
    let shapes = vec![Shape::Dot, Shape::Circle(0.1), Shape::Line(-3, 'é'), frame];
    let layers = BTreeMap::from([(1, ("007".to_owned(), None)), (9, (String::new(), Some(255)))]);
    Drawing { id: u64::MAX, wide: i128::MIN, is_done: false, shapes, layers, nothing: (), empty: Vec::new() }
}

#[test]
fn a_value_comes_back_as_it_went_in() {
    for (mode, script) in
        [(Mode::Dunlin, "BEGIN { copy = through(original) }"), (Mode::Perl, "$copy = through($original)")]
    {
        let builder = Program::builder(mode).script(script).function("through", |Serde::<Drawing>(it)| to_data(&it));
        let outcome = builder.compile().unwrap().runner().set("original", to_data(&drawing()).unwrap()).run().unwrap();
        assert_eq!(outcome.get::<Serde<Drawing>>("copy").unwrap().0, drawing());
    }
}

#[test]
fn what_does_not_fit_is_an_error() {
    let outcome =
        compile(Mode::Dunlin, r#"BEGIN { n = 300; a["id"] = 1; s = "Square"; l = [1, 2, 3] }"#).runner().run().unwrap();
    assert!(outcome.get::<Serde<u8>>("n").is_err() && outcome.get::<Serde<(u8, u8)>>("l").is_err());
    assert_eq!(outcome.get::<Serde<Drawing>>("a").unwrap_err().message(), "missing field `wide`");
    assert!(outcome.get::<Serde<Shape>>("s").unwrap_err().message().starts_with("unknown variant `Square`"));
    assert!(to_data(&BTreeMap::from([([1], 2)])).is_err());
}

#[test]
fn a_fed_value_has_its_members_as_fields() {
    let builder = Program::builder(Mode::Dunlin).input_format(Format::JsonLines);
    let program = builder.script(r#"print $"id", $"layers.1"[1], length($"shapes")"#).compile().unwrap();
    let mut feeder = program.runner().start_owned().unwrap();
    feeder.feed_value(&drawing()).unwrap();
    assert_eq!(String::from_utf8(feeder.take_output()).unwrap(), "18446744073709551615 007 4\n");
    assert!(compile(Mode::Dunlin, "1").runner().start().unwrap().feed_value(&1).unwrap_err().help().is_some());
}
