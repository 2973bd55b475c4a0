//! Each reader against an independent one, or against a writer that shares no code with it.

use proptest::prelude::*;
use regex_automata::meta::Regex;
use serde_json::Value as Json;

use super::json::{decode, encode};
use super::syntax_of;
use crate::io::scan::{Padded, Scanner, Spans};
use crate::{Format, Mode, Program};

/// What the script prints, where the input comes a few bytes at a time.
fn run(format: Format, script: &str, input: &str, read_size: usize) -> crate::Result<String> {
    struct Drip<'a>(&'a [u8], usize);
    impl std::io::Read for Drip<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            let len = buffer.len().min(self.1);
            self.0.read(&mut buffer[..len])
        }
    }
    let program = Program::builder(Mode::Dunlin).script(script).input_format(format).compile()?;
    Ok(program.runner().input(Drip(input.as_bytes(), read_size)).run()?.text().into_owned())
}

fn values_in(lines: &str) -> Vec<Json> {
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn any_json() -> impl Strategy<Value = Json> {
    let scalar = prop_oneof![
        Just(Json::Null),
        any::<bool>().prop_map(Json::from),
        any::<i64>().prop_map(Json::from),
        (-99_999..99_999).prop_map(|eighths| Json::from(f64::from(eighths) / 8.0)),
        "[a-c \"\\\\/\n\té😀{}]{0,90}".prop_map(Json::from),
    ];
    scalar.prop_recursive(4, 30, 5, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..5).prop_map(Json::from),
            prop::collection::vec(("[a-c\"é]{0,3}", inner), 0..5).prop_map(Json::from_iter),
        ]
    })
}

fn spelled(value: &Json, is_pretty: bool) -> String {
    if is_pretty { format!("{value:#}") } else { value.to_string() }
}

proptest! {
    #[test]
    fn json_is_taken_exactly_when_serde_takes_it(
        value in any_json(),
        is_pretty: bool,
        damage in prop::collection::vec((any::<prop::sample::Index>(), "[\\[\\]{}\",:\\\\0\\-. \tu]?", 0..2usize), 0..3),
    ) {
        let mut text: Vec<char> = spelled(&value, is_pretty).chars().collect();
        for (place, added, removed) in damage {
            let at = place.index(text.len() + 1);
            text.splice(at..text.len().min(at + removed), added.chars());
        }
        let text = String::from_iter(text);
        let (padded, syntax) = (Padded { padded: text.as_bytes(), len: text.len() }, syntax_of(Format::JsonLines).unwrap());
        let [quick, portable] = [Scanner::default(), Scanner::PORTABLE].map(|scanner| {
            let mut spans = Spans::default();
            syntax.scan(scanner, padded, &mut spans).map(|()| spans)
        });
        prop_assert_eq!(&quick, &portable);
        let expected = serde_json::from_str::<Json>(&text).ok();
        let decoded = decode(text.as_bytes()).map(|value| serde_json::from_slice(encode(&value).unwrap().bytes()).unwrap());
        prop_assert_eq!(quick.is_ok(), expected.is_some());
        prop_assert_eq!(decoded.ok(), expected);
    }

    #[test]
    fn json_records_come_back(values in prop::collection::vec(any_json(), 0..4), is_pretty: bool, read_size in 1..200usize) {
        let rebuild = "{ for (i of 1..NF) $i = $i; NF = NF; print }";
        let lines: String = values.iter().map(|value| format!("{value}\r\n")).collect();
        prop_assert_eq!(values_in(&run(Format::JsonLines, rebuild, &lines, read_size).unwrap()), &values[..]);
        let list = spelled(&Json::from(values.clone()), is_pretty);
        prop_assert_eq!(values_in(&run(Format::Json, "{ NF = NF; print }", &list, read_size).unwrap()), values);
    }

    #[test]
    fn paths_agree_with_json_pointers(value in any_json(), steps in prop::collection::vec("[a-c]|[1-3]", 1..4)) {
        let from_zero = |step: &String| step.parse::<usize>().map_or(step.clone(), |number| (number - 1).to_string());
        let pointer: String = steps.iter().map(|step| format!("/{}", from_zero(step))).collect();
        let found = run(Format::JsonLines, &format!("print json($\"{}\")", steps.join(".")), &value.to_string(), 999);
        prop_assert_eq!(values_in(&found.unwrap()), [value.pointer(&pointer).cloned().unwrap_or_default()]);
    }

    #[test]
    fn logfmt_is_taken_exactly_when_its_grammar_holds(line in "[ab=\"\\\\ ]{0,14}") {
        let pair = r#"[^ ="]+(="([^"\\]|\\.)*"|=([^ "][^ ]*)?)?"#;
        let grammar = Regex::new(&format!("^ *({pair}( +|$))*$")).unwrap();
        prop_assert_eq!(super::logfmt::scan(line.as_bytes(), &mut Spans::default()).is_ok(), grammar.is_match(&line));
    }

    #[test]
    fn logfmt_values_come_back(pairs in prop::collection::vec(("[a-c.]{1,3}", "[x-z =\"\\\\\té]{0,6}"), 1..5)) {
        let line: String = pairs.iter().map(|(key, value)| format!(" {key}={}", Json::from(&**value))).collect();
        let rewritten = run(Format::Logfmt, "{ NF = NF; print }", &line, 999).unwrap();
        let (keys, values): (Vec<_>, Vec<_>) = pairs.into_iter().unzip();
        let listed = run(Format::Logfmt, "print json([HEADER, $[1..NF]])", &rewritten, 3).unwrap();
        prop_assert_eq!(values_in(&listed), [Json::from(vec![keys, values])]);
    }

    #[test]
    fn entries_come_back_however_they_are_wrapped(
        entries in prop::collection::vec(("[a-z]{1,4}", "([a-z@] )?[a-z]", prop::collection::vec(("[ACGT]", "[@+>I]"), 0..12), any::<bool>()), 0..5),
        width in 1..14usize,
        end in "\r?\n",
        read_size in 1..80usize,
    ) {
        let wrapped = |text: &str| text.as_bytes().chunks(width).map(|line| format!("{}{end}", line.escape_ascii())).collect::<String>();
        let (mut text, mut expected) = (String::new(), Vec::new());
        for (name, comment, bases, is_fastq) in entries {
            let (seq, qual): (String, String) = bases.into_iter().unzip();
            text += &format!("{}{name} {comment}{end}{}", if is_fastq { '@' } else { '>' }, wrapped(&seq));
            text.extend(is_fastq.then(|| format!("+{end}{}", wrapped(&qual))));
            expected.push(Json::from(vec![name, comment, seq, if is_fastq { qual } else { String::new() }]));
        }
        let rewritten = run(Format::Fastx, "{ $1 = $1; print }", &text, read_size).unwrap();
        for text in [text, rewritten] {
            prop_assert_eq!(values_in(&run(Format::Fastx, "print json($[1..NF])", &text, read_size).unwrap()), &expected[..]);
        }
    }
}
