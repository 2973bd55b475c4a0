//! `sprintf`, `pack`, the functions on time, and the modules that are built in.

mod blocks;
mod carp;
mod constants;
mod doubts;
mod encode;
mod getopt;

use super::shapes::{bare, flattened, is_aliasable};
use super::{Access, Context, Fact, Generator, Node, Outcome, Place};
use crate::bytecode::perl::{DUMPER_SETTINGS, MATH, ModuleFunction, SystemFunction};
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Expr, ExprKind, Sigil};
use crate::value::perl::pack::Template;
use crate::value::perl::sprintf;

const MODULES: &[&str] = &[
    "Cwd",
    "Fcntl",
    "File::Copy",
    "File::Spec",
    "File::Spec::Functions",
    "FindBin",
    "Time::HiRes",
    "Carp",
    "Data::Dumper",
    "Encode",
    "English",
    "File::Basename",
    "Getopt::Long",
    "Getopt::Std",
    "JSON::PP",
    "List::Util",
    "MIME::Base64",
    "POSIX",
    "Scalar::Util",
    "Time::Local",
];

const FIND_BIN_VARIABLES: [&str; 6] = ["Bin", "Dir", "RealBin", "RealDir", "RealScript", "Script"];

#[derive(Default)]
pub struct State {
    /// What follows `:config` after `use Getopt::Long`.
    getopt_settings: Vec<String>,
    has_used_getopt_settings: bool,
    /// The calls of `caller` of which only the first items are used.
    brief_callers: Vec<Node>,
    /// The operands of the next instruction have their marks, and need no notes.
    pub are_operands_marked: bool,
}

fn literal_text(expr: &Expr) -> Option<&[u8]> {
    if let ExprKind::Text(text) = &bare(expr).kind { Some(&text.bytes) } else { None }
}

/// Whether the expression is a call of List::Util that in Perl gives variables themselves, where here it gives copies.
pub fn passes_variables_on(expr: &Expr) -> bool {
    let ExprKind::Builtin { name, args } = &expr.kind else { return false };
    let passing =
        ["first", "min", "max", "minstr", "maxstr", "head", "tail", "uniqstr", "uniqnum", "pairgrep", "pairfirst"];
    name.strip_prefix("List::Util::").is_some_and(|name| passing.contains(&name)) && args.iter().any(is_aliasable)
}

impl<'a> Generator<'a> {
    /// Gives the modules' variables their first values.
    pub(super) fn start_modules(&mut self) {
        for name in FIND_BIN_VARIABLES {
            let imported = self.facts.package_variable(Sigil::Scalar, name);
            let imported = self.facts.has(Fact::IsOfFindBin(imported)).then(|| name.to_owned());
            for full_name in imported.into_iter().chain([format!("FindBin::{name}")]) {
                if self.is_mentioned(Sigil::Scalar, &full_name) {
                    let script =
                        self.asm.program.perl.script.as_ref().map(|script| script.name.clone()).unwrap_or_default();
                    let args = [name, &script].map(|text| self.asm.string(text.as_bytes()));
                    let (src, dst) = (self.apply(SystemFunction::FindBin, &args), self.global(&full_name));
                    self.emit(Instr::Copy { dst, src });
                }
            }
        }
        for (name, text) in DUMPER_SETTINGS {
            let name = format!("Data::Dumper::{name}");
            if self.is_mentioned(Sigil::Scalar, &name) {
                let src = if let Ok(number) = text.parse() {
                    self.asm.number(number)
                } else {
                    self.asm.string(text.as_bytes())
                };
                let dst = self.global(&name);
                self.emit(Instr::Copy { dst, src });
            }
        }
    }

    fn is_mentioned(&mut self, sigil: Sigil, full_name: &str) -> bool {
        let identity = self.facts.package_variable(sigil, full_name);
        self.facts.has(Fact::IsMentioned(identity))
    }

