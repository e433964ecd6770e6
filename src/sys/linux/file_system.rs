//! What kind of file system a file is on, which decides what can be trusted of it.

use std::fs::File;
use std::io;
use std::path::Path;

use rustix::fs::{StatFs, fstatfs, statfs};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum FileSystem {
    /// ext2 and ext3 too, which have the same magic number.
    Ext4,
    Xfs,
    /// Any other on which every change passes through this kernel.
    Local,
    /// Its layers can be written to directly, which causes no notification on the overlay.
    Overlay,
    Proc,
    /// debugfs and tracefs.
    Debug,
    /// A network or FUSE file system, or one that is not known.
    Remote,
}

/// The `statfs` magic numbers, from `linux/magic.h` and the sources of those that are not in it.
const MAGIC_NUMBERS: [(u32, FileSystem); 22] = [
    (0x0000_EF53, FileSystem::Ext4),
    (0x5846_5342, FileSystem::Xfs),
    (0x794C_7630, FileSystem::Overlay),
    (0x0000_9FA0, FileSystem::Proc),
    (0x6462_6720, FileSystem::Debug),
    (0x7472_6163, FileSystem::Debug),
    (0x9123_683E, FileSystem::Local), // Btrfs
    (0x0102_1994, FileSystem::Local), // tmpfs
    (0x8584_58F6, FileSystem::Local), // ramfs
    (0x2FC1_2FC1, FileSystem::Local), // ZFS
    (0xF2F5_2010, FileSystem::Local), // F2FS
    (0xCA45_1A4E, FileSystem::Local), // bcachefs
    (0x5265_4973, FileSystem::Local), // ReiserFS
    (0x3153_464A, FileSystem::Local), // JFS
    (0x0000_3434, FileSystem::Local), // NILFS
    (0x2405_1905, FileSystem::Local), // UBIFS
    (0x0000_72B6, FileSystem::Local), // JFFS2
    (0x0000_4D44, FileSystem::Local), // FAT
    (0x2011_BAB0, FileSystem::Local), // exFAT
    (0x7366_746E, FileSystem::Local), // NTFS3
    (0x7371_7368, FileSystem::Local), // SquashFS
    (0xE0F5_E1E2, FileSystem::Local), // EROFS
];

impl FileSystem {
    pub(super) fn of(file: &File) -> io::Result<Self> {
        Ok(Self::from_statfs(&fstatfs(file)?))
    }

    pub(super) fn at(path: &Path) -> io::Result<Self> {
        Ok(Self::from_statfs(&statfs(path)?))
    }

    pub(super) fn from_statfs(statfs: &StatFs) -> Self {
        let known = MAGIC_NUMBERS.iter().find(|(magic, _)| *magic == statfs.f_type as u32);
        known.map_or(Self::Remote, |(_, kind)| *kind)
    }

    pub(super) fn is_local(self) -> bool {
        matches!(self, Self::Ext4 | Self::Xfs | Self::Local | Self::Overlay)
    }
}

/// Returns true if the kernel makes up the file's content as it is read.
pub(crate) fn is_kernel_made(file: &File) -> bool {
    matches!(FileSystem::of(file), Ok(FileSystem::Proc | FileSystem::Debug))
}

/// Returns true if other machines may be writing to the file.
pub(crate) fn is_remote(file: &File) -> bool {
    !FileSystem::of(file).is_ok_and(FileSystem::is_local)
}

pub(crate) fn is_overlay(file: &File) -> bool {
    matches!(FileSystem::of(file), Ok(FileSystem::Overlay))
}
