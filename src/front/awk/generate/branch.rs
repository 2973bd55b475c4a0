//! Expressions that are compiled as jumps, and the regexes that they match.

use super::expr::Want;
use super::regex::Semantics;
use super::uses::Access;
use super::{Generator, regex};
use crate::bytecode::{Builtin, CompareOp, Id, Instr, Reg, RegexSite, RegexSource, Special, Target};
use crate::error::Result;
use crate::front::awk::syntax::ast::{Expr, ExprKind, RegexFlags, UnaryOp};
use crate::front::awk::syntax::walk;
use crate::front::emitter::Clobbers;
use crate::value::Data;

fn compare(op: CompareOp, a: Reg, b: Reg, when: bool, to: Target) -> Instr {
    match op {
        CompareOp::Lt => Instr::JumpLess { a, b, when, to },
        CompareOp::Gt => Instr::JumpLess { a: b, b: a, when, to },
        CompareOp::Le => Instr::JumpAtMost { a, b, when, to },
        CompareOp::Ge => Instr::JumpAtMost { a: b, b: a, when, to },
        CompareOp::Eq => Instr::JumpEqual { a, b, when, to },
        CompareOp::Ne => Instr::JumpEqual { a, b, when: !when, to },
    }
}

impl<'a> Generator<'a> {
    /// Jumps if the truth of `condition` is `when`.
    pub(super) fn branch(&mut self, condition: &'a Expr, when: bool, to: Target) -> Result<()> {
        let condition = walk::ungrouped(condition);
        self.at(condition.span, |this| this.scoped(|this| this.test(condition, when, to)))
    }

    /// Compiles `arm` with the first choice where `condition` is true, and with the second where it is false.
    pub(super) fn either<T>(
        &mut self,
        condition: &'a Expr,
        [then, otherwise]: [T; 2],
        arm: impl Fn(&mut Self, T) -> Result<()>,
    ) -> Result<()> {
        let (other, done) = (self.code.label(), self.code.label());
        self.branch(condition, false, other)?;
        arm(self, then)?;
        self.code.jump(done);
        self.code.bind(other);
        arm(self, otherwise)?;
        self.code.bind(done);
        Ok(())
    }

    fn test(&mut self, condition: &'a Expr, when: bool, to: Target) -> Result<()> {
        let instr = match &condition.kind {
            ExprKind::Number(number) if (*number != 0.0) == when => Instr::Jump { to },
            ExprKind::Number(_) => return Ok(()),
            ExprKind::Unary(UnaryOp::Not, inner) => return self.branch(inner, !when, to),
            ExprKind::And(operands) => return self.short_circuit(operands, false, when, to),
            ExprKind::Or(operands) => return self.short_circuit(operands, true, when, to),
            ExprKind::Compare { op, left, right } => {
                let (a, b) = self.pair(left, right, Want::Scalar)?;
                compare(*op, a, b, when, to)
            }
            ExprKind::Regex(_) => Instr::JumpRecordMatch { regex: self.regex_to_test(condition)?, when, to },
            ExprKind::Match { negated, subject, regex } => self.match_test(subject, regex, when != *negated, to)?,
            ExprKind::In { subscripts, array } => {
                let key = self.key(subscripts)?;
                let key = self.code.protect(key, self.facts.clobbers(array));
                Instr::JumpIn { array: self.array(array, Access::Read, Clobbers::Nothing)?, key, when, to }
            }
            _ => Instr::JumpTrue { src: self.truth(condition)?, when, to },
        };
        self.code.emit(instr);
        Ok(())
    }

    /// A register that is true just if `condition` is.
    pub(super) fn truth(&mut self, condition: &'a Expr) -> Result<Reg> {
        let src = self.operand(condition, self.facts.storable())?;
        let is_count = matches!(&condition.kind, ExprKind::Substitute { edit, .. } if !edit.returns_copy);
        if !self.facts.options.reads_c_numbers() || is_count {
            return Ok(src);
        }
        // Text such as `0x0` or `0,0` may be a zero.
        let dst = self.code.scratch(src);
        self.code.builtin(dst, Builtin::IsTrue, &[src]);
        Ok(dst)
    }

