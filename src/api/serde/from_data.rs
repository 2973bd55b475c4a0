//! Deserializes from [`Data`].

use serde::de::value::{MapAccessDeserializer, MapDeserializer, SeqDeserializer};
use serde::de::{Deserializer, IntoDeserializer, Visitor};

use super::{Converted, Mismatch};
use crate::api::FromData;
use crate::api::convert::elements;
use crate::error::Error;
use crate::value::Data;

pub struct Source(pub Data);

impl Source {
    fn pairs(self) -> Converted<impl Iterator<Item = (Self, Self)>> {
        Ok(elements(self.0)?.into_iter().map(|(key, item)| (Self(Data::Field(key)), Self(item))))
    }

    /// The digits of an integer that a double would round.
    fn exact<T: std::str::FromStr>(&self) -> Option<T> {
        let (Data::Text(text) | Data::Field(text)) = &self.0 else { return None };
        str::from_utf8(text).ok()?.parse().ok()
    }
}

impl IntoDeserializer<'_, Mismatch> for Source {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

macro_rules! scalars {
    ($($visit:ident: $($method:ident)+,)*) => {$($(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Converted<V::Value> {
            visitor.$visit(FromData::from_data(self.0)?)
        }
    )+)*};
}

impl<'de> Deserializer<'de> for Source {
    type Error = Mismatch;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Converted<V::Value> {
        match self.0 {
            Data::Unset | Data::Null => visitor.visit_unit(),
            Data::Bool(truth) => visitor.visit_bool(truth),
            Data::False => visitor.visit_bool(false),
            Data::Number(number) if number.fract() != 0.0 || number.abs() >= i64::MAX as f64 => {
                visitor.visit_f64(number)
            }
            Data::Integer(integer) if integer >= 0 => self.deserialize_u64(visitor),
            Data::Number(_) | Data::Integer(_) => self.deserialize_i64(visitor),
            Data::List(_) => self.deserialize_seq(visitor),
            Data::Map(_) => self.deserialize_map(visitor),
            Data::Text(text) | Data::Field(text) | Data::Regex(text) | Data::Chars(text) => {
                match String::from_utf8(text) {
                    Ok(text) => visitor.visit_string(text),
                    Err(invalid) => visitor.visit_byte_buf(invalid.into_bytes()),
                }
            }
        }
    }

    scalars! {
        visit_bool: deserialize_bool,
        visit_i64: deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64,
        visit_u64: deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64,
        visit_f64: deserialize_f32 deserialize_f64,
        visit_string: deserialize_char deserialize_str deserialize_string deserialize_identifier,
    }

    fn deserialize_i128<V: Visitor<'de>>(self, visitor: V) -> Converted<V::Value> {
        match self.exact() {
            Some(integer) => visitor.visit_i128(integer),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_u128<V: Visitor<'de>>(self, visitor: V) -> Converted<V::Value> {
        match self.exact() {
            Some(integer) => visitor.visit_u128(integer),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_bytes<V: Visitor<'de>>(self, visitor: V) -> Converted<V::Value> {
        self.deserialize_byte_buf(visitor)
    }

    fn deserialize_byte_buf<V: Visitor<'de>>(self, visitor: V) -> Converted<V::Value> {
        match self.0 {
            Data::Text(text) | Data::Field(text) | Data::Chars(text) => visitor.visit_byte_buf(text),
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Converted<V::Value> {
        if matches!(self.0, Data::Unset | Data::Null) { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &'static str, visitor: V) -> Converted<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Converted<V::Value> {
        SeqDeserializer::new(Vec::<Data>::from_data(self.0)?.into_iter().map(Self)).deserialize_any(visitor)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Converted<V::Value> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(self, _: &'static str, _: usize, visitor: V) -> Converted<V::Value> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Converted<V::Value> {
        MapDeserializer::new(self.pairs()?).deserialize_any(visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Converted<V::Value> {
        self.deserialize_map(visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Converted<V::Value> {
        match &self.0 {
            Data::Map(pairs) if pairs.len() == 1 => {
                visitor.visit_enum(MapAccessDeserializer::new(MapDeserializer::new(self.pairs()?)))
            }
            Data::Map(_) | Data::List(_) => {
                Err(Error::host("a variant is a name, or an array with that one key").into())
            }
            _ => visitor.visit_enum(String::from_data(self.0)?.into_deserializer()),
        }
    }

    serde::forward_to_deserialize_any!(unit unit_struct ignored_any);
}
