//! Reading a value in the [format](super).

use serde::Deserialize;
use serde::de::value::{BorrowedStrDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeSeed, Deserializer, Error as _, Visitor};

use super::vectors::{self, Sequence};
use super::{DEEPEST, Fault};

pub(super) struct Decoder<'de> {
    /// What is left to read.
    pub(super) rest: &'de [u8],
    depth: usize,
}

#[cold]
fn lopsided() -> Fault {
    Fault::custom("a field is skipped only in writing, or only in reading")
}

#[cold]
fn too_short() -> Fault {
    Fault::custom("it reads more than was written")
}

impl<'de> Decoder<'de> {
    pub(super) fn new(rest: &'de [u8]) -> Self {
        Self { rest, depth: 0 }
    }

    /// Reads what lies inside a value.
    #[inline]
    fn inside<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T, Fault>) -> Result<T, Fault> {
        if self.depth == DEEPEST {
            return Err(Fault::too_deep());
        }
        self.depth += 1;
        let value = read(self);
        self.depth -= 1;
        value
    }

    #[inline]
    pub(super) fn take(&mut self, length: usize) -> Result<&'de [u8], Fault> {
        self.rest.split_off(..length).ok_or_else(too_short)
    }

    #[inline]
    fn array<const N: usize>(&mut self) -> Result<[u8; N], Fault> {
        let (array, rest) = self.rest.split_first_chunk().ok_or_else(too_short)?;
        self.rest = rest;
        Ok(*array)
    }

    #[inline]
    fn read<T: Deserialize<'de>>(&mut self) -> Result<T, Fault> {
        T::deserialize(self)
    }

    /// Reads the fields of a struct or variant, of which there are no more than `most`. Serde counts
    /// aliases among them, so only the visitor knows the number.
    #[inline]
    fn fields<V: Visitor<'de>>(&mut self, most: usize, visitor: V) -> Result<V::Value, Fault> {
        let left = usize::from(self.read::<u16>()?);
        self.inside(|decoder| {
            let mut fields = Fields::new(decoder, left);
            fields.may_be_short = left < most;
            let value = visitor.visit_seq(&mut fields)?;
            if fields.left == 0 {
                Ok(value)
            } else {
                Err(lopsided())
            }
        })
    }
}

macro_rules! numbers {
    ($($method:ident $visit:ident $number:ty,)*) => {$(
        #[inline]
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
            visitor.$visit(<$number>::from_le_bytes(self.array()?))
        }
    )*};
}

/// Methods that take a visitor, whose name follows the semicolon.
macro_rules! methods {
    ($(fn $method:ident($this:ident $(, $input:tt: $type:ty)*; $visitor:tt) $body:block)*) => {$(
        #[inline]
        fn $method<V: Visitor<'de>>($this, $($input: $type,)* $visitor: V) -> Result<V::Value, Fault> $body
    )*};
}

impl<'de> Deserializer<'de> for &mut Decoder<'de> {
    type Error = Fault;

    fn is_human_readable(&self) -> bool {
        false
    }

    numbers! {
        deserialize_u8 visit_u8 u8, deserialize_i8 visit_i8 i8,
        deserialize_u16 visit_u16 u16, deserialize_i16 visit_i16 i16,
        deserialize_u32 visit_u32 u32, deserialize_i32 visit_i32 i32,
        deserialize_u64 visit_u64 u64, deserialize_i64 visit_i64 i64,
        deserialize_u128 visit_u128 u128, deserialize_i128 visit_i128 i128,
        deserialize_f32 visit_f32 f32, deserialize_f64 visit_f64 f64,
    }

    serde::forward_to_deserialize_any! { identifier ignored_any }

    methods! {
        fn deserialize_any(self; _) {
            Err(Fault::custom("it needs a format that describes itself, as `untagged` does"))
        }

        fn deserialize_bool(self; visitor) {
            match self.array()? {
                [byte @ (0 | 1)] => visitor.visit_bool(byte == 1),
                _ => Err(Fault::custom("it reads a `bool` or an `Option` where none was written")),
            }
        }

        fn deserialize_char(self; visitor) {
            visitor.visit_char(char::try_from(self.read::<u32>()?).map_err(Fault::custom)?)
        }

        fn deserialize_str(self; visitor) {
            visitor.visit_borrowed_str(str::from_utf8(self.read()?).map_err(Fault::custom)?)
        }

        fn deserialize_string(self; visitor) {
            self.deserialize_str(visitor)
        }

        fn deserialize_bytes(self; visitor) {
            match Sequence::with_header(self.read()?)? {
                Sequence::Follows(length) => visitor.visit_borrowed_bytes(self.take(length)?),
                Sequence::Attached(bytes) => visitor.visit_byte_buf(bytes),
            }
        }

        fn deserialize_byte_buf(self; visitor) {
            self.deserialize_bytes(visitor)
        }

        fn deserialize_option(self; visitor) {
            if self.read()? { self.inside(|it| visitor.visit_some(it)) } else { visitor.visit_none() }
        }

        fn deserialize_unit(self; visitor) {
            visitor.visit_unit()
        }

        fn deserialize_unit_struct(self, _: &str; visitor) {
            visitor.visit_unit()
        }

        fn deserialize_newtype_struct(self, _: &str; visitor) {
            self.inside(|it| visitor.visit_newtype_struct(it))
        }

        fn deserialize_seq(self; visitor) {
            match Sequence::with_header(self.read()?)? {
                Sequence::Follows(length) => match vectors::read::<V>(length, self)? {
                    Some(vector) => Ok(vector),
                    None => self.inside(|decoder| visitor.visit_seq(Counted::new(decoder, length))),
                },
                Sequence::Attached(bytes) => vectors::adopt::<V>(bytes).or_else(|bytes| {
                    SeqDeserializer::new(bytes.into_iter()).deserialize_seq(visitor)
                }),
            }
        }

        fn deserialize_tuple(self, left: usize; visitor) {
            self.inside(|decoder| visitor.visit_seq(Fields::new(decoder, left)))
        }

        fn deserialize_tuple_struct(self, _: &str, length: usize; visitor) {
            self.fields(length, visitor)
        }

        fn deserialize_struct(self, _: &str, fields: &[&str]; visitor) {
            self.fields(fields.len(), visitor)
        }

        fn deserialize_map(self; visitor) {
            let left = self.read()?;
            self.inside(|decoder| visitor.visit_map(Counted::new(decoder, left)))
        }

        fn deserialize_enum(self, _: &str, _: &[&str]; visitor) {
            visitor.visit_enum(self)
        }
    }
}

