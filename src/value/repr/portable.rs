//! An exact copy of a value that can go to another thread.
//!
//! It is made from the value's words and not from its [`Kind`](super::Kind), so no kind of value can be left out or
//! turned into a near one, as `Data` does with an integer key.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Value, tag};
use crate::error::{Error, Result};
use crate::limits::MAX_DATA_DEPTH;
use crate::value::{Array, Key, ShortKey, descend};

#[derive(Clone)]
pub struct Portable(Form);

#[derive(Clone)]
enum Form {
    /// A value that owns nothing.
    Words(u64, u64),
    Bytes {
        bytes: Box<[u8]>,
        tag: u64,
    },
    Array(Arc<Elements>),
}

struct Elements {
    is_list: bool,
    pairs: Vec<(Portable, Portable)>,
    /// The levels of arrays, this one included.
    height: usize,
}

/// The copies of the arrays that have several owners, by address. Without them a copy can be exponentially large.
type Shared<T> = HashMap<usize, T>;

impl From<ShortKey> for Portable {
    fn from(ShortKey((payload, meta)): ShortKey) -> Self {
        Self(Form::Words(payload, meta))
    }
}

impl Portable {
    /// Whether both are the same scalar. Arrays never are.
    pub fn is_same(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Form::Words(payload, meta), Form::Words(other, other_meta)) => (payload, meta) == (other, other_meta),
            (Form::Bytes { bytes, tag }, Form::Bytes { bytes: other, tag: other_tag }) => {
                (bytes, tag) == (other, other_tag)
            }
            _ => false,
        }
    }

    #[inline]
    pub fn new(value: &Value) -> Result<Self> {
        if !value.owns_reference() {
            return Ok(Self(Form::Words(value.payload(), value.meta())));
        }
        Self::nested(value, MAX_DATA_DEPTH, &mut Shared::new())
    }

    fn nested(value: &Value, depth_left: usize, shared: &mut Shared<Arc<Elements>>) -> Result<Self> {
        let Some(array) = value.as_array() else {
            if value.is_counted() {
                return Err(Error::runtime("a reference cannot go to another thread"));
            }
            return Ok(Self(if value.owns_reference() {
                Form::Bytes { bytes: value.bytes().into(), tag: value.meta() & tag(0xFF) }
            } else {
                Form::Words(value.payload(), value.meta())
            }));
        };
        let address = value.allocation().filter(|allocation| allocation.is_shared).map(|allocation| allocation.address);
        if let Some(known) = address.and_then(|address| shared.get(&address)).filter(|known| known.height <= depth_left)
        {
            return Ok(Self(Form::Array(known.clone())));
        }
        let (below, mut pairs) = (descend(depth_left)?, Vec::with_capacity(array.len()));
        for (key, item) in array.iter() {
            pairs.push((Self::nested(&key.0, below, shared)?, Self::nested(item, below, shared)?));
        }
        let height = 1 + pairs.iter().filter_map(|(_, item)| Some(item.elements()?.height)).max().unwrap_or(0);
        let elements = Arc::new(Elements { is_list: array.is_list(), pairs, height });
        shared.extend(address.map(|address| (address, elements.clone())));
        Ok(Self(Form::Array(elements)))
    }

    fn elements(&self) -> Option<&Arc<Elements>> {
        if let Form::Array(elements) = &self.0 { Some(elements) } else { None }
    }

    #[inline]
    pub fn to_value(&self) -> Value {
        match self.0 {
            Form::Words(payload, meta) => Value::from_words(payload, meta),
            _ => self.to_nested(&mut Shared::new()),
        }
    }

    fn to_nested(&self, shared: &mut Shared<Value>) -> Value {
        let elements = match &self.0 {
            Form::Words(payload, meta) => return Value::from_words(*payload, *meta),
            Form::Bytes { bytes, tag } => return Value::on_heap(bytes, bytes.len(), *tag),
            Form::Array(elements) => elements,
        };
        let address = (Arc::strong_count(elements) > 1).then(|| Arc::as_ptr(elements).addr());
        if let Some(known) = address.and_then(|address| shared.get(&address)) {
            return known.clone();
        }
        let mut array = if elements.is_list { Array::list([]) } else { Array::default() };
        for (key, item) in &elements.pairs {
            array.insert(&Key(key.to_nested(shared)), item.to_nested(shared));
        }
        let value = Value::array(array);
        shared.extend(address.map(|address| (address, value.clone())));
        value
    }

    /// The number of elements and kilobytes that [`Self::to_value`] makes.
    pub fn weight(&self) -> usize {
        let (mut pending, mut seen, mut weight) = (vec![self], Shared::new(), 0);
        while let Some(next) = pending.pop() {
            match &next.0 {
                Form::Words(..) => {}
                Form::Bytes { bytes, .. } => weight += bytes.len() / 1024,
                Form::Array(elements) => {
                    if Arc::strong_count(elements) == 1 || seen.insert(Arc::as_ptr(elements).addr(), ()).is_none() {
                        weight += elements.pairs.len();
                        pending.extend(elements.pairs.iter().map(|(_, item)| item));
                    }
                }
            }
        }
        weight
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn crossed(value: &Value) -> Value {
        let portable = Portable::new(value).unwrap();
        std::thread::spawn(|| portable).join().unwrap().to_value()
    }

    #[test]
    fn a_value_that_owns_nothing_keeps_every_bit() {
        let key = |text: &[u8]| Key::from_bytes(text).into_numeric();
        let numbers = [-0.0, -f64::NAN, 0.1].map(Value::number);
        let others = [Value::UNSET, Value::UNASSIGNED, Value::NULL, Value::bool(true), key(b"-1"), Value::input(b"7")];
        for value in numbers.into_iter().chain(others) {
            assert!(crossed(&value).is_identical(&value));
        }
    }

    #[test]
    fn long_text_keeps_its_tag() {
        let text = b"longer than fifteen bytes";
        for value in [Value::string(text), Value::input(text), Value::regex(text), Value::regex(b"")] {
            let copy = crossed(&value);
            assert_eq!((copy.bytes(), copy.meta() & tag(0xFF)), (value.bytes(), value.meta() & tag(0xFF)));
        }
    }

    #[test]
    fn arrays_keep_their_kind_and_order() {
        let mut table = Array::default();
        table.insert(&Key::from_bytes(b"a key that is not inline"), Value::array(Array::list([])));
        table.insert(&Key::position(1), Value::array(Array::default()));
        let copy = crossed(&Value::array(table));
        let kinds =
            copy.as_array().unwrap().iter().map(|(key, item)| (key.as_integer(), item.as_array().unwrap().is_list()));
        assert_eq!(kinds.collect::<Vec<_>>(), [(None, true), (Some(1), false)]);
    }

    #[test]
    fn shared_arrays_are_copied_once_and_deep_ones_refused() {
        let doubled =
            |levels| (0..levels).fold(Value::EMPTY, |half, _| Value::array(Array::list([half.clone(), half])));
        assert_eq!(Portable::new(&crossed(&doubled(100))).unwrap().weight(), 200);
        assert!(Portable::new(&doubled(MAX_DATA_DEPTH + 1)).is_err());
    }
}
