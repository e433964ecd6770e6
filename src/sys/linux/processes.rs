//! What other processes are doing.

use std::fs;
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::fs::MetadataExt;

use rustix::fs::{Stat, major, minor};
use rustix::process::{Pid, PidfdFlags, pidfd_open};

use crate::sys::Writers;

/// A descriptor that becomes readable when the process ends.
pub(crate) fn exit_signal(pid: Pid) -> Option<OwnedFd> {
    pidfd_open(pid, PidfdFlags::empty()).ok()
}

/// The user whose process holds an `flock` on `file`, if that can be seen.
pub(crate) fn lock_holder(file: &Stat) -> Option<u32> {
    let inode = format!("{:02x}:{:02x}:{}", major(file.st_dev), minor(file.st_dev), file.st_ino);
    let locks = fs::read_to_string("/proc/locks").ok()?;
    let pid =
        locks.lines().find_map(|line| match line.split_whitespace().collect::<Vec<_>>()[..] {
            [_, "FLOCK", _, _, pid, locked, ..] if locked == inode => Some(pid),
            _ => None,
        })?;
    let status = fs::read(format!("/proc/{pid}/status")).ok()?;
    field(&String::from_utf8_lossy(&status), "Uid:")?.parse().ok()
}

/// The first word after `name` in a file of `/proc` that has one field on each line.
fn field<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()
}

/// Looks through `/proc` for other processes that have this file open for writing.
pub(crate) fn writers_of(file: &Stat) -> Writers {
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

fn inspect(pid: u32, file: &Stat, writers: &mut Writers) -> io::Result<()> {
    for entry in fs::read_dir(format!("/proc/{pid}/fd"))? {
        let entry = entry?;
        let info =
            fs::read_to_string(format!("/proc/{pid}/fdinfo/{}", entry.file_name().display()));
        let info = match info {
            Err(error) if has_gone(&error) => continue,
            info => info?,
        };
        let flags = field(&info, "flags:").and_then(|octal| i32::from_str_radix(octal, 8).ok());
        let flags = flags.ok_or(io::ErrorKind::InvalidData)?;
        // Comparing `ino` first spares a `stat` that could hang on someone's dead network mount.
        let other_inode = field(&info, "ino:").is_some_and(|ino| ino != file.st_ino.to_string());
        if flags & libc::O_ACCMODE == libc::O_RDONLY || other_inode {
            continue;
        }
        if fs::metadata(entry.path())
            .is_ok_and(|it| (it.dev(), it.ino()) == (file.st_dev, file.st_ino))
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
