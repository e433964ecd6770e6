//! File leases: knowing that nobody else has a file open, and making new openers wait.

use std::ffi::c_int;
use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::time::{Duration, Instant};

fn fcntl(file: &File, command: c_int, argument: c_int) -> io::Result<c_int> {
    // SAFETY: the lease commands take an integer and touch no memory.
    match unsafe { libc::fcntl(file.as_raw_fd(), command, argument) } {
        -1 => Err(io::Error::last_os_error()),
        result => Ok(result),
    }
}

/// Whether the lease was granted; `false` means that someone else's open conflicts with it.
fn try_lease(file: &File, kind: c_int) -> io::Result<bool> {
    // SAFETY: ignoring a signal touches no memory. An opener announces itself with SIGIO, which
    // would otherwise end the process halfway through a trim.
    unsafe { libc::signal(libc::SIGIO, libc::SIG_IGN) };
    match fcntl(file, libc::F_SETLEASE, kind) {
        Ok(_) => Ok(true),
        Err(error) if error.kind() == io::ErrorKind::WouldBlock => Ok(false),
        Err(error) => Err(error),
    }
}

/// Whether any process has the file open for writing. `file` itself must be read-only.
pub(crate) fn has_writers(file: &File) -> io::Result<bool> {
    let granted = try_lease(file, libc::F_RDLCK)?;
    if granted {
        fcntl(file, libc::F_SETLEASE, libc::F_UNLCK)?;
    }
    Ok(!granted)
}

/// A write lease, which lasts until its file is closed or an opener has waited long enough.
pub(crate) struct Lease {
    /// When nobody was waiting yet.
    uncontested_at: Instant,
    timeout: Duration,
}

impl Lease {
    /// `None` if another process has the file open.
    pub(crate) fn take(file: &File) -> io::Result<Option<Self>> {
        let setting = std::fs::read_to_string("/proc/sys/fs/lease-break-time")?;
        let seconds: i64 = setting.trim().parse().map_err(io::Error::other)?;
        // Zero makes openers wait for ever. Otherwise half the time is kept in hand.
        let timeout = match u64::try_from(seconds) {
            Ok(seconds @ 1..) => Duration::from_secs(seconds) / 2,
            _ => Duration::MAX,
        };
        let uncontested_at = Instant::now();
        Ok(try_lease(file, libc::F_WRLCK)?.then_some(Self { uncontested_at, timeout }))
    }

    /// Returns true if openers are certain to wait a good while yet. Call it often: the kernel
    /// reports a lease that is being broken like one that is gone, so only the time tells them
    /// apart.
    pub(crate) fn holds(&mut self, file: &File) -> bool {
        let now = Instant::now();
        if fcntl(file, libc::F_GETLEASE, 0).is_ok_and(|kind| kind == libc::F_WRLCK) {
            self.uncontested_at = now;
        }
        self.uncontested_at.elapsed() < self.timeout
    }
}
