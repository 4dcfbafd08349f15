//! The constructs that give every member a value.

use std::any::{Any, TypeId};
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use super::error::TeamError;
use super::member::Member;
use crate::Schedule;
use crate::base::lock::{Lock, new_lock};

type Offer = Option<Box<dyn Any + Send + Sync>>;

/// The members' values for one exchange.
enum Offers {
    Coming(Vec<Offer>),
    /// The first member past the barrier has made them one, so that each holds the lock only briefly.
    Complete(Arc<[Offer]>),
}

/// Those for two exchanges in a row. A member can get to the third only after all have read the
/// first, because the second has a barrier.
pub(super) struct Exchange(Lock<[Offers; 2]>);

impl Exchange {
    pub(super) fn new() -> Self {
        Self(new_lock([(); 2].map(|()| Offers::Coming(Vec::new()))))
    }

    fn bring(&self, turn: usize, member: &Member<'_, '_>, offer: Offer) {
        let mut turns = self.0.lock();
        let earlier = matches!(turns[turn], Offers::Complete(_))
            .then(|| std::mem::replace(&mut turns[turn], Offers::Coming(Vec::new())));
        let Offers::Coming(offers) = &mut turns[turn] else {
            unreachable!("complete offers were just replaced");
        };
        offers.resize_with(member.size(), || None);
        let failed = std::mem::replace(&mut offers[member.number()], offer);
        // Users' values are dropped outside the lock.
        drop((turns, earlier, failed));
    }

    fn read(&self, turn: usize) -> Arc<[Offer]> {
        let offers = &mut self.0.lock()[turn];
        let all = match offers {
            Offers::Coming(offers) => std::mem::take(offers).into(),
            Offers::Complete(all) => return all.clone(),
        };
        *offers = Offers::Complete(Arc::clone(&all));
        all
    }
}

/// What the members have brought to a barrier.
struct Values<T>(Arc<[Offer]>, PhantomData<T>);

impl<T: 'static> Values<T> {
    fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter().flatten().filter_map(|it| it.downcast_ref())
    }
}

impl Member<'_, '_> {
    /// Combines one value from each member, in the order of their numbers, and gives every member
    /// the result.
    ///
    /// # Errors
    ///
    /// See [`Member`].
    #[track_caller]
    pub fn reduce<T: Clone + Send + Sync + 'static>(
        &self,
        value: T,
        combine: impl Fn(T, T) -> T,
    ) -> Result<T, TeamError> {
        self.meet("reduce", TypeId::of::<T>());
        let values = self.exchange(Some(value))?;
        values
            .iter()
            .cloned()
            .reduce(combine)
            .ok_or_else(|| self.mismatch())
    }

    /// Shares a reduction over a range among the members, and gives every member the result.
    ///
    /// As in [`parallel_reduce`](crate::parallel_reduce), values are combined in index order, and
    /// the grouping does not depend on the size of the team. It keeps one value for each chunk.
    ///
    /// # Errors
    ///
    /// See [`Member`].
    #[track_caller]
    pub fn reduce_range<T: Clone + Send + Sync + 'static>(
        &self,
        range: Range<usize>,
        schedule: Schedule,
        identity: impl Fn() -> T,
        mut map: impl FnMut(usize) -> T,
        combine: impl Fn(T, T) -> T,
    ) -> Result<T, TeamError> {
        schedule.check();
        self.meet("reduce_range", (&range, schedule, TypeId::of::<T>()));
        let size = schedule.leaf_size(range.len());
        let by_chunk = match schedule {
            Schedule::StaticChunks(_) => Schedule::StaticChunks(1),
            Schedule::Auto | Schedule::Dynamic(_) => Schedule::Dynamic(1),
            Schedule::Guided(_) => Schedule::Guided(1),
            Schedule::Static => Schedule::Static,
        };
        let mut mine = Vec::new();
        self.share(0..range.len().div_ceil(size), by_chunk, |chunk| {
            let start = range.start + chunk * size;
            let items = start..start + size.min(range.end - start);
            mine.push((chunk, items.map(&mut map).fold(identity(), &combine)));
        })?;
        let parts = self.exchange(Some(mine))?;
        let mut chunks: Vec<&(usize, T)> = parts.iter().flat_map(|part| part.iter()).collect();
        chunks.sort_by_key(|(chunk, _)| *chunk);
        Ok(chunks
            .into_iter()
            .map(|(_, value)| value.clone())
            .fold(identity(), combine))
    }

    /// Runs `code` on the first member that comes, and gives every member its result.
    ///
    /// # Errors
    ///
    /// See [`Member`].
    #[track_caller]
    pub fn broadcast<T: Clone + Send + Sync + 'static>(
        &self,
        code: impl FnOnce() -> T,
    ) -> Result<T, TeamError> {
        self.meet("broadcast", TypeId::of::<T>());
        let values = self.exchange(self.is_first().then(code))?;
        let first = values.iter().next().cloned();
        first.ok_or_else(|| self.mismatch())
    }

    /// Passes a barrier, and gives the values that the members have brought to it.
    #[track_caller]
    fn exchange<T: Send + Sync + 'static>(&self, value: Option<T>) -> Result<Values<T>, TeamError> {
        let (exchange, turn) = (
            &self.team.exchange,
            self.exchanges.replace(1 - self.exchanges.get()),
        );
        exchange.bring(turn, self, value.map(|value| Box::new(value) as _));
        self.synchronise()?;
        let all = exchange.read(turn);
        match all.iter().flatten().all(|offer| offer.is::<T>()) {
            true => Ok(Values(all, PhantomData)),
            false => Err(self.mismatch()),
        }
    }
}
