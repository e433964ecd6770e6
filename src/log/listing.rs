//! Finding a log's predecessors in its directory.

use std::fs;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use rustc_hash::FxHashSet;

use super::directory;
use super::file::FileId;
use super::naming::{self, Rotation};

/// A rotated file, as the directory showed it.
#[derive(Clone, Debug)]
pub(crate) struct Predecessor {
    pub(crate) path: PathBuf,
    pub(super) rotation: Rotation,
    /// `None` if it cannot be looked at, which opening it will explain.
    pub(super) id: Option<FileId>,
    pub(super) modified: Option<SystemTime>,
}

impl Predecessor {
    /// Returns true if its name has an archive's suffix.
    pub(super) fn is_packed(&self) -> bool {
        let name = self.path.as_os_str().as_bytes();
        naming::unpacked_name(name) != name
    }
}

/// The predecessors of the log at `path`, by name.
pub(crate) fn predecessors(path: &Path) -> io::Result<Vec<Predecessor>> {
    let Some(log) = path.file_name() else { return Ok(Vec::new()) };
    let mut found = Vec::new();
    for name in directory::names_starting_with(directory_of(path), naming::stem(log.as_bytes()))? {
        let Some(rotation) = naming::rotation(log.as_bytes(), name.as_bytes()) else { continue };
        let path = path.with_file_name(name);
        let metadata = fs::metadata(&path).ok();
        if metadata.as_ref().is_none_or(fs::Metadata::is_file) {
            let (id, modified) =
                (metadata.as_ref().map(FileId::of), metadata.and_then(|it| it.modified().ok()));
            found.push(Predecessor { path, rotation, id, modified });
        }
    }
    found.sort_by(|a, b| a.path.cmp(&b.path));
    // `X` beside `X.gz` is one file being compressed, and `X` sorts first. Links are one file too.
    let (mut names, mut ids) = (FxHashSet::default(), FxHashSet::from_iter(FileId::at(path)));
    found.retain(|it| {
        names.insert(naming::unpacked_name(it.path.as_os_str().as_bytes()).to_vec())
            && it.id.is_none_or(|id| ids.insert(id))
    });
    Ok(found)
}

pub(crate) fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|it| !it.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
