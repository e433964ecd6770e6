//! A query made ready to run.
//!
//! A [`Plan`] is shared by all inputs, so patterns are compiled once. [`Remaining`] is one input's list
//! of the steps still to be done, from which the seekable engine strikes out those that it has done.
//!
//! Compiling the [`Patterns`] is what takes time, so a library's caller keeps those for all its runs.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::slice;
use std::sync::Arc;
use std::time::SystemTime;

use super::past::WindowFacts;
use super::timing::{DirectoryTimes, InputClock, TimeOptions};
use super::{Matcher, Notices, Tuning};
use crate::carrier::{Gathering, Overflow, Prefilter};
use crate::error::Result;
use crate::input::Sniffer;
use crate::kind::{Baseline, Learner};
use crate::line::Separator;
use crate::output::{Printer, ProgressLine, Style, SummaryOutput};
use crate::query::{
    BaselineUse, Ending, Occurrence, Question, RecordRule, Split, Start, Syntax, Take,
};
use crate::record::{Grouping, Layout, LevelCounts, Pattern, RecordInfo, SeparatorRegex};
use crate::summary::Summarizer;
use crate::time;

pub(crate) struct Plan {
    pub(crate) query: Question,
    pub(crate) tuning: Tuning,
    pub(crate) sniffer: Sniffer,
    /// `None` if it takes no notice of carriers.
    pub(crate) gathering: Option<Arc<Gathering>>,
    pub(crate) overflow: Rc<Overflow>,
    pub(crate) layout: Layout,
    /// The layout with each line as a unit.
    pub(crate) single_lines: Layout,
    /// The same for the lines of a file as they are in it.
    pub(crate) lines: Layout,
    pub(crate) separator_regex: Option<SeparatorRegex>,
    pub(crate) times: Option<TimeOptions>,
    pub(crate) anchor: Option<Matcher>,
    pub(crate) to: Option<Matcher>,
    pub(crate) grep: Option<Matcher>,
    /// Under `--summary`, the selected records of all inputs go here.
    pub(crate) summary: Option<RefCell<SummaryOutput>>,
    /// It stays empty unless the query has a use for it.
    pub(crate) baseline: Baseline,
    /// What fills it. The plans that read its records share this with the main one.
    pub(crate) learner: Rc<RefCell<Learner>>,
    pub(crate) window: WindowFacts,
    /// How much more all queues together may keep in memory.
    pub(crate) queue_memory: Cell<usize>,
    pub(crate) progress: Rc<ProgressLine>,
    /// A buffer that all inputs use in turn.
    pub(crate) spare_infos: Cell<Vec<RecordInfo>>,
    /// Whether `--from` or `--from-last` has found its record in the input that is being read.
    pub(crate) has_found_anchor: Cell<bool>,
    pub(crate) directory_times: Cell<DirectoryTimes>,
    /// The levels of the records of all inputs. It is `None` once the note about guesses has had its turn.
    pub(crate) level_counts: Cell<Option<LevelCounts>>,
}

/// The steps still to be done on one input. The seekable engine strikes out those it has done.
#[derive(Clone)]
pub(crate) struct Remaining {
    pub(crate) keep_head: u64,
    pub(crate) skip_head: u64,
    pub(crate) skip_tail: u64,
    pub(crate) timing: Option<InputClock>,
    /// For giving each record its time, where the output shows that.
    pub(crate) dating: Option<InputClock>,
    pub(crate) anchor: Option<Occurrence>,
    pub(crate) to: bool,
    pub(crate) take: Take,
    /// Whether `take` stands for the last few records, whose start has been found exactly.
    pub(crate) is_exact: bool,
}

impl Remaining {
    pub(crate) const NONE: Self = Self {
        keep_head: 0,
        skip_head: 0,
        skip_tail: 0,
        timing: None,
        dating: None,
        anchor: None,
        to: false,
        take: Take::ALL,
        is_exact: false,
    };

