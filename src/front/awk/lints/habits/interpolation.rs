//! Variables in strings, replacements and regexes, where they are plain text: `"sum: $total"`, `s/a/$b/`.

use std::collections::HashSet;

use super::Slips;
use super::generated_code::{GeneratedCode, is_pipe};
use super::references::{self, Reference};
use super::regex_pieces::{self, PieceKind};
use super::script::{Outline, as_call, as_regex, is_field, regex_operand, variable_name};
use super::variables::Census;
use crate::front::awk::syntax::ast::{Expr, ExprKind, GetlineSource, RegexLiteral, Replacement, StmtKind};
use crate::front::awk::syntax::walk;
use crate::source::Span;

/// What becomes of a string.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    Shown,
    /// It may yet become part of a command.
    Stored,
    /// It may be a placeholder to look for.
    Compared,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Quoting {
    String(Fate),
    Replacement,
    Regex,
}

/// The lint within one rule, block or function.
struct Lint<'l, 'a> {
    script: &'l Outline<'a>,
    variables: &'l Census<'a>,
    code: &'l GeneratedCode<'a>,
    slips: &'l mut Slips,
    item: usize,
    /// The most groups that a regex of the item has, if it has a regex.
    groups: Option<usize>,
    /// The item has a field such as `$2` outside its strings, so its author knows how to get one.
    reads_fields: bool,
    /// The texts, such as `$1` and `n`, of the values that the statement shows. A string may be their label.
    labelled: HashSet<&'a [u8]>,
}

pub fn check(script: &Outline, slips: &mut Slips) {
    let has_reference = |expr: &Expr| match &expr.kind {
        ExprKind::Str(text) => references::find(text).next().is_some(),
        _ => as_regex(expr).is_some() && references::find(own_text(script, expr)).next().is_some(),
    };
    if !script.exprs().any(has_reference) {
        return;
    }
    let (variables, code) = (&Census::of(script), &GeneratedCode::of(script));
    for (index, item) in script.items.iter().enumerate() {
        let groups = item.exprs.iter().filter_map(|expr| as_regex(expr)).map(regex_pieces::group_count).max();
        let reads_fields = item.exprs.iter().any(|expr| walk::constant_field(expr) > Some(0));
        let mut lint =
            Lint { script, variables, code, slips, item: index, groups, reads_fields, labelled: HashSet::new() };
        lint.statement(&item.pattern, Fate::Compared);
        for stmt in &item.stmts {
            match &stmt.kind {
                StmtKind::Print { redirect, .. } | StmtKind::Printf { redirect, .. } if is_pipe(redirect) => {}
                StmtKind::Print { .. } | StmtKind::Printf { .. } => lint.statement(&walk::parts(stmt).0, Fate::Shown),
                StmtKind::Switch { .. } => lint.statement(&walk::parts(stmt).0, Fate::Compared),
                _ => lint.statement(&walk::parts(stmt).0, Fate::Stored),
            }
        }
    }
}

/// The text of a regex or an edit, without the edit's target.
fn own_text<'a>(script: &Outline<'a>, expr: &Expr) -> &'a [u8] {
    match &expr.kind {
        ExprKind::Substitute { target, .. } if target.span != expr.span => {
            script.text(Span { start: target.span.end, ..expr.span })
        }
        _ => script.text(expr.span),
    }
}

