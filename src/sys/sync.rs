//! Waiting until a file or a directory is on the disk.

use std::io;
use std::os::fd::AsFd;

pub(crate) fn sync(fd: impl AsFd) -> io::Result<()> {
    // On macOS `fsync` stops at the drive's cache. This goes further, where the file system has it.
    #[cfg(target_vendor = "apple")]
    if rustix::fs::fcntl_fullfsync(&fd).is_ok() {
        return Ok(());
    }
    Ok(rustix::io::retry_on_intr(|| rustix::fs::fsync(&fd))?)
}
