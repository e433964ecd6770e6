//! Moving large volumes through pipes.
//!
//! `sendfile` would be faster still, but it lends the pipe the file's own pages: if the file is
//! truncated before the reader gets to them, the reader sees zeros that were never in it.

use std::os::fd::AsFd;

use rustix::pipe::{fcntl_getpipe_size, fcntl_setpipe_size};

const LARGE_PIPE: usize = 1 << 20;

/// Asks for a large pipe buffer, which saves most context switches. It may be refused.
pub(crate) fn grow_pipe(fd: impl AsFd) {
    if fcntl_getpipe_size(&fd).is_ok_and(|size| size < LARGE_PIPE) {
        let _ = fcntl_setpipe_size(fd, LARGE_PIPE);
    }
}
