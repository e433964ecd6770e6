//! The sizes that the engines work with. Tests shrink them to a few bytes, to put a block edge everywhere.
//!
//! No answer depends on them, but for the three that are marked as limits. `docs/limits.md` lists those,
//! with every other constant that can change an answer.

use rustix::process::{Resource, getrlimit};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Tuning {
    /// Whether a seekable input may be treated as one.
    pub(crate) seeks: bool,
    /// Whether long scans may map the file, which installs a handler for SIGBUS.
    pub(crate) maps: bool,
    /// The first read of a scan.
    pub(crate) first_block: u64,
    /// Until a scan is long, its largest read grows from the first of these to the second. Fresh
    /// memory is slow to touch, so a large buffer pays only if it is used many times.
    pub(crate) short_block: (u64, u64),
    /// A scan that goes further than this is long, and gets threads and the blocks below.
    pub(crate) long_scan: u64,
    /// For counting, which maps a block or reads it in pieces.
    pub(crate) count_block: u64,
    /// For searching, which reads into a buffer that should stay in the cache.
    pub(crate) search_block: u64,
    /// For reversing.
    pub(crate) reverse_block: u64,
    /// Bytes that are only counted or copied are read in pieces of this size, which stay in the cache.
    pub(crate) piece: u64,
    /// The first and the largest read made to find a boundary between records.
    pub(crate) probe: (u64, u64),
    /// The largest read of the stream engine.
    pub(crate) stream_block: usize,
    /// The stream engine keeps what it must in pages of about this size,
    pub(crate) queue_page: usize,
    /// and this much of them in memory.
    pub(crate) queue_memory: usize,
    /// A limit: a longer record is refused if it has to be held.
    pub(crate) record_limit: u64,
    /// A limit: the order of more text than this may be trusted. Less is read as quickly as it is probed.
    pub(crate) trust_above: u64,
    /// A limit: a period checks every record of a file that it reads, unless the file is larger than this.
    pub(crate) bisect_above: u64,
    /// A larger archive is read block by block, if its format allows that.
    pub(crate) blocks_above: u64,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            seeks: true,
            maps: false,
            first_block: 8 << 10,
            short_block: (16 << 10, 128 << 10),
            long_scan: 16 << 20,
            count_block: 16 << 20,
            search_block: 768 << 10,
            reverse_block: 1 << 20,
            piece: 128 << 10,
            probe: (1 << 10, 1 << 20),
            stream_block: 256 << 10,
            queue_page: 64 << 10,
            queue_memory: 48 << 20,
            record_limit: 1 << 30,
            trust_above: 512 << 10,
            bisect_above: 64 << 20,
            blocks_above: 64 << 10,
        }
    }
}

impl Tuning {
    /// Returns true if a block of `len` bytes is mapped, which only those of a long scan are worth.
    pub(crate) fn maps_block(&self, len: u64) -> bool {
        self.maps && len > self.short_block.1
    }

    /// Gives up threads and large buffers if `ulimit -v` is tight.
    pub(crate) fn within_address_space(self) -> Self {
        const AMPLE: u64 = 256 << 20;
        match getrlimit(Resource::As).current {
            Some(limit @ ..AMPLE) => Self {
                long_scan: u64::MAX,
                blocks_above: u64::MAX,
                queue_memory: limit as usize / 8,
                ..self
            },
            _ => self,
        }
    }
}

#[cfg(any(test, fuzzing))]
impl Tuning {
    /// Blocks of about `len` bytes, so that a short input meets every path that a long one does.
    pub(crate) fn tiny(len: u64) -> Self {
        Self {
            first_block: len,
            short_block: (len, 2 * len),
            long_scan: 8 * len,
            count_block: 5 * len,
            search_block: 3 * len,
            reverse_block: 4 * len,
            piece: 3 * len,
            probe: (4 + len, 64 + len),
            stream_block: len as usize,
            queue_page: 40 * len as usize,
            queue_memory: 400 * len as usize,
            trust_above: 0,
            bisect_above: 0,
            blocks_above: 0,
            ..Self::default()
        }
    }
}
