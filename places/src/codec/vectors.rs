//! Vectors of numbers in one step, where serde would take them element by element.
//!
//! The bytes are the same either way, so each side recognises what it can. The tests of types cost
//! nothing in an optimised build.

use std::any::type_name;
use std::mem::needs_drop;

use castaway::cast;
use serde::de::{Error as _, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::decode::Decoder;
use super::{Bytes, Fault, INLINE_BYTES, attach, detach};

/// Marks the header of a `Vec<u8>` that travels beside its message. The other bits say which it is.
const ATTACHED: u64 = 1 << 63;
/// A borrowed `Vec<u8>` longer than this is copied to a buffer of its own, which its receiver keeps.
/// That saves the second copy, and costs a transfer.
const LONGEST_COPIED_TWICE: usize = 256 << 10;

/// What the header of a sequence says.
pub(super) enum Sequence {
    /// So many elements.
    Follows(usize),
    Attached(Vec<u8>),
}

impl Sequence {
    #[inline]
    pub(super) fn with_header(header: u64) -> Result<Self, Fault> {
        let number = usize::try_from(header & !ATTACHED).map_err(Fault::custom)?;
        Ok(match header & ATTACHED {
            0 => Self::Follows(number),
            _ => Self::Attached(detach::<Fault>(number)?.into()),
        })
    }
}

/// Attaches a buffer, and gives the header that stands for it.
fn header_for(bytes: Bytes) -> u64 {
    ATTACHED | attach(bytes).expect("a payload is being encoded") as u64
}

/// A value that is given up to be sent. If it is a long `Vec<u8>`, that is not copied.
#[derive(Debug)]
pub struct Moved<T>(Result<Bytes, T>);

impl<T: 'static> Moved<T> {
    /// It is decoded as a `T`.
    pub fn new(mut value: T) -> Self {
        match cast!(&mut value, &mut Vec<u8>) {
            Ok(bytes) if bytes.len() > INLINE_BYTES => Self(Ok(std::mem::take(bytes).into())),
            _ => Self(Err(value)),
        }
    }
}

impl<T: Serialize> Serialize for Moved<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0 {
            Ok(bytes) => serializer.serialize_u64(header_for(bytes.clone())),
            Err(value) => serializer.serialize_newtype_struct("Moved", value),
        }
    }
}

/// Whether `V` is the visitor by which serde itself makes a `T`. Another one that makes a `T`, as
/// for `deserialize_with`, must see the elements.
fn is_usual<V, T: Deserialize<'static>>() -> bool {
    struct Probe<'a>(&'a mut &'static str);

    impl<'de> Deserializer<'de> for Probe<'_> {
        type Error = Fault;

        fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
            *self.0 = type_name::<V>();
            visitor.visit_seq(serde::de::value::SeqDeserializer::new(
                std::iter::empty::<()>(),
            ))
        }

        serde::forward_to_deserialize_any! {
            bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
            unit_struct newtype_struct seq tuple tuple_struct map struct enum identifier ignored_any
        }
    }

    let mut usual = "";
    T::deserialize(Probe(&mut usual)).is_ok() && usual == type_name::<V>()
}

/// Gives `bytes` as the value that `V` would make of them, or else back.
pub(super) fn adopt<'de, V: Visitor<'de>>(bytes: Vec<u8>) -> Result<V::Value, Vec<u8>> {
    let mut value = None::<V::Value>;
    match cast!(&mut value, &mut Option<Vec<u8>>) {
        Ok(slot) if is_usual::<V, Vec<u8>>() => *slot = Some(bytes),
        _ => return Err(bytes),
    }
    Ok(value.expect("it has just been put there"))
}

trait Number: Sized {
    fn write_all(numbers: &[Self], output: &mut Vec<u8>);

    fn read_all(length: usize, input: &mut Decoder<'_>) -> Result<Vec<Self>, Fault>;
}

/// Each type of number, with the one as which serde writes it.
macro_rules! numbers {
    ($($number:ty as $written:ty),*) => {
        $(impl Number for $number {
            fn write_all(numbers: &[Self], output: &mut Vec<u8>) {
                output.reserve(size_of::<u64>() + numbers.len() * size_of::<$written>());
                output.extend((numbers.len() as u64).to_le_bytes());
                output.extend(numbers.iter().flat_map(|&it| (it as $written).to_le_bytes()));
            }

            fn read_all(length: usize, input: &mut Decoder<'_>) -> Result<Vec<Self>, Fault> {
                let (numbers, _) = input.take(length.saturating_mul(size_of::<$written>()))?.as_chunks();
                Ok(numbers.iter().map(|&it| <$written>::from_le_bytes(it) as Self).collect())
            }
        })*

        /// Writes `value` if it is a vector of numbers, and says whether it was.
        #[inline]
        pub(super) fn write<T: ?Sized>(value: &T, output: &mut Vec<u8>) -> bool {
            if const { !needs_drop::<T>() } || size_of_val(value) != size_of::<Vec<u8>>() {
                return false;
            }
            if let Ok(bytes) = cast!(value, &Vec<u8>) && bytes.len() > LONGEST_COPIED_TWICE {
                output.extend(header_for(bytes.clone().into()).to_le_bytes());
                return true;
            }
            $(if let Ok(numbers) = cast!(value, &Vec<$number>) {
                Number::write_all(numbers, output);
                return true;
            })*
            false
        }

        /// Reads so many elements if `V` would make a vector of numbers of them.
        #[inline]
        pub(super) fn read<'de, V: Visitor<'de>>(
            length: usize,
            input: &mut Decoder<'_>,
        ) -> Result<Option<V::Value>, Fault> {
            let mut value = None::<V::Value>;
            $(if let Ok(slot) = cast!(&mut value, &mut Option<Vec<$number>>) && is_usual::<V, Vec<$number>>() {
                *slot = Some(Number::read_all(length, input)?);
            })*
            Ok(value)
        }
    };
}

numbers! {
    u8 as u8, u16 as u16, u32 as u32, u64 as u64, usize as u64, f32 as f32,
    i8 as i8, i16 as i16, i32 as i32, i64 as i64, isize as i64, f64 as f64
}
