//! Change notifications, from inotify.

use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use rustix::fs::inotify::{self, CreateFlags, ReadFlags, WatchFlags};

use super::file_system::FileSystem;
use crate::sys::{Change, EntryChange, Interest, Watch, WatchId};

const EVENTS_LEN: usize = 16 << 10;

pub(crate) struct Notifier {
    fd: OwnedFd,
    /// On the stack, each of its pages would be probed at every wake-up.
    events: Box<[MaybeUninit<u8>]>,
    mount_table: Option<File>,
}

impl Notifier {
    pub(crate) fn new() -> io::Result<Self> {
        let fd = inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK)?;
        Ok(Self { fd, events: Box::new_uninit_slice(EVENTS_LEN), mount_table: None })
    }

    /// Watches the file that is open, whatever its name is by now.
    pub(crate) fn watch_file(&self, file: &File) -> io::Result<Watch> {
        let link = format!("/proc/self/fd/{}", file.as_raw_fd());
        self.watch(link.as_ref(), FileSystem::of(file)?, WatchFlags::MODIFY | WatchFlags::ATTRIB)
    }

    pub(crate) fn watch_directory(&self, path: &Path, interest: Interest) -> io::Result<Watch> {
        let mut flags = WatchFlags::MOVE_SELF | WatchFlags::DELETE_SELF;
        if interest == Interest::Entries {
            flags |=
                WatchFlags::CREATE | WatchFlags::DELETE | WatchFlags::MOVE | WatchFlags::ATTRIB;
        }
        self.watch(path, FileSystem::at(path)?, flags)
    }

    fn watch(&self, path: &Path, file_system: FileSystem, flags: WatchFlags) -> io::Result<Watch> {
        if !file_system.is_local() {
            return Err(io::ErrorKind::Unsupported.into());
        }
        let id = inotify::add_watch(&self.fd, path, flags | WatchFlags::MASK_ADD)?;
        Ok(Watch { id, sees_all: file_system != FileSystem::Overlay })
    }

    /// Starts watching for mounts, which change what a path means and tell no directory on it.
    pub(crate) fn watch_mounts(&mut self) -> io::Result<()> {
        if self.mount_table.is_none() {
            self.mount_table = Some(File::open("/proc/self/mounts")?);
        }
        Ok(())
    }

    /// The descriptor that has an urgent event, once, after a mount or an unmount.
    pub(crate) fn mounts_fd(&self) -> Option<BorrowedFd<'_>> {
        self.mount_table.as_ref().map(AsFd::as_fd)
    }

    pub(crate) fn unwatch(&self, id: WatchId) {
        // This fails only if the kernel has dropped the watch already, with its inode.
        let _ = inotify::remove_watch(&self.fd, id);
    }

    /// Reports one read's worth of the queued changes, and returns whether there were any.
    pub(crate) fn changes(&mut self, mut report: impl FnMut(Change)) -> bool {
        let mut reader = inotify::Reader::new(&self.fd, &mut self.events);
        while let Ok(event) = reader.next() {
            report(interpret(&event));
            if reader.is_buffer_empty() {
                return true;
            }
        }
        false
    }

    pub(crate) fn fd(&self) -> BorrowedFd<'_> {
        self.fd.as_fd()
    }
}

fn interpret(event: &inotify::Event<'_>) -> Change {
    let is = |flag| event.events().contains(flag);
    let change = match event.cookie() {
        rename if is(ReadFlags::MOVED_FROM) => EntryChange::Left(rename),
        rename if is(ReadFlags::MOVED_TO) => EntryChange::Arrived(rename),
        _ if is(ReadFlags::DELETE) => EntryChange::Deleted,
        _ => EntryChange::Other,
    };
    match event.file_name() {
        Some(name) => Change::Entry(event.wd(), OsStr::from_bytes(name.to_bytes()).into(), change),
        None if is(ReadFlags::QUEUE_OVERFLOW) => Change::Overflow,
        None if is(ReadFlags::MODIFY) => Change::Written(event.wd()),
        None => Change::Inode(event.wd()),
    }
}
