//! The error for a command line that cannot be run.

use crate::error::Error;

/// Why a command line is refused. It is bytes because GNU's messages repeat what was typed.
#[derive(Debug, PartialEq)]
pub(crate) struct Refusal {
    pub(crate) message: Vec<u8>,
    pub(crate) points_to_help: bool,
}

impl<T: Into<Vec<u8>>> From<T> for Refusal {
    fn from(message: T) -> Self {
        Self { message: message.into(), points_to_help: false }
    }
}

impl Refusal {
    pub(super) fn with_help(message: impl Into<Vec<u8>>) -> Self {
        Self { points_to_help: true, ..message.into().into() }
    }

    pub(super) fn of(error: Error) -> Self {
        error.cause().into()
    }
}
