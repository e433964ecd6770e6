//! What other processes are doing.

use std::fs::{self, DirEntry, File};
use std::io;
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use rustix::fs::{Stat, major, minor};
use rustix::process::{Pid, PidfdFlags, pidfd_open};

use crate::sys::FileUsers;

/// A descriptor that becomes readable when the process ends.
pub(crate) fn exit_signal(pid: Pid) -> Option<OwnedFd> {
    pidfd_open(pid, PidfdFlags::empty()).ok()
}

/// The user whose process holds an `flock` on `file`, if that can be seen.
pub(crate) fn lock_holder(file: &Stat) -> Option<u32> {
    let inode = format!("{}:{}", device_name(file), file.st_ino);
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

/// Looks through `/proc` for the others who write to `own`, or have it mapped.
///
/// This process counts too, since its standard output may be the file. Only `own` itself does not.
pub(crate) fn other_users(own: &File, file: &Stat) -> FileUsers {
    let mut users = FileUsers::default();
    let processes = fs::read_dir("/proc").into_iter().flatten().flatten();
    let mut saw_init = false;
    for pid in processes.filter_map(|entry| entry.file_name().to_str()?.parse().ok()) {
        saw_init |= pid == 1;
        let skipped = (pid == std::process::id()).then(|| own.as_raw_fd().to_string());
        let inspected = inspect(pid, skipped.as_deref(), file, &mut users);
        users.some_hidden |= inspected.is_err_and(|error| !has_gone(&error));
    }
    // With `hidepid`, other users' processes are not even listed.
    users.some_hidden |= !saw_init;
    users
}

/// Returns true if there may be processes that `/proc` does not list, because they are outside this
/// process's PID namespace. Every namespace has a PID 1, so seeing that one proves nothing.
pub(crate) fn is_in_pid_namespace() -> bool {
    /// `PROC_PID_INIT_INO`, the fixed inode number of the namespace that holds all others.
    const INITIAL_NAMESPACE: u64 = 0xEFFF_FFFC;
    match fs::metadata("/proc/self/ns/pid") {
        Ok(namespace) => namespace.ino() != INITIAL_NAMESPACE,
        // A kernel that was built without PID namespaces has all of `/proc/self` but that link.
        Err(_) => !Path::new("/proc/self/fd").exists(),
    }
}

fn has_gone(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::NotFound || error.raw_os_error() == Some(libc::ESRCH)
}

/// Inspects the first live thread of a process, since they all share descriptors and mappings.
fn inspect(pid: u32, skipped: Option<&str>, file: &Stat, users: &mut FileUsers) -> io::Result<()> {
    let mut outcome = Ok(());
    for task in fs::read_dir(format!("/proc/{pid}/task"))? {
        let task = task?.path();
        match inspect_task(pid, &task, skipped, file, users) {
            Ok(KernelTask::Live) => return Ok(()),
            Ok(KernelTask::Ended) => {}
            Err(error) if has_gone(&error) => {}
            // Some kernels show an ended thread to root alone, while the other threads write on.
            Err(error) => outcome = Err(error),
        }
    }
    outcome
}

enum KernelTask {
    Live,
    Ended,
}

fn inspect_task(
    pid: u32,
    task: &Path,
    skipped: Option<&str>,
    file: &Stat,
    users: &mut FileUsers,
) -> io::Result<KernelTask> {
    let descriptors: Vec<_> = fs::read_dir(task.join("fd"))?.collect::<Result<_, _>>()?;
    for descriptor in descriptors.iter().filter(|it| it.file_name().to_str() != skipped) {
        match write_flags(task, descriptor, file) {
            Ok(Some(flags)) if flags & libc::O_APPEND == 0 => users.positioned = Some(pid),
            Ok(Some(_)) => users.appenders += 1,
            Err(error) if !has_gone(&error) => return Err(error),
            Ok(None) | Err(_) => {}
        }
    }
    let maps = fs::read(task.join("maps"))?;
    if String::from_utf8_lossy(&maps).lines().any(|mapping| is_mapping_of(mapping, file)) {
        users.mapper = Some(pid);
    }
    // A thread that ends loses its mappings before its descriptors, so this proves that it had both.
    Ok(if maps.is_empty() { KernelTask::Ended } else { KernelTask::Live })
}

/// The flags of a task's descriptor, if that is open for writing to `file`.
fn write_flags(task: &Path, descriptor: &DirEntry, file: &Stat) -> io::Result<Option<i32>> {
    let info = fs::read(task.join("fdinfo").join(descriptor.file_name()))?;
    let info = String::from_utf8_lossy(&info);
    let flags = field(&info, "flags:").and_then(|octal| i32::from_str_radix(octal, 8).ok());
    let flags = flags.ok_or(io::ErrorKind::InvalidData)?;
    // Comparing `ino` first spares a `stat` that could hang on someone's dead network mount.
    let other_inode = field(&info, "ino:").is_some_and(|ino| ino != file.st_ino.to_string());
    if flags & libc::O_ACCMODE == libc::O_RDONLY || other_inode {
        return Ok(None);
    }
    let opened = fs::metadata(descriptor.path())?;
    Ok(((opened.dev(), opened.ino()) == (file.st_dev, file.st_ino)).then_some(flags))
}

/// Returns true if a line of `/proc/PID/maps` is about `file`.
fn is_mapping_of(mapping: &str, file: &Stat) -> bool {
    let mut fields = mapping.split_ascii_whitespace().skip(3);
    let (device, inode) = (fields.next(), fields.next().and_then(|inode| inode.parse().ok()));
    inode == Some(file.st_ino) && device == Some(&device_name(file))
}

/// A file's device as `/proc` spells it.
fn device_name(file: &Stat) -> String {
    format!("{:02x}:{:02x}", major(file.st_dev), minor(file.st_dev))
}
