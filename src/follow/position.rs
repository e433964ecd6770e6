//! A place in a growing file, which can tell when the file has been rewritten.

use std::fs::File;
use std::mem::MaybeUninit;
use std::os::unix::fs::FileExt;

use rustix::io::{self, Errno, pread};

/// How many of the last bytes read are compared to tell that a file is still the same.
const MEMORY_LEN: usize = 1024;

pub(super) struct Position {
    offset: u64,
    /// Ends with the bytes that were just before `offset`, as many as there were or as fit.
    memory: [u8; MEMORY_LEN],
}

impl Position {
    const START: Self = Self { offset: 0, memory: [0; MEMORY_LEN] };

    pub(super) fn new(file: &File, offset: u64) -> Self {
        let mut this = Self { offset, ..Self::START };
        let len = this.remembered().len();
        // If they are gone already, the first read finds that out again.
        let _ = file.read_exact_at(&mut this.memory[MEMORY_LEN - len..], offset - len as u64);
        this
    }

    pub(super) fn offset(&self) -> u64 {
        self.offset
    }

    /// Reads on, and returns how much. If what was read last is no longer there, it goes back to
    /// the start and returns `None`.
    pub(super) fn read(&mut self, file: &File, buffer: &mut [u8]) -> io::Result<Option<usize>> {
        let len = io::retry_on_intr(|| pread(file, &mut *buffer, self.offset))?;
        // Checking afterwards also catches a file that was cut while the read was under way.
        if !self.is_intact(file)? {
            *self = Self::START;
            return Ok(None);
        }
        let latest = &buffer[len.saturating_sub(MEMORY_LEN)..len];
        self.memory.copy_within(latest.len().., 0);
        self.memory[MEMORY_LEN - latest.len()..].copy_from_slice(latest);
        self.offset += len as u64;
        Ok(Some(len))
    }

    fn remembered(&self) -> &[u8] {
        &self.memory[MEMORY_LEN - self.offset.min(MEMORY_LEN as u64) as usize..]
    }

    fn is_intact(&self, file: &File) -> io::Result<bool> {
        let (mut unchecked, mut room) = (self.remembered(), [MaybeUninit::uninit(); MEMORY_LEN]);
        while !unchecked.is_empty() {
            let start = self.offset - unchecked.len() as u64;
            let (found, _) = match pread(file, &mut room[..unchecked.len()], start) {
                Err(Errno::INTR) => continue,
                result => result?,
            };
            match unchecked.strip_prefix(&*found) {
                Some(rest) if !found.is_empty() => unchecked = rest,
                _ => return Ok(false),
            }
        }
        Ok(true)
    }
}
