//! Writing to a descriptor on a second thread.
//!
//! A merge runs on one thread, and would spend half of its time there waiting for the kernel to copy
//! its output. This lets it go on with the next records meanwhile.

use std::io;
use std::os::fd::BorrowedFd;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};

use super::write::write_all;
use crate::workers::{other_cores, thread_failure};

/// The output waits in at most so many pieces of this size.
const PIECES_AHEAD: usize = 8;
const PIECE_LEN: usize = 256 << 10;

pub(super) struct WriteBehind {
    pieces: SyncSender<Vec<u8>>,
    /// The pieces that have been written, whose memory is used again.
    written: Receiver<Vec<u8>>,
    thread: JoinHandle<io::Result<()>>,
}

impl WriteBehind {
    /// Returns `None` if there is no second core, or no thread can be had.
    pub(super) fn start(fd: BorrowedFd<'static>) -> Option<Self> {
        if other_cores() == 0 {
            return None;
        }
        let (pieces, incoming) = mpsc::sync_channel::<Vec<u8>>(PIECES_AHEAD);
        let (give_back, written) = mpsc::channel();
        let work = move || {
            for piece in incoming {
                write_all(fd, &piece)?;
                let _ = give_back.send(piece);
            }
            Ok(())
        };
        Some(Self { pieces, written, thread: thread::Builder::new().spawn(work).ok()? })
    }

    /// Queues `bytes`. Returns false if a write has failed, whose error [`finish`](Self::finish) returns.
    pub(super) fn queue(&self, bytes: &[u8]) -> bool {
        for part in bytes.chunks(PIECE_LEN) {
            let mut piece = self.written.try_recv().unwrap_or_default();
            piece.clear();
            piece.extend_from_slice(part);
            if self.pieces.send(piece).is_err() {
                return false;
            }
        }
        true
    }

    /// Waits until everything that was queued has been written.
    pub(super) fn finish(self) -> io::Result<()> {
        drop(self.pieces);
        self.thread.join().unwrap_or_else(|_| Err(thread_failure()))
    }
}
