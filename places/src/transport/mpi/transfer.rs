//! Transfers that own their buffers.
//!
//! The `mpi` crate's requests borrow their buffers, so they cannot wait in a queue beside them.
//! Here a transfer keeps its buffer untouched until MPI has said that it is done with it, and leaks
//! the buffer if it is dropped earlier. Every call needs the one `&mut Port`, which serialises them.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::io::Write;
use std::mem::MaybeUninit;

use mpi::collective::SystemOperation;
use mpi::ffi::{self, MPI_Request};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{AsRaw, Equivalence};

use crate::{Bytes, Place};

const HEAD: c_int = 1;
const PART: c_int = 2;
const LONG_HEAD: c_int = 3;
/// The longest head that goes straight into the receive that is always open. A longer one is
/// announced there by its length alone, in eight bytes, which is shorter than any head.
const ROOM: usize = 16 << 10;
/// The most bytes in one MPI message.
const PIECE: usize = 1 << 30;

pub(super) struct Port {
    ranks: SimpleCommunicator,
    /// The receive for the next head, which writes to the spare room of `room`.
    listening: Option<MPI_Request>,
    room: Vec<u8>,
}

/// The open requests for one buffer.
struct Requests(Vec<MPI_Request>);

// SAFETY: at `MPI_THREAD_SERIALIZED` any thread may use a handle, one call at a time.
unsafe impl Send for Port {}
// SAFETY: likewise, and a request is used only through the port.
unsafe impl Send for Requests {}

pub(super) struct Outgoing {
    requests: Requests,
    bytes: Option<Bytes>,
}

pub(super) struct Incoming {
    requests: Requests,
    /// Empty, with MPI writing to its spare room, while there are requests.
    bytes: Vec<u8>,
    /// The length that it gets then.
    awaited: Option<usize>,
    /// How many bytes the requests that are done have written.
    written: usize,
}

impl Incoming {
    fn new(length: usize) -> Self {
        Self {
            requests: Requests(Vec::new()),
            bytes: Vec::with_capacity(length),
            awaited: Some(length),
            written: 0,
        }
    }

    /// The buffer of a transfer that `has_received` has found complete.
    pub(super) fn bytes(&mut self) -> &mut Vec<u8> {
        assert!(self.awaited.is_none(), "MPI still writes to this buffer");
        &mut self.bytes
    }
}

impl Drop for Incoming {
    fn drop(&mut self) {
        if !self.requests.0.is_empty() {
            std::mem::take(&mut self.bytes).leak();
        }
    }
}

impl Drop for Outgoing {
    fn drop(&mut self) {
        std::mem::forget(self.bytes.take_if(|_| !self.requests.0.is_empty()));
    }
}

fn byte() -> ffi::MPI_Datatype {
    u8::equivalent_datatype().as_raw()
}

/// Ends the process, and so the job. A panic could be caught, and leave the other ranks waiting.
#[cold]
fn give_up(reason: std::fmt::Arguments<'_>) -> ! {
    _ = writeln!(std::io::stderr(), "workspan: {reason}");
    std::process::abort()
}

/// Returns only if a call has succeeded, and so has written its results.
fn check(code: c_int) {
    if code != ffi::MPI_SUCCESS as c_int {
        give_up(format_args!("an MPI call failed with the code {code}"));
    }
}

/// # Safety
///
/// The caller has the port. The `count` bytes at `address`, at most a `PIECE`, are left to MPI until
/// the request is done.
unsafe fn start_receive(
    address: *mut u8,
    count: usize,
    rank: c_int,
    tag: c_int,
    ranks: &SimpleCommunicator,
) -> MPI_Request {
    let (count, ranks, mut request) = (count as c_int, ranks.as_raw(), MaybeUninit::uninit());
    // SAFETY: the caller vouches for the buffer. A call that succeeds writes the request.
    unsafe {
        let slot = request.as_mut_ptr();
        check(ffi::MPI_Irecv(
            address.cast(),
            count,
            byte(),
            rank,
            tag,
            ranks,
            slot,
        ));
        request.assume_init()
    }
}

/// The sender's rank and the number of bytes, if the receive is done.
///
/// # Safety
///
/// The caller has the port. The request is open, and is not used again once it is done.
unsafe fn test_receive(request: &mut MPI_Request) -> Option<(usize, usize)> {
    let (mut is_done, mut count) = (0, 0);
    // SAFETY: a status is plain integers, and the caller vouches for the request.
    unsafe {
        let mut status: ffi::MPI_Status = std::mem::zeroed();
        check(ffi::MPI_Test(request, &mut is_done, &mut status));
        (is_done != 0).then(|| {
            check(ffi::MPI_Get_count(&status, byte(), &mut count));
            (status.MPI_SOURCE as usize, count as usize)
        })
    }
}

impl Port {
    /// # Safety
    ///
    /// MPI grants at least `MPI_THREAD_SERIALIZED`, and is not called in another way, or finalised,
    /// while the port is in use.
    pub(super) unsafe fn new(communicator: SimpleCommunicator) -> Self {
        Self {
            ranks: communicator,
            listening: None,
            room: Vec::with_capacity(ROOM),
        }
    }

    pub(super) fn send_head(&mut self, to: Place, head: Bytes, open: &mut Vec<Outgoing>) {
        assert!(head.len() > size_of::<u64>(), "it would pass for a length");
        if head.len() <= ROOM {
            return self.send(to, HEAD, head, open);
        }
        self.send(
            to,
            HEAD,
            (head.len() as u64).to_le_bytes().to_vec().into(),
            open,
        );
        self.send(to, LONG_HEAD, head, open);
    }

