//! Collecting the waits of a runtime, and finding the cycles among them.

use std::collections::HashMap;
use std::panic::Location;
use std::ptr;
use std::sync::Arc;

use super::site::What;
use super::waits::{Wait, Waits};
use crate::base::lock::Holder;
use crate::base::parker::Parker;
use crate::scheduler::pool::Pool;
use crate::scheduler::pool::task::cell::Suspended;

/// One blocked thread or suspended future.
pub(crate) struct Waiter {
    pub(crate) name: String,
    pub(crate) what: What,
    pub(crate) at: Option<&'static Location<'static>>,
    pub(super) thread: Option<&'static Parker>,
    /// The addresses of the nodes that cannot end before it goes on.
    pub(crate) under: Vec<usize>,
    /// The address of the node whose end it waits for.
    pub(super) node: Option<usize>,
    /// Who has the lock that it waits for.
    pub(super) holder: Holder,
    pub(super) state: State,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    /// It has been woken, or will wake by itself.
    Moving,
    Asleep,
    /// It goes on when its `holder` unlocks.
    BehindHolder,
}

impl Waiter {
    pub(crate) fn future(name: &str, site: super::Site, under: Vec<usize>) -> Self {
        Self {
            name: format!("future {}", function_of(name)),
            what: site.what,
            at: Some(site.at),
            thread: None,
            under,
            node: site.what.node(),
            holder: None,
            state: State::Asleep,
        }
    }
}

/// The function that made a future of this type, without what workspan has wrapped around it.
pub(crate) fn function_of(type_name: &str) -> String {
    let name = type_name.replace("::{{closure}}", "");
    let wrapped = name.strip_prefix("workspan::scheduler::pool::task::cell::handle::Named<");
    wrapped
        .and_then(|it| it.strip_suffix('>'))
        .unwrap_or(&name)
        .into()
}

fn address(parker: &Parker) -> usize {
    ptr::from_ref(parker).addr()
}

pub(crate) fn lists_of_futures(pool: &Pool) -> Vec<Arc<Suspended>> {
    let seats = pool.seats.all().into_iter();
    let mut lists: Vec<_> = seats.map(|seat| seat.suspended.clone()).collect();
    let scoped = Vec::from_iter(pool.scoped_futures.lock().values().cloned());
    lists.extend(scoped.iter().flat_map(|lists| lists.iter()));
    lists
}

pub(super) fn waiters(pool: &Pool) -> Vec<Waiter> {
    let seats = pool.seats.all().into_iter();
    let threads = seats.filter_map(|seat| Some(seat.blocked.lock().as_ref()?.describe()));
    let mut waiters: Vec<Waiter> = threads.collect();
    for list in lists_of_futures(pool) {
        list.describe(&mut waiters);
    }
    waiters
}

/// The waits as they are now.
pub(crate) fn waits(pool: &Pool) -> Waits {
    report(waiters(pool))
}

/// Whether only another of these waiters could end each one's wait.
pub(super) fn are_all_stuck(waiters: &[Waiter]) -> bool {
    let mut threads: Vec<usize> = waiters
        .iter()
        .filter_map(|it| it.thread.map(address))
        .collect();
    threads.sort_unstable();
    let waits_too = |holder| threads.binary_search(&address(holder)).is_ok();
    waiters.iter().all(|waiter| match waiter.state {
        State::Moving => false,
        State::Asleep => true,
        State::BehindHolder => waiter.holder.is_some_and(waits_too),
    })
}

pub(super) fn report(waiters: Vec<Waiter>) -> Waits {
    // A thread and a node are both addresses, of different things.
    let mut owners: HashMap<usize, Vec<usize>> = HashMap::new();
    for (index, waiter) in waiters.iter().enumerate() {
        for key in waiter
            .under
            .iter()
            .copied()
            .chain(waiter.thread.map(address))
        {
            owners.entry(key).or_default().push(index);
        }
    }
    let needs = |index: usize| {
        let waiter = &waiters[index];
        let key = waiter.holder.map(address).or(waiter.node);
        let others = key
            .and_then(|key| owners.get(&key))
            .into_iter()
            .flatten()
            .copied();
        // The waiter of a `join` or `finish` is itself under that node.
        let is_construct = matches!(waiter.what, What::JOIN | What::FINISH);
        others.filter(move |&other| other != index || !is_construct)
    };
    let cycles = cycles(waiters.len(), needs);
    let wait = |waiter: Waiter| Wait {
        waiter: waiter.name.into(),
        awaited: waiter.what.text(),
        location: waiter.at,
    };
    Waits::new(waiters.into_iter().map(wait).collect(), cycles)
}

/// Cycles that share no vertex, by a depth-first search. There is one if the graph has any.
fn cycles<I: Iterator<Item = usize>>(count: usize, edges: impl Fn(usize) -> I) -> Vec<Vec<usize>> {
    #[derive(Clone, Copy)]
    enum Seen {
        Not,
        AtDepth(usize),
        Done,
    }

    let (mut seen, mut cycles) = (vec![Seen::Not; count], Vec::new());
    let mut stack: Vec<(usize, I)> = Vec::new();
    let mut roots = 0..count;
    loop {
        let next = match stack.last_mut() {
            Some((_, edges)) => edges.next(),
            None => roots.next(),
        };
        match next.map(|vertex| (vertex, seen[vertex])) {
            Some((vertex, Seen::Not)) => {
                seen[vertex] = Seen::AtDepth(stack.len());
                stack.push((vertex, edges(vertex)));
            }
            Some((_, Seen::AtDepth(depth))) => {
                let cycle: Vec<usize> = stack.drain(depth..).map(|(vertex, _)| vertex).collect();
                cycle.iter().for_each(|&vertex| seen[vertex] = Seen::Done);
                cycles.push(cycle);
            }
            Some((_, Seen::Done)) => {}
            None => match stack.pop() {
                Some((vertex, _)) => seen[vertex] = Seen::Done,
                None => return cycles,
            },
        }
    }
}