    /// Returns true if some step reads each record's time, which only the stream engine does.
    pub(crate) fn reads_times(&self) -> bool {
        self.timing.is_some() || self.dating.is_some()
    }

    /// Returns true if some step counts records from the start of the input.
    pub(crate) fn counts_from_start(&self) -> bool {
        self.keep_head > 0
            || self.skip_head > 0
            || matches!(self.take.start, Start::Ends { first: 1.., .. })
    }
}

fn gathering(query: &Question, grep: Option<&Matcher>, tuning: Tuning) -> Gathering {
    let needs_only_matches = !query.has_relative_window()
        && query.period.is_none()
        && !query.has_context()
        && !query.strips_ansi
        && query.ending == Ending::Finish
        && matches!(query.group, RecordRule::Line | RecordRule::Multiline);
    let prefilter = grep.filter(|_| needs_only_matches).map(|grep| Prefilter {
        levels: grep.levels.clone(),
        literal: grep.required_literal().cloned(),
    });
    Gathering {
        prefilter: prefilter.filter(|it| it.levels.is_some() || it.literal.is_some()),
        unwraps: query.unwraps,
        reads_prefixes: query.reads_prefixes,
        groups: query.group == RecordRule::Multiline,
        reach: query.reach,
        record_limit: tuning.record_limit,
        time_format: query.time_format.clone(),
        strips_ansi: query.strips_ansi,
        names_sources: query.print.describes,
        keeps_place: query.keeps_place,
        may_grow: query.ending != Ending::Finish,
    }
}

impl Plan {
    pub(crate) fn new(
        query: &Question,
        tuning: Tuning,
        progress: Rc<ProgressLine>,
    ) -> Result<Self> {
        Self::with_patterns(query, Patterns::compile(query)?, Baseline::default(), tuning, progress)
    }

    /// The plan for a `query` that fills the baseline of this one.
    pub(crate) fn for_baseline(&self, query: &Question) -> Result<Self> {
        let (baseline, progress) = (self.baseline.clone(), Rc::clone(&self.progress));
        let patterns = Patterns::compile(query)?;
        let plan = Self::with_patterns(query, patterns, baseline, self.tuning, progress)?;
        Ok(Self { learner: Rc::clone(&self.learner), ..plan })
    }

    /// As [`new`](Self::new), with `patterns` that have been compiled for a query with the same
    /// patterns and separators.
    pub(crate) fn with_patterns(
        query: &Question,
        patterns: Patterns,
        baseline: Baseline,
        tuning: Tuning,
        progress: Rc<ProgressLine>,
    ) -> Result<Self> {
        let Patterns { mut layout, separator_regex, anchor, to, mut grep } = patterns;
        if let (BaselineUse::DropsRecords, Some(grep)) = (query.baseline, &mut grep) {
            grep.known = Some(baseline.clone());
        }
        let known = (query.baseline == BaselineUse::DropsRows).then(|| baseline.clone());
        layout.finds_key_lines = query.needs_kinds();
        let summarizer =
            query.print.summary.then(|| Summarizer::new(&layout, query.print.has_details, known));
        Ok(Self {
            query: query.clone(),
            summary: summarizer.map(|it| RefCell::new(SummaryOutput::new(it, query.print))),
            tuning,
            sniffer: Sniffer::new(query),
            gathering: query.gathers().then(|| Arc::new(gathering(query, grep.as_ref(), tuning))),
            overflow: Rc::new(Overflow::new(tuning.queue_memory / 6)),
            learner: Rc::new(RefCell::new(Learner::new(baseline.clone(), &layout))),
            single_lines: layout.ungrouped(),
            lines: layout.as_numbered(),
            layout,
            separator_regex,
            times: query.period.as_ref().map(TimeOptions::new).transpose()?,
            anchor,
            to,
            grep,
            queue_memory: Cell::new(tuning.queue_memory),
            progress,
            baseline,
            window: WindowFacts::new(),
            spare_infos: Cell::default(),
            has_found_anchor: Cell::new(false),
            directory_times: Cell::default(),
            level_counts: Cell::new(Some(LevelCounts::default())),
        })
    }

