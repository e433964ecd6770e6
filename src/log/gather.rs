//! From operands and matches to logs.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use super::glob::Match;
use super::naming::Naming;
use super::operand::Log;
use super::stat::FileId;
use super::{directory, listing};
use crate::query::Question;

/// Adds to the `logs` of the operands one for each match.
///
/// Where predecessors are read, an operand that is another's is left to that other. So the shell's
/// `app.log*` is one log, and no file is read twice.
pub(crate) fn gather(mut logs: Vec<Log>, matches: Vec<Match>, query: &Question) -> Vec<Log> {
    if !matches.is_empty() {
        let mut paths: FxHashSet<_> = logs.iter().map(|log| PathBuf::from(log.name())).collect();
        // A link and its target are one file.
        let mut files: FxHashSet<_> = paths.iter().filter_map(|path| FileId::at(path)).collect();
        // Beneath a directory the target is kept, since the rotated files are beside that.
        let targets = matches.iter().filter(|it| it.is_in_directory && it.stat.is_some());
        let targets: FxHashSet<_> = targets.map(|it| it.id).collect();
        for Match { path, id, stat, is_in_directory } in matches {
            let is_link_to_match = is_in_directory && stat.is_none() && targets.contains(&id);
            if !is_link_to_match
                && id.is_none_or(|id| files.insert(id))
                && paths.insert(path.clone())
            {
                let log = Log::matched(&path, stat);
                logs.push(if is_in_directory { log.in_directory() } else { log });
            }
        }
    }
    let mut logs: Vec<_> = logs.into_iter().map(|log| log.with_reach_of(query)).collect();
    if logs.len() < 2 || !(query.reads_sets() || query.keeps_place) {
        return logs;
    }
    let owners = match query.rotated_pattern {
        Some(_) => owners_by_listing(&logs),
        None => owners_by_name(&logs, query),
    };
    for owner in owners.iter().flatten() {
        logs[*owner].include_predecessors();
    }
    logs.into_iter().zip(owners).filter(|(_, owner)| owner.is_none()).map(|(log, _)| log).collect()
}

/// Returns true if the file at `path` is read as a predecessor of the log at `log`.
pub(crate) fn is_left_to(path: &Path, log: &Path, query: &Question) -> bool {
    if query.rotated_pattern.is_some() {
        let all = listing::predecessors(&Log::at(log).with_reach_of(query)).unwrap_or_default();
        return all.iter().any(|predecessor| predecessor.path == path);
    }
    let (Some(name), Some(log_name)) = (path.file_name(), log.file_name()) else { return false };
    log.parent() == path.parent() && owns(&naming_of(log_name, query), name, query)
}

fn naming_of<'a>(log: &'a OsStr, query: &Question) -> Naming<'a> {
    let naming = Naming::of(log.as_bytes());
    if query.reads_sets() { naming.with_earlier_dates() } else { naming }
}

/// Without `-R`, a name that could be that of another live log is taken for one.
fn owns(naming: &Naming<'_>, name: &OsStr, query: &Question) -> bool {
    naming.rotation(name.as_bytes()).is_some_and(|it| query.reads_sets() || !it.could_be_sibling)
}

/// For each log, the one that it is a predecessor of.
fn owners_by_name(logs: &[Log], query: &Question) -> Vec<Option<usize>> {
    let mut as_typed = FxHashMap::<&Path, Vec<(&OsStr, usize)>>::default();
    for (index, log) in logs.iter().enumerate() {
        if let Some(path) = log.path() {
            let name = path.file_name().unwrap_or_default();
            as_typed.entry(listing::directory_of(path)).or_default().push((name, index));
        }
    }
    let mut by_directory = FxHashMap::<PathBuf, Vec<(&OsStr, usize)>>::default();
    for (directory, names) in as_typed {
        let directory = directory.canonicalize().unwrap_or_else(|_| directory.into());
        by_directory.entry(directory).or_default().extend(names);
    }
    let mut owners = vec![None; logs.len()];
    for mut names in by_directory.into_values() {
        names.sort_unstable();
        for (log, owner) in &names {
            let naming = naming_of(log, query);
            for (name, index) in directory::starting_with(&names, naming.prefix(), |it| it.0) {
                // Of two logs that a name could belong to, the earlier operand has it.
                if owners[*index].is_none_or(|other| *owner < other) && owns(&naming, name, query) {
                    owners[*index] = Some(*owner);
                }
            }
        }
    }
    owners
}

fn owners_by_listing(logs: &[Log]) -> Vec<Option<usize>> {
    let ids: Vec<_> = logs.iter().map(|log| log.path().and_then(FileId::at)).collect();
    let mut owners = vec![None; logs.len()];
    for (owner, log) in logs.iter().enumerate() {
        // A pattern may make two logs each other's predecessors, and one of them must stay.
        if owners[owner].is_some() {
            continue;
        }
        for predecessor in listing::predecessors(log).unwrap_or_default() {
            if let Some(index) = ids.iter().position(|id| id.is_some() && *id == predecessor.id()) {
                owners[index] = Some(owner);
            }
        }
    }
    owners
}
