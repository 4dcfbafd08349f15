//! Counting the ways to place N queens, with a scope for each row and a task for each safe square.

use std::hint::black_box;

use criterion::Criterion;
use workspan_benches::Comparison;

use super::tbb;

/// The same as `QUEENS` in `task_groups.cpp`.
const N: u8 = 12;
const SOLUTIONS: u64 = 14_200;

pub(super) fn measure(criterion: &mut Criterion) {
    let (work, empty) = (format!("recursive_queens_{N}"), Board::default());
    let mut queens = Comparison::new(criterion, &work, SOLUTIONS);
    queens.measure("workspan", || on_workspan(black_box(&empty)));
    queens.measure("sequential", || sequentially(black_box(&empty)));
    queens.measure("rayon", || on_rayon(black_box(&empty)));
    tbb::add(&mut queens, &work, "queens", N.into());
}

/// The columns of the queens in the first `rows` rows.
#[derive(Clone, Copy, Default)]
struct Board {
    columns: [u8; N as usize],
    rows: u8,
}

impl Board {
    fn is_safe(&self, column: u8) -> bool {
        (0..self.rows).all(|row| {
            let apart = self.columns[usize::from(row)].abs_diff(column);
            apart != 0 && apart != self.rows - row
        })
    }

    fn with(mut self, column: u8) -> Self {
        self.columns[usize::from(self.rows)] = column;
        self.rows += 1;
        self
    }
}

macro_rules! queens {
    ($name:ident, $scope:path) => {
        fn $name(board: &Board) -> u64 {
            if board.rows == N {
                return 1;
            }
            let mut counts = [0; N as usize];
            $scope(|scope| {
                for (count, column) in counts.iter_mut().zip(0..N) {
                    if board.is_safe(column) {
                        let next = board.with(column);
                        scope.spawn(move |_| *count = $name(&next));
                    }
                }
            });
            counts.iter().sum()
        }
    };
}

queens!(on_workspan, workspan::finish);
queens!(on_rayon, rayon::scope);

fn sequentially(board: &Board) -> u64 {
    if board.rows == N {
        return 1;
    }
    let safe = (0..N).filter(|&column| board.is_safe(column));
    safe.map(|column| sequentially(&board.with(column))).sum()
}
