//! Who watches whom.
//!
//! A watch is a link at each of its two actors. One that ends tells all its peers, and a peer
//! sweeps its links once half of them are to actors that have ended. So neither a burst of
//! watchers nor one of watched actors leaves anything behind, and no two locks are held at once.

use std::sync::{Arc, Weak};

use super::exit::Exit;
use super::process::Process;
use crate::scheduler::pool::current;

type Notify = Box<dyn FnOnce(Exit) + Send>;

#[derive(Default)]
pub(super) struct Links {
    all: Vec<Link>,
    /// The peers that have ended since the last sweep. Holding them keeps their addresses unique.
    ended: Vec<Weak<Process>>,
}

struct Link {
    peer: Weak<Process>,
    /// How to tell the peer of this actor's end, if the peer is the one that watches.
    notify: Option<Notify>,
}

impl Links {
    fn add(&mut self, peer: &Arc<Process>, notify: Option<Notify>) {
        // Most actors have one link at most.
        self.all.reserve_exact(usize::from(self.all.is_empty()));
        let peer = Arc::downgrade(peer);
        self.all.push(Link { peer, notify });
    }

    /// Gives the links that go, since dropping them runs user code.
    fn forget(&mut self, peer: Weak<Process>) -> Vec<Link> {
        self.ended.push(peer);
        if 2 * self.ended.len() < self.all.len() {
            return Vec::new();
        }
        let id = |actor: &Weak<Process>| actor.as_ptr().addr();
        let mut ended = std::mem::take(&mut self.ended);
        ended.sort_unstable_by_key(id);
        let has_ended = |link: &mut Link| ended.binary_search_by_key(&id(&link.peer), id).is_ok();
        let gone = self.all.extract_if(.., has_ended).collect();
        self.all.shrink_to(2 * self.all.len());
        gone
    }

    /// Tells the peers that `actor`, whose links these were, has ended.
    pub(super) fn announce(self, actor: &Process, exit: &Exit) {
        for Link { peer, notify } in self.all {
            current::panic_handler().guard(|| {
                if let Some(peer) = peer.upgrade() {
                    peer.forget(actor);
                }
            });
            if let Some(notify) = notify {
                current::panic_handler().guard(|| notify(exit.clone()));
            }
        }
    }
}

/// Has `notify` called when `watched` ends, unless `watcher` ends first.
pub(super) fn watch(watcher: &Arc<Process>, watched: &Arc<Process>, notify: Notify) {
    let mut state = watcher.state.lock();
    (state.control.others().links.get_or_default()).add(watched, None);
    drop(state);
    let mut state = watched.state.lock();
    let others = state.control.others();
    let Some(exit) = others.exit.clone() else {
        return others.links.get_or_default().add(watcher, Some(notify));
    };
    drop(state);
    watcher.forget(watched);
    notify(exit);
}

impl Process {
    fn forget(&self, peer: &Self) {
        let mut state = self.state.lock();
        let links = state.control.others().links.get_mut();
        let gone = links.map(|links| links.forget(peer.cancel_scope.value().clone()));
        drop((state, gone));
    }
}
