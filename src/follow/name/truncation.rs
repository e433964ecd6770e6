//! Going on after a file has been truncated.
//!
//! What was not read before the truncation is lost, unless the log has predecessors and one of them
//! is a copy. Either way the file is then read again from its start, as another file of the log.

use super::event::{FileEvent, TrackerOutlet};
use super::file_system::{FileSystem, OpenFile, Suspicion, TruncationCheck};
use super::reader::{Overwrite, Reader, Sharing, Stop};
use crate::error::Result;

/// Drains `reader`, and starts again if its file turns out to have been truncated.
pub(super) fn read<F: OpenFile>(
    reader: &mut Reader<'_, F>,
    mut limit: Option<u64>,
    pace: Sharing,
    files: &mut impl FileSystem<File = F>,
    receiver: &mut dyn TrackerOutlet,
    buffer: &mut [u8],
) -> Result<Stop> {
    let mut overwrite = Overwrite::IsDoubted;
    loop {
        if reader.is_near_start() && recover(reader, Suspicion::Banner, files, receiver, buffer)? {
            limit = None;
        }
        match reader.drain(limit.take(), pace, overwrite, receiver, buffer)? {
            Stop::Truncated => _ = recover(reader, Suspicion::Truncated, files, receiver, buffer)?,
            // A truncation after which the same banner is written also looks like overwritten last
            // bytes.
            Stop::Overwritten => {
                if !recover(reader, Suspicion::Routine, files, receiver, buffer)? {
                    overwrite = Overwrite::IsAccepted;
                }
            }
            stop => return Ok(stop),
        }
    }
}

/// Reads the text that a rotation has moved from the file of `reader` to a predecessor. Returns
/// true if the file was truncated, in which case `reader` is back at its start.
pub(super) fn recover<F: OpenFile>(
    reader: &mut Reader<'_, F>,
    suspicion: Suspicion,
    files: &mut impl FileSystem<File = F>,
    receiver: &mut dyn TrackerOutlet,
    buffer: &mut [u8],
) -> Result<bool> {
    let outcome = files.check_for_copy(reader.file(), suspicion)?;
    let is_truncated = !matches!(outcome, TruncationCheck::Intact);
    match outcome {
        TruncationCheck::Intact => {}
        TruncationCheck::Copied(mut copy) => {
            files.hand_over(reader.file(), &mut copy);
            let original = reader.swap_file(copy);
            reader.drain(None, Sharing::AllAtOnce, Overwrite::IsAccepted, receiver, buffer)?;
            reader.end_rotated(receiver)?;
            reader.swap_file(original);
        }
        TruncationCheck::Lost => {
            reader.end_rotated(receiver)?;
            files.forget_text(reader.file());
        }
    }
    // Other text must not come in the middle of a line, so it waits for the end of that.
    let is_mid_line = !is_truncated && reader.has_half_line();
    if files.has_missed() && (!is_mid_line || suspicion == Suspicion::Last) {
        if is_mid_line {
            reader.break_line(receiver)?;
        }
        for missed in files.open_missed()? {
            let mut reader = Reader::new(missed, reader.plan());
            reader.drain(None, Sharing::AllAtOnce, Overwrite::IsAccepted, receiver, buffer)?;
            reader.end_rotated(receiver)?;
        }
    }
    if is_truncated {
        reader.restart(|file| files.renew(file));
        receiver.go_live()?;
        receiver.report(FileEvent::Truncated)?;
    }
    Ok(is_truncated)
}
