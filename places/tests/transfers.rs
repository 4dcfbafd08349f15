//! The `unsafe` transfers of the MPI back end, from the first rank to the last.
//!
//! With the argument `too_short` or `too_long`, a part is not as long as its receiver expects. That
//! must end the job.
#![allow(unsafe_code)]

#[path = "../src/transport/mpi/transfer.rs"]
mod transfer;

use mpi::traits::{AsRaw, Communicator};
use mpi::{Threading, ffi};
use transfer::{Incoming, Port};
use workspan_places::Bytes;

/// Stands in for the crate's, whose constructor is private.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Place(usize);

impl Place {
    fn at_index(index: usize) -> Self {
        Self(index)
    }

    fn index(self) -> usize {
        self.0
    }
}

/// Around the shortest head, and the longest that fits the open receive.
const HEADS: [usize; 7] = [9, 16_385, 16_384, 1 << 20, 10, 16_383, 16_386];

fn pattern(length: usize) -> Vec<u8> {
    (0..length).map(|it| ((it + length) % 251) as u8).collect()
}

fn complete(port: &mut Port, mut incoming: Incoming) -> Vec<u8> {
    while !port.has_received(&mut incoming) {
        std::thread::yield_now();
    }
    std::mem::take(incoming.bytes())
}

/// Opens all receives before it completes any, and completes the last first.
fn receive(port: &mut Port) {
    let mut open = Vec::new();
    while open.len() < HEADS.len() {
        if let Some((from, head)) = port.next_head() {
            assert_eq!(from, Place(0));
            let length = HEADS[open.len()];
            open.push((length, head, port.receive_part(from, length - 9)));
        }
    }
    for (length, head, part) in open.into_iter().rev() {
        assert!(complete(port, part) == pattern(length - 9));
        assert!(complete(port, head) == pattern(length));
    }
    let last = port.receive_part(Place(0), 100);
    assert_eq!(complete(port, last).len(), 100);
    // This leaves a receive open, for the port's drop to cancel.
    assert!(port.next_head().is_none());
}

fn main() {
    let last_length = match std::env::args().nth(1).as_deref() {
        Some("too_short") => 99,
        Some("too_long") => 101,
        _ => 100,
    };
    let (universe, granted) = mpi::initialize_with_threading(Threading::Serialized).unwrap();
    assert!(granted >= Threading::Serialized);
    let world = universe.world().duplicate();
    let (here, last) = (world.rank() as usize, world.size() as usize - 1);
    // SAFETY: the handles are valid. The level was checked, and the port goes before the universe.
    let mut port = unsafe {
        // As a launcher may have it.
        ffi::MPI_Comm_set_errhandler(world.as_raw(), ffi::RSMPI_ERRORS_RETURN);
        Port::new(world)
    };
    let mut sending = Vec::new();
    if here == 0 {
        for length in HEADS {
            port.send_head(Place(last), pattern(length).into(), &mut sending);
            port.send_part(Place(last), pattern(length - 9).into(), &mut sending);
        }
        port.send_part(Place(last), pattern(last_length).into(), &mut sending);
    }
    if here == last {
        receive(&mut port);
        println!("rank {here} has received all");
    }
    while port.sum(sending.len() as i64) > 0 {
        sending.retain_mut(|outgoing| !port.has_sent(outgoing));
    }
}
