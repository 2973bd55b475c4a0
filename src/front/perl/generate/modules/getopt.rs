//! Calls of Getopt::Long and Getopt::Std.

use super::literal_text;
use crate::bytecode::perl::{CoreFunction, ModuleFunction};
use crate::bytecode::{Instr, Reg};
use crate::error::Result;
use crate::front::perl::generate::aggregates::referent_of;
use crate::front::perl::generate::shapes::flattened;
use crate::front::perl::generate::variables::{Found, spelled};
use crate::front::perl::generate::{Access, Context, Generator};
use crate::front::perl::syntax::tree::{Expr, Sigil};
use crate::text::getopt::{Config, Specification};
use crate::value::Referent;

impl<'a> Generator<'a> {
    pub(super) fn note_getopt_settings<'w>(&mut self, words: impl Iterator<Item = &'w [u8]>) -> Result<()> {
        for word in words {
            if self.modules.has_used_getopt_settings {
                return Err(self.unsupported("`:config` after a call of Getopt::Long"));
            }
            Config::new(false).set(word)?;
            self.modules.getopt_settings.push(String::from_utf8_lossy(word).into_owned());
        }
        Ok(())
    }

    fn getopt_settings(&mut self) -> Reg {
        self.modules.has_used_getopt_settings = true;
        self.asm.string(self.modules.getopt_settings.join(" ").as_bytes())
    }

    pub(super) fn getopt_call(&mut self, name: &str, mut args: &'a [Expr], cx: Context) -> Result<Option<Reg>> {
        let mut literals = flattened(args).into_iter().filter_map(literal_text);
        let (function, arguments, how) = match name {
            "Getopt::Long::Configure" | "Getopt::Long::config" => {
                literals.try_for_each(|word| Config::new(false).set(word))?;
                if cx != Context::Void && self.frame.function.is_none() {
                    return Err(self.unsupported("using the result of `Configure`"));
                }
                let regs = [vec![self.getopt_settings()], self.list(args)?.regs].concat();
                return Ok(Some(self.apply(ModuleFunction::Configure, &regs)));
            }
            "Getopt::Long::GetOptions" | "Getopt::Long::GetOptionsFromArray" => {
                literals.filter(|text| text != b"<>").try_for_each(|text| Specification::parse(text).map(drop))?;
                // A destination may be a sub.
                self.note_call();
                let arguments = match name.ends_with("Array").then(|| args.split_off_first()) {
                    Some(Some(array)) => {
                        self.follow(array, Referent::Array, Access::Read).map(|array| self.settled(array))?
                    }
                    Some(None) => return Ok(None),
                    None => self.program_arguments()?,
                };
                (ModuleFunction::GetOptions, arguments, self.getopt_settings())
            }
            "Getopt::Std::getopts" | "Getopt::Std::getopt" => {
                if name.ends_with("getopt") && cx != Context::Void {
                    return Err(self.unsupported("using the result of `getopt`"));
                }
                let (mut regs, arguments) = (Vec::new(), self.program_arguments()?);
                regs.extend([arguments, self.asm.number(name.ends_with("getopt").into()), self.option_variables()?]);
                for arg in args {
                    regs.push(self.scalar(arg)?);
                }
                return Ok(Some(self.apply(ModuleFunction::Getopts, &regs)));
            }
            _ => return Ok(None),
        };
        let regs = [vec![arguments, how, self.option_variables()?], self.list(args)?.regs].concat();
        Ok(Some(self.apply(function, &regs)))
    }

    fn program_arguments(&mut self) -> Result<Reg> {
        let found = self.find_in_package(Sigil::Array, "ARGV", Access::Resize)?;
        self.register_of(found)
    }

    /// A hash of references to each `$opt_x`, `@opt_x` and `%opt_x` of this package that the script uses.
    fn option_variables(&mut self) -> Result<Reg> {
        let (prefix, mut pairs) = (self.full_name("opt_"), Vec::new());
        for (sigil, name) in self.facts.package_variables_from(&prefix) {
            let found = self.find_in_package(sigil, &name, Access::Share)?;
            let target = if let Found::Variable(variable) = found { variable.reg } else { continue };
            pairs.push(self.asm.string(spelled(sigil, &name[prefix.len() - "opt_".len()..]).as_bytes()));
            pairs.push(self.compute(|dst| Instr::Refer { dst, target, referent: referent_of(sigil) }));
        }
        Ok(self.apply(CoreFunction::NewHash, &pairs))
    }
}
