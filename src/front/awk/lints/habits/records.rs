//! Regexes that assume Perl's records, where a line keeps its newline, `.` stops at one and `$` matches before it.

use std::collections::HashSet;

use super::Slips;
use super::regex_pieces::{self, Piece, PieceKind};
use super::script::{Outline, as_call, as_regex, changed_by, changes_record, is_field, regex_operand, variable_name};
use crate::front::awk::generate::{Semantics, fixed_pattern};
use crate::front::awk::syntax::ast::{Expr, ExprKind, RegexLiteral, Replacement};
use crate::front::awk::syntax::walk;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Records {
    Lines,
    Paragraphs,
    Files,
    /// Whole files, or the paths that `find -print0` writes.
    EndedByNul,
}

pub fn check(script: &Outline, slips: &mut Slips) {
    let Some(records) = records(script).filter(|_| script.is_beyond_awk()) else { return };
    let mut searches = searches_of_record(script);
    if records == Records::Lines {
        let first_newline = first_added_newline(script);
        searches.retain(|search| search.span.start <= first_newline && needs_newline(script, search));
        if let Some(search) = searches.first() {
            let help = r#"read each file whole with `--slurp`, or set what ends each line of output with `-v ORS=...` and `print`"#;
            slips.add(search.span, "this never matches, since a line comes without its newline", help);
        }
        return;
    }
    // In paragraphs, awk's own programs count on `.` to cross lines.
    let takes_text = |call: &&Expr| match as_call(call) {
        Some(("sub" | "gsub" | "gensub", _)) => records != Records::Paragraphs,
        call => matches!(call, Some(("matches", _))),
    };
    let taken: HashSet<_> = script.exprs().filter(takes_text).filter_map(regex_operand).map(|it| it.span).collect();
    for search in searches {
        across_lines(script, records, search, taken.contains(&search.span), slips);
    }
}

/// `None` if it cannot be known.
fn records(script: &Outline) -> Option<Records> {
    let options = script.options;
    let mut changes = script.exprs().filter(|expr| changed_by(expr).and_then(variable_name) == Some("RS"));
    if let Some(change) = changes.next() {
        let ExprKind::Assign { value, .. } = &change.kind else { return None };
        return match &value.kind {
            _ if changes.next().is_some() => None,
            ExprKind::Str(text) if text.is_empty() => Some(Records::Paragraphs),
            ExprKind::Str(text) if text == b"^$" => Some(Records::Files),
            _ => None,
        };
    }
    match (options.expects_multi_line_records?, script.is_preset("RS")) {
        (true, true) => Some(Records::Paragraphs),
        (true, false) => Some(Records::Files),
        (false, true) => None,
        (false, false) => Some(if options.nul_records { Records::EndedByNul } else { Records::Lines }),
    }
}

/// The regex literals and edits of the rules that work on the record or a field.
fn searches_of_record<'a>(script: &Outline<'a>) -> Vec<&'a Expr> {
    let (mut searches, mut on_other_text) = (Vec::new(), HashSet::new());
    for &expr in script.rules().iter().flat_map(|rule| &rule.exprs) {
        let subject = match (&expr.kind, as_call(expr)) {
            (ExprKind::Match { subject, .. }, _) => Some(&**subject),
            (_, Some(("sub" | "gsub", args))) => args.get(2),
            (_, Some(("gensub", args))) => args.get(3),
            (_, call) => call.and_then(|(_, args)| args.first()),
        };
        if subject.is_some_and(|subject| !is_field(subject)) {
            on_other_text.extend(regex_operand(expr).map(|regex| walk::ungrouped(regex).span));
        }
        match &expr.kind {
            ExprKind::Regex(_) if !on_other_text.contains(&expr.span) => searches.push(expr),
            ExprKind::Substitute { target, .. } | ExprKind::Transliterate { target, .. } if is_field(target) => {
                searches.push(expr);
            }
            _ => {}
        }
    }
    searches
}

/// The offset of the first expression that may put a newline into the record.
fn first_added_newline(script: &Outline) -> u32 {
    let may_hold_newline = |text: &[u8]| {
        text.contains(&b'\n') || text.windows(2).any(|pair| matches!(pair, br"\n" | br"\x" | br"\0" | br"\c" | b"${"))
    };
    let may_add = |expr: &Expr| match &expr.kind {
        _ if !changes_record(expr) => false,
        ExprKind::Substitute { edit, .. } => {
            !matches!(&edit.replacement, Replacement::Text { text, .. } if !may_hold_newline(text))
        }
        ExprKind::Transliterate { edit, .. } => may_hold_newline(&edit.to),
        _ => true,
    };
    // An assignment takes effect after all that is inside it, and a function may be called at any time.
    let offset = |expr: &Expr| {
        if matches!(expr.kind, ExprKind::Substitute { .. } | ExprKind::Transliterate { .. }) {
            expr.span.start
        } else {
            expr.span.end
        }
    };
    let (rules, others) = script.items.split_at(script.rules().len());
    if others.iter().flat_map(|item| &item.exprs).any(|expr| may_add(expr)) {
        return 0;
    }
    let adding = rules.iter().flat_map(|rule| &rule.exprs).filter(|expr| may_add(expr));
    adding.map(|expr| offset(expr)).min().unwrap_or(u32::MAX)
}

