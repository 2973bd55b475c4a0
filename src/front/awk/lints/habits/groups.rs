//! `$1` for a group, as in `print $1 if /id=(\d+)/`, where it is the first field.

use super::Slips;
use super::regex_pieces::{self, Piece, PieceKind};
use super::script::{Outline, as_call};
use crate::front::awk::syntax::ast::{Expr, ExprKind, Pattern, Stmt, StmtKind, UnaryOp};
use crate::front::awk::syntax::walk;

pub fn check(script: &Outline, slips: &mut Slips) {
    // Whoever writes `\1` knows the difference.
    if script.exprs().any(|expr| matches!(expr.kind, ExprKind::Capture(_))) {
        return;
    }
    for rule in &script.program.rules {
        if let (Pattern::When(condition), Some(action)) = (&rule.pattern, &rule.action) {
            guarded(script, condition, action, slips);
        }
    }
    for stmt in script.stmts() {
        if let StmtKind::If { branches, .. } = &stmt.kind {
            branches.iter().for_each(|(condition, body)| guarded(script, condition, body, slips));
        }
    }
    let plain_rules = script.program.rules.iter().filter(|rule| rule.pattern == Pattern::Always);
    let in_order: Vec<_> = plain_rules.filter_map(|rule| rule.action.as_ref()).flatten().collect();
    for (stmt, next) in in_order.iter().zip(in_order.iter().skip(1)) {
        if let Some(condition) = match_for_what_follows(stmt) {
            guarded(script, condition, std::slice::from_ref(next), slips);
        }
    }
    for (name, args) in script.exprs().filter_map(as_call) {
        if let ("gensub" | "sub" | "gsub", [Expr { kind: ExprKind::Regex(regex), .. }, text, ..]) = (name, args)
            && matches!(&text.kind, ExprKind::Str(text) if text.windows(2).any(|pair| pair == b"$1"))
            && regex_pieces::group_count(regex) > 0
            && (name == "gensub" || script.is_beyond_awk())
        {
            slips.add(text.span, format!("`$1` is plain text to `{name}`"), "write `target =~ s/(regex)/$1/`");
        }
    }
}

/// The match in `/(a)/;` or `next unless /(a)/;`.
fn match_for_what_follows(stmt: &Stmt) -> Option<&Expr> {
    match &stmt.kind {
        StmtKind::Expr(search) => Some(search),
        StmtKind::If { branches, otherwise: None } => match &branches[..] {
            [(Expr { kind: ExprKind::Unary(UnaryOp::Not, search), .. }, body)]
                if matches!(body[..], [Stmt { kind: StmtKind::Next, .. }]) =>
            {
                Some(search)
            }
            _ => None,
        },
        _ => None,
    }
}

fn guarded(script: &Outline, condition: &Expr, body: &[Stmt], slips: &mut Slips) {
    let groups = capture_count(script, condition);
    if groups == 0 {
        return;
    }
    // Only the block's own statements count, which keeps the time linear.
    let mut fields = Vec::new();
    for root in body.iter().flat_map(|stmt| walk::parts(stmt).0) {
        walk::each_in_expr(root, &mut |expr| {
            let number = walk::constant_field(expr).filter(|&number| number > 0);
            fields.extend(number.map(|number| (number as usize, expr.span)));
        });
    }
    if let Some(&(number, span)) = fields.first().filter(|_| fields.iter().all(|&(number, _)| number <= groups)) {
        let problem = format!("`${number}` is a field, and nothing reads the groups of the match");
        slips.add(span, problem, r"the groups are `\1` to `\9`; if you mean the field, leave out the parentheses");
    }
}

/// How many groups the condition's match has, if one of them can serve only to capture.
fn capture_count(script: &Outline, condition: &Expr) -> usize {
    match &walk::ungrouped(condition).kind {
        ExprKind::And(operands) => operands.iter().map(|it| capture_count(script, it)).max().unwrap_or(0),
        ExprKind::Match { negated: false, regex, .. } => capture_count(script, regex),
        ExprKind::Regex(regex) => {
            let pieces = regex_pieces::of_literal(regex);
            let is_perls = |piece: &Piece| piece.kind == PieceKind::Escape(b'd') || piece.rest.starts_with(b"*?");
            let is_suspect = has_idle_group(&pieces) && (pieces.iter().any(is_perls) || script.is_beyond_awk());
            if is_suspect { regex_pieces::group_count(regex) } else { 0 }
        }
        _ => 0,
    }
}

/// Whether a capturing group holds no `|`, is not repeated, and has no back-reference to it.
fn has_idle_group(pieces: &[Piece]) -> bool {
    let (mut open, mut found) = (Vec::new(), false);
    for piece in pieces {
        match piece.kind {
            PieceKind::Operator(b'(') => open.push(piece.opens_capture()),
            PieceKind::Operator(b'|') if let Some(is_idle) = open.last_mut() => *is_idle = false,
            PieceKind::Operator(b')') => found |= open.pop() == Some(true) && !piece.is_repeated(),
            PieceKind::Escape(b'1'..=b'9' | b'g' | b'k') => return false,
            _ => {}
        }
    }
    found
}
