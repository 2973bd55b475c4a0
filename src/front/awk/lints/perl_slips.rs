//! Advice for a statement that fails to parse because it is written in Perl.

use std::ops::Range;

use regex_automata::meta::Regex;
use regex_automata::util::syntax;

use crate::front::awk::syntax::literal::closing_quote;

const DELIMITERS: &str = "the delimiter of an edit is one of `/`, `|`, `#`, `!` and `@`";

/// An edit in brackets, within which awk sees statements of their own.
const BRACKETED_EDIT: &str =
    r"(^|[;~\s])(s|tr|y)(\{[^;\s]+\}\{[^;\n]*\}|\[[^;\s]*[/\\][^;\s]*\]\[[^;\n]*\])[a-z]*( if| unless)?";

/// The sign of each slip, and dunlin's spelling. The first that shows wins, so the surest come first.
const SLIPS: &[(&str, &str)] = &[
    (r"^[\w/-]+\.(dl|awk|pl)$", "run a script file with `-f FILE`"),
    (r"\belsif\b", "write `else if`"),
    (r"\bforeach\b|\bfor\s*(\(\s*)?(my\s+)?\$\w+\s*(\(|of\b)|\bfor\s*\(\s*@", "loop with `for (item of list)`"),
    (r"\bfor\s*\(\s*my\s+\w+\s*(,|of\b)", "leave out `my`: the variables of `for (item of list)` are local"),
    (r"\bsub\s+\w", "define a function with `function name(a, b) { ... }`"),
    (r"\bmy\s*\(", "declare several variables with `my a, b` or `my [a, b] = list`"),
    (r"\bmy\s+[$@%]", "variables have no sigil: write `my x = 1`"),
    (r"^my\s+[\w\[]", "`my` declares variables inside a block, as in `{ my x = 1; print x }`"),
    (r"^last\b\s*(if|unless)\b", "leave a loop with `break`, and stop reading with `exit`"),
    (r"@F\b|\$#F\b", "the fields are `$1` to `$NF`, and `$[1..NF]` is the list of them"),
    (r"<=>", "sort by a key: `sort(list, x -> key)`"),
    (r"<(STDIN)?>", "the rules run for each line by themselves, and `getline` reads another"),
    (r"\$ENV\{", "the environment is `ENVIRON[\"NAME\"]`"),
    (r"(\|\||//)=", "give a default with `x = value unless x`"),
    (r"^\w.*[^\s)]\s+(for|while)\b", "only `if` and `unless` may follow a statement: put the loop first"),
    (r"@_", "name the parameters, as in `function name(a, b)`"),
    (r"\$\w+\{|\$\w+->[{\[]", "an element is `h[key]`, with no sigil"),
    (r"=>", "an array with keys is written `{\"key\": value}`, and \"at least\" is `>=`"),
    (r"\.=", "append with `s = s text`"),
    (r"\$\.", "the number of the record is `NR`, or `FNR` within its file"),
    (r"\$&", "the last match is `\\0`, and its groups are `\\1` to `\\9`"),
    (r"(^|[(,=]|\b(keys|values|each|print))\s*%[A-Za-z_]", "arrays have no sigil: write `h`, `h[key]` and `keys(h)`"),
    (r"(^|[^@])@[A-Za-z_]\w*([^\w(:]|$)", "lists have no sigil: write `a`, `a[1]` and `length(a)`"),
    (r"(^|[~(!&|]|\b(if|unless))\s*m[/{|!#]", "a match is `/regex/`, with no `m`"),
    (r"(^|~)\s*y[/|!#@{]", "write `tr/from/to/`"),
    (r"(^|~)\s*(s|tr)([{(,:]|<\S*>)", DELIMITERS),
    (r"!~\s*(s|tr)/", "negate an edit with `!(target =~ s/from/to/)`"),
    (r"(^|[(!&|=]|\b(if|unless))\s*(s|tr)/.*/.*/", "within an expression an edit needs its target: `$0 =~ s/from/to/`"),
    (r"\s(eq|ne|lt|gt|le|ge)\s", "compare text as you do numbers, with `==`, `!=`, `<`, `>`, `<=` and `>=`"),
    (r"\s(and|or)\b\s*[^(\s]", "join conditions with `&&` and `||`"),
    (r"\bnot\s", "negate with `!`"),
    (r"(^|[\s(=,])'", "strings take double quotes"),
    (
        r"\b(push|unshift|splice|join|split|map|sort|die|warn)\s+[^\s=(]",
        "a call needs parentheses, as in `push(list, x)`",
    ),
    (r#"[\w")\]]\s*\.\s*["$A-Za-z_]"#, "join text by writing it side by side: `a b`"),
    (r"\$_\b", "the record is `$0`"),
];

/// How far to look before and after the place where parsing stopped.
const BEHIND: usize = 200;
const AHEAD: usize = 3;

/// `statement` runs from the start of the statement to where parsing stopped.
pub fn advice(text: &[u8], statement: Range<usize>) -> Option<&'static str> {
    let start = statement.start.max(statement.end.saturating_sub(BEHIND));
    let code = without_strings(text.get(start..text.len().min(statement.end + AHEAD))?);
    if [statement.start, statement.end].into_iter().any(|at| is_in_bracketed_edit(text, at)) {
        return Some(DELIMITERS);
    }
    SLIPS.iter().find(|(sign, _)| regex(sign).is_some_and(|sign| sign.is_match(&code))).map(|&(_, advice)| advice)
}

fn regex(sign: &str) -> Option<Regex> {
    Regex::builder().syntax(syntax::Config::new().unicode(false).utf8(false)).build(sign).ok()
}

fn is_in_bracketed_edit(text: &[u8], at: usize) -> bool {
    let start = at.saturating_sub(BEHIND);
    let near = text.get(start..text.len().min(at + BEHIND)).unwrap_or_default();
    regex(BRACKETED_EDIT)
        .is_some_and(|edit| edit.find_iter(near).any(|it| (it.start()..=it.end()).contains(&(at - start))))
}

/// Empties each string, whose text is no sign of anything.
fn without_strings(mut text: &[u8]) -> Vec<u8> {
    let mut code = Vec::new();
    while let Some((&byte, rest)) = text.split_first() {
        code.push(byte);
        text = rest;
        if byte == b'"'
            && let Some(length) = closing_quote(rest)
        {
            code.push(byte);
            text = &rest[length + 1..];
        }
    }
    code
}
