//! The frames that end a run, on their way to the thread that hosts the place.

use workspan::__shim::atomic::{AtomicUsize, Ordering::SeqCst};

use crate::transport::Doorbell;

/// It only counts them, since the protocol leaves no doubt which comes next.
#[derive(Default)]
pub(crate) struct Control {
    frames: AtomicUsize,
    bell: Doorbell,
}

impl Control {
    pub(super) fn deliver(&self) {
        self.frames.fetch_add(1, SeqCst);
        self.bell.ring();
    }

    /// Parks until a frame has come, whatever is cancelled. Only the host's thread calls this.
    pub(crate) fn receive(&self) {
        let has_frame = || self.frames.load(SeqCst) > 0;
        self.bell.answer_here();
        while !has_frame() {
            self.bell.wait(None, has_frame);
        }
        self.frames.fetch_sub(1, SeqCst);
    }
}
