//! What a command line asks for, once it has been checked.

use std::ffi::OsString;

use crate::log::glob::Glob;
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
    pub(crate) globs: Vec<(OsString, Vec<Glob>)>,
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
