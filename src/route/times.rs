//! What the timestamps of one file say about it, found without reading all of it.
//!
//! That is their format, when the file starts and ends, and whether it is in order. If the order is
//! trusted, some records need not be read. Trust can lose a record that is far out of place, so it has to
//! save real work, and the file's probes must show no record that is over five minutes out of order.
//! `--unsorted` withdraws it.

use std::rc::Rc;

use super::index::FirstTimes;
use super::part::{Part, Purpose};
use super::reader::LogReader;
use crate::error::Result;
use crate::log::Snapshot;
use crate::log::order::FirstTime;
use crate::query::Ending;
use crate::record::{FileTimes, Run};
use crate::select::seek::{Scanner, Timeline};
use crate::select::timing::TimeOptions;
use crate::select::{Notices, Outlet, Plan, seek};
use crate::time::{Clock, DAY, Nanos, Profile, Reading};

/// To put two files in order, timestamps are sought in this much of each.
const ORDER_SAMPLE_LEN: usize = 256 << 10;
/// The time at which a file starts is judged from this many different ones.
const SAMPLED_TIMES: usize = 32;
const YEAR: Nanos = 365 * DAY;

/// Shows runs to a function until that returns true.
struct Sampler<F> {
    inspect: F,
    has_seen_enough: bool,
}

impl<F: FnMut(Run<'_>) -> Result<bool>> Outlet for Sampler<F> {
    fn push(&mut self, run: Run<'_>) -> Result<()> {
        if !self.has_seen_enough {
            self.has_seen_enough = (self.inspect)(run)?;
        }
        Ok(())
    }

    fn is_done(&self) -> bool {
        self.has_seen_enough
    }
}

/// What is wrong with the file is left for the pass that prints it to report.
fn sample(plan: &Plan, part: Part, inspect: impl FnMut(Run<'_>) -> Result<bool>) {
    let part = Part { purpose: Purpose::Whole, bookmark: None, ..part };
    let mut reader =
        LogReader::new(plan, [part], Ending::Finish, |_, _| Ok(None), &Notices::default());
    let _ = reader.read_all(&mut Sampler { inspect, has_seen_enough: false });
}

/// Detects the format of `part`, unless that takes more than `limit` bytes.
pub(super) fn detect(
    plan: &Plan,
    options: &TimeOptions,
    part: &Part,
    limit: usize,
) -> Option<Rc<Profile>> {
    let (log_name, modified) = (part.file().log_name(), part.file().modified);
    let clock = match part.seekable().filter(|_| limit == usize::MAX) {
        Some((view, range)) => {
            seek::detect(plan, &view, range, options, log_name, modified).ok()??
        }
        None => {
            let (mut detector, mut len) = (options.detector(), 0);
            sample(plan, part.clone(), |run| {
                detector.observe(run.bytes, &plan.layout.separator);
                len += run.bytes.len();
                Ok(detector.is_done() || len > limit)
            });
            (detector.is_done() || len <= limit)
                .then(|| detector.clock(options.zone_of(log_name), modified))?
                .ok()?
        }
    };
    // A file may hold only the end of a stack trace. Dates in that are mentions, and its time comes
    // from the previous file.
    (!clock.profile().may_be_mentions()).then(|| Rc::new(clock.profile().clone()))
}

/// A clock for the file of `part`, if it is on disk and has timestamps.
pub(crate) fn clock<'p>(plan: &'p Plan, part: &Part) -> Option<Clock<'p>> {
    let options = plan.times.as_ref()?;
    if part.is_stream() {
        return None;
    }
    let detect = || detect(plan, options, &part.whole_file(), usize::MAX);
    let profile = part.index.profile.get_or_init(detect).as_deref()?;
    let clock = options.clock(profile.clone(), part.file().log_name(), part.file().modified);
    Some(clock.trusting_headers(plan.layout.is_multiline()))
}