fn needs_newline(script: &Outline, search: &Expr) -> bool {
    if let ExprKind::Transliterate { edit, .. } = &search.kind {
        return !edit.complement && matches!(&edit.from[..], br"\n" | br"\012" | br"\r\n" | br"\n\r");
    }
    // Most regexes are spared a second parse.
    let spells_newline = |regex: &&RegexLiteral| {
        let mut pairs = walk::fixed_text(regex).unwrap_or_default().windows(2);
        pairs.any(|pair| matches!(pair, br"\n" | br"\x" | br"\0"))
    };
    let pattern =
        as_regex(search).filter(spells_newline).and_then(|it| fixed_pattern(it, Semantics::Perl, script.options));
    pattern.is_some_and(|pattern| pattern.is_ok_and(|pattern| pattern.needs_newline()))
}

/// `is_taken` says that a function replaces or gives the text that the regex matches.
fn across_lines(script: &Outline, records: Records, search: &Expr, is_taken: bool, slips: &mut Slips) {
    let Some(regex) = as_regex(search).filter(|regex| !regex.flags.multi_line) else { return };
    let pieces = regex_pieces::of_literal(regex);
    let may_be_paths = records == Records::EndedByNul && !script.options.expects_in_place;
    if sets_flag(&pieces, b'm') || may_be_paths && is_about_paths(&pieces) {
        return;
    }
    let edit = if let ExprKind::Substitute { edit, .. } = &search.kind { Some(edit) } else { None };
    let is_global = edit.is_some_and(|edit| edit.global);
    if !regex.flags.dot_all && !sets_flag(&pieces, b's') && has_run_of_dots(&pieces, is_taken || edit.is_some()) {
        let help = "add the flag `m` to stay within a line, or `s` to cross lines on purpose";
        slips.add(search.span, "`.` matches a newline too, so this runs past the end of the line", help);
    } else if records != Records::Paragraphs && (is_global || !may_be_paths) && ends_before_newline(&pieces) {
        let help = r"add the flag `m` for the end of each line, or write `(?=\n?\z)` for the end of the last";
        slips.add(search.span, "`$` is the very end of the file here, after its last newline", help);
    } else if is_global && only_at_start(&pieces) {
        let help = "add the flag `m` for the start of each line, or leave out the `g`";
        slips.add(search.span, "`^` is the start of the whole record, so this edits only its first line", help);
    }
}

/// Whether the regex has a group such as `(?m)` or `(?is:`.
fn sets_flag(pieces: &[Piece], flag: u8) -> bool {
    let mut groups = pieces.iter().filter(|piece| piece.is(b'(')).filter_map(|piece| piece.rest.strip_prefix(b"?"));
    groups.any(|flags| flags.iter().take_while(|byte| b"^imsx".contains(byte)).any(|&byte| byte == flag))
}

fn is_about_paths(pieces: &[Piece]) -> bool {
    pieces.iter().any(|piece| matches!(piece.kind, PieceKind::Text(b'/') | PieceKind::Escape(b'/' | b'.')))
        && !pieces
            .iter()
            .any(|piece| matches!(piece.kind, PieceKind::Escape(b'n' | b'*') | PieceKind::Text(b'<' | b'=' | b':')))
}

/// Whether there is a `.*` or its kin whose extent shows: within a group, or anywhere if the match is taken.
fn has_run_of_dots(pieces: &[Piece], is_taken: bool) -> bool {
    pieces.iter().enumerate().any(|(index, piece)| {
        let is_captured = || index > 0 && pieces[index - 1].opens_capture() || piece.rest.get(1) == Some(&b')');
        let stops_at_newline = matches!(piece.rest, [_, b'?', b'\\', b'n', ..] | [_, b'?', b')', b'\\', b'n', ..]);
        piece.is(b'.') && matches!(piece.rest, [b'*' | b'+', ..]) && !stops_at_newline && (is_taken || is_captured())
    })
}

/// Whether a `$` comes after text that cannot take the file's last newline.
fn ends_before_newline(pieces: &[Piece]) -> bool {
    let mut is_after_text = false;
    for piece in pieces {
        is_after_text = match piece.kind {
            PieceKind::Operator(b'$') if is_after_text => return true,
            PieceKind::Operator(b'*' | b'+' | b'?' | b')') => is_after_text,
            PieceKind::Operator(b'[') => !piece.rest.starts_with(b"^") && !piece.rest.starts_with(b"[:space:]"),
            PieceKind::Operator(_) | PieceKind::Variable => false,
            PieceKind::Escape(letter) => !b"nsDW".contains(&letter),
            PieceKind::ClassEscape(letter) => is_after_text && !b"nsDW".contains(&letter),
            PieceKind::Text(_) => true,
        };
    }
    false
}

fn only_at_start(pieces: &[Piece]) -> bool {
    pieces.first().is_some_and(|first| first.is(b'^')) && !pieces.iter().any(|piece| piece.is(b'|'))
}
