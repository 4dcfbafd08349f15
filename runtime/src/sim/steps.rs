//! Turning the traced steps of a run into the program's own operations and lines.
//!
//! A step's backtrace has the program's innermost frame, and above it the workspan function that
//! the program called. So no operation has to describe itself, and a new model needs no hook.

use std::collections::HashMap;
use std::fmt::Write;
use std::rc::Rc;
use std::time::Duration;

use backtrace::BacktraceFrame;

use super::frames::{Frame, classify};
use super::trial::History;
use crate::base::sim::Traced;

pub(super) const NOT_REPEATED: &str = "\nThe same schedule did not fail again, so the program depends \
    on more than its seed: the real clock, its own random numbers, a hash order or a static.\n";

#[derive(Clone)]
struct Operation {
    task: u32,
    thread: Rc<str>,
    time: Duration,
    name: Rc<str>,
    line: Rc<str>,
}

impl Operation {
    fn is_like(&self, other: &Self) -> bool {
        (self.task, &self.name, &self.line) == (other.task, &other.name, &other.line)
    }
}

#[derive(Default)]
pub(super) struct Resolver(HashMap<usize, Vec<Frame>>);

impl Resolver {
    fn frames(&mut self, frame: &BacktraceFrame) -> &[Frame] {
        self.0.entry(frame.ip().addr()).or_insert_with(|| {
            let mut frame = frame.clone();
            frame.resolve();
            frame.symbols().iter().map(classify).collect()
        })
    }

    /// The call of the program's that took the step, if any did.
    fn operation(&mut self, step: &Traced) -> Option<Operation> {
        let (task, mut name) = (step.task?, None);
        let thread = step.thread.as_ref().and_then(|thread| thread.name());
        for frame in step.stack.frames() {
            for frame in self.frames(frame) {
                match frame {
                    Frame::Workspan(outer) => name = Some(outer.clone()),
                    Frame::Library => {}
                    Frame::Program(line) => {
                        return Some(Operation {
                            task,
                            thread: thread.unwrap_or("unnamed").into(),
                            time: step.time,
                            name: name?,
                            line: line.clone(),
                        });
                    }
                }
            }
        }
        None
    }

    /// The steps of one operation that follow each other count once.
    fn operations(&mut self, steps: &[Traced]) -> Vec<Operation> {
        let mut all: Vec<_> = steps
            .iter()
            .filter_map(|step| self.operation(step))
            .collect();
        all.dedup_by(|later, earlier| later.is_like(earlier));
        all
    }

    /// `deviations` counts those that are left, and those that the seed made.
    pub(super) fn last_steps(
        &mut self,
        history: &History,
        most: usize,
        deviations: (usize, usize),
    ) -> String {
        let all = self.operations(&history.trace);
        let (left, made) = deviations;
        let mut text = format!(
            "\nThe last steps, with the seed's {made} switches and delays cut to {left}:\n"
        );
        let rows = fold(&all);
        list(&mut text, &rows[rows.len().saturating_sub(most)..]);
        let waits = self.operations(&history.waits);
        let waits = fold(&waits);
        if !waits.is_empty() {
            text += "\nThe tasks that hold a thread were last in:\n";
            list(&mut text, &waits[..waits.len().min(most)]);
        }
        text
    }

    /// Each run comes with the text of its result.
    pub(super) fn parting(&mut self, runs: &[(String, History); 2], most: usize) -> String {
        let [a, b] = runs
            .each_ref()
            .map(|(_, history)| self.operations(&history.trace));
        let same = a.iter().zip(&b).take_while(|(a, b)| a.is_like(b)).count();
        let mut text =
            String::from("\nTwo runs with different results have these steps in common:\n");
        let common = fold(&a[..same]);
        list(&mut text, &common[common.len().saturating_sub(most / 4)..]);
        for (steps, (result, _)) in [&a, &b].iter().zip(runs) {
            _ = writeln!(
                text,
                "Where they part, the run that gives {result} goes on with:"
            );
            let rows = fold(&steps[same..]);
            list(&mut text, &rows[..rows.len().min(most.div_ceil(3))]);
        }
        text
    }
}

enum Row<'a> {
    Step(&'a Operation),
    /// The last `length` steps come `times` more.
    Repeat {
        length: usize,
        times: usize,
    },
}

/// Shows a loop that goes round three times or more only once.
fn fold(mut rest: &[Operation]) -> Vec<Row<'_>> {
    const LONGEST_LOOP: usize = 12;
    let mut rows = Vec::new();
    while !rest.is_empty() {
        let repeats = |length: usize| {
            let is_same = |round: &&[Operation]| round.iter().zip(rest).all(|(a, b)| a.is_like(b));
            let rounds = rest.chunks_exact(length).skip(1);
            (length, rounds.take_while(is_same).count())
        };
        let found = (2..=LONGEST_LOOP).map(repeats).find(|&(_, it)| it >= 2);
        let (length, times) = found.unwrap_or((1, 0));
        rows.extend(rest[..length].iter().map(Row::Step));
        rows.extend(found.map(|_| Row::Repeat { length, times }));
        rest = &rest[length * (times + 1)..];
    }
    rows
}

fn list(text: &mut String, rows: &[Row<'_>]) {
    let cells = |row: &Row<'_>| match *row {
        Row::Step(step) => [
            format!("{:.6} s", step.time.as_secs_f64()),
            step.thread.to_string(),
            format!("task {}", step.task),
            step.name.to_string(),
            step.line.to_string(),
        ],
        Row::Repeat { .. } => Default::default(),
    };
    let table: Vec<_> = rows.iter().map(cells).collect();
    let width = |column: usize| table.iter().map(|row| row[column].len()).max().unwrap_or(0);
    let [a, b, c, d] = [0, 1, 2, 3].map(width);
    for (row, [time, thread, task, name, line]) in rows.iter().zip(&table) {
        _ = match row {
            Row::Step(_) => writeln!(
                text,
                "  {time:>a$}  {thread:b$}  {task:c$}  {name:d$}  {line}"
            ),
            Row::Repeat { length, times } => {
                writeln!(text, "  (the last {length} steps, {times} more times)")
            }
        };
    }
}
