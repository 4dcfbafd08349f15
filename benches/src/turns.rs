//! Measuring libraries in short turns, so that a change in the machine's speed hits them all.

use std::sync::Mutex;
use std::time::Duration;

/// A turn is as many runs as take this long, and at least one.
const TURN: Duration = Duration::from_millis(30);

/// The median ratios that have been printed.
static RATIOS: Mutex<Vec<f64>> = Mutex::new(Vec::new());

/// The number of rounds that the variable `TURNS` asks for, if it is set.
///
/// # Panics
///
/// If that is no positive number.
pub fn rounds() -> Option<usize> {
    let text = std::env::var_os("TURNS")?;
    let rounds = text.to_str().and_then(|text| text.parse().ok());
    let rounds = rounds.filter(|&rounds| rounds > 0);
    Some(rounds.expect("TURNS must be a positive number of rounds"))
}

/// Whether `work` has one of the program's arguments in its name, or there are none.
pub fn is_wanted(work: &str) -> bool {
    let arguments = std::env::args().skip(1);
    let parts = Vec::from_iter(arguments.filter(|argument| !argument.starts_with('-')));
    parts.is_empty() || parts.iter().any(|part| work.contains(part))
}

/// Whether to prepare `work`. Without `TURNS` it always may run, since criterion chooses later.
pub fn may_run(work: &str) -> bool {
    rounds().is_none() || is_wanted(work)
}

/// Prints the geometric mean of the ratios that the turns have printed, if there are any.
pub fn print_geometric_mean() {
    let ratios = RATIOS.lock().unwrap();
    let count = ratios.len();
    if count > 0 {
        let logarithm = ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / count as f64;
        println!("Geometric mean of {count} ratios: {:.2}", logarithm.exp());
    }
}

/// Prints each library's median time, and the quartiles of the first one's time over it in the same
/// round. A library's function makes a number of runs, and gives their time.
pub(crate) fn compare(
    work: &str,
    rounds: usize,
    mut libraries: Vec<(&str, impl FnMut(u64) -> Duration)>,
) {
    let runs = Vec::from_iter(libraries.iter_mut().map(|(_, timed)| runs_in_turn(timed)));
    let mut times = vec![Vec::new(); libraries.len()];
    for round in 0..rounds {
        // Every other round goes backwards, so that none always follows the same peer.
        let mut order = Vec::from_iter(0..libraries.len());
        if round % 2 == 1 {
            order.reverse();
        }
        for library in order {
            let (timed, runs) = (&mut libraries[library].1, runs[library]);
            times[library].push(timed(runs).as_secs_f64() / runs as f64);
        }
    }
    for (number, ((library, _), own)) in libraries.iter().zip(&times).enumerate() {
        let [_, time, _] = quartiles(own.iter().copied()).map(Duration::from_secs_f64);
        print!("{:<56}{time:>10.2?}", format!("{work}/{library}"));
        if number > 0 {
            let ratios = times[0].iter().zip(own).map(|(first, own)| first / own);
            let [low, median, high] = quartiles(ratios);
            print!("  ratio {median:.2} ({low:.2} to {high:.2})");
            RATIOS.lock().unwrap().push(median);
        }
        println!();
    }
}

/// Also warms the library up.
fn runs_in_turn(mut timed: impl FnMut(u64) -> Duration) -> u64 {
    let mut runs = 1;
    while timed(runs) < TURN {
        runs *= 2;
    }
    runs
}

fn quartiles(values: impl Iterator<Item = f64>) -> [f64; 3] {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    [1, 2, 3].map(|quarter| values[quarter * values.len() / 4])
}
