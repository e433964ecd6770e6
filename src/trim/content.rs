//! Telling whether a file holds text, which is all that can be cut by lines without ruining it.
//!
//! Only a few samples are read, so that a trim costs what it keeps and not what it removes.

use std::fs::File;
use std::ops::Range;

use super::failure::{Attempt, Failure};
use crate::input::binary::{SAMPLE_LEN, is_binary};
use crate::input::{self, ARCHIVE_HEAD_LEN, Block, Data, Encoding, FileView, SHORTEST_PADDING};
use crate::query::{Split, Unit};
use crate::select::Plan;
use crate::sys;

/// A NUL this near to the start makes a file binary.
const HEADER_LEN: usize = 1024;
/// Holes cost nothing to make and long to search, so a file with more of them is not searched.
const MOST_HOLE_BYTES: u64 = 4 << 30;

/// The file as text, which knows its BOM and code unit even if the query reads raw bytes.
///
/// An archive is refused for good: no part of one is any use without the rest.
pub(super) fn as_text<'a>(plan: &Plan, file: &'a File, len: u64) -> Attempt<FileView<'a>> {
    let mut block = Block::default();
    let head = block.read_raw(Data::File(file), 0..len.min(ARCHIVE_HEAD_LEN as u64))?;
    if let Some(archive) = input::unreadable_archive(head) {
        return Err(Failure(format!("it is {archive}")));
    }
    FileView::new(Data::File(file), 0..len, plan.sniffer.never_raw().keeping_padding())?.ok_or_else(
        || "it is compressed, or in an encoding that can only be read from its start".into(),
    )
}

/// Returns true if the query takes NULs for what they are, and so may trim binary content.
fn accepts_binary(plan: &Plan) -> bool {
    let ends_at_nul = matches!(&plan.query.split, Split::Literal(bytes) if bytes.contains(&0));
    plan.query.unit == Unit::Byte || ends_at_nul
}

/// Refuses a file whose start or end shows that it is not text.
pub(super) fn check_ends(plan: &Plan, file: &File, text: &FileView<'_>) -> Attempt<()> {
    let Range { start, end } = text.range;
    let first = input::skip_nuls(text.data, start..end)?;
    let start = if first - start >= SHORTEST_PADDING { text.align(first) } else { start };
    let end = input::text_end(text.data, start..end, text.unit_len)?;
    if plan.query.unit != Unit::Byte && hole_bytes(file, start..end) > MOST_HOLE_BYTES {
        return Err(Failure::doubt("it has holes of over 4 GiB, so it may not be text"));
    }
    if accepts_binary(plan) {
        return Ok(());
    }
    let mut block = Block::default();
    if starts_as_binary(text.read(start..end.min(start + SAMPLE_LEN), &mut block)?) {
        return Err(not_text());
    }
    let last = text.read(text.align(end.saturating_sub(SAMPLE_LEN).max(start))..end, &mut block)?;
    let keeps_padding = plan.query.unit == Unit::Char && end < text.range.end;
    if last.ends_with(&[0]) || keeps_padding {
        return Err(Failure::doubt("it ends in NULs, which would be kept in place of its text"));
    }
    if is_binary(last) { Err(not_text()) } else { Ok(()) }
}

/// Refuses to remove `hole` if the file would then be misread.
pub(super) fn check_remainder(plan: &Plan, text: &FileView<'_>, hole: Range<u64>) -> Attempt<()> {
    let first = hole.end;
    let (mut block, mut end) = (Block::default(), text.range.end);
    if !accepts_binary(plan) {
        end = input::text_end(text.data, first..end, text.unit_len)?;
    }
    let mut head = block.read_raw(text.data, 0..hole.start.min(SAMPLE_LEN))?.to_vec();
    head.extend(block.read_raw(text.data, first..end.min(first + SAMPLE_LEN))?);
    let sniffer = plan.sniffer.never_raw().keeping_padding();
    let next = FileView::new(Data::Slice(&head), 0..head.len() as u64, sniffer)?;
    let is_read_the_same = match next.filter(|_| input::unreadable_archive(&head).is_none()) {
        Some(next) if next.encoding == text.encoding => true,
        // UTF-16 without a BOM may not be recognised again, but then the next trim must refuse.
        Some(next) if next.encoding == Encoding::Untouched => {
            head.is_empty() || starts_as_binary(&head)
        }
        _ => false,
    };
    let sample = text.read(first..end.min(first + SAMPLE_LEN), &mut block)?;
    match (is_binary(sample), is_read_the_same) {
        (true, _) if accepts_binary(plan) => Ok(()),
        (true, _) => Err(not_text()),
        (false, true) => Ok(()),
        (false, false) => {
            Err(Failure::doubt("what would be left starts like an archive or another encoding"))
        }
    }
}

fn not_text() -> Failure {
    Failure::doubt(
        "it is binary, which only -c and -z trim; if it is UTF-16 without a BOM, \
         say so with --encoding utf-16le or utf-16be",
    )
}

fn starts_as_binary(head: &[u8]) -> bool {
    head[..head.len().min(HEADER_LEN)].contains(&0) || is_binary(head)
}

/// How much of `range` is holes.
fn hole_bytes(file: &File, mut range: Range<u64>) -> u64 {
    let mut total = 0;
    while range.end - range.start > MOST_HOLE_BYTES - total.min(MOST_HOLE_BYTES)
        && let Some(hole) = sys::next_hole(file, range.start).filter(|hole| *hole < range.end)
    {
        range.start = sys::next_data(file, hole).unwrap_or(range.end).clamp(hole + 1, range.end);
        total += range.start - hole;
    }
    total
}
