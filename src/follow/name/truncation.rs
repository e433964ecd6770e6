//! Going on after a file has been truncated.
//!
//! What was not read before the truncation is lost, unless the log has predecessors and one of them
//! is a copy. Either way the file is then read again from its start, as another file of the log.

use super::event::{Event, Receiver};
use super::file_system::{Aftermath, FileSystem, OpenFile, Suspicion};
use super::reader::{Pace, Reader, Stop};
use crate::error::Result;

/// Drains `reader`, and starts again if its file turns out to have been truncated.
pub(super) fn read<F: OpenFile>(
    reader: &mut Reader<'_, F>,
    mut limit: Option<u64>,
    pace: Pace,
    files: &mut impl FileSystem<File = F>,
    receiver: &mut dyn Receiver,
    buffer: &mut [u8],
) -> Result<Stop> {
    loop {
        if reader.is_at_start() && recover(reader, Suspicion::Unread, files, receiver, buffer)? {
            limit = None;
        }
        let stop = reader.drain(limit.take(), pace, receiver, buffer)?;
        if stop != Stop::Truncated {
            return Ok(stop);
        }
        recover(reader, Suspicion::Truncated, files, receiver, buffer)?;
    }
}

/// Reads what has gone from the file of `reader` to its log's predecessors. Returns true if the file
/// had been truncated, and `reader` is now at its start.
pub(super) fn recover<F: OpenFile>(
    reader: &mut Reader<'_, F>,
    suspicion: Suspicion,
    files: &mut impl FileSystem<File = F>,
    receiver: &mut dyn Receiver,
    buffer: &mut [u8],
) -> Result<bool> {
    let aftermath = files.check_for_copy(reader.file(), suspicion)?;
    let is_truncated = !matches!(aftermath, Aftermath::Intact);
    match aftermath {
        Aftermath::Intact => {}
        Aftermath::Copied(mut copy) => {
            files.hand_over(reader.file(), &mut copy);
            let original = reader.swap_file(copy);
            reader.drain(None, Pace::AllAtOnce, receiver, buffer)?;
            reader.end_rotated(receiver)?;
            reader.swap_file(original);
        }
        Aftermath::Lost => {
            reader.end_rotated(receiver)?;
            files.forget_text(reader.file());
        }
    }
    if files.has_missed() {
        for missed in files.open_missed()? {
            let mut reader = Reader::new(missed, reader.plan());
            reader.drain(None, Pace::AllAtOnce, receiver, buffer)?;
            reader.end_rotated(receiver)?;
        }
    }
    if is_truncated {
        reader.restart(|file| files.renew(file));
        receiver.go_live()?;
        receiver.report(Event::Truncated)?;
    }
    Ok(is_truncated)
}
