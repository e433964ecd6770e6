//! From the operands of a command line to its logs.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use rustc_hash::{FxHashMap, FxHashSet};

use super::file::FileId;
use super::operand::Log;
use super::{directory, listing, naming};

/// Makes a log of each operand and each match, with its predecessors if they are all `rotated`.
///
/// With `folds_sets`, an operand that is another's predecessor is left to that other. So the shell's
/// `app.log*` is one log, and no file is read twice.
pub(crate) fn gather(
    operands: Vec<OsString>,
    mut matches: Vec<OsString>,
    rotated: bool,
    folds_sets: bool,
) -> Vec<Log> {
    let mut seen: FxHashSet<_> =
        operands.iter().filter(|_| !matches.is_empty()).map(PathBuf::from).collect();
    // A link and its target are one file.
    let mut files: FxHashSet<_> = seen.iter().filter_map(|path| FileId::at(path)).collect();
    matches.retain(|path| {
        seen.insert(path.into()) && FileId::at(path.as_ref()).is_none_or(|id| files.insert(id))
    });
    let matched = matches.iter().map(|path| Log::matched(path.as_ref()));
    let mut logs: Vec<_> = operands.into_iter().map(Log::of_operand).chain(matched).collect();
    let mut owners = vec![None; logs.len()];
    if folds_sets && logs.len() > 1 {
        let mut by_directory = FxHashMap::<PathBuf, Vec<(&OsStr, usize)>>::default();
        for (index, path) in logs.iter().enumerate().filter_map(|(at, it)| Some((at, it.path()?))) {
            let directory = listing::directory_of(path);
            let name = path.file_name().unwrap_or_default();
            by_directory
                .entry(directory.canonicalize().unwrap_or_else(|_| directory.into()))
                .or_default()
                .push((name, index));
        }
        for names in by_directory.values_mut() {
            // Of two logs that a name could belong to, the earlier operand has the last word.
            let in_given_order = names.clone();
            names.sort_unstable();
            for (log, owner) in in_given_order.iter().rev().map(|(log, at)| (log.as_bytes(), *at)) {
                for (name, index) in directory::starting_with(names, naming::stem(log), |it| it.0) {
                    if naming::rotation(log, name.as_bytes()).is_some() {
                        owners[*index] = Some(owner);
                    }
                }
            }
        }
    }
    owners.iter().flatten().for_each(|owner| logs[*owner].include_predecessors());
    logs.iter_mut().filter(|_| rotated).for_each(Log::include_predecessors);
    logs.into_iter().zip(owners).filter_map(|(log, owner)| owner.is_none().then_some(log)).collect()
}
