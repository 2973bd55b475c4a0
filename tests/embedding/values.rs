//! Values pass between the host and a script.

use dunlin::{Data, ErrorKind, Mode, Program};

use crate::compile;

#[test]
fn every_kind_of_value_comes_back_the_same() {
    let scalars = [Data::Unset, Data::Null, true.into(), 0.5.into(), b"\xff\0"[..].into(), Data::Field(b"07".into())];
    let data = Data::from_iter([("z", Data::from(scalars)), ("1", Data::Regex(b"a+".into()))]);
    let builder = Program::builder(Mode::Dunlin).script("BEGIN { back = same(given) }");
    let program = builder.function("same", |data: Data| data).compile().unwrap();
    assert_eq!(program.runner().set("given", data.clone()).run().unwrap().get::<Data>("back").unwrap(), data);
}

#[test]
fn a_value_that_does_not_fit_is_refused() {
    let outcome = compile(Mode::Dunlin, "BEGIN { half = 0.5; minus = -1; list = [1] }").runner().run().unwrap();
    for name in ["half", "minus", "list", "missing"] {
        assert_eq!(outcome.get::<u32>(name).expect_err(name).kind(), ErrorKind::Runtime);
    }
}

#[test]
fn a_failing_function_is_shown_at_its_call() {
    let builder = Program::builder(Mode::Awk).named_script("rule", "BEGIN {\n  x = half(0.5) }");
    let error = builder.function("half", |n: u32| n / 2).compile().unwrap().runner().run().unwrap_err();
    let place = error.location().unwrap();
    assert_eq!((error.kind(), error.message()), (ErrorKind::Host, "`half` failed: argument 1: 0.5 is not a valid u32"));
    assert_eq!((&*place.file, place.line, place.column), ("rule", 2, 7));
}

#[test]
fn a_long_identifier_is_not_rounded() {
    let outcome = compile(Mode::Dunlin, "{ id = $1 }").runner().input("9007199254740993\n".as_bytes()).run().unwrap();
    assert_eq!(outcome.get::<u64>("id").unwrap(), (1 << 53) + 1);
}
