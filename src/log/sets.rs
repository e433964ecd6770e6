//! Deciding which of several files are read as the predecessors of others.
//!
//! So the shell's `app.log*` is one log, and no file is read twice.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use rustc_hash::{FxHashMap, FxHashSet};

use super::naming::{Family, Naming};
use super::operand::Log;
use super::predecessors;
use super::stat::FileId;
use crate::query::Question;

/// For each of `logs`, the index of the one that reads it as a predecessor.
pub(super) fn owners(logs: &[Log], query: &Question) -> Vec<Option<usize>> {
    match query.rotated_pattern {
        _ if logs.len() < 2 || !query.folds_sets() => vec![None; logs.len()],
        Some(_) => owners_by_listing(logs),
        None => owners_by_name(logs, query),
    }
}

/// Returns true if the file at `path` is read as a predecessor of the log at `log`.
pub(super) fn is_left_to(path: &Path, log: &Path, query: &Question) -> bool {
    if query.rotated_pattern.is_some() {
        let all =
            predecessors::predecessors(&Log::at(log).with_reach_of(query)).unwrap_or_default();
        return all.iter().any(|predecessor| predecessor.path == path);
    }
    let Some(name) = path.file_name() else { return false };
    log.parent() == path.parent() && owns(log, &naming_of(log, query), name, query)
}

pub(super) fn naming_of<'a>(log: &'a Path, query: &Question) -> Naming<'a> {
    let naming = Naming::of(log.file_name().unwrap_or_default().as_bytes());
    if query.reads_sets() { naming.with_earlier_dates() } else { naming }
}

/// Returns true if `name` is that of a predecessor of `log`. Without `-R`, a name that could be that
/// of another live log is taken for one.
fn owns(log: &Path, naming: &Naming<'_>, name: &OsStr, query: &Question) -> bool {
    match naming.rotation(name.as_bytes()) {
        Some(rotation) if rotation.could_be_worker() && query.keeps_workers_apart() => false,
        Some(rotation) => query.reads_sets() || !rotation.could_be_sibling,
        None => query.reads_sets() && naming.is_own_archive(name.as_bytes()) && !log.exists(),
    }
}

/// For each log, the one that reads it as a predecessor. They are asked for theirs in this `order`.
///
/// `app.1.log.2` is a predecessor of `app.1.log`, and that is one of `app.log`, which does not read
/// the first. So a log is only ever left to one that has no owner itself.
fn assign_owners(
    order: Vec<usize>,
    predecessors: impl Fn(usize) -> Vec<usize>,
) -> Vec<Option<usize>> {
    let (mut owners, mut undecided) = (vec![None; order.len()], order);
    while !undecided.is_empty() {
        let is_undecided: FxHashSet<usize> = undecided.iter().copied().collect();
        for &log in &undecided {
            // A pattern may make two logs each other's predecessors, and one of them must stay.
            if owners[log].is_some() {
                continue;
            }
            for other in predecessors(log) {
                if other != log && is_undecided.contains(&other) {
                    owners[other] = Some(log);
                }
            }
        }
        undecided.retain(|log| owners[*log].is_some_and(|owner| owners[owner].is_some()));
        for &log in &undecided {
            owners[log] = None;
        }
    }
    owners
}

fn owners_by_name(logs: &[Log], query: &Question) -> Vec<Option<usize>> {
    let mut directory_ids = FxHashMap::default();
    let mut directories = vec![None; logs.len()];
    let mut by_family = FxHashMap::<_, Vec<usize>>::default();
    let name_of = |index: usize| Path::new(logs[index].name()).file_name().unwrap_or_default();
    for (index, log) in logs.iter().enumerate() {
        let Some(directory) = log.path().map(predecessors::directory_of) else { continue };
        directories[index] =
            *directory_ids.entry(directory).or_insert_with(|| FileId::at(directory));
        for family in Family::of_predecessor(name_of(index).as_bytes()) {
            by_family.entry((directories[index], family)).or_default().push(index);
        }
    }
    // The latest of many dated names comes last and owns the others, which then need not be asked.
    assign_owners((0..logs.len()).rev().collect(), |index| {
        let Some(log) = logs[index].path().filter(|_| directories[index].is_some()) else {
            return Vec::new();
        };
        let naming = naming_of(log, query);
        let mut owned = Vec::<usize>::new();
        for family in naming.families() {
            owned.extend(by_family.get(&(directories[index], family)).into_iter().flatten());
        }
        owned.retain(|other| owns(log, &naming, name_of(*other), query));
        owned
    })
}

fn owners_by_listing(logs: &[Log]) -> Vec<Option<usize>> {
    let mut indices = FxHashMap::default();
    for (index, log) in logs.iter().enumerate().rev() {
        indices.extend(log.path().and_then(FileId::at).map(|id| (id, index)));
    }
    assign_owners((0..logs.len()).collect(), |index| {
        let listed = predecessors::predecessors(&logs[index]).unwrap_or_default();
        listed.iter().filter_map(|predecessor| indices.get(&predecessor.id()?).copied()).collect()
    })
}
