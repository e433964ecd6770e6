//! One row of a summary, for `--summary` and for a library's caller.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::record::{Record, system_time, text_of};
use crate::error::Result;
use crate::query::KindId;
use crate::summary::{Row, Rows, Surge, Variation};

/// All the selected records that are equal but for what varies, such as times, numbers and names.
/// It has what `--summary --json` prints.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Kind {
    pub(super) latest: Record<'static>,
    pub(super) count: u64,
    /// In nanoseconds since the epoch.
    pub(super) first: Option<i64>,
    pub(super) files: Vec<PathBuf>,
    pub(super) variants: u64,
    /// `None` unless it was asked for.
    pub(super) varies: Option<Vec<Variation>>,
    pub(super) surge: Option<Surge>,
    pub(super) is_cut: bool,
    pub(super) id: Option<KindId>,
}

impl Kind {
    pub(super) fn of(kind: &Row, all: &Rows<'_>) -> Result<Self> {
        let (example, mut buffer) = (&kind.latest, Vec::new());
        let file = |number: u32| PathBuf::from(&all.files[number as usize].file);
        let latest = Record {
            text: text_of(example.bytes(), &all.layout.separator, &mut buffer)?.into(),
            file: file(example.facts.file).into(),
            line: example.facts.line,
            source: example.source().map(String::from_utf8_lossy),
            time: example.facts.time,
            level: example.info.verdict.level,
            is_guessed: example.info.verdict.is_guessed,
            is_context: false,
        };
        Ok(Self {
            latest: latest.into_owned(),
            count: kind.count,
            first: kind.first_time,
            files: kind.files.numbers.iter().copied().map(file).collect(),
            variants: if kind.id.is_none() { 1 } else { kind.variants },
            varies: kind.variations(),
            surge: kind.surge,
            is_cut: example.is_cut() || kind.files.has_more,
            id: kind.id,
        })
    }

    /// What [`QueryBuilder::kind`](crate::QueryBuilder::kind) takes to select its records. The
    /// [rest](Self::is_rest) has none.
    pub fn id(&self) -> Option<KindId> {
        self.id
    }

    /// How many records it has.
    pub fn count(&self) -> u64 {
        self.count
    }

    /// The last of them by time, or else the last that was read.
    pub fn latest(&self) -> &Record<'static> {
        &self.latest
    }

    /// The time of the earliest, if any has a time.
    pub fn first(&self) -> Option<SystemTime> {
        system_time(self.first?)
    }

    /// The time of the latest.
    pub fn last(&self) -> Option<SystemTime> {
        self.latest.time()
    }

    /// The files that have its records.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(PathBuf::as_path)
    }

    /// If it joins more than five kinds that differ in just one word, how many those are. Otherwise 1.
    pub fn variants(&self) -> u64 {
        self.variants
    }

    /// Up to three places in which its records differ, if the query has
    /// [`summary_details`](crate::QueryBuilder::summary_details). Times and ids are left out.
    pub fn varies(&self) -> &[Variation] {
        self.varies.as_deref().unwrap_or_default()
    }

    /// Returns true if the limit on memory has left it only the start of its text, or some of its files.
    pub fn is_cut(&self) -> bool {
        self.is_cut
    }

    /// Returns true if it is no one kind, but the last row, which counts all beyond the first 10,000.
    pub fn is_rest(&self) -> bool {
        self.id.is_none()
    }
}
