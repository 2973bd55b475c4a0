//! `GetOptions`: where each option's values go.

use super::reader::{Found, Miss, Reader, invalid_value};
use super::variable;
use crate::bytecode::Reg;
use crate::error::{Error, ErrorKind, Result};
use crate::text::getopt::{Config, Specification};
use crate::value::perl::{self, arith};
use crate::value::{Key, Referent, Value};
use crate::vm::perl::aggregates::{read, with_hash, with_items};
use crate::vm::perl::references::{assign, vivify};
use crate::vm::{Interrupt, Vm, VmResult};

/// The state of one call of `GetOptions`.
struct GetOptionsCall<'v, 'a> {
    vm: &'v mut Vm<'a>,
    arguments: Reg,
    reader: Reader,
    /// A reference for each option, or else undef.
    destinations: Vec<Value>,
    /// The hash that takes the options that have no destination.
    hash: Value,
    /// The sub of `<>`.
    on_operand: Option<Value>,
    is_faulty: bool,
    is_finished: bool,
}

pub fn long(vm: &mut Vm, arguments: Reg, config: Config, variables: &Value, mut args: &[Value]) -> VmResult<Value> {
    let hash = if args.first().is_some_and(Value::is_reference) { args.split_off_first().cloned() } else { None };
    if hash.as_ref().is_some_and(|hash| hash.as_reference(Referent::Hash).is_none()) {
        return Err(misuse().into());
    }
    let (reader, hash, destinations) = (Reader::new(config), hash.unwrap_or_default(), Vec::new());
    let mut call = GetOptionsCall {
        vm,
        arguments,
        reader,
        destinations,
        hash,
        on_operand: None,
        is_faulty: false,
        is_finished: false,
    };
    while let Some(specification) = args.split_off_first() {
        let given = if args.first().is_some_and(Value::is_reference) { args.split_off_first().cloned() } else { None };
        call.declare(&perl::string(specification), given, variables)?;
    }
    call.run().map(|()| perl::boolean(!call.is_faulty))
}

fn misuse() -> Error {
    Error::unsupported("such a destination for an option")
}

impl GetOptionsCall<'_, '_> {
    fn declare(&mut self, text: &Value, given: Option<Value>, variables: &Value) -> Result<()> {
        let in_hash = |name: &[u8]| {
            read(&self.hash, |hash| hash.get(&Key::from_bytes(name)).map(Value::fetch)).filter(Value::is_reference)
        };
        if text.bytes() == b"<>" {
            let code = given.or_else(|| in_hash(b"<>")).filter(|code| code.as_reference(Referent::Code).is_some());
            self.on_operand = Some(code.ok_or_else(misuse)?);
            return Ok(());
        }
        let mut option = Specification::parse(text.bytes())?;
        let name: Vec<_> = option.names[0].iter().map(|&byte| if byte == b'-' { b'_' } else { byte }).collect();
        let by_default = || {
            if self.hash.is_reference() { in_hash(&option.names[0]) } else { variable(variables, option.sigil, &name) }
        };
        let destination = given.or_else(by_default).unwrap_or_default();
        match destination.referent() {
            Some(Referent::Array) => option.sigil = b'@',
            Some(Referent::Hash) => option.sigil = b'%',
            Some(Referent::Handle | Referent::Regex) => return Err(misuse()),
            _ => {}
        }
        if self.reader.config.bundles && option.most > 1 {
            return Err(Error::unsupported("an option with several values among bundled ones"));
        }
        // The later of two options with one name decides where both go.
        for (earlier, its) in self.reader.options.iter().zip(&mut self.destinations) {
            if earlier.names[0] == option.names[0] {
                *its = destination.clone();
            }
        }
        self.reader.add(option);
        self.destinations.push(destination);
        Ok(())
    }

    fn run(&mut self) -> VmResult {
        let (config, mut operands) = (self.reader.config, Vec::new());
        while !self.is_finished
            && let Some(word) = with_items(&mut self.vm.core.memory[self.arguments], |words| words.pop_front())
        {
            let (word, words) = (word.fetch(), &mut self.vm.core.memory[self.arguments]);
            if word.bytes() == b"--" {
                operands.extend(config.passes_through.then_some(word));
                break;
            }
            match with_items(words, |words| self.reader.read(&perl::string(&word), words)) {
                Ok(found) => self.store_all(found)?,
                Err(Miss::Fault(message)) => self.complain(&[&message[..], b"\n"].concat())?,
                Err(Miss::Operand)
                    if config.permutes
                        && let Some(code) = self.on_operand.clone() =>
                {
                    self.call(&code, vec![word])?
                }
                Err(Miss::Operand) => {
                    operands.push(word);
                    self.is_finished = !config.permutes;
                }
            }
        }
        with_items(&mut self.vm.core.memory[self.arguments], |words| {
            operands.into_iter().rev().for_each(|word| words.push_front(word))
        });
        Ok(())
    }

