//! What to select from an input, as plain data with one field per step.
//!
//! The options for following, trimming and a cursor are here too, since they say what to do with the selection.

use std::ffi::OsStr;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use super::KindId;
use crate::level::Level;

/// Over how many bytes of an input one line can still belong with another.
pub(crate) const REACH: u64 = 1 << 20;

/// A validated description of what to select from an input and how to print it.
///
/// Only a [`QueryBuilder`](super::QueryBuilder) makes one, so its options never contradict each other.
#[derive(Clone, Debug)]
pub(crate) struct Question {
    /// Whether a file stands for its rotated predecessors too.
    pub(crate) rotated: bool,
    /// The glob that names those, if their usual names do not.
    pub(crate) rotated_pattern: Option<Arc<OsStr>>,
    /// Whether some operand is a directory, which stands for the logs beneath it.
    pub(crate) has_directories: bool,
    pub(crate) merges: bool,
    pub(crate) ending: Ending,
    /// Whether the steps note how far each file has been dealt with, for a later run to go on from.
    pub(crate) keeps_place: bool,
    /// Whether it says by which proof it passes over the start of each file.
    pub(crate) explains: bool,
    pub(crate) decode: Decode,
    /// Whether long runs of NULs before and after the text are left out.
    pub(crate) strips_padding: bool,
    pub(crate) strips_ansi: bool,
    /// Whether a container's log is taken out of its envelopes.
    pub(crate) unwraps: bool,
    /// Whether a carrier's prefix is told apart from its program's text.
    pub(crate) reads_prefixes: bool,
    pub(crate) unit: Unit,
    pub(crate) split: Split,
    pub(crate) group: RecordRule,
    /// This is [`REACH`], except in tests.
    pub(crate) reach: u64,
    /// Timestamps in this format count in a line's header, as well as the usual ones.
    pub(crate) time_format: Option<String>,
    pub(crate) keep_head: u64,
    pub(crate) skip_head: u64,
    pub(crate) skip_tail: u64,
    pub(crate) period: Option<Period>,
    pub(crate) anchor: Option<(Occurrence, Vec<u8>)>,
    /// The pattern of the record that ends the window.
    pub(crate) to: Option<Vec<u8>>,
    pub(crate) grep: Option<Grep>,
    pub(crate) baseline: BaselineUse,
    /// The files and directories of `--known`.
    pub(crate) known: Vec<PathBuf>,
    /// Under `--new`, how far back from the window the baseline goes.
    pub(crate) past: Option<Duration>,
    pub(crate) syntax: Syntax,
    pub(crate) take: Take,
    pub(crate) context: Context,
    pub(crate) print: Print,
}

impl Question {
    /// Returns true if the output is empty whatever the input.
    pub(crate) fn prints_nothing(&self) -> bool {
        self.take.is_nothing() && !self.print.count && self.keep_head == 0 && !self.keeps_place
    }

    /// Returns true if a log may be a rotated set.
    pub(crate) fn reads_sets(&self) -> bool {
        self.rotated || self.has_directories
    }

    /// Returns true if a file that is another's predecessor is read with that, and not by itself.
    pub(crate) fn folds_sets(&self) -> bool {
        self.reads_sets() || self.keeps_place
    }

    /// Returns true if `worker.1.log` is no predecessor of `worker.log`, though logs are sets. Without
    /// `-R`, nobody has said that it is not another worker's live log.
    pub(crate) fn keeps_workers_apart(&self) -> bool {
        self.has_directories && !self.rotated
    }

    /// The patterns that some record has to match.
    pub(crate) fn sought_patterns(&self) -> impl Iterator<Item = &Vec<u8>> {
        let searched = self.grep.iter().filter(|grep| !grep.invert).flat_map(|grep| &grep.patterns);
        searched.chain(self.anchor.iter().map(|(_, pattern)| pattern)).chain(&self.to)
    }

    /// Returns true if it takes notice of some kind of carrier.
    pub(crate) fn gathers(&self) -> bool {
        self.unwraps || self.reads_prefixes
    }

    pub(crate) fn tests_levels(&self) -> bool {
        self.grep.as_ref().is_some_and(|grep| grep.levels.is_some())
    }

    pub(crate) fn since(&self) -> Option<&Moment> {
        self.period.as_ref()?.since.as_ref()
    }

    /// Returns true if it is a follower under `--new` whose window starts at the end of what is there.
    pub(crate) fn starts_at_the_end(&self) -> bool {
        self.past.is_some() && self.since().is_none() && self.anchor.is_none() && !self.keeps_place
    }

    /// Returns true if the kind of each record is worked out.
    pub(crate) fn needs_kinds(&self) -> bool {
        self.print.summary
            || self.baseline != BaselineUse::None
            || self.grep.as_ref().is_some_and(|grep| !grep.kinds.is_empty())
    }

    /// Returns true if a file's records may be left out by their place alone, without being read.
    pub(crate) fn skips_records_unseen(&self) -> bool {
        (self.skips_by_count() || self.anchor.is_some()) && !self.take.is_nothing()
    }

    /// Returns true if a count or a pattern says where the window starts or ends. Whether a record
    /// is in it then depends on the other records.
    pub(crate) fn has_relative_window(&self) -> bool {
        self.skips_by_count() || self.anchor.is_some() || self.to.is_some()
    }

    fn skips_by_count(&self) -> bool {
        self.keep_head > 0 || self.skip_head > 0 || self.skip_tail > 0
    }

