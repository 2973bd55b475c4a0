//! What the program has declared so far that changes how the rest of it is read: features, subs and imports.

use std::collections::HashMap;

use bitflags::bitflags;

use super::functions::{Shape, is_reserved};
use super::modules::{self, Module};
use super::token::Callee;
use super::tree::{Expr, ExprKind};
use crate::error::{Error, Result};

bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Features: u16 {
        const SAY = 1;
        const STATE = 1 << 1;
        const SWITCH = 1 << 2;
        const FC = 1 << 3;
        const CURRENT_SUB = 1 << 4;
        const POSTDEREF_QQ = 1 << 5;
        const BITWISE = 1 << 6;
        const SIGNATURES = 1 << 7;
        const ISA = 1 << 8;
    }
}

/// The number after the 5 in the version of Perl whose results dunlin gives.
pub const PERL_VERSION: u32 = 36;

impl Features {
    pub fn of_version(version: u32) -> Self {
        let steps = [
            (10..35, Self::SWITCH),
            (10..u32::MAX, Self::SAY | Self::STATE),
            (15..u32::MAX, Self::FC | Self::CURRENT_SUB),
            (23..u32::MAX, Self::POSTDEREF_QQ),
            (27..u32::MAX, Self::BITWISE),
            (35..u32::MAX, Self::SIGNATURES | Self::ISA),
        ];
        steps.into_iter().filter(|(versions, _)| versions.contains(&version)).map(|(_, features)| features).collect()
    }

    fn named(name: &str) -> Option<Self> {
        if let Some(version) = name.strip_prefix(":5.") {
            let version = version.split('.').next()?.parse().ok()?;
            return (10..=PERL_VERSION).contains(&version).then(|| Self::of_version(version));
        }
        match name {
            ":all" => Some(Self::all()),
            "unicode_strings"
            | "unicode_eval"
            | "evalbytes"
            | "postderef"
            | "lexical_subs"
            | "smartmatch"
            | "for_list"
            | "indirect"
            | "multidimensional"
            | "bareword_filehandles" => Some(Self::empty()),
            _ if name.bytes().any(|byte| byte.is_ascii_uppercase()) => None,
            _ => Self::from_name(&name.to_ascii_uppercase()),
        }
    }
}

/// What lasts to the end of a block.
#[derive(Clone, Debug)]
pub struct Scope {
    pub features: Features,
    pub is_utf8: bool,
    pub package: String,
}

#[derive(Clone, Copy, Debug)]
struct Function {
    shape: Shape,
    /// The program's own has none.
    module: Option<&'static Module>,
}

/// The functions of each package.
#[derive(Clone, Default)]
pub struct Functions {
    by_full_name: HashMap<String, Function>,
    /// Each package with a module whose usual names it has imported.
    plain_imports: Vec<(String, &'static Module)>,
    loaded: Vec<&'static str>,
}

impl Functions {
    fn find(&self, package: &str, name: &str) -> Option<Function> {
        let of_module = |module: &'static Module, shape| Function { shape, module: Some(module) };
        let mut imports = self.plain_imports.iter().filter(|(importer, _)| importer == package);
        self.by_full_name
            .get(&format!("{package}::{name}"))
            .copied()
            .or_else(|| imports.find_map(|&(_, module)| Some(of_module(module, module.exported(name)?))))
            .or_else(|| {
                let module = Module::named(package).filter(|module| self.loaded.contains(&module.name))?;
                Some(of_module(module, module.function(name).unwrap_or(Shape::List)))
            })
    }

    fn module_of(&self, package: &str, name: &str) -> Option<&'static str> {
        Some(self.find(package, name)?.module?.name)
    }
}

pub struct Declarations {
    pub scope: Scope,
    outer_scopes: Vec<Scope>,
    functions: Functions,
    /// What an earlier reading of the whole program found. A call goes to the last function of its name.
    in_the_end: Option<Functions>,
    /// The package and name of each call, and the module that it was taken to go to.
    calls: HashMap<(String, String), Option<&'static str>>,
    english_packages: Vec<String>,
}

/// The texts in a list of literals. It is `None` if anything has to be computed.
fn literals(items: &[Expr]) -> Option<Vec<String>> {
    let mut texts = Vec::new();
    for item in items {
        match &item.kind {
            ExprKind::Text(text) => texts.push(String::from_utf8_lossy(&text.bytes).into_owned()),
            ExprKind::Bareword(word) => texts.push(word.clone()),
            ExprKind::List(items) => texts.append(&mut literals(items)?),
            _ => return None,
        }
    }
    Some(texts)
}

/// The names that `use constant` declares.
fn constant_names(args: &[Expr]) -> Option<Vec<String>> {
    match args.first().map(|first| &first.kind) {
        None => Some(Vec::new()),
        Some(ExprKind::List(items)) => constant_names(items),
        Some(ExprKind::NewHash(pairs)) => {
            let keys = pairs.iter().step_by(2).map(|key| literals(std::slice::from_ref(key))?.pop());
            keys.collect()
        }
        Some(_) => literals(&args[..1]),
    }
}

impl Declarations {
    pub fn new(features: Features, in_the_end: Option<Functions>) -> Self {
        let scope = Scope { features, is_utf8: false, package: "main".to_owned() };
        let (outer_scopes, functions, calls, english_packages) = Default::default();
        Self { scope, outer_scopes, functions, in_the_end, calls, english_packages }
    }

    pub fn enter_block(&mut self) {
        self.outer_scopes.push(self.scope.clone());
    }

