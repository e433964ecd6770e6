//! The logs beneath a directory that is given as an operand.
//!
//! The directory is walked as the glob `DIRECTORY/**/*`. That finds whatever `/var/log` holds, so two
//! things are left to do here: to name the log that a rotated file belongs to, even if its live file
//! is missing, and to tell logs from `wtmp` and the journal.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use super::listing::predecessors;
use super::naming;
use super::operand::{Fifo, Log};
use crate::error::{Error, Result};
use crate::header::HeaderReader;
use crate::input::binary::{SAMPLE_LEN, is_binary};
use crate::input::{self, Block, Data, SHORTEST_PADDING, Sniffer, Source};
use crate::query::{Question, Split};

/// What the files of a log hold.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Content {
    /// Nothing yet, or nothing but padding.
    Empty,
    Text,
    Binary,
    Journal,
    /// An archive that cannot be unpacked, which may well hold a log.
    UnknownArchive,
}

/// The name of the log that the file at `path` has been rotated out of, if its name shows one.
pub(crate) fn live_path(path: &Path) -> Option<PathBuf> {
    let name = naming::live_name(path.file_name()?.as_bytes())?;
    let live = path.with_file_name(OsStr::from_bytes(&name));
    // A directory or a FIFO may happen to have that name.
    live.metadata().map_or(true, |metadata| metadata.is_file()).then_some(live)
}

/// Judges `log` by the start of its newest file that has anything in it.
pub(crate) fn content_of(log: &Log, query: &Question) -> Result<Content> {
    match content_of_file(log, query) {
        Ok(Content::Empty) => {}
        Err(error) if error.is_not_found() => {}
        content => return content,
    }
    let mut older =
        if log.is_rotated() { predecessors(log).map_err(Error::open)? } else { Vec::new() };
    older.sort_by_key(|predecessor| predecessor.modified());
    for predecessor in older.iter().rev() {
        match content_of_file(&Log::at(&predecessor.path), query) {
            // What is wrong with a predecessor is said if the answer needs that file.
            Ok(Content::Empty) | Err(_) => {}
            content => return content,
        }
    }
    Ok(Content::Empty)
}

fn content_of_file(log: &Log, query: &Question) -> Result<Content> {
    let file = log.open(Fifo::OpenAtOnce)?;
    let Some(extent) = file.extent.clone() else { return Ok(Content::Empty) };
    let first = input::skip_nuls(file.data(), extent.clone())?;
    if first == extent.end {
        return Ok(Content::Empty);
    }
    let start = if first >= SHORTEST_PADDING { first } else { 0 };
    let sample = match input::read_unpacked(file.data(), start..start + SAMPLE_LEN) {
        Ok(sample) => sample,
        // Reading it will show what is wrong, and print what comes before that.
        Err(_) => return Ok(Content::Text),
    };
    match input::unreadable_archive(&sample) {
        Some(input::JOURNAL) => return Ok(Content::Journal),
        Some(_) => return Ok(Content::UnknownArchive),
        None => {}
    }
    let sniffer = Sniffer::new(query).never_raw().keeping_padding();
    let mut text = match Source::new(Data::Slice(&sample), 0..sample.len() as u64, sniffer)? {
        Some(source) => source.read(source.range.clone(), &mut Block::default())?.to_vec(),
        None => sample,
    };
    if matches!(&query.split, Split::Literal(separator) if separator.contains(&0)) {
        text.retain(|byte| *byte != 0);
    }
    // The NULs that a crash leaves in a log come after some line.
    let first_line = text.split(|byte| *byte == b'\n').next().unwrap_or_default();
    let looks_binary = first_line.contains(&0) || is_binary(&text);
    Ok(if looks_binary && !has_log_line(&text) { Content::Binary } else { Content::Text })
}

/// Returns true if some line of `text` is a logger's. Programs log whatever bytes they are sent, and
/// such a log must not be passed over in silence.
fn has_log_line(text: &[u8]) -> bool {
    let (mut reader, mut buffer) = (HeaderReader::new(None), Vec::new());
    for line in text.split(|byte| *byte == b'\n') {
        let line = &line[line.iter().take_while(|byte| **byte == 0).count()..];
        // A database may well hold a date, but hardly a whole line of text that starts with one.
        if !line.contains(&0)
            && !is_binary(line)
            && reader.read(line.into(), &mut buffer).0.is_present()
        {
            return true;
        }
    }
    false
}
