//! Putting a log's predecessors in order, newest first.
//!
//! Dates order themselves. Numbers do not: logrotate renames `app.log.1` to `app.log.2`, so a higher
//! number is older, while log4j2 gives each new file the next number. So files with the same date,
//! or with none, form a series, and each series is asked which way it runs only when it is reached.

use std::cmp::Reverse;
use std::time::SystemTime;

use super::listing::Predecessor;
use crate::time::Nanos;

/// Files that differ only in their number, from the lowest to the highest.
pub(super) type Series = Vec<Predecessor>;

/// Numbers from here on are process IDs or the like, and say nothing about missing files.
const LARGEST_COUNT: u64 = 10_000;

/// Divides predecessors into series, and returns those oldest first.
pub(super) fn into_series(mut all: Vec<Predecessor>) -> Vec<Series> {
    if has_days_first(&all) {
        let swappable = all.iter_mut().filter(|it| it.rotation.may_swap_day_and_month);
        swappable.for_each(|it| it.rotation.date.swap(1, 2));
    }
    all.sort_by(|a, b| (&a.rotation, &a.path).cmp(&(&b.rotation, &b.path)));
    let same_date = all.chunk_by(|a, b| a.rotation.date == b.rotation.date);
    let mut series: Vec<_> = same_date.map(<[_]>::to_vec).collect();
    // If dates were switched on or off at some time, only the mtimes tell which came first.
    let latest = |series: &Series| series.iter().map(|it| it.modified).max();
    if let [undated, .., newest_dated] = &series[..]
        && undated[0].rotation.date.is_empty()
        && latest(undated) > latest(newest_dated)
    {
        series.rotate_left(1);
    }
    series
}

/// Returns true if names such as `app-01-03-2026.log` have the day before the month.
fn has_days_first(all: &[Predecessor]) -> bool {
    let mut dated: Vec<_> = all.iter().filter(|it| it.rotation.may_swap_day_and_month).collect();
    dated.sort_by_key(|it| it.modified);
    let dates = || dated.iter().map(|it| &it.rotation.date);
    let agrees =
        |month: usize, day: usize| dates().map(|it| (it[0], it[month], it[day])).is_sorted();
    dates().any(|it| it[1] > 12) || (dates().all(|it| it[2] <= 12) && !agrees(1, 2) && agrees(2, 1))
}

/// Returns true if a higher number means a newer file in `series`.
///
/// `first_times` yields the first timestamps of its files, of those that have one. The log's own
/// file was last written at `current`.
pub(super) fn counts_upward(
    series: &Series,
    mut first_times: impl Iterator<Item = Nanos>,
    current: Option<SystemTime>,
) -> bool {
    if series.len() < 2 {
        return false;
    }
    if let Some(lowest) = first_times.next()
        && let Some(higher) = first_times.find(|time| *time != lowest)
    {
        return higher > lowest;
    }
    let are_hours = series.iter().any(|it| it.rotation.is_padded && !it.rotation.date.is_empty());
    let mtimes_rise = series.is_sorted_by(|a, b| a.modified < b.modified)
        && series.last().is_some_and(|it| current.is_none() || it.modified <= current);
    // Compressing a file can give it a new mtime, and it is the older files that get compressed.
    let highest_is_packed_first =
        !series[0].is_packed() && series.last().is_some_and(Predecessor::is_packed);
    are_hours || (mtimes_rise && !highest_is_packed_first)
}

/// Orders `series` newest first. With each file comes the number that is missing just after it.
pub(super) fn newest_first(
    mut series: Series,
    counts_upward: bool,
) -> Vec<(Predecessor, Option<u64>)> {
    if counts_upward {
        series.sort_by_key(|it| Reverse(it.rotation.number));
    }
    let is_counted =
        series.iter().all(|it| !it.rotation.is_padded && it.rotation.number < Some(LARGEST_COUNT));
    let follows_the_log = !counts_upward && series.iter().all(|it| it.rotation.date.is_empty());
    let mut newer = follows_the_log.then_some(0_u64);
    let with_gap = |file: Predecessor| {
        let numbers = file.rotation.number.zip(std::mem::replace(&mut newer, file.rotation.number));
        let apart = numbers.filter(|(own, newer)| is_counted && own.abs_diff(*newer) > 1);
        (file, apart.map(|(own, newer)| if own < newer { own + 1 } else { own - 1 }))
    };
    series.into_iter().map(with_gap).collect()
}