    pub(super) fn module_call(&mut self, name: &str, args: &'a [Expr], cx: Context) -> Result<Option<Outcome>> {
        let (package, short_name) = name.rsplit_once("::").unwrap_or(("", name));
        if let Some(constant) = constants::named(package, short_name).filter(|_| args.is_empty()) {
            return Ok(Some(Outcome::Scalar(self.asm.constant(constant))));
        }
        if matches!(name, "Data::Dumper::Dumper" | "JSON::PP::encode_json") {
            self.facts.learn(Fact::ShowsKindsOfNumbers);
        }
        let (function, first) = match (package, short_name) {
            ("List::Util", "zip_longest") => (ModuleFunction::Zip, vec![]),
            ("List::Util", "mesh_longest") => (ModuleFunction::Mesh, vec![]),
            ("Cwd", "cwd" | "fastcwd" | "fastgetcwd") | ("POSIX", "getcwd") => {
                return self.other_builtin("Cwd::getcwd", args, cx).map(Some);
            }
            ("Cwd", "realpath") => return self.other_builtin("Cwd::abs_path", args, cx).map(Some),
            ("File::Copy", "mv") => return self.other_builtin("File::Copy::move", args, cx).map(Some),
            // Their rows take scalars, though they have no prototypes.
            ("Cwd" | "File::Copy" | "Time::HiRes", _) if !args.iter().all(|arg| self.is_single(arg)) => {
                return Err(self.unsupported(format_args!("a list as an argument of `{name}`")));
            }
            ("File::Copy", _)
                if args.len() != 2
                    || args.iter().any(|arg| matches!(bare(arg).kind, ExprKind::Glob(_) | ExprKind::Reference(_))) =>
            {
                return Err(self.unsupported(format_args!("`{name}` with anything but two names")));
            }
            ("List::Util", _) => return self.list_util_block(short_name, args, cx),
            ("Encode", _) => return self.encode_call(short_name, args).map(|result| Some(Outcome::Scalar(result))),
            ("Getopt::Long" | "Getopt::Std", _) => return Ok(self.getopt_call(name, args, cx)?.map(Outcome::Scalar)),
            ("Carp", "croak" | "confess" | "carp" | "cluck") => self.carp_call(short_name),
            ("Data::Dumper", "Dumper") => (ModuleFunction::Dumper, self.dumper_settings(cx)?),
            ("POSIX", _) if let Some(index) = MATH.iter().position(|&(known, _)| known == short_name) => {
                (ModuleFunction::Math, vec![self.asm.number(index as f64)])
            }
            ("POSIX", "strftime") => (ModuleFunction::Strftime, vec![self.zone_name()?]),
            ("POSIX", "mktime") => (ModuleFunction::Mktime, vec![self.zone_name()?]),
            ("POSIX", "ctime") => (ModuleFunction::Ctime, vec![self.zone_name()?]),
            // The zone is looked up afresh for each call.
            ("POSIX", "tzset") if args.is_empty() => return self.collect(cx, Self::give_nothing).map(Some),
            ("Time::Local", _) if let Some(variant) = time_local_variant(short_name) => {
                (ModuleFunction::TimeOfClock, vec![self.zone_name()?, self.asm.string(variant.as_bytes())])
            }
            ("", "localtime" | "gmtime") if args.len() < 2 => {
                return self.broken_down_time(name == "localtime", args, cx).map(Some);
            }
            ("", "sprintf")
                if let [format, rest @ ..] = args
                    && self.facts.has(Fact::ShowsKindsOfNumbers) =>
            {
                self.check_core_call(name, args)?;
                let (first, items) = (self.scalar(format)?, self.list(rest)?);
                self.note_formatted(literal_text(format), &items.regs, items.is_fixed);
                return Ok(Some(Outcome::Scalar(
                    self.apply(ModuleFunction::Sprintf, &[&[first], &items.regs[..]].concat()),
                )));
            }
            ("", _) => return self.check_core_call(name, args).map(|()| None),
            _ => return Ok(None),
        };
        let regs = [first, self.list(args)?.regs].concat();
        Ok(Some(self.apply_row(function.into(), &regs, cx)))
    }

    /// What `printf` prints. `items` are the values of `args`.
    pub(super) fn formatted(&mut self, args: &[Expr], items: &[Reg]) -> Result<Reg> {
        self.check_core_call("sprintf", args)?;
        self.note_formatted(
            args.first().and_then(literal_text),
            items.get(1..).filter(|_| args.first().is_some_and(|first| self.is_single(first))).unwrap_or(items),
            args.iter().all(|arg| self.is_single(arg)),
        );
        let has_format = args.first().is_some_and(|first| self.is_single(first));
        Ok(self.apply(if has_format { ModuleFunction::Sprintf } else { ModuleFunction::SprintfList }, items))
    }

    /// Refuses now what would be refused during the run.
    fn check_core_call(&self, name: &str, args: &[Expr]) -> Result<()> {
        match (name, args.first().and_then(literal_text)) {
            ("sprintf" | "pack" | "unpack" | "vec", _) if self.pragmas.bytes => {
                Err(self.unsupported(format_args!("`{name}` under `use bytes`")))
            }
            ("sprintf", Some(format)) => sprintf::check(format),
            ("pack" | "unpack", Some(template)) => Template::parse(template).map(drop),
            ("sleep", _) if args.is_empty() => Err(self.unsupported("sleeping for ever")),
            ("localtime" | "gmtime", _) => Err(self.error(format!("`{name}` has too many arguments"))),
            _ => Ok(()),
        }
    }

