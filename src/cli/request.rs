//! What a command line asks for once it has been checked, or why it is refused.

use std::ffi::OsString;
use std::fmt;

use crate::error::Error;
use crate::log::Globs;
use crate::query::{CursorOptions, FollowOptions, Question, TrimOptions};

/// What a command line asks for.
pub(crate) enum Request {
    Run(Box<Invocation>),
    Show(Help),
}

pub(crate) struct Invocation {
    pub(crate) query: Question,
    pub(crate) mode: Mode,
    /// With neither an operand nor a glob, this is `-`.
    pub(crate) operands: Vec<OsString>,
    /// Each pattern as it was typed, and what it stands for.
    pub(crate) globs: Globs,
    /// Whether each input gets a header, or its name before its count. By default, several do.
    pub(crate) names_inputs: Option<bool>,
    /// Whether to say which files a rotated log has.
    pub(crate) lists_files: bool,
    pub(crate) cursor: Option<CursorOptions>,
    pub(crate) presumes_pipe: bool,
    pub(crate) warnings: Vec<&'static str>,
}

pub(crate) enum Mode {
    Print,
    Follow(FollowOptions),
    Trim(TrimOptions),
}

#[derive(Clone, Copy)]
pub(crate) enum Help {
    Short,
    Long,
    Version,
}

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

    /// The whole message, for a program that was run by this name.
    pub(crate) fn message_from(&self, program: &str) -> Vec<u8> {
        let pointer = format!("\nTry '{program} --help' for more information.");
        [&self.message[..], if self.points_to_help { pointer.as_bytes() } else { b"" }].concat()
    }

    pub(super) fn of(error: Error) -> Self {
        error.cause().into()
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&String::from_utf8_lossy(&self.message))
    }
}

impl std::error::Error for Refusal {}
