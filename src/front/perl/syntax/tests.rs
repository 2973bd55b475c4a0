use super::*;
#[test]
fn tmp_files() {
    let Ok(list) = std::env::var("PERL_FILES") else { return };
    for name in std::fs::read_to_string(list).unwrap().lines() {
        let mut sources = Sources::default();
        sources.add(name, std::fs::read(name).unwrap());
        match parse(&mut sources, &CompileOptions::default()) {
            Ok(_) => println!("OK {name}"),
            Err(e) if e.is_unsupported() => println!("REFUSED {}", e.message()),
            Err(e) => println!("ERROR {}", e.locate(&sources)),
        }
    }
}
