//! Edits and matches in a spelling that dunlin lacks, such as `s{a}{b}`, which is a variable `s` and two blocks.

use std::collections::HashSet;

use super::Slips;
use super::script::{Outline, variable_name};
use crate::bytecode::ArithOp;
use crate::front::awk::syntax::ast::{Expr, ExprKind, Pattern, Rule, StmtKind};
use crate::front::awk::syntax::walk;
use crate::source::Span;

/// How much text is searched for the end of an edit, which keeps the time linear.
const LONGEST: usize = 400;

pub fn check(script: &Outline, slips: &mut Slips) {
    let idle_rules: HashSet<_> = script.program.rules.iter().filter_map(idle_pattern).collect();
    for operator in ["s", "tr", "y", "m"] {
        let mentions = script.exprs().filter(|expr| variable_name(expr) == Some(operator));
        let mentions: Vec<_> = mentions.map(|word| (word, written_length(script, word, operator))).collect();
        let is_no_variable = !script.is_preset(operator) && mentions.iter().all(|(_, length)| length.is_some());
        for (word, length) in mentions {
            let (start, Some(length)) = (word.span.start, length) else { continue };
            // `m{print}` is too short to be sure of.
            let is_short_rule = operator == "m" && script.around(word.span.end).1.starts_with(b"{");
            if idle_rules.contains(&start) || !is_short_rule && (is_no_variable || script.unassigned(word).is_some()) {
                report(Span::new(start as usize, word.span.end as usize + length), operator, slips);
            }
        }
    }
    for expr in script.exprs() {
        division(script, expr, slips);
    }
}

fn report(span: Span, operator: &str, slips: &mut Slips) {
    let (what, help) = match operator {
        "m" => ("a match", "a match is `/regex/`, with no `m`"),
        "s" => ("an edit", "write `s/from/to/`, with `/`, `|`, `#`, `!` or `@` as the delimiter"),
        _ => ("an edit", "write `tr/from/to/`, with `/`, `|`, `#`, `!` or `@` as the delimiter"),
    };
    slips.add(span, format!("`{operator}` is a variable here, so this is not {what}"), help);
}

/// `s/a/b/g` where no edit may stand, or with a flag that it lacks.
fn division(script: &Outline, expr: &Expr, slips: &mut Slips) {
    let ExprKind::Arith { first, rest } = &expr.kind else { return };
    let (name, flags) = match (script.unassigned(first), &rest[..]) {
        (Some("s"), [(ArithOp::Div, _), (ArithOp::Div, _), ..]) => ("s", "g e r i x m s"),
        (Some("tr" | "y"), [(ArithOp::Div, _), (ArithOp::Div, _), ..]) => ("tr", "c d s r"),
        _ => return,
    };
    let help = format!("an edit within an expression is `$0 =~ {name}/from/to/`, and its flags are `{flags}`");
    slips.add(expr.span, "this is a division, not an edit", help);
}

/// The offset of a variable that is the pattern of a rule whose action only names a value, as in `s{cat}`.
fn idle_pattern(rule: &Rule) -> Option<u32> {
    use ExprKind::{Arith, Concat, Number, Regex, Str, Var};
    let (Pattern::When(pattern), [only]) = (&rule.pattern, rule.action.as_deref()?) else { return None };
    let StmtKind::Expr(value) = &only.kind else { return None };
    let may_act = |expr: &Expr| !matches!(expr.kind, Var(_) | Number(_) | Str(_) | Regex(_) | Concat(_) | Arith { .. });
    variable_name(pattern).filter(|_| !walk::any_in_expr(value, &may_act)).map(|_| pattern.span.start)
}

/// The length of the parts and flags after `word`, if Perl would read a whole edit or match there.
fn written_length(script: &Outline, word: &Expr, operator: &str) -> Option<usize> {
    let (before, after) = (script.around(word.span.start).0, script.around(word.span.end).1);
    let after = &after[..after.len().min(LONGEST)];
    let delimiter = *after.first()?;
    let mut rest = after;
    let flags: &[u8] = if operator == "m" {
        rest = after_part(rest).filter(|_| b"/#{%".contains(&delimiter))?;
        b"gimosx"
    } else {
        // `division` has the better advice for a slash.
        if !b"{[<#%~^;:,=+*-|!?&".contains(&delimiter) || !may_start_edit(before) {
            return None;
        }
        rest = after_part(rest)?;
        let is_paired = closing(delimiter) != delimiter;
        rest = after_part(if is_paired { rest.trim_ascii_start() } else { &after[after.len() - rest.len() - 1..] })?;
        if operator == "s" { b"egimorsx" } else { b"cdrs" }
    };
    rest = &rest[rest.iter().take_while(|byte| flags.contains(byte)).count()..];
    let next = &rest[rest.iter().take_while(|byte| b" \t\r".contains(byte)).count()..];
    let endings: [&[u8]; 9] = [b"\n", b";", b"}", b"{", b")", b"&&", b"||", b"if", b"unless"];
    (next.is_empty() || endings.iter().any(|ending| next.starts_with(ending))).then_some(after.len() - rest.len())
}

/// Whether a statement or the right side of `=~` starts after this text.
fn may_start_edit(before: &[u8]) -> bool {
    before.iter().rfind(|byte| !b" \t".contains(byte)).is_none_or(|byte| b"\n;{}~)".contains(byte))
}

fn closing(opening: u8) -> u8 {
    match opening {
        b'{' => b'}',
        b'[' => b']',
        b'(' => b')',
        b'<' => b'>',
        other => other,
    }
}

/// What follows the delimited part that `text` starts with, if it is closed on its line.
fn after_part(text: &[u8]) -> Option<&[u8]> {
    let (&opening, mut rest) = text.split_first().filter(|(opening, _)| opening.is_ascii_punctuation())?;
    let mut depth = 1;
    while depth > 0 {
        match *rest.split_off_first()? {
            b'\n' => return None,
            b'\\' => rest = rest.get(1..)?,
            byte if byte == closing(opening) => depth -= 1,
            byte => depth += usize::from(byte == opening),
        }
    }
    Some(rest)
}
