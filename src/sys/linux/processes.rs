//! What other processes are doing.

use std::fs::{self, Metadata};
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::fs::MetadataExt;

use rustix::process::{Pid, PidfdFlags, pidfd_open};

use crate::sys::Writers;

/// A descriptor that becomes readable when the process ends.
pub(crate) fn exit_signal(pid: Pid) -> Option<OwnedFd> {
    pidfd_open(pid, PidfdFlags::empty()).ok()
}

/// Looks through `/proc` for other processes that have this file open for writing.
pub(crate) fn writers_of(file: &Metadata) -> Writers {
    let mut writers = Writers::default();
    let Ok(processes) = fs::read_dir("/proc") else {
        return Writers { incomplete: true, ..writers };
    };
    let pids = processes.flatten().filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    let mut saw_init = false;
    for pid in pids {
        saw_init |= pid == 1;
        if pid != std::process::id() {
            let inspected = inspect(pid, file, &mut writers);
            writers.incomplete |= inspected.is_err_and(|error| !has_gone(&error));
        }
    }
    // With `hidepid`, other users' processes are not even listed.
    writers.incomplete |= !saw_init;
    writers
}

fn has_gone(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::NotFound || error.raw_os_error() == Some(libc::ESRCH)
}

fn inspect(pid: u32, file: &Metadata, writers: &mut Writers) -> io::Result<()> {
    for entry in fs::read_dir(format!("/proc/{pid}/fd"))? {
        let entry = entry?;
        let info =
            fs::read_to_string(format!("/proc/{pid}/fdinfo/{}", entry.file_name().display()));
        let info = match info {
            Err(error) if has_gone(&error) => continue,
            info => info?,
        };
        let field = |name| info.lines().find_map(|line| line.strip_prefix(name)).map(str::trim);
        let flags = field("flags:").and_then(|octal| i32::from_str_radix(octal, 8).ok());
        let flags = flags.ok_or(io::ErrorKind::InvalidData)?;
        // Comparing `ino` first spares a `stat` that could hang on someone's dead network mount.
        let other_inode = field("ino:").is_some_and(|ino| ino != file.ino().to_string());
        if flags & libc::O_ACCMODE == libc::O_RDONLY || other_inode {
            continue;
        }
        if fs::metadata(entry.path())
            .is_ok_and(|it| (it.dev(), it.ino()) == (file.dev(), file.ino()))
        {
            if flags & libc::O_APPEND == 0 {
                writers.positioned = Some(pid);
            } else {
                writers.appenders += 1;
            }
        }
    }
    Ok(())
}
