//! The classic spin locks, behind one [`Lock`] and one [`Guard`].
//!
//! For everyday use take [`Mutex`](super::Mutex), whose waiters sleep until they are woken. These
//! locks are for comparing algorithms, and for short holds with a core for each thread.
//!
//! | Algorithm | Built on | Threads | Order |
//! |---|---|---|---|
//! | [`TestAndSet`], [`TestAndTestAndSet`], [`Backoff`] | swap | any | none |
//! | [`Ticket`] | fetch-and-add | any | of arrival |
//! | [`Anderson<N>`] | fetch-and-add | `N` | of arrival |
//! | [`Clh`], [`Mcs`] | swap, compare-and-swap | any | of arrival |
//! | [`Dekker`], [`Peterson`] | loads and stores | 2 | by turns |
//! | [`Filter<N>`], [`Tournament<N>`] | loads and stores | `N` | none, but nobody starves |
//! | [`Bakery<N>`] | loads and stores | `N` | of arrival |
//!
//! Swapping one for another is a change of type:
//!
//! ```
//! use workspan::sync::classic::{Algorithm, Bakery, Lock, Mcs};
//!
//! fn count<A: Algorithm>() -> u32 {
//!     let total = Lock::<A, _>::new(0);
//!     std::thread::scope(|threads| {
//!         for _ in 0..4 {
//!             threads.spawn(|| *total.lock() += 1);
//!         }
//!     });
//!     total.into_inner()
//! }
//!
//! assert_eq!(count::<Mcs>(), 4);
//! assert_eq!(count::<Bakery<4>>(), 4);
//! ```

mod bakery;
mod filter;
mod hold;
mod linked;
mod lock;
#[cfg(all(test, workspan_loom))]
mod models;
mod node;
mod numbered;
mod occupancy;
mod pair;
mod protocol;
mod raw;
mod seats;
mod test_and_set;
mod tournament;

pub use bakery::Bakery;
pub use filter::Filter;
pub use linked::{Clh, Mcs};
pub use lock::{Guard, Lock};
pub use numbered::{Anderson, Ticket};
pub use pair::{Dekker, Peterson};
pub use protocol::Algorithm;
pub use seats::TooManyThreads;
pub use test_and_set::{Backoff, TestAndSet, TestAndTestAndSet};
pub use tournament::Tournament;