    /// All the steps, for an input that was last written at `modified`, or else just now.
    pub(crate) fn steps(&self, modified: Option<SystemTime>, notices: &Notices) -> Remaining {
        let is_timed = self.has_period() || self.query.merges;
        // A merge has read the times already. Under a period too, a doubtful time must be reported
        // only once.
        let (is_dated, discarded) =
            (self.query.print.times && !self.query.merges, Notices::default());
        Remaining {
            keep_head: self.query.keep_head,
            skip_head: self.query.skip_head,
            skip_tail: self.query.skip_tail,
            timing: is_timed.then(|| InputClock::new(modified, notices)),
            dating: is_dated
                .then(|| InputClock::new(modified, if is_timed { &discarded } else { notices })),
            anchor: self.query.anchor.as_ref().map(|(occurrence, _)| *occurrence),
            to: self.to.is_some(),
            take: self.query.take,
            is_exact: false,
        }
    }

    /// How much memory the unpacked blocks of all archives may take.
    pub(crate) fn block_room(&self) -> usize {
        // It is enough for the blocks of 24 MiB that `xz` makes by default.
        self.queue_memory.get() / 16 * 9
    }

    pub(crate) fn stays_open(&self) -> bool {
        self.query.ending == Ending::StayOpen
    }

    pub(crate) fn has_period(&self) -> bool {
        self.times.as_ref().is_some_and(|times| times.since.is_some() || times.until.is_some())
    }

    /// Returns true if `--since` may keep a record for its trace, though its header is too old.
    pub(crate) fn keeps_raised_records(&self) -> bool {
        self.layout.is_multiline() && self.times.as_ref().is_some_and(|times| times.since.is_some())
    }

    /// Returns true if some stage holds records back, though the answer does not need the input's end.
    pub(crate) fn prints_as_it_goes(&self) -> bool {
        let query = &self.query;
        let needs_end = query.print.count
            || query.print.summary
            || query.print.reverse
            || query.skip_tail > 0
            || matches!(query.take.start, Start::Ends { .. })
            || matches!(query.anchor, Some((Occurrence::Last, _)));
        !needs_end && (self.layout.is_grouped() || self.times.is_some() || query.unwraps)
    }

    /// The matcher, if nothing is printed but what that keeps.
    pub(crate) fn matcher_of_all_output(&self) -> Option<&Matcher> {
        self.grep.as_ref().filter(|_| !self.query.has_context() && self.query.keep_head == 0)
    }

    /// Returns true if every record's header has to be read, so that records are best judged as they
    /// are cut.
    pub(crate) fn judges_all_records(&self) -> bool {
        let shows_levels = self.layout.is_multiline() && self.query.print.levels;
        self.query.tests_levels() || self.query.needs_kinds() || shows_levels
    }

    pub(crate) fn groups_lines(&self) -> bool {
        self.layout.is_grouped()
    }

    /// Returns true if a last line without a separator may be one that is still being written.
    pub(crate) fn leaves_half_lines(&self) -> bool {
        self.query.ending != Ending::Finish
    }

    /// Returns true if a line of another input or another run may be printed after an input's last.
    pub(crate) fn separates_last_line(&self) -> bool {
        self.query.merges || self.query.keeps_place
    }

    /// The number of a file's first line, if lines have to be counted.
    pub(crate) fn first_line(&self) -> Option<u64> {
        (self.query.print.line_numbers || self.query.keeps_place).then_some(1)
    }

