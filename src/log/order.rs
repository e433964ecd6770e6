//! Putting a log's predecessors in order, oldest first.
//!
//! Names only suggest an order. logrotate renames `app.log.1` to `app.log.2`, log4j2 gives each new
//! file the next number, and the JVM reuses its numbers in a ring. So the evidence is asked in turn:
//!
//! 1. the names, if the mtimes confirm them, which takes no look into any file;
//! 2. the first timestamps, if every file with text has one;
//! 3. the mtimes, if the live file's is the latest, as it is unless the set has been copied;
//! 4. the names after all.

use std::time::{Duration, SystemTime};

use super::predecessors::Predecessor;
use crate::time::Nanos;

/// Numbers from here on are process IDs or the like, and say nothing about missing files.
const LARGEST_COUNT: u64 = 10_000;
/// Files that were written closer together than this were copied or made at one go.
const COARSEST_TICK: Duration = Duration::from_secs(2);

/// What the start of a file says about its place among others.
#[derive(Clone, Copy)]
pub(crate) enum FirstTime {
    NoText,
    At(Nanos),
    Unknown,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Certainty {
    Enough,
    /// The names had to decide, and the mtimes contradict them.
    Contradicted,
}

/// Dates rise, a number beside a date rises, and a higher number alone is older.
pub(crate) fn sort_by_names(all: &mut [Predecessor]) {
    let has_days_first =
        all.iter().any(|it| it.rotation.may_swap_day_and_month && it.rotation.date[1] > 12);
    all.sort_by_cached_key(|it| {
        let (mut date, mut number) = (it.rotation.date.clone(), it.rotation.number);
        if has_days_first && it.rotation.may_swap_day_and_month {
            date.swap(1, 2);
        }
        if date.is_empty() {
            number = number.map(|number| u64::MAX - number);
        }
        (date, number, it.path.clone())
    });
    // If dates were switched on or off at some time, only the mtimes tell which came first.
    let undated = all.partition_point(|it| it.rotation.date.is_empty());
    let latest = |files: &[Predecessor]| files.iter().map(Predecessor::modified).max();
    if undated < all.len() && latest(&all[..undated]) > latest(&all[undated..]) {
        all.rotate_left(undated);
    }
}

/// Returns true if the mtimes rise as `files` do. Equal ones confirm nothing.
pub(crate) fn mtimes_confirm(files: &[Predecessor]) -> bool {
    match files {
        [] | [_] => true,
        [first, .., last] => {
            files.is_sorted_by_key(Predecessor::modified) && first.modified() < last.modified()
        }
    }
}

/// Sorts `files`, which are in the order of names that their mtimes do not confirm.
///
/// The log's live file was last written at `current`, if it has one.
pub(crate) fn sort_by_other_evidence(
    files: &mut Vec<Predecessor>,
    current: Option<SystemTime>,
    mut first_time: impl FnMut(&Predecessor) -> FirstTime,
) -> Certainty {
    let mut certainty = Certainty::Enough;
    if goes_back_by_more_than(Duration::ZERO, files) {
        if current.is_none_or(|current| is_latest(current, files)) {
            files.sort_by_key(Predecessor::modified);
        } else if goes_back_by_more_than(COARSEST_TICK, files) {
            certainty = Certainty::Contradicted;
        }
    }
    // The order of the names still settles ties, and keeps an empty file behind its neighbour.
    let (mut times, mut time) = (Vec::new(), Nanos::MIN);
    for file in files.iter() {
        match first_time(file) {
            FirstTime::At(own) => time = own,
            FirstTime::NoText => {}
            FirstTime::Unknown => return certainty,
        }
        times.push(time);
    }
    let mut timed: Vec<_> = times.into_iter().zip(files.drain(..)).collect();
    timed.sort_by_key(|(time, _)| *time);
    files.extend(timed.into_iter().map(|(_, file)| file));
    Certainty::Enough
}

/// Returns true if some file was written over `margin` later than one that comes after it.
fn goes_back_by_more_than(margin: Duration, files: &[Predecessor]) -> bool {
    files.windows(2).any(|pair| {
        // Compressing an old file may give it a new mtime, which does not make its text newer.
        let is_excused = has_mtime_of_compression(&pair[0]) && !has_mtime_of_compression(&pair[1]);
        let times = pair[0].modified().zip(pair[1].modified());
        !is_excused && times.is_some_and(|(older, newer)| older > newer + margin)
    })
}

/// Returns true if no file was written after `current`, but for one that was compressed just now.
fn is_latest(current: SystemTime, files: &[Predecessor]) -> bool {
    let later: Vec<_> = files.iter().filter(|it| it.modified() > Some(current)).collect();
    match later[..] {
        [] => true,
        [only] => has_mtime_of_compression(only),
        _ => false,
    }
}

/// gzip gives an archive the mtime of its original, which is then before its birth. Others do not.
fn has_mtime_of_compression(file: &Predecessor) -> bool {
    file.is_packed()
        && file.stat.is_some_and(|stat| stat.created.is_some_and(|born| stat.modified >= born))
}

/// The number that is missing between `files[index]` and the next newer file, if any.
pub(crate) fn gap_after(files: &[Predecessor], index: usize) -> Option<u64> {
    let count = |file: &Predecessor| {
        file.rotation.number.filter(|number| !file.rotation.is_padded && *number < LARGEST_COUNT)
    };
    let (date, own) = (&files[index].rotation.date, count(&files[index])?);
    let mut series = files.iter().filter(|file| file.rotation.date == *date);
    let newer = match files.get(index + 1) {
        Some(newer) if newer.rotation.date == *date => count(newer)?,
        // The live file counts as number 0, where the numbers fall towards it.
        None if date.is_empty() && series.clone().all(|file| count(file) >= Some(own)) => 0,
        _ => return None,
    };
    if own.abs_diff(newer) < 2 {
        return None;
    }
    let missing = if own < newer { own + 1 } else { own - 1 };
    // In a ring the numbers jump, and yet none is missing.
    series.all(|file| count(file) != Some(missing)).then_some(missing)
}
