//! Finds the variables that may be arrays. Only those are passed by reference, or checked when used as scalars.

use std::collections::{HashMap, HashSet};

use crate::bytecode::{Builtin, Param, Special};
use crate::front::awk::callees::{Callee, Callees};
use crate::front::awk::syntax::ast::{Expr, ExprKind, Program, Stmt, StmtKind};
use crate::front::awk::syntax::walk;
use crate::options::Mode;
use crate::source::Span;

/// A name, with the function that it is a parameter of.
type ScopedName<'a> = (Option<usize>, &'a str);

pub struct ArrayUse<'a> {
    program: &'a Program,
    params: HashSet<(usize, &'a str)>,
    arrays: HashSet<ScopedName<'a>>,
    /// Elements may be arrays themselves.
    pub nests: bool,
    /// The program calls `typeof`, so it can tell an untyped value from an unassigned one.
    pub shows_types: bool,
    /// The first mention of `SYMTAB` or `FUNCTAB`. With them, any variable may be read or assigned anywhere.
    pub symbol_table: Option<Span>,
}

struct Inference<'a, 'b> {
    found: ArrayUse<'a>,
    callees: &'b Callees<'b>,
    function: Option<usize>,
    /// An argument and its parameter are arrays together, so these go both ways.
    bindings: HashMap<ScopedName<'a>, Vec<ScopedName<'a>>>,
    given_elements: Vec<ScopedName<'a>>,
    /// Arguments of indirect calls, which may be bound to any parameter.
    given_indirectly: Vec<ScopedName<'a>>,
}

impl<'a> ArrayUse<'a> {
    pub fn infer(program: &'a Program, callees: &Callees) -> Self {
        let specials = Special::ALL.iter().filter(|special| special.is_array());
        let arrays = specials.filter(|special| Special::named(special.name(), callees.options).is_some());
        let arrays = arrays.map(|special| (None, special.name())).collect();
        let functions = program.functions.iter().enumerate();
        let params =
            functions.flat_map(|(index, function)| function.params.iter().map(move |param| (index, &*param.text)));
        let found = Self {
            program,
            params: params.collect(),
            arrays,
            nests: callees.options.mode == Mode::Dunlin,
            shows_types: false,
            symbol_table: None,
        };
        let (function, bindings, given_elements, given_indirectly) = Default::default();
        let mut inference = Inference { found, callees, function, bindings, given_elements, given_indirectly };
        for stmt in walk::top_level_stmts(program) {
            inference.stmt(stmt);
        }
        for expr in program.rules.iter().flat_map(|rule| walk::pattern_exprs(&rule.pattern)) {
            walk::each_in_expr(expr, &mut |expr| inference.expr(expr));
        }
        for (index, function) in program.functions.iter().enumerate() {
            inference.function = Some(index);
            for stmt in &function.body {
                inference.stmt(stmt);
            }
        }
        inference.spread()
    }

    fn variable<'n>(&self, function: Option<usize>, name: &'n str) -> ScopedName<'n> {
        (function.filter(|&index| self.params.contains(&(index, name))), name)
    }

    pub fn may_be_array(&self, function: Option<usize>, name: &str) -> bool {
        self.arrays.contains(&self.variable(function, name))
    }
}

impl<'a> Inference<'a, '_> {
    fn mark(&mut self, array: &'a Expr) {
        if let ExprKind::Var(name) = &walk::ungrouped(array).kind {
            self.found.arrays.insert(self.found.variable(self.function, name));
        } else {
            self.found.nests = true;
        }
    }

    fn stmt(&mut self, stmt: &'a Stmt) {
        walk::each_stmt(stmt, &mut |stmt| match &stmt.kind {
            StmtKind::ForIn { array, .. } | StmtKind::Delete(array @ Expr { kind: ExprKind::Var(_), .. }) => {
                self.mark(array)
            }
            _ => {}
        });
        walk::each_in_stmt(stmt, &mut |expr| self.expr(expr));
    }

    fn expr(&mut self, expr: &'a Expr) {
        match &expr.kind {
            ExprKind::Var(name) if Special::named(name, self.callees.options).is_some_and(Special::is_symbol_table) => {
                self.found.symbol_table.get_or_insert(expr.span);
                self.found.nests = true;
            }
            ExprKind::Index { base: array, .. } | ExprKind::In { array, .. } => self.mark(array),
            ExprKind::Call { name, args } => match self.callees.find(&name.text) {
                Callee::Function(index) => self.bind(index, args),
                Callee::Builtin(builtin) => self.builtin(builtin, args),
                Callee::Host(_) | Callee::Unknown => {}
            },
            ExprKind::IndirectCall { args, .. } => {
                let names =
                    args.iter().filter_map(|arg| if let ExprKind::Var(name) = &arg.kind { Some(name) } else { None });
                self.given_indirectly.extend(names.map(|name| self.found.variable(self.function, name)));
            }
            _ => {}
        }
    }

    fn builtin(&mut self, builtin: Builtin, args: &'a [Expr]) {
        self.found.shows_types |= builtin == Builtin::Typeof;
        for (index, arg) in args.iter().enumerate() {
            // The check of each use as a scalar is also what gives a variable its type.
            let is_inspected = builtin == Builtin::Typeof && matches!(arg.kind, ExprKind::Var(_));
            if is_inspected || matches!(builtin.param(index), Param::Array | Param::Output | Param::Changed) {
                self.mark(arg);
            }
        }
    }

    fn bind(&mut self, callee: usize, args: &'a [Expr]) {
        for (param, arg) in self.found.program.functions[callee].params.iter().zip(args) {
            let param = (Some(callee), param.text.as_str());
            match &walk::ungrouped(arg).kind {
                ExprKind::Var(name) => {
                    let arg = self.found.variable(self.function, name);
                    self.bindings.entry(arg).or_default().push(param);
                    self.bindings.entry(param).or_default().push(arg);
                }
                ExprKind::Index { .. } => self.given_elements.push(param),
                _ => {}
            }
        }
    }

    fn spread(mut self) -> ArrayUse<'a> {
        let mut pending: Vec<_> = self.found.arrays.iter().copied().collect();
        while let Some(array) = pending.pop() {
            let mut bound = self.bindings.remove(&array).unwrap_or_default();
            if array.0.is_some() {
                bound.append(&mut self.given_indirectly);
            }
            pending.extend(bound.into_iter().filter(|&other| self.found.arrays.insert(other)));
        }
        self.found.nests |= self.given_elements.iter().any(|param| self.found.arrays.contains(param));
        self.found
    }
}
