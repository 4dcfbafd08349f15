//! The report of who waits for what.

use std::collections::HashMap;
use std::fmt;
use std::panic::Location;
use std::sync::Arc;

/// The waits of a runtime's tasks at one time: from [`Runtime::waits`](crate::Runtime::waits), or
/// in a [`WaitError::Deadlock`](crate::WaitError::Deadlock).
///
/// It lists every blocked thread, and every suspended future that waits through workspan. A future
/// with several waits shows the last. Idle actors are left out. Its text has a line for each wait,
/// with equal ones counted together, and then the cycles.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Waits(Arc<Listing>);

#[derive(Debug, PartialEq, Eq)]
struct Listing {
    waits: Vec<Wait>,
    cycles: Vec<Vec<usize>>,
}

/// One line of [`Waits`].
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Wait {
    pub(super) waiter: Box<str>,
    pub(super) awaited: &'static str,
    pub(super) location: Option<&'static Location<'static>>,
}

impl Wait {
    /// Who waits: `thread` and the thread's name, or `future` and the function that made it.
    pub fn waiter(&self) -> &str {
        &self.waiter
    }

    /// What it waits for, in words, such as `an IVar`.
    pub fn awaited(&self) -> &str {
        self.awaited
    }

    /// The call that waits. It is not known for a `join` or a loop, which would be slower for it.
    pub fn location(&self) -> Option<&'static Location<'static>> {
        self.location
    }
}

impl Waits {
    pub(super) fn new(waits: Vec<Wait>, cycles: Vec<Vec<usize>>) -> Self {
        Self(Arc::new(Listing { waits, cycles }))
    }

    /// All the waits.
    pub fn all(&self) -> &[Wait] {
        &self.0.waits
    }

    /// Rings of waits in which each needs the next to go on, and the last needs the first.
    ///
    /// They run through locks, tasks, `join` and `finish`. Nothing says who would fill an IVar, use
    /// a channel or come to a barrier, so such waits are listed but close no ring.
    pub fn cycles(&self) -> Vec<Vec<&Wait>> {
        let Listing { waits, cycles } = &*self.0;
        let waits_of = |cycle: &Vec<usize>| cycle.iter().map(|&index| &waits[index]).collect();
        cycles.iter().map(waits_of).collect()
    }
}

impl fmt::Display for Wait {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} waits for {}", self.waiter, self.awaited)?;
        self.location.map_or(Ok(()), |at| write!(f, " at {at}"))
    }
}

impl fmt::Display for Waits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const LINES: usize = 50;
        let mut groups: Vec<(&Wait, usize)> = Vec::new();
        let mut places = HashMap::new();
        for wait in self.all() {
            let place = *places
                .entry((wait.awaited, wait.location))
                .or_insert(groups.len());
            match groups.get_mut(place) {
                Some((_, more)) => *more += 1,
                None => groups.push((wait, 0)),
            }
        }
        match self.all().len() {
            1 => f.write_str("1 wait")?,
            count => write!(f, "{count} waits")?,
        }
        for (wait, more) in groups.iter().take(LINES) {
            write!(f, "\n  {wait}")?;
            if *more > 0 {
                write!(f, " (and {more} more there)")?;
            }
        }
        if groups.len() > LINES {
            write!(f, "\n  and others at {} more places", groups.len() - LINES)?;
        }
        for cycle in self.cycles().iter().take(LINES) {
            write!(
                f,
                "\na cycle of {}, in which each needs the next:",
                cycle.len()
            )?;
            for wait in cycle.iter().take(LINES) {
                write!(f, "\n  {wait}")?;
            }
        }
        Ok(())
    }
}
