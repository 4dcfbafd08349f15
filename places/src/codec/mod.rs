//! Values as bytes.
//!
//! Only one build reads what it writes, so the format is plain. Numbers have their full width, which
//! lets a vector of them be copied whole. A string, sequence or map follows its length as a `u64`,
//! and an option's value a `bool`. An element or key that would take no bytes takes one, so that a
//! false length cannot keep a reader busy.
//!
//! Serde's attributes can make the two sides count differently. So a variant goes by its name, and
//! the fields of a struct or variant follow their number. That and a name's length are a `u16`.

mod decode;
mod encode;
#[cfg(test)]
mod tests;
mod vectors;

use std::any::type_name;
use std::borrow::Cow;
use std::cell::RefCell;
use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use serde::de::{self, DeserializeOwned};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use self::decode::Decoder;
use self::encode::Encoder;
pub use self::vectors::Moved;
use crate::actor::{Debt, Debts};
use crate::station::Id;
use crate::{Error, ErrorKind};

/// Buffers longer than this travel beside their message, and are not copied into it.
pub(crate) const INLINE_BYTES: usize = 8 << 10;

/// How many values may lie one inside another. Each takes some of the stack.
const DEEPEST: usize = 512;

/// What can cross places. The format does not describe itself, so serde's `untagged`, `flatten` and
/// a field that is skipped on one side only give errors. So does a value nested more than 512 deep.
pub trait Value: Serialize + DeserializeOwned + Send + 'static {}

impl<T: Serialize + DeserializeOwned + Send + 'static> Value for T {}

/// An encoded value.
#[derive(Debug, Clone, Default)]
pub struct Payload {
    pub(crate) bytes: Vec<u8>,
    pub(crate) attached: Vec<Bytes>,
    pub(crate) debts: Debts,
}

/// Why a value cannot be encoded or decoded. It is one word, to keep results in registers.
#[derive(Debug)]
struct Fault(Box<Box<str>>);