/// As [`clock`], if a record's time can also be told without reading those before it.
pub(crate) fn probing_clock<'p>(plan: &'p Plan, part: &Part) -> Option<Clock<'p>> {
    clock(plan, part).filter(Clock::can_probe)
}

/// When the file of `part` starts, if it has timestamps.
pub(crate) fn first_times(plan: &Plan, part: &Part) -> Option<FirstTimes> {
    let read = || read_first_times(plan, part.whole_file(), clock(plan, part)?);
    *part.index.first_times.get_or_init(read)
}

/// Returns true if the first record of `part` has its time from an older file, if from anywhere.
pub(super) fn starts_before_first_time(plan: &Plan, part: &Part) -> bool {
    let has_time_before = || {
        let ((view, range), clock) = (part.seekable()?, probing_clock(plan, part)?);
        seek::Timeline::new(clock).time_before(seek::Scanner::new(plan, &view), range.start).ok()?
    };
    let opens_without_time = match first_times(plan, part) {
        Some(first) => first.opens_without_time,
        // A long file without timestamps is taken for a log that has none.
        None => part.whole_file().text_len() < ORDER_SAMPLE_LEN as u64,
    };
    opens_without_time && has_time_before().is_none()
}

/// Returns true if the file of `part` starts in the hour that autumn repeats, so that only an older
/// file can tell in which pass of it.
pub(crate) fn starts_in_repeated_hour(plan: &Plan, part: &Part) -> bool {
    first_times(plan, part).is_some_and(|first| first.is_in_repeated_hour)
}

/// The last timestamp of the file of `part`, and its format. An archive has to be unpacked for it.
pub(super) fn last_time(plan: &Plan, part: &Part) -> Option<(Nanos, Rc<Profile>)> {
    let mut clock = clock(plan, part)?;
    let profile = Rc::new(clock.profile().clone());
    if let Some((view, range)) = part.seekable().filter(|_| clock.can_probe()) {
        let scanner = seek::Scanner::new(plan, &view);
        return Some((seek::Timeline::new(clock).time_before(scanner, range.end).ok()??, profile));
    }
    let (separator, mut last) = (&plan.layout.separator, None);
    sample(plan, part.clone(), |run| {
        for line in separator.lines(run.bytes, 0) {
            last = clock.read(&run.bytes[line.start..line.end], separator)?.or(last);
        }
        Ok(false)
    });
    Some((last?, profile))
}

/// When a file starts, to put it in order among others.
pub(super) fn first_time_for_order(plan: &Plan, file: &Rc<Snapshot>) -> FirstTime {
    if file.contents().head().trim_ascii().is_empty() {
        return FirstTime::NoText;
    }
    let any_zone = TimeOptions::in_utc();
    let options = plan.times.as_ref().unwrap_or(&any_zone);
    if let Ok(part) = Part::new(plan, Rc::clone(file), 0)
        && let Some(profile) = detect(plan, options, &part, ORDER_SAMPLE_LEN)
        && let clock = options.clock(Profile::clone(&profile), file.log_name(), file.modified)
        && let Some(first) = read_first_times(plan, part, clock)
    {
        return FirstTime::At(first.start);
    }
    FirstTime::Unknown
}

fn read_first_times(plan: &Plan, part: Part, mut clock: Clock<'_>) -> Option<FirstTimes> {
    let (mut times, mut opens_without_time, mut len) = (Vec::new(), false, 0);
    let (separator, mut is_in_repeated_hour) = (&plan.layout.separator, false);
    sample(plan, part, |run| {
        for line in separator.lines(run.bytes, 0) {
            if times.is_empty() {
                let reading = clock.probe(&run.bytes[line.start..line.end], separator);
                is_in_repeated_hour = reading.is_some_and(Reading::is_ambiguous);
            }
            let time = clock.read(&run.bytes[line.start..line.end], separator)?;
            opens_without_time |= time.is_none();
            times.extend(time.filter(|time| times.last() != Some(time)));
            len += line.end - line.start;
            if times.len() == SAMPLED_TIMES || (!times.is_empty() && len > ORDER_SAMPLE_LEN / 16) {
                return Ok(true);
            }
        }
        Ok(false)
    });
    // A machine without a battery starts in 1970, and a banner may have the date of the build.
    let after_jump = times.windows(2).rfind(|pair| pair[1] - pair[0] > YEAR).map(|pair| pair[1]);
    let start = after_jump.unwrap_or(*times.first()?);
    Some(FirstTimes {
        earliest: times.into_iter().min()?,
        start,
        opens_without_time,
        is_in_repeated_hour,
    })
}

