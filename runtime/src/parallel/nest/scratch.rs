//! The private states of a loop, between the chunks that use them.
//!
//! A chunk takes a state out and puts it back afterwards. So a chunk that starts while another is
//! blocked, or inside it, cannot get the same state, and no lock is held while user code runs.

use crossbeam_utils::CachePadded;

use crate::base::lock::{Lock, new_lock};
use crate::scheduler::pool::current;

/// Padded, because each is written all the time by a different thread.
type State<S> = Box<CachePadded<S>>;

type Shelf<S> = Lock<Option<State<S>>>;

pub(super) struct Scratch<S> {
    /// A thread uses the shelf for its seat, so it mostly gets back the state that is in its cache.
    shelves: Box<[CachePadded<Shelf<S>>]>,
    /// States whose shelf was full.
    surplus: Lock<Vec<State<S>>>,
    /// The state that the last item left, which no other item may change.
    last: Shelf<S>,
}

impl<S> Scratch<S> {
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
        let seat = current::with_slot(|worker| worker.seat_number());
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
