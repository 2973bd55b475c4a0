//! Perl's escapes and verbs that are plain letters or groups here, in regexes, strings, replacements and `tr`.

use super::Slips;
use super::regex_pieces::{self, Piece, PieceKind};
use super::script::{Outline, as_regex, regex_operand};
use crate::front::awk::syntax::ast::{ExprKind, RegexFlags, Replacement};
use crate::source::Span;

const VERBS: &[&str] = &[
    "SKIP", "FAIL", "F", "ACCEPT", "COMMIT", "PRUNE", "THEN", "MARK", "pla", "plb", "nla", "nlb", "atomic", "sr", "asr",
];

pub fn check(script: &Outline, slips: &mut Slips) {
    for expr in script.exprs() {
        let span = expr.span;
        if let Some(regex) = as_regex(expr) {
            in_regex(script, &regex_pieces::of_literal(regex), span, slips);
        }
        if let Some(operand) = regex_operand(expr)
            && let ExprKind::Str(text) = &operand.kind
        {
            in_regex(script, &regex_pieces::of_text(text, RegexFlags::default()), operand.span, slips);
        }
        match &expr.kind {
            ExprKind::Str(_) => in_text(script.text(span), of_string, span, slips),
            ExprKind::Substitute { edit, .. } => {
                if let Replacement::Text { text, .. } = &edit.replacement {
                    in_text(text, of_replacement, span, slips);
                }
            }
            ExprKind::Transliterate { edit, .. } => {
                in_text(&edit.from, of_any_text, span, slips);
                in_text(&edit.to, of_any_text, span, slips);
            }
            _ => {}
        }
    }
}

/// What to write for an escape, given its letter and the text after that.
type Advice = fn(u8, &[u8]) -> Option<&'static str>;

fn plain_letter(letter: u8, help: &str, span: Span, slips: &mut Slips) {
    slips.add(span, format!("`\\{0}` is the letter `{0}` here", char::from(letter)), help);
}

fn in_text(mut text: &[u8], advice: Advice, span: Span, slips: &mut Slips) {
    while let Some([letter, rest @ ..]) = memchr::memchr(b'\\', text).map(|at| &text[at + 1..]) {
        if let Some(help) = advice(*letter, rest) {
            plain_letter(*letter, help, span, slips);
        }
        text = rest;
    }
}

fn in_regex(script: &Outline, pieces: &[Piece], span: Span, slips: &mut Slips) {
    for (index, piece) in pieces.iter().enumerate() {
        let help = match piece.kind {
            // One backslash too many, in a regex for TeX or a path.
            PieceKind::Escape(b'e') if index > 0 && pieces[index - 1].kind == PieceKind::Escape(b'\\') => None,
            PieceKind::Escape(letter) => of_regex(letter, piece.rest),
            PieceKind::ClassEscape(letter) => of_class(letter, piece.rest),
            _ => None,
        };
        if let (Some(help), PieceKind::Escape(letter) | PieceKind::ClassEscape(letter)) = (help, piece.kind) {
            plain_letter(letter, help, span, slips);
        } else if let Some(verb) = verb(piece) {
            let help =
                "to pass over some text, match it too and put it back: `s/(skip)|x/\\1 != \"\" ? \\1 : \"y\"/ge`";
            let help =
                if verb.starts_with(char::is_uppercase) { help } else { "write `(?=`, `(?!`, `(?<=`, `(?<!` or `(?>`" };
            slips.add(span, format!("`(*{verb}` opens a plain group here"), help);
        } else if let Some((problem, help)) =
            read_as_in_gawk(&pieces[..index], piece).filter(|_| script.is_beyond_awk())
        {
            slips.add(span, problem, help);
        }
    }
}

fn verb(piece: &Piece) -> Option<&'static str> {
    let rest = piece.rest.strip_prefix(b"*").filter(|_| piece.is(b'('))?;
    VERBS.iter().copied().find(|verb| matches!(rest.strip_prefix(verb.as_bytes()), Some([b')' | b':', ..])))
}

