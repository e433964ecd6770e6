//! What to do with the selection besides printing it once.

use std::path::PathBuf;
use std::time::Duration;

/// How to follow the inputs.
#[derive(Clone, Debug, Default)]
pub(crate) struct FollowOptions {
    pub(crate) by_name: bool,
    pub(crate) retry: bool,
    /// Between looks at what cannot be watched.
    pub(crate) interval: Duration,
    /// How many of those looks may find a file unchanged before its name is checked again.
    pub(crate) max_unchanged: u64,
    /// Following ends when all of these have; each is positive.
    pub(crate) pids: Vec<i32>,
    /// Following ends when no input has grown for this long.
    pub(crate) idle_timeout: Option<Duration>,
    pub(crate) polls_only: bool,
    pub(crate) debug: bool,
    /// Whether a file that was renamed away is read until it is quiet.
    pub(crate) lingers: bool,
    /// Whether these are the options for the matches of a glob.
    pub(crate) is_glob: bool,
}

impl FollowOptions {
    pub(crate) const USUAL_INTERVAL: Duration = Duration::from_secs(1);

    /// A glob matches names, so its matches are always followed by name.
    pub(crate) fn for_glob(&self) -> Self {
        Self { by_name: true, retry: true, lingers: true, is_glob: true, ..self.clone() }
    }
}

/// How to trim the inputs.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct TrimOptions {
    pub(crate) if_larger: Option<u64>,
    pub(crate) dry_run: bool,
    pub(crate) force: bool,
    pub(crate) verbose: bool,
}

/// Where to keep the place that the next run carries on from.
#[derive(Clone, Debug)]
pub(crate) struct CursorOptions {
    pub(crate) path: PathBuf,
    pub(crate) dry_run: bool,
}