    pub fn leave_block(&mut self) {
        if let Some(scope) = self.outer_scopes.pop() {
            self.scope = scope;
        }
    }

    pub fn speaks_english(&self) -> bool {
        self.english_packages.contains(&self.scope.package)
    }

    fn split<'a>(&'a self, name: &'a str) -> (&'a str, &'a str) {
        name.rsplit_once("::").unwrap_or((&self.scope.package, name))
    }

    fn declare(&mut self, name: &str, function: Function) {
        let (package, name) = self.split(name);
        self.functions.by_full_name.insert(format!("{package}::{name}"), function);
    }

    pub fn declare_sub(&mut self, name: &str, shape: Shape) {
        self.declare(name, Function { shape, module: None });
    }

    /// How the function `name` takes its arguments, if it has been declared.
    pub fn shape(&self, name: &str) -> Option<Shape> {
        let (package, name) = self.split(name);
        let is_always_there = package == "utf8";
        self.functions.find(package, name).map(|function| function.shape).or(is_always_there.then_some(Shape::List))
    }

    /// Whether a module's function has been imported in the place of Perl's own.
    pub fn is_overridden(&self, name: &str) -> bool {
        matches!(name, "time" | "sleep") && self.functions.module_of(&self.scope.package, name) == Some("Time::HiRes")
    }

    /// Where a call of `name` goes.
    pub fn callee(&mut self, full_name: &str) -> Callee {
        let (package, name) = self.split(full_name);
        let functions = self.in_the_end.as_ref().unwrap_or(&self.functions);
        let module = functions.module_of(package, name);
        // Modules load one another, so that one may be there without a `use`.
        let is_foreign = Module::named(package).is_some() || modules::is_resident(package);
        let callee = match module {
            Some(module) => Callee::Builtin(format!("{module}::{name}")),
            None if is_foreign && functions.find(package, name).is_none() => Callee::Builtin(full_name.to_owned()),
            None => Callee::Sub(full_name.to_owned()),
        };
        self.calls.entry((package.to_owned(), name.to_owned())).or_insert(module);
        callee
    }

    /// The functions of the whole program, if a declaration has changed where an earlier call goes.
    pub fn into_corrections(self) -> Option<Functions> {
        let functions = self.functions;
        let has_moved =
            self.calls.iter().any(|((package, name), module)| functions.module_of(package, name) != *module);
        (has_moved && self.in_the_end.is_none()).then_some(functions)
    }

    pub fn load(&mut self, name: &str) -> Result<()> {
        match Module::named(name) {
            Some(module) => self.functions.loaded.push(module.name),
            None if modules::is_pragma(name) => {}
            None => return Err(Error::unsupported(format!("the module `{name}`"))),
        }
        Ok(())
    }

    /// Acts on `use name args`, or on `no name args`.
    pub fn import(&mut self, is_no: bool, name: &str, args: &[Expr]) -> Result<()> {
        if matches!(args, [Expr { kind: ExprKind::List(items), .. }] if items.is_empty()) {
            return Ok(());
        }
        let computed = || Error::unsupported(format!("a computed list after `use {name}`"));
        match name {
            "utf8" => self.scope.is_utf8 = !is_no,
            "feature" => {
                for name in literals(args).ok_or_else(computed)? {
                    let unknown = || Error::unsupported(format!("the feature `{name}`"));
                    self.scope.features.set(Features::named(&name).ok_or_else(unknown)?, !is_no);
                }
            }
            _ if is_no => {}
            "English" => self.english_packages.push(self.scope.package.clone()),
            "subs" => {
                for name in literals(args).ok_or_else(computed)? {
                    if is_reserved(&name) {
                        return Err(Error::unsupported(format!("overriding `{name}`")));
                    }
                    self.declare_sub(&name, Shape::List);
                }
            }
            "constant" => {
                for name in constant_names(args).ok_or_else(computed)? {
                    self.declare_sub(&name, Shape::Nullary);
                }
            }
            _ if let Some(module) = Module::named(name) => {
                self.import_functions(module, &literals(args).ok_or_else(computed)?)?;
            }
            _ => {}
        }
        Ok(())
    }

    fn import_functions(&mut self, module: &'static Module, args: &[String]) -> Result<()> {
        let settings = args.iter().position(|arg| module.name == "Getopt::Long" && arg == ":config");
        let names = &args[..settings.unwrap_or(args.len())];
        // Getopt::Long gives its main function to whoever gives it settings.
        let is_plain = names.is_empty() || settings.is_some() || names.iter().any(|name| name == ":DEFAULT");
        if is_plain {
            let package = self.scope.package.clone();
            let prefix = format!("{package}::");
            let is_replaced =
                |name: &str| name.strip_prefix(&prefix).is_some_and(|name| module.exported(name).is_some());
            self.functions.by_full_name.retain(|name, _| !is_replaced(name));
            self.functions.plain_imports.push((package, module));
        }
        for name in names.iter().filter(|name| *name != ":DEFAULT").flat_map(|name| module.names_in(name)) {
            let name = name.trim_start_matches('&');
            let may_override = module.name == "Time::HiRes";
            let shape = module
                .function(name)
                .filter(|_| may_override || Shape::of_builtin(name).is_none() && name != "verbose");
            let shape = shape.ok_or_else(|| Error::unsupported(format!("importing `{name}` from {}", module.name)))?;
            self.declare(name, Function { shape, module: Some(module) });
        }
        Ok(())
    }
}
