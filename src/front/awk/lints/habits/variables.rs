//! Which names are the program's variables, and how it uses them.

use std::collections::{HashMap, HashSet};

use super::references::{self, Reference};
use super::script::{Outline, as_call, as_regex, changed_by, variable_name};
use crate::front::awk::syntax::ast::{Expr, ExprKind, RegexPart, Replacement, Stmt, StmtKind};
use crate::front::awk::syntax::walk;

#[derive(Clone, Copy, Default)]
pub struct Mentions {
    is_set: bool,
    pub is_read: bool,
    pub is_array: bool,
}

/// Parameters are told from globals. Other locals are not.
pub struct Census<'a> {
    params: HashSet<(usize, &'a str)>,
    /// A parameter has the index of its function among the script's items.
    usages: HashMap<(Option<usize>, &'a str), Mentions>,
}

impl<'a> Census<'a> {
    pub fn of(script: &Outline<'a>) -> Self {
        let mut variables = Self { params: HashSet::new(), usages: HashMap::new() };
        for name in &script.options.preset_variables {
            variables.usages.entry((None, name)).or_default().is_set = true;
        }
        for (index, item) in script.items.iter().enumerate() {
            for param in item.params {
                variables.params.insert((index, &param.text));
                variables.usage(index, &param.text).is_set = true;
            }
            let mut written = HashSet::new();
            for stmt in &item.stmts {
                for name in declared_by(stmt) {
                    variables.usage(index, name).is_set = true;
                }
                if let StmtKind::AssignList { targets, .. } = &stmt.kind {
                    targets.iter().for_each(|target| variables.note_target(index, target, &mut written));
                }
            }
            for expr in &item.exprs {
                variables.note(index, expr, &mut written);
            }
        }
        variables
    }

    /// How the variable that `name` would mean in an item is used, if the program gives it a value.
    pub fn get(&self, item: usize, name: &str) -> Option<Mentions> {
        let owner = self.params.contains(&(item, name)).then_some(item);
        self.usages.get(&(owner, name)).copied().filter(|usage| usage.is_set)
    }

    fn usage(&mut self, item: usize, name: &'a str) -> &mut Mentions {
        let owner = self.params.contains(&(item, name)).then_some(item);
        self.usages.entry((owner, name)).or_default()
    }

    /// `written` gathers the offsets of the mentions that are no reads.
    fn note_target(&mut self, item: usize, target: &'a Expr, written: &mut HashSet<u32>) {
        if let Some(name) = walk::root_variable(target) {
            self.usage(item, name).is_set = true;
            written.insert(target.span.start);
        }
    }

    fn note(&mut self, item: usize, expr: &'a Expr, written: &mut HashSet<u32>) {
        let filled = filled_by(expr);
        if let Some(target) = changed_by(expr).or(filled) {
            self.note_target(item, target, written);
        }
        let array = match &expr.kind {
            ExprKind::Index { base, .. } => Some(&**base),
            ExprKind::Assign { target, value, .. } if is_list(value) => Some(&**target),
            _ => filled,
        };
        if let Some(name) = array.and_then(variable_name) {
            self.usage(item, name).is_array = true;
        }
        match &expr.kind {
            ExprKind::Var(name) if !written.contains(&expr.span.start) => self.usage(item, name).is_read = true,
            ExprKind::Lambda { param, .. } => self.usage(item, &param.text).is_set = true,
            ExprKind::Substitute { edit, .. } if let Replacement::Text { text, .. } = &edit.replacement => {
                for (_, reference) in references::find(text) {
                    if let Reference::Braced(name) = reference {
                        self.usage(item, name).is_read = true;
                    }
                }
            }
            _ => {}
        }
        for part in as_regex(expr).into_iter().flat_map(|regex| &regex.parts) {
            if let RegexPart::Variable { name, .. } = part {
                self.usage(item, &name.text).is_read = true;
            }
        }
    }
}

fn declared_by(stmt: &Stmt) -> Vec<&str> {
    let names = match &stmt.kind {
        StmtKind::ForIn { key, .. } => vec![key],
        StmtKind::ForOf { key, value, .. } => key.iter().chain([value]).collect(),
        StmtKind::Declare(variables) => variables.iter().map(|(name, _)| name).collect(),
        StmtKind::DeclareList { names, .. } => names.iter().collect(),
        _ => Vec::new(),
    };
    names.into_iter().map(|name| &*name.text).collect()
}

/// The argument that a call makes a list of.
pub fn filled_by(expr: &Expr) -> Option<&Expr> {
    match as_call(expr)? {
        ("push" | "unshift", args) => args.first(),
        ("split" | "patsplit", args) => args.get(1),
        _ => None,
    }
}

/// Whether the value is surely a list.
pub fn is_list(expr: &Expr) -> bool {
    const GIVE_LISTS: &[&str] = &[
        "fields", "matches", "keys", "values", "sort", "map", "filter", "uniq", "reverse", "splice", "unpack", "lines",
        "glob", "run",
    ];
    match &walk::ungrouped(expr).kind {
        ExprKind::List(_) | ExprKind::FieldList(_) => true,
        ExprKind::Index { subscripts, .. } => walk::as_slice(subscripts).is_some(),
        ExprKind::Call { name, .. } => GIVE_LISTS.contains(&&*name.text),
        _ => false,
    }
}