/// How many different late times in a row show that an archive has left the period for good.
const MOST_LATE_TIMES: u32 = 16;

pub(super) fn of(plan: &Plan, part: &Part) -> Result<Option<FileTimes>> {
    let Some(options) = &plan.times else { return Ok(None) };
    if part.is_stream() {
        return Ok(None);
    }
    let clock = clock(plan, part);
    let mut profile = part.index.profile.get().cloned().flatten();
    let mut in_own_file = None;
    match (clock, part.seekable()) {
        _ if part.start == 0 => {}
        // Times without dates get their days by counting midnights back from the end of the file.
        (Some(clock), _) if !clock.can_probe() => {
            profile = detect(plan, options, part, usize::MAX).or(profile)
        }
        (Some(clock), Some((view, range))) => {
            in_own_file =
                Timeline::new(clock).time_before(Scanner::new(plan, &view), range.start)?
        }
        _ => {}
    }
    let most_late_times = match part.purpose {
        Purpose::UntilFirstTime => Some(1),
        _ if may_be_left_early(plan, part) => Some(MOST_LATE_TIMES),
        _ => None,
    };
    Ok(Some(FileTimes {
        profile: profile.or_else(|| part.profile_before.clone()),
        modified: part.file().modified,
        before: in_own_file.or(part.before),
        resumes: in_own_file.is_some(),
        most_late_times,
    }))
}

/// An archive cannot be bisected, so a large rotated one is left once it has passed the period.
pub(super) fn may_be_left_early(plan: &Plan, part: &Part) -> bool {
    part.seekable().is_none()
        && !part.file().is_current
        && plan.query.skip_tail == 0
        && may_be_read_in_part(plan, part)
}

/// Returns true if there is reason to trust the order of `len` bytes, should their probes allow it.
pub(crate) fn is_worth_trusting(plan: &Plan, len: u64) -> bool {
    len > plan.tuning.trust_above && plan.times.as_ref().is_some_and(|times| !times.unsorted)
}

/// Returns true if `part` is taken to be in order. Of an archive, only the start has been seen.
pub(super) fn is_trusted(plan: &Plan, part: &Part) -> Result<bool> {
    if !is_worth_trusting(plan, part.text_len()) {
        return Ok(false);
    }
    Ok(timeline(plan, part)?.is_none_or(|timeline| timeline.is_in_order()))
}

/// Returns true if a period may leave out some records of `part` while it reads others.
pub(super) fn may_be_read_in_part(plan: &Plan, part: &Part) -> bool {
    part.text_len() > plan.tuning.bisect_above && is_worth_trusting(plan, part.text_len())
}

/// The sampled timeline of `part`, if it is seekable and its times can be probed.
pub(crate) fn timeline<'p>(plan: &'p Plan, part: &Part) -> Result<Option<Timeline<'p>>> {
    let Some((view, range)) = part.seekable() else { return Ok(None) };
    let Some(clock) = probing_clock(plan, part) else { return Ok(None) };
    let is_whole_file = part.is_from_start() && part.end.is_none();
    if is_whole_file && let Some(probes) = part.index.probes.get() {
        return Ok(Some(Timeline::sampled(clock, probes.clone())));
    }
    let mut timeline = Timeline::new(clock);
    timeline.sample(Scanner::new(plan, &view), range)?;
    if is_whole_file {
        part.index.probes.get_or_init(|| timeline.probes().to_vec());
    }
    Ok(Some(timeline))
}
