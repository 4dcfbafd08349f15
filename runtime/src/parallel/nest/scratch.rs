//! Private states, between the chunks or tasks that use them.
//!
//! A chunk takes a state out and puts it back afterwards. So a chunk that starts while another is
//! blocked, or inside it, cannot get the same state, and no lock is held while user code runs.

use std::fmt;

use crossbeam_utils::CachePadded;

use crate::base::lock::{Lock, new_lock};
use crate::scheduler::pool::current;

/// Padded, because each is written all the time by a different thread.
type State<S> = Box<CachePadded<S>>;

type Shelf<S> = Lock<Option<State<S>>>;

pub(super) struct States<S> {
    /// A thread uses the shelf for its seat, so it mostly gets back the state that is in its cache.
    shelves: Box<[CachePadded<Shelf<S>>]>,
    /// States whose shelf was full.
    surplus: Lock<Vec<State<S>>>,
    /// The state that the last item left, which no other item may change.
    last: Shelf<S>,
}

impl<S> States<S> {
    pub(super) fn new() -> Self {
        // Callers from outside and spare threads have seats too.
        let shelves = 0..2 * crate::workers();
        Self {
            shelves: shelves.map(|_| CachePadded::new(new_lock(None))).collect(),
            surplus: new_lock(Vec::new()),
            last: new_lock(None),
        }
    }

    /// Lends `chunk` a state that is not in use, or else a new one.
    #[inline]
    pub(super) fn lend<R>(
        &self,
        is_last: bool,
        init: impl FnOnce() -> S,
        chunk: impl FnOnce(&mut S) -> R,
    ) -> R {
        let seat = current::with_attached(|worker| worker.map_or(0, |it| it.seat_number()));
        let shelf = &self.shelves[seat % self.shelves.len()];
        let shelved = shelf.lock().take();
        let mut state = shelved
            .or_else(|| self.take_any())
            .unwrap_or_else(|| Box::new(CachePadded::new(init())));
        let result = chunk(&mut state);
        let place = if is_last { &self.last } else { &**shelf };
        let displaced = place.lock().replace(state);
        if let Some(displaced) = displaced {
            self.surplus.lock().push(displaced);
        }
        result
    }

    #[cold]
    fn take_any(&self) -> Option<State<S>> {
        let surplus = self.surplus.lock().pop();
        surplus.or_else(|| self.shelves.iter().find_map(|shelf| shelf.lock().take()))
    }

    /// All states, ending with that of the last item.
    pub(super) fn into_states(self) -> Vec<S> {
        let shelved = self.shelves.iter().filter_map(|shelf| shelf.lock().take());
        let surplus = std::mem::take(&mut *self.surplus.lock());
        let last = self.last.lock().take();
        let states = shelved.chain(surplus).chain(last);
        states
            .map(|state| CachePadded::into_inner(*state))
            .collect()
    }
}

/// Scratch state for each worker, such as a buffer or a partial result, for any parallel code.
///
/// [`with`](Self::with) lends a state that nobody else has meanwhile. States are made as they are
/// needed: about one for each worker, and one more for each call that is blocked or nested.
///
/// ```
/// use workspan::{Scratch, finish};
///
/// let counts = Scratch::new(|| [0; 10]);
/// finish(|scope| {
///     for number in 0..1000 {
///         let counts = &counts;
///         scope.spawn(move |_| counts.with(|counts| counts[number % 10] += 1));
///     }
/// });
/// assert_eq!(counts.into_iter().map(|counts| counts[3]).sum::<u32>(), 100);
/// ```
pub struct Scratch<S, F = fn() -> S> {
    states: States<S>,
    init: F,
}

impl<S, F: Fn() -> S> Scratch<S, F> {
    /// No state is made yet.
    pub fn new(init: F) -> Self {
        let states = States::new();
        Self { states, init }
    }

    /// Lends `code` a state, mostly the one that this thread had last. If `code` panics, that state is
    /// dropped.
    pub fn with<R>(&self, code: impl FnOnce(&mut S) -> R) -> R {
        self.states.lend(false, &self.init, code)
    }
}

/// Gives all the states, in no fixed order.
impl<S, F> IntoIterator for Scratch<S, F> {
    type Item = S;
    type IntoIter = std::vec::IntoIter<S>;

    fn into_iter(self) -> Self::IntoIter {
        self.states.into_states().into_iter()
    }
}

impl<S, F> fmt::Debug for Scratch<S, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scratch").finish_non_exhaustive()
    }
}
