//! `use open`, `-C` and `use autodie`.

use std::rc::Rc;

use super::super::{Fact, Generator};
use crate::bytecode::Reg;
use crate::bytecode::perl::IoFunction;
use crate::error::Result;
use crate::front::perl::syntax::tree::Expr;
use crate::io::handle::layers::Layers;

/// The functions that `autodie` watches.
const WATCHED: [(&str, IoFunction); 18] = [
    ("open", IoFunction::Open),
    ("close", IoFunction::Close),
    ("binmode", IoFunction::Binmode),
    ("fileno", IoFunction::Fileno),
    ("flock", IoFunction::Flock),
    ("read", IoFunction::Read),
    ("seek", IoFunction::Seek),
    ("truncate", IoFunction::Truncate),
    ("opendir", IoFunction::Opendir),
    ("closedir", IoFunction::Closedir),
    ("chdir", IoFunction::Chdir),
    ("chmod", IoFunction::Chmod),
    ("link", IoFunction::Link),
    ("symlink", IoFunction::Symlink),
    ("unlink", IoFunction::Unlink),
    ("rename", IoFunction::Rename),
    ("mkdir", IoFunction::Mkdir),
    ("rmdir", IoFunction::Rmdir),
];

#[derive(Clone, Default)]
pub struct IoPragmas {
    /// Those that `open` uses for input and for output, unless it is given others.
    pub(super) layers: [Rc<str>; 2],
    /// For each of [`WATCHED`], whether its failure is fatal.
    is_fatal: [bool; WATCHED.len()],
}

impl IoPragmas {
    /// Whether neither `use open` nor `use autodie` has any effect.
    pub(super) fn is_plain(&self) -> bool {
        self.layers.iter().all(|list| list.is_empty()) && !self.is_fatal.contains(&true)
    }
}

impl<'a> Generator<'a> {
    /// Carries out `-C`, whose bits stand for the three standard handles and then for the two defaults.
    pub(super) fn start_layers(&mut self) {
        let layers = |bit: usize| if self.options.perl.unicode >> bit & 1 == 0 { "" } else { ":utf8" };
        let (standard, usual) = ([0, 1, 2].map(layers), [3, 4].map(layers));
        self.pragmas.io.layers = usual.map(Rc::from);
        self.set_standard_layers(standard);
    }

    fn set_standard_layers(&mut self, layers: [&str; 3]) {
        for (known, list) in self.io_setup().standard_layers.iter_mut().zip(layers) {
            known.push_str(list);
        }
        // The VM's own loop and the plain `print` deal only in bytes.
        let has_usual = self.pragmas.io.layers.iter().any(|list| !list.is_empty());
        if has_usual || !layers[0].is_empty() {
            self.facts.learn(Fact::LoopIsGeneral);
        }
        if has_usual || !layers[1].is_empty() {
            self.facts.learn(Fact::ManagesOutput);
        }
    }

    pub(in super::super) fn io_pragma(&mut self, module: &str, is_no: bool, args: Option<&'a Expr>) -> Result<bool> {
        match module {
            "open" if !is_no => self.use_open(&self.pragma_words(args)?)?,
            "autodie" => self.use_autodie(&self.pragma_words(args)?, !is_no)?,
            "utf8" => self.io_setup().data_layers = if is_no { "" } else { ":utf8" },
            "IO::Handle" | "IO::File" | "FileHandle" => {}
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn use_open(&mut self, words: &[String]) -> Result<()> {
        let (mut words, mut has_standard) = (words.iter().map(String::as_str), false);
        let mut changed = [None; 2];
        while let Some(word) = words.next() {
            let (directions, list) = match word {
                ":std" => {
                    has_standard = true;
                    continue;
                }
                "IN" => (0..1, words.next()),
                "OUT" => (1..2, words.next()),
                "IO" => (0..2, words.next()),
                _ => (0..2, Some(word)),
            };
            let list = list.ok_or_else(|| self.error("`use open` needs layers"))?;
            Layers::default().with(list.as_bytes())?;
            changed[directions].fill(Some(list));
        }
        for (usual, list) in self.pragmas.io.layers.iter_mut().zip(changed) {
            *usual = list.map_or(usual.clone(), |list| format!(":{list}").into());
        }
        let [input, output] = if has_standard { self.pragmas.io.layers.clone() } else { Default::default() };
        self.set_standard_layers([&input, &output, &output]);
        Ok(())
    }

    fn use_autodie(&mut self, words: &[String], is_on: bool) -> Result<()> {
        if words.is_empty() {
            self.pragmas.io.is_fatal.fill(is_on);
        }
        for word in words {
            match WATCHED.iter().position(|(name, _)| name == word) {
                Some(index) => self.pragmas.io.is_fatal[index] = is_on,
                None if matches!(&**word, ":default" | ":io") => self.pragmas.io.is_fatal.fill(is_on),
                None => return Err(self.unsupported(format_args!("`{word}` in `use autodie`"))),
            }
        }
        Ok(())
    }

    /// Follows a call with its check, under `autodie`.
    pub(in super::super) fn checked(&mut self, function: IoFunction, args: &[Reg], result: Reg) -> Reg {
        let mut watched = WATCHED.iter().zip(self.pragmas.io.is_fatal);
        let Some(((name, _), true)) = watched.find(|((_, other), _)| *other == function) else { return result };
        let name = self.asm.string(name.as_bytes());
        self.apply(IoFunction::Insist, &[&[name, result], args].concat())
    }
}
