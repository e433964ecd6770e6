//! Well-known archives that rtail cannot read, recognised so that it can name them.

use super::codecs::Compression;
use super::sniff::{Packing, Sniffer};

/// No archive needs more of its first bytes than this to be recognised.
pub(crate) const ARCHIVE_HEAD_LEN: usize = 262;

pub(crate) const JOURNAL: &str = "a systemd journal";

/// The offset and bytes of each signature, and what to call a file that has it.
const SIGNATURES: [(usize, &[u8], &str); 11] = [
    (0, b"PK\x05\x06", "a zip archive with no file in it"),
    (0, b"\x1f\x9d", "a .Z archive"),
    (0, b"LZIP\x01", "an lzip archive"),
    (0, b"\x89LZO\0\r\n\x1a\n", "an lzop archive"),
    (0, b"7z\xbc\xaf\x27\x1c", "a 7z archive"),
    (0, b"Rar!\x1a\x07", "a RAR archive"),
    (0, b"MSCF\0\0\0\0", "a cabinet archive"),
    (0, b"\xff\x06\0\0sNaPpY", "a Snappy archive"),
    (0, b"LPKSHHRH", JOURNAL),
    (0, b"!<arch>\n", "an ar archive"),
    (257, b"ustar", "a tar archive"),
];

/// What the archive that starts with `head` is called, with its article.
pub(crate) fn unreadable_archive(head: &[u8]) -> Option<&'static str> {
    let fits = |(offset, signature, _): &&(usize, &[u8], &str)| {
        // Text may have a signature's letters further in, but then it has no NUL before them.
        head.split_at_checked(*offset).is_some_and(|(before, rest)| {
            rest.starts_with(signature) && (before.is_empty() || before.ends_with(&[0]))
        })
    };
    SIGNATURES.iter().find(fits).map(|(.., name)| *name)
}

/// What to call an input whose text, once it has been unpacked, starts as an archive again.
pub(crate) fn nested_archive(head: &[u8]) -> Option<&'static str> {
    Some(match Sniffer::ARCHIVES.packing(head, true)?? {
        Packing::Stream(Compression::Gzip) => "a gzip archive inside an archive",
        Packing::Stream(Compression::Zstd) => "a zstd archive inside an archive",
        Packing::Stream(Compression::Xz) => "an xz archive inside an archive",
        Packing::Stream(Compression::Bzip2) => "a bzip2 archive inside an archive",
        Packing::Stream(Compression::Lz4) => "an lz4 archive inside an archive",
        Packing::Stream(Compression::Lzma) => "an lzma archive inside an archive",
        Packing::Stream(Compression::Deflate) | Packing::Zip => "a zip archive inside an archive",
    })
}
