//! Writing a value in the [format](super).

use serde::ser::{self, Serialize};

use super::{DEEPEST, Fault, vectors};

#[derive(Default)]
pub(super) struct Encoder {
    pub(super) bytes: Vec<u8>,
    depth: usize,
}

type Written = Result<(), Fault>;

impl Encoder {
    /// Every value and every part of one comes through here.
    #[inline]
    pub(super) fn put<T: Serialize + ?Sized>(&mut self, value: &T) -> Written {
        // The innermost value and a `Moved` around the outermost are no levels to the decoder.
        if self.depth == DEEPEST + 2 {
            return Err(Fault::too_deep());
        }
        if vectors::write(value, &mut self.bytes) {
            return Ok(());
        }
        self.depth += 1;
        let written = value.serialize(&mut *self);
        self.depth -= 1;
        written
    }

    /// Writes an element of a sequence or a key of a map, in at least one byte.
    #[inline]
    fn put_counted<T: Serialize + ?Sized>(&mut self, value: &T) -> Written {
        let before = self.bytes.len();
        self.put(value)?;
        if self.bytes.len() == before {
            self.bytes.push(0);
        }
        Ok(())
    }

    #[inline]
    fn after(&mut self, header: impl Serialize) -> Result<&mut Self, Fault> {
        header.serialize(&mut *self).map(|()| self)
    }

    #[inline]
    fn after_count(&mut self, count: usize) -> Result<&mut Self, Fault> {
        self.after(u16::try_from(count).map_err(|_| too_large())?)
    }

    #[inline]
    fn after_name(&mut self, variant: &str) -> Result<&mut Self, Fault> {
        self.after_count(variant.len())?;
        self.bytes.extend_from_slice(variant.as_bytes());
        Ok(self)
    }
}

#[cold]
fn too_large() -> Fault {
    ser::Error::custom("a type has more than 65,535 fields, or as many bytes in a variant's name")
}

fn unknown_length() -> Fault {
    ser::Error::custom("a sequence or map must know its length, which `flatten` prevents")
}

macro_rules! numbers {
    ($($method:ident $number:ty,)*) => {$(
        #[inline]
        fn $method(self, number: $number) -> Written {
            self.bytes.extend_from_slice(&number.to_le_bytes());
            Ok(())
        }
    )*};
}

impl ser::Serializer for &mut Encoder {
    type Ok = ();
    type Error = Fault;
    type SerializeSeq = Self;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeTupleVariant = Self;
    type SerializeMap = Self;
    type SerializeStruct = Self;
    type SerializeStructVariant = Self;

    numbers! {
        serialize_u8 u8, serialize_u16 u16, serialize_u32 u32, serialize_u64 u64, serialize_u128 u128,
        serialize_i8 i8, serialize_i16 i16, serialize_i32 i32, serialize_i64 i64, serialize_i128 i128,
        serialize_f32 f32, serialize_f64 f64,
    }

    fn is_human_readable(&self) -> bool {
        false
    }

    #[inline]
    fn serialize_bool(self, value: bool) -> Written {
        self.serialize_u8(value.into())
    }

    fn serialize_char(self, value: char) -> Written {
        self.serialize_u32(value.into())
    }

    fn serialize_str(self, text: &str) -> Written {
        self.serialize_bytes(text.as_bytes())
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Written {
        self.after(bytes.len())?.bytes.extend_from_slice(bytes);
        Ok(())
    }

    fn serialize_none(self) -> Written {
        self.serialize_bool(false)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Written {
        self.after(true)?.put(value)
    }

    fn serialize_unit(self) -> Written {
        Ok(())
    }

    fn serialize_unit_struct(self, _: &str) -> Written {
        Ok(())
    }

    #[inline]
    fn serialize_unit_variant(self, _: &str, _: u32, variant: &str) -> Written {
        self.after_name(variant).map(drop)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: &str, value: &T) -> Written {
        self.put(value)
    }

    fn serialize_newtype_variant<T>(self, _: &str, _: u32, variant: &str, value: &T) -> Written
    where
        T: Serialize + ?Sized,
    {
        self.after_name(variant)?.put(value)
    }

    fn serialize_seq(self, length: Option<usize>) -> Result<Self, Fault> {
        self.after(length.ok_or_else(unknown_length)?)
    }

    fn serialize_map(self, length: Option<usize>) -> Result<Self, Fault> {
        self.serialize_seq(length)
    }

    fn serialize_tuple(self, _: usize) -> Result<Self, Fault> {
        Ok(self)
    }

    #[inline]
    fn serialize_tuple_struct(self, _: &str, fields: usize) -> Result<Self, Fault> {
        self.after_count(fields)
    }

    #[inline]
    fn serialize_struct(self, _: &str, fields: usize) -> Result<Self, Fault> {
        self.after_count(fields)
    }

    #[inline]
    fn serialize_tuple_variant(
        self,
        _: &str,
        _: u32,
        variant: &str,
        fields: usize,
    ) -> Result<Self, Fault> {
        self.after_name(variant)?.after_count(fields)
    }

    #[inline]
    fn serialize_struct_variant(
        self,
        _: &str,
        _: u32,
        variant: &str,
        fields: usize,
    ) -> Result<Self, Fault> {
        self.after_name(variant)?.after_count(fields)
    }
}

/// The parts of a compound value follow each other, with nothing between them.
macro_rules! compounds {
    ($($compound:ident { $($method:ident($($name:ty)?) $put:ident)* } $($skip:ident)?,)*) => {$(
        impl ser::$compound for &mut Encoder {
            type Ok = ();
            type Error = Fault;

            $(#[inline]
            fn $method<T: Serialize + ?Sized>(&mut self, $(_: $name,)? part: &T) -> Written {
                self.$put(part)
            })*

            $(fn $skip(&mut self, field: &str) -> Written {
                Err(ser::Error::custom(format_args!("the field `{field}` cannot be skipped")))
            })?

            fn end(self) -> Written {
                Ok(())
            }
        }
    )*};
}

compounds! {
    SerializeSeq { serialize_element() put_counted },
    SerializeTuple { serialize_element() put },
    SerializeTupleStruct { serialize_field() put },
    SerializeTupleVariant { serialize_field() put },
    SerializeMap { serialize_key() put_counted serialize_value() put },
    SerializeStruct { serialize_field(&str) put } skip_field,
    SerializeStructVariant { serialize_field(&str) put } skip_field,
}
