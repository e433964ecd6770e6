//! Telling the logs beneath a directory from `wtmp`, the journal and archives of many files.

use std::ops::Range;

use super::fate::{Fate, Ignored, Reason};
use super::operand::{Fifo, Log};
use crate::error::Result;
use crate::header::HeaderReader;
use crate::input::binary::SAMPLE_LEN;
use crate::input::{self, Block, Data, FileView, SHORTEST_PADDING, Sniffer};
use crate::query::{Question, Split};

/// Judges the live file of `log` by what it holds.
pub(super) fn fate_of(log: &Log, query: &Question) -> Fate {
    match judge(log, query) {
        Ok(fate) => fate,
        Err(error) if error.is_untrusted_link() => Fate::Skipped(Reason::UntrustedLink),
        // Reading it will show what is wrong, and print what comes before that.
        Err(_) => Fate::Log,
    }
}

fn judge(log: &Log, query: &Question) -> Result<Fate> {
    let file = log.open(Fifo::OpenAtOnce)?;
    let Some(Range { end: len, .. }) = file.extent else { return Ok(Fate::Log) };
    let first = input::skip_nuls(file.data(), 0..len)?;
    let start = if first >= SHORTEST_PADDING { first } else { 0 };
    let head = input::read_unpacked(file.data(), start..start + SAMPLE_LEN)?;
    match input::unreadable_archive(&head).or_else(|| input::nested_archive(&head)) {
        Some(input::JOURNAL) => return Ok(Fate::Skipped(Reason::Journal)),
        Some(_) => return Ok(Fate::Skipped(Reason::Archive)),
        None => {}
    }
    let mut is_binary = is_plainly_binary(head, query)?;
    // A log may have had binary content written to it first.
    if is_binary && len > start + SAMPLE_LEN && !input::is_compressed(file.data()) {
        is_binary = !has_log_line(&input::read_unpacked(file.data(), len - SAMPLE_LEN..len)?);
    }
    Ok(if is_binary { Fate::Ignored(Ignored::Binary) } else { Fate::Log })
}

fn is_plainly_binary(sample: Vec<u8>, query: &Question) -> Result<bool> {
    let sniffer = Sniffer::new(query).never_raw().keeping_padding();
    let mut text = match FileView::new(Data::Slice(&sample), 0..sample.len() as u64, sniffer)? {
        Some(source) => source.read(source.range.clone(), &mut Block::default())?.to_vec(),
        None => sample,
    };
    if matches!(&query.split, Split::Literal(separator) if separator.contains(&0)) {
        text.retain(|byte| *byte != 0);
    }
    Ok(!is_mostly_text(&text) && !has_log_line(&text))
}

/// Returns true if few bytes of `text` are NULs or control characters. The long runs of NULs that a
/// crash leaves are not counted.
fn is_mostly_text(text: &[u8]) -> bool {
    let mut len = 0;
    let mut odd_len = 0;
    for run in text.chunk_by(u8::eq) {
        if run[0] != 0 || (run.len() as u64) < SHORTEST_PADDING {
            len += run.len();
            odd_len += if run[0] == 0 || input::binary::is_unusual(run[0]) { run.len() } else { 0 };
        }
    }
    // A tenth of random bytes are odd, but those hardly ever make whole lines of UTF-8.
    let is_lines = text.ends_with(b"\n") && str::from_utf8(text).is_ok();
    odd_len * if is_lines { 2 } else { 16 } <= len
}

/// Returns true if some line of `text` is a logger's. Programs log whatever bytes they are sent, and
/// such a log must not be passed over in silence.
fn has_log_line(text: &[u8]) -> bool {
    let (mut reader, mut buffer) = (HeaderReader::new(None), Vec::new());
    for line in text.split_inclusive(|byte| *byte == b'\n') {
        let line = &line[line.iter().take_while(|byte| **byte == 0).count()..];
        // A database may well hold a date, but hardly a whole line of text that starts with one.
        if let Some(line) = line.strip_suffix(b"\n")
            && is_mostly_text(line)
            && reader.read(line.into(), &mut buffer).0.is_present()
        {
            return true;
        }
    }
    false
}
