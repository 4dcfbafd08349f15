//! X10's places for [`workspan`]: async/finish across processes and machines.
//!
//! A *place* has a runtime and data of its own. One program runs on two back ends: several places
//! in one process, and with the feature `mpi` one place for each MPI rank. Values cross by serde on
//! both, so what works in one process works on a cluster.
//!
//! | To | Use |
//! |---|---|
//! | Start the places | [`run`], [`Builder`] |
//! | Declare work that other places can run | [`remote!`] |
//! | Run it there, and get its result | [`at`], [`at_timeout`], [`at_async`], [`spawn_at`] |
//! | Wait for tasks that spawn from place to place | [`finish`] |
//! | Run the same code at every place, with collectives | [`everywhere`], [`Team`] |
//! | Spread an array over the places | [`DistArray`] |
//! | Balance irregular work | [`Team::balance`] |
//! | Keep data at a place | [`PlaceLocal`], [`GlobalRef`] |
//! | Send to an actor at another place | [`RemoteAddress`] |
//! | Move large buffers without copies | [`Bytes`] |
//!
//! ```
//! use workspan_places::{at, here, places, remote};
//!
//! remote! {
//!     fn greet(name: String) -> String {
//!         format!("hello {name}, from {}", here())
//!     }
//! }
//!
//! workspan_places::run(|| {
//!     for place in places() {
//!         assert_eq!(at(place, greet("you".into()))?, format!("hello you, from {place}"));
//!     }
//!     Ok(())
//! })?;
//! # Ok::<(), workspan_places::Error>(())
//! ```

mod actor;
mod at;
mod call;
mod cluster;
mod codec;
mod data;
mod error;
mod finish;
mod macros;
mod place;
mod station;
mod team;
mod transport;

pub use actor::{RemoteAddress, RemoteReply};
pub use at::{RemoteTask, at, at_async, at_timeout, spawn_at};
pub use call::{Call, Outcome};
pub use cluster::{Builder, run};
pub use codec::{Bytes, Value};
pub use data::{GlobalRef, PlaceLocal};
pub use error::{Error, ErrorKind};
pub use finish::{Scope, finish};
pub use place::{Place, here, places};
pub use station::{Traffic, traffic};
pub use team::{DistArray, Distribution, Halo, Team, everywhere};

/// What [`remote!`] expands to. It is no part of the interface.
#[doc(hidden)]
pub mod __private {
    pub use linkme;

    pub use crate::call::{FUNCTIONS, Function, invoke};
    pub use crate::codec::Moved;
}
