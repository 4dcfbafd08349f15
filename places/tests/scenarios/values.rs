//! Values that cross, that cannot, and that stay at a place.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use serde::{Deserialize, Serialize};
use workspan_places::{
    Bytes, Error, ErrorKind, GlobalRef, Scope, at, finish, here, places, remote, spawn_at,
};

use crate::support::*;

pub(crate) const ALL: &[Scenario] = scenarios![
    an_argument_that_cannot_cross_is_an_error,
    a_result_that_cannot_cross_is_an_error,
    a_type_that_needs_a_self_describing_format_is_an_error,
    buffers_of_all_sizes_cross_intact,
    vectors_cross_whole_and_as_fields,
    a_whole_vector_of_bytes_is_moved,
    each_place_has_its_own_local_value,
    a_global_reference_works_at_its_home_until_released,
];

#[derive(Debug, Serialize, Deserialize)]
#[serde(untagged)]
enum Untagged {
    Number(u32),
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Image {
    pixels: Vec<u8>,
    shared: Bytes,
    weights: Option<Vec<f64>>,
}

struct Account(AtomicU64, Signal);

impl Drop for Account {
    fn drop(&mut self) {
        self.1.raise();
    }
}

remote! {
    fn take(_: Fragile) {}

    fn take_in_finish(_: &Scope, _: Fragile) {}

    fn make(kind: ErrorKind) -> Fragile {
        Fragile::causing(kind)
    }

    fn take_untagged(_: Untagged) {}

    fn swap(first: Bytes, plain: Vec<u8>, second: Bytes) -> (Bytes, Vec<u8>, Bytes) {
        (second, plain, first)
    }

    fn mirror(image: Image, bytes: Vec<u8>, floats: Vec<f64>) -> (Vec<f64>, Vec<u8>, Image) {
        (floats, bytes, image)
    }

    fn hand_back(bytes: Vec<u8>) -> Vec<u8> {
        bytes
    }

    fn count_to(times: usize) {
        workspan::parallel_for(0..times, workspan::Schedule::Dynamic(1), |_| count());
    }

    fn open(dropped: Signal) -> GlobalRef<Account> {
        GlobalRef::new(Account(AtomicU64::new(0), dropped))
    }

    fn deposit(account: GlobalRef<Account>) -> Result<u64, Error> {
        Ok(account.get()?.0.fetch_add(1, SeqCst))
    }
}

fn an_argument_that_cannot_cross_is_an_error() -> Checked {
    for place in places() {
        for (kind, culprit) in [(ErrorKind::Encode, here()), (ErrorKind::Decode, place)] {
            let value = Fragile::causing(kind);
            assert_fails(at(place, take(value)), kind, culprit);
            assert_fails(
                finish(|it| it.spawn_at(place, take_in_finish(value))),
                kind,
                culprit,
            );
        }
        at(place, take(Fragile::Sound))?;
    }
    Ok(())
}

fn a_result_that_cannot_cross_is_an_error() -> Checked {
    for place in places() {
        assert_fails(at(place, make(ErrorKind::Encode)), ErrorKind::Encode, place);
        assert_fails(
            at(place, make(ErrorKind::Decode)),
            ErrorKind::Decode,
            here(),
        );
    }
    Ok(())
}

fn a_type_that_needs_a_self_describing_format_is_an_error() -> Checked {
    assert_fails(
        at(last(), take_untagged(Untagged::Number(1))),
        ErrorKind::Decode,
        last(),
    );
    Ok(())
}

fn buffers_of_all_sizes_cross_intact() -> Checked {
    let mut random = fastrand::Rng::with_seed(9);
    let mut noise = |length| {
        let mut bytes = vec![0; length];
        random.fill(&mut bytes);
        bytes
    };
    let mut sent = Vec::new();
    let lengths = [4 << 20, 0, 8_192, 8_193, 1, 300_000, 4_000];
    for (length, place) in lengths.into_iter().zip(places().rev().cycle()) {
        let (first, second) = (Bytes::from(noise(length)), Bytes::from(noise(length / 2)));
        let plain = noise(length.min(100_000));
        let task = spawn_at(place, swap(first.clone(), plain.clone(), second.clone()))?;
        sent.push((task, (second, plain, first)));
    }
    for (task, expected) in sent {
        assert!(task.wait()? == expected);
    }
    Ok(())
}

fn vectors_cross_whole_and_as_fields() -> Checked {
    let mut random = fastrand::Rng::with_seed(4);
    for length in [0, 1, 8_192, 8_193, 262_144, 262_145] {
        let mut noise = || Vec::from_iter((0..length).map(|_| random.u8(..)));
        let (pixels, shared, bytes) = (noise(), noise().into(), noise());
        let floats = Vec::from_iter((0..length / 8).map(|_| random.f64()));
        let weights = Some(floats.iter().map(|it| -it).collect());
        let image = Image {
            pixels,
            shared,
            weights,
        };
        let call = mirror(image.clone(), bytes.clone(), floats.clone());
        let expected = (floats, bytes, image);
        assert!(at(last(), call.clone())? == expected);
        assert!(at(last(), call)? == expected);
    }
    Ok(())
}

fn a_whole_vector_of_bytes_is_moved() -> Checked {
    // A copy would not have the spare room. Only MPI makes one.
    let mut bytes = Vec::with_capacity(200_000);
    bytes.resize(100_000, 7);
    let back = at(last(), hand_back(bytes))?;
    assert!(back == [7; 100_000]);
    assert!(cfg!(feature = "mpi") || back.capacity() >= 200_000);
    Ok(())
}

fn each_place_has_its_own_local_value() -> Checked {
    take_counts()?;
    places().try_for_each(|place| at(place, count_to(100 + place.index())))?;
    assert_eq!(take_counts()?, Vec::from_iter((100..).take(places().len())));
    Ok(())
}

fn a_global_reference_works_at_its_home_until_released() -> Checked {
    let dropped = Signal::new();
    let account = at(last(), open(dropped))?;
    assert_eq!(account.home(), last());
    assert_eq!(at(last(), deposit(account))?, Ok(0));
    for place in places().filter(|&place| place != last()) {
        assert_fails(at(place, deposit(account))?, ErrorKind::Missing, place);
    }
    assert_eq!(at(last(), deposit(account))?, Ok(1));
    account.release();
    dropped.wait(1)?;
    assert_fails(at(last(), deposit(account))?, ErrorKind::Missing, last());
    Ok(())
}
