//! The one error type: what kind of thing failed, why, and for which file.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// What is wrong with a compressed stream that has no end.
pub(crate) const CUT_SHORT: &str = "unexpected end of file";

/// Why root does not read a file that it has found by itself.
pub(crate) const UNTRUSTED_LINK: &str = "a link to it belongs neither to root nor to its owner";

/// Why a [`Query`](crate::Query) could not be built or run.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    cause: String,
    source: Option<io::Error>,
    path: Option<PathBuf>,
    race: Option<Race>,
}

/// What another process did to a log while it was being read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Race {
    Truncated,
    /// Its files were renamed while they were being listed and opened, so they must be listed again.
    Rotated,
}

/// The broad class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The options contradict each other, or a pattern is invalid.
    Query,
    /// The input could not be opened.
    Open,
    /// The input could not be read.
    Read,
    /// The file shrank while it was being read.
    Shrank,
    /// A compressed stream is damaged or cut short.
    Damaged,
    /// The input's timestamps are missing or ambiguous.
    Timestamps,
    /// The input needs more memory or temporary space than there is, or than rtail allows.
    Limit,
    /// The output could not be written.
    Write,
    /// Records were to be chosen by their level, and none of the input's has one.
    Levels,
    /// A cursor's state file is damaged, is in use by another run, or cannot be read or saved.
    Cursor,
}

impl Error {
    /// The broad class of this error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file concerned, if the input was given by its path.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// The operating system's error, if one is the cause.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.0.source.as_ref()
    }

    pub(crate) fn new(kind: ErrorKind, cause: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, cause: cause.into(), source: None, path: None, race: None }))
    }

    pub(crate) fn from_io(kind: ErrorKind, source: io::Error) -> Self {
        let mut error = Self::new(kind, describe(&source));
        error.0.source = Some(source);
        error
    }

    pub(crate) fn query(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Query, cause)
    }

    pub(crate) fn open(source: io::Error) -> Self {
        Self::from_io(ErrorKind::Open, source)
    }

    pub(crate) fn read(source: io::Error) -> Self {
        Self::from_io(ErrorKind::Read, source)
    }

    pub(crate) fn write(source: io::Error) -> Self {
        Self::from_io(ErrorKind::Write, source)
    }

    pub(crate) fn shrank() -> Self {
        Self::of_race(Race::Truncated, "file truncated while it was being read")
    }

    pub(crate) fn rotated() -> Self {
        Self::of_race(
            Race::Rotated,
            "it kept being rotated while its files were being opened; try again",
        )
    }

    fn of_race(race: Race, cause: &str) -> Self {
        let mut error = Self::new(ErrorKind::Shrank, cause);
        error.0.race = Some(race);
        error
    }

    pub(crate) fn race(&self) -> Option<Race> {
        self.0.race
    }

    pub(crate) fn record_too_long() -> Self {
        Self::new(
            ErrorKind::Limit,
            "a record is longer than the 1 GiB limit on what rtail holds in memory",
        )
    }

    pub(crate) fn out_of_memory() -> Self {
        Self::new(ErrorKind::Limit, "memory exhausted")
    }

    pub(crate) fn spill(source: io::Error) -> Self {
        let mut error = Self::from_io(ErrorKind::Limit, source);
        error.0.cause = format!(
            "cannot keep it in a temporary file in {:?}: {} (set TMPDIR to another directory)",
            std::env::temp_dir(),
            error.0.cause
        );
        error
    }

    /// Says what was being done, before the cause.
    pub(crate) fn prefixed(mut self, doing: &str) -> Self {
        self.0.cause = format!("{doing}: {}", self.0.cause);
        self
    }

    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        if self.kind() != ErrorKind::Write {
            self.0.path.get_or_insert_with(|| path.to_owned());
        }
        self
    }

    /// Returns true if the input merely ended early, so that the part before is still answered for.
    pub(crate) fn leaves_an_answer(&self) -> bool {
        self.kind() == ErrorKind::Damaged
    }

    /// Returns true if a compressed stream is sound as far as it goes, but has no end.
    pub(crate) fn is_cut_short(&self) -> bool {
        self.kind() == ErrorKind::Damaged && self.cause().ends_with(CUT_SHORT)
    }

    pub(crate) fn is_untrusted_link(&self) -> bool {
        self.cause() == UNTRUSTED_LINK
    }

    pub(crate) fn is_not_found(&self) -> bool {
        self.io_error().is_some_and(|error| error.kind() == io::ErrorKind::NotFound)
    }

    /// The cause alone, for messages that name the file in their own way.
    pub(crate) fn cause(&self) -> &str {
        &self.0.cause
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.kind(), self.path()) {
            (ErrorKind::Write, _) => write!(f, "write error: {}", self.cause()),
            (_, Some(path)) => write!(f, "{}: {}", path.display(), self.cause()),
            (_, None) => f.write_str(self.cause()),
        }
    }
}

impl std::error::Error for Error {}

/// The C library's wording of an error, without the "(os error 2)" that Rust adds.
pub(crate) fn describe(error: &io::Error) -> String {
    let mut text = error.to_string();
    text.truncate(text.find(" (os error ").unwrap_or(text.len()));
    text
}

/// Appends to a buffer whose size the input decides, so running out of memory is no abort.
pub(crate) fn try_extend(buffer: &mut Vec<u8>, bytes: &[u8]) -> Result<()> {
    try_reserve(buffer, bytes.len())?;
    buffer.extend_from_slice(bytes);
    Ok(())
}

pub(crate) fn try_reserve(buffer: &mut Vec<u8>, more: usize) -> Result<()> {
    buffer
        .try_reserve(more)
        .or_else(|_| buffer.try_reserve_exact(more))
        .map_err(|_| Error::out_of_memory())
}
