//! The receipt of `--trim`, which says how much went from the front of a file.
//!
//! It is an extended attribute of the file, so it follows the inode and leaves no litter. It is written
//! before the trim, and names some text that the file has only afterwards. So one whose trim was not
//! finished, or whose file has been truncated since, proves nothing. `docs/formats.md` defines it, and
//! every later release must read it.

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
const FIRST_LINE: &str = "rtail-trim 1";
/// On ext4, all the attributes of a file share one block of 4 KiB.
const LONGEST_TEXT: usize = 3500;
const CHECKED_LEN: u64 = Position::CHECKED_LEN as u64;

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
    /// The last bytes before `from`, without which a place just after that could not be checked.
    before: Vec<u8>,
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
        Self::parse(std::str::from_utf8(&text[..len]).ok()?)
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
        let shift = |offset: u64, trim: &Trim| trim.to.checked_add(offset.checked_sub(trim.from)?);
        for (index, first) in self.trims.iter().enumerate().filter(|(_, trim)| trim.time >= written)
        {
            let trims = &self.trims[index..];
            // The digest of a shorter text covers its head too.
            if (place.offset() < CHECKED_LEN || place.head == first.head)
                && let Some(offset) = trims.iter().try_fold(place.offset(), shift)
                && let Some(bytes) = read_as_before(trims, place.end.checked(), file)?
                && Position::after(&bytes, place.offset()) == place.end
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
        trims.push(Trim {
            time: SystemTime::now(),
            head: contents.position(head_len(kept.end))?.digest,
            from: kept.start,
            to: kept.start - shift,
            before: contents.read(kept.start.saturating_sub(CHECKED_LEN)..kept.start)?.into(),
        });
        // A place survives only at or after the last cut, and needs no more than so many bytes before it.
        let mut least_place = 0_u64;
        for trim in trims.iter_mut().rev() {
            let distance = least_place.saturating_sub(trim.to);
            let needed_len = CHECKED_LEN.saturating_sub(distance) as usize;
            trim.before.drain(..trim.before.len().saturating_sub(needed_len));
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
        for Trim { time, head, from, to, before } in &self.trims {
            let nanos = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_nanos();
            let before = BASE64_STANDARD.encode(before);
            text += &format!("trim {nanos:x} {head:016x} {from} {to} {before}\n");
        }
        text
    }

    fn parse(text: &str) -> Option<Self> {
        let hex = |digits: &str| u64::from_str_radix(digits, 16).ok();
        let offset = |digits: &str| u64::try_from(digits.parse::<i64>().ok()?).ok();
        let mut lines = text.strip_prefix(FIRST_LINE)?.strip_prefix('\n')?.lines();
        let ["kept", start, end, digest] = lines.next()?.split(' ').collect::<Vec<_>>()[..] else {
            return None;
        };
        let kept = (offset(start)?..offset(end)?, hex(digest)?);
        let mut trims = Vec::new();
        for line in lines {
            let ["trim", time, head, from, to, before] = line.split(' ').collect::<Vec<_>>()[..]
            else {
                return None;
            };
            trims.push(Trim {
                time: SystemTime::UNIX_EPOCH.checked_add(Duration::from_nanos(hex(time)?))?,
                head: hex(head)?,
                from: offset(from)?,
                to: offset(to).filter(|to| Some(*to) <= offset(from))?,
                before: BASE64_STANDARD.decode(before).ok()?,
            });
        }
        (kept.0.end.checked_sub(kept.0.start)? <= CHECKED_LEN).then_some(Self { kept, trims })
    }
}

/// The bytes that were in `range` before all of `trims`, if `file` and those still have them.
fn read_as_before(
    trims: &[Trim],
    range: Range<u64>,
    file: &Contents<'_>,
) -> Result<Option<Vec<u8>>> {
    let Some((trim, later)) = trims.split_first() else {
        let bytes = file.read(range.clone())?;
        return Ok((bytes.len() as u64 == range.end - range.start).then(|| bytes.into()));
    };
    let removed_len = trim.from.saturating_sub(range.start) as usize;
    let Some(start) = trim.before.len().checked_sub(removed_len) else { return Ok(None) };
    let moved = |offset: u64| offset.saturating_sub(trim.from) + trim.to;
    let kept = read_as_before(later, moved(range.start)..moved(range.end), file)?;
    Ok(kept.map(|kept| [&trim.before[start..], &kept].concat()))
}
