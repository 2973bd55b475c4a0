//! The parts of the generator, each used without the walk.

use super::super::exits::Exits;
use super::super::facts::Facts;
use super::super::inline::Inliner;
use super::super::lvalue::Lvalue;
use super::super::uses::{Access, Uses};
use super::super::variables::Variables;
use crate::bytecode::{ArithOp, Instr, Procedure, Special, Target};
use crate::front::awk::syntax::walk;
use crate::front::emitter::{Clobbers, Emitter};
use crate::front::tests::listing;
use crate::front::{Inlining, awk};
use crate::options::{CompileOptions, Mode};
use crate::source::{Sources, Span};

fn with_facts(script: &str, check: impl FnOnce(&Facts)) {
    let (mut sources, mut options) = (Sources::default(), CompileOptions { mode: Mode::Awk, ..Default::default() });
    sources.add("script", script.as_bytes());
    let program = awk::parse(&mut sources, &[], &mut options).unwrap();
    check(&Facts::new(&program, &options));
}

#[test]
fn being_an_array_spreads_between_arguments_and_parameters() {
    with_facts("function f(a, n) { g(a) } function g(b) { b[1] } BEGIN { f(x, y) }", |facts| {
        assert_eq!(facts.by_reference(0).collect::<Vec<_>>(), [true, false]);
        assert_eq!(["x", "y", "a"].map(|name| facts.arrays.may_be_array(None, name)), [true, false, false]);
    });
}

#[test]
fn a_call_clobbers_globals_and_an_assignment_anything() {
    with_facts("function f() {} length(x); f(); 1 + x++; split(s, a)", |facts| {
        let patterns = facts.program.rules.iter().flat_map(|rule| walk::pattern_exprs(&rule.pattern));
        let clobbers: Vec<_> = patterns.map(|expr| facts.clobbers(expr)).collect();
        assert_eq!(clobbers, [Clobbers::Nothing, Clobbers::Globals, Clobbers::All, Clobbers::All]);
    });
}

#[test]
fn a_name_is_a_local_before_it_is_a_global_and_never_a_function() {
    with_facts("function f() {}", |facts| {
        let (mut code, mut variables) = (Emitter::default(), Variables::new(facts));
        let local = code.temp();
        code.frame.declare("x", local, true);
        let mut resolve = |name| variables.resolve(&mut code, name, Access::Read);
        assert!(resolve("x").is_ok_and(|x| x.reg == local && x.may_link));
        assert_eq!(resolve("NR").unwrap().reg, Special::Nr.reg());
        assert!(resolve("f").is_err());
    });
}

#[test]
fn a_read_is_unassigned_unless_the_script_or_the_host_assigns() {
    let unassigned = |strict| {
        let mut uses = Uses::default();
        for (start, name) in (0..).zip(["total", "totl", "preset"]) {
            uses.note(name, Access::Read, Span { start, end: 9 });
        }
        uses.note("total", Access::Write, Span::default());
        uses.unassigned_reads(&CompileOptions { strict, preset_variables: vec!["preset".into()], ..Default::default() })
    };
    assert_eq!(unassigned(false).unwrap(), [Span { start: 1, end: 9 }]);
    assert_eq!(unassigned(true).unwrap_err().help(), Some("did you mean `total`?"));
}

#[test]
fn continue_passes_over_a_switch() {
    let [next_record, after_loop, again, after_switch] = [0, 1, 2, 3].map(Target::new);
    let mut exits = Exits::new(next_record);
    assert!(exits.break_loop().is_err() && exits.continue_loop().is_err());
    exits.enclosing.extend([(after_loop, Some(again)), (after_switch, None)]);
    assert!(matches!(exits.break_loop(), Ok(Instr::Jump { to }) if to == after_switch));
    assert!(matches!(exits.continue_loop(), Ok(Instr::Jump { to }) if to == again));
}

#[test]
fn next_is_a_jump_only_where_no_loop_is_open() {
    let mut exits = Exits::new(Target::new(0));
    assert!(exits.next().is_err() && exits.next_file().is_err());
    exits.procedure = Procedure::Rules;
    assert!(matches!(exits.next(), Ok(Instr::Jump { .. })));
    exits.open_loops = 1;
    assert!(matches!(exits.next(), Ok(Instr::Next)));
}

#[test]
fn a_field_is_read_and_written_back() {
    let code = listing(|code| {
        let (number, src) = (code.global("i"), code.global("x"));
        Lvalue::Field { number }.modify(code, None, ArithOp::Mul, src);
    });
    assert_eq!(code, "FieldAt r0, i; Mul r0, r0, x; SetField i, r0");
}

#[test]
fn only_plain_bodies_are_inlined_and_only_so_deep() {
    with_facts("function a(n) { return n } function b(n) { while (n--); } function c(n) { n[1] }", |facts| {
        let (mut code, mut inliner) = (Emitter::default(), Inliner::new(facts, Inlining::Allowed));
        assert_eq!([0, 1, 2].map(|index| inliner.accepts(index)), [true, false, false]);
        assert!(!Inliner::new(facts, Inlining::Forbidden).accepts(0));
        let (function, dst, one) = (&facts.program.functions[0], code.temp(), code.number(1.0));
        inliner.enter(&mut code, function, &[one], dst);
        assert_eq!(code.frame.local("n").unwrap().reg, one);
        inliner.enter(&mut code, function, &[one], dst);
        assert!(!inliner.accepts(0));
        inliner.leave(&mut code, function);
        assert!(inliner.accepts(0));
    });
}
