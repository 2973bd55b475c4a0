//! Finds what gawk would run and dunlin leaves out, so that it is known before any of the program has run.

use std::collections::HashSet;

use crate::bytecode::{Builtin, GETTEXT_FUNCTIONS, RedirectKind};
use crate::error::{Error, Result};
use crate::front::awk::callees::{Callee, Callees};
use crate::front::awk::syntax::ast::{Expr, ExprKind, GetlineSource, Program, StmtKind};
use crate::front::awk::syntax::walk;
use crate::options::{CompileOptions, Extension, Standard};

const NETWORK_FOLDERS: [&[u8]; 3] = [b"/inet/", b"/inet4/", b"/inet6/"];

pub fn refuse_unsupported(program: &Program, options: &CompileOptions) -> Result<()> {
    if options.standard != Standard::Gnu {
        return Ok(());
    }
    let callees = Callees::new(program, options);
    let mut findings = Findings { callees, found: None, named: None, address: None, calls_by_name: false };
    walk::each_in_program(program, &mut |expr| findings.visit(expr));
    let opened_address = findings.address.and_then(|address| opened_address(program, address));
    let network = opened_address.map(|address| Error::unsupported("networking").at(address.span));
    findings.found.or(findings.named.filter(|_| findings.calls_by_name)).or(network).map_or(Ok(()), Err)
}

struct Findings<'a> {
    callees: Callees<'a>,
    found: Option<Error>,
    /// A string names a function that is left out, which matters if the program has an indirect call.
    named: Option<Error>,
    calls_by_name: bool,
    /// The first string that starts as the name of a network file does.
    address: Option<&'a Expr>,
}

impl<'a> Findings<'a> {
    fn visit(&mut self, expr: &'a Expr) {
        if let ExprKind::Str(text) = &expr.kind {
            self.address = self.address.or(is_address(text).then_some(expr));
            if self.named.is_none() {
                let feature = str::from_utf8(text).ok().and_then(|name| self.missing_function(name));
                self.named = feature.map(|feature| Error::unsupported(feature).at(expr.span));
            }
        }
        self.calls_by_name |= matches!(expr.kind, ExprKind::IndirectCall { .. });
        if self.found.is_none() {
            self.found = self.missing_feature(expr).map(|feature| Error::unsupported(feature).at(expr.span));
        }
    }

    fn has_loaded(&self, extension: Extension) -> bool {
        self.callees.options.extensions.contains(&extension)
    }

    fn missing_function(&self, name: &str) -> Option<&'static str> {
        let feature = match name {
            "fts" if self.has_loaded(Extension::Filefuncs) => "`fts`",
            _ if GETTEXT_FUNCTIONS.iter().any(|&gettext| name.rsplit("::").next() == Some(gettext)) => "gettext",
            _ => return None,
        };
        matches!(self.callees.find(name), Callee::Unknown).then_some(feature)
    }

    fn missing_feature(&self, expr: &Expr) -> Option<&'static str> {
        match &expr.kind {
            ExprKind::Call { name, args }
                if args.len() == 2 && self.callees.find(&name.text) == Callee::Builtin(Builtin::Typeof) =>
            {
                Some("the second argument of `typeof`")
            }
            ExprKind::Call { name, .. } => self.missing_function(&name.text),
            ExprKind::Var(name) if name.starts_with("FTS_") && self.has_loaded(Extension::Filefuncs) => Some("`fts`"),
            ExprKind::Index { base, subscripts } if self.has_loaded(Extension::Readfile) => {
                let is_switch = base.is_variable("PROCINFO") && subscripts.iter().any(|key| is_text(key, b"readfile"));
                is_switch.then_some("`PROCINFO[\"readfile\"]`")
            }
            ExprKind::Assign { target, value, .. } if target.is_variable("LINT") => {
                walk::any_in_expr(value, &|part| is_text(part, b"fatal")).then_some("stopping at lint warnings")
            }
            _ => None,
        }
    }
}

fn is_text(expr: &Expr, wanted: &[u8]) -> bool {
    matches!(&expr.kind, ExprKind::Str(text) if text == wanted)
}

fn is_address(text: &[u8]) -> bool {
    NETWORK_FOLDERS.iter().any(|folder| text.starts_with(folder))
}

/// The name of a network file that the program may open, given that it has the string `address`. Any `|&` may be for
/// that, and so may a plain file whose name is made of such a string, or of a variable that is assigned one.
fn opened_address<'a>(program: &'a Program, address: &'a Expr) -> Option<&'a Expr> {
    let (mut files, mut has_coprocess, mut holders) = (Vec::new(), false, HashSet::new());
    let has_address = |expr: &Expr| matches!(&expr.kind, ExprKind::Str(text) if is_address(text));
    walk::each_in_program(program, &mut |expr| match &expr.kind {
        ExprKind::Getline { source: GetlineSource::File(name), .. } => files.push(&**name),
        ExprKind::Getline { source: GetlineSource::Coprocess(_), .. } => has_coprocess = true,
        ExprKind::Assign { target, value, .. } if walk::any_in_expr(value, &has_address) => {
            holders.extend(walk::root_variable(target));
        }
        _ => {}
    });
    for stmt in walk::outermost_stmts(program) {
        walk::each_stmt(stmt, &mut |stmt| {
            if let StmtKind::Print { redirect: Some(to), .. } | StmtKind::Printf { redirect: Some(to), .. } = &stmt.kind
            {
                has_coprocess |= to.kind == RedirectKind::Coprocess;
                files.extend(matches!(to.kind, RedirectKind::File | RedirectKind::Append).then_some(&to.target));
            }
        });
    }
    let is_holder =
        |part: &Expr| has_address(part) || matches!(&part.kind, ExprKind::Var(name) if holders.contains(&**name));
    let starts_with_address = |name: &&Expr| match &walk::ungrouped(name).kind {
        ExprKind::Concat(parts) => parts.first().is_some_and(|first| walk::any_in_expr(first, &is_holder)),
        _ => walk::any_in_expr(name, &is_holder),
    };
    files.into_iter().find(starts_with_address).or(has_coprocess.then_some(address))
}
