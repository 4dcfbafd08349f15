//! OpenMP's parallel regions: a team of members that run the same code, share loops and meet at
//! barriers.
//!
//! ```
//! use workspan::{Schedule, team};
//!
//! let sums = team::parallel(4, |member| {
//!     let mut mine = 0;
//!     member.for_each(0..100, Schedule::Dynamic(8), |i| mine += i)?;
//!     member.reduce(mine, |a, b| a + b)
//! })?;
//! assert_eq!(sums, [4950; 4]);
//! # Ok::<(), team::TeamError>(())
//! ```
//!
//! All members must meet the same constructs in the same order, at the same place in the source and
//! with the same range and schedule. If they do not, they get [`TeamError::Mismatch`].

mod barrier;
mod collectives;
mod critical;
mod error;
mod member;
mod sharing;

#[cfg(all(test, workspan_loom))]
mod models;

pub use critical::critical;
pub use error::TeamError;
pub use member::Member;
use member::{Construct, Tasks, Team};

use crate::{finish, join};

/// Runs `body` once for each of `size` members, and gives their results in order.
///
/// The members are tasks. A team may be larger than the number of workers, and may be nested in a
/// loop or another team; a member that waits at a barrier then holds a spare thread.
///
/// # Errors
///
/// If the members meet different constructs, or a wait fails. The other members' waits then fail.
///
/// # Panics
///
/// If `size` is zero. A panic in a member or a task fails the others' waits, and continues here.
/// One that comes after an error or another panic goes to the runtime's panic handler.
#[track_caller]
pub fn parallel<'env, R: Send>(
    size: usize,
    body: impl for<'team> Fn(&Member<'team, 'env>) -> Result<R, TeamError> + Sync,
) -> Result<Vec<R>, TeamError> {
    assert!(size > 0, "a team needs at least one member");
    let team = Team::new(size);
    let mut ends: Vec<End<R>> = (0..size)
        .map(|_| End {
            value: None,
            last: None,
        })
        .collect();
    finish(|scope| run(scope, &team, 0, &mut ends, &body));
    match team.into_error() {
        Some(TeamError::Mismatch(_)) => Err(TeamError::Mismatch(
            ends.iter()
                .map(|end| Construct::describe(end.last))
                .collect(),
        )),
        Some(error) => Err(error),
        None => Ok(ends.into_iter().filter_map(|end| end.value).collect()),
    }
}

/// How a member has ended.
struct End<R> {
    value: Option<R>,
    last: Option<Construct>,
}

/// Runs the members from `first` on, as a tree of `join`s.
fn run<'team, 'env: 'team, R: Send>(
    tasks: &'team dyn Tasks<'team>,
    team: &'team Team,
    first: usize,
    ends: &mut [End<R>],
    body: &(impl Fn(&Member<'team, 'env>) -> Result<R, TeamError> + Sync),
) {
    if let [end] = ends {
        let member = Member::new(team, tasks, first);
        end.value = member.run(body);
        end.last = member.last_construct();
        return;
    }
    let (left, right) = ends.split_at_mut(ends.len() / 2);
    let middle = first + left.len();
    join(
        || run(tasks, team, first, left, body),
        || run(tasks, team, middle, right, body),
    );
}
