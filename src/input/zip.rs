//! Finding the one file in a zip archive, which is how logback packs each old log.
//!
//! A zip has its directory at its end, so it must be at hand whole before anything is decoded.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use zip::ZipArchive;

use super::codecs::Compression;
use super::data::Data;

/// The file in a zip archive.
#[derive(Clone)]
pub(super) struct ZipEntry {
    /// Where its packed bytes are, from the start of the archive.
    pub(super) range: Range<u64>,
    /// `None` if they are stored as they are.
    pub(super) compression: Option<Compression>,
    /// `None` if the archive has lost its directory, and so is damaged whatever the entry holds.
    pub(super) crc: Option<u32>,
}

/// The entry of the archive in `range`, or else what to call an archive that has no single one.
pub(super) fn only_entry(data: Data<'_>, range: Range<u64>) -> Result<ZipEntry, &'static str> {
    const UNREADABLE: &str = "a zip archive that is encrypted or packed in an unusual way";
    let mut reader = Reader { data, offset: range.start, range: range.clone() };
    let Ok(mut archive) = ZipArchive::new(reader.clone()) else {
        return entry_at(&mut reader, 0, None).ok_or(UNREADABLE);
    };
    let mut found = None;
    for index in 0..archive.len() {
        let entry = archive.by_index_raw(index).map_err(|_| UNREADABLE)?;
        // macOS adds a second entry with the file's attributes.
        if entry.is_dir() || entry.name_raw().starts_with(b"__MACOSX/") {
            continue;
        }
        if found.replace((entry.header_start(), entry.compressed_size(), entry.crc32())).is_some() {
            return Err("a zip archive of several files");
        }
    }
    let (header, len, crc) = found.ok_or("a zip archive with no file in it")?;
    entry_at(&mut reader, header, Some((len, crc))).ok_or(UNREADABLE)
}

pub(super) fn has_directory(data: Data<'_>, range: Range<u64>) -> bool {
    /// The record that ends a directory, if no comment follows it.
    const END_LEN: u64 = 22;
    let mut magic = [0; 4];
    range.end - range.start >= END_LEN
        && data.read_exact(range.end - END_LEN, &mut magic).is_ok()
        && magic == *b"PK\x05\x06"
}

/// Reads the local header at `offset`, which is all that an archive that was cut short still has.
fn entry_at(reader: &mut Reader<'_>, offset: u64, listed: Option<(u64, u32)>) -> Option<ZipEntry> {
    let (mut header, archive_len) = ([0; 30], reader.range.end - reader.range.start);
    reader.seek(SeekFrom::Start(offset)).and_then(|_| reader.read_exact(&mut header)).ok()?;
    let field = |at: usize| u64::from(u16::from_le_bytes([header[at], header[at + 1]]));
    let (flags, method, start) = (field(6), field(8), offset + 30 + field(26) + field(28));
    let compression = match method {
        _ if flags & 1 != 0 => return None,
        0 => None,
        8 => Some(Compression::Deflate),
        12 => Some(Compression::Bzip2),
        93 => Some(Compression::Zstd),
        95 => Some(Compression::Xz),
        _ => return None,
    };
    let own_len = Some(field(18) | field(20) << 16).filter(|len| *len > 0);
    let end = listed
        .map(|(len, _)| len)
        .or(own_len)
        .map_or(archive_len, |len| start.saturating_add(len).min(archive_len));
    Some(ZipEntry { range: start.min(end)..end, compression, crc: listed.map(|(_, crc)| crc) })
}

/// A range of an input, as the zip crate wants to read it.
#[derive(Clone)]
struct Reader<'a> {
    data: Data<'a>,
    range: Range<u64>,
    offset: u64,
}

impl Read for Reader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.range.end.saturating_sub(self.offset).min(buffer.len() as u64) as usize;
        if len > 0 {
            self.data.read_exact(self.offset, &mut buffer[..len]).map_err(io::Error::other)?;
        }
        self.offset += len as u64;
        Ok(len)
    }
}

impl Seek for Reader<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let offset = match to {
            SeekFrom::Start(distance) => self.range.start.checked_add(distance),
            SeekFrom::End(distance) => self.range.end.checked_add_signed(distance),
            SeekFrom::Current(distance) => self.offset.checked_add_signed(distance),
        };
        self.offset =
            offset.filter(|it| *it >= self.range.start).ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.offset - self.range.start)
    }
}
