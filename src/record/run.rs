//! A run: some adjacent records that are all treated alike.
//!
//! The engines, the steps and the printer pass runs to each other, not lines, so that their cost is
//! per block. With `-g ERROR`, a block of five lines becomes three runs:
//!
//! ```text
//! INFO a, INFO b      bystander: printed only if it turns out to be context
//! ERROR c, ERROR d    candidate: selected, unless a later step rules it out
//! INFO e              bystander
//! ```
//!
//! A stage that is fed bytes piece by piece is also told what it may assume about those to come, which
//! is its [`Lookahead`].

use std::ops::Range;
use std::rc::Rc;
use std::time::Duration;

use super::{Direction, Layout, Origin, Passed, RecordInfo, Segments};
use crate::error::Result;

/// A function that takes runs: the next step, or the printer.
pub(crate) type Sink<'a> = dyn FnMut(Run<'_>) -> Result<()> + 'a;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    /// No step has ruled these units out; those that reach the printer are the selection.
    Candidate,
    /// Not selected, but printed if they turn out to be context.
    Bystander,
    /// Kept by `--keep-head`: printed, though no part of the selection.
    Header,
    /// No bytes: it stands where records of the window were left out.
    Gap,
}

/// Adjacent units that share a role. Steps pass runs, not lines, so their cost is per block.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Run<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) role: Role,
    /// The number of the first line, if lines are being numbered.
    pub(crate) line: Option<u64>,
    /// The bytes are part of one plain line that a later run ends, and count as no unit. This is
    /// how a line of any length gets through. If the input ends there, the later run is empty.
    pub(crate) unfinished: bool,
    /// `None` if the input is a single file.
    pub(crate) origin: Option<&'a Rc<Origin>>,
    /// If the output needs it, the time of all its records, in nanoseconds since the epoch.
    pub(crate) time: Option<i64>,
    /// What each of its records is. It is empty if they have not been judged.
    pub(crate) infos: &'a [RecordInfo],
    /// Whether it is already known that `--level` and `--grep` keep none of its records.
    pub(crate) has_no_match: bool,
}

/// A run cut in two.
pub(crate) struct SplitRun<'a> {
    pub(crate) taken: Option<Run<'a>>,
    pub(crate) rest: Option<Run<'a>>,
    /// How many units `taken` holds.
    pub(crate) units: u64,
}

/// Adds `record` to `hits`, which are in order, and joins it to the last if they touch.
#[inline]
pub(crate) fn add_hit(hits: &mut Vec<Range<usize>>, record: Range<usize>) {
    match hits.last_mut() {
        _ if record.is_empty() => {}
        Some(last) if last.end == record.start => last.end = record.end,
        _ => hits.push(record),
    }
}

/// Sends `sink` one `record`, all of whose lines `segments` account for.
pub(crate) fn send_segmented(
    record: &[u8],
    segments: &Segments,
    sink: &mut Sink<'_>,
) -> Result<()> {
    let origin = match &segments.0[..] {
        [only] => only.origin.clone(),
        _ => Some(Rc::new(Origin { segments: segments.clone(), ..Origin::default() })),
    };
    let line = segments.0.first().and_then(|first| first.line);
    sink(Run { origin: origin.as_ref(), ..Run::new(record, line) })
}

