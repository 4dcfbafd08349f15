//! Naming work, so that another process can run it.
//!
//! Every function of `remote!` is in a table that is sorted by its place in the source, which is
//! the same in all processes of one program. A call names its row.

use std::fmt;
use std::marker::PhantomData;
use std::sync::LazyLock;

use serde::de::DeserializeOwned;

use crate::codec::Payload;
use crate::{Error, Scope, Team, Value};

/// A function of [`remote!`](crate::remote) with its arguments, which gives an `R` at the place that runs it.
///
/// `C` is what that place supplies: nothing, a [`Scope`] or a [`Team`]. If the arguments cannot be
/// encoded, the error comes when the call is sent.
#[must_use = "a call does nothing until it is sent to a place"]
pub struct Call<R, C = ()> {
    pub(crate) function: u32,
    pub(crate) inputs: Result<Payload, Error>,
    types: PhantomData<fn(&C) -> R>,
}

impl<R, C> Clone for Call<R, C> {
    fn clone(&self) -> Self {
        Self {
            inputs: self.inputs.clone(),
            ..*self
        }
    }
}

impl<R, C> fmt::Debug for Call<R, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Call")
            .field(&Function::get(self.function).name)
            .finish()
    }
}

/// What a task of a [`finish`](crate::finish) returns: `()`, or a `Result` of `()`.
pub trait Outcome: sealed::Outcome {}

impl<T: sealed::Outcome> Outcome for T {}

pub(crate) mod sealed {
    use workspan::WaitError;

    use crate::Error;

    #[diagnostic::on_unimplemented(
        message = "a task of a `finish` returns `()` or a `Result` of `()`, not `{Self}`"
    )]
    pub trait Outcome {
        fn into_result(self) -> Result<(), Error>;
    }

    impl Outcome for () {
        fn into_result(self) -> Result<(), Error> {
            Ok(())
        }
    }

    impl<E: Into<Box<dyn std::error::Error>>> Outcome for Result<(), E> {
        /// An error from another place keeps that place, and a failed wait its kind.
        fn into_result(self) -> Result<(), Error> {
            self.map_err(|cause| match cause.into().downcast::<Error>() {
                Ok(own) => *own,
                Err(cause) => cause
                    .downcast::<WaitError>()
                    .map_or_else(Error::other, |wait| Error::from(*wait)),
            })
        }
    }
}

/// What the running place supplies.
#[derive(Debug, Clone, Copy)]
pub enum Given<'a> {
    Nothing,
    Scope(&'a Scope),
    Team(&'a Team),
}

/// The first parameter of a function that returns an `R`.
#[diagnostic::on_unimplemented(
    message = "a remote function cannot take a `&{Self}`, or not with this result",
    note = "only `&Scope` and `&Team` are borrowed; pass other arguments by value",
    note = "with a `&Scope` the result is `()` or a `Result` of `()`, and otherwise a `Value`"
)]
pub trait Kind<R> {
    fn pick(given: Given<'_>) -> Option<&Self>;

    fn conclude(output: R) -> Result<Payload, Error>;
}

impl<R: Value> Kind<R> for () {
    fn pick(_: Given<'_>) -> Option<&()> {
        Some(&())
    }

    fn conclude(output: R) -> Result<Payload, Error> {
        Payload::encode_moved(output)
    }
}

impl<R: Value> Kind<R> for Team {
    fn pick(given: Given<'_>) -> Option<&Self> {
        if let Given::Team(team) = given {
            Some(team)
        } else {
            None
        }
    }

    fn conclude(output: R) -> Result<Payload, Error> {
        Payload::encode_moved(output)
    }
}

impl<R: Outcome> Kind<R> for Scope {
    fn pick(given: Given<'_>) -> Option<&Self> {
        if let Given::Scope(scope) = given {
            Some(scope)
        } else {
            None
        }
    }

    fn conclude(output: R) -> Result<Payload, Error> {
        output.into_result().map(|()| Payload::default())
    }
}

/// Decodes the arguments of a function, runs it, and encodes its result.
pub fn invoke<C: Kind<R>, I: DeserializeOwned, R>(
    given: Given<'_>,
    inputs: Payload,
    body: impl FnOnce(&C, I) -> R,
) -> Result<Payload, Error> {
    let given = C::pick(given).expect("the type of a call says what it is given");
    C::conclude(body(given, inputs.decode()?))
}

type Body = fn(Given<'_>, Payload) -> Result<Payload, Error>;

/// A row of the table.
#[derive(Debug)]
pub struct Function {
    name: &'static str,
    source: (&'static str, u32, u32),
    body: Body,
    row: std::sync::OnceLock<u32>,
}

/// The linker gathers these from all crates of the program.
#[linkme::distributed_slice]
pub static FUNCTIONS: [&Function];

static TABLE: LazyLock<Vec<&Function>> = LazyLock::new(|| {
    let mut table: Vec<&Function> = FUNCTIONS.to_vec();
    table.sort_by_key(|function| (function.name, function.source));
    (0..)
        .zip(&table)
        .for_each(|(row, function)| _ = function.row.set(row));
    table
});

impl Function {
    /// `source` tells functions of one name apart.
    pub const fn new(name: &'static str, source: (&'static str, u32, u32), body: Body) -> Self {
        let row = std::sync::OnceLock::new();
        Self {
            name,
            source,
            body,
            row,
        }
    }

    /// A call of it, whose types the macro has checked.
    pub fn call<R, C>(&self, inputs: &impl serde::Serialize) -> Call<R, C> {
        LazyLock::force(&TABLE);
        Call {
            function: *self
                .row
                .get()
                .expect("a remote function must be linked into the program, and not loaded later"),
            inputs: Payload::encode_as(("an argument of", self.name), inputs),
            types: PhantomData,
        }
    }

    fn get(row: u32) -> &'static Self {
        TABLE[row as usize]
    }

    /// Runs a function of the table. A panic is an error.
    pub(crate) fn run(row: u32, given: Given<'_>, inputs: Payload) -> Result<Payload, Error> {
        catch(|| (Self::get(row).body)(given, inputs))
    }

    /// The names of all functions.
    #[cfg(feature = "mpi")]
    pub(crate) fn names() -> impl Iterator<Item = &'static str> {
        TABLE.iter().map(|function| function.name)
    }
}

pub(crate) fn catch<T>(code: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(code))
        .unwrap_or_else(|payload| Err(Error::panicked(payload)))
}