/// The elements, fields or entries of one value.
struct Parts<'a, 'de, const IS_COUNTED: bool> {
    decoder: &'a mut Decoder<'de>,
    left: usize,
    /// Whether a visitor that asks for more misses a field, and is not just looking for the end.
    may_be_short: bool,
}

impl<'a, 'de, const IS_COUNTED: bool> Parts<'a, 'de, IS_COUNTED> {
    #[inline]
    fn new(decoder: &'a mut Decoder<'de>, left: usize) -> Self {
        Self {
            decoder,
            left,
            may_be_short: false,
        }
    }
}

/// Parts whose number the type gives.
type Fields<'a, 'de> = Parts<'a, 'de, false>;
/// Parts whose number the input gives. Each takes at least one byte.
type Counted<'a, 'de> = Parts<'a, 'de, true>;

impl<'de, const IS_COUNTED: bool> de::SeqAccess<'de> for Parts<'_, 'de, IS_COUNTED> {
    type Error = Fault;

    #[inline]
    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Fault> {
        if self.left == 0 {
            return if self.may_be_short {
                Err(lopsided())
            } else {
                Ok(None)
            };
        }
        self.left -= 1;
        let before = self.decoder.rest.len();
        let part = seed.deserialize(&mut *self.decoder)?;
        if IS_COUNTED && self.decoder.rest.len() == before {
            self.decoder.take(1)?;
        }
        Ok(Some(part))
    }

    /// A type that reads what it has not written may take anything for a length.
    fn size_hint(&self) -> Option<usize> {
        (self.left <= self.decoder.rest.len()).then_some(self.left)
    }
}

impl<'de> de::MapAccess<'de> for Counted<'_, 'de> {
    type Error = Fault;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Fault> {
        de::SeqAccess::next_element_seed(self, seed)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Fault> {
        seed.deserialize(&mut *self.decoder)
    }

    fn size_hint(&self) -> Option<usize> {
        de::SeqAccess::size_hint(self)
    }
}

impl<'de> de::EnumAccess<'de> for &mut Decoder<'de> {
    type Error = Fault;
    type Variant = Self;

    #[inline]
    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Fault> {
        let length = self.read::<u16>()?;
        let name = str::from_utf8(self.take(length.into())?).map_err(Fault::custom)?;
        let variant = BorrowedStrDeserializer::<Fault>::new(name);
        Ok((seed.deserialize(variant)?, self))
    }
}

impl<'de> de::VariantAccess<'de> for &mut Decoder<'de> {
    type Error = Fault;

    fn unit_variant(self) -> Result<(), Fault> {
        Ok(())
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Fault> {
        self.inside(|it| seed.deserialize(it))
    }

    methods! {
        fn tuple_variant(self, length: usize; visitor) {
            self.fields(length, visitor)
        }

        fn struct_variant(self, fields: &[&str]; visitor) {
            self.fields(fields.len(), visitor)
        }
    }
}
