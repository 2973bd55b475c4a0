//! The parts that the generators share, each used alone.

use super::emitter::{Clobbers, Emitter};
use super::frame::Frame;
use crate::bytecode::{Assembler, Instr};
use crate::source::Span;

/// What `write` emits, as text.
pub fn listing<'a>(write: impl FnOnce(&mut Emitter<'a>)) -> String {
    let mut code = Emitter::default();
    code.program.entries.begin = Some(code.here());
    write(&mut code);
    code.emit(Instr::Halt);
    code.finish(Vec::new()).unwrap().bytecode.first_part()
}

#[test]
fn unwinding_frees_registers_and_uncovers_shadowed_names() {
    let (mut asm, mut frame) = (Assembler::default(), Frame::default());
    let outer = frame.push(&mut asm);
    frame.declare("x", outer, false);
    let (depth, inner) = (frame.depth(), frame.push(&mut asm));
    assert!(frame.is_temp(inner) && !frame.is_temp(outer));
    frame.declare("x", inner, false);
    assert_eq!(frame.local("x").unwrap().reg, inner);

    frame.unwind(depth);
    assert_eq!(frame.local("x").unwrap().reg, outer);
    assert!(!frame.is_local(inner) && !frame.is_temp(inner));
    assert_eq!(frame.push(&mut asm), inner);
}

#[test]
fn a_hidden_local_has_no_name_but_keeps_its_register() {
    let (mut asm, mut frame) = (Assembler::default(), Frame::default());
    let reg = frame.push(&mut asm);
    frame.declare("x", reg, false);
    let hidden = frame.hide_locals();
    assert!(frame.local("x").is_none() && frame.is_local(reg));
    frame.show_locals(hidden);
    assert!(frame.local("x").is_some());
}

#[test]
fn only_the_newest_temporary_is_lent() {
    let (mut asm, mut frame) = (Assembler::default(), Frame::default());
    let [older, newer] = [(); 2].map(|()| frame.push(&mut asm));
    frame.lend_to_operands(older);
    frame.lend_to_operands(newer);
    assert_eq!(frame.push(&mut asm), newer);
}

#[test]
fn only_a_value_at_risk_is_copied() {
    let mut code = Emitter::default();
    let regs = [code.global("g"), code.temp(), code.temp(), code.number(1.0)];
    code.frame.declare("local", regs[1], false);
    let mut copied = |later| regs.map(|reg| code.protect(reg, later) != reg);
    assert_eq!(copied(Clobbers::Nothing), [false; 4]);
    assert_eq!(copied(Clobbers::Globals), [true, false, false, false]);
    assert_eq!(copied(Clobbers::All), [true, true, false, false]);
}

#[test]
fn instructions_and_errors_name_their_place() {
    let (mut code, outer, inner) = (Emitter::default(), Span { start: 1, end: 9 }, Span { start: 3, end: 4 });
    code.span = outer;
    code.emit_at(inner, Instr::Exit);
    code.fail_later(code.error("late"));
    assert_eq!([0, 1].map(|at| code.program.span(at)), [inner, outer]);
    assert_eq!(code.latent_errors[0].span(), Some(outer));
}
