//! Conditions, as jumps.

use super::shapes::bare;
use super::{Access, Context, Generator, Node, Sink};
use crate::bytecode::perl::{Complaint, CoreFunction, Operator, Reckoning};
use crate::bytecode::{CompareOp, Instr, Reg, Target};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Block, Comparison, Expr, ExprKind, LogicalOp, Number, Relation, UnaryOp};
use crate::value::Data;

impl<'a> Generator<'a> {
    /// Jumps if the truth of `expr` is `when`.
    pub(super) fn branch(&mut self, expr: &'a Expr, when: bool, to: Target) -> Result<()> {
        self.branch_on_kind(bare(expr), when, to).map_err(|error| error.at(expr.span))
    }

    fn branch_on_kind(&mut self, expr: &'a Expr, when: bool, to: Target) -> Result<()> {
        match &expr.kind {
            ExprKind::Number(Number::Integer(integer)) => {
                if (*integer != 0) == when {
                    self.jump(to);
                }
                Ok(())
            }
            ExprKind::Unary(UnaryOp::Not, operand) => self.branch(operand, !when, to),
            ExprKind::Logical(op @ (LogicalOp::And | LogicalOp::Or), operands) => {
                let (decisive, done) = (*op == LogicalOp::Or, self.asm.label());
                for (index, operand) in operands.iter().enumerate() {
                    let is_last = index + 1 == operands.len();
                    if is_last || when == decisive {
                        self.branch(operand, when, to)?
                    } else {
                        self.branch(operand, decisive, done)?
                    }
                }
                self.asm.bind(done);
                Ok(())
            }
            ExprKind::Compare(first, links) => self.comparisons(first, links, when, to),
            ExprKind::Match { .. } => self.branch_on_match(expr, when, to),
            ExprKind::Range { .. } => {
                let other = self.asm.label();
                self.flip_flop(expr, None, if when { other } else { to })?;
                if when {
                    self.jump(to);
                }
                self.asm.bind(other);
                Ok(())
            }
            ExprKind::Builtin { name, args } if name == "defined" => self.branch_on_defined(args, when, to),
            ExprKind::Builtin { name, args } if name == "exists" => self.branch_on_exists(args, when, to),
            _ => self.scalar(expr).map(|src| self.emit(Instr::JumpIf { src, when, to })),
        }
    }

    pub(super) fn branch_on_block(&mut self, block: &'a Block, when: bool, to: Target) -> Result<()> {
        if let Some(expr) = super::statement::only_expression(block).filter(|_| self.is_weightless(Node::of(block))) {
            return self.scoped(Node::of(block), |this| this.branch(expr, when, to));
        }
        let src = self.temp();
        self.block(block, Sink::Scalar(src))?;
        self.emit(Instr::JumpIf { src, when, to });
        Ok(())
    }

    /// Whether a scope can be left by a plain jump.
    pub(super) fn is_weightless(&self, scope: Node) -> bool {
        !self.facts.has(super::Fact::Undoes(scope))
    }

    pub(super) fn falsehood(&mut self) -> Reg {
        *self.subs.falsehood.get_or_insert_with(|| self.asm.constant(Data::False))
    }

    /// 1, or the empty string if `test` jumps to the label that it is given.
    pub(super) fn truth(&mut self, test: impl FnOnce(&mut Self, Target) -> Result<()>) -> Result<Reg> {
        let (no, yes, if_false) = (self.falsehood(), self.asm.number(1.0), self.asm.label());
        let dst = self.copy(no);
        test(self, if_false)?;
        self.emit(Instr::Copy { dst, src: yes });
        self.asm.bind(if_false);
        Ok(dst)
    }

    /// Tests whether the left operand of `op` is already its result.
    pub(super) fn jump_if_decisive(&mut self, op: LogicalOp, src: Reg, when: bool, to: Target) {
        self.emit(match op {
            LogicalOp::And => Instr::JumpIf { src, when: !when, to },
            LogicalOp::Or => Instr::JumpIf { src, when, to },
            LogicalOp::DefinedOr => Instr::JumpDefined { src, when, to },
        });
    }

