//! Going on after a file has been truncated.
//!
//! What was not read before the truncation is lost, unless the log has predecessors and one of them
//! is a copy. Either way the file is then read again from its start, as another file of the log.

use super::event::{Event, Receiver};
use super::file_system::{FileSystem, OpenFile};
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
        let limit = limit.take();
        let is_unread = reader.checkpoint().is_some_and(|it| it.offset() == 0);
        let mut copy = if is_unread { files.open_unread_copy(reader.file())? } else { None };
        if copy.is_none() {
            let stop = reader.drain(limit, pace, receiver, buffer)?;
            let Some(checkpoint) = reader.checkpoint().filter(|_| stop == Stop::Truncated) else {
                return Ok(stop);
            };
            copy = files.open_copy(reader.file(), checkpoint)?;
        }
        if let Some(copy) = copy {
            let original = reader.swap_file(copy);
            reader.drain(None, Pace::AllAtOnce, receiver, buffer)?;
            reader.end_rotated(receiver)?;
            for later_copy in files.open_renamed() {
                let mut reader = Reader::new(later_copy, reader.plan());
                reader.drain(None, Pace::AllAtOnce, receiver, buffer)?;
                reader.end_rotated(receiver)?;
            }
            reader.swap_file(original);
        } else {
            reader.end_rotated(receiver)?;
        }
        reader.restart(|file| files.renew(file));
        receiver.go_live()?;
        receiver.report(Event::Truncated)?;
    }
}
