//! The receipt of `--trim`, which says how much went from the front of a file.
//!
//! It is an extended attribute of the file, so it follows the inode and leaves no litter. It is written
//! before the trim, and names some text that the file has only afterwards. So one whose trim was not
//! finished, or whose file has been truncated since, proves nothing. `docs/formats.md` defines it, and
//! every later release must read it.
//!
//! A cursor knows its place by a digest of the 1 KiB before it. Just after the cut, some of those bytes
//! have been removed, and nothing of them may stay with the file. So the receipt has 16 bits of that
//! digest for each line that ends there. More bits would let the removed text be guessed line by line.

use std::fs::File;
use std::ops::Range;
use std::time::{Duration, SystemTime};

use base64::prelude::{BASE64_STANDARD, Engine};
use rustix::fs::XattrFlags;
use xxhash_rust::xxh64::xxh64;

use super::fingerprint::{Fingerprint, head_len};
use crate::error::Result;
use crate::input::Data;
use crate::log::{Contents, Position};

const ATTRIBUTE: &str = "user.rtail.trim";
const FIRST_LINE: &str = "rtail-trim 2";
const FIRST_LINE_OF_VERSION_1: &str = "rtail-trim 1";
/// On ext4, all the attributes of a file share one block of 4 KiB.
const LONGEST_TEXT: usize = 3500;
const CHECKED_LEN: u64 = Position::CHECKED_LEN as u64;
/// With more checks than this, one trim would fill the receipt.
const MOST_CHECKS: usize = 512;

pub(crate) struct Receipt {
    /// Where the end of the text is that the last trim has kept, and the digest of that.
    kept: (Range<u64>, u64),
    /// Oldest first.
    trims: Vec<Trim>,
}

struct Trim {
    time: SystemTime,
    /// The digest of the file's first bytes before it.
    head: u64,
    /// The offset at which the kept text started before it, and after it.
    from: u64,
    to: u64,
    checks: Vec<Check>,
}

/// What identified a place shortly after the cut, before the trim.
#[derive(Clone, Copy, PartialEq)]
struct Check {
    /// How far the place is into the kept text.
    distance: u16,
    /// The low bits of its [`Position::digest`].
    digest: u16,
}

/// Notes that the text in `kept` of `file` is about to move down by `shift` bytes.
///
/// A receipt that cannot be written only makes a cursor repeat records, so it is no cause to fail.
pub(crate) fn write(file: &File, kept: Range<u64>, shift: u64) {
    if let Ok(receipt) = Receipt::for_trim(file, kept, shift) {
        let _ = rustix::fs::fsetxattr(
            file,
            ATTRIBUTE,
            receipt.to_text().as_bytes(),
            XattrFlags::empty(),
        );
    }
}

impl Receipt {
    /// The receipt that `file` has, if it has one that can be read.
    pub(super) fn of(file: &File) -> Option<Self> {
        let mut text = [0; 2 * LONGEST_TEXT];
        let len = rustix::fs::fgetxattr(file, ATTRIBUTE, &mut text[..]).ok()?;
        Self::parse(std::str::from_utf8(&text[..len]).ok()?, &Contents::new(Data::File(file)))
    }

    /// Where the text of `place` ends in `file` now, if a trim has moved it since it was `written`.
    pub(super) fn shift(
        &self,
        place: &Fingerprint,
        written: SystemTime,
        file: &Contents<'_>,
    ) -> Result<Option<u64>> {
        if !self.is_for(file)? {
            return Ok(None);
        }
        for (index, first) in self.trims.iter().enumerate().filter(|(_, trim)| trim.time >= written)
        {
            // The digest of a shorter text covers its head too.
            if (place.offset() < CHECKED_LEN || place.head == first.head)
                && let Some(offset) = follow_place(place.end, &self.trims[index..], file)?
            {
                return Ok(Some(offset));
            }
        }
        Ok(None)
    }

    /// Returns true if `file` still has the text that the last trim has kept.
    fn is_for(&self, file: &Contents<'_>) -> Result<bool> {
        let (range, digest) = &self.kept;
        Ok(xxh64(&file.read(range.clone())?, 0) == *digest)
    }

    fn for_trim(file: &File, kept: Range<u64>, shift: u64) -> Result<Self> {
        let contents = Contents::new(Data::File(file));
        let mut trims = match Self::of(file) {
            Some(earlier) if earlier.is_for(&contents)? => earlier.trims,
            _ => Vec::new(),
        };
        let near_cut =
            kept.start.saturating_sub(CHECKED_LEN)..kept.end.min(kept.start + CHECKED_LEN);
        let text = contents.read(near_cut.clone())?;
        trims.push(Trim {
            time: SystemTime::now(),
            head: contents.position(head_len(kept.end))?.digest,
            from: kept.start,
            to: kept.start - shift,
            checks: checks_of(&text, (kept.start - near_cut.start) as usize),
        });
        // A place survives only at or after the last cut, so the checks of others can go.
        let mut least_place = 0_u64;
        for trim in trims.iter_mut().rev() {
            let distance = least_place.saturating_sub(trim.to);
            trim.checks.retain(|check| u64::from(check.distance) >= distance);
            least_place = trim.from.saturating_add(distance);
        }
        let end = kept.start.max(kept.end.saturating_sub(CHECKED_LEN))..kept.end;
        let digest = xxh64(&contents.read(end.clone())?, 0);
        let mut receipt = Self { kept: (end.start - shift..end.end - shift, digest), trims };
        while receipt.to_text().len() > LONGEST_TEXT {
            receipt.trims.remove(0);
        }
        Ok(receipt)
    }

