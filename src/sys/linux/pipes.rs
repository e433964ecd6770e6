//! Moving large volumes through pipes.
//!
//! `sendfile` would be faster still, but it lends the pipe the file's own pages: if the file is
//! truncated before the reader gets to them, the reader sees zeros that were never in it.

use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::LazyLock;

use memmap2::{Advice, MmapMut};
use rustix::pipe::{IoSliceRaw, SpliceFlags, fcntl_getpipe_size, fcntl_setpipe_size, vmsplice};

const LARGE_PIPE: usize = 1 << 20;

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

    /// `None` without huge pages: faulting in small ones costs more than the copy that it saves.
    pub(crate) fn new() -> Option<Self> {
        static HUGE: LazyLock<bool> = LazyLock::new(|| {
            let setting = std::fs::read_to_string("/sys/kernel/mm/transparent_hugepage/enabled");
            setting.is_ok_and(|setting| !setting.contains("[never]"))
        });
        let memory = HUGE.then(|| MmapMut::map_anon(2 * Self::LEN).ok())??;
        memory.advise(Advice::HugePage).ok()?;
        Some(Self { start: memory.as_ptr().align_offset(Self::LEN), memory })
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
