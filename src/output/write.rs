//! Writing to a descriptor, whatever state the parent left it in.

use std::io;
use std::os::fd::BorrowedFd;

use rustix::io::Errno;

use crate::sys;

/// A write of this size is worth a system call of its own.
pub(super) const DIRECT_LEN: usize = 16 << 10;

/// Writes everything, through short writes, signals and a descriptor left non-blocking.
pub(super) fn write_all(fd: BorrowedFd<'_>, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        match rustix::io::write(fd, bytes) {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Ok(written) => bytes = &bytes[written..],
            Err(Errno::INTR) => {}
            Err(Errno::AGAIN) => sys::wait_until_writable(fd)?,
            Err(errno) => return Err(errno.into()),
        }
    }
    Ok(())
}