    fn complain(&mut self, message: &[u8]) -> Result<()> {
        self.is_faulty = true;
        self.vm.perl_warn(&Value::string(message))
    }

    /// A `die` in the sub is a fault of the option, unless it asks to finish.
    fn call(&mut self, code: &Value, args: Vec<Value>) -> VmResult {
        let (height, depth) = (self.vm.perl.undo.len(), self.vm.calls.depth());
        let error = match self.vm.call_code(code, args, false) {
            Err(Interrupt::Failed(error)) if error.kind() == ErrorKind::Runtime => error,
            other => return other.map(drop),
        };
        let thrown = self.vm.perl.thrown.take().unwrap_or_else(|| Value::string(error.message().as_bytes()));
        self.vm.undo_to(height)?;
        self.vm.calls.unwind_to(&mut self.vm.core, &mut self.vm.regexes, depth);
        match perl::string(&thrown).bytes() {
            [b'!', command @ ..] => self.is_finished |= command.starts_with(b"FINISH"),
            message => self.complain(message)?,
        }
        Ok(())
    }

    fn store_all(&mut self, Found { option, name, key, value }: Found) -> VmResult {
        self.store(option, key, value)?;
        let (least, most) = (self.reader.options[option].least, self.reader.options[option].most);
        for count in 1..most {
            let (specification, words) = (&self.reader.options[option], &mut self.vm.core.memory[self.arguments]);
            let word = with_items(words, |words| words.front().map(Value::fetch));
            match (word.as_ref().and_then(|word| self.reader.further(specification, word, count < least)), word) {
                (Some((key, value)), _) => {
                    with_items(words, |words| words.pop_front());
                    self.store(option, key, Some(value))?;
                }
                _ if count >= least => break,
                (None, Some(word)) => {
                    let message = invalid_value(specification.kind, perl::string(&word).bytes(), &name);
                    return Ok(self.complain(&[&message[..], b"\n"].concat())?);
                }
                (None, None) => {
                    return Ok(self.complain(&[b"Insufficient arguments for option ", &name[..], b"\n"].concat())?);
                }
            }
        }
        Ok(())
    }

    fn store(&mut self, index: usize, key: Value, value: Option<Value>) -> VmResult {
        let (option, destination) = (&self.reader.options[index], self.destinations[index].clone());
        let (name, one) = (Value::string(&option.names[0]), Value::number(1.0));
        let cells = &self.vm.perl.cells;
        let mut slot = match destination.referent() {
            Some(Referent::Code) => {
                let args = [Some(name), (option.sigil == b'%').then_some(key), value.or(Some(one))];
                return self.call(&destination, args.into_iter().flatten().collect());
            }
            // A scalar is given a new array or hash when the option is first met.
            Some(Referent::Scalar) if option.sigil != b'$' => {
                let new =
                    cells.reference(if option.sigil == b'%' { Referent::Hash } else { Referent::Array }, Value::UNSET);
                assign(&mut destination.into_alias(), new.clone())?;
                self.destinations[index] = new.clone();
                new
            }
            Some(Referent::Scalar) => destination.into_alias(),
            Some(_) => destination,
            None if self.hash.is_unset() => return Ok(()),
            None => with_hash(&mut self.hash, |hash| {
                cells.refer_to(hash.get_or_insert(&perl::key(&name)), Referent::Scalar)
            })
            .into_alias(),
        };
        if option.sigil == b'$' {
            let value = value.unwrap_or_else(|| arith::add(&slot.fetch(), &one));
            return Ok(assign(&mut slot, value)?);
        }
        let is_hash = option.sigil == b'%';
        let mut holder = vivify(&mut slot, cells, if is_hash { Referent::Hash } else { Referent::Array }, true)
            .map_err(|_| misuse())?;
        if is_hash {
            with_hash(&mut holder, |hash| hash.get_or_insert(&perl::key(&key)).store(value.unwrap_or(one)));
        } else {
            with_items(&mut holder, |items| items.push_back(value.unwrap_or(one)));
        }
        Ok(())
    }
}
