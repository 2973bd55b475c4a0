//! Serializes to [`Data`].

use serde::ser::{self, Error as _, Serialize, Serializer};

use super::{Converted, Mismatch};
use crate::value::Data;

/// A double holds every integer up to this.
const MOST_EXACT: u128 = 1 << f64::MANTISSA_DIGITS;

pub struct Maker;

/// A list or a map that is being made, with the name of its variant if it is one.
#[derive(Default)]
pub struct Parts {
    variant: Option<&'static str>,
    items: Vec<Data>,
    /// For a map, the key of each item.
    keys: Option<Vec<Vec<u8>>>,
}

impl Parts {
    fn list(variant: Option<&'static str>) -> Converted<Self> {
        Ok(Self { variant, ..Self::default() })
    }

    fn map(variant: Option<&'static str>) -> Converted<Self> {
        Ok(Self { variant, keys: Some(Vec::new()), ..Self::default() })
    }

    fn add(&mut self, key: Option<Vec<u8>>, item: &(impl Serialize + ?Sized)) -> Converted<()> {
        self.keys.iter_mut().zip(key).for_each(|(keys, key)| keys.push(key));
        item.serialize(Maker).map(|item| self.items.push(item))
    }

    fn finish(self) -> Converted<Data> {
        let data = match self.keys {
            Some(keys) => Data::Map(keys.into_iter().zip(self.items).collect()),
            None => Data::List(self.items),
        };
        Ok(match self.variant {
            Some(variant) => Data::from_iter([(variant, data)]),
            None => data,
        })
    }
}

fn integer(magnitude: u128, number: f64, digits: impl ToString) -> Data {
    if magnitude <= MOST_EXACT { Data::Number(number) } else { Data::Field(digits.to_string().into()) }
}

macro_rules! scalars {
    ($($method:ident($($value:tt: $type:ty),*) => $data:expr,)*) => {$(
        fn $method(self, $($value: $type),*) -> Converted<Data> {
            Ok($data)
        }
    )*};
}

impl Serializer for Maker {
    type Ok = Data;
    type Error = Mismatch;
    type SerializeSeq = Parts;
    type SerializeTuple = Parts;
    type SerializeTupleStruct = Parts;
    type SerializeTupleVariant = Parts;
    type SerializeMap = Parts;
    type SerializeStruct = Parts;
    type SerializeStructVariant = Parts;

    scalars! {
        serialize_bool(truth: bool) => truth.into(),
        serialize_i8(number: i8) => Data::Number(number.into()),
        serialize_i16(number: i16) => number.into(),
        serialize_i32(number: i32) => number.into(),
        serialize_i64(number: i64) => integer(number.unsigned_abs().into(), number as f64, number),
        serialize_i128(number: i128) => integer(number.unsigned_abs(), number as f64, number),
        serialize_u8(number: u8) => Data::Number(number.into()),
        serialize_u16(number: u16) => number.into(),
        serialize_u32(number: u32) => number.into(),
        serialize_u64(number: u64) => integer(number.into(), number as f64, number),
        serialize_u128(number: u128) => integer(number, number as f64, number),
        serialize_f32(number: f32) => number.into(),
        serialize_f64(number: f64) => number.into(),
        serialize_char(character: char) => character.to_string().into(),
        serialize_str(text: &str) => text.into(),
        serialize_bytes(text: &[u8]) => text.into(),
        serialize_none() => Data::Null,
        serialize_unit() => Data::Null,
        serialize_unit_struct(_: &'static str) => Data::Null,
        serialize_unit_variant(_: &'static str, _: u32, variant: &'static str) => variant.into(),
    }

    fn serialize_some<T: Serialize + ?Sized>(self, inner: &T) -> Converted<Data> {
        inner.serialize(self)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: &'static str, inner: &T) -> Converted<Data> {
        inner.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        inner: &T,
    ) -> Converted<Data> {
        Ok(Data::from_iter([(variant, inner.serialize(self)?)]))
    }

    fn serialize_seq(self, _: Option<usize>) -> Converted<Parts> {
        Parts::list(None)
    }

    fn serialize_tuple(self, _: usize) -> Converted<Parts> {
        Parts::list(None)
    }

    fn serialize_tuple_struct(self, _: &'static str, _: usize) -> Converted<Parts> {
        Parts::list(None)
    }

    fn serialize_tuple_variant(self, _: &'static str, _: u32, variant: &'static str, _: usize) -> Converted<Parts> {
        Parts::list(Some(variant))
    }

    fn serialize_map(self, _: Option<usize>) -> Converted<Parts> {
        Parts::map(None)
    }

    fn serialize_struct(self, _: &'static str, _: usize) -> Converted<Parts> {
        Parts::map(None)
    }

    fn serialize_struct_variant(self, _: &'static str, _: u32, variant: &'static str, _: usize) -> Converted<Parts> {
        Parts::map(Some(variant))
    }
}

macro_rules! compounds {
    ($($kind:ident::$method:ident($($key:ident)?),)*) => {$(
        impl ser::$kind for Parts {
            type Ok = Data;
            type Error = Mismatch;

            fn $method<T: Serialize + ?Sized>(&mut self, $($key: &'static str,)? item: &T) -> Converted<()> {
                self.add(None $(.or(Some($key.into())))?, item)
            }

            fn end(self) -> Converted<Data> {
                self.finish()
            }
        }
    )*};
}

compounds! {
    SerializeSeq::serialize_element(),
    SerializeTuple::serialize_element(),
    SerializeTupleStruct::serialize_field(),
    SerializeTupleVariant::serialize_field(),
    SerializeStruct::serialize_field(key),
    SerializeStructVariant::serialize_field(key),
}

impl ser::SerializeMap for Parts {
    type Ok = Data;
    type Error = Mismatch;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Converted<()> {
        let key = match key.serialize(Maker)? {
            Data::Text(text) | Data::Field(text) => text,
            Data::Number(number) => number.to_string().into(),
            Data::Bool(truth) => u8::from(truth).to_string().into(),
            _ => return Err(Mismatch::custom("a key must be a string, a number or a `bool`")),
        };
        self.keys.get_or_insert_default().push(key);
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, item: &T) -> Converted<()> {
        self.add(None, item)
    }

    fn end(self) -> Converted<Data> {
        self.finish()
    }
}