impl<'a> Run<'a> {
    pub(crate) const GAP: Run<'static> = Run {
        bytes: &[],
        role: Role::Gap,
        line: None,
        unfinished: false,
        origin: None,
        time: None,
        infos: &[],
        has_no_match: false,
    };

    pub(crate) fn new(bytes: &'a [u8], line: Option<u64>) -> Self {
        Self { bytes, role: Role::Candidate, line, ..Run::GAP }
    }

    pub(crate) fn with_role(self, role: Role) -> Self {
        Self { role, ..self }
    }

    /// Turns a candidate into a bystander, and leaves any other run as it is.
    pub(crate) fn ruled_out(self) -> Self {
        if self.role == Role::Candidate { self.with_role(Role::Bystander) } else { self }
    }

    /// The run itself or, if it is one record with several [`Segments`], each of those.
    pub(crate) fn segments(self) -> impl Iterator<Item = Self> {
        let (segments, mut rest) = (self.origin.map_or(&[][..], |it| &it.segments.0), self.bytes);
        let runs = segments.iter().map_while(move |segment| {
            Some(Self {
                bytes: rest.split_off(..segment.len)?,
                line: segment.line,
                origin: segment.origin.as_ref(),
                infos: &[],
                ..self
            })
        });
        segments.is_empty().then_some(self).into_iter().chain(runs)
    }

    /// As [`segments`](Self::segments), without those that have been passed on before.
    pub(crate) fn new_segments(self) -> impl Iterator<Item = Self> {
        self.segments_after(self.old_len())
    }

    pub(crate) fn segments_to_print(self) -> impl Iterator<Item = Self> {
        self.segments_after(self.hidden_len())
    }

    fn segments_after(self, mut len: usize) -> impl Iterator<Item = Self> {
        self.segments().skip_while(move |segment| {
            let is_before = len > 0;
            len = len.saturating_sub(segment.bytes.len());
            is_before
        })
    }

    /// If it is a record that has gained lines, the length of those that it had before.
    pub(crate) fn old_len(self) -> usize {
        self.origin.map_or(0, |origin| origin.segments.old_len())
    }

    /// The length of the lines at its start that are there only for the others to be judged with.
    pub(crate) fn hidden_len(self) -> usize {
        if self.origin.is_some_and(|it| it.prints_old_lines.get()) { 0 } else { self.old_len() }
    }

    /// The file that it starts in, if the input has several.
    pub(crate) fn first_origin(self) -> Option<&'a Rc<Origin>> {
        self.segments().next()?.origin
    }

    /// The number that is shown for its first line, if lines are being numbered.
    pub(crate) fn first_number(self, layout: &Layout) -> Option<u64> {
        let (line, first) = (self.line?, layout.separator.lines(self.bytes, 0).next());
        Some(first.map_or(line, |first| first.number(line).0))
    }

    pub(crate) fn units(&self, layout: &Layout) -> u64 {
        match self.infos.len() {
            _ if self.unfinished => 0,
            0 => layout.count(self.bytes),
            count => count as u64,
        }
    }

    /// The parts before and after `boundary`, either of which may have no bytes.
    pub(crate) fn split_at(self, boundary: usize, layout: &Layout) -> (Self, Self) {
        let (front, back) = self.bytes.split_at(boundary);
        let line = self.line.map(|line| line + layout.count_endings(front));
        let (front_infos, back_infos) = self.split_infos(boundary);
        (
            Self { bytes: front, infos: front_infos, ..self },
            Self { bytes: back, infos: back_infos, line, ..self },
        )
    }

    /// The records in `range` of it, without their numbers, which would have to be counted.
    pub(crate) fn part(self, range: Range<usize>, layout: &Layout) -> Self {
        let (up_to_end, _) = Run { line: None, ..self }.split_at(range.end, layout);
        up_to_end.split_at(range.start, layout).1
    }

    /// Where each of its records is.
    #[inline]
    pub(crate) fn records(self, layout: &Layout) -> impl Iterator<Item = Range<usize>> {
        let (mut infos, offset, mut start) = (self.infos.iter(), self.offset_of_infos(), 0);
        let mut unjudged = self.infos.is_empty().then(|| Box::new(layout.records(self.bytes)));
        std::iter::from_fn(move || match &mut unjudged {
            Some(records) => records.next(),
            None => {
                let end = infos.next()?.end - offset;
                Some(std::mem::replace(&mut start, end)..end)
            }
        })
    }

    /// Where the run starts in the text that was judged.
    fn offset_of_infos(self) -> usize {
        self.infos.last().map_or(0, |last| last.end - self.bytes.len())
    }

    /// The infos of the records before `boundary`, and of those after it.
    #[inline]
    fn split_infos(self, boundary: usize) -> (&'a [RecordInfo], &'a [RecordInfo]) {
        let end = self.offset_of_infos() + boundary;
        // Most cuts are a few records from the start of a long run.
        let near = self.infos.iter().take(8).position(|info| info.end > end);
        self.infos.split_at(near.unwrap_or_else(|| self.infos.partition_point(|it| it.end <= end)))
    }

    /// Where its last record starts, if that is known or its last few lines tell.
    pub(crate) fn last_start(self, layout: &Layout) -> Option<usize> {
        if self.infos.is_empty() {
            return layout.last_start(self.bytes, 0);
        }
        Some(self.pass(1, Direction::Backward, layout).boundary)
    }

    /// As [`Layout::pass`], without finding the records again if they have been judged.
    fn pass(self, n: u64, direction: Direction, layout: &Layout) -> Passed {
        if self.infos.is_empty() {
            return layout.pass(self.bytes, n, direction);
        }
        let units = n.min(self.infos.len() as u64) as usize;
        let (count_before, _) = direction.order(units, self.infos.len() - units);
        let last_before = self.infos[..count_before].last();
        let boundary = last_before.map_or(0, |info| info.end - self.offset_of_infos());
        Passed { boundary, units: units as u64 }
    }

    /// Takes up to `n` units from the end at which `direction` starts.
    pub(crate) fn take(self, n: u64, direction: Direction, layout: &Layout) -> SplitRun<'a> {
        if n == 0 {
            return SplitRun { taken: None, rest: Some(self), units: 0 };
        }
        if self.unfinished {
            return SplitRun { taken: Some(self), rest: None, units: 0 };
        }
        let passed = self.pass(n, direction, layout);
        let (_, far_end) = direction.order(0, self.bytes.len());
        if passed.boundary == far_end {
            return SplitRun { taken: Some(self), rest: None, units: passed.units };
        }
        let (front, back) = self.split_at(passed.boundary, layout);
        let (taken, rest) = direction.order(front, back);
        SplitRun { taken: Some(taken), rest: Some(rest), units: passed.units }
    }
}

/// A live input is quiet once it has brought nothing for this long.
pub(crate) const QUIET: Duration = Duration::from_secs(1);
/// A container that has left a line unfinished for this long has died, and will write no more.
pub(crate) const ABANDONED: Duration = Duration::from_secs(60);
pub(crate) const TICK: Duration = Duration::from_millis(500);

/// A moment at which what is held back of a live input may be let through.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Pause {
    /// It comes every [`TICK`], however busy the input is.
    Tick,
    Quiet,
}

/// What may still follow the bytes of a stream that have been seen so far.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Lookahead {
    /// Anything, so whatever that could change has to wait.
    Open,
    /// More may come, but the input has been quiet long enough to decide without it.
    Quiet,
    Ended,
}

impl Lookahead {
    /// Returns true if an input must be judged by `start` alone. One that is still empty can be
    /// anything.
    pub(crate) fn settles(self, start: &[u8]) -> bool {
        self == Self::Ended || (self == Self::Quiet && !start.is_empty())
    }
}
