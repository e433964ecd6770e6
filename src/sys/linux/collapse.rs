//! Removing whole blocks from the middle or the front of a file, with `FALLOC_FL_COLLAPSE_RANGE`.
//!
//! Whether that works is never found out by trying. Even a call that fails changes the file's
//! mtime, and SMB would carry out one that ext4 and XFS reject as misaligned.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::MetadataExt;

use rustix::fs::{AtFlags, FallocateFlags, fallocate, fstatfs, ioctl_getflags, statat};
use rustix::ioctl::{Getter, Opcode, ioctl, opcode};

use super::file_system::FileSystem;

/// `FS_EXTENT_FL`: ext4 cannot collapse a file that is mapped the way ext2 and ext3 do it.
const HAS_EXTENTS: u32 = 0x0008_0000;
/// `FS_XFLAG_REALTIME`: such a file on XFS has an allocation unit of its own.
const IS_REALTIME: u32 = 1;
/// `struct fsxattr`, which starts with its flags.
type Attributes = [u32; 7];
const FS_IOC_FSGETXATTR: Opcode = opcode::read::<Attributes>(b'X', 31);

/// The size of the blocks that [`collapse`] removes, if it works on `file`, which is in `directory`.
pub(crate) fn collapse_unit(file: &File, directory: &File) -> Option<u64> {
    let statfs = fstatfs(file).ok()?;
    let block_len = u64::try_from(statfs.f_bsize).ok().filter(|len| *len > 0)?;
    match FileSystem::from_statfs(&statfs) {
        FileSystem::Ext4 if ioctl_getflags(file).ok()?.bits() & HAS_EXTENTS != 0 => {
            Some(cluster_len(file, directory)?.max(block_len))
        }
        FileSystem::Xfs => {
            // SAFETY: this request fills one `struct fsxattr`, for which any bytes are valid.
            let attributes = unsafe { ioctl(file, Getter::<FS_IOC_FSGETXATTR, Attributes>::new()) };
            (attributes.ok()?[0] & IS_REALTIME == 0).then_some(block_len)
        }
        _ => None,
    }
}

/// ext4's cluster, which under `bigalloc` is larger than its block, or else a multiple of it.
///
/// No call reports it. But it is a power of two, and every inode takes up whole clusters, so it
/// divides the space taken by the file and by each directory above it. Most directories take one.
fn cluster_len(file: &File, directory: &File) -> Option<u64> {
    const MOST_ANCESTORS: usize = 16;
    let metadata = file.metadata().ok()?;
    let ancestors = (0..MOST_ANCESTORS)
        .map_while(|up| statat(directory, "../".repeat(up) + ".", AtFlags::empty()).ok())
        .take_while(|ancestor| ancestor.st_dev == metadata.dev());
    let sectors = ancestors.fold(metadata.blocks(), |all, it| all | it.st_blocks as u64);
    (sectors > 0).then(|| 512 << sectors.trailing_zeros())
}

/// Removes whole blocks, which must end before the file does. No other write comes in between.
pub(crate) fn collapse(file: &File, range: Range<u64>) -> io::Result<()> {
    Ok(fallocate(file, FallocateFlags::COLLAPSE_RANGE, range.start, range.end - range.start)?)
}
