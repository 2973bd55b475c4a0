//! The names in scope that are not globals, each with what the visitor knows of it.

use std::collections::HashMap;

/// A stack of declarations that is searched by name in constant time.
pub struct Locals<'a, T> {
    /// The names in order of declaration.
    names: Vec<&'a str>,
    /// The declarations of each name, innermost last.
    by_name: HashMap<&'a str, Vec<T>>,
}

impl<T> Default for Locals<'_, T> {
    fn default() -> Self {
        Self { names: Vec::new(), by_name: HashMap::new() }
    }
}

impl<'a, T> Locals<'a, T> {
    pub fn count(&self) -> usize {
        self.names.len()
    }

    pub fn declare(&mut self, name: &'a str, meaning: T) {
        self.names.push(name);
        self.by_name.entry(name).or_default().push(meaning);
    }

    /// The innermost declaration of `name`.
    pub fn get(&self, name: &str) -> Option<&T> {
        self.by_name.get(name)?.last()
    }

    /// Forgets all but the first `count` declarations, and gives the others.
    pub fn truncate(&mut self, count: usize) -> Vec<T> {
        self.names.drain(count..).filter_map(|name| self.by_name.get_mut(name)?.pop()).collect()
    }
}
