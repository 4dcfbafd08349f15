//! The loudness meter: its figures, its faults and its threads.

#[path = "../../runtime/tests/support/mod.rs"]
mod support;

use std::collections::HashSet;
use std::f32::consts::{FRAC_PI_2, FRAC_PI_4};
use std::fs;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::thread;

use hound::{SampleFormat, WavSpec, WavWriter};
use support::{Tally, for_each_worker_count, pool, watchdog, with_each_pool};
use tempfile::{TempDir, tempdir};
use workspan::Runtime;
use workspan_examples::loudness::meter::Weighting;
use workspan_examples::loudness::report::{Measured, Reading, Report};
use workspan_examples::loudness::wav::{self, PART_BYTES, Part};
use workspan_examples::loudness::{ATTEMPTS, measure, reduce};
use workspan_examples::signal::sine;

const RATE: u32 = 16_000;
const SECOND: usize = RATE as usize;

fn measure_on(
    runtime: &Runtime,
    folder: &Path,
    on_part: impl Fn(&Part) + Clone + Send + 'static,
) -> Vec<Measured> {
    let task = runtime.spawn_async(measure(folder.into(), on_part));
    task.wait().unwrap().unwrap()
}

fn survey(
    runtime: &Runtime,
    folder: &Path,
    on_part: impl Fn(&Part) + Clone + Send + 'static,
) -> Report {
    let measured = measure_on(runtime, folder, on_part);
    runtime.run(|| reduce(&measured))
}

fn readings(folder: &Path) -> Vec<Result<Reading, String>> {
    let folder = folder.to_owned();
    let (sender, report) = std::sync::mpsc::channel();
    watchdog(move || sender.send(survey(&pool(2), &folder, |_| ())).unwrap());
    let tracks = report.recv().unwrap().tracks;
    tracks.into_iter().map(|track| track.reading).collect()
}

fn noise(seed: u64) -> impl Iterator<Item = f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    let level = 0.1 + random.f32();
    std::iter::repeat_with(move || level * (random.f32() - 0.5))
}

/// Files of one part each, named `00.wav` and so on.
fn clips(count: usize) -> TempDir {
    let folder = tempdir().unwrap();
    for file in 0..count {
        let path = folder.path().join(format!("{file:02}.wav"));
        let sound = noise(file as u64).take(SECOND / 2 + 97 * file);
        wav::write(&path, RATE, 1, sound).unwrap();
    }
    folder
}

fn write_as<S: hound::Sample>(
    path: &Path,
    bits: u16,
    format: SampleFormat,
    sound: impl Iterator<Item = S>,
) {
    let spec = WavSpec {
        channels: 1,
        sample_rate: RATE,
        bits_per_sample: bits,
        sample_format: format,
    };
    let mut file = WavWriter::create(path, spec).unwrap();
    sound.for_each(|sample| file.write_sample(sample).unwrap());
    file.finalize().unwrap();
}

#[test]
fn quiet_stretches_are_gated_out() {
    let folder = tempdir().unwrap();
    let tone = |level: f64, seconds: usize| {
        sine(10_f64.powf(level / 20.0), 1.0 / 48.0).take(seconds * 48_000)
    };
    let sound = tone(-80.0, 2).chain(tone(-40.0, 2)).chain(tone(-23.0, 20));
    wav::write(&folder.path().join("a.wav"), 48_000, 2, sound).unwrap();
    let loudness = readings(folder.path())[0].clone().unwrap().loudness;
    assert!((loudness + 23.0).abs() < 0.1, "{loudness}");
}

