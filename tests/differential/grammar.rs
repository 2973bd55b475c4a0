//! Turns a table of text templates into proptest strategies.
//!
//! A rule is a list of templates. In a template, a rule's name between backticks stands for one of that rule's
//! templates, and `name*N` for up to N of them in a row. Samples shrink towards the first template of each rule,
//! which is also the only one used past a certain depth, so it must not lead back to its own rule.

use std::collections::HashMap;

use proptest::collection::vec;
use proptest::strategy::{BoxedStrategy, Just, Strategy, Union};
use toml::Table;

use crate::common::{list, text};

const MAX_DEPTH: usize = 9;

pub struct Grammar<'a> {
    rules: &'a Table,
    /// Without this, building a recursive rule's strategy would take exponential time.
    built: HashMap<(&'a str, usize), BoxedStrategy<String>>,
}

impl<'a> Grammar<'a> {
    pub fn new(rules: &'a Table) -> Self {
        Self { rules, built: HashMap::new() }
    }

    /// Fills in several templates at once. A placeholder that they share gets the same text everywhere.
    pub fn fill_together(&mut self, templates: &[&'a str]) -> impl Strategy<Value = Vec<String>> {
        let mut names: Vec<_> = templates.iter().flat_map(|template| template.split('`').skip(1).step_by(2)).collect();
        names.sort_unstable();
        names.dedup();
        let parts: Vec<_> = names.iter().map(|name| self.placeholder(name, MAX_DEPTH)).collect();
        parts.prop_map(move |texts| {
            let drawn = |name| texts[names.binary_search(&name).unwrap()].clone();
            templates.iter().map(|template| pieces(template, str::to_owned, drawn).concat()).collect()
        })
    }

    fn placeholder(&mut self, placeholder: &'a str, depth: usize) -> BoxedStrategy<String> {
        match placeholder.split_once('*') {
            None => self.rule(placeholder, depth),
            Some((name, most)) => concatenated(vec(self.rule(name, depth), 0..=most.parse().unwrap())),
        }
    }

    fn rule(&mut self, name: &'a str, depth: usize) -> BoxedStrategy<String> {
        if let Some(strategy) = self.built.get(&(name, depth)) {
            return strategy.clone();
        }
        let templates = list(self.rules.get(name).unwrap_or_else(|| panic!("there is no rule `{name}`")));
        let usable = if depth == 0 { &templates[..1] } else { templates };
        let strategy = Union::new(usable.iter().map(|template| self.template(text(template), depth))).boxed();
        self.built.insert((name, depth), strategy.clone());
        strategy
    }

    fn template(&mut self, template: &'a str, depth: usize) -> BoxedStrategy<String> {
        let literal = |text: &str| Just(text.to_owned()).boxed();
        concatenated(pieces(template, literal, |name| self.placeholder(name, depth.saturating_sub(1))))
    }
}

/// Converts the literal text and the placeholders of a template, which alternate.
fn pieces<'a, T>(template: &'a str, literal: impl Fn(&str) -> T, mut placeholder: impl FnMut(&'a str) -> T) -> Vec<T> {
    let convert = |(at, piece)| if at % 2 == 0 { literal(piece) } else { placeholder(piece) };
    template.split('`').enumerate().map(convert).collect()
}

fn concatenated(parts: impl Strategy<Value = Vec<String>> + 'static) -> BoxedStrategy<String> {
    parts.prop_map(|parts| parts.concat()).boxed()
}
