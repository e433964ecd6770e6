//! Turning what a read came across into hints. Every route ends here, so all give the same ones.

use std::path::Path;

use super::files::Files;
use super::part::Part;
use super::read::{Findings, Route};
use super::set::FileSet;
use super::{files, times};
use crate::input::ReadBuffer;
use crate::log;
use crate::log::{Log, Reach, Reason};
use crate::output::Console;
use crate::query::{Ending, Moment, Occurrence, Start};
use crate::record::{LevelCounts, Run};
use crate::select::plan::Remaining;
use crate::select::timing::{TimeSpan, TimesSeen, widen};
use crate::select::traits::TextTraits;
use crate::select::{LevelWatch, Notice, Notices, Plan, seek, unlevelled};
use crate::time::{HOUR, Nanos, nanos};

/// No two zones are further apart than this.
const WIDEST_ZONE_GAP: Nanos = 26 * HOUR;

/// Whether the patterns may be why nothing was selected.
#[derive(Clone, Copy, PartialEq)]
enum Search {
    InVain,
    Blameless,
}

impl Findings {
    /// Leaves the hints for `log`, now that `selected` records have been printed.
    pub(crate) fn give_hints(
        &self,
        plan: &Plan,
        log: &Log,
        selected: u64,
        notices: &Notices,
        console: &mut Console,
    ) {
        self.judge_levels(plan, notices);
        if plan.sniffer.is_raw() || plan.query.take.is_nothing() {
            return;
        }
        if let Some(newest) = self.files.first()
            && let Some((view, _)) = newest.seekable()
            && seek::seems_to_be_in_utc(plan, &view, log.name(), newest.file().modified)
        {
            notices.add([Notice::SeemsToBeUtc]);
        }
        let lacks_marker =
            plan.query.anchor.is_some() && selected == 0 && !plan.has_found_anchor.get();
        let is_note_due =
            (plan.query.tests_levels() || plan.query.print.summary) && !plan.query.keeps_place;
        if lacks_marker
            && is_note_due
            && self.files.iter().any(|part| part.is_stream() || part.text_len() > 0)
        {
            console.skipped.add(Reason::NoMarker, Path::new(log.name()));
        }
        let period_is_empty = plan.has_period() && selected == 0 && !self.times.get().kept_any;
        // Most logs of a directory have nothing to show, and nobody expected them to.
        if log.is_in_directory() {
            if console.has_terminal() && plan.has_period() {
                self.add_to_directory_times(plan, log, period_is_empty);
            }
            return;
        }
        let search =
            if selected > 0 || period_is_empty { Search::Blameless } else { Search::InVain };
        self.hint_at_text(plan, search, notices);
        if let Some((occurrence, _)) = plan.query.anchor
            && search == Search::InVain
            && lacks_marker
            && !is_note_due
        {
            let flag = if occurrence == Occurrence::First { "--from" } else { "--from-last" };
            notices.add([Notice::NoStart(flag)]);
        }
        let leaves_out_period = self.leaves_out_part_of_period(plan, log, selected);
        if leaves_out_period {
            notices.add([Notice::PeriodHasPredecessors]);
        }
        // Finding nothing is normal under cron, and these hints need other files to be opened, so
        // they are only for a terminal.
        let looks_back = plan.has_period() || plan.grep.is_some() || plan.anchor.is_some();
        let lacks_predecessor = log.is_rotated()
            && log.pattern().is_none()
            && self.reached_start
            && matches!(&self.files[..], [only] if only.file().is_current && !only.is_stream());
        if self.is_resumed || !(looks_back || lacks_predecessor) || !console.has_terminal() {
            return;
        }
        if period_is_empty {
            notices.add(
                self.span_of_times(plan, log).and_then(|span| span.hint(plan.times.as_ref()?)),
            );
        }
        if lacks_predecessor && !plan.query.merges && !has_predecessors(log) {
            notices.add([Notice::NoPredecessors]);
        }
        let is_alone = !log.is_rotated() && !leaves_out_period;
        if is_alone && self.ran_into_start(plan, selected) && has_predecessors(log) {
            notices.add([Notice::HasPredecessors]);
        }
    }

