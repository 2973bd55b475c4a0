//! The specifications and settings of Perl's Getopt::Long, which are checked before a run if they are known then.

use super::number::take_count;
use crate::error::{Error, Result};

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Folding {
    Never,
    /// Not of single letters that can be bundled.
    Usually,
    Always,
}

#[derive(Clone, Copy)]
pub struct Config {
    is_posix: bool,
    pub abbreviates: bool,
    /// `+` starts an option too, and `=` may follow a name that has one dash.
    pub is_lenient: bool,
    pub takes_empty_values: bool,
    pub permutes: bool,
    pub bundles: bool,
    /// After one dash comes one letter, and then its value.
    pub bundles_values: bool,
    pub folding: Folding,
    pub passes_through: bool,
}

impl Config {
    pub fn new(is_posix: bool) -> Self {
        let [abbreviates, is_lenient, permutes] = [!is_posix; 3];
        let [takes_empty_values, bundles, bundles_values, passes_through] = [false; 4];
        Self {
            is_posix,
            abbreviates,
            is_lenient,
            takes_empty_values,
            permutes,
            bundles,
            bundles_values,
            folding: Folding::Usually,
            passes_through,
        }
    }

    pub fn set(&mut self, setting: &[u8]) -> Result<()> {
        let lower = setting.to_ascii_lowercase();
        let negated = lower.strip_prefix(b"no_").or(lower.strip_prefix(b"no"));
        let is_on = negated.is_none();
        match negated.unwrap_or(&lower) {
            b"default" | b"defaults" if is_on => *self = Self::new(self.is_posix),
            b"posix_default" | b"posix_defaults" => *self = Self { is_posix: self.is_posix, ..Self::new(is_on) },
            b"auto_abbrev" | b"autoabbrev" => self.abbreviates = is_on,
            b"getopt_compat" => self.is_lenient = is_on,
            b"gnu_compat" => (self.takes_empty_values, self.bundles, self.bundles_values) = (is_on, false, true),
            b"gnu_getopt" if is_on => {
                (self.takes_empty_values, self.bundles, self.permutes, self.is_lenient) = (true, true, true, false);
                self.bundles_values = false;
            }
            b"require_order" => self.permutes = !is_on,
            b"permute" => self.permutes = is_on,
            b"bundling" => (self.bundles, self.bundles_values) = (is_on, self.bundles_values && !is_on),
            b"ignore_case" | b"ignorecase" => self.folding = if is_on { Folding::Usually } else { Folding::Never },
            b"ignore_case_always" | b"ignorecase_always" => {
                self.folding = if is_on { Folding::Always } else { Folding::Never }
            }
            b"pass_through" | b"passthrough" => self.passes_through = is_on,
            b"auto_help" | b"auto_version" | b"debug" if !is_on => {}
            _ => {
                return Err(Error::unsupported(format_args!(
                    "the setting `{}` of Getopt::Long",
                    setting.escape_ascii()
                )));
            }
        }
        Ok(())
    }

    pub fn folded(&self, name: &[u8]) -> Vec<u8> {
        let least = if self.bundles && name.len() == 1 { Folding::Always } else { Folding::Usually };
        if self.folding >= least { name.to_ascii_lowercase() } else { name.to_vec() }
    }

    /// The dashes or the plus at the start, and what follows them.
    pub fn split_prefix<'w>(&self, word: &'w [u8]) -> Option<(&'w [u8], &'w [u8])> {
        match word {
            [b'-', b'-', ..] => Some(word.split_at(2)),
            [first, ..] if *first == b'-' || *first == b'+' && self.is_lenient => Some(word.split_at(1)),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Type {
    #[default]
    Flag,
    Negatable,
    Counter,
    Text,
    Integer,
    /// An integer, without which the option counts.
    IntegerOrCounter,
    /// An integer in any of Perl's bases.
    AnyBase,
    Real,
}

#[derive(Clone, Default)]
pub struct Specification {
    /// The first is the one that values are stored under.
    pub names: Vec<Vec<u8>>,
    pub kind: Type,
    /// `@`, `%`, or else `$`.
    pub sigil: u8,
    pub default: Option<Vec<u8>>,
    /// How many values follow the option.
    pub least: usize,
    pub most: usize,
}

impl Specification {
    pub fn parse(text: &[u8]) -> Result<Self> {
        Self::read(text)
            .ok_or_else(|| Error::unsupported(format_args!("the option specification `{}`", text.escape_ascii())))
    }

    fn read(text: &[u8]) -> Option<Self> {
        let text = &text[text.iter().take_while(|&&byte| byte == b'-').count()..];
        let (names, rest) = text.split_at(text.iter().take_while(|byte| !b"!+=:".contains(byte)).count());
        let names: Vec<_> = names.split(|&byte| byte == b'|').map(<[u8]>::to_vec).collect();
        let is_word = names[0].iter().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(byte));
        (is_word && text.is_ascii() && !names.iter().any(Vec::is_empty)).then_some(())?;
        let mut specification = Self { names, sigil: b'$', most: 1, ..Self::default() };
        let (kind, mut rest) = match rest {
            [] => (Type::Flag, rest),
            [b'!'] => (Type::Negatable, &rest[1..]),
            [b'+'] => (Type::Counter, &rest[1..]),
            [b':', b'+', rest @ ..] => (Type::IntegerOrCounter, rest),
            [b':', b'0'..=b'9', ..] | [b':', b'-', b'0'..=b'9', ..] => {
                let (default, rest) =
                    rest[1..].split_at(1 + rest[2..].iter().take_while(|byte| byte.is_ascii_digit()).count());
                specification.default = Some(default.to_vec());
                (Type::Integer, rest)
            }
            [mark @ (b'=' | b':'), letter, rest @ ..] => {
                specification.least = usize::from(*mark == b'=');
                (
                    [Type::Text, Type::Integer, Type::Integer, Type::AnyBase, Type::Real]
                        [memchr::memchr(*letter, b"sinof")?],
                    rest,
                )
            }
            _ => return None,
        };
        if let [sigil @ (b'@' | b'%'), after @ ..] = rest {
            (specification.sigil, rest) = (*sigil, after);
        }
        if let [b'{', counts @ .., b'}'] = rest {
            rest = counts;
            specification.least = take_count(&mut rest).unwrap_or(specification.least);
            specification.most = match rest.split_off_first() {
                None => specification.least,
                Some(b',') => take_count(&mut rest).unwrap_or(usize::MAX),
                Some(_) => return None,
            };
        }
        (rest.is_empty() && specification.most >= specification.least.max(1)).then_some(Self { kind, ..specification })
    }
}