    pub(crate) fn printer(&self) -> Printer<'_> {
        let print = self.query.print;
        let highlighted = self.grep.as_ref().filter(|grep| print.color && !grep.invert);
        Printer::new(Style {
            layout: &self.layout,
            print,
            highlight: highlighted.and_then(|grep| grep.pattern.as_ref()),
            summary: self.summary.as_ref(),
            counts: print.count || self.takes_last_found(),
            terminates: print.reverse || print.file_names || self.grep.is_some(),
        })
    }

    /// Returns true if the query takes the last few matches or records of a period. They are then
    /// counted, to hint at `--rotated` if there are too few.
    fn takes_last_found(&self) -> bool {
        matches!(self.query.take.start, Start::Ends { .. })
            && (self.grep.is_some() || self.has_period())
    }

    /// Returns true if some step has to see a whole record at once.
    pub(crate) fn holds_records(&self) -> bool {
        self.grep.is_some()
            || self.anchor.is_some()
            || self.to.is_some()
            || self.times.is_some()
            || self.query.keeps_place
            || self.query.unwraps
            || self.query.print.reverse
            || self.query.print.file_names
            || self.query.print.describes
            || (self.query.print.count && self.query.keep_head > 0)
            || self.layout.is_grouped()
            || self.layout.separator.byte().is_none()
    }

    /// Returns true if a followed file's half line is ended before the text of the next file.
    pub(crate) fn separates_files(&self) -> bool {
        self.query.reads_sets() || self.waits_for_line_ends()
    }

    /// Whether, in a live input, a half-written line waits for its end.
    pub(crate) fn waits_for_line_ends(&self) -> bool {
        self.holds_records()
            || self.query.strips_ansi
            || self.query.print.line_numbers
            || self.query.skip_tail > 0
    }
}

/// All of a query's patterns, compiled. A clone shares the compiled programs.
#[derive(Clone, Debug)]
pub(crate) struct Patterns {
    pub(crate) layout: Layout,
    pub(crate) separator_regex: Option<SeparatorRegex>,
    pub(crate) anchor: Option<Matcher>,
    pub(crate) to: Option<Matcher>,
    pub(crate) grep: Option<Matcher>,
}

impl Patterns {
    pub(crate) fn compile(query: &Question) -> Result<Self> {
        let (separator, separator_regex) = match &query.split {
            Split::Newline if query.gathers() => (Separator::Gathered, None),
            Split::Newline => (Separator::Byte(b'\n'), None),
            Split::Literal(bytes) => (Separator::literal(bytes), None),
            Split::Regex(pattern) => (Separator::Tagged, Some(SeparatorRegex::new(pattern)?)),
        };
        let compile = |patterns: &[Vec<u8>]| Pattern::new(patterns, query.syntax, &separator);
        let compile_any =
            |patterns: &[Vec<u8>]| (!patterns.is_empty()).then(|| compile(patterns)).transpose();
        let matching = |pattern: &Vec<u8>| {
            let pattern = compile_any(slice::from_ref(pattern))?;
            Ok(Matcher { pattern, ..Matcher::default() })
        };
        let anchor = query.anchor.as_ref().map(|(_, pattern)| matching(pattern));
        let to = query.to.as_ref().map(matching);
        let grep = query.grep.as_ref().map(|grep| {
            Ok(Matcher {
                levels: grep.levels.clone(),
                pattern: compile_any(&grep.patterns)?,
                invert: grep.invert,
                excluded: compile_any(&grep.excluded)?,
                kinds: grep.kinds.clone(),
                known: None,
            })
        });
        let grouping = match &query.group {
            RecordRule::Line => Grouping::Line,
            RecordRule::Paragraph => Grouping::Paragraph,
            RecordRule::Multiline => Grouping::Multiline { reach: query.reach },
            RecordRule::StartingAt(it) => {
                let pattern = Pattern::new(slice::from_ref(it), Syntax::default(), &separator)?;
                Grouping::StartingAt(Box::new(pattern))
            }
        };
        let time_format = query.time_format.clone();
        time_format.as_deref().map_or(Ok(()), time::check_custom_format)?;
        let layout =
            Layout { unit: query.unit, separator, grouping, time_format, finds_key_lines: false };
        Ok(Self {
            layout,
            separator_regex,
            anchor: anchor.transpose()?,
            to: to.transpose()?,
            grep: grep.transpose()?,
        })
    }
}