#[test]
fn a_peak_between_samples_is_found() {
    let folder = tempdir().unwrap();
    // Every sample is 3 dB under the crest.
    let wave = (0..4_u8).map(|time| 0.5 * (f32::from(time) * FRAC_PI_2 + FRAC_PI_4).sin());
    let fade = (0..SECOND).map(|time| (time.min(SECOND - time) as f32 / 1_000.0).min(1.0));
    let sound = wave.cycle().zip(fade).map(|(wave, fade)| wave * fade);
    wav::write(&folder.path().join("a.wav"), RATE, 2, sound).unwrap();
    let peak = readings(folder.path())[0].clone().unwrap().peak;
    assert!((peak + 6.02).abs() < 0.05, "{peak}");
}

#[test]
fn the_kind_of_sample_and_the_name_do_not_matter() {
    let folder = tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let sound = || noise(1).take(SECOND).map(|sample| (sample * 128.0) as i32);
    for (name, bits) in [("a.wav", 8), ("B.WAV", 16), ("été", 24), ("音.Wav", 32)] {
        let sound = sound().map(|sample| sample << (bits - 8));
        write_as(&path(name), bits, SampleFormat::Int, sound);
    }
    let floats = sound().map(|sample| sample as f32 / 128.0);
    write_as(&path("float.wav"), 32, SampleFormat::Float, floats);
    fs::write(path("notes.txt"), "passed over").unwrap();
    fs::create_dir(path("folder")).unwrap();

    let readings = readings(folder.path());
    assert!(readings[0].as_ref().unwrap().loudness.is_finite());
    assert_eq!(readings, vec![readings[0].clone(); 5]);
}

#[test]
fn parts_give_the_powers_of_the_whole_file() {
    watchdog(|| {
        let folder = tempdir().unwrap();
        let sound = Vec::from_iter(noise(2).take(PART_BYTES as usize * 5 / 8));
        let path = folder.path().join("a.wav");
        write_as(&path, 32, SampleFormat::Float, sound.iter().copied());
        let parts = measure_on(&pool(2), folder.path(), |_| ());
        assert_eq!(parts.len(), 3);

        let powers = Vec::from_iter(
            parts
                .into_iter()
                .flat_map(|part| part.levels.unwrap().powers),
        );
        let (mut weighting, steps) = (Weighting::new(RATE, 1), sound.chunks_exact(SECOND / 10));
        assert_eq!(powers.len(), steps.len());
        for (power, step) in powers.iter().zip(steps) {
            assert!((power / weighting.power(step) - 1.0).abs() < 1e-9);
        }
    });
}

#[test]
fn a_file_shorter_than_a_block_has_no_loudness() {
    let folder = tempdir().unwrap();
    for samples in [0, 1, SECOND / 10, 4 * SECOND / 10 - 1] {
        let path = folder.path().join(format!("{samples}.wav"));
        wav::write(&path, RATE, 2, noise(3).take(samples)).unwrap();
    }
    let loudness = readings(folder.path())
        .into_iter()
        .map(|reading| reading.unwrap().loudness);
    assert_eq!(Vec::from_iter(loudness), [f64::NEG_INFINITY; 4]);
}

#[test]
fn broken_files_are_named_with_their_cause_and_change_nothing_else() {
    with_each_pool(|runtime| {
        let folder = clips(4);
        let path = |name: &str| folder.path().join(name);
        let whole = survey(runtime, folder.path(), |_| ());
        fs::write(path("cut.wav"), &fs::read(path("00.wav")).unwrap()[..144]).unwrap();
        fs::write(path("empty.wav"), "").unwrap();
        fs::write(path("text.wav"), "These are not sound.").unwrap();
        wav::write(&path("slow.wav"), 1, 1, noise(0).take(9)).unwrap();
        let wild = noise(0).take(SECOND).chain([f32::INFINITY]);
        write_as(&path("wild.wav"), 32, SampleFormat::Float, wild);

        let report = survey(runtime, folder.path(), |_| ());
        assert_eq!(report.tracks[..4], whole.tracks);
        assert!((report.loudness - whole.loudness).abs() < 1e-9);
        let text = report.to_string();
        for line in [
            "cut.wav: the file is cut short: it has 100 of 16000 bytes of sound",
            "empty.wav: the file ends within its header",
            "text.wav: Ill-formed WAVE file: no RIFF tag found",
            "slow.wav: 1 samples a second are not supported",
            "wild.wav: a sample is infinite or not a number",
            "4 of 9 files together",
        ] {
            assert!(text.contains(line), "{line:?} is not in\n{text}");
        }
    });
}

