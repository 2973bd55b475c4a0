//! JSON, logfmt, sequences and tables with a header. The size of reads and the number of threads must change nothing,
//! JSON that is written anew must be read again, and a line that `--jsonl` takes must be one for `parse_json`.

#![no_main]

use std::num::NonZeroUsize;
use std::sync::LazyLock;

use dunlin::{Format, Mode, Program, Runner};
use dunlin_fuzz::Sample;
use tempfile::NamedTempFile;

const FORMATS: [Format; 5] = [Format::JsonLines, Format::Json, Format::Logfmt, Format::Fastx, Format::Csv];

const LIST_FIELDS: &str = r#"{ print [NF], [HEADER], [$[1..NF]] }"#;
const REWRITE: &str = r#"{ if (NF) $1 = $1; print }"#;
const EDIT: &str = r#"{ x = $"a.b.1"; delete $"a.2"; $"name" = NR; $"c.d" = parse_pairs($0, ";"); print }"#;
const CHECK_JSON: &str = r#"typeof(parse_json($0, @/none/)) == "regexp" { print "taken:", $0 }"#;

static PROGRAMS: LazyLock<[[Program; 4]; 5]> = LazyLock::new(|| {
    FORMATS.map(|format| {
        let builder = || Program::builder(Mode::Dunlin).input_format(format).header(format == Format::Csv);
        [LIST_FIELDS, REWRITE, EDIT, CHECK_JSON].map(|script| builder().script(script).compile().unwrap())
    })
});
static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());
static OUTPUT: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().unwrap());

/// The output, and the record at which the run failed.
fn outcome(runner: Runner) -> (Vec<u8>, Option<u64>) {
    let error = runner.operands([FILE.path()]).output(OUTPUT.reopen().unwrap()).run().err();
    let output = std::fs::read(OUTPUT.path()).unwrap();
    OUTPUT.as_file().set_len(0).unwrap();
    let record = error.map(|error| error.input().map_or(0, |(_, record)| record));
    (output, record)
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, input)) = bytes.get(1..).and_then(<[u8]>::split_first) else { return };
    let (sample, index) = (Sample::new(bytes), usize::from(choice) % FORMATS.len());
    let [list_fields, rewrite, edit, check_json] = &PROGRAMS[index];
    let runner = |program: &'static Program| {
        let runner = program.runner().raw_input().skip_bad(sample.is_on(0));
        if sample.is_on(1) { runner.comment("#") } else { runner }
    };
    std::fs::write(FILE.path(), input).unwrap();
    let program = if sample.is_on(2) { edit } else { list_fields };
    let in_pieces =
        runner(program).threads(1 + usize::from(sample.is_on(3))).chunk_bytes(NonZeroUsize::new(5).unwrap());
    assert_eq!(outcome(runner(program)), outcome(in_pieces));

    if matches!(FORMATS[index], Format::JsonLines | Format::Json)
        && let Ok(checked) = runner(check_json).input(input).run()
    {
        assert_eq!(checked.text(), "");
    }
    if let (Format::JsonLines, Ok(written)) = (FORMATS[index], runner(rewrite).input(input).run()) {
        let again = rewrite.runner().raw_input().input(written.output()).run().unwrap();
        assert_eq!(again.output(), written.output());
    }
});