impl<'a> Lint<'_, 'a> {
    fn statement(&mut self, roots: &[&'a Expr], fate: Fate) {
        self.labelled = HashSet::new();
        for root in roots {
            let items = if let ExprKind::Concat(items) = &root.kind { &items[..] } else { std::slice::from_ref(*root) };
            self.labelled.extend(items.iter().filter_map(variable_name).map(str::as_bytes));
            walk::each_in_expr(root, &mut |expr| {
                if let ExprKind::Field(number) = &expr.kind
                    && matches!(number.kind, ExprKind::Var(_) | ExprKind::Number(_))
                {
                    self.labelled.insert(self.script.text(number.span));
                }
            });
        }
        for root in roots {
            self.visit(root, fate);
        }
    }

    fn visit(&mut self, expr: &'a Expr, fate: Fate) {
        if let Some(regex) = as_regex(expr) {
            self.regex(regex, expr.span);
        }
        let fate = match (&expr.kind, as_call(expr)) {
            (ExprKind::Str(_), _) => return self.string(expr.span, fate),
            (ExprKind::Getline { source: GetlineSource::Command(_) | GetlineSource::Coprocess(_), .. }, _)
            | (_, Some(("system" | "run" | "close" | "index" | "rindex" | "unpack", _))) => return,
            (ExprKind::Substitute { edit, .. }, _) if let Replacement::Text { text, .. } = &edit.replacement => {
                for (range, reference) in references::find(text) {
                    self.report(reference, &text[range], Quoting::Replacement, expr.span);
                }
                fate
            }
            (ExprKind::Assign { target, .. } | ExprKind::Substitute { target, .. }, _) if is_field(target) => {
                Fate::Shown
            }
            (ExprKind::Assign { .. }, _) => Fate::Stored,
            (ExprKind::Compare { .. } | ExprKind::Index { .. } | ExprKind::In { .. }, _) => Fate::Compared,
            (_, Some(("warn" | "die", _) | ("sub" | "gsub", [_, _]))) => Fate::Shown,
            _ => fate,
        };
        // A string that is read as a regex has `$` for an anchor.
        let regex = regex_operand(expr).filter(|regex| as_regex(regex).is_none()).map(|regex| regex.span);
        for child in walk::children(expr).into_iter().filter(|child| Some(child.span) != regex) {
            self.visit(child, fate);
        }
    }

    fn string(&mut self, span: Span, fate: Fate) {
        if fate == Fate::Stored && self.code.runs_commands {
            return;
        }
        let text = self.script.text(span);
        let found: Vec<_> = references::find(text).collect();
        let may_be_fields = found.iter().any(|(_, it)| matches!(it, Reference::Digit(0 | 1))) || found.len() > 1;
        let are_fields = may_be_fields && fate == Fate::Shown && !self.reads_fields && !has_words(text);
        let may_be_groups = fate == Fate::Shown || self.script.is_beyond_awk();
        for (range, reference) in found {
            let is_meant = match reference {
                Reference::Digit(0) => are_fields || fate == Fate::Shown && self.script.is_beyond_awk(),
                Reference::Digit(digit) => are_fields || may_be_groups && self.groups >= Some(digit.into()),
                Reference::Match | Reference::NamedGroup => self.groups.is_some(),
                // The root of a JSONPath, with more to follow.
                Reference::LineNumber => text != br#""$.""# || self.labelled.is_empty(),
                _ => true,
            };
            let (start, written) = (span.start as usize + range.start, &text[range]);
            if is_meant && !self.labelled.contains(&written[1..]) {
                self.report(reference, written, Quoting::String(fate), Span::new(start, start + written.len()));
            }
        }
    }

    fn regex(&mut self, regex: &RegexLiteral, span: Span) {
        for piece in regex_pieces::of_literal(regex) {
            if matches!(piece.kind, PieceKind::Operator(b'$') | PieceKind::Text(b'$'))
                && let Some((length, reference @ (Reference::Scalar(_) | Reference::Element(_)))) =
                    references::after_dollar(piece.rest)
            {
                self.report(reference, &[b"$", &piece.rest[..length]].concat(), Quoting::Regex, span);
            }
        }
    }

    fn report(&mut self, reference: Reference, written: &[u8], place: Quoting, span: Span) {
        let Some(value) = self.meant_value(reference, place) else { return };
        let (written, is_name) = (String::from_utf8_lossy(written), value.bytes().all(is_name_byte));
        let (what, help) = match place {
            Quoting::String(_) => {
                ("plain text in a string", format!("put the value outside the quotes: `\"text \" {value}`"))
            }
            Quoting::Replacement if is_name => {
                ("plain text in a replacement", format!("write `${{{value}}}`, or `\\$` for a dollar sign"))
            }
            Quoting::Replacement => {
                let value = value.replace("$0", "$(0)").replace("$1", "$(1)");
                ("plain text in a replacement", format!("make it an expression with the flag `e`: `s/regex/{value}/e`"))
            }
            Quoting::Regex if is_name => ("no variable in a regex", format!("write `${{{value}}}`")),
            Quoting::Regex => ("no variable in a regex", format!("assign `x = {value}`, and write `${{x}}`")),
        };
        self.slips.add(span, format!("`{written}` is {what}"), help);
    }

    /// dunlin's spelling of the value, if the author seems to want one.
    fn meant_value(&self, reference: Reference, place: Quoting) -> Option<String> {
        use Reference::*;
        let in_string = matches!(place, Quoting::String(_));
        let (name, value) = match reference {
            Braced(_) | Digit(_) | Match | NamedGroup if !in_string => return None,
            Scalar(name) | Braced(name) => (name, name.to_owned()),
            Element(name) => (name, format!("{name}[key]")),
            List(name) => (name, format!("join({name})")),
            LastIndex(name) => (name, format!("length({name})")),
            _ => ("", String::new()),
        };
        if let Some(usage) = self.variables.get(self.item, name) {
            let needs_array = matches!(reference, List(_) | LastIndex(_));
            let may_be_code = in_string && self.code.has_script || self.code.has_perl;
            let may_be_meant =
                may_be_code || place == Quoting::String(Fate::Compared) || self.code.assigned.contains(name.as_bytes());
            // A variable that is read nowhere else can only have been set for this.
            let is_slip = (usage.is_array || !needs_array) && !(may_be_meant && usage.is_read);
            return is_slip.then(|| if usage.is_array { value } else { name.to_owned() });
        }
        if self.code.has_perl || place == Quoting::String(Fate::Compared) {
            return None;
        }
        let may_be_script = in_string && self.code.has_script;
        Some(match reference {
            Scalar("_") | Braced("_") => "$0".to_owned(),
            Scalar("ARGV") => "FILENAME".to_owned(),
            Element("ENV" | "ENVIRON") => "ENVIRON[\"NAME\"]".to_owned(),
            Element("ARGV") => "ARGV[1]".to_owned(),
            Element("F") => "$1".to_owned(),
            List("F") => "join($[1..NF])".to_owned(),
            LastIndex("F") => "NF - 1".to_owned(),
            LineNumber => "NR".to_owned(),
            Expression => "(a + b)".to_owned(),
            NamedGroup => r"\{name}".to_owned(),
            _ if may_be_script => return None,
            Scalar(name @ ("NR" | "FNR" | "FILENAME")) | Braced(name @ ("NR" | "FNR" | "FILENAME")) => name.to_owned(),
            Scalar("NF") => "$NF".to_owned(),
            Match => r"\0".to_owned(),
            Digit(digit) if digit > 0 && self.groups >= Some(digit.into()) => format!("\\{digit}"),
            Digit(digit) => format!("${digit}"),
            _ => return None,
        })
    }
}

fn is_name_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

/// Whether a string has letters outside its escapes and tags, as a sentence with a price in it would.
fn has_words(text: &[u8]) -> bool {
    let mut in_tag = false;
    text.windows(2).any(|pair| {
        in_tag = pair[0] == b'<' || in_tag && pair[0] != b'>';
        pair[1].is_ascii_alphabetic() && pair[0] != b'\\' && !in_tag
    })
}