/// An escape that gawk gives a meaning of its own, where that meaning makes little sense.
fn read_as_in_gawk(before: &[Piece], piece: &Piece) -> Option<(&'static str, &'static str)> {
    const BRACKETS: &str = "write `<` and `>` with no backslash";
    let PieceKind::Escape(letter) = piece.kind else { return None };
    let follows_sign = || matches!(before.last().map(|last| last.kind), Some(PieceKind::Text(sign) | PieceKind::Escape(sign)) if b"/\"-=".contains(&sign));
    let is_operator = |digits: &[u8]| {
        let code = str::from_utf8(digits).ok().and_then(|digits| u8::from_str_radix(digits, 16).ok());
        code.is_some_and(|code| br".^$|()*+?[\".contains(&code))
    };
    Some(match (letter, piece.rest) {
        (b'<', [b'/' | b'!', ..] | [b'\\', b'/' | b'?' | b'!', ..]) => ("`\\<` is the start of a word here", BRACKETS),
        (b'>', _) if follows_sign() => ("`\\>` is the end of a word here", BRACKETS),
        (b'v', [b'+' | b'*', ..]) => ("`\\v` is only the vertical tab here", r"write `[\n\v\f\r]`"),
        (b'b' | b'B', [b'{', b'a'..=b'z', ..]) => ("the braces after `\\b` are plain text here", r"write `\b` alone"),
        (b'x', rest) if rest.get(..2).is_some_and(is_operator) => {
            ("the code of an operator acts as that operator here", r"put the code in braces, as in `\x{2e}`")
        }
        _ => return None,
    })
}

/// The escapes that dunlin has nowhere.
fn of_any_text(letter: u8, rest: &[u8]) -> Option<&'static str> {
    Some(match (letter, rest) {
        (b'o', [b'{', ..]) => r"write an octal code without braces, as in `\033`",
        (b'N', [b'{', b'A'..=b'Z' | b'a'..=b'z', ..]) => {
            r"write the character itself, or in a regex or edit `\x{263A}`"
        }
        _ => return None,
    })
}

/// The escapes for control characters, which only replacements and `tr` have.
fn of_control(letter: u8, rest: &[u8]) -> Option<&'static str> {
    match (letter, rest) {
        (b'e', _) => Some(r"write the escape character as `\033`"),
        (b'c', [b'@'..=b'[' | b'a'..=b'z' | b'?', ..]) => {
            Some(r"write the code, as in `\001` for `\cA` and `\r` for `\cM`")
        }
        _ => of_any_text(letter, rest),
    }
}

fn of_string(letter: u8, rest: &[u8]) -> Option<&'static str> {
    match (letter, rest) {
        // A word after a backslash is more likely TeX, or a path.
        (b'e', [b'a'..=b'z', ..]) | (b'c', [b'a'..=b'z', ..]) => None,
        (b'x', [b'{', ..]) => Some("write the character itself, or `chr(0x263A)`"),
        (b'U' | b'L' | b'u' | b'l', [b'$', ..]) => Some("change case with `toupper(text)` and `tolower(text)`"),
        (b'Q', [b'$', ..]) => Some("write `quotemeta(text)`"),
        _ => of_control(letter, rest),
    }
}

fn of_replacement(letter: u8, rest: &[u8]) -> Option<&'static str> {
    match letter {
        b'Q' => Some("a replacement needs no quoting; to add backslashes, write `s/regex/quotemeta($&)/e`"),
        b'F' => Some(r"write `\L`"),
        _ => of_any_text(letter, rest),
    }
}

fn of_class(letter: u8, rest: &[u8]) -> Option<&'static str> {
    let is_property = |name: &[u8]| {
        let length = name.iter().take_while(|byte| byte.is_ascii_alphanumeric() || b"_:=-".contains(byte)).count();
        name.get(length) == Some(&b'}')
    };
    Some(match (letter, rest) {
        (b'H', _) => r"write `[^\h]`",
        (b'V', _) => r"write `[^\n\v\f\r]`",
        (b'p' | b'P', [b'{', name @ ..]) if is_property(name) => return None,
        (b'p' | b'P', [b'{' | b'A'..=b'Z', ..]) => {
            r"write a property as `\p{Name}` or `\P{Name}`, with no space or `^`"
        }
        (b'x', [b'{', code @ ..]) if !is_property(code) => r"write `\x{263A}`, with no space",
        _ => return of_control(letter, rest),
    })
}

fn of_regex(letter: u8, rest: &[u8]) -> Option<&'static str> {
    Some(match (letter, rest) {
        (b'G', _) => r"match the whole run and edit that, as in `s/^0+/$& =~ tr|0| |r/e`",
        (b'R', _) => r"write `(?:\r\n|[\n\r])`",
        (b'Z', _) => r"write `$`, or `(?=\n?$)` where the text may end with a newline",
        (b'X', _) => r"write `(?:\P{M}\p{M}*)`",
        (b'N', [b'{', b'A'..=b'Z' | b'a'..=b'z', ..]) => return of_any_text(letter, rest),
        (b'N', _) => r"write `[^\n]`",
        (b'g', [b'1'..=b'9' | b'-', ..]) => r"write `\1`, `\g{1}` or `\g{-1}`",
        (b'k', [b'\'', ..]) => r"write `\k<name>`",
        (b'U' | b'L' | b'u' | b'l' | b'F', [] | [b'$', ..]) => "ignore case with the flag `i`",
        _ => return of_class(letter, rest),
    })
}
