//! Finding the logs that operands and globs stand for.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use rustc_hash::FxHashSet;

use crate::error::{Error, ErrorKind, Result};
use crate::log::glob::{Glob, Match};
use crate::log::{self, Log, Stat, naming, tree};
use crate::open::can_be_asked;
use crate::output::{Console, Unasked, quote};
use crate::query::{Ending, Moment, Question};
use crate::registry::Registry;
use crate::registry::Store;

/// A clock or a zone can be wrong by hours, but a file that is this much too old has nothing in the period.
const MTIME_ALLOWANCE: Duration = Duration::from_secs(24 * 3600);

pub(super) struct Gathered {
    pub(super) logs: Vec<Log>,
    /// Whether some file beneath a directory was passed over for its age.
    pub(super) has_old_logs: bool,
}

/// Moves the directories among `operands` to the front of `globs`.
pub(super) fn turn_directories_into_globs(
    operands: &mut Vec<Log>,
    globs: &mut Vec<(OsString, Vec<Glob>)>,
    cursor: Option<&Registry>,
    console: &mut Console,
) -> Result<()> {
    let name = |log: &Log| PathBuf::from(log.name());
    let is_directory = |log: &mut Log| log.path().is_some_and(Path::is_dir);
    let directories: Vec<_> = operands.extract_if(.., is_directory).map(|it| name(&it)).collect();
    for (index, directory) in directories.iter().enumerate() {
        globs.insert(index, (directory.into(), vec![Glob::beneath(directory)?]));
    }
    console.unasked = Unasked::new(directories, operands.iter().map(name).collect());
    if let Some(registry) = cursor.filter(|_| !console.has_terminal())
        && let Some(last_run) = registry.last_run
    {
        let known = registry.logs.values().map(|log| log.operand.clone()).collect();
        console.unasked.mention_only_new_cases(last_run, known);
    }
    Ok(())
}

/// The operands, and then the matches of each glob in the order of their names.
pub(super) fn gather(
    query: &Question,
    operands: Vec<Log>,
    all_globs: &[(OsString, Vec<Glob>)],
    mut cursor: Option<&mut (Store, Registry)>,
    console: &mut Console,
) -> Result<Gathered> {
    let follows = query.ending == Ending::StayOpen;
    let (mut matches, mut has_old_logs) = (Vec::new(), false);
    for (pattern, globs) in all_globs {
        let (mut found, mut errors) = (Vec::new(), Vec::new());
        for glob in globs {
            glob.walk(&mut found, &mut errors);
        }
        if let Some((store, _)) = &cursor {
            found.retain(|matched| !store.owns(&matched.path));
        }
        let is_directory = globs.iter().any(|glob| glob.is_directory);
        // A follower keeps looking, and says for itself what is in its way.
        if !follows {
            for error in errors {
                console.report(pattern, error)?;
            }
            if found.is_empty() && !is_directory {
                let message = format!("no file matches {}", quote::name(pattern));
                console.fail_with(Error::new(ErrorKind::Open, message))?;
            }
        }
        if let Some((_, registry)) = &mut cursor {
            add_former_matches(globs, registry, &mut found);
        }
        if is_directory {
            has_old_logs |= drop_old_files(&mut found, query);
            add_missing_live_files(&mut found, query);
        }
        found.sort_by(|a, b| a.path.as_os_str().cmp(b.path.as_os_str()));
        matches.append(&mut found);
    }
    let mut logs = Vec::new();
    for log in log::gather(operands, matches, query) {
        if !log.is_in_directory() || can_be_asked(&log, query, console)? {
            logs.push(log);
        }
    }
    Ok(Gathered { logs, has_old_logs })
}

/// Drops the files that were last written long before the period. Returns true if there were any.
fn drop_old_files(found: &mut Vec<Match>, query: &Question) -> bool {
    let since = query.period.as_ref().and_then(|period| period.since.as_ref());
    // A followed file may yet be written to.
    let (Some(Moment::At(since)), false) = (since, query.ending == Ending::StayOpen) else {
        return false;
    };
    let (oldest, count) = (since.checked_sub(MTIME_ALLOWANCE), found.len());
    found.retain(|file| {
        let stat = file.stat.or_else(|| Stat::at(&file.path));
        stat.is_none_or(|stat| Some(stat.modified) >= oldest)
    });
    found.len() < count
}

/// Adds the name of each log of which only rotated files were `found`, so that those are one set.
fn add_missing_live_files(found: &mut Vec<Match>, query: &Question) {
    let mut missing = BTreeSet::new();
    if query.rotated_pattern.is_none() {
        missing.extend(found.iter().filter_map(|file| tree::live_path(&file.path)));
    }
    for file in found.iter_mut() {
        missing.remove(&file.path);
        file.is_in_directory = true;
    }
    for path in missing {
        found.push(Match { is_in_directory: true, ..Match::unseen(path) });
    }
}

/// Adds what no longer matches and may still have unread text: the logs that `globs` found in an
/// earlier run, and the archives of those that have come and been compressed since.
fn add_former_matches(globs: &[Glob], registry: &mut Registry, found: &mut Vec<Match>) {
    let would_match = |path: &Path| {
        let unpacked =
            Path::new(OsStr::from_bytes(naming::unpacked_name(path.as_os_str().as_bytes())));
        globs.iter().any(|glob| glob.would_match(path) || glob.would_match(unpacked))
    };
    let present: FxHashSet<&Path> = found.iter().map(|matched| matched.path.as_path()).collect();
    let (mut former, mut latest) = (Vec::new(), None::<SystemTime>);
    for (key, log) in &registry.logs {
        if !present.contains(log.operand.as_path()) {
            if !would_match(&log.operand) {
                continue;
            }
            former.push((key.clone(), log.operand.clone()));
        }
        latest = latest.max(log.entries.iter().map(|entry| entry.borrow().modified).max());
    }
    // The same name may have been typed in another directory.
    former.retain(|(key, operand)| registry.key_of(operand) == *key);
    former.sort_unstable();
    // Files come and go together, so archives are sought only if some have gone.
    if former.is_empty() {
        return;
    }
    let mut archives = Vec::new();
    for glob in globs {
        glob.for_all_names().walk(&mut archives, &mut Vec::new());
    }
    archives.retain(|Match { path, .. }| {
        let original = path.with_extension("");
        let is_known = original.exists() || former.iter().any(|(_, operand)| *operand == original);
        let is_archive = naming::is_packed(path.as_os_str().as_bytes());
        is_archive
            && would_match(&original)
            && !is_known
            && Stat::at(path).map(|it| it.modified) > latest
    });
    found.extend(former.into_iter().map(|(_, operand)| Match::unseen(operand)));
    found.extend(archives);
}
