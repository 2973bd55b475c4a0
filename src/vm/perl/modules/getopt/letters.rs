//! Getopt::Std.

use super::variable;
use crate::error::{Error, Result};
use crate::value::perl::{self, chars, text};
use crate::value::{Referent, Value};
use crate::vm::perl::aggregates::{with_hash, with_items};

/// Gives a message for each fault, which is empty for a missing value.
pub fn letters(arguments: &mut Value, takes_any: bool, variables: &Value, args: &[Value]) -> Result<Vec<Value>> {
    let (known, mut hash) =
        (perl::string(args.first().unwrap_or(const { &Value::EMPTY })), args.get(1).cloned().unwrap_or_default());
    if hash.is_reference() && hash.as_reference(Referent::Hash).is_none() {
        return Err(Error::unsupported("giving `getopts` something else for a hash's reference"));
    }
    let known: Vec<_> = chars::codes(&known).filter(|&code| code != u32::from(b' ')).collect();
    let mut faults = Vec::new();
    let shift = |arguments: &mut Value| with_items(arguments, |items| items.pop_front()).map(|item| item.fetch());
    loop {
        let word = perl::string(&with_items(arguments, |items| items.front().map(Value::fetch)).unwrap_or_default());
        let Some(code) = chars::codes(&word).nth(1).filter(|_| word.bytes().starts_with(b"-")) else {
            return Ok(faults);
        };
        shift(arguments);
        let cut = chars::offset(&word, 2);
        let (letter, mut rest) = (chars::part(&word, 1..cut), chars::part(&word, cut..word.bytes().len()));
        let position = known.iter().position(|&other| other == code);
        let takes_value = position.is_some_and(|at| takes_any || known.get(at + 1) == Some(&u32::from(b':')));
        let value = match word.bytes() {
            b"--" => return Ok(faults),
            b"--help" | b"--version" if position.is_none() => {
                return Err(Error::unsupported("the `--help` and `--version` of Getopt::Std"));
            }
            _ if takes_value && rest.bytes().is_empty() => {
                let value = shift(arguments);
                faults.extend(value.is_none().then_some(Value::EMPTY));
                Some(value.unwrap_or_default())
            }
            _ if takes_value => Some(rest.take()),
            _ => (takes_any || position.is_some()).then(|| Value::number(1.0)),
        };
        match value {
            None => faults
                .push(text::concat(&text::concat(&Value::string(b"Unknown option: "), &letter), &Value::string(b"\n"))),
            Some(value) if hash.is_reference() => {
                with_hash(&mut hash, |hash| hash.get_or_insert(&perl::key(&letter)).store(value))
            }
            Some(value) => variable(variables, b'$', letter.bytes())
                .iter()
                .filter_map(Value::as_cell)
                .for_each(|cell| cell.set(value.clone())),
        }
        if !rest.bytes().is_empty() {
            with_items(arguments, |items| items.push_front(text::concat(&Value::string(b"-"), &rest)));
        }
    }
}