    pub(super) fn send_part(&mut self, to: Place, part: Bytes, open: &mut Vec<Outgoing>) {
        self.send(to, PART, part, open);
    }

    /// Adds the transfer to `open`, unless it is complete at once.
    fn send(&mut self, to: Place, tag: c_int, bytes: Bytes, open: &mut Vec<Outgoing>) {
        let start = |piece: &[u8]| {
            let (address, count) = (piece.as_ptr().cast(), piece.len() as c_int);
            let (rank, mut request) = (to.index() as c_int, MaybeUninit::uninit());
            // SAFETY: the `Outgoing` keeps the bytes, which never change, until the request is
            // done. A call that succeeds writes the request.
            unsafe {
                check(ffi::MPI_Isend(
                    address,
                    count,
                    byte(),
                    rank,
                    tag,
                    self.ranks.as_raw(),
                    request.as_mut_ptr(),
                ));
                request.assume_init()
            }
        };
        let requests = Requests(bytes.chunks(PIECE).map(start).collect());
        let mut outgoing = Outgoing {
            requests,
            bytes: Some(bytes),
        };
        if !self.has_sent(&mut outgoing) {
            open.push(outgoing);
        }
    }

    /// The next head from any place, if one has come. A long one may still be on its way.
    pub(super) fn next_head(&mut self) -> Option<(Place, Incoming)> {
        let request = self.listening.get_or_insert_with(|| {
            let (room, ranks) = (self.room.as_mut_ptr(), &self.ranks);
            // SAFETY: the port keeps the room, and does not touch it while the request is open.
            unsafe { start_receive(room, ROOM, ffi::RSMPI_ANY_SOURCE, HEAD, ranks) }
        });
        // SAFETY: the request is open, and is forgotten if it is done.
        let (rank, count) = unsafe { test_receive(request) }?;
        self.listening = None;
        // SAFETY: MPI has written so many bytes of the room, and no longer uses it.
        let bytes = unsafe { std::slice::from_raw_parts(self.room.as_ptr(), count) }.to_vec();
        let from = Place::at_index(rank);
        let head = match bytes[..].try_into() {
            Ok(length) => self.receive(from, LONG_HEAD, u64::from_le_bytes(length) as usize),
            Err(_) => Incoming {
                requests: Requests(Vec::new()),
                bytes,
                awaited: None,
                written: 0,
            },
        };
        Some((from, head))
    }

    /// Starts to receive the next part from a place, which has said how long it is.
    pub(super) fn receive_part(&mut self, from: Place, length: usize) -> Incoming {
        self.receive(from, PART, length)
    }

    fn receive(&mut self, from: Place, tag: c_int, length: usize) -> Incoming {
        let mut part = Incoming::new(length);
        for offset in (0..length).step_by(PIECE) {
            let (count, rank) = (PIECE.min(length - offset), from.index() as c_int);
            // SAFETY: the piece lies in the spare room, which is kept until the request is done.
            part.requests.0.push(unsafe {
                let address = part.bytes.as_mut_ptr().add(offset);
                start_receive(address, count, rank, tag, &self.ranks)
            });
        }
        part
    }

    pub(super) fn has_sent(&mut self, outgoing: &mut Outgoing) -> bool {
        let Requests(requests) = &mut outgoing.requests;
        requests.retain_mut(|request| {
            let mut is_done = 0;
            // SAFETY: the request is open. One that is done is freed by the call, and removed.
            check(unsafe { ffi::MPI_Test(request, &mut is_done, ffi::RSMPI_STATUS_IGNORE) });
            is_done == 0
        });
        requests.is_empty()
    }

    pub(super) fn has_received(&mut self, incoming: &mut Incoming) -> bool {
        let (Requests(requests), written) = (&mut incoming.requests, &mut incoming.written);
        requests.retain_mut(|request| {
            // SAFETY: the request is open, and is removed if it is done.
            let done = unsafe { test_receive(request) };
            done.inspect(|(_, count)| *written += count).is_none()
        });
        if let Some(length) = incoming.awaited.take_if(|_| requests.is_empty()) {
            // MPI takes a message that is too short for a success.
            if *written != length {
                give_up(format_args!(
                    "{written} bytes came where {length} were announced"
                ));
            }
            // SAFETY: no piece takes more than its share, so with this sum MPI has filled them all.
            unsafe { incoming.bytes.set_len(length) };
        }
        requests.is_empty()
    }

    /// The sum over all ranks, each of which calls this.
    pub(super) fn sum(&mut self, mine: i64) -> i64 {
        let (mut sum, add) = (0_i64, SystemOperation::sum().as_raw());
        let (number, ranks) = (i64::equivalent_datatype().as_raw(), self.ranks.as_raw());
        let (from, to) = ((&raw const mine).cast(), (&raw mut sum).cast());
        // SAFETY: each side is one number of that type, and the call is done with them on return.
        check(unsafe { ffi::MPI_Allreduce(from, to, 1, number, add, ranks) });
        sum
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        if let Some(request) = &mut self.listening {
            // SAFETY: the request is open, and the room is freed only after the wait.
            unsafe {
                check(ffi::MPI_Cancel(request));
                check(ffi::MPI_Wait(request, ffi::RSMPI_STATUS_IGNORE));
            }
        }
    }
}
