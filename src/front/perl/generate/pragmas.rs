//! `use` and `no`, and what they set for the rest of their block.

use std::rc::Rc;

use super::Generator;
use super::shapes::{flattened, literal_words};
use crate::error::Result;
use crate::front::perl::syntax::tree::{Expr, Sigil};
use crate::options::CompileOptions;

const WARNING_CATEGORIES: &str = include_str!("warning_categories.txt");

#[derive(Clone, Default)]
pub struct Pragmas {
    pub strict_vars: bool,
    pub strict_refs: bool,
    pub strict_subs: bool,
    /// The script has said `use strict` or `no strict`, which `use VERSION` does not override.
    is_strictness_stated: bool,
    pub integer: bool,
    pub bytes: bool,
    pub unicode_strings: bool,
    /// `$h{1, 2}` is an error.
    pub forbids_joined_keys: bool,
    pub io: super::io::IoPragmas,
    pub package: Rc<str>,
}

impl Pragmas {
    pub fn new(options: &CompileOptions) -> Self {
        Self { package: "main".into(), unicode_strings: options.perl.has_all_features, ..Self::default() }
    }
}

/// Whether the arguments are those of `no if CONDITION, warnings => ...`.
fn is_of_warnings(args: &Expr) -> bool {
    let module = flattened(std::slice::from_ref(args)).get(1).and_then(|module| literal_words(module));
    module.is_some_and(|words| words == ["warnings"])
}

impl<'a> Generator<'a> {
    pub(super) fn use_version(&mut self, minor: u32) -> Result<()> {
        if minor > 36 {
            return Err(self.unsupported(format_args!("Perl 5.{minor}")));
        }
        let pragmas = &mut self.pragmas;
        pragmas.unicode_strings = minor >= 11;
        pragmas.forbids_joined_keys = minor >= 35;
        if !pragmas.is_strictness_stated || minor >= 35 {
            [pragmas.strict_vars, pragmas.strict_refs, pragmas.strict_subs] = [minor >= 11; 3];
        }
        Ok(())
    }

    pub(super) fn use_statement(&mut self, module: &'a str, is_no: bool, args: Option<&'a Expr>) -> Result<()> {
        let imports_nothing = args.is_some_and(|args| flattened(std::slice::from_ref(args)).is_empty());
        match module {
            "strict" | "warnings" | "integer" | "bytes" | "feature" | "constant" | "vars" if imports_nothing => {}
            "strict" => self.set_strictness(!is_no, args)?,
            "warnings" if !is_no && self.pragma_words(args)?.iter().any(|word| word == "FATAL") => {
                return Err(self.unsupported("making warnings fatal"));
            }
            "warnings" => {
                let is_known = |word: &&String| {
                    let name = word.trim_start_matches('-');
                    // Each module may have a category of its own name.
                    name.starts_with(char::is_uppercase) && name != "ALL"
                        || WARNING_CATEGORIES.split_ascii_whitespace().any(|known| known == name)
                };
                if let Some(word) = args.and_then(literal_words).unwrap_or_default().iter().find(|word| !is_known(word))
                {
                    return Err(self.error(format!("`warnings` has no category `{word}`")));
                }
            }
            // They change only standard error, how calls are parsed, and where modules are looked for.
            "diagnostics" | "subs" | "lib" => {}
            "if" if is_no && args.is_some_and(is_of_warnings) => {}
            "integer" => self.pragmas.integer = !is_no,
            "bytes" => self.pragmas.bytes = !is_no,
            "feature" => {
                let is_recent = |word: &str| word.strip_prefix(":5.").is_some_and(|minor| minor >= "11");
                let words = self.pragma_words(args)?;
                if words.iter().any(|word| word == "multidimensional") {
                    self.pragmas.forbids_joined_keys = is_no;
                }
                if words.iter().any(|word| word == "unicode_strings" || word == ":all" || is_recent(word)) {
                    self.pragmas.unicode_strings = !is_no;
                }
            }
            "vars" => self.import_variables(args)?,
            "constant" => args.map_or(Ok(()), |args| self.define_constants(args))?,
            _ if self.io_pragma(module, is_no, args)? || self.use_module(module, is_no, args)? => {}
            _ => return Err(self.unsupported(format_args!("the module `{module}`"))),
        }
        Ok(())
    }

    pub(super) fn pragma_words(&self, args: Option<&Expr>) -> Result<Vec<String>> {
        args.map_or(Some(Vec::new()), literal_words).ok_or_else(|| self.unsupported("computing a pragma's arguments"))
    }

    fn set_strictness(&mut self, is_on: bool, args: Option<&Expr>) -> Result<()> {
        let words = self.pragma_words(args)?;
        if let Some(word) = words.iter().find(|word| !matches!(word.as_str(), "vars" | "refs" | "subs")) {
            return Err(self.error(format!("`strict` has no `{word}`")));
        }
        let Pragmas { strict_vars, strict_refs, strict_subs, is_strictness_stated, .. } = &mut self.pragmas;
        *is_strictness_stated = true;
        for (name, flag) in [("vars", strict_vars), ("refs", strict_refs), ("subs", strict_subs)] {
            if words.is_empty() || words.iter().any(|word| word == name) {
                *flag = is_on;
            }
        }
        Ok(())
    }

    fn import_variables(&mut self, args: Option<&Expr>) -> Result<()> {
        for word in self.pragma_words(args)? {
            let sigil = match word.chars().next() {
                Some('$') => Sigil::Scalar,
                Some('@') => Sigil::Array,
                Some('%') => Sigil::Hash,
                _ => return Err(self.unsupported(format_args!("`{word}` in `use vars`"))),
            };
            let full_name = self.full_name(&word[1..]);
            self.names.imported.insert(self.facts.package_variable(sigil, &full_name));
        }
        Ok(())
    }
}