    fn comparisons(&mut self, first: &'a Expr, links: &'a [(Comparison, Expr)], when: bool, to: Target) -> Result<()> {
        let (done, mut left) = (self.asm.label(), None);
        for (index, (comparison, operand)) in links.iter().enumerate() {
            let (a, b) = match left {
                None if !comparison.is_textual && self.needs_marks([first, operand]) => {
                    let holders = [self.holder(first)?, self.holder(operand)?];
                    self.mark(Reckoning::Arithmetic, holders).values
                }
                None => self.operands(first, operand)?,
                Some(a) => (a, self.scalar(operand)?),
            };
            let (when, to) = if index + 1 == links.len() || !when { (when, to) } else { (false, done) };
            let op = match comparison.relation {
                Relation::Less => CompareOp::Lt,
                Relation::LessOrEqual => CompareOp::Le,
                Relation::Greater => CompareOp::Gt,
                Relation::GreaterOrEqual => CompareOp::Ge,
                Relation::Equal => CompareOp::Eq,
                Relation::NotEqual => CompareOp::Ne,
            };
            left = Some(b);
            if comparison.is_textual {
                let (a, b) = (self.string_operand(a), self.string_operand(b));
                self.emit(Instr::JumpTexts { op, a, b, when, to });
            } else {
                self.note_used_as_numbers([first, operand]);
                let (a, b) = (self.compared(a), self.compared(b));
                self.emit(Instr::JumpNumbers { op, a, b, when, to });
            }
        }
        self.asm.bind(done);
        Ok(())
    }

    /// Jumps to `outside` unless the range is open or opens. `value` is given the number of the record in it.
    fn flip_flop(&mut self, expr: &'a Expr, value: Option<Reg>, outside: Target) -> Result<()> {
        let ExprKind::Range { from, to, has_three_dots } = &expr.kind else { return Ok(()) };
        if !self.subs.is_made_once(self.frame.function) {
            let feature = "a flip-flop in an anonymous sub that may be made more than once";
            if value.is_none() {
                return Err(self.unsupported(feature));
            }
            // This may be a range that is returned, and only ever in list context.
            let feature = self.asm.string(feature.as_bytes());
            self.apply(Complaint::Refuse, &[feature]);
            return Ok(());
        }
        let state = self.state_register(Node::of(expr), "a range of records");
        let (zero, one) = (self.asm.number(0.0), self.asm.number(1.0));
        let [is_open, test_end, inside] = [(); 3].map(|()| self.asm.label());
        self.emit(Instr::JumpTrue { src: state, when: true, to: is_open });
        self.branch_on_end(from, outside)?;
        self.emit(Instr::Copy { dst: state, src: one });
        if let Some(dst) = value {
            self.emit(Instr::Copy { dst, src: one });
        }
        self.jump(if *has_three_dots { inside } else { test_end });
        self.asm.bind(is_open);
        if let Some(dst) = value {
            self.emit(Instr::OperateOn { op: Operator::Increment, target: state, src: one });
            self.emit(Instr::Copy { dst, src: state });
        }
        self.asm.bind(test_end);
        self.branch_on_end(to, inside)?;
        self.emit(Instr::Copy { dst: state, src: zero });
        if let Some(target) = value {
            let src = self.asm.string(b"E0");
            self.emit(Instr::OperateOn { op: Operator::Concat, target, src });
        }
        self.asm.bind(inside);
        Ok(())
    }

    /// Jumps unless one end of a flip-flop holds. A constant stands for that line of the input.
    fn branch_on_end(&mut self, end: &'a Expr, to: Target) -> Result<()> {
        if !self.is_constant(end) {
            return self.branch(end, false, to);
        }
        let (line, number) = (self.package_place(".", Access::Read)?, self.value(end, Context::Scalar)?.reg());
        let b = match self.asm.program.constant_number(number) {
            Some(number) => self.asm.number(number.trunc()),
            None => self.apply(CoreFunction::ToInteger, &[number]),
        };
        let a = self.load(&line)?;
        self.emit(Instr::JumpNumbers { op: CompareOp::Eq, a, b, when: false, to });
        Ok(())
    }

    /// Whether Perl works the value out while it compiles.
    pub(super) fn is_constant(&self, expr: &Expr) -> bool {
        match &bare(expr).kind {
            ExprKind::Number(_) | ExprKind::Text(_) => true,
            ExprKind::Unary(_, operand) => self.is_constant(operand),
            ExprKind::Binary(first, links) => {
                self.is_constant(first) && links.iter().all(|(_, link)| self.is_constant(link))
            }
            ExprKind::Call { .. } | ExprKind::Bareword(_) => self.is_single(expr),
            _ => false,
        }
    }

    pub(super) fn flip_flop_value(&mut self, expr: &'a Expr) -> Result<Reg> {
        let (no, outside) = (self.asm.string(b""), self.asm.label());
        let value = self.copy(no);
        self.flip_flop(expr, Some(value), outside)?;
        self.asm.bind(outside);
        Ok(value)
    }
}
