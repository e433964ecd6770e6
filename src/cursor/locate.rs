//! Finding a log's saved places among the files that it has now.
//!
//! A place just behind a banner fits every file that opens with that banner. So the search first
//! goes back to the anchor, which is the end of the file before. Each place is then given to the
//! oldest file after that in which it fits, since a file that is too old only repeats records.

use std::rc::Rc;

use super::place::{Found, Place};
use super::state::Places;
use crate::error::Result;
use crate::log::{FileSet, Snapshot};

/// An anchor with this much text before it is taken to be no mere banner.
const TELLING_LEN: u64 = 4096;

/// Files, oldest first, and how far each has been read.
pub(super) type Files = Vec<(Rc<Snapshot>, Found)>;

pub(super) struct Located {
    /// The files that may have new text.
    pub(super) files: Files,
    /// The ends of the files before the first of those, if that is the anchor's.
    pub(super) earlier: Vec<Place>,
    /// Whether some place is in none of them.
    pub(super) is_lost: bool,
}

pub(super) fn locate(set: &mut FileSet<'_>, places: &Places, line_end: u8) -> Result<Located> {
    let oldest =
        places.done.last().into_iter().chain(&places.open).min_by_key(|place| place.modified);
    set.ignore_failures_before(oldest.map(|place| place.modified));
    let (mut files, anchor) = back_to_anchor(set, places, oldest)?;
    let (mut next, mut is_lost) = (usize::from(anchor), false);
    for (number, place) in places.open.iter().enumerate() {
        let mut found = first_with(&files, next, |file| place.find_in(file))?;
        if found.is_none() {
            found = first_with(&files, next, |file| place.search_in(file, line_end))?;
        }
        if found.is_none() && number == 0 && !anchor {
            found = further_back(set, place, &mut files)?;
        }
        let Some((index, found)) = found else {
            is_lost = true;
            continue;
        };
        (files[index].1, next) = (found, index + 1);
        if number == 0 && !anchor {
            files.drain(..index);
            next = 1;
        }
    }
    let earlier =
        places.done.split_last().filter(|_| anchor).map_or(&[][..], |(_, earlier)| earlier);
    Ok(Located { files, earlier: earlier.to_vec(), is_lost })
}

/// Returns the files from the anchor's on, and true. Failing that, it returns all that are not older
/// than the `oldest` place, and false.
fn back_to_anchor(
    set: &mut FileSet<'_>,
    places: &Places,
    oldest: Option<&Place>,
) -> Result<(Files, bool)> {
    let mut files = Files::new();
    let mut candidates = Vec::new();
    while let Some(file) = set.get(files.len())? {
        if !file.is_current && oldest.is_some_and(|place| place.is_newer_than(&file)) {
            break;
        }
        let anchor = places.done.last().filter(|_| !file.is_current);
        let found = anchor.map(|anchor| anchor.find_in(&file)).transpose()?.flatten();
        let is_certain =
            found.zip(anchor).is_some_and(|(found, it)| found.is_end && it.has_mtime_of(&file));
        if let Some(found) = found {
            let is_followed_rightly = match (places.open.first(), files.last()) {
                (Some(place), Some((newer, _))) if !is_certain => place.find_in(newer)?.is_some(),
                _ => true,
            };
            if is_followed_rightly || found.is_end || found.offset >= TELLING_LEN {
                candidates.push(((is_certain, is_followed_rightly), files.len(), found));
            }
        }
        files.push((file, Found::default()));
        if is_certain {
            break;
        }
    }
    let (mut best, has_choice) = (None, candidates.len() > 1);
    for (rank, age, found) in candidates {
        let support = if has_choice { count_fitting(set, age + 1, &places.done)? } else { 0 };
        let key = (rank, support, found.is_end, age);
        best = best.filter(|(best, _, _)| *best > key).or(Some((key, age, found)));
    }
    if let Some((_, age, found)) = best {
        files.truncate(age + 1);
        files[age].1 = found;
    }
    files.reverse();
    Ok((files, best.is_some()))
}

/// How many of the places before the anchor end the files from `age` on, one after another.
fn count_fitting(set: &mut FileSet<'_>, age: usize, done: &[Place]) -> Result<usize> {
    let mut count = 0;
    for place in done.iter().rev().skip(1) {
        match set.get(age + count)?.map(|file| place.find_in(&file)).transpose()?.flatten() {
            Some(found) if found.is_end => count += 1,
            _ => return Ok(count),
        }
    }
    Ok(count)
}

/// Tries the files that their mtimes ruled out, since a clock can be set back. If `place` is in one,
/// that and those after it are added to `files`.
fn further_back(
    set: &mut FileSet<'_>,
    place: &Place,
    files: &mut Files,
) -> Result<Option<(usize, Found)>> {
    let mut older = Vec::new();
    while let Some(file) = set.get(files.len() + older.len())? {
        let found = place.find_in(&file)?;
        older.push((file, Found::default()));
        if let Some(found) = found {
            files.splice(..0, older.into_iter().rev());
            return Ok(Some((0, found)));
        }
    }
    Ok(None)
}

fn first_with(
    files: &[(Rc<Snapshot>, Found)],
    from: usize,
    find: impl Fn(&Snapshot) -> Result<Option<Found>>,
) -> Result<Option<(usize, Found)>> {
    let tried = files.iter().enumerate().skip(from);
    tried
        .map(|(index, (file, _))| Ok(find(file)?.map(|found| (index, found))))
        .find_map(Result::transpose)
        .transpose()
}
