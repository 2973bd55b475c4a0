//! Tells which option of Getopt::Long a word is, and takes its value from the words that follow.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::text::getopt::{Config, Folding, Specification, Type};
use crate::value::Value;
use crate::value::perl::{self, chars, radix};

pub struct Reader {
    pub config: Config,
    pub options: Vec<Specification>,
    /// Each name, with the index of its option and whether it negates that.
    names: BTreeMap<Vec<u8>, (usize, bool)>,
}

pub struct Found {
    pub option: usize,
    /// As it was given, but in full.
    pub name: Vec<u8>,
    pub key: Value,
    /// A counter has none.
    pub value: Option<Value>,
}

pub enum Miss {
    /// The word is none of the options' business.
    Operand,
    Fault(Vec<u8>),
}

/// A word that starts as an option does.
struct Word<'w> {
    whole: &'w Value,
    prefix: &'w [u8],
    name: Vec<u8>,
    /// What follows `=`.
    attached: Option<&'w [u8]>,
    /// What follows the letter in a bundle.
    rest: Option<&'w [u8]>,
}

impl Word<'_> {
    fn text(&self, bytes: &[u8]) -> Value {
        if self.whole.is_chars() { Value::chars(bytes) } else { Value::string(bytes) }
    }

    /// Leaves the rest of a bundle to be read next.
    fn put_back(&self, rest: Option<&[u8]>, words: &mut VecDeque<Value>) {
        if let Some(rest) = rest.filter(|rest| !rest.is_empty()) {
            words.push_front(self.text(&[self.prefix, rest].concat()));
        }
    }
}

impl Reader {
    pub fn new(config: Config) -> Self {
        Self { config, options: Vec::new(), names: BTreeMap::new() }
    }

    pub fn add(&mut self, option: Specification) {
        for name in option.names.iter().map(|name| self.config.folded(name)) {
            if option.kind == Type::Negatable {
                self.names.extend([&b"no"[..], b"no-"].map(|no| ([no, &name].concat(), (self.options.len(), true))));
            }
            self.names.insert(name, (self.options.len(), false));
        }
        self.options.push(option);
    }

    fn fault(&self, parts: &[&[u8]]) -> Miss {
        if self.config.passes_through { Miss::Operand } else { Miss::Fault(parts.concat()) }
    }

    pub fn read(&self, whole: &Value, words: &mut VecDeque<Value>) -> Result<Found, Miss> {
        let (prefix, mut name) =
            self.config.split_prefix(whole.bytes()).filter(|_| whole.bytes() != b"-").ok_or(Miss::Operand)?;
        let (mut attached, mut rest) = (None, None);
        if (prefix == b"--" || self.config.is_lenient && !self.config.bundles)
            && let Some(equals) = name.iter().skip(1).position(|&byte| byte == b'=')
        {
            (name, attached) = (&name[..=equals], Some(&name[equals + 2..]));
        }
        let is_bundle = (self.config.bundles || self.config.bundles_values) && prefix == b"-";
        if is_bundle {
            let (letter, others) = name.split_at(chars::offset(whole, 2) - 1);
            let others = Some(others).filter(|others| !others.is_empty());
            name = letter;
            if self.config.bundles { rest = others } else { attached = others }
        }
        let mut word = Word { whole, prefix, name: name.to_vec(), attached, rest };
        let known = if is_bundle {
            if self.config.folding == Folding::Always { name.to_ascii_lowercase() } else { name.to_vec() }
        } else if self.config.abbreviates && !name.is_empty() {
            word.name = self.expand(self.config.folded(name))?;
            word.name.clone()
        } else if self.config.folding == Folding::Never {
            name.to_vec()
        } else {
            name.to_ascii_lowercase()
        };
        let Some(&(option, is_negated)) = self.names.get(&known) else {
            if !self.config.passes_through {
                word.put_back(rest, words);
            }
            let shown =
                if self.config.bundles && prefix == b"+" { &word.name[..word.name.len().min(1)] } else { &word.name };
            return Err(if name.is_empty() {
                self.fault(&[b"Missing option after ", prefix])
            } else {
                self.fault(&[b"Unknown option: ", shown])
            });
        };
        word.name = known;
        let (key, value) = match self.options[option].kind {
            Type::Flag | Type::Negatable | Type::Counter if attached.is_some() => {
                return Err(self.fault(&[b"Option ", &word.name, b" does not take an argument"]));
            }
            kind @ (Type::Flag | Type::Negatable | Type::Counter) => {
                word.put_back(rest, words);
                (Value::UNSET, (kind != Type::Counter).then(|| Value::number((!is_negated).into())))
            }
            _ => self.value(&self.options[option], &word, words)?,
        };
        Ok(Found { option, name: word.name, key, value })
    }