    fn to_text(&self) -> String {
        let (Range { start, end }, digest) = &self.kept;
        let mut text = format!("{FIRST_LINE}\nkept {start} {end} {digest:016x}\n");
        for Trim { time, head, from, to, checks } in &self.trims {
            let nanos = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_nanos();
            let mut bytes = Vec::new();
            for check in checks {
                bytes.extend(check.distance.to_be_bytes());
                bytes.extend(check.digest.to_be_bytes());
            }
            let checks = BASE64_STANDARD.encode(bytes);
            text += &format!("trim {nanos:x} {head:016x} {from} {to} {checks}\n");
        }
        text
    }

    fn parse(text: &str, file: &Contents<'_>) -> Option<Self> {
        let hex = |digits: &str| u64::from_str_radix(digits, 16).ok();
        let offset = |digits: &str| u64::try_from(digits.parse::<i64>().ok()?).ok();
        let mut lines = text.lines();
        let version =
            lines.next().filter(|it| [FIRST_LINE, FIRST_LINE_OF_VERSION_1].contains(it))?;
        let ["kept", start, end, digest] = lines.next()?.split(' ').collect::<Vec<_>>()[..] else {
            return None;
        };
        let kept = (offset(start)?..offset(end)?, hex(digest)?);
        let (mut trims, mut last_fields) = (Vec::new(), Vec::new());
        for line in lines {
            let ["trim", time, head, from, to, last] = line.split(' ').collect::<Vec<_>>()[..]
            else {
                return None;
            };
            trims.push(Trim {
                time: SystemTime::UNIX_EPOCH.checked_add(Duration::from_nanos(hex(time)?))?,
                head: hex(head)?,
                from: offset(from)?,
                to: offset(to).filter(|to| Some(*to) <= offset(from))?,
                checks: Vec::new(),
            });
            last_fields.push(BASE64_STANDARD.decode(last).ok()?);
        }
        kept.0.end.checked_sub(kept.0.start).filter(|len| *len <= CHECKED_LEN)?;
        if version == FIRST_LINE_OF_VERSION_1 {
            add_checks_of_version_1(&mut trims, &last_fields, file)?;
        } else {
            for (trim, bytes) in trims.iter_mut().zip(last_fields) {
                for &[a, b, c, d] in bytes.as_chunks().0 {
                    let distance = u16::from_be_bytes([a, b]);
                    trim.checks.push(Check { distance, digest: u16::from_be_bytes([c, d]) });
                }
            }
        }
        Some(Self { kept, trims })
    }
}

/// Where `place` is after all of `trims`, if they have kept it and it was in the trimmed text.
fn follow_place(place: Position, trims: &[Trim], file: &Contents<'_>) -> Result<Option<u64>> {
    let checked_len = place.offset.min(CHECKED_LEN);
    let mut offset = place.offset;
    let mut is_verified = false;
    for trim in trims {
        let Some(distance) = offset.checked_sub(trim.from) else { return Ok(None) };
        if !is_verified && distance < checked_len {
            let check = Check { distance: distance as u16, digest: place.digest as u16 };
            if !trim.checks.contains(&check) {
                return Ok(None);
            }
            is_verified = true;
        }
        offset = trim.to + distance;
    }
    let is_in_file = if is_verified {
        file.extent()?.len >= offset
    } else {
        Position::after(&file.read(offset - checked_len..offset)?, place.offset) == place
    };
    Ok(is_in_file.then_some(offset))
}

/// The checks for the places in `text` at which a cursor may stand, from the index `cut` on.
fn checks_of(text: &[u8], cut: usize) -> Vec<Check> {
    let mut checks = Vec::new();
    for end in (cut..=text.len()).rev() {
        let is_place = end == cut || end == text.len() || matches!(text[end - 1], b'\n' | 0);
        if is_place && checks.len() < MOST_CHECKS {
            let digest = Position::after(&text[..end], 0).digest as u16;
            checks.push(Check { distance: (end - cut) as u16, digest });
        }
    }
    checks
}

/// In place of checks, version 1 has the last bytes that each of `trims` has `removed`.
fn add_checks_of_version_1(
    trims: &mut [Trim],
    removed: &[Vec<u8>],
    file: &Contents<'_>,
) -> Option<()> {
    // This is the text around each cut in turn, from the last back, and the offset that it had.
    let mut start = trims.last()?.to;
    let mut text = file.read(start..start + CHECKED_LEN).ok()?.into_owned();
    for (trim, removed) in trims.iter_mut().zip(removed).rev() {
        if start <= trim.to {
            text.drain(..text.len().min((trim.to - start) as usize));
            text.splice(..0, removed.iter().copied());
            start = trim.from.checked_sub(removed.len() as u64)?;
        } else {
            start = trim.from.checked_add(start - trim.to)?;
        }
        if let Some(cut) = trim.from.checked_sub(start).map(|cut| cut as usize) {
            trim.checks = checks_of(&text[..text.len().min(cut + CHECKED_LEN as usize)], cut);
        }
    }
    Some(())
}
