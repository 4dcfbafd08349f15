//! Which seats a thief visits.
//!
//! In a small runtime it visits all of them. In a [wide](crate::scheduler::pool::Pool::is_wide) one
//! that would cost O(P) for each look, so it visits a *window* of a few, which moves on when it finds
//! nothing there. A thread that waits for stolen work follows its [thieves](crate::scheduler::work::thieves)
//! instead. No work is overlooked for good, since the last look before a sleep takes in every seat.

use std::cell::Cell;

use smallvec::SmallVec;

use crate::base::shim;
use crate::scheduler::policy::limits::WINDOW;
use crate::scheduler::pool::seat::Seat;
use crate::scheduler::pool::task::job::Work;
use crate::scheduler::pool::worker::Worker;
use crate::scheduler::tree::node::Node;
use crate::scheduler::work::thieves::Thief;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::scheduler) enum Reach {
    All,
    Window,
}

impl Reach {
    #[inline]
    pub(in crate::scheduler) fn seats(self) -> usize {
        match self {
            Self::All => usize::MAX,
            Self::Window => WINDOW,
        }
    }
}

/// A thief's entry at its victim's seat.
#[derive(Clone, Copy)]
struct Theft {
    victim: usize,
    entry: usize,
}

pub(super) struct Victims {
    /// The seat at which the next look starts.
    cursor: Cell<usize>,
    /// That of the work which has just been stolen, until it runs.
    theft: Cell<Option<Theft>>,
}

impl Victims {
    pub(super) fn new(index: usize) -> Self {
        Self {
            cursor: Cell::new(index),
            theft: Cell::new(None),
        }
    }
}

impl Worker {
    /// How far this thread looks. A server has been called for work that may be anywhere.
    #[inline]
    pub(in crate::scheduler) fn reach(&self) -> Reach {
        match self.pool().is_wide() && !self.is_serving.get() {
            true => Reach::Window,
            false => Reach::All,
        }
    }

    /// The seats within this thread's reach.
    #[inline]
    pub(in crate::scheduler) fn neighbours(&self) -> impl Iterator<Item = (usize, &Seat)> {
        let (seats, reach) = (&self.pool().seats, self.reach());
        let start = match reach {
            Reach::All => 0,
            Reach::Window => self.victims.cursor.get(),
        };
        seats.listed_from(start).take(reach.seats())
    }

    /// The seats to steal from. A round of all starts at another one each time.
    pub(in crate::scheduler) fn round(&self, reach: Reach) -> impl Iterator<Item = (usize, &Seat)> {
        let (seats, cursor) = (&self.pool().seats, &self.victims.cursor);
        if reach == Reach::All {
            let next = cursor.get() + 1;
            cursor.set(if next < seats.count() { next } else { 0 });
        }
        seats.listed_from(cursor.get()).take(reach.seats())
    }

    /// Whether a thief could take something within this thread's reach.
    #[inline]
    pub(crate) fn sees_work(&self) -> bool {
        self.pool().injector.has_any() || self.neighbours().any(|(_, seat)| seat.has_work())
    }

    /// Follows a look that has found nothing: asks for private work there, and moves the window on.
    pub(super) fn ask_and_move_on(&self) {
        for (index, seat) in self
            .neighbours()
            .filter(|(_, seat)| !seat.forks.has_offer())
        {
            seat.forks.ask();
            self.pool().seats.unlist_if_deserted(index, seat);
        }
        self.move_window();
    }

    #[inline]
    pub(super) fn move_window(&self) {
        if self.reach() == Reach::Window
            && let Some((last, _)) = self.neighbours().last()
        {
            self.victims.cursor.set(last + 1);
        }
    }

    /// A thief that has taken work under `node`, one of that one's thieves, and so on, at random.
    fn trail(&self, node: &Node) -> SmallVec<[usize; WINDOW]> {
        let (mut trail, seats) = (SmallVec::new(), &self.pool().seats);
        let mut thief = Thief {
            seat: self.index,
            depth: node.depth(),
        };
        while trail.len() < WINDOW {
            let thieves = seats.get(thief.seat).thieves.below(thief.depth);
            let is_new = |it: &Thief| it.seat != self.index && !trail.contains(&it.seat);
            let next: SmallVec<[Thief; 16]> = thieves.filter(is_new).collect();
            if next.is_empty() {
                break;
            }
            thief = next[shim::random(next.len())];
            trail.push(thief.seat);
        }
        trail
    }

    /// Tries `steal` at the seats that may have work under `node`.
    #[inline]
    pub(super) fn steal_under(
        &self,
        node: &Node,
        reach: Reach,
        steal: impl Fn(&Seat) -> Option<Work>,
    ) -> Option<Work> {
        let visit = |(index, seat)| Some(self.stolen_from(index, steal(seat)?));
        let trail = (reach == Reach::Window).then(|| self.trail(node));
        let Some(trail) = trail.filter(|trail| !trail.is_empty()) else {
            let mut others = self.round(reach).filter(|&(index, _)| index != self.index);
            return others.find_map(visit);
        };
        trail.into_iter().find_map(|index| {
            let seat = self.pool().seats.get(index);
            let work = visit((index, seat));
            seat.forks.ask();
            work
        })
    }

    /// Counts a steal. The caller runs the work by [`as_thief`](Self::as_thief).
    #[inline]
    pub(super) fn stolen_from(&self, victim: usize, work: Work) -> Work {
        self.seat().tally.stole();
        if self.pool().is_wide() {
            self.leave_trail(victim, &work);
        }
        work
    }

    #[inline(never)]
    fn leave_trail(&self, victim: usize, work: &Work) {
        self.become_eager();
        let (Some(depth), seat) = (work.depth(), self.pool().seats.get(victim)) else {
            return;
        };
        let entry = seat.thieves.add(Thief {
            seat: self.index,
            depth,
        });
        self.victims
            .theft
            .set(entry.map(|entry| Theft { victim, entry }));
        if !seat.forks.has_offer() && !seat.closures.has_offer() {
            // The next thief may come by only once.
            seat.forks.ask();
        }
    }

    /// Runs the work that this thread has found last, while its victim knows where that is.
    #[inline(always)]
    pub(super) fn as_thief<R>(&self, run: impl FnOnce() -> R) -> R {
        let (theft, result) = (self.victims.theft.take(), run());
        if let Some(Theft { victim, entry }) = theft {
            self.pool().seats.get(victim).thieves.remove(entry);
        }
        result
    }
}