    /// The name that `start` is short for, or else itself.
    fn expand(&self, start: Vec<u8>) -> Result<Vec<u8>, Miss> {
        let hits: Vec<_> = self.names.iter().filter(|(name, _)| name.starts_with(&start)).collect();
        let first_name = |&(_, &(option, is_negated)): &(_, &(usize, bool))| {
            [if is_negated { &b"no"[..] } else { b"" }, &self.options[option].names[0]].concat()
        };
        let mut meanings: BTreeSet<_> = hits.iter().map(first_name).collect();
        match hits[..] {
            _ if self.names.contains_key(&start) => Ok(start),
            [(only, _)] => Ok(only.clone()),
            _ if meanings.len() < 2 => Ok(meanings.pop_first().map_or(start, |name| self.config.folded(&name))),
            _ => {
                let names: Vec<_> = hits.iter().map(|(name, _)| &name[..]).collect();
                Err(self.fault(&[b"Option ", &start, b" is ambiguous (", &names.join(&b", "[..]), b")"]))
            }
        }
    }

    /// The key, if the option fills a hash, and the value.
    fn value(
        &self,
        option: &Specification,
        word: &Word,
        words: &mut VecDeque<Value>,
    ) -> Result<(Value, Option<Value>), Miss> {
        let (is_required, is_text) = (option.least > 0, option.kind == Type::Text);
        let nothing = if is_text { Value::EMPTY } else { Value::number(0.0) };
        let default = option.default.as_deref().map_or(nothing.clone(), Value::string);
        let default = (option.kind != Type::IntegerOrCounter).then_some(default);
        if word.attached == Some(b"") && self.config.takes_empty_values {
            return Ok((Value::UNSET, Some(nothing)));
        }
        let inside = word.rest.or(word.attached);
        let given = inside.map_or_else(
            || words.pop_front().map(|next| next.fetch()),
            |text| (!text.is_empty()).then(|| word.text(text)),
        );
        let Some(given) = given else {
            let needs_pair = option.sigil == b'%' && !self.config.takes_empty_values;
            return if is_required || needs_pair {
                Err(self.fault(&[b"Option ", &word.name, b" requires an argument"]))
            } else {
                Ok((Value::UNSET, default))
            };
        };
        let (key, mut value) = if option.sigil == b'%' { split_pair(&given) } else { (Value::UNSET, Some(given)) };
        if value.is_none() && !is_required {
            value = Some(
                option
                    .default
                    .as_deref()
                    .map_or(if is_text { Value::EMPTY } else { Value::number(1.0) }, Value::string),
            );
        }
        let Some(value) = value else {
            word.put_back(word.rest, words);
            return Err(Miss::Fault(
                [b"Option ", &word.name[..], b", key \"", key.bytes(), b"\", requires a value"].concat(),
            ));
        };
        let text = perl::string(&value);
        if is_text {
            if is_required || option.sigil == b'%' || inside.is_some() || !self.is_like_option(text.bytes()) {
                return Ok((key, Some(value)));
            }
        } else if let Some(len) =
            number_length(option.kind, text.bytes()).filter(|&len| word.rest.is_some() || is_all(len, text.bytes()))
        {
            word.put_back(word.rest.map(|_| &text.bytes()[len..]), words);
            let digits = if word.rest.is_some() { &text.bytes()[..len] } else { text.bytes() };
            return Ok((key, Some(number(option.kind, digits, word.rest.is_some()))));
        }
        let is_fault = is_required || word.attached.is_some();
        if inside.is_none() && (!is_fault || self.config.passes_through) {
            words.push_front(value);
        }
        word.put_back(word.rest, words);
        if is_fault {
            Err(self.fault(&[&invalid_value(option.kind, text.bytes(), &word.name)]))
        } else {
            Ok((key, default))
        }
    }

