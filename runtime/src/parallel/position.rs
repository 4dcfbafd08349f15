//! How far the owner of a [batch](super::batch) has got, and where a thief goes on.
//!
//! While its fork is private the owner claims a chunk with a plain store to `posted`, and then makes
//! sure that the fork still is. From the first time that it is not, both sides settle each claim on
//! `agreed`. A thief that finds nothing there takes `posted`, which has at least the claims that
//! succeeded, and at most the one that is under way.

use crate::base::shim::atomic::AtomicUsize;
use crate::base::shim::atomic::Ordering::Relaxed;
use crate::scheduler::constructs::join::Second;
use crate::scheduler::constructs::offer::Offer;

/// In `agreed`, above the count: a thief has the other chunks.
const TAKEN: usize = 1 << (usize::BITS - 1);

/// Both words count the owner's chunks. They guard no data, and the fork's protocol orders `posted`.
pub(super) struct Position {
    posted: AtomicUsize,
    /// Zero until it is used.
    agreed: AtomicUsize,
}

impl Position {
    /// The first chunk is the owner's, so that a batch gets on however often it is stolen.
    #[inline(always)]
    pub(super) fn new() -> Self {
        Self {
            posted: AtomicUsize::new(1),
            agreed: AtomicUsize::new(0),
        }
    }

    /// Claims a chunk by its number, in order, while `offer` is posted.
    #[inline(always)]
    pub(super) fn claim<B: Second<Declined = B>>(&self, offer: &Offer<B>, number: usize) -> bool {
        self.private_claims(offer)(number) || self.contest(offer, number)
    }

    /// The same for as long as the fork is private. A claim that fails here may be made again.
    #[inline(always)]
    pub(super) fn private_claims<B: Second<Declined = B>>(
        &self,
        offer: &Offer<B>,
    ) -> impl Fn(usize) -> bool {
        let is_private = offer.privacy();
        move |number| {
            self.posted.store(number + 1, Relaxed);
            is_private()
        }
    }

    #[cold]
    #[inline(never)]
    fn contest<B: Second<Declined = B>>(&self, offer: &Offer<B>, number: usize) -> bool {
        offer.share();
        let claim = |agreed| (agreed & TAKEN == 0).then_some(number + 1);
        let claimed = self.agreed.fetch_update(Relaxed, Relaxed, claim);
        claimed.err().is_none_or(|agreed| agreed & !TAKEN > number)
    }

    /// Takes the chunks that the owner has not claimed, and gives the number of the first.
    pub(super) fn take_rest(&self) -> usize {
        let posted = self.posted.load(Relaxed);
        let count = |agreed| if agreed == 0 { posted } else { agreed };
        let take = |agreed| Some(count(agreed) | TAKEN);
        let (Ok(agreed) | Err(agreed)) = self.agreed.fetch_update(Relaxed, Relaxed, take);
        count(agreed)
    }
}
