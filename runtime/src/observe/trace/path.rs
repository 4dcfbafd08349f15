//! What a chain of work is made of.

use std::panic::Location;

/// What a segment is charged to.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Label {
    pub(crate) at: &'static Location<'static>,
    pub(crate) part: Part,
}

/// How a segment stands to the call at its label's location.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Part {
    /// It leads up to that fork.
    Before,
    /// It is in a task or loop that was started there.
    Inside,
    /// It is under the name that has this number in the session.
    Named(u32),
}

impl Label {
    /// The label for a part of the call at `at`, made by code that runs under this label. A name
    /// holds for all under it, and a call inside the runtime would tell the user nothing.
    pub(super) fn refined(self, at: &'static Location<'static>, part: Part) -> Self {
        const SOURCES: &str = file!()
            .split_at(file!().len() - "observe/trace/path.rs".len())
            .0;
        match (self.part, part) {
            (_, Part::Named(_)) => Self { at, part },
            (Part::Named(_), _) => self,
            _ if at.file().starts_with(SOURCES) => self,
            _ => Self { at, part },
        }
    }
}

/// The time of a chain by label, in nanoseconds. Only the heaviest labels are kept.
#[derive(Debug, Clone, Default)]
pub(super) struct Path(Vec<(Label, u64)>);

impl Path {
    const LABELS: usize = 32;

    pub(super) fn add(&mut self, label: Label, time: u64) {
        let is_same = |other: &Label| std::ptr::eq(other.at, label.at) && other.part == label.part;
        if let Some((_, total)) = self.0.iter_mut().find(|(other, _)| is_same(other)) {
            *total += time;
        } else if self.0.len() < Self::LABELS {
            self.0.push((label, time));
        } else if let Some(least) = self.0.iter_mut().min_by_key(|(_, total)| *total)
            && least.1 < time
        {
            *least = (label, time);
        }
    }

    /// Like `clone_from`, which a derived `Clone` would not pass on to the vector.
    pub(super) fn copy(&mut self, other: &Self) {
        self.0.clone_from(&other.0);
    }

    /// A copy with room for a few more labels.
    pub(super) fn fork(&self) -> Self {
        let mut labels = Vec::with_capacity(self.0.len() + 2);
        labels.extend_from_slice(&self.0);
        Self(labels)
    }

    pub(super) fn into_parts(self) -> Vec<(Label, u64)> {
        self.0
    }
}
