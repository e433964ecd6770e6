//! Moving large volumes through pipes.
//!
//! `sendfile` would be faster still, but it lends the pipe the file's own pages: if the file is
//! truncated before the reader gets to them, the reader sees zeros that were never in it.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicI64, Ordering};

use memmap2::{Advice, MmapMut};
use rustix::fs::{OFlags, fcntl_getfl};
use rustix::pipe::{IoSliceRaw, SpliceFlags, fcntl_getpipe_size, fcntl_setpipe_size, vmsplice};
use rustix::time::{ClockId, clock_gettime};

const LARGE_PIPE: usize = 1 << 20;
/// About what it takes to copy a huge page's worth into a pipe.
const COPY_NANOS: i64 = 500_000;
/// How much huge pages may cost beyond that, in all, before they are given up.
const TRIAL_NANOS: i64 = 5_000_000;

/// Asks for a large pipe buffer, which saves most context switches. It may be refused.
pub(crate) fn grow_pipe(fd: impl AsFd) {
    if fcntl_getpipe_size(&fd).is_ok_and(|size| size < LARGE_PIPE) {
        let _ = fcntl_setpipe_size(fd, LARGE_PIPE);
    }
}

/// One fresh huge page, to be filled once and given to a pipe without a copy.
pub(crate) struct Pages {
    memory: MmapMut,
    start: usize,
}

impl Pages {
    pub(crate) const LEN: usize = 2 << 20;

    /// `None` where that does not pay. Small pages cost more to fault in than the copy they save,
    /// and so do huge ones that must be compacted for, or that a hypervisor has taken back.
    pub(crate) fn new() -> Option<Self> {
        static HUGE: LazyLock<bool> = LazyLock::new(|| {
            let setting = std::fs::read_to_string("/sys/kernel/mm/transparent_hugepage/enabled");
            setting.is_ok_and(|setting| !setting.contains("[never]"))
        });
        static NANOS_IN_HAND: AtomicI64 = AtomicI64::new(TRIAL_NANOS);

        let pays = *HUGE && NANOS_IN_HAND.load(Ordering::Relaxed) > 0;
        let memory = pays.then(|| MmapMut::map_anon(2 * Self::LEN).ok())??;
        memory.advise(Advice::HugePage).ok()?;
        let mut pages = Self { start: memory.as_ptr().align_offset(Self::LEN), memory };
        let began = thread_nanos();
        pages.bytes()[0] = 1;
        NANOS_IN_HAND.fetch_add(COPY_NANOS - (thread_nanos() - began), Ordering::Relaxed);
        Some(pages)
    }

    pub(crate) fn bytes(&mut self) -> &mut [u8] {
        &mut self.memory[self.start..][..Self::LEN]
    }

    /// Gives the first `len` bytes to `pipe`, and whatever it does not take to `write`.
    pub(crate) fn give(
        self,
        len: usize,
        pipe: BorrowedFd<'_>,
        write: impl FnOnce(&[u8]) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut rest = &self.memory[self.start..][..len];
        // On the reading end of a pipe, `vmsplice` would copy the other way, into this memory.
        if !fcntl_getfl(pipe).is_ok_and(|flags| flags.intersects(OFlags::WRONLY | OFlags::RDWR)) {
            return write(rest);
        }
        while !rest.is_empty() {
            let slice = [IoSliceRaw::from_slice(rest)];
            // SAFETY: `pipe` is open for writing, so the memory is only read. The pipe goes on
            // referring to it, but `self` is consumed and so can never be written again.
            match unsafe { vmsplice(pipe, &slice, SpliceFlags::empty()) } {
                Ok(given) if given > 0 => rest = &rest[given..],
                _ => return write(rest),
            }
        }
        Ok(())
    }
}

fn thread_nanos() -> i64 {
    let time = clock_gettime(ClockId::ThreadCPUTime);
    time.tv_sec * 1_000_000_000 + time.tv_nsec
}
