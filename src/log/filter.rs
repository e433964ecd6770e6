//! The files beneath a directory that are no part of any log, whatever their names.
//!
//! A log looks for its predecessors again whenever it is read, since it may have been rotated. This
//! keeps it from taking up a file that the [listing](super::listing) has left out.

use std::path::Path;
use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;

use super::glob::{self, Glob};
use super::stat::{FileId, Stat};

#[derive(Debug)]
pub(crate) struct Filter {
    excluded: Vec<Glob>,
    own_files: Vec<FileId>,
    /// The files that are not text, each with the length that it had then.
    not_text: Mutex<FxHashMap<FileId, u64>>,
}

impl Filter {
    pub(super) fn new(excluded: Vec<Glob>, own_files: &[FileId]) -> Self {
        Self { excluded, own_files: own_files.to_vec(), not_text: Mutex::default() }
    }

    pub(super) fn note_verdict(&self, stat: &Stat, is_text: bool) {
        let mut not_text = self.not_text.lock().unwrap_or_else(PoisonError::into_inner);
        if is_text {
            not_text.remove(&stat.id);
        } else {
            not_text.insert(stat.id, stat.len);
        }
    }

    /// A file that has grown since it was judged is not left out, since in doubt rtail shows.
    pub(super) fn leaves_out(&self, path: &Path, stat: Option<&Stat>) -> bool {
        let not_text = self.not_text.lock().unwrap_or_else(PoisonError::into_inner);
        let is_no_log =
            |it: &Stat| self.own_files.contains(&it.id) || not_text.get(&it.id) == Some(&it.len);
        stat.is_some_and(is_no_log) || glob::is_excluded(&self.excluded, path)
    }
}
