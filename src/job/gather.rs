//! Finding the logs that operands and globs stand for.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::SystemTime;

use rustc_hash::FxHashSet;

use crate::error::{Error, ErrorKind, Result};
use crate::log::glob::{Glob, Match};
use crate::log::naming;
use crate::log::{self, Log, Stat};
use crate::output::{Console, quote};
use crate::query::{Ending, Question};
use crate::registry::Store;
use crate::registry::Table;

/// The operands, and then the matches of each glob in the order of their names.
pub(super) fn gather(
    query: &Question,
    operands: Vec<Log>,
    all_globs: &[(OsString, Vec<Glob>)],
    mut cursor: Option<&mut (Store, Table)>,
    console: &mut Console,
) -> Result<Vec<Log>> {
    let follows = query.ending == Ending::StayOpen;
    let mut matches = Vec::new();
    for (pattern, globs) in all_globs {
        let (mut found, mut errors) = (Vec::new(), Vec::new());
        for glob in globs {
            glob.walk(&mut found, &mut errors);
        }
        if let Some((store, _)) = &cursor {
            found.retain(|matched| !store.owns(&matched.path));
        }
        // A follower keeps looking, and says for itself what is in its way.
        if !follows {
            for error in errors {
                console.report(pattern, error)?;
            }
            if found.is_empty() {
                let message = format!("no file matches {}", quote::name(pattern));
                console.fail_with(Error::new(ErrorKind::Open, message))?;
            }
        }
        if let Some((_, table)) = &mut cursor {
            add_former_matches(globs, table, &mut found);
        }
        found.sort_by(|a, b| a.path.as_os_str().cmp(b.path.as_os_str()));
        matches.append(&mut found);
    }
    Ok(log::gather(operands, matches, query))
}

/// Adds what no longer matches and may still have unread text: the logs that `globs` found in an
/// earlier run, and the archives of those that have come and been compressed since.
fn add_former_matches(globs: &[Glob], table: &mut Table, found: &mut Vec<Match>) {
    let would_match = |path: &Path| {
        let unpacked =
            Path::new(OsStr::from_bytes(naming::unpacked_name(path.as_os_str().as_bytes())));
        globs.iter().any(|glob| glob.would_match(path) || glob.would_match(unpacked))
    };
    let present: FxHashSet<&Path> = found.iter().map(|matched| matched.path.as_path()).collect();
    let (mut former, mut latest) = (Vec::new(), None::<SystemTime>);
    for (key, log) in &table.logs {
        if !present.contains(log.operand.as_path()) {
            if !would_match(&log.operand) {
                continue;
            }
            former.push((key.clone(), log.operand.clone()));
        }
        latest = latest.max(log.entries.iter().map(|entry| entry.borrow().modified).max());
    }
    // The same name may have been typed in another directory.
    former.retain(|(key, operand)| table.key_of(operand) == *key);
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
