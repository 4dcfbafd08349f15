//! `Mutex` and `RwLock` beside parking_lot's, for a fixed number of operations.

use std::mem;

use criterion::Criterion;
use workspan_benches::Comparison;

use crate::crew::with_crew;
use crate::{Account, Alone, THREAD_COUNTS, work_outside};

/// How many times one run takes the lock, on all its threads together.
const OPERATIONS: u64 = 400_000;

pub(crate) fn measure(criterion: &mut Criterion) {
    // The two libraries' types share their method names, but no trait that includes `new`.
    macro_rules! compare {
        ($work:expr, $writes_in_ten:expr, $lock:ident, $read:ident, $write:ident) => {
            for threads in THREAD_COUNTS {
                let work = format!("{}, {threads} threads", $work);
                let mix = Mix { threads, writes_in_ten: $writes_in_ten };
                let ours = Alone(workspan::sync::$lock::new(Account::default()));
                let theirs = Alone(parking_lot::$lock::new(Account::default()));
                compare!(@crew mix, ours, $read, $write, on_ours => {
                    compare!(@crew mix, theirs, $read, $write, on_theirs => {
                        let writes = OPERATIONS / 10 * $writes_in_ten;
                        let mut comparison = Comparison::new(criterion, &work, writes);
                        comparison.measure("workspan", on_ours);
                        comparison.measure("parking_lot", on_theirs);
                    })
                });
            }
        };
        (@crew $mix:ident, $lock:ident, $read:ident, $write:ident, $run:ident => $body:block) => {
            with_crew(
                $mix.threads,
                || $mix.share(|| $lock.0.$read().read(), || $lock.0.$write().write()),
                |run| {
                    let $run = || {
                        run();
                        mem::take(&mut *$lock.0.$write()).writes
                    };
                    $body
                },
            )
        };
    }
    compare!("mutex", 10, Mutex, lock, lock);
    compare!("rwlock, read only", 0, RwLock, read, write);
    compare!("rwlock, 90% reads", 1, RwLock, read, write);
    compare!("rwlock, write only", 10, RwLock, read, write);
}

struct Mix {
    threads: usize,
    writes_in_ten: u64,
}

impl Mix {
    /// One thread's part of a run.
    fn share(&self, read: impl Fn(), write: impl Fn()) {
        for i in 0..OPERATIONS / self.threads as u64 {
            if i % 10 < self.writes_in_ten {
                write();
            } else {
                read();
            }
            work_outside(i);
        }
    }
}
