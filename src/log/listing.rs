//! Finding the files whose names suggest that they are a log's predecessors.

use std::ffi::OsStr;
use std::fs;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use rustc_hash::FxHashSet;

use super::directory::{self, Freshness};
use super::glob::Glob;
use super::naming::{self, Naming, Rotation};
use super::operand::Log;
use super::stat::{FileId, Stat};

/// A rotated file, as the directory showed it.
#[derive(Clone, Debug)]
pub(crate) struct Predecessor {
    pub(crate) path: PathBuf,
    pub(crate) rotation: Rotation,
    /// `None` if it cannot be looked at, which opening it will explain.
    pub(crate) stat: Option<Stat>,
}

impl Predecessor {
    pub(crate) fn id(&self) -> Option<FileId> {
        self.stat.map(|stat| stat.id)
    }

    pub(crate) fn modified(&self) -> Option<SystemTime> {
        self.stat.map(|stat| stat.modified)
    }

    /// Returns true if its name has an archive's suffix.
    pub(crate) fn is_packed(&self) -> bool {
        naming::is_packed(self.path.as_os_str().as_bytes())
    }
}

/// The predecessors of `log` as they are now, by path.
pub(crate) fn predecessors(log: &Log) -> io::Result<Vec<Predecessor>> {
    Ok(list(log, None)?.1)
}

/// Returns the state of the log's live file, and its predecessors, sorted by path.
///
/// If the live file's state is `known` from earlier in this job, the answer may be as old as that.
pub(crate) fn list(log: &Log, known: Option<Stat>) -> io::Result<(Option<Stat>, Vec<Predecessor>)> {
    let freshness = if known.is_some() { Freshness::ThisJob } else { Freshness::Now };
    let Some(path) = log.path() else { return Ok((None, Vec::new())) };
    let (mut current, mut is_link) = (known, false);
    if known.is_none()
        && let Ok(metadata) = fs::symlink_metadata(path)
    {
        is_link = metadata.is_symlink();
        current = if is_link { Stat::at(path) } else { Some(Stat::of(&metadata)) };
    }
    let mut found = Vec::new();
    if let Some(pattern) = log.pattern() {
        add_matches(path, pattern, &mut found)?;
    } else {
        // Without `-R`, a dated file from yesterday is a log of its own, unless the operand is a
        // link that led to it yesterday.
        let naming = Naming::of(name_of(path));
        let naming = if log.is_rotated() { naming.with_earlier_dates() } else { naming };
        add_neighbours(path, &naming, current.is_none(), freshness, &mut found)?;
        if is_link && let Some(target) = final_target(path) {
            let naming = Naming::of(name_of(&target)).with_earlier_dates();
            match add_neighbours(&target, &naming, current.is_none(), freshness, &mut found) {
                Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
                _ => {}
            }
        }
    }
    found.retain(|it| !(log.leaves_workers_apart() && it.rotation.could_be_worker()));
    found.sort_by(|a, b| a.path.cmp(&b.path));
    // `X` beside `X.gz` is one file being compressed, and `X` sorts first. Links are one file too.
    let mut plain_names = FxHashSet::default();
    let mut ids = FxHashSet::from_iter(current.map(|stat| stat.id));
    found.retain(|it| {
        let name = naming::unpacked_name(it.path.as_os_str().as_bytes());
        let is_another = if it.is_packed() {
            !plain_names.contains(name)
        } else {
            plain_names.insert(name.to_vec())
        };
        is_another && it.id().is_none_or(|id| ids.insert(id))
    });
    Ok((current, found))
}

fn add_neighbours(
    path: &Path,
    naming: &Naming<'_>,
    is_missing: bool,
    freshness: Freshness,
    found: &mut Vec<Predecessor>,
) -> io::Result<()> {
    for name in directory::relatives(directory_of(path), naming, freshness)? {
        let bytes = name.as_bytes();
        if let Some(rotation) = naming.rotation(bytes) {
            add(path.with_file_name(&name), rotation, found);
        } else if is_missing && naming.is_own_archive(bytes) {
            // The file itself has been compressed, so it is the newest.
            let rotation = Rotation { date: vec![u64::MAX], ..Rotation::default() };
            add(path.with_file_name(&name), rotation, found);
        }
    }
    Ok(())
}

fn add_matches(path: &Path, pattern: &OsStr, found: &mut Vec<Predecessor>) -> io::Result<()> {
    let globs = predecessor_globs(pattern, name_of(path)).map_err(io::Error::other)?;
    let (mut matches, mut errors) = (Vec::new(), Vec::new());
    for glob in globs {
        glob.within(path.parent().unwrap_or(Path::new(""))).walk(&mut matches, &mut errors);
    }
    if let Some(error) = errors.pop() {
        return Err(io::Error::other(error));
    }
    let naming = Naming::of(name_of(path)).with_earlier_dates();
    for matched in matches.into_iter().map(|matched| matched.path) {
        let rotation = naming.rotation(name_of(&matched)).unwrap_or_default();
        add(matched, Rotation { could_be_sibling: false, ..rotation }, found);
    }
    Ok(())
}

/// What `pattern` comes to for the log called `name`: `{}` is that, and `{.}` that without extension.
pub(crate) fn predecessor_globs(pattern: &OsStr, name: &[u8]) -> crate::error::Result<Vec<Glob>> {
    let (mut rest, mut spelt) = (pattern.as_bytes(), Vec::new());
    while let Some((byte, after)) = rest.split_first() {
        if let Some(after) = rest.strip_prefix(b"{}") {
            spelt.extend(Glob::escape(name));
            rest = after;
        } else if let Some(after) = rest.strip_prefix(b"{.}") {
            spelt.extend(Glob::escape(naming::stem_and_extension(name).0));
            rest = after;
        } else {
            spelt.push(*byte);
            rest = after;
        }
    }
    Glob::parse(OsStr::from_bytes(&spelt), "--rotated")
}

fn add(path: PathBuf, rotation: Rotation, found: &mut Vec<Predecessor>) {
    let metadata = fs::metadata(&path).ok();
    if metadata.as_ref().is_none_or(fs::Metadata::is_file) {
        found.push(Predecessor { path, rotation, stat: metadata.as_ref().map(Stat::of) });
    }
}

/// Where the link at `path` leads, even if nothing is there just now.
fn final_target(path: &Path) -> Option<PathBuf> {
    /// The kernel gives up on a name after as many.
    const MOST_LINKS: usize = 40;
    let mut target = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(next) = fs::read_link(&target) else { return Some(target) };
        target = target.parent()?.join(next);
    }
    None
}

fn name_of(path: &Path) -> &[u8] {
    path.file_name().unwrap_or_default().as_bytes()
}

pub(crate) fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
