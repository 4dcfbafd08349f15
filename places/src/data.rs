//! Data that stays at one place.

use std::any::{Any, type_name};
use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use workspan::__shim::Lock;

use crate::station::{Frame, Id, Station};
use crate::{Error, ErrorKind, Place};

type Shared = Arc<dyn Any + Send + Sync>;
/// Making a value may wait, so each has a lock that allows it.
type Local = Arc<workspan::sync::Mutex<Option<Shared>>>;

#[derive(Default)]
pub(crate) struct Store {
    /// By the address of the static, each with its rank in the order of first use.
    locals: Lock<FxHashMap<usize, (usize, Local)>>,
    referenced: Lock<FxHashMap<u64, Shared>>,
}

impl Store {
    fn local(&self, address: usize) -> Local {
        let mut locals = self.locals.lock();
        let rank = locals.len();
        let (_, local) = locals
            .entry(address)
            .or_insert_with(|| (rank, Local::default()));
        local.clone()
    }

    pub(crate) fn clear(&self) {
        let locals = std::mem::take(&mut *self.locals.lock());
        // The order of addresses differs from one process to the next.
        let mut locals: Vec<_> = locals.into_values().collect();
        locals.sort_unstable_by_key(|&(rank, _)| rank);
        let referenced = std::mem::take(&mut *self.referenced.lock());
        drop((locals, referenced));
    }
}

/// A static with one value for each place, made there on first use and dropped when the run ends.
///
/// Use it instead of an ordinary static, which places in one process share and MPI ranks do not.
///
/// ```
/// use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
/// use workspan_places::{PlaceLocal, at, places, remote};
///
/// static VISITS: PlaceLocal<AtomicU32> = PlaceLocal::new(AtomicU32::default);
///
/// remote! {
///     fn visit() -> u32 {
///         VISITS.get().fetch_add(1, Relaxed) + 1
///     }
/// }
///
/// workspan_places::run(|| {
///     assert!(places().all(|place| at(place, visit()) == Ok(1)));
///     Ok(())
/// })?;
/// # Ok::<(), workspan_places::Error>(())
/// ```
#[derive(Debug)]
pub struct PlaceLocal<T> {
    make: fn() -> T,
    /// Makes a `const` of this type, which has no one address, fail to give a `&'static`.
    _mutable: std::sync::atomic::AtomicBool,
}

impl<T: Send + Sync + 'static> PlaceLocal<T> {
    /// For a `static`.
    pub const fn new(make: fn() -> T) -> Self {
        Self {
            make,
            _mutable: std::sync::atomic::AtomicBool::new(false),
        }
    }

    /// This place's value. Panics as [`here`](crate::here) does.
    #[track_caller]
    pub fn get(&'static self) -> Arc<T> {
        let (station, key) = (Station::current(), std::ptr::from_ref(self).addr());
        let slot = station.store.local(key);
        let value = slot
            .lock()
            .get_or_insert_with(|| Arc::new((self.make)()))
            .clone();
        value.downcast().expect("a static has one type")
    }
}

/// A reference to a value that stays at its place. The reference can cross; the value need not.
///
/// To use the value, send the reference [home](Self::home) in a call. The value lives until
/// [`release`](Self::release) or the end of the run, since copies of a reference are not counted.
///
/// ```
/// use workspan::sync::Mutex;
/// use workspan_places::{Error, GlobalRef, at, here, remote};
///
/// remote! {
///     fn open() -> GlobalRef<Mutex<u32>> {
///         GlobalRef::new(Mutex::new(40))
///     }
///
///     fn add(account: GlobalRef<Mutex<u32>>, amount: u32) -> Result<u32, Error> {
///         let account = account.get()?;
///         let mut total = account.lock();
///         *total += amount;
///         Ok(*total)
///     }
/// }
///
/// workspan_places::run(|| {
///     let account = at(here().next(), open())?;
///     assert_eq!(at(account.home(), add(account, 2))?, Ok(42));
///     account.release();
///     Ok(())
/// })?;
/// # Ok::<(), Error>(())
/// ```
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub struct GlobalRef<T>(Id, PhantomData<fn() -> T>);

impl<T: Send + Sync + 'static> GlobalRef<T> {
    /// Keeps `value` at the calling code's place. Panics as [`here`](crate::here) does.
    #[track_caller]
    pub fn new(value: T) -> Self {
        let station = Station::current();
        let id = station.new_id();
        station
            .store
            .referenced
            .lock()
            .insert(id.serial, Arc::new(value));
        Self(id, PhantomData)
    }

    /// Where the value is.
    pub fn home(self) -> Place {
        self.0.home
    }

    /// The value.
    ///
    /// # Errors
    ///
    /// At any other place than its home, or after its release.
    pub fn get(self) -> Result<Arc<T>, Error> {
        let (station, name, home) = (Station::current(), type_name::<T>(), self.home());
        if station.here != home {
            let message = format!("this {name} is at {home}; use it there, through `at`");
            return Err(Error::new(ErrorKind::Missing, message));
        }
        let value = station.store.referenced.lock().get(&self.0.serial).cloned();
        let released = || Error::new(ErrorKind::Missing, format_args!("this {name} was released"));
        value
            .and_then(|value| value.downcast().ok())
            .ok_or_else(released)
    }

    /// Has the home let go of the value, after what this place has sent there before has arrived.
    pub fn release(self) {
        Station::current().release(self.0);
    }
}

impl Station {
    /// Lets go of a referenced value or an exported actor.
    pub(crate) fn release(&self, Id { home, serial }: Id) {
        match home == self.here && !self.actors.is_exported(serial) {
            true => self.release_here(serial),
            // An actor's release follows the messages for it, even at its own place.
            false if self.check(home).is_ok() => {
                self.outbox.signal(home, Frame::Release { serial })
            }
            false => {}
        }
    }

    pub(crate) fn release_here(&self, serial: u64) {
        self.actors.withdraw(serial);
        let value = self.store.referenced.lock().remove(&serial);
        // Its destructor may wait, which the thread that handles messages must not.
        value
            .into_iter()
            .for_each(|value| self.runtime().spawn(|| drop(value)).detach());
    }
}

impl<T> Clone for GlobalRef<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for GlobalRef<T> {}

impl<T> PartialEq for GlobalRef<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> Eq for GlobalRef<T> {}

impl<T> Hash for GlobalRef<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl<T> fmt::Debug for GlobalRef<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "GlobalRef({} at {})", self.0.serial, self.0.home)
    }
}
