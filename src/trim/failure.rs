//! Why a file was not trimmed, in words for the user.

use std::io;

use rustix::io::Errno;

use crate::error::{Error, describe};

/// Why a file was not trimmed, or not completely.
#[derive(Debug)]
pub(super) struct Failure(pub(super) String);

pub(super) type Attempt<T> = Result<T, Failure>;

impl Failure {
    /// A refusal that `--force` overrides.
    pub(super) fn doubt(cause: &str) -> Self {
        Self(format!("{cause} (--force trims anyway, and can lose lines)"))
    }

    /// A step that the system refused, with the reason that it gave.
    pub(super) fn of_step(step: &str, error: impl Into<io::Error>) -> Self {
        Self(format!("{step}: {}", describe(&error.into())))
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self(describe(&error))
    }
}

impl From<Errno> for Failure {
    fn from(errno: Errno) -> Self {
        io::Error::from(errno).into()
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self(error.cause().to_owned())
    }
}

impl From<&str> for Failure {
    fn from(reason: &str) -> Self {
        Self(reason.to_owned())
    }
}
