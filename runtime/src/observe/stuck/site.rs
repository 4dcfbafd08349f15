//! What a wait is for, and where it is.

use std::panic::Location;

use crate::scheduler::tree::node::Node;

/// A kind of wait, or the address of the node of a task that is waited for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct What(pub(super) usize);

macro_rules! kinds {
    ($($name:ident = $text:literal,)+) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Number { $($name),+ }

        impl What {
            $(pub(crate) const $name: Self = Self(Number::$name as usize);)+
            const TEXTS: &[&str] = &[$($text),+];
        }
    };
}

kinds! {
    // A wait that the runtime cannot see into, or an actor that is idle. No future reports it.
    FOREIGN = "a future that is not workspan's",
    BLOCKING = "a call in `blocking`",
    OUTSIDE = "another runtime",
    JOIN = "the other side of a join, or the rest of a loop",
    FINISH = "the tasks of a finish",
    MUTEX = "a mutex",
    RW_LOCK = "a read-write lock",
    MONITOR = "a monitor",
    // The waits above cannot fail.
    TIME = "the time to pass",
    ANY_TASK = "one of several tasks",
    IVAR = "an IVar",
    SEND = "a channel to take its message",
    RECEIVE = "a message on a channel",
    SELECT = "an arm of a select",
    ROOM = "room in an actor's mailbox",
    ANSWER = "an actor's answer",
    EXIT = "an actor to stop",
    TEAM = "the other members of its team",
    CONDVAR = "a notification",
    CONDITION = "a monitor's condition",
    PERMITS = "a semaphore",
    LATCH = "a latch",
    BARRIER = "the other parties at a barrier",
    PHASE = "the other members of a phaser",
    TAKE = "an MVar to be filled",
    PUT = "an MVar to be emptied",
    RESOURCES = "resources from a pool",
    EXCHANGE = "a partner at an exchanger",
    RETRY = "a change to what its transaction has read",
}

impl What {
    pub(crate) fn task(node: &Node) -> Self {
        Self(std::ptr::from_ref(node).addr())
    }

    /// The address of the task's node, if the wait is for a task.
    pub(super) fn node(self) -> Option<usize> {
        (self.0 >= Self::TEXTS.len()).then_some(self.0)
    }

    #[inline(always)]
    pub(crate) fn at(self, at: Caller) -> Site {
        Site { what: self, at }
    }

    pub(crate) fn can_fail(self) -> bool {
        self.0 > Self::MONITOR.0
    }

    /// Whether it is for room or permits, for which a queue of waiters moves on by one at a time.
    pub(crate) fn may_be_crowded(self) -> bool {
        matches!(
            self,
            Self::SEND
                | Self::SELECT
                | Self::ROOM
                | Self::ANSWER
                | Self::PERMITS
                | Self::TAKE
                | Self::PUT
                | Self::RESOURCES
        )
    }

    /// Ends the sentence "It waits for".
    pub(crate) fn text(self) -> &'static str {
        Self::TEXTS.get(self.0).unwrap_or(&"a task")
    }
}

/// The user's call that waits. A future that knows its kind of wait keeps only this.
pub(crate) type Caller = &'static Location<'static>;

/// A wait as its caller knows it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Site {
    pub(crate) what: What,
    pub(crate) at: Caller,
}

impl Site {
    /// A wait at the caller's location. Each function up to the user's must be `#[track_caller]`.
    #[inline(always)]
    #[track_caller]
    pub(crate) fn here(what: What) -> Self {
        what.at(Location::caller())
    }

    /// A wait of one of the library's own futures, which is neither listed nor failed as a deadlock.
    #[inline(always)]
    pub(crate) fn unlisted() -> Self {
        Self::here(What::FOREIGN)
    }
}