impl Fault {
    #[cold]
    fn too_deep() -> Self {
        de::Error::custom(format_args!("it is nested more than {DEEPEST} deep"))
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Fault {}

impl de::Error for Fault {
    #[cold]
    fn custom<T: fmt::Display>(cause: T) -> Self {
        Self(Box::new(cause.to_string().into()))
    }
}

impl serde::ser::Error for Fault {
    fn custom<T: fmt::Display>(cause: T) -> Self {
        de::Error::custom(cause)
    }
}

/// What goes beside the bytes of the value that a thread is encoding or decoding.
#[derive(Default)]
struct Extras {
    attached: Vec<Option<Bytes>>,
    /// Of the replies that have been encoded.
    debts: Debts,
    /// The replies that have been dropped on their way into a decoded value.
    dropped: Vec<Id>,
}

thread_local! { static EXTRAS: RefCell<Option<Extras>> = const { RefCell::new(None) }; }

fn with_extras<R>(attached: Vec<Bytes>, code: impl FnOnce() -> R) -> (R, Extras) {
    struct Restore(Option<Extras>);

    impl Drop for Restore {
        fn drop(&mut self) {
            EXTRAS.set(self.0.take());
        }
    }

    let extras = Extras {
        attached: attached.into_iter().map(Some).collect(),
        ..Extras::default()
    };
    let _outer = Restore(EXTRAS.replace(Some(extras)));
    (code(), EXTRAS.take().unwrap_or_default())
}

/// Runs `code` if this thread is encoding or decoding a payload.
fn if_coding<R>(code: impl FnOnce(&mut Extras) -> R) -> Option<R> {
    let outcome = EXTRAS.try_with(|extras| extras.borrow_mut().as_mut().map(code));
    outcome.ok().flatten()
}

/// Shares a debt with the payload that this thread is encoding, if there is one.
pub(crate) fn carry_debt(debt: &Arc<Debt>) {
    if_coding(|extras| extras.debts.push(debt.clone()));
}

/// Leaves a dropped reply to the payload that this thread is working on, and says if there is one.
pub(crate) fn defer_dropped(reply: Id) -> bool {
    if_coding(|extras| extras.dropped.push(reply)).is_some()
}

/// Sends a buffer beside the payload that this thread is encoding, if there is one. Gives its index.
fn attach(bytes: Bytes) -> Option<usize> {
    if_coding(|Extras { attached, .. }| {
        attached.push(Some(bytes));
        attached.len() - 1
    })
}

/// Takes a buffer from beside the payload that this thread is decoding.
fn detach<E: de::Error>(index: usize) -> Result<Bytes, E> {
    if_coding(|extras| extras.attached.get_mut(index)?.take())
        .flatten()
        .ok_or_else(|| E::custom("the buffer did not come with the message"))
}

impl Payload {
    pub(crate) fn encode<T: Serialize + ?Sized>(value: &T) -> Result<Self, Error> {
        Self::encode_as(("a", type_name::<T>()), value)
    }

    /// Like `encode`, and saves the copy of a `Vec<u8>`.
    pub(crate) fn encode_moved<T: Value>(value: T) -> Result<Self, Error> {
        Self::encode_as(("a", type_name::<T>()), &Moved::new(value))
    }

    /// An error calls the value by these words.
    pub(crate) fn encode_as<T: Serialize + ?Sized>(
        (what, name): (&str, &str),
        value: &T,
    ) -> Result<Self, Error> {
        let mut encoder = Encoder::default();
        let (written, extras) = with_extras(Vec::new(), || encoder.put(value));
        drop(Debts::new(extras.dropped));
        written.map_err(|cause| {
            Error::new(
                ErrorKind::Encode,
                format_args!("{what} {name} cannot be encoded: {cause}"),
            )
        })?;
        Ok(Self {
            bytes: encoder.bytes,
            attached: extras.attached.into_iter().flatten().collect(),
            debts: extras.debts,
        })
    }

    pub(crate) fn decode<T: DeserializeOwned>(self) -> Result<T, Error> {
        let mut decoder = Decoder::new(&self.bytes);
        let read = || match T::deserialize(&mut decoder) {
            Ok(_) if !decoder.rest.is_empty() => {
                Err(de::Error::custom("it reads less than was written"))
            }
            outcome => outcome,
        };
        let (value, extras) = with_extras(self.attached, read);
        let value = value.map_err(|cause| {
            let name = type_name::<T>();
            Error::new(
                ErrorKind::Decode,
                format_args!("a {name} cannot be decoded: {cause}"),
            )
        })?;
        // The value has the replies now, but for those that were dropped on the way into it.
        self.debts.take();
        drop(Debts::new(extras.dropped));
        Ok(value)
    }

    pub(crate) fn size(&self) -> usize {
        self.bytes.len() + self.attached.iter().map(|bytes| bytes.len()).sum::<usize>()
    }
}

/// A buffer that crosses places without being copied into a message or out of it.
///
/// A `Vec<u8>` does so only as a whole argument or result, and is copied when it is a field or
/// borrowed. A clone of a `Bytes` shares the buffer.
///
/// ```
/// let bytes = workspan_places::Bytes::from(vec![1, 2, 3]);
/// assert_eq!(bytes[1], 2);
/// assert_eq!(Vec::from(bytes), [1, 2, 3]);
/// ```
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Bytes(Arc<Vec<u8>>);

#[derive(Serialize, Deserialize)]
enum Form<'a> {
    Inline(#[serde(borrow, with = "serde_bytes")] Cow<'a, [u8]>),
    Attached(usize),
}

impl Serialize for Bytes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.len() > INLINE_BYTES)
            .then(|| attach(self.clone()))
            .flatten()
            .map_or(Form::Inline(Cow::Borrowed(self)), Form::Attached)
            .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Bytes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Form::deserialize(deserializer)? {
            Form::Inline(bytes) => Ok(bytes.into_owned().into()),
            Form::Attached(index) => detach(index),
        }
    }
}

impl From<Vec<u8>> for Bytes {
    fn from(bytes: Vec<u8>) -> Self {
        Self(Arc::new(bytes))
    }
}

impl From<Bytes> for Vec<u8> {
    /// Copies only if the buffer is shared.
    fn from(bytes: Bytes) -> Self {
        Arc::unwrap_or_clone(bytes.0)
    }
}

impl Deref for Bytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl AsRef<[u8]> for Bytes {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl fmt::Debug for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Bytes({} bytes)", self.len())
    }
}