    fn is_like_option(&self, word: &[u8]) -> bool {
        word.len() > 1 && self.config.split_prefix(word).is_some()
    }

    /// The key and the value that a further word gives an option that takes several, if it suits.
    pub fn further(&self, option: &Specification, word: &Value, is_required: bool) -> Option<(Value, Value)> {
        let (key, value) = if option.sigil == b'%' { split_pair(word) } else { (Value::UNSET, Some(word.clone())) };
        let text = perl::string(value.as_ref()?);
        if option.kind == Type::Text {
            return (is_required || !self.is_like_option(text.bytes())).then_some((key, value?));
        }
        number_length(option.kind, text.bytes()).filter(|&len| is_all(len, text.bytes()))?;
        Some((
            key,
            if option.kind == Type::Integer {
                Value::string(&without_underscores(text.bytes()))
            } else {
                number(option.kind, text.bytes(), false)
            },
        ))
    }
}

pub fn invalid_value(kind: Type, value: &[u8], name: &[u8]) -> Vec<u8> {
    let sort: &[u8] = match kind {
        Type::AnyBase => b"extended ",
        Type::Real => b"real ",
        _ => b"",
    };
    [b"Value \"", value, b"\" invalid for option ", name, b" (", sort, b"number expected)"].concat()
}

fn split_pair(word: &Value) -> (Value, Option<Value>) {
    let text = perl::string(word);
    match memchr::memchr(b'=', text.bytes()) {
        Some(equals) => (chars::part(&text, 0..equals), Some(chars::part(&text, equals + 1..text.bytes().len()))),
        None => (text, None),
    }
}

fn is_all(len: usize, text: &[u8]) -> bool {
    matches!(text[len..], [] | [b'\n'])
}

/// The length of the number that the text starts with. Underscores may be among its digits.
fn number_length(kind: Type, text: &[u8]) -> Option<usize> {
    let run = |from: usize, base| {
        from + text[from..].iter().take_while(|&&byte| byte == b'_' || char::from(byte).is_digit(base)).count()
    };
    let with_digit =
        |from: usize, base| Some(run(from, base)).filter(|&end| text[from..end].iter().any(|&byte| byte != b'_'));
    let after_sign = |from: usize| from + usize::from(matches!(text.get(from), Some(b'+' | b'-')));
    let start = after_sign(0);
    match (kind, &text[start..]) {
        (Type::AnyBase, [b'0', b'x' | b'X', ..]) if start == 0 => with_digit(2, 16).or(Some(1)),
        (Type::AnyBase, [b'0', b'b' | b'B', ..]) if start == 0 => with_digit(2, 2).or(Some(1)),
        (Type::AnyBase, [b'0', ..]) if start == 0 => Some(run(0, 8)),
        (Type::AnyBase, rest) if rest.iter().find(|&&byte| byte != b'_') == Some(&b'0') => None,
        (Type::Real, [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..]) => {
            let extended = |end: usize, marks: &[u8], digits: usize| {
                let is_marked = text.get(end).is_some_and(|mark| marks.contains(mark));
                if is_marked && run(digits, 10) > digits { run(digits, 10) } else { end }
            };
            let whole = run(start, 10);
            let fraction = extended(whole, b".", whole + 1);
            Some(extended(fraction, b"eE", after_sign(fraction + 1)))
        }
        (Type::Real, _) => None,
        _ => with_digit(start, 10),
    }
}

fn without_underscores(text: &[u8]) -> Vec<u8> {
    text.iter().copied().filter(|&byte| byte != b'_').collect()
}

/// A real number stays as it is spelled. An integer in a bundle ends at its first underscore.
fn number(kind: Type, text: &[u8], is_bundled: bool) -> Value {
    let digits = Value::string(&without_underscores(text));
    match kind {
        Type::Real => digits,
        Type::AnyBase if text.starts_with(b"0") => radix::oct(&digits).unwrap_or_default(),
        _ => perl::parse_number(if is_bundled { text } else { digits.bytes() }).to_value(),
    }
}
