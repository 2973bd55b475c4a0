//! Programs that come from several files.

use std::fs;

use super::*;
use crate::error::ErrorKind;

#[test]
fn libraries_are_included_in_place_and_once() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("first.awk"), "@namespace \"n\"; a; @include \"first\"").unwrap();
    fs::write(folder.path().join("second"), "@include \"first.awk\"\nb").unwrap();
    let options = CompileOptions { include_path: Some(vec![folder.path().into()]), ..CompileOptions::default() };
    let mut sources = Sources::default();
    sources.add("one", "@namespace \"m\"; c; @include \"second\"; d");
    sources.add("two", "e");

    let program = crate::front::awk::syntax::parse(&mut sources, &[("first".into(), 0)], &options);
    assert_eq!(outcome(program), "(when n::a) (when m::c) (when b) (when m::d) (when e)");
    assert_eq!(sources.files.len(), 4);
    assert_eq!(outcome(parse_with("@include \"third\"", &options)), "cannot find the library `third`");
}

#[test]
fn a_program_file_is_no_library() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let name = file.path().to_str().unwrap();
    let mut sources = Sources::default();
    sources.add(name, "");
    let options = CompileOptions { include_path: Some(Vec::new()), ..CompileOptions::default() };
    let program = crate::front::awk::syntax::parse(&mut sources, &[(name.into(), 0)], &options);
    assert_eq!(outcome(program), format!("cannot include `{name}`, which is also a program file"));
}

#[test]
fn without_a_search_path_only_the_built_in_library_is_there() {
    assert!(parse("@include \"inplace\"", Mode::Awk).unwrap().in_place);
    assert_eq!(parse("@include \"other\"", Mode::Awk).unwrap_err().kind(), ErrorKind::Denied);
}