#[test]
fn no_damage_to_a_header_makes_a_meter_fail() {
    let folder = clips(1);
    let good = fs::read(folder.path().join("00.wav")).unwrap();
    for (place, byte) in (0..44).flat_map(|place| [0, 1, 0x7f, 0xff].map(|byte| (place, byte))) {
        let mut bytes = good.clone();
        bytes[place] = byte;
        fs::write(folder.path().join(format!("{place}-{byte}.wav")), bytes).unwrap();
    }
    let readings = readings(folder.path());
    assert_eq!(readings.len(), 1 + 44 * 4);
    for cause in readings.into_iter().filter_map(Result::err) {
        assert!(!cause.contains("meter"), "{cause}");
    }
}

#[test]
fn a_meter_that_panics_loses_no_file() {
    with_each_pool(|runtime| {
        let folder = clips(12);
        let attempts = Arc::new(Vec::from_iter((0..12).map(|_| Tally::new())));
        let counted = attempts.clone();
        let report = survey(runtime, folder.path(), move |part| {
            let attempts = &counted[part.rank.0];
            attempts.add();
            assert!(attempts.count() == ATTEMPTS, "not yet");
        });
        assert_eq!(report, survey(runtime, folder.path(), |_| ()));
        assert_eq!(report.broken(), 0);
        assert!(attempts.iter().all(|attempts| attempts.count() == ATTEMPTS));
    });
}

#[test]
fn a_file_that_always_causes_a_panic_is_named_with_it() {
    with_each_pool(|runtime| {
        let folder = clips(4);
        let report = survey(runtime, folder.path(), |part| {
            assert!(part.rank.0 != 2, "cursed")
        });
        assert_eq!((report.tracks.len(), report.broken()), (4, 1));
        let line = "02.wav: the meter ended, as it failed: panicked: cursed";
        assert!(report.to_string().contains(line), "{report}");
    });
}

#[test]
fn any_number_of_workers_gives_the_bits_of_one() {
    watchdog(|| {
        let folder = clips(90);
        let long = noise(4).take(PART_BYTES as usize * 3 / 5);
        wav::write(&folder.path().join("long.wav"), RATE, 2, long).unwrap();
        fs::write(folder.path().join("broken.wav"), "RIFF").unwrap();
        // `Debug` tells any two different numbers apart.
        let on = |workers| format!("{:?}", survey(&pool(workers), folder.path(), |_| ()));
        let alone = on(1);
        for workers in [2, 3, 8] {
            assert!(on(workers) == alone, "{workers} workers differ");
        }
    });
}

#[test]
fn all_workers_measure_at_once_on_few_threads() {
    for_each_worker_count(|workers| {
        let (runtime, folder) = (pool(workers), clips(80));
        let (threads, arrived) = (Arc::new(Mutex::new(HashSet::new())), Tally::new());
        let seen = threads.clone();
        let measured = measure_on(&runtime, folder.path(), move |part| {
            seen.lock().unwrap().insert(thread::current().id());
            arrived.meet(workers);
            assert!(part.rank.0 != 40, "restarts take no thread either");
        });
        assert_eq!(measured.len(), 80);
        // Actors that compute for long leave the others to servers, of which there are as many again.
        let threads = threads.lock().unwrap().len();
        assert!(
            (workers..=2 * workers).contains(&threads),
            "{threads} threads"
        );
        assert!(
            runtime.counters().threads <= 2 * workers,
            "{:?}",
            runtime.counters()
        );
    });
}
