//! `$1`, `$&`, `@-`, `%+` and their kin.

use super::Reading;
use crate::bytecode::Reg;
use crate::bytecode::perl::RegexFunction;
use crate::error::Result;
use crate::front::perl::generate::variables::spelled;
use crate::front::perl::generate::{Generator, Place};
use crate::front::perl::syntax::tree::{Base, Expr, ExprKind, Sigil};

/// The group that a scalar of this name is, where 0 is the whole match.
pub fn group_number(name: &str) -> Option<usize> {
    match name {
        "&" => Some(0),
        _ => name.parse().ok().filter(|_| name.starts_with(|first| ('1'..='9').contains(&first))),
    }
}

pub fn is_match_variable(expr: &Expr) -> bool {
    matches!(&expr.kind, ExprKind::Variable(Sigil::Scalar, Base::Named(name))
        if group_number(name).is_some() || ["`", "'", "+", "^N"].contains(&name.as_str()))
}

fn aggregate_function(sigil: Sigil, name: &str) -> Option<RegexFunction> {
    Some(match (sigil, name) {
        (Sigil::Array, "-") => RegexFunction::Starts,
        (Sigil::Array, "+") => RegexFunction::Ends,
        (Sigil::Array, "^CAPTURE") => RegexFunction::Captures,
        (Sigil::Hash, "+" | "^CAPTURE") => RegexFunction::Names,
        (Sigil::Hash, "-" | "^CAPTURE_ALL") => RegexFunction::AllNames,
        _ => return None,
    })
}

impl Generator<'_> {
    pub(in crate::front::perl::generate) fn regex_variable(&mut self, name: &str) -> Result<Option<Place>> {
        let preserved = [("^PREMATCH", "`"), ("^MATCH", "&"), ("^POSTMATCH", "'")];
        if let Some((_, short)) = preserved.into_iter().find(|(long, _)| *long == name)
            && let Some(Place::Accessed { get, set, mut args }) = self.regex_variable(short)?
        {
            args[0] = self.apply(RegexFunction::IfPreserved, &args[..1]);
            return Ok(Some(Place::Accessed { get, set, args }));
        }
        let (function, number) = match name {
            "`" => (RegexFunction::Before, None),
            "'" => (RegexFunction::After, None),
            "+" => (RegexFunction::HighestGroup, None),
            _ if name.ends_with("REGMARK") || name.ends_with("REGERROR") => {
                return Err(self.unsupported(format_args!("`${name}`")));
            }
            "^N" => (RegexFunction::LatestGroup, None),
            _ if let Some(number) = group_number(name) => (RegexFunction::Group, Some(self.asm.number(number as f64))),
            _ => return Ok(None),
        };
        Ok(Some(self.match_variable(function, number)))
    }

    /// `$+{name}`
    pub(in crate::front::perl::generate) fn named_group(&mut self, name: Reg) -> Place {
        self.match_variable(RegexFunction::NamedGroup, Some(name))
    }

    /// What `each` goes over in place of an aggregate. Those of a match are made anew for each use, so it keeps one.
    pub(in crate::front::perl::generate) fn lasting_match_variable(&mut self, expr: &Expr, fresh: Reg) -> Reg {
        match &expr.kind {
            ExprKind::Variable(sigil, Base::Named(name)) if aggregate_function(*sigil, name).is_some() => {
                let kept = self.asm.global(&format!("each {}", spelled(*sigil, name)));
                self.apply(RegexFunction::Renew, &[kept, fresh]);
                kept
            }
            _ => fresh,
        }
    }

    fn match_variable(&mut self, function: RegexFunction, which: Option<Reg>) -> Place {
        let args = std::iter::once(self.last_match(Reading::Groups)).chain(which).collect();
        Place::Accessed { get: function.into(), set: RegexFunction::AssignGroup.into(), args }
    }

    pub(in crate::front::perl::generate) fn regex_aggregate(
        &mut self,
        sigil: Sigil,
        name: &str,
    ) -> Result<Option<Reg>> {
        let Some(function) = aggregate_function(sigil, name) else { return Ok(None) };
        let last = self.last_match(Reading::Groups);
        Ok(Some(self.apply(function, &[last])))
    }
}