    fn zone_name(&mut self) -> Result<Reg> {
        if !self.is_mentioned(Sigil::Hash, "ENV") {
            return Ok(self.falsehood());
        }
        let found = self.find_in_package(Sigil::Hash, "ENV", Access::Read)?;
        let (hash, key) = (self.register_of(found)?, self.asm.string(b"TZ"));
        self.load(&Place::Entry { hash, key })
    }

    fn broken_down_time(&mut self, is_local: bool, args: &'a [Expr], cx: Context) -> Result<Outcome> {
        let seconds = match args {
            [seconds] => self.scalar(seconds)?,
            _ => self.apply(ModuleFunction::Time, &[]),
        };
        let mut regs = if is_local { vec![self.zone_name()?] } else { Vec::new() };
        regs.extend([self.asm.number(f64::from(cx == Context::List)), seconds]);
        Ok(self.apply_row(if is_local { ModuleFunction::Localtime } else { ModuleFunction::Gmtime }.into(), &regs, cx))
    }

    fn dumper_settings(&mut self, cx: Context) -> Result<Vec<Reg>> {
        // `Sortkeys` may be a sub.
        self.note_call();
        let mut regs = vec![self.asm.number(f64::from(cx == Context::List))];
        for (name, _) in DUMPER_SETTINGS {
            let place = self.package_place(&format!("Data::Dumper::{name}"), Access::Read)?;
            regs.push(self.load(&place)?);
        }
        Ok(regs)
    }

    pub(super) fn module_place(&mut self, name: &str, args: &'a [Expr]) -> Result<Option<Place>> {
        let ("vec", [text, index, bits]) = (name, args) else { return Ok(None) };
        self.check_core_call(name, args)?;
        let (whole, (index, bits)) = (Box::new(self.place(text)?), self.operands(index, bits)?);
        Ok(Some(Place::Inside {
            whole,
            get: ModuleFunction::GetVec.into(),
            set: ModuleFunction::SetVec.into(),
            args: vec![index, bits],
        }))
    }

    pub(super) fn use_module(&mut self, module: &str, is_no: bool, args: Option<&'a Expr>) -> Result<bool> {
        let words = args.map_or(Vec::new(), |args| flattened(std::slice::from_ref(args)));
        let mut words = words.into_iter().filter_map(literal_text);
        match module {
            "Getopt::Long" => self.note_getopt_settings(words.skip_while(|word| word != b":config").skip(1))?,
            "FindBin" => {
                for name in words.map(|word| String::from_utf8_lossy(&word[1..])) {
                    if &*self.pragmas.package != "main" {
                        return Err(self.unsupported("importing FindBin's variables into a package"));
                    }
                    let identity = self.facts.package_variable(Sigil::Scalar, &name);
                    self.names.imported.insert(identity);
                    self.facts.learn(Fact::IsOfFindBin(identity));
                }
            }
            "English" if words.any(|word| word != b"-no_match_vars") => {
                return Err(self.unsupported("importing chosen names from English"));
            }
            _ => {}
        }
        Ok(!is_no && MODULES.contains(&module))
    }

    pub(super) fn module_variable(&mut self, full_name: &str) -> Result<Option<Place>> {
        let Some((package, name)) = full_name.rsplit_once("::") else { return Ok(None) };
        match (package, name) {
            ("Data::Dumper", _) if DUMPER_SETTINGS.iter().any(|&(known, _)| known == name) => Ok(None),
            ("FindBin", _) if FIND_BIN_VARIABLES.contains(&name) => Ok(None),
            // It matters only to `--help` and `--version`, which are refused.
            ("Getopt::Std", "STANDARD_HELP_VERSION") => Ok(None),
            _ if MODULES.contains(&package) => Err(self.unsupported(format_args!("`${full_name}`"))),
            _ => Ok(None),
        }
    }
}

/// What follows `time` in the name of a function of Time::Local.
fn time_local_variant(name: &str) -> Option<&str> {
    let variant = name.strip_prefix("time")?;
    let ending = variant.strip_prefix("gm").or(variant.strip_prefix("local"))?;
    ["", "_posix", "_modern", "_nocheck"].contains(&ending).then_some(variant)
}
