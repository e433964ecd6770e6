//! All the globs of one job: those that add files, and those that take some away again.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;

use super::glob::Glob;
use crate::error::{Error, Result};

#[derive(Default)]
pub(crate) struct Globs {
    adding: Vec<(OsString, Vec<Glob>)>,
    excluding: Vec<Glob>,
}

impl Globs {
    pub(crate) fn add(&mut self, pattern: &OsStr) -> Result<()> {
        match pattern.as_bytes().strip_prefix(b"!") {
            Some(excluded) => {
                self.excluding.extend(Glob::parse(OsStr::from_bytes(excluded), "--glob")?)
            }
            None => self.adding.push((pattern.to_owned(), Glob::parse(pattern, "--glob")?)),
        }
        Ok(())
    }

    /// Each pattern that adds files, as it was given, and what it stands for with the exclusions.
    pub(crate) fn finish(mut self) -> Result<Vec<(OsString, Vec<Glob>)>> {
        if self.adding.is_empty() && !self.excluding.is_empty() {
            return Err(Error::query(
                "--glob '!PATTERN' only takes matches away; add a --glob that finds some",
            ));
        }
        for glob in self.adding.iter_mut().flat_map(|(_, globs)| globs) {
            glob.exclude(&self.excluding);
        }
        Ok(self.adding)
    }
}
