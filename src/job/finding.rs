//! Finding the files that the globs and directories of a job bring at its start.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::time::SystemTime;

use rustc_hash::FxHashSet;

use crate::error::{Error, ErrorKind, Result};
use crate::log::glob::Glob;
use crate::log::{Fate, Ignored, ListedFile, Stat, naming};
use crate::output::{Console, quote};
use crate::query::{Ending, Question};
use crate::registry::{Registry, Store};

/// What each pattern of `all_globs` brings.
pub(super) fn walk(
    query: &Question,
    all_globs: &[(OsString, Vec<Glob>)],
    mut cursor: Option<&mut (Store, Registry)>,
    console: &mut Console,
) -> Result<Vec<ListedFile>> {
    let mut files = Vec::new();
    for (pattern, globs) in all_globs {
        let (mut found, mut errors) = (Vec::new(), Vec::new());
        for glob in globs {
            glob.walk(&mut found, &mut errors);
        }
        if let Some((store, _)) = &cursor {
            for file in found.iter_mut().filter(|file| store.owns(&file.path)) {
                file.fate = Fate::Ignored(Ignored::OwnFile);
            }
        }
        // A follower keeps looking, and says for itself what is in its way.
        if query.ending != Ending::StayOpen {
            for error in errors {
                console.report(pattern, error)?;
            }
            let is_directory = globs.iter().any(|glob| glob.is_directory);
            if !is_directory && !found.iter().any(|file| file.fate == Fate::Log) {
                let message = format!("no file matches {}", quote::name(pattern));
                console.fail_with(Error::new(ErrorKind::Open, message))?;
            }
        }
        if let Some((_, registry)) = &mut cursor {
            add_former_matches(globs, registry, &mut found);
        }
        files.append(&mut found);
    }
    Ok(files)
}

/// Adds what no longer matches and may still have unread text: the logs that `globs` found in an
/// earlier run, and the archives of those that have come and been compressed since.
fn add_former_matches(globs: &[Glob], registry: &mut Registry, found: &mut Vec<ListedFile>) {
    let root_of = |path: &Path| {
        let unpacked =
            Path::new(OsStr::from_bytes(naming::unpacked_name(path.as_os_str().as_bytes())));
        globs.iter().find(|it| it.would_match(path) || it.would_match(unpacked)).map(Glob::root)
    };
    let present: FxHashSet<&Path> = found.iter().map(|file| file.path.as_path()).collect();
    let mut former = Vec::new();
    let mut latest = None::<SystemTime>;
    for (key, log) in &registry.logs {
        if !present.contains(log.operand.as_path()) {
            let Some(root) = root_of(&log.operand) else { continue };
            former.push((key.clone(), ListedFile::unseen(log.operand.clone(), root)));
        }
        latest = latest.max(log.entries.iter().map(|entry| entry.borrow().modified).max());
    }
    // The same name may have been typed in another directory, or be a directory's by now.
    former.retain(|(key, file)| registry.key_of(&file.path) == *key && !file.path.is_dir());
    // Files come and go together, so archives are sought only if some have gone.
    if former.is_empty() {
        return;
    }
    let mut archives = Vec::new();
    for glob in globs.iter().filter(|glob| !glob.is_directory) {
        glob.for_all_names().walk(&mut archives, &mut Vec::new());
    }
    let former_paths: FxHashSet<_> = former.iter().map(|(_, file)| &file.path).collect();
    archives.retain(|ListedFile { path, .. }| {
        let original = path.with_extension("");
        naming::is_packed(path.as_os_str().as_bytes())
            && root_of(&original).is_some()
            && !(original.exists() || former_paths.contains(&original))
            && Stat::at(path).map(|it| it.modified) > latest
    });
    found.extend(former.into_iter().map(|(_, file)| file));
    found.extend(archives);
}