    /// `decisive` is the truth of an operand that settles the whole: false for `&&` and true for `||`.
    fn short_circuit(&mut self, operands: &'a [Expr], decisive: bool, when: bool, to: Target) -> Result<()> {
        let Some((last, others)) = operands.split_last() else { return Ok(()) };
        let after = self.code.label();
        for operand in others {
            self.branch(operand, decisive, if when == decisive { to } else { after })?;
        }
        self.branch(last, when, to)?;
        self.code.bind(after);
        Ok(())
    }

    fn match_test(&mut self, subject: &'a Expr, regex: &'a Expr, when: bool, to: Target) -> Result<Instr> {
        let later = self.facts.clobbers(regex);
        if walk::constant_field(subject) == Some(0) && later == Clobbers::Nothing {
            return Ok(Instr::JumpRecordMatch { regex: self.regex_to_test(regex)?, when, to });
        }
        let src = self.operand_before(subject, Want::Scalar, later)?;
        Ok(Instr::JumpMatch { src, regex: self.regex_to_test(regex)?, when, to })
    }

    pub(super) fn source_of(&mut self, regex: &'a Expr, semantics: Semantics, later: Clobbers) -> Result<RegexSource> {
        self.at(regex.span, |this| match &walk::ungrouped(regex).kind {
            ExprKind::Regex(literal) | ExprKind::TypedRegex(literal) => {
                regex::literal_source(&mut this.code, &mut this.variables, literal, semantics)
            }
            _ => {
                let text = this.operand_before(regex, Want::Scalar, later)?;
                Ok(RegexSource::Computed(
                    text,
                    regex::options_for(this.facts.options, RegexFlags::default(), semantics),
                ))
            }
        })
    }

    /// The right side of `~`, or a regex alone.
    pub(super) fn regex_to_test(&mut self, regex: &'a Expr) -> Result<Id<RegexSite>> {
        let source = self.source_of(regex, Semantics::Perl, Clobbers::Nothing)?;
        Ok(self.code.regex(source, self.facts.reads_groups))
    }

    /// The site of a function's regex, and a register by which the function can tell a regex from a string.
    pub(super) fn regex_argument(
        &mut self,
        regex: &'a Expr,
        semantics: Semantics,
        later: Clobbers,
    ) -> Result<(Id<RegexSite>, Reg)> {
        let source = self.source_of(regex, semantics, later)?;
        let reg = match source {
            RegexSource::Computed(text, _) if !matches!(walk::ungrouped(regex).kind, ExprKind::Regex(_)) => text,
            _ => self.code.constant(Data::Regex(Vec::new())),
        };
        Ok((self.code.regex(source, false), reg))
    }

    /// `from .. to`, whose state is the number of evaluations since it turned on.
    pub(super) fn flip_flop(&mut self, dst: Reg, from: &'a Expr, to: &'a Expr, three_dots: bool) -> Result<()> {
        let (count, zero) = (self.code.state("a flip-flop", false), self.code.number(0.0));
        let [is_on, test_end, stays_on, is_off, done] = [(); 5].map(|()| self.code.label());
        let (one, empty, last_mark) = (self.code.number(1.0), self.code.string(b""), self.code.string(b"E0"));

        self.code.emit(Instr::JumpTrue { src: count, when: true, to: is_on });
        self.skip_unless_reached(from, is_off)?;
        self.code.copy(count, one);
        self.code.jump(if three_dots { stays_on } else { test_end });

        self.code.bind(is_on);
        self.code.emit(Instr::Add { dst: count, a: count, b: one });
        self.code.bind(test_end);
        self.skip_unless_reached(to, stays_on)?;
        self.code.concat(dst, [count, last_mark]);
        self.code.builtin(dst, Builtin::AsInput, &[dst]);
        self.code.copy(count, zero);
        self.code.jump(done);

        self.code.bind(stays_on);
        self.code.copy(dst, count);
        self.code.jump(done);

        self.code.bind(is_off);
        self.code.copy(dst, empty);
        self.code.bind(done);
        Ok(())
    }

    fn skip_unless_reached(&mut self, operand: &'a Expr, to: Target) -> Result<()> {
        let Some(line) = walk::constant_number(operand) else { return self.branch(operand, false, to) };
        let line = self.code.number(line);
        self.code.emit(Instr::JumpEqual { a: Special::Fnr.reg(), b: line, when: false, to });
        Ok(())
    }
}
