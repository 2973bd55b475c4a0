//! Perl's words, sigils and flags, which awk takes for variables. That nothing assigns them gives them away.

use std::collections::HashSet;

use super::Slips;
use super::script::Outline;
use crate::front::awk::lints::hints;
use crate::front::awk::syntax::ast::{Expr, ExprKind};
use crate::text::number;

pub fn check(script: &Outline, slips: &mut Slips) {
    let regexes = script.exprs().filter(|expr| matches!(expr.kind, ExprKind::Regex(_)));
    let regex_ends: HashSet<_> = regexes.map(|regex| regex.span.end).collect();
    for expr in script.exprs() {
        match &expr.kind {
            ExprKind::Var(_) if regex_ends.contains(&expr.span.start) => match_flags(script, expr, slips),
            ExprKind::Var(_) => word(script, expr, slips),
            ExprKind::Concat(items) => repetition(script, items, slips),
            ExprKind::Assign { target, .. } | ExprKind::Step { target, .. } => {
                if let ExprKind::Field(number) = &target.kind
                    && let Some(name) = script.unassigned(number).filter(|name| *name != "_")
                    && !script.options.has_names()
                    // Only awk's authors use a field as the number of another.
                    && !script.around(expr.span.start).0.ends_with(b"$")
                {
                    let problem = format!("this changes `$0`, since `{name}` is never assigned");
                    slips.add(expr.span, problem, "variables have no sigil: write `x = 1`");
                }
            }
            ExprKind::Field(column) if !script.options.has_names() => {
                if matches!(&column.kind, ExprKind::Str(name) if number::parse_whole(name).is_none()) {
                    let help = "`-H` takes the names of columns from the first record";
                    slips.add(expr.span, "this is a field's number, not a name", help);
                }
            }
            _ => {}
        }
    }
}

fn never_assigned(name: &str) -> String {
    format!("`{name}` is a variable here, and is never assigned")
}

fn word(script: &Outline, expr: &Expr, slips: &mut Slips) {
    // `$_` is `$0` in awk too.
    if let Some(name) = script.unassigned(expr).filter(|name| *name != "_")
        && let Some(help) = hints::for_perl_word(name)
    {
        slips.add(expr.span, never_assigned(name), help);
    }
}

/// `"-" x 20`
fn repetition(script: &Outline, items: &[Expr], slips: &mut Slips) {
    for (index, item) in items.iter().enumerate().skip(1) {
        let Some(name) = script.unassigned(item) else { continue };
        let Some(count) = name.strip_prefix('x') else { continue };
        let has_count = match items.get(index + 1).map(|next| &next.kind) {
            _ if !count.is_empty() => count.bytes().all(|byte| byte.is_ascii_digit()),
            Some(ExprKind::Number(_)) => true,
            Some(ExprKind::Str(_)) | None => false,
            Some(_) => script.is_beyond_awk(),
        };
        if has_count && (script.is_beyond_awk() || matches!(items[index - 1].kind, ExprKind::Str(_))) {
            slips.add(item.span, never_assigned(name), "repeat text with `repeat(text, count)`");
        }
    }
}

/// `/a/g`, where `expr` is the word that touches the slash.
fn match_flags(script: &Outline, expr: &Expr, slips: &mut Slips) {
    let are_perls = |flags: &&str| flags.bytes().all(|flag| b"acdgilmnopsux".contains(&flag));
    let Some(flags) = script.unassigned(expr).filter(are_perls) else { return word(script, expr, slips) };
    let help = if flags.contains('g') {
        "visit every match with `for (m of matches($0, /regex/))`, or leave out the `g` to test for one"
    } else {
        "the flags of a match are `i`, `m`, `s` and `x`: leave out the others"
    };
    slips.add(expr.span, format!("`{flags}` is a variable here, not a flag"), help);
}
