//! Finding the files whose names suggest that they are a log's predecessors.

use std::ffi::OsStr;
use std::fs;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use rustc_hash::FxHashSet;

use super::contents::Contents;
use super::directory::{self, Freshness};
use super::fate::Fate;
use super::glob::Glob;
use super::links;
use super::naming::{self, Naming, Rotation};
use super::operand::Log;
use super::stat::{FileId, Stat};
use crate::input::LONGEST_SIGNATURE;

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
        if is_link && let Some((target, link_owners)) = final_target(path) {
            let own_count = found.len();
            let naming = Naming::of(name_of(&target)).with_earlier_dates();
            match add_neighbours(&target, &naming, current.is_none(), freshness, &mut found) {
                Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
                _ => {}
            }
            // The link leads to the files beside its target too, so the same rule holds for them.
            if log.is_match() && links::must_be_checked() {
                let is_untrusted = |it: &mut Predecessor| {
                    !fs::metadata(&it.path)
                        .is_ok_and(|it| links::check(&link_owners, it.uid()).is_ok())
                };
                found.extract_if(own_count.., is_untrusted).for_each(drop);
            }
        }
    }
    found.retain(|it| !(log.leaves_workers_apart() && it.rotation.could_be_worker()));
    found.retain(|it| !log.leaves_out(&it.path, it.stat.as_ref()));
    found.sort_by(|a, b| a.path.cmp(&b.path));
    // `X` sorts before `X.gz`. Links are one file too.
    let mut plain_paths = FxHashSet::default();
    let mut ids = FxHashSet::from_iter(current.map(|stat| stat.id));
    found.retain(|it| {
        if !it.is_packed() {
            plain_paths.insert(it.path.clone());
        } else if let Some(plain) = plain_paths.get(&it.path.with_extension(""))
            && is_being_compressed(log, plain, &it.path)
        {
            return false;
        }
        it.id().is_none_or(|id| ids.insert(id))
    });
    Ok((current, found))
}

/// Returns true if `archive` so far unpacks to nothing but the start of the file at `plain`. If the
/// two cannot be compared, both are read.
fn is_being_compressed(log: &Log, plain: &Path, archive: &Path) -> bool {
    let (Ok(plain), Ok(archive)) = (log.open_predecessor(plain), log.open_predecessor(archive))
    else {
        return false;
    };
    let unpacked = Contents::new(archive.data());
    let has_only_begun = unpacked.head().is_empty() || archive.stat.len < LONGEST_SIGNATURE as u64;
    has_only_begun || unpacked.is_start_of(&Contents::new(plain.data())).unwrap_or(false)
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
    for matched in matches.into_iter().filter(|it| it.fate == Fate::Log).map(|it| it.path) {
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

/// Where the link at `path` leads, even if nothing is there just now, and who owns the links on the way.
fn final_target(path: &Path) -> Option<(PathBuf, Vec<u32>)> {
    let mut target = path.to_owned();
    let mut owners = Vec::new();
    while let Ok(next) = fs::read_link(&target) {
        owners.push(fs::symlink_metadata(&target).ok()?.uid());
        if owners.len() > links::MOST_LINKS {
            return None;
        }
        target = target.parent()?.join(next);
    }
    Some((target, owners))
}

fn name_of(path: &Path) -> &[u8] {
    path.file_name().unwrap_or_default().as_bytes()
}

pub(crate) fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
