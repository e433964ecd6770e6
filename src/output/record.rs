//! A record with all that is known of it, for `--json` and for a library's caller.

use std::borrow::Cow;
use std::path::Path;
use std::time::{Duration, SystemTime};

use crate::error::{Result, try_extend};
use crate::level::Level;
use crate::line::Separator;

/// One selected record: a line, or several that are grouped. It has what `--json` prints.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record<'a> {
    pub(super) text: Cow<'a, [u8]>,
    pub(super) file: Cow<'a, Path>,
    pub(super) line: Option<u64>,
    pub(super) source: Option<Cow<'a, str>>,
    /// In nanoseconds since the epoch.
    pub(super) time: Option<i64>,
    pub(super) level: Option<Level>,
    pub(super) is_guessed: bool,
    pub(super) is_context: bool,
}

impl Record<'_> {
    /// Its decoded text, without the final separator. That need not be UTF-8.
    pub fn text(&self) -> &[u8] {
        &self.text
    }

    /// The file that has its first line, by the name that it had when it was opened.
    pub fn file(&self) -> &Path {
        &self.file
    }

    /// The number of its first line in that file. It is `None` unless the query has
    /// [`line_number`](crate::QueryBuilder::line_number), since all lines before it must be read for it.
    pub fn line_number(&self) -> Option<u64> {
        self.line
    }

    /// What its carrier calls the program that wrote it, such as `api-1`, `sshd[7]` or `stderr`.
    pub fn source(&self) -> Option<&str> {
        self.source.as_deref()
    }

    /// Its timestamp, or else that of the latest record before it that has one.
    pub fn time(&self) -> Option<SystemTime> {
        system_time(self.time?)
    }

    /// The level that its logger gave it, or else that its words or its trace show.
    pub fn level(&self) -> Option<Level> {
        self.level
    }

    /// Returns true if its [`level`](Self::level) is not its logger's.
    pub fn is_level_guessed(&self) -> bool {
        self.is_guessed
    }

    /// Returns true if it is only the context of a selected record.
    pub fn is_context(&self) -> bool {
        self.is_context
    }

    /// A record that borrows nothing, and so can be kept or sent to another thread.
    pub fn into_owned(self) -> Record<'static> {
        let (text, file) = (Cow::Owned(self.text.into_owned()), Cow::Owned(self.file.into_owned()));
        let source = self.source.map(|source| Cow::Owned(source.into_owned()));
        Record { text, file, source, ..self }
    }
}

pub(super) fn system_time(nanos: i64) -> Option<SystemTime> {
    let distance = Duration::from_nanos(nanos.unsigned_abs());
    if nanos < 0 {
        SystemTime::UNIX_EPOCH.checked_sub(distance)
    } else {
        SystemTime::UNIX_EPOCH.checked_add(distance)
    }
}

/// The text of a record, without its last separator. If its lines have tags, it is built in `buffer`.
pub(super) fn text_of<'a>(
    record: &'a [u8],
    separator: &Separator,
    buffer: &'a mut Vec<u8>,
) -> Result<&'a [u8]> {
    if let Separator::Byte(terminator) = separator {
        return Ok(record.strip_suffix(&[*terminator]).unwrap_or(record));
    }
    buffer.clear();
    for line in separator.lines(record, 0) {
        if line.start == 0 && line.end == record.len() {
            return Ok(line.text);
        }
        try_extend(buffer, line.text)?;
        if line.end < record.len() {
            try_extend(buffer, line.ending)?;
        }
    }
    Ok(buffer)
}