    /// Returns true if records that are not selected show in the output, if only as a `--`.
    pub(crate) fn has_context(&self) -> bool {
        self.context != Context::default() || self.print.group_marks
    }
}

/// What a question has to do with a baseline of known kinds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum BaselineUse {
    None,
    /// Its records go into the baseline.
    Fills,
    /// Records of a known kind are not selected.
    DropsRecords,
    /// A summary counts those too, and has a row for one only if it surges.
    DropsRows,
}

/// What happens when the reading of a log reaches the end of its current file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ending {
    /// The input is over, and a last line counts even without a separator.
    Finish,
    /// A line or record that is still being written is left for a later run.
    LeaveHalfLine,
    /// The read is left open, with any half line in it, for what is written next.
    StayOpen,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Decode {
    Raw,
    /// Recognise compression and Unicode encodings by content.
    Sniff,
    /// As `Sniff`, but text without a BOM is in this encoding.
    Named(&'static encoding_rs::Encoding),
}

/// What the counts count.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unit {
    Record,
    Byte,
    Char,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Split {
    #[default]
    Newline,
    /// Never empty.
    Literal(Vec<u8>),
    Regex(Vec<u8>),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum RecordRule {
    #[default]
    Line,
    Paragraph,
    StartingAt(Vec<u8>),
    /// At each line with a level or a timestamp.
    Multiline,
}

/// At least one of `since` and `until` is set, unless the times are for a merge or for the output.
#[derive(Clone, Debug, Default)]
pub(crate) struct Period {
    pub(crate) since: Option<Moment>,
    pub(crate) until: Option<Moment>,
    pub(crate) format: Option<String>,
    /// Whether an input that `format` does not fit is read as without it.
    pub(crate) format_is_optional: bool,
    pub(crate) unsorted: bool,
    pub(crate) log_zones: Vec<LogZone>,
}

/// The zone of timestamps that name none, in the inputs that `glob` matches or in all.
#[derive(Clone, Debug)]
pub(crate) struct LogZone {
    pub(crate) glob: Option<Vec<u8>>,
    pub(crate) zone: String,
}

/// One end of a period.
#[derive(Clone, Debug)]
pub(crate) enum Moment {
    At(SystemTime),
    /// A timestamp pasted from a log, which means what it would mean in each input.
    AsLogged(String),
    /// So long after the start of the period.
    AfterStart(Duration),
}

/// Which matching record the window starts at.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Occurrence {
    First,
    Last,
}

#[derive(Clone, Debug)]
pub(crate) struct Grep {
    pub(crate) levels: Option<RangeInclusive<Level>>,
    /// With none, every record matches.
    pub(crate) patterns: Vec<Vec<u8>>,
    pub(crate) invert: bool,
    pub(crate) excluded: Vec<Vec<u8>>,
    /// With none, a record may be of any kind.
    pub(crate) kinds: Vec<KindId>,
}

/// How the patterns of `--grep`, `--from` and `--from-last` are read.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Syntax {
    pub(crate) ignore_case: bool,
    pub(crate) whole_word: bool,
    pub(crate) fixed: bool,
}

/// Which candidates are selected: `start`, then at most `limit` of those.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Take {
    pub(crate) start: Start,
    pub(crate) limit: Option<u64>,
}

impl Take {
    pub(crate) const ALL: Self = Self { start: Start::After(0), limit: None };

    pub(crate) fn is_nothing(self) -> bool {
        self.limit == Some(0) || self.start == Start::Ends { first: 0, last: 0 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Start {
    /// Every candidate after this many.
    After(u64),
    /// So many candidates from each end, none twice.
    Ends { first: u64, last: u64 },
}

impl Start {
    /// `+count` if `from_start`, which counts from 1, or else the last `count`.
    pub(crate) fn new(from_start: bool, count: u64) -> Self {
        if from_start {
            Self::After(count.saturating_sub(1))
        } else {
            Self::Ends { first: 0, last: count }
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Context {
    pub(crate) before: u64,
    pub(crate) after: u64,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Print {
    pub(crate) reverse: bool,
    pub(crate) line_numbers: bool,
    /// Whether each line gets the name of its file before it.
    pub(crate) file_names: bool,
    pub(crate) count: bool,
    /// Whether the output is JSON, or a caller's events.
    pub(crate) json: bool,
    pub(crate) summary: bool,
    /// Whether its rows stand in the order of their counts, and not in that of their beginnings.
    pub(crate) sorts_by_count: bool,
    /// Whether its rows say when their records came, and what varies in them.
    pub(crate) has_details: bool,
    /// Whether the output is made of whole records, each with its file, as both of those are.
    pub(crate) describes: bool,
    /// Whether each such record needs its time, and its level.
    pub(crate) times: bool,
    pub(crate) levels: bool,
    /// Whether a summary is to name files or no places at all, if that was asked for.
    pub(crate) names: Option<bool>,
    /// The width of the terminal that a summary is printed on.
    pub(crate) columns: Option<usize>,
    pub(crate) color: bool,
    pub(crate) colors_levels: bool,
    /// Whether a pod's log is named by its namespace, pod and container.
    pub(crate) shortens_names: bool,
    /// Whether `--` stands between groups that do not touch.
    pub(crate) group_marks: bool,
}

/// How to follow the inputs.
#[derive(Clone, Debug, Default)]
pub(crate) struct FollowOptions {
    pub(crate) by_name: bool,
    pub(crate) retry: bool,
    /// The time between polls of what cannot be watched.
    pub(crate) interval: Duration,
    /// How many of those polls may find a file unchanged before its name is checked again.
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