    /// Leaves an error if `--level` met no level at all, and counts the guesses. A cursor
    /// says so only in a log's first run.
    pub(crate) fn judge_levels(&self, plan: &Plan, notices: &Notices) {
        if !plan.query.tests_levels() || self.is_resumed {
            return;
        }
        if !self.reached_start || self.skipped_by_time {
            return unlevelled::count(plan, self.level_counts());
        }
        if plan.query.skips_records_unseen() {
            self.read_until_a_level(plan);
        }
        unlevelled::judge(plan, self.level_counts(), notices);
    }

    fn level_counts(&self) -> LevelCounts {
        let mut counts = LevelCounts::default();
        for tally in self.files.iter().filter_map(|part| part.index.levels.as_ref()) {
            counts += tally.counts();
        }
        counts
    }

    /// Reads the files from their start, unless a level has been seen already. A window without one
    /// does not show that the log has none.
    fn read_until_a_level(&self, plan: &Plan) {
        let files = self.files.iter().rev().filter(|part| !part.is_stream());
        let route = Route::new(plan, Remaining::NONE, &Notices::default());
        let mut reader = route.reader(files.map(Part::whole_file).collect(), Ending::Finish);
        let (mut buffer, mut discard) = (ReadBuffer::default(), |_: Run<'_>| Ok(()));
        while !self.level_counts().has_any_level() {
            // The answer is out already, so a file that has shrunk since is no failure.
            let Ok(true) = reader.advance(&mut buffer, plan.tuning.stream_block, &mut discard)
            else {
                return;
            };
        }
    }

    /// Tells `watch`, which counts the levels of a follower's new records, about the backlog.
    pub(crate) fn hand_over_to(&self, watch: &mut LevelWatch) {
        watch.start_after(self.is_resumed, self.files.iter().any(|part| part.text_len() > 0));
    }

    fn hint_at_text(&self, plan: &Plan, search: Search, notices: &Notices) {
        let (mut not_utf8, mut is_explained) = (None, false);
        let (mut has_colours, mut is_wrapped) = (false, false);
        // A file that cannot be unpacked has had its error, and gets no hint as well.
        for part in self.files.iter().rev().filter(|part| part.check_format(plan).is_ok()) {
            let (traits, name) = (traits_of(plan, part, search), &part.file().name);
            if let Some(archive) = traits.archive() {
                notices.add_about_file(name, Notice::Archive(archive));
                is_explained = true;
            } else if traits.is_of_dockers_local_driver() {
                notices.add_about_file(name, Notice::DockersOwnFormat);
                is_explained = true;
            } else if traits.is_not_utf8 && search == Search::InVain {
                not_utf8 = Some(name);
            } else if traits.has_only_returns() {
                notices.add_about_file(name, Notice::CarriageReturns);
                is_explained = true;
            }
            has_colours |= traits.has_colours;
            is_wrapped |= traits.is_wrapped;
        }
        if let Some(name) = not_utf8 {
            notices.add_about_file(name, Notice::NotUtf8);
        } else if search == Search::InVain && !is_explained {
            if has_escaped_bar(plan) {
                notices.add([Notice::EscapedBar]);
            } else if is_wrapped {
                notices.add([Notice::Envelopes]);
            } else if has_colours {
                notices.add([Notice::Colours]);
            }
        }
    }

    /// Returns true if a search or a period would have gone on into an older file.
    fn ran_into_start(&self, plan: &Plan, selected: u64) -> bool {
        let query = &plan.query;
        let searches = query.grep.is_some() || query.anchor.is_some();
        let wanted = match query.take.start {
            Start::Ends { last, .. } if query.anchor.is_none() => Some(last),
            _ => None,
        };
        let has_enough = wanted.is_some_and(|wanted| selected >= wanted);
        let Some(since) = self.since(plan) else {
            return searches && (selected == 0 || (wanted.is_some() && !has_enough));
        };
        // Just after a rotation, the file has no first time yet.
        let first = self.files.last().and_then(|oldest| times::first_times(plan, oldest));
        !has_enough && first.is_none_or(|first| since < first.start)
    }

    /// The start of the period. A pasted timestamp has none until the log has given it a year.
    fn since(&self, plan: &Plan) -> Option<Nanos> {
        match plan.times.as_ref()?.since {
            Some(Moment::At(time)) => Some(nanos(time)),
            _ => self.times.get().bounds.since,
        }
    }

    /// Returns true if `--since` reaches into a predecessor that was not read. The answer then looks
    /// complete, and is not.
    fn leaves_out_part_of_period(&self, plan: &Plan, log: &Log, selected: u64) -> bool {
        let Some(since) = self.since(plan) else { return false };
        let is_in_period = |it: &log::Predecessor| {
            !it.rotation.could_be_worker()
                && it.stat.is_some_and(|stat| stat.len > 0 && nanos(stat.modified) >= since)
        };
        !log.is_rotated()
            && !plan.query.keeps_place
            && log.path().is_some_and(Path::is_file)
            && self.ran_into_start(plan, selected)
            && log::predecessors(log).is_ok_and(|all| all.iter().any(is_in_period))
    }

    /// Notes the times of a log in a directory, in case none of those has a record in the period.
    fn add_to_directory_times(&self, plan: &Plan, log: &Log, period_is_empty: bool) {
        let mut all = plan.directory_times.get();
        all.has_record_in_period |= !period_is_empty || self.is_resumed;
        if !all.has_record_in_period
            && let Some(span) = self.span_of_times(plan, log)
        {
            all.span = Some(all.span.map_or(span, |so_far| so_far.joined(span)));
        }
        plan.directory_times.set(all);
    }

    /// What times the log spans.
    fn span_of_times(&self, plan: &Plan, log: &Log) -> Option<TimeSpan> {
        let TimesSeen { extent, bounds, .. } =
            if self.skipped_by_time { self.times_of_all(plan, log)? } else { self.times.get() };
        let modified = self.files.first().map(Part::file).filter(|it| it.extent.is_some());
        let modified = modified.and_then(|file| file.modified).map(nanos);
        let (first, last) = extent?;
        let zone_could_explain = modified.is_some_and(|written| {
            bounds.keeps(Some(written)) && (written - last).abs() <= WIDEST_ZONE_GAP
        });
        let mut clocks = self.files.iter().filter_map(|part| times::clock(plan, part));
        let has_year_of_mtime = modified.is_some() && clocks.any(|clock| !clock.reads_years());
        Some(TimeSpan { first, last, zone_could_explain, has_year_of_mtime })
    }

    /// The span of the timestamps in all the log's files. In a large log only the two ends are
    /// read.
    fn times_of_all(&self, plan: &Plan, log: &Log) -> Option<TimesSeen> {
        let discarded = &Notices::default();
        let mut files = self.files.clone();
        if log.is_rotated() && !self.reached_start {
            let all = |set: &mut FileSet<'_>| Files::of_set(set, 0).take_all(plan);
            files = files::explore(plan, log, Reach::Predecessors, discarded, all).ok()?;
        }
        if !times::is_worth_trusting(plan, files.iter().map(Part::text_len).sum()) {
            let Remaining { keep_head, timing, .. } = plan.steps(None, discarded);
            let steps = Remaining { keep_head, timing, ..Remaining::NONE };
            let mut route = Route::new(plan, steps, discarded);
            route.parts = files.iter().rev().map(Part::whole_file).collect();
            route.stream(Ending::Finish, &mut |_: Run<'_>| Ok(())).ok()?;
            return Some(route.findings.times.get());
        }
        let newest = files.iter().find(|part| times::clock(plan, part).is_some())?;
        let mut seen = self.times.get();
        seen.bounds = plan.times.as_ref()?.bounds(&times::clock(plan, newest)?).ok()?;
        let first = files.iter().rev().find_map(|part| times::first_times(plan, part))?;
        widen(&mut seen.extent, first.earliest);
        widen(&mut seen.extent, times::last_time(plan, newest)?.0);
        Some(seen)
    }
}

/// The stream engine looks at a file as it reads it, and a seekable one is looked at now.
fn traits_of(plan: &Plan, part: &Part, search: Search) -> TextTraits {
    let Some((view, range)) = part.seekable() else { return part.index.traits.take() };
    let mut traits = TextTraits::new(plan);
    if search == Search::Blameless {
        traits = traits.after_a_find();
    }
    traits.read(&view, range.start);
    if !plan.leaves_half_lines() {
        traits.end();
    }
    traits
}

fn has_escaped_bar(plan: &Plan) -> bool {
    let has_it = |pattern: &Vec<u8>| pattern.windows(2).any(|pair| pair == br"\|");
    !plan.query.syntax.fixed && plan.query.sought_patterns().any(has_it)
}

fn has_predecessors(log: &Log) -> bool {
    log.path().is_some_and(Path::is_file) && log::predecessors(log).is_ok_and(|all| !all.is_empty())
}
